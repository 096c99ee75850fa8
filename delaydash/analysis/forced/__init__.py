"""The stability of periodically forced models, by Floquet multipliers."""

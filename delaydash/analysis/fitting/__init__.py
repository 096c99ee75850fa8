"""From measurements, or from published estimates, to parameters, a regime, and how sure that is."""

"""Periodic solutions as boundary value problems, and their Floquet multipliers."""

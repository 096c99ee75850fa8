"""Periodic solutions and their Floquet multipliers. docs/cycles.md describes the method."""

"""Stability: what every method must answer (`base`), and the method of characteristic roots."""

"""Scans of parameters that combine the other analyses."""

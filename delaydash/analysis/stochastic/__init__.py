"""Ensembles of noisy paths."""

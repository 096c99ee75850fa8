"""Bischi, "Effects of time lags on transient characteristics of a nutrient cycling model" (1992)."""

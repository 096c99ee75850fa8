"""The stochastic, delayed predator and prey of Symmetry 15, 1244 (2023)."""

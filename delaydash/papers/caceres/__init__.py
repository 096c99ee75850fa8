"""Cáceres, Phys. Rev. E 90, 022137 (2014): logistic growth towards a capacity that follows the population."""

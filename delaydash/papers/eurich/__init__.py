"""Eurich, Thiel and Fahse, Phys. Rev. Lett. 94, 158104 (2005): spreading a delay stabilises."""

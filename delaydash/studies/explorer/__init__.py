"""Charts that ask the same questions of any model: regimes, bifurcations, spread and sensitivity."""

"""Solving a model's equations for equilibria, and what the equations conserve."""

"""Linearised equations and their characteristic roots, whatever model they come from."""

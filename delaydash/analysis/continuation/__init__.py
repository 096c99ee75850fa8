"""Branches of equilibria and of cycles, followed along parameters."""

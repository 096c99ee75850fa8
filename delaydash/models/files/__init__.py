"""Model files: reading both notations, and rewriting them."""

"""The limits of floating-point numbers."""

UNDERFLOW = 1e-280  # below it, products lose their digits and any rate may look like 0

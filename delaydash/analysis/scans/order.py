"""The order in which a scan visits its grid, so that an early picture covers the whole range."""

from __future__ import annotations

import math


def coarse_first(*indices: int) -> float:
    """A sorting key for a grid's point: minus the spacing, a power of two, of the coarsest grid that holds it."""
    return -min(index & -index or math.inf for index in indices)

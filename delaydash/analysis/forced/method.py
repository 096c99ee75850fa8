"""The method of Floquet multipliers."""

from __future__ import annotations

from functools import partial

from ..stability.base import Method
from .crossings import forced_crossings
from .parameter_scan import ForcedScan
from .spectrum import forced_spectrum
from .stability_map import MAX_POINTS, forced_map


def by_multipliers(period: float | None) -> Method[ForcedScan]:
    """For the solution with the forcing's least period, or with the one that the user gave."""
    return Method(
        spectrum=partial(forced_spectrum, period=period),
        scan=partial(ForcedScan, period=period),
        crossings=forced_crossings,
        map=forced_map,
        most_points=MAX_POINTS,
    )

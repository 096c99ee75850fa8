"""The method of characteristic roots."""

from __future__ import annotations

from .base import Method
from .crossings import root_crossings
from .parameter_scan import ParameterScan
from .spectrum import root_spectrum
from .stability_map import MAX_POINTS, root_map

BY_ROOTS = Method[ParameterScan](
    spectrum=root_spectrum,
    scan=lambda model, snapshot, paths: ParameterScan(model, *paths, snapshot=snapshot),
    crossings=root_crossings,
    map=root_map,
    most_points=MAX_POINTS,
)

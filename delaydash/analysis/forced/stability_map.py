"""The stability of a periodically forced model over a grid of two parameters."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ..periodic.floquet import MARGIN, exponents
from ..periodic.unit_circle import MESH_DAMPING, kind_at
from ..stability.base import Curve, DoubleHopf, StabilityMap
from ..support.blas import quietly
from ..support.progress import with_progress
from .crossings import KINDS, WHY_NO_EQUILIBRIUM, frequency
from .parameter_scan import ForcedScan

MAX_POINTS = 250_000

_PRECISION = 1e-4  # to which a multiplier is placed on the circle, which is enough for drawing
_MEETING = 1e-3  # from ±1, as `kind_at` takes it at that precision


@dataclass(frozen=True, eq=False, repr=False)
class ForcedMap(StabilityMap):
    """The stability of the solution that has the forcing's period. `unstable` counts multipliers outside the circle."""

    multiplier: np.ndarray
    period: np.ndarray
    _scan: ForcedScan

    @property
    def equilibrium(self) -> np.ndarray:
        raise DelayDashError(WHY_NO_EQUILIBRIUM)

    @lazy
    def _deciding(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return exponents(self.multiplier, self.period)

    @lazy
    @with_progress
    def _traced(self) -> tuple[list[Curve], list[DoubleHopf]]:
        import contourpy

        if min(self.unstable.shape) < 2 or any(self._scan.stepped):
            return [], []
        unstable = np.ma.masked_array(self.unstable > 0, self.unstable < 0, float)
        lines: Any = contourpy.contour_generator(z=unstable, corner_mask=False, line_type="Separate").lines(0.5)
        with quietly():
            return [curve for line in lines for curve in self._curves_along(line)], []

    def _curves_along(self, line: np.ndarray) -> list[Curve]:
        """The boundary curves along a contour line of the grid, one for each kind of bifurcation on it.

        Each vertex lies in the middle of an edge of the grid, and is moved along that edge to the exact place.
        """
        scan, rows = self._scan, []
        for vertex in line.round(3):
            corners = [rounding(vertex).astype(int) for rounding in (np.floor, np.ceil)]
            start, end = (complex(self.x[ix], self.y[iy]) for ix, iy in corners)
            first = scan.at(start)
            last = scan.at(end, first)
            if first and last and (met := scan.on_the_circle((start, end), (first, last), 0, _PRECISION)):
                multiplier = met[1].floquet.multipliers[0]
                outside = max(first, last, key=lambda each: each.floquet.growth()).floquet.multipliers[0]
                kind = KINDS[kind_at(multiplier, outside, _MEETING)]
                rows.append((kind, met[0].real, met[0].imag, frequency(kind, multiplier, met[1].period)))
        curves = []
        for kind, group in itertools.groupby(rows, key=lambda row: row[0]):
            x, y, omega = np.array([row[1:] for row in group]).T
            curves.append(Curve(x, y, omega, kind, np.ones(len(x), bool)))
        return curves

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"largest_multiplier": np.abs(self.multiplier).ravel()}


def forced_map(scan: ForcedScan, xs: np.ndarray, ys: np.ndarray) -> ForcedMap:
    """The multipliers outside the unit circle, counted over the grid."""
    shape = len(ys), len(xs)
    unstable, largest, periods = np.full(shape, -1), np.full(shape, complex(np.nan, np.nan)), np.full(shape, np.nan)
    # To and fro, so that the last point is always a neighbour.
    cells = [(iy, ix) for iy in range(len(ys)) for ix in range(len(xs))[:: -1 if iy % 2 else 1]]
    for cell, found in zip(cells, scan.along(np.array([complex(xs[ix], ys[iy]) for iy, ix in cells])), strict=True):
        if found and MARGIN < abs(found.floquet.growth()) < MESH_DAMPING:  # only a finer mesh can tell
            with quietly():
                found = scan.at(complex(xs[cell[1]], ys[cell[0]]), found, fine=True) or found
        if found:
            unstable[cell], periods[cell] = found.floquet.unstable, found.period
            largest[cell] = found.floquet.multipliers[0] if len(found.floquet.multipliers) else 0.0
    if scan.failure:
        doubt(f"Some points of the map have no multipliers. {scan.failure}")
    return ForcedMap(
        x_path=scan.paths[0],
        y_path=scan.paths[1],
        x=xs,
        y=ys,
        unstable=unstable,
        multiplier=largest,
        period=periods,
        _scan=scan,
    )

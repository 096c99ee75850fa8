"""The stability of a periodically forced model over a grid of two parameters."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ..continuation.cycle_branch import kind_of
from ..periodic.floquet import MARGIN
from ..stability.boundaries import Curve, DoubleHopf
from ..stability.root_locus import parameter_values
from ..stability.stability_map import StabilityMap
from ..support.blas import quietly
from ..support.cache import CACHE
from .crossings import KINDS, WHY_NO_EQUILIBRIUM
from .parameter_scan import ForcedScan, Response
from .spectrum import exponents

MAX_POINTS = 250_000


@dataclass(frozen=True, eq=False, repr=False)
class ForcedMap(StabilityMap):
    """About the solution that has the forcing's period. `unstable` counts its multipliers outside the unit circle.

    `multiplier` is the largest at each point, and `period` the forcing's. The `curves` are the edge of the stable
    region, of the kinds "doubling", "torus" and "real".
    """

    multiplier: np.ndarray = field(kw_only=True)
    period: np.ndarray = field(kw_only=True)
    _family: ForcedScan = field(kw_only=True)

    @property
    def equilibrium(self) -> np.ndarray:
        raise DelayDashError(WHY_NO_EQUILIBRIUM)

    @lazy
    def region(self) -> np.ndarray:
        return np.full(self.unstable.shape, "")

    @lazy
    def _deciding(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return exponents(self.multiplier, self.period, MARGIN)

    @lazy
    def _traced(self) -> tuple[list[Curve], list[DoubleHopf]]:
        import contourpy

        if min(self.unstable.shape) < 2 or any(self._family.stepped):
            return [], []
        unstable = np.ma.masked_array(self.unstable > 0, self.unstable < 0, float)
        lines: Any = contourpy.contour_generator(z=unstable, corner_mask=False, line_type="Separate").lines(0.5)
        with quietly():
            return [curve for line in lines for curve in self._curves_along(line)], []

    def _curves_along(self, line: np.ndarray) -> list[Curve]:
        """Each vertex lies in the middle of an edge of the grid, and is moved along that to the exact place."""
        family, rows = self._family, []
        for vertex in line.round(3):
            corners = [rounding(vertex).astype(int) for rounding in (np.floor, np.ceil)]
            start, end = (complex(self.x[ix], self.y[iy]) for ix, iy in corners)
            first = family.at(start)
            last = family.at(end, first)
            if first and last and (met := family.on_the_circle((start, end), (first, last), 0, 1e-4)):
                multiplier = met[1].floquet.multipliers[0]
                outside = max(first, last, key=lambda each: each.floquet.growth()).floquet.multipliers[0]
                kind = KINDS[kind_of(outside if abs(abs(multiplier.real) - 1) < 1e-3 else multiplier)]
                rows.append((kind, met[0].real, met[0].imag, abs(np.angle(multiplier)) / met[1].period))
        curves = []
        for kind, group in itertools.groupby(rows, key=lambda row: row[0]):
            x, y, omega = np.array([row[1:] for row in group]).T
            curves.append(Curve(x, y, omega * (kind != "real"), kind, np.ones(len(x), bool), family))  # type: ignore[arg-type]
        return curves

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"largest_multiplier": np.abs(self.multiplier).ravel()}


def forced_map(model: Model, x: tuple[str, ArrayLike], y: tuple[str, ArrayLike], period: float | None) -> ForcedMap:
    family = ForcedScan(model, period, x[0], y[0])
    xs, ys = parameter_values(x[1], x[0]), parameter_values(y[1], y[0])
    if len(xs) * len(ys) > MAX_POINTS:
        raise DelayDashError(
            f"A map of {len(xs):,} × {len(ys):,} points is too large for a forced model; the limit is {MAX_POINTS:,}."
        )
    key = "stability_map", family.key, xs.tobytes(), ys.tobytes()
    return CACHE.fetch(key, lambda: _compute(family, xs, ys), family.snapshot.nbytes)


def _compute(family: ForcedScan, xs: np.ndarray, ys: np.ndarray) -> ForcedMap:
    shape = len(ys), len(xs)
    unstable, largest, periods = np.full(shape, -1), np.full(shape, complex(np.nan, np.nan)), np.full(shape, np.nan)
    near: Response | None = None
    with quietly():
        for iy, y in enumerate(ys.tolist()):
            for ix in range(len(xs))[:: -1 if iy % 2 else 1]:  # to and fro, so that the last point is a neighbour
                if near := family.at(complex(xs[ix], y), near):
                    unstable[iy, ix], periods[iy, ix] = near.floquet.unstable, near.period
                    largest[iy, ix] = near.floquet.multipliers[0] if len(near.floquet.multipliers) else 0.0
    if family.failure:
        doubt(f"Some points of the map have no multipliers. {family.failure}")
    nothing: Any = None  # there is no characteristic equation
    x_path, y_path = family.paths
    return ForcedMap(
        x_path, y_path, xs, ys, unstable, nothing, nothing, multiplier=largest, period=periods, _family=family
    )

"""A stability map, in square tiles."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..analysis.dispatch import scan_of, stability_map
from ..analysis.stability.base import OSCILLATORY
from ..analysis.support.arguments import check_scanned
from ..errors import DelayDashError
from ..models import Model
from .base import Piece, Sweep, Variable
from .section import Section
from .tiles import Tiles

MAX_POINTS = 100_000_000

_VARIABLES = {
    "unstable": (np.int32, "roots with a positive real part; -1 without an equilibrium or a valid kernel"),
    "return_time": (np.float64, "return time; infinite unless stable"),
    "oscillatory": (np.int8, "1 where a stable equilibrium returns with oscillations"),
}


class MapSweep(Sweep):
    kind, keys = "map", ("x", "y")

    def __init__(self, model: Model, section: Section) -> None:
        super().__init__(model, section)
        self.x, self.y = section.axis("x", model), section.axis("y", model)
        check_scanned(model, self.x.path, self.y.path)
        scan_of(model, {self.x.path: self.x.values, self.y.path: self.y.values})  # refuses what no map can have
        self._shape = len(self.y.values), len(self.x.values)
        if (points := self._shape[0] * self._shape[1]) > MAX_POINTS:
            raise DelayDashError(f"A map of {points:,} points is too large; the limit is {MAX_POINTS:,}.")
        side = int(np.clip(512 // len(model.states), 8, 128))  # a point's matrices grow with the states squared
        self._tiles = Tiles(*self._shape, side)
        self.pieces = self._tiles.count

    def compute(self, index: int) -> Piece:
        rows, columns = self._tiles.at(index)
        chart = stability_map(self.model, (self.x.path, self.x.values[columns]), (self.y.path, self.y.values[rows]))
        found = chart.unstable, chart.return_time, chart.regime == OSCILLATORY
        return {name: values.astype(kind) for (name, (kind, _)), values in zip(_VARIABLES.items(), found, strict=True)}

    def assemble(self, pieces: Iterable[Piece]) -> dict[str, Variable]:
        result = {
            name: Variable(("y", "x"), np.empty(self._shape, kind), meaning)
            for name, (kind, meaning) in _VARIABLES.items()
        }
        self._tiles.fill(result, pieces)
        return result | {
            "x": Variable(("x",), self.x.values, self.x.path),
            "y": Variable(("y",), self.y.values, self.y.path),
        }

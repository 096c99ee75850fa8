"""A fate map, in square tiles."""

from __future__ import annotations

import collections
from collections.abc import Iterable

import numpy as np

from ..analysis.attractors.fate import KINDS
from ..analysis.scans.fate_map import FateGrid
from ..analysis.support.arguments import check_scanned
from ..errors import DelayDashError
from ..models import Model
from .base import Piece, Sweep, Variable
from .section import Section
from .tiles import Tiles

MAX_NUMBERS = 20_000_000  # points times states

_SIDE = 16
_CODES = ", ".join(f"{code} {kind}" for code, kind in enumerate(KINDS))
_VARIABLES = {
    "fate": (np.int8, (), f"{_CODES}; -1 without a valid kernel or history"),
    "period": (np.float64, (), "the whole period of a cycle"),
    "low": (np.float64, ("state",), "the least value in the end"),
    "high": (np.float64, ("state",), "the greatest value in the end"),
    "amplitude": (np.float64, ("state",), "half the way from low to high"),
    "stable": (np.int8, (), "1 where the equilibrium is stable"),
}


class FateSweep(Sweep):
    kind, keys = "fate", ("x", "y")

    def __init__(self, model: Model, section: Section) -> None:
        super().__init__(model, section)
        self.x, self.y = section.axis("x", model), section.axis("y", model)
        check_scanned(model, self.x.path, self.y.path)
        points, most = len(self.x.values) * len(self.y.values), MAX_NUMBERS // len(model.states)
        if points > most:
            raise DelayDashError(f"A fate map of {points:,} points is too large; the limit is {most:,}.")
        self._tiles = Tiles(len(self.y.values), len(self.x.values), _SIDE)
        self.pieces = self._tiles.count

    def compute(self, index: int) -> Piece:
        rows, columns = self._tiles.at(index)
        grid = FateGrid(self.model, (self.x.path, self.x.values[columns]), (self.y.path, self.y.values[rows]))
        collections.deque(grid.follow_histories(), maxlen=0)  # a hidden cycle would be lost at the tile's edge
        codes = np.select([grid.result.kind == kind for kind in KINDS], range(len(KINDS)), -1)
        return {name: codes if name == "fate" else getattr(grid.result, name) for name in _VARIABLES}

    def assemble(self, pieces: Iterable[Piece]) -> dict[str, Variable]:
        shape, states = (len(self.y.values), len(self.x.values)), self.model.states
        result = {
            name: Variable(("y", "x", *more), np.empty(shape + (len(states),) * len(more), kind), meaning)
            for name, (kind, more, meaning) in _VARIABLES.items()
        }
        self._tiles.fill(result, pieces)
        return result | {
            "x": Variable(("x",), self.x.values, self.x.path),
            "y": Variable(("y",), self.y.values, self.y.path),
            "state": Variable(("state",), np.array(states), "state"),
        }

"""An ensemble, in runs of paths. A path's random numbers depend on the seed and its own number alone."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..analysis.simulation.initial_data import initial_data
from ..analysis.stochastic.ensemble import in_stages
from ..analysis.stochastic.step_size import DEFAULT_STEP, step_check
from ..errors import DelayDashError
from ..models import Model
from ..numerics.stochastic import BLOCK
from .base import Piece, Sweep, Variable
from .section import Section

MAX_NUMBERS = 100_000_000  # paths × states

_LEAST_BLOCKS = 8  # in a piece
_MOST_PIECES = 10_000


class EnsembleSweep(Sweep):
    kind, keys = "ensemble", ("paths", "until", "points", "dt", "seed", "noise", "intensity", "history")

    def __init__(self, model: Model, section: Section) -> None:
        super().__init__(model, section)
        self.paths = section.whole("paths", 1, MAX_NUMBERS // len(model.states))
        until = section.number("until", positive=True)
        self.times = np.linspace(0, until, section.whole("points", 2, 100_000, default=201))
        self._options: dict[str, Any] = {
            "dt": section.number("dt", default=DEFAULT_STEP, positive=True),
            "seed": section.whole("seed", 0, 2**63 - 1, default=0),
            "noise": section.text("noise") if "noise" in section else None,
            "intensity": section.number("intensity") if "intensity" in section else None,
            "history": section.numbers("history") if "history" in section else None,
        }
        if "dt" not in section:
            beginning = initial_data(model._snapshot(), self._options["history"], None)
            self._options["dt"] = self.settings["dt"] = step_check(model, beginning, until, cached=True).default()
        if self._options["dt"] > until:
            raise DelayDashError(f"ensemble.dt ({self._options['dt']:g}) exceeds ensemble.until ({until:g}).")
        self._blocks = max(_LEAST_BLOCKS, -(-self.paths // (BLOCK * _MOST_PIECES)))
        self.pieces = -(-self.paths // (BLOCK * self._blocks))

    def compute(self, index: int) -> Piece:
        first = index * self._blocks
        paths = min(BLOCK * self._blocks, self.paths - BLOCK * first)
        result = in_stages(self.model, self.times, paths, **self._options, threads=1, first_block=first).finished()
        return {name: getattr(result, name) for name in ("mean", "std", "extinction_time", "late_mean")}

    def assemble(self, pieces: Iterable[Piece]) -> dict[str, Variable]:
        states = self.model.states
        mean, squares = np.zeros((2, len(self.times), len(states)))
        extinction, late = np.empty((2, self.paths, len(states)))
        count = 0
        for piece in pieces:
            # Chan's pairwise update, which loses no digits where the spread is small beside the mean.
            added, shift = len(piece["late_mean"]), piece["mean"] - mean
            extinction[count : count + added] = piece["extinction_time"]
            late[count : count + added] = piece["late_mean"]
            squares += piece["std"] ** 2 * (added - 1) + shift**2 * (count * added / (count + added))
            count += added
            mean += shift * (added / count)
        return {
            "mean": Variable(("t", "state"), mean, "mean over the paths"),
            "std": Variable(("t", "state"), np.sqrt(squares / max(1, count - 1)), "standard deviation over the paths"),
            "extinction_time": Variable(("path", "state"), extinction, "time of extinction; NaN where it survived"),
            "late_mean": Variable(("path", "state"), late, "mean over the later half of the times"),
            "t": Variable(("t",), self.times, "time"),
            "state": Variable(("state",), np.array(states), "state"),
        }

"""The minima of the loss, from many starts.

An oscillation fits only if its period is nearly right, and the longer the record, the nearer. So most starts first
fit the early rows, and then ever more (incremental single shooting: Michalik, Hannemann and Marquardt 2009). The others
fit all rows at once, since the early ones may mislead.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..support.threads import in_parallel
from .least_squares import Effort, Minimum, Misfit, descend

MAX_STARTS = 2000
CONFIRMATIONS = 3  # starts that must reach the best minimum, or else the search takes more

_MOST_ROUNDS = 4
_CANDIDATES = 4  # points that are looked at for each start
_GROWTH = 3  # of the number of rows, from one fit to the next
_FEWEST_TIMES = 12  # in the first of those fits
_ROUGH, _FINE, _FINAL = Effort(2e-2, 8), Effort(2e-4, 30), Effort(1e-9, 200, central=True)
_SAME_LOSS = 1e-2  # as a share, at the tolerance of a search
_NO_LOSS = 1e-10  # for each value, in units of the data's spread: less is the integrator's error


class Found(NamedTuple):
    minima: list[Minimum]  # one for each start that had a course, the least loss first
    tried: int
    planned: int

    @property
    def confirmations(self) -> int:
        """How many starts have ended at the least loss."""
        least = self.minima[0].loss if self.minima else 0.0
        return sum(each.loss <= (1 + _SAME_LOSS) * least + _NO_LOSS * len(each.residuals) for each in self.minima)


def usual_starts(unknowns: int) -> int:
    return 8 + 3 * unknowns


def search(misfit: Misfit, starts: int, random: np.random.Generator, persistent: bool) -> Iterator[Found]:
    """What is known after each start. If `persistent`, there are further rounds until the best is confirmed."""
    found = Found([], 0, 0)
    for _ in range(_MOST_ROUNDS if persistent else 1):
        plans = _plans(misfit, starts, random, from_given=not found.tried)
        found = found._replace(planned=found.tried + starts)
        for minimum in in_parallel(lambda plan: _follow(misfit, *plan), plans, misfit.threads(misfit.unknowns.given)):
            minima = sorted([*found.minima, minimum], key=lambda each: each.loss) if minimum else found.minima
            yield (found := Found(minima, found.tried + 1, found.planned))
        if found.confirmations >= CONFIRMATIONS:
            return


def polished(misfit: Misfit, minimum: Minimum) -> Minimum:
    """The same minimum to full precision."""
    return descend(misfit.residuals, minimum.point, misfit.unknowns.bounds, _FINAL) or minimum


def _plans(
    misfit: Misfit, starts: int, random: np.random.Generator, from_given: bool
) -> list[tuple[np.ndarray, list[float]]]:
    """For each start: points to choose it from, and the shares of the rows that it fits before all of them."""
    unknowns, count = misfit.unknowns, starts * _CANDIDATES
    # A Latin hypercube (McKay et al. 1979). Every other start is even in the values, as suits lags, and not in scale.
    cells = random.permuted(np.tile(np.arange(count), (len(unknowns.paths), 1)), axis=1).T
    points = ((cells + random.random(cells.shape)) / count).reshape(starts, _CANDIDATES, -1)
    points[::2] = unknowns.point(unknowns.low + (unknowns.high - unknowns.low) * points[::2])
    deepest = max(1, int(math.log(max(1, len(misfit.course.times) / _FEWEST_TIMES), _GROWTH)))
    depths = [0, deepest, *range(deepest, 0, -1)]
    candidates = [unknowns.given[None] if from_given and k < 2 else each for k, each in enumerate(points)]
    return [
        (each, [_GROWTH**-depth for depth in range(depths[k % len(depths)], 0, -1)])
        for k, each in enumerate(candidates)
    ]


def _follow(misfit: Misfit, candidates: np.ndarray, shares: Sequence[float]) -> Minimum | None:
    stages = [*((misfit.early(share), _ROUGH) for share in shares), (misfit.residuals, _FINE)]
    losses = [np.nan_to_num(np.sum(stages[0][0](each) ** 2), nan=np.inf) for each in candidates]
    point, minimum = candidates[np.argmin(losses)], None
    for residuals, effort in stages:
        if not (minimum := descend(residuals, point, misfit.unknowns.bounds, effort)):
            break
        point = minimum.point
    return minimum

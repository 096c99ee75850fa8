"""One fit from beginning to end: the search, the errors, the draws and the cautions."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import DelayDashError
from ...models import Model
from ..support.blas import quietly
from . import cautions
from .bootstrap import allowed_minima, neighbourhood, redrawn
from .course import Course
from .draws import interval_of
from .least_squares import Minimum, Misfit
from .observations import Observations
from .search import polished, search, usual_starts
from .unknowns import unknowns

_SEARCH_SHARE = 0.4  # of a fit's time


@dataclass(frozen=True, eq=False)
class Problem:
    """The arguments of `fit`, with the data read."""

    model: Model
    data: Observations
    paths: Sequence[str]
    ranges: Mapping[str, Sequence[float]] | None
    starts: int | None
    draws: int
    seed: int


class Stage(NamedTuple):
    """How far a fit is, and its best values so far; none before any start has had a course."""

    share: float
    text: str
    values: dict[str, float]
    loss: float


class Estimate(NamedTuple):
    misfit: Misfit
    minima: list[Minimum]  # the best, and then its rivals
    errors: np.ndarray  # [draw, value], made up, in the residuals' unit
    table: np.ndarray  # [draw, path]
    intervals: list[tuple[float, float]]
    search: str  # a sentence on the starts
    cautions: list[str]


def estimation(problem: Problem) -> Generator[Stage, None, Estimate]:
    """Yields a `Stage` after each start and each draw, and returns the `Estimate`."""
    model, data = problem.model, problem.data
    free = unknowns(model, problem.paths, data, problem.ranges)
    misfit = Misfit(Course(model, data), free)
    for_starts, for_errors, for_anchors = np.random.default_rng(problem.seed).spawn(3)

    def stage(share: float, text: str, minima: Sequence[Minimum]) -> Stage:
        if not minima:
            return Stage(share, text, {}, np.inf)
        return Stage(share, text, free.by_path(minima[0].point), minima[0].loss * misfit.unit**2)

    for found in search(misfit, problem.starts or usual_starts(len(free.paths)), for_starts, not problem.starts):
        yield stage(
            _SEARCH_SHARE * found.tried / found.planned, f"Start {found.tried} of {found.planned}", found.minima
        )
    if not found.minima:
        raise DelayDashError(f"None of {found.tried} starts has a course to the end of the data. {_obstacle(misfit)}")

    with quietly(), collecting():
        best = polished(misfit, found.minima[0])
        around = neighbourhood(misfit, best, problem.draws, for_errors)
        minima = allowed_minima(misfit, [best, *found.minima[1:]], around)
    best, drawn = minima[0], []
    for point in redrawn(misfit, minima, around, for_anchors):
        drawn.append(point)
        share = _SEARCH_SHARE + (1 - _SEARCH_SHARE) * len(drawn) / (problem.draws + 1)
        yield stage(share, f"Fit {len(drawn)} of {problem.draws} for the intervals", minima)

    points = np.array(drawn)
    table, intervals = free.values(points), []
    for k, values in enumerate(free.values(np.array([each.point for each in minima])).T):
        whole_range = (free.low[k], free.high[k]) if around.is_open[k] else ()
        held = [*interval_of(table[:, k]), *values, *whole_range]
        intervals.append((float(min(held)), float(max(held))))
    rivals = [
        ", ".join(f"{path} = {value:.4g}" for path, value in free.by_path(each.point).items())
        + f" with a loss of {each.loss * misfit.unit**2:.5g}"
        for each in minima[1:]
    ]
    sentences = [
        *cautions.on_quality(misfit, best, around.errors),
        *cautions.on_chaos(model, misfit, best, found),
        *cautions.on_parameters(misfit, best, around, points),
        *cautions.on_beginning(model, data, free.by_path(best.point)),
        *cautions.on_search(found, rivals),
        *cautions.on_held_errors(model, free.paths),
    ]
    failed = found.tried - len(found.minima)
    starts = f"{found.confirmations} of {found.tried} starts reached it"
    starts += f", and {failed} had no course" if failed else ""
    return Estimate(misfit, minima, around.errors, table, intervals, starts, sentences)


def _obstacle(misfit: Misfit) -> str:
    """Why the model has no residuals at its own values."""
    course = misfit.course
    try:
        with collecting():
            run = course.run(misfit.unknowns.by_path(misfit.unknowns.given), course.times, misfit.most_steps)
    except DelayDashError as error:
        return f"At the model's own values: {error}"
    if np.isnan(course.predicted(run)).any():
        return "At the model's own values, what is measured is undefined at some of the times."
    return "The model's values are over a million times the data's. Check the units."

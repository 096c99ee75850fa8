"""The residuals at a point of the unknowns, and the way down from there by SciPy's trust-region least squares."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import DelayDashError
from .course import Course
from .unknowns import Unknowns

Residuals = Callable[[np.ndarray], np.ndarray]  # of a point; NaN where the model has no value
Bounds = tuple[np.ndarray, np.ndarray]

DIFFERENCE = 1e-5  # the step of a coordinate. SciPy's own would drown in the integrator's error
_CENTRAL_DIFFERENCE = 1e-4
_ON_BOUND = 1e-6

_HUGE = 1e6  # times the data's spread: a run that goes beyond it has failed as surely as one that blows up
_SPARE_STEPS, _STEPS_FOR_A_TIME, _TIMES_OWN_STEPS = 3000, 50, 20  # that a run may take
_MOST_OWN_STEPS = 1_000_000
_WORTH_THREADS = 300  # steps times states. A shorter run is mostly Python, where threads only hold each other up


class Minimum(NamedTuple):
    point: np.ndarray
    residuals: np.ndarray

    @property
    def loss(self) -> float:
        return float(self.residuals @ self.residuals)


class Effort(NamedTuple):
    tolerance: float  # a descent ends once a step lowers the loss by less than this share
    most_steps: int
    central: bool = False  # whether slopes come from both sides, which is more exact and costs twice as much
    first_step: float = 0.5  # the longest that it may be, in each coordinate
    method: str = "trf"  # Branch, Coleman and Li (1999). "dogbox" is quicker near bounds, but needs a full rank


class Misfit:
    """Residuals are the data less the model, in units of the data's spread, so that no tolerance depends on units."""

    def __init__(self, course: Course, unknowns: Unknowns) -> None:
        self.course, self.unknowns, data = course, unknowns, course.data
        self.target = data.scaled(data.values)
        spread = np.sqrt(data.constant_losses().sum() / len(self.target))
        self.unit = float(spread or np.abs(self.target).max() or 1.0)
        # Parameters that make the course far wilder than the data could show are not worth following.
        usual = _SPARE_STEPS + _STEPS_FOR_A_TIME * len(course.times)
        self.most_steps = usual + _TIMES_OWN_STEPS * self._steps(unknowns.given)

    def threads(self, point: np.ndarray) -> int | None:
        """How many threads to use for runs like that of this point; None for all cores."""
        return None if self._steps(point) * len(self.course.states) > _WORTH_THREADS else 1

    def _steps(self, point: np.ndarray) -> float:
        with contextlib.suppress(DelayDashError), collecting():
            return self.course.run(self.unknowns.by_path(point), self.course.times, _MOST_OWN_STEPS)._steps
        return 0.0

    def residuals(self, point: np.ndarray, times: int | None = None, course: Course | None = None) -> np.ndarray:
        """NaN for all if the run fails, and beyond the first `times` of the course's. `course` replaces its own."""
        course = course or self.course
        with contextlib.suppress(DelayDashError), collecting(), np.errstate(all="ignore"):
            run = course.run(self.unknowns.by_path(point), course.times[:times], self.most_steps)
            residuals = (self.target - course.data.scaled(course.predicted(run))) / self.unit
            return np.where(np.abs(residuals) < _HUGE, residuals, np.nan)
        return np.full(len(self.target), np.nan)

    def early(self, share: float) -> Residuals:
        """The residuals of only the first times, which are this share of all."""
        times = self.course.times
        count = max(round(share * len(times)), min(len(times), 2 * len(self.unknowns.paths) + 2))
        kept = self.course.data.t - self.course.data.start <= times[count - 1]
        return lambda point: self.residuals(point, count)[kept]


def on_bounds(point: np.ndarray, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """For each coordinate, whether it is on its lower bound, and on its upper. A descent ends just short of them."""
    return point < bounds[0] + _ON_BOUND, point > bounds[1] - _ON_BOUND


def jacobian(residuals: Residuals, at: Minimum, bounds: Bounds, central: bool) -> np.ndarray:
    """[value, unknown], by differences. Where a bound or a failed run is in the way, the other side serves alone."""
    columns, step = np.zeros((len(at.point), len(at.residuals))), _CENTRAL_DIFFERENCE if central else DIFFERENCE
    for k, direction in enumerate(np.eye(len(at.point))):
        steps = (signed for signed in (step, -step) if bounds[0][k] <= at.point[k] + signed <= bounds[1][k])
        slopes = ((residuals(at.point + signed * direction) - at.residuals) / signed for signed in steps)
        if sides := list(itertools.islice((each for each in slopes if not np.isnan(each).any()), 1 + central)):
            columns[k] = sum(sides) / len(sides)
    return columns.T


def descend(residuals: Residuals, point: np.ndarray, bounds: Bounds, effort: Effort) -> Minimum | None:
    """The minimum that a point leads to; None if the model has no course there."""
    from scipy.optimize import least_squares  # slow to import

    # SciPy takes the size of the first point for that of the first step, which near 0 would end the descent at once.
    origin, shifted = np.clip(point, *bounds) - effort.first_step, np.full(len(point), effort.first_step)
    problem, (at_least, at_most) = _Problem(residuals, bounds, effort), on_bounds(point, bounds)
    solve = functools.partial(
        least_squares,
        lambda x: problem.evaluate(origin + x),
        jac=lambda x: problem.slopes(origin + x),
        bounds=(np.where(at_least, shifted, bounds[0] - origin), np.where(at_most, shifted, bounds[1] - origin)),
        method=effort.method,
        ftol=effort.tolerance,
        xtol=1e-9,
        gtol=1e-14,
        max_nfev=effort.most_steps,
    )
    try:
        with np.errstate(all="ignore"):
            found, held = solve(shifted), 0
            # A step of dogbox that runs into a bound gains little, which it takes for the end.
            while effort.method == "dogbox" and np.count_nonzero(found.active_mask) > held:
                found, held = solve(found.x), int(np.count_nonzero(found.active_mask))
    except _NoCourse:
        return None
    return Minimum(np.clip(origin + found.x, *bounds), found.fun)


class _NoCourse(Exception):
    """SciPy shortens a step that leads to a failed run, but cannot begin with one."""


class _Problem:
    """What SciPy calls. It asks for the slopes at each point that it has just evaluated and accepted."""

    def __init__(self, residuals: Residuals, bounds: Bounds, effort: Effort) -> None:
        self._residuals, self._bounds, self._effort = residuals, bounds, effort
        self._latest: Minimum | None = None
        self._slopes, self._loss = np.empty(0), math.inf  # the last Jacobian, and the loss where it was taken

    def evaluate(self, point: np.ndarray) -> np.ndarray:
        if self._latest and np.array_equal(point, self._latest.point):
            return self._latest.residuals
        found = self._residuals(point)
        if not self._latest and np.isnan(found).any():
            raise _NoCourse
        self._latest = Minimum(point.copy(), found)
        return found

    def slopes(self, point: np.ndarray) -> np.ndarray:
        here = Minimum(point, self.evaluate(point))
        # A step that gains less than the tolerance ends the descent, so new slopes would be wasted.
        if here.loss < (1 - self._effort.tolerance) * self._loss:
            self._slopes = jacobian(self._residuals, here, self._bounds, self._effort.central)
            self._loss = here.loss
        return self._slopes

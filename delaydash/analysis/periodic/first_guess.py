"""From a part of a time course that nearly repeats to the cycle next to it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...models.snapshot import Snapshot
from ..support.ranges import Range
from .breakpoints import breakpoints_of
from .bvp import BoundaryValueProblem, Orbit
from .collocation import MOST_PIECES, ROUGH, Solution, correct, piece_errors, resolve
from .floquet import ERROR_BY_TRIVIAL, Floquet, floquet
from .mesh import Mesh
from .residual import NoCycle, Residual

FIRST_PIECES = 6  # of a mesh, for a smooth cycle

_POINTS_A_PIECE = 11  # of a drawn time course, which the first mesh follows. With more, it often needs refining
_MOST_MESHES = 8
_GUESS_ERROR = 1e-3  # of the amplitude: Newton's method needs no better start
_ASTRAY = 0.3  # of the amplitude: a solution further from the guess is another cycle
_SAME_LOOP = 1e-4  # of the amplitude, a little above the mesh's error
_NO_TRIVIAL = 0.5  # from 1: with no multiplier nearer, the solution is rounding noise around an equilibrium
_NEUTRAL = 1e-5  # a multiplier this near to the unit circle is on it, within the error of a first mesh


class SolvedCycle(NamedTuple):
    problem: BoundaryValueProblem
    solution: Solution
    floquet: Floquet

    @classmethod
    def of(cls, problem: BoundaryValueProblem, solution: Solution) -> SolvedCycle:
        """The solution with its multipliers."""
        return cls(problem, solution, floquet(solution.residual, problem.trivial))

    @property
    def attracts(self) -> bool:
        """Whether it has its trivial multiplier, and no other outside the unit circle by more than their error."""
        error = self.floquet.trivial_error
        return error < _NO_TRIVIAL and self.floquet.growth() < max(_NEUTRAL, ERROR_BY_TRIVIAL * error)


class RepeatingPart(NamedTuple):
    """The time course from `start` to a `period` later."""

    snapshot: Snapshot
    states_at: Callable[[np.ndarray], np.ndarray]  # ascending times → [time, state]
    start: float
    period: float
    loops: int  # the true period may be this one over a divisor of that
    knots: np.ndarray  # of a mesh that suits it


def slow_start(times: np.ndarray, start: float, period: float) -> tuple[float, np.ndarray]:
    """An earlier start where the course is slowest, and knots that crowd like the `times` of a drawn run.

    There the end of a period is most easily joined to its beginning.
    """
    phases = (times[(times > start) & (times < start + period)] - start) / period
    if len(phases) < (FIRST_PIECES - 1) * _POINTS_A_PIECE:
        return start, np.linspace(0, 1, FIRST_PIECES)
    widest = int(np.diff(phases).argmax())
    slowest = phases[widest : widest + 2].mean()
    knots = np.sort((phases - slowest) % 1)[_POINTS_A_PIECE // 2 : -_POINTS_A_PIECE // 4 : _POINTS_A_PIECE]
    return start + (slowest - 1) * period, np.r_[0.0, knots, 1.0]


def cycle_near(part: RepeatingPart, varied: Range | None = None, value: float = 0.0) -> tuple[SolvedCycle, float]:
    """The cycle next to that part, and their distance as a share of the amplitude.

    `value` is the snapshot's own value of a parameter that is to be `varied` later.
    """
    problem, guess, residual = _guess(part, varied, value)
    solution = correct(problem, guess, first=residual)
    offsets = (solution.orbit.y - guess.y) / np.maximum(residual.linear.scale, np.ptp(guess.y, axis=0))
    distance = math.sqrt((guess.mesh.weights @ offsets**2).max()) + abs(solution.orbit.log_period - guess.log_period)
    if not problem.forced:
        if distance > _ASTRAY or solution.orbit.has_collapsed(guess):
            raise NoCycle("Newton's method led away from it.")
        if (times := repetitions(solution, part.loops)) > 1:
            solution = correct(problem, solution.orbit.shortened(times))
    return SolvedCycle.of(problem, resolve(problem, solution)), distance


def _guess(part: RepeatingPart, varied: Range | None, value: float) -> tuple[BoundaryValueProblem, Orbit, Residual]:
    """The problem, the part as a closed profile on a mesh that resolves it, and its residual."""
    mesh, problem = Mesh(part.knots), None
    for _ in range(_MOST_MESHES):
        x = part.states_at(part.start + part.period * np.r_[0.0, mesh.times])
        problem = problem or BoundaryValueProblem(part.snapshot, x, part.period, varied)
        y = problem.profile(x)
        y = y[1:] - mesh.times[:, None] * (y[-1] - y[0])  # closes the gap
        guess = Orbit(mesh, y, math.log(part.period), value)
        residual = problem.residual(guess)
        breaks = breakpoints_of(residual)
        errors = piece_errors(residual) * mesh.regular
        # An error in a slow phase must not shift a front by more than its width.
        allowed = np.clip(mesh.lengths[mesh.regular].min(), ROUGH / 2, _GUESS_ERROR)
        if errors.max() < allowed or mesh.pieces > MOST_PIECES / 2:
            break
        mesh = Mesh(mesh.refined(10 * errors / allowed).knots, breaks)
    assert problem
    problem.level = guess.mesh.weights @ problem.states(guess.y)
    return problem, guess, residual


def repetitions(solution: Solution, loops: int) -> int:
    """How many times the profile goes through one and the same cycle; a divisor of `loops`."""
    for times in range(loops, 1, -1):
        if loops % times == 0:
            changes = solution.orbit.change_over(1 / times) / solution.residual.linear.scale
            if (solution.orbit.mesh.weights @ np.abs(changes)).max() < _SAME_LOOP:
                return times
    return 1

"""Whether the runs grow without bound, keep turning, or leave the numbers that can be computed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...equations.reduced import angles
from ...equations.walls import walls_of
from ...models.equilibria.conservation_laws import null_combinations
from ...numerics.floats import UNDERFLOW
from ..equilibria.problem import EquilibriumProblem
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import is_linear, jacobians
from ..simulation.simulate import Trajectory
from .envelope import Envelope
from .outcome import Cause, Kind, Outcome
from .poincare import Section
from .run import Run, underflowed

_GROWING = 1.3  # a state's size over that in the run before; a logarithm of the time grows by more at first
_GROWING_RUNS = 4  # in a row, which is a 64-fold time: a saturating rise has shown its bend by then
_SLOWING = 0.9  # of the last factor of growth over the one before, at least
_FEW_TURNS = 8  # in a section: a growing state with fewer drifts, and one with more oscillates
_WHOLE_TURNS = 4 * math.pi  # of an angle in a quarter of a run, which is no mere slip into another well
_PROBES = 8  # points of a run at which Jacobians are taken
_IN_DIRECTION = 1e-6  # a smaller part of a unit vector is rounding
_RECOVERED = math.sqrt(UNDERFLOW)  # far more than rounding could make of an underflow
_LAST_GROWING_RUNS = 3  # after the last run: the fewest that show whether the growth slows down


class Trend:
    """How the states' late sizes change from run to run."""

    def __init__(self, initial: InitialData) -> None:
        self._initial, self._system = initial, initial.snapshot.system
        self._sizes: dict[int, np.ndarray] = {}  # by the run's number
        self.drifting = self._drifted = np.zeros(len(initial.start), bool)  # in the last envelope, and the one before

    def note(self, number: int, sizes: np.ndarray, drifting: np.ndarray | None = None) -> None:
        self._sizes[number] = sizes
        if drifting is not None:
            self._drifted, self.drifting = self.drifting, drifting

    def runaway(self, run: Run, problem: Callable[[], EquilibriumProblem], enough_turns: float) -> Outcome | None:
        """The outcome, if angles keep turning, or if states grow in run after run with no equilibrium ahead of them.

        An angle whose speed oscillates may yet be captured, as in a phase-locked loop, so it gets `enough_turns`.
        """
        envelope = run.envelope
        turning = self.drifting & self._drifted
        if turning.any():
            turning &= np.array(angles(self._system)) & (np.abs(envelope.shifts[-1]) > _WHOLE_TURNS)
        if turning.any() and (shifted := self._shifted_together(run, turning)).any():
            return self._outcome(run, Kind.UNDECIDED, Cause.COMMON_DRIFT, shifted)
        growing = self._growing(_GROWING_RUNS)
        if turning.any() and run.turns > enough_turns:
            growing = turning
        elif envelope.turns or not growing.any() or _has_equilibrium_ahead(problem(), envelope, growing):
            return None
        if (shifted := self._shifted_together(run, growing)).any():
            return self._outcome(run, Kind.UNBOUNDED, Cause.COMMON_DRIFT, shifted)
        cause = Cause.ROTATION if turning.any() else Cause.NONE
        return unless_underflow(self._outcome(run, Kind.UNBOUNDED, cause, turning), self._initial, run.samples)

    def keeps_growing(self, section: Section) -> bool:
        """Whether some state has grown in each of the last runs, and not ever more slowly.

        In a nonlinear model a growing oscillation does not count, since it may yet level off on a cycle.
        """
        growing = self._growing(_LAST_GROWING_RUNS)
        if growing.any():
            first, second, third = list(self._sizes.values())[-3:]
            growing &= third / second > _SLOWING * second / first
        for i, turns in {} if is_linear(self._system) else section.maps.items():
            growing[i] &= turns.count < _FEW_TURNS
        return bool(growing.any())

    def _growing(self, runs: int) -> np.ndarray:
        """[state]: whether it has grown in each of so many last runs."""
        sizes = np.array(list(self._sizes.values())[-runs:])
        return np.asarray((sizes[1:] > _GROWING * sizes[:-1]).all(axis=0) & (len(sizes) == runs))

    def _shifted_together(self, run: Run, moving: np.ndarray) -> np.ndarray:
        """[state]: those that can be shifted together without changing any rate, if one of them is `moving`."""
        present, lagged = _jacobians_along(self._initial, run.samples)
        n, shifted = len(moving), np.zeros(len(moving), bool)
        slopes, sizes = (present + lagged).reshape(-1, n), (np.abs(present) + np.abs(lagged)).reshape(-1, n)
        for direction in null_combinations(slopes, sizes):
            shifted |= np.abs(direction) > _IN_DIRECTION
        shifted &= sizes.any(axis=0)  # a state that no rate feels is in no difference
        return shifted & (shifted & moving).any()

    def _outcome(self, run: Run, kind: Kind, cause: Cause, involved: np.ndarray) -> Outcome:
        return Outcome(kind, self._system, run.span, cause, tuple(np.flatnonzero(involved).tolist()))


def _has_equilibrium_ahead(problem: EquilibriumProblem, envelope: Envelope, growing: np.ndarray) -> bool:
    """Whether any equilibrium has one of the growing states at half its present size or more."""
    return bool((np.abs(problem.search(envelope.starts()).states) > envelope.late_sizes / 2)[:, growing].any())


def _jacobians_along(initial: InitialData, course: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """`jacobians` at a few points of the course's later half."""
    rows = np.linspace(len(course.t) // 2, len(course.t) - 1, _PROBES).astype(int)
    points = np.column_stack([course.t, course.y, course.lagged])[rows]
    return jacobians(initial.snapshot.system, initial.vector, points)


def underflow(initial: InitialData, span: float, lost: np.ndarray, at_wall: np.ndarray) -> Outcome:
    """The outcome of a run in which these states have lost their digits, at 0 or at a wall."""
    cause, involved = (Cause.UNDERFLOW, lost) if lost.any() else (Cause.WALL_UNDERFLOW, at_wall)
    return Outcome(Kind.UNDECIDED, initial.snapshot.system, span, cause, tuple(np.flatnonzero(involved).tolist()))


def unless_underflow(outcome: Outcome, initial: InitialData, course: Trajectory) -> Outcome:
    """The outcome, unless a population has underflowed that would have grown again and changed it."""
    if not len(course.t) or initial.snapshot.extinction:
        return outcome
    lost, at_wall = underflowed(initial, course)
    lost &= course.y.min(axis=0) > -UNDERFLOW
    if (either := lost | at_wall).any():
        growth = np.add(*_jacobians_along(initial, course)).mean(axis=0)[either][:, either]
        if np.linalg.eigvals(growth).real.max() > 0:
            return underflow(initial, outcome.span, lost, at_wall)
    return outcome


def returns_from_underflow(run: Run) -> Outcome | None:
    """The outcome, if a population keeps coming back from troughs too deep to compute, and so at the wrong times."""
    late = run.envelope.late
    was_lost = np.logical_or.accumulate((late > 0) & (late < UNDERFLOW))
    lost = (was_lost & (late > _RECOVERED)).any(axis=0) & (late.min(axis=0) >= 0)
    return underflow(run.initial, run.span, lost, np.zeros_like(lost)) if lost.any() else None


def lost_in_troughs(run: Run) -> Outcome | None:
    """The outcome, if the section has troughs too deep to compute, next to 0 or to a wall.

    It sees every trough, where `returns_from_underflow` has only the envelope's samples.
    """
    section = run.section
    lost = ((section.y > 0) & (section.y < UNDERFLOW)).any(axis=1) & section.moving & (section.low >= 0)
    at_wall = np.zeros(len(lost), bool)
    if section.wall_distances is not None:
        deepest = np.abs(section.wall_distances).min(axis=0)
        for wall, distance in zip(walls_of(run.initial.snapshot.system), deepest, strict=True):
            at_wall[wall.state] |= distance < UNDERFLOW and section.moving[wall.state]
    return underflow(run.initial, run.span, lost, at_wall) if lost.any() or at_wall.any() else None

"""Whether the runs grow without bound, or keep turning."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...equations.reduced import angles
from ...models.equilibria.conservation_laws import null_combinations
from ..equilibria.problem import EquilibriumProblem
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import is_linear
from .envelope import Envelope
from .outcome import Cause, Kind, Outcome
from .poincare import Section
from .run import Run, jacobians_along
from .underflow import unless_underflow

_GROWING = 1.3  # a state's size over that in the run before; a logarithm of the time grows by more at first
_GROWING_RUNS = 4  # in a row, which is a 64-fold time: a saturating rise has shown its bend by then
_SLOWING = 0.9  # of the last factor of growth over the one before, at least
_POWER_RUNS, _POWER_GROWTH = 5, 10  # for an oscillation: a 256-fold time, and what the root of the time gains in less
_SAME_POWER = 1.3  # the most by which its exponent varies, since a slow turn is caught in different phases
_AHEAD = 0.5  # of a growing state's size: an equilibrium beyond that may still catch it, after an overshoot
_FALLING = 0.95  # of the exponent before, at the end, where there are turns enough to know it so well
_POWER_STEPS = 100_000  # of a run, about half a second: until then, longer runs look for such a fall
_FEW_TURNS = 8  # in a section: a growing state with fewer drifts, and one with more oscillates
_WHOLE_TURNS = 4 * math.pi  # of an angle in a quarter of a run, which is no mere slip into another well
_IN_DIRECTION = 1e-6  # a smaller part of a unit vector is rounding
_LAST_GROWING_RUNS = 3  # after the last run: the fewest that show whether the growth slows down


class Trend:
    """How the states' late sizes change from run to run."""

    def __init__(self, initial: InitialData) -> None:
        self._initial, self._system = initial, initial.snapshot.system
        self._sizes: dict[float, np.ndarray] = {}  # by the run's span
        self.drifting = self._drifted = np.zeros(len(initial.start), bool)  # in the last envelope, and the one before

    def note(self, span: float, sizes: np.ndarray, drifting: np.ndarray | None = None) -> None:
        self._sizes[span] = sizes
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
        elif envelope.turns and run.steps > _POWER_STEPS and (swelling := self.growing_as_a_power()).any():
            growing = swelling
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

    def growing_as_a_power(self) -> np.ndarray:
        """[state]: whether it has grown as a power of the time, as an oscillation does behind a saturation.

        A weak damping would end that on a cycle. It shows first as a power that falls.
        """
        growing = self._growing(_POWER_RUNS)
        if growing.any():
            spans, sizes = (np.array(list(each)[-_POWER_RUNS:]) for each in (self._sizes, self._sizes.values()))
            powers = np.log(sizes[1:] / sizes[:-1]) / np.log(spans[1:] / spans[:-1])[:, None]
            steady = (powers.max(axis=0) < _SAME_POWER * powers.min(axis=0)) & (powers[-1] > _FALLING * powers[-2])
            growing &= steady & (sizes[-1] > _POWER_GROWTH * sizes[0])
        return growing

    def _growing(self, runs: int) -> np.ndarray:
        """[state]: whether it has grown in each of so many last runs."""
        sizes = np.array(list(self._sizes.values())[-runs:])
        return np.asarray((sizes[1:] > _GROWING * sizes[:-1]).all(axis=0) & (len(sizes) == runs))

    def _shifted_together(self, run: Run, moving: np.ndarray) -> np.ndarray:
        """[state]: whether the equations read it only in differences with others. All false unless one is `moving`."""
        present, lagged = jacobians_along(self._initial, run.samples)
        n, shifted = len(moving), np.zeros(len(moving), bool)
        slopes, sizes = (present + lagged).reshape(-1, n), (np.abs(present) + np.abs(lagged)).reshape(-1, n)
        for direction in null_combinations(slopes, sizes):
            shifted |= np.abs(direction) > _IN_DIRECTION
        shifted &= sizes.any(axis=0)  # a state that no rate feels is in no difference
        return shifted & (shifted & moving).any()

    def _outcome(self, run: Run, kind: Kind, cause: Cause, involved: np.ndarray) -> Outcome:
        return Outcome(kind, self._system, run.span, cause, tuple(np.flatnonzero(involved).tolist()))


def _has_equilibrium_ahead(problem: EquilibriumProblem, envelope: Envelope, growing: np.ndarray) -> bool:
    """Whether any equilibrium has one of the growing states near its present size, or beyond."""
    return bool((np.abs(problem.search(envelope.starts()).states) > _AHEAD * envelope.late_sizes)[:, growing].any())

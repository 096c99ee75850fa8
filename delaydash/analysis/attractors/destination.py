"""The equilibrium that the history leads to: where the long run settles, or else the one that it circles or leaves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...models.equilibria import steady
from ...models.equilibria.steady import Equilibria
from ...models.inputs import as_simulated
from ...models.snapshot import Snapshot
from ..equilibria.problem import EquilibriumProblem
from ..simulation.initial_data import initial_data
from ..support.cache import CACHE
from .envelope import Envelope
from .long_run import THOROUGH, LongRun, outcome_key
from .outcome import Cause, Kind, Outcome
from .run import Run

_HURRIED = THOROUGH._replace(confirming_steps=0)  # where chaos ends, a scan cannot follow from point to point anyway
_STILL_GROWING = 1.1  # of an amplitude in a quarter: it may yet surround other equilibria than it does now
_ROW = 3  # a course that has passed so many equilibria of one index is that of an angle which keeps turning


class Destination(NamedTuple):
    equilibrium: Equilibria | None
    outcome: Outcome  # undecided and left early, if the equilibrium was clear before the rest
    problem: EquilibriumProblem
    steps: float  # that the last run took


def destination(snapshot: Snapshot, hurry: bool = False) -> Destination:
    """The equilibrium that the solution settles at, circles or leaves, if there is one, with the run's outcome.

    The long run is left once no other equilibrium could attract the solution. In a `hurry`, that is as soon as there
    is a single candidate, and else once the solution keeps oscillating.
    """
    simulated = as_simulated(snapshot)
    key = outcome_key(simulated)

    def compute() -> Destination:
        with collecting(), np.errstate(all="ignore"):
            found = _Search(LongRun(initial_data(simulated), _HURRIED if hurry else THOROUGH), hurry).destination()
        if not hurry and found.outcome.cause is not Cause.LEFT_EARLY:
            CACHE.put(key, found.outcome, snapshot.nbytes)
        return found

    return CACHE.fetch(("destination", key, hurry), compute, snapshot.nbytes)


class _Search:
    def __init__(self, runs: LongRun, hurry: bool) -> None:
        self._runs, self._problem, self._hurry = runs, runs.problem, hurry
        self._circled: Equilibria | None = None  # by the first run that kept oscillating

    def destination(self) -> Destination:
        outcome = self._runs.outcome(self._leave_when_clear)
        return Destination(self._equilibrium(outcome), outcome, self._problem, self._runs.run.steps)

    def _equilibrium(self, outcome: Outcome) -> Equilibria | None:
        """The equilibrium at which the solution ends; or else the one that it circles, or leaves."""
        problem = self._problem
        if outcome.equilibrium and outcome.cause is not Cause.EXTINCTION:
            return outcome.equilibrium
        if self._circled and outcome.kind is not Kind.UNBOUNDED:
            return self._circled
        escapes = outcome.cause in (Cause.STOPPED, Cause.TOO_MANY_STEPS, Cause.COMMON_DRIFT)
        if escapes or outcome.kind is Kind.UNBOUNDED or outcome.span < self._runs.run.span:
            return _left_behind(problem)
        envelope = self._runs.run.envelope
        return _circled(problem, envelope, problem.search(envelope.starts()))

    def _leave_when_clear(self, run: Run) -> Outcome | None:
        """An early result once it is clear which equilibrium the run circles; None to let the runs go on."""
        if self._circled:
            return None  # it has a rival, so only the end can tell
        envelope, problem, early = run.envelope, self._problem, self._runs.left_early()
        if self._hurry and self._stays_with_sole_candidate(run):
            self._circled = problem.candidates
            return early
        if not run.keeps_oscillating or envelope.growth > _STILL_GROWING:
            return None
        found = problem.distinct(problem.reachable(problem.newton(envelope.starts())))
        if not (envelope.repeats and envelope.surrounds(found.states).any()):
            found = problem.search(envelope.starts())
        found = problem.distinct(found.joined(problem.candidates))
        self._circled = _circled(problem, envelope, found)
        return early if self._circled and not problem.has_stable_rival(self._circled.states[0], found.states) else None

    def _stays_with_sole_candidate(self, run: Run) -> bool:
        """Whether there is a single isolated candidate, and the run stays near it or keeps circling it."""
        sole, envelope = self._problem.candidates, run.envelope
        if len(sole.states) != 1 or not sole.determinants[0, 1]:
            return False
        circles = bool(run.number and envelope.oscillates and envelope.surrounds(sole.states)[0])
        middle = self._problem.newton(envelope.mean[None])  # a quick search may have missed another
        if not steady.exists(middle)[0]:
            return circles
        return bool(steady.alike(middle.states[0], sole.states[0])) and (circles or envelope.stays_near(sole.states[0]))


def _circled(problem: EquilibriumProblem, envelope: Envelope, found: Equilibria) -> Equilibria | None:
    """The equilibrium that an oscillation is about: of those found, the nearest to its mean.

    Those inside its range are preferred, or failing that, those without a growing real root.
    """
    if len(found.states) <= 1:
        return found if len(found.states) else None
    # Neighbouring equilibria have determinants of opposite signs, which are their indices.
    signs, inside = found.determinants[:, 1], envelope.surrounds(found.states)
    passed = signs[envelope.has_passed(found.states)]
    in_a_row = max(np.count_nonzero(passed > 0), np.count_nonzero(passed < 0)) >= _ROW
    if in_a_row and not (envelope.repeats and inside.sum() <= _ROW):
        return _left_behind(problem)
    empty = (found.states[:, problem.non_negative & envelope.moving] == 0).any(axis=1)
    if not (preferred := inside & envelope.moving.any() & ~empty).any():
        preferred = np.array([not (z.real > 0 and z.imag == 0) for z in map(problem.deciding_root, found.states)])
        return _nearest(found, envelope.mean, preferred)
    # A course around two foci has left one of them, whose Hopf point explains it. Its own mean would choose by chance.
    if np.count_nonzero(foci := preferred & (signs * signs[preferred].sum() > 0)) > 1:
        return _nearest(found, problem.start, foci)
    return _nearest(found, envelope.mean, preferred)


def _left_behind(problem: EquilibriumProblem) -> Equilibria | None:
    """The equilibrium nearest to the start, and by preference an unstable one, which drives the solution away."""
    found = problem.search(problem.start[None])
    if len(found.states) > 1:
        repels = np.array([problem.deciding_root(state).real > 0 for state in found.states])
        # One with an absent population repels too, but a solution that starts elsewhere does not leave it.
        inside = ~(found.states[:, problem.non_negative] == 0).any(axis=1)
        found = _nearest(found, problem.start, repels & inside if (repels & inside).any() else repels)
    return found if len(found.states) else None


def _nearest(found: Equilibria, point: np.ndarray, preferred: np.ndarray) -> Equilibria:
    """The nearest of the preferred ones, or of all if none is. A state counts by its share of the greatest offset."""
    offsets = np.abs(found.states - point)
    distances = np.linalg.norm(offsets / np.where(offsets.any(axis=0), offsets.max(axis=0), 1.0), axis=1)
    return found.take([np.lexsort((distances, ~preferred))[0]])

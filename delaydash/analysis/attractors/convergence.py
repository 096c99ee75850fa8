"""Whether a run of an autonomous model has come to an equilibrium."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...equations.walls import wall_distances, walls_of
from ...kernels import Empirical
from ...models.equilibria import probes, steady
from ...models.equilibria.steady import Equilibria
from ...models.inputs import input_times
from ...numerics.floats import UNDERFLOW
from ..equilibria.problem import EquilibriumProblem
from ..simulation.initial_data import InitialData
from ..simulation.simulate import integrate_from
from .outcome import Cause, Kind, Outcome
from .run import Run
from .underflow import underflow, underflowed

_FEWEST_LAGS = 4  # in a run, or its last quarter could lie between two returns of a pulse
_STAYING = 1e-4  # times the usual nearness: a course may pass an unstable equilibrium closely, but not so closely
_ARRIVED = 1e-5  # likewise on a continuum, along which it moves for as long as it has not arrived
_SHARP_RTOL = 1e-11  # where the time course alone gives the equilibrium
_MANY_LAGS, _MANY_LAGS_RTOL = 1000, 1e-8  # any sharper, and each of so many lags would be followed on its own
_CREEPING_RUNS = 3  # before a power law is trusted: a slow exponential looks like one for a while
_FORGOTTEN = 1e-9  # of a state: long steps damp a smaller deviation, even where it should grow
_SLID = 1e-4  # of a state's size: a run that has arrived on a continuum is nearer than this
_ON_A_WALL = 1e-9  # of the start's distance from it


def stays_at_start(initial: InitialData, problem: Callable[[], EquilibriumProblem]) -> Equilibria | None:
    """The equilibrium that the history itself is, if any. A run would leave an unstable one by its rounding errors."""
    system, start = initial.snapshot.system, initial.start[None]
    if system.forced or system.events or system.own_pasts or not initial.constant:
        return None
    rates, terms = probes.rates(system, initial.vector, start, initial.signals_at(np.zeros(1)))
    if (np.abs(rates) > probes.ROUNDING * terms).any():
        return None
    found = problem().newton(start)
    return found if steady.exists(found)[0] and (problem().past == found.states[0]).all() else None


def settled(run: Run, problem: EquilibriumProblem) -> Outcome | None:
    """The outcome, if the run ends at an equilibrium that attracts, or stays on an unstable one."""
    envelope = run.envelope
    if problem.system.varying_lags and run.span < _FEWEST_LAGS * problem.longest_lag(envelope.late):
        return None
    found = problem.reachable(problem.newton(np.array([envelope.y[-1], envelope.mean])))
    # The integrator keeps a sum of states to rounding, but what is in transit only to its tolerance.
    leaks = problem.laws is not None and any(problem.laws.transit)
    for k, state in enumerate(found.states):
        if not envelope.approaches(state, leaks=leaks):
            continue
        equilibrium, unstable = found.take([k]), problem.deciding_root(state).real > 0
        if unstable and not envelope.approaches(state, _STAYING, leaks):
            continue
        if problem.is_free(equilibrium):
            if not envelope.approaches(state, _ARRIVED, leaks):
                continue
            equilibrium = _sharpened(run, problem) or equilibrium
        if outcome := _on_unstable(run, problem, equilibrium) if unstable else _at(run, equilibrium):
            return outcome
    return None


def algebraic_convergence(run: Run, problem: EquilibriumProblem) -> Outcome | None:
    """The outcome, if the run nears an equilibrium by a power of the time, as it does exactly at a threshold."""
    if run.number < _CREEPING_RUNS:
        return None
    found = problem.candidates
    for k in np.flatnonzero(found.determinants[:, 1] == 0).tolist():
        if run.envelope.creeps_to(found.states[k]) and not problem.is_free(equilibrium := found.take([k])):
            return _at(run, equilibrium)
    return None


def _at(run: Run, equilibrium: Equilibria, cause: Cause = Cause.NONE, involved: tuple[int, ...] = ()) -> Outcome:
    system, state = run.initial.snapshot.system, equilibrium.states[0] + 0.0
    return Outcome(Kind.EQUILIBRIUM, system, run.span, cause, involved, state=state, equilibrium=equilibrium)


def _on_unstable(run: Run, problem: EquilibriumProblem, equilibrium: Equilibria) -> Outcome | None:
    """The outcome of a run that ends on an unstable equilibrium; None if it is only in a deep trough there.

    A symmetry of the history or an extinction can keep it there. If a state has underflowed to 0, the true solution
    would leave, so the outcome is undecided.
    """
    initial, state = run.initial, equilibrium.states[0]
    lost, at_wall = underflowed(initial, run.samples)
    if lost.any() and initial.snapshot.extinction:
        return _at(run, equilibrium, Cause.EXTINCTION, tuple(np.flatnonzero(lost).tolist()))
    if problem.is_invaded(state) or _is_on_a_wall(initial, state):
        return underflow(initial, run.span, lost, at_wall) if lost.any() or at_wall.any() else None
    if _has_forgotten_its_start(initial, state):
        return Outcome(Kind.UNDECIDED, initial.snapshot.system, run.span, Cause.ROUNDED_AWAY)
    return _at(run, equilibrium, Cause.UNDISTURBED)


def _has_forgotten_its_start(initial: InitialData, state: np.ndarray) -> bool:
    """Whether the solution came from elsewhere, and reached this state to rounding before the last input."""
    last = input_times(initial.snapshot).last_switch
    if not last or steady.alike(initial.start, state):
        return False
    before = integrate_from(initial, np.array([last]), _SHARP_RTOL).y[0]
    return bool((np.abs(before - state) <= _FORGOTTEN * np.abs(state) + UNDERFLOW).all())


def _is_on_a_wall(initial: InitialData, state: np.ndarray) -> bool:
    """Whether the state lies on a wall that the start does not."""
    system = initial.snapshot.system
    if not walls_of(system):
        return False
    here, at_start = np.abs(wall_distances(system, initial.vector, np.array([state, initial.start])))
    return bool((here < _ON_A_WALL * at_start).any())


def _sharpened(run: Run, problem: EquilibriumProblem) -> Equilibria | None:
    """The point on a continuum of equilibria at which a longer and more exact run ends."""
    counts = [len(kernel.lags) for kernel, _ in problem.snapshot.kernels if isinstance(kernel, Empirical)]
    rtol = _MANY_LAGS_RTOL if max(counts, default=0) >= _MANY_LAGS else _SHARP_RTOL
    end = integrate_from(run.initial, np.array([2 * run.span]), rtol).y
    found = problem.reachable(problem.newton(end))
    # Along a continuum the Jacobian is singular, so a step of Newton's method may land anywhere on it.
    return found if len(found.states) and (np.abs(found.states - end) <= _SLID * run.sizes).all() else None

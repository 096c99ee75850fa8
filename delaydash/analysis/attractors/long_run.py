"""Where a model's history leads, from ever longer time courses, and the equilibrium that goes with that."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...doubts import collecting
from ...errors import DelayDashError, SimulationStopped
from ...kernels import Empirical
from ...models.equilibria import steady
from ...models.equilibria.steady import Equilibria
from ...models.snapshot import Snapshot
from ..equilibria.problem import UNDERFLOW, EquilibriumProblem
from ..simulation.simulate import integrate_from
from ..support.cache import CACHE
from .envelope import RTOL, SAMPLES, LateCourse

Kind = Literal["equilibrium", "cycle", "unbounded", "stops", "undecided"]

_SHARP_RTOL = 1e-11  # where the time course alone gives the equilibrium
_MANY_LAGS, _MANY_LAGS_RTOL = 1000, 1e-8  # any sharper, and each of so many lags would be followed on its own
_LONGER = 4  # each run than the last
_MOST_RUNS = 24
_MOST_STEPS = 200_000  # in a run
_CREEPING_RUNS = 3
_GROWING_RUNS = 4
_MOST_CYCLES = 60  # in the later half of a run; 16 times as many while it may yet end elsewhere


@dataclass(frozen=True, eq=False)
class Destination:
    """`rest` is where the time course settles, or else the equilibrium that it circles or leaves, if there is one.

    A "cycle" is any swing that lasts, chaos included. A course "stops" where the equations become undefined,
    it slides along a switch, or a lag turns negative.
    """

    kind: Kind
    rest: Equilibria | None
    problem: EquilibriumProblem
    vanished: tuple[int, ...] = ()  # states that the time course lost by underflow or extinction
    growing: tuple[int, ...] = ()  # states that grow steadily, without blowing up


def destination(snapshot: Snapshot, hurry: bool = False) -> Destination:
    """In a `hurry`, the kind stays undecided once the equilibrium is clear."""

    def compute() -> Destination:
        with collecting(), np.errstate(all="ignore"):  # these time courses are not the ones that the user asked for
            return _follow(EquilibriumProblem(snapshot), hurry)

    # A choice of equilibrium changes no time course, unless the history is that equilibrium.
    key = (snapshot if snapshot.disturbance else replace(snapshot, anchor=None)).key()
    return CACHE.fetch(("destination", key, hurry), compute, snapshot.nbytes)


def _follow(problem: EquilibriumProblem, hurry: bool) -> Destination:
    rest = problem.newton(problem.start[None])
    if steady.exists(rest)[0] and (problem.past == rest.states[0]).all():
        return Destination("equilibrium", rest, problem)
    lag = problem.longest_lag(problem.start[None])
    first, cycles, sizes, course = _first_span(problem, lag), 0, [], None
    for run in range(_MOST_RUNS):
        times = np.linspace(0, first * _LONGER**run, SAMPLES)
        try:
            course = LateCourse(times[-1], integrate_from(problem.initial, times, RTOL, 0.0, most_steps=_MOST_STEPS).y)
        except SimulationStopped as stop:
            return _left(problem, "unbounded" if str(stop).startswith("The solution blows up") else "stops")
        except DelayDashError:
            if course is None:
                return _left(problem, "undecided")
            return Destination("undecided", _circled(problem, course, problem.search(course.starts())), problem)
        if problem.system.varying_lags:
            lag = problem.longest_lag(course.late)
        if course.span >= 4 * lag and (found := _settled(problem, course)):
            return found
        if hurry and (sole := problem.sole_attractor) and course.stays_near(sole.states[0]):
            return Destination("undecided", sole, problem)
        if run >= _CREEPING_RUNS and (crept := _crept_to(problem, course)):
            return Destination("equilibrium", crept, problem)
        # The samples miss cycles once there are hundreds.
        cycles = max(course.cycles, _LONGER * cycles if cycles >= _MOST_CYCLES else 0)
        sizes.append(np.abs(course.late).max(axis=0))
        if growing := _outgrowing(problem, course, sizes):
            return replace(_left(problem, "unbounded"), growing=growing)
        if cycles >= 2 and (found := _swinging(problem, course, cycles)):
            return found
    return _left(problem, "unbounded" if (sizes[-1] > 1.02 * sizes[-2]).any() else "undecided")


def _crept_to(problem: EquilibriumProblem, course: LateCourse) -> Equilibria | None:
    """Exactly at a threshold, a course nears the equilibrium by a power of the time, and never gets close."""
    found = problem.attractors
    for k in np.flatnonzero(found.determinants[:, 1] == 0).tolist():
        if course.creeps_to(found.states[k]) and not problem.is_free(rest := found.take([k])):
            return rest
    return None


def _outgrowing(problem: EquilibriumProblem, course: LateCourse, sizes: list[np.ndarray]) -> tuple[int, ...]:
    """The states that have grown in each of many runs, if no equilibrium lies ahead of them."""
    if len(sizes) < _GROWING_RUNS or course.cycles:
        return ()
    recent = np.array(sizes[-_GROWING_RUNS:])
    growing = (recent[1:] > 1.3 * recent[:-1]).all(axis=0)
    if not growing.any() or (np.abs(problem.search(course.starts()).states) > sizes[-1] / 2)[:, growing].any():
        return ()
    return tuple(np.flatnonzero(growing).tolist())


def _first_span(problem: EquilibriumProblem, lag: float) -> float:
    """Many lags, and many times the time in which the start changes, but not too many of its turns."""
    matrices = problem.linearised(problem.start).matrices[0]
    rates = np.r_[np.linalg.eigvals(matrices.sum(axis=0)), np.linalg.eigvals(matrices[0])]
    rate = max(np.median(np.abs(rates)), np.abs(rates).max() / 16)
    return min(max(32 * lag, 32 / rate if rate else 0.0) or 1.0, 400 / (rates.imag.max() or 1e-300))


def _settled(problem: EquilibriumProblem, course: LateCourse) -> Destination | None:
    found = problem.reachable(problem.newton(np.array([course.y[-1], course.mean])))
    # The integrator keeps a sum of states to rounding, but what is in transit only to its tolerance.
    drifts = problem.laws is not None and any(problem.laws.transit)
    for k, state in enumerate(found.states):
        if not course.approaches(state, drifts=drifts):
            continue
        rest, unstable = found.take([k]), problem.deciding_root(state).real > 0
        # A course may pass an unstable equilibrium closely. It stays only if it is on a line that leads there.
        if unstable and not course.approaches(state, 1e-4, drifts):
            continue
        if problem.is_free(rest):
            if not course.approaches(state, 1e-5, drifts):
                continue
            end = integrate_from(problem.initial, np.array([2 * course.span]), _sharp_rtol(problem), 0.0).y
            sharp = problem.reachable(problem.newton(end))
            rest = sharp if len(sharp.states) else rest
        vanished = tuple(np.flatnonzero((np.abs(course.y[-1]) < UNDERFLOW) & course.y.any(axis=0)).tolist())
        if unstable and not vanished and problem.is_invaded(state):
            continue  # it is only in a deep trough
        if unstable and vanished:
            meant = _circled(problem, course, problem.search(course.starts()))
            return Destination("equilibrium", meant or rest, problem, vanished)
        return Destination("equilibrium", rest, problem)
    return None


def _sharp_rtol(problem: EquilibriumProblem) -> float:
    counts = [len(kernel.lags) for kernel, _ in problem.snapshot.kernels if isinstance(kernel, Empirical)]
    return _MANY_LAGS_RTOL if max(counts, default=0) >= _MANY_LAGS else _SHARP_RTOL


def _swinging(problem: EquilibriumProblem, course: LateCourse, cycles: int) -> Destination | None:
    """What can be said of a course that still swings, or None if a longer one should say more."""
    repeats, growth, enough = course.repeats(), course.growth(), cycles >= _MOST_CYCLES
    if not (repeats or enough):
        return None
    found = problem.listed(problem.reachable(problem.newton(course.starts())))
    if not (repeats and course.surrounds(found.states).any()):
        found = problem.search(course.starts())
    # Neighbouring equilibria have determinants of opposite signs, and a course can end at one kind only.
    passed = found.determinants[course.has_passed(found.states), 1]
    if abs(passed.sum()) + len(passed) > 4 and not (repeats and enough and course.surrounds(found.states).sum() < 4):
        # It wanders along a row of them, as an angle may.
        return Destination("cycle", _left(problem, "cycle").rest, problem) if enough else None
    if (rest := _circled(problem, course, found)) is None:
        return Destination("cycle" if repeats else "undecided", None, problem)
    # What the swing would do in a quarter if it were small.
    expected = math.exp(min(problem.deciding_root(rest.states[0]).real * course.span / 4, 100))
    if repeats and not 0.9 < expected < 1.1:
        return Destination("cycle", rest, problem)
    rivals = np.count_nonzero(found.determinants[:, 1] == rest.determinants[0, 1]) > 1
    if cycles < _MOST_CYCLES * (_LONGER**2 if rivals or growth > 1.1 else 1):
        return None
    if growth > 10:
        return Destination("unbounded", rest, problem)
    lasts = 0.9 < growth < 1.1 and not 0.7 < expected < 1.4
    return Destination("cycle" if lasts else "undecided", rest, problem)


def _circled(problem: EquilibriumProblem, course: LateCourse, found: Equilibria) -> Equilibria | None:
    """The one nearest to the middle of the swing: inside it, or else by preference not a saddle."""
    if len(found.states) <= 1:
        return found if len(found.states) else None
    empty = (found.states[:, problem.non_negative & course.moving] == 0).any(axis=1)
    if not (preferred := course.surrounds(found.states) & course.moving.any() & ~empty).any():
        preferred = np.array([not (z.real > 0 and z.imag == 0) for z in map(problem.deciding_root, found.states)])
        return _nearest(found, course.mean, preferred)
    middle, signs = _nearest(found, course.mean, preferred), found.determinants[:, 1]
    # A swing around two foci and the saddle between them has left one of the foci, whose Hopf point explains it.
    if middle.determinants[0, 1] * (majority := signs[preferred].sum()) < 0:
        return _nearest(found, problem.start, preferred & (signs * majority > 0))
    return middle


def _left(problem: EquilibriumProblem, kind: Kind) -> Destination:
    """The equilibrium nearest to the start, and by preference one that drives a course away."""
    found = problem.search(problem.start[None])
    if len(found.states) > 1:
        repels = np.array([problem.deciding_root(state).real > 0 for state in found.states])
        # An empty state drives a course off too, but a course that starts elsewhere does not leave it.
        inside = ~(found.states[:, problem.non_negative] == 0).any(axis=1)
        found = _nearest(found, problem.start, repels & inside if (repels & inside).any() else repels)
    return Destination(kind, found if len(found.states) else None, problem)


def _nearest(found: Equilibria, point: np.ndarray, preferred: np.ndarray) -> Equilibria:
    """Free of units: each state counts by its share of the greatest offset."""
    offsets = np.abs(found.states - point)
    distances = np.linalg.norm(offsets / np.where(offsets.any(axis=0), offsets.max(axis=0), 1.0), axis=1)
    return found.take([np.lexsort((distances, ~preferred))[0]])

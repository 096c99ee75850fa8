"""From a model's history to the cycle that it reaches: ever longer time courses, then Newton's method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import SimulationStopped
from ...models.snapshot import Snapshot
from ...wording import numbers
from ..attractors.long_run import destination
from ..simulation.initial_data import InitialData, initial_data
from ..simulation.jacobians import jacobians
from ..simulation.simulate import Trajectory, integrate_from
from ..support.ranges import Range
from .breakpoints import breakpoints_of
from .bvp import BoundaryValueProblem, Orbit
from .collocation import MOST_PIECES, ROUGH, Solution, correct, piece_errors, resolve
from .floquet import Floquet, floquet
from .mesh import Mesh
from .residual import NoCycle

MOST_TURNS = 3000  # of the swing, after which no longer time course is tried

_FEW_TURNS = 150
_RTOL = 1e-7
_LONGER = 4
_MOST_RUNS = 20
_GATHERING_RUNS = 10
_MOST_LOOPS = 32  # in one period
_CLOSE = 0.03  # of the swing
_GUESS_ERROR = 1e-3
_SAME = 1e-4
_SAMPLES = 64  # of a run, besides those that the integrator adds where the course bends


class Reached(NamedTuple):
    problem: BoundaryValueProblem
    solution: Solution
    floquet: Floquet


class RepeatingPart(NamedTuple):
    """A part of a time course that nearly repeats."""

    initial: InitialData
    start: float
    knots: np.ndarray  # a mesh that suits it
    period: float
    loops: int  # the true period may be this one over a divisor of that
    absent: np.ndarray  # the states that are dying out


def course(initial: InitialData, times: np.ndarray, refine: int = 0, rtol: float = _RTOL) -> Trajectory:
    try:
        with collecting():  # this is not a time course that the user asked for
            return integrate_from(initial, times, rtol, 0.0, refine=refine)
    except SimulationStopped as stop:
        raise NoCycle(f"The history reaches no cycle. {stop}") from None


def dying_out(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    quarter = len(late) // 4
    last = np.abs(late[-quarter:]).max(axis=0)
    return (last <= 1e-3 * np.abs(early).max(axis=0)) & (last <= 0.7 * np.abs(late[:quarter]).max(axis=0) + 1e-280)


def reach(snapshot: Snapshot, varied: Range | None = None, value: float = 0.0, patient: bool = True) -> Reached:
    """For a model that is not forced. `value` is the snapshot's own value of a parameter that is to be `varied`."""
    initial = initial_data(snapshot, None, None)
    span, loop, reason = _first_span(initial), math.inf, None
    turns, early, swings = MOST_TURNS if patient else _FEW_TURNS, initial.start[None], np.zeros(1)
    for attempt in range(_MOST_RUNS):
        times = np.linspace(span - min(span / 2, 2.2 * _MOST_LOOPS * loop), span, _SAMPLES)
        run = course(initial, times, refine=50_000)
        late, before = run.y[run.t.searchsorted(times)], swings
        absent, early = dying_out(early, late), np.vstack([early, np.abs(late).max(axis=0)])
        swings = _swings(late) * ~absent
        passes, marks = _passes(run, absent)
        if not (patient or swings.any()):
            break
        loop = (passes[-1] - passes[0]) / (len(passes) - 1) if len(passes) > 2 else loop
        last = span > turns * loop
        for loops, mismatch in repeats(marks, _CLOSE * (1 + attempt)):
            start, period = passes[-1 - loops], passes[-1] - passes[-1 - loops]
            part = RepeatingPart(initial, *_from_a_lull(run.t, start, period), period, loops, absent)
            try:
                found, distance = settle(part, varied, value)
            except NoCycle as failure:
                reason = failure if mismatch < 1e-3 else None
                continue
            attracts = found.floquet.growth() < max(1e-5, 10 * found.floquet.trivial_error)
            # A symmetric history may stay on an unstable cycle, and next to a bifurcation any approach is slow.
            if (attracts and (distance < _CLOSE or last)) or (last and distance < 1e-4):
                return found
        if last:
            break
        # A course that still gathers pace may be in the slow phase of a relaxation cycle.
        stalls = len(passes) <= 2 and attempt and (attempt >= _GATHERING_RUNS or not (swings > before).any())
        if stalls and destination(snapshot).kind in ("equilibrium", "unbounded"):
            break
        span = min(_LONGER * span, max(1.2 * turns * loop, 1.5 * span))
    raise (
        _why_none(snapshot, reason, len(passes) > 2) if patient else NoCycle("The history does not soon reach a cycle.")
    )


def _from_a_lull(times: np.ndarray, start: float, period: float) -> tuple[float, np.ndarray]:
    """A start where the course is slow, so that it is easily joined to its end, and knots that crowd like the times."""
    phases = (times[(times > start) & (times < start + period)] - start) / period
    if len(phases) < 60:
        return start, np.linspace(0, 1, 6)
    widest = int(np.diff(phases).argmax())
    lull = phases[widest : widest + 2].mean()
    return start + (lull - 1) * period, np.r_[0.0, np.sort((phases - lull) % 1)[6:-3:12], 1.0]


def _why_none(snapshot: Snapshot, reason: NoCycle | None, swings: bool) -> NoCycle:
    found = destination(snapshot)
    if found.kind == "equilibrium" and found.rest is not None:
        return NoCycle(f"The history reaches no cycle: it settles at the equilibrium {numbers(found.rest.states[0])}.")
    if found.kind == "unbounded":
        return NoCycle("The history reaches no cycle: it grows without bound.")
    if not swings:
        return NoCycle("The history reaches no cycle: the time course stops swinging, or never starts to.")
    if reason:
        return NoCycle(
            f"The time course nearly repeats, but no isolated cycle was found there. {reason} It may be dying away "
            "very slowly, or be one of a continuum of cycles."
        )
    return NoCycle(
        f"The history reaches no cycle: the time course does not repeat within {MOST_TURNS:,} swings. It may be "
        "chaotic or quasi-periodic. `branches` finds unstable cycles too."
    )


def _first_span(initial: InitialData) -> float:
    snapshot = initial.snapshot
    point = np.r_[0.0, initial.start, initial.signals_at(np.zeros(1))[0]][None]
    rate = np.median(np.abs(np.linalg.eigvals(np.add(*jacobians(snapshot.system, initial.vector, point)))))
    return float(64 * snapshot.moments()[0, :, 0].max(initial=0.0) or 64 / (rate or 1.0))


def _swings(values: np.ndarray) -> np.ndarray:
    """Each column's range, or 0 where that is only the integrator's error."""
    swings = np.ptp(values, axis=0)
    return swings * (swings > 100 * _RTOL * np.abs(values).max(axis=0))


def _passes(run: Trajectory, absent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the liveliest state rises through its middle, and marks that tell one pass from another."""
    late = run.y[run.t > (run.t[0] + run.t[-1]) / 2]
    middles = (late.min(axis=0) + late.max(axis=0)) / 2
    rising = (run.y[:-1] < middles) & (run.y[1:] >= middles)
    liveliness = _swings(late) / (np.abs(late).max(axis=0) + 1e-300) * ~absent * (rising.sum(axis=0) > 3)
    if not liveliness.any():
        return np.empty(0), np.empty((0, 0))
    state, channels = int(liveliness.argmax()), np.hstack([run.y * ~absent, run.lagged])
    before = np.flatnonzero(rising[:, state])
    share = (middles[state] - run.y[before, state]) / (run.y[before + 1, state] - run.y[before, state])
    times = run.t[before] + share * (run.t[before + 1] - run.t[before])
    marks = channels[before] + share[:, None] * (channels[before + 1] - channels[before])
    swings, gaps = _swings(channels), np.diff(times)
    return times, np.column_stack([marks[1:, swings > 0] / swings[swings > 0], gaps / gaps.mean()])


def repeats(marks: np.ndarray, tolerance: float) -> Iterator[tuple[int, float]]:
    """After how many rows the last marks recur, and how closely. A larger number must fit much better."""
    for loops in range(1, min(_MOST_LOOPS, len(marks) // 2) + 1):
        mismatch = float(np.abs(marks[-loops:] - marks[-2 * loops : -loops]).max(initial=0.0))
        if mismatch < tolerance:
            yield loops, mismatch
            tolerance = mismatch / 3 if mismatch > 1e-3 else 0.0


def settle(part: RepeatingPart, varied: Range | None = None, value: float = 0.0) -> tuple[Reached, float]:
    """The cycle next to a stretch, and their distance."""
    initial, start, knots, period, loops, absent = part
    mesh, problem = Mesh(knots), None
    for _ in range(8):
        x = course(initial, start + period * np.r_[0.0, mesh.times]).y * ~absent
        problem = problem or BoundaryValueProblem(initial.snapshot, x, period, varied)
        y = problem.profile(x)
        y = y[1:] - mesh.times[:, None] * (y[-1] - y[0])  # closes the gap
        guess = Orbit(mesh, y, math.log(period), value)
        residual = problem.residual(guess)
        breaks = breakpoints_of(residual)
        errors = piece_errors(residual) * mesh.regular
        # An error in a slow phase must not shift a front by more than its width.
        allowed = np.clip(mesh.lengths[mesh.regular].min(), ROUGH / 2, _GUESS_ERROR)
        if errors.max() < allowed or mesh.pieces > MOST_PIECES / 2:
            break
        mesh = Mesh(mesh.refined(10 * errors / allowed).knots, breaks)
    assert problem
    problem.level = mesh.weights @ problem.states(guess.y)
    solution = correct(problem, guess)
    offsets = (solution.orbit.y - guess.y) / np.maximum(residual.linear.scale, np.ptp(guess.y, axis=0))
    distance = math.sqrt((mesh.weights @ offsets**2).max()) + abs(solution.orbit.log_period - guess.log_period)
    if not problem.forced:
        if distance > 0.3 or (np.ptp(solution.orbit.y, axis=0) <= 0.1 * np.ptp(guess.y, axis=0)).all():
            raise NoCycle("Newton's method led away from it.")
        if (times := covers(solution, loops)) > 1:
            solution = correct(problem, solution.orbit.shortened(times))
    solution = resolve(problem, solution)
    return Reached(problem, solution, floquet(solution.residual, problem.trivial)), distance


def covers(solution: Solution, loops: int) -> int:
    """How many times the profile goes through one and the same cycle; a divisor of `loops`."""
    for times in range(loops, 1, -1):
        if loops % times == 0:
            changes = solution.orbit.change_over(1 / times) / solution.residual.linear.scale
            if (solution.orbit.mesh.weights @ np.abs(changes)).max() < _SAME:
                return times
    return 1

"""The periodic solution of a periodically forced model."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from ...models.snapshot import Snapshot
from ..simulation.initial_data import initial_data
from ..support.ranges import Range
from .bvp import BoundaryValueProblem, Orbit
from .collocation import solve
from .first_guess import Reached, RepeatingPart, course, covers, dying_out, repeats, settle
from .floquet import floquet
from .mesh import Mesh
from .programs import programs_of
from .residual import NoCycle

_PERIODS = (64, 256, 1024, 4096)  # lengths of the time courses that are tried
_SEEN = 32  # periods at the end of one
_SAMPLES = 16  # in each
_PIECES = 6
_CLOSE = 0.03


def attracting(
    snapshot: Snapshot, period: float, varied: Range | None = None, value: float = 0.0, patient: bool = True
) -> Reached:
    """The one that the history reaches, whose period may be a multiple of the forcing's."""
    if programs_of(snapshot.system).linear:
        return _of_linear(snapshot, period, varied, value)
    for part, _ in _stretches(snapshot, period, _PERIODS if patient else _PERIODS[:2]):
        with contextlib.suppress(NoCycle):
            found, distance = settle(part, varied, value)
            if (times := covers(found.solution, part.loops)) > 1:
                found = settle(part._replace(period=part.period / times, loops=1), varied, value)[0]
            if found.floquet.growth() < 1e-5 and (distance < _CLOSE or part.start > period * _PERIODS[1]):
                return found
    raise NoCycle(
        f"The history reaches no cycle: the time course does not repeat within {_PERIODS[-1]:,} periods of the "
        f"forcing. With period={period:.10g} you get the solution that has that period, even if it is unstable."
    )


def with_period(snapshot: Snapshot, period: float, varied: Range | None = None, value: float = 0.0) -> Reached:
    """The one of this very period that the history reaches; or else an unstable one that it swings about or leaves."""
    if programs_of(snapshot.system).linear:
        return _of_linear(snapshot, period, varied, value)
    unstable, late = None, None
    with contextlib.suppress(NoCycle):
        for part, seen in _stretches(snapshot, period, _PERIODS[:3], always=True):
            late = seen
            if part.loops > 1:
                break
            with contextlib.suppress(NoCycle):
                found, distance = settle(part, varied, value) if part.loops else (None, math.inf)
                if found and distance < _CLOSE and not found.floquet.unstable:
                    return found
                unstable = found or unstable
    if unstable:
        return unstable
    start = np.tile(initial_data(snapshot, None, None).start, (_SAMPLES, 1))
    guesses = [] if late is None else [late.mean(axis=0), *late[:-9:-1]]
    for x in [*guesses, start, 0 * start]:
        with contextlib.suppress(NoCycle):
            return _from_samples(snapshot, x, period, varied, value)
    raise NoCycle(f"No solution with the period {period:g} was found near the time course from the history.")


def _of_linear(snapshot: Snapshot, period: float, varied: Range | None, value: float) -> Reached:
    """There is only one, whatever the history does."""
    return _from_samples(snapshot, np.zeros((_SAMPLES, len(snapshot.system.states))), period, varied, value)


def _from_samples(snapshot: Snapshot, x: np.ndarray, period: float, varied: Range | None, value: float) -> Reached:
    problem, mesh = BoundaryValueProblem(snapshot, x, period, varied), Mesh.even(2 * _PIECES if x.any() else _PIECES)
    phases = np.arange(_SAMPLES) / _SAMPLES
    y = np.column_stack([np.interp(mesh.times, phases, column, period=1) for column in problem.profile(x).T])
    solution = solve(problem, Orbit(mesh, y, math.log(period), value))
    return Reached(problem, solution, floquet(solution.residual, problem.trivial))


def _stretches(
    snapshot: Snapshot, period: float, lengths: tuple[int, ...], always: bool = False
) -> Iterator[tuple[RepeatingPart, np.ndarray]]:
    """Ends of time courses that repeat, with x[period, sample, state]. `always` adds the others, with 0 loops."""
    initial = initial_data(snapshot, None, None)
    lags = math.ceil(snapshot.moments()[0, :, 0].max(initial=0.0) / period / 4) or 1
    for length in lengths:
        end = length * lags
        run = course(initial, period * np.r_[0:_SEEN, end - _SEEN + np.arange(_SEEN * _SAMPLES) / _SAMPLES])
        absent = dying_out(run.y[:_SEEN], run.y[_SEEN:])
        late = run.y[_SEEN:] * ~absent
        marks = late / (np.maximum(np.ptp(late, axis=0), 1e-3 * np.abs(late).max(axis=0)) + 1e-300)
        found = [loops for loops, _ in repeats(marks.reshape(_SEEN, -1), _CLOSE)]
        for loops in found or [0] * always:
            knots = np.linspace(0, 1, _PIECES * loops + 1)
            part = RepeatingPart(initial, period * (end - loops), knots, period * loops, loops, absent)
            yield part, late.reshape(_SEEN, _SAMPLES, -1)

"""The extremes of the attractor along a parameter."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...models import Model
from ...models.inputs import input_times
from ..attractors.chaos_test import uneven
from ..attractors.drift import doubt_left_out, without_drift
from ..attractors.long_run import QUICK, LongRun
from ..attractors.outcome import Cause, Kind, Outcome
from ..simulation.initial_data import InitialData, initial_data
from ..support import arguments
from ..support.progress import Level, report
from ..support.result import Result, unique_columns
from ..support.threads import in_parallel
from .order import coarse_first

# The diagram shows irregular extremes as they are, so it needs no test for chaos.
_EFFORT = QUICK._replace(closeness=5e-4, chaos_turns=math.inf, most_turns=1000)
_MOST_PEAKS = 60
_NUDGE = 1e-3  # of each state's size
_LARGEST_SHOWN = 1e100
_NUDGED = (
    "At some values the history stays on an unstable solution, by a symmetry or an absent species. The diagram shows "
    "where a small disturbance leads instead."
)
_SAME_COURSE = 1e-9  # of the amplitude: only a symmetry keeps two states so alike
_VISIBLE = 1e-3  # of a state's size: a smaller amplitude does not show in a plot
_ELSEWHERE = 10  # times the nudge: extremes that move further are on another attractor
_REAL_TURN = 10  # times rtol: a smaller step between two extremes is the integrator's error


@dataclass(frozen=True, eq=False)
class OrbitDiagram(Result):
    """The extremes of each state on the attractor, at each of the `values` of the parameter at `path`.

    Rows are NaN where the run failed, for the reason in `problems`, and in a partial result where it is to come.
    So is the column of a state that nothing reads and that drifts.
    """

    path: str
    values: np.ndarray
    states: tuple[str, ...]
    low: np.ndarray  # [value, state]
    high: np.ndarray
    peaks: np.ndarray  # [value, state, k]: local maxima and minima, which show period doubling and chaos
    settled: np.ndarray  # [value]: false where the extremes were still changing, near a bifurcation or in chaos
    problems: dict[float, str]
    progress: float = 1.0

    def __repr__(self) -> str:
        sizes = np.nan_to_num(np.maximum(np.abs(self.low), np.abs(self.high)))
        swinging = self.values[(self.high - self.low > _VISIBLE * sizes).any(axis=1)]
        answer = f"oscillates at {len(swinging)} of {len(self.values)} values of {self._along(self.path)}"
        if len(swinging):
            answer += f", from {swinging.min():.6g} to {swinging.max():.6g}"
        return f"<OrbitDiagram: {answer}; {self.settled.sum()} settled, {len(self.problems)} failed>"

    def _columns(self) -> dict[str, Any]:
        ends = {"min": self.low, "max": self.high}
        pairs = ((f"{state}_{end}", table[:, j]) for j, state in enumerate(self.states) for end, table in ends.items())
        return unique_columns((self.path, self.values), *pairs, ("settled", self.settled))


class _Attractor(NamedTuple):
    peaks: np.ndarray  # [state, k]: the least and the greatest value, then local extremes, then NaN
    settled: bool


def orbit_diagram(model: Model, path: str, values: ArrayLike, duration: float | None = None) -> OrbitDiagram:
    """The extremes of what the model's history leads to, along a parameter.

    Parameters
    ----------
    model : Model
        It is left as it is.
    path : str
        The parameter, such as ``"beta"`` or ``"lag.mean"``.
    values : array_like
        Its values. The model is simulated from its history at each.
    duration : float, optional
        How long to simulate. By default until the extremes settle, for about a thousand turns at most.

    Returns
    -------
    OrbitDiagram
    """
    return collections.deque(unfold(model, path, values, duration), maxlen=1)[0]


def unfold(model: Model, path: str, values: ArrayLike, duration: float | None = None) -> Iterator[OrbitDiagram]:
    """Like `orbit_diagram`, yielding the result so far after each value, coarse values first."""
    (grid,) = (axis := arguments.axes(model, (path, values))).values()
    length = None if duration is None else arguments.number(duration, "duration", 1e-300)
    snapshot = without_drift(arguments.snapshot_of(model), axis)
    doubt_left_out(snapshot)
    if length is None and input_times(snapshot).last_switch:
        doubt("The orbit diagram shows what remains long after the last step, timed event or row of a measured input.")
    allowed, system = snapshot.allows(axis), snapshot.system

    def attempt(k: int) -> _Attractor | str:
        if not allowed[k]:
            return f"{path} cannot be {grid[k]:g}: the value is out of bounds, or the kernel is impossible."
        try:
            return _attractor(initial_data(snapshot.at({path: float(grid[k])})), length)
        except DelayDashError as error:
            return str(error)

    peaks = np.full((len(grid), len(system.model_states), 2 + _MOST_PEAKS), np.nan)
    settled, problems = np.zeros(len(grid), bool), {}
    order = sorted(range(len(grid)), key=coarse_first)
    for done, (k, found) in enumerate(zip(order, in_parallel(attempt, order), strict=True), 1):
        if isinstance(found, str):
            problems[float(grid[k])] = found
        else:
            peaks[k, list(system.places)], settled[k] = found
        if len(problems) == len(grid):
            raise DelayDashError(f"No value of {path} could be simulated. {found}")
        report(done / len(grid), Level.ANALYSIS)
        if done == len(grid) or done % (1 + len(grid) // 100) == 0:
            yield OrbitDiagram(
                path=path,
                values=grid,
                states=system.model_states,
                low=peaks[..., 0].copy(),
                high=peaks[..., 1].copy(),
                peaks=peaks[..., 2:].copy(),
                settled=settled.copy(),
                problems=dict(problems),
                progress=done / len(grid),
            )


def _attractor(initial: InitialData, duration: float | None) -> _Attractor:
    """What the history leads to; or what a small disturbance does, if the history stays on something unstable."""
    runs = LongRun(initial, _EFFORT)
    outcome = runs.outcome_after(duration) if duration else runs.outcome()
    if outcome.kind is Kind.UNBOUNDED and outcome.cause is not Cause.STOPPED:
        return _extremes(runs.with_section(Kind.UNBOUNDED))  # as far as it has come, and not settled
    found, sizes = _extremes(outcome), runs.run.sizes
    if outcome.equilibrium and runs.problem.deciding_root(outcome.equilibrium.states[0]).real < 0:
        return found
    if outcome.state is None and not _is_symmetric(outcome.y):
        return found
    sizes = np.where(sizes > 0, sizes, _NUDGE * sizes[sizes > 0].min() if sizes.any() else 1.0)
    runs = LongRun(replace(initial, start=initial.start + _NUDGE * uneven(sizes)), _EFFORT)
    other = runs.outcome_after(duration) if duration else runs.outcome()
    disturbed = _extremes(other)
    # The nudge also changes any conserved total a little, which is no reason to prefer its outcome.
    moved = np.abs(disturbed.peaks - found.peaks)[:, :2].max(axis=1) / sizes
    if moved.max() <= _ELSEWHERE * _NUDGE * len(sizes) and (other.kind is outcome.kind or other.is_returning):
        return found
    doubt(_NUDGED)
    return disturbed


def _is_symmetric(y: np.ndarray) -> bool:
    """Whether two states that move take the same course, apart from their units and origins."""
    rises = (y - y[0])[:: 1 + len(y) // 64]
    rises = np.abs(rises[:, rises.any(axis=0)])
    shapes = rises / rises.max(axis=0)
    return bool((np.abs(shapes[:, :, None] - shapes[:, None]).max(axis=0) < _SAME_COURSE).sum() > shapes.shape[1])


def _extremes(outcome: Outcome) -> _Attractor:
    """The extremes of an outcome, whose course has a point at each local one."""
    peaks = np.full((len(outcome.system.states), 2 + _MOST_PEAKS), np.nan)
    if outcome.state is not None:
        peaks[:, :2] = outcome.state[:, None]
        return _Attractor(peaks, True)
    if outcome.extremes is None or np.abs(outcome.extremes).max() > _LARGEST_SHOWN:
        stopped = outcome.cause in (Cause.STOPPED, Cause.TOO_MANY_STEPS)
        raise DelayDashError(
            outcome.message
            if stopped
            else f"The solution{' is' * (outcome.kind is Kind.UNDECIDED)} {outcome.description}."
        )
    peaks[:, :2] = outcome.extremes.T
    for row, y in zip(peaks, outcome.y.T, strict=True):
        rise = np.diff(y)
        turns = y[1:-1][np.sign(rise[:-1]) * np.sign(rise[1:]) < 0]
        # Where a state lies flat, the integrator's error makes it turn too.
        distinct = np.abs(np.diff(turns, prepend=np.inf)) > _REAL_TURN * _EFFORT.rtol * np.abs(turns)
        turns = turns[distinct & np.r_[distinct[1:], True][: len(turns)]][-_MOST_PEAKS:]
        row[2 : 2 + len(turns)] = turns
    return _Attractor(peaks, outcome.kind is Kind.CYCLE)

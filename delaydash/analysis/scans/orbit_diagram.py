"""The extremes of the attractor along a parameter."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...models import Model
from ..simulation.discontinuities import rhythm
from ..simulation.simulate import Trajectory, simulate
from ..simulation.timescales import leading_root, own_time_scale
from ..stability.root_locus import parameter_values
from ..support import arguments
from ..support.result import Result, unique_columns
from ..support.threads import in_parallel

_CYCLES = (60, 240, 960)  # lengths of the runs that are tried, in periods
_WINDOW = 20  # periods that are looked at, twice
_MOST_POINTS = 100_000
_MOST_PEAKS = 60
_NUDGE = 1e-3  # of each state's size
_RTOL = 1e-6


@dataclass(frozen=True, eq=False)
class OrbitDiagram(Result):
    """The extremes of each state on the attractor, at each of the `values` of the parameter at `path`.

    Rows are NaN where the run failed, for the reason in `problems`, and in a partial result where it is to come.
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
        swinging = self.values[(self.high - self.low > 1e-3 * sizes).any(axis=1)]
        answer = f"oscillates at {len(swinging)} of {len(self.values)} values of {self.path}"
        if len(swinging):
            answer += f", from {swinging.min():.6g} to {swinging.max():.6g}"
        return f"<OrbitDiagram: {answer}; {self.settled.sum()} settled, {len(self.problems)} failed>"

    def _columns(self) -> dict[str, Any]:
        ends = {"min": self.low, "max": self.high}
        pairs = ((f"{state}_{end}", table[:, j]) for j, state in enumerate(self.states) for end, table in ends.items())
        return unique_columns((self.path, self.values), *pairs, ("settled", self.settled))


class _Attractor(NamedTuple):
    peaks: list[np.ndarray]  # for each state, with the overall extremes first
    settled: bool

    @property
    def extremes(self) -> np.ndarray:
        """[state, low or high]"""
        return np.array([found[:2] for found in self.peaks])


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
        How long to simulate. By default until the extremes settle, for at most 960 periods.

    Returns
    -------
    OrbitDiagram
    """
    return collections.deque(unfold(model, path, values, duration), maxlen=1)[0]


def unfold(model: Model, path: str, values: ArrayLike, duration: float | None = None) -> Iterator[OrbitDiagram]:
    """Like `orbit_diagram`, yielding the result so far after each value, coarse values first."""
    states = arguments.snapshot_of(model).system.states
    model, grid = model.copy(), parameter_values(values, path)
    if not hasattr(model.parameter(path), "softbounds") or path in model._structural:
        raise DelayDashError(f"{path} cannot be varied gradually: it changes the model itself.")
    length = None if duration is None else arguments.number(duration, "duration", 1e-300)

    snapshot = arguments.snapshot_of(model)
    if length is None and rhythm(snapshot.system, snapshot.vector())[0]:
        doubt("The orbit diagram shows what remains long after the last step, timed event or row of a measured input.")

    def attempt(k: int) -> _Attractor | str:
        try:
            return _attractor(model.copy({path: float(grid[k])}), length)
        except ValueError as error:
            return str(error)

    peaks = np.full((len(grid), len(states), 2 + _MOST_PEAKS), np.nan)
    settled, problems = np.zeros(len(grid), bool), {}
    order = sorted(range(len(grid)), key=lambda k: -(k & -k or len(grid)))
    for done, (k, outcome) in enumerate(zip(order, in_parallel(attempt, order), strict=True), 1):
        if isinstance(outcome, str):
            problems[float(grid[k])] = outcome
        else:
            settled[k] = outcome.settled
            for j, found in enumerate(outcome.peaks):
                peaks[k, j, : len(found)] = found
        if len(problems) == len(grid):
            raise DelayDashError(f"No value of {path} could be simulated. {outcome}")
        if done == len(grid) or done % (1 + len(grid) // 100) == 0:
            low, high, local = peaks[..., 0].copy(), peaks[..., 1].copy(), peaks[..., 2:].copy()
            yield OrbitDiagram(path, grid, states, low, high, local, settled.copy(), dict(problems), done / len(grid))


class _Search(NamedTuple):
    model: Model
    duration: float | None
    period: float
    rest: np.ndarray | None  # an equilibrium that is known to attract
    sizes: np.ndarray  # [state]: early in the run; they tell what is small in the state's own units
    quiet: float  # when the last step, timed event or row of a table has passed


def _attractor(model: Model, duration: float | None) -> _Attractor:
    snapshot = arguments.snapshot_of(model)
    lag = float(snapshot.moments()[0, :, 0].max(initial=0.0))
    roots = leading_root(model)
    if roots and 0 < abs(roots.rightmost) < math.inf:
        period = max(2 * math.pi / abs(roots.rightmost), lag)
    else:
        period = 4 * lag or 2 * math.pi * (own_time_scale(model) or 1.0)
    quiet, beat = rhythm(snapshot.system, snapshot.vector())
    period = max(period, beat)
    rest = roots.equilibrium if roots and roots.stable and not roots.neutral else None
    early = simulate(model, np.linspace(0, min(3 * period, duration or math.inf), 61), rtol=_RTOL).y
    search = _Search(model, duration, period, rest, np.abs(early).max(axis=0), quiet)
    found = _follow(search, None)
    if rest is not None and (found.extremes == rest[:, None]).all():
        return found

    # A history with an exact symmetry or an absent species can stay on what any real disturbance would leave.
    sizes = np.maximum(search.sizes, np.abs(found.extremes).max(axis=1))
    if not (_rests(found, sizes) or _is_symmetric(early)):
        return found
    sizes = np.where(sizes > 0, sizes, _NUDGE * sizes[sizes > 0].min() if sizes.any() else 1.0)
    uneven = 1 + np.sqrt(np.arange(1, len(sizes) + 1) * 2.1) % 1
    disturbed = _follow(search._replace(sizes=sizes), model.initial_state() + _NUDGE * uneven * sizes)
    # The nudge also changes any conserved total a little, which is no reason to prefer its outcome.
    moved = np.abs(disturbed.extremes - found.extremes).max(axis=1) / sizes
    same = moved.max() <= 10 * _NUDGE * len(sizes) and _rests(disturbed, sizes) == _rests(found, sizes)
    return found if same and disturbed.settled else disturbed


def _rests(found: _Attractor, sizes: np.ndarray) -> bool:
    return bool((np.ptp(found.extremes, axis=1) <= 100 * _RTOL * sizes).all())


def _is_symmetric(y: np.ndarray) -> bool:
    """Whether two states that move take the same course, apart from their units and origins."""
    rises = (y - y[0])[:, np.ptp(y, axis=0) > 0]
    shapes = np.abs(rises) / np.abs(rises).max(axis=0)
    return bool((np.abs(shapes[:, :, None] - shapes[:, None]).max(axis=0) < 1e-9).sum() > shapes.shape[1])


def _follow(search: _Search, start: np.ndarray | None) -> _Attractor:
    model, duration, period, rest, sizes, quiet = search
    for end in [duration] if duration else [quiet + cycles * period for cycles in _CYCLES]:
        window = min(_WINDOW * period, end / 4) if duration else _WINDOW * period
        run = simulate(model, end - window * np.arange(2, -1, -1), start=start, rtol=_RTOL, refine=_MOST_POINTS)
        if np.abs(run.y).max() > 1e100:
            raise DelayDashError("The solution grows without bound.")
        earlier, later = (_turning_points(run, half) for half in (run.t <= end - window, run.t >= end - window))
        before, after = earlier.extremes, later.extremes
        swing, size = np.ptp(after, axis=1), np.abs(after).max(axis=1)
        if rest is not None and (swing <= np.ptp(before, axis=1) + _RTOL * size).all():
            close = np.abs(after - rest[:, None]).max(axis=1) <= 1e-3 * np.where(rest == 0, 1e-3 * sizes, np.abs(rest))
            if close.all():
                return _Attractor([np.array([value, value]) for value in rest], True)
        if (np.abs(after - before).max(axis=1) <= 5e-4 * swing + 1e-7 * size + 1e-10 * sizes).all():
            return later._replace(settled=True)
    return later


def _turning_points(run: Trajectory, part: np.ndarray) -> _Attractor:
    """The least and greatest values, then the last local extremes. A refined run has a point at each of those."""
    assert run.joined is not None
    peaks, joined = [], run.joined[part]
    for y in run.y[part].T:
        rise = np.diff(y)
        turns = y[1:-1][(np.sign(rise[:-1]) * np.sign(rise[1:]) < 0) & joined[1:-1] & joined[2:]]
        # Where a state lies flat, the integrator's error makes it turn too.
        distinct = np.abs(np.diff(turns, prepend=np.inf)) > 10 * _RTOL * np.abs(turns)
        peaks.append(np.r_[y.min(), y.max(), turns[distinct & np.r_[distinct[1:], True][: len(turns)]][-_MOST_PEAKS:]])
    return _Attractor(peaks, False)

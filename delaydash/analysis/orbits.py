"""The extremes of the attractor along a parameter."""

from __future__ import annotations

import collections
import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..models import Model
from . import inputs
from .budget import OutOfTime
from .loci import parameter_values
from .result import Result, unique_columns
from .simulate import simulate
from .spectrum import spectrum
from .threads import in_parallel

_CYCLES = (60, 240, 960)  # lengths of the runs that are tried, in periods
_WINDOW = 20  # periods that are looked at, twice
_PER_CYCLE = 60  # samples
_MOST_PEAKS = 60


@dataclass(frozen=True, eq=False)
class OrbitDiagram(Result):
    """Rows are NaN where the run failed, for the reason in `problems`, and in a partial result where it is to come."""

    path: str
    values: np.ndarray
    states: tuple[str, ...]
    low: np.ndarray  # [value, state]
    high: np.ndarray
    peaks: np.ndarray  # [value, state, k]: local maxima and minima, which show period doubling and chaos
    settled: np.ndarray  # [value]: false where the extremes were still changing, near a bifurcation or in chaos
    problems: dict[float, str]
    progress: float = 1.0

    def _columns(self) -> dict[str, Any]:
        ends = {"min": self.low, "max": self.high}
        pairs = ((f"{state}_{end}", table[:, j]) for j, state in enumerate(self.states) for end, table in ends.items())
        return unique_columns((self.path, self.values), *pairs, ("settled", self.settled))


class _Attractor(NamedTuple):
    peaks: list[np.ndarray]  # for each state, with the overall extremes first
    settled: bool


def orbit_diagram(model: Model, path: str, values: ArrayLike, duration: float | None = None) -> OrbitDiagram:
    """Simulate from the model's history at each value, for `duration` or until the extremes settle."""
    return collections.deque(unfold(model, path, values, duration), maxlen=1)[0]


def unfold(model: Model, path: str, values: ArrayLike, duration: float | None = None) -> Iterator[OrbitDiagram]:
    """Like `orbit_diagram`, yielding the result so far after each value, coarse values first."""
    states = inputs.snapshot_of(model).system.states
    model, grid = model.copy(), parameter_values(values, path)
    if not hasattr(model.parameter(path), "softbounds") or path in model._structural:
        raise DelayDashError(f"{path} cannot be varied gradually: it changes the model itself.")
    length = None if duration is None else inputs.number(duration, "duration", 1e-300)

    def attempt(k: int) -> _Attractor | str:
        try:
            return _attractor(model.copy({path: float(grid[k])}), length)
        except OutOfTime:
            raise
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


def _attractor(model: Model, duration: float | None) -> _Attractor:
    lag = max((model.get(f"{name}.mean") for name in model.kernel_names), default=0.0)
    period, rest, start = 4 * lag or 2 * math.pi, None, None
    with contextlib.suppress(DelayDashError):
        roots = spectrum(model, count=1)
        if 0 < abs(roots.rightmost) < math.inf:
            period = max(2 * math.pi / abs(roots.rightmost), lag)
        if roots.stable and not roots.neutral:
            rest = roots.equilibrium
        elif np.array_equal(model.initial_state(), roots.equilibrium):
            start = roots.equilibrium + 0.01 * np.where(roots.equilibrium == 0, 1.0, roots.equilibrium)
    for end in [duration] if duration else [cycles * period for cycles in _CYCLES]:
        window = min(_WINDOW * period, end / 4) if duration else _WINDOW * period
        times = np.linspace(end - 2 * window, end, 2 * _WINDOW * _PER_CYCLE)
        y = simulate(model, times, start=start, rtol=1e-6).y
        if np.abs(y).max() > 1e100:
            raise DelayDashError("The solution grows without bound.")
        earlier, later = ([_turning_points(column) for column in half.T] for half in np.split(y, 2))
        before, after = (np.array([found[:2] for found in half]) for half in (earlier, later))
        swing, size = np.ptp(after, axis=1), np.abs(after).max(axis=1)
        if rest is not None and (swing < np.ptp(before, axis=1)).all():
            close = np.abs(after - rest[:, None]).max(axis=1) <= 1e-3 * np.where(rest == 0, 1e-3, np.abs(rest))
            if close.all():
                return _Attractor([np.array([value, value]) for value in rest], True)
        if (np.abs(after - before).max(axis=1) <= 5e-4 * swing + 1e-7 * size + 1e-12 * size.max()).all():
            return _Attractor(later, True)
    return _Attractor(later, False)


def _turning_points(y: np.ndarray) -> np.ndarray:
    """The least and greatest value, then the last local extremes, each from a parabola through three samples."""
    rise = np.diff(y)
    at = np.flatnonzero(rise[:-1] * rise[1:] < 0)
    local = y[at + 1] - (rise[at] + rise[at + 1]) ** 2 / (8 * (rise[at + 1] - rise[at]))
    if y.min() > 0:
        local = np.maximum(local, 0.5 * y[at + 1])  # a parabola overshoots a trough that is flat next to zero
    return np.r_[
        min(y.min(), local.min(initial=np.inf)), max(y.max(), local.max(initial=-np.inf)), local[-_MOST_PEAKS:]
    ]

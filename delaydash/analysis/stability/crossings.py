"""Where roots cross the imaginary axis along one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models.equilibria import steady
from ..attractors.basins import INTERLEAVED
from ..attractors.destination import destination
from ..attractors.equilibrium import why_none
from ..equilibria.labels import region_names
from .base import Crossing, Crossings, Region
from .normal_form import NormalForm, normal_form
from .parameter_scan import IMPOSSIBLE, ParameterScan
from .root_crossings import MOST_JUMPS, Event, Resolution, locate

_INTERVALS = 48  # of the first survey. A feature of the equations that is narrower than one can be missed
_OFF_ROUND = 0.0137  # of a step. Bifurcations lie at round values, and on one the equilibrium has half its digits
_MANY_STATES = 12  # beyond which a point is so dear that the survey is coarser
_EXCHANGE_ERROR = 1e-7  # relative: a double root of the equations is found to half the digits
_NEXT_TO_END = 1e-3  # of the range: so near to where an equilibrium escapes, a root may fade below rounding
_SAME_PLACE = 1e-7  # of the range: a few of the shortest intervals
_ASIDE = 1e-5  # of the range: so far from a double zero, its roots have grown tenfold
_SLIVER = 1e-9  # of the range: a narrower region is not named


@dataclass(frozen=True)
class RootCrossing(Crossing):
    _scan: ParameterScan = field(repr=False, compare=False)

    @property
    def criticality(self) -> str | None:
        return self._normal_form.criticality[0] if self.omega else None

    @property
    def lyapunov(self) -> float:
        return float(self._normal_form.coefficient[0].real) / self.omega if self.omega else math.nan

    def amplitude(self, value: ArrayLike) -> np.ndarray:
        if self.criticality in (None, "degenerate"):
            return super().amplitude(value)
        form, offset = self._normal_form, np.asarray(value, float)[..., None] - self.value
        with np.errstate(invalid="ignore"):
            halves = 2 * np.abs(form.eigenvector[0]) * np.sqrt(-self._speed * offset / form.coefficient[0].real)
        return self._scan.snapshot.system.widened(halves)

    @lazy
    def equilibrium(self) -> np.ndarray:
        return self._scan.snapshot.system.widened(self._scan.at(np.array([self.value + 0j])).states[0].copy())

    @lazy
    def _normal_form(self) -> NormalForm:
        return normal_form(self._scan, np.array([self.value + 0j]), np.array([self.omega]))

    @lazy
    def _speed(self) -> float:
        """The derivative of the crossing root's real part by the parameter."""
        values = self.value + (1e-6 * abs(self.value) or 1e-9) * np.array([-1.0, 0.0, 1.0])
        sample = self._scan.at(values + 0j)
        index = np.flatnonzero(sample.valid)
        roots = sample.track(index, np.full(len(index), 1j * self.omega))
        return float((roots[-1] - roots[0]).real / (values[index[-1]] - values[index[0]]))


def root_crossings(scan: ParameterScan, low: float, high: float) -> Crossings:
    """All crossings in the range, each placed to nearly the last digit."""
    intervals = _INTERVALS if scan.size <= _MANY_STATES else _INTERVALS // 4
    return find_crossings(scan, _grid(low, high, intervals), Resolution(interval=2e-8, fold=1e-10, end=1e-5))


def _grid(low: float, high: float, intervals: int) -> np.ndarray:
    """Values in even steps, and in geometric ones towards 0, where a wide range hides its small scales."""
    grid = np.linspace(low, high, intervals + 1)
    step = (high - low) / intervals
    grid[1:-1] += _OFF_ROUND * step
    small = 4 * step * 1.5 ** -np.arange(float(intervals) / 2)
    extra = np.r_[small, -small]
    extra = extra[(extra > low) & (extra < high)]
    return np.unique(np.r_[grid, extra[np.abs(extra[:, None] - grid).min(axis=1) > 1e-3 * np.abs(extra)]])


def find_crossings(scan: ParameterScan, values: np.ndarray, resolution: Resolution) -> Crossings:
    """The crossings between the first and last of these ascending values, from a survey that starts on them."""
    low, high, grid = values[0], values[-1], values + 0j
    events = sorted(locate(scan, grid[:-1], grid[1:], resolution), key=lambda event: event.point.real)
    events = _without_escapes(scan, _without_repeats(events, low, high), high - low)
    events = _with_double_zeros_joined(scan, events, high - low)
    if not events:
        _require_equilibrium(scan, grid)
    if sum(event.kind == "jump" for event in events) > MOST_JUMPS:
        doubt(INTERLEAVED)
    slack = 1e-12 * max(abs(low), abs(high))
    result = Crossings(
        RootCrossing(
            value=e.point.real,
            omega=e.omega,
            direction=e.direction,
            kind=e.kind,
            unstable_before=e.before,
            unstable_after=e.after,
            _scan=scan,
        )
        for e in events
        if e.kind not in ("end", "jump") and low - slack <= e.point.real <= high + slack
    )
    result.path, result.ends = scan.paths[0], tuple(e.point.real for e in events if e.kind == "end")
    result.regions = _regions(scan, [e for e in events if e.changes_equilibrium], low, high)
    return result


def _without_repeats(events: list[Event], low: float, high: float) -> list[Event]:
    """The events without repeats of an exchange of stability or a fold.

    One that lies on a surveyed point is found from the intervals on both sides of it. The repeat has equal counts
    before and after, and so has one on an end of the range that changes nothing inside it.
    """
    kept: list[Event] = []
    for event in events:
        if event.kind in ("real", "fold") and event.changes_equilibrium and event.before == event.after:
            others = [e.point.real for e in events if e.kind == event.kind and (e.before != e.after or e in kept)]
            if _is_among(event.point.real, [low, high, *others], high - low):
                continue
        kept.append(event)
    return kept


def _is_among(value: float, others: ArrayLike, width: float) -> bool:
    """Whether a value is one of the others, to the precision with which an exchange is placed in such a range."""
    return bool((np.abs(np.subtract(others, value)) <= _EXCHANGE_ERROR * abs(value) + 1e-12 * width).any())


def _without_escapes(scan: ParameterScan, events: list[Event], width: float) -> list[Event]:
    """The events without false real crossings next to where the equilibrium escapes to infinity.

    A root shrinks below rounding there, but the determinant keeps its sign.
    """
    ends = np.array([event.point.real for event in events if event.kind == "end"])

    def only_fades(event: Event) -> bool:
        gap = np.abs(ends - event.point.real).min(initial=np.inf)
        if event.kind != "real" or (event.after - event.before) % 2 == 0 or gap > _NEXT_TO_END * width:
            return False
        signs = scan.at(event.point + np.array([-gap, gap]) / 2).solved.determinants[:, 1]
        return bool(signs.prod() > 0)

    return [event for event in events if not only_fades(event)]


def _with_double_zeros_joined(scan: ParameterScan, events: list[Event], width: float) -> list[Event]:
    """The events with a single real crossing at each Takens–Bogdanov point, where two roots meet at 0.

    Their real parts are below rounding next to it, which looks like a Hopf point with a tiny frequency.
    """
    kept: list[Event] = []
    for event in events:
        if kept and {kept[-1].kind, event.kind} == {"hopf", "real"}:
            hopf, real = (event, kept[-1]) if event.omega else (kept[-1], event)
            if abs(hopf.point - real.point) < _SAME_PLACE * width and not _keeps_its_frequency(scan, hopf, width):
                before, after = (real.before, hopf.after) if real.after == hopf.before else (hopf.before, real.after)
                kept[-1] = real._replace(before=before, after=after, direction=1 if after > before else -1)
                continue
        kept.append(event)
    return kept


def _keeps_its_frequency(scan: ParameterScan, hopf: Event, width: float) -> bool:
    """Whether a root lies near the Hopf point's own on both sides of it, as it does at a zero-Hopf point."""
    sample = scan.at(hopf.point + _ASIDE * width * np.array([-1.0, 1.0]))
    index = np.flatnonzero(sample.valid)
    roots = sample.track(index, np.full(len(index), 1j * hopf.omega))
    return bool((np.abs(roots - 1j * hopf.omega) < hopf.omega / 2).all())


def _regions(scan: ParameterScan, changes: list[Event], low: float, high: float) -> tuple[Region, ...]:
    """The named parts of the range between the points at which the history's equilibrium changes."""
    if not changes:
        return ()
    cuts = np.array([low, *(event.point.real for event in changes), high])
    valid = np.array([changes[0].before, *(event.after for event in changes)]) >= 0
    valid &= np.diff(cuts) > _SLIVER * (high - low)  # next to a rate of 0, no time course is long enough to tell
    lows, highs = cuts[:-1][valid], cuts[1:][valid]
    if len(lows) < 2:
        return ()
    names = region_names(scan.snapshot.system.states, scan.at((lows + highs) / 2 + 0j).equilibria)
    return tuple(Region(*each) for each in zip(lows.tolist(), highs.tolist(), names, strict=True) if each[2])


def _require_equilibrium(scan: ParameterScan, grid: np.ndarray) -> None:
    """Refuse a range with no equilibrium anywhere: an empty list must mean that nothing crosses."""
    sample = scan.at(grid)
    if sample.valid.any():
        return
    span = f"For every {scan.paths[0]} from {grid[0].real:g} to {grid[-1].real:g}"
    if (sample.outcomes == IMPOSSIBLE).all():
        raise DelayDashError(f"{span}, the value is out of bounds or the kernel is impossible.")
    first = int((sample.outcomes != IMPOSSIBLE).argmax())
    row = min(first, len(sample.vectors) - 1)
    if scan.basins and np.isnan(sample.states[row, 0]):
        reason: DelayDashError = why_none(destination(scan.snapshot.at({scan.paths[0]: grid[first].real})))
    else:
        reason = steady.refusal(scan.snapshot, sample.vectors[row], sample.solved.take([row]))
    raise type(reason)(f"{span}, there is no equilibrium to analyse. {reason}")

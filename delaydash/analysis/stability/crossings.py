"""Where roots cross the imaginary axis along one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...models.equilibria import steady
from ..attractors.equilibrium import why_none
from ..attractors.long_run import destination
from ..equilibria.labels import region_names
from ..simulation.forcing import is_periodic
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result
from .normal_form import NormalForm, normal_form
from .parameter_scan import IMPOSSIBLE, ParameterScan
from .root_crossings import Event, Resolution, locate


@dataclass(frozen=True)
class Crossing:
    value: float
    omega: float  # 0 for a real root
    direction: int  # +1 where the root moves right as the parameter grows
    kind: str  # "hopf"; "real"; or "fold", where the equilibrium ends
    unstable_before: int  # unstable roots just below the value; -1 where there is no equilibrium
    unstable_after: int
    _family: ParameterScan = field(repr=False, compare=False)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.omega if self.omega else math.inf

    @property
    def criticality(self) -> str | None:
        """At a Hopf point "supercritical", "subcritical" or "degenerate"; None elsewhere."""
        return self._normal_form.criticality[0] if self.omega else None

    @property
    def lyapunov(self) -> float:
        """The first Lyapunov coefficient, for an eigenvector of length 1. Negative is supercritical."""
        return float(self._normal_form.coefficient[0].real) / self.omega if self.omega else math.nan

    def amplitude(self, value: ArrayLike) -> np.ndarray:
        """[..., state]: half the swing of the small cycle at these parameter values, to leading order.

        NaN on the side where there is none. A subcritical point's cycle is unstable.
        """
        offset = np.asarray(value, float)[..., None] - self.value
        if self.criticality in (None, "degenerate"):
            return offset * np.full(self._family.size, np.nan)
        form = self._normal_form
        with np.errstate(invalid="ignore"):
            return 2 * np.abs(form.eigenvector[0]) * np.sqrt(-self._speed * offset / form.coefficient[0].real)

    @lazy
    def equilibrium(self) -> np.ndarray:
        return self._family.at(np.array([self.value + 0j])).states[0].copy()

    @lazy
    def _normal_form(self) -> NormalForm:
        return normal_form(self._family, np.array([self.value + 0j]), np.array([self.omega]))

    @lazy
    def _speed(self) -> float:
        """d Re λ / d value."""
        values = self.value + (1e-6 * abs(self.value) or 1e-9) * np.array([-1.0, 0.0, 1.0])
        sample = self._family.at(values + 0j)
        index = np.flatnonzero(sample.valid)
        roots = sample.track(index, np.full(len(index), 1j * self.omega))
        return float((roots[-1] - roots[0]).real / (values[index[-1]] - values[index[0]]))


class Region(NamedTuple):
    low: float
    high: float
    name: str  # of the equilibrium that the history leads to, such as "V = 0"


class Crossings(list[Crossing], Result):
    """The crossings, ascending. `ends` lists where the equilibrium or the kernel stops existing, folds aside.

    `regions` says which equilibrium holds where, if the history leads to more than one.
    """

    path: str
    ends: tuple[float, ...]
    regions: tuple[Region, ...]

    def __repr__(self) -> str:
        shown = [f"{each.kind} at {each.value:.6g}" for each in self[:4]] + ["…"] * (len(self) > 4)
        regions = f"; the history leads to {len(self.regions)} equilibria, see .regions" * bool(self.regions)
        return f"<Crossings: {', '.join(shown) or 'none'}; {len(self)} along {self.path}{regions}>"

    def _columns(self) -> dict[str, Any]:
        names = ("value", "omega", "direction", "kind", "period", "criticality", "unstable_before", "unstable_after")
        return {name: [getattr(crossing, name) for crossing in self] for name in names}


def crossings(model: Model, path: str, low: float, high: float, *, period: float | None = None) -> Crossings:
    """Every value of a parameter at which a root crosses the imaginary axis.

    For a periodically forced model they are the values at which a multiplier crosses the unit circle, of the kinds
    "doubling", "torus", "real" and "fold". Each then has that `multiplier` too.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    low, high : float
        Its range.
    period : float, optional
        The forcing's period, if it is not found, or a multiple of it.

    Returns
    -------
    Crossings
        A list, ascending. Each entry has a `value`, `kind`, `omega`, `direction` and `criticality`.
    """
    if period is not None or is_periodic(arguments.snapshot_of(model)):
        from ..forced.crossings import forced_crossings  # which builds on this module

        return _copied(forced_crossings(model, path, low, high, period))
    family = ParameterScan(model, path)
    low, high = arguments.number(low, "The lower end"), arguments.number(high, "The upper end")
    if low >= high:
        raise DelayDashError(f"The range of {path} must ascend, but runs from {low:g} to {high:g}.")
    if family.stepped[0]:
        raise DelayDashError(f"{path} takes whole numbers only, so no root crosses gradually. Use return_times.")

    def compute() -> Crossings:
        return find_crossings(family, _grid(low, high, 48 if family.size <= 12 else 12), Resolution(2e-8, 1e-10, 1e-5))

    return _copied(CACHE.fetch(("crossings", family.key, low, high), compute, family.snapshot.nbytes))


def _copied(found: Crossings) -> Crossings:
    """The caller may change a list."""
    result = Crossings(found)
    vars(result).update(vars(found))
    return result


def _grid(low: float, high: float, intervals: int) -> np.ndarray:
    """Even steps, and geometric ones towards 0, where a wide range hides its small scales."""
    grid = np.linspace(low, high, intervals + 1)
    step = (high - low) / intervals
    small = 4 * step * 1.5 ** -np.arange(float(intervals) / 2)
    extra = np.r_[small, -small]
    extra = extra[(extra > low) & (extra < high)]
    return np.unique(np.r_[grid, extra[np.abs(extra[:, None] - grid).min(axis=1) > 1e-3 * np.abs(extra)]])


def find_crossings(family: ParameterScan, values: np.ndarray, resolution: Resolution) -> Crossings:
    low, high, grid = values[0], values[-1], values + 0j
    events = sorted(locate(family, grid[:-1], grid[1:], resolution), key=lambda event: event.point.real)
    events = _without_escapes(family, _without_repeats(events, low, high), high - low)
    if not events:
        _require_equilibrium(family, grid)
    slack = 1e-12 * max(abs(low), abs(high))
    result = Crossings(
        Crossing(e.point.real, e.omega, e.direction, e.kind, e.before, e.after, family)
        for e in events
        if e.kind not in ("end", "jump") and low - slack <= e.point.real <= high + slack
    )
    result.path, result.ends = family.paths[0], tuple(e.point.real for e in events if e.kind == "end")
    result.regions = _regions(family, [e for e in events if e.switch], low, high)
    return result


def _without_repeats(events: list[Event], low: float, high: float) -> list[Event]:
    """An exchange on a surveyed point is met from both sides, and one on an end of the range is not passed."""
    kept: list[Event] = []
    for event in events:
        value = event.point.real
        if event.kind == "real" and event.switch and event.before == event.after:
            others = [e.point.real for e in events if e.kind == "real" and (e.before != e.after or e in kept)]
            if any(abs(value - other) <= 1e-7 * abs(value) + 1e-12 * (high - low) for other in [low, high, *others]):
                continue
        kept.append(event)
    return kept


def _without_escapes(family: ParameterScan, events: list[Event], width: float) -> list[Event]:
    """As an equilibrium escapes to infinity, a root may shrink below rounding. The determinant then keeps its sign."""
    ends = np.array([event.point.real for event in events if event.kind == "end"])

    def only_fades(event: Event) -> bool:
        gap = np.abs(ends - event.point.real).min(initial=np.inf)
        if event.kind != "real" or (event.after - event.before) % 2 == 0 or gap > 1e-3 * width:
            return False
        signs = family.at(event.point + np.array([-gap, gap]) / 2).solved.determinants[:, 1]
        return bool(signs.prod() > 0)

    return [event for event in events if not only_fades(event)]


def _regions(family: ParameterScan, switches: list[Event], low: float, high: float) -> tuple[Region, ...]:
    if not switches:
        return ()
    cuts = np.array([low, *(event.point.real for event in switches), high])
    valid = np.array([switches[0].before, *(event.after for event in switches)]) >= 0
    valid &= np.diff(cuts) > 1e-9 * (high - low)  # next to a rate of 0, no time course is long enough to tell
    lows, highs = cuts[:-1][valid], cuts[1:][valid]
    if len(lows) < 2:
        return ()
    names = region_names(family.snapshot.system.states, family.at((lows + highs) / 2 + 0j).equilibria)
    return tuple(Region(*each) for each in zip(lows.tolist(), highs.tolist(), names, strict=True) if each[2])


def _require_equilibrium(family: ParameterScan, grid: np.ndarray) -> None:
    """An empty list must mean that nothing crosses, not that there was nothing to look at."""
    sample = family.at(grid)
    if sample.valid.any():
        return
    span = f"For every {family.paths[0]} from {grid[0].real:g} to {grid[-1].real:g}"
    if (sample.outcomes == IMPOSSIBLE).all():
        raise DelayDashError(f"{span}, the value is out of bounds or the kernel is impossible.")
    first = int((sample.outcomes != IMPOSSIBLE).argmax())
    row = min(first, len(sample.vectors) - 1)
    if family.basins and np.isnan(sample.states[row, 0]):
        reason: DelayDashError = why_none(destination(family.snapshot.at({family.paths[0]: grid[first].real})))
    else:
        reason = steady.refusal(family.snapshot, sample.vectors[row], sample.solved.take([row]))
    raise type(reason)(f"{span}, there is no equilibrium to analyse. {reason}")

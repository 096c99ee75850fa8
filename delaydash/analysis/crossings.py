"""Where roots cross the imaginary axis along one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..lazy import lazy
from ..models import Model, steady
from . import inputs
from .cache import RESULTS
from .family import IMPOSSIBLE, Family
from .hopf import NormalForm, normal_form
from .result import Result
from .segments import Resolution, locate


@dataclass(frozen=True)
class Crossing:
    value: float
    omega: float  # 0 for a real root
    direction: int  # +1 where the root moves right as the parameter grows
    kind: str  # "hopf"; "real"; or "fold", where the equilibrium ends
    unstable_before: int  # unstable roots just below the value; -1 where there is no equilibrium
    unstable_after: int
    _family: Family = field(repr=False, compare=False)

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


class Crossings(list[Crossing], Result):
    """The crossings, ascending. `ends` lists where the equilibrium or the kernel stops existing, folds aside."""

    path: str
    ends: tuple[float, ...]

    def _columns(self) -> dict[str, Any]:
        names = ("value", "omega", "direction", "kind", "period", "criticality", "unstable_before", "unstable_after")
        return {name: [getattr(crossing, name) for crossing in self] for name in names}


def crossings(model: Model, path: str, low: float, high: float) -> Crossings:
    """Every value of a parameter from low to high at which a root crosses the imaginary axis."""
    family = Family(model, path)
    low, high = inputs.number(low, "The lower end"), inputs.number(high, "The upper end")
    if low >= high:
        raise DelayDashError(f"The range of {path} must ascend, but runs from {low:g} to {high:g}.")
    if family.stepped[0]:
        raise DelayDashError(f"{path} takes whole numbers only, so no root crosses gradually. Use return_times.")

    def compute() -> Crossings:
        return find_crossings(family, _grid(low, high, 48 if family.size <= 12 else 12), Resolution(2e-8, 1e-10, 1e-5))

    found = RESULTS.fetch(("crossings", family.key, low, high), compute, family.snapshot.nbytes)
    result = Crossings(found)  # the caller may change a list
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


def find_crossings(family: Family, values: np.ndarray, resolution: Resolution) -> Crossings:
    low, high, grid = values[0], values[-1], values + 0j
    events = sorted(locate(family, grid[:-1], grid[1:], resolution), key=lambda event: event.point.real)
    if not events:
        _require_equilibrium(family, grid)
    slack = 1e-12 * max(abs(low), abs(high))
    result = Crossings(
        Crossing(e.point.real, e.omega, e.direction, e.kind, e.before, e.after, family)
        for e in events
        if e.kind != "end" and low - slack <= e.point.real <= high + slack
    )
    result.path, result.ends = family.paths[0], tuple(e.point.real for e in events if e.kind == "end")
    return result


def _require_equilibrium(family: Family, grid: np.ndarray) -> None:
    """An empty list must mean that nothing crosses, not that there was nothing to look at."""
    sample = family.at(grid)
    if sample.valid.any():
        return
    span = f"For every {family.paths[0]} from {grid[0].real:g} to {grid[-1].real:g}"
    if (sample.outcomes == IMPOSSIBLE).all():
        raise DelayDashError(f"{span}, the value is out of bounds or the kernel is impossible.")
    vector = sample.vectors[min(int((sample.outcomes != IMPOSSIBLE).argmax()), len(sample.vectors) - 1)]
    reason = steady.refusal(family.snapshot, vector, steady.solve(family.snapshot, vector[None]))
    raise type(reason)(f"{span}, there is no equilibrium to analyse. {reason}")

"""Which parameters move the deciding root most."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DelayDashError
from ...models import Model
from ...models.equilibria import steady
from ...parameters import Count
from ..stability.parameter_scan import ParameterScan
from ..stability.spectrum import Spectrum, spectrum
from ..support.arguments import snapshot_of
from ..support.result import Result


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """Parameters by the size of their effect, the largest first."""

    paths: tuple[str, ...]
    values: np.ndarray
    derivative: np.ndarray  # of the deciding root, complex
    effect: np.ndarray  # |value| × d Re λ / d value: a rise of 1% moves Re λ by a hundredth of this

    def __repr__(self) -> str:
        shown = [f"{path} {effect:+.3g}" for path, effect in zip(self.paths[:3], self.effect, strict=False)]
        return f"<Sensitivity: {', '.join(shown) or 'no parameters'}; the largest of {len(self.paths)} effects>"

    def _columns(self) -> dict[str, Any]:
        slopes = {"real_derivative": self.derivative.real, "imag_derivative": self.derivative.imag}
        return {"parameter": self.paths, "value": self.values, "effect": self.effect, **slopes}


def sensitivity(model: Model) -> Sensitivity:
    """Derivatives of the deciding root, including what a parameter does by moving the equilibrium.

    They are central differences of the exact root, one-sided at a bound. Whole-number parameters are left out.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Sensitivity
        With `paths`, the largest `effect` first, and each one's `derivative`.
    """
    steady.require_autonomous(snapshot_of(model).system)
    roots = spectrum(model, count=1)
    fixed = {*model._structural, *model.noise_parameters}
    paths = [p for p in model.parameter_paths() if p not in fixed and not isinstance(model.parameter(p), Count)]
    values = np.array([model.get(path) for path in paths], float)
    derivative = np.full(len(paths), complex(np.nan, np.nan))
    for k, path in enumerate(paths):
        derivative[k] = _derivative(ParameterScan(model, path), values[k], roots)
    effect = np.abs(values) * derivative.real
    order = np.argsort(-np.abs(effect), kind="stable")
    return Sensitivity(tuple(paths[k] for k in order), values[order], derivative[order], effect[order])


def _derivative(family: ParameterScan, value: float, roots: Spectrum) -> complex:
    """A parameter at 0 has no size of its own, so its step is the one that moves the root by a small share."""
    family.at(np.array([value + 0j]))  # the equilibrium is followed from here
    step = 1e-5 * abs(value) or 1e-7
    first = slope = _quotient(family, value, step, roots)
    size = abs(roots.rightmost) or np.abs(roots.roots).max(initial=0.0)
    if value or not 0 < size < np.inf:
        return slope
    for _ in range(12):
        moved = abs(slope) * step / size
        if 1e-8 < moved < 2e-7:
            return slope
        step *= 1e-6 if np.isnan(moved) else 5e-8 / np.clip(moved, 1e-13, 1e-2)
        slope = _quotient(family, value, step, roots)
    return 0j if abs(first) * 1e-7 < 1e-13 * size else complex(np.nan, np.nan)


def _quotient(family: ParameterScan, value: float, step: float, roots: Spectrum) -> complex:
    grid = value + step * np.array([-1.0, 0.0, 1.0])
    sample = family.at(grid + 0j)
    index = np.flatnonzero(sample.valid)
    if len(index) < 2:
        return complex(np.nan, np.nan)
    ends = index[[0, -1]]
    moved = sample.track(ends, np.full(2, roots.rightmost))
    if roots.tail_limited or np.isnan(moved).any():
        try:
            moved = sample.rightmost(ends)
        except DelayDashError:
            return complex(np.nan, np.nan)  # far too long a step for a lag
    return (moved[1] - moved[0]) / (grid[ends[1]] - grid[ends[0]])

"""Which parameters move the deciding root most."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models import Model
from ..parameters import Count
from .family import Family
from .result import Result
from .spectrum import spectrum


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """Parameters by the size of their effect, the largest first."""

    paths: tuple[str, ...]
    values: np.ndarray
    derivative: np.ndarray  # of the deciding root, complex
    effect: np.ndarray  # |value| × d Re λ / d value: a rise of 1% moves Re λ by a hundredth of this

    def _columns(self) -> dict[str, Any]:
        slopes = {"real_derivative": self.derivative.real, "imag_derivative": self.derivative.imag}
        return {"parameter": self.paths, "value": self.values, "effect": self.effect, **slopes}


def sensitivity(model: Model) -> Sensitivity:
    """Derivatives of the deciding root, including what a parameter does by moving the equilibrium.

    They are central differences of the exact root, one-sided at a bound. Whole-number parameters are left out.
    """
    roots = spectrum(model, count=1)
    fixed = {*model._structural, *model.noise_parameters}
    paths = [p for p in model.parameter_paths() if p not in fixed and not isinstance(model.parameter(p), Count)]
    values = np.array([model.get(path) for path in paths], float)
    derivative = np.full(len(paths), complex(np.nan, np.nan))
    for k, path in enumerate(paths):
        grid = values[k] + (1e-5 * abs(values[k]) or 1e-7) * np.array([-1.0, 0.0, 1.0])
        sample = Family(model, path).at(grid + 0j)
        index = np.flatnonzero(sample.valid)
        if len(index) > 1:
            ends = index[[0, -1]]
            moved = sample.track(ends, np.full(2, roots.rightmost))
            if roots.tail_limited or np.isnan(moved).any():
                moved = sample.rightmost(ends)
            derivative[k] = (moved[1] - moved[0]) / (grid[ends[1]] - grid[ends[0]])
    effect = np.abs(values) * derivative.real
    order = np.argsort(-np.abs(effect), kind="stable")
    return Sensitivity(tuple(paths[k] for k in order), values[order], derivative[order], effect[order])

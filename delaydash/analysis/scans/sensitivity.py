"""Which parameters move the deciding root most."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...doubts import doubt
from ...models import Model
from ...parameters import Count
from ..attractors.drift import doubt_left_out
from ..dispatch import method_for, spectrum
from ..stability.base import Scan, Spectrum
from ..support.progress import Level, report
from ..support.result import Result

_STEP = 1e-5  # relative: the error of a central difference is then 1e-10, about that of rounding
_FIRST_STEP = 1e-7  # for a parameter at 0
_LEAST_MOVE = 1e-8  # of the root: a smaller move drowns in its rounding
_MOST_MOVE = 2e-7  # and over a larger one the root may bend
_ROUNDING = 1e-13  # of the root: a parameter that moves it by less has no effect


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """Each parameter's effect on the root that decides stability, the largest first."""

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
    For a periodically forced model, the root is a Floquet exponent, as in `spectrum`.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Sensitivity
        With `paths`, the largest `effect` first, and each one's `derivative`.
    """
    roots = spectrum(model, count=2)
    if len(roots.roots) > 1 and not roots.neutral and math.isclose(*roots.roots.real, rel_tol=_STEP):
        doubt("Two roots decide together, so a parameter may act differently upwards and downwards.")
    method = method_for(snapshot := roots._snapshot)
    doubt_left_out(snapshot)
    fixed = {*model._structural, *model.noise_parameters}
    paths = [p for p in model.parameter_paths() if p not in fixed and not isinstance(model.parameter(p), Count)]
    values = np.array([model.get(path) for path in paths], float)
    derivative = np.full(len(paths), complex(np.nan, np.nan))
    for k, path in enumerate(paths):
        derivative[k] = _derivative(method.scan(model, snapshot, (path,)), values[k], roots)
        report((k + 1) / len(paths), Level.ANALYSIS)
    effect = np.abs(values) * derivative.real
    order = np.argsort(-np.abs(effect), kind="stable")
    return Sensitivity(tuple(paths[k] for k in order), values[order], derivative[order], effect[order])


def _derivative(scan: Scan, value: float, roots: Spectrum) -> complex:
    """The derivative of the deciding root by one parameter.

    A parameter at 0 has no size of its own, so its step is adjusted until it moves the root by about 5e-8 of itself.
    """
    scan.moved_root(np.array([value + 0j]), roots)  # the equilibrium is followed from here
    step = _STEP * abs(value) or _FIRST_STEP
    first = slope = _quotient(scan, value, step, roots)
    size = abs(roots.rightmost) or np.abs(roots.roots).max(initial=0.0)
    if value or not 0 < size < np.inf:
        return slope
    for _ in range(12):
        moved = abs(slope) * step / size
        if _LEAST_MOVE < moved < _MOST_MOVE:
            return slope
        step *= 1e-6 if np.isnan(moved) else 5e-8 / np.clip(moved, 1e-13, 1e-2)
        slope = _quotient(scan, value, step, roots)
    return 0j if abs(first) * _FIRST_STEP < _ROUNDING * size else complex(np.nan, np.nan)


def _quotient(scan: Scan, value: float, step: float, roots: Spectrum) -> complex:
    """The difference quotient of the deciding root, between the outermost of three points at which it is known."""
    grid = value + step * np.array([-1.0, 0.0, 1.0])
    moved = scan.moved_root(grid + 0j, roots)
    if len(known := np.flatnonzero(~np.isnan(moved))) < 2:
        return complex(np.nan, np.nan)
    return (moved[known[-1]] - moved[known[0]]) / (grid[known[-1]] - grid[known[0]])

"""The paper's candidates for Hopf points, the zeros of its (25), and how far each is from being a root."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...kernels import Kernel

_SAMPLES_A_TURN = 256
_NEWTON_STEPS = 4


def _slope(rate: float, peak: float) -> float:
    """The paper's g."""
    return (1 - 1 / rate) * math.exp(-rate * peak) / 2


def condition(x: ArrayLike, rate: float, peak: float) -> NDArray[np.float64]:
    """X cos X + t_D sin X − gX, with X = ω t_D."""
    x = np.asarray(x, dtype=float)
    return x * np.cos(x) + peak * np.sin(x) - _slope(rate, peak) * x


def zero_crossings(rate: float, peak: float, end: float) -> NDArray[np.float64]:
    """The X in (0, end] at which `condition` changes sign."""
    grid = np.linspace(1e-9, end, math.ceil(_SAMPLES_A_TURN * end / math.tau))
    values = condition(grid, rate, peak)
    cells = np.flatnonzero(np.signbit(values[:-1]) != np.signbit(values[1:]))
    low, high = grid[cells], grid[cells + 1]
    x = low - values[cells] * (high - low) / (values[cells + 1] - values[cells])
    for _ in range(_NEWTON_STEPS):
        derivative = (1 + peak) * np.cos(x) - x * np.sin(x) - _slope(rate, peak)
        x = np.clip(x - condition(x, rate, peak) / derivative, low, high)
    return x


def residual(kernel: Kernel, omega: ArrayLike) -> NDArray[np.float64]:
    """|λ + 1 − L(λ)| at λ = iω: zero at a true Hopf point."""
    root = 1j * np.asarray(omega, dtype=float)
    return np.abs(root + 1 - kernel.transform(root))

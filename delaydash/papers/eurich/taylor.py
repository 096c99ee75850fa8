"""The paper's critical delay for a gamma kernel: its Taylor approximation in the variance, (8) to (11)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray


def taylor_branches(alpha: float, beta: float, variance: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """T* by (9), as printed: the boundary, and the second branch, which is nan unless αv > 2."""
    v = np.asarray(variance, dtype=float)
    # |(8)| on the imaginary axis is the quadratic a ω⁴ + b ω² = α², solved here without cancellation at αv = 2.
    a, b = 1 - (alpha * v / 2) ** 2, beta**2 + alpha**2 * v
    total = b + np.sqrt(b**2 + 4 * a * alpha**2)
    with np.errstate(all="ignore"):
        squares = 2 * alpha**2 / total, np.where(a < 0, total / (-2 * a), np.nan)
        boundary, second = (np.arccos(w2 / (alpha * (1 - v * w2 / 2))) / np.sqrt(w2) for w2 in squares)
    return boundary, second

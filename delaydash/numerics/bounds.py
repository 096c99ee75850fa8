"""Regions in which the characteristic function has no roots."""

from __future__ import annotations

import math

from .characteristic import NORM, SCALE, Characteristic
from .jit import inner
from .transforms import envelope


@inner
def excluded(c: Characteristic, re: float, im: float, margin: float) -> bool:
    """True if no root has Re λ ≥ re and Im λ ≥ im, even with all couplings `margin` times as strong.

    The test is that the diagonal dominates under some scaling of the states: the comparison matrix is an M-matrix.
    """
    matrix, n = c.comparison, c.matrices.shape[1]
    for row in range(n):
        for column in range(n):
            matrix[row, column] = -margin * abs(c.matrices[0, row, column])
        matrix[row, row] = math.sqrt(max(re - c.matrices[0, row, row], 0.0) ** 2 + im * im)
    for j in range(c.degrees.size):
        if c.degrees[j]:
            bound = margin * envelope(c.kernels, j, c.table, re, im)
            if not bound < 1e150:
                return False
            for row in range(n):
                for column in range(n):
                    matrix[row, column] -= bound * abs(c.matrices[1 + j, row, column])
    for k in range(n):
        if not matrix[k, k] > 0:
            return False
        for row in range(k + 1, n):
            if matrix[row, k] != 0:
                ratio = matrix[row, k] / matrix[k, k]
                for column in range(k + 1, n):
                    matrix[row, column] -= ratio * matrix[k, column]
    return True


@inner
def height(c: Characteristic, re: float, margin: float) -> float:
    """A bound on Im λ of the roots with Re λ ≥ re; 0 if there are none."""
    if excluded(c, re, 0.0, margin):
        return 0.0
    bound = c.facts[NORM]
    if excluded(c, re, bound, margin):
        while bound > 0.1 * c.facts[SCALE] and excluded(c, re, bound / 2, margin):
            bound /= 2
    else:
        while True:
            bound *= 2
            if bound > 1e30 * c.facts[NORM]:
                return math.inf
            if excluded(c, re, bound, margin):
                break
    return 0.71 * bound if excluded(c, re, 0.71 * bound, margin) else bound

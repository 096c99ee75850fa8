"""Small dense linear solves. LAPACK's call overhead exceeds the whole work at these sizes, and it allocates."""

from __future__ import annotations

import numpy as np

from .jit import inner
from .lanes import WIDTH, load, store


@inner
def factor(matrix: np.ndarray, pivots: np.ndarray) -> None:
    """LU with row pivoting, in place. The size is a multiple of 8."""
    size = matrix.shape[0]
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if abs(matrix[row, k]) > abs(matrix[best, k]):
                best = row
        pivots[k] = best
        if best != k:
            for column in range(size):
                matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        aligned = (k // WIDTH + 1) * WIDTH
        for row in range(k + 1, size):
            if matrix[row, k] != 0:
                multiplier = matrix[row, k] = matrix[row, k] / matrix[k, k]
                for column in range(k + 1, aligned):
                    matrix[row, column] -= multiplier * matrix[k, column]
                for column in range(aligned, size, WIDTH):
                    at = row * size + column
                    store(matrix, at, load(matrix, at) - load(matrix, k * size + column) * multiplier)


@inner
def substitute(matrix: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    """Solve in place with the result of `factor`."""
    size = matrix.shape[0]
    for k in range(size):
        vector[k], vector[pivots[k]] = vector[pivots[k]], vector[k]
    for row in range(size):
        value = vector[row]
        for column in range(row):
            value -= matrix[row, column] * vector[column]
        vector[row] = value
    for row in range(size - 1, -1, -1):
        value = vector[row]
        for column in range(row + 1, size):
            value -= matrix[row, column] * vector[column]
        vector[row] = value / matrix[row, row]

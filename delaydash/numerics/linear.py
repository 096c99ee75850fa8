"""Small dense linear solves. LAPACK's call overhead exceeds the whole work at these sizes, and it allocates."""

from __future__ import annotations

import math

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


@inner
def solve_singular(system: np.ndarray, sizes: np.ndarray, order: np.ndarray, solution: np.ndarray) -> float:
    """Solve the augmented n × (n + 1) system by full pivoting; unknowns that it leaves free are set to 0.

    `sizes` holds each entry's size before cancellation, which tells a rounded zero from a small number at any
    scaling. Both are overwritten. Returns the logarithm of the product of the pivots' sizes.
    """
    n = solution.size
    for k in range(n):
        order[k] = k
        solution[k] = 0.0
    rank, logarithm = 0, 0.0
    for k in range(n):
        best, best_row, best_column = 0.0, k, k
        for row in range(k, n):
            for column in range(k, n):
                size = abs(system[row, column])
                if size > best and size > 1e-13 * sizes[row, column]:
                    best, best_row, best_column = size, row, column
        if best == 0:
            break
        for column in range(n + 1):
            system[k, column], system[best_row, column] = system[best_row, column], system[k, column]
            sizes[k, column], sizes[best_row, column] = sizes[best_row, column], sizes[k, column]
        for row in range(n):
            system[row, k], system[row, best_column] = system[row, best_column], system[row, k]
            sizes[row, k], sizes[row, best_column] = sizes[row, best_column], sizes[row, k]
        order[k], order[best_column] = order[best_column], order[k]
        for row in range(k + 1, n):
            multiplier = system[row, k] / system[k, k]
            if multiplier != 0:
                for column in range(k + 1, n + 1):
                    system[row, column] -= multiplier * system[k, column]
                    sizes[row, column] += abs(multiplier * system[k, column])
        rank += 1
        logarithm += math.log(best)
    for k in range(rank - 1, -1, -1):
        value = system[k, n]
        for column in range(k + 1, rank):
            value -= system[k, column] * solution[order[column]]
        solution[order[k]] = value / system[k, k]
    return logarithm

"""Gaussian elimination for systems that may be singular, in any units."""

from __future__ import annotations

import math

import numpy as np

from .jit import inner


@inner
def solve_singular(system: np.ndarray, sizes: np.ndarray, order: np.ndarray, solution: np.ndarray) -> tuple[float, int]:
    """Solve the augmented n × (n + 1) system by full pivoting; unknowns that it leaves free are set to 0.

    `sizes` holds each entry's size before cancellation, which tells a rounded zero from a small number at any
    scaling. Both are overwritten. Returns the logarithm of the product of the pivots' sizes, and the determinant's
    sign, which is 0 if the system is singular.
    """
    n = solution.size
    for k in range(n):
        order[k] = k
        solution[k] = 0.0
    rank, logarithm, sign = 0, 0.0, 1
    for k in range(n):
        best, best_row, best_column = 0.0, k, k
        for row in range(k, n):
            for column in range(k, n):
                size = abs(system[row, column])
                if size > best and size > 1e-13 * sizes[row, column]:
                    best, best_row, best_column = size, row, column
        if best == 0:
            break
        if (best_row != k) ^ (best_column != k) ^ (system[best_row, best_column] < 0):
            sign = -sign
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
                    sizes[row, column] += abs(multiplier) * sizes[k, column]
        rank += 1
        logarithm += math.log(best)
    for k in range(rank - 1, -1, -1):
        value, size = system[k, n], sizes[k, n]
        for column in range(k + 1, rank):
            value -= system[k, column] * solution[order[column]]
            size += sizes[k, column] * abs(solution[order[column]])
        # What is only rounding would move a state off an exact 0.
        solution[order[k]] = value / system[k, k] if abs(value) > 4e-16 * size else 0.0
    return logarithm, sign if rank == n else 0

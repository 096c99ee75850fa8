"""Joining the roots at neighbouring values of a parameter into branches."""

from __future__ import annotations

import math

import numpy as np

from .jit import entry, inner
from .transforms import modulus


@inner
def _nearest(z: complex, others: np.ndarray) -> int:
    """The index of the nearest, or -1 if all are NaN. Larger roots are allowed to move further."""
    best, least = -1, math.inf
    for k in range(others.size):
        distance = modulus(z - others[k]) / math.sqrt(modulus(z) + modulus(others[k]) + 1e-300)
        if distance < least:
            best, least = k, distance
    return best


@entry
def label_branches(roots: np.ndarray) -> np.ndarray:
    """For roots[value, rank], each one's branch, or -1 for NaN. Neighbours are joined if each is the other's nearest.

    A branch's number is used again after a gap.
    """
    values, ranks = roots.shape
    labels = np.empty((values, ranks), np.int64)
    last_rows, used = np.empty(2 * ranks, np.int64), 0
    for row in range(values):
        for rank in range(ranks):
            label = -1
            parent = _nearest(roots[row, rank], roots[row - 1]) if row else -1
            if parent >= 0 and _nearest(roots[row - 1, parent], roots[row]) == rank:
                label = labels[row - 1, parent]
            elif not math.isnan(roots[row, rank].real):
                label = 0
                while label < used and last_rows[label] >= row - 1:
                    label += 1
                used = max(used, label + 1)
            labels[row, rank] = label
            if label >= 0:
                last_rows[label] = row
    return labels

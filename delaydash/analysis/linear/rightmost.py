"""The root that decides, at many points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics import roots
from .decoupling import decouple
from .linearisation import Linearisation


def rightmost(linear: Linearisation, index: np.ndarray, neutral: int) -> np.ndarray:
    """As `Spectrum.rightmost`, with a real part of exactly 0 on the axis. NaN where the roots lie too densely."""
    if linear.matrices.shape[2] <= 2:
        return _searched(linear, index, neutral)
    found = np.empty(len(index), complex)
    for rows, core, rates in decouple(linear, index):
        at_zero = rates == 0
        skipped = at_zero & (at_zero.cumsum(axis=1) <= neutral)
        known = np.where(skipped, -np.inf, rates).max(axis=1, initial=-np.inf)
        searched = _searched(core, np.arange(len(rows)), neutral - int(skipped.sum(axis=1).min()))
        found[rows] = np.where(known > searched.real, known, searched)
    return found


def _searched(linear: Linearisation, index: np.ndarray, neutral: int) -> np.ndarray:
    def find(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(roots.rightmost(work, roots.allocate_search(400 + 4 * neutral), matrices, kernels, part, neutral))

    found, axis = linear.run(find, 1.5, index)
    found.real[np.abs(found.real) <= axis.real] = 0.0
    return found

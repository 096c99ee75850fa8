"""The root that decides, at many points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics import roots
from .decoupling import ROUNDED_RATE, decouple
from .linearisation import Linearisation

_WELL_CONDITIONED = 1e6  # a determinant that keeps a millionth of its terms is no rounded zero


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
    if not neutral and len(zeros := np.flatnonzero(found == 0)):
        found[zeros] = slow_roots(linear, index[zeros])
    return found


def slow_roots(linear: Linearisation, index: np.ndarray) -> np.ndarray:
    """At points with a real root that a search cannot tell from 0: that root, or 0 if rounding cannot tell either.

    A weak integral gain gives such a root. It is one step of Newton's method on the determinant, from 0.
    """
    linear, found = linear.take(index), np.zeros(len(index))
    values, slopes = (each.real for each in linear.characteristic_matrix(np.zeros(len(index), complex)))
    sizes = np.broadcast_to(np.abs(linear.matrices).sum(axis=1), values.shape)
    if (regular := np.linalg.slogdet(values).sign != 0).any():
        with np.errstate(all="ignore"):
            inverses, sizes = np.linalg.inv(values[regular]), sizes[regular]
            slow = -1 / np.einsum("pij,pji->p", inverses, slopes[regular])
            condition = np.einsum("pij,pji->p", np.abs(inverses), sizes)
        fastest = sizes.diagonal(axis1=1, axis2=2).max(axis=1)
        found[regular] = np.where((condition < _WELL_CONDITIONED) & (np.abs(slow) > ROUNDED_RATE * fastest), slow, 0.0)
    return found

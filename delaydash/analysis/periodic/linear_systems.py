"""Solving the linear systems of collocation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .residual import Entries, NoCycle

_LARGEST_DENSE = 260
_LATE_PIVOT = 1e-6  # the weight of a dense row. Chosen as an early pivot, it would fill in the whole matrix
_SINGULAR = "The equations of the cycle are singular."


def factorised(entries: Entries, size: int, border: int = 0) -> Callable[[np.ndarray], np.ndarray]:
    """A function that solves with this matrix, whose last `border` rows are dense."""
    from scipy import sparse  # these take long to import, and most users never need them
    from scipy.linalg import lapack
    from scipy.sparse.linalg import splu

    rows, columns, values = entries
    if not np.isfinite(values).all():
        raise NoCycle("The equations are undefined along the cycle.")
    if size <= _LARGEST_DENSE:
        matrix = np.bincount(size * columns + rows, values, size * size).reshape(size, size).T
        factors, pivots, singular = lapack.dgetrf(matrix, overwrite_a=True)
        if singular:
            raise NoCycle(_SINGULAR)
        return lambda right: lapack.dgetrs(factors, pivots, right)[0]
    used, weights = values != 0, np.where(np.arange(size) < size - border, 1.0, _LATE_PIVOT)
    try:
        matrix = sparse.csc_array(((values * weights[rows])[used], (rows[used], columns[used])), (size, size))
        solve = splu(matrix, diag_pivot_thresh=0.1).solve
    except RuntimeError:
        raise NoCycle(_SINGULAR) from None
    return (lambda right: solve(weights * right)) if border else solve

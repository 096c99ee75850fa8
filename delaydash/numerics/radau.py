"""Tables of the eight-node Radau IIA collocation method (Hairer and Wanner, Solving ODEs II, IV.5).

A step, and each piece of the stored past, is a polynomial of degree 8 in x, which runs from -1 to 1 over it.
Powers of this centred variable lose three digits fewer than powers of the time since the step began.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from .jit import inline
from .lanes import load, spread, store, total

STAGES = 8
TERMS = STAGES + 1


def _nodes() -> np.ndarray:
    series = np.zeros(TERMS)
    series[-2:] = -1, 1
    x = legendre.legroots(series)
    x -= legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))
    x[-1] = 1
    return x.real.copy()


def _lagrange(x: np.ndarray) -> np.ndarray:
    """Row i holds the coefficients of the polynomial that is 1 at x[i] and 0 at the others."""
    rest = [np.delete(x, i) for i in range(len(x))]
    return np.array([polynomial.polyfromroots(r) / np.prod(at - r) for at, r in zip(x, rest, strict=True)])


X = _nodes()
FRACTIONS = (X + 1) / 2

_FROM_NODES = _lagrange(X)
_WITH_START = _lagrange(np.r_[-1.0, X])[1:]

# The matrices are stored transposed: row i is what the value at node i contributes.
INTEGRATE = np.array([polynomial.polyval(X, polynomial.polyint(row, lbnd=-1)) / 2 for row in _FROM_NODES])
FIT = np.ascontiguousarray(_WITH_START[:, 1:])  # rises since the start → coefficients 1 to 8
CHEBYSHEV = np.array([chebyshev.poly2cheb(row)[1:] for row in _WITH_START])  # likewise
FIT_CONSTANT = np.ascontiguousarray(_WITH_START[:, 0])
FIT_NODES = np.ascontiguousarray(_FROM_NODES)  # values at the nodes alone → coefficients 0 to 7
BASIS = np.ascontiguousarray(_WITH_START.T)  # row p: how coefficient p depends on each node's rise
START_SLOPE = np.array([2 * polynomial.polyval(-1.0, polynomial.polyder(row)) for row in _WITH_START])
END_SLOPE = np.array([2 * polynomial.polyval(1.0, polynomial.polyder(row)) for row in _WITH_START])

GAUSS_X, GAUSS_WEIGHTS = np.array(legendre.leggauss(STAGES))


@inline
def apply(matrix: np.ndarray, first: int, values: np.ndarray, offset: int):  # type: ignore[no-untyped-def]
    """The lanes of an 8 × 8 table, stored transposed from `first`, times eight values from `offset`."""
    even, odd = spread(0.0), spread(0.0)
    for i in range(0, STAGES, 2):
        even = even + load(matrix, first + STAGES * i) * values[offset + i]
        odd = odd + load(matrix, first + STAGES * (i + 1)) * values[offset + i + 1]
    return even + odd


@inline
def fit(start: float, rises: np.ndarray, offset: int, coefficients: np.ndarray, first: int) -> None:
    """Write the polynomial through `start` and `start + rises` at the nodes."""
    coefficients[first] = start + total(load(FIT_CONSTANT, 0) * load(rises, offset))
    store(coefficients, first + 1, apply(FIT, 0, rises, offset))


@inline
def evaluate(coefficients: np.ndarray, first: int, x):  # type: ignore[no-untyped-def]
    """The polynomial at x, which is one float or lanes."""
    value = coefficients[first + STAGES] * x + coefficients[first + STAGES - 1]
    for power in range(STAGES - 2, -1, -1):
        value = value * x + coefficients[first + power]
    return value

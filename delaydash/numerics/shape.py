"""Where the polynomial of a step turns, and where it passes a level."""

from __future__ import annotations

import numpy as np

from .jit import inline, inner
from .lanes import WIDTH, absolute, largest, load, store
from .radau import STAGES, evaluate

MOST_TURNS = STAGES - 1

_GRID = -np.cos(np.linspace(0, np.pi, 4 * WIDTH))  # closest at the ends, where a polynomial can turn fastest
_COARSE = -np.cos(np.linspace(0, np.pi, WIDTH))
_SLOPES = MOST_TURNS + 2

PLACES = _SLOPES + _GRID.size  # the size of the array that `turns` works in


@inline
def slope(coefficients: np.ndarray, first: int, x):  # type: ignore[no-untyped-def]
    value = STAGES * coefficients[first + STAGES] * x + (STAGES - 1) * coefficients[first + STAGES - 1]
    for power in range(STAGES - 2, 0, -1):
        value = value * x + power * coefficients[first + power]
    return value


@inline
def curvature(coefficients: np.ndarray, first: int) -> float:
    """About the largest second derivative."""
    x = load(_COARSE, 0)
    return largest(absolute(slope(coefficients, first, x + 1e-3) - slope(coefficients, first, x - 1e-3))) / 2e-3


@inner
def turns(coefficients: np.ndarray, first: int, places: np.ndarray) -> int:
    """Write -1, the turning points and 1 into `places`, and return how many. It is monotone between them."""
    for at in range(0, _GRID.size, WIDTH):
        store(places, _SLOPES + at, slope(coefficients, first, load(_GRID, at)))
    places[0], count = -1.0, 1
    for cell in range(_GRID.size - 1):
        rising = places[_SLOPES + cell] > 0
        if rising != (places[_SLOPES + cell + 1] > 0) and count <= MOST_TURNS:
            low, high = _GRID[cell], _GRID[cell + 1]
            for _ in range(24):  # the value there is then right to rounding
                middle = (low + high) / 2
                if (slope(coefficients, first, middle) > 0) == rising:
                    low = middle
                else:
                    high = middle
            places[count] = (low + high) / 2
            count += 1
    places[count] = 1.0
    return count + 1


@inner
def passage(coefficients: np.ndarray, low: float, high: float, level: float) -> float:
    """The fraction of the step after which the polynomial passes `level`, which it does between `low` and `high`."""
    above = evaluate(coefficients, 0, low) > level
    for _ in range(54):
        middle = (low + high) / 2
        if (evaluate(coefficients, 0, middle) > level) == above:
            low = middle
        else:
            high = middle
    return (high + 1) / 2

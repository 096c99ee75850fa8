"""How the data scatter around a fit, and made-up scatter of the same kind.

A column's errors are σ m^γ (u + w). m is the model's value, as in the power-of-the-mean model of Carroll and Ruppert
(1988). u has the correlation exp(−|Δt|/θ), and w is independent, with a share ν of the variance (Diggle 1988).
Residuals understate both σ and θ, as the fit has absorbed part of the errors. So each γ, θ and ν on a grid is weighed
by its restricted likelihood (Harville 1974), and made-up errors take theirs by those weights.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..support.budget import check
from .history_errors import history_rows
from .observations import Observations

# Each value with its weight before the residuals are seen.
_POWERS = {0.0: 0.6, 0.25: 0.1, 0.5: 0.1, 0.75: 0.1, 1.0: 0.1}  # γ, or −γ on the log scale; counts have 0.5
_INDEPENDENT_SHARES = {0.001: 0.35, 0.25: 0.08, 0.5: 0.05, 0.75: 0.02}  # ν; never 0, since repeats at one time differ
_WHOLLY_INDEPENDENT = 0.5  # the weight of ν = 1
_MEMORIES = 10  # values of θ
_SHORTEST, _LONGEST = 0.5, 0.2  # θ, as shares of the usual interval between rows and of the whole span
_LOWEST_LEVEL = 0.01  # of a column's largest: errors do not vanish with the model's value
LEAST_SCATTER = 1e-6  # in units of the data's spread: less would be the integrator's error


class _Correlation(NamedTuple):
    """For errors e, eᵢ − φᵢ eᵢ₋₁ has a tridiagonal covariance (Ansley 1979), so all work is linear in their number."""

    differences: np.ndarray  # that lower bidiagonal matrix, in SciPy's banded form
    factor: np.ndarray  # the Cholesky factor of that covariance, likewise

    def whitened(self, errors: np.ndarray) -> np.ndarray:
        return _solved(self.factor, _multiplied(self.differences, errors))

    def coloured(self, white: np.ndarray) -> np.ndarray:
        return _solved(self.differences, _multiplied(self.factor, white))


def _multiplied(bands: np.ndarray, columns: np.ndarray) -> np.ndarray:
    product = bands[0, :, None] * columns
    product[1:] += bands[1, :-1, None] * columns[:-1]
    return product


def _solved(bands: np.ndarray, columns: np.ndarray) -> np.ndarray:
    from scipy.linalg import solve_banded  # slow to import

    return solve_banded((1, 0), bands, columns, check_finite=False)


def _correlation(column: np.ndarray, t: np.ndarray, memory: float, independent: float) -> _Correlation:
    from scipy.linalg import cholesky_banded

    steps = np.where(np.diff(column) == 0, np.diff(t), np.inf)  # columns are independent
    phi = np.r_[0.0, np.exp(-steps / memory)]
    below = -np.r_[phi[1:], 0.0]
    covariance = np.array([(1 - independent) * (1 - phi**2) + independent * (1 + phi**2), independent * below])
    return _Correlation(np.array([np.ones(len(phi)), below]), cholesky_banded(covariance, lower=True))


def _memories(data: Observations) -> np.ndarray:
    times = np.unique(data.t)
    if len(times) < 2:
        return np.ones(1)
    usual = float(np.median(np.diff(times)))
    return np.geomspace(_SHORTEST * usual, max(_LONGEST * np.ptp(times), 2 * usual), _MEMORIES)


def _spreads(data: Observations, residuals: np.ndarray, column: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """[power, value]: m^γ, times what gives each column the scatter of its residuals, which are the first values'."""
    largest = np.array([sizes[column == k].max() or 1.0 for k in range(len(data.columns))])
    levels = np.maximum(sizes / largest[column], _LOWEST_LEVEL)
    shapes = np.array([levels ** (-power if data.scale == "log" else power) for power in _POWERS])
    squares = np.array([np.bincount(data.column, (residuals / shape[: len(residuals)]) ** 2) for shape in shapes])
    return shapes * np.maximum(np.sqrt(squares / np.bincount(data.column)), LEAST_SCATTER)[:, column]


def _weighed(
    data: Observations, residuals: np.ndarray, absorbed: np.ndarray, spreads: np.ndarray
) -> tuple[list[tuple[float, float]], np.ndarray, np.ndarray]:
    """The pairs of θ and ν; and by [pair, power] each kind's probability, and its sum of squares."""
    memories, freedom = _memories(data), len(residuals) - absorbed.shape[1]
    pairs = [(1.0, 1.0), *itertools.product(memories, _INDEPENDENT_SHARES)]
    priors = [_WHOLLY_INDEPENDENT, *(_INDEPENDENT_SHARES[share] / len(memories) for _, share in pairs[1:])]
    squares, weights = np.empty((2, len(pairs), len(spreads)))
    for i, pair in enumerate(pairs):
        check()
        correlation = _correlation(data.column, data.t, *pair)
        for j, spread in enumerate(spreads):
            white = correlation.whitened(np.column_stack([absorbed, residuals]) / spread[:, None])
            diagonal = np.abs(np.diagonal(np.linalg.qr(white, mode="r")))
            squares[i, j] = max(diagonal[-1] ** 2, freedom * (LEAST_SCATTER / spread.max()) ** 2)
            volume = np.log(spread * correlation.factor[0]).sum() + np.log(diagonal[:-1]).sum()
            weights[i, j] = -volume - freedom / 2 * np.log(squares[i, j])
    weights = np.exp(weights - weights.max()) * np.outer(priors, list(_POWERS.values()))
    return pairs, weights / weights.sum(), squares


def made_up_errors(
    data: Observations,
    residuals: np.ndarray,
    predicted: np.ndarray,
    absorbed: np.ndarray,
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """[set, value]: errors like those behind the residuals, for the fitted values and then for the history's.

    The second half of the sets are the first with the other sign. `absorbed` has a column for each direction in which
    the parameters can move the model's values.
    """
    early = history_rows(data)
    column, t, sizes = (np.r_[a, b] for a, b in zip((data.column, data.t, predicted), early, strict=True))
    spreads = _spreads(data, residuals, column, np.abs(sizes + data.offsets[column]))
    pairs, weights, squares = _weighed(data, residuals, absorbed, spreads[:, : len(residuals)])
    order, half = np.lexsort((t, column)), np.empty(((count + 1) // 2, len(t)))
    for errors, cell in zip(half, random.choice(weights.size, len(half), p=weights.ravel()), strict=True):
        i, j = divmod(cell, len(spreads))
        white = random.standard_normal((len(t), 1))
        errors[order] = _correlation(column[order], t[order], *pairs[i]).coloured(white)[:, 0]
        errors *= spreads[j] * np.sqrt(squares[i, j] / random.chisquare(len(residuals) - absorbed.shape[1]))
    return np.vstack([half, -half])[:count]


def excess(errors: np.ndarray, worse: np.ndarray, better: np.ndarray) -> float:
    """By how much one fit's residuals have a greater loss than another's, on the scale of χ².

    The unit is the variance of the errors in the direction in which the two fits differ, so it grows where they are
    correlated (Chandler and Bate 2007).
    """
    if not (apart := worse - better).any():
        return 0.0
    variance = np.mean((errors @ apart) ** 2) / (apart @ apart)
    return float((worse @ worse - better @ better) / variance)

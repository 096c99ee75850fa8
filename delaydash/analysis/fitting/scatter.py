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


def _correlation(data: Observations, memory: float, independent: float) -> _Correlation:
    from scipy.linalg import cholesky_banded

    steps = np.where(np.diff(data.column) == 0, np.diff(data.t), np.inf)  # columns are independent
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


def _spreads(data: Observations, residuals: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """[power, value]: m^γ, times what gives each column the scatter that its residuals have."""
    sizes, counts = np.abs(predicted + data.offsets), np.bincount(data.column)
    largest = np.array([sizes[data.column == k].max() or 1.0 for k in range(len(counts))])
    levels = np.maximum(sizes / largest[data.column], _LOWEST_LEVEL)
    shapes = np.array([levels ** (-power if data.scale == "log" else power) for power in _POWERS])
    variances = np.array([np.bincount(data.column, (residuals / shape) ** 2) / counts for shape in shapes])
    return shapes * np.maximum(np.sqrt(variances), LEAST_SCATTER)[:, data.column]


def made_up_errors(
    data: Observations,
    residuals: np.ndarray,
    predicted: np.ndarray,
    absorbed: np.ndarray,
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """[set, value]: errors like those behind the residuals. The second half are the first with the other sign.

    `absorbed` has a column for each direction in which the parameters can move the model's values.
    """
    size, freedom = len(residuals), len(residuals) - absorbed.shape[1]
    memories = _memories(data)
    kinds = [(1.0, 1.0), *itertools.product(memories, _INDEPENDENT_SHARES)]
    priors = [_WHOLLY_INDEPENDENT, *(_INDEPENDENT_SHARES[share] / len(memories) for _, share in kinds[1:])]
    correlations, spreads = [_correlation(data, *kind) for kind in kinds], _spreads(data, residuals, predicted)
    squares, weights = np.empty((2, len(correlations), len(spreads)))
    for (i, correlation), (j, spread) in itertools.product(enumerate(correlations), enumerate(spreads)):
        check()
        white = correlation.whitened(np.column_stack([absorbed, residuals]) / spread[:, None])
        diagonal = np.abs(np.diagonal(np.linalg.qr(white, mode="r")))
        squares[i, j] = max(diagonal[-1] ** 2, freedom * (LEAST_SCATTER / spread.max()) ** 2)
        volume = np.log(spread * correlation.factor[0]).sum() + np.log(diagonal[:-1]).sum()
        weights[i, j] = -volume - freedom / 2 * np.log(squares[i, j])
    weights += np.log(np.outer(priors, list(_POWERS.values())))
    weights = np.exp(weights - weights.max())

    half = []
    for cell in random.choice(weights.size, (count + 1) // 2, p=weights.ravel() / weights.sum()):
        i, j = divmod(cell, len(spreads))
        sigma = np.sqrt(squares[i, j] / random.chisquare(freedom))
        half.append(sigma * spreads[j] * correlations[i].coloured(random.standard_normal((size, 1)))[:, 0])
    return np.vstack([half, np.negative(half)])[:count]


def excess(errors: np.ndarray, worse: np.ndarray, better: np.ndarray) -> float:
    """By how much one fit's residuals have a greater loss than another's, on the scale of χ².

    The unit is the variance of the errors in the direction in which the two fits differ, so it grows where they are
    correlated (Chandler and Bate 2007).
    """
    if not (apart := worse - better).any():
        return 0.0
    variance = np.mean((errors @ apart) ** 2) / (apart @ apart)
    return float((worse @ worse - better @ better) / variance)

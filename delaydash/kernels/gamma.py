"""Gamma distributions of any shape, and the Erlang ones among them."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.filters import MAX_STAGES
from ..numerics.transforms import GAMMA, INSTANT, PAIR
from ..parameters import Count, Numbers
from .base import Kernel, Values, lag_variance, mean_lag, moment
from .realisation import NEGLIGIBLE_WIDTH, Realisation, single_tap, window


class _GammaFamily(Kernel):
    def density(self, s: ArrayLike) -> np.ndarray:
        lags = np.asarray(s, float)
        kind, shape, rate, _ = self._row(self._check(self._values()))
        if kind != GAMMA:
            return np.zeros(lags.shape)
        with np.errstate(all="ignore"):
            logarithm = special.xlogy(shape - 1, rate * lags) - rate * lags - special.gammaln(shape)
            return np.where(lags >= 0, rate * np.exp(logarithm), 0.0)

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        mean, variance = self._moments(values)
        scanned = isinstance(mean, np.ndarray) or isinstance(variance, np.ndarray)
        return _rows(mean, variance) if scanned else _single_row(mean, variance)

    def _reach(self, values: Values, tail: float) -> float:
        kind, shape, rate, _ = self._row(values)
        return max(values["mean"], float(special.gammainccinv(shape, tail) / rate) if kind == GAMMA else 0.0)

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        kind, shape, rate, _ = self._row(values)
        if kind != GAMMA:
            return single_tap(values["mean"])
        if shape > MAX_STAGES:
            mode, deviation = (shape - 1) / rate, math.sqrt(shape) / rate
            low, high = (float(f(shape, 1e-4 * tolerance)) / rate for f in (special.gammaincinv, special.gammainccinv))
            row = window(mode, low - mode, high - mode, shape - 1, rate, 1.5 * deviation, 1.0)
            return Realisation(windows=row[None], edges=(low, mode, high) if shape > 1000 else ())
        # Lags count as 0 below a tenth of the tolerance, relative to the tail's decay time or to the run.
        depth = math.ceil(-math.log(0.1 * tolerance * min(1.0, max(rate * duration, 1e-30))))
        speeds, weights, instant = _erlang_mixture(shape, tolerance, depth)
        taps = np.array([[0.0, instant]] if instant else []).reshape(-1, 2)
        return Realisation(taps=taps, rates=rate * speeds, weights=weights, stages=math.ceil(shape))


def _rows(mean: Numbers, variance: Numbers) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    narrow = variance <= (NEGLIGIBLE_WIDTH * mean) ** 2
    rate = mean / np.where(narrow | (mean < 1e-100), np.inf, variance)
    shape = mean * rate
    # A whole shape has a pole where any other has a cut, so rounding must not decide.
    whole = np.rint(shape)
    shape = np.where(np.abs(shape - whole) <= 1e-12 * shape, whole, shape)
    instant = (mean < 1e-100) | (~np.asarray(narrow) & (shape < 1e-100))  # beyond what floats can tell from no lag
    return np.where(instant, INSTANT, np.where(narrow, PAIR, GAMMA)), np.where(narrow, mean, shape), rate, 0.0


@functools.lru_cache(maxsize=64)
def _single_row(mean: float, variance: float) -> tuple[float, float, float, float]:
    kind, shape, rate, _ = map(float, _rows(mean, variance))
    return kind, shape, rate, 0.0


@functools.lru_cache(maxsize=256)
def _erlang_mixture(shape: float, tolerance: float, depth: int) -> tuple[np.ndarray, np.ndarray, float]:
    """A gamma as a mixture of Erlangs of the next whole shape: their relative rates and weights, and a weight at 0.

    Gamma(k) is the product of Gamma(m) and B ~ Beta(k, m − k). The integral over v = −log B is taken by the
    trapezoidal rule, which converges exponentially, after a substitution that tames its singular end.
    """
    stages = math.ceil(shape)
    if shape == stages:
        return np.ones(1), np.ones(1), 0.0
    rest, digits = stages - shape, -math.log(tolerance)
    spacing = 10 / (digits + 1 + 0.5 * min(stages, 8))  # fitted to the error of the transform
    end = min(float(depth), (digits + 2) / shape + 1)
    x = np.arange(-7.0, end + spacing, spacing)
    inner = x - 0.25 * np.exp(-x - 1)
    v = np.logaddexp(0, inner)
    slope = special.expit(inner) * (1 + 0.25 * np.exp(-x - 1))
    weights = spacing * slope * np.exp(-shape * v + (rest - 1) * np.log(-np.expm1(-v)) - special.betaln(shape, rest))
    # Beyond the last node the weights form a geometric series, and their lags are too short to matter.
    instant = float(weights[-1] / math.expm1(shape * spacing))
    keep = weights * v * stages > 0.1 * tolerance
    keep[np.argmax(keep) :] = keep.any()
    first = 1 - instant - weights[keep].sum()
    return np.r_[1.0, np.exp(v[keep])], np.r_[first, weights[keep]], instant


class Gamma(_GammaFamily):
    """Shape mean²/variance, any positive real. Variance 0 is a single lag.

    Parameters
    ----------
    mean, variance : float
        Of the lag. In place of the variance it takes `sd`, `cv` or `shape`; or in place of both, `shape` with `rate` or
        `scale`. The kernel keeps the numbers that it was given.
    """

    kind, title, _names = "gamma", "Gamma", ("mean", "variance")

    mean = mean_lag()
    variance = lag_variance()

    def _possible(self, values: Values) -> Numbers:
        return (values["mean"] > 0) | (values["variance"] == 0)

    def _why_impossible(self, values: Values) -> str:
        return f"A gamma kernel with mean 0 cannot have variance {values['variance']:g}: lags are never negative."

    def _made_possible(self, values: Values) -> Values:
        return values if self._possible(values) else {**values, "variance": 0.0}

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["mean"], values["variance"]

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        return {"mean": mean, "variance": variance}


class Erlang(_GammaFamily):
    """The time to pass through equal exponential stages. Mean 0 is no delay.

    Parameters
    ----------
    mean : float
        Of the whole passage. In its place it takes the `rate` of each stage.
    stages : int
        How many; the variance is mean²/stages.
    """

    kind, title, _names = "erlang", "Erlang", ("mean", "stages")

    mean = mean_lag()
    stages = Count(1, symbol="n", label="stages", bounds=(1, 10**9), softbounds=(1, 12))
    variance = moment(1)

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["mean"], values["mean"] * values["mean"] / values["stages"]

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        stages = np.where((mean == 0) & (variance == 0), 1.0, mean * mean / variance)
        return {"mean": mean, "stages": np.where(np.isclose(stages, np.rint(stages), 1e-9, 0), np.rint(stages), np.nan)}

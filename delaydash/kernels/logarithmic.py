"""The lognormal and Weibull kernels. Their lag is scale · exp(σu), with a normal or a Gumbel variable u."""

from __future__ import annotations

import functools
import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.transforms import GAMMA, INSTANT, LOGNORMAL, PAIR, WEIBULL
from ..parameters import Numbers
from .base import Kernel, Values, lag_variance, mean_lag
from .gamma import Gamma
from .log_windows import LogDensity, realise
from .realisation import NEGLIGIBLE_WIDTH, Realisation, single_tap

WIDEST = 1e8  # the largest variance, over the squared mean

# The series of log(Γ(1 + 2σ) / Γ(1 + σ)²) / σ², highest power first.
_POWERS = np.arange(20, 1, -1)
_SERIES = (-1.0) ** _POWERS * special.zeta(_POWERS) * (2.0**_POWERS - 2) / _POWERS


def weibull_log_ratio(sigma: Numbers) -> Numbers:
    """log(1 + variance / mean²) of a Weibull distribution with the shape 1/σ."""
    direct = special.gammaln(1 + 2 * sigma) - 2 * special.gammaln(1 + sigma)
    return np.where(sigma < 0.06, sigma * sigma * np.polyval(_SERIES, sigma), direct)


class _Logarithmic(Kernel):
    _names = ("mean", "variance")
    _code: ClassVar[int]  # its kind in numerics.transforms

    mean = mean_lag()
    variance = lag_variance()

    @staticmethod
    def _shape(log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """σ and the scale over the mean, given log(1 + variance / mean²)."""
        raise NotImplementedError

    def density(self, s: ArrayLike) -> np.ndarray:
        lags = np.asarray(s, float)
        kind, scale, sigma, _ = self._row(self._check(self._values()))
        if kind == GAMMA:
            return Gamma(mean=self.mean, variance=self.mean**2).density(s)
        if kind != self._code:
            return np.zeros(lags.shape)
        with np.errstate(all="ignore"):
            logarithm = LogDensity(kind == WEIBULL, float(sigma), 0.0).at(np.log(lags / scale) / sigma)
            height = 1.0 if kind == WEIBULL else 1 / math.sqrt(2 * math.pi)
            at_zero = np.where((lags == 0) & (kind == WEIBULL) & (sigma > 1), np.inf, 0.0)
            return np.where(lags > 0, height * np.exp(logarithm) / (sigma * lags), at_zero)

    def _possible(self, values: Values) -> Numbers:
        return values["variance"] <= WIDEST * values["mean"] * values["mean"]

    def _why_impossible(self, values: Values) -> str:
        mean, variance = values["mean"], values["variance"]
        reason = f"the limit is {WIDEST:g} times the squared mean" if mean else "lags are never negative"
        return f"A {self.kind} kernel with mean {mean:g} cannot have variance {variance:g}: {reason}."

    def _made_possible(self, values: Values) -> Values:
        return {**values, "variance": min(values["variance"], WIDEST * values["mean"] * values["mean"])}

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["mean"], values["variance"]

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        return {"mean": mean, "variance": variance}

    def _row(self, values: Values) -> tuple[Numbers, ...]:
        mean, variance = values["mean"], values["variance"]
        scanned = isinstance(mean, np.ndarray) or isinstance(variance, np.ndarray)
        return self._rows(mean, variance) if scanned else self._single_row(mean, variance)

    @classmethod
    def _rows(cls, mean: Numbers, variance: Numbers) -> tuple[Numbers, ...]:
        with np.errstate(all="ignore"):
            ratio = np.asarray(variance, float) / mean / mean
            narrow, instant = ~(ratio > NEGLIGIBLE_WIDTH**2), mean < 1e-100
            sigma, scale = cls._shape(np.log1p(np.where(narrow, 1.0, np.minimum(ratio, WIDEST))))
            # Shape 1 has a pole where a smaller one has a cut, so rounding must not decide.
            exponential = (cls._code == WEIBULL) & (np.abs(ratio - 1) <= 1e-10)
            kind = np.where(instant, INSTANT, np.where(narrow, PAIR, np.where(exponential, GAMMA, cls._code)))
            first = np.where(narrow, mean, np.where(exponential, 1.0, scale * mean))
            return kind, first, np.where(narrow, 0.0, np.where(exponential, np.divide(1.0, mean), sigma)), 0.0

    @classmethod
    @functools.lru_cache(maxsize=64)
    def _single_row(cls, mean: float, variance: float) -> tuple[float, ...]:
        return tuple(map(float, cls._rows(mean, variance)))

    def _reach(self, values: Values, tail: float) -> float:
        kind, scale, sigma, _ = self._row(values)
        if kind == LOGNORMAL:
            return float(scale * np.exp(-sigma * special.ndtri(tail)))
        if kind == WEIBULL:
            return float(scale * (-math.log(tail)) ** sigma)
        return values["mean"] * (-math.log(tail) if kind == GAMMA else 1.0)

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        return self._realise_survivors(values, 0.0, tolerance, duration)

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        kind, scale, sigma, _ = map(float, self._row(values))
        if kind == GAMMA:
            return Realisation(rates=np.array([1 / values["mean"] + mortality]), weights=np.ones(1), stages=1)
        if kind != self._code:
            return single_tap(values["mean"])
        return realise(LogDensity(kind == WEIBULL, sigma, mortality * scale), scale, tolerance, duration)


class Lognormal(_Logarithmic):
    """The logarithm of the lag is normal. Variance 0 is a single lag.

    Parameters
    ----------
    mean, variance : float
        Of the lag itself. In place of the variance it takes `sd`, `cv` or `sdlog`; or in place of both, `meanlog` and
        `sdlog`, which are μ and σ of the logarithm. The kernel keeps the numbers that it was given.
    """

    kind, title, _code = "lognormal", "Lognormal", LOGNORMAL

    @staticmethod
    def _shape(log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.sqrt(log_ratio), np.exp(-log_ratio / 2)


class Weibull(_Logarithmic):
    """A lag exceeds s with the probability exp(−(s/λ)^k). Variance 0 is a single lag, and mean² an exponential.

    Parameters
    ----------
    mean, variance : float
        Of the lag. In place of the variance it takes `sd`, `cv` or `shape`; or in place of both, `shape` and `scale`,
        which are k and λ. The kernel keeps the numbers that it was given.
    """

    kind, title, _code = "weibull", "Weibull", WEIBULL

    @staticmethod
    def _shape(log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Newton's method in logarithms, in which the relation is nearly straight.
        sigma = np.sqrt(log_ratio / _SERIES[-1]) + 0.5 * log_ratio
        for _ in range(5):
            value = weibull_log_ratio(sigma)
            slope = 2 * sigma * (special.digamma(1 + 2 * sigma) - special.digamma(1 + sigma)) / value
            sigma = sigma * (log_ratio / value) ** (1 / slope)
        return sigma, special.rgamma(1 + sigma)

"""The two-sided exponential of Cáceres (2014), cut off at lag 0."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.transforms import GAMMA, LAPLACE
from ..parameters import NON_NEGATIVE, Numbers, Quantity
from .base import Kernel, Values, moment
from .realisation import NEGLIGIBLE_WIDTH, Realisation, single_tap, window


def _unit_moments(peak: Numbers) -> tuple[Numbers, Numbers]:
    """Mean and variance at rate 1, taken about the peak to avoid cancellation."""
    near = np.minimum(peak, 1e3)  # beyond this the cut at 0 leaves no trace
    floor = np.exp(-near)
    offset = floor * (1 + near) / (2 - floor)
    return peak + offset, (4 - floor * (2 + near * (2 + near))) / (2 - floor) - offset * offset


class Laplace(Kernel):
    """Density proportional to exp(−rate·|s − peak|) on s ≥ 0. Peak 0 is an exponential.

    Parameters
    ----------
    rate : float
        At which the density falls on both sides.
    peak : float
        The most likely lag.
    """

    kind, title, _names = "laplace", "Laplace", ("rate", "peak")

    rate = Quantity(1.0, symbol="λ", label="decay rate", bounds=(1e-100, None), softbounds=(0.05, 10))
    peak = Quantity(1.0, symbol="tᴅ", label="lag of the peak", softbounds=(0, 10), **NON_NEGATIVE)
    mean = moment(0)
    variance = moment(1)

    def density(self, s: ArrayLike) -> np.ndarray:
        lags = np.asarray(s, float)
        height = self.rate / (2 - math.exp(-self.rate * self.peak))
        return np.where(lags >= 0, height * np.exp(-self.rate * np.abs(lags - self.peak)), 0.0)

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        rate = values["rate"]
        mean, variance = _unit_moments(rate * values["peak"])
        return mean / rate, variance / rate / rate

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        # mean²/variance rises with rate × peak, from 1 for the exponential; bisect for it.
        shape = mean * mean / variance
        low, high = np.zeros_like(shape), np.sqrt(2 * shape)
        for _ in range(54):
            middle = (low + high) / 2
            unit_mean, unit_variance = _unit_moments(middle)
            below = unit_mean * unit_mean < shape * unit_variance
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        low = np.where(shape > 1 + 1e-14, low, np.where(shape > 1 - 1e-14, 0.0, np.nan))
        rate = _unit_moments(low)[0] / mean
        return {"rate": rate, "peak": low / rate}

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        rate, peak = values["rate"], values["peak"]
        plain = peak == 0
        return np.where(plain, GAMMA, LAPLACE), np.where(plain, 1.0, rate), np.where(plain, rate, peak), 0.0

    def _reach(self, values: Values, tail: float) -> float:
        return values["peak"] - math.log(tail) / values["rate"]

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        return self._realise_survivors(values, 0.0, tolerance, duration)

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        peak, rise, fall = values["peak"], values["rate"] - mortality, values["rate"] + mortality
        if min(rise, fall) * peak * NEGLIGIBLE_WIDTH > 1:
            return single_tap(peak)
        # The share beyond the peak. A mortality above the rate makes the side before it fall too.
        tail = 1 / (1 + fall * peak * float(special.exprel(-rise * peak)))
        bank = {"rates": np.array([float(fall)]), "weights": np.array([tail]), "stages": 1, "delay": peak}
        if tail == 1:
            return Realisation(**bank)
        # The rising side is integrated directly: a recurrence for it would carry a growing false mode.
        depth = -math.log(1e-4 * tolerance)
        length, panel = (depth / abs(rise), 4 / abs(rise)) if rise else (peak, peak)
        if rise < 0:
            early = window(0.0, 0.0, min(peak, length), 0.0, -rise, panel, 1 - tail)
            return Realisation(windows=early[None], edges=(peak,), **bank)
        rising = window(peak, -min(peak, length), 0.0, 0.0, -rise, panel, 1 - tail)
        if peak <= max(length, depth / fall):
            return Realisation(windows=rising[None], edges=(peak,), **bank)
        falling = window(peak, 0.0, depth / fall, 0.0, fall, 4 / fall, tail)
        return Realisation(windows=np.array([rising, falling]), edges=(peak - length, peak, peak + depth / fall))

"""All lags of an interval, equally likely."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.transforms import BOX, INSTANT, PAIR
from ..parameters import Numbers
from .base import Values
from .points import Centred
from .realisation import NEGLIGIBLE_WIDTH, Realisation, single_tap, window


class Uniform(Centred):
    """Constant density on mean ± half_width.

    Parameters
    ----------
    mean : float
    half_width : float
        At most the mean. In place of both it takes `min` and `max`.
    """

    kind, title = "uniform", "Uniform"
    _variance_factor = 1 / 3

    def density(self, s: ArrayLike) -> np.ndarray:
        self.validate()
        height = 0.5 / self.half_width if self.half_width else 0.0
        return np.where(np.abs(np.asarray(s, float) - self.mean) <= self.half_width, height, 0.0)

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        mean, half_width = values["mean"], values["half_width"]
        return np.where(mean == 0, INSTANT, np.where(half_width == 0, PAIR, BOX)), mean, half_width, 0.0

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        mean, half = values["mean"], values["half_width"]
        if half <= NEGLIGIBLE_WIDTH * mean + 1e-100:
            return single_tap(mean)
        windows = np.array([[mean, -half, half, 0, 0, 0.5 / half, 2 * half, 0, 0]])
        return Realisation(windows=windows, edges=(mean - half, mean + half))

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        mean, half = values["mean"], values["half_width"]
        if half <= NEGLIGIBLE_WIDTH * mean + 1e-100:
            return single_tap(mean)
        length = min(2 * half, -math.log(1e-4 * tolerance) / abs(mortality))
        peak, low, high = (mean - half, 0.0, length) if mortality > 0 else (mean + half, -length, 0.0)
        row = window(peak, low, high, 0.0, mortality, min(length, 4 / abs(mortality)), 1.0)
        return Realisation(windows=row[None], edges=(peak + low, peak + high))

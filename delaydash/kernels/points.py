"""One lag, or two."""

from __future__ import annotations

import numpy as np

from ..numerics.transforms import INSTANT, PAIR
from ..parameters import NON_NEGATIVE, Numbers, Quantity
from .base import Kernel, Values, mean_lag, moment
from .realisation import Realisation, single_tap


class Discrete(Kernel):
    """A single lag. Mean 0 is no delay.

    Parameters
    ----------
    mean : float
        The lag.
    """

    kind, title, _names = "discrete", "Single lag", ("mean",)

    mean = mean_lag()
    variance = moment(1)

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["mean"], 0.0

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        return {"mean": np.where(variance == 0, mean, np.nan)}

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        return np.where(values["mean"] == 0, INSTANT, PAIR), values["mean"], 0.0, 0.0

    def _reach(self, values: Values, tail: float) -> float:
        return values["mean"]

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        return single_tap(values["mean"])


class Centred(Kernel):
    """A kernel that is symmetric about its mean and ends at mean ± half_width."""

    _names = ("mean", "half_width")
    _variance_factor = 1.0  # the variance over half_width²

    mean = mean_lag()
    half_width = Quantity(0.5, symbol="w", label="half width", softbounds=(0, 4), **NON_NEGATIVE)
    variance = moment(1)

    def _possible(self, values: Values) -> Numbers:
        return values["half_width"] <= values["mean"]

    def _why_impossible(self, values: Values) -> str:
        return (
            f"The kernel's half_width {values['half_width']:g} exceeds its mean {values['mean']:g}, "
            "so some lags would be negative."
        )

    def _made_possible(self, values: Values) -> Values:
        return {**values, "half_width": min(values["half_width"], values["mean"])}

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["mean"], self._variance_factor * values["half_width"] * values["half_width"]

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        half_width = np.sqrt(variance / self._variance_factor)
        return {"mean": mean, "half_width": np.where(np.isclose(half_width, mean, 1e-15, 0), mean, half_width)}

    def _reach(self, values: Values, tail: float) -> float:
        return values["mean"] + values["half_width"]


class TwoPoint(Centred):
    """Equal weights at mean ± half_width.

    Parameters
    ----------
    mean : float
    half_width : float
        At most the mean.
    """

    kind, title = "two_point", "Two lags"

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        lags, weights = self._realise(self._check(self._values()), 0.0, 0.0).taps.T
        return lags, weights

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        return np.where(values["mean"] == 0, INSTANT, PAIR), values["mean"], values["half_width"], 0.0

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        mean, half_width = values["mean"], values["half_width"]
        if half_width == 0:
            return single_tap(mean)
        return Realisation(taps=np.array([[mean - half_width, 0.5], [mean + half_width, 0.5]]))

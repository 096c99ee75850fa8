"""The predator and prey of Symmetry 15, 1244 (2023)."""

from __future__ import annotations

import math

from ...kernels import Discrete
from ...parameters import NON_NEGATIVE, POSITIVE, Quantity
from ..base import KernelSlot, Model

_FEEDING = "beta * x * kernel(y) / (1 + sigma * x)"
_PREY = "a / (beta - sigma * a)"


class PredatorPrey(Model):
    """Logistic prey, and a predator whose earlier density sets the feeding. Its own noise is the paper's Model 1."""

    title = "Delayed predator and prey"
    noise_parameters = ("nu1", "nu2")

    r = Quantity(0.8, symbol="r", label="growth rate of the prey", softbounds=(0.1, 2), **POSITIVE)
    K = Quantity(5.0, symbol="K", label="capacity of the prey", softbounds=(0.5, 10), **POSITIVE)
    sigma = Quantity(0.01, symbol="σ", label="saturation of feeding", softbounds=(0, 0.5), **NON_NEGATIVE)
    beta = Quantity(0.5, symbol="β", label="feeding rate", softbounds=(0.05, 1.5), **NON_NEGATIVE)
    a = Quantity(0.3, symbol="a", label="death rate of the predator", softbounds=(0.05, 1), **POSITIVE)
    nu1 = Quantity(0.1, symbol="ν₁", label="noise on the prey", softbounds=(0, 0.5), **NON_NEGATIVE)
    nu2 = Quantity(0.1, symbol="ν₂", label="noise on the predator", softbounds=(0, 0.5), **NON_NEGATIVE)
    kernel = KernelSlot(Discrete(mean=0.3))

    _equations = {"x": f"r * x * (1 - x / K) - {_FEEDING}", "y": f"{_FEEDING} - a * y"}
    _history = {"x": "3", "y": "1"}
    _equilibrium = {"x": _PREY, "y": f"r * {_PREY} * (1 - {_PREY} / K) / a"}
    _noise = {"x": "nu1 * x", "y": "nu2 * y"}
    _conditions = {
        "K * (beta - sigma * a) - a": "The predator starves, so there is no equilibrium with both species: that needs "
        "K·(beta − sigma·a) > a, but K = {K:g}, beta = {beta:g}, sigma = {sigma:g} and a = {a:g}."
    }
    _zero_is_final = True  # as in the paper; its lagged feeding would revive the predator
    _labels = {"x": "prey", "y": "predator"}

    @property
    def R0(self) -> float:
        """The capacity over the prey's equilibrium density; both species persist where it exceeds 1."""
        return self.K * (self.beta - self.sigma * self.a) / self.a

    @property
    def Rc(self) -> float:
        """The paper's threshold 2 + 1/(1 + 2σx*) for R0; NaN where x* does not exist."""
        return 2 + 1 / (1 + 2 * self.sigma * self.K / self.R0) if self.R0 > 0 else math.nan

"""The two-species models of Eurich, Thiel and Fahse (2005)."""

from __future__ import annotations

from ...kernels import Gamma
from ...parameters import NON_NEGATIVE, POSITIVE, Quantity
from ..base import KernelSlot, Model


class ScaledVolterra(Model):
    """Volterra's model in scaled variables: the equilibrium is (1, 1), and λ² + βλ + αL(λ) = 0."""

    title = "Volterra, scaled"

    alpha = Quantity(1.0, symbol="α", label="strength of the delayed feedback", softbounds=(0.1, 5), **POSITIVE)
    beta = Quantity(1.3, symbol="β", label="crowding of the prey", softbounds=(0.1, 3), **NON_NEGATIVE)
    kernel = KernelSlot(Gamma(mean=2.0, variance=1.0))

    _equations = {"x": "x * (1 - y + beta * (1 - x))", "y": "alpha * y * (kernel(x) - 1)"}
    _history = {"x": "1.1", "y": "1"}
    _equilibrium = {"x": "1", "y": "1"}
    _labels = {"x": "prey", "y": "predator"}


class _TwoSpecies(Model):
    r1 = Quantity(2.0, symbol="r₁", label="growth rate of the prey", softbounds=(0.1, 5), **POSITIVE)
    r2 = Quantity(1.0, symbol="r₂", label="rate of the predator", softbounds=(0.1, 5), **POSITIVE)
    K1 = Quantity(2.0, symbol="K₁", label="capacity of the prey", softbounds=(0.1, 10), **POSITIVE)
    f12 = Quantity(1.0, symbol="f₁₂", label="gain from a prey", softbounds=(0.1, 5), **POSITIVE)
    f21 = Quantity(1.5, symbol="f₂₁", label="loss to a predator", softbounds=(0.1, 5), **POSITIVE)
    kernel = KernelSlot(Gamma(mean=1.5, variance=1.0))

    _labels = {"N1": "prey", "N2": "predator"}


_PREY = "r1 * N1 * (1 - N1 / K1 - f21 * N2)"


class Volterra(_TwoSpecies):
    """Equations (1) and (2): a predator that lives on one prey."""

    title = "Volterra"

    _equations = {"N1": _PREY, "N2": "r2 * N2 * (-1 + f12 * kernel(N1))"}
    _equilibrium = {"N1": "1 / f12", "N2": "(1 - 1 / (K1 * f12)) / f21"}
    _history = {"N1": "1.1 / f12", "N2": "max(1 - 1 / (K1 * f12), 0.05) / f21"}
    _conditions = {
        "K1 * f12 - 1": "The predator starves, so there is no equilibrium with both species: that needs K1·f12 > 1, "
        "but K1 = {K1:g} and f12 = {f12:g}."
    }

    @property
    def alpha(self) -> float:
        """The paper's α."""
        return self.r2 / self.r1 * self.f12 / self.f21**2 * (self.f12 - 1 / self.K1)

    @property
    def beta(self) -> float:
        """The paper's β."""
        return 1 / (self.K1 * self.f21)

    @property
    def time_scale(self) -> float:
        """Scaled time over real time, as in the paper's note [15]."""
        return self.r1 * self.f21 / self.f12


class Polyphagous(_TwoSpecies):
    """Equations (1) and (12): a predator that also survives without this prey."""

    title = "Polyphagous predator"

    K2 = Quantity(0.4, symbol="K₂", label="capacity of the predator", softbounds=(0.02, 1), **POSITIVE)

    _equations = {"N1": _PREY, "N2": "r2 * N2 * (1 - N2 / K2 + f12 * kernel(N1))"}
    _equilibrium = {
        "N1": "K1 * (1 - f21 * K2) / (1 + f12 * f21 * K1 * K2)",
        "N2": "K2 * (1 + f12 * K1) / (1 + f12 * f21 * K1 * K2)",
    }
    _history = {"N1": "K1 / 2", "N2": "K2"}
    _conditions = {
        "1 - f21 * K2": "The prey is wiped out, so there is no equilibrium with both species: that needs f21·K2 < 1, "
        "but f21 = {f21:g} and K2 = {K2:g}."
    }

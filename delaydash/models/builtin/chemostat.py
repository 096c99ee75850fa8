"""The nutrient cycle of Bischi (1992)."""

from __future__ import annotations

from ...kernels import Erlang
from ...parameters import NON_NEGATIVE, POSITIVE, Quantity
from ..base import KernelSlot, Model

_NUTRIENT = "A * (D + D1) / (m1 - D - D1)"
_BIOMASS = f"D * (S0 - {_NUTRIENT}) / (gamma * (D + D1 * (1 - b)))"


class Chemostat(Model):
    """Equation (1) with Michaelis–Menten uptake: dead biomass returns as nutrient after a lag."""

    title = "Chemostat with nutrient recycling"

    D = Quantity(0.001, symbol="D", label="washout rate", softbounds=(0.0001, 0.02), **NON_NEGATIVE)
    D1 = Quantity(0.1, symbol="D₁", label="loss rate of biomass", softbounds=(0.01, 0.35), **NON_NEGATIVE)
    b = Quantity(0.1, symbol="b", label="share recycled", bounds=(0, 1), softbounds=(0, 1))
    gamma = Quantity(0.02, symbol="γ", label="nutrient per biomass", softbounds=(0.005, 0.1), **POSITIVE)
    A = Quantity(0.005, symbol="A", label="half-saturation constant", softbounds=(0.001, 0.05), **POSITIVE)
    m1 = Quantity(0.3, symbol="m₁", label="greatest growth rate", softbounds=(0.05, 1), **POSITIVE)
    S0 = Quantity(0.08, symbol="S₀", label="nutrient in the inflow", softbounds=(0.001, 0.5), **NON_NEGATIVE)
    kernel = KernelSlot(Erlang(mean=10.0, stages=1))

    _equations = {
        "S": "D * (S0 - S) - gamma * m1 * S * N / (A + S) + gamma * b * D1 * kernel(N)",
        "N": "N * (m1 * S / (A + S) - D - D1)",
    }
    _equilibrium = {"S": _NUTRIENT, "N": _BIOMASS}
    # Near the equilibrium where there is one; otherwise a start from which washout can be watched.
    _history = {
        "S": "min(A * (D + D1) / max(m1 - D - D1, 1e-9), S0)",
        "N": "1.3 * max(D * max(S0 - A * (D + D1) / max(m1 - D - D1, 1e-9), 0.1 * S0), 1e-9)"
        " / (gamma * max(D + D1 * (1 - b), 1e-6))",
    }
    _conditions = {
        "m1 - D - D1": "Washout: the biomass cannot grow as fast as it is lost, so there is no equilibrium with life "
        "in it. That needs m1 > D + D1, but m1 = {m1:g}, D = {D:g} and D1 = {D1:g}.",
        f"S0 - {_NUTRIENT}": "Washout: the inflow is too poor, so there is no equilibrium with life in it. That needs "
        "S0 > {S:.4g}, but S0 = {S0:g}.",
        "D": "With D = 0 nothing flows in, so there is no single equilibrium with life in it.",
    }
    _labels = {"S": "nutrient", "N": "biomass"}

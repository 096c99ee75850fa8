"""The three-species chain of Eurich, Thiel and Fahse (2005)."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import param

from ...equations.system import System
from ...kernels import Gamma
from ...parameters import NON_NEGATIVE, POSITIVE, Quantity
from ..base import KernelSlot, Model, layout_of
from ..snapshot import Snapshot

_BASE = "r1 * N1 * (1 - N1 / K1 - f21 * N2)"
_VARIANTS = {
    "polyphagous": {
        "N1": _BASE,
        "N2": "r2 * N2 * (1 - N2 / K2 + f12 * kernel1(N1) - f32 * N3)",
        "N3": "r3 * N3 * (1 - N3 / K3 + f23 * kernel2(N2))",
    },
    "monophagous": {
        "N1": _BASE,
        "N2": "r2 * N2 * (-1 + f12 * kernel1(N1) - f32 * N3)",
        "N3": "r3 * N3 * (-1 + f23 * kernel2(N2))",
    },
    "holling": {
        "N1": "r1 * N1 * (1 - N1 / K1 - f21 * N2 / (1 + h * N1))",
        "N2": "r2 * N2 * (1 - N2 / K2 + f12 * kernel1(N1 / (1 + h * N1)) - f32 * N3 / (1 + h * N2))",
        "N3": "r3 * N3 * (1 - N3 / K3 + f23 * kernel2(N2 / (1 + h * N2)))",
    },
}


def extinction_share() -> Quantity:
    return Quantity(1e-3, symbol="ε", label="extinct below this share", bounds=(0, 0.5), softbounds=(0, 0.01))


def coexistence(states: list[str]) -> dict[str, str]:
    return {s: f"There is no equilibrium with all species: {s} would be {{{s}:.3g}}." for s in states}


class FoodChain(Model):
    """Equation (13), at rest until the top predator is cut by a tenth at time 0. Extinct species stay extinct.

    Monophagous predators die at a constant rate without prey; "holling" saturates feeding with the handling time h.
    """

    title = "Food chain"

    variant: Any = param.Selector(default="polyphagous", objects=list(_VARIANTS), label="predators")
    r1 = Quantity(5.0, symbol="r₁", label="rate of the base prey", softbounds=(0.1, 10), **POSITIVE)
    r2 = Quantity(2.0, symbol="r₂", label="rate of the middle species", softbounds=(0.1, 5), **POSITIVE)
    r3 = Quantity(0.5, symbol="r₃", label="rate of the top predator", softbounds=(0.05, 2), **POSITIVE)
    K1 = Quantity(1.0, symbol="K₁", label="capacity of the base prey", softbounds=(0.1, 3), **POSITIVE)
    K2 = Quantity(0.4, symbol="K₂", label="capacity of the middle species", softbounds=(0.05, 1), **POSITIVE)
    K3 = Quantity(0.14, symbol="K₃", label="capacity of the top predator", softbounds=(0.02, 0.5), **POSITIVE)
    f12 = Quantity(6.0, symbol="f₁₂", label="gain of 2 from 1", softbounds=(0.5, 12), **POSITIVE)
    f21 = Quantity(1.6, symbol="f₂₁", label="loss of 1 to 2", softbounds=(0.1, 4), **POSITIVE)
    f23 = Quantity(6.0, symbol="f₂₃", label="gain of 3 from 2", softbounds=(0.5, 12), **POSITIVE)
    f32 = Quantity(3.0, symbol="f₃₂", label="loss of 2 to 3", softbounds=(0.1, 6), **POSITIVE)
    h = Quantity(0.5, symbol="h", label="handling time (Holling II)", softbounds=(0, 2), **NON_NEGATIVE)
    extinction = extinction_share()
    kernel1 = KernelSlot(Gamma(mean=2.5, variance=9.0), label="lag of the middle species")
    kernel2 = KernelSlot(Gamma(mean=6.0, variance=0.0), label="lag of the top predator")

    _equilibrium = {"N1": "0.3", "N2": "0.45", "N3": "0.5"}
    _conditions = coexistence(["N1", "N2", "N3"])
    _labels = {"N1": "base prey", "N2": "middle species", "N3": "top predator"}

    def _system(self) -> System:
        return _variant_system(self.variant)

    def _snapshot(self) -> Snapshot:
        return dataclasses.replace(super()._snapshot(), extinction=self.extinction, disturbance=(1.0, 1.0, 0.9))


@functools.cache
def _variant_system(variant: str) -> System:
    guess = {"N1": "0.7", "N2": "0.17", "N3": "1.1"} if variant == "monophagous" else FoodChain._equilibrium
    return layout_of(FoodChain).define(_VARIANTS[variant], equilibrium=guess)

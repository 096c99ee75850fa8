"""The logistic growth of Cáceres (2014), whose capacity is the population's own past."""

from __future__ import annotations

from ...kernels import Laplace
from ...parameters import POSITIVE, Quantity
from ..base import KernelSlot, Model


class LogisticCapacity(Model):
    """N' = N(1 − N/K) with K = ξ*N. Every constant is an equilibrium, all with the same roots; K0 stands for them."""

    title = "Logistic growth with a delayed capacity"

    N0 = Quantity(0.1, symbol="N₀", label="population at time 0", softbounds=(0.01, 1), **POSITIVE)
    K0 = Quantity(0.2, symbol="K₀", label="population before time 0", softbounds=(0.01, 1), **POSITIVE)
    kernel = KernelSlot(Laplace(rate=0.5, peak=1.0))

    _equations = {"N": "N * (1 - N / kernel(N))"}
    _history = {"N": "K0"}
    _start = {"N": "N0"}
    _equilibrium = {"N": "K0"}
    _labels = {"N": "population"}

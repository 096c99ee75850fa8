"""The random food webs of Eurich, Thiel and Fahse (2005)."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ...equations.system import System
from ...errors import NoEquilibrium
from ...kernels import Gamma
from ...parameters import NON_NEGATIVE, Count, Quantity
from ..base import KernelSlot, Model, layout_of
from ..snapshot import Anchor, Snapshot
from .food_chain import coexistence, extinction_share

_LOSS = 1.5  # a prey loses this much more than its predator gains


class FoodWeb(Model):
    """Equations (14) to (16): each species eats the C below it, and gains from them after a lag.

    Capacities fall evenly from 10 to 1 and rates from 5 to 0.5. The seed picks the first random web that has a
    positive equilibrium at the coupling `f0_drawn` (by default the `f0` given here), so moving `f0` keeps the web.
    It is at rest until a random half of the species is cut by a tenth at time 0. Extinct species stay extinct.
    """

    title = "Food web"

    species = Count(10, symbol="M", label="species", bounds=(2, 100), softbounds=(2, 30))
    C = Count(5, symbol="C", label="range of feeding", bounds=(1, None), softbounds=(1, 10))
    f0 = Quantity(0.2, symbol="f₀", label="coupling strength", softbounds=(0, 0.5), **NON_NEGATIVE)
    f0_drawn = Quantity(0.2, symbol="f₀′", label="coupling when drawn", softbounds=(0, 0.5), **NON_NEGATIVE)
    seed = Count(0, symbol="#", label="which random web", bounds=(0, 2**32), softbounds=(0, 50))
    extinction = extinction_share()
    kernel = KernelSlot(Gamma(mean=5.0, variance=4.0))

    _structural = ("species", "C", "f0_drawn", "seed")

    def __init__(self, **values: Any) -> None:
        super().__init__(**({"f0_drawn": values["f0"]} if "f0" in values else {}) | values)

    @property
    def capacities(self) -> np.ndarray:
        return _capacities(self.species)

    @property
    def rates(self) -> np.ndarray:
        return _capacities(self.species) / 2

    @property
    def couplings(self) -> np.ndarray:
        """[i, j] is the effect of species j on the growth of species i: the paper's f_ji."""
        return self.f0 * self._draw()[0] * _signs(self.species, self.C)

    def latex(self) -> list[str]:
        return [
            r"N_i' = r_i N_i \Big(1 - \frac{N_i}{K_i} + f_0 \sum_{j=i-C}^{i-1} R_{ji}\,(\xi * N_j)"
            r" - 1.5\,f_0 \sum_{j=i+1}^{i+C} R_{ji}\,N_j\Big)"
        ]

    def _draw(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        drawn = _draw(self.species, min(self.C, self.species - 1), self.f0_drawn, self.seed)
        if drawn is None:
            raise NoEquilibrium(
                f"None of {_attempts(self.species):,} random webs of {self.species} species with C = {self.C} has a "
                f"positive equilibrium at f0_drawn = {self.f0_drawn:g}. Lower that and f0, or C."
            )
        return drawn

    def _system(self) -> System:
        return _web_system(self.species, min(self.C, self.species - 1))

    def _snapshot(self) -> Snapshot:
        strengths, equilibrium, cuts = self._draw()
        system, linked = self._system(), _signs(self.species, self.C) != 0
        values = {name: float(getattr(self, name)) for name in layout_of(FoodWeb).numbers}
        values |= zip(system.parameters[len(values) :], strengths[linked].tolist(), strict=True)
        origin = tuple((values | {"f0": self.f0_drawn}).values())
        anchor = Anchor(origin, tuple(equilibrium.tolist()))
        if self._chosen and self._chosen.origin[-len(strengths[linked]) :] == origin[-len(strengths[linked]) :]:
            anchor = self._chosen  # a choice holds for the web that it was made in
        kernels = ((self.kernel, self.kernel._values()),)
        return Snapshot(
            system=system,
            values=values,
            rules=layout_of(FoodWeb).rules,
            kernels=kernels,
            anchor=anchor,
            extinction=self.extinction,
            disturbance=tuple(cuts.tolist()),
        )


def _capacities(species: int) -> np.ndarray:
    return np.linspace(10, 1, species)


def _signs(species: int, reach: int) -> np.ndarray:
    above = np.subtract.outer(np.arange(species), np.arange(species))
    return np.where(np.abs(above) > reach, 0.0, np.select([above > 0, above < 0], [1.0, -_LOSS]))


def _attempts(species: int) -> int:
    """About half a second's worth."""
    return min(50_000, 20_000_000 // species**2)


@functools.lru_cache(maxsize=256)
def _draw(species: int, reach: int, f0: float, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The strengths R, the equilibrium, and the disturbance's factors."""
    random, signs = np.random.default_rng(seed), _signs(species, reach)
    cuts = np.ones(species)
    cuts[random.choice(species, species // 2, replace=False)] = 0.9
    batch = 50
    for _ in range(_attempts(species) // batch):
        strengths = random.random((batch, species, species))
        matrices = np.diag(1 / _capacities(species)) - f0 * signs * strengths
        equilibria = np.linalg.solve(matrices, np.ones((batch, species, 1)))[..., 0]
        if (feasible := np.flatnonzero((equilibria > 0).all(axis=1))).size:
            return strengths[feasible[0]].copy(), equilibria[feasible[0]].copy(), cuts
    return None


@functools.lru_cache(maxsize=16)
def _web_system(species: int, reach: int) -> System:
    equations, strengths = {}, []
    for i, capacity in enumerate(_capacities(species).tolist(), 1):
        prey, predators = range(max(1, i - reach), i), range(i + 1, min(species, i + reach) + 1)
        strengths += [f"R{j}_{i}" for j in (*prey, *predators)]
        gain = " + ".join(f"R{j}_{i} * kernel(N{j})" for j in prey) or "0"
        loss = " + ".join(f"R{j}_{i} * N{j}" for j in predators) or "0"
        equations[f"N{i}"] = (
            f"{capacity / 2} * N{i} * (1 - N{i} / {capacity} + f0 * ({gain}) - {_LOSS} * f0 * ({loss}))"
        )
    return layout_of(FoodWeb).define(equations, strengths, conditions=coexistence(list(equations)))

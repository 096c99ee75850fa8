"""The paper's measures of stability for one chain or web, by the protocol of its note [19].

Each function depends on its arguments alone, so surveys can run them on any thread or machine.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

import delaydash as dd

from ...analysis.simulation.simulate import Trajectory
from ...errors import DelayDashError, NoEquilibrium
from ...kernels import Discrete
from ...models import FoodChain, FoodWeb, Model

CHAIN_DURATION, WEB_DURATION, DELETION_DURATION = 200.0, 100.0, 200.0
COUPLING_SPREAD = 0.2  # a chain's couplings have this standard deviation, as a share of their means
RTOL = 1e-5

_COUPLINGS = ("f12", "f21", "f23", "f32")
_MOST_DRAWS = 200


def draw(model: Model, seed: int) -> Model:
    """The random web with this seed, or a chain whose couplings are drawn around the model's own."""
    if isinstance(model, FoodWeb):
        return model.copy({"seed": seed, "f0_drawn": model.f0})
    if not isinstance(model, FoodChain):
        raise DelayDashError(f"Survival is measured for FoodChain and FoodWeb, not for {type(model).__name__}.")
    random, means = np.random.default_rng(seed), np.array([model.get(name) for name in _COUPLINGS])
    for _ in range(_MOST_DRAWS):
        couplings = random.normal(means, COUPLING_SPREAD * means)
        if couplings.min() > 0:
            chain = model.copy(dict(zip(_COUPLINGS, couplings.tolist(), strict=True)))
            try:
                dd.equilibrium(chain)
            except NoEquilibrium:
                continue
            return chain
    raise NoEquilibrium(f"None of {_MOST_DRAWS} random chains around these couplings has a positive equilibrium.")


def without_delay(model: Model) -> Model:
    return model.copy({name: Discrete(mean=0) for name in model.kernel_names})


def disturbed_run(model: Model, t: ArrayLike, deleted: Collection[int] = (), refine: int = 0) -> Trajectory:
    """The course after the 10% cut at time 0, when the species with these indices are also removed."""
    start = model.initial_state()
    start[list(deleted)] = 0.0
    return dd.simulate(model, t, start=start, rtol=RTOL, refine=refine)


def survivors(model: Model, duration: float, deleted: Collection[int] = ()) -> int:
    """How many species are left after `duration`."""
    return int(np.isnan(disturbed_run(model, [duration], deleted).extinction_time).sum())


def survival_ratio(model: Model, duration: float) -> float:
    """The survivors, over those of the same chain or web without delay."""
    return survivors(model, duration) / survivors(without_delay(model), duration)


def deletion_stability(model: Model, duration: float = DELETION_DURATION) -> float:
    """The share of species that can be removed, one at a time, without the loss of another."""
    species = len(model.states)
    return sum(survivors(model, duration, [gone]) == species - 1 for gone in range(species)) / species

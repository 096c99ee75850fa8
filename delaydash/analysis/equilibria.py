"""Equilibria."""

from __future__ import annotations

import contextlib

import numpy as np

from ..errors import NoEquilibrium
from ..models import Model, steady
from .inputs import snapshot_of


def equilibrium(model: Model) -> np.ndarray:
    """The equilibrium that the stability analyses are about. `model.follow(state)` chooses another."""
    snapshot = snapshot_of(model)
    snapshot.check()
    return steady.require(snapshot, smooth=False).states[0]


def equilibria(model: Model) -> list[np.ndarray]:
    """All equilibria that a search from many starts finds, the one in use first. A continuum is listed once."""
    snapshot = snapshot_of(model)
    snapshot.check()
    system, vector = snapshot.system, snapshot.vector()
    others = [state.copy() for state in steady.search(system, tuple(vector.tolist()))]
    with contextlib.suppress(NoEquilibrium):
        rest = steady.require(snapshot, smooth=False)
        own = rest.states[0]
        if steady.free_directions(system, vector, own, rest.matrices[0]):
            others = [state for state in others if ((state == 0) != (own == 0)).any()]
        return [own, *(state for state in others if not steady.is_among(state, [own]))]
    return others

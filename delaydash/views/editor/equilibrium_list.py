"""A model's equilibria, as a list to choose from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import delaydash as dd

from ...analysis.attractors.destination import destination
from ...analysis.attractors.drift import analysed
from ...analysis.dispatch import equilibrium_spectrum
from ...charts.numbers import readable
from ...errors import DelayDashError, NoEquilibrium
from ...models import Model
from ...models.equilibria import steady

_MOST_NUMBERS = 4


class Listed(NamedTuple):
    label: str
    model: Model  # the same model, analysing this equilibrium
    in_use: bool
    reached: bool  # whether the history leads to it


def _label(model: Model, state: np.ndarray) -> str:
    spectrum = equilibrium_spectrum(model)
    word = (
        "no roots" if not spectrum else "stable" if spectrum.stable else "unstable" if spectrum.unstable else "marginal"
    )
    state = state[~np.isnan(state)]
    numbers = [readable(value) for value in state[:_MOST_NUMBERS]] + ["…"] * (len(state) > _MOST_NUMBERS)
    return f"{word}: ({', '.join(numbers)})"


def _reached(model: Model) -> np.ndarray | None:
    try:
        found = destination(snapshot := analysed(model._snapshot())).equilibrium
    except DelayDashError:
        return None
    return None if found is None else snapshot.system.widened(found.states[0])


def _alike(state: np.ndarray, other: np.ndarray) -> bool:
    return bool(steady.alike(np.nan_to_num(state), np.nan_to_num(other)))  # a drifting state is NaN in both


def list_equilibria(model: Model) -> list[Listed]:
    """In the order of their coordinates, which does not depend on the one in use."""
    try:
        own = dd.equilibrium(model)
    except NoEquilibrium:
        own = None
    states, reached = dd.equilibria(model), _reached(model)
    if reached is not None and not any(_alike(state, reached) for state in states):
        states.append(reached)
    listed = []
    for state in sorted(states, key=lambda state: tuple(np.nan_to_num(state))):
        in_use = own is not None and np.array_equal(state, own, equal_nan=True)
        is_reached = reached is not None and _alike(state, reached)
        follower = model if in_use else model.copy()
        if not in_use:
            try:
                # Where the file names no equilibrium, this choice goes back to following the history.
                follower.follow(None if is_reached and not model._system().definition.equilibrium else state)
            except NoEquilibrium:
                continue
        listed.append(Listed(_label(follower, state), follower, in_use, is_reached))
    return listed

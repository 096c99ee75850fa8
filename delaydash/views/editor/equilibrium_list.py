"""A model's equilibria, as a list to choose from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import delaydash as dd

from ...analysis.attractors.long_run import destination
from ...charts.numbers import readable
from ...charts.roots import spectrum_or_none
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
    spectrum = spectrum_or_none(model)
    word = (
        "no roots" if not spectrum else "stable" if spectrum.stable else "unstable" if spectrum.unstable else "marginal"
    )
    numbers = [readable(value) for value in state[:_MOST_NUMBERS]] + ["…"] * (len(state) > _MOST_NUMBERS)
    return f"{word}: ({', '.join(numbers)})"


def _reached(model: Model) -> np.ndarray | None:
    try:
        rest = destination(model._snapshot()).rest
    except DelayDashError:
        return None
    return None if rest is None else rest.states[0]


def list_equilibria(model: Model) -> list[Listed]:
    """In the order of their coordinates, which does not depend on the one in use."""
    try:
        own = dd.equilibrium(model)
    except NoEquilibrium:
        own = None
    states, reached = dd.equilibria(model), _reached(model)
    if reached is not None and not steady.alike(np.reshape(states, (-1, len(reached))), reached).any():
        states.append(reached)
    listed = []
    for state in sorted(states, key=tuple):
        in_use = own is not None and np.array_equal(state, own)
        is_reached = reached is not None and bool(steady.alike(state, reached))
        follower = model if in_use else model.copy()
        if not in_use:
            try:
                # Where the file names no equilibrium, this choice goes back to following the history.
                follower.follow(None if is_reached and not model._system().definition.equilibrium else state)
            except NoEquilibrium:
                continue
        listed.append(Listed(_label(follower, state), follower, in_use, is_reached))
    return listed

"""A model's equilibria, as a list to choose from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import delaydash as dd

from ...charts.numbers import readable
from ...charts.roots import spectrum_or_none
from ...errors import NoEquilibrium
from ...models import Model

_MOST_NUMBERS = 4


class Listed(NamedTuple):
    label: str
    model: Model  # the same model, following this equilibrium
    in_use: bool


def _label(model: Model, state: np.ndarray) -> str:
    spectrum = spectrum_or_none(model)
    word = (
        "no roots" if not spectrum else "stable" if spectrum.stable else "unstable" if spectrum.unstable else "marginal"
    )
    numbers = [readable(value) for value in state[:_MOST_NUMBERS]] + ["…"] * (len(state) > _MOST_NUMBERS)
    return f"{word}: ({', '.join(numbers)})"


def list_equilibria(model: Model) -> list[Listed]:
    """In the order of their coordinates, which does not depend on the one in use."""
    try:
        own = dd.equilibrium(model)
    except NoEquilibrium:
        own = None
    listed = []
    for state in sorted(dd.equilibria(model), key=tuple):
        in_use = own is not None and np.array_equal(state, own)
        follower = model if in_use else model.copy()
        if not in_use:
            try:
                follower.follow(state)
            except NoEquilibrium:
                continue
        listed.append(Listed(_label(follower, state), follower, in_use))
    return listed

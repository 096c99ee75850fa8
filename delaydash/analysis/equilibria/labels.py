"""Names for the equilibria that hold in the parts of a scan, such as "V = 0" and "V > 0"."""

from __future__ import annotations

import collections
from collections.abc import Sequence

import numpy as np

_MOST_NAMED = 4  # states in one name
_RELATIONS = {0: "= 0", 1: "> 0", -1: "< 0"}
_ALIKE = 1e-3  # relative: equilibria that differ by less get one name


def region_names(states: Sequence[str], equilibria: np.ndarray) -> list[str]:
    """A name for each equilibrium: the signs in which they differ, and a state's size where those are equal.

    The name is empty for a row of NaN, and if there is only one equilibrium.
    """
    found = np.flatnonzero(~np.isnan(equilibria).any(axis=1))
    names = [""] * len(equilibria)
    if len(found) < 2:
        return names
    signs = np.sign(np.nan_to_num(equilibria))
    telling = np.ptp(signs[found], axis=0) > 0
    alike = collections.defaultdict(list)
    for k in found.tolist():
        alike[sign_name(states, np.where(telling, signs[k], np.nan))].append(k)
    for name, members in alike.items():
        values = equilibria[members]
        spread = np.ptp(values, axis=0) / np.maximum(np.abs(values).max(axis=0), 1e-300)
        state = int(spread.argmax())
        for k in members:
            value = equilibria[k, state]
            # The signs are enough for a boundary equilibrium that returns after a gap.
            if spread[state] < _ALIKE or (name and (signs[k, telling] == 0).any()):
                size = ""
            elif len(members) == 2:
                size = f"{'high' if value == values[:, state].max() else 'low'} {states[state]}"
            else:
                size = f"{states[state]} near {value:.2g}"
            names[k] = ", ".join(filter(None, [name, size]))
    return names


def sign_name(states: Sequence[str], signs: np.ndarray) -> str:
    """The states' signs in words, such as "I = V = 0". States whose sign is NaN are left out."""
    parts = []
    for sign, relation in _RELATIONS.items():
        named = [state for state, own in zip(states, signs, strict=True) if own == sign]
        named[_MOST_NAMED:] = ["…"] * (len(named) > _MOST_NAMED)
        if named:
            parts.append(f"{(', ' if sign else ' = ').join(named)} {relation}")
    return ", ".join(parts)


def connected(parted_across: np.ndarray, parted_up: np.ndarray) -> np.ndarray:
    """[iy, ix]: a number for each part of a grid, given which of its edges part their ends."""
    from scipy import ndimage  # slow to import, and rarely needed

    cells = np.zeros((2 * len(parted_across) - 1, 2 * parted_up.shape[1] - 1), bool)
    cells[::2, ::2], cells[::2, 1::2], cells[1::2, ::2] = True, ~parted_across, ~parted_up
    return ndimage.label(cells)[0][::2, ::2] - 1

"""Where and why the history turns to another equilibrium, between two points of a scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...models.equilibria import steady
from ...models.equilibria.steady import Equilibria
from ...numerics.steady import FOLD, LOST, SETTLED
from .basins import Basins, Known

_VANISHED = 1e-7  # of a determinant's value at the other end


class BasinEdges(NamedTuple):
    """The kind is "real" at an exchange of stability, "fold", "jump" at the edge of a basin, or "end"."""

    kinds: np.ndarray
    shares: np.ndarray  # of the way from the first point to the second
    onward: np.ndarray  # whether it is the first point's equilibrium to which this happens


def explain(basins: Basins, first: np.ndarray, second: np.ndarray) -> BasinEdges:
    ends = basins.at(first), basins.at(second)
    carried = basins.carry(ends[0], second), basins.carry(ends[1], first)
    ratios = np.array([_ratio(*each) for each in zip(ends, carried, strict=True)])
    flips, outcomes = ratios < _VANISHED, np.array([each.outcomes for each in carried])
    # Two roots that cross together leave the determinant's sign as it was.
    sinks = np.array([_sunk(*each) for each in zip(ends, carried, strict=True)])
    both = (ends[0].outcomes == SETTLED) & (ends[1].outcomes == SETTLED)
    cases = [flips, (sinks < 1) & both, outcomes == FOLD, outcomes == LOST]
    case = np.select([each.any(axis=0) for each in cases], range(4), 4)
    kinds = np.array(["real", "real", "fold", "jump", "jump"])[case]
    kinds[(case > 2) & ~both] = "end"

    rows, onward = np.arange(len(first)), np.array([*cases, flips])[case, 0, np.arange(len(first))]
    # The equilibrium with more zeros passes the exchange smoothly, where the other's tangent is ambiguous.
    zeros = [np.count_nonzero(each.states == 0, axis=1) for each in ends]
    side = np.where(flips.all(axis=0), zeros[1] > zeros[0], ~onward).astype(int)
    covered = np.array([each.covered for each in carried])
    shares = np.select([case == 1, (case == 2) | (case == 3)], [sinks[side, rows], covered[side, rows]], 0.5)
    for k, far in enumerate((second, first)):
        if (chosen := (case == 0) & (side == k)).any():
            shares[chosen] = _zero_of_determinant(basins, ends[k].take(chosen), far[chosen], ratios[k, chosen])
    return BasinEdges(kinds, np.where(side, 1 - shares, shares), onward)


def _ratio(source: Known, carried: Equilibria) -> np.ndarray:
    """Of the determinant where it was carried to that at the source; NaN if either is unknown."""
    (before, sign_before), (after, sign_after) = source.determinants.T, carried.determinants.T
    ratio = sign_before * sign_after * np.exp(np.clip(after - before, -300, 300))
    return np.where(steady.exists(carried) & (sign_before != 0), ratio, np.nan)


def _sunk(source: Known, carried: Equilibria) -> np.ndarray:
    """The share of the way after which a state that must not has turned negative; infinite if none has."""
    sunk = (carried.states < 0) & source.non_negative & steady.exists(carried)[:, None]
    return np.divide(source.states, source.states - carried.states, np.full(sunk.shape, np.inf), where=sunk).min(axis=1)


def _zero_of_determinant(basins: Basins, source: Known, far: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The share of the way, by the secant method."""
    x0, f0, x1, f1 = np.zeros(len(far)), np.ones(len(far)), np.ones(len(far)), ratio
    for _ in range(10):
        with np.errstate(all="ignore"):
            step = f1 * (x1 - x0) / (f0 - f1)
        x0, f0, x1 = x1, f1, np.clip(x1 + np.where(np.isfinite(step), step, 0.0), 0, 1)
        if np.abs(x1 - x0).max() < 1e-11:
            break
        f1 = _ratio(source, basins.carry(source, source.points + x1 * (far - source.points)))
    return x1

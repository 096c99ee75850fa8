"""Where and why the history turns to another equilibrium, between two points of a scan."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ...models.equilibria import steady
from ...models.equilibria.steady import Equilibria
from ...numerics.steady import CONVERGED, FOLD, LOST
from .basins import Basins, ReachedEquilibria

_BEYOND = 1e-3  # of the way between two points
_VANISHED = 1e-7  # of a determinant's value at the other end
_FALLEN = 0.05  # likewise: next to a fold it falls with the square root of the distance
_ON_A_FOLD = 1e3  # times the usual tolerance between two equilibria, since a fold blurs them


class BasinEdges(NamedTuple):
    """For pairs of points of a scan: why, and where between them, the history turns to another equilibrium.

    The kind is "real" at an exchange of stability, "fold", "jump" at the edge of a basin, or "end".
    """

    kinds: np.ndarray
    shares: np.ndarray  # of the way from the first point to the second
    onward: np.ndarray  # whether it is the first point's equilibrium to which this happens


class _Case(enum.IntEnum):
    """What happens to an equilibrium on its way to the other point. An earlier case outranks a later one."""

    ZERO_ROOT = 0  # its determinant changes sign or vanishes
    TURNS_NEGATIVE = 1  # as where two roots cross together, which leaves that sign as it was
    MERGES = 2  # with one that goes on, as the outer branches of a pitchfork do
    FOLDS = 3
    IS_LOST = 4
    PERSISTS = 5  # so the history has crossed into another basin


_KINDS = np.array(["real", "real", "real", "fold", "jump", "jump"])


def explain(basins: Basins, first: np.ndarray, second: np.ndarray) -> BasinEdges:
    """What lies between each pair of points, found by following the equilibrium of each to the other."""
    ends = basins.at(first), basins.at(second)
    carried = basins.carry(ends[0], second), basins.carry(ends[1], first)
    ratios = np.array([_ratio(*each) for each in zip(ends, carried, strict=True)])
    sinks = np.array([_sunk(*each) for each in zip(ends, carried, strict=True)])
    outcomes, covered = np.array([each.outcomes for each in carried]), np.array([each.covered for each in carried])
    both = (ends[0].outcomes == CONVERGED) & (ends[1].outcomes == CONVERGED)
    flips, folds = ratios < _VANISHED, outcomes == FOLD
    for k, far in enumerate((second, first)):
        folds[k] |= _starts_on_a_fold(basins, ends[k], far, outcomes[k] == LOST)
        gone = ~steady.alike(carried[k].states, ends[1 - k].states, _ON_A_FOLD * np.abs(ends[k].states))
        folds[k] |= _folds_just_beyond(basins, ends[k], far, gone & ~flips[k] & (ratios[k] < _FALLEN))
    merges = np.array(
        [
            _persists_past_zero_root(basins, ends[1], first, folds[0]),
            _persists_past_zero_root(basins, ends[0], second, folds[1]),
        ]
    )
    cases = [flips, (sinks < 1) & both, merges, folds, outcomes == LOST]  # each [from which end, pair]
    case = np.select([each.any(axis=0) for each in cases], range(len(cases)), _Case.PERSISTS)
    kinds = np.where((case >= _Case.IS_LOST) & ~both, "end", _KINDS[case])

    rows = np.arange(len(first))
    onward = np.array([*cases, flips])[case, 0, rows]
    # The equilibrium with more zeros passes the exchange smoothly, where the other's tangent is ambiguous.
    zeros = [np.count_nonzero(each.states == 0, axis=1) for each in ends]
    side = np.where(flips.all(axis=0), zeros[1] > zeros[0], ~onward).astype(int)
    conditions = [case == _Case.TURNS_NEGATIVE, case == _Case.MERGES, np.isin(case, (_Case.FOLDS, _Case.IS_LOST))]
    shares = np.select(conditions, [sinks[side, rows], 1.0, covered[side, rows]], 0.5)
    for k, far in enumerate((second, first)):
        if (chosen := (case == _Case.ZERO_ROOT) & (side == k)).any():
            shares[chosen] = _zero_of_determinant(basins, ends[k].take(chosen), far[chosen], ratios[k, chosen])
    return BasinEdges(kinds, np.where(side, 1 - shares, shares), onward)


def _starts_on_a_fold(basins: Basins, source: ReachedEquilibria, far: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """Whether each equilibrium that is `lost` on its way to `far` lies right on a fold, as it may at a round value.

    Its determinant is then 0, or grows steeply when the equilibrium is followed the other way.
    """
    on_it = lost & (source.determinants[:, 1] == 0)
    if (asked := lost & ~on_it).any():
        source = source.take(asked)
        on_it[asked] = np.abs(_ratio(source, basins.carry(source, 2 * source.points - far[asked]))) > 1 / _FALLEN
    return on_it


def _folds_just_beyond(basins: Basins, source: ReachedEquilibria, far: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Whether each equilibrium that is `asked` about reaches `far`, but ends in a fold right there."""
    folds = np.zeros_like(asked)
    if asked.any():
        source, far = source.take(asked), far[asked]
        folds[asked] = basins.carry(source, far + _BEYOND * (far - source.points)).outcomes == FOLD
    return folds


def _persists_past_zero_root(
    basins: Basins, end: ReachedEquilibria, origins: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """Whether each equilibrium that is `asked` about has a root of 0, and still exists further from `origins`."""
    singular = asked & (end.outcomes == CONVERGED) & (end.determinants[:, 1] == 0)
    if singular.any():
        beyond = end.points + _BEYOND * (end.points - origins)
        singular[singular] = steady.exists(basins.carry(end.take(singular), beyond[singular]))
    return singular


def _ratio(source: ReachedEquilibria, carried: Equilibria) -> np.ndarray:
    """The determinant where an equilibrium was carried to, over that at its source; NaN if either is unknown."""
    (before, sign_before), (after, sign_after) = source.determinants.T, carried.determinants.T
    ratio = sign_before * sign_after * np.exp(np.clip(after - before, -300, 300))
    return np.where(steady.exists(carried) & (sign_before != 0), ratio, np.nan)


def _sunk(source: ReachedEquilibria, carried: Equilibria) -> np.ndarray:
    """The share of the way at which a state that must stay non-negative reaches 0; infinite if none does."""
    sunk = (carried.states < 0) & source.non_negative & steady.exists(carried)[:, None]
    return np.divide(source.states, source.states - carried.states, np.full(sunk.shape, np.inf), where=sunk).min(axis=1)


def _zero_of_determinant(basins: Basins, source: ReachedEquilibria, far: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The share of the way to `far` at which each equilibrium's determinant vanishes, by the secant method."""
    x0, f0, x1, f1 = np.zeros(len(far)), np.ones(len(far)), np.ones(len(far)), ratio
    for _ in range(10):
        with np.errstate(all="ignore"):
            step = f1 * (x1 - x0) / (f0 - f1)
        x0, f0, x1 = x1, f1, np.clip(x1 + np.where(np.isfinite(step), step, 0.0), 0, 1)
        if np.abs(x1 - x0).max() < 1e-11:
            break
        f1 = _ratio(source, basins.carry(source, source.points + x1 * (far - source.points)))
    return x1

"""Every crossing of the imaginary axis along straight segments in a scan's parameters.

An interval is subdivided until the roots near the axis explain the change of the unstable count across it, and none
could have crossed and returned. So two crossings are found however close they are, without a fine grid.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...equations.graph import JUMPS
from ...errors import DelayDashError
from ...numerics import root_scan
from ...numerics.steady import FOLD
from ..attractors import basin_edges
from .parameter_scan import ParameterScan, Sample

MAX_INTERVALS = 60_000
MOST_JUMPS = 6  # more than this are a fractal edge of a basin, which refining would only multiply
_NEXT_TO_EXCHANGE = 0.02  # of a segment: any nearer, rounding could blur the small root with a neutral one
_ROUGH_JUMP = 0.02  # of a segment: to this a jump is placed if runs are dear, since each nearer one is dearer still
_MOST_DOUBTS = 4000  # more intervals than this with equal counts are rounding noise on a root that stays on the axis
_REAL = 1e-7  # of the largest root: rounding splits a double real one by about this
_SAME_ROOT = 0.01  # likewise: a root moves by less across an interval that is too short to halve
_FURTHER = 1000  # times such an interval: still short, so that a determinant with a zero in it is about linear
_BLUR = 1e4  # of the shortest intervals: so far, rounding can move the crossing of a multiple root


class Event(NamedTuple):
    segment: int
    point: complex
    kind: str  # "hopf", or as in `BasinEdges`; an "end" may be the kernel's too
    omega: float
    direction: int  # +1 where roots move right along the segment
    before: int  # unstable counts on either side; -1 where there is no equilibrium
    after: int
    changes_equilibrium: bool = False  # whether the history turns to another equilibrium here


class Resolution(NamedTuple):
    """As fractions of a segment: where intervals stop shrinking, and how closely a crossing root is placed."""

    interval: float
    fold: float
    end: float
    root: float = 1e-14


def locate(scan: ParameterScan, start: np.ndarray, end: np.ndarray, resolution: Resolution) -> list[Event]:
    """The events on each segment from `start` to `end`: roots that cross the axis, folds, and ends of equilibria."""
    segment, share = np.arange(len(start)), np.ones(len(start))
    events: list[Event] = []
    brackets: list[tuple[np.ndarray, ...]] = []
    doubts = max(_MOST_DOUBTS, 4 * len(start))
    while len(start):
        if len(start) > MAX_INTERVALS + 4 * doubts:
            raise DelayDashError(f"There are too many crossings to follow along {' and '.join(scan.paths)}.")
        points, triples = np.unique(np.column_stack([start, (start + end) / 2, end]), return_inverse=True)
        triples = triples.reshape(-1, 3)
        sample = scan.at(points)
        counts, verdicts, paths = _assess(sample, triples)
        parted = scan.equilibria_differ(start, end)
        verdicts[parted] = root_scan.QUIET
        hidden = ~parted & (share > _NEXT_TO_EXCHANGE) & scan.equilibria_differ(start, points[triples[:, 1]])
        verdicts[hidden] = root_scan.UNCLEAR
        crosses = verdicts == root_scan.CROSSES
        brackets.append((segment[crosses], start[crosses], end[crosses], paths[crosses], counts[crosses]))

        valid = counts >= 0
        border = valid.any(axis=1) & ~valid.all(axis=1) & ~parted
        unclear = verdicts == root_scan.UNCLEAR
        level = (counts == counts[:, :1]).all(axis=1)
        if np.count_nonzero(unclear & level) > doubts:
            unclear &= ~level
        if parted.any():
            columns = (column[parted] for column in (segment, start, end, share, counts))
            found, parted[parted] = _between_equilibria(scan, resolution, *columns)
            events += found
        if not (border.any() or unclear.any() or parted.any()):
            break
        folding = (sample.outcomes[triples] == FOLD).any(axis=1)
        smallest = np.where(border, np.where(folding, resolution.fold, resolution.end), resolution.interval)
        last = (share <= smallest) | (np.abs(end - start) <= 1e-14 * np.abs(end))
        for k in np.flatnonzero(last & border):
            events += _border(sample, int(segment[k]), points[triples[k]], triples[k], counts[k])
        # Rounding blurs a multiple root, so the count may flicker while it crosses: take such a stretch as one.
        stuck = np.flatnonzero(last & unclear & ~level)
        apart = np.abs(start[stuck[1:]] - end[stuck[:-1]]) > _BLUR * np.abs(end - start)[stuck[1:]]
        for run in np.split(stuck, 1 + np.flatnonzero(apart | (np.diff(segment[stuck]) != 0))) if len(stuck) else ():
            ends = np.array([triples[run[0], 0], triples[run[-1], 2]])
            before, after = int(counts[run[0], 0]), int(counts[run[-1], 2])
            events += _simultaneous(sample, int(segment[run[0]]), points[ends], ends, before, after)

        again = (border | unclear) & ~last | parted
        parts = 4 if np.count_nonzero(again) > 8 or not border.any() else 16
        cuts = start[again, None] + (end - start)[again, None] * np.linspace(0, 1, parts + 1)
        cuts[:, -1] = end[again]
        start, end = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        segment, share = np.repeat(segment[again], parts), np.repeat(share[again] / parts, parts)
    if brackets:
        events += _polish(scan, resolution.root, brackets)
    return events


def _between_equilibria(
    scan: ParameterScan,
    resolution: Resolution,
    segment: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    share: np.ndarray,
    counts: np.ndarray,
) -> tuple[list[Event], np.ndarray]:
    """For intervals whose ends have different equilibria: their events, and which are still too long to have one."""
    assert scan.basins
    kinds, shares, onward = basin_edges.explain(scan.basins, start, end)
    before, after, real = counts[:, 0], counts[:, 2], kinds == "real"
    # Unequal counts around an exchange may hide a Hopf point.
    ends = resolution.end, _NEXT_TO_EXCHANGE
    last = share <= np.where(real, np.where(before == after, max(ends), min(ends)), resolution.end)
    if np.count_nonzero(kinds == "jump") > MOST_JUMPS:
        last |= (kinds == "jump") & ((before == after) | (len(scan.paths) > 1))
    if scan.basins.is_dear:
        last |= (kinds == "jump") & (share <= _ROUGH_JUMP)
    # At a fold, the root that reaches zero comes from the left if the count is even.
    rises = np.where(kinds == "fold", (np.where(onward, before, after) % 2 == 0) == onward, onward)
    rises = np.where(real & (before != after) & (np.minimum(before, after) >= 0), after > before, rises)
    columns = segment, start + shares * (end - start), kinds, np.where(rises, 1, -1), before, after
    rows = zip(*(column[last].tolist() for column in columns), strict=True)
    return [
        Event(segment=k, point=point, kind=kind, omega=0.0, direction=way, before=a, after=b, changes_equilibrium=True)
        for k, point, kind, way, a, b in rows
    ], ~last


def _assess(sample: Sample, triples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Counts at each interval's three points, its verdict, and the crossing root's path."""
    valid, linear = sample.valid, sample.linear
    counts, near = np.full(len(valid), -1), np.empty((len(valid), root_scan.NEAR), complex)
    counts[valid], near[valid], _ = sample.survey(np.flatnonzero(valid), watch=True)
    verdicts, paths = np.full(len(triples), root_scan.QUIET), np.empty((len(triples), 3), complex)
    inside = valid[triples].all(axis=1)
    systems = (linear.workspace(), linear.workspace(), linear.workspace())
    arguments = linear.matrices, linear.kernels, counts, near, triples[inside]
    verdicts[inside], paths[inside] = root_scan.assess(systems, *arguments)
    return counts[triples], verdicts, paths


def _border(sample: Sample, segment: int, points: np.ndarray, index: np.ndarray, counts: np.ndarray) -> list[Event]:
    k = 0 if (counts[0] < 0) != (counts[1] < 0) else 1
    before, after = int(counts[k]), int(counts[k + 1])
    inside, outside = index[k + (before < 0)], index[k + (after < 0)]
    kind, direction = "end", 0
    if sample.outcomes[outside] == FOLD:
        # The real root that reaches zero at the fold is on the right if and only if it is among the unstable ones.
        roots = sample.leading(np.array([inside]), max(before, after) + 2)[0]
        real = roots[roots.imag == 0].real
        from_left = not len(real) or real[np.abs(real).argmin()] < 0
        kind, direction = "fold", 1 if from_left == (after < 0) else -1
    return [
        Event(
            segment=segment,
            point=complex(points[k] + points[k + 1]) / 2,
            kind=kind,
            omega=0.0,
            direction=direction,
            before=before,
            after=after,
        )
    ]


def _simultaneous(
    sample: Sample, segment: int, points: np.ndarray, ends: np.ndarray, before: int, after: int
) -> list[Event]:
    """The events where roots cross together, or beside a neutral one, so that only their counts locate them.

    They lie between the two `points`, which have the indices `ends` in the sample.
    """
    sides = [z[~np.isnan(z)] for z in sample.leading(ends, max(before, after) + 3 + sample.neutral)]
    unstable, stable = sides if before > after else sides[::-1]
    if before == after or not len(unstable) or not len(stable):
        return []
    omegas, fewer, passed = [], min(before, after), 0
    scale, point = np.abs(np.r_[unstable, stable]).max(), complex(points.mean())
    for root in unstable:
        is_pair = root.imag > _REAL * scale
        # Where the equilibrium jumps from one branch to another, the count changes with no root near the axis.
        if fewer <= passed < max(before, after) and np.abs(stable - root).min() < _SAME_ROOT * scale:
            omegas.append(float(root.imag) if is_pair else 0.0)
        passed += 2 if is_pair else 1
    if (after - before) % 2 and not omegas and _determinant_vanishes(sample.scan, points):
        omegas = [0.0]  # two roots meet at 0, and one of them passes it
    if not omegas and any(node[0] in JUMPS for node in sample.scan.snapshot.system.graph.nodes):
        paths = sample.scan.paths
        where = f"At {paths[0]} = {point.real:.6g}" if len(paths) == 1 else "In places"
        doubt(f"{where} the equations switch, so the number of unstable roots changes without a crossing.")
    return [
        Event(
            segment=segment,
            point=point,
            kind="hopf" if omega else "real",
            omega=omega,
            direction=1 if after > before else -1,
            before=before,
            after=after,
        )
        for omega in omegas
    ]


def _determinant_vanishes(scan: ParameterScan, points: np.ndarray) -> bool:
    """Whether the determinant goes through 0 between two close points. Across a jump, it keeps its size instead."""
    middle = points.mean()
    sample = scan.at(np.r_[points, middle + _FURTHER * (points - middle)])
    logarithms, signs = sample.solved.determinants.take(np.arange(4), axis=0, mode="clip").T
    shrinks = logarithms[:2].max(where=signs[:2] != 0, initial=-np.inf) < logarithms[2:].min() - np.log(_FURTHER) / 2
    return bool(sample.valid.all() and signs[2] * signs[3] < 0 and shrinks)


def _polish(scan: ParameterScan, precision: float, brackets: list[tuple[np.ndarray, ...]]) -> list[Event]:
    """Inverse quadratic interpolation of each crossing root's real part, all at once."""
    segment, start, end, paths, counts = (np.concatenate(column) for column in zip(*brackets, strict=True))
    first, middle, last = paths.T
    at, omegas, active = np.empty(len(paths)), np.empty(len(paths)), np.arange(len(paths))
    # The three latest places along each segment with their roots, from the worst to the best.
    x0 = ((first.real > 0) != (middle.real > 0)).astype(float)
    x1, x2 = 1 - x0, np.full(len(paths), 0.5)
    z0, z1, z2 = np.where(x0, last, first), np.where(x0, first, last), middle
    for _ in range(12):
        step = _step_to_zero((x0, x1, x2), (z0.real, z1.real, z2.real))
        ahead = at[active] = np.minimum(np.maximum(x2 + step, -1.0), 2.0)
        omegas[active] = z2.imag + (z2.imag - z1.imag) * (ahead - x2) / (x2 - x1)
        # The error after a step is below the product of that step and the one before.
        going = np.flatnonzero((np.abs(step * (x2 - x1)) >= precision) & (ahead != x2))
        if not len(going):
            break
        active, ahead = active[going], ahead[going]
        sample = scan.at(start[active] + ahead * (end - start)[active])
        weights = np.array([(2 * ahead - 1) * (ahead - 1), 4 * ahead * (1 - ahead), ahead * (2 * ahead - 1)])
        guesses = (weights.T * paths[active]).sum(axis=1)
        found = np.full(len(active), complex(np.nan, np.nan))
        found[sample.valid] = sample.track(np.flatnonzero(sample.valid), guesses[sample.valid])
        known = ~np.isnan(found)
        active, going = active[known], going[known]
        x0, x1, x2, z0, z1, z2 = x1[going], x2[going], ahead[known], z1[going], z2[going], found[known]
    points = start + at * (end - start)
    directions = np.where(last.real > first.real, 1, -1)
    columns = segment, points, omegas, directions, counts[:, 0], counts[:, 2]
    return [
        Event(
            segment=k,
            point=point,
            kind="hopf" if omega else "real",
            omega=omega,
            direction=direction,
            before=before,
            after=after,
        )
        for k, point, omega, direction, before, after in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _step_to_zero(places: tuple[np.ndarray, ...], values: tuple[np.ndarray, ...]) -> np.ndarray:
    """The step from the last of three places to the zero of their values, by inverse quadratic interpolation.

    The secant's step stands in where rounding has spoilt the quadratic term.
    """
    (x0, x1, x2), (f0, f1, f2) = places, values
    with np.errstate(all="ignore"):
        slope = (x2 - x1) / (f2 - f1)
        secant = -f2 * slope
        bend = f2 * f1 * (slope - (x1 - x0) / (f1 - f0)) / (f2 - f0)
        return np.where(np.abs(bend) < np.abs(secant), secant + bend, np.where(np.isfinite(secant), secant, 0.0))

"""Bifurcation curves of a map: exact crossings on the grid's edges, joined cell by cell."""

from __future__ import annotations

import collections
import itertools
from dataclasses import dataclass, field

import numpy as np

from ...lazy import lazy
from .base import Curve, DoubleHopf
from .normal_form import normal_form
from .parameter_scan import ParameterScan
from .root_crossings import Event, Resolution, locate

_DOUBLE_HOPF = 1e-6  # of the frequency: both pairs must lie so near to the axis, and further from each other


@dataclass(frozen=True, eq=False)
class RootCurve(Curve):
    _scan: ParameterScan = field(repr=False)

    @lazy
    def criticality(self) -> tuple[str | None, ...]:
        if self.kind != "hopf":
            return super().criticality
        return tuple(normal_form(self._scan, self.x + 1j * self.y, self.omega).criticality)


_Link = tuple[int, int]  # two events that a curve joins inside one cell


Parted = tuple[np.ndarray, np.ndarray]  # for the edges across and those up: whether the ends' equilibria differ


def parted_edges(scan: ParameterScan, points: np.ndarray) -> Parted:
    return scan.equilibria_differ(points[:, :-1], points[:, 1:]), scan.equilibria_differ(points[:-1], points[1:])


def trace(
    scan: ParameterScan, points: np.ndarray, counts: np.ndarray, close: np.ndarray, parted: Parted, precision: float
) -> tuple[list[Curve], list[DoubleHopf]]:
    """The stability boundaries through a grid, and their double Hopf points, by marching squares on exact crossings.

    The edges searched are those whose ends differ, and those with a root `close` to the axis, which may hide a thin
    island.
    """
    edges = []
    for along, (dy, dx) in enumerate(((0, 1), (1, 0))):
        first, second = np.s_[: len(counts) - dy, : counts.shape[1] - dx], np.s_[dy:, dx:]
        chosen = (counts[first] != counts[second]) | close[first] | close[second] | parted[along]
        iy, ix = np.nonzero(chosen & (not scan.stepped[along]))
        edges.append(np.column_stack([iy, ix, iy + dy, ix + dx]))
    iy, ix, jy, jx = np.vstack(edges).T
    events = locate(scan, points[iy, ix], points[jy, jx], Resolution(interval=1e-4, fold=1e-3, end=1.0, root=precision))
    events = [event for event in events if event.kind != "end"]

    # Going round a cell, a curve is met once with its unstable side ahead and once with it behind.
    # Where the equilibria on its sides are equally stable, it has no such side.
    cells: dict[tuple[int, int], list[tuple[int, int]]] = collections.defaultdict(list)
    sides = np.column_stack([iy, ix, jy - iy]).tolist()
    for k, event in enumerate(events):
        y, x, vertical = sides[event.segment]
        sign = ((event.after > event.before) - (event.after < event.before)) * (-1 if vertical else 1)
        cells[y, x].append((k, sign))
        cells[(y, x - 1) if vertical else (y - 1, x)].append((k, -sign))
    size = complex(np.ptp(points.real) / points.shape[1] or 1, np.ptp(points.imag) / len(points) or 1)
    links = [
        _pair(events, members, size)
        for (y, x), members in cells.items()
        if 0 <= y < len(points) - 1 and 0 <= x < points.shape[1] - 1
    ]
    chains = _chains(len(events), [link for cell in links for link in cell])
    return [_curve(scan, [events[k] for k in chain]) for chain in chains], _double_hopf(scan, events, links, size)


def _pair(events: list[Event], members: list[tuple[int, int]], size: complex) -> list[_Link]:
    """The links that join a cell's crossings in pairs, the most alike first."""
    candidates = []
    for (i, sign), (j, other_sign) in itertools.combinations(members, 2):
        a, b = events[i], events[j]
        if sign * other_sign <= 0 and a.kind == b.kind:
            if len(members) == 2:
                return [(i, j)]
            gap = a.point - b.point
            distance = abs(gap.real / size.real) + abs(gap.imag / size.imag) + 2 * (a.segment == b.segment)
            candidates.append((abs(a.omega - b.omega) / (a.omega + b.omega or 1) + 0.01 * distance, i, j))
    links: list[_Link] = []
    used: set[int] = set()
    for _, i, j in sorted(candidates):
        if used.isdisjoint((i, j)):
            used |= {i, j}
            links.append((i, j))
    return links


def _chains(count: int, links: list[_Link]) -> list[list[int]]:
    """The crossings in order along each curve that the links form. A closed one ends on its first crossing."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for i, j in links:
        neighbours[i].append(j)
        neighbours[j].append(i)
    chains, seen = [], set()
    for first in sorted(range(count), key=lambda k: len(neighbours[k])):
        if first not in seen:
            chain = [first]
            while neighbours[chain[-1]]:
                following = neighbours[chain[-1]].pop()
                neighbours[following].remove(chain[-1])
                chain.append(following)
            seen.update(chain)
            chains.append(chain)
    return chains


def _curve(scan: ParameterScan, events: list[Event]) -> Curve:
    x, y, omega = np.array([(event.point.real, event.point.imag, event.omega) for event in events]).T.copy()
    boundary = np.array([0 in (event.before, event.after) for event in events])
    for array in (x, y, omega, boundary):
        array.flags.writeable = False
    return RootCurve(x, y, omega, events[0].kind, boundary, scan)


def _cross(a: complex, b: complex) -> float:
    return (a.conjugate() * b).imag


def _double_hopf(scan: ParameterScan, events: list[Event], links: list[list[_Link]], size: complex) -> list[DoubleHopf]:
    """Intersect the Hopf links of each cell, then solve for both real parts by Newton's method."""
    guesses = []
    for cell in links:
        for (i, j), (k, m) in itertools.combinations([link for link in cell if events[link[0]].kind == "hopf"], 2):
            a, b, c, d = events[i], events[j], events[k], events[m]
            if area := _cross(b.point - a.point, d.point - c.point):
                s, t = (_cross(c.point - a.point, side) / area for side in (d.point - c.point, b.point - a.point))
                if 0 <= s <= 1 and 0 <= t <= 1:
                    omegas = a.omega + s * (b.omega - a.omega), c.omega + t * (d.omega - c.omega)
                    guesses.append((a.point + s * (b.point - a.point), 1j * omegas[0], 1j * omegas[1]))
    if not guesses:
        return []
    origin, roots = np.array(guesses)[:, 0], np.array(guesses)[:, 1:]
    points, probes = origin.copy(), 1e-5 * np.array([0, size.real, 1j * size.imag])
    for _ in range(5):
        sample = scan.at((points[:, None] + probes).ravel())
        tracked = np.full((2, len(sample.valid)), complex(np.nan, np.nan))
        for k in range(2):
            starts = np.repeat(roots[:, k], 3)[sample.valid]
            tracked[k, sample.valid] = sample.track(np.flatnonzero(sample.valid), starts)
        roots = tracked[:, ::3].T
        (f, fx, fy), (g, gx, gy) = tracked.real.reshape(2, -1, 3).transpose(0, 2, 1)
        with np.errstate(all="ignore"):
            step = probes[1] * (f * (gy - g) - g * (fy - f)) + probes[2] * (g * (fx - f) - f * (gx - g))
            points = points - step / ((fx - f) * (gy - g) - (fy - f) * (gx - g))
    gap = points - origin
    good = (np.abs(gap.real) < 2 * size.real) & (np.abs(gap.imag) < 2 * size.imag)
    good &= (np.abs(roots.real) < _DOUBLE_HOPF * roots.imag).all(axis=1) & (
        np.ptp(roots.imag, axis=1) > _DOUBLE_HOPF * roots.imag[:, 0]
    )
    found = zip(points[good].tolist(), roots.imag[good].tolist(), strict=True)
    return [DoubleHopf(point.real, point.imag, *sorted(omegas)) for point, omegas in found]

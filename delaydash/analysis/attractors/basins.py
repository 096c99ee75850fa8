"""Which equilibrium the history leads to at each point of a scan, without a time course for each.

A few points are simulated. The others are filled in from coarse to fine by following their neighbours' equilibria.
One that turns negative or gains a growing real root drops out, and a point is simulated only if none or several remain.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import ConservationLaws
from ...models.equilibria.steady import Equilibria
from ...models.snapshot import Snapshot
from ...numerics.steady import FROM_ANCHOR, NOT_FOUND, SETTLED
from ..equilibria.problem import in_transit
from ..support.budget import check
from ..support.threads import in_chunks
from .long_run import Destination, destination

FREE = -1  # in place of a law: the point is on a continuum, and cannot be followed

# By the number of parameters: a side is halved so often for the simulated points, if all is plain and if not.
_HALVINGS = {1: (2, 5), 2: (1, 3)}
_LARGE = 12  # states, beyond which a contested scan has one halving less
_MOST_DISPUTES = 500  # and ten for each value on an axis, which is ample for smooth edges
_SINGULAR = 16  # a determinant that falls by this many factors of e has met a zero root


class Known(NamedTuple):
    points: np.ndarray
    states: np.ndarray  # NaN where there is no equilibrium
    outcomes: np.ndarray  # SETTLED, or why there is none
    determinants: np.ndarray  # as in `Equilibria`
    law_sets: np.ndarray  # which totals hold
    non_negative: np.ndarray  # [point, state]

    def take(self, index: np.ndarray) -> Known:
        return Known(*(column[index] for column in self))

    @property
    def followable(self) -> np.ndarray:
        return (self.outcomes == SETTLED) & (self.law_sets != FREE)


def _joined(*parts: Known) -> Known:
    return Known(*map(np.concatenate, zip(*parts, strict=True)))


def _distinct(points: np.ndarray) -> np.ndarray:
    """Sorted. `np.unique` hashes complex numbers, which is ten times slower."""
    points = np.sort(points)
    return points[np.r_[True, points[1:] != points[:-1]]]


class Basins:
    """Points are those of a `Family`, and must be allowed. The first ones asked for should span the whole scan."""

    def __init__(self, snapshot: Snapshot, paths: tuple[str, ...]) -> None:
        self._snapshot, self._paths = snapshot, paths
        self._known: Known | None = None  # sorted by point
        self._law_sets: list[ConservationLaws | None] = []
        self._transits: dict[tuple[int, complex], np.ndarray] = {}
        self._disputes = 0
        self._axes: list[np.ndarray] = []
        self._lock = threading.RLock()  # a cached result, and this with it, is shared by all visitors
        self.uniform = False  # whether one state holds at all points

    def __reduce__(self) -> tuple[type, tuple[Snapshot, tuple[str, ...]]]:
        return Basins, (self._snapshot, self._paths)  # a lock cannot be copied

    def at(self, points: np.ndarray) -> Known:
        with self._lock:
            if self._known is None:
                self._begin(_distinct(points))
            assert self._known is not None
            if self.uniform:
                return self._known.take(np.zeros(len(points), int))._replace(points=points)
            index = np.searchsorted(self._known.points, points)
            if (new := self._known.points.take(index, mode="clip") != points).any():
                self._fill(_distinct(points[new]))
                index = np.searchsorted(self._known.points, points)
            return self._known.take(index)

    def carry(self, sources: Known, targets: np.ndarray) -> Equilibria:
        """Each source's equilibrium, followed to its target. The matrices are left out."""
        count = len(targets)
        carried = Equilibria(
            np.full(sources.states.shape, np.nan),
            np.empty((count, 0)),
            np.full(count, NOT_FOUND),
            np.zeros(count),
            np.zeros((count, 2)),
        )
        for law_set in np.unique(sources.law_sets[sources.followable]).tolist():
            rows = np.flatnonzero(sources.followable & (sources.law_sets == law_set))
            points, index = np.unique([sources.points[rows], targets[rows]], return_inverse=True)
            vectors, laws = self._vectors(law_set, points), self._law_sets[law_set]
            holds = np.isfinite(vectors).all(axis=1)[index.reshape(2, -1)].all(axis=0)
            rows, (origins, ends) = rows[holds], index.reshape(2, -1)[:, holds]

            found = self._follow(sources.states[rows], vectors[origins], vectors[ends], laws)
            for column, values in zip(carried, found, strict=True):
                column[rows] = values
        return carried

    def _follow(
        self, states: np.ndarray, origins: np.ndarray, ends: np.ndarray, laws: ConservationLaws | None
    ) -> Equilibria:
        system, program = self._snapshot.system, laws.program if laws else None

        def follow(part: slice) -> Equilibria:
            equilibria = steady.run(system, ends[part], FROM_ANCHOR, states[part], origins[part], program=program)
            equilibria = laws.without_rounding_errors(equilibria) if laws else equilibria
            return equilibria._replace(matrices=np.empty((len(equilibria.states), 0)))

        return Equilibria(*in_chunks(follow, len(states), 1 + 100_000 // (50 + len(system.states) ** 3)))

    def differ(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Whether the history turns to another equilibrium, or to none, between each pair of points."""
        if self.uniform or not len(first):
            return np.zeros(len(first), bool)
        a, b = self.at(first), self.at(second)
        carried = self.carry(a, second)
        arrives = steady.exists(carried) & steady.alike(carried.states, b.states, np.abs(a.states))
        # A point on the very exchange belongs to both sides, and is given to neither.
        same_zeros = ((a.states == 0) == (b.states == 0)).all(axis=1)
        fall = np.abs(a.determinants[:, 0] - b.determinants[:, 0]) - same_zeros * a.states.shape[1]
        singular = ((a.determinants[:, 1] == 0) != (b.determinants[:, 1] == 0)) | (fall > _SINGULAR)
        both = a.followable & b.followable & (a.law_sets == b.law_sets)
        return (a.outcomes == SETTLED) ^ (b.outcomes == SETTLED) | (both & (~arrives | singular))

    def _changes(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._paths, (points.real, points.imag), strict=False))

    def _snapshot_at(self, point: complex) -> Snapshot:
        return self._snapshot.at(dict(zip(self._paths, (point.real, point.imag), strict=False)))

    def _vectors(self, law_set: int, points: np.ndarray) -> np.ndarray:
        changes, laws = self._changes(points), self._law_sets[law_set]
        vectors = self._snapshot.scan(changes, len(points))[0]
        vectors = np.broadcast_to(vectors, (len(points), vectors.shape[1]))
        if laws is None:
            return vectors
        moments = self._snapshot.moments(changes, len(points))
        if self._snapshot.system.constant_history or not any(laws.transit):
            return laws.vectors(vectors, moments)
        for point in points.tolist():
            check()
            if (law_set, point) not in self._transits:
                self._transits[law_set, point] = in_transit(laws, self._snapshot_at(point))
        return laws.vectors(vectors, moments, np.array([self._transits[law_set, point] for point in points.tolist()]))

    def _places(self, points: np.ndarray) -> np.ndarray:
        """[point, axis]: the rank among the first points' values, which suits uneven grids too."""
        values = points.real, points.imag
        return np.column_stack(
            [
                np.interp(along, axis, np.arange(len(axis))) if len(axis) > 1 else along
                for along, axis in zip(values, self._axes, strict=True)
            ]
        )

    def _waves(self, points: np.ndarray) -> Iterator[np.ndarray]:
        """The points nearest to the nodes of ever finer lattices, each point once."""
        places, waiting = self._places(points), np.ones(len(points), bool)
        last = np.array([len(axis) - 1 for axis in self._axes])
        cells = 1
        while waiting.any():
            scaled = places * np.where(last > 0, np.minimum(cells / np.maximum(last, 1), 1.0), 0.0)
            nodes = np.round(scaled) @ [cells + 1, 1]
            order = np.lexsort((np.abs(scaled - np.round(scaled)).sum(axis=1), nodes))
            nearest = order[np.r_[True, np.diff(nodes[order]) != 0]]
            yield points[nearest[waiting[nearest]]]
            waiting[nearest], cells = False, 2 * cells

    def _begin(self, points: np.ndarray) -> None:
        self._axes = [np.unique(points.real), np.unique(points.imag)]
        plain, contested = _HALVINGS[max(1, sum(len(axis) > 1 for axis in self._axes))]
        contested -= len(self._snapshot.system.states) > _LARGE
        waves = list(self._waves(points))
        seeds = np.concatenate(waves[: plain + 1])
        found = [self._destination(point) for point in seeds.tolist()]
        if any(map(_contested, found)):
            seeds = np.concatenate(waves[: contested + 1])
            found += [self._destination(point) for point in seeds[len(found) :].tolist()]
        else:
            contested = plain
        known = self._record(seeds, found)
        fixed = len(self._snapshot.scan(self._changes(points[[0, 0]]), 2)[0]) == 1 and len(points) > 1
        self.uniform = bool(
            fixed
            and known.followable.all()
            and steady.alike(known.states, known.states[0]).all()
            and not any(laws and any(laws.transit) for laws in self._law_sets)
        )
        try:
            self._add(known)
            for wave in () if self.uniform else waves[contested + 1 :]:
                if len(wave):
                    self._fill(wave)
        except BaseException:
            self._known = None
            raise

    def _add(self, new: Known) -> None:
        known = new if self._known is None else _joined(self._known, new)
        self._known = known.take(np.argsort(known.points, kind="stable"))

    def _destination(self, point: complex) -> Destination | None:
        check()
        try:
            return destination(self._snapshot_at(point), hurry=True)
        except DelayDashError:
            return None  # the history is undefined there

    def _record(self, points: np.ndarray, found: list[Destination | None]) -> Known:
        shape = len(points), len(self._snapshot.system.states)
        outcomes, law_sets = np.full(len(points), NOT_FOUND), np.zeros(len(points), int)
        known = Known(
            points, np.full(shape, np.nan), outcomes, np.zeros((len(points), 2)), law_sets, np.zeros(shape, bool)
        )
        for k, each in enumerate(found):
            if each and (equilibria := each.rest):
                problem = each.problem
                if problem.laws not in self._law_sets:
                    self._law_sets.append(problem.laws)
                known.states[k], outcomes[k], known.determinants[k] = (
                    equilibria.states[0],
                    SETTLED,
                    equilibria.determinants[0],
                )
                law_sets[k] = FREE if problem.is_free(equilibria) else self._law_sets.index(problem.laws)
                known.non_negative[k] = problem.non_negative
        return known

    def _fill(self, points: np.ndarray) -> None:
        assert self._known is not None
        child, parent = _neighbours(self._places(points), self._places(self._known.points))
        parents = self._known.take(parent)
        carried = self.carry(parents, points[child])
        plausible = steady.exists(carried) & (carried.determinants[:, 1] == parents.determinants[:, 1])
        plausible &= ~((carried.states < 0) & parents.non_negative).any(axis=1)

        # For each point, its first plausible neighbour; failing that, one with no equilibrium.
        rank = np.where(plausible, 0, np.where(parents.outcomes == SETTLED, 2, 1))
        order = np.lexsort((rank, child))
        best = order[np.r_[True, np.diff(child[order]) != 0]]
        agrees = steady.alike(carried.states, carried.states[best][child], np.abs(parents.states))
        disputed = np.bincount(child, plausible & ~agrees, len(points)) > 0
        found = plausible[best]
        filled = parents.take(best)._replace(
            points=points,
            states=np.where(found[:, None], carried.states[best], np.nan),
            outcomes=np.where(found, SETTLED, NOT_FOUND),
            determinants=carried.determinants[best],
        )
        self._disputes += int(disputed.sum())
        if self._disputes > _MOST_DISPUTES + 10 * sum(map(len, self._axes)) and disputed.any():
            doubt("The basins of several equilibria are finely interleaved here, so their edges are only sketched.")
            disputed[:] = False
        doubtful = disputed | (rank[best] == 2)
        simulated = [self._destination(point) for point in points[doubtful].tolist()]
        self._add(_joined(filled.take(~doubtful), self._record(points[doubtful], simulated)))


def _contested(found: Destination | None) -> bool:
    """Whether the history could lead elsewhere nearby: to infinity, or to another equilibrium that may attract."""
    if found is None or found.rest is None or found.kind in ("unbounded", "stops"):
        return True
    return bool((~steady.alike(found.problem.attractors.states, found.rest.states[0])).any())


def _neighbours(places: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a place and a known one: its nearest, the nearest on the other side, and any as near as that."""
    from scipy.spatial import KDTree  # slow to import, and the papers' models never come here

    count = min(len(known), 6 if len(places) > 200 else 40)
    distances, index = KDTree(known, balanced_tree=False).query(places, list(range(1, count + 1)))
    offsets = known[index] - places[:, None]
    opposite = np.einsum("pka,pa->pk", offsets, offsets[:, 0]) < 0
    rows, across = np.arange(len(places)), opposite.argmax(axis=1)
    chosen = (distances <= 1.001 * distances[rows, across, None]) & (np.arange(count) < 4)
    chosen[rows, across] = True
    return np.nonzero(chosen)[0], index[chosen]

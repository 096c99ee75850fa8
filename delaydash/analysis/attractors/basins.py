"""Which equilibrium the history leads to at each point of a scan, without a time course for each.

A few points are simulated. The others are filled in from coarse to fine by following their neighbours' equilibria.
One that turns negative or gains a growing real root drops out, and a point is simulated only if none or several remain.
Where stable equilibria coexist, a small scan simulates every point, and a large one checks a sample.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import ConservationLaws
from ...models.equilibria.steady import Equilibria
from ...models.snapshot import Snapshot
from ...numerics.steady import CONVERGED, FROM_ANCHOR, NOT_FOUND
from ..equilibria.problem import EquilibriumProblem
from ..support.budget import check
from ..support.progress import Level, report
from ..support.ranges import changes_at
from ..support.threads import in_chunks
from .destination import Destination, destination
from .outcome import Cause, Kind

FREE = -1  # in place of a problem: the point is on a continuum, and cannot be followed

# By the number of parameters: how often each axis is halved for the simulated points, with one attractor or several.
_HALVINGS = {1: (2, 5), 2: (1, 3)}
_LARGE = 12  # states, beyond which a scan with several attractors has one halving less
_MOST_DISPUTES = 500  # points that are simulated because their neighbours have different equilibria
_FEW_DISPUTES = 30  # likewise along one parameter, once the work is spent: enough to place two edges roughly
_ALL_SIMULATED = 256  # points, up to which a scan with rival attractors simulates each: about a second
_SPOT_CHECKS = 64  # in a larger one; they notice with a chance of 96% if one point in twenty is wrong
INTERLEAVED = "The basins of several equilibria are finely interleaved here, so their edges are only sketched."
_ALONG_A_FOLD = 10  # times the usual tolerance, between two points on a fold, where nothing can be carried
_MOST_WORK = 3000.0  # in about milliseconds, and four times that for a map: beyond it, edges are placed roughly
_WORK, _WORK_BY_STEP = 8.0, 0.004  # of one point. A count, unlike a clock, gives the same answer on any machine
_DEAR_STEPS = 300_000  # some tenths of a second
_SINGULAR = 16  # a determinant that falls by this many factors of e has met a zero root
_DISPUTES_A_VALUE = 10  # more for each value on an axis, which is ample for smooth edges


class ReachedEquilibria(NamedTuple):
    """The equilibrium that the history leads to, at each of some points."""

    points: np.ndarray
    states: np.ndarray  # NaN where there is no equilibrium
    outcomes: np.ndarray  # CONVERGED, or why there is none
    determinants: np.ndarray  # as in `Equilibria`
    problems: np.ndarray  # the index of the one whose conservation laws hold there, or FREE
    non_negative: np.ndarray  # [point, state]

    def take(self, index: np.ndarray) -> ReachedEquilibria:
        return ReachedEquilibria(*(column[index] for column in self))

    @property
    def followable(self) -> np.ndarray:
        return (self.outcomes == CONVERGED) & (self.problems != FREE)


def _joined(*parts: ReachedEquilibria) -> ReachedEquilibria:
    return ReachedEquilibria(*map(np.concatenate, zip(*parts, strict=True)))


def _distinct(points: np.ndarray) -> np.ndarray:
    """The distinct points, sorted. `np.unique` hashes complex numbers, which is ten times slower."""
    points = np.sort(points)
    return points[np.r_[True, points[1:] != points[:-1]]]


class Basins:
    """The equilibrium that the history leads to, at any allowed point of a scan. The first points should span it."""

    def __init__(self, snapshot: Snapshot, paths: tuple[str, ...]) -> None:
        self._snapshot, self._paths = snapshot, paths
        self._known: ReachedEquilibria | None = None  # sorted by point
        self._problems: list[EquilibriumProblem] = []  # one for each set of conservation laws that has been met
        self._disputes, self._work = 0, 0.0
        self._refusal = ""  # the first, which stands for all
        self._axes: list[np.ndarray] = []
        self._lock = threading.RLock()  # a cached result, and this with it, is shared by all visitors
        self.uniform = False  # whether one state holds at all points
        self.common_drift = ""  # the reason, if at some point there is no equilibrium since only differences matter
        self.is_dear = False  # whether some point has needed a very long run, as happens next to a basin's edge

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}  # a lock cannot be copied

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def at(self, points: np.ndarray) -> ReachedEquilibria:
        """The equilibria at these points, simulated or filled in if they are new."""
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

    def carry(self, sources: ReachedEquilibria, targets: np.ndarray) -> Equilibria:
        """Each source's equilibrium, followed to its target. The matrices are left out."""
        count = len(targets)
        carried = Equilibria(
            np.full(sources.states.shape, np.nan),
            np.empty((count, 0)),
            np.full(count, NOT_FOUND),
            np.zeros(count),
            np.zeros((count, 2)),
        )
        for number in np.unique(sources.problems[sources.followable]).tolist():
            rows = np.flatnonzero(sources.followable & (sources.problems == number))
            points, index = np.unique([sources.points[rows], targets[rows]], return_inverse=True)
            problem = self._problems[number]
            vectors, laws = problem.vectors(changes_at(self._paths, points), len(points)), problem.laws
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
        arrives |= steady.alike(a.states, b.states, _ALONG_A_FOLD * np.abs(a.states))
        # A point on the very exchange belongs to both sides, and is given to neither.
        same_zeros = steady.same_zeros(a.states, b.states)
        fall = np.abs(a.determinants[:, 0] - b.determinants[:, 0]) - same_zeros * a.states.shape[1]
        singular = ((a.determinants[:, 1] == 0) != (b.determinants[:, 1] == 0)) | (fall > _SINGULAR)
        both = a.followable & b.followable & (a.problems == b.problems)
        return (a.outcomes == CONVERGED) ^ (b.outcomes == CONVERGED) | (both & (~arrives | singular))

    def _places(self, points: np.ndarray) -> np.ndarray:
        """[point, axis]: its rank among the first points' values, a measure of distance that suits uneven grids too."""
        values = points.real, points.imag
        return np.column_stack(
            [
                np.interp(along, axis, np.arange(len(axis))) if len(axis) > 1 else along
                for along, axis in zip(values, self._axes, strict=True)
            ]
        )

    def _refinement_levels(self, points: np.ndarray) -> Iterator[np.ndarray]:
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
        """Simulate a coarse lattice of the first points, and fill in the others from coarse to fine."""
        self._axes = [np.unique(points.real), np.unique(points.imag)]
        plain, careful = _HALVINGS[max(1, sum(len(axis) > 1 for axis in self._axes))]
        waves, simulated = list(self._refinement_levels(points)), plain + 1
        found = self._destinations(np.concatenate(waves[:simulated]))
        if any(map(_has_other_ends, found)):
            simulated = careful + 1 - (len(self._snapshot.system.states) > _LARGE)
            found += self._destinations(np.concatenate(waves[:simulated])[len(found) :])
        if (rivalled := any(map(_has_rival, found))) and len(points) <= _ALL_SIMULATED:
            while simulated < len(waves) and self._work * 2 < _MOST_WORK:  # each doubles the points so far
                found += self._destinations(waves[simulated])
                simulated += 1
        known = self._record(np.concatenate(waves[:simulated]), found)
        fixed = len(self._snapshot.scan(changes_at(self._paths, points[[0, 0]]), 2)[0]) == 1 and len(points) > 1
        self.uniform = bool(
            fixed
            and known.followable.all()
            and steady.alike(known.states, known.states[0]).all()
            and not any(each.laws and any(each.laws.transit) for each in self._problems)
        )
        try:
            self._add(known)
            for wave in () if self.uniform else waves[simulated:]:
                if len(wave):
                    self._fill(wave)
            if rivalled and waves[simulated:]:
                self._spot_check(np.concatenate(waves[simulated:]))
        except BaseException:
            self._known = None
            raise

    def _spot_check(self, filled: np.ndarray) -> None:
        """Warn if a time course contradicts any of a sample of the points that were filled in."""
        count = _SPOT_CHECKS // 4 if self._is_spent else _SPOT_CHECKS
        points = np.random.default_rng(0).choice(filled, min(count, len(filled)), replace=False)
        assumed, simulated = self.at(points).states, self._record(points, self._destinations(points)).states
        sizes = np.nanmax(np.abs(simulated), axis=0, initial=0.0)
        if (~steady.alike(assumed, simulated, sizes) & ~np.isnan(assumed + simulated).any(axis=1)).any():
            doubt(INTERLEAVED)

    @property
    def _is_spent(self) -> bool:
        return self._work > _MOST_WORK * sum(len(axis) > 1 for axis in self._axes) ** 2

    def _add(self, new: ReachedEquilibria) -> None:
        known = new if self._known is None else _joined(self._known, new)
        self._known = known.take(np.argsort(known.points, kind="stable"))

    def _destinations(self, points: np.ndarray) -> list[Destination | None]:
        """Where the history leads at each point; None, with a warning, where there is no time course."""
        found: list[Destination | None] = []
        for point in points.tolist():
            check()
            try:
                found.append(destination(self._snapshot.at(changes_at(self._paths, point)), hurry=True))
            except DelayDashError as refusal:
                found.append(None)
                self._refusal = self._refusal or str(refusal)
                doubt(f"Some points have no time course, and so no equilibrium that it leads to. {self._refusal}")
            if last := found[-1]:
                self._work += _WORK + _WORK_BY_STEP * last.steps
                self.is_dear |= last.steps > _DEAR_STEPS or self._is_spent
                if last.equilibrium is None and last.outcome.cause is Cause.COMMON_DRIFT:
                    self.common_drift = last.outcome.reason
            report(len(found) / len(points), Level.POINTS)
        return found

    def _record(self, points: np.ndarray, found: list[Destination | None]) -> ReachedEquilibria:
        """What these destinations tell about their points: the equilibrium, and the problem that it solves."""
        shape = len(points), len(self._snapshot.system.states)
        known = ReachedEquilibria(
            points=points,
            states=np.full(shape, np.nan),
            outcomes=np.full(len(points), NOT_FOUND),
            determinants=np.zeros((len(points), 2)),
            problems=np.zeros(len(points), int),
            non_negative=np.zeros(shape, bool),
        )
        for k, each in enumerate(found):
            if each and (equilibrium := each.equilibrium):
                problem, laws = each.problem, [other.laws for other in self._problems]
                if problem.laws not in laws:
                    self._problems.append(problem)
                known.states[k], known.determinants[k] = equilibrium.states[0], equilibrium.determinants[0]
                known.problems[k] = FREE if problem.is_free(equilibrium) else [*laws, problem.laws].index(problem.laws)
                known.outcomes[k], known.non_negative[k] = CONVERGED, problem.non_negative
        return known

    def _fill(self, points: np.ndarray) -> None:
        """Give new points their neighbours' equilibria, or simulate them where those disagree or cannot be followed."""
        assert self._known is not None
        child, parent = _neighbours(self._places(points), self._places(self._known.points))
        parents = self._known.take(parent)
        carried = self.carry(parents, points[child])
        plausible = steady.exists(carried) & (carried.determinants[:, 1] == parents.determinants[:, 1])
        plausible &= ~((carried.states < 0) & parents.non_negative).any(axis=1)

        # For each point, its first plausible neighbour; failing that, one with no equilibrium.
        rank = np.where(plausible, 0, np.where(parents.outcomes == CONVERGED, 2, 1))
        order = np.lexsort((rank, child))
        best = order[np.r_[True, np.diff(child[order]) != 0]]
        agrees = steady.alike(carried.states, carried.states[best][child], np.abs(parents.states))
        disputed = np.bincount(child, plausible & ~agrees, len(points)) > 0
        found = plausible[best]
        filled = parents.take(best)._replace(
            points=points,
            states=np.where(found[:, None], carried.states[best], np.nan),
            outcomes=np.where(found, CONVERGED, NOT_FOUND),
            determinants=carried.determinants[best],
        )
        self._disputes += int(disputed.sum())
        too_many = self._disputes > _MOST_DISPUTES + _DISPUTES_A_VALUE * sum(map(len, self._axes))
        too_many |= self._is_spent and len(self._paths) == 1 and self._disputes > _FEW_DISPUTES
        if too_many and disputed.any():
            doubt(INTERLEAVED)
            disputed[:] = False
        doubtful = disputed | (rank[best] == 2)
        simulated = self._destinations(points[doubtful])
        self._add(_joined(filled.take(~doubtful), self._record(points[doubtful], simulated)))


def _has_other_ends(found: Destination | None) -> bool:
    """Whether the history could lead elsewhere nearby: to infinity, or to another equilibrium that may attract."""
    if found is None or found.equilibrium is None:
        return found is None or found.outcome.cause is not Cause.COMMON_DRIFT
    if found.outcome.kind is Kind.UNBOUNDED or found.outcome.cause is Cause.STOPPED:
        return True
    return bool((~steady.alike(found.problem.candidates.states, found.equilibrium.states[0])).any())


def _has_rival(found: Destination | None) -> bool:
    """Whether another equilibrium is stable too, so that a basin decides between them."""
    if found is None or found.equilibrium is None or found.problem.is_free(found.equilibrium):
        return False
    return found.problem.has_stable_rival(found.equilibrium.states[0], found.problem.candidates.states)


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

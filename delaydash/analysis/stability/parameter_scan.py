"""A model linearised at many values of one or two parameters: what loci, crossings and maps are built on."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...models.equilibria import steady
from ...models.equilibria.frozen_lags import rows_at
from ...models.snapshot import Snapshot
from ...numerics import root_scan, roots
from ...numerics.steady import AS_GIVEN, CONVERGED, NOT_FOUND
from ..attractors.basins import Basins, ReachedEquilibria
from ..linear.linearisation import Linearisation, chunk
from ..linear.rightmost import rightmost, slow_roots
from ..support import arguments
from ..support.budget import check
from ..support.ranges import changes_at
from ..support.threads import in_chunks
from .base import Spectrum

IMPOSSIBLE = -1  # an outcome beside those of numerics.steady: a value out of bounds, or no valid kernel
MAX_UNSTABLE = 1000
MAX_NUMBERS = 40_000_000  # in the matrices of one scan

_SLOW = 1e-9  # of the largest rate: no faster root can lie within the width of the axis


class ParameterScan:
    """The `Scan` of characteristic roots. `snapshot` is the `analysed` one, if that may differ from the model's."""

    def __init__(self, model: Model, *paths: str, snapshot: Snapshot | None = None) -> None:
        snapshot = snapshot or arguments.snapshot_of(model)
        self.paths, self.stepped = paths, arguments.check_scanned(model, *paths)
        for name, (kernel, values) in zip(snapshot.system.definition.kernels, snapshot.kernels, strict=True):
            if not any(path.startswith(f"{name}.") for path in paths):
                kernel._check(values)
        steady.require_autonomous(snapshot.system)
        self.snapshot = dataclasses.replace(snapshot, anchor=steady.anchored(snapshot))
        self.key: Hashable = (self.snapshot.key(without=paths), paths)
        self.size = len(snapshot.system.states)
        self._table = snapshot.table()
        self._fixed: steady.Equilibria | None = None
        self.basins = Basins(snapshot, paths) if snapshot.led_by_history else None

    def deciding_roots(self, points: np.ndarray) -> np.ndarray:
        roots = self.at(points).rightmost_everywhere()
        self.doubt_common_drift()
        return roots

    def doubt_common_drift(self) -> None:
        """Say why points are blank, if that is because only the differences of moving states matter."""
        if self.basins and self.basins.common_drift:
            doubt(f"Some points have no equilibrium: {self.basins.common_drift}.")

    def leading_roots(self, points: np.ndarray, count: int) -> np.ndarray:
        sample, found = self.at(points), np.full((len(points), count), complex(np.nan, np.nan))
        found[sample.valid] = sample.leading(np.flatnonzero(sample.valid), count)
        return found

    def moved_root(self, points: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        sample, moved = self.at(points), np.full(len(points), complex(np.nan, np.nan))
        if len(index := np.flatnonzero(sample.valid)):
            moved[index] = sample.track(index, np.full(len(index), spectrum.rightmost))
            if spectrum.tail_limited or np.isnan(moved[index]).any():
                moved[index] = rightmost(sample.linear, index, sample.neutral)
        return moved

    def at(self, points: np.ndarray) -> Sample:
        """The equilibrium and its linearisation at each point."""
        check()
        vectors, rows, allowed = self.snapshot.scan(changes_at(self.paths, points), len(points))
        numbers = len(vectors) * (vectors.shape[1] + (1 + rows.shape[1]) * self.size**2)
        if numbers > MAX_NUMBERS:
            most = MAX_NUMBERS * len(vectors) // numbers
            raise DelayDashError(f"{len(points):,} points are too many for this model; the limit is {most:,}.")
        if self.basins:
            known = self.basins.at(points[allowed]) if allowed.any() else None
            if not self.basins.uniform:
                vectors = np.broadcast_to(vectors, (len(points), vectors.shape[1]))
            solved = self._linearised(vectors, known, allowed)
        elif len(vectors) < len(points):
            solved = self._fixed = self._fixed or steady.solve(self.snapshot, vectors)
        else:
            parts = in_chunks(
                lambda part: steady.solve(self.snapshot, vectors[part]), len(vectors), chunk(self.size, 0)
            )
            solved = steady.Equilibria(*parts)
        rows = rows_at(self.snapshot.system, rows, vectors, solved.states)
        outcomes = np.where(allowed, solved.outcomes, IMPOSSIBLE)
        return Sample(self, Linearisation(solved.matrices, rows, self._table), outcomes, vectors, solved)

    def _linearised(
        self, vectors: np.ndarray, known: ReachedEquilibria | None, allowed: np.ndarray
    ) -> steady.Equilibria:
        states = np.full((len(vectors), self.size), np.nan)
        if known:
            states[allowed if len(vectors) == len(allowed) else 0] = known.states[: len(vectors)]

        def linearise(part: slice) -> steady.Equilibria:
            return steady.run(self.snapshot.system, vectors[part], AS_GIVEN, states[part])

        solved = steady.Equilibria(*in_chunks(linearise, len(vectors), 10 * chunk(self.size, 0)))
        return solved._replace(outcomes=np.where(np.isnan(states[:, 0]), NOT_FOUND, solved.outcomes))

    def equilibria_differ(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Whether the history leads to different equilibria at each pair of points, or to one at just one of them."""
        parted = np.zeros(first.shape, bool)
        if self.basins and not self.basins.uniform:
            ends = np.array([first, second])
            allowed = self.snapshot.allows(changes_at(self.paths, ends.ravel())).reshape(ends.shape).all(axis=0)
            parted[allowed] = self.basins.differ(first[allowed], second[allowed])
        return parted


class Survey(NamedTuple):
    counts: np.ndarray
    near: np.ndarray
    clearance: np.ndarray


@dataclasses.dataclass(eq=False)
class Sample:
    """A scan at given points. Methods take the indices of points that are `valid`."""

    scan: ParameterScan
    linear: Linearisation
    outcomes: np.ndarray
    vectors: np.ndarray
    solved: steady.Equilibria

    @property
    def states(self) -> np.ndarray:
        """[point, state], or a single row for all."""
        return self.solved.states

    @property
    def equilibria(self) -> np.ndarray:
        """[point, state]; NaN where a point is not valid."""
        return np.where(self.valid[:, None], self.states, np.nan)

    @property
    def nbytes(self) -> int:
        """Roughly what it keeps alive, with the scan's record of which equilibrium holds where."""
        arrays, points, basins = (*self.linear, self.vectors, self.states), len(self.outcomes), self.scan.basins
        record = self.states.nbytes + 80 * points if basins and not basins.uniform else 0
        return sum(array.nbytes for array in arrays) + 30 * points + record + self.scan.snapshot.nbytes

    @lazy
    def valid(self) -> np.ndarray:
        return self.outcomes == CONVERGED

    @lazy
    def neutral(self) -> int:
        """Zero roots that a continuum of equilibria brings to every point, judged at two of them."""
        system, valid = self.scan.snapshot.system, np.flatnonzero(self.valid)
        free = 0
        for k in np.minimum(valid[[0, len(valid) // 2]], len(self.vectors) - 1) if len(valid) else ():
            here = steady.free_directions(system, self.vectors[k], self.solved.take([k]))
            if not here:
                return 0
            free = min(free or here, here)
        return free

    def survey(self, index: np.ndarray, watch: bool = False, neighbours: np.ndarray | None = None) -> Survey:
        """The unstable counts at these points.

        With `watch`, also the roots nearest the axis, and after how many steps towards the `neighbours` one may cross.
        """
        beside = np.empty((len(index), 0), np.int64) if neighbours is None else neighbours

        def count(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray, next_to: np.ndarray) -> Any:
            found = root_scan.survey(work, matrices, kernels, part, next_to, root_scan.NEAR if watch else 0)
            if not 0 <= found[0].min(initial=0) <= found[0].max(initial=0) <= MAX_UNSTABLE:
                raise DelayDashError(
                    f"At some of these values of {' and '.join(self.scan.paths)} the roots are too many to follow "
                    f"(the limit is {MAX_UNSTABLE:,} unstable ones): the lags are very long for the model's rates. "
                    "Narrow the range."
                )
            return found

        counts, near, clearance = self.linear.run(count, 1, index, beside)
        return Survey(counts + self._grows_slowly(index, counts), near, clearance)

    def _grows_slowly(self, index: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each of these points, whether a growing real root is too near the axis to be among its `counts`.

        The determinant's sign gives the parity of the growing real roots, so only points with the wrong one are tried.
        """
        signs = self.solved.determinants[:, 1].take(index, mode="clip")  # a single row stands for all points
        grows = signs * (-1) ** self.scan.size == 2 * (counts & 1) - 1
        if not grows.any() or self.neutral:
            return np.zeros(len(index), bool)
        slow, tried = slow_roots(self.linear, index[grows]), self.linear.take(index[grows])
        grows[grows] = (slow > 0) & (slow < _SLOW * np.abs(tried.matrices).max(axis=(1, 2, 3)))
        return grows

    def track(self, index: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        """The root that Newton's method finds from the guess at each point; NaN where it fails."""
        return self.linear.run(lambda *columns: (root_scan.track(*columns),), 0.2, index, guesses)[0]

    def leading(self, index: np.ndarray, count: int) -> np.ndarray:
        """[point, rank]: the rightmost roots."""

        def find(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray) -> tuple[np.ndarray]:
            return (roots.leading(work, roots.allocate_search(4 * count + 300), matrices, kernels, part, count),)

        return self.linear.run(find, 2 * count, index)[0]

    def rightmost(self, index: np.ndarray) -> np.ndarray:
        """The deciding root as in `Spectrum.rightmost`, with a real part of exactly 0 if it is on the axis."""
        found = rightmost(self.linear, index, self.neutral)
        if np.isnan(found).any():
            raise DelayDashError(f"At some of these values of {self.scan.paths[0]} the roots lie too densely to count.")
        return found

    def rightmost_everywhere(self) -> np.ndarray:
        """The deciding root at every point; NaN where that is not valid."""
        found = np.full(len(self.valid), complex(np.nan, np.nan))
        found[self.valid] = self.rightmost(np.flatnonzero(self.valid))
        return found

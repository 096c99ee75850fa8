"""Stability over a grid of two parameters."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...lazy import lazy
from ..equilibria.labels import connected, region_names
from ..support.progress import with_progress
from .base import Curve, DoubleHopf, StabilityMap
from .boundaries import Parted, parted_edges, trace
from .parameter_scan import ParameterScan, Sample, Survey

MAX_POINTS = 4_000_000

_MOST_REGIONS = 12
_CLOSE = 1.5  # grid steps: with a root so near to the axis, an island could hide between two points
_FASTER = 3  # times as fast as at its corners may the matrices change inside a block that is not evaluated
_BLOCK = 4  # grid steps between the points that are always evaluated
_SPECK = 500  # a region with no more than one in so many points is a speck


@dataclass(frozen=True, eq=False, repr=False)
class RootMap(StabilityMap):
    _sample: Sample = field(repr=False)
    _doubtful: np.ndarray = field(repr=False)  # points that a boundary may be near

    @property
    def equilibrium(self) -> np.ndarray:
        return self._sample.scan.snapshot.system.widened(self._sample.equilibria).reshape(*self.unstable.shape, -1)

    @property
    def _nbytes(self) -> int:
        return self._sample.nbytes

    @lazy
    def region(self) -> np.ndarray:
        if not (self._parted[0].any() or self._parted[1].any()):
            return np.full(self.unstable.shape, "")
        valid, states = self.unstable >= 0, self._sample.scan.snapshot.system.states
        across, up = self._parted[0] | (valid[:, :-1] != valid[:, 1:]), self._parted[1] | (valid[:-1] != valid[1:])
        parts, equilibria = connected(across, up), self._sample.equilibria.reshape(*valid.shape, -1)
        # Specks, such as the points on the very exchange, are named by their signs alone.
        sizes = np.bincount(parts[valid], minlength=parts.max() + 1)
        largest = [k for k in np.argsort(-sizes)[:_MOST_REGIONS].tolist() if sizes[k] > valid.size // _SPECK]
        typical = np.array([np.median(equilibria[parts == k], axis=0) for k in largest]).reshape(-1, len(states))
        names = np.full(len(sizes), "", object)
        names[largest] = region_names(states, typical)
        for k, state in zip(largest, typical, strict=True):
            alike = (np.sign(equilibria) == np.sign(state)).all(axis=2) & (names[parts] == "")
            names[parts[alike & ~np.isin(parts, largest)]] = names[k]
        return names[parts].astype(str)

    @lazy
    def _parted(self) -> Parted:
        return parted_edges(self._sample.scan, self.x + 1j * self.y[:, None])

    @lazy
    @with_progress
    def _deciding(self) -> np.ndarray:
        roots = np.full(self.unstable.size, complex(np.nan, np.nan))
        stable = np.flatnonzero(self.unstable == 0)
        roots[stable] = self._sample.rightmost(stable)
        return roots.reshape(self.unstable.shape)

    @lazy
    @with_progress
    def _traced(self) -> tuple[list[Curve], list[DoubleHopf]]:
        close = np.zeros(self.unstable.shape, bool)
        close[self._doubtful] = _survey(self._sample, self._doubtful).clearance < _CLOSE
        return trace(self._sample.scan, self.x + 1j * self.y[:, None], self.unstable, close, self._parted, 1e-14)


def root_map(scan: ParameterScan, xs: np.ndarray, ys: np.ndarray) -> RootMap:
    """The unstable roots counted over the grid."""
    sample = scan.at((xs + 1j * ys[:, None]).ravel())
    counts, doubtful = _count(sample, xs, ys)
    scan.doubt_common_drift()
    return RootMap(
        x_path=scan.paths[0], y_path=scan.paths[1], x=xs, y=ys, unstable=counts, _sample=sample, _doubtful=doubtful
    )


def _survey(sample: Sample, chosen: np.ndarray) -> Survey:
    """The unstable counts at the chosen points of a grid, with each one's clearance from a boundary in grid steps."""
    index, (iy, ix), (ny, nx) = np.flatnonzero(chosen), np.nonzero(chosen), chosen.shape
    neighbours = []
    for position, length, stride in ((ix, nx, 1), (iy, ny, nx)):
        after, before = index + stride * (position < length - 1), index - stride * (position > 0)
        fallback = np.where(sample.valid[before], before, index)
        neighbours.append(np.where(sample.valid[after] & (after != index), after, fallback))
    return sample.survey(index, watch=True, neighbours=np.column_stack(neighbours))


def _count(sample: Sample, xs: np.ndarray, ys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The unstable counts, and the points that a boundary may be near.

    It evaluates the corners of small blocks, and the inside only of those in which a root could cross the axis.
    """
    valid = sample.valid.reshape(len(ys), len(xs))
    counts, doubtful = np.full(valid.shape, -1), valid
    evaluate = valid
    if min(valid.shape) > 2 * _BLOCK and not any(sample.scan.stepped):
        rows, columns = (np.unique(np.r_[0:length:_BLOCK, length - 1]) for length in valid.shape)
        corners, clearance = np.zeros(valid.shape, bool), np.zeros(valid.shape)
        corners[np.ix_(rows, columns)] = True
        corners &= valid
        counts[corners], _, clearance[corners] = _survey(sample, corners)
        at_corners = _corner_values(counts, rows, columns)
        calm = (at_corners == at_corners[0]).all(axis=0) & (_block_max(~valid, rows, columns) == 0)
        calm &= _corner_values(clearance, rows, columns).min(axis=0) > _BLOCK
        for pace in _paces(sample, xs, ys):
            calm &= _block_max(pace, rows, columns) <= _FASTER * _corner_values(pace, rows, columns).max(axis=0)
        (above, below), (left, right) = _blocks_of(rows), _blocks_of(columns)
        sure = calm[above] & calm[below]
        sure = sure[:, left] & sure[:, right]
        counts = np.where(sure, at_corners[0][above][:, left], counts)
        doubtful = valid & ~sure
        evaluate = doubtful & ~corners
    counts[evaluate] = sample.survey(np.flatnonzero(evaluate)).counts
    return counts, doubtful


def _paces(sample: Sample, xs: np.ndarray, ys: np.ndarray) -> list[np.ndarray]:
    """Arrays [iy, ix] of how much the parameters and the matrices change in a step of the grid.

    The inside of a block is skipped only if they change no faster there than at its corners.
    """
    shape = len(ys), len(xs)
    steps_x, steps_y = (np.abs(np.diff(values, append=values[-2])) for values in (xs, ys))
    paces = [np.broadcast_to(steps_x, shape), np.broadcast_to(steps_y[:, None], shape)]
    matrices = sample.linear.matrices.reshape(len(sample.linear.matrices), -1)
    if len(matrices) > 1:
        sizes = np.abs(matrices).max(axis=0)
        weights = np.sqrt(np.arange(2, matrices.shape[1] + 2)) / np.where(sizes > 0, sizes, 1.0)
        probe = np.einsum("pk,k->p", matrices, weights).reshape(shape)
        along_x, along_y = np.diff(probe, axis=1, append=probe[:, -2:-1]), np.diff(probe, axis=0, append=probe[-2:-1])
        paces += [np.abs(along_x) + 1e-12, np.abs(along_y) + 1e-12]
    return paces


def _corner_values(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    grid = values[rows][:, columns]
    return np.array([grid[:-1, :-1], grid[:-1, 1:], grid[1:, :-1], grid[1:, 1:]])


def _block_max(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The largest value in each block, edges included."""
    values = np.maximum(np.maximum.reduceat(values, rows[:-1], axis=0), values[rows[1:]])
    return np.maximum(np.maximum.reduceat(values, columns[:-1], axis=1), values[:, columns[1:]])


def _blocks_of(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each grid index, the two blocks it lies in; they differ only on a line between blocks."""
    index = np.arange(lines[-1] + 1)
    first, second = (np.searchsorted(lines, index, side) - 1 for side in ("left", "right"))  # type: ignore[call-overload]
    return first.clip(0, len(lines) - 2), second.clip(0, len(lines) - 2)

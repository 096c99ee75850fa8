"""Stability over a grid of two parameters."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...wording import quote
from ..equilibria.labels import connected, region_names
from ..simulation.forcing import is_periodic
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result, unique_columns
from .boundaries import Curve, DoubleHopf, Parted, parted_edges, trace
from .parameter_scan import ParameterScan, Sample, Survey, return_time
from .root_locus import parameter_values

MAX_POINTS = 4_000_000
NO_EQUILIBRIUM, MONOTONE, OSCILLATORY = -1, 0, 1

_MOST_REGIONS = 12
_BLOCK = 4  # grid steps between the points that are always evaluated


@dataclass(frozen=True, eq=False)
class StabilityMap(Result):
    """Arrays are indexed [iy, ix]. All but `unstable` are computed when first asked for."""

    x_path: str
    y_path: str
    x: np.ndarray
    y: np.ndarray
    unstable: np.ndarray  # roots with Re > 0; -1 where there is no equilibrium or no valid kernel
    _sample: Sample = field(repr=False)
    _doubtful: np.ndarray = field(repr=False)  # points that a boundary may be near

    def __repr__(self) -> str:
        shares = f"{(self.unstable == 0).mean():.0%} stable, {(self.unstable > 0).mean():.0%} unstable"
        return f"<StabilityMap: {shares}; {len(self.x)} values of {self.x_path} by {len(self.y)} of {self.y_path}>"

    @property
    def regime(self) -> np.ndarray:
        """-1: no equilibrium; 0: stable and monotone; 1: stable and oscillatory; 1 + k: k unstable roots."""
        return np.where(self.unstable > 0, 1 + self.unstable, np.where(self.unstable < 0, -1, self._deciding.imag > 0))

    @property
    def return_time(self) -> np.ndarray:
        """Infinite where the equilibrium is not stable, NaN where there is none."""
        return np.where(self.unstable > 0, np.inf, return_time(self._deciding))

    @property
    def curves(self) -> list[Curve]:
        """The Hopf, real-root and fold curves, through exact points on the grid's lines."""
        return [curve for curve in self._traced[0] if curve.kind != "jump"]

    @property
    def jumps(self) -> list[Curve]:
        """Where the history crosses into the basin of another equilibrium, to half a cell."""
        return [curve for curve in self._traced[0] if curve.kind == "jump"]

    @property
    def equilibrium(self) -> np.ndarray:
        """[iy, ix, state]; NaN where there is none."""
        return self._sample.equilibria.reshape(*self.unstable.shape, -1)

    @lazy
    def region(self) -> np.ndarray:
        """The name of the equilibrium that the history leads to, such as "V = 0"; empty if there is only one."""
        if not (self._parted[0].any() or self._parted[1].any()):
            return np.full(self.unstable.shape, "")
        valid, states = self.unstable >= 0, self._sample.family.snapshot.system.states
        across, up = self._parted[0] | (valid[:, :-1] != valid[:, 1:]), self._parted[1] | (valid[:-1] != valid[1:])
        parts, equilibria = connected(across, up), self.equilibrium
        # Specks, such as the points on the very exchange, are named by their signs alone.
        sizes = np.bincount(parts[valid], minlength=parts.max() + 1)
        largest = [k for k in np.argsort(-sizes)[:_MOST_REGIONS].tolist() if sizes[k] > valid.size // 500]
        typical = np.array([np.median(equilibria[parts == k], axis=0) for k in largest]).reshape(-1, len(states))
        names = np.full(len(sizes), "", object)
        names[largest] = region_names(states, typical)
        for k, state in zip(largest, typical, strict=True):
            alike = (np.sign(equilibria) == np.sign(state)).all(axis=2) & (names[parts] == "")
            names[parts[alike & ~np.isin(parts, largest)]] = names[k]
        return names[parts].astype(str)

    @lazy
    def _parted(self) -> Parted:
        return parted_edges(self._sample.family, self.x + 1j * self.y[:, None])

    @property
    def double_hopf(self) -> list[DoubleHopf]:
        """Where two Hopf curves meet."""
        return list(self._traced[1])

    @lazy
    def _deciding(self) -> np.ndarray:
        roots = np.full(self.unstable.size, complex(np.nan, np.nan))
        stable = np.flatnonzero(self.unstable == 0)
        roots[stable] = self._sample.rightmost(stable)
        return roots.reshape(self.unstable.shape)

    @lazy
    def _traced(self) -> tuple[list[Curve], list[DoubleHopf]]:
        close = np.zeros(self.unstable.shape, bool)
        close[self._doubtful] = _survey(self._sample, self._doubtful).clearance < 1.5
        return trace(self._sample.family, self.x + 1j * self.y[:, None], self.unstable, close, self._parted, 1e-14)

    def _columns(self) -> dict[str, Any]:
        x, y = np.meshgrid(self.x, self.y)
        return unique_columns((self.x_path, x.ravel()), (self.y_path, y.ravel()), ("unstable", self.unstable.ravel()))


def stability_map(
    model: Model, x: tuple[str, ArrayLike], y: tuple[str, ArrayLike], *, period: float | None = None
) -> StabilityMap:
    """Count the unstable roots over a grid of two parameters.

    For a periodically forced model it counts the multipliers outside the unit circle, and has the largest as
    `multiplier`. The forcing's period may depend on the parameters.

    Parameters
    ----------
    model : Model
    x, y : (str, array_like)
        A parameter's path and its values.
    period : float, optional
        The forcing's period, if it is not found, or a multiple of it.

    Returns
    -------
    StabilityMap
        With the arrays `unstable`, `regime`, `return_time` and `region`, and the exact `curves`.
    """
    for axis in (x, y):
        if not isinstance(axis, tuple | list) or len(axis) != 2:
            raise DelayDashError(f'An axis is a pair such as ("kernel.mean", values), not {quote(axis, 60)}.')
    if period is not None or is_periodic(arguments.snapshot_of(model)):
        from ..forced.stability_map import forced_map  # which builds on this module

        return forced_map(model, x, y, period)
    family = ParameterScan(model, x[0], y[0])
    xs, ys = parameter_values(x[1], x[0]), parameter_values(y[1], y[0])
    if len(xs) * len(ys) > MAX_POINTS:
        raise DelayDashError(f"A map of {len(xs):,} × {len(ys):,} points is too large; the limit is {MAX_POINTS:,}.")
    key = "stability_map", family.key, xs.tobytes(), ys.tobytes()

    def compute() -> StabilityMap:
        return StabilityMap(x[0], y[0], xs, ys, *_count(family.at((xs + 1j * ys[:, None]).ravel()), xs, ys))

    return CACHE.fetch(key, compute, lambda chart: chart._sample.nbytes)


def _survey(sample: Sample, chosen: np.ndarray) -> Survey:
    """Survey the chosen points, with each one's clearance in grid steps."""
    index, (iy, ix), (ny, nx) = np.flatnonzero(chosen), np.nonzero(chosen), chosen.shape
    neighbours = []
    for position, length, stride in ((ix, nx, 1), (iy, ny, nx)):
        after, before = index + stride * (position < length - 1), index - stride * (position > 0)
        fallback = np.where(sample.valid[before], before, index)
        neighbours.append(np.where(sample.valid[after] & (after != index), after, fallback))
    return sample.survey(index, watch=True, neighbours=np.column_stack(neighbours))


def _count(sample: Sample, xs: np.ndarray, ys: np.ndarray) -> tuple[np.ndarray, Sample, np.ndarray]:
    """Evaluate the corners of small blocks, and the inside only of those that a root could cross in."""
    valid = sample.valid.reshape(len(ys), len(xs))
    counts, doubtful = np.full(valid.shape, -1), valid
    evaluate = valid
    if min(valid.shape) > 2 * _BLOCK and not any(sample.family.stepped):
        rows, columns = (np.unique(np.r_[0:length:_BLOCK, length - 1]) for length in valid.shape)
        corners, clearance = np.zeros(valid.shape, bool), np.zeros(valid.shape)
        corners[np.ix_(rows, columns)] = True
        corners &= valid
        counts[corners], _, clearance[corners] = _survey(sample, corners)
        at_corners = _corner_values(counts, rows, columns)
        calm = (at_corners == at_corners[0]).all(axis=0) & (_block_max(~valid, rows, columns) == 0)
        calm &= _corner_values(clearance, rows, columns).min(axis=0) > _BLOCK
        for pace in _paces(sample, xs, ys):
            calm &= _block_max(pace, rows, columns) <= 3 * _corner_values(pace, rows, columns).max(axis=0)
        (above, below), (left, right) = _blocks_of(rows), _blocks_of(columns)
        sure = calm[above] & calm[below]
        sure = sure[:, left] & sure[:, right]
        counts = np.where(sure, at_corners[0][above][:, left], counts)
        doubtful = valid & ~sure
        evaluate = doubtful & ~corners
    counts[evaluate] = sample.survey(np.flatnonzero(evaluate)).counts
    return counts, sample, doubtful


def _paces(sample: Sample, xs: np.ndarray, ys: np.ndarray) -> list[np.ndarray]:
    """How fast things change at each point. A block's corners speak for it only if it has no faster part."""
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

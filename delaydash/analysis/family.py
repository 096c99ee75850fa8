"""A model linearised at many values of one or two parameters: what loci, crossings and maps are built on."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from ..errors import DelayDashError
from ..lazy import lazy
from ..models import Model, steady
from ..numerics import roots, scan
from ..numerics.steady import SETTLED
from ..parameters import Count
from . import inputs
from .budget import check
from .spectrum import Linear
from .threads import in_parallel

IMPOSSIBLE = -1  # an outcome beside those of numerics.steady: a value out of bounds, or no valid kernel
MAX_UNSTABLE = 1000
MAX_NUMBERS = 40_000_000  # in the matrices of one scan


class Family:
    """A point is a complex number: the first parameter's value plus i times the second's."""

    def __init__(self, model: Model, *paths: str) -> None:
        snapshot = inputs.snapshot_of(model)
        self.paths = paths
        self.stepped = [isinstance(_numeric(model, path), Count) for path in paths]
        if len(set(paths)) < len(paths):
            raise DelayDashError(f"The two axes must be different parameters, but both are {paths[0]}.")
        for name, (kernel, values) in zip(snapshot.system.definition.kernels, snapshot.kernels, strict=True):
            if not any(path.startswith(f"{name}.") for path in paths):
                kernel._check(values)
        self.snapshot = dataclasses.replace(snapshot, anchor=steady.anchored(snapshot))
        self.key: Hashable = (self.snapshot.key(without=paths), paths)
        self.size = len(snapshot.system.states)
        self._table = snapshot.table()
        self._fixed: steady.Rest | None = None

    def chunk(self, cost: float = 1.0) -> int:
        """How many points take a few milliseconds, where each costs `cost` contour counts."""
        work = 1 + self.size**3 / 16 + min(len(self._table), 100) / 4
        return max(1, int(1500 / (cost * work)))

    def at(self, points: np.ndarray) -> Sample:
        check()
        changes = dict(zip(self.paths, (points.real, points.imag), strict=False))
        vectors, rows, allowed = self.snapshot.scan(changes, len(points))
        numbers = len(vectors) * (vectors.shape[1] + (1 + rows.shape[1]) * self.size**2)
        if numbers > MAX_NUMBERS:
            most = MAX_NUMBERS * len(vectors) // numbers
            raise DelayDashError(f"{len(points):,} points are too many for this model; the limit is {most:,}.")
        if len(vectors) < len(points):
            rest = self._fixed = self._fixed or steady.solve(self.snapshot, vectors)
        else:
            parts = _in_chunks(lambda part: steady.solve(self.snapshot, vectors[part]), len(vectors), self.chunk())
            rest = steady.Rest(*parts)
        outcomes = np.where(allowed, rest.outcomes, IMPOSSIBLE)
        return Sample(self, Linear(rest.matrices, rows, self._table), outcomes, vectors, rest.states)


def _numeric(model: Model, path: str) -> Any:
    parameter = model._declared(path)
    if path in model._structural or not hasattr(parameter, "softbounds"):
        example = f" Try {path}.mean." if path in model.kernel_names else ""
        raise DelayDashError(f"{path} cannot be varied gradually: it changes the model itself.{example}")
    return parameter


def _in_chunks(function: Callable[[slice], Any], total: int, size: int) -> Any:
    """Apply a function that returns a tuple of arrays to slices of range(total), and join the results."""
    if total <= size:
        return function(slice(0, total))
    return _join(list(in_parallel(function, (slice(first, first + size) for first in range(0, total, size)))))


def _join(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else [np.concatenate(column) for column in zip(*parts, strict=True)]


class Survey(NamedTuple):
    counts: np.ndarray
    near: np.ndarray
    clearance: np.ndarray


@dataclasses.dataclass(eq=False)
class Sample:
    """A family at given points. Methods take the indices of points that are `valid`."""

    family: Family
    linear: Linear
    outcomes: np.ndarray
    vectors: np.ndarray
    states: np.ndarray

    @lazy
    def valid(self) -> np.ndarray:
        return self.outcomes == SETTLED

    @lazy
    def neutral(self) -> int:
        """Zero roots that a continuum of equilibria brings to every point, judged at two of them."""
        system, valid = self.family.snapshot.system, np.flatnonzero(self.valid)
        free = 0
        for k in np.minimum(valid[[0, len(valid) // 2]], len(self.vectors) - 1) if len(valid) else ():
            here = steady.free_directions(system, self.vectors[k], self.states[k], self.linear.matrices[k])
            if not here:
                return 0
            free = min(free or here, here)
        return free

    def _run(self, function: Callable[..., Any], cost: float, *columns: np.ndarray) -> Any:
        """Call a compiled function on slices of the columns, each time with a workspace of its own.

        It may return after fewer rows than it was given.
        """
        linear = self.linear

        def on_slice(part: slice) -> Any:
            rest, done = [column[part] for column in columns], []
            while True:
                done.append(function(linear.workspace(), linear.matrices, linear.kernels, *rest))
                rest = [column[len(done[-1][0]) :] for column in rest]
                if not len(rest[0]):
                    return _join(done)
                check()

        return _in_chunks(on_slice, len(columns[0]), self.family.chunk(cost))

    def survey(self, index: np.ndarray, watch: bool = False, neighbours: np.ndarray | None = None) -> Survey:
        beside = np.empty((len(index), 0), np.int64) if neighbours is None else neighbours

        def count(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray, next_to: np.ndarray) -> Any:
            found = scan.survey(work, matrices, kernels, part, next_to, scan.NEAR if watch else 0)
            if not 0 <= found[0].min(initial=0) <= found[0].max(initial=0) <= MAX_UNSTABLE:
                raise DelayDashError(
                    f"At some of these values of {' and '.join(self.family.paths)} the roots are too many to follow "
                    f"(the limit is {MAX_UNSTABLE:,} unstable ones): the lags are very long for the model's rates. "
                    "Narrow the range."
                )
            return found

        return Survey(*self._run(count, 1, index, beside))

    def track(self, index: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        return self._run(lambda *arguments: (scan.track(*arguments),), 0.2, index, guesses)[0]

    def leading(self, index: np.ndarray, count: int) -> np.ndarray:
        def find(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray) -> tuple[np.ndarray]:
            return (roots.leading(work, roots.allocate_search(4 * count + 300), matrices, kernels, part, count),)

        return self._run(find, 2 * count, index)[0]

    def rightmost(self, index: np.ndarray) -> np.ndarray:
        """The deciding root as in `Spectrum.rightmost`, with a real part of exactly 0 if it is on the axis."""
        neutral = self.neutral

        def find(work: Any, matrices: np.ndarray, kernels: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, ...]:
            return tuple(roots.rightmost(work, roots.allocate_search(400), matrices, kernels, part, neutral))

        found, axis = self._run(find, 1.5, index)
        if np.isnan(found).any():
            raise DelayDashError(
                f"At some of these values of {self.family.paths[0]} the roots lie too densely to count."
            )
        found.real[np.abs(found.real) <= axis.real] = 0.0
        return found

    def rightmost_everywhere(self) -> np.ndarray:
        """NaN where a point is not valid."""
        found = np.full(len(self.valid), complex(np.nan, np.nan))
        found[self.valid] = self.rightmost(np.flatnonzero(self.valid))
        return found


def return_time(rightmost: np.ndarray) -> np.ndarray:
    """Infinite where the equilibrium is not stable, NaN where there is none."""
    with np.errstate(divide="ignore"):
        return np.where(rightmost.real >= 0, np.inf, -1 / rightmost.real)

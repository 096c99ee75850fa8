"""A model's numbers at one moment. Analyses work on this, so a slider that moves meanwhile cannot mix two states."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..equations.system import System
from ..errors import DelayDashError
from ..kernels.base import MOMENTS, Kernel, Values
from ..kernels.realisation import Realisation
from ..numerics.transforms import ROW
from ..parameters import Numbers, admits, coerce

Changes = Mapping[str, np.ndarray]  # a path, and its value at each point of a scan


@dataclass(frozen=True)
class Anchor:
    """The equilibrium to follow: `state` at the parameter vector `origin`. Without a state, the model's guess."""

    origin: tuple[float, ...]
    state: tuple[float, ...] | None = None
    chosen: bool = False  # by the user, so the model's conditions on its own equilibrium do not apply


@dataclass(frozen=True, eq=False)
class Snapshot:
    system: System
    values: Mapping[str, float]
    rules: Mapping[str, Any]  # the Parameter of each value that has one
    kernels: tuple[tuple[Kernel, Values], ...]  # the object serves only for its methods
    anchor: Anchor | None  # None where a formula gives the equilibrium, or the history leads to it
    extinction: float = 0.0  # a state is extinct below this share of its equilibrium value
    disturbance: tuple[float, ...] | None = None  # if given, the history is the equilibrium and these scale the start

    @property
    def led_by_history(self) -> bool:
        """Whether nobody has named an equilibrium."""
        return self.anchor is None and not self.system.definition.equilibrium

    def key(self, without: Iterable[str] = ()) -> Hashable:
        """Equal for equal results. A scan leaves out what it varies, so it survives the dragging of that slider."""
        skipped = set(without)
        numbers: list[Hashable] = [value for name, value in self.values.items() if name not in skipped]
        for name, (kernel, values) in zip(self.system.definition.kernels, self.kernels, strict=True):
            numbers += [kernel._identity(), *(v for field, v in values.items() if f"{name}.{field}" not in skipped)]
        return self.system, tuple(numbers), self.anchor, self.extinction, self.disturbance

    def check(self) -> None:
        for kernel, values in self.kernels:
            kernel._check(values)

    def realise(self, tolerance: float, duration: float) -> list[Realisation]:
        return [kernel._realise(values, tolerance, duration) for kernel, values in self.kernels]

    def vector(self) -> np.ndarray:
        """The parameters as the programs take them."""
        return np.array([self._lookup(path, self.values, None) for path in self.system.parameters], float)

    def scan(self, changes: Changes, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Parameter vectors, kernel rows, and where both are allowed. What no change touches has a single entry."""
        allowed = np.ones(points, bool)
        values = {**self.values, **changes}
        for path in changes.keys() & self.rules.keys():
            allowed &= admits(self.rules[path], changes[path])
        with np.errstate(all="ignore"):
            kernel_values = self._varied(changes)
            for (kernel, own), varied in zip(self.kernels, kernel_values, strict=True):
                allowed &= kernel._possible(own) if varied is own else kernel._admitted(varied)
            columns = [self._lookup(path, values, kernel_values) for path in self.system.parameters]
            return _stack(columns, points), self._rows(kernel_values, points), allowed

    def moments(self, changes: Changes | None = None, points: int = 1) -> np.ndarray:
        """[point, kernel, mean or variance]"""
        moments = np.empty((points, len(self.kernels), 2))
        with np.errstate(all="ignore"):
            for j, values in enumerate(self._varied(changes or {})):
                moments[:, j, 0], moments[:, j, 1] = self.kernels[j][0]._moments(values)
        return moments

    def at(self, changes: Mapping[str, float]) -> Snapshot:
        """The snapshot of one allowed point of a scan."""
        kernels = []
        for (kernel, _), values in zip(self.kernels, self._varied(changes), strict=True):
            kernels.append((kernel, {field: coerce(kernel._rules()[field], float(v)) for field, v in values.items()}))
        values = {name: changes.get(name, value) for name, value in self.values.items()}
        return replace(self, values=values, kernels=tuple(kernels))

    def _varied(self, changes: Values) -> list[Values]:
        varied = []
        for name, (kernel, own) in zip(self.system.definition.kernels, self.kernels, strict=True):
            moved = {p.removeprefix(f"{name}."): v for p, v in changes.items() if p.startswith(f"{name}.")}
            varied.append(vary(kernel, own, moved) if moved else own)
        return varied

    def rows(self) -> np.ndarray:
        """[1, kernel, 4]: the transforms as numerics takes them."""
        return self._rows([values for _, values in self.kernels], 1)

    def _rows(self, kernel_values: list[Values], points: int) -> np.ndarray:
        described, first = [], 0
        for (kernel, _), values in zip(self.kernels, kernel_values, strict=True):
            kind, a, b, offset = kernel._row(values)
            described += [kind, a, b, offset + first]
            first += len(kernel._table)
        rows = _stack(described, points)
        return rows.reshape(len(rows), len(self.kernels), ROW)

    @property
    def nbytes(self) -> int:
        """Roughly what a cached result keeps alive by holding this snapshot, if nothing else does."""
        tables = sum(2 * kernel._table.nbytes for kernel, _ in self.kernels)
        return 200 * len(self.system.graph.nodes) + tables

    def table(self) -> np.ndarray:
        return np.concatenate([np.empty((0, 2)), *(kernel._table for kernel, _ in self.kernels)])

    def _lookup(self, path: str, values: Values, kernel_values: list[Values] | None) -> Numbers:
        if "." not in path:
            return values[path]
        name, field = path.split(".")
        index = self.system.definition.kernels.index(name)
        kernel, own = self.kernels[index]
        own = own if kernel_values is None else kernel_values[index]
        if field in own:
            return own[field]
        if field in MOMENTS:
            return kernel._moments(own)[field == "variance"]
        raise DelayDashError(f"The equations use {path}, which a {kernel.kind} kernel does not have.")


def vary(kernel: Kernel, values: Values, moved: Values) -> Values:
    """The kernel's values after changes. Changing a derived mean or variance keeps the other of the two."""
    changed = {**values, **{field: value for field, value in moved.items() if field in values}}
    if moved.keys() <= values.keys():
        return changed
    mean, variance = kernel._moments(changed)
    return kernel._from_moments(*np.broadcast_arrays(moved.get("mean", mean), moved.get("variance", variance)))


def _stack(columns: list[Numbers], points: int) -> np.ndarray:
    if not any(isinstance(column, np.ndarray) and column.ndim for column in columns):
        return np.array([columns], float)
    stacked = np.empty((points, len(columns)))
    for k, column in enumerate(columns):
        stacked[:, k] = column
    return stacked

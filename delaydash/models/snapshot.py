"""A model's numbers at one moment. Analyses work on this, so a slider that moves meanwhile cannot mix two states."""

from __future__ import annotations

import copy
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..equations.definition import Formula
from ..equations.reduced import without_states
from ..equations.system import System
from ..errors import DelayDashError
from ..kernels.base import Kernel, Values
from ..kernels.forms import Form
from ..kernels.points import Discrete
from ..kernels.realisation import Realisation
from ..kernels.survival import MORTALITY, Survival, surviving_share
from ..numerics.transforms import ROW, SURVIVAL_ROW
from ..parameters import LARGEST, Numbers, admits, coerce
from . import linked_lags

Changes = Mapping[str, np.ndarray]  # a path, and its value at each point of a scan

_SINGLE = Discrete()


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
        """A cache key that is equal for equal results. A scan leaves out what it varies, so its slider may move."""
        skipped = {self.own_path(path) for path in without}
        for j, formulas in self.system.formulas.items():
            moved = self._moved(formulas, skipped)
            skipped |= {f"{self.system.definition.kernels[j]}.{field}" for field in moved}
        numbers: list[Hashable] = [value for name, value in self.values.items() if name not in skipped]
        # A survival's kernel follows from the others.
        given = self.kernels[: len(self.kernels) - len(self.system.survivals)]
        for name, (kernel, values) in zip(self.system.definition.kernels, given, strict=False):
            numbers += [kernel._identity(), *(v for field, v in values.items() if f"{name}.{field}" not in skipped)]
        return self.system, tuple(numbers), self.anchor, self.extinction, self.disturbance

    def __getstate__(self) -> dict[str, Any]:
        """A Parameter knows the class that declares it, and a model file's class cannot be pickled."""
        rules = {name: copy.copy(rule) for name, rule in self.rules.items()}
        for rule in rules.values():
            rule.owner = None
        return vars(self) | {"rules": rules}

    def without_states(self, dropped: tuple[int, ...], drift: bool = True) -> Snapshot:
        """The snapshot without these states, which none of the others may read.

        `drift` says whether all the dropped states are known to drift, and not merely free to.
        """
        if not dropped:
            return self

        def others(values: tuple[float, ...] | None) -> tuple[float, ...] | None:
            return values and tuple(value for i, value in enumerate(values) if i not in dropped)

        anchor = self.anchor and replace(self.anchor, state=others(self.anchor.state))
        system = without_states(self.system, dropped, drift)
        return replace(self, system=system, anchor=anchor, disturbance=others(self.disturbance))

    def own_path(self, path: str) -> str:
        """The path under which a number is kept: "tau" for "lag.mean", if that is the lag."""
        return (
            linked_lags.own_path(self.system, [kernel for kernel, _ in self.kernels], path)
            if self.system.formulas
            else path
        )

    def completed(self) -> Snapshot:
        """The snapshot with the kernels that a model does not hold itself, and with all formulas worked out."""
        system, kernels = self.system, list(self.kernels)
        if not system.formulas and len(kernels) == len(system.definition.kernels):
            return self
        for j, name in list(enumerate(system.definition.kernels))[len(kernels) :]:
            if j in system.survivals:
                kernels.append((Survival(kernels[system.survivals[j].base][0]), {}))
            else:
                kernels.append((_SINGLE, {"mean": system.graph.value(system.lags[name].lag or 0) or 0.0}))
        whole = replace(self, kernels=tuple(kernels))
        varied = whole._varied({}, everything=True)
        for j, formulas in system.formulas.items():
            linked_lags.check(system.definition.kernels[j], kernels[j][0], varied[j], formulas, whole.worked_out)
        return whole._with(self.values, varied)

    def worked_out(self, formula: Formula, values: Values | None = None, varied: list[Values] | None = None) -> Numbers:
        graph = self.system.graph
        inputs = {graph.input(path): self._lookup(path, values or self.values, varied) for path in formula.paths}
        return inputs[formula.node] if formula.parameter else graph.evaluate([formula.node], inputs)[0]

    def check(self) -> None:
        for kernel, values in self.kernels:
            kernel._check(values)

    def realise(self, tolerance: float, duration: float) -> list[Realisation]:
        return [kernel._realise(values, tolerance, duration) for kernel, values in self._acting()]

    def vector(self) -> np.ndarray:
        """The parameters as the programs take them."""
        return np.array([self._lookup(path, self.values, None) for path in self.system.parameters], float)

    def scan(self, changes: Changes, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Parameter vectors, kernel rows, and where both are allowed. What no change touches has a single entry."""
        allowed, changes = np.ones(points, bool), self._own(changes)
        if (other := self._in_forms_for(changes)) is not self:
            return other.scan(changes, points)
        values = {**self.values, **{path: v for path, v in changes.items() if path not in self.system.only_in_lags}}
        for path in changes.keys() & self.rules.keys():
            allowed &= admits(self.rules[path], changes[path])
        with np.errstate(all="ignore"):
            kernel_values = self._varied(changes)
            for (kernel, own), varied in zip(self.kernels, kernel_values, strict=True):
                allowed &= kernel._possible(own) if varied is own else kernel._admitted(varied)
            columns = [self._lookup(path, values, kernel_values) for path in self.system.parameters]
            return _stack(columns, points), self._rows(kernel_values, points), allowed

    def allows(self, changes: Mapping[str, Any]) -> np.ndarray:
        """For each point of these changes, whether its values are within their bounds and give valid kernels."""
        columns = {path: np.atleast_1d(np.asarray(values, float)) for path, values in changes.items()}
        return self.scan(columns, max(map(len, columns.values())))[2]

    def moments(self, changes: Changes | None = None, points: int = 1) -> np.ndarray:
        """[point, kernel, mean or variance]"""
        moments, changes = np.empty((points, len(self.kernels), 2)), self._own(changes or {})
        varying = self._in_forms_for(changes)
        with np.errstate(all="ignore"):
            for j, values in enumerate(varying._varied(changes)):
                moments[:, j, 0], moments[:, j, 1] = varying.kernels[j][0]._moments(values)
        return moments

    def longest_mean_lag(self) -> float:
        """The greatest of the kernels' means; 0 without any kernel. Lags that vary count as 0."""
        return float(self.moments()[0, :, 0].max(initial=0.0))

    def at(self, changes: Mapping[str, float]) -> Snapshot:
        """The snapshot of one allowed point of a scan."""
        own = self._own(changes)
        varying = self._in_forms_for(own)
        return varying._with({name: own.get(name, value) for name, value in self.values.items()}, varying._varied(own))

    def _in_forms_for(self, paths: Collection[str]) -> Snapshot:
        """The snapshot with each typed kernel in the form that has the numbers at these paths; itself if all are."""
        kernels, system = list(self.kernels), self.system
        for j, (kernel, values) in enumerate(self.kernels):
            if not isinstance(kernel, Form):
                continue
            name = system.definition.kernels[j]
            fields = [path.removeprefix(f"{name}.") for path in paths if path.startswith(f"{name}.")]
            if not {*fields} <= values.keys():
                tied = linked_lags.holding(kernel, system.formulas.get(j, {}))
                other = kernel._with(values)._for_changing([*fields, *tied])
                kernels[j] = other, other._values()
        if all(new is old for new, old in zip(kernels, self.kernels, strict=True)):
            return self
        return replace(self, kernels=tuple(kernels[: len(kernels) - len(system.survivals)])).completed()

    def _with(self, values: Mapping[str, float], varied: list[Values]) -> Snapshot:
        kernels = []
        for (kernel, _), own in zip(self.kernels, varied, strict=True):
            kernels.append((kernel, {field: coerce(kernel._rules()[field], float(v)) for field, v in own.items()}))
        return replace(self, values=values, kernels=tuple(kernels))

    def _own(self, changes: Values) -> Values:
        if not self.system.formulas:
            return changes
        own = {self.own_path(path): value for path, value in changes.items()}
        if len(own) < len(changes):
            raise DelayDashError(f"{' and '.join(changes)} are one and the same number.")
        for j, formulas in self.system.formulas.items():
            linked_lags.check_scan(self.system, j, self.kernels[j][0], formulas, own)
        return own

    def _varied(self, changes: Values, everything: bool = False) -> list[Values]:
        """Each kernel's numbers after these changes, with the formulas that they touch worked out, or with all."""
        system, varied = self.system, [own for _, own in self.kernels]
        values = {**self.values, **changes} if system.formulas or system.survivals else self.values
        # Kernels with formulas come after the others, whose numbers they may use, and survivals last.
        for j in sorted(range(len(varied)), key=lambda j: (j in system.survivals, j in system.formulas)):
            name, (kernel, own) = system.definition.kernels[j], self.kernels[j]
            if survival := system.survivals.get(j):
                if changes or everything:
                    varied[j] = {
                        **varied[survival.base],
                        MORTALITY: self.worked_out(survival.mortality, values, varied),
                    }
                continue
            formulas = linked_lags.holding(kernel, system.formulas.get(j, {}))
            fields = formulas if everything else self._moved(formulas, changes)
            moved = {field: self.worked_out(formulas[field], values, varied) for field in fields}
            if moved and j in system.varying_lags:
                moved["mean"] = np.clip(np.nan_to_num(moved["mean"], posinf=0.0), 0.0, LARGEST)[()]
            moved |= {p.removeprefix(f"{name}."): v for p, v in changes.items() if p.startswith(f"{name}.")}
            if moved and not (everything and linked_lags.in_place(kernel, own, moved)):
                with np.errstate(all="ignore"):
                    varied[j] = vary(kernel, own, moved)
        return varied

    @staticmethod
    def _moved(formulas: Mapping[str, Formula], changed: Iterable[str]) -> list[str]:
        """The numbers whose formulas use one of these paths, or another number of its kernel."""
        owners = {path.partition(".")[0] for path in changed} if formulas else ()
        return [field for field, each in formulas.items() if any(p.partition(".")[0] in owners for p in each.paths)]

    def rows(self) -> np.ndarray:
        """[1, kernel, 4]: the transforms as numerics takes them. With survivals, the rows have 6 numbers."""
        return self._rows([values for _, values in self.kernels], 1)

    def _rows(self, kernel_values: list[Values], points: int) -> np.ndarray:
        described, first, width = [], 0, SURVIVAL_ROW if self.system.survivals else ROW
        for kernel, values in self._acting(kernel_values):
            kind, a, b, offset, *survival = kernel._row(values)
            described += [kind, a, b, offset + first, *survival, 0.0, 0.0][:width]
            first += len(kernel._table)
        rows = _stack(described, points)
        return rows.reshape(len(rows), len(self.kernels), width)

    def _acting(self, kernel_values: list[Values] | None = None) -> list[tuple[Kernel, Values]]:
        """The kernels and their numbers. One that acts only through its survivors counts as no lag, without a tail."""
        acting = list(self.kernels)
        if kernel_values is not None:
            acting = [(kernel, values) for (kernel, _), values in zip(acting, kernel_values, strict=True)]
        for survival in self.system.survivals.values():
            if survival.base not in self.system.lag_kernel:
                acting[survival.base] = _SINGLE, {"mean": 0.0}
        return acting

    @property
    def nbytes(self) -> int:
        """Roughly what a cached result keeps alive by holding this snapshot, if nothing else does."""
        tables = sum(2 * kernel._table.nbytes for kernel, _ in self.kernels)
        return 200 * len(self.system.graph.nodes) + tables

    def table(self) -> np.ndarray:
        return np.concatenate([np.empty((0, 2)), *(kernel._table for kernel, _ in self._acting())])

    def _lookup(self, path: str, values: Values, kernel_values: list[Values] | None) -> Numbers:
        """The number at a path, given the parameters' and the kernels' values."""
        if "." not in path:
            return values[path]
        name, field = path.split(".")
        index = self.system.definition.kernels.index(name)
        kernel, own = self.kernels[index]
        own = own if kernel_values is None else kernel_values[index]
        if field in own:
            return own[field]
        if index in self.system.survivals:
            return surviving_share(self.kernels[self.system.survivals[index].base][0], own)
        if field in kernel._derived():
            return kernel._number(own, field)
        if field in kernel._all_names() and (form := kernel._form_with([field])) and "mean" in form._names:
            return form()._from_moments(*kernel._moments(own))[field]
        given = f", if it is given by its {' and '.join(own)}" * (field in kernel._all_names())
        raise DelayDashError(f"The equations use {path}, which a {kernel.kind} kernel does not have{given}.")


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

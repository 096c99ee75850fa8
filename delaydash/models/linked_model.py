"""A model whose kernels may follow its parameters.

The slot of such a kernel holds its family and its shape. What is handed out is that kernel, moved to where its
formulas put it; and what is set on it is passed on to the parameters.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from ..doubts import doubt
from ..equations.definition import Definition, Formula
from ..equations.system import System, build
from ..errors import DelayDashError
from ..kernels import Kernel
from ..kernels.forms import Form
from ..parameters import is_number
from ..wording import quote
from . import linked_lags
from .base import Model, layout_of


class LinkedLagModel(Model):
    _definition: ClassVar[Definition]
    _systems: ClassVar[dict[tuple[str, ...], System]]  # by the lags that are spread; () is as written
    _formulas: ClassVar[Mapping[str, Mapping[str, Formula]]] = {}  # by kernel

    def __init__(self, **values: Any) -> None:
        tied = {name: values.pop(name) for name in self._formulas if name in values}
        super().__init__(**values)
        self._placed: dict[str, Kernel] = {}
        for name, kernel in tied.items():
            self.set(name, kernel)

    def parameter_paths(self) -> list[str]:
        if not self._formulas:
            return super().parameter_paths()
        paths = list(layout_of(type(self)).numbers)
        for name in self._spreadable():
            own, tied = self._held(name)._names, self._lag_formulas(name)
            fields = ("variance",) if "mean" in tied and "mean" not in own else own
            paths += [f"{name}.{field}" for field in fields if field not in tied]
        return paths

    def get(self, path: str) -> Any:
        return self._place(path) if path in self._formulas else super().get(path)

    def set(self, path: str, value: Any) -> None:
        path = self._own_path(str(path))
        if isinstance(value, Kernel):
            path = linked_lags.lag_of_parameter(self._systems[()], path) or path
        name, _, field = path.partition(".")
        if name not in self._formulas:
            return super().set(path, value)
        kernel = self._changed(name, field, value) if field else value
        if name not in self._spreadable() and getattr(kernel, "kind", "") != "discrete":
            linked_lags.check_varying(self._systems[()], self.kernel_names.index(name))
        if isinstance(kernel, Kernel):
            kernel = (kernel._about_mean() if "mean" in self._formulas[name] else kernel).copy()
        setattr(self, layout_of(type(self)).kernels[name], kernel)
        for each, formula in self._lag_formulas(name).items():
            wanted, present = getattr(kernel, each), self._as_set().worked_out(formula)
            if math.isclose(wanted, present, rel_tol=1e-14):
                continue
            if formula.parameter:
                self.set(formula.parameter, wanted)
            elif name in self._spreadable() and not math.isclose(wanted, present, rel_tol=1e-9):
                doubt(f"{name}.{each} follows from {quote(formula.text)}, so it is {present:g} and not {wanted:g}.")

    def copy(self, changes: Mapping[str, Any] | None = None) -> Self:
        numbers = layout_of(type(self)).numbers
        if not self._formulas or all(path in numbers and is_number(v) for path, v in (changes or {}).items()):
            return super().copy(changes)
        twin = super().copy()
        twin._set_all(changes or {})
        return twin

    def _system(self) -> System:
        spread = tuple(name for name in self._systems[()].lags if self._held(name).kind != "discrete")
        if spread not in self._systems:
            self._systems[spread] = build(dataclasses.replace(self._definition, spread=spread))
        return self._systems[spread]

    def _shown(self) -> dict[str, Any]:
        return {name: self.get(name) for name in layout_of(type(self)).attributes}

    def _held(self, name: str) -> Kernel:
        return getattr(self, layout_of(type(self)).kernels[name])

    def _lag_formulas(self, name: str) -> Mapping[str, Formula]:
        return linked_lags.holding(self._held(name), self._formulas.get(name, {}))

    def _own_path(self, path: str) -> str:
        if not self._formulas or "." not in path:
            return path
        return linked_lags.own_path(self._systems[()], [*map(self._held, self.kernel_names)], path)

    def _reshaped(self, name: str, kernel: Kernel) -> Self:
        twin = self.copy()
        setattr(twin, layout_of(type(self)).kernels[name], kernel)
        return twin

    def _spreadable(self) -> list[str]:
        return [name for j, name in enumerate(self.kernel_names) if j not in self._systems[()].varying_lags]

    def _locate(self, path: str) -> tuple[Any, str]:
        owner, attribute = super()._locate(path := self._own_path(str(path)))
        name, dot, _ = path.partition(".")
        return (self._place(name) if dot and name in self._formulas else owner), attribute

    def _declared(self, path: str) -> Any:
        return super()._declared(self._own_path(str(path)))

    def _place(self, name: str) -> Kernel:
        held, values = self._snapshot().kernels[self.kernel_names.index(name)]
        kernel = self._placed.get(name)
        if kernel is None or (kernel._identity(), kernel._values()) != (held._identity(), values):
            self._placed[name] = kernel = held._with(values)
            kernel.param.watch(functools.partial(self._pass_on, name), list(kernel._names))
        return kernel

    def _pass_on(self, name: str, *events: Any) -> None:
        for event in events:
            self.set(f"{name}.{event.name}", event.new)

    def _changed(self, name: str, field: str, value: Any) -> Kernel:
        """The kernel with another value of one number. This also mends one that its formulas have made impossible."""
        kernel, formulas, path = self._held(name), self._lag_formulas(name), f"{name}.{field}"
        linked_lags.check_varying(self._systems[()], self.kernel_names.index(name))
        if field in formulas:
            raise linked_lags.follows(path, formulas[field])
        if not is_number(value):
            raise DelayDashError(f"{path} must be a finite number, not {value!r}.")
        if field == "variance" and field not in kernel._names and "mean" in formulas:
            return kernel._matched(self._as_set().worked_out(formulas["mean"]), value)
        if isinstance(kernel := self._locate(path)[0].copy(), Form):
            return kernel._changed({field: value})
        kernel._set(field, value)
        return kernel

"""The contract of a model: equations, kernels, and parameters that can be reached by path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import param
from numpy.typing import ArrayLike

from ..equations import latex
from ..equations.definition import Formula
from ..equations.reduced import unread_states
from ..equations.system import Definition, System, build
from ..errors import DelayDashError, NoEquilibrium
from ..kernels import KERNELS, Kernel
from ..kernels.base import MOMENTS
from ..kernels.forms import Form
from ..lazy import lazy
from ..parameters import Count, Quantity, coerce, is_number
from ..wording import numbers, quote, suggest
from .equilibria import steady
from .inputs import after_last_input
from .linked_lags import held_fixed
from .snapshot import Anchor, Snapshot

_KERNEL_FIELDS = tuple(
    dict.fromkeys([*MOMENTS, *(name for family in KERNELS.values() for name in family._all_names())])
)


class KernelSlot(param.ClassSelector):
    """Holds any kernel. Each model gets its own copy of the default."""

    def __init__(self, default: Kernel, label: str = "kernel", **settings: Any) -> None:
        # The model makes that copy: Param's deep copy is ten times slower, and is made even if a kernel is given.
        super().__init__(default=default, label=label, **{"class_": Kernel, "instantiate": False, **settings})


class Model(param.Parameterized):
    """Equations plus kernels. A subclass declares Parameters and fills in the tables below with text."""

    title: ClassVar[str] = ""
    noise_parameters: ClassVar[tuple[str, ...]] = ()  # those that only ensembles use

    _equations: ClassVar[Mapping[str, str]] = {}
    _history: ClassVar[Mapping[str, str]] = {}
    _start: ClassVar[Mapping[str, str]] = {}
    _equilibrium: ClassVar[Mapping[str, str]] = {}
    _noise: ClassVar[Mapping[str, str]] = {}
    _conditions: ClassVar[Mapping[str, str]] = {}  # the message may name parameters and states in braces
    _labels: ClassVar[Mapping[str, str]] = {}
    _structural: ClassVar[tuple[str, ...]] = ()  # parameters that change the equations, so cannot be scanned
    _aliases: ClassVar[Mapping[str, str]] = {}  # attribute → name in the equations, where the two must differ

    _errors: ClassVar[Mapping[str, float]] = {}  # by parameter, the standard error that is written beside its value
    _open_ends: ClassVar[Mapping[str, tuple[bool, bool]]] = {}  # by parameter, the ends of its slider that nobody chose

    _zero_is_final: ClassVar[bool] = False  # under demographic noise, even where something flows in

    _chosen: Anchor | None = None

    def __init__(self, **values: Any) -> None:
        layout = layout_of(type(self))
        known = list(layout.declared)
        for name in values:
            if name not in known:
                raise DelayDashError(f"{type(self).__name__} has no parameter {quote(name)}. {suggest(name, known)}")
        for name, slot in layout.kernels.items():
            if slot not in values:
                values[slot] = layout.defaults[name].copy()
        super().__init__(**values)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the equations and of every result's columns."""
        return self._system().states

    @property
    def state_labels(self) -> tuple[str, ...]:
        """What plots call the states."""
        return tuple(self._labels.get(state, state) for state in self.states)

    @property
    def kernel_names(self) -> tuple[str, ...]:
        """The kernels' paths. A lag such as t − tau has one too: "lag" if it is the only one, or else "lag_tau"."""
        return tuple(layout_of(type(self)).kernels)

    def parameter_paths(self) -> list[str]:
        """All numbers that can be set and scanned.

        Returns
        -------
        list of str
            A kernel's are written like "kernel.mean". Those that follow from parameters are left out.
        """
        layout = layout_of(type(self))
        inner = [f"{name}.{field}" for name in layout.kernels for field in self.get(name)._names]
        return [*layout.numbers, *inner]

    def parameter(self, path: str) -> Any:
        """The declaration of what stands at a path.

        Parameters
        ----------
        path : str
            The mean and variance of any kernel have one, also where they are derived.

        Returns
        -------
        param.Parameter
            With its `label`, and for a number the `softbounds` of its slider.
        """
        owner, attribute = self._locate(path)
        return owner.param[attribute] if attribute in owner.param else MOMENTS[attribute]

    def _declared(self, path: str) -> Any:
        """`parameter` as its class declares it. Param would make a copy for this instance, which is slow."""
        owner, attribute = self._locate(path)
        rules = layout_of(type(self)).declared if owner is self else owner._derived() | owner._rules()
        return rules[attribute]

    def get(self, path: str) -> Any:
        """The value at a path.

        Parameters
        ----------
        path : str
            Such as "beta", "lag" or "lag.mean".

        Returns
        -------
        float or Kernel
        """
        return getattr(*self._locate(path))

    def set(self, path: str, value: Any) -> None:
        """Set a parameter, a kernel, or a kernel's number.

        Parameters
        ----------
        path : str
            Such as "beta", "lag" or "lag.mean". Setting a derived mean or variance keeps the other of the two.
        value : float or Kernel
            A kernel for the lag t − tau also sets tau, to its mean.

        Raises
        ------
        DelayDashError
            If there is no such path, or its number follows from a formula.
        """
        owner, attribute = self._locate(path)
        if owner is self:
            setattr(self, attribute, coerce(type(self).param[attribute], value))
        elif attribute not in owner._names and not is_number(value):
            raise DelayDashError(f"{path} must be a finite number, not {value!r}.")
        elif isinstance(owner, Form):
            self._set_together(path.partition(".")[0], {attribute: value})
        else:
            owner._set(attribute, value)

    def _set_together(self, name: str, numbers: Mapping[str, float]) -> None:
        """Set numbers of a typed kernel at once. If its form cannot hold them, another kernel takes its place."""
        kernel = self.get(name)
        if type(changed := kernel._changed(numbers)) is type(kernel):
            kernel.param.update(changed._values())
        else:
            self.set(name, changed)

    def _set_all(self, changes: Mapping[str, Any]) -> None:
        """`set` for each path in turn, but together for the numbers of a typed kernel, whose order would matter."""

        def is_derived_variance(path: str) -> bool:
            name, _, field = self._own_path(str(path)).partition(".")
            return field == "variance" and name in self.kernel_names and isinstance(self.get(name), Form)

        # Such a variance comes last, since a later change of the mean would keep the shape instead.
        left = {path: changes[path] for path in sorted(changes, key=is_derived_variance)}
        while left:
            name, dot, _ = str(path := next(iter(left))).partition(".")
            paths = (
                [each for each in left if str(each).startswith(f"{name}.")] if dot and name in self.kernel_names else []
            )
            if len(paths) > 1 and isinstance(self.get(name), Form) and not self._lag_formulas(name):
                self._set_together(name, {self._locate(each)[1]: left.pop(each) for each in paths})
            else:
                self.set(path, left.pop(path))

    def copy(self, changes: Mapping[str, Any] | None = None) -> Self:
        """An independent model, which follows the same equilibrium.

        Parameters
        ----------
        changes : mapping, optional
            Values by path, as `set` takes them.

        Returns
        -------
        Model
        """
        layout, settings, later = layout_of(type(self)), self._settings(), dict(changes or {})
        # Changes go to the constructors where their order cannot matter, since setting a Parameter is slow.
        for name in later.keys() & layout.numbers.keys():
            settings[layout.numbers[name]] = coerce(layout.rules[name], later.pop(name))
        for name, slot in layout.kernels.items():
            values = settings[slot]._values()
            for field, rule in settings[slot]._rules().items():
                if later.keys() == {f"{name}.{field}"}:
                    values[field] = coerce(rule, later.popitem()[1])
            settings[slot] = settings[slot]._with(values)
        twin = type(self)(**settings)
        twin._chosen = self._chosen
        twin._set_all(later)
        return twin

    @property
    def followed(self) -> tuple[tuple[float, ...], dict[str, float]] | None:
        """The arguments of `follow` that restore the present choice of equilibrium; None for the default."""
        if self._chosen is None or self._chosen.state is None:
            return None
        return self._chosen.state, dict(zip(self._system().parameters, self._chosen.origin, strict=True))

    def follow(self, state: ArrayLike | None, at: Mapping[str, float] | None = None) -> None:
        """Make the equilibrium next to `state` the one that analyses use and follow.

        Parameters
        ----------
        state : array_like, mapping or None
            A number for each state. None restores the default: the file's guess, or without one the equilibrium that
            the history leads to.
        at : mapping, optional
            By path, the parameter values at which that state holds, where they are not the present ones.

        Raises
        ------
        NoEquilibrium
            If there is none near that state.
        """
        if state is None:
            self._chosen = None
            return
        snapshot = self._snapshot()
        unread = unread_states(snapshot.system)
        vector, start = snapshot.vector(), as_state(state, self.states, "The equilibrium", optional=unread)
        for path, value in (at or {}).items():
            if (path := self._own_path(path)) not in snapshot.system.parameters:
                self._locate(path)
            elif is_number(value):
                vector[snapshot.system.parameters.index(path)] = value
            else:
                raise DelayDashError(f"{path} must be a finite number, not {value!r}.")
        # A state that nothing reads may drift, and is then no part of the equilibrium.
        for dropped in dict.fromkeys([(), unread if len(unread) < len(start) else ()]):
            system = after_last_input(snapshot.without_states(dropped)).system
            found = steady.newton(system, vector, np.delete(start, dropped)[None])
            if steady.exists(found)[0]:
                start[list(system.places)] = found.states[0]
                self._chosen = Anchor(tuple(vector.tolist()), tuple(start.tolist()), chosen=True)
                return
        raise NoEquilibrium(f"There is no equilibrium near {numbers(start)}.")

    def initial_state(self) -> np.ndarray:
        """The state at time 0, by the model's own history and start.

        Returns
        -------
        ndarray
            A number for each of `states`.
        """
        snapshot = self._snapshot()
        if snapshot.disturbance is not None:
            return steady.require(snapshot).states[0] * snapshot.disturbance
        return steady.initial_values(snapshot.system, snapshot.vector(), np.zeros(1))[0, 1]

    def latex(self) -> list[str]:
        """The equations, typeset.

        Returns
        -------
        list of str
            A line of LaTeX for each equation, then for each named expression and event. A single delay reads
            x(t − τ), and any other kernel is a convolution.
        """
        system, names = self._system(), self.kernel_names
        single = [name for name in names if self.get(name).kind == "discrete"]
        numbers = {name: self.get(name).mean for name in single if name in system.lags and not self._lag_formulas(name)}
        return system.latex(latex.lag_symbols(single, names, self._lag_letter()), numbers)

    def _lag_letter(self) -> str:
        return latex.lag_letter([*self.states, *layout_of(type(self)).numbers])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self._shown().items())})"

    __str__ = __repr__

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in layout_of(type(self)).declared}

    def _shown(self) -> dict[str, Any]:
        return self._settings()

    def _lag_formulas(self, name: str) -> Mapping[str, Formula]:
        """Those numbers of a kernel that follow from parameters, and so have no sliders of their own."""
        return {}

    def _held_fixed(self, *paths: str) -> dict[str, list[str]]:
        """By each spread kernel whose mean a scan over these paths moves, the numbers of it that stay fixed."""
        own = [self._own_path(path) for path in paths]
        found = {name: held_fixed(self.get(name), self._lag_formulas(name), name, own) for name in self._spreadable()}
        return {name: numbers for name, numbers in found.items() if numbers is not None}

    def _own_path(self, path: str) -> str:
        return path

    def _reshaped(self, name: str, kernel: Kernel) -> Self:
        """A copy with another kernel, whose numbers give way to the formulas for them."""
        return self.copy({name: kernel})

    def _check_lags(self) -> None:
        """Refuse values at which a formula gives no kernel, such as a negative lag."""
        for name in self.kernel_names:
            self.get(name)

    def _spreadable(self) -> list[str]:
        """The kernels whose family can be changed: all but the lags that depend on the time or on a state."""
        return list(self.kernel_names)

    def _locate(self, path: str) -> tuple[Any, str]:
        layout = layout_of(type(self))
        name, dot, field = str(path).partition(".")
        if not dot and name in layout.attributes:
            return self, layout.attributes[name]
        if dot and name in layout.kernels:
            kernel = getattr(self, layout.kernels[name])
            if field in kernel._names or field in kernel._derived():
                return kernel, field
        raise DelayDashError(f"The model has no parameter {quote(path)}. {suggest(str(path), self.parameter_paths())}")

    def _system(self) -> System:
        return layout_of(type(self)).system

    def _snapshot(self) -> Snapshot:
        return self._as_set().completed()

    def _as_set(self) -> Snapshot:
        """The numbers that the model holds, before any formula is worked out."""
        layout, system = layout_of(type(self)), self._system()
        values = {name: float(getattr(self, attribute)) for name, attribute in layout.numbers.items()}
        kernels = tuple((kernel := getattr(self, slot), kernel._values()) for slot in layout.kernels.values())
        guessed = system.definition.equilibrium and not system.has_formula
        anchor = self._chosen or (layout.default_anchor(system) if guessed else None)
        return Snapshot(system, values, layout.rules, kernels, anchor)


class _Layout:
    """What a model class declares, worked out once."""

    def __init__(self, family: type[Model]) -> None:
        self.family = family
        declared = {name: p for name, p in family.param.objects(False).items() if not p.constant}
        self.declared = declared
        self.attributes = {family._aliases.get(attribute, attribute): attribute for attribute in declared}
        self.numbers = {n: a for n, a in self.attributes.items() if isinstance(declared[a], Quantity | Count)}
        self.kernels = {n: a for n, a in self.attributes.items() if isinstance(declared[a], KernelSlot)}
        self.rules = {name: declared[attribute] for name, attribute in self.numbers.items()}
        self.defaults = {name: declared[attribute].default for name, attribute in self.attributes.items()}
        self._anchors: dict[System, Anchor] = {}

    def define(self, equations: Mapping[str, str], extra: Sequence[str] = (), **tables: Mapping[str, str]) -> System:
        """The system of these equations, with the class's other tables unless they are given."""
        family = self.family
        names = ("history", "start", "equilibrium", "noise", "conditions")
        texts = {name: tuple(tables.get(name, getattr(family, f"_{name}")).items()) for name in names}
        parameters = (*self.numbers, *extra, *kernel_paths(self.kernels))
        return build(Definition(parameters, tuple(self.kernels), tuple(equations.items()), **texts))

    @lazy
    def system(self) -> System:
        return self.define(self.family._equations)

    def default_anchor(self, system: System) -> Anchor:
        if system not in self._anchors:
            kernels = tuple((self.defaults[name], self.defaults[name]._values()) for name in self.kernels)
            vector = Snapshot(system, self.defaults, {}, kernels, None).completed().vector()
            self._anchors[system] = Anchor(tuple(vector.tolist()))
        return self._anchors[system]


def kernel_paths(names: Iterable[str]) -> list[str]:
    """All that an equation may use of these kernels, whatever their families."""
    return [f"{name}.{field}" for name in names for field in _KERNEL_FIELDS]


def layout_of(family: type[Model]) -> _Layout:
    # Kept on the class, so that it goes when a model file's class does.
    if "_layout_" not in family.__dict__:
        type.__setattr__(family, "_layout_", _Layout(family))
    return family.__dict__["_layout_"]


def as_state(value: ArrayLike, states: Sequence[str], what: str, optional: Sequence[int] = ()) -> np.ndarray:
    """One number for each state, from a sequence, a mapping by name, or one number for all.

    NaN is taken as 0 for the `optional` states: those that results may leave out.
    """
    try:
        listed = [value[state] for state in states] if isinstance(value, Mapping) else value
        state = np.array(listed, float)
    except (TypeError, ValueError, KeyError):
        state = np.empty(0)
    if optional and state.shape == (len(states),):
        state[[i for i in optional if np.isnan(state[i])]] = 0.0
    if state.shape not in ((), (len(states),)) or not np.isfinite(state).all():
        names = ", ".join(states[:10])
        raise DelayDashError(f"{what} needs a finite number for each state ({names}), not {quote(value, 60)}.")
    return state if state.ndim else np.full(len(states), state)

"""The model that a visitor is working on, with its controls and its part of the address."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import param

from .. import kernels
from ..charts.course import suggested_span
from ..charts.kernel import lag_ranges
from ..charts.labels import parameter_label, parameter_symbol
from ..charts.numbers import Range, readable, round_up
from ..doubts import collecting
from ..equations import latex
from ..errors import DelayDashError
from ..kernels.forms import Form
from ..kernels.nearest import nearest_kernel
from ..models import Model
from ..models.base import layout_of
from . import address
from .controls import Button, Choice, Control, Group, Inset, Slider, parse_number
from .measured_lags import MeasuredLags
from .paper import Setting
from .preset import Preset
from .sliders import accepted, parameter_slider, slider_range

_SPAN = param.Number(1.0, bounds=(0, 1e30), inclusive_bounds=(False, True), label="time span")


def _typeset_by(model: Model) -> list[object]:
    """What the typeset equations show of the kernels: their families, and the lags that were written as numbers."""
    written = model._system().lags
    return [
        (model.get(name).kind, model.get(name).mean if name in written and not model._lag_formulas(name) else None)
        for name in model.kernel_names
    ]


class CurrentModel:
    """`model` is never changed, only replaced, so a task may keep it and use it on another thread."""

    model: Model
    _span_range: Range

    def __init__(self, presets: Mapping[str, Preset], notify: Callable[[str], None]) -> None:
        self.presets = presets
        self.notify = notify  # shows the visitor a sentence
        self.choose(next(iter(presets)))

    def choose(self, name: str) -> None:
        self._start(name, self.presets[address.one_of(name, self.presets)])

    def reset(self) -> None:
        self._start(self.name, self.preset)

    def set(self, path: str, value: float) -> None:
        """Set a parameter as its slider does. A kernel's spread gives way where it must, and returns when it can."""
        value = self._accepted(path, value)
        name, _, field = self.model._own_path(path).partition(".")
        if field in (self.model.get(name).parameter_names() if field else ()):
            return self._set_kernel(name, {field: value})
        before = {each: self.model.get(each) for each in self.model._spreadable() if self.model._lag_formulas(each)}
        self.update({path: value})
        for each, kernel in before.items():
            moved = {field: self.model.get(f"{each}.{field}") for field in self.model._lag_formulas(each)}
            if moved.keys() <= {*kernel.parameter_names()} and kernel.kind != "discrete":
                self._set_kernel(each, moved, kernel)

    def update(self, changes: Mapping[str, Any]) -> None:
        """Set parameters, or whole kernels, by path."""
        with collecting() as doubts:
            self._take(self.model.copy(dict(changes)))
        for sentence in doubts:
            self.notify(sentence)

    def _take(self, model: Model) -> None:
        model._check_lags()
        before, self.model = self.model, model
        if _typeset_by(before) != _typeset_by(model):
            self.equations = self._typeset()
        self._widen_ranges()

    def _set_kernel(self, name: str, changes: Mapping[str, float], kernel: kernels.Kernel | None = None) -> None:
        """`kernel` is the one from before the change, if a parameter has moved it already."""
        kernel = kernel or self.model.get(name)
        held, wanted = self._held_back.pop(name, (None, {}))
        wanted = {**(wanted if held == (kernel.kind, kernel._values()) else kernel._values()), **changes}
        possible = kernel._made_possible(wanted)
        self.update({name: kernel._with(possible)})
        for each in wanted:
            if possible[each] != wanted[each]:
                self._held_back[name] = (kernel.kind, possible), wanted
                self.notify(
                    f"Lags cannot be negative, so “{self.label(f'{name}.{each}')}” is held at "
                    f"{readable(possible[each])} instead of {readable(wanted[each])}."
                )

    def set_span(self, span: float) -> None:
        self.span = accepted(_SPAN, span)
        self._span_range = slider_range(_SPAN, self.span, self._span_range)

    def set_range(self, path: str, low: float, high: float) -> None:
        """The range of a slider and of the plots along it. It always holds the present value."""
        if not -1e101 < low < high < 1e101:
            raise DelayDashError("a range is two numbers, the lower first")
        self.ranges[path] = slider_range(self._parameter(path), self.model.get(path), (low, high))
        self._widened.add(path)

    def switch_kernel(self, name: str, kind: str) -> None:
        old, measured = self.model.get(name), self._measured[name]
        if measured.kept and old.kind == "empirical":
            measured.kept = old
        if measured.kept and kind == "empirical":
            return self.update({name: measured.kept})
        new = self._nearest(name, kernels.KERNELS[address.one_of(kind, kernels.KERNELS)])
        self.update({name: measured.from_link(measured.link(new)) if isinstance(new, kernels.Empirical) else new})
        if kind == "empirical":
            self.notify("These lags are stand-ins, made from the last kernel. Load a file of your own measurements.")
        elif kind != "discrete" and not math.isclose(new.variance, old.variance, rel_tol=1e-6):
            self.notify(
                f"No kernel of this family has the variance {readable(old.variance)} at this mean, "
                f"so the variance is now {readable(new.variance)}."
            )

    def _nearest(self, name: str, family: type[kernels.Kernel]) -> kernels.Kernel:
        """The member of the family that is nearest to the kernel. The family in the model's text keeps its numbers."""
        nearest, written = nearest_kernel(self.model.get(name), family), self._written(name)
        return nearest._in_form(written._names) if isinstance(written, family) else nearest

    def _written(self, name: str) -> kernels.Kernel:
        return layout_of(type(self.model)).defaults[name]

    def _form_picker(self, name: str) -> list[Control]:
        """Which numbers the sliders are, for a kernel that was typed with others than its family's own."""
        kernel, tied = self.model.get(name), self.model._lag_formulas(name)
        forms = {" and ".join(names): names for names in kernel._forms if {*tied} <= {*names}}
        if len(forms) < 2 or tied.keys() - {"mean"} or not isinstance(self._written(name), Form):
            return []

        def change(key: str) -> None:
            self._restore_kernel(name, self.model.get(name)._in_form(forms[key]))

        options = {key: key.replace("_", " ") for key in forms}
        return [
            Choice(f"form.{name}", "Given by", value=" and ".join(kernel._names), options=options, on_change=change)
        ]

    def setting(self, sharp: bool = True) -> Setting:
        return Setting(self.model, {path: self.ranges[path] for path in self.model.parameter_paths()}, sharp)

    def label(self, path: str) -> str:
        """A parameter's meaning and symbol."""
        return self._named(path)[0]

    def symbol(self, path: str) -> str:
        return self._named(path)[1]

    def longest_lag(self, name: str) -> float:
        """How far the sliders of a kernel reach, whatever its family."""
        return self._longest[name]

    def slider(self, path: str) -> Slider:
        parameter, value = self._parameter(path), self.model.get(path)
        change = partial(self.set, path)
        return parameter_slider(f"p.{path}", parameter, value, self.ranges[path], change, self.symbol(path))

    def span_slider(self) -> Slider:
        return parameter_slider("span", _SPAN, self.span, self._span_range, self.set_span)

    def picker(self) -> Choice:
        options = {name: preset.title for name, preset in self.presets.items()}
        return Choice("model", "Model", value=self.name, options=options, on_change=self._pick_model)

    def kernel_group(self, name: str, hidden: Collection[str] = ()) -> Group:
        """The picker and sliders of a kernel, around the place for a side card with the key `kernel:<name>`."""
        kernel = self.model.get(name)
        families = {kind: family.title for kind, family in kernels.KERNELS.items()}
        controls: list[Control] = [
            Choice(
                f"p.{name}", "Kernel", value=kernel.kind, options=families, on_change=partial(self.switch_kernel, name)
            ),
            Inset(f"kernel:{name}", ""),
            *self._form_picker(name),
            *(self.slider(path) for path in self._kernel_paths()[name] if path not in hidden),
        ]
        if isinstance(kernel, kernels.Empirical):
            controls += self._measured[name].controls(kernel, partial(self._use_kernel, name), self.notify)
            to_gamma = partial(self.switch_kernel, name, "gamma")
            controls.append(Button(f"gamma.{name}", "Gamma of equal mean and variance", on_press=to_gamma))
        return Group("Delay" if len(self.model.kernel_names) == 1 else f"Delay {name.removeprefix('lag_')}", controls)

    def _kernel_paths(self) -> dict[str, list[str]]:
        """By kernel, the sliders that stand with it: those of its numbers, and of the parameters that are such."""
        left, found = self.model.parameter_paths(), {}
        for name in self.model._spreadable():
            tied = [formula.parameter for formula in self.model._lag_formulas(name).values()]
            found[name] = [path for path in left if path in tied or path.startswith(f"{name}.")]
            left = [path for path in left if path not in found[name]]
        return found

    def parameter_paths(self, noise: bool = False) -> list[str]:
        hidden = () if noise else self.model.noise_parameters
        return [path for path in self.model.parameter_paths() if path not in hidden]

    def groups(self, noise: bool = False, hidden: Collection[str] = ()) -> list[Group]:
        """The usual side bar: the model picker if there is a choice, each kernel, and the other parameters."""
        groups = [Group("", [self.picker()])] if len(self.presets) > 1 else []
        if variants := [self._variant_picker(name) for name in self._variants()]:
            groups = [Group("", [*(groups[0].controls if groups else ()), *variants])]
        groups += [self.kernel_group(name, hidden) for name in self.model._spreadable()]
        elsewhere = {*hidden, *(path for paths in self._kernel_paths().values() for path in paths)}
        sliders = [self.slider(path) for path in self.parameter_paths(noise) if path not in elsewhere]
        return [*groups, Group("Parameters", sliders)] if sliders else groups

    def state(self) -> address.State:
        state = {"model": self.name}
        state |= {f"p.{name}": self.model.get(name) for name in self._variants()}
        for name in self.model._spreadable():
            kernel = self.model.get(name)
            state[f"p.{name}"] = kernel.kind
            if isinstance(kernel, kernels.Empirical):
                state[f"lags.{name}"] = self._measured[name].link(kernel)
        state |= {f"p.{path}": address.write_number(self.model.get(path)) for path in self.model.parameter_paths()}
        state["span"] = address.write_number(self.span)
        # A widened slider also widens the plots along it.
        widened = {path: self.ranges[path] for path in self.model.parameter_paths() if path in self._widened}
        return state | {f"range.{path}": ",".join(map(address.write_number, r)) for path, r in widened.items()}

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        attempt = partial(address.attempt, state, refuse)
        attempt("model", self.choose)
        for name in self._variants():
            attempt(f"p.{name}", partial(self._set_variant, name))
        # The parameters that place the kernels come before those.
        placing = [
            p
            for name in self.model.kernel_names
            for each in self.model._lag_formulas(name).values()
            for p in each.paths
        ]
        for path in (path for path in placing if "." not in path):
            attempt(f"p.{path}", partial(self._restore_value, path))
        for name in self.model._spreadable():
            attempt(f"p.{name}", partial(self._restore_family, name))
            self._restore_form(name, state)
            attempt(f"lags.{name}", partial(self._measured[name].restore, partial(self._restore_kernel, name)))
        for path in self.model.parameter_paths():
            attempt(f"p.{path}", partial(self._restore_value, path))
        self._reset_ranges()
        for path in self.model.parameter_paths():
            attempt(f"range.{path}", partial(self._restore_range, path))
        attempt("span", lambda text: self.set_span(parse_number(text)))

    def _start(self, name: str, preset: Preset) -> None:
        model = preset.build()
        span = float(preset.span or suggested_span(model))
        self.name, self.preset, self.model, self.span = name, preset, model, span
        self._names: dict[tuple[str, param.Number], tuple[str, str]] = {}
        # By kernel: its family and values as they had to be set, and the values that were asked for.
        self._held_back: dict[str, tuple[object, Mapping[str, float]]] = {}
        self.equations = self._typeset()
        self._measured = {each: MeasuredLags(each, model.get(each)) for each in model.kernel_names}
        self._span_range = slider_range(_SPAN, span, (0, round_up(4 * span)))
        self._longest = {
            kernel: preset.ranges.get(f"{kernel}.mean", (0, round_up(2.5 * model.get(kernel).mean) or 10))[1]
            for kernel in model.kernel_names
        }
        self._reset_ranges()

    def _typeset(self) -> list[str]:
        """The equations, and which slider their single lag is, if that has another symbol."""
        model, lines = self.model, list(self.model.latex())
        declared = [
            name for name in model.kernel_names if name not in model._system().lags and not model._lag_formulas(name)
        ]
        single = [name for name in declared if model.get(name).kind == "discrete"]
        if single and any("(t - " in line for line in lines):
            letter, slider = model._lag_letter(), self.symbol(f"{single[0]}.mean")
            if letter != slider and len(slider) == 1:
                lines[-1] += f",\\quad {latex.symbol(letter)} = {latex.symbol(slider)}"
        return lines

    def _parameter(self, path: str) -> param.Number:
        return self.model._declared(path)

    def _named(self, path: str) -> tuple[str, str]:
        key = path, self._parameter(path)
        if key not in self._names:
            self._names[key] = parameter_label(self.model, path), parameter_symbol(self.model, path)
        return self._names[key]

    def _accepted(self, path: str, value: float) -> float:
        return accepted(self._parameter(path), value, self.symbol(path))

    def _variants(self) -> dict[str, param.Selector]:
        """The model's settings that choose between sets of equations."""
        declared = layout_of(type(self.model)).declared
        return {name: each for name, each in declared.items() if isinstance(each, param.Selector)}

    def _variant_picker(self, name: str) -> Choice:
        setting, change = self._variants()[name], partial(self._set_variant, name)
        options = {each: each for each in setting.objects}
        label = str(setting.label).capitalize()
        return Choice(f"p.{name}", label, value=self.model.get(name), options=options, on_change=change)

    def _set_variant(self, name: str, value: str) -> None:
        self.update({name: address.one_of(value, self._variants()[name].objects)})
        self.equations = self._typeset()

    def _reset_ranges(self) -> None:
        self.ranges: dict[str, Range] = {}
        self._widened: set[str] = set()
        self._widen_ranges()

    def _widen_ranges(self) -> None:
        for path in self.model.parameter_paths():
            value, known = self.model.get(path), self.ranges.get(path)
            if known is None or not known[0] <= value <= known[1]:
                self.ranges[path] = slider_range(self._parameter(path), value, known or self._preferred_range(path))
                if known or self.ranges[path] != self._unwidened_range(path):
                    self._widened.add(path)

    def _preferred_range(self, path: str) -> Range | None:
        kernel, _, name = path.partition(".")
        return self.preset.ranges.get(path) or (lag_ranges(self._longest[kernel]).get(name) if name else None)

    def _unwidened_range(self, path: str) -> Range | None:
        parameter = self._parameter(path)
        low, high = self._preferred_range(path) or parameter.get_soft_bounds()
        return None if low is None or high is None else slider_range(parameter, (low + high) / 2, (low, high))

    def _pick_model(self, name: str) -> None:
        if name != self.name:
            self.choose(name)

    def _use_kernel(self, name: str, kernel: kernels.Kernel) -> None:
        self.update({name: kernel})

    def _restore_kernel(self, name: str, kernel: kernels.Kernel) -> None:
        self._take(self.model._reshaped(name, kernel))

    def _restore_family(self, name: str, kind: str) -> None:
        family, kernel = kernels.KERNELS[address.one_of(kind, kernels.KERNELS)], self.model.get(name)
        if not isinstance(kernel, family):
            self.update(
                {name: family() if family is kernels.Laplace and not kernel.mean else self._nearest(name, family)}
            )

    def _restore_form(self, name: str, state: address.State) -> None:
        """Hold the kernel by the numbers that a link names. Older links name the mean and the variance of any gamma."""
        kernel, words = self.model.get(name), {*state.values(), *(key.partition(".")[2] for key in state)}
        named = [field for field in kernel._all_names() if f"{name}.{field}" in words]
        if kernel._forms and kernel._form_with(named := [*named, *self.model._lag_formulas(name)]):
            self._restore_kernel(name, kernel._in_form(named))

    def _restore_value(self, path: str, text: str) -> None:
        # Not by `set`: a link's values arrive one at a time, and need not fit together until the last has.
        self.update({path: self._accepted(path, parse_number(text))})

    def _restore_range(self, path: str, text: str) -> None:
        limits = [parse_number(number) for number in text.split(",")]
        if len(limits) != 2:
            raise DelayDashError("a range is two numbers, the lower first")
        self.set_range(path, *limits)

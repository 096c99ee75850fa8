"""The map of regimes over any two parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import param

from ...charts.cycle_curves import under_cycle_curves
from ...charts.description import Progress
from ...charts.fate_map import Shading, fate_map_chart, fate_map_source
from ...charts.numbers import Range
from ...charts.regime_map import regime_map, regime_map_source
from ...charts.scan import Scan, scannable_paths
from ...models import Model
from .. import address
from ..controls import Control
from ..state_task import state_task
from ..task import Task
from ..view import Slot
from .base import ExplorerView, refusal
from .opening_axes import opening_axes

_TITLES = {
    "regime": "Regimes of the equilibrium",
    "return_time": "Return time to the equilibrium",
    "fate": "What the history leads to",
    "amplitude": "Amplitude that the history leads to",
    "period": "Period that the history leads to",
}
_SIMULATED = ("fate", "amplitude", "period")


def _fates(model: Model, x: Scan, y: Scan, shading: Shading, state: int, sharp: bool) -> Iterator[Progress]:
    return under_cycle_curves(fate_map_chart(model, x, y, shading, state, sharp), model, x, y, sharp)


class RegimeMap(ExplorerView):
    key, title = "map", "Regime map"
    lead = "map"
    question = "where is it stable?"
    hint = "Choose any two parameters. Click or drag on the map, and all else follows."

    y = param.String("", label="Up")
    x = param.String("", label="Across")
    color: param.Selector = param.Selector(objects={key.replace("_", " "): key for key in _TITLES}, label="Colour")
    of = param.String("", label="Amplitude of")

    _opened_for: type | None = None  # the kind of model, if the axes were chosen for it and not by the visitor
    _opening: tuple[type, Task] | None = None

    def options(self, name: str) -> Mapping[str, str] | None:
        if name == "y":
            return self.parameter_options()
        if name == "x":
            return self.parameter_options(without=self.chosen("y"))
        if name == "of":
            return dict(zip(self.current.model.states, self.current.model.state_labels, strict=True))
        return super().options(name)

    def own_controls(self) -> Sequence[Control]:
        names = ["y", "x", "color", *["of"] * self._shows_one_state()]
        return [self.control(name) for name in names] if self.axis_paths("map") else []

    def axis_paths(self, slot: str) -> Sequence[str]:
        return [self.chosen("x"), self.chosen("y")] if slot == "map" and self.options("x") else []

    def slots(self) -> Sequence[Slot]:
        return [Slot("map", _TITLES[self.color], "lead", on_pick=self._pick), *super().slots()]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        return [*super().tasks(dragging), self.map_task(dragging)]

    def map_task(self, dragging: bool) -> Task:
        if not self.axis_paths("map"):
            return refusal(("map",), "A map needs a model with two parameters.")
        return self._opening_task() if self._undecided() else self.drawing_task(dragging)

    def drawing_task(self, dragging: bool) -> Task:
        """The map, once its axes are known."""
        model, (x, y) = self.current.model, self.scans("map")
        draw = partial(regime_map, model, x, y, self.color == "return_time", not dragging)
        if self.color in _SIMULATED:
            draw = partial(_fates, model, x, y, self.color, model.states.index(self.chosen("of")), not dragging)
        return Task(("map",), draw, draw.args, long=not dragging)

    def script(self) -> str:
        scans, source = self.scans("map"), fate_map_source if self.color in _SIMULATED else regime_map_source
        return super().script() + (f"\n{source(self.current.model, *scans)}" if scans else "")

    def state(self) -> address.State:
        left_out = ["s.x", "s.y"] * self._undecided() + ["s.of"] * (not self._shows_one_state())
        return {key: value for key, value in super().state().items() if key not in left_out}

    def _shows_one_state(self) -> bool:
        return self.color == "amplitude" and len(self.current.model.states) > 1

    def _set(self, name: str, value: Any) -> None:
        super()._set(name, value)
        if name in ("x", "y"):
            self._opened_for = None

    def _undecided(self) -> bool:
        if self._opened_for:
            return self._opened_for is not type(self.current.model) or not self.y
        paths = scannable_paths(self.current.model)
        return self.x not in paths and self.y not in paths and "map" not in self.zooms

    def _opening_task(self) -> Task:
        model = self.current.model

        def adopt(axes: Mapping[str, Range]) -> None:
            self._opening = None
            if self._undecided() and type(self.current.model) is type(model):
                self._opened_for = type(model)
                self.x, self.y = axes or self.axis_paths("map")
                for path in axes.keys() & self.current.model.parameter_paths():
                    if axes[path] != ranges[path]:
                        self.current.set_range(path, *axes[path])

        if not self._opening or self._opening[0] is not type(model):
            ranges = dict(self.current.ranges)
            compute = partial(opening_axes, model, ranges)
            self._opening = type(model), state_task("map", compute, adopt, lambda reason: adopt({}), long=True)
        return self._opening[1]

    def _pick(self, *point: float) -> None:
        for scan, position in zip(self.scans("map"), point, strict=False):
            self.current.set(scan.path, scan.nearest(position))

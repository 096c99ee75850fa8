"""The map of regimes over any two parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ...charts.regime_map import regime_map, regime_map_source
from ..controls import Control
from ..task import Task
from ..view import Slot
from .base import ExplorerView, refusal


class RegimeMap(ExplorerView):
    key, title = "map", "Regime map"
    lead = "map"
    question = "where is it stable?"
    hint = "Choose any two parameters. Click or drag on the map, and all else follows."

    y = param.String("", label="Up")
    x = param.String("", label="Across")
    color: param.Selector = param.Selector(objects={"regime": "regime", "return time": "return_time"}, label="Colour")

    def options(self, name: str) -> Mapping[str, str] | None:
        if name == "y":
            return self.parameter_options()
        if name == "x":
            return self.parameter_options(without=self.chosen("y"))
        return super().options(name)

    def own_controls(self) -> Sequence[Control]:
        return [self.control(name) for name in ("y", "x", "color")] if self.axis_paths("map") else []

    def axis_paths(self, slot: str) -> Sequence[str]:
        return [self.chosen("x"), self.chosen("y")] if slot == "map" and self.options("x") else []

    def slots(self) -> Sequence[Slot]:
        title = "Regimes of the equilibrium" if self.color == "regime" else "Return time to the equilibrium"
        return [Slot("map", title, "lead", on_pick=self._pick), *super().slots()]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        if not self.axis_paths("map"):
            return [*super().tasks(dragging), refusal(("map",), "A map needs a model with two parameters.")]
        x, y = self.scans("map")
        arguments = self.current.model, x, y, self.color == "return_time", not dragging
        return [*super().tasks(dragging), Task(("map",), partial(regime_map, *arguments), arguments, long=not dragging)]

    def script(self) -> str:
        scans = self.scans("map")
        return super().script() + (f"\n{regime_map_source(self.current.model, *scans)}" if scans else "")

    def _pick(self, *point: float) -> None:
        for scan, position in zip(self.scans("map"), point, strict=False):
            self.current.set(scan.path, scan.nearest(position))

"""One parameter: its crossings, the attractor and the return time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ...charts.bifurcations import bifurcations_source, crossings_table, orbit_diagram, return_time_chart, same_diagram
from ...models import Model
from ..controls import Control, Group
from ..task import Task
from ..view import Slot
from .base import ExplorerView, refusal


class Bifurcations(ExplorerView):
    key, title = "bifurcations", "Bifurcations"
    lead = "orbits"
    question = "how does a cycle begin?"
    hint = "Dots are simulated; the orange curve is the prediction from the Hopf point. Click a plot to move there."

    along = param.String("", label="Along")
    across = param.String("", label="State")

    _drawn: Model | None = None

    def options(self, name: str) -> Mapping[str, str] | None:
        return self.parameter_options() if name == "along" else super().options(name)

    def own_controls(self) -> Sequence[Control]:
        names = ["along", "across"] if len(self.current.model.states) > 1 else ["along"]
        return [*map(self.control, names)] if self.options("along") else []

    def linked_groups(self) -> list[Group]:
        return [*self.current.groups(), Group("Plots", [self.current.span_slider()], folded=True)]

    def axis_paths(self, slot: str) -> Sequence[str]:
        return [self.chosen("along")] if slot in ("orbits", "returns") and self.options("along") else []

    def slots(self) -> Sequence[Slot]:
        return [
            Slot("orbits", "Orbit diagram", "lead", on_pick=partial(self._pick, "orbits")),
            Slot("crossings", "Hopf points and other crossings"),
            Slot("returns", "Return time", on_pick=partial(self._pick, "returns")),
            *(slot for slot in super().slots() if slot.key not in ("roots", "phase")),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        linked = [self.verdict_task(dragging), *self.kernel_tasks(), self.trajectory_task()]
        if not self.options("along"):
            return [*linked, refusal(("orbits", "crossings", "returns"), "The model has no parameter to vary.")]
        model, (scan,), (returns,) = self.current.model, self.scans("orbits"), self.scans("returns")
        state = model.states.index(self.chosen("across"))
        orbits = partial(orbit_diagram, model, scan, state)
        # A drag along the diagram only moves its marker, which need not wait for the slider to rest.
        long = not (dragging and same_diagram(model, self._drawn or model, scan.path))
        self._drawn = model
        return [
            *linked,
            Task(("returns",), partial(return_time_chart, model, returns, not dragging), (model, returns, dragging)),
            Task(("crossings",), partial(crossings_table, model, scan, state), (model, scan, state)),
            Task(("orbits",), orbits, (model, scan, state, long), long=long),
        ]

    def script(self) -> str:
        scans = [*self.scans("orbits"), *self.scans("returns")]
        return super().script() + (f"\n{bifurcations_source(self.current.model, *scans)}" if scans else "")

    def _pick(self, slot: str, x: float, y: float) -> None:
        for scan in self.scans(slot):
            self.current.set(scan.path, scan.nearest(x))

"""One parameter: its branches of equilibria and cycles, their events, and the return time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ...analysis.simulation.forcing import is_periodic
from ...charts.bifurcations import bifurcations_source, crossings_table, return_time_chart, same_diagram
from ...charts.diagram_cards import CARDS, Pick, diagram_cards
from ...models import Model
from .. import address
from ..controls import Control, Group, plot_settings
from ..task import Task
from ..view import Slot
from .base import ExplorerView, refusal


class Bifurcations(ExplorerView):
    key, title = "bifurcations", "Bifurcations"
    lead = "orbits"
    question = "what happens beyond the boundary?"
    hint = "Solid is stable, dashed is unstable, and dots are simulated. Click a branch to see its cycle."

    along = param.String("", label="Along")
    across = param.String("", label="State")
    on_cycle = param.Boolean(False, label="Start the time course on the cycle")
    height = param.Number(0.0)  # of the last click, which chooses among the cycles at one value
    picked = param.String("")  # the state that was shown then, if there has been a click

    _drawn: Model | None = None

    def options(self, name: str) -> Mapping[str, str] | None:
        return self.parameter_options() if name == "along" else super().options(name)

    def own_controls(self) -> Sequence[Control]:
        names = ["along", *["across"] * (len(self.current.model.states) > 1), "on_cycle"]
        return [*map(self.control, names)] if self.options("along") else []

    def linked_groups(self) -> list[Group]:
        return [*self.current.groups(), plot_settings([self.current.span_slider()])]

    def axis_paths(self, slot: str) -> Sequence[str]:
        return [self.chosen("along")] if slot in ("orbits", "returns") and self.options("along") else []

    def slots(self) -> Sequence[Slot]:
        of_equilibrium = [
            Slot("returns", "Return time", on_pick=partial(self._pick, "returns")),
            Slot("crossings", "Crossings of the equilibrium in use"),
        ]
        return [
            Slot("orbits", "Bifurcation diagram", "lead", on_pick=self._pick_cycle),
            Slot("period", "Period", on_pick=partial(self._pick, "orbits")),
            Slot("cycle", "The cycle"),
            Slot("multipliers", "Its Floquet multipliers"),
            Slot("events", "Events"),
            *(slot for slot in super().slots() if slot.key not in ("roots", "phase")),
            *(of_equilibrium if self._has_equilibrium() else []),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        linked = [self.verdict_task(dragging), *self.kernel_tasks(), self.trajectory_task()]
        if not self.options("along"):
            return [*linked, refusal((*CARDS, "crossings", "returns"), "The model has no parameter to vary.")]
        model, (scan,), (returns,) = self.current.model, self.scans("orbits"), self.scans("returns")
        state = model.states.index(self.chosen("across"))
        height = self.height if self.picked == self.chosen("across") else None
        pick = Pick(height, self.current.span if self.on_cycle else None)
        # A drag along the diagram only moves its marker, which need not wait for the slider to rest.
        long = not (dragging and same_diagram(model, self._drawn or model, scan.path))
        self._drawn = model
        cards, diagram = CARDS + ("time",) * self.on_cycle, partial(diagram_cards, model, scan, state, pick)
        of_equilibrium = [
            Task(("returns",), partial(return_time_chart, model, returns, not dragging), (model, returns, dragging)),
            Task(("crossings",), partial(crossings_table, model, scan, state), (model, scan, state)),
        ]
        return [
            *(linked[:-1] if self.on_cycle else linked),
            *(of_equilibrium if self._has_equilibrium() else []),
            Task(cards, diagram, (*diagram.args, long), long=long),
        ]

    def script(self) -> str:
        scans = [*self.scans("orbits"), *self.scans("returns")]
        return super().script() + (f"\n{bifurcations_source(self.current.model, *scans)}" if scans else "")

    def state(self) -> address.State:
        unused = () if self.picked else ("s.height", "s.picked")
        return {key: value for key, value in super().state().items() if key not in unused}

    def _has_equilibrium(self) -> bool:
        model = self.current.model
        return not is_periodic(model._snapshot())

    def _pick_cycle(self, x: float, y: float) -> None:
        self.param.update(height=float(y), picked=self.chosen("across"))
        self._pick("orbits", x, y)

    def _pick(self, slot: str, x: float, y: float) -> None:
        for scan in self.scans(slot):
            self.current.set(scan.path, scan.nearest(x))

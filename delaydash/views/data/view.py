"""The view Data: measurements beside the model, the fit, and what it says about the regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...charts.description import Card, Message
from ...charts.draws import path_symbol
from ...errors import DelayDashError
from ..controls import Button, Control, Group, Note, Toggle
from ..editor.uncertain_map import UncertainMap
from ..task import Task
from ..view import Heading, Slot
from . import cards
from .cards import PLOTS, Fitted, Request
from .table import Reading

_HOW_TO_BEGIN = (
    "A CSV, text or xlsx table, with a column of times or dates and one for each thing that was measured. For an "
    "example, choose the model “Blowflies, fitted to Nicholson's counts”.\n\nWith only published estimates, write them "
    "under Equations, as in r = 1 ± 0.2."
)


class Data(UncertainMap):
    key, title = "data", "Data"
    question = "what do the data say?"
    has_own_lessons = True

    def heading(self) -> Heading:
        model = self.current.model
        return Heading(f"{model.title}: {self.question}", equations=self.current.equations)

    def groups(self) -> Sequence[Group]:
        model, table = self.current.model, self.current.table
        groups = [*self.current.groups(), Group("Regime map", self.own_controls(), folded=True)]
        if not table.series:
            return [*groups, Group("", [*table.loading_controls(model), Note("data.help", _HOW_TO_BEGIN)], card="fit")]
        # A group keeps its fold for as long as its title stays. This one makes room for the intervals.
        is_done = bool(table.example or self.current.fit.running or self.current.fitted)
        columns = Group(
            "Columns" if is_done else f"Columns of {table.file_name}", table.controls(model), is_done, "fit"
        )
        loading, ticks, buttons = (
            Group("", each, card="fit") for each in (table.loading_controls(model), self._ticks(), self._buttons())
        )
        return [*groups, loading, columns, ticks, buttons]

    def slots(self) -> Sequence[Slot]:
        usual = {slot.key: slot for slot in super().slots()}
        return [
            *(slot for slot in usual.values() if slot.place in ("side", "verdict")),
            usual["time"],
            Slot("fit", "Data and fit", "tall"),
            *([Slot("kernels", "Single lag or spread?")] if self._compared() else []),
            replace(usual["map"], place="normal"),
            *([Slot("residuals", "Residuals")] if self._reading else []),
            usual["phase"],
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        model, reading, state = self.current.model, self._reading, self.current.fit
        tasks = [self.verdict_task(dragging), *self.kernel_tasks()]
        if state.running and (state.running.model, state.running.reading) != (model, reading):
            self.current.give_up_fit("the model or the table has changed")
        if not reading:
            return [*tasks, self.trajectory_task(), self.map_task(dragging)]
        if request := state.running:
            work, then = partial(cards.fit_stages, request), partial(self._conclude, request)
            tasks.append(Task((*PLOTS, "fit"), work, (request, state.presses), long=True, then=then))
            return [*tasks, self.map_task(dragging)]
        fitted = self.current.fitted
        tasks.append(Task(PLOTS, draw := partial(cards.plots, model, reading, fitted), draw.args))
        if fitted:
            tasks.append(Task(("fit",), partial(cards.fit_table, fitted.fit), fitted))
        elif reason := not state.repeating and state.why_none(self._request(reading)):
            tasks.append(Task(("fit",), partial(Message, reason), reason))
        if fitted and self._compared():
            compare = partial(cards.kernel_comparison, fitted, state.compared)
            tasks.append(Task(("kernels",), compare, compare.args, long=True))
        return [*tasks, self.map_task(dragging)]

    def script(self) -> str:
        """With the fit that a press of Fit would give. A finished one is in the scripts of all views."""
        if self.current.fitted or not (reading := self._reading):
            return super().script()
        return f"{super().script()}\n{cards.fit_source(self._request(reading), '')}"

    @property
    def _reading(self) -> Reading | None:
        return self.current.table.reading(self.current.model)

    def _compared(self) -> str:
        """The kernel whose families are compared, if any."""
        name = self.current.fit.compared
        return name if self.current.fitted and name in self.current.model._spreadable() else ""

    def _ticks(self) -> list[Control]:
        model, state = self.current.model, self.current.fit
        ticked = state.ticked(model)
        toggles = [
            Toggle(
                f"fit.{path}",
                path_symbol(model, path),
                value=path in ticked,
                on_change=partial(state.tick, model, path),
            )
            for path in state.offered(model)
        ]
        return [Note("fit.help", "Tick what is to be fitted:"), *toggles]

    def _buttons(self) -> list[Control]:
        current = self.current
        buttons: list[Control] = [Button("fit", "Fit", on_press=self._start, primary=True)]
        if current.can_go_back and not current.fit.running:
            buttons.append(Button("fit.back", "Values before the fit", on_press=current.go_back))
        if not (fitted := current.fitted) or current.fit.running:
            return buttons
        if current.model is not fitted.fit.model:
            buttons.append(Button("fit.best", "Best values", on_press=partial(self._move_to_best, fitted)))
        for name in (names := current.model._spreadable()):
            label = "Single lag or spread?" + f" ({name.removeprefix('lag_')})" * (len(names) > 1)
            if name != current.fit.compared:
                buttons.append(
                    Button(f"fit.compare.{name}", label, on_press=partial(setattr, current.fit, "compared", name))
                )
        return buttons

    def _request(self, reading: Reading) -> Request:
        """A range that is written in the text bounds the search, as far as the slider reaches now."""
        current, model = self.current, self.current.model
        paths = current.fit.ticked(model)
        bounded = [
            path
            for path in paths
            if path in current.ranges and "." not in path and not any(model._open_ends.get(path, ()))
        ]
        return Request(model, reading, paths, tuple((p, current.ranges[p]) for p in bounded))

    def _start(self) -> None:
        state, reading = self.current.fit, self._reading
        if not reading or not (request := self._request(reading)).paths:
            raise DelayDashError("Tick the parameters to fit first")
        state.presses += state.running is not None
        state.running, state.repeating, state.compared = request, None, ""

    def _conclude(self, request: Request, found: Sequence[Card]) -> None:
        self.current.fit.conclude(request, found)
        if fitted := self.current.fit.latest:
            self.current.mark_way_back()
            self._move_to_best(fitted)

    def _move_to_best(self, fitted: Fitted) -> None:
        if not self.current.can_go_back:
            self.current.mark_way_back()
        self.current.move_to(fitted.fit.model)
        for path, (low, high) in fitted.fit.intervals.items():
            if (known := self.current.ranges.get(path)) and not known[0] <= low <= high <= known[1]:
                self.current.set_range(path, min(low, known[0]), max(high, known[1]))  # so that the map holds the cloud

"""One visitor: takes the browser's actions, and describes what the page should show."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bokeh.models import Plot
from panel.viewable import Viewable

from ..analysis.support.budget import budget
from ..errors import DelayDashError
from ..views import address
from ..views.controls import Control, File, Group, Later, Slider, parse_number
from ..views.state_task import state_task
from ..views.task import Task, explanation
from ..views.view import Slot, Topic, View
from .card_display import CardDisplay
from .drag import Drag
from .figure_export import FigureExport
from .navigation import Navigation
from .runner import Runner

_SCRIPT_SECONDS = 2.0
_KEEPING_NOTICES = {"@hello", "@drafts", "@table", "@link", "@open", "@csv", "@script", "@zoom"}


class Session:
    """`report` is called, from any thread, when `describe` has something new. `mount` gets each new plot."""

    def __init__(
        self,
        topics: Sequence[Topic],
        state: address.State,
        report: Callable[[], None] = lambda: None,
        mount: Callable[[Plot], None] = lambda plot: None,
    ) -> None:
        self.notices: list[str] = []
        self.errors: dict[str, str] = {}  # by control
        self.runner = Runner(report)
        self.display = CardDisplay(mount)
        self.navigation = Navigation(topics, self.notices.append)
        self._groups: Sequence[Group] = ()
        self._slots: Sequence[Slot] = ()
        self._shown: tuple[str, str] | None = None
        self._dragging = False
        self._address = ""
        self._drafts: list[str] = []
        self._table = ""
        self._later: dict[str, Task] = {}  # by control
        self._figures = FigureExport(self.notices.append)
        self.navigation.open(state)
        self._update()

    @property
    def view(self) -> View:
        return self.navigation.view

    @property
    def panel(self) -> Viewable | None:
        return next((slot.panel for slot in self._slots if slot.panel is not None), None)

    def handle(
        self, actions: Sequence[Mapping[str, Any]], allowance: float = math.inf, alone: bool = False
    ) -> File | None:
        """Apply actions, each a control's `key` or a command, with a `value` and whether the visitor is `dragging`.

        Cards that take more than the `allowance` of seconds wait for `runner.resume`. `alone` is for `Runner.update`.
        """
        file = None
        for index, action in enumerate(actions):
            key = str(action["key"])
            if index:
                self._survey()
            if key.partition(":")[0] not in _KEEPING_NOTICES:
                self.notices.clear()
            self.errors.pop(key, None)
            try:
                if key.startswith("@"):
                    file = self._command(*key[1:].partition(":")[::2], action.get("value")) or file
                elif control := self._control(key):
                    if isinstance(answer := control.receive(action.get("value")), Later):
                        self._put_off(key, answer)
                    else:
                        file = answer or file
            except Exception as error:
                if key.startswith("@"):
                    self.notices.append(explanation(error))
                else:
                    self.errors[key] = explanation(error)
            self._dragging = action.get("dragging") is True
        self._update(allowance, alone)
        return file

    def drag(self, action: Mapping[str, Any]) -> Drag | None:
        """The drag that an action is part of, if it moves a slider to one of its positions."""
        slider = self._control(str(action["key"]))
        return Drag.to(slider, action.get("value"), self._address) if isinstance(slider, Slider) else None

    def describe(self, plots: bool = True) -> dict[str, Any]:
        """The page's parts, as JSON can hold them. Without `plots`, charts are left for a later description."""
        while self.runner.conclude():
            self._update()
        jobs = self.runner.jobs
        working = [job for job in jobs if not (job.finished and job.concluded) and not job.stopped]
        long = [job for job in jobs if job.task.long and not job.finished]
        cards = self.display.show(self._slots, jobs, self.view, self.navigation.theme, self._dragging, plots)
        if not self._dragging:
            self._address = self.navigation.link()
        return {
            "frame": self.navigation.describe() | vars(self.view.heading()) | {"pinned": self.display.pinned},
            "controls": [
                {"title": g.title, "folded": g.folded, "card": g.card, "controls": [c.describe() for c in g.controls]}
                for g in self._groups
            ],
            "cards": cards,
            "status": {
                "address": self._address,
                "notices": self.notices,
                "errors": self.errors,
                "draft": self.view.holds_draft,
                "figures": self._figures.collect(),
                "working": bool(working) or not plots,
                "stopped": any(job.stopped for job in jobs),
                "fraction": sum(job.fraction for job in long) / len(long) if long else None,
                "text": next((job.text for job in long if job.text), ""),
            },
        }

    def close(self) -> None:
        self.runner.clear()

    def _put_off(self, key: str, work: Later) -> None:
        """Run a control's work in the background, in place of any earlier work of that control's."""

        def failed(reason: str) -> None:
            del self._later[key]
            self.errors[key] = reason

        def done(result: Any) -> None:
            try:
                work.done(result)
                del self._later[key]
            except Exception as error:
                failed(explanation(error))

        self._later[key] = state_task(f"later:{key}", work.compute, done, failed, long=True)

    def _control(self, key: str) -> Control | None:
        # None if an earlier action removed it while the visitor was still moving it.
        return next((control for group in self._groups for control in group.controls if control.key == key), None)

    def _survey(self) -> None:
        self._groups, self._slots = self.view.groups(), self.view.slots()

    def _update(self, allowance: float = math.inf, alone: bool = False) -> None:
        if self._shown != (self.view.topic.key, self.view.key):
            self._shown = self.view.topic.key, self.view.key
            self.runner.clear()
            self.display.clear()
            self.errors.clear()
        try:
            self._survey()
            tasks = [*self.view.tasks(self._dragging), *self._figures.tasks, *self._later.values()]
            self.runner.update(tasks, self._dragging, allowance, alone)
        except Exception as error:
            self.runner.clear()
            self.notices.append(explanation(error))

    def _command(self, name: str, slot: str, value: Any) -> File | None:
        navigation = self.navigation
        match name:
            case "topic":
                navigation.go(str(value))
                navigation.end_lesson()
                self.view.recall(self._drafts, self._table)
            case "table":
                self._table = str(value)  # the drafts follow
            case "drafts":
                self._drafts = [str(text) for text in value]
                self.view.recall(self._drafts, self._table)
            case "view":
                previous = self.view
                navigation.go(previous.topic.key, str(value))
                self.view.arrive(previous)
            case "open" | "back":
                theme = navigation.theme
                navigation.open(address.read(str(value)))
                if name == "back":
                    navigation.theme = theme
                self.display.clear()
                self.errors.clear()
            case "lesson" if value is None:
                navigation.end_lesson()
            case "lesson":
                navigation.teach(str(value["key"]), int(value["step"]))
                self.display.clear()
                self.errors.clear()
            case "dark":
                navigation.theme = replace(navigation.theme, dark=value is True)
            case "present":
                navigation.theme = replace(navigation.theme, presenting=value is True)
            case "reset":
                navigation.reset()
                self.display.clear()
                self.errors.clear()
            case "pin" if value:
                self.display.pin()
            case "pin":
                self.display.unpin()
            case "stop":
                self._figures.cancel()
                self.runner.stop()
            case "restart":
                self.runner.restart()
            case "zoom":
                self.view.zoom(slot, value)
            case "log" | "panels" | "hide":
                self.view.adjust(slot, name, str(value))
            case "figure":
                if any(job.stale and slot in job.task.cards for job in self.runner.jobs):
                    raise DelayDashError("This plot is still being computed. Export it when it is no longer dimmed")
                self._figures.start(f"{self.view.topic.key}-{slot}", self.display.panels(slot), value)
            case "pick":
                for each in self._slots:
                    if each.key == slot and each.on_pick:
                        each.on_pick(*map(parse_number, value))
            case "csv":
                return File(f"{self.view.topic.key}-{value}.csv", self.display.csv(str(value)))
            case "script":
                # A script may need a result that a slow model has yet to give, and this is the event loop.
                with budget(seconds=_SCRIPT_SECONDS):
                    return File(f"{self.view.topic.key}.py", self.view.script(), download=False)
        return None

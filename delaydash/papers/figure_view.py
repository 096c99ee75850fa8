"""What the view of a figure does the same way for every paper."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from ..charts.numbers import snapped
from ..charts.verdict import verdict
from ..kernels import Kernel
from ..models import Model
from ..views.controls import Group, plot_settings
from ..views.current_model import CurrentModel
from ..views.linked_view import LinkedView
from ..views.task import Task
from ..views.view import Heading, Slot, Topic
from .figure import Figure
from .figure_script import tasks_source


def _identity(model: Model, ignored: Collection[str]) -> object:
    """Equal for equal settings. Unlike a signature it draws no random web, which the event loop must not wait for."""
    values: dict[str, Any] = {}
    for name, value in model.param.values().items():
        if isinstance(value, Kernel):
            values |= {f"{name}.{field}": each for field, each in value.to_dict().items()}
        elif name != "name":
            values[name] = value
    return type(model), {path: value for path, value in values.items() if path not in ignored}


class FigureView(LinkedView):
    """A figure has a model of its own, so that its presets leave the other views as they are."""

    figure: ClassVar[Figure]
    cards: ClassVar[Sequence[Slot]]  # its own; a click on those in `clickable` goes to `pick`
    clickable: ClassVar[Collection[str]] = ()
    shared: ClassVar[Collection[str]] = ("verdict", "time", "roots", "phase")  # of the cards that any model has
    timed: ClassVar[bool] = True  # whether the time span matters
    noisy: ClassVar[bool] = False

    def __init__(self, topic: Topic, current: CurrentModel) -> None:
        super().__init__(topic, CurrentModel(self.figure.presets, current.notify))
        if self.figure.first:
            self.current.choose(self.figure.first)

    def plots(self, sharp: bool) -> list[Task]:
        """The tasks for `cards`, made by `plot`."""
        raise NotImplementedError

    def pick(self, x: float, y: float) -> None:
        raise NotImplementedError

    def hidden(self) -> Collection[str]:
        """The parameters that do not matter here."""
        return ()

    def own_groups(self) -> list[Group]:
        return []

    def plot(
        self,
        cards: str,
        function: Callable[..., Any],
        *arguments: Any,
        long: bool = False,
        ignored: Collection[str] = (),
    ) -> Task:
        """Fill the cards, whose keys are separated by spaces, from `function(model, *arguments)`."""
        model = self.current.model
        inputs = _identity(model, ignored), arguments
        return Task(tuple(cards.split()), partial(function, model, *arguments), inputs, long)

    def slide_to(self, path: str, value: float) -> None:
        """Move a slider to a clicked value, or as near as it goes."""
        low, high = self.current.ranges[path]
        self.current.set(path, min(max(snapped(value), low), high))

    def heading(self) -> Heading:
        citation = self.topic.paper.citation if self.topic.paper else ""
        return Heading(self.figure.headline, self.figure.hint, citation, self.current.equations)

    def groups(self) -> Sequence[Group]:
        groups = self.current.groups(self.noisy, self.hidden())
        first = []
        if len(self.figure.presets) > 1:
            first, groups = [Group("", [replace(self.current.picker(), label="Case")])], groups[1:]
        settings = [self.current.span_slider()] if self.timed else []
        more = [*settings, *([self.control("along")] if "roots" in self.shared else [])]
        last = [plot_settings(more)] if more else []
        last += [self.portrait_group()] if "phase" in self.shared else []
        return [*first, *groups[:1], *self.own_groups(), *groups[1:], *last]

    def slots(self) -> Sequence[Slot]:
        own = [replace(slot, on_pick=self.pick) if slot.key in self.clickable else slot for slot in self.cards]
        return [*own, *(slot for slot in super().slots() if slot.key in self.shared or slot.place == "side")]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        return [*self.kernel_tasks(), *self._shared_tasks(dragging), *self.plots(not dragging)]

    def verdict_task(self, dragging: bool) -> Task:
        model = self.current.model
        return Task(("verdict",), partial(verdict, model, self.figure.facts, dragging), (model, dragging))

    def script(self) -> str:
        shared = [task for task in self._shared_tasks(False) if task.cards != ("verdict",)]
        return tasks_source(self.current.model, [*self.plots(True), *shared])

    def _shared_tasks(self, dragging: bool) -> list[Task]:
        makers: dict[str, Callable[[], Task]] = {
            "verdict": partial(self.verdict_task, dragging),
            "time": self.trajectory_task,
            "roots": partial(self.roots_task, dragging),
        }
        return [make() for key, make in makers.items() if key in self.shared]

    def _settings(self) -> list[str]:
        cards = {"across": "phase", "up": "phase", "along": "roots"}
        unused = {name for name, card in cards.items() if card not in self.shared}
        return [name for name in super()._settings() if name not in unused]

"""A paper's opening view: its central plot, linked to the cards that every model has."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ..views.linked_view import LinkedView
from ..views.paper import Paper
from ..views.task import Task
from ..views.view import Heading, Slot


class Overview(LinkedView):
    key = "overview"
    title = "Overview"

    @property
    def paper(self) -> Paper:
        assert self.topic.paper, "an overview needs a topic with a paper"
        return self.topic.paper

    def heading(self) -> Heading:
        return Heading(self.paper.headline, self.paper.hint, self.paper.citation, self.current.equations)

    def slots(self) -> Sequence[Slot]:
        return [Slot("central", self.paper.central_title, "lead", on_pick=self._pick), *super().slots()]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        setting = self.current.setting(sharp=not dragging)
        return [*super().tasks(dragging), Task(("central",), partial(self.paper.central, setting), inputs=setting)]

    def script(self) -> str:
        return f"{super().script()}\n{self.paper.script(self.current.setting())}"

    def _pick(self, x: float, y: float) -> None:
        self.current.update(self.paper.pick(self.current.setting(), x, y))

"""What every view of "Your model" does while a model is being read, or after one was refused."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ... import settings
from ...charts.description import Verdict
from ...errors import DelayDashError
from .. import address
from ..controls import Group
from ..task import Task
from ..view import Heading, Slot, View
from .typed_model import TypedModel


class TypedModelView(View):
    """Comes before another view among a class's bases, and holds that back until there is a model."""

    current: TypedModel

    @property
    def holds_draft(self) -> bool:
        return self.current.draft.own

    def recall(self, drafts: Sequence[str]) -> None:
        draft = self.current.draft
        if settings.editor_enabled():
            draft.recall(drafts)
            if draft.awaited and draft.replaced and not draft.own and not settings.model_file():
                self.current.bring_back()
        draft.awaited = False

    def heading(self) -> Heading:
        if not self.current.ready:
            return Heading("Reading the model…" if self.current.reading else "The model could not be read")
        heading = super().heading()
        if not self.current.mistake:
            return heading
        return replace(
            heading, title=f"Previous model: {heading.title}", hint="The plots show the last model that worked."
        )

    def groups(self) -> Sequence[Group]:
        return super().groups() if self.current.ready else [Group("", [self.current.picker()])]

    def slots(self) -> Sequence[Slot]:
        slots = super().slots() if self.current.ready else []
        if not self.current.mistake:
            return slots
        plots = [replace(slot, title=f"Previous model: {slot.title}") for slot in slots if slot.key != "verdict"]
        return [Slot("mistake", place="verdict"), *plots]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        tasks = [*(super().tasks(dragging) if self.current.ready else []), *self.current.state_tasks(dragging)]
        if mistake := self.current.mistake:
            tasks.append(Task(("mistake",), lambda: Verdict(mistake, "unstable"), inputs=mistake))
        return tasks

    def script(self) -> str:
        if not self.current.ready:
            raise DelayDashError("There is no model yet, and so no numbers to reproduce")
        return super().script()

    def state(self) -> address.State:
        return super().state() if self.current.ready else self.current.state()

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        link = dict(state)
        state.clear()
        self.current.draft.awaited &= not link
        self.current.open(link, refuse, super().restore)

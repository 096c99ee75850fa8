"""What every view of "Your model" does while a model is being read, or after one was refused."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...errors import DelayDashError
from ...studies.chart import Verdict
from .. import address
from ..controls import Group
from ..tasks import Task
from ..view import Heading, Slot, View
from .desk import Desk


class DeskView(View):
    """Comes before another view among a class's bases, and holds that back until there is a model."""

    bench: Desk

    def heading(self) -> Heading:
        if not self.bench.ready:
            return Heading("Reading the model…" if self.bench.reading else "The model could not be read")
        heading = super().heading()
        if not self.bench.mistake:
            return heading
        return replace(
            heading, title=f"Previous model: {heading.title}", hint="The plots show the last model that worked."
        )

    def groups(self) -> Sequence[Group]:
        return super().groups() if self.bench.ready else [Group("", [self.bench.picker()])]

    def slots(self) -> Sequence[Slot]:
        slots = super().slots() if self.bench.ready else []
        if not self.bench.mistake:
            return slots
        plots = [replace(slot, title=f"Previous model: {slot.title}") for slot in slots if slot.key != "verdict"]
        return [Slot("mistake", place="verdict"), *plots]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        tasks = [*(super().tasks(dragging) if self.bench.ready else []), *self.bench.errands(dragging)]
        if mistake := self.bench.mistake:
            tasks.append(Task(("mistake",), lambda: Verdict(mistake, "unstable"), inputs=mistake))
        return tasks

    def script(self) -> str:
        if not self.bench.ready:
            raise DelayDashError("There is no model yet, and so no numbers to reproduce")
        return super().script()

    def state(self) -> address.State:
        return super().state() if self.bench.ready else self.bench.state()

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        link = dict(state)
        state.clear()
        self.bench.open(link, refuse, super().restore)

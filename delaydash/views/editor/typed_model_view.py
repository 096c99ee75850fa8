"""What every view of "Your model" does while a model is being read, or after one was refused."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from ... import settings
from ...charts.description import Verdict
from ...errors import DelayDashError
from .. import address
from ..controls import Group
from ..data.cards import fit_source, how_sure, repeated_fit
from ..task import Task
from ..view import Heading, Slot, View
from .typed_model import TypedModel


class TypedModelView(View):
    """Comes before another view among a class's bases, and holds that back until there is a model."""

    current: TypedModel
    shows_fitting: ClassVar[bool] = False  # whether a fit may be under way in it

    @property
    def holds_draft(self) -> bool:
        return self.current.draft.own

    def recall(self, drafts: Sequence[str], table: str) -> None:
        draft, data = self.current.draft, self.current.table
        data.earlier = data.earlier or address.read(table)
        if draft.awaited and not data.series:
            data.restore(dict(data.earlier), lambda key, reason: None)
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
        slots = [*super().slots(), *[Slot("sure", place="verdict")] * self._is_uncertain] if self.current.ready else []
        if not self.current.mistake:
            return slots
        plots = [
            replace(slot, title=f"Previous model: {slot.title}")
            for slot in slots
            if slot.key not in ("verdict", "sure")
        ]
        return [Slot("mistake", place="verdict"), *plots]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        fit = self.current.fit
        if not self.shows_fitting:
            self.current.give_up_fit("its view was left")
        tasks = [*(super().tasks(dragging) if self.current.ready else []), *self.current.state_tasks(dragging)]
        if request := fit.repeating:
            then = partial(fit.conclude, request)
            tasks.append(Task(("fit",), partial(repeated_fit, request), request, long=True, then=then))
        if self._is_uncertain:
            fitted = self.current.fitted
            judge = partial(how_sure, fitted.request.model if fitted else self.current.model, fitted)
            tasks.append(Task(("sure",), judge, judge.args, long=True))
        if mistake := self.current.mistake:
            tasks.append(Task(("mistake",), lambda: Verdict(mistake, "unstable"), inputs=mistake))
        return tasks

    @property
    def _is_uncertain(self) -> bool:
        """Whether there are allowed parameter sets to give a verdict on."""
        current = self.current
        is_fitting = current.fit.repeating or (current.fit.running and self.shows_fitting)
        return current.ready and not is_fitting and bool(current.fitted or current.model._errors)

    def script(self) -> str:
        if not self.current.ready:
            raise DelayDashError("There is no model yet, and so no numbers to reproduce")
        if fitted := self.current.fitted:
            return f"{super().script()}\n{fit_source(fitted.request, self.current.fit.compared)}"
        return super().script() + "print(dd.uncertainty(model))\n" * bool(self.current.model._errors)

    def state(self) -> address.State:
        return super().state() if self.current.ready else self.current.state()

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        link = dict(state)
        state.clear()
        self.current.draft.awaited &= not link
        self.current.open(link, refuse, super().restore)

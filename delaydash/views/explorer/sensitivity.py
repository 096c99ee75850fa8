"""The parameters ranked by their effect on stability."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from ...charts.sensitivity import SENSITIVITY_SOURCE, sensitivity_chart
from ..task import Task
from ..view import Slot
from .base import ExplorerView


class Sensitivity(ExplorerView):
    key, title = "sensitivity", "Sensitivity"
    lead = "ranking"
    question = "what matters most?"
    hint = "Drag the slider of the longest bar, and watch the rightmost root move."

    def slots(self) -> Sequence[Slot]:
        return [Slot(self.lead, "Effect of each parameter on the rightmost root", "lead"), *super().slots()]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        model = self.current.model
        return [*super().tasks(dragging), Task((self.lead,), partial(sensitivity_chart, model), inputs=model)]

    def script(self) -> str:
        return f"{super().script()}\n{SENSITIVITY_SOURCE}"

"""Kernel families compared, and the least spread that brings stability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ...analysis.scans.least_spread import mean_path
from ...charts.kernel import lag_ranges
from ...charts.numbers import Range, round_up
from ...charts.spread import comparison, kernel_at, least_spread_cards, spread_source
from ...kernels import Discrete
from ..controls import Control
from ..task import Task
from ..view import Slot
from .base import ExplorerView, refusal

_CARDS = "answer", "least"


class Spread(ExplorerView):
    key, title = "spread", "Compare kernels"
    lead = "families"
    question = "how much spread is enough?"
    hint = "Each curve is one family's stability boundary. Click to set the mean and variance."

    kernel = param.String("", label="Delay")

    def options(self, name: str) -> Mapping[str, str] | None:
        if name == "kernel":
            return {each: each.removeprefix("lag_") for each in self.current.model._spreadable()} or None
        return super().options(name)

    def own_controls(self) -> Sequence[Control]:
        return [self.control("kernel")] if len(self.current.model._spreadable()) > 1 else []

    def axis_paths(self, slot: str) -> Sequence[str]:
        if slot != self.lead or not self.current.model._spreadable():
            return []
        name = self.chosen("kernel")
        return [f"{name}.variance", mean_path(self.current.model, name)]

    def axis_range(self, path: str) -> Range:
        """A moment that the kernel derives has no slider, and so no range of its own."""
        if path in self.current.ranges:
            return self.current.ranges[path]
        name, _, moment = path.partition(".")
        low, high = lag_ranges(self.current.longest_lag(name))[moment]
        value = self.current.model.get(path)
        return low, high if value <= high * (1 + 1e-9) else round_up(1.25 * value)

    def slots(self) -> Sequence[Slot]:
        return [
            Slot(self.lead, "Boundaries at equal mean and variance", "lead", on_pick=self._pick),
            Slot("least", "Least spread, by family"),
            *(slot for slot in super().slots() if slot.key != "phase"),
            Slot("answer", place="verdict"),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        model, name = self.current.model, self.chosen("kernel")
        if not model._spreadable():
            reason = "The model has no kernel whose spread could be varied."
            reason += " A lag that depends on the time or a state cannot be spread." if model.kernel_names else ""
            return [*super().tasks(dragging), refusal((self.lead, *_CARDS), reason)]
        x, y = self.scans(self.lead)
        arguments = model, name, x, y, not dragging
        return [
            *super().tasks(dragging),
            Task((self.lead,), partial(comparison, *arguments), arguments, long=not dragging),
            Task(_CARDS, partial(least_spread_cards, model, name), (model, name), long=True),
        ]

    def script(self) -> str:
        scans = self.scans(self.lead)
        return super().script() + (
            f"\n{spread_source(self.current.model, self.chosen('kernel'), *scans)}" if scans else ""
        )

    def _pick(self, x: float, y: float) -> None:
        if scans := self.scans(self.lead):
            name, variance, up = self.chosen("kernel"), max(scans[0].nearest(x), 0), scans[1].nearest(y)
            # A lag that follows parameters is moved by those, and the new kernel is spread around it.
            moved = {scans[1].path: up} if "mean" in self.current.model._lag_formulas(name) else {}
            mean = self.current.model._reshaped(name, Discrete()).copy(moved).get(name).mean if moved else max(up, 0)
            self.current.update(moved | {name: kernel_at(self.current.model.get(name), mean, variance)})

"""What the explorer's views share: the model that the visitor came from, and the ranges of their axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

from ...charts.description import Progress
from ...charts.numbers import Range, round_up
from ...charts.scan import Scan, scannable_paths
from ...errors import DelayDashError
from ...models import MODELS
from .. import address
from ..controls import Control, Group
from ..current_model import CurrentModel
from ..library import built_in_presets
from ..linked_view import LinkedView
from ..sliders import parameter_slider, slider_range
from ..task import Task
from ..view import Heading, Topic, View


def refusal(cards: tuple[str, ...], reason: str) -> Task:
    def refuse() -> Iterator[Progress]:
        raise DelayDashError(reason)

    return Task(cards, refuse, inputs=reason)


class ExplorerView(LinkedView):
    question: ClassVar[str]
    hint: ClassVar[str]
    lead: ClassVar[str]  # the slot of the main plot

    def __init__(self, topic: Topic, current: CurrentModel) -> None:
        super().__init__(topic, current)
        self._shared = current
        self._zoomed_on: dict[str, object] = {}
        self._reach: dict[tuple[type, str], Range] = {}

    def arrive(self, previous: View) -> None:
        """A figure may have a model of its own, which is then copied."""
        if previous.current is self._shared or isinstance(previous, ExplorerView):
            self.current = previous.current
        elif (name := type(previous.current.model).__name__) in MODELS:
            self.current = self._own_model()
            self.current.restore(previous.current.state() | {"model": name}, self._report)
            for path, limits in previous.current.setting().ranges.items():
                if limits != self.current.ranges[path]:
                    self.current.set_range(path, *limits)

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        if state.get("model") in MODELS and state["model"] not in self.current.presets:
            self.current = self._own_model()
        super().restore(state, refuse)

    def heading(self) -> Heading:
        return Heading(f"{self.current.model.title}: {self.question}", self.hint, equations=self.current.equations)

    def own_controls(self) -> Sequence[Control]:
        return []

    def axis_paths(self, slot: str) -> Sequence[str]:
        """The parameters along the axes of a plot, if it is a scan."""
        return []

    def linked_groups(self) -> list[Group]:
        return list(super().groups())

    def groups(self) -> Sequence[Group]:
        groups = self.linked_groups()
        if controls := self.own_controls():
            groups.insert(0 if groups[0].title else 1, Group(self.title, controls))
        if sliders := [each for path in self.axis_paths(self.lead) for each in self._range_sliders(path)]:
            groups.append(Group("Range of the axes", sliders, folded=True))
        return groups

    def parameter_options(self, without: str = "") -> Mapping[str, str] | None:
        return {
            path: self.current.label(path) for path in scannable_paths(self.current.model) if path != without
        } or None

    def zoom(self, slot: str, limits: Sequence[object] | None) -> None:
        super().zoom(slot, limits)
        self._zoomed_on[slot] = self._meaning(slot)

    def scans(self, slot: str) -> list[Scan]:
        """The plot's axes as far as they are in view. A zoom ends when they come to mean something else."""
        if self._zoomed_on.get(slot) != self._meaning(slot):
            self.zooms.pop(slot, None)
        zoom, paths = self.zooms.get(slot), self.axis_paths(slot)
        limits = [zoom[:2], zoom[2:]] if zoom else map(self.axis_range, paths)
        return [Scan.of(self.current.model, path, *ends) for path, ends in zip(paths, limits, strict=False)]

    def axis_range(self, path: str) -> Range:
        return self.current.ranges[path]

    def _own_model(self) -> CurrentModel:
        own = self._shared.presets
        return CurrentModel({**own, **built_in_presets(), **own}, self._shared.notify)

    def _report(self, key: str, reason: str) -> None:
        self.current.notify(f"The figure's “{key}” was not taken over: {reason}")

    def _meaning(self, slot: str) -> object:
        return type(self.current.model), tuple(self.axis_paths(slot))

    def _range_sliders(self, path: str) -> list[Control]:
        if path not in self.current.ranges:
            return []
        parameter, limits = self.current.model.parameter(path), self.current.ranges[path]
        # Fixed at first sight, or a slider's own range would run ahead of its thumb.
        low, high = self._reach.setdefault((type(self.current.model), path), limits)
        reach = min(low, 0.0), max(high, round_up(high + 3 * (high - low)))
        sliders = []
        for end, word in enumerate(("from", "to")):
            ends = slider_range(parameter, limits[end], reach)
            slider = parameter_slider(
                f"{word}.{path}",
                parameter,
                limits[end],
                ends,
                partial(self._move_end, path, end),
                self.current.symbol(path),
            )
            sliders.append(replace(slider, label=word))
        return [*sliders]

    def _move_end(self, path: str, end: int, value: float) -> None:
        low, high = self.current.ranges[path]
        self.current.set_range(path, *((low, value) if end else (value, high)))
        self.zooms.clear()

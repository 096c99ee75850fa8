"""A slider has only so many positions. So visitors who drag it meet the same ones, and the next can be foreseen."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from urllib.parse import quote_plus

from ..errors import DelayDashError
from ..views.controls import Slider
from ..views.task import Task
from ..views.view import View
from .keys import Keys
from .runner import Runner

_MOVES_AHEAD = 3


def value_at(low: float, step: float, position: int) -> float:
    """As a browser has it, which counts in decimals."""
    return float(Decimal(repr(low)) + position * Decimal(repr(step)))


@dataclass(frozen=True)
class Drag:
    """A slider that is being dragged, and is at one of its positions."""

    slider: Slider
    position: int
    address: str  # of the state in which the drag began

    @classmethod
    def to(cls, slider: Slider, value: object, address: str) -> Drag | None:
        if not (isinstance(value, int | float) and slider.low <= value <= slider.high):
            return None
        position = round((value - slider.low) / slider.step)
        on_position = abs(slider.low + position * slider.step - value) <= 1e-9 * slider.step
        return cls(slider, position, address) if on_position else None

    @property
    def track(self) -> Hashable:
        """Equal for drags that pass through the same states."""
        own = f"{quote_plus(self.slider.key)}="
        return own, hash(tuple(part for part in self.address.split("&") if not part.startswith(own)))


class Lookahead:
    """Computes the cards that a drag will ask for if it goes on as it went. They reach it as shared work does."""

    def __init__(self) -> None:
        self._runner = Runner(report=lambda: None)
        self._drag: Drag | None = None
        self._stride = 0
        self._moves = 0  # that have been foreseen

    @property
    def has_more(self) -> bool:
        return bool(self._stride) and self._moves < _MOVES_AHEAD

    def follow(self, drag: Drag | None) -> None:
        """Called after each of the visitor's actions, which has by then taken over any work that it needs."""
        before, self._drag = self._drag, drag
        self._stride = self._moves = 0
        if drag and before and drag.slider.key == before.slider.key and drag.slider.key.startswith("p."):
            self._stride = drag.position - before.position
            self._runner.stop()
        elif before:
            self._runner.clear()

    def advance(self, view: View) -> None:
        """Start on one more position."""
        assert self._drag
        self._moves += 1
        slider = self._drag.slider
        value = value_at(slider.low, slider.step, self._drag.position + self._moves * self._stride)
        if slider.low <= value <= slider.high:
            keys, tasks = Keys(), _tasks_at(view, slider.key.removeprefix("p."), value)
            self._runner.update([task for task in tasks if not task.long and keys.of(task)], dragging=True)


def _tasks_at(view: View, path: str, value: float) -> list[Task]:
    """From a copy of the view. A wrong guess costs only time, since a result is found by all that went into it."""
    twin = copy.copy(view)
    twin.current, twin.zooms = copy.copy(view.current), dict(view.zooms)
    try:
        twin.current.model = view.current.model.copy({path: value})
        return list(twin.tasks(True))
    except DelayDashError:
        return []

"""Figures for print, drawn on a thread of the visitor's since each takes about a second."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ..charts.description import Chart
from ..views.controls import parse_number
from ..views.state_task import state_task
from ..views.task import Task


def _drawn(panels: Sequence[Chart], kind: str, width: float, height: float) -> str:
    from ..charts.figure import figure_bytes  # matplotlib is loaded only if someone wants a figure

    return base64.b64encode(figure_bytes(panels, kind, width, height)).decode()


class FigureExport:
    """One figure at a time, in the order asked for."""

    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._waiting: list[Task] = []
        self._finished: list[dict[str, str]] = []

    @property
    def tasks(self) -> list[Task]:
        return self._waiting[:1]

    def start(self, stem: str, panels: Sequence[Chart], request: Mapping[str, Any]) -> None:
        """The `request` has a "format", and a "width" and "height" in millimetres."""
        kind = str(request["format"])
        draw = partial(_drawn, panels, kind, parse_number(request["width"]), parse_number(request["height"]))
        name = re.sub(r"[^\w.-]", "-", f"{stem}.{kind}")
        self._waiting.append(state_task("@figure", draw, partial(self._done, name), self._failed, long=True))

    def cancel(self) -> None:
        self._waiting.clear()

    def collect(self) -> list[dict[str, str]]:
        """The files finished since the last call, each a "name" and its "data" in base 64."""
        finished, self._finished = self._finished, []
        return finished

    def _done(self, name: str, data: str) -> None:
        del self._waiting[:1]
        self._finished.append({"name": name, "data": data})

    def _failed(self, reason: str) -> None:
        del self._waiting[:1]
        self._notify(reason)

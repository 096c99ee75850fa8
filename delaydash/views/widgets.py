"""A view's controls as Panel widgets."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel as pn
from bokeh.models import PrintfTickFormatter

from .controls import Choice, Control, Group, Slider


class Widgets:
    """One widget for each slider and choice, kept for as long as its key is. `receive` gets a control and its value."""

    def __init__(self, receive: Callable[[Control, Any], None]) -> None:
        self.by_key: dict[str, pn.widgets.Widget] = {}
        self.layout = pn.Column(width=300)
        self._receive = receive
        self._controls: dict[str, Control] = {}
        self._outline: object = None
        self._updating = False

    def show(self, groups: Sequence[Group]) -> None:
        titled = [(group.title, [c for c in group.controls if isinstance(c, Slider | Choice)]) for group in groups]
        self._controls = {control.key: control for _, controls in titled for control in controls}
        self._updating = True
        try:
            self.by_key = {key: self._updated(control) for key, control in self._controls.items()}
        finally:
            self._updating = False
        outline = [(title, [control.key for control in controls]) for title, controls in titled if controls]
        if outline != self._outline:
            self._outline = outline
            self.layout[:] = [
                item for title, keys in outline for item in (*_heading(title), *(self.by_key[key] for key in keys))
            ]

    def _updated(self, control: Control) -> pn.widgets.Widget:
        kind, settings = _described(control)
        if widget := self.by_key.get(control.key):
            widget.param.update(**{name: value for name, value in settings.items() if getattr(widget, name) != value})
            return widget
        if isinstance(control, Slider):  # Panel's own format would show 3.9e-5 as 0
            settings["format"] = PrintfTickFormatter(format="%.6g")
        widget = kind(**settings, sizing_mode="stretch_width")
        widget.param.watch(partial(self._changed, control.key), "value")
        return widget

    def _changed(self, key: str, event: Any) -> None:
        if not self._updating and key in self._controls:
            self._receive(self._controls[key], event.new)


def _heading(title: str) -> list[pn.pane.HTML]:
    return [pn.pane.HTML(f"<b>{html.escape(title)}</b>", margin=(10, 10, 0, 10))] if title else []


def _described(control: Control) -> tuple[Any, dict[str, Any]]:
    if isinstance(control, Choice):
        options = {label: value for value, label in control.options.items()}
        if len(options) < len(control.options):
            options = {f"{label} ({value})": value for value, label in control.options.items()}
        return pn.widgets.Select, {"label": control.label, "options": options, "value": control.value}
    assert isinstance(control, Slider)
    label = html.escape(", ".join(filter(None, (control.label, control.symbol))))
    numbers = {"start": control.low, "end": control.high, "step": control.step, "value": control.value}
    return pn.widgets.EditableFloatSlider, {"label": label, **numbers}

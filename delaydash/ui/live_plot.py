"""A plot that shows one chart after another by patching its data sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, PlainText

from ..studies.chart import Axis, Chart, Layer, Rule, Shade
from .blank_plot import blank_plot
from .extent import Extent
from .glyphs import GLYPHS, Columns
from .look import Look


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        return type(old) is type(new) and old.shape == new.shape and old.tobytes() == new.tobytes()
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return bool(old == new)


def _literal(text: str) -> str | PlainText:
    # Bokeh would typeset a label between mathematics delimiters.
    return PlainText(text=text) if "$" in text or "\\" in text else text


class LivePlot:
    """The browser sets the axis limits, so that zooming needs no answer from the server."""

    def __init__(self, scales: tuple[bool, bool]) -> None:
        self.scales = scales
        self.figure: Any = blank_plot(*scales)
        self._sources = {renderer.data_source.name: renderer.data_source for renderer in self.figure.renderers}
        self._axes = [self.figure.below[0], self.figure.left[0]]
        self._tickers = [axis.ticker for axis in self._axes]
        self._drawn: dict[str, object] = {}
        self._columns: dict[str, Columns] = {kind: dict(source.data) for kind, source in self._sources.items()}

    def show(self, chart: Chart, layers: Sequence[Layer], extent: Extent, look: Look, *, small: bool = False) -> None:
        if self._changed("style", (look, small)):
            self._restyle(look, small)
        if self._changed("x", (chart.x, small)):
            self._label(0, chart.x, small)
        if self._changed("y", (chart.y, small)):
            self._label(1, chart.y, small)
        for kind, (types, to_columns) in GLYPHS.items():
            chosen = [layer for layer in layers if isinstance(layer, types)]
            spans_plot = any(isinstance(layer, Rule | Shade) for layer in chosen)
            if self._changed(kind, (chosen, look, extent if spans_plot else None)):
                self._patch(kind, to_columns(chosen, extent, look))

    def _changed(self, part: str, inputs: object) -> bool:
        changed = self._drawn.get(part) != inputs
        self._drawn[part] = inputs
        return changed

    def _patch(self, kind: str, columns: Columns) -> None:
        changes = {name: column for name, column in columns.items() if not _same(self._columns[kind][name], column)}
        self._columns[kind] = columns
        if changes:
            self._sources[kind].data.update(changes)

    def _label(self, dimension: int, axis: Axis, small: bool) -> None:
        model = self._axes[dimension]
        model.update(axis_label=None if small else _literal(axis.label) or None, visible=axis.visible)
        if self._changed(f"ticks{dimension}", axis.ticks or None):
            ticks = axis.ticks or {}
            model.ticker = FixedTicker(ticks=[float(at) for at in ticks]) if ticks else self._tickers[dimension]
            model.major_label_overrides = {float(at): _literal(text) for at, text in ticks.items()}
        self.figure.center[dimension].visible = axis.visible and not axis.ticks

    def _restyle(self, look: Look, small: bool) -> None:
        pixels = look.font_pixels - 2 * small
        for axis, grid in zip(self._axes, self.figure.center, strict=True):
            axis.update(
                axis_line_color=look.css("grey"),
                major_tick_line_color=look.css("grey"),
                major_label_text_color=look.text,
                major_label_text_font_size=f"{pixels}px",
                axis_label_text_color=look.text,
                axis_label_text_font_size=f"{pixels + 1}px",
            )
            grid.grid_line_color = look.grid
        self.figure.renderers[-1].glyph.update(text_font_size=f"{pixels + 1}px")
        # Room for any tick labels, so that the frame does not jump as they change.
        self.figure.min_border_left = 10 if small else 5 * pixels

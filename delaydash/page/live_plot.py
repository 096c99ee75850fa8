"""A plot that shows one chart after another by patching its data sources."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.document.events import ColumnDataChangedEvent
from bokeh.model import Model
from bokeh.models import FixedTicker, PlainText

from ..charts.description import Axis, Chart, Layer, Rule, Shade
from ..charts.extent import Extent
from ..charts.numbers import readable
from ..charts.theme import Theme
from .blank_plot import blank_plot
from .glyphs import GLYPHS, Columns


def _literal(text: str) -> str | PlainText:
    # Bokeh would typeset a label between mathematics delimiters.
    return PlainText(text=text) if "$" in text or "\\" in text else text


def _log_ticks(low: float, high: float) -> dict[float, str] | None:
    """Ticks at 1, 2 and 5 over a few decades, where Bokeh would label only the powers of ten."""
    if not 5 <= high / low <= 1e4:
        return None
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return {tick: readable(tick, 6) for decade in decades for tick in (float(f"{m}e{decade}") for m in (1, 2, 5))}


def _fingerprint(column: Any) -> object:
    """Equal only for equal columns, which are arrays, plain lists, or lists that end in either."""
    if isinstance(column, np.ndarray):
        return column.shape, column.tobytes()
    if isinstance(column, list) and column and isinstance(column[-1], (list, np.ndarray)):
        return [_fingerprint(item) for item in column]
    return column


class LivePlot:
    """The browser sets the axis limits, so that zooming needs no answer from the server."""

    def __init__(self, scales: tuple[bool, bool], shared: dict[str, Model]) -> None:
        self.scales = scales
        self.figure: Any = blank_plot(scales, shared)
        renderers: list[Any] = self.figure.renderers
        self._sources = {renderer.data_source.name: renderer.data_source for renderer in renderers}
        self._axes: list[Any] = [self.figure.below[0], self.figure.left[0]]
        self._tickers = [axis.ticker for axis in self._axes]
        self._drawn: dict[str, object] = {}
        self._fingerprints: dict[str, dict[str, object]] = {}

    def show(self, chart: Chart, layers: Sequence[Layer], extent: Extent, theme: Theme, *, small: bool = False) -> None:
        if self._changed("style", (theme, small)):
            self._restyle(theme, small)
        for dimension, axis in enumerate((chart.x, chart.y)):
            if axis.log and not axis.ticks:
                axis = replace(axis, ticks=_log_ticks(*extent[2 * dimension : 2 * dimension + 2]))
            if self._changed(f"axis {dimension}", (axis.label, axis.visible, axis.ticks, small)):
                self._label(dimension, axis, small)
        for kind, (types, to_columns) in GLYPHS.items():
            chosen = [layer for layer in layers if isinstance(layer, types)]
            spans_plot = any(isinstance(layer, Rule | Shade) for layer in chosen)
            if self._changed(kind, (chosen, theme, extent if spans_plot else None)):
                self._patch(kind, to_columns(chosen, extent, theme))

    def _changed(self, part: str, inputs: object) -> bool:
        changed = self._drawn.get(part) != inputs
        self._drawn[part] = inputs
        return changed

    def _patch(self, kind: str, columns: Columns) -> None:
        before, now = self._fingerprints.get(kind, {}), {name: _fingerprint(data) for name, data in columns.items()}
        self._fingerprints[kind] = now
        if changes := {name: data for name, data in columns.items() if before.get(name) != now[name]}:
            source = self._sources[kind]
            # As `source.data.update`, without validating every column anew.
            dict.update(source.data, changes)
            if document := source.document:
                document.callbacks.trigger_on_change(ColumnDataChangedEvent(document, source, "data", cols=[*changes]))

    def _label(self, dimension: int, axis: Axis, small: bool) -> None:
        model = self._axes[dimension]
        model.update(axis_label=None if small else _literal(axis.label) or None, visible=axis.visible)
        if self._changed(f"ticks{dimension}", axis.ticks or None):
            ticks = axis.ticks or {}
            if not ticks:
                model.ticker = self._tickers[dimension]
            elif isinstance(model.ticker, FixedTicker):
                model.ticker.ticks = list(map(float, ticks))  # a new ticker would make Bokeh search the whole document
            else:
                model.ticker = FixedTicker(ticks=list(map(float, ticks)))
            model.major_label_overrides = {float(at): _literal(text) for at, text in ticks.items()}
        self.figure.center[dimension].update(visible=axis.visible and (axis.log or not axis.ticks), ticker=model.ticker)

    def _restyle(self, theme: Theme, small: bool) -> None:
        pixels = theme.font_pixels - 2 * small
        for axis, grid in zip(self._axes, self.figure.center, strict=True):
            axis.update(
                axis_line_color=theme.css("grey"),
                major_tick_line_color=theme.css("grey"),
                major_label_text_color=theme.text,
                major_label_text_font_size=f"{pixels}px",
                axis_label_text_color=theme.text,
                axis_label_text_font_size=f"{pixels + 1}px",
            )
            grid.grid_line_color = theme.grid
        self.figure.renderers[-1].glyph.text_font_size = f"{theme.font_pixels + 1}px"
        # Room for any tick labels, so that the frame does not jump as they change.
        self.figure.min_border_left = 10 if small else 5 * pixels

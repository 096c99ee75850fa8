"""A plot that shows one chart after another by patching its data sources."""

from __future__ import annotations

import math
from functools import cache
from typing import Any, Literal

import numpy as np
from bokeh.core.property.validation import validate
from bokeh.model import Model
from bokeh.models import FixedTicker

from ..charts.description import Axis, Chart, Layer, Rule, Shade
from ..charts.extent import Extent
from ..charts.theme import Theme
from ..charts.ticks import formatter_arguments, literal
from .blank_plot import blank_plot, blank_renderer
from .glyphs import GLYPHS, Columns

_LONGEST_PANEL_LABEL = 10  # characters that fit beside a low panel; the legend names the others
_SPANNING = frozenset({Rule, Shade})  # layers whose ends depend on the extent

Size = Literal["normal", "small", "panel"]
Prepared = dict[str, tuple[Columns, dict[str, object]]]  # by kind of glyph: its columns, and their fingerprints


@cache
def _kinds(family: type) -> list[str]:
    """The kinds of glyph that draw such a layer."""
    return [kind for kind, (types, _) in GLYPHS.items() if issubclass(family, types)]


def _tick_positions(axis: Axis, low: float, high: float) -> list[float]:
    """Those of its words; or 1, 2 and 5 over a few decades, where Bokeh would label only the powers of ten."""
    if axis.ticks or not axis.log or not 5 <= high / low <= 1e4:
        return sorted(map(float, axis.ticks or ()))
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [float(f"{mantissa}e{decade}") for decade in decades for mantissa in (1, 2, 5)]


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
        self._shared = shared
        self._renderers: dict[
            str, Any
        ] = {}  # by kind of glyph; each is built when first needed, as few charts need all
        self._axes: list[Any] = [self.figure.below[0], self.figure.left[0]]
        self._tickers = [axis.ticker for axis in self._axes]
        self._drawn: dict[str, object] = {}
        self._fingerprints: dict[str, dict[str, object]] = {}

    def show(self, chart: Chart, extent: Extent, theme: Theme, size: Size, prepared: Prepared) -> None:
        """`prepared` collects columns, for other plots that show the same chart with that extent and theme."""
        if self._changed("style", (theme, size)):
            self._restyle(theme, size)
        for dimension, axis in enumerate((chart.x, chart.y)):
            ticks = _tick_positions(axis, *extent[2 * dimension : 2 * dimension + 2])
            if self._changed(f"axis {dimension}", (axis.label, axis.visible, axis.ticks, ticks, size)):
                self._label(dimension, axis, ticks, size)
        by_kind: dict[str, list[Layer]] = {kind: [] for kind in self._renderers}
        for layer in chart.layers:
            for kind in _kinds(type(layer)):  # type: ignore[arg-type]
                by_kind.setdefault(kind, []).append(layer)
        for kind, chosen in by_kind.items():
            if kind not in self._renderers:
                self._renderers[kind] = blank_renderer(self.scales, kind, self._shared)
            spans_plot = not _SPANNING.isdisjoint(map(type, chosen))
            if self._changed(kind, (chosen, theme, extent if spans_plot else None)):
                if kind not in prepared:
                    columns = GLYPHS[kind][1](chosen, extent, theme)
                    prepared[kind] = columns, {name: _fingerprint(data) for name, data in columns.items()}
                self._patch(kind, *prepared[kind])
        if "texts" in self._renderers and self._changed("font", theme):
            self._renderers["texts"].glyph.text_font_size = f"{theme.font_pixels + 1}px"
        if self._changed("renderers", len(self._renderers)):
            self.figure.renderers = [self._renderers[kind] for kind in GLYPHS if kind in self._renderers]

    def _changed(self, part: str, inputs: object) -> bool:
        changed = self._drawn.get(part) != inputs
        self._drawn[part] = inputs
        return changed

    def _patch(self, kind: str, columns: Columns, now: dict[str, object]) -> None:
        before = self._fingerprints.get(kind, {})
        self._fingerprints[kind] = now
        if changes := {name: data for name, data in columns.items() if before.get(name) != now[name]}:
            with validate(False):  # of every number in every column, changed or not
                self._renderers[kind].data_source.data.update(changes)

    def _label(self, dimension: int, axis: Axis, ticks: list[float], size: Size) -> None:
        model = self._axes[dimension]
        cramped = size == "small" or (size == "panel" and dimension == 1 and len(axis.label) > _LONGEST_PANEL_LABEL)
        model.update(axis_label=None if cramped else literal(axis.label) or None, visible=axis.visible)
        model.formatter.args = formatter_arguments(axis)
        if not ticks:
            model.ticker = self._tickers[dimension]
        elif isinstance(model.ticker, FixedTicker):
            model.ticker.ticks = ticks  # a new ticker would make Bokeh search the whole document
        else:
            model.ticker = FixedTicker(ticks=ticks)
        gridded = (axis.visible or size == "panel") and (axis.log or not axis.ticks)
        self.figure.center[dimension].update(visible=gridded, ticker=model.ticker)

    def _restyle(self, theme: Theme, size: Size) -> None:
        pixels = theme.font_pixels - 2 * (size == "small")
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
        # Room for any tick labels, so that the frame does not jump as they change.
        self.figure.min_border_left = {"small": 10, "normal": 5 * pixels, "panel": 7 * pixels}[size]

"""The empty plot on which every chart is drawn.

HoloViews composes it once for the process, at about 0.2 s. Each visitor gets copies, at a tenth of that.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.model import Model
from bokeh.models import ImageRGBA, MultiLine, MultiPolygons, Plot, Scatter, Text

from .extent import Extent
from .glyphs import GLYPHS
from .look import Look

FONT = "-apple-system, Segoe UI, Roboto, Liberation Sans, system-ui, sans-serif"

_ELEMENTS = {
    "images": lambda: hv.RGB(np.zeros((2, 2, 4), dtype=np.uint8), bounds=(1, 1, 2, 2)),
    "areas": lambda: hv.Polygons([{"x": [1, 2, 2], "y": [1, 1, 2]}]),
    "lines": lambda: hv.Path([[(1, 1), (2, 2)]]),
    "points": lambda: hv.Points([(1, 1)]),
    "texts": lambda: hv.Labels([(1, 1, "")]),
}


def _glyph(kind: str) -> Model:
    """A glyph that takes its style from the columns, row by row."""
    match kind:
        case "images":
            return ImageRGBA(image="image", x="x", y="y", dw="dw", dh="dh")
        case "areas":
            return MultiPolygons(xs="xs", ys="ys", fill_color="color", line_color=None)
        case "lines":
            return MultiLine(
                xs="xs", ys="ys", line_color="color", line_width="width", line_dash={"field": "dash"}, line_join="round"
            )
        case "points":
            return Scatter(
                x="x", y="y", size="size", marker="marker", line_color="color", fill_color="fill", line_width=1.6
            )
    return Text(
        x="x",
        y="y",
        text="text",
        text_color="color",
        text_align={"field": "align"},
        text_font={"value": FONT},
        text_baseline="middle",
        x_offset="dx",
        y_offset="dy",
    )


def _prepared(kind: str) -> hv.Element:
    def capture(plot: Any, element: hv.Element) -> None:
        source, renderer = plot.handles["source"], plot.handles["glyph_renderer"]
        source.update(name=kind, data=GLYPHS[kind][1]([], Extent(0, 1, 0, 1), Look()))
        renderer.update(
            glyph=_glyph(kind), selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
        )

    return _ELEMENTS[kind]().opts(hooks=[capture], default_tools=[], backend="bokeh")


@cache
def _composed(log_x: bool, log_y: bool) -> Plot:
    overlay = hv.Overlay([_prepared(kind) for kind in GLYPHS]).opts(
        logx=log_x,
        logy=log_y,
        responsive=True,
        show_grid=True,
        show_legend=False,
        default_tools=[],
        toolbar=None,
        backend="bokeh",
    )
    figure = hv.render(overlay, backend="bokeh")
    figure.update(title=None, outline_line_color=None, background_fill_color=None, border_fill_color=None)
    figure.update(output_backend="canvas", sizing_mode="stretch_both", min_border=6, min_border_right=14)
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4, axis_label_standoff=3)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font=FONT, major_label_text_font=FONT)
        axis.ticker.desired_num_ticks = 5
    return figure


def _copied(value: Any, copies: dict[str, Model]) -> Any:
    if isinstance(value, Model):
        if value.id not in copies:
            properties = _copied(value.properties_with_values(include_defaults=False), copies)
            # A figure is a plot with plotting methods, and a constructor that adds axes of its own.
            copies[value.id] = (Plot if isinstance(value, Plot) else type(value))(**properties)
        return copies[value.id]
    if isinstance(value, list):
        return [_copied(item, copies) for item in value]
    if isinstance(value, dict):
        return {key: _copied(item, copies) for key, item in value.items()}
    return value


def blank_plot(log_x: bool = False, log_y: bool = False) -> Plot:
    """A plot with an empty source for each kind of glyph, named as in `GLYPHS`."""
    return _copied(_composed(log_x, log_y), {})

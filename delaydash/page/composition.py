"""HoloViews composes the empty plot: a layer for each kind of glyph, whose data sources are patched later."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.model import Model
from bokeh.models import BasicTickFormatter, ImageRGBA, MultiLine, MultiPolygons, NoOverlap, Plot, Scatter, Text

from ..charts.extent import Extent
from ..charts.theme import Theme
from .glyphs import GLYPHS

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
        source.update(name=kind, data=GLYPHS[kind][1]([], Extent(0, 1, 0, 1), Theme()))
        renderer.update(
            glyph=_glyph(kind), selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
        )

    return _ELEMENTS[kind]().opts(hooks=[capture], default_tools=[], backend="bokeh")


def composed(log_x: bool, log_y: bool) -> Plot:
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
    figure.syncable = False  # the server has no use for the plot's size in pixels
    for axis in figure.axis:
        axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4, axis_label_standoff=3)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font=FONT, major_label_text_font=FONT)
        axis.ticker.desired_num_ticks = 5
        if isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.update(power_limit_low=-6, power_limit_high=6)
    figure.xaxis[0].major_label_policy = NoOverlap(min_distance=6)
    return figure

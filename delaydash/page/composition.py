"""HoloViews renders the page's plot: an element for each kind of glyph, whose style is mapped from its data.

So one plot takes any chart, by a patch of the sources that HoloViews made. `glyphs.py` writes their columns.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import NoOverlap, Plot

from ..charts.description import Axis
from ..charts.extent import Extent
from ..charts.theme import FONT, Theme
from ..charts.ticks import tick_formatter
from .glyphs import GLYPHS

# Two rows that differ in every style, or HoloViews would give the glyph a constant in place of a column.
_ROWS: list[dict[str, Any]] = [
    {"color": "#000000", "width": 1, "dash": "solid", "marker": "circle", "align": "left"},
    {"color": "#ffffff", "width": 2, "dash": "dashed", "marker": "square", "align": "right"},
]


def _elements() -> dict[str, Any]:
    styles, plane = list(_ROWS[0]), ["x", "y"]
    color, width, dash, marker, align = map(hv.dim, styles)
    shapes = [{"x": [1, 2, 2], "y": [1, 1, 2], **row} for row in _ROWS]
    places = {"x": [1, 2], "y": [1, 2], "text": ["a", "b"]} | {key: [row[key] for row in _ROWS] for key in styles}
    options: dict[Any, dict[str, Any]] = {
        hv.RGB: {},
        hv.Polygons: {"fill_color": color, "line_color": None},
        hv.Contours: {"color": color, "line_width": width, "line_dash": dash, "line_join": "round"},
        hv.Points: {"line_color": color, "fill_color": color, "size": width, "marker": marker, "line_width": 1.6},
        hv.Labels: {"text_color": color, "text_align": align, "text_baseline": "middle"},
    }
    elements = {
        "images": hv.RGB(np.zeros((2, 2, 4), dtype=np.uint8), bounds=(1, 1, 2, 2)),
        "areas": hv.Polygons(shapes, plane, styles),
        "lines": hv.Contours(shapes, plane, styles),
        "points": hv.Points(places, plane, styles),
        "texts": hv.Labels(places, plane, ["text", *styles]),
    }
    return {
        kind: each.opts(**options[type(each)], hooks=[partial(_empty, kind)], default_tools=[], backend="bokeh")
        for kind, each in elements.items()
    }


def _empty(kind: str, plot: Any, element: hv.Element) -> None:
    plot.handles["source"].update(name=kind, data=GLYPHS[kind][1]([], Extent(0, 1, 0, 1), Theme()))
    # Nothing is ever selected or muted, and each of these would be built for every visitor.
    plot.handles["glyph_renderer"].update(
        selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
    )
    if kind == "texts":  # HoloViews has no option for offsets in pixels, and takes a font's name for a column's
        plot.handles["glyph"].update(x_offset="x_offset", y_offset="y_offset", text_font={"value": FONT})


def composed(log_x: bool, log_y: bool) -> Plot:
    overlay = hv.Overlay(list(_elements().values())).opts(
        logx=log_x,
        logy=log_y,
        xformatter=tick_formatter(Axis(log=log_x)),
        yformatter=tick_formatter(Axis(log=log_y)),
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
    for axis, gap in zip(figure.axis, (6, 1), strict=True):
        axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4, axis_label_standoff=3)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font=FONT, major_label_text_font=FONT)
        axis.major_label_policy = NoOverlap(min_distance=gap)
        axis.ticker.desired_num_ticks = 5
    return figure

"""A whole chart as a HoloViews object."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv

from .description import PAINTING_ORDER, Axis, Chart, Image, Line, Points
from .elements import Frame, Options, elements, styled
from .extent import fitted_extent
from .theme import FONT, Theme
from .ticks import literal, tick_formatter

_WIDTH, _HEIGHT, _PANEL_HEIGHT = 720, 380, 150  # pixels


def load_backends() -> None:
    """Options can be set only for a backend that is loaded. Loading a second one leaves the first current."""
    if not hv.Store.renderers:
        hv.extension("bokeh")
    for module in ("bokeh", "mpl"):
        importlib.import_module(f"holoviews.plotting.{module}")


def to_holoviews(panels: Sequence[Chart]) -> Any:
    """An overlay, or a column of them for several panels."""
    if len(panels) == 1:
        return overlay(panels[0])
    stacked = [
        styled(overlay(panel), {"height": _PANEL_HEIGHT + 45 * panel.x.visible}, {"aspect": 4.5}) for panel in panels
    ]
    return styled(hv.Layout(stacked).cols(1), {}, {"sublabel_format": "", "vspace": 0.1, "fig_inches": 6})


def overlay(chart: Chart, **size: Any) -> hv.Overlay:
    """`size` holds Bokeh's options for that, in place of a fixed width and height."""
    load_backends()
    # Under matplotlib, HoloViews would take an element's label that names a dimension for that dimension's values.
    taken = {layer.label for layer in chart.layers}
    x = _dimension("x", chart.x.label or "x", taken)
    y = _dimension("y", chart.y.label or "value", taken | {x.name, x.label})
    frame = Frame(x, y, fitted_extent(chart, chart.layers))
    layers = [layer for kinds in PAINTING_ORDER for layer in chart.layers if isinstance(layer, kinds)]
    parts = [element for layer in layers or [Line([], [])] for element in elements(layer, frame)]

    # Limits that are left open follow the data, also after the user makes an axis logarithmic.
    fixed = any(isinstance(layer, Image) or not layer.fit for layer in layers)
    fixed |= not any(isinstance(layer, Line | Points) for layer in layers)
    both: Options = {"title": "", "show_grid": True, "padding": 0.04, "show_legend": any(part.label for part in parts)}
    both |= _axis_options("x", chart.x, frame.extent[:2], fixed) | _axis_options("y", chart.y, frame.extent[2:], fixed)
    bokeh: Options = (size or {"width": _WIDTH, "height": _HEIGHT}) | {
        "legend_position": "right",
        "legend_offset": (8, 0),
    }
    bokeh |= {"legend_opts": {"border_line_color": None, "label_text_font": FONT, "click_policy": "hide"}}
    matplotlib: Options = {
        "aspect": 1.6,
        "fig_inches": 6,
        "legend_position": "right",
        "legend_opts": {"frameon": False},
    }
    return styled(
        hv.Overlay(parts),
        both | bokeh | {"hooks": [partial(_finish_bokeh, chart.x, chart.y)]},
        both | matplotlib | {"hooks": [partial(_finish_matplotlib, chart.x, chart.y)]},
    )


def _dimension(name: str, label: str, taken: set[str]) -> hv.Dimension:
    while name in taken:
        name += "_"
    while label in taken:
        label += " "
    return hv.Dimension(name, label=label)


def _axis_options(name: str, axis: Axis, fitted: Sequence[float], fixed: bool) -> Options:
    ends = (axis.low, axis.high)
    limits = [fit if fixed or axis.log or end is not None else math.nan for fit, end in zip(fitted, ends, strict=True)]
    options: Options = {f"{name}label": axis.label, f"log{name}": axis.log, f"{name}lim": tuple(limits)}
    if axis.ticks:
        options[f"{name}ticks"] = [(float(at), text) for at, text in sorted(axis.ticks.items())]
    return options if axis.visible else options | {f"{name}axis": "bare"}


def _finish_bokeh(x: Axis, y: Axis, plot: Any, element: Any) -> None:
    """What HoloViews has no option for, or only one that would make a Bokeh model shared between documents."""
    for name, axis, log in (("x", x, plot.logx), ("y", y, plot.logy)):
        model = plot.handles[f"{name}axis"]
        model.update(axis_label_text_font_style="normal", minor_tick_line_color=None)
        if isinstance(model.axis_label, str):
            model.axis_label = literal(model.axis_label)
        if getattr(plot, f"{name}formatter") is None and model.formatter.name != "readable":
            model.formatter = tick_formatter(Axis(log=log))
            model.formatter.name = "readable"
        if axis.ticks:
            model.major_label_overrides = {float(at): literal(text) for at, text in axis.ticks.items()}
    plot.state.grid.grid_line_color = Theme().grid


def _finish_matplotlib(x: Axis, y: Axis, plot: Any, element: Any) -> None:
    from matplotlib.ticker import ScalarFormatter

    axes = plot.handles["axis"]
    axes.set_axisbelow(True)
    axes.tick_params(grid_color=Theme().grid)
    words = [*axes.get_legend().get_texts()] if axes.get_legend() else []
    for axis, model in ((x, axes.xaxis), (y, axes.yaxis)):
        words += [model.label, *(model.get_ticklabels() if axis.ticks else ())]
        if isinstance(formatter := model.get_major_formatter(), ScalarFormatter):
            formatter.set_useMathText(True)
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-4, 6))
    for text in words:
        text.set_parse_math(False)  # a dollar in a name is a dollar

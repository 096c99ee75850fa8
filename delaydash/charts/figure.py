"""A chart as a figure for print, drawn by HoloViews' matplotlib backend."""

from __future__ import annotations

import io
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import holoviews as hv
import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..errors import DelayDashError
from ..parameters import is_number
from ..wording import quote
from .description import HERE, Chart, Image
from .extent import fitted_extent, within
from .overlay import overlay

FORMATS = "svg", "pdf", "png"

_SIDES = 30, 1000  # millimetres
_MOST_PIXELS = 30e6
_INCH = 25.4
_STYLE: dict[Any, Any] = {
    **dict.fromkeys(["font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 8),
    "axes.facecolor": "white",
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.5,
    # Text stays text, in fonts that journals accept.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_drawing = threading.Lock()  # matplotlib's settings belong to the whole process


def figure_bytes(panels: Sequence[Chart], kind: str, width: float, height: float, dpi: float = 300) -> bytes:
    """A file of that `kind`, whose `width` and `height` are in millimetres, without the marks of "you are here"."""
    _check(kind, width, height, dpi)
    file = io.BytesIO()
    with _drawing, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # Not pyplot's figure, which may belong to a window and so to the main thread.
        figure = Figure((width / _INCH, height / _INCH), layout="constrained")
        FigureCanvasAgg(figure)
        for panel, axes in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
            _draw(panel, figure, axes)
        _gather_legends(figure, [panel.y.label for panel in panels] if len(panels) > 1 else [])
        figure.align_ylabels()
        figure.savefig(file, format=kind, dpi=dpi, facecolor="white")
    return file.getvalue()


def _check(kind: str, width: float, height: float, dpi: float) -> None:
    if kind not in FORMATS:
        raise DelayDashError(f"A figure's format is svg, pdf or png, not {quote(kind)}.")
    for name, side in (("width", width), ("height", height)):
        if not is_number(side) or not _SIDES[0] <= side <= _SIDES[1]:
            raise DelayDashError(
                f"A figure's {name} is from {_SIDES[0]} to {_SIDES[1]} millimetres, not {quote(side)}."
            )
    if not is_number(dpi) or dpi < 30:
        raise DelayDashError(f"dpi must be a number of at least 30, not {quote(dpi)}.")
    if width * height * (dpi / _INCH) ** 2 > _MOST_PIXELS:
        raise DelayDashError(f"A figure of that size has over {_MOST_PIXELS / 1e6:g} million pixels at {dpi:g} dpi.")


def _draw(chart: Chart, figure: Figure, axes: Any) -> None:
    layers = [layer for layer in chart.layers if HERE not in (layer.label, layer.name)]
    chart = replace(within(chart, fitted_extent(chart, chart.layers)), layers=layers)
    drawn = overlay(chart).opts(aspect="auto", backend="matplotlib")
    for grid in drawn.traverse(specs=[hv.Image, hv.QuadMesh]):
        grid.opts(colorbar=False, backend="matplotlib")  # HoloViews would put it outside the figure's size
    hv.renderer("matplotlib").get_plot(drawn, fig=figure, axis=axes)
    images = [layer for layer in layers if isinstance(layer, Image)]
    for layer, artist in zip(images, axes.images or axes.collections, strict=False):
        if layer.categories is None:
            figure.colorbar(artist, ax=axes).set_label(layer.label, parse_math=False)


def _gather_legends(figure: Figure, known: Sequence[str]) -> None:
    """One legend above the panels, in as many columns as fit, without the names that are `known` from the axes."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        if legend := axes.get_legend():
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                entries.setdefault(text.get_text(), handle)
            legend.remove()
    labels = [label for label in entries if label not in known]
    for columns in range(min(len(labels), 6), 0, -1):
        handles = [entries[label] for label in labels]
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()

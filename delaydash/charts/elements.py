"""A chart's layers as HoloViews elements, with options for Bokeh and for matplotlib."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from .colors import COLOR_SCALE, scale_limits, shown_categories
from .description import Band, Bars, Floats, Image, Layer, Line, Points, Rule, Segments, Shade, Text, floats
from .extent import Extent, beyond, cell_edges
from .regions import regions
from .theme import Theme

_POINTS_A_PIXEL = 0.6  # as 8 pt type is to the page's 13 pixels
_MARKERS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "x": "x"}
_CLEAR = "#00000000"
_THEME = Theme()

Options = dict[str, Any]


class Frame(NamedTuple):
    """What the elements of one chart share."""

    x: hv.Dimension
    y: hv.Dimension
    extent: Extent


def styled(element: Any, bokeh: Options, matplotlib: Options) -> Any:
    return element.opts(backend="bokeh", **bokeh).opts(backend="matplotlib", **matplotlib)


@functools.singledispatch
def elements(layer: Layer, frame: Frame) -> list[Any]:
    """The element that holds the layer's numbers, and then any that paint it or stand for it in the legend."""
    raise NotImplementedError(type(layer))


def _finite(*columns: Any) -> list[Floats]:
    return [np.where(np.isfinite(column), column, np.nan) for column in floats(*columns)]


def _names(layer: Layer) -> Options:
    return {"label": layer.label} | ({"group": layer.name} if layer.name else {})


def _hovered(hover: Mapping[str, Any], frame: Frame, count: int) -> tuple[list[hv.Dimension], list[Any]]:
    names = [name for name in hover if name not in (frame.x.label, frame.y.label)]
    dimensions = [hv.Dimension(f"hover_{index}", label=name) for index, name in enumerate(names)]
    return dimensions, [np.broadcast_to(hover[name], count) for name in names]


def _stroke(layer: Line | Segments | Rule, **bokeh: Any) -> tuple[Options, Options]:
    both = {"color": _THEME.hex(layer.color), "alpha": layer.alpha}
    return (
        both | {"line_width": layer.width, "line_dash": layer.dash} | bokeh,
        both | {"linewidth": _POINTS_A_PIXEL * layer.width, "linestyle": layer.dash},
    )


def _fill(color: Any, alpha: float, **both: Any) -> tuple[Options, Options]:
    # Under both names, since either backend's default for the other name would win.
    both["color"] = _THEME.hex(color)
    return (
        {"fill_color": both["color"], "fill_alpha": alpha, "line_alpha": 0} | both,
        {"facecolor": both["color"], "alpha": alpha, "linewidth": 0} | both,
    )


def _swatch(label: str, color: Any, alpha: float, frame: Frame) -> list[Any]:
    """An area without width, since spans, images and polygons get no entry in both backends' legends."""
    area = hv.Area(
        ([frame.extent.right], [frame.extent.top], [frame.extent.top]),
        frame.x,
        [frame.y, "y_end"],
        label=label,
        group="Legend",
    )
    return [styled(area, *_fill(color, alpha, show_legend=True, apply_ranges=False))] if label else []


@elements.register
def _(layer: Line, frame: Frame) -> list[Any]:
    x, y = _finite(layer.x, layer.y)
    dimensions, more = _hovered(layer.hover, frame, len(x))
    curve = hv.Curve((x, y, *more), frame.x, [frame.y, *dimensions], **_names(layer))
    return [styled(curve, *_stroke(layer, line_join="round", tools=["hover"]))]


@elements.register
def _(layer: Segments, frame: Frame) -> list[Any]:
    ends = _finite(layer.x0, layer.y0, layer.x1, layer.y1)
    return [styled(hv.Segments(tuple(ends), [frame.x, frame.y, "x_end", "y_end"], **_names(layer)), *_stroke(layer))]


@elements.register
def _(layer: Rule, frame: Frame) -> list[Any]:
    kind, at = (hv.HLine, layer.y or 0.0) if layer.x is None else (hv.VLine, layer.x)
    rule = styled(kind(float(at), kdims=[frame.x, frame.y]), *_stroke(layer))
    swatch = hv.Curve(([np.nan], [np.nan]), frame.x, frame.y, label=layer.label, group="Legend")
    return [rule, styled(swatch, *_stroke(layer))] if layer.label else [rule]


@elements.register
def _(layer: Points, frame: Frame) -> list[Any]:
    x, y = _finite(layer.x, layer.y)
    dimensions, more = _hovered(layer.hover, frame, len(x))
    size: Any = layer.size
    if np.ndim(size):
        dimensions, more, size = [*dimensions, hv.Dimension("marker_size")], [*more, size], hv.dim("marker_size")
    color = _THEME.hex(layer.color)
    bokeh = {"marker": layer.marker, "size": size, "line_color": color, "line_width": 1.6, "tools": ["hover"]}
    bokeh |= {
        "show_legend": len(x) > 0,
        "fill_color": color,
        "line_alpha": layer.alpha,
        "fill_alpha": 0 if layer.hollow else layer.alpha,
    }
    matplotlib = {"marker": _MARKERS[layer.marker], "s": (size * _POINTS_A_PIXEL) ** 2, "alpha": layer.alpha}
    matplotlib |= {"linewidth": 1.6 * _POINTS_A_PIXEL, "facecolors": "none" if layer.hollow else color}
    matplotlib |= {"edgecolors": None if layer.marker == "x" else color}
    return [styled(hv.Points((x, y, *more), [frame.x, frame.y], dimensions, **_names(layer)), bokeh, matplotlib)]


@elements.register
def _(layer: Band, frame: Frame) -> list[Any]:
    area = hv.Area(tuple(_finite(layer.x, layer.low, layer.high)), frame.x, [frame.y, "y_end"], **_names(layer))
    return [styled(area, *_fill(layer.color, layer.alpha, show_legend=True))]


@elements.register
def _(layer: Bars, frame: Frame) -> list[Any]:
    corners = _finite(layer.left, layer.bottom, layer.right, layer.top)
    bars = hv.Rectangles(tuple(corners), [frame.x, frame.y, "x_end", "y_end"], **_names(layer))
    options = _fill(layer.color, layer.alpha, show_legend=False)
    return [styled(bars, *options), *_swatch(layer.label, layer.color, layer.alpha, frame)]


@elements.register
def _(layer: Shade, frame: Frame) -> list[Any]:
    first, last = beyond(frame.extent.left, frame.extent.right)
    span = hv.VSpan(float(max(layer.left, first)), float(min(layer.right, last)), kdims=[frame.x, frame.y])
    bokeh, matplotlib = _fill(layer.color, layer.alpha)
    return [styled(span, bokeh, matplotlib | {"color": None}), *_swatch(layer.label, layer.color, layer.alpha, frame)]


@elements.register
def _(layer: Text, frame: Frame) -> list[Any]:
    labels = hv.Labels((*_finite(layer.x, layer.y), list(layer.text)), [frame.x, frame.y], "text")
    color, hooks = _THEME.hex(layer.color), [functools.partial(_offset, *layer.offset)]
    bokeh = {"text_color": color, "text_alpha": layer.alpha, "text_align": layer.align, "text_font_size": "13px"}
    matplotlib = {"color": color, "alpha": layer.alpha, "horizontalalignment": layer.align, "size": 8}
    return [styled(labels, bokeh | {"hooks": hooks}, matplotlib | {"hooks": hooks})] if len(labels) else []


def _offset(right: float, up: float, plot: Any, element: Any) -> None:
    """HoloViews offsets labels in the units of the data only."""
    if plot.renderer.backend == "bokeh":
        plot.handles["glyph"].update(x_offset=right, y_offset=-up)
        return
    from matplotlib.transforms import offset_copy

    axes = plot.handles["axis"]
    moved = offset_copy(axes.transData, axes.figure, _POINTS_A_PIXEL * right, _POINTS_A_PIXEL * up, "points")
    for text in plot.handles["artist"]:
        text.set(transform=moved, clip_on=True, in_layout=False, parse_math=False)


@elements.register
def _(layer: Image, frame: Frame) -> list[Any]:
    values = np.asarray(layer.values, float)
    if layer.categories is None:
        both = {"cmap": list(COLOR_SCALE), "clim": scale_limits(layer), "logz": layer.log, "alpha": layer.alpha}
        both |= {"colorbar": True, "clabel": layer.label}
        return [styled(_grid(layer, values, frame), both | {"tools": ["hover"]}, both)]
    codes = range(min(layer.categories), max(layer.categories) + 1)
    colors = {value: _THEME.css(each.color, each.alpha) for value, each in layer.categories.items()}
    both = {"cmap": [colors.get(code, _CLEAR) for code in codes], "clim": (codes[0] - 0.5, codes[-1] + 0.5)}
    smooth = regions(layer)
    # Under smooth regions the cells are not painted, but still hold the numbers.
    cells = _grid(layer, np.where(np.isin(values, list(colors)), values, np.nan), frame)
    found = [styled(cells, both | {"alpha": 0 if smooth else 1}, both | {"visible": not smooth})]
    for value, polygons in smooth.items():
        category = layer.categories[value]
        shapes = [{"x": outline[:, 0], "y": outline[:, 1], "holes": [holes]} for outline, *holes in polygons]
        region = hv.Polygons(shapes, [frame.x, frame.y], label=category.label)
        found.append(styled(region, *_fill(category.color, category.alpha, show_legend=False)))
    return found + [s for each in shown_categories(layer) for s in _swatch(each.label, each.color, each.alpha, frame)]


def _grid(layer: Image, values: Floats, frame: Frame) -> Any:
    (x,), (y,) = floats(layer.x), floats(layer.y)
    values = np.where(np.isfinite(values), values, np.nan)
    dimensions = [frame.x, frame.y], hv.Dimension("z", label=layer.label or layer.name or "z")
    if evenly_spaced(x) and evenly_spaced(y):
        (left, right), (bottom, top) = cell_edges(x), cell_edges(y)
        return hv.Image((x, y, values), *dimensions, bounds=(left, bottom, right, top))
    return hv.QuadMesh((_edges(x), _edges(y), values), *dimensions)


def evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and np.ptp(steps) <= 1e-6 * steps[0]


def _edges(centres: Floats) -> Floats:
    first, last = cell_edges(centres)
    return np.r_[max(first, centres[0] / 2) if centres[0] > 0 else first, (centres[1:] + centres[:-1]) / 2, last]

"""Layers as the columns of five data sources, one for each kind of glyph.

The columns have the names that HoloViews gives them in `composition.py`. The pointer reads three more:
"name", "hover" and "values".
"""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..charts.colors import COLOR_SCALE, scale_limits
from ..charts.description import Band, Bars, Floats, Image, Layer, Line, Points, Rule, Segments, Shade, Text, floats
from ..charts.extent import Extent, beyond, cell_edges
from ..charts.numbers import readable
from ..charts.regions import regions
from ..charts.theme import Theme

Columns = dict[str, Any]

_LONGEST_LIST = 48  # Bokeh sends an array as two messages of its own, which cost more than a few numbers in the text
_SCALE_BYTES = np.array([[*bytes.fromhex(color[1:]), 255] for color in COLOR_SCALE], dtype=np.uint8)


def _packed(values: Floats) -> Any:
    """With a gap for each infinity."""
    if len(values) <= _LONGEST_LIST:
        return [value if math.isfinite(value) else math.nan for value in values.tolist()]
    return np.where(np.isinf(values), np.nan, values)


def _joined(*columns: Floats) -> Floats:
    """One row of the columns after another, with nan between rows."""
    return np.array([*columns, np.full(len(columns[0]), np.nan)]).T.ravel()[:-1]


def _stroke(layer: Layer, extent: Extent) -> list[Floats]:
    if isinstance(layer, Line):
        return floats(layer.x, layer.y)
    if isinstance(layer, Segments):
        x0, y0, x1, y1 = floats(layer.x0, layer.y0, layer.x1, layer.y1)
        return [_joined(x0, x1), _joined(y0, y1)]
    assert isinstance(layer, Rule)
    if layer.x is not None:
        return floats(layer.x, beyond(extent.bottom, extent.top))
    return floats(beyond(extent.left, extent.right), layer.y or 0.0)


def _lines(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    strokes = [_stroke(layer, extent) for layer in layers]
    return {
        "xs": [_packed(x) for x, _ in strokes],
        "ys": [_packed(y) for _, y in strokes],
        "color": [theme.css(layer.color, layer.alpha) for layer in layers],
        "line_width": [layer.width * theme.stroke for layer in layers],
        "line_dash": [layer.dash for layer in layers],
        "name": [layer.name or layer.label for layer in layers],
        "hover": [
            [[name, _packed(floats(values)[0])] for name, values in getattr(layer, "hover", {}).items()]
            for layer in layers
        ],
    }


def _tips(layer: Points, count: int) -> list[str]:
    if not layer.hover:
        return [""] * count
    columns = {name: np.broadcast_to(values, count).tolist() for name, values in layer.hover.items()}
    return [
        "\n".join(f"{name}: {v[i] if isinstance(v[i], str) else readable(v[i], 5)}" for name, v in columns.items())
        for i in range(count)
    ]


def _points(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    # In plain lists, since most layers are a few points, for which NumPy's calls cost more than they save.
    columns: Columns = {name: [] for name in ("x", "y", "size", "line_color", "fill_color", "marker", "name", "hover")}
    for layer in layers:
        x, y = floats(layer.x, layer.y)
        count, color = len(x), theme.rgba(layer.color, layer.alpha)
        sizes = [size * theme.marker for size in floats(layer.size)[0].tolist()]
        columns["x"] += [value if math.isfinite(value) else math.nan for value in x.tolist()]
        columns["y"] += [value if math.isfinite(value) else math.nan for value in y.tolist()]
        columns["size"] += sizes * count if len(sizes) == 1 else sizes
        columns["line_color"] += [color] * count
        columns["fill_color"] += [0 if layer.hollow else color] * count
        columns["marker"] += [layer.marker] * count
        columns["name"] += [layer.name or layer.label] * count
        columns["hover"] += _tips(layer, count)
    if len(columns["x"]) > _LONGEST_LIST:
        columns |= {name: np.array(columns[name], float) for name in ("x", "y", "size")}
        columns |= {name: np.array(columns[name], np.uint32) for name in ("line_color", "fill_color")}
    return columns


def _outlines(layer: Layer, extent: Extent) -> list[tuple[Floats, Floats]]:
    if isinstance(layer, Band):
        x, low, high = floats(layer.x, layer.low, layer.high)
        # Each run of true bytes is a stretch without a gap.
        runs = [slice(*run.span()) for run in re.finditer(b"\1+", np.isfinite(x + low + high).tobytes())]
        return [(np.concatenate([x[run], x[run][::-1]]), np.concatenate([low[run], high[run][::-1]])) for run in runs]
    if isinstance(layer, Shade):
        first, last = beyond(extent.left, extent.right)
        boxes: Any = [(max(layer.left, first), min(layer.right, last), *beyond(extent.bottom, extent.top))]
    else:
        assert isinstance(layer, Bars)
        boxes = zip(*floats(layer.left, layer.right, layer.bottom, layer.top), strict=True)
    return [(np.array([a, b, b, a], float), np.array([c, c, d, d], float)) for a, b, c, d in boxes]


def _areas(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    rows: list[tuple[Any, Any, str]] = []  # polygons of rings of x and y; what has their colour; their name
    for layer in layers:
        if isinstance(layer, Image):
            for value, polygons in regions(layer).items():
                category = (layer.categories or {})[value]
                rows.append(([[ring.T for ring in polygon] for polygon in polygons], category, category.label))
        else:
            rows.append(([[outline] for outline in _outlines(layer, extent)], layer, layer.name or layer.label))
    return {
        "xs": [[[_packed(x) for x, _ in polygon] for polygon in polygons] for polygons, _, _ in rows],
        "ys": [[[_packed(y) for _, y in polygon] for polygon in polygons] for polygons, _, _ in rows],
        "fill_color": [theme.css(style.color, style.alpha) for _, style, _ in rows],
        "name": [name for _, _, name in rows],
    }


def _texts(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    rows = [
        (x, y, text, theme.css(layer.color, layer.alpha), layer.align, layer.offset[0], -layer.offset[1])
        for layer in layers
        for x, y, text in zip(*(column.tolist() for column in floats(layer.x, layer.y)), layer.text, strict=True)
    ]
    names = "x", "y", "text", "text_color", "text_align", "x_offset", "y_offset"
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _pixels(image: Image, theme: Theme) -> NDArray[np.uint32]:
    if regions(image):
        return np.zeros((1, 1), np.uint32)  # the areas paint it
    values = np.asarray(image.values)
    pixels = np.zeros((*values.shape, 4), dtype=np.uint8)
    if image.categories is not None:
        for value, category in image.categories.items():
            color = theme.rgba(category.color, category.alpha).to_bytes(4, "big")
            pixels.view(np.uint32)[..., 0][values == value] = int.from_bytes(color, sys.byteorder)
    else:
        low, high = scale_limits(image)
        with np.errstate(all="ignore"):
            if image.log:
                values, low, high = np.log(values), np.log(low), np.log(high)
            share = (values - low) / ((high - low) or 1.0)
        known = np.isfinite(share)
        pixels[known] = _SCALE_BYTES[(np.clip(share[known], 0, 1) * 255).astype(int)]
        pixels[..., 3] = pixels[..., 3] * image.alpha
    return pixels.view(np.uint32)[..., 0].copy()


def _images(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    across = [cell_edges(layer.x) for layer in layers]
    up = [cell_edges(layer.y) for layer in layers]
    return {
        "image": [_pixels(layer, theme) for layer in layers],
        "x": [left for left, _ in across],
        "y": [bottom for bottom, _ in up],
        "dw": [right - left for left, right in across],
        "dh": [top - bottom for bottom, top in up],
        "values": [np.array(layer.values, np.float32, order="C") for layer in layers],
        "name": [layer.name or layer.label for layer in layers],
        "hover": [[[value, c.label] for value, c in (layer.categories or {}).items()] for layer in layers],
    }


# In the order of painting.
GLYPHS: dict[str, tuple[tuple[type[Layer], ...], Callable[[Sequence[Any], Extent, Theme], Columns]]] = {
    "images": ((Image,), _images),
    "areas": ((Image, Band, Bars, Shade), _areas),
    "lines": ((Line, Segments, Rule), _lines),
    "points": ((Points,), _points),
    "texts": ((Text,), _texts),
}

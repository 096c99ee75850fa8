"""Layers as the columns of five data sources, one for each kind of glyph.

Style is data too, so a plot takes any chart without being rebuilt.
"""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.palettes import Viridis256
from numpy.typing import NDArray

from ..charts.description import Band, Bars, Floats, Image, Layer, Line, Points, Rule, Segments, Shade, Text, floats
from ..charts.extent import Extent, cell_edges
from ..charts.numbers import readable
from ..charts.theme import Theme
from .array_encoding import LONGEST_LIST, as_array, drawable, packed

Columns = dict[str, Any]

COLOR_SCALE = Viridis256
_SCALE_BYTES = np.array([[*bytes.fromhex(color[1:]), 255] for color in COLOR_SCALE], dtype=np.uint8)


def scale_limits(image: Image) -> tuple[float, float]:
    if image.limits:
        return image.limits
    values = np.asarray(image.values, dtype=float)
    values = values[np.isfinite(values) & ((values > 0) | (not image.log))]
    return (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)


def _beyond(low: float, high: float) -> tuple[float, float]:
    """Ends out of sight. A positive limit stays positive, as a logarithmic axis needs."""
    reach = 4 * (high - low)
    return (max(low - reach, low / 1e3) if low > 0 else low - reach), high + reach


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
        return floats(layer.x, _beyond(extent.bottom, extent.top))
    return floats(_beyond(extent.left, extent.right), layer.y or 0.0)


def _lines(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    strokes = [_stroke(layer, extent) for layer in layers]
    return {
        "xs": [drawable(x) for x, _ in strokes],
        "ys": [drawable(y) for _, y in strokes],
        "color": [theme.css(layer.color, layer.alpha) for layer in layers],
        "width": [layer.width * theme.stroke for layer in layers],
        "dash": [layer.dash for layer in layers],
        "name": [layer.name or layer.label for layer in layers],
        "hover": [
            [[name, packed(floats(values)[0])] for name, values in getattr(layer, "hover", {}).items()]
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
    columns: Columns = {name: [] for name in ("x", "y", "size", "color", "fill", "marker", "name", "hover")}
    for layer in layers:
        x, y = floats(layer.x, layer.y)
        count, color = len(x), theme.rgba(layer.color, layer.alpha)
        sizes = [size * theme.marker for size in floats(layer.size)[0].tolist()]
        columns["x"] += [value if math.isfinite(value) else math.nan for value in x.tolist()]
        columns["y"] += [value if math.isfinite(value) else math.nan for value in y.tolist()]
        columns["size"] += sizes * count if len(sizes) == 1 else sizes
        columns["color"] += [color] * count
        columns["fill"] += [0 if layer.hollow else color] * count
        columns["marker"] += [layer.marker] * count
        columns["name"] += [layer.name or layer.label] * count
        columns["hover"] += _tips(layer, count)
    if len(columns["x"]) > LONGEST_LIST:
        columns |= {name: as_array(np.array(columns[name], float)) for name in ("x", "y", "size")}
        columns |= {name: as_array(np.array(columns[name], np.uint32)) for name in ("color", "fill")}
    return columns


def _outlines(layer: Layer, extent: Extent) -> list[tuple[Floats, Floats]]:
    if isinstance(layer, Band):
        x, low, high = floats(layer.x, layer.low, layer.high)
        # Each run of true bytes is a stretch without a gap.
        runs = [slice(*run.span()) for run in re.finditer(b"\1+", np.isfinite(x + low + high).tobytes())]
        return [(np.concatenate([x[run], x[run][::-1]]), np.concatenate([low[run], high[run][::-1]])) for run in runs]
    if isinstance(layer, Shade):
        first, last = _beyond(extent.left, extent.right)
        boxes: Any = [(max(layer.left, first), min(layer.right, last), *_beyond(extent.bottom, extent.top))]
    else:
        assert isinstance(layer, Bars)
        boxes = zip(*floats(layer.left, layer.right, layer.bottom, layer.top), strict=True)
    return [(np.array([a, b, b, a], float), np.array([c, c, d, d], float)) for a, b, c, d in boxes]


def _areas(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    shapes = [_outlines(layer, extent) for layer in layers]
    return {
        "xs": [[[packed(x)] for x, _ in outlines] for outlines in shapes],
        "ys": [[[packed(y)] for _, y in outlines] for outlines in shapes],
        "color": [theme.css(layer.color, layer.alpha) for layer in layers],
        "name": [layer.name or layer.label for layer in layers],
    }


def _texts(layers: Sequence[Any], extent: Extent, theme: Theme) -> Columns:
    rows = [
        (x, y, text, theme.css(layer.color, layer.alpha), layer.align, layer.offset[0], -layer.offset[1])
        for layer in layers
        for x, y, text in zip(*(column.tolist() for column in floats(layer.x, layer.y)), layer.text, strict=True)
    ]
    return {name: [row[i] for row in rows] for i, name in enumerate(["x", "y", "text", "color", "align", "dx", "dy"])}


def _pixels(image: Image, theme: Theme) -> NDArray[np.uint32]:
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
        "image": [as_array(_pixels(layer, theme)) for layer in layers],
        "x": [left for left, _ in across],
        "y": [bottom for bottom, _ in up],
        "dw": [right - left for left, right in across],
        "dh": [top - bottom for bottom, top in up],
        "values": [as_array(np.array(layer.values, np.float32)) for layer in layers],
        "name": [layer.name or layer.label for layer in layers],
        "hover": [[[value, c.label] for value, c in (layer.categories or {}).items()] for layer in layers],
    }


# In the order of painting.
GLYPHS: dict[str, tuple[tuple[type[Layer], ...], Callable[[Sequence[Any], Extent, Theme], Columns]]] = {
    "images": ((Image,), _images),
    "areas": ((Band, Bars, Shade), _areas),
    "lines": ((Line, Segments, Rule), _lines),
    "points": ((Points,), _points),
    "texts": ((Text,), _texts),
}

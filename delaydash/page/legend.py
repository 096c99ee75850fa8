"""A chart's legend, which the page draws outside the frame so that it covers no data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..charts.description import Image, Layer, Line, Points, Rule, Segments
from ..charts.numbers import readable
from ..charts.theme import Theme
from .glyphs import COLOR_SCALE, scale_limits


def legend_entries(layers: Sequence[Layer], theme: Theme) -> list[dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for layer in layers:
        if isinstance(layer, Image) and layer.categories is not None:
            values = np.asarray(layer.values)
            for value, category in layer.categories.items():
                if (values == value).any():
                    entries.setdefault(
                        category.label, {"shape": "area", "color": theme.css(category.color, category.alpha)}
                    )
        elif layer.label:
            entries.setdefault(layer.label, _swatch(layer, theme))
    return [{"label": label, **swatch} for label, swatch in entries.items()]


def _swatch(layer: Layer, theme: Theme) -> dict[str, Any]:
    color = theme.css(layer.color, layer.alpha)
    match layer:
        case Image():
            low, high = scale_limits(layer)
            return {
                "shape": "scale",
                "colors": COLOR_SCALE[::51],
                "limits": f"{readable(low, 3)} to {readable(high, 3)}",
            }
        case Line() | Segments() | Rule():
            return {"shape": "line", "color": color, "dash": layer.dash, "width": layer.width}
        case Points():
            return {"shape": layer.marker, "color": color, "hollow": layer.hollow}
    return {"shape": "area", "color": color}

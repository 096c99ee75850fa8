"""A chart's legend, which the page draws outside the frame so that it covers no data."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from ..charts.colors import COLOR_SCALE, scale_limits, shown_categories
from ..charts.description import Image, Layer, Line, Points, Rule, Segments
from ..charts.numbers import readable
from ..charts.theme import Theme


def legend_entries(layers: Sequence[Layer], theme: Theme, hidden: Collection[str]) -> list[dict[str, Any]]:
    """An entry with "shown" switches its layers on and off."""
    entries: dict[str, dict[str, Any]] = {}
    for layer in layers:
        if isinstance(layer, Image) and layer.categories is not None:
            for each in shown_categories(layer):
                entries.setdefault(each.label, {"shape": "area", "color": theme.css(each.color, each.alpha)})
        elif layer.label:
            switch = {} if isinstance(layer, Image) else {"shown": layer.label not in hidden}
            entries.setdefault(layer.label, _swatch(layer, theme) | switch)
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

"""Copies of the empty plot on which every chart is drawn.

HoloViews takes a fifth of a second to render it, and a visitor needs half a dozen. So it is rendered once in each
process, and copied.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

from bokeh.core.property.validation import validate
from bokeh.model import Model
from bokeh.models import Filter, LabelingPolicy, Plot, Scale, Selection, SelectionPolicy, Ticker
from bokeh.models.glyph import Glyph

from .composition import composed

Scales = tuple[bool, bool]  # whether x and y are logarithmic

# Models that are the same in every plot.
_SHARED = (Filter, Glyph, LabelingPolicy, Scale, Selection, SelectionPolicy, Ticker)


class _Recipe(NamedTuple):
    """How to build a model. Reading a model's properties costs more than building it, so that is done once."""

    kind: type[Model]
    properties: dict[str, Any]
    key: str


def _recipe(value: Any) -> Any:
    if isinstance(value, Model):
        # A figure is a plot with plotting methods, and a constructor that adds axes of its own.
        kind = Plot if isinstance(value, Plot) else type(value)
        properties = _recipe(value.properties_with_values(include_defaults=False))
        return _Recipe(kind, properties, repr((kind, properties)) if isinstance(value, _SHARED) else value.id)
    if isinstance(value, list):
        return [_recipe(item) for item in value]
    if isinstance(value, dict):
        return {key: _recipe(item) for key, item in value.items()}
    return value


def _built(value: Any, own: dict[str, Model], shared: dict[str, Model]) -> Any:
    if isinstance(value, _Recipe):
        models = shared if issubclass(value.kind, _SHARED) else own
        if value.key not in models:
            with validate(False):  # the original has passed it
                models[value.key] = value.kind(**_built(value.properties, own, shared))
        return models[value.key]
    if isinstance(value, list):
        return [_built(item, own, shared) for item in value]
    if isinstance(value, dict):
        return {key: _built(item, own, shared) for key, item in value.items()}
    return value


@cache
def recipe(scales: Scales) -> _Recipe:
    return _recipe(composed(*scales))


def blank_plot(scales: Scales, shared: dict[str, Model]) -> Plot:
    """A plot with axes, and no renderers yet.

    The plots of one document pass the same `shared`, which collects the models that they can have in common.
    """
    plot = recipe(scales)
    return _built(plot._replace(properties=plot.properties | {"renderers": []}), {}, shared)


def blank_renderer(scales: Scales, kind: str, shared: dict[str, Model]) -> Model:
    """A renderer for that plot, with an empty source that is named after one of the kinds in `GLYPHS`."""
    renderers = recipe(scales).properties["renderers"]
    return _built(
        next(each for each in renderers if each.properties["data_source"].properties["name"] == kind), {}, shared
    )

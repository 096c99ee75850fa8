"""Copies of the empty plot on which every chart is drawn.

Importing HoloViews and composing the plot takes a second. So it is done at the first start, and kept as a recipe
beside the solver's machine code.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import os
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from bokeh.core.property.vectorization import Field, Value
from bokeh.model import Model
from bokeh.models import Filter, LabelingPolicy, Plot, Scale, Selection, SelectionPolicy, Ticker, TickFormatter
from bokeh.models.glyph import Glyph

from ..numerics.jit import cache_folder

Scales = tuple[bool, bool]  # whether x and y are logarithmic

# Models that are the same in every plot.
_SHARED = (Filter, Glyph, LabelingPolicy, Scale, Selection, SelectionPolicy, Ticker, TickFormatter)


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
    # As objects, these would lose their defaults in the file.
    if isinstance(value, Field):
        return {"field": value.field}
    if isinstance(value, Value):
        return {"value": value.value}
    if isinstance(value, list):
        return [_recipe(item) for item in value]
    if isinstance(value, dict):
        return {key: _recipe(item) for key, item in value.items()}
    return value


def _built(value: Any, own: dict[str, Model], shared: dict[str, Model]) -> Any:
    if isinstance(value, _Recipe):
        models = shared if issubclass(value.kind, _SHARED) else own
        if value.key not in models:
            models[value.key] = value.kind(**_built(value.properties, own, shared))
        return models[value.key]
    if isinstance(value, list):
        return [_built(item, own, shared) for item in value]
    if isinstance(value, dict):
        return {key: _built(item, own, shared) for key, item in value.items()}
    return value


def _stamp() -> bytes:
    """A hash of all that the recipes depend on."""
    sources = [Path(__file__).with_name(f"{name}.py").read_bytes() for name in ("blank_plot", "composition", "glyphs")]
    return hashlib.sha256(repr([sources, *map(version, ("bokeh", "holoviews", "numpy"))]).encode()).digest()


@cache
def recipes() -> dict[Scales, _Recipe]:
    file, stamp = cache_folder() / "blank_plots.pickle", _stamp()
    with contextlib.suppress(Exception), file.open("rb") as stored:  # a damaged pickle can raise any error
        if stored.read(len(stamp)) == stamp:
            return pickle.load(stored)
    from .composition import composed

    made = {(x, y): _recipe(composed(x, y)) for x, y in itertools.product((False, True), repeat=2)}
    with contextlib.suppress(OSError):  # a read-only disk costs that second at each start
        file.parent.mkdir(parents=True, exist_ok=True)
        draft = file.with_suffix(f".{os.getpid()}")
        draft.write_bytes(stamp + pickle.dumps(made))
        draft.replace(file)
    return made


def blank_plot(scales: Scales, shared: dict[str, Model]) -> Plot:
    """A plot with an empty source for each kind of glyph, named as in `GLYPHS`.

    The plots of one document pass the same `shared`, which collects the models that they can have in common.
    """
    return _built(recipes()[scales], {}, shared)

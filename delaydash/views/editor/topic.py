"""The tab's views."""

from __future__ import annotations

from ... import settings
from .. import library
from ..explorer import Bifurcations, RegimeMap, Sensitivity, Spread
from ..explorer.noise import Noise
from ..view import Topic, View
from .editor import Editor
from .typed_model import TypedModel
from .typed_model_view import TypedModelView


class _RegimeMap(TypedModelView, RegimeMap):
    pass


class _Bifurcations(TypedModelView, Bifurcations):
    pass


class _Spread(TypedModelView, Spread):
    pass


class _Sensitivity(TypedModelView, Sensitivity):
    pass


class _Noise(TypedModelView, Noise):
    pass


def own_model_topic() -> Topic:
    views: list[type[View]] = [Editor, _RegimeMap, _Bifurcations, _Spread, _Sensitivity, _Noise]
    return Topic(
        "model", "Your model", library.presets, views, opens_first=bool(settings.model_file()), holder=TypedModel
    )

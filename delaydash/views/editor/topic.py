"""The tab's views."""

from __future__ import annotations

from ... import settings
from .. import library
from ..data.view import Data
from ..explorer import Bifurcations, Sensitivity, Spread
from ..explorer.noise import Noise
from ..view import Topic, View
from .editor import Editor
from .typed_model import TypedModel
from .typed_model_view import TypedModelView
from .uncertain_map import UncertainMap


class _RegimeMap(TypedModelView, UncertainMap):
    pass


class _Bifurcations(TypedModelView, Bifurcations):
    pass


class _Spread(TypedModelView, Spread):
    pass


class _Sensitivity(TypedModelView, Sensitivity):
    pass


class _Noise(TypedModelView, Noise):
    pass


class _Data(TypedModelView, Data):
    shows_fitting = True


def own_model_topic() -> Topic:
    views: list[type[View]] = [Editor, _RegimeMap, _Bifurcations, _Spread, _Sensitivity, _Noise, _Data]
    return Topic(
        "model", "Your model", library.presets, views, opens_first=bool(settings.model_file()), holder=TypedModel
    )

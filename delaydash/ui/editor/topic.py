"""The tab's views."""

from __future__ import annotations

from ... import settings
from ...studies import library
from ..explorer import Bifurcations, RegimeMap, Sensitivity, Spread
from ..explorer.noise import Noise
from ..view import Topic, View
from .desk import Desk
from .desk_view import DeskView
from .editor import Editor


class _RegimeMap(DeskView, RegimeMap):
    pass


class _Bifurcations(DeskView, Bifurcations):
    pass


class _Spread(DeskView, Spread):
    pass


class _Sensitivity(DeskView, Sensitivity):
    pass


class _Noise(DeskView, Noise):
    pass


def own_model_topic() -> Topic:
    views: list[type[View]] = [Editor, _RegimeMap, _Bifurcations, _Spread, _Sensitivity, _Noise]
    return Topic("model", "Your model", library.presets, views, opens_first=bool(settings.model_file()), bench=Desk)

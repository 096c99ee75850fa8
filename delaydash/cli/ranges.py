"""Ranges of a parameter, written NAME=LOW:HIGH:POINTS, and what stands in for the parts that are left out."""

from __future__ import annotations

import numpy as np

from ..analysis.support import arguments
from ..analysis.support.arguments import MAX_VALUES
from ..charts.kernel import lag_paths, lag_ranges
from ..charts.numbers import round_up
from ..errors import DelayDashError
from ..model_choice import number
from ..models import Model
from ..parameters import Count
from ..wording import quote

_LAGS_AHEAD = 4  # a default range reaches this many times the present mean lag


def default_path(model: Model, besides: str = "") -> str:
    """The first kernel's lag, or else the first parameter that can vary gradually."""
    skipped = {besides, *model._structural, *model.noise_parameters}
    for path in [*lag_paths(model)[:1], *model.parameter_paths()]:
        if path not in skipped:
            return path
    raise DelayDashError(f"The model has no parameter to vary{f' besides {besides}' if besides else ''}.")


def name_in(text: str) -> str:
    return text.partition("=")[0].strip()


def interval(model: Model, text: str) -> tuple[str, float, float]:
    path, parts = _split(model, text, "NAME=LOW:HIGH", most=2)
    return path, parts[0], parts[1]


def axis(model: Model, text: str, points: int) -> tuple[str, np.ndarray]:
    path, (low, high, *given) = _split(model, text, "NAME=LOW:HIGH or NAME=LOW:HIGH:POINTS", most=3)
    if given:
        asked = int(given[0]) if given[0].is_integer() else given[0]
        points = arguments.whole(asked, f"The number of points of {path}", 2, MAX_VALUES)
    values = np.linspace(low, high, points)
    return path, np.unique(values.round()) if isinstance(model.parameter(path), Count) else values


def _split(model: Model, text: str, form: str, most: int) -> tuple[str, list[float]]:
    path, equals, limits = name_in(text), *text.partition("=")[1:]
    if path not in model.parameter_paths() and not hasattr(model.parameter(path), "softbounds"):
        raise DelayDashError(f"{path} is not a number, so it cannot be varied. Try {default_path(model)}.")
    if not equals:
        return path, list(_default_range(model, path))
    if not 2 <= len(parts := limits.split(":")) <= most:
        raise DelayDashError(f"A range is written {form}, not {quote(text)}.")
    numbers = [number(part, f"Each part of the range of {path}") for part in parts]
    if numbers[0] >= numbers[1]:
        raise DelayDashError(f"The range of {path} must ascend, but runs from {numbers[0]:g} to {numbers[1]:g}.")
    return path, numbers


def _default_range(model: Model, path: str) -> tuple[float, float]:
    """The range of its slider, or for a kernel one on the scale of its lags. It holds the present value."""
    name, _, field = model._own_path(path).partition(".")
    scaled = lag_ranges(round_up(_LAGS_AHEAD * model.get(name).mean) or 10) if field else {}
    low, high = scaled.get(field) or model.parameter(path).get_soft_bounds()
    return min(low, model.get(path)), max(high, model.get(path))

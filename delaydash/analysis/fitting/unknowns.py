"""The numbers to be fitted: their ranges, the coordinates in which they are searched, and the model that has them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...kernels.base import PLACING
from ...models import Model
from ...models.files.load import FileModel, with_source
from ...models.files.rewriting import with_starts
from ...parameters import LARGEST
from ...wording import quote, suggest
from ..support import arguments
from .observations import Observations

MAX_UNKNOWNS = 20

_START = re.compile(r"(.+?) *\( *0 *\)")
_SLIDER = 3  # times its value is where a slider ends that nobody has given a range
_BEYOND = 100  # times such an end is as far as the search may go
_LINEAR_PART = 1 / 30  # of a range from 0, in which its coordinate is not logarithmic
_ABOVE_ZERO = 1e-9  # of its range: the least value of a number that cannot be 0


class Limits(NamedTuple):
    """The starts lie from `low` to `high`, and the search keeps from `least` to `most`."""

    low: float
    high: float
    least: float
    most: float


class Unknowns:
    """A point has a coordinate for each path, which runs from 0 to 1 over the range of the starts.

    It is linear in asinh(value/knee): logarithmic for rates and sizes in any units, yet able to reach and pass 0.
    """

    def __init__(self, paths: Sequence[str], values: Sequence[float], limits: Sequence[Limits]) -> None:
        self.paths = tuple(paths)
        self.low, self.high, self.least, self.most = np.array(limits).T
        self._knees = np.array([_knee(value, each) for value, each in zip(values, limits, strict=True)])
        self._first, last = np.arcsinh([self.low, self.high] / self._knees)
        self._width = last - self._first
        self.bounds = self.point(self.least), self.point(self.most)
        self.given = np.clip(self.point(np.array(values)), *self.bounds)  # where the model was

    def point(self, values: np.ndarray) -> np.ndarray:
        return (np.arcsinh(values / self._knees) - self._first) / self._width

    def values(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(self._knees * np.sinh(self._first + self._width * points), self.least), self.most)

    def by_path(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(self.paths, self.values(point).tolist(), strict=True))


def _knee(value: float, limits: Limits) -> float:
    near, far = sorted(map(abs, limits[:2]))
    if limits.low < 0 < limits.high:
        return far
    return near if near > _ABOVE_ZERO * far else min(_LINEAR_PART * far, abs(value) / _SLIDER or far)


def state_started(path: str) -> str:
    """The state of a path such as "N(0)"; empty for any other path."""
    return found[1] if (found := _START.fullmatch(path)) else ""


def fittable_paths(model: Model) -> list[str]:
    """The numbers that can change gradually, and then the starts."""
    fixed = {*model._structural, *model.noise_parameters}
    paths = [p for p in model.parameter_paths() if p not in fixed and not arguments.is_whole(model, p)]
    started = model.states if model._snapshot().disturbance is None else ()
    return paths + [f"{state}(0)" for state in started]


def unknowns(model: Model, paths: Any, data: Observations, ranges: Mapping[str, Sequence[float]] | None) -> Unknowns:
    """The checked paths with their limits. `ranges` replace those of the sliders."""
    paths = [paths] if isinstance(paths, str) else [str(path) for path in paths] if isinstance(paths, Iterable) else []
    if not isinstance(ranges := ranges or {}, Mapping):
        raise DelayDashError(f"ranges has a pair for each path, as in {{'r': (0, 2)}}, and is not {quote(ranges)}.")
    if not paths:
        raise DelayDashError(f"Name the parameters to fit, as in {fittable_paths(model)[:2]}.")
    if len(paths) > MAX_UNKNOWNS:
        raise DelayDashError(f"{len(paths)} parameters are too many to fit; the limit is {MAX_UNKNOWNS}.")
    if len(data.values) <= len(paths):
        raise DelayDashError(f"Fitting {len(paths)} parameters needs more than {len(data.values)} values.")
    own = [state_started(path) + "(0)" if state_started(path) else model._own_path(path) for path in paths]
    if twice := [path for path, number in zip(paths, own, strict=True) if own.count(number) > 1]:
        raise DelayDashError(f"{twice[0]} and {twice[1]} are one and the same number. Fit it once.")
    if stray := [path for path in ranges if path not in paths]:
        raise DelayDashError(f"ranges has {quote(stray[0])}, which is not fitted. {suggest(str(stray[0]), paths)}")
    values, limits = [], []
    for path in paths:
        value, usual = _start_limits(model, path, data) if state_started(path) else _number_limits(model, path)
        values.append(value)
        limits.append(_asked_limits(model, path, ranges[path]) if path in ranges else usual)
    return Unknowns(paths, values, limits)


def hard_bounds(model: Model, path: str) -> tuple[float, float]:
    """The values between which a number has a meaning."""
    low, high = (None if state_started(path) else model._declared(path).bounds) or (None, None)
    return -LARGEST if low is None else low, LARGEST if high is None else high


def _within_bounds(model: Model, path: str, limits: Limits) -> Limits:
    least, most = hard_bounds(model, path)
    if not state_started(path) and least == 0 and not model._declared(path).inclusive_bounds[0]:
        least = _ABOVE_ZERO * limits.high
    return Limits(*np.clip(limits, least, most).tolist())


def _asked_limits(model: Model, path: str, ends: Any) -> Limits:
    numbers = arguments.finite_list(ends, f"The range of {path}").tolist()
    limits = _within_bounds(model, path, Limits(*numbers, *numbers)) if len(numbers) == 2 else None
    if not limits or limits.low >= limits.high:
        raise DelayDashError(f"The range of {path} must be two values that it can take, the lower first: not {ends}.")
    return limits


def _open_limits(low: float, high: float, is_open: tuple[bool, bool] = (True, True)) -> Limits:
    """The search may pass an end that nobody has chosen, but does not change a sign."""
    least = (_BEYOND * low if low < 0 else 0.0) if is_open[0] else low
    most = (_BEYOND * high if high > 0 else 0.0) if is_open[1] else high
    return Limits(low, high, least, most)


def _number_limits(model: Model, path: str) -> tuple[float, Limits]:
    if path in model.states:
        raise DelayDashError(f"{path} is a state. To fit its first value, name {path}(0).")
    if arguments.check_scanned(model, path)[0]:
        raise DelayDashError(
            f"{path} takes whole numbers only, so it cannot be fitted. Fit the others for each of them."
        )
    value, own = float(model.get(path)), model._own_path(path)
    name, _, field = own.partition(".")
    if field:
        model._snapshot().at({own: value})  # refuses a number that follows from a formula
        return value, _within_bounds(model, path, _kernel_limits(model, name, field))
    is_open, (low, high) = model._open_ends.get(own, (False, False)), model._declared(path).get_soft_bounds()
    low = min(0.0, _SLIDER * value) if low is None or value < low else low
    high = max(0.0, _SLIDER * value) or (low is None) if high is None or value > high else high
    return value, _within_bounds(model, path, _open_limits(low, high if high > low else low + 1, is_open))


def _kernel_limits(model: Model, name: str, field: str) -> Limits:
    kernel, value = model.get(name), model.get(f"{name}.{field}")
    if kernel.kind == "discrete" and field != "mean":
        raise DelayDashError(f"{name} is a single lag, which has no {field}. Spread it first, as with a gamma kernel.")
    if field == "meanlog":
        return _open_limits(value - math.log(_SLIDER**2), value + math.log(_SLIDER))._replace(least=-100.0, most=100.0)
    lag = kernel.mean or 1.0
    usual = {"variance": lag**2 / 2, "sd": lag / 2**0.5, "half_width": lag}.get(field, 0.0)
    return _open_limits(0.0, max(usual, _SLIDER * value) or (lag if field in PLACING else 1.0))


def _start_limits(model: Model, path: str, data: Observations) -> tuple[float, Limits]:
    """A start's range holds its present value, and what was measured of its state."""
    if (state := state_started(path)) not in model.states:
        raise DelayDashError(f"The model has no state {quote(state)}. {suggest(state, model.states)}")
    if model._snapshot().disturbance is not None:
        raise DelayDashError(f"This model starts from its equilibrium, so {path} cannot be fitted.")
    value = float(
        data.history[state][1][-1] if state in data.history else model.initial_state()[model.states.index(state)]
    )
    measured = data.values[data.measures(state)]
    seen = np.r_[_SLIDER * value, measured] if value or measured.any() else data.values
    low, high = min(0.0, seen.min()), max(0.0, seen.max())
    # What has been negative may start on either side of 0.
    return value, _open_limits(min(low, -high) if low else 0.0, max(high, -low) or 1.0)


def starts_its_history(model: Model, state: str) -> bool:
    """Whether a state's start is its whole history too, as with `N(0) = 1` and no other line."""
    system, k = model._system(), model.states.index(state)
    return system.start[k] is None and system.time not in system.graph.needed([system.history[k]])


def model_with(model: Model, values: Mapping[str, float]) -> Model:
    """A copy at these values. A start is no parameter, so it goes into the model's text."""
    starts = {
        state: ("history" if starts_its_history(model, state) else "start", value)
        for path, value in values.items()
        if (state := state_started(path))
    }
    model = model.copy({path: value for path, value in values.items() if not state_started(path)})
    if not starts:
        return model
    if isinstance(model, FileModel):
        return with_source(model, with_starts(model.source, starts))
    tables = {"_history": dict(model._history), "_start": dict(model._start)}
    for state, (table, value) in starts.items():
        tables[f"_{table}"][state] = repr(value)
    twin = type(type(model).__name__, (type(model),), tables)(**model._settings())
    twin._chosen = model._chosen
    return twin

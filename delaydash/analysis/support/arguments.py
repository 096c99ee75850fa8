"""Checks of the analyses' arguments."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import DelayDashError
from ...models import Model
from ...models.snapshot import Snapshot
from ...parameters import is_number
from ...wording import quote

MAX_OUTPUT = 50_000_000  # numbers in one result


def snapshot_of(model: Model) -> Snapshot:
    if not isinstance(model, Model):
        raise DelayDashError(f"Expected a model, such as models.Chemostat() or load(path), not {quote(model, 60)}.")
    return model._snapshot()


def finite_list(values: ArrayLike, what: str) -> np.ndarray:
    try:
        array = np.array(values, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size:
        raise DelayDashError(f"{what} must be a list of one or more numbers, not {quote(values, 60)}.")
    if not np.isfinite(array).all():
        raise DelayDashError(f"{what} must be finite, but holds {array[~np.isfinite(array)][0]}.")
    return array


def output_times(t: ArrayLike, width: int) -> np.ndarray:
    times = finite_list(t, "t")
    if (backwards := times[1:] < times[:-1]).any():
        k = int(backwards.argmax())
        raise DelayDashError(f"t must be ascending, but {times[k + 1]:g} follows {times[k]:g}.")
    if times[0] < 0:
        raise DelayDashError(f"Integration starts at time 0, so t cannot begin at {times[0]:g}.")
    if times.size * width > MAX_OUTPUT:
        raise DelayDashError(f"{times.size:,} times give too large a result; the limit is {MAX_OUTPUT:,} numbers.")
    return times


def number(value: Any, what: str, low: float = -np.inf, high: float = np.inf) -> float:
    if not is_number(value) or not low <= value <= high:
        allowed = "" if np.isinf(low) else f" of at least {low:g}" if np.isinf(high) else f" from {low:g} to {high:g}"
        raise DelayDashError(f"{what} must be a finite number{allowed}, not {value!r}.")
    return float(value)


def whole(value: Any, what: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise DelayDashError(f"{what} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)

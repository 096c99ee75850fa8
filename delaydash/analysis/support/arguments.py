"""Checks of the analyses' arguments."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import param
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...kernels.base import PLACING
from ...kernels.forms import Form
from ...models import Model
from ...models.snapshot import Snapshot
from ...parameters import is_number
from ...wording import quote

MAX_OUTPUT = 50_000_000  # numbers in one result
MAX_VALUES = 100_000  # of one parameter in a scan


def snapshot_of(model: Model) -> Snapshot:
    if not isinstance(model, Model):
        raise DelayDashError(f"Expected a model, such as models.Chemostat() or load(path), not {quote(model, 60)}.")
    return model._snapshot()


def all_finite(values: np.ndarray) -> bool:
    """As `np.isfinite(values).all()`, which takes three times as long on the small arrays of a run's set-up."""
    return np.count_nonzero(np.isfinite(values)) == values.size


def finite_list(values: ArrayLike, what: str) -> np.ndarray:
    try:
        array = np.array(values, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size:
        raise DelayDashError(f"{what} must be a list of one or more numbers, not {quote(values, 60)}.")
    if not all_finite(array):
        raise DelayDashError(f"{what} must be finite, but holds {array[~np.isfinite(array)][0]}.")
    return array


def output_times(t: ArrayLike, width: int) -> np.ndarray:
    times = finite_list(t, "t")
    if np.count_nonzero(backwards := times[1:] < times[:-1]):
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


def parameter_values(values: ArrayLike, path: str) -> np.ndarray:
    array = finite_list(values, f"The values of {path}")
    if len(array) > MAX_VALUES:
        raise DelayDashError(f"{len(array):,} values of {path} are too many; the limit is {MAX_VALUES:,}.")
    return array


def check_scanned(model: Model, *paths: str) -> list[bool]:
    """Refuse parameters that cannot be scanned together. Returns for each whether it takes whole numbers only."""
    for path in paths:
        if not hasattr(model._declared(path), "softbounds") or path in model._structural:
            example = f" Try {path}.mean." if path in model.kernel_names else ""
            raise DelayDashError(f"{path} cannot be varied gradually: it changes the model itself.{example}")
        _doubt_derived_mean(model, path, paths)
    if len(set(paths)) < len(paths):
        raise DelayDashError(f"The two axes must be different parameters, but both are {paths[0]}.")
    return [is_whole(model, path) for path in paths]


def is_whole(model: Model, path: str) -> bool:
    return isinstance(model._declared(path), param.Integer)


def _doubt_derived_mean(model: Model, path: str, paths: tuple[str, ...]) -> None:
    """Whoever gave a kernel a shape may expect a scan over its mean to keep that."""
    name, _, field = path.partition(".")
    if field != "mean" or sum(each.startswith(f"{name}.") for each in paths) > 1:
        return
    kernel = model.get(name) if name in model.kernel_names and not model._lag_formulas(name) else None
    if isinstance(kernel, Form) and "mean" not in kernel._names and "variance" in kernel._plain._names:
        spread, placing = sorted(kernel._names, key=PLACING.__contains__)
        doubt(
            f"A scan over {path} holds the variance fixed, so the {spread} of {name} changes along it. To hold that, "
            f"scan {name}.{placing}, or write {name} ~ {kernel.kind}(mean = …, {spread} = …)."
        )


def axes(model: Model, *given: tuple[str, ArrayLike]) -> dict[str, np.ndarray]:
    """The values of a scan by path, from pairs of a path and its values."""
    snapshot_of(model)
    for axis in given:
        if not isinstance(axis, tuple | list) or len(axis) != 2:
            raise DelayDashError(f'An axis is a pair such as ("kernel.mean", values), not {quote(axis, 60)}.')
    check_scanned(model, *(path for path, _ in given))
    return {path: parameter_values(values, path) for path, values in given}


def ascending_range(model: Model, path: str, low: float, high: float) -> tuple[float, float]:
    """The ends of a range along which something is followed."""
    snapshot_of(model)
    (whole_numbers,) = check_scanned(model, path)
    low, high = number(low, "The lower end"), number(high, "The upper end")
    if low >= high:
        raise DelayDashError(f"The range of {path} must ascend, but runs from {low:g} to {high:g}.")
    if whole_numbers:
        raise DelayDashError(
            f"{path} takes whole numbers only, so nothing can be followed along it gradually. Use return_times."
        )
    return low, high

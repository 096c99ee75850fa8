"""Parameters that carry what a slider needs: a symbol, a meaning and a range."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
import param

from .errors import DelayDashError

Numbers = Any  # a float, or an array with one entry for each point of a scan

_REAL = float, int, numbers.Real  # the abstract class alone is slow to ask
LARGEST = 1e100  # its square and cube are still numbers

NON_NEGATIVE: dict[str, Any] = {"bounds": (0, None)}
POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class Quantity(param.Number):
    """A finite number. `label` is its meaning and `softbounds` the range of its slider."""

    __slots__ = ("symbol",)

    def __init__(self, default: float = 0.0, *, symbol: str = "", **settings: Any) -> None:
        super().__init__(default, **settings)
        self.symbol = symbol
        self.step = self.step or _step(self.get_soft_bounds(), default)

    def __get__(self, obj: Any, objtype: Any = None) -> Any:
        # A `Number` may hold a function, and asks for that at every reading. This one never does.
        return param.Parameter.__get__(self, obj, objtype)

    def _validate_value(self, value: Any, allow_None: bool) -> None:
        if not is_number(value):
            raise DelayDashError(f"{self.name or 'A parameter'} must be a finite number, not {value!r}.")
        if abs(float(value)) > LARGEST:
            raise DelayDashError(f"{self.name or 'A parameter'} is too large: {value:g}. The limit is {LARGEST:g}.")


class Count(param.Integer):
    """A whole number, with a symbol like a `Quantity`."""

    __slots__ = ("symbol",)

    def __init__(self, default: int = 0, *, symbol: str = "", **settings: Any) -> None:
        super().__init__(default, **settings)
        self.symbol = symbol


def _step(limits: tuple[float | None, float | None], default: float) -> float:
    """For Panel's widgets, which would step by 0.1: a power of ten that cuts the range into 100 to 1000 parts."""
    low, high = limits
    span = abs(default) if low is None or high is None else high - low
    return float(f"1e{math.floor(math.log10(max(span, 1e-300) if span else 1.0)) - 2}")


def is_number(value: Any) -> bool:
    try:
        return isinstance(value, _REAL) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def admits(parameter: Any, values: Numbers) -> Numbers:
    """Where `values` are within the parameter's hard bounds."""
    low, high = parameter.bounds or (None, None)
    low_allowed, high_allowed = parameter.inclusive_bounds
    inside = abs(values) <= LARGEST
    if low is not None:
        inside &= values >= low if low_allowed else values > low
    if high is not None:
        inside &= values <= high if high_allowed else values < high
    if isinstance(parameter, Count):
        inside &= values == np.round(values)
    return inside


def coerce(parameter: Any, value: Any) -> Any:
    """Sliders, links and grids deliver floats; a `Count` takes those that are whole."""
    return int(value) if isinstance(parameter, Count) and is_number(value) and value == int(value) else value


def allowed_values(parameter: Any) -> str:
    """What a kernel's number must be, such as "above 0"."""
    if isinstance(parameter, Count):
        return "a whole number from 1"
    if not parameter.bounds:
        return "finite"
    return "finite and not negative" if parameter.inclusive_bounds[0] else "finite and above 0"

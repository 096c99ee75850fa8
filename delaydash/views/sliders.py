"""Sliders made from Param's parameters: soft bounds give the range, and hard bounds refuse a value."""

from __future__ import annotations

from collections.abc import Callable

import param

from ..charts.numbers import Range, readable, round_step, round_up
from ..errors import DelayDashError
from .controls import Slider

_STEPS = 200
_LARGEST = 1e100


def accepted(parameter: param.Number, value: float, symbol: str = "") -> float:
    """The value in the parameter's own type, or a refusal that names the bound it breaks."""
    low, high = parameter.bounds or (None, None)
    low_allowed, high_allowed = parameter.inclusive_bounds
    rule = ""
    if low is not None and (value < low or (value == low and not low_allowed)):
        rule = f"{'at least' if low_allowed else 'above'} {readable(low, 8)}"
    elif high is not None and (value > high or (value == high and not high_allowed)):
        rule = f"{'at most' if high_allowed else 'below'} {readable(high, 8)}"
    elif abs(value) > _LARGEST:
        rule = f"smaller than {_LARGEST:g} in size"
    elif isinstance(parameter, param.Integer) and value != round(value):
        rule = "a whole number"
    if rule:
        name = symbol or getattr(parameter, "symbol", "") or parameter.label
        raise DelayDashError(f"{name} must be {rule}, not {readable(value, 8)}")
    return round(value) if isinstance(parameter, param.Integer) else float(value)


def slider_range(parameter: param.Number, value: float, wanted: Range | None = None) -> Range:
    """`wanted`, or else the soft bounds, widened to hold `value` and kept inside the hard bounds."""
    low, high = wanted or parameter.get_soft_bounds()
    low = min(0.0, 2 * value) if low is None else low
    high = (max(0.0, 2 * value) or low + max(1.0, abs(low))) if high is None else high
    if value < low:
        low = round_up(1.25 * value) if value < 0 else 0.0
    if value > high:
        high = round_up(1.25 * value) if value > 0 else 0.0
    least, most = parameter.bounds or (None, None)
    low = low if least is None else max(low, least)
    high = high if most is None else min(high, most)
    if high <= low:
        high = low + max(1.0, abs(low))
    step = _step(parameter, (low, high))
    low_allowed, high_allowed = parameter.inclusive_bounds
    # A bound such as 1e-100 only stands for "above 0".
    if low == least and (not low_allowed or 0 < low <= 1 / _LARGEST):
        low = min(low + step, value)
    if high == most and not high_allowed:
        high = max(high - step, value)
    return low, high


def _step(parameter: param.Number, limits: Range) -> float:
    step = round_step(max(limits[1] - limits[0], 1e-300), _STEPS)
    return max(1.0, step) if isinstance(parameter, param.Integer) else step


def parameter_slider(
    key: str, parameter: param.Number, value: float, limits: Range, on_change: Callable[[float], None], symbol: str = ""
) -> Slider:
    label, symbol = parameter.label or "", symbol or getattr(parameter, "symbol", "") or ""
    return Slider(
        key,
        "" if label == symbol else label,
        symbol=symbol,
        value=float(value),
        low=float(limits[0]),
        high=float(limits[1]),
        step=_step(parameter, limits),
        on_change=on_change,
    )

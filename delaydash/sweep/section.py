"""Checked values from a table of a sweep file."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ..analysis.support import arguments
from ..errors import DelayDashError
from ..models import Model
from ..parameters import Count, is_number
from ..wording import quote, suggest

MAX_AXIS = 100_000

_REQUIRED: Any = object()


class Axis(NamedTuple):
    path: str
    values: np.ndarray


class Section:
    """`taken` collects what was read, defaults included."""

    def __init__(self, name: str, table: Any, keys: Collection[str]) -> None:
        if not isinstance(table, dict):
            raise DelayDashError(f"{name} must be a table of {', '.join(keys)}, not {quote(table)}.")
        for key in table:
            if key not in keys:
                raise DelayDashError(f"There is no {quote(key)} in {name}. {suggest(key, keys)}")
        self.name, self._table = name, table
        self.taken: dict[str, Any] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def number(self, key: str, default: float = _REQUIRED, positive: bool = False) -> float:
        self.taken[key] = value = arguments.number(self._get(key, default), self._called(key))
        if positive and value <= 0:
            raise DelayDashError(f"{self._called(key)} must be positive, not {value:g}.")
        return value

    def whole(self, key: str, low: int, high: int, default: int = _REQUIRED) -> int:
        given = self._get(key, default)
        given = int(given) if isinstance(given, float) and given.is_integer() else given  # as 1e6 is read
        self.taken[key] = value = arguments.whole(given, self._called(key), low, high)
        return value

    def text(self, key: str) -> str:
        return self._typed(key, _REQUIRED, str, "text in quotes")

    def switch(self, key: str, default: bool) -> bool:
        return self._typed(key, default, bool, "true or false")

    def numbers(self, key: str) -> np.ndarray:
        values = self._typed(key, _REQUIRED, list, "a list of numbers")
        if not 0 < len(values) <= MAX_AXIS or not all(map(is_number, values)):
            raise DelayDashError(f"{self._called(key)} must be 1 to {MAX_AXIS:,} finite numbers, not {quote(values)}.")
        self.taken[key] = [float(value) for value in values]
        return np.array(values, float)

    def axis(self, key: str, model: Model) -> Axis:
        inner = Section(self._called(key), self._get(key, _REQUIRED), ("name", "min", "max", "points", "values"))
        path = inner.text("name")
        if not hasattr(parameter := model.parameter(path), "softbounds"):
            raise DelayDashError(f"{path} is not a number, so it cannot be an axis.")
        if "values" not in inner:
            low, high = inner.number("min"), inner.number("max")
            values = np.linspace(low, high, inner.whole("points", 2, MAX_AXIS))
        elif any(each in inner for each in ("min", "max", "points")):
            raise DelayDashError(f"{inner.name} takes either values, or min, max and points.")
        else:
            values = inner.numbers("values")
        if not (np.diff(values) > 0).all():
            raise DelayDashError(f"The values of {path} in {inner.name} must ascend.")
        if isinstance(parameter, Count):
            if (broken := np.abs(values - values.round()) > 1e-9).any():
                raise DelayDashError(f"{path} takes whole numbers only, not {values[broken][0]:g}.")
            values = values.round()
        self.taken[key] = inner.taken
        return Axis(path, values)

    def _called(self, key: str) -> str:
        return f"{self.name}.{key}"

    def _get(self, key: str, default: Any) -> Any:
        if default is _REQUIRED and key not in self._table:
            raise DelayDashError(f"{self._called(key)} is missing.")
        return self._table.get(key, default)

    def _typed(self, key: str, default: Any, kind: type, wanted: str) -> Any:
        self.taken[key] = value = self._get(key, default)
        if not isinstance(value, kind):
            raise DelayDashError(f"{self._called(key)} must be {wanted}, not {quote(value)}.")
        return value

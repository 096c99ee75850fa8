"""A model to start from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..charts.numbers import Range
from ..models import Model


@dataclass(frozen=True)
class Preset:
    """A model to start from. `ranges` are slider ranges by path, and `span` is how long to simulate."""

    title: str
    build: Callable[[], Model]
    ranges: Mapping[str, Range] = field(default_factory=dict)
    span: float | None = None

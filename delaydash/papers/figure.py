"""What the papers' figures share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..charts.description import Points
from ..errors import DelayDashError
from ..models import Model
from ..views.preset import Preset

Kind = TypeVar("Kind", bound=Model)


@dataclass(frozen=True)
class Figure:
    """A figure's words, and a preset for each of its panels or cases."""

    headline: str
    hint: str
    presets: Mapping[str, Preset]
    facts: Callable[[Model], Sequence[str]] | None = None
    first: str = ""  # the preset to open with, if not the first


def you_are_here(x: float, y: float) -> Points:
    return Points(x, y, label="you are here", color="ink", size=12)


def require(model: Model, kind: type[Kind]) -> Kind:
    """A link can put any model under any figure, but a paper's formulas fit only its own."""
    if not isinstance(model, kind):
        raise DelayDashError(f"This plot is for the model “{kind.title}”. Choose one of the figure's presets.")
    return model

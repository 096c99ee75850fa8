"""What a paper brings to the page: models at its settings, and its central plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..charts.description import Chart
from ..charts.numbers import Range
from ..models import Model
from .preset import Preset


@dataclass(frozen=True)
class Setting:
    """What a central plot is drawn for. It may be coarse unless `sharp`, which is false during a drag."""

    model: Model
    ranges: Mapping[str, Range]
    sharp: bool = True


@dataclass(frozen=True)
class Paper:
    headline: str
    hint: str  # one sentence on what to try
    citation: str
    presets: Mapping[str, Preset]
    central_title: str
    central: Callable[[Setting], Chart]
    pick: Callable[[Setting, float, float], Mapping[str, Any]]  # the changes that move the marker to a point
    script: Callable[[Setting], str]  # Python that computes the central plot's numbers from `model`
    facts: Callable[[Model], Sequence[str]] = lambda model: ()
    loci_path: str = ""  # the parameter along which roots are traced; by default the kernel's lag
    lagged: str = ""  # the name of the first convolution, if it belongs on the time course

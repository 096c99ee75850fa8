"""Parameters as the axes of a scan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..analysis.attractors.drift import analysed
from ..analysis.support.arguments import is_whole
from ..errors import DelayDashError
from ..models import Model
from .description import Axis
from .kernel import lag_paths
from .labels import scan_label
from .numbers import round_step
from .script import linspace_source

_PICK_STEPS = 400  # about a pixel each


def scannable_paths(model: Model) -> list[str]:
    """The parameters that can move the roots: the first kernel's lag and width, the others, and whole numbers last."""
    fixed = {*model._structural, *model.noise_parameters}
    paths = [path for path in model.parameter_paths() if path not in fixed]
    if model.kernel_names:
        own = [path for path in paths if path.startswith(f"{model.kernel_names[0]}.")]
        paths = list(dict.fromkeys([*lag_paths(model)[:1], *own, *paths]))
    return sorted(paths, key=partial(is_whole, model))


@dataclass(frozen=True)
class Scan:
    """A parameter from `low` to `high`, cut into cells. Their centres avoid the ends, where models degenerate."""

    path: str
    low: float
    high: float
    whole: bool = False

    @classmethod
    def of(cls, model: Model, path: str, low: float, high: float) -> Scan:
        return cls(path, float(low), float(high), is_whole(model, path))

    def values(self, cells: int) -> NDArray[np.float64]:
        return np.linspace(*self._grid(cells))

    def source(self, cells: int) -> str:
        return linspace_source(*self._grid(cells))

    def axis(self, model: Model, besides: str = "") -> Axis:
        margin = 0.5 if self.whole else 0.0
        return Axis(scan_label(model, self.path, besides), self.low - margin, self.high + margin)

    def nearest(self, position: float) -> float:
        """A pointer's position, with only the digits that the zoom resolves."""
        step = 1.0 if self.whole else round_step(self.high - self.low, _PICK_STEPS)
        return float(f"{round(min(max(position, self.low), self.high) / step) * step:.15g}")

    def _grid(self, cells: int) -> tuple[float, float, int]:
        if not self.whole:
            half = (self.high - self.low) / (2 * cells)
            return self.low + half, self.high - half, cells
        first, last = math.ceil(self.low), math.floor(self.high)
        if last < first:
            raise DelayDashError(f"{self.path} takes whole numbers, and none is in view. Reset the zoom.")
        step = math.ceil((last - first + 1) / cells)
        steps = (last - first) // step
        return first, first + steps * step, steps + 1


def analysed_state(model: Model, scan: Scan, state: int) -> int:
    """This state, or the first that the analyses have if they leave this one out along the scan."""
    places = analysed(model._snapshot(), {scan.path: np.linspace(scan.low, scan.high, 3)}).system.places
    return state if state in places else places[0]

"""The range of a parameter that a branch may cover."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...models.snapshot import Snapshot


class Range(NamedTuple):
    path: str
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def inside(self) -> float:
        """A value that is unlikely to be special."""
        return self.low + 0.5381966 * self.width

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


def changes_at(paths: tuple[str, ...], points: Any) -> dict[str, Any]:
    """The values by path at a point of a scan, or at several: the first parameter's plus i times the second's."""
    return dict(zip(paths, (points.real, points.imag), strict=False))


def allowed_part(snapshot: Snapshot, asked: Range) -> Range:
    """The part of a range that the parameter's bounds and the kernel allow."""

    def allowed(first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
        values = np.linspace(first, last, 129)
        return values, snapshot.allows({asked.path: values})

    values, inside = allowed(asked.low, asked.high)
    if np.count_nonzero(inside) < 2:
        raise DelayDashError(
            f"For {asked.path} from {asked.low:g} to {asked.high:g}, the value is out of bounds or the kernel is "
            "impossible."
        )
    ends = []
    for way in (1, -1):
        trials, good = values[::way], inside[::way]
        for _ in range(3):
            if first := int(good.argmax()):
                trials, good = allowed(trials[first - 1], trials[first])
        ends.append(float(trials[good.argmax()]))
    return Range(asked.path, *ends)

"""Measured lags."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..numerics.transforms import INSTANT, TABLE
from ..parameters import POSITIVE, Numbers, Quantity
from ..text import read_bytes
from .base import Kernel, Values, moment
from .lag_file import MAX_BYTES, read_lags
from .realisation import Realisation

MAX_LAGS = 1_000_000

# So many Chebyshev nodes reproduce the transform to rounding while |λ| × half their panel is below the limit.
_COARSE, _FINE = (24, 3.0), (64, 28.0)


class Empirical(Kernel):
    """Each lag s has its own weight, and acts at shift + stretch · s. Without weights, all count equally."""

    kind, title, _names = "empirical", "Measured", ("shift", "stretch")

    shift = Quantity(0.0, symbol="Δ", label="added to every lag", softbounds=(0, 8))
    stretch = Quantity(1.0, symbol="k", label="factor on every lag", softbounds=(0.1, 4), **POSITIVE)
    mean = moment(0)
    variance = moment(1)

    def __init__(self, lags: ArrayLike | None = None, weights: ArrayLike | None = None, **values: Any) -> None:
        if values.keys() & {"file", "path"}:
            raise DelayDashError("An empirical kernel holds its data, not a file's name: write lags = [1.5, 2, …].")
        super().__init__(**values)
        self._lags, self._weights, self._observations = _tally(lags, weights)
        self._mean = float(self._weights @ self._lags)
        self._variance = float(self._weights @ (self._lags - self._mean) ** 2)
        self._table = _levels(self._lags, self._weights)
        self._digest = hashlib.sha256(self._lags.tobytes() + self._weights.tobytes()).digest()

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read observed lags (one column) or lags with weights (two)."""
        return cls.from_bytes(read_bytes(path, MAX_BYTES))

    @classmethod
    def from_bytes(cls, data: bytes | str) -> Self:
        """Like `from_file`, for a file's contents."""
        return cls(*read_lags(data))

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> Self:
        raise DelayDashError("An empirical kernel needs measured lags, not just a mean and a variance.")

    @property
    def lags(self) -> np.ndarray:
        """The distinct lags as measured, ascending."""
        return self._lags.copy()

    @property
    def weights(self) -> np.ndarray:
        """Their weights, which sum to 1."""
        return self._weights.copy()

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "lags": self._lags.tolist(), "weights": self._weights.tolist()}

    def _with(self, values: Values) -> Self:
        twin = type(self)([0.0], **values)
        data = ("_lags", "_weights", "_observations", "_mean", "_variance", "_table", "_digest")
        twin.__dict__.update({name: self.__dict__[name] for name in data})
        return twin

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        return self._moved(self._check(self._values())), self.weights

    def histogram(self) -> tuple[np.ndarray, np.ndarray]:
        """Bin edges and densities, for drawing. Lags on a coarse regular grid get a bin each."""
        lags, weights = self.atoms()
        gap = np.diff(lags).min() if len(lags) > 1 else 0.1 * lags[0] or 0.1
        steps = (lags - lags[0]) / gap
        if steps[-1] <= 60 and np.allclose(steps, np.rint(steps), rtol=0, atol=1e-6):
            edges = lags[0] + gap * (np.arange(round(steps[-1]) + 2) - 0.5)
        else:
            edges = np.linspace(lags[0], lags[-1], 1 + int(np.clip(2 * self._observations ** (1 / 3), 6, 60)))
        return edges, np.histogram(lags, edges, weights=weights, density=True)[0]

    def _moved(self, values: Values) -> np.ndarray:
        return values["shift"] + values["stretch"] * self._lags

    def _identity(self) -> Hashable:
        return self._digest

    def _possible(self, values: Values) -> Numbers:
        return values["shift"] + values["stretch"] * self._lags[0] >= 0

    def _why_impossible(self, values: Values) -> str:
        return f"The shift {values['shift']:g} makes the shortest lag negative ({self._moved(values)[0]:g})."

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        return values["shift"] + values["stretch"] * self._mean, values["stretch"] ** 2 * self._variance

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        stretch = np.sqrt(variance / self._variance) if self._variance else np.where(variance == 0, 1.0, np.nan)
        return {"shift": mean - stretch * self._mean, "stretch": stretch}

    def _row(self, values: Values) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        low, high = self._lags[0], self._lags[-1]
        middle = values["shift"] + values["stretch"] * (low + high) / 2
        return np.where(middle == 0, INSTANT, TABLE), middle, values["stretch"] * (high - low) / 2, 0.0

    def _reach(self, values: Values, tail: float) -> float:
        return float(self._moved(values)[-1])

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        lags, bins = self._moved(values), max(50, int(0.1 / tolerance**0.5))
        if len(lags) <= 4 * bins:
            return Realisation(taps=np.column_stack([lags, self._weights]))
        return Realisation(taps=thin(lags, self._weights, bins))


def thin(lags: np.ndarray, weights: np.ndarray, bins: int) -> np.ndarray:
    """Rows of (lag, weight): two in each bin, with the bin's first three moments. No bin is wide or heavy."""
    position = (lags - lags[0]) / (lags[-1] - lags[0]) + np.cumsum(weights) / weights.sum()
    index = np.unique((position * bins).astype(int), return_inverse=True)[1]
    mass = np.bincount(index, weights)
    mean = np.bincount(index, weights * lags) / mass
    second, third = (np.bincount(index, weights * (lags - mean[index]) ** power) / mass for power in (2, 3))
    lean = np.divide(third, 2 * second, out=np.zeros_like(mass), where=second > 0)
    half = np.sqrt(second + lean * lean)
    upper = 0.5 - 0.5 * np.divide(lean, half, out=np.zeros_like(mass), where=half > 0)
    rows = np.column_stack([mean + lean - half, mass * (1 - upper), mean + lean + half, mass * upper]).reshape(-1, 2)
    rows[:, 0] = np.clip(rows[:, 0], lags[0], lags[-1])
    return rows


def _column(values: ArrayLike, what: str) -> np.ndarray:
    try:
        column = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        column = np.empty(0)
    if column.ndim != 1 or not column.size:
        raise DelayDashError(f"An empirical kernel needs its {what}s as a list of numbers.")
    if column.size > MAX_LAGS:
        raise DelayDashError(f"An empirical kernel takes at most {MAX_LAGS:,} lags, not {column.size:,}.")
    if (bad := np.flatnonzero(~((column >= 0) & (column < 1e100)))).size:
        raise DelayDashError(f"The {what} {column[bad[0]]:g} (entry {bad[0] + 1}) is negative or not finite.")
    return column


def _tally(lags: ArrayLike | None, weights: ArrayLike | None) -> tuple[np.ndarray, np.ndarray, int]:
    observed = _column([] if lags is None else lags, "lag")
    counts = np.ones(len(observed)) if weights is None else _column(weights, "weight")
    if len(counts) != len(observed):
        raise DelayDashError(f"There are {len(observed)} lags but {len(counts)} weights.")
    if not counts.any():
        raise DelayDashError("All weights are zero.")
    distinct, index = np.unique(observed[counts > 0], return_inverse=True)
    summed = np.bincount(index, counts[counts > 0])
    return distinct, summed / summed.sum(), len(observed)


def _levels(lags: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The table of numerics.transforms. With it, a transform costs in proportion to |λ|, not to the sample's size."""
    rows = np.column_stack([(2 * lags - lags[0] - lags[-1]) / (lags[-1] - lags[0] or 1), weights])
    blocks: list[Any] = [[np.inf, len(rows)], rows]
    panels = [2**k for k in range(10, -1, -1) if 2**k * _FINE[0] < len(rows)]
    for count, (nodes, limit) in [*((count, _FINE) for count in panels), (1, _COARSE)]:
        fewer = _equivalent(rows, count, nodes)
        if len(fewer) < len(rows):
            rows = fewer
            blocks = [[limit * count, len(rows)], rows, *blocks]
    return np.vstack(blocks)


def _equivalent(rows: np.ndarray, panels: int, nodes: int) -> np.ndarray:
    """Replace the rows of each crowded panel of [-1, 1] by Chebyshev nodes with the same moments."""
    position = (rows[:, 0] + 1) * panels / 2
    panel = np.minimum(position.astype(int), panels - 1)
    crowded = np.bincount(panel, minlength=panels) > nodes
    inside = crowded[panel]
    x, index, weights = 2 * (position - panel)[inside] - 1, panel[inside], rows[inside, 1]
    moments, previous, current = [], x, np.ones_like(x)
    for _ in range(nodes):
        moments.append(np.bincount(index, weights * current, panels)[crowded])
        previous, current = current, 2 * x * current - previous
    points = chebyshev.chebpts1(nodes)
    shares = (2 * chebyshev.chebval(points, np.array(moments)) - moments[0][:, None]) / nodes
    places = (2 * np.flatnonzero(crowded)[:, None] + 1 + points) / panels - 1
    return np.vstack([rows[~inside], np.column_stack([places.ravel(), shares.ravel()])])

"""Measured lags."""

from __future__ import annotations

import datetime
import hashlib
import os
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..numerics.transforms import INSTANT, TABLE
from ..parameters import POSITIVE, Numbers, Quantity
from ..text import read_bytes
from .base import Kernel, Values, moment
from .condensing import gauss_taps, transform_table
from .lag_file import MAX_BYTES, MAX_LAGS, LagReading, read_lags
from .realisation import Realisation, surviving

_CHEAP_TAPS = 999  # a run costs the square of their number, and this many take about a tenth of a second


class Empirical(Kernel):
    """Each lag s has its own weight, and acts at shift + stretch · s. Without weights, all count equally.

    Parameters
    ----------
    lags
        Numbers, or time differences of pandas, NumPy or `datetime`, which are taken in days.
    weights
        One for each lag, on any scale.
    shift, stretch : float
        By default 0 and 1, which leave the lags as measured.

    Attributes
    ----------
    reading
        What `from_file` or `from_bytes` read, which prints as a sentence. None for lags that were given directly.
    """

    kind, title, _names = "empirical", "Measured", ("shift", "stretch")

    shift = Quantity(0.0, symbol="Δ", label="added to every lag", softbounds=(0, 8))
    stretch = Quantity(1.0, symbol="k", label="factor on every lag", softbounds=(0.1, 4), **POSITIVE)
    mean = moment(0)
    variance = moment(1)
    reading: LagReading | None = None

    def __init__(self, lags: ArrayLike | None = None, weights: ArrayLike | None = None, **values: Any) -> None:
        if values.keys() & {"file", "path"}:
            raise DelayDashError("An empirical kernel holds its data, not a file's name: write lags = [1.5, 2, …].")
        super().__init__(**values)
        self._lags, self._weights, self._observations = _tally(lags, weights)
        self._mean = float(self._weights @ self._lags)
        self._variance = float(self._weights @ (self._lags - self._mean) ** 2)
        self._table = transform_table(self._lags, self._weights)
        self._digest = hashlib.sha256(self._lags.tobytes() + self._weights.tobytes()).digest()

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        column: str | None = None,
        weights: str | None = None,
        start: str | None = None,
        end: str | None = None,
    ) -> Self:
        """Read observed lags from a text table or an xlsx workbook.

        Parameters
        ----------
        path
            The file. Its header settles the columns that are not named here, or else the error lists them.
        column
            The name of the column of lags. Columns without a name go by their number, from "1".
        weights
            The name of the column of counts or weights; "" for none, whatever the header says.
        start, end
            In place of `column`, two columns of dates or times. Each lag is their difference, for dates in days.

        Returns
        -------
        Empirical
            Its `reading` says what was read. Rows left out for a missing value also raise a `DelayDashWarning`.
        """
        return cls.from_bytes(read_bytes(path, MAX_BYTES), column, weights, start, end)

    @classmethod
    def from_bytes(
        cls,
        data: bytes | str,
        column: str | None = None,
        weights: str | None = None,
        start: str | None = None,
        end: str | None = None,
    ) -> Self:
        """Like `from_file`, for a file's contents."""
        lags, counts, reading = read_lags(data, column, weights, start, end)
        kernel = cls(lags, counts)
        kernel.reading = reading
        return kernel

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
        twin.__dict__.update({name: self.__dict__[name] for name in data}, reading=self.reading)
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

    def _made_possible(self, values: Values) -> Values:
        return {**values, "shift": max(values["shift"], -values["stretch"] * float(self._lags[0]))}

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
        return self._taps(values, self._weights, tolerance)

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        return self._taps(values, surviving(self._moved(values), self._weights, mortality), tolerance)

    def _taps(self, values: Values, weights: np.ndarray, tolerance: float) -> Realisation:
        lags = self._moved(values)
        # The error falls with the square of the taps. The integrator steps onto the kinks of up to 0.1/√rtol of them,
        # with rtol = 10 × tolerance; more taps would make it slower and no more accurate.
        most = max(int(0.1 / (10 * tolerance) ** 0.5), min(_CHEAP_TAPS, max(200, int(0.4 / tolerance**0.5))))
        if len(lags) <= most:
            return Realisation(taps=np.column_stack([lags, weights]))
        taps = gauss_taps(self._lags, weights, most)
        taps[:, 0] = values["shift"] + values["stretch"] * taps[:, 0]
        return Realisation(taps=taps)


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


def _in_days(values: ArrayLike) -> Any:
    """Time differences as numbers of days. As floats they would be counts of whatever tick they are stored in."""
    array = np.asarray(values)
    if array.dtype.kind == "O" and any(isinstance(each, datetime.timedelta | np.timedelta64) for each in array.flat):
        return [each / np.timedelta64(86_400_000_000, "us") for each in array]
    if array.dtype.kind == "M":
        raise TypeError("dates are not lags")
    return array / np.timedelta64(1, "D") if array.dtype.kind == "m" else array


def _column(values: ArrayLike, what: str) -> np.ndarray:
    try:
        column = np.array(_in_days(values), float)
    except (TypeError, ValueError, OverflowError):
        column = np.empty(0)
    if column.ndim != 1 or not column.size:
        raise DelayDashError(f"An empirical kernel needs its {what}s as a list of numbers or of time differences.")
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

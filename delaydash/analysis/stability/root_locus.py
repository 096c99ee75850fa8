"""Roots and return time along a parameter."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...numerics.branches import label_branches
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result, unique_columns
from .parameter_scan import ParameterScan, return_time

MAX_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class RootLoci(Result):
    path: str
    values: np.ndarray
    roots: np.ndarray  # [value, branch]; NaN where that branch is not among the rightmost

    def __repr__(self) -> str:
        growing = np.count_nonzero((self.roots.real > 0).any(axis=1))
        return f"<RootLoci: a root grows at {growing} of {len(self.values)} values of {self.path}>"

    def _columns(self) -> dict[str, Any]:
        row, branch = np.nonzero(~np.isnan(self.roots))
        z = self.roots[row, branch]
        return unique_columns((self.path, self.values[row]), ("branch", branch), ("real", z.real), ("imag", z.imag))


@dataclass(frozen=True, eq=False)
class ReturnTimes(Result):
    path: str
    values: np.ndarray
    rightmost: np.ndarray  # the deciding root; NaN where there is no equilibrium or no valid kernel
    _family: ParameterScan = field(repr=False)

    def __repr__(self) -> str:
        times = np.nan_to_num(self.return_time, nan=np.inf, posinf=np.inf)
        least = (
            f"least {times.min():.4g} at {self.values[times.argmin()]:.4g}" if times.min() < np.inf else "never stable"
        )
        return f"<ReturnTimes: {least}; {len(self.values)} values of {self.path}>"

    @property
    def return_time(self) -> np.ndarray:
        """Infinite where the equilibrium is not stable."""
        return return_time(self.rightmost)

    @property
    def oscillatory(self) -> np.ndarray:
        return self.rightmost.imag > 0

    @lazy
    def switches(self) -> tuple[float, ...]:
        """The values between neighbouring `values` at which the deciding root turns from complex to real, or back."""
        known = ~np.isnan(self.rightmost)
        at = np.flatnonzero(known[:-1] & known[1:] & (self.oscillatory[:-1] != self.oscillatory[1:]))
        if not len(at) or self._family.stepped[0]:
            return ()
        low, high, rows = self.values[at], self.values[at + 1], np.arange(len(at))
        for _ in range(7):
            grid = np.linspace(low, high, 17, axis=1)
            rightmost = self._family.at(grid[:, 1:-1].ravel() + 0j).rightmost_everywhere().reshape(len(at), -1)
            before = np.cumprod((rightmost.imag > 0) == self.oscillatory[at, None], axis=1).sum(axis=1)
            low, high = grid[rows, before], grid[rows, before + 1]
        return tuple(((low + high) / 2).tolist())

    def _columns(self) -> dict[str, Any]:
        return unique_columns(
            (self.path, self.values),
            ("return_time", self.return_time),
            ("oscillatory", self.oscillatory),
            ("real", self.rightmost.real),
            ("imag", self.rightmost.imag),
        )


def parameter_values(values: ArrayLike, path: str) -> np.ndarray:
    array = arguments.finite_list(values, f"The values of {path}")
    if len(array) > MAX_VALUES:
        raise DelayDashError(f"{len(array):,} values of {path} are too many; the limit is {MAX_VALUES:,}.")
    return array


def return_times(model: Model, path: str, values: ArrayLike) -> ReturnTimes:
    """The deciding root and the return time along a parameter.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    values : array_like

    Returns
    -------
    ReturnTimes
        With `return_time`, `oscillatory`, `rightmost` and `switches`.
    """
    family, grid = ParameterScan(model, path), parameter_values(values, path)

    def compute() -> ReturnTimes:
        return ReturnTimes(path, grid, family.at(grid + 0j).rightmost_everywhere(), family)

    return CACHE.fetch(("return_times", family.key, grid.tobytes()), compute, family.snapshot.nbytes)


def root_loci(model: Model, path: str, values: ArrayLike, count: int = 6) -> RootLoci:
    """The rightmost roots along a parameter, joined into branches.

    Parameters
    ----------
    model : Model
    path : str
        The parameter, such as ``"beta"`` or ``"kernel.mean"``.
    values : array_like
    count : int
        How many roots at each value.

    Returns
    -------
    RootLoci
        With ``roots[value, branch]``.
    """
    family, grid = ParameterScan(model, path), parameter_values(values, path)
    count = arguments.whole(count, "count", 1, min(200, int((1e7 / len(grid)) ** 0.5)))

    def compute() -> RootLoci:
        sample = family.at(grid + 0j)
        roots = np.full((len(grid), count), complex(np.nan, np.nan))
        roots[sample.valid] = sample.leading(np.flatnonzero(sample.valid), count)
        return RootLoci(path, grid, _branches(roots))

    return CACHE.fetch(("root_loci", family.key, grid.tobytes(), count), compute, family.snapshot.nbytes)


def _branches(roots: np.ndarray) -> np.ndarray:
    """From [value, rank] to [value, branch]."""
    labels = label_branches(roots)
    rows, ranks = (labels >= 0).nonzero()
    branches = np.full((len(roots), labels.max() + 1), complex(np.nan, np.nan))
    branches[rows, labels[rows, ranks]] = roots[rows, ranks]
    return branches

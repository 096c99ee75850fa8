"""Roots and return time along a parameter."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...lazy import lazy
from ...numerics.branches import label_branches
from ..support.result import Result, unique_columns
from .base import Scan, return_time


@dataclass(frozen=True, eq=False)
class RootLoci(Result):
    path: str
    values: np.ndarray
    roots: np.ndarray  # [value, branch]; NaN where that branch is not among the rightmost

    def __repr__(self) -> str:
        growing = np.count_nonzero((self.roots.real > 0).any(axis=1))
        return f"<RootLoci: a root grows at {growing} of {len(self.values)} values of {self._along(self.path)}>"

    def _columns(self) -> dict[str, Any]:
        row, branch = np.nonzero(~np.isnan(self.roots))
        z = self.roots[row, branch]
        return unique_columns((self.path, self.values[row]), ("branch", branch), ("real", z.real), ("imag", z.imag))


@dataclass(frozen=True, eq=False)
class ReturnTimes(Result):
    path: str
    values: np.ndarray
    rightmost: np.ndarray  # the deciding root; NaN where there is no equilibrium or no valid kernel
    _scan: Scan = field(repr=False)

    def __repr__(self) -> str:
        times = np.nan_to_num(self.return_time, nan=np.inf, posinf=np.inf)
        least = (
            f"least {times.min():.4g} at {self.values[times.argmin()]:.4g}" if times.min() < np.inf else "never stable"
        )
        return f"<ReturnTimes: {least}; {len(self.values)} values of {self._along(self.path)}>"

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
        if not len(at) or self._scan.stepped[0]:
            return ()
        low, high, rows = self.values[at], self.values[at + 1], np.arange(len(at))
        for _ in range(7):
            grid = np.linspace(low, high, 17, axis=1)
            rightmost = self._scan.deciding_roots(grid[:, 1:-1].ravel() + 0j).reshape(len(at), -1)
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


def find_return_times(scan: Scan, values: np.ndarray) -> ReturnTimes:
    return ReturnTimes(scan.paths[0], values, scan.deciding_roots(values + 0j), scan)


def find_root_loci(scan: Scan, values: np.ndarray, count: int) -> RootLoci:
    return RootLoci(scan.paths[0], values, _branches(scan.leading_roots(values + 0j, count)))


def _branches(roots: np.ndarray) -> np.ndarray:
    """The roots[value, rank] as [value, branch], each joined to the nearest at the next value."""
    labels = label_branches(roots)
    rows, ranks = (labels >= 0).nonzero()
    branches = np.full((len(roots), labels.max() + 1), complex(np.nan, np.nan))
    branches[rows, labels[rows, ranks]] = roots[rows, ranks]
    return branches

"""The stability of a periodically forced model, in the form that `spectrum` gives for an equilibrium."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...lazy import lazy
from ...models.snapshot import Snapshot
from ..continuation.cycle_branch import kind_of
from ..periodic import response
from ..periodic.cycle import ACCURACY, SETTLED, Cycle, cycle_of
from ..periodic.residual import NoCycle
from ..simulation.forcing import forcing_period
from ..stability.spectrum import Evidence, Spectrum, short
from ..stability.verdict import Outlook
from ..support.blas import quietly

_ON_THE_CIRCLE = 1e-9
_MANNERS = {"doubling": "by period doubling", "torus": "with a second frequency", "branch": "without a new frequency"}


@dataclass(frozen=True, eq=False, repr=False)
class ForcedSpectrum(Spectrum):
    """About the solution that has the forcing's period, which is `cycle`.

    The `roots` are its Floquet exponents, log(multiplier) / period. `equilibrium` is its mean, and `unstable` counts
    the `multipliers` outside the unit circle.
    """

    cycle: Cycle = field(kw_only=True)

    @property
    def multipliers(self) -> np.ndarray:
        return self.cycle.multipliers

    @property
    def period(self) -> float:
        return self.cycle.period

    def __repr__(self) -> str:
        return f"<Spectrum: {self.verdict}>"

    @lazy
    def evidence(self) -> Evidence:
        """The residual is the cycle's `error`."""
        count = len(self.multipliers)
        return Evidence(count, count, self.cycle.error, self.cycle.error <= 3 * SETTLED)

    @lazy
    def _outlook(self) -> Outlook:
        with contextlib.suppress(NoCycle), quietly():
            found = response.attracting(self._snapshot, self.period, patient=False) if self.stable else None
            if found and (period := found.solution.orbit.period) > 1.5 * self.period:
                return Outlook(f"the history goes to a cycle of period {short(period)}")
        return Outlook()

    def _of_roots(self) -> str:
        size = f"{math.exp(min(self.rightmost.real * self.period, 700)):.4g}"
        remark = f"; the largest multiplier over the forcing's period of {self.period:.4g} has modulus {size}"
        if self.unstable:
            count = f"{self.unstable} multiplier{'s' * (self.unstable > 1)} outside the unit circle"
            return f"unstable, departs {_MANNERS[kind_of(self.multipliers[0])]}, {count}{remark}"
        if self.marginal:
            return f"marginal: a multiplier lies on the unit circle, so it is neither stable nor unstable{remark}"
        resting = (self.cycle.high - self.cycle.low <= 1e-9 * np.abs(self.cycle.high)).all()
        goal = "the equilibrium" if resting else "a periodic response"
        return f"stable, returns to {goal}, return time {short(self.return_time)}{remark}"

    def _columns(self) -> dict[str, Any]:
        upper = self.multipliers[self.multipliers.imag >= 0][: len(self.roots)]
        return super()._columns() | {"multiplier_real": upper.real, "multiplier_imag": upper.imag}


def exponents(multipliers: np.ndarray, period: float | np.ndarray, precision: float = _ON_THE_CIRCLE) -> np.ndarray:
    """With Im ≥ 0, and a real part of exactly 0 for a multiplier on the unit circle."""
    growth = np.log(np.maximum(np.abs(multipliers), 1e-300))
    return (np.where(np.abs(growth) <= precision, 0.0, growth) + 1j * np.abs(np.angle(multipliers))) / period


def forced_spectrum(snapshot: Snapshot, count: int, period: float | None) -> ForcedSpectrum:
    found = cycle_of(snapshot, forcing_period(snapshot.system, snapshot.vector(), period))
    every = exponents(found.multipliers, found.period, max(_ON_THE_CIRCLE, min(found.error, ACCURACY)))
    roots, mean = every[found.multipliers.imag >= 0], found.y[:-1].mean(axis=0)
    unstable, rightmost = int(np.count_nonzero(every.real > 0)), complex(roots[0] if len(roots) else -math.inf)
    nothing: Any = None  # there is no characteristic equation
    return ForcedSpectrum(roots[:count], unstable, 0, rightmost, False, mean, nothing, nothing, snapshot, cycle=found)

"""The stability of a periodically forced model, in the form that `spectrum` gives for an equilibrium."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DelayDashError
from ...lazy import lazy
from ...models.snapshot import Snapshot
from ...wording import three_digits
from ..attractors.cycle import cycle_of
from ..linear.root_search import Box
from ..periodic.cycle import LARGEST_ERROR, Cycle
from ..periodic.floquet import WIDEST_RANGE, doubt_underflow
from ..periodic.unit_circle import kind_of
from ..simulation.forcing import forcing_period
from ..stability.base import Evidence, Spectrum
from ..stability.verdict import Outlook, forced_outlook

_MANNERS = {"doubling": "by period doubling", "torus": "with a second frequency", "branch": "without a new frequency"}


@dataclass(frozen=True, eq=False, repr=False)
class ForcedSpectrum(Spectrum):
    """The stability of `cycle`, the solution that has the forcing's period, from its Floquet multipliers."""

    cycle: Cycle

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
        return Evidence(count, count, self.cycle.error, self.cycle.error <= LARGEST_ERROR)

    def _outlook(self, patient: bool = True) -> Outlook:
        return forced_outlook(self._snapshot, self.period, patient) if self.stable else Outlook()

    def _of_roots(self) -> list[str]:
        size = f"{math.exp(min(self.rightmost.real * self.period, 700)):.4g}"
        remark = f"the largest multiplier over the forcing's period of {self.period:.4g} has modulus {size}"
        if self.unstable:
            bound = "at least " * bool(abs(self.multipliers[0]) > WIDEST_RANGE)
            count = f"{bound}{self.unstable} multiplier{'s' * (self.unstable > 1)} outside the unit circle"
            return [f"unstable, departs {_MANNERS[kind_of(self.multipliers[0])]}, {count}", remark]
        if self.marginal:
            return ["marginal: a multiplier lies on the unit circle, so it is neither stable nor unstable", remark]
        goal = "the equilibrium" if self.cycle._is_constant else "a periodic response"
        return [f"stable, returns to {goal}, return time {three_digits(self.return_time)}", remark]

    def _columns(self) -> dict[str, Any]:
        upper = self.multipliers[self.multipliers.imag >= 0][: len(self.roots)]
        return super()._columns() | {"multiplier_real": upper.real, "multiplier_imag": upper.imag}


def forced_spectrum(snapshot: Snapshot, count: int, box: Box | None, period: float | None) -> ForcedSpectrum:
    """The spectrum of the solution with the forcing's period, or with the given one."""
    if box:
        raise DelayDashError("A forced model has multipliers in place of characteristic roots. Leave out the box.")
    found = cycle_of(snapshot, forcing_period(snapshot.system, snapshot.vector(), period))
    doubt_underflow(found.multipliers)
    roots = found._exponents[found.multipliers.imag >= 0]
    return ForcedSpectrum(
        roots=roots[:count],
        unstable=found._unstable,
        neutral=0,
        rightmost=complex(roots[0] if len(roots) else -math.inf),
        tail_limited=False,
        equilibrium=found.y[:-1].mean(axis=0),
        _snapshot=snapshot,
        cycle=found,
    )

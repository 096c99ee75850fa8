"""The stability of an equilibrium, by its characteristic roots."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...lazy import lazy
from ...models.snapshot import Snapshot
from ...wording import three_digits
from ..attractors.equilibrium import equilibrium_in_use
from ..linear.root_search import Box, Roots, find_roots, largest_residual
from ..linear.tails import tail_remark
from .base import Evidence, Spectrum
from .verdict import Outlook, outlook

LARGEST_RESIDUAL = 1e-8  # Newton's method leaves 1e-14 of a simple root, and the square root of that of a double one


@dataclass(frozen=True, eq=False, repr=False)
class RootSpectrum(Spectrum):
    _found: Roots = field(repr=False)

    def __repr__(self) -> str:
        return f"<Spectrum: {self.verdict}; {len(self.roots)} roots, the deciding one {self.rightmost:.4g}>"

    @lazy
    def evidence(self) -> Evidence:
        found = self._found
        residual = largest_residual(found.linear, self.roots)
        ok = found.counted == found.found and found.confirmed and residual <= LARGEST_RESIDUAL
        return Evidence(found.counted, found.found, residual, ok)

    def _outlook(self, patient: bool = True) -> Outlook:
        state = np.take(self.equilibrium, self._snapshot.system.places)
        return outlook(self._snapshot, state, self.stable, self.unstable > 0, patient)

    def _of_roots(self) -> list[str]:
        if self.unstable:
            period = f"oscillates away with period {three_digits(2 * math.pi / (self.rightmost.imag or 1))}"
            count = f"{self.unstable} root{'s' * (self.unstable > 1)} with Re λ > 0"
            return [f"unstable, {period if self.oscillatory else 'departs without oscillations'}, {count}"]
        if self.marginal:
            return ["marginal: a root lies on the imaginary axis, so it is neither stable nor unstable"]
        if math.isinf(self.rightmost.real):
            return ["neutral: every nearby state is an equilibrium too"]
        manner = f"{'settles' if self.neutral else 'returns'} {'with' if self.oscillatory else 'without'} oscillations"
        text = (
            f"stable, {manner}, return time {three_digits(self.return_time)}"
            + ", set by the kernel's tail" * self.tail_limited
        )
        continuum = "the root 0 is neutral, as the equilibrium is one of a continuum" if self.neutral else ""
        return [part for part in (text, tail_remark(self._found.linear), continuum) if part]


def root_spectrum(snapshot: Snapshot, count: int, box: Box | None) -> RootSpectrum:
    """The spectrum of the equilibrium in use."""
    equilibrium = equilibrium_in_use(snapshot)
    found = find_roots(snapshot, equilibrium, count, box)
    return RootSpectrum(
        roots=found.values,
        unstable=found.unstable,
        neutral=found.neutral,
        rightmost=found.rightmost,
        tail_limited=bool(found.tail_limited),
        equilibrium=snapshot.system.widened(equilibrium.states[0]),
        _snapshot=snapshot,
        _found=found,
    )

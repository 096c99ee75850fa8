"""Stability in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import delaydash as dd

from ..models import Model
from .description import Verdict
from .numbers import readable


def verdict(model: Model, more_facts: Callable[[Model], Sequence[str]] | None = None) -> Verdict:
    spectrum = dd.spectrum(model)
    evidence = spectrum.evidence
    facts = more_facts(model) if more_facts else ()
    if not spectrum.neutral and len(model.states) <= 4:
        facts = [f"equilibrium ({', '.join(map(readable, spectrum.equilibrium))})", *facts]
    text, *remarks = spectrum.verdict.split("; ")
    return Verdict(
        text,
        "stable" if spectrum.stable else "unstable" if spectrum.unstable else "neutral",
        [*remarks, *facts],
        evidence=(
            f"A contour integral around the searched region counts {evidence.counted} roots, and {evidence.found} "
            f"were found. The largest residual of the characteristic equation is {evidence.residual:.1e}."
        ),
        warning="" if evidence.ok else "The check of the roots failed, so this verdict may be wrong. See the evidence.",
    )

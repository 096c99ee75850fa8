"""“Copy as Python” for the cards that every model has."""

from __future__ import annotations

from ..analysis.dispatch import equilibrium_spectrum
from ..charts.course import EVEN_TIMES, RTOL, most_points
from ..charts.numbers import Range
from ..charts.roots import LOCUS_BRANCHES, locus_values
from ..charts.script import linspace_source
from ..models import Model


def linked_source(model: Model, span: float, path: str, limits: Range | None) -> str:
    """Python that computes these cards' numbers from `model`."""
    spectrum = equilibrium_spectrum(model)
    lines = [
        f"run = dd.simulate(model, t={linspace_source(0, span, EVEN_TIMES)}, rtol={RTOL}, refine={most_points(model)})",
        "print(run.to_frame())",
    ]
    if spectrum:
        lines += ["spectrum = dd.spectrum(model)", "print(spectrum.verdict)", "print(spectrum.roots)"]
        if path and limits:
            values = locus_values(model, path, limits)
            source = linspace_source(*limits, len(values)) if len(values) > 20 else repr(values.tolist())
            lines.append(f"loci = dd.root_loci(model, {path!r}, {source}, count={LOCUS_BRANCHES})")
    return "\n".join(lines) + "\n"

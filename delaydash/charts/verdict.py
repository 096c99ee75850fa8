"""Stability in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

import delaydash as dd

from ..analysis.equilibria import history_notices
from ..analysis.outlook import Outlook
from ..analysis.regions import sign_name
from ..doubts import doubt
from ..models import Model
from ..models.file import FileModel
from .description import Verdict
from .numbers import readable

_MOST_LISTED = 4  # states whose values stand beside the verdict


def verdict(model: Model, more_facts: Callable[[Model], Sequence[str]] | None = None, quick: bool = False) -> Verdict:
    """If `quick`, a paper's model is not simulated to see where its history goes."""
    own = isinstance(model, FileModel)
    if own:
        doubt(*history_notices(model._snapshot()))
    spectrum = dd.spectrum(model)
    outlook = Outlook() if quick and not own else spectrum._outlook
    text, *remarks = spectrum._in_words(outlook.contradiction).split("; ")
    evidence, state = spectrum.evidence, spectrum.equilibrium
    facts = [outlook.sequel] if outlook.sequel else []
    if own and len(state) <= _MOST_LISTED:
        facts.append(
            "equilibrium " + ", ".join(f"{s} = {readable(x)}" for s, x in zip(model.states, state, strict=True))
        )
    elif own and not state.all():
        facts.append(f"equilibrium with {sign_name(model.states, np.where(state == 0, 0, np.nan))}")
    elif not spectrum.neutral and len(state) <= _MOST_LISTED:
        facts.append(f"equilibrium ({', '.join(map(readable, state))})")
    calm = spectrum.stable and not outlook.contradiction
    return Verdict(
        text,
        "stable" if calm else "unstable" if spectrum.unstable else "neutral",
        [*remarks, *facts, *(more_facts(model) if more_facts else ())],
        evidence=(
            f"A contour integral around the searched region counts {evidence.counted} roots, and {evidence.found} "
            f"were found. The largest residual of the characteristic equation is {evidence.residual:.1e}."
        ),
        warning="" if evidence.ok else "The check of the roots failed, so this verdict may be wrong. See the evidence.",
    )

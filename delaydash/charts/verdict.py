"""Stability in words."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

import delaydash as dd

from ..analysis.attractors.drift import without_drift
from ..analysis.attractors.equilibrium import history_notices
from ..analysis.attractors.long_run import long_run
from ..analysis.equilibria.labels import sign_name
from ..analysis.forced.spectrum import ForcedSpectrum
from ..analysis.stability.verdict import Outlook
from ..analysis.support.budget import budget, check
from ..doubts import doubt
from ..errors import DelayDashError, OutOfTime
from ..models import Model
from ..models.files.load import FileModel
from .description import Verdict
from .numbers import readable

_MOST_LISTED = 4  # states whose values stand beside the verdict
_FAILED = "The check of the {} failed, so this verdict may be wrong. See the evidence."
_PATIENCE = 5.0  # seconds that the verdict waits for its sequel


def verdict(model: Model, more_facts: Callable[[Model], Sequence[str]] | None = None, quick: bool = False) -> Verdict:
    """If `quick`, nothing is simulated that the choice of the equilibrium does not need."""
    own = isinstance(model, FileModel)
    if own:
        doubt(*history_notices(model._snapshot()))
    spectrum = dd.spectrum(model)
    outlook = Outlook() if quick and not own else spectrum._outlook(patient=not quick)
    text, *remarks = spectrum._in_words(outlook)
    analysed = spectrum._snapshot.system
    evidence, state, states = spectrum.evidence, spectrum.equilibrium.take(analysed.places), analysed.states
    leaves = spectrum.unstable or outlook.contradiction
    facts = []
    checks = (
        f"A contour integral around the searched region counts {evidence.counted} roots, and {evidence.found} "
        f"were found. The largest residual of the characteristic equation is {evidence.residual:.1e}."
    )
    if forced := isinstance(spectrum, ForcedSpectrum):
        checks = f"The solution and its leading multipliers changed by {evidence.residual:.1e} on a mesh twice as fine."
    elif own and len(state) <= _MOST_LISTED:
        facts.append("equilibrium " + ", ".join(f"{s} = {readable(x)}" for s, x in zip(states, state, strict=True)))
    elif own and not state.all():
        facts.append(f"equilibrium with {sign_name(states, np.where(state == 0, 0, np.nan))}")
    elif not spectrum.neutral and len(state) <= _MOST_LISTED:
        facts.append(f"equilibrium ({', '.join(map(readable, state))})")
    calm = spectrum.stable and not outlook.contradiction
    return Verdict(
        text,
        "stable" if calm else "unstable" if spectrum.unstable else "neutral",
        [*facts, *remarks, *(more_facts(model) if more_facts else ())],
        evidence=checks,
        warning="" if evidence.ok else _FAILED.format("multipliers" if forced else "roots"),
        sequel=_sequel(model, outlook) if leaves and not quick else "",
    )


def _sequel(model: Model, outlook: Outlook) -> str:
    """What the history does instead of returning, unless the verdict has said it."""
    try:
        with budget(_PATIENCE):
            found = long_run(without_drift(model._snapshot()))
    except OutOfTime:
        check()  # the page's own limit may be the one that was reached
        return "what follows takes too long to tell here"
    except DelayDashError:
        return ""  # the history is undefined, as the time course says
    return outlook.sequel(found)

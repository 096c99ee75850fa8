"""Load or compile the whole core before the first visitor needs it."""

from __future__ import annotations

import sys
import time

import numpy as np

from ..models import PredatorPrey
from ..numerics import batch, integrate, roots, scan, steady, stochastic, transforms
from ..numerics.jit import cache_folder, is_cached
from .crossings import crossings
from .ensemble import ensemble
from .loci import return_times, root_loci
from .simulate import simulate
from .spectrum import spectrum

ENTRY_POINTS = (
    batch.evaluate,
    integrate.march,
    roots.find,
    roots.leading,
    roots.rightmost,
    scan.assess,
    scan.survey,
    scan.track,
    steady.linearise,
    stochastic.advance,
    transforms.transform_many,
)


def warm_up() -> None:
    """Call every compiled function once. Says so on the terminal if that means compiling."""
    cold, began = not all(map(is_cached, ENTRY_POINTS)), time.monotonic()
    if cold:
        notice = f"delaydash: compiling the solver, which takes a minute or two. Later starts reuse {cache_folder()}."
        print(notice, file=sys.stderr, flush=True)
    model, values = PredatorPrey(), np.array([0.1, 0.2])
    simulate(model, values)
    _ = spectrum(model).evidence
    root_loci(model, "kernel.mean", values)
    return_times(model, "kernel.mean", values)
    crossings(model, "kernel.mean", 0.1, 1)
    ensemble(model, values, paths=1)
    if cold:
        print(f"delaydash: compiled in {time.monotonic() - began:.0f} s.", file=sys.stderr, flush=True)

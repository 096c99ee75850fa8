"""Load or compile the whole core before the first visitor needs it."""

from __future__ import annotations

import gc
import subprocess
import sys
import time
from pathlib import Path

from ..models import Chemostat, PredatorPrey
from ..numerics import batch, branches, integrate, roots, scan, steady, stochastic, switches, transforms
from ..numerics.jit import cache_folder, can_write, is_cached
from .simulation.initial_data import initial_data
from .simulation.simulate import simulate
from .stability.crossings import crossings
from .stability.root_locus import return_times, root_loci
from .stability.spectrum import spectrum
from .stochastic.ensemble import ensemble
from .support.threads import cores

_VALUES = (0.1, 0.2)

ENTRY_POINTS = (
    batch.evaluate,
    branches.label_branches,
    integrate.march,
    roots.find,
    roots.leading,
    roots.rightmost,
    scan.assess,
    scan.survey,
    scan.track,
    steady.linearise,
    stochastic.advance,
    switches.mesh,
    transforms.transform_many,
)


def warm_up() -> None:
    """Call every compiled function once. Says so on the terminal if that means compiling."""
    cold, began = not all(map(is_cached, ENTRY_POINTS)), time.monotonic()
    if cold:
        notice = f"delaydash: compiling the solver, which takes about a minute. Later starts reuse {cache_folder()}."
        print(notice, file=sys.stderr, flush=True)
    if cold and cores() > 1 and can_write(cache_folder()):
        # Numba compiles on one thread, so a second process takes half, and hands it over through the cache.
        home = str(Path(__file__).parents[2])
        script = f"import sys; sys.path.insert(0, {home!r}); from {__name__} import _run_solvers; _run_solvers()"
        with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.DEVNULL):
            _find_roots()
    _find_roots()
    _run_solvers()
    if cold:
        gc.collect()  # the compiler leaves much behind
        print(f"delaydash: compiled in {time.monotonic() - began:.0f} s.", file=sys.stderr, flush=True)


def _run_solvers() -> None:
    simulate(Chemostat(), _VALUES)  # its history is a formula, which needs `evaluate` too
    chemostat = initial_data(Chemostat()._snapshot(), None, None)
    program = chemostat.snapshot.system.history_program
    switches.mesh(program, chemostat.vector, switches.allocate(program), -1.0, 0.0, 1)
    ensemble(PredatorPrey(), _VALUES, paths=1)


def _find_roots() -> None:
    model = PredatorPrey()
    _ = spectrum(model).evidence
    root_loci(model, "kernel.mean", _VALUES)
    return_times(model, "kernel.mean", _VALUES)
    crossings(model, "kernel.mean", 0.1, 1)

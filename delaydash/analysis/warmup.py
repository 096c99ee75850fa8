"""Load or compile the whole core before the first visitor needs it."""

from __future__ import annotations

import gc
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ..models import Chemostat, PredatorPrey
from ..models.equilibria.steady import require
from ..numerics import batch, branches, integrate, root_scan, roots, steady, stochastic, switches, transforms
from ..numerics.jit import BEFORE_COMPILING, cache_folder, can_write, is_cached
from .dispatch import crossings, return_times, root_loci, spectrum
from .linear.linearisation import Linearisation
from .linear.rightmost import rightmost
from .simulation.initial_data import initial_data
from .simulation.simulate import simulate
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
    root_scan.assess,
    root_scan.survey,
    root_scan.track,
    steady.linearise,
    stochastic.advance,
    switches.mesh,
    transforms.transform_many,
)


def warm_up() -> None:
    """Call every compiled function once, which loads or compiles it."""
    for part in _PARTS.values():
        part()


def compile_at_first_need() -> None:
    """Arrange that the first function which is missing from the cache has the whole core compiled."""
    BEFORE_COMPILING[:] = [_compile_everything]


def _compile_everything() -> None:
    """Say so, and fill the cache from other processes: numba compiles on one thread, and would swallow a Ctrl-C."""
    if all(map(is_cached, ENTRY_POINTS)):
        return
    began, folder = time.monotonic(), cache_folder()
    if not (can_write(folder) and sys.executable):
        _say(f"compiling the solver, which takes about a minute at every start, since {folder} cannot be written.")
        return
    _say(f"compiling the solver, which takes up to a minute. Later starts reuse {folder}.")
    shares = [[name] for name in _PARTS] if cores() > 1 else [list(_PARTS)]
    home = str(Path(__file__).parents[2])
    script = f"import sys; sys.path.insert(0, {home!r}); import {__name__} as w; w._compile(*sys.argv[1:])"
    workers = [subprocess.Popen([sys.executable, "-c", script, *names], stdin=subprocess.DEVNULL) for names in shares]
    try:
        for worker in workers:
            worker.wait()
    finally:
        for worker in workers:
            worker.kill()
    if not any(worker.returncode for worker in workers):  # otherwise this process compiles what is missing
        _say(f"compiled in {time.monotonic() - began:.0f} s.")


def _say(message: str) -> None:
    print(f"delaydash: {message}", file=sys.stderr, flush=True)


def _compile(*names: str) -> None:
    """The work of one such process."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    BEFORE_COMPILING.clear()
    gc.disable()  # the compiler's garbage goes with the process, and searching it takes a tenth of the time
    for name in names:
        _PARTS[name]()


def _run_solvers() -> None:
    require(PredatorPrey()._snapshot())
    simulate(Chemostat(), _VALUES)  # its history is a formula, which needs `evaluate` too
    chemostat = initial_data(Chemostat()._snapshot())
    program = chemostat.snapshot.system.history_program
    switches.mesh(program, chemostat.vector, switches.allocate(program), -1.0, 0.0, 1)
    ensemble(PredatorPrey(), _VALUES, paths=1)


def _find_roots() -> None:
    model = PredatorPrey()
    # First on made-up matrices. By the time that an equilibrium is needed, the other part has compiled its solver.
    snapshot = model._snapshot()
    made_up = Linearisation(np.array([[-np.eye(2), np.zeros((2, 2))]]), snapshot.rows(), snapshot.table())
    rightmost(made_up, np.zeros(1, np.int64), 0)
    _ = spectrum(model).evidence
    root_loci(model, "kernel.mean", _VALUES)
    return_times(model, "kernel.mean", _VALUES)
    crossings(model, "kernel.mean", 0.1, 1)


_PARTS = {"roots": _find_roots, "solvers": _run_solvers}  # which take about equally long to compile

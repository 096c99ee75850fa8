"""Calls whose answers are hard to reach, and the first compilation: python -m tests.benchmarks.hard_calls"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
import warnings

import delaydash as dd
from delaydash.analysis.support.cache import CACHE
from delaydash.analysis.warmup import warm_up
from tests.benchmarks.timing import show
from tests.ordinary_models import ordinary

CALLS = [
    ("`branches` of the Brusselator, B from 1 to 9", 15, dd.branches, ordinary("brusselator"), "B", 1, 9),
    ("`branches` of Hindmarsh–Rose, I from 1 to 3.8", 15, dd.branches, ordinary("hindmarsh-rose"), "I", 1, 3.8),
    ("`cycle` of an angle that keeps turning", 5, dd.cycle, ordinary("rotor")),
    ("`cycle` of two Kuramoto phases", 1, dd.cycle, ordinary("kuramoto")),
    ("`lyapunov` of two stiff cells on a cycle", 5, dd.lyapunov, ordinary("two cells")),
    ("`fate` of Wright's equation at 1.571", 5, dd.fate, ordinary("wright", a=1.571)),
    ("`crossings` of Lorenz's, r from 0.5 to 30", 5, dd.crossings, ordinary("lorenz"), "r", 0.5, 30),
]


def hard_calls():
    for work, target, analysis, *arguments in CALLS:
        CACHE.clear()
        began = time.process_time()
        with warnings.catch_warnings(record=True) as caught, contextlib.suppress(dd.DelayDashError):
            warnings.simplefilter("always")
            analysis(*arguments)
        took = time.process_time() - began
        verdict = "met" if took <= target else "MISSED"
        print(f"| {work} | {show(took)} | {target} s, {verdict} | {'with a warning' * bool(caught)} |", flush=True)


def first_compilation():
    script = "from delaydash.analysis.warmup import warm_up; warm_up()"
    with tempfile.TemporaryDirectory() as empty:
        before, began = os.times(), time.perf_counter()
        subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True)
        took, cpu = time.perf_counter() - began, os.times().children_user - before.children_user
    print(f"| the first compilation | {show(cpu)} | | {show(took)} on the clock |")


if __name__ == "__main__":
    warm_up()
    print("| work | CPU | target | note |\n|---|---|---|---|")
    hard_calls()
    first_compilation()

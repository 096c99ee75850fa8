"""Lyapunov exponents and fate maps: python -m tests.benchmarks.fate

Needs the extra `benchmarks` and a C compiler. The peer is compiled before it is timed.
"""

import contextlib
import tempfile
import time
import warnings

import numpy as np

import delaydash as dd
from delaydash.analysis.scans.fate_map import FateGrid
from delaydash.analysis.support.threads import cores
from tests.benchmarks.solvers import nudging, report
from tests.benchmarks.timing import contest, show
from tests.support import mackey_glass

EXPONENT = 0.005148  # of Mackey–Glass at a lag of 17, to 3e-5
DURATION, TRANSIENT = 100_000, 20_000


def leading_exponent():
    """The error is statistical, so equal times that count give equal errors. Both use loose tolerances."""
    from jitcdde import jitcdde_lyap, t, y

    rates = [0.2 * y(0, t - 17) / (1 + y(0, t - 17) ** 10) - 0.1 * y(0)]
    solver = jitcdde_lyap(rates, n_lyap=1, max_delay=17, verbose=False, simplify=False)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # setuptools would read our pyproject.toml
        solver.compile_C(simplify=False)

    def peer():
        solver.purge_past()
        solver.constant_past([1.2])
        solver.set_integration_parameters()
        solver.step_on_discontinuities()
        times = np.arange(500, DURATION + 1, 500)
        local, weights = np.array([np.hstack(solver.integrate(at)[1:]) for at in times])[times > TRANSIENT].T
        return np.average(local, weights=weights)

    model = mackey_glass(17)
    ours = nudging(model, "beta", lambda: dd.lyapunov(model, duration=DURATION, rtol=1e-4))
    found = ours()
    note = f"off by {abs(peer() - EXPONENT):.0e} and {abs(found.exponents[0] - EXPONENT):.0e}"
    result = contest(peer, ours, rounds=5, calls=3, clock=time.process_time)
    report(
        "Mackey–Glass's leading exponent", "jitcdde_lyap", result, 20, f"{note}; standard error {found.error[0]:.0e}"
    )


def fate_map():
    model = mackey_glass(1).copy({"beta": 2, "gamma": 1})
    dd.fate_map(model, ("lag.mean", [0.3, 2]), ("n", [4, 10]))
    began, cpu = time.perf_counter(), time.process_time()
    steps = FateGrid(model, ("lag.mean", np.linspace(0.3, 2, 60)), ("n", np.linspace(4, 14, 60))).unfold()
    result, first = next(steps), time.perf_counter() - began
    *_, result = result, *steps
    whole, cpu = time.perf_counter() - began, time.process_time() - cpu
    for work, took, target in ("its first picture", first, 1), (f"a 60 × 60 fate map on {cores()} cores", whole, 10):
        print(f"| {work} | | {show(took)} | | {target} s, {'met' if took <= target else 'MISSED'} | |")
    print(f"\n{result}, in {show(cpu)} of CPU")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="jitcdde")
    print("| work | peer | delaydash | ratio (quartiles) | target | note |\n|---|---|---|---|---|---|")
    leading_exponent()
    fate_map()

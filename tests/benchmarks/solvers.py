"""The solvers against their Python peers: python -m tests.benchmarks.solvers [name ...]

Needs the extra `benchmarks` and a C compiler. Peers are compiled before they are timed. delaydash runs through its
public functions with a parameter changed at every call, at the loosest rtol whose error is no worse than the peer's.
"""

import contextlib
import importlib.util
import logging
import os
import sys
import tempfile
import time
import warnings

# The peers' BLAS threads would spin on the second core, and slow whatever is timed next.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numba
import numpy as np
from scipy import integrate, stats

import delaydash as dd
from delaydash import kernels, models
from tests.benchmarks.timing import contest, nudge, seconds, show
from tests.support import linear_system, mackey_glass


def report(work, peer, result, target, note=""):
    low, ratio, high = np.quantile(result.ratios, [0.25, 0.5, 0.75])
    times = f"{peer}: {show(result.theirs)}", show(result.ours), f"{ratio:.3g}× ({low:.3g}–{high:.3g})"
    cells = work, *times, f"{target:.3g}×, {'met' if ratio >= target else 'MISSED'}", note
    print("|", " | ".join(cells), "|", flush=True)


def nudging(model, path, analyse):
    value = model.get(path)

    def call():
        model.set(path, value * nudge())
        return analyse()

    return call


def race(work, peer, run_peer, model, path, t, target):
    exact = dd.simulate(model, t, rtol=1e-13).y
    peer_error = np.abs(run_peer() - exact).max()
    rtols = 10 ** np.arange(-1, -13, -0.25)
    errors = [np.abs(dd.simulate(model, t, rtol=rtol).y - exact).max() for rtol in rtols]
    k = next(k for k in range(len(rtols)) if max(errors[k:]) <= peer_error)  # not one that is right by luck
    ours = nudging(model, path, lambda: dd.simulate(model, t, rtol=rtols[k]))
    peer_is_quick = seconds(run_peer, 1) < 0.1
    note = f"errors {peer_error:.0e} and {errors[k]:.0e}, at rtol {rtols[k]:.1e}"
    report(work, peer, contest(run_peer, ours, rounds=61 if peer_is_quick else 15), target, note)


def jitcdde_run(rates, history, t, longest):
    from jitcdde import jitcdde

    solver = jitcdde(rates, max_delay=longest, verbose=False)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # setuptools would read our pyproject.toml
        solver.compile_C(simplify=False)

    def run():
        solver.purge_past()
        solver.constant_past(history)
        solver.set_integration_parameters(rtol=1e-9, atol=1e-12, first_step=1e-3)
        solver.adjust_diff(1e-8)
        return np.array([history, *(solver.integrate(at) for at in t[1:])])

    return run


def race_tsdynamics(work, equations, history, model, path, t):
    """Its steps end on the output times, which then set its error."""
    if not importlib.util.find_spec("tsdynamics"):
        return print(f"| {work} | tsdynamics: not installed; it needs Python 3.12 | | | | |")
    from tsdynamics import DelaySystem

    members = {"params": {}, "dim": len(history), "_equations": staticmethod(equations)}
    system = type("Peer", (DelaySystem,), members)()

    def run():
        return system.run(final_time=t[-1], dt=t[1], ic=history, rtol=1e-9, atol=1e-12).y

    race(work, "tsdynamics", run, model, path, t, 1)


def predator_prey():
    from jitcdde import t, y

    def rates(y, t):
        feeding = 0.5 * y(0) * y(1, t - 0.6) / (1 + 0.01 * y(0))
        return [0.8 * y(0) * (1 - y(0) / 5) - feeding, feeding - 0.3 * y(1)]

    work, times, history = "PredatorPrey, τ = 0.6, 2001 times to t = 200", np.linspace(0, 200, 2001), [3.0, 1.0]
    model = models.PredatorPrey(kernel=kernels.Discrete(mean=0.6))
    race(work, "jitcdde", jitcdde_run(rates(y, t), history, times, 0.6), model, "r", times, 40)
    race_tsdynamics(work, rates, history, model, "r", times)


def blood_cells():
    from jitcdde import t, y

    def rates(y, t):
        return [0.2 * y(0, t - 17) / (1 + y(0, t - 17) ** 10) - 0.1 * y(0)]

    work, times = "Mackey–Glass from a file, 2001 times to t = 1000", np.linspace(0, 1000, 2001)
    race(work, "jitcdde", jitcdde_run(rates(y, t), [1.2], times, 17), mackey_glass(), "beta", times, 45)
    race_tsdynamics(work, rates, [1.2], mackey_glass(), "beta", times)


def gamma_kernel():
    import symengine
    from jitcdde import quadrature, t, y

    times, s, rate, reach = np.linspace(0, 200, 2001), symengine.Symbol("s"), 1.25, 16
    density = rate**2.5 * s**1.5 * symengine.exp(-rate * s) / 1.329340388179137  # Γ(2.5)
    lagged = quadrature(density * y(0, t - s), s, 0, reach, nsteps=40)
    peer = jitcdde_run([y(0) * (1 - y(1) + 1.3 * (1 - y(0))), y(1) * (lagged - 1)], [1.1, 1.0], times, reach)
    model = models.ScaledVolterra(kernel=kernels.Gamma(mean=2, variance=1.6))
    race("ScaledVolterra, gamma of shape 2.5, to t = 200", "jitcdde, 40 nodes", peer, model, "kernel.mean", times, 20)


def qpmr_call():
    import qpmr

    return lambda: qpmr.qpmr(np.array([[0, 1.3, 1], [1, 0, 0]]), np.array([0, 2.0]), region=(-4, 1, 0, 40))[0]


def tdscontrol_call(now, delayed, lag, re_min):
    import tdscontrol

    system = tdscontrol.tds([np.asfortranarray(now, float), np.asfortranarray(delayed, float)], [0.0, lag])
    return lambda: np.array(tdscontrol.roots(system, re_min))


def root_errors(peer, ours, residual):
    peer = peer[peer.imag >= 0]
    assert all(np.abs(ours - z).min() < 1e-3 for z in peer), "the peer found a root that delaydash did not"
    worst = [max(map(residual, roots)) for roots in (peer, ours)]
    return f"{len(peer)} and {len(ours)} roots, residuals {worst[0]:.0e} and {worst[1]:.0e}"


def thirteen_roots():
    model = models.ScaledVolterra(kernel=kernels.Discrete(mean=2))
    ours = nudging(model, "alpha", lambda: dd.spectrum(model, box=(-4, 1, 40)).roots)
    peers = {"qpmr": qpmr_call(), "tdscontrol": tdscontrol_call([[0, 1], [0, -1.3]], [[0, 0], [-1, 0]], 2.0, -4.0)}
    times = {name: seconds(call) for name, call in peers.items()}
    faster, theirs = min(times, key=times.get), peers["qpmr"]()
    note = root_errors(
        theirs, dd.spectrum(model, box=(-4, 1, 40)).roots, lambda z: abs(z * z + 1.3 * z + np.exp(-2 * z))
    )
    slower = "".join(f"; {name} {show(duration)}" for name, duration in times.items() if name != faster)
    report("13 roots of λ² + 1.3λ + e^(−2λ)", faster, contest(peers[faster], ours), 10, note + slower)


def ten_states():
    now, delayed = np.random.default_rng(0).normal(size=(2, 10, 10)) / np.sqrt(10)
    model, peer = linear_system(now, delayed, 1.0), tdscontrol_call(now, delayed, 1.0, -1.0)
    ours = nudging(model, "lag.mean", lambda: dd.spectrum(model, box=(-1, np.inf, np.inf)).roots)
    theirs = peer()

    def residual(z):
        return np.linalg.svd(z * np.eye(10) - now - delayed * np.exp(-z), compute_uv=False)[-1]

    note = root_errors(theirs[theirs.real >= -1], dd.spectrum(model, box=(-1, np.inf, np.inf)).roots, residual)
    report("Re λ ≥ −1, ten dense states", "tdscontrol", contest(peer, ours), 2, note)


def gamma_map():
    model = models.ScaledVolterra()
    axes = {"x": ("kernel.variance", np.linspace(0.01, 8, 200)), "y": ("kernel.mean", np.linspace(0.01, 8, 200))}
    counts = seconds(nudging(model, "alpha", lambda: dd.stability_map(model, **axes).unstable))
    curves, peer = nudging(model, "alpha", lambda: dd.stability_map(model, **axes).curves), qpmr_call()
    result = contest(lambda: [peer() for _ in range(10)], curves, calls=1)
    note = f"with its curves; the counts alone take {show(counts)}"
    report("200 × 200 map over a gamma's variance and mean", "10 qpmr calls", result, 1, note)


def noisy_paths():
    model, times, random = models.PredatorPrey(sigma=1 / 3), np.linspace(0, 1500, 1501), np.random.default_rng(0)
    block = np.empty(1_000_000)

    def draw():
        for _ in range(150):
            random.standard_normal(out=block)

    def run(threads):
        return nudging(model, "r", lambda: dd.ensemble(model, times, paths=500, dt=0.01, seed=1, threads=threads))

    work = "500 noisy paths to t = 1500, step 0.01"
    report(f"{work}, CPU time", "NumPy's normals", contest(draw, run(1), 9, 1, time.process_time), 1 / 1.5)
    report(f"{work}, two threads", "one thread", contest(run(1), run(2), 15, 1), 1.8)


@numba.njit(fastmath=True)
def heun(rates, capacities, gains, losses, weights, rest, start, steps, dt):
    """The paper's method, compiled, with one dot product for each species and step."""
    n, length = len(rest), len(weights)
    past = np.empty((n, length + steps))
    for i in range(n):
        past[i, :length] = rest[i]
    past[:, length - 1] = (rest + start) / 2  # the trapezoidal rule's value at a jump
    y, lagged, out = start.copy(), rest.copy(), np.empty((steps + 1, n))
    out[0] = y
    for k in range(steps):
        first = rates * y * (1 - y / capacities + gains @ lagged + losses @ y)
        guess = y + dt * first
        past[:, length + k] = guess
        for i in range(n - 1):
            lagged[i] = past[i, k + 1 : length + k + 1] @ weights
        y = y + dt / 2 * (first + rates * guess * (1 - guess / capacities + gains @ lagged + losses @ guess))
        y[y < 1e-3 * rest] = 0
        past[:, length + k] = out[k + 1] = y
    return out


def food_web():
    model, dt = models.FoodWeb(kernel=kernels.Gamma(mean=5, variance=16)), 0.01
    lags = np.arange(0, model.kernel.reach(1e-6), dt)
    weights = stats.gamma(25 / 16, scale=16 / 5).pdf(lags)
    weights = (weights * dt / integrate.trapezoid(weights, lags))[::-1].copy()
    fixed = model.rates, model.capacities, np.tril(model.couplings), np.triu(model.couplings), weights
    states = dd.equilibrium(model), model.initial_state()

    def peer():
        return heun(*fixed, *states, 10_000, dt)[::10]

    race(
        "ten-species web, σ = 4, to t = 100", "Heun in numba", peer, model, "kernel.mean", np.linspace(0, 100, 1001), 25
    )


BENCHMARKS = (predator_prey, blood_cells, gamma_kernel, thirteen_roots, ten_states, gamma_map, noisy_paths, food_web)


def main(names=()):
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print("| work | peer | delaydash | faster by (quartiles) | aim | accuracy (peer, delaydash) |")
    print("|---|---|---|---|---|---|")
    for benchmark in BENCHMARKS:
        if not names or benchmark.__name__ in names:
            benchmark()


if __name__ == "__main__":
    main(sys.argv[1:])

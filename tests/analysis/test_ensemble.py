import tracemalloc

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.cache import RESULTS
from delaydash.analysis.ensemble import unfold
from tests.support import ONE_OF_EACH, model

STEPS = 2.0 ** -np.arange(3, 8)


def order(errors):
    return np.polyfit(np.log(STEPS[: len(errors)]), np.log(errors), 1)[0]


def test_noise_without_delay_is_geometric_brownian_motion():
    e = dd.ensemble(model("-x", 0, history=1, noise="0.5 * lag(x)"), [1], paths=100_000, dt=0.002, seed=1)
    assert e.mean[0, 0] == pytest.approx(np.exp(-1), rel=0.006)
    assert e.std[0, 0] == pytest.approx(np.exp(-1) * np.sqrt(np.expm1(0.25)), rel=0.015)
    assert e.quantiles[0, :, 0] == pytest.approx(
        np.exp(-1.125 + 0.5 * np.array([-1.645, -0.6745, 0, 0.6745, 1.645])), 0.015
    )


@pytest.mark.parametrize("amplitude", ["x", "lag(x)"])
def test_strong_order_is_one(amplitude):
    """The same seed drives dx = dW, which gives each path's W, and with it the exact solution."""
    errors = []
    for dt in STEPS:
        w, x = (
            dd.ensemble(m, [1], paths=4000, dt=dt, seed=2).late_mean
            for m in (model("0", noise=1), model("-0.5 * x", 0, history=1, noise=amplitude))
        )
        errors.append(np.abs(x - np.exp(w - 1)).mean())
    assert order(errors) == pytest.approx(1, abs=0.1)


def test_weak_order_is_one_with_a_delay():
    m = model("-lag(x)", 1, history=1, noise="0.05 * x")
    errors = [abs(dd.ensemble(m, [2], paths=200_000, dt=dt, seed=3).mean[0, 0] + 0.5) for dt in STEPS[:4]]
    assert order(errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("kernel", [*ONE_OF_EACH, kernels.Discrete(mean=3e-4)], ids=repr)
@pytest.mark.parametrize("history", [(1.5, 1), lambda t: (1 + 0.5 * np.cos(t), 1)], ids=["constant", "function"])
def test_without_noise_every_kernel_converges_to_the_solution(kernel, history):
    m, t = models.ScaledVolterra(kernel=kernel), [0, 0.7, 3.1415, 8]
    exact = dd.simulate(m, t, history=history).y
    coarse, fine = (
        np.abs(dd.ensemble(m, t, 1, dt, noise="environmental", intensity=0, history=history).mean - exact).max()
        for dt in (0.01, 0.001)
    )
    assert fine < 0.15 * coarse and fine < 3e-3


def test_extinction_of_a_branching_process():
    """Feller's diffusion dx = sqrt(2x) dW from x = 1 has died by t with probability exp(-1/t)."""
    e = dd.ensemble(model("x - x", history=1), [1, 2], paths=20_000, dt=2e-4, seed=4, noise="demographic")
    assert [(e.extinction_time <= t).mean() for t in (0.5, 1, 2)] == pytest.approx(np.exp([-2, -1, -0.5]), abs=0.012)
    assert e.mean[:, 0] == pytest.approx([1, 1], abs=0.04)
    assert e.quantiles[1, 2, 0] == 0


def test_a_seed_gives_the_same_result_with_any_number_of_threads():
    results = []
    for threads in (1, 2, 5):
        RESULTS.clear()
        e = dd.ensemble(models.PredatorPrey(), np.linspace(0, 300, 31), 200, seed=7, threads=threads)
        results.append(np.r_[e.mean.ravel(), e.std.ravel(), e.quantiles.ravel(), e.late_mean.ravel()])
    assert all(np.array_equal(results[0], other) for other in results)
    other = dd.ensemble(models.PredatorPrey(), np.linspace(0, 300, 31), 200, seed=8)
    assert not np.array_equal(other.mean, e.mean)


def test_partial_results_are_the_start_of_the_whole():
    *partial, whole = unfold(models.PredatorPrey(), np.linspace(0, 200, 101), 300, seed=5)
    assert partial and whole.progress == 1
    for part in partial:
        assert part.progress < 1 and np.array_equal(part.mean, whole.mean[: len(part.t)])


def test_memory_does_not_grow_with_paths_times_steps():
    tracemalloc.start()
    dd.ensemble(models.PredatorPrey(), np.linspace(0, 100, 10_001), paths=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 10_001 * 2 * 8 / 8


@pytest.mark.parametrize(
    ("m", "arguments", "message"),
    [
        (models.Chemostat(), {}, "no noise of its own"),
        (models.PredatorPrey(), {"noise": "enviromental"}, "Did you mean 'environmental'"),
        (models.PredatorPrey(), {"dt": 0}, "dt"),
        (models.PredatorPrey(), {"dt": 1e-12}, "the limit is"),
        (models.PredatorPrey(kernel=kernels.Discrete(mean=1e30)), {}, "too long for dt"),
        (models.PredatorPrey(), {"paths": 0}, "paths"),
        (model("x^2", history=1, noise=0.01), {}, "equation for x.*t = "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(m, arguments, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.ensemble(m, [5], **arguments)


def test_square_root_noise_that_reaches_zero():
    e = dd.ensemble(model("0.1 - x", history=0, noise="sqrt(max(x, 0))"), [1], paths=20_000, dt=0.002)
    assert e.mean[0, 0] == pytest.approx(0.1 * (1 - np.exp(-1)), abs=0.004)

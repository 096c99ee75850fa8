import tracemalloc

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.stochastic.ensemble import in_stages
from delaydash.analysis.support.cache import CACHE
from delaydash.errors import DelayDashWarning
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


@pytest.mark.filterwarnings("ignore:The time step")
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
        CACHE.clear()
        e = dd.ensemble(models.PredatorPrey(), np.linspace(0, 300, 31), 200, seed=7, threads=threads)
        results.append(np.r_[e.mean.ravel(), e.std.ravel(), e.quantiles.ravel(), e.late_mean.ravel()])
    assert all(np.array_equal(results[0], other) for other in results)
    other = dd.ensemble(models.PredatorPrey(), np.linspace(0, 300, 31), 200, seed=8)
    assert not np.array_equal(other.mean, e.mean)


def test_partial_results_are_the_start_of_the_whole():
    *partial, whole = in_stages(models.PredatorPrey(), np.linspace(0, 200, 101), 300, seed=5).so_far()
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


def test_zero_does_not_absorb_what_flows_in():
    e = dd.ensemble(model("100 - x"), [10], paths=4000, noise="demographic")
    assert e.mean[0, 0] == pytest.approx(99.995, abs=0.5) and e.std[0, 0] == pytest.approx(10, rel=0.04)
    assert np.isnan(e.extinction_time).all()


def test_offspring_in_transit_bring_a_population_back():
    e = dd.ensemble(model("lag(x) - x", 5, history=100), [4], paths=500, noise="demographic", start=0)
    assert e.mean[0, 0] == pytest.approx(100 * (1 - np.exp(-4)), rel=0.02)


@pytest.mark.parametrize("beta", [0.1, 0.6])
def test_an_epidemic_runs_through_empty_compartments_and_ends(beta):
    equations = {"S": "-b*S*I/1e5", "E": "b*S*I/1e5 - E/3", "I": "E/3 - 0.2*I", "R": "0.2*I"}
    m = model(equations, parameters={"b": beta}, history={"S": 1e5, "I": 200})
    e = dd.ensemble(m, [400], paths=256, noise="demographic")
    assert e.mean[0, 3] == pytest.approx(dd.simulate(m, [400]).y[0, 3], rel=0.03)
    assert np.isnan(e.extinction_time).all(axis=0).tolist() == [True, False, False, True] and not e.mean[0, 1:3].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_the_default_step_suits_a_fast_oscillator(unit):
    m = model({"x": f"v / {unit}", "v": f"(-400*x - 2*v) / {unit}"}, noise={"v": unit**-0.5})
    e = dd.ensemble(m, [4 * unit], paths=800)
    assert e.std[0, 0] == pytest.approx(0.025, rel=0.08) and "x = " in repr(e)[:16]


@pytest.mark.parametrize(
    "m",
    [
        model({"x": "v", "v": "-400*x - 2*v"}, noise={"v": 1}),
        model("-150 * x", noise=1),
        model("-140 * lag(x)", 0.01, noise=1),
        model("exp(-1e6 * (t - 0.505)^2)", noise=1e-6),
    ],
    ids=["oscillator", "stiff", "lag", "pulse"],
)
def test_a_given_step_that_is_too_long_is_doubted_every_time(m):
    for _ in range(2):
        with pytest.warns(DelayDashWarning, match="time step 0.01 is too long"):
            dd.ensemble(m, [1], paths=1, dt=0.01)
    assert dd.ensemble(m, [1], paths=1).dt < 0.002


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lag", [0, 0.3, 0.46, 0.5, 0.9])
@pytest.mark.parametrize("sigma", [0.01, 1 / 3])
def test_the_papers_step_stays_the_default(lag, sigma):
    m = models.PredatorPrey(sigma=sigma, kernel=kernels.Discrete(mean=lag))
    assert dd.ensemble(m, [300], paths=1).dt == 0.01


def test_the_default_step_is_shorter_than_a_short_run():
    e = dd.ensemble(model("0", noise=1), [1e-6], paths=2000)
    assert e.std[0, 0] == pytest.approx(1e-3, rel=0.05)

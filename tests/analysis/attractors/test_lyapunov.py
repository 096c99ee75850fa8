import math

import numpy as np
import pytest
from scipy.special import lambertw

import delaydash as dd
from delaydash import kernels
from tests import own_models
from tests.analysis.attractors.test_fate import humphries, logistic, lorenz
from tests.support import ONE_OF_EACH, mackey_glass, model


def agree(found, expected, slack=0.0):
    return (np.abs(found.exponents - expected) <= 4 * found.error + slack).all()


def real_parts(system, count):
    roots = dd.spectrum(system, count).roots
    return roots.real.repeat(1 + (roots.imag > 0))[:count]


def test_mackey_glass_has_its_known_exponents():
    """The reference is from 32 paths of 2,500 delays each, by a second method."""
    found = dd.lyapunov(mackey_glass(17), 5)
    expected = [0.00514806, -2.4e-06, -0.03876255, -0.05275097, -0.06956642]
    assert (np.abs(found.exponents - expected) < [2e-4, 3e-5, 4e-4, 5e-4, 6e-4]).all()
    assert agree(found, expected) and found.error[0] < 6e-5
    assert found.dimension == pytest.approx(2.132725, abs=0.003)


def test_lorenz_has_its_known_exponents_and_their_sum_is_the_trace():
    found = dd.lyapunov(lorenz(), 3)
    assert agree(found, [0.9056, 0, -14.5723]) and found.error[0] < 0.01
    assert found.exponents.sum() == pytest.approx(-41 / 3, abs=1e-4)
    assert found.dimension == pytest.approx(2.062, abs=0.002)


def test_the_dimension_finds_the_exponents_that_it_needs():
    assert dd.lyapunov(lorenz(), duration=500).dimension == pytest.approx(2.062, abs=0.005)
    assert dd.lyapunov(logistic(1.8)).dimension == 1
    assert dd.lyapunov(logistic(1)).dimension == 0


def test_the_errors_tell_the_scatter_between_histories():
    runs = [
        dd.lyapunov(model("0.2*lag(x/(1 + x^10)) - 0.1*x", 17, history=x), duration=2e4)
        for x in np.linspace(0.5, 1.3, 24)
    ]
    assert 0.6 < np.std([run.exponents for run in runs]) / np.mean([run.error for run in runs]) < 1.5


@pytest.mark.parametrize("kernel", [each for each in ONE_OF_EACH if each.variance < 4], ids=repr)
def test_a_run_to_rest_gives_the_real_parts_of_the_roots(kernel):
    system = logistic(0.8, kernel)
    found = dd.lyapunov(system, 2, duration=1000)
    assert agree(found, real_parts(system, 2)) and found.error.max() < 5e-3


def test_a_long_tail_sets_the_pace():
    system = logistic(0.8, kernels.Gamma(mean=1.5, variance=4))
    assert dd.lyapunov(system, 2).exponents == pytest.approx([-1.5 / 4] * 2)
    assert dd.lyapunov(system, duration=5000).exponents == pytest.approx([-1.5 / 4], rel=0.01)


def test_at_rest_they_are_exact():
    expected = [lambertw(-1, branch).real for branch in (0, 0, 1)]
    assert dd.lyapunov(logistic(1), 3).exponents == pytest.approx(expected, rel=1e-9)


def test_a_linear_model_may_grow_without_bound():
    found = dd.lyapunov(model("-2*lag(x)", 1, history=1), 6)
    assert agree(found, [lambertw(-2, branch // 2).real for branch in range(6)]) and found.error.max() < 0.02


@pytest.mark.parametrize(
    ("system", "period", "multiplier"),
    [
        (logistic(1.8), 4.183533856, 0.3578403057),
        (humphries(6, 0), 3.224815933, 0.5806197955),
        (mackey_glass(10), 31.16544413, 0.5342798429),
        (logistic(4.5, kernels.Gamma(mean=1, variance=0.4)), 4.031014718, 0.2437049356),
        (logistic(2.2, kernels.Uniform(mean=1, half_width=0.5)), 4.307808840, 0.1622999691),
        (model("1.8e-9*x*(1 - lag(x)/1e7)", 1e9, history=9e6), 4.183533856e9, 0.3578403057),
    ],
)
def test_those_of_a_cycle_follow_from_its_multipliers(system, period, multiplier):
    found = dd.lyapunov(system, 2)
    assert agree(found, [0, math.log(multiplier) / period]) and found.error.max() * period < 0.01


def test_a_forced_model():
    equations = {"x": "v", "v": "-0.1*v - (3 + 2*cos(t))*x - 0.15*lag(x)"}
    found = dd.lyapunov(model(equations, 2 * math.pi, history={"x": 1, "v": 0}))
    assert agree(found, math.log(0.512052284) / (2 * math.pi)) and found.error[0] < 1e-3


def test_a_switch_in_time():
    assert agree(dd.lyapunov(dd.loads("x' = -x*(1 + 2*step(sin(t)))\nx(0) = 1")), -2)


def test_a_history_on_the_top_of_a_hump():
    system = dd.loads("x' = 2*k(x*exp(-x)) - x/2\nk ~ weibull(mean = 2, variance = 0.3)\nx(0) = 1")
    assert agree(dd.lyapunov(system, 2, duration=500), real_parts(system, 2))


def test_a_stiff_model():
    system = model({"x": "-y", "y": "1e6*(lag(x) - y)"}, 1, history={"x": 1, "y": 0})
    assert agree(dd.lyapunov(system, 3, duration=300), real_parts(system, 3))


def test_a_conserved_total_adds_a_zero_but_no_dimension():
    found = dd.lyapunov(own_models.waning(), 3, duration=2e4)
    assert agree(found, real_parts(own_models.waning(), 3)) and abs(found.exponents[0]) < 1e-6
    assert found.dimension == 0


def test_a_kink_in_a_signal():
    """Moving it into the rate changes nothing."""
    inside = dd.lyapunov(model("-x + lag(max(0.3 - 0.3*x, 1 - 3*x))", 2, history=0.1), 2, duration=1000)
    outside = dd.lyapunov(model("-x + max(0.3 - 0.3*lag(x), 1 - 3*lag(x))", 2, history=0.1), 2, duration=1000)
    assert agree(inside, [0, outside.exponents[1]], 4 * outside.error[1])


@pytest.mark.parametrize(
    ("system", "count", "reason"),
    [
        (lorenz(), 4, "one exponent for each state"),
        (dd.loads("x' = -x\nevery 3: x += 1"), 1, "has events"),
        (dd.loads("x' = -sign(x(t - 1))"), 1, "switch at values"),
        (logistic(8), 1, "falls below"),
        (lorenz(), 0, "whole number"),
        (model("x^2", history=1), 1, "blows up"),
        (model({"x": "-x", "y": "-y + lag(x)"}, 1, history={"x": 1, "y": 1}), 4, "fewer"),
    ],
)
def test_refusals(system, count, reason):
    with pytest.raises(dd.DelayDashError, match=reason):
        dd.lyapunov(system, count)

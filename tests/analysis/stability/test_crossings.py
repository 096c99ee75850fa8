import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import delaydash as dd
from delaydash import kernels, models
from tests.support import any_kernel, mackey_glass, model, neurons


def test_mackey_glass():
    (hopf,) = dd.crossings(mackey_glass(), "lag.mean", 0, 17)
    assert hopf.value == pytest.approx(4.7081962894, abs=1e-9)
    assert hopf.criticality == "supercritical"


@pytest.mark.parametrize("shape", [2, 2.5, 7.7, 300])
def test_fractional_shapes(shape):
    m = model("r * x * (1 - lag(x))", kernels.Gamma(mean=1, variance=1 / shape), {"r": 1}, history=0.5)
    angle = math.pi / (2 * shape)
    assert dd.crossings(m, "r", 0.1, 6)[0].value == pytest.approx(
        shape * math.tan(angle) / math.cos(angle) ** shape, 1e-10
    )


def test_several_delays():
    found = dd.crossings(neurons(), "a", 0, 3)
    assert (found[0].value, found[0].omega) == pytest.approx((0.80712, 0.78197), abs=1e-5)
    assert [(c.value, c.kind) for c in found if not c.omega] == [(pytest.approx(2.25), "real")]


def test_hundreds_of_crossings():
    found = dd.crossings(model("-lag(x)", 1), "lag.mean", 0, 1000)
    assert [c.value for c in found] == pytest.approx(np.pi / 2 + 2 * np.pi * np.arange(159), rel=1e-11)


@pytest.mark.parametrize("excess", [1e-2, 1e-5, 1e-8])
def test_two_close_crossings_are_both_found(excess):
    """x' = −x − g·(ξ*x) with two stages loses stability for g > 8, first at a mean of 2."""
    gain = 8 + excess
    m = model("-x - g * lag(x)", kernels.Erlang(mean=1, stages=2), {"g": gain})

    def hurwitz(mean):
        rate = 2 / mean
        return (1 + 2 * rate) * (2 * rate + rate * rate) - rate * rate * (1 + gain)

    found = dd.crossings(m, "lag.mean", 0.01, 50)
    assert [c.direction for c in found] == [1, -1]
    assert [c.value for c in found] == pytest.approx([brentq(hurwitz, 1, 2), brentq(hurwitz, 2, 3)], abs=1e-8)


def test_identical_subsystems_cross_together():
    found = dd.crossings(model({"x": "-lag(x)", "y": "-lag(y)"}, 1), "lag.mean", 1, 2)
    assert [c.value for c in found] == pytest.approx([np.pi / 2] * 2, abs=1e-7)


def test_a_neutral_root_is_no_crossing_but_one_that_passes_it_is():
    assert dd.crossings(models.LogisticCapacity(), "kernel.peak", 0, 20) == []
    (real,) = dd.crossings(model("x - lag(x)", 1), "lag.mean", 0.3, 2)
    assert (real.value, real.omega, real.direction) == (pytest.approx(1, abs=1e-6), 0, 1)


def test_an_equilibrium_that_depends_on_the_delay():
    values = {"p": 60, "d": 0.15}
    m = model("p * exp(-d * lag.mean) * lag(x * exp(-x)) - x", 1, values, history=2)

    def condition(tau):
        slope = 1 - (math.log(60) - 0.15 * tau)
        return tau * math.sqrt(slope**2 - 1) - math.acos(1 / slope)

    hopf = [c for c in dd.crossings(m, "lag.mean", 0.01, 20) if c.unstable_before * c.unstable_after == 0]
    assert [c.value for c in hopf] == pytest.approx([brentq(condition, 0.01, 5), brentq(condition, 5, 13.96)], abs=1e-9)


def test_a_fold_is_reported_as_one():
    m = model("p - x * lag(x)", 0.1, {"p": 1}, equilibrium=1)
    (fold,) = dd.crossings(m, "p", -1, 2)
    assert (fold.kind, fold.value, fold.omega, fold.direction) == ("fold", pytest.approx(0, abs=1e-8), 0, -1)


def test_the_end_of_an_equilibrium_is_listed_apart():
    found = dd.crossings(models.PredatorPrey(), "beta", 0, 0.2)
    assert (found, found.ends) == ([], (pytest.approx(0.063, abs=1e-6),))


@settings(max_examples=30)
@given(any_kernel, st.floats(0.05, 2))
def test_crossings_account_for_the_unstable_count(kernel, beta):
    m = models.ScaledVolterra(beta=beta, kernel=kernel)
    found = dd.crossings(m, "alpha", 0.01, 30)
    for alpha in np.linspace(0.013, 29.9, 9):
        expected = dd.spectrum(m.copy({"alpha": 0.01})).unstable + sum(
            2 * c.direction for c in found if c.value < alpha
        )
        assert dd.spectrum(m.copy({"alpha": alpha})).unstable == expected


def test_wrights_equation_has_its_known_amplitude():
    (hopf,) = dd.crossings(model("-a * lag(x) * (1 + x)", 1, {"a": 1}, equilibrium=0), "a", 1, 2)
    assert hopf.period == pytest.approx(4)
    assert hopf.amplitude(np.pi / 2 + 0.01)[0] == pytest.approx(math.sqrt(40 * 0.01 / (3 * np.pi - 2)), rel=1e-6)
    assert np.isnan(hopf.amplitude(1.5)).all()


@pytest.mark.parametrize(
    ("m", "path"),
    [
        (mackey_glass(), "lag.mean"),
        (models.PredatorPrey(), "kernel.mean"),
        (models.ScaledVolterra(), "kernel.mean"),
        (model("3 * lag(x / (1 + x^8)) - x", kernels.Uniform(mean=1, half_width=0.3), history=1.1), "lag.mean"),
    ],
    ids=["nonlinear signal", "two states", "gamma", "uniform"],
)
def test_predicted_amplitude_against_simulation(m, path):
    hopf = dd.crossings(m, path, 0.3, 6)[0]
    value = 1.003 * hopf.value
    predicted = hopf.amplitude(value)
    t = 6000 * hopf.period + np.linspace(0, hopf.period, 200)
    run = dd.simulate(m.copy({path: value}), t, history=hopf.equilibrium + predicted / 2)
    assert hopf.criticality == "supercritical"
    assert np.ptp(run.y, axis=0) / 2 == pytest.approx(predicted, rel=0.02)


def test_a_subcritical_cycle_separates_decay_from_escape():
    m = model("-a * lag(x + x^3)", 1, {"a": 1}, equilibrium=0)
    (hopf,) = dd.crossings(m, "a", 1, 2)
    m.a = hopf.value - 0.01
    size = hopf.amplitude(m.a)[0]
    assert hopf.criticality == "subcritical" and hopf.lyapunov > 0
    for factor in (0.95, 1.05):
        run = dd.simulate(m, np.linspace(96, 100, 50), history=lambda t, k=factor: k * size * np.cos(np.pi * t / 2))
        assert (run.y.max() > factor * size) == (factor > 1)


def test_a_linear_equation_is_degenerate():
    assert dd.crossings(model("-lag(x)", 1), "lag.mean", 1, 2)[0].criticality == "degenerate"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("kernel.maen", 0, 1), "Did you mean 'kernel.mean'"),
        (("b", 1, 0), "must ascend"),
        (("kernel.stages", 1, 5), "whole numbers"),
        (("kernel", 1, 5), "Try kernel.mean"),
        (("b", 2, 3), "out of bounds"),
        (("m1", 0.01, 0.02), "Washout"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.crossings(models.Chemostat(), *arguments)


def test_passing_through_another_branch_is_one_real_crossing():
    m = model("50 * exp(-0.04 * lag.mean) * lag(x * exp(-x)) - x", 1, history=1)
    (real,) = dd.crossings(m, "lag.mean", 60, 97.83)
    assert (real.value, real.kind, real.direction) == (pytest.approx(math.log(50) / 0.04), "real", 1)


def test_a_range_with_too_many_crossings_is_refused():
    with pytest.raises(dd.DelayDashError, match="limit is 1,000 unstable"):
        dd.crossings(model("-lag(x)", 1), "lag.mean", 0, 1e7)


def found_along(text, path, low, high):
    return [
        (c.kind, c.value, c.unstable_before, c.unstable_after) for c in dd.crossings(dd.loads(text), path, low, high)
    ]


@pytest.mark.parametrize(
    ("text", "path", "fold"),
    [
        ("x' = x (1 - x(t-0.5)) - H; H = 0.1; x(0) = 1", "H", 0.25),
        ("x' = x (1 - x(t-0.5)/1e7) - H; H = 1e6; x(0) = 1e7", "H", 2.5e6),
        ("x' = b x(t-1)^2/(1 + x(t-1)^2) - x; b = 3; x(0) = 3", "b", 2),
        ("x' = r - 1 - x(t-0.1)^2; r = 2; x(0) = 1", "r", 1),
    ],
)
@pytest.mark.parametrize("reach", [2, 3, 2.03])
def test_a_fold_is_found_once_even_if_a_surveyed_point_lies_on_it(text, path, fold, reach):
    assert [each[:2] for each in found_along(text, path, 0, reach * fold)] == [("fold", pytest.approx(fold, rel=1e-9))]


def test_a_map_whose_column_lies_on_a_fold_has_that_curve():
    m = dd.loads("x' = x (1 - x(t-tau)) - H; H = 0.1; tau = 0.5; x(0) = 1")
    (curve,) = dd.stability_map(m, ("H", np.linspace(0, 0.5, 11)), ("tau", np.linspace(0.1, 0.4, 4))).curves
    assert curve.kind == "fold" and curve.x == pytest.approx([0.25] * 4)


@pytest.mark.parametrize(("low", "high"), [(-2, 0), (-2, 0.137), (-1.3, 0.1)])
def test_a_double_zero_is_one_real_crossing(low, high):
    """λ = 1 + b exp(−λ) has a double root 0 at b = −1, and λ² = −(b + 1) has too."""
    place = pytest.approx(-1, abs=1e-8)
    assert found_along("x' = x + b x(t-1); b = -0.5; x(0) = 0.1", "b", low, high) == [("real", place, 2, 1)]
    assert found_along("x'' = -(b + 1) x; b = 1; x(0) = 0.1", "b", low, high) == [("real", place, 1, 0)]


def test_a_hopf_point_that_coincides_with_a_real_crossing_is_kept():
    text = "x' = r x - y; y' = x + r y; z' = r z(t-0.1); r = -1; x(0) = 1; y(0) = 0; z(0) = 1"
    assert sorted(each[0] for each in found_along(text, "r", -1, 1.1)) == ["hopf", "real"]


def test_a_slowly_growing_root_is_unstable_in_every_analysis():
    """The root is e/a, which passes the width of the axis at a = 1."""
    text = "x' = -a x + e w(t-1); w' = x; e = 1e-10; a = 1; x(0) = 1; w(0) = 0"
    assert found_along(text, "a", 0.5, 2) == []
    assert found_along(text, "e", -1e-9, 2e-9) == [("real", pytest.approx(0, abs=1e-13), 0, 1)]
    assert [each.unstable for each in dd.branches(dd.loads(text), "a", 0.5, 2).equilibria_at(1.5)] == [1]


def test_a_basin_edge_next_to_a_homoclinic_cycle_is_placed_without_following_it_for_ever():
    m = dd.loads("N' = 0.1 N (N/1e6 - 1) (1 - N(t-tau)/1e7); tau = 2; N(0) = 3e6")
    found = dd.crossings(m, "tau", 0, 4)
    assert [each.value for each in found] == [pytest.approx(np.pi / 1.8)]
    edge = found.regions[0].high
    assert dd.simulate(m.copy({"tau": edge - 2e-3}), [1e4]).y[0, 0] > 1e5
    with pytest.raises(dd.SimulationStopped, match="blows up"):
        dd.simulate(m.copy({"tau": edge + 2e-3}), [1e4])

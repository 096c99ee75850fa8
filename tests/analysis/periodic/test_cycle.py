"""Cycles against references, closed forms, equivalent models and time courses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import delaydash as dd
from delaydash import cycle, kernels
from tests.cycle_rows import MILLING, ROWS, assert_matches, model_of
from tests.support import model

pytestmark = pytest.mark.filterwarnings("error")

REACHED = [
    name
    for name, row in ROWS.items()
    if "period" in row["values"] and not any(word in name for word in ("fold", "unstable", "torus"))
]


def assert_solves(m, found, periods=2, tolerance=1e-6):
    """The integrator, started on the cycle, stays on it."""
    t = np.linspace(0, periods * found.period, 41)
    run = dd.simulate(m, t, history=found.at, rtol=1e-9)
    assert np.abs(run.y - found.at(t)).max(axis=0) == pytest.approx(0, abs=tolerance * (found.high - found.low).max())


@pytest.mark.parametrize("name", REACHED)
def test_reference_cycles(name):
    found = cycle(model_of(name))
    assert_matches(found, name)
    assert found.error < 1e-5 and found.trivial_error < 1e-6
    assert found.stable or "doubling" in name


def test_profile_and_table():
    found = cycle(model_of("predator-prey tau=1"))
    assert found.t[0] == 0 and found.t[-1] == found.period and found.y[0] == pytest.approx(found.y[-1])
    assert found.y.max(axis=0) == pytest.approx(found.high, rel=1e-3)
    assert list(found.to_frame()) == ["t", "x", "y"]
    assert repr(found).startswith("<Cycle: stable, period 20.4786, x from 0.0236723 to 2.88424")


@given(st.floats(-9, 9), st.floats(-6, 6))
@settings(max_examples=8)
def test_units_change_nothing(size, time):
    k, s = 10**size, 10**time
    found = cycle(model("r*x*(1 - lag(x)/K)", s, {"r": 1.8 / s, "K": k}, history=0.9 * k))
    values = ROWS["hutchinson r=1.8"]["values"]
    expected = values["period"] * s, values["min_x"] * k, values["multiplier"]["re"]
    assert (found.period, found.low[0], found.multipliers[0]) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_circle_has_its_closed_form():
    equations = {"x": "0.3*x - 2*y - x*(x^2 + y^2)", "y": "2*x + 0.3*y - y*(x^2 + y^2)"}
    found = cycle(model(equations, history={"x": 0.1, "y": 0}))
    assert (found.period, found.high[0]) == pytest.approx((np.pi, 0.3**0.5), rel=1e-8)
    assert found.multipliers == pytest.approx([np.exp(-0.6 * np.pi)], rel=1e-8)


def test_an_erlang_kernel_equals_its_chain():
    lagged = cycle(model("6*x*(1 - lag(x))", kernels.Erlang(mean=1, stages=2), history=0.9))
    equations = {"x": "6*x*(1 - b)", "a": "2*(x - a)", "b": "2*(a - b)"}
    chain = cycle(model(equations, history=dict.fromkeys(equations, 0.9)))
    assert (lagged.period, lagged.low[0]) == pytest.approx((chain.period, chain.low[0]), rel=1e-7)
    assert lagged.multipliers[:2] == pytest.approx(chain.multipliers, abs=1e-7)


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.TwoPoint(mean=1, half_width=0.3),
        kernels.Gamma(mean=1, variance=0.02),
        kernels.Laplace(rate=5, peak=1),
        kernels.Empirical(np.random.default_rng(0).uniform(0.6, 1.4, 300)),
    ],
    ids=lambda kernel: kernel.kind,
)
def test_kernels_against_the_integrator(kernel):
    m = model("2.2*x*(1 - lag(x))", kernel, history=0.9)
    found = cycle(m)
    assert found.stable and found.trivial_error < 1e-7
    assert_solves(m, found, periods=1)


def test_a_heavy_tail_adds_no_multipliers_of_its_own():
    tailed = kernels.Lognormal(mean=1, variance=0.5)
    found = cycle(model("4*x*(1 - lag(x))", tailed, history=0.9))
    lags = np.geomspace(1e-2, 12, 400)
    cut = cycle(model("4*x*(1 - lag(x))", kernels.Empirical(lags, lags * tailed.density(lags)), history=0.9))
    assert found.period == pytest.approx(cut.period, rel=1e-3)
    assert found.multipliers[0] == pytest.approx(cut.multipliers[0], abs=0.01)


def test_relaxation_cycle_of_van_der_pol():
    found = cycle(model({"x": "v", "v": "100*(1 - x^2)*v - x"}, history={"x": 2, "v": 0}))
    assert found.period == pytest.approx(162.837071, rel=1e-8)  # Amore (2022), Physica D 435, 133279
    assert found.stable


def test_a_trough_of_sixty_decades_keeps_its_digits():
    plain = cycle(model("5*x*(1 - lag(x))", 1, history=0.9))
    logarithm = cycle(model("5*(1 - exp(lag(x)))", 1, history=-0.1))
    assert plain.low[0] < 1e-55
    assert (plain.period, np.log(plain.low[0])) == pytest.approx((logarithm.period, logarithm.low[0]), rel=1e-7)


def test_the_multiplier_is_the_rate_of_approach_with_a_kink():
    m = model("-x + max(0, 1 - 3*lag(x))", 0.9, history=0.2)
    found = cycle(m)
    assert found.trivial_error < 1e-6
    assert_solves(m, found)


@pytest.mark.parametrize("kernel", [kernels.Discrete(mean=30), kernels.Uniform(mean=30, half_width=5)], ids=repr)
def test_a_total_that_counts_what_is_in_transit(kernel):
    whole = {"S": "-S*I/1e7 + 0.2*lag(I)", "I": "S*I/1e7 - 0.2*I"}
    m = model(whole, kernel, history={"S": 7e6, "I": 5e5})
    found = cycle(m)
    assert found.stable and found.trivial_error < 1e-6
    assert found.y[:-1].mean(axis=0) @ [1, 1 + 0.2 * 30] == pytest.approx(7e6 + 5e5 * 7, rel=1e-7)
    assert_solves(m, found, periods=1)


def test_an_absent_species_stays_absent_and_has_its_multiplier():
    equations = {"x": "1.8*x*(1 - lag(x) - y)", "y": "y*(x - 1.1)"}
    found = cycle(model(equations, 1, history={"x": 0.9, "y": 0.1}))
    assert found.high[1] == 0
    assert found.multipliers[0] == pytest.approx(np.exp(-0.1 * found.period), rel=1e-7)  # the mean of x is 1


def test_an_unstable_cycle_from_one_near_it():
    m = model_of("mackey-glass beta=2 tau=1.2")
    before = cycle(m.copy({"lag.mean": 1.3}))
    m.set("lag.mean", 1.4)
    unstable, doubled = cycle(m, near=before), cycle(m)
    assert unstable.multipliers[0].real < -1 and not unstable.stable
    assert doubled.stable and doubled.period == pytest.approx(2 * unstable.period, rel=0.02)
    assert_solves(m, unstable)


def test_forced_references():
    mathieu, expected = cycle(model_of("mathieu delta=3")), ROWS["mathieu delta=3"]["values"]["multiplier"]
    assert mathieu.period == pytest.approx(2 * np.pi, rel=1e-14)
    assert mathieu.multipliers[0] == pytest.approx(complex(expected["re"], expected["im"]), abs=1e-9)
    for period in (None, 0.003):
        milling = cycle(dd.loads(MILLING), period)
        assert (milling.period, abs(milling.multipliers[0])) == pytest.approx((0.003, 1.074608046106), rel=1e-9)


def test_a_driven_response_has_its_closed_form():
    found = cycle(model("-lag(x) + 1e-9*sin(3*t)", 0.5, history=1))
    assert found.high[0] == pytest.approx(1e-9 / abs(3j + np.exp(-1.5j)), rel=1e-8, abs=0)


def test_a_forcing_with_kinks_against_a_quadrature():
    found = cycle(model("x*(max(0, sin(t)) - x)", history=0.5))
    growth = integrate.quad(lambda t: max(0, np.sin(t)), 0, 2 * np.pi, points=[np.pi])[0]
    assert found.multipliers == pytest.approx([np.exp(-growth)], rel=1e-7)


def test_a_subharmonic_and_the_unstable_solution_under_it():
    equations = {"x": "v", "v": "-0.3*v + x - x^3 + 0.28*cos(1.2*t)"}
    m = model(equations, history={"x": 1, "v": 0})
    reached, simple = cycle(m), cycle(m, period=5.235988)
    assert (reached.period, simple.period) == pytest.approx((4 * np.pi / 1.2, 2 * np.pi / 1.2), rel=1e-12)
    assert reached.stable and simple.multipliers[0].real < -1
    assert simple.multipliers.prod() == pytest.approx(np.exp(-0.3 * simple.period), rel=1e-7)  # Liouville


def test_seasons_with_a_conserved_population():
    infection = "3*(1 + 0.2*sin(t))*S*I/1e6"
    equations = {"S": f"0.3*R - {infection}", "I": f"{infection} - I", "R": "I - 0.3*R"}
    found = cycle(model(equations, history={"S": 9e5, "I": 1e5, "R": 0}))
    assert found.stable and len(found.multipliers) == 2
    assert found.y.sum(axis=1) == pytest.approx(1e6, rel=1e-7)


@pytest.mark.parametrize(
    ("m", "arguments", "words"),
    [
        (model("x*(1 - lag(x))", 1, history=0.9), {}, r"settles at the equilibrium \(?1"),
        (model("-3*lag(x)", 1, history=1), {}, "reaches no cycle"),
        (model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, history={"x": 2, "y": 1}), {}, "continuum"),
        (model("x^2", history=1), {}, "blows up"),
        (model("0.2*lag(x)/(1 + lag(x)^10) - 0.1*x", 23, history=1.2), {}, "does not repeat"),
        (model("2*x*(1 - lag(x))", 1, history=0.9), {"period": 4}, "depend on the time"),
        (model("-x + sin(t)", history=0), {"period": 4}, "Their period is 6.283"),
        (model("-x + sin(t) + sin(sqrt(2)*t)", history=0), {}, "no period was found"),
        (model("-x + sin(t) + exp(-(t - 500)^2)", history=0), {}, "no period was found"),
        (model("-x + sin(t)", history=0), {"near": 3}, "near must be a cycle"),
    ],
)
def test_refusals(m, arguments, words):
    with pytest.raises(dd.DelayDashError, match=words):
        cycle(m, **arguments)

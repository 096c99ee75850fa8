"""Which equilibrium is analysed where the model names none. Right values are closed forms, or from SciPy."""

import copy
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import delaydash as dd
from delaydash import kernels
from tests import own_models as own
from tests.support import ONE_OF_EACH, model

ENDEMIC = np.array([1 / 3, 2 / 33, 20 / 33])


@pytest.mark.parametrize(("m", "total"), [(own.waning(), 1), (own.head_count((9999990, 10, 0)), 1e7)])
def test_an_epidemic_keeps_its_people(m, total):
    s = dd.spectrum(m)
    assert s.equilibrium == pytest.approx(total * ENDEMIC, rel=1e-12)
    assert (s.return_time, s.neutral, s.evidence.ok) == (pytest.approx(86.8517670, abs=1e-7), 1, True)
    assert [state.sum() for state in dd.equilibria(m)] == pytest.approx([total] * 2)


@pytest.mark.parametrize(("low", "high"), [(0.01, 1), (0, 0.2), (0, 0.48)], ids=["between", "middle", "on a point"])
def test_the_epidemic_threshold_is_one_crossing(low, high):
    found = dd.crossings(own.head_count((990, 10, 0)), "beta", low, high)
    assert [(c.value, c.kind, c.direction) for c in found] == [(pytest.approx(0.1, rel=1e-9), "real", 1)]
    assert [region.name for region in found.regions] == ["I = R = 0", "I, R > 0"]


def test_a_ring_road_keeps_its_length_and_has_a_criticality():
    hopf = dd.crossings(own.ring_road(), "a", 0.1, 2)[-1]
    assert (hopf.value, hopf.criticality) == (pytest.approx(0.563478157, abs=1e-9), "subcritical")
    assert hopf.equilibrium[:5] == pytest.approx([2.5] * 5)


def test_a_total_in_transit_gives_the_amplitude_of_a_simulation():
    m = model({"S": "-3*S*I + lag(I)", "I": "3*S*I - I"}, 5, history={"S": 0.9, "I": 0.05})
    hopf = dd.crossings(m, "lag.mean", 1, 12)[0]
    value = 1.002 * hopf.value
    run = dd.simulate(m.copy({"lag.mean": value}), 8000 * hopf.period + np.linspace(0, hopf.period, 200))
    assert hopf.criticality == "supercritical"
    assert np.ptp(run.y, axis=0) / 2 == pytest.approx(hopf.amplitude(value), rel=0.02)


@pytest.mark.parametrize("kernel", [kernels.Discrete(mean=2), *ONE_OF_EACH], ids=repr)
@pytest.mark.parametrize("slope", [0, 1])
def test_what_is_in_transit_counts(kernel, slope):
    """x + y + ∫ S(s) y(−s) ds is conserved, and ∫ s S(s) ds is half the second moment."""
    m = model({"x": "lag(y) - x", "y": "x - y"}, kernel, history={"x": 4, "y": f"1 - {slope} * t"})
    total = 5 + kernel.mean + slope * (kernel.variance + kernel.mean**2) / 2
    assert dd.equilibrium(m) == pytest.approx([total / (2 + kernel.mean)] * 2, rel=1e-8)


def test_a_scan_counts_a_varying_history_in_transit():
    m = model({"x": "lag(y) - x", "y": "x - y"}, 2, {"a": 1}, history={"x": 4, "y": "1 - a * t"})
    slopes, lags = np.linspace(0, 1, 6), np.linspace(1, 3, 6)[:, None]
    chart = dd.stability_map(m, ("a", slopes), ("lag.mean", lags[:, 0]))
    assert chart.equilibrium[..., 0] == pytest.approx((5 + lags + slopes * lags**2 / 2) / (2 + lags), rel=1e-8)


def test_a_product_of_two_lagged_states_is_in_transit_too():
    flow = "0.4 * lag(S) * lag(I)"
    equations = {"S": "-0.4*S*I + 0.1*I", "E": f"0.4*S*I - {flow}", "I": f"{flow} - 0.1*I"}
    m = model(equations, 3, history={"S": 0.9, "E": 0.2, "I": 0.05})
    assert dd.equilibrium(m) == pytest.approx(dd.simulate(m, [2000], rtol=1e-11).y[0], rel=1e-8)


def test_a_single_outbreak_ends_at_its_final_size():
    m = model({"S": "-2e-8*S*I", "I": "2e-8*S*I - 0.1*I", "R": "0.1*I"}, history={"S": 1e7, "I": 10, "R": 0})
    left = brentq(lambda s: math.log(s / 1e7) + 2e-7 * (1e7 + 10 - s), 1, 5e6, xtol=1e-6)
    s = dd.spectrum(m)
    assert s.equilibrium == pytest.approx([left, 0, 1e7 + 10 - left], rel=1e-8) and s.stable and s.evidence.ok


def test_a_cured_infection_is_not_negative():
    s = dd.spectrum(own.virus().copy({"lag.mean": 8}))
    assert s.equilibrium.tolist() == [pytest.approx(1e6), 0, 0] and s.stable
    assert s.verdict == dd.spectrum(own.virus(8)).verdict


def test_a_map_passes_to_the_cured_state_and_names_it():
    rates, lags = np.linspace(1e-9, 7e-8, 40), np.linspace(0.1, 10, 30)
    chart = dd.stability_map(own.virus(), ("k", rates), ("lag.mean", lags))
    infected = rates * 1e6 * 3000 / 23 * np.exp(-0.2 * lags[:, None]) > 1
    assert (chart.unstable == 0).all() and (chart.equilibrium >= 0).all()
    assert (chart.region == np.where(infected, "I, V > 0", "I = V = 0")).all()
    (curve,) = chart.curves
    assert curve.kind == "real" and curve.x * 1e6 * 3000 / 23 == pytest.approx(np.exp(0.2 * curve.y), rel=1e-9)


def test_a_threshold_that_two_invaders_share():
    m = model({"x": "x * (r - lag(x))", "y": "y * (r - 2 * y)"}, 0.1, {"r": 1}, history={"x": 0.5, "y": 0.1})
    assert [(c.value, c.kind) for c in dd.crossings(m, "r", -1, 1.3)] == [(pytest.approx(0, abs=1e-7), "real")]


def test_an_equilibrium_far_from_the_history():
    m = model("0.1 * x - 1e-8 * x * lag(x)", 2, history=10)
    assert [state[0] for state in dd.equilibria(m)] == pytest.approx([1e7, 0]) and dd.spectrum(m).stable
    assert dd.crossings(m, "lag.mean", 0, 30)[0].value == pytest.approx(5 * np.pi)


@pytest.mark.parametrize("gain", [1, 2, 7])
def test_a_signed_state_has_no_preference_for_positive_values(gain):
    m = model("-a * sin(lag(x))", 1, {"a": gain}, history=0.1)
    assert dd.equilibrium(m) == [0]
    assert dd.crossings(m, "a", 0.1, 3)[0].value == pytest.approx(np.pi / 2)


def test_the_basin_decides_in_a_scan_too():
    found = dd.crossings(own.two_wells(0.3), "p", -1, 1)
    assert found == [] and [region.name for region in found.regions] == ["x < 0", "x > 0"]
    assert found.regions[0].high == pytest.approx(0.3**3 - 0.3, abs=1e-5)  # where the history is the saddle
    (fold,) = dd.crossings(own.two_wells(0.8), "p", -1, 1)
    assert (fold.kind, fold.value) == ("fold", pytest.approx(-2 / 27**0.5, abs=1e-8))


def test_a_damped_swing_over_two_wells_ends_in_the_right_one():
    for speed in (1.0, 1.2, 1.4, 1.6):
        m = model({"x": "v", "v": "x - x^3 - 0.05 * v"}, history={"x": 1, "v": speed})
        end = solve_ivp(lambda t, y: [y[1], y[0] - y[0] ** 3 - 0.05 * y[1]], (0, 400), [1, speed], rtol=1e-9).y[0, -1]
        assert dd.equilibrium(m) == pytest.approx([np.sign(end), 0])


def test_a_laser_whose_phase_turns_has_no_equilibrium():
    with pytest.raises(dd.NoEquilibrium):
        dd.spectrum(own.laser())
    assert dd.equilibria(own.laser()) == []


@pytest.mark.parametrize("text", ["1 - x / (1 + x)", "exp(-x)", "1 + lag(x) - x"])
def test_a_rate_lost_in_rounding_is_no_equilibrium(text):
    with pytest.raises(dd.NoEquilibrium):
        dd.equilibrium(model(text, 0.5, history=1))


def test_only_negative_equilibria_are_not_taken():
    with pytest.raises(dd.NoEquilibrium, match=r"without bound.*negative.*\(-1\)"):
        dd.equilibrium(model("1 + lag(x)", 1, history=0.5))


@pytest.mark.parametrize(("text", "name"), [("lag(abs(x))", "abs"), ("max(lag(x), 0)", "max"), ("min(x, 0)", "min")])
@pytest.mark.parametrize("tables", [{"history": 1}, {"equilibrium": 0}])
def test_a_kink_at_the_equilibrium_is_refused_by_name(text, name, tables):
    with pytest.raises(dd.DelayDashError, match=f"kink of {name} in the equation for x"):
        dd.spectrum(model(f"-x + 1.5 * {text}", 2, **tables))


def test_a_kink_elsewhere_or_a_smooth_one_does_no_harm():
    assert dd.spectrum(model("-x - x * abs(x)", history=1)).rightmost == pytest.approx(-1)
    assert dd.spectrum(model("1 - max(x, 0.5)", history=2)).rightmost == pytest.approx(-1)


@pytest.mark.parametrize("guess", [{}, {"equilibrium": {"x": 1.5, "y": 1}}])
def test_an_escape_to_infinity_is_no_crossing(guess):
    assert [c.value for c in dd.crossings(own.saturating_predator(**guess), "m", 0.1, 2)] == pytest.approx([0.5, 0.75])


@pytest.mark.parametrize("guess", [{}, {"equilibrium": {"M": 4, "P": 150}}])
def test_an_escape_to_infinity_is_no_fold(guess):
    assert [c.kind for c in dd.crossings(own.repressed_gene(**guess), "mu", 0, 1)] == ["hopf", "hopf"]


@pytest.mark.parametrize("rate", [1e9, 1, 1e-9])
def test_sensitivity_to_a_lag_of_zero(rate):
    assert dd.sensitivity(model(f"-{rate} * lag(x)", 0, history=1)).derivative == pytest.approx([-(rate**2)], rel=1e-6)


def test_states_that_share_a_death_rate_do_not_spoil_the_evidence():
    s = dd.spectrum(own.seir_with_births().copy({"beta": 0.1}))
    assert s.roots[:3] == pytest.approx([-3.9e-5] * 3, rel=1e-12) and s.roots[3].real < -0.01 and s.evidence.ok


@pytest.mark.parametrize(
    ("m", "said"),
    [
        (model("lag(x) - x^3", 0.1, history=-0.5, equilibrium=1), "settles at another equilibrium, (-1)"),
        (model("-lag(x) + x^3 - x^5", 1.5, history=1), "goes to a cycle"),
        (model("-x + lag(x)^2", 1, history=2, equilibrium=0), "grows without bound"),
        (model({"x": "3 / (1 + y^3) - x", "y": "3 / (1 + x^3) - y"}, history={"x": 0, "y": 0}), "ends on it"),
    ],
)
def test_the_verdict_says_where_else_the_history_goes(m, said):
    assert f", but the history {said}" in dd.spectrum(m).verdict


def test_a_slow_return_is_not_taken_for_a_cycle():
    assert "but" not in dd.spectrum(model("-lag(x)", 1.57, history=1)).verdict


def test_a_course_that_escapes_names_the_equilibrium_it_leaves():
    s = dd.spectrum(model("-x + lag(x)^2", 1, history=2))
    assert s.equilibrium == pytest.approx([1]) and s.unstable == 1


def test_an_infection_that_cannot_start_gets_a_notice():
    m = model({"S": "0.1 * (1 - S) - S * I", "I": "S * lag(I) - 0.5 * I"}, 1, history={"S": 0.8})
    with pytest.warns(dd.DelayDashWarning) as caught:
        s = dd.spectrum(m)
    missing, stuck = (str(each.message) for each in caught)
    assert missing.startswith("I has no history") and stuck.startswith("Nothing can raise I from 0")
    assert s.equilibrium.tolist() == [pytest.approx(1), 0] and s.unstable == 1


@pytest.mark.parametrize("power", [1, 2, 10])
def test_exactly_at_a_threshold_the_verdict_is_marginal(power):
    s = dd.spectrum(model(f"0.1 * lag(x / (1 + x^{power})) - 0.1 * x", 17, history=1.2))
    assert s.equilibrium == [0] and s.marginal


def test_results_can_be_sent_to_another_process_or_copied():
    m = model("lag(x) - x^3", 0.1, history=-0.5, equilibrium=1)
    assert pickle.loads(pickle.dumps(dd.spectrum(m))).verdict == dd.spectrum(m).verdict
    (fold,) = copy.deepcopy(dd.crossings(own.two_wells(0.8), "p", -1, 1))
    assert fold.kind == "fold"


@pytest.mark.parametrize("history", [(6e7, 0, 100, 0), (1e7, 0, 100, 5e7)])
def test_births_that_cancel_deaths_leave_no_crumbs_of_infection(history):
    everyone = "(S + E + I + R)"
    equations = {
        "S": f"mu * {everyone} - b * S * I / {everyone} - mu * S",
        "E": f"b * S * I / {everyone} - (0.2 + mu) * E",
        "I": "0.2 * lag(E) - (0.1 + mu) * I",
        "R": "0.1 * I - mu * R",
    }
    m = model(equations, 1, {"mu": 4e-5, "b": 0.05}, history=dict(zip("SEIR", history, strict=True)))
    found = dd.crossings(m, "b", 0, 1)
    assert dd.equilibrium(m).tolist() == [pytest.approx(6e7 + 100, rel=1e-12), 0, 0, 0]
    assert [c.value for c in found] == pytest.approx([0.10004 * 0.20004 / 0.2], rel=1e-9)
    assert [region.name for region in found.regions] == ["E = I = R = 0", "E, I, R > 0"]


def test_a_population_that_underflows_stays_non_negative_and_circles_its_capacity():
    m = model("1.958 * x * (1 - lag(x))", 4.5625, history=0.5)
    assert dd.simulate(m, np.linspace(0, 3000, 300), rtol=1e-6).y.min() > -1e-280
    assert dd.equilibrium(m) == pytest.approx([1])


def test_a_cumulative_count_is_named():
    m = model({"S": "1 - S*I - 0.1*S", "I": "S*lag(I) - I", "C": "S*I"}, 1, history={"S": 5, "I": 0.1, "C": 0})
    s = dd.spectrum(m)
    assert s.stable and s.verdict.endswith("C drifts, and is left out")
    assert s.equilibrium == pytest.approx([1, 0.9, np.nan], nan_ok=True)


@pytest.mark.parametrize(("rate", "mean"), [(1.4, 4.5), (1.4, 5), (2.6, 2), (3, 4)])
def test_a_deep_trough_is_not_extinction(rate, mean):
    m = model(f"{rate} * x * (1 - lag(x))", kernels.Gamma(mean=mean, variance=0.3), history=0.5)
    assert dd.equilibrium(m) == pytest.approx([1])

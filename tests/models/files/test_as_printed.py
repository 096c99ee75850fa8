"""Ways of writing that papers use, and models from them. Right values are closed forms, or from SciPy."""

import math
import re

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import delaydash as dd
from delaydash.analysis.support.budget import budget
from delaydash.charts.labels import parameter_label
from delaydash.doubts import collecting
from delaydash.models.files.rewriting import with_settings

REST = "\nn = 3; tau = 1; x(0) = 0.7"


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("-x^3(t)", "-x^3"),
        ("-x²(t - 1) x", "-x(t - 1)^2 * x"),
        ("2 x(t - tau)/(1 + x^n(t - tau)) - x", "2 x(t - tau)/(1 + x(t - tau)^n) - x"),
        ("-xⁿ(t − tau)", "-x(t - tau)^n"),
        ("-x^{n - 1}(t - tau)", "-x(t - tau)^2"),
        ("x^2(1 - x)", "x*x*(1 - x)"),
        ("-x^2*(t - 1)", "-(t - 1)*x*x"),
        ("-x^2(t/2)/4", "-x(t/2)^2/4"),
        ("-sin x(t - 1) + ln 2", "-sin(x(t - 1)) + ln(2)"),
        ("-sin^2(x) - cos² x(t - 1)", "-sin(x)^2 - cos(x(t - 1))^2"),
        ("sin x cos x", "sin(x)*cos(x)"),
    ],
)
def test_a_printed_form_means_what_readers_take_it_for(printed, meant):
    first, second = (dd.simulate(dd.loads(f"x' = {each}{REST}"), [3], rtol=1e-10).y for each in (printed, meant))
    assert first == pytest.approx(second, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("x' = cos 2t", "Put it in brackets: cos"),
        ("x' = sin x/2", "Put it in brackets: sin"),
        ("x' = sin^-1(x)", "an inverse or a reciprocal"),
        ("x' = x^m(t - 1); m = 2 x", "whose time is this?"),
        ("x' = -(n x)(t - tau)", "a time or a factor"),
        ("x' = -x_tau", "Did you mean 'x(t - tau)'?"),
        ("x' = -k_{on} x", "Write 'k_on'"),
        ("x' = power(x, 2)", "Write a^b"),
        ("x' = np.exp(-x)", "Did you mean 'exp'?"),
        ("x' = 1 000 000", "without spaces"),
        ("x' = -x; every 12 from 6: x += 1", "list the times"),
        ("x' = -x; x(θ) = 1, θ ∈ [-1, 0]", "history x = "),
        ("x' = -k(x); k ~ weibull(shape = n, variance = 2)", "or the shape and scale"),
        ("x' = -k(x); k ~ gamma(shape = -2, scale = -2)", "does not fit"),
    ],
)
def test_a_refusal_says_what_to_write(text, hint):
    with pytest.raises(dd.DelayDashError, match=re.escape(hint)) as refusal:
        dd.loads(text + REST)
    assert "If it is a new" not in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "law"),
    [
        ("~ gamma(shape = 5.8, scale = 0.95)", stats.gamma(5.8, scale=0.95)),
        ("= Gamma(rate = 4, shape = 2)", stats.gamma(2, scale=0.25)),
        ("~ weibull(shape = 2.8, scale = 5.7)", stats.weibull_min(2.8, scale=5.7)),
        ("~ lognormal(μ = -1.62, σ = 0.418)", stats.lognorm(0.418, scale=math.exp(-1.62))),
        ("~ exponential(rate = 4)", stats.expon(scale=0.25)),
        ("~ uniform(min = 1, max = 4)", stats.uniform(1, 3)),
    ],
)
def test_a_kernel_by_its_published_numbers(line, law):
    m = dd.loads(f"x' = -k(x)\nk {line}")
    assert (m.k.mean, m.k.variance) == pytest.approx(law.stats())
    assert dd.loads(with_settings(m.copy({"k.mean": 7}))).k.mean == pytest.approx(7)


@pytest.mark.parametrize("value", ["2.5·10⁻³ day⁻¹", "0.0025 d^-1", "2.5e-3 (1/day)", "0.0025 [1/min]"])
def test_a_rate_with_its_unit_keeps_its_slider(value):
    m = dd.loads(f"x' = -a x\na = {value}")
    assert m.a == pytest.approx(0.0025) and dd.loads(with_settings(m.copy({"a": 2}))).a == 2


def test_a_chain_of_equal_values():
    m = dd.loads("x'' = -a x; y' = -b y\nx(0) = x'(0) = y(0) = 2\na = b = 3")
    assert m.initial_state().tolist() == [2, 2, 2] and m.parameter_paths() == ["b"]


def test_typesetting_adds_no_zero_and_reuses_no_letter():
    (line,) = dd.loads("x'' + ξ x' + k(x) = 0; ξ = 1; k ~ gamma(mean = 1, sd = 0.5)").latex()
    assert "0" not in line and line.count(r"\xi") == 1


def test_the_delayed_oscillator_of_suarez_and_schopf_keeps_its_subcritical_hopf_point():
    m = dd.loads("dT/dt = T - T^3(t) - α T(t - δ)\nα = 0.75; δ = 1; T(0) = 0.55")
    (hopf,) = dd.crossings(m, "δ", 1, 2.5)
    assert (hopf.value, hopf.criticality) == (pytest.approx(math.acos(1 / 3) * math.sqrt(2)), "subcritical")


@pytest.mark.parametrize("kernel", ["lognormal(mean = 5.2, sd = 3.9)", "discrete(mean = 5)", "gamma(mean = 5, sd = 2)"])
def test_an_outbreak_whose_exposed_are_in_transit_ends_at_its_final_size(kernel):
    m = dd.loads(
        f"S' = -F; E' = F - k(F); I' = k(F) - I/5; R' = I/5; C' = k(F); F = 0.5 S I/N; k ~ {kernel}\n"
        "N = 6.7e7; S(0) = N - 100; I(0) = 100; history I = 0; E(0) = R(0) = C(0) = 0"
    )
    left = brentq(lambda s: math.log(s / (6.7e7 - 100)) + 2.5 * (1 - s / 6.7e7), 1, 3e7)
    assert dd.equilibrium(m)[:4] == pytest.approx([left, 0, 0, 6.7e7 - left], rel=1e-6)
    assert dd.fate(m).kind == "equilibrium" and dd.spectrum(m).stable


def test_a_cycle_beside_a_conserved_total_is_not_taken_for_chaos():
    m = dd.loads(
        "S' = -β S I + γ I(t - ω); I' = β S I - γ I; R' = γ I - γ I(t - ω); β = 3e-7; γ = 0.1; ω = 60\n"
        "S(0) = 999000; I(0) = 1000; R(0) = 0; history I = 0"
    )
    found = dd.lyapunov(m, 2)
    assert (np.abs(found.exponents) <= 3 * found.error).all() and found.error.max() < 1e-4


@pytest.mark.parametrize("time", ["t - a - b", "t − a + 1e-1 b", "-a + t", "t - (a + b) - 2^-b", "t - 1 - 2"])
def test_download_keeps_the_spread_of_a_lag_with_several_terms(time):
    m = dd.loads(f"x' = -x({time})/5; a = 2; b = 1; x(0) = 1")
    m.set("lag", dd.kernels.Gamma(mean=m.lag.mean, variance=0.5))
    again = dd.loads(with_settings(m)).lag
    assert (again.kind, again.mean, again.variance) == ("gamma", m.lag.mean, 0.5)


@pytest.mark.parametrize("history", ["1", "1 + sin(t)/2"])
def test_an_infinite_round_trip_is_named_and_does_not_hang(history):
    m = dd.loads(f"q' = 1 - q(t - q/C); C = 0; history q = {history}")
    with budget(60), pytest.raises(dd.SimulationStopped, match=r"the lag 'q/C' .* is infinite"):
        dd.simulate(m, [1])


def test_mixed_units_of_time_are_doubted_and_a_unit_is_shown_once():
    with collecting() as doubts:
        m = dd.loads("x' = -beta x(t - tau); beta = 0.1 d⁻¹; tau = 6 days; x(0) = 1")
    assert not doubts and parameter_label(m, "beta") == "β (d⁻¹)"
    with pytest.warns(dd.DelayDashWarning, match="not converted, so '0.1/day' and '6 hours'"):
        dd.loads("x' = -beta x(t - tau); beta = 0.1/day; tau = 6 hours; x(0) = 1")

"""Lags that depend on the time or on the states."""

import math

import numpy as np
import pytest

import delaydash as dd
from delaydash.analysis.simulation import simulate
from tests.written import by_steps, written


def humphries(k1, k2, unit=1.0):
    """Humphries, DeMasi, Magpantay and Upham, Discrete and Continuous Dynamical Systems 32 (2012)."""
    rate = "-4.75*x - k1*x(t - 1.3 - c*x) - k2*x(t - 6 - c*x)"
    return written(rate, 0.5 * unit, k1=k1, k2=k2, c=1 / unit)


def course(model, times, rtol=1e-9, **settings):
    return dd.simulate(model, times, rtol=rtol, **settings).y[:, 0]


@pytest.mark.parametrize("unit", [1, 1e7, 1e-9])
@pytest.mark.parametrize(
    ("k1", "k2", "values"),
    [
        (6, 0, [0.23894640965331831, -0.6388158007510204, -0.5563455551261587]),
        (5, 2.3, [0.2764500105438052, 0.3717325015045048, -0.06653643907156781]),
    ],
)
def test_humphries_paths(k1, k2, values, unit):
    assert course(humphries(k1, k2, unit), [5, 10, 20]) / unit == pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize(
    ("rate", "history", "times", "values"),
    [
        ("-x(t - 0.75*t)", 1, [1, 5], [0.12240599791338247, -1.1941878196184788]),
        ("-x(t - (t + 0.1 - exp(1 - x)))*x^2*exp(1 - x)", "1/(t + 0.1)", [0.9, 4.9], [1, 0.2]),
        ("5 - x(t - 2 - x^2)", "if(t < -1, 4.5, -0.5)", [0.5], [-0.25]),
        # The lag touches 0 again and again; the solution is exp(-t).
        ("-x(t - 1 - cos(t))*exp(-1 - cos(t))", "exp(-t)", [30], [math.exp(-30)]),
        # It is far shorter than the steps, or is 0 throughout.
        ("-x(t - 1e-6*x)*exp(-1e-6*x)", "exp(-t)", [10], [math.exp(-10)]),
        ("-x(t - 0*x)", 1, [10], [math.exp(-10)]),
        # It reads ever further back: x(-2t), and x(-t) from a history that ends at -1.
        ("x(t - 3*t)", "cos(t)", [40], [1 + math.sin(80) / 2]),
        ("x(t - 2*t)", "sqrt(1 + t)", [0.99], [1 + 2 / 3 * (1 - 0.01**1.5)]),
        ("-0.5*x(t - mod(t, 1))", 1, [10.5], [0.75 / 2**10]),
        ("x(t - if(t < 1, 5, 0.25))", "t", [1.25], [-4.5 + (1 - 0.75**3) / 6 - 2.5 * (1 - 0.75**2)]),
        # Stiff, with the solution cos(t).
        ("-1e5*(x - cos(t)) + 5e4*(x(t - 2 - x) - cos(t - 2 - x)) - sin(t)", "cos(t)", [20], [math.cos(20)]),
    ],
)
def test_closed_forms(rate, history, times, values):
    assert course(written(rate, history), times) == pytest.approx(values, rel=1e-7)


def test_the_error_falls_with_the_tolerance():
    errors = [abs(course(humphries(6, 0), [20], rtol)[0] + 0.5563455551261587) for rtol in (1e-3, 1e-5, 1e-7)]
    assert all(error < 10 * rtol for error, rtol in zip(errors, (1e-3, 1e-5, 1e-7), strict=True))


def test_jumps_travel_through_both_kinds_of_lag():
    m = written("-x(t - 1 - t/3) - 0.5*x(t - 1)", 1, {"at 1": "x += 2"})
    edges = {0.0, 1.0}
    for _ in range(6):
        edges |= {later for time in edges for later in (time + 1, 1.5 * (time + 1)) if later < 6}
    exact = by_steps(
        lambda t, x, past: -past(2 * t / 3 - 1) - 0.5 * past(t - 1), lambda t: 1, 1, sorted({*edges, 6}),
        lambda t, x: x + 2 * (t == 1),
    )  # fmt: skip
    assert course(m, [6])[0] == pytest.approx(exact(6), abs=1e-8)


def test_a_short_pulse_is_not_read_over():
    m = written({"x": "y(t - t/2)", "y": "-2e6*(t - 30)*exp(-1e6*(t - 30)^2)"}, {"x": 1, "y": 1})
    assert course(m, [100])[0] == pytest.approx(101 + 2e-3 * math.sqrt(math.pi), rel=1e-8)


def test_a_past_that_was_dropped_is_computed_again(monkeypatch):
    monkeypatch.setattr(simulate, "_KEPT_FOR_LAGS", 0)
    m = written({"x": "y(t - if(t < 3000, 1 + 0*x, 2990))", "y": "cos(t)"}, 0)
    exact = 1 - math.cos(2999) + math.cos(10) - math.cos(20)
    assert course(m, [3010], max_step=1.0)[0] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("rate", "history", "words", "time"),
    [
        ("-1 + 0*x(t - x)", 2, "the lag 'x' in the equation for x turns negative", 2),
        ("-x(t - cos(t))", 1, "turns negative", math.pi / 2),
        ("-x(t - x)", -1, "turns negative", 0),
        ("5 - x(t - 2 - x^2)", "if(t < -1, 4.5, -0.5)", "reaches a jump in the past", None),
    ],
)
def test_why_a_course_ends(rate, history, words, time):
    with pytest.raises(dd.SimulationStopped, match=words) as stop:
        dd.simulate(written(rate, history), [10])
    assert time is None or stop.value.time == pytest.approx(time, abs=1e-7)


def test_a_history_that_is_too_short_is_named():
    with pytest.raises(dd.DelayDashError, match=r"history.* is undefined at t = -1"):
        dd.simulate(written("x(t - 2*t)", "sqrt(1 + t)"), [2])


@pytest.mark.parametrize(
    ("k2", "k1", "omega", "slope"),
    [
        (0, 5.192225327690659, 2.0968318610495156, 1.40321362229745),
        (2.3, 4.2736696623519, 2.391136379783679, 10.219984408736208),
    ],
)
def test_humphries_hopf_points(k2, k1, omega, slope):
    hopf = dd.crossings(humphries(4, k2), "k1", 3, 5.5)[0]
    assert (hopf.value, hopf.omega, hopf.criticality) == (pytest.approx(k1), pytest.approx(omega), "supercritical")
    assert 1e-3 / hopf.amplitude(hopf.value + 1e-3)[0] ** 2 == pytest.approx(slope, rel=1e-5)


def test_the_amplitude_with_a_curved_lag_and_signal_is_that_of_the_time_course():
    m = written("-a*k(x + 0.3*x^2)", 0.05, kernel='type = "discrete", mean = "1 + 0.5*x - 2*x^2"', a=1.5)
    hopf = dd.crossings(m, "a", 1.4, 1.7)[0]
    late = course(m.copy({"a": hopf.value + 0.002}), np.linspace(12000, 12010, 2000), 1e-7)
    assert np.ptp(late) / 2 == pytest.approx(hopf.amplitude(hopf.value + 0.002)[0], rel=0.01)


def test_the_lag_is_frozen_at_the_equilibrium():
    m = written("a*(b - x(t - x))", 1, a=1, b=1.2)
    frozen = written("a*(b - x(t - b))", 1, a=1, b=1.2)
    assert dd.spectrum(m).roots == pytest.approx(dd.spectrum(frozen).roots)
    assert dd.crossings(m, "b", 0.5, 2)[0].value == pytest.approx(math.pi / 2)
    assert dd.sensitivity(m).derivative == pytest.approx(dd.sensitivity(frozen).derivative, rel=1e-6)
    assert dd.root_loci(m, "b", [0.5, 1]).roots == pytest.approx(dd.root_loci(frozen, "b", [0.5, 1]).roots, nan_ok=True)
    a, b = np.linspace(0.5, 2, 7), np.linspace(0.5, 2, 6)
    assert (
        np.sort(dd.stability_map(m, ("a", a), ("b", b)).unstable.ravel() > 0)
        == np.sort(np.outer(a, b).ravel() > math.pi / 2)
    ).all()


def test_a_lag_that_is_rough_at_the_equilibrium():
    hopf = dd.crossings(written("-a*x(t - 1 - max(x, 0))", 0.1, a=1), "a", 1, 2)[0]
    assert (hopf.value, hopf.criticality) == (pytest.approx(math.pi / 2), "degenerate")
    with pytest.raises(dd.DelayDashError, match="switch of step or if in a lag"):
        dd.spectrum(written("-x(t - if(x > 0, 1, 2))", 0.1))


def test_a_stiff_sawtooth_takes_few_steps(monkeypatch):
    monkeypatch.setattr(simulate, "MAX_STEPS", 20_000)
    m = written("1e3*(-x - 2*x(t - 1 - x))", 0.1)
    assert course(m, [20.5], 1e-6) == pytest.approx(course(m, [20.5], 1e-9), abs=1e-5)


def test_a_negative_lag_at_the_equilibrium_is_named():
    m = written("b - x(t - x)", 1, b=-0.5)
    with pytest.raises(dd.NoEquilibrium, match=r"the lag 'x' .* is negative \(-0.5\)"):
        dd.spectrum(m)
    assert dd.crossings(m, "b", -1, 1.1).ends == pytest.approx([0], abs=1e-4)


def test_a_varying_lag_conserves_nothing_in_transit():
    m = written({"x": "y(t - 1 - x/4) - x", "y": "x - y"}, {"x": 4, "y": 1})
    assert dd.equilibrium(m) == pytest.approx(dd.simulate(m, [200], rtol=1e-11).y[0], rel=1e-7)
    flow = "0.3*S*I(t - 5 - 10*I)"
    m = written(
        {"S": f"0.01*R - {flow}", "I": f"{flow} - 0.1*I", "R": "0.1*I - 0.01*R"}, {"S": 0.99, "I": 0.01, "R": 0}
    )
    assert dd.equilibrium(m) == pytest.approx([1 / 3, 2 / 33, 20 / 33])

"""Switches that jump, events and measured inputs, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gammainc

import delaydash as dd
from delaydash.analysis.simulation import simulate
from delaydash.charts.course import suggested_span
from tests.written import by_steps, written

BALL = {"x": "v", "v": "-10"}


def at(model, t, rtol=1e-9):
    return dd.simulate(model, [t], rtol=rtol).y[0]


@pytest.mark.parametrize(
    ("rate", "history", "t", "expected"),
    [
        ("(0.3*step(t - 180) - x)/181", 0, 1440, 0.299715648319),
        ("if(t > 500, 1, 0)*if(t < 500.001, 1000, 0)", 0, 1e4, 1),
        ("if(mod(t, 7) < 0.01, 100, 0)", 0, 699, 100),
        ("floor(t)", 0, 10.5, 50),
        ("if(floor(t) >= 2, 1, 0) + if(floor(t) > 2, 1, 0)", 0, 5, 5),
        ("sign(sin(t))", 0, 201 * math.pi, math.pi),
        ("step(sin(t) - 0.999999)", 0, 20 * math.pi, 20 * math.acos(0.999999)),
        ("floor(x)", 1, 1 + 1 / 2 + 1 / 3 + 1 / 8, 4.5),
        ("if(x < 1e7, x, 1e7 - x/2)", 10, math.log(1e6) + 2, 2e7 - 1e7 / math.e),
        ("if(t < 1, sqrt(1 - t), 0)", 0, 3, 2 / 3),
        ("if(t > 1, sqrt(t - 1), 0)", 0, 2, 2 / 3),
        ("if(x < 1, 1 + 0*sqrt(1 - x), 2)", 0, 3, 5),
        ("if(x > 0, if(log(x) > 0, 3, 2), 1)", -1, 2.5, 4),
        ("if(max(1 - t, 0) > 0, 1, 0)", 0, 3, 1),
        ("1 + sign(x)", 0, 3, 6),
        ("x(t - 2)", "if(t < -1, 4.5, -0.5)", 1.5, 3.75),
        ("x(t - 20)", "if(mod(t, 4) < 1e-4, 1e4, 0) + step(t)", 19, 10006),
        ("x(t - 3)", "floor(t)", 3, -6),
    ],
)
def test_switches(rate, history, t, expected):
    assert at(written(rate, history), t)[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("rtol", [1e-4, 1e-9, 1e-13])
def test_a_relay_with_a_delay_is_exact(rtol):
    t = np.linspace(0, 400, 1999)
    triangle = np.abs((t + 0.7) % 4 - 2) - 1
    assert dd.simulate(written("-sign(x(t - 1))", 0.3), t, rtol=rtol).y[:, 0] == pytest.approx(triangle, abs=1e-10)


def test_a_thermostat_with_a_delay():
    # From below, x rises towards 1 until a lag after passing 1/2, and then falls towards 0.
    top = 1 - 0.5 / math.e
    fall = math.log(2 * top) + 1
    m = written("step(0.5 - x(t - 1)) - x", 0)
    assert at(m, math.log(2) + 1 + 2 * fall * 50)[0] == pytest.approx(top, rel=1e-7)


@pytest.mark.parametrize("rate", ["-sign(x)", "-step(x)", "-if(x > 0, 1, 0)", "if(x > 0, -sqrt(x), 0)"])
def test_a_state_may_rest_on_a_switch(rate):
    assert at(written(rate, 1), 50)[0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("equations", "history", "time"),
    [("0.5 - step(x - 1)", 0, 2), ("0.5 - sign(x)", 1, 2), ({"x": "v", "v": "-x - 0.3*sign(v)"}, 1, 2 * math.pi)],
)
def test_sliding_is_named(equations, history, time):
    with pytest.raises(dd.SimulationStopped, match="slide along a switch in the equation for") as stop:
        dd.simulate(written(equations, history), [1, 10])
    assert stop.value.time == pytest.approx(time) and len(stop.value.partial.t) == 1


def test_doses():
    m = written({"d": "-0.1*d", "b": "0.1*d - 0.08*b"}, events={"at 15, 30, 45, 60, 75, 90": "d += 3"})
    assert at(m, 150)[1] == pytest.approx(0.128666739397, rel=1e-9)


def test_the_time_of_an_event_shows_what_follows_it():
    m = written("0", 0, {"at 0": "x += 1", "every 0.1": "x += 1", "at 0.3": "x *= 2"})
    assert dd.simulate(m, [0, 0.05, 0.1, 0.3, 0.7]).y[:, 0].tolist() == [1, 1, 2, 8, 12]
    assert dd.simulate(m, [0]).y[0, 0] == 1


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.3, 2), st.floats(0.4, 3))
def test_jumps_travel_through_a_lag(lag, period):
    events = period * np.arange(1, 6 // period + 1)
    edges = np.unique(np.add.outer(np.r_[0, events], lag * np.arange(30)).round(11).clip(0, 6))
    m = written("-x(t - tau) + 0.1*x", 1, {"every T": "x += 0.5"}, tau=lag, T=period)
    exact = by_steps(
        lambda t, x, past: 0.1 * x - past(t - lag), lambda t: 1, 1, edges,
        lambda t, x: x + 0.5 * (np.abs(events - t) < 1e-10).any(),
    )  # fmt: skip
    assert at(m, 5.987)[0] == pytest.approx(exact(5.987), abs=1e-8)


@pytest.mark.parametrize("variance", [0.3, 1.0, 0.02])
@pytest.mark.parametrize(("signal", "events"), [("x", {"at 2": "x = 1"}), ("step(t - 2)", None)])
def test_jumps_travel_into_filters_and_windows(variance, signal, events):
    m = written({"x": "0", "y": f"k({signal})"}, 0, events, f'type = "gamma", mean = 1, variance = {variance}')
    exact = quad(lambda s: gammainc(1 / variance, s / variance), 0, 1.5, epsabs=1e-12)[0]
    assert at(m, 3.5)[1] == pytest.approx(exact, rel=1e-7)


def test_integrate_and_fire():
    m = written({"x": "2 - x", "n": "0"}, 0, {"when x > 1": "x = 0, n += 1"})
    assert at(m, 100 * math.log(2) + 0.5) == pytest.approx([2 - 2 * math.exp(-0.5), 100], rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "history", "condition", "count"),
    [("0", 5, "x > 1", 0), ("1", 1, "x > 1", 1), ("1 - x", 0, "x > 1.00001", 0), ("0", 0, "sin(t) > 0", 8)],
)
def test_a_condition_fires_on_being_passed(rate, history, condition, count):
    assert at(written({"x": rate, "n": "0"}, history, {f"when {condition}": "n += 1"}), 50)[1] == count


def test_an_event_sets_off_another():
    m = written({"x": "0", "y": "0"}, 0, {"at 1": "x = 3", "when x > 2": "y += x, x = 0"})
    assert at(m, 2).tolist() == [0, 3]


@pytest.mark.parametrize("floor", [0, 1000])
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.95])
def test_the_bounces_of_a_ball_accumulate(floor, kept):
    m = written(BALL, floor + 5, {f"when x < {floor}": f"v *= -{kept}"})
    assert at(m, 1 + kept)[0] == pytest.approx(floor + 5 * kept**2, rel=1e-10)
    with pytest.raises(dd.SimulationStopped, match=r"when x < .* endlessly") as stop:
        dd.simulate(m, [100])
    assert stop.value.time == pytest.approx((1 + kept) / (1 - kept), rel=1e-3)


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ({"at 1": "x = 2", "when x > 1": "x = -2", "when x < -1": "x = 2"}, r"t = 1, .* endlessly"),
        ({"at 1": "x = log(x - 1)"}, "undefined value"),
        ({"every a - 1": "x = 1"}, "must be positive, not 0"),
        ({"every a/1e9": "x = 1"}, "the limit is 1,000,000"),
    ],
)
def test_events_that_cannot_be(events, words):
    with pytest.raises(dd.DelayDashError, match=words):
        dd.simulate(written("0", 0, events, a=1), [5])


@pytest.mark.parametrize("times", [[0, 10], np.linspace(0, 10, 11), [0, 8]])
def test_a_plot_shows_each_jump(times):
    run = dd.simulate(written("-x", 1, {"every 4": "x += 1"}), times, refine=1000)
    jumps = np.flatnonzero(np.diff(run.y[:, 0]) > 1e-9)
    assert run.t[jumps] == pytest.approx([4, 8], rel=1e-13) and run.t[jumps + 1] == pytest.approx([4, 8], rel=1e-13)
    assert np.diff(run.y[:, 0])[jumps] == pytest.approx([1, 1]) and (np.diff(run.t) > 0).all()


@pytest.mark.parametrize("rows", [101, 10_000])
def test_a_measured_input(rows):
    k = np.arange(rows)
    m = written("0.25*x(t-15)/(1 + x(t-15)^10) - 0.1*x + u(t)", 1, table=(k, 0.002 * (7 * k % 11)))
    assert at(m, 100)[0] == pytest.approx(1.336458136, abs=2e-9)


@pytest.mark.parametrize(
    ("equations", "history"),
    [
        ("u(t - 20)", 0),
        ("u(t - 20 + 0*x)", 0),
        ("k(u(t))", 0),
        ({"x": "y(t - 20 - 0*x)", "y": "0"}, {"y": "u(t)"}),
        ({"x": "y(t - 20)", "y": "0"}, {"y": "u(t)"}),
    ],
)
def test_each_row_of_a_table_counts(equations, history):
    random = np.random.default_rng(0)
    times, values = np.sort(random.uniform(-19, -1, 3000)), np.r_[0, random.exponential(1, 2998) ** 4, 0]
    m = written(equations, history, kernel='type = "discrete", mean = 20', table=(times, values))
    assert at(m, 20)[0] == pytest.approx(np.trapezoid(values, times), rel=1e-8)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda: written("-x", 1, {"every 4": "x += 1"}, a=1), "event 'every 4: x \\+= 1' makes the states jump"),
        (lambda: written("t*u(t) - x", 1, table=([0, 1], [0, 1]), a=1), "depend on the time t for ever"),
        (lambda: written("-x(t - t/2)", 1, a=1), "A lag depends on the time"),
        (lambda: written("-a*x - sign(x(t - 1))", 1, a=1), "switch of sign in the equation for x"),
        (lambda: written("-a*x + if(x(t - 1) > 0, 0.5*x(t - 1), 0)", 1, a=1), "switch of step or if"),
        (lambda: written("a*(2 - x) + (x - 2)*floor(x)/10", 2.5, a=1), "switch of floor or mod"),
    ],
)
def test_roots_that_do_not_apply_say_why(model, words):
    for analyse in (dd.spectrum, lambda m: dd.crossings(m, "a", 1, 2), dd.sensitivity):
        with pytest.raises(dd.DelayDashError, match=words):
            analyse(model())


def test_an_equilibrium_beside_a_switch_has_roots():
    m = written("if(x > 0.5, a*(1 - x(t - 1)), 1)", 0.9, a=1)
    assert dd.crossings(m, "a", 1, 2)[0].value == pytest.approx(math.pi / 2)


def test_a_change_of_stability_by_a_switch_gets_a_notice():
    with pytest.warns(dd.DelayDashWarning, match="At a = 1.1 the equations switch"):
        assert not dd.crossings(written("-if(a > 1.1, 1, 2)*x(t - 1)", 1, a=2), "a", 0, 3)


def test_the_suggested_span_shows_late_inputs():
    assert suggested_span(written("step(t - 180) - x", 0)) > 200
    assert suggested_span(written("-x", 0, {"every 365": "x += 1"})) > 1000


def test_a_switch_that_chatters_is_given_up(monkeypatch):
    monkeypatch.setattr(simulate, "MAX_STEPS", 200_000)
    with pytest.raises(dd.DelayDashError, match="flips or an event happens very often"):
        at(written("0.5 - step(x(t - 1e-9) - 1)", 0), 5)


def test_ensembles_follow_switches_and_inputs_and_refuse_the_rest():
    m = written("step(t - 1) + u(t) - x", 0, table=([0, 2], [0, 1]))
    mean = dd.ensemble(m, [3], paths=1, dt=1e-3, noise="environmental", intensity=0).mean
    assert mean[0] == pytest.approx(at(m, 3), rel=2e-3)
    for m, words in ((written("-x", 1, {"at 1": "x = 2"}), "events"), (written("-x(t - 1 - x)", 1), "lag that varies")):
        with pytest.raises(dd.DelayDashError, match=words):
            dd.ensemble(m, [3], noise="environmental")


def test_the_orbit_diagram_waits_for_slow_events_and_late_steps():
    pulsed = dd.orbit_diagram(written("-a*x", 0, {"every 1000": "x += 1"}, a=1), "a", [1])
    assert (pulsed.low[0, 0], pulsed.high[0, 0]) == pytest.approx((0, 1), abs=1e-6)
    with pytest.warns(dd.DelayDashWarning, match="after the last step"):
        late = dd.orbit_diagram(written("a*step(t - 1e5) - x", 0, a=1), "a", [2])
    assert late.low[0, 0] == pytest.approx(2)
    relay = dd.orbit_diagram(written("-a*sign(x(t - 1))", 0.3, a=1), "a", [2])
    assert (relay.low[0, 0], relay.high[0, 0], relay.settled[0]) == pytest.approx((-2, 2, True))


@pytest.mark.parametrize("clock", ["t", "sqrt(500 t)"])
def test_a_short_window_closes_wherever_the_steps_fall(clock):
    """A step may end a rounding error before the second edge, and the next one be a million times as long."""
    window = dd.loads(f"x' = if({clock} > 500, 1, 0)*if({clock} < 500.001, 1000, 0)")
    exact = 1 if clock == "t" else 1000 * (500.001**2 / 500 - 500)
    areas = [dd.simulate(window, [end]).y[0, 0] for end in np.random.default_rng(0).uniform(5e3, 2e4, 400)]
    assert areas == pytest.approx([exact] * 400, rel=2e-9 if clock == "t" else 1e-7)

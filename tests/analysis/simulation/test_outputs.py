"""Named expressions as outputs, their own histories, the event that stops a run, and the history in a picture."""

import math
import pickle

import numpy as np
import pytest

import delaydash as dd
from delaydash.charts.description import Shade
from delaydash.charts.results import chart_of

LOOP = "10 y' + y = 10 u(t-5); u = Kp (r - y + z/10); z' = r - y; r = 1; Kp = 0.1; y(0) = z(0) = 0"
DOSE = "C' = -0.25 C; S = 2 C/(10 + C); R' = 100/24 (S - S(t-24)); R(0) = 100; C(0) = 100"


def test_outputs_with_a_lag_that_no_equation_has():
    m = dd.loads(
        "x' = 1; y = 2 + x(t-0.2); z = k(x) - x; c = 2 a; a = 3; x(0) = 3 + 0 a; k ~ uniform(min = 0, max = 1)"
    )
    run = pickle.loads(pickle.dumps(dd.simulate(m, [0, 0.1, 1])))
    assert list(run.outputs) == ["y", "z", "c"] and run.lagged.shape == (3, 0)
    assert run.outputs["y"] == pytest.approx([5, 5, 5.8]) and run.outputs["c"].tolist() == [6, 6, 6]
    assert run.outputs["z"] == pytest.approx([0, 0.005 - 0.1, -0.5], abs=1e-7)
    assert list(run.to_frame()) == ["t", "x", "y", "z"]


@pytest.mark.parametrize("line", ["", "tau ~ gamma(shape = 2.5)", "at 1: x += 1"])
def test_an_output_is_what_the_equations_use(line):
    m = dd.loads(f"x' = f - x; s' = f; f = 2 x(t - tau)/(1 + x(t - tau)^4); tau = 2; x(0) = 0.5; s(0) = 0\n{line}")
    run = dd.simulate(m, np.linspace(0, 9, 4001), rtol=1e-9)
    assert np.trapezoid(run.outputs["f"], run.t) == pytest.approx(run.y[-1, 1], rel=1e-3 if "at" in line else 1e-6)


def test_an_output_without_a_value_does_not_end_the_run():
    with pytest.warns(dd.DelayDashWarning, match="is NaN from t = 1 on"):
        run = dd.simulate(dd.loads("x' = -1; y = delay(sqrt(x), 1); x(0) = 1"), [0.5, 3])
    assert run.y[-1, 0] == pytest.approx(-2) and run.outputs["y"] == pytest.approx([1, math.nan], nan_ok=True)


def test_a_loop_starts_from_rest_and_has_the_same_stability():
    m = dd.loads(LOOP + "; history u = 0")
    run = dd.simulate(m, [4, 5, 6], rtol=1e-10)
    assert run.y[:, 0] == pytest.approx([0, 0, 0.1], abs=1e-10) and run.outputs["u"][0] == pytest.approx(0.14)
    assert dd.simulate(dd.loads(LOOP), [4]).y[0, 0] > 0.3
    assert dd.crossings(m, "Kp", 0.05, 1)[0].value == pytest.approx(math.pi / 10)


@pytest.mark.parametrize("line", ["history C = 0", "history S = 0", "S(t) = 0 for t < 0"])
def test_a_dose_that_leaves_the_past_empty(line):
    assert dd.simulate(dd.loads(f"{DOSE}\n{line}"), [30]).y[0, 1] == pytest.approx(138.912, abs=1e-3)


@pytest.mark.parametrize(
    ("line", "advice"), [("u(0) = 0", "write history u ="), ("history Kp = 0", r"Kp = 0.1\*step\(t\)")]
)
def test_only_a_history_can_be_given_and_only_to_what_varies(line, advice):
    with pytest.raises(dd.DelayDashError, match=advice):
        dd.loads(f"{LOOP}\n{line}")


@pytest.mark.parametrize("refine", [0, 1000])
@pytest.mark.parametrize(
    ("event", "time", "value"),
    [
        ("when y > 2: stop", math.log(2), 2),
        ("when y > 2:\n  y = 0\n  stop", math.log(2), 0),
        ("at 1.5: y += 1, stop", 1.5, math.exp(1.5) + 1),
        ("at 3: stop", 3, math.exp(3)),
        ("at 0: stop", 0, 1),
    ],
)
def test_an_event_stops_the_run(event, time, value, refine):
    run = dd.simulate(dd.loads(f"y' = y; y(0) = 1; z = y(t - 0.5)\n{event}"), [0, 0.5, 1, 2, 3], refine=refine)
    assert run.stopped_at == run.t[-1] == pytest.approx(time) and (np.diff(run.t) > 0).all()
    assert run.y[-1, 0] == pytest.approx(value) and run.outputs["z"][-1] == pytest.approx(math.exp(max(time - 0.5, 0)))
    assert "stops the run" in chart_of(run).note


@pytest.mark.parametrize("event", ["when x > 0.9: stop", "at 20: stop, x = 0"])
def test_answers_about_the_long_run_leave_a_stop_out_and_say_so(event):
    m = dd.loads(f"x' = r x (1 - x(t - 1)); r = 1; x(0) = 0.5; {event}")
    assert dd.simulate(m, [0.5]).stopped_at is None and dd.simulate(m, [30]).stopped_at <= 20
    assert dd.equilibrium(m) == pytest.approx([1]) and dd.crossings(m, "r", 1, 2)[0].value == pytest.approx(math.pi / 2)
    assert "as if the run went on" in dd.spectrum(m).verdict and "as if the run went on" in dd.fate(m).description


def test_a_stop_that_holds_from_the_start_is_pointed_out():
    with pytest.warns(dd.DelayDashWarning, match="'when x > 1: stop' holds at time 0"):
        assert dd.simulate(dd.loads("x' = 1; x(0) = 2; output y = 2 x; when x > 1: stop"), [3]).outputs[
            "y"
        ] == pytest.approx([10])


IMMUNITY = "S' = -b S I + rec(t - tau); I' = b S I - rec; b = 3e-8; S(0) = 7e6; I(0) = 3e6; tau = 10\n"


@pytest.mark.parametrize(
    ("lines", "immune"),
    [
        ("rec = I/10; history rec = 0", 0),
        ("rec = I/10; history rec = 0; tau ~ gamma(shape = 3)", 0),
        ("rec = I/10; history rec = 1e5 exp(t/4)", 4e5 * (1 - math.exp(-2.5))),
        ("rec = step(t) I/10", 0),
    ],
)
def test_a_named_history_sets_what_is_in_transit_of_a_conserved_total(lines, immune):
    m, susceptible = dd.loads(IMMUNITY + lines), 1e7 / 3
    expected = [susceptible, (1e7 + immune - susceptible) / 2]
    assert dd.equilibrium(m) == pytest.approx(expected, rel=1e-6) and dd.fate(m).low == pytest.approx(
        expected, rel=1e-6
    )


def test_a_named_history_can_raise_a_state_from_zero():
    m = dd.loads("E' = F(t - 1) - E; F = 2 E/(1 + E); E(0) = 0; history F = 1")
    assert dd.equilibrium(m) == pytest.approx([1]) and dd.simulate(m, [1], history=0).y[0, 0] == pytest.approx(
        1 - 1 / math.e
    )


def test_only_the_named_expression_has_its_history_and_a_table_may_have_one():
    m = dd.loads(
        "x' = 0; a' = w(t - 1); b' = 2 x(t - 1) + u(t - 1); v = 2 x; w = v + 1; x(0) = 1; history v = 5\n"
        "u(t) = table(0, 7; 9, 7); history u = 0"
    )
    assert dd.simulate(m, [1, 2]).y[:, 1:] == pytest.approx(np.array([[6, 2], [9, 11]]))


def test_a_forced_total_in_transit_has_the_cycle_that_a_run_reaches():
    m = dd.loads("A' = B - f; B' = f(t - 1) - B; f = (1 + 0.5 sin(t)) A; A(0) = 1; B(0) = 0; history f = 0")
    late = dd.simulate(m, np.linspace(100, 100 + 2 * math.pi, 2000)).y
    assert dd.cycle(m).high == pytest.approx(late.max(axis=0), rel=1e-3)


def curves(run):
    chart = chart_of(run)
    return chart, {layer.name: layer for layer in chart.layers}


def test_the_picture_shows_a_dose_that_fills_the_past():
    chart, lines = curves(dd.simulate(dd.loads(DOSE), np.linspace(0, 100, 11)))
    assert chart.x.low == -24 and any(isinstance(layer, Shade) for layer in chart.layers)
    assert set(lines["C: history"].y) == {100} and lines["S: history"].y == pytest.approx(200 / 110)
    _, lines = curves(dd.simulate(dd.loads(DOSE + "; history S = 0"), [0, 100]))
    assert set(lines["S: history"].y) == {0} and lines["S"].y[0] == pytest.approx(200 / 110)


def test_the_picture_shows_the_history_that_was_given_and_none_without_a_lag():
    m = dd.loads("x' = -x(t - 1); x(0) = 1")
    run = dd.simulate(m, [0, 100], history=lambda t: math.sqrt(1 + t))
    line = curves(pickle.loads(pickle.dumps(run)))[1]["x: history"]
    assert line.y == pytest.approx(np.sqrt(1 + line.x))
    assert set(curves(dd.simulate(m, [0, 9], history=3))[1]["x: history"].y) == {3}
    assert curves(dd.simulate(dd.loads("x' = -x"), [0, 9]))[0].x.low == 0

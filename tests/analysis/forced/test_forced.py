"""Periodically forced models against references, Mathieu's characteristic values and closed forms."""

import math

import numpy as np
import pytest
from scipy import special
from scipy.special import lambertw

import delaydash as dd
from delaydash.analysis.forced.parameter_scan import ForcedScan
from delaydash.analysis.simulation.forcing import forcing_period
from tests.cycle_rows import MILLING, ROWS, model_of
from tests.support import model

pytestmark = pytest.mark.filterwarnings("error")


def mathieu(damping=0.0):
    equations = {"x": "v", "v": f"-{damping}*v - (a - 2*q*cos(2*t))*x"}
    return model(equations, None, {"a": 1, "q": 0.5}, history={"x": 1, "v": 0})


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("sin(3*t + 1)", 2 * np.pi / 3),
        ("sin(t)^2", np.pi),
        ("abs(sin(t))", np.pi),
        ("sin(2*t) + cos(3*t)", 2 * np.pi),
        ("cos(2*pi*t/365) + sin(2*pi*t/7)", 7 * 365),
        ("sin(t + sin(2*t))", 2 * np.pi),
        ("step(1e-4 - mod(t, 24))", 24),
        ("cos(2*pi*floor(t)/12)", 12),
        ("e0*cos(t)", 2 * np.pi),
    ],
)
def test_the_period_is_found(forcing, period):
    snapshot = dd.loads(f"x' = -x*(1 + {forcing}) + e0\ne0 = 0\nx(0) = 1")._snapshot()
    assert forcing_period(snapshot.system, snapshot.vector()) == pytest.approx(period, rel=1e-13)


def test_verdicts_of_the_references():
    found, expected = dd.spectrum(model_of("mathieu delta=3")), ROWS["mathieu delta=3"]["values"]["multiplier"]
    assert found.stable and found.return_time == pytest.approx(-2 * np.pi / np.log(expected["abs"]), rel=1e-8)
    assert found.verdict.startswith("stable, returns to the equilibrium") and found.evidence.ok
    milling = dd.spectrum(dd.loads(MILLING))
    assert not milling.stable and abs(milling.multipliers[0]) == pytest.approx(1.074608046106, rel=1e-9)
    assert dd.spectrum(mathieu().copy({"a": 2.5})).marginal


def test_crossings_are_mathieus_characteristic_values():
    found = dd.crossings(mathieu(), "a", -1, 5)
    expected = [f(order, 0.5) for order in (0, 1, 2) for f in (special.mathieu_b, special.mathieu_a)[not order :]]
    assert [each.value for each in found] == pytest.approx(expected, abs=1e-7)
    assert [each.kind for each in found] == ["real", "doubling", "doubling", "real", "real"]
    assert [each.direction for each in found] == [-1, 1, -1, 1, -1]


def test_a_forcing_that_jumps_has_meissners_closed_form():
    m = dd.loads("x' = v\nv' = -if(mod(t, 2) < d, 9, 1)*x\nd = 0.7\nx(0) = 1\nv(0) = 0")
    trace = 2 * np.cos(2.1) * np.cos(1.3) - (3 + 1 / 3) * np.sin(2.1) * np.sin(1.3)
    assert dd.cycle(m).multipliers.sum() == pytest.approx(trace, abs=1e-6)


def test_milling_over_a_speed_that_sets_the_period():
    m = dd.loads(MILLING)
    found = dd.crossings(m, "rpm", 12000, 24000)
    assert len(found) >= 2
    for each in found:
        at = dd.cycle(m.copy({"rpm": each.value}))
        assert at.period == pytest.approx(60 / each.value) and np.abs(at.multipliers - each.multiplier).min() < 1e-6
        assert abs(each.multiplier) == pytest.approx(1, abs=1e-6)
    chart = dd.stability_map(m, ("rpm", np.linspace(12000, 24000, 13)), ("depth", [1e-4, 5e-4, 1e-3]))
    assert abs(chart.multiplier[1, 8]) == pytest.approx(1.074608046106, rel=1e-5)
    counts = [sum((c.unstable_after - c.unstable_before) * (c.value < rpm) for c in found) for rpm in chart.x]
    assert (chart.unstable[1] - chart.unstable[1, 0]).tolist() == counts


def test_the_maps_curves_are_exact():
    chart = dd.stability_map(mathieu(), ("a", np.linspace(0.05, 2.05, 6)), ("q", [0.3, 0.5, 0.7]))
    assert [curve.kind for curve in chart.curves] == ["doubling"] * 2
    for curve in chart.curves:
        gaps = np.abs([special.mathieu_a(1, curve.y) - curve.x, special.mathieu_b(1, curve.y) - curve.x])
        assert gaps.min(axis=0).max() < 1e-3
    assert set(chart.regime.ravel()) == {1, 2} and "largest_multiplier" in chart.to_frame()


def test_a_seasonal_threshold_is_at_the_mean_rate():
    m = model("b*(1 + 0.5*cos(t))*x*(1 - x/1e7) - x", None, {"b": 2}, history=1e5)
    (found,) = dd.crossings(m, "b", 0.5, 2)
    assert (found.kind, found.value) == ("real", pytest.approx(1, rel=1e-6))
    assert dd.spectrum(m).multipliers == pytest.approx([np.exp(-2 * np.pi)], rel=1e-6)
    chart = dd.stability_map(model("b*(1 + e*cos(t))*x*(1 - x) - x", None, {"b": 2, "e": 0.5}, history=0.1),
                             ("b", [0.5, 0.8, 1.3, 2]), ("e", [0.1, 0.5]))  # fmt: skip
    assert np.abs(chart.multiplier) == pytest.approx(np.tile(np.exp(-2 * np.pi * abs(chart.x - 1)), (2, 1)), rel=1e-4)


def test_a_nonlinear_response_doubles_where_the_verdict_changes():
    m = model({"x": "v", "v": "-0.3*v + x - x^3 + g*cos(1.2*t)"}, None, {"g": 0.2}, history={"x": 1, "v": 0})
    (found,) = dd.crossings(m, "g", 0.15, 0.28)
    before, after = (dd.spectrum(m.copy({"g": found.value + step})) for step in (-0.005, 0.005))
    assert found.kind == "doubling" and before.stable and "period doubling" in after.verdict


def test_what_does_not_repeat_is_refused():
    m = model("-a*x + exp(-t)", None, {"a": 1}, history=1)
    with pytest.raises(dd.DelayDashError, match="depend on the time"):
        dd.spectrum(m)
    with pytest.raises(dd.DelayDashError, match="do not repeat with the period 3"):
        dd.crossings(m, "a", 1, 2, period=3)


@pytest.mark.parametrize("period", [10, 100, 365])
def test_a_slow_season_keeps_the_return_time_of_a_linear_model(period):
    seasonal = dd.loads(f"x' = -a x - 0.1 x(t-1) + sin(2 pi t/{period}); a = 1; x(0) = 1")
    exact = 1 / (1 - lambertw(-0.1 * math.e).real)
    assert dd.spectrum(seasonal).return_time == pytest.approx(exact, rel=1e-5)
    assert dd.return_times(seasonal, "a", [1]).return_time == pytest.approx([exact], rel=1e-3)


def test_a_long_decay_makes_up_for_a_long_growth():
    assert dd.spectrum(dd.loads("x' = (-0.1 + 2 cos(2 pi t/365)) x; x(0) = 1")).return_time == pytest.approx(10)


def test_a_multiplier_that_underflows_gives_only_a_bound():
    with pytest.warns(dd.DelayDashWarning, match="true return time is shorter"):
        assert dd.spectrum(dd.loads("x' = -x - 0.1 x(t-1) + sin(2 pi t/3650); x(0) = 1")).stable


def test_the_rounding_errors_of_a_huge_multiplier_are_no_crossings():
    """The forcing is additive, so the crossings are those of x' = −k x(t − 1): at π/2, and then at 5π/2."""
    m = dd.loads("x' = -k x(t-1) + 2 + sin(2 pi t/365); k = 1; x(0) = 1")
    with pytest.warns(dd.DelayDashWarning, match="crossings of further ones cannot be seen"):
        (crossing,) = dd.crossings(m, "k", 0.1, 2)
    assert crossing.value == pytest.approx(np.pi / 2, rel=1e-6)
    assert dd.stability_map(m, ("k", [1.5, 2]), ("lag.mean", [1.0])).unstable.tolist() == [[0, 2]]


def test_a_crossing_is_located_on_the_usual_mesh_where_a_finer_one_is_past_the_limit():
    m = dd.loads("x' = -k x(t-0.1) + 2 + sin(2 pi t/365); k = 5; x(0) = 1")
    scan = ForcedScan(m, m._snapshot(), ("k",), None)
    ends = 15.6 + 0j, 15.8 + 0j
    assert scan.at(ends[0], fine=True) is None
    place, _ = scan.on_the_circle(ends, tuple(map(scan.at, ends)), 0, 1e-7)
    assert place.real == pytest.approx(5 * np.pi, rel=1e-5)


def test_a_fast_forcing_of_a_slow_model_has_its_cycle_in_every_analysis():
    m = dd.loads("v' = (325 sin(100 pi t) - v(t-0.001))/RC; RC = 20; v(0) = 0")
    amplitude = 325 / abs(2000j * np.pi + np.exp(-0.1j * np.pi))
    end, diagram = dd.fate(m), dd.orbit_diagram(m, "RC", [20])
    assert (end.kind, end.period, diagram.settled[0]) == ("cycle", pytest.approx(0.02), True)
    assert [end.high[0], diagram.high[0, 0], dd.cycle(m).high[0]] == pytest.approx([amplitude] * 3, rel=1e-4)


@pytest.mark.parametrize(("low", "high"), [(0.6, 0.9), (0.7, 1.3)])
def test_a_multiplier_that_is_lost_beside_a_huge_one_makes_no_event(low, high):
    """The multipliers are exp(40 a) and exp(4)."""
    m = dd.loads("x' = a x + sin(2 pi t/40); y' = 0.1 y + x; a = 0.9; x(0) = 0; y(0) = 0")
    assert dd.branches(m, "a", low, high).events == ()
    assert "at least 1 multiplier outside" in dd.spectrum(m).verdict


def test_a_fast_forcing_that_fades_with_the_state_leaves_an_equilibrium():
    assert dd.fate(dd.loads("x' = -(1 + 0.5 sin(100 pi t)) x/20; x(0) = 0.5")).kind == "equilibrium"


PENDULUM = "x'' = -{} x' - (d + 0.5 cos(t)) sin(x); d = 0.6; x(0) = 0.01"


@pytest.mark.parametrize("text", ["x'' = -(d + 0.5 cos(t)) x; d = 0.6; x(0) = 1", PENDULUM.format(0)])
def test_without_damping_a_diagram_has_mathieus_edges_and_is_marginal_between(text):
    m, q = dd.loads(text), 1
    edges = np.array([special.mathieu_a(1, q), special.mathieu_b(2, q), special.mathieu_a(2, q)]) / 4
    assert [each.value for each in dd.crossings(m, "d", 0.4, 1.2)] == pytest.approx(edges, rel=1e-6)
    diagram = dd.branches(m, "d", 0.4, 0.7)
    assert [(each.kind, each.value) for each in diagram.events] == [("doubling", pytest.approx(edges[0], rel=1e-6))]
    rest = diagram.cycles[0]
    assert dd.spectrum(m).marginal and not rest.stable.any()
    assert np.array_equal(rest.unstable > 0, rest.values < diagram.events[0].value)


def test_a_shaken_pendulum_has_each_crossing_once_and_follows_the_cycles_that_leave_its_rest():
    m = dd.loads(PENDULUM.format(0.05))
    linear = dd.crossings(dd.loads(PENDULUM.format(0.05).replace("sin(x)", "x")), "d", 0.1, 1.5)
    found = [each.value for each in dd.crossings(m, "d", 0.1, 1.5)]  # chaos may lead to those of other solutions too
    assert [np.isclose(found, each.value, rtol=1e-6).sum() for each in linear] == [1, 1, 1]
    assert not any("without bound" in end for branch in dd.branches(m, "d", 0.1, 1.5).cycles for end in branch.ends)


def test_an_undamped_response_is_not_the_cycle_that_a_nearby_history_reaches():
    m = dd.loads("x'' = -2 x - 0.1 x^3 + 0.2 cos(t); x(0) = 0.202")
    with pytest.raises(dd.DelayDashError, match="quasi-periodically"):
        dd.cycle(m)
    assert dd.fate(m).kind == "quasi-periodic" and dd.spectrum(m).marginal


def test_a_scan_between_two_stable_responses_takes_the_historys_or_warns():
    m, values = dd.loads("x'' = -0.2 x' - x - x^3 + 0.1 x(t-1) + F cos(1.6 t); F = 0.7; x(0) = 2"), [0.3, 0.5, 0.7]
    single = [dd.spectrum(m.copy({"F": value})).return_time for value in values]
    assert dd.return_times(m, "F", values).return_time == pytest.approx(single, rel=1e-5)
    with pytest.warns(dd.DelayDashWarning, match="Several stable solutions"):
        dd.return_times(m, "F", np.linspace(0.2, 0.8, 100))


def test_copies_of_a_response_a_turn_apart_are_no_rivals():
    m = dd.loads("p' = 0.2 - K sin(p(t-0.1)) + 0.1 cos(t); K = 1; p(0) = 3")
    assert dd.return_times(m, "K", np.linspace(0.5, 3, 70)).return_time[0] == pytest.approx(
        dd.spectrum(m.copy({"K": 0.5})).return_time
    )

"""Bifurcation diagrams against references, closed forms and time courses."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash import branches, cycle, kernels
from delaydash.analysis.continuation.diagram import unfolding
from delaydash.analysis.continuation.two_parameter import cycle_curves
from delaydash.analysis.support.ranges import Range
from tests.cycle_rows import ROWS, assert_matches, model_of
from tests.ordinary_models import ordinary
from tests.support import model

pytestmark = pytest.mark.filterwarnings("error")


def events(found):
    return [(event.kind, pytest.approx(event.value, rel=1e-6, abs=1e-8)) for event in found.events]


@pytest.mark.parametrize(
    ("name", "path", "low", "high", "kind", "hopf"),
    [
        ("mackey-glass doubling beta=0.2 n=10", "lag.mean", 3, 14, "doubling", 4.7081962894),
        ("mackey-glass doubling beta=2 n=10", "lag.mean", 0.3, 1.5, "doubling", 0.4708196289),
        ("mackey-glass doubling in beta (Knut's demo)", "beta", 1.1, 1.6, "doubling", 1.3368631085),
        ("fold of cycles c=d=1", "lag.mean", 1.2, 1.7, "cycle fold", 1.5707963268),
        ("duffing torus b=0.6", "lag.mean", 6.9, 7.5, "torus", 7.3195205832),
        ("humphries torus k2=2.3", "k1", 4, 5.6, "torus", 4.2736696624),
    ],
)
def test_reference_events(name, path, low, high, kind, hopf):
    found, value = branches(model_of(name), path, low, high), ROWS[name]["values"][path]
    assert sorted(events(found), key=lambda pair: pair[0] == "hopf") == [(kind, value), ("hopf", hopf)]
    (event,) = (each for each in found.events if each.kind == kind)
    assert event.period == pytest.approx(ROWS[name]["values"]["period"], rel=1e-6)
    assert_matches(event.cycle, name)
    assert_matches(found.cycles_at(value)[0], name)


def test_both_cycles_beside_a_subcritical_point():
    found = branches(model_of("fold of cycles c=d=1"), "lag.mean", 1.2, 1.7)
    small, large = found.cycles_at(1.5)
    assert_matches(small, "subcritical unstable c=d=1")
    assert_matches(large, "subcritical stable c=d=1")
    assert (small.stable, large.stable, found.equilibria_at(1.5)[0].stable) == (False, True, True)
    assert found.events[1].criticality == "subcritical" and found.cycles_at(1.3) == []
    assert len(found.cycles_at(1.381286)) == 2


@pytest.mark.parametrize(
    ("name", "path", "low", "high"),
    [
        ("hutchinson r=3", "r", 1, 3),
        ("logistic gamma variance=0.4 r=4.5", "r", 2, 5),
        ("logistic uniform half_width=0.5 r=2.2", "r", 1, 2.5),
        ("predator-prey tau=1", "lag.mean", 0, 1.2),
        ("humphries cycle k2=0", "k1", 4, 6.5),
        ("humphries cycle k2=2.3", "k1", 4, 5.2),
    ],
)
def test_reference_cycles_from_their_hopf_points(name, path, low, high):
    m = model_of(name)
    (found,) = branches(m, path, low, high).cycles_at(m.get(path))
    assert_matches(found, name)


@pytest.mark.parametrize("name", ["humphries hopf k2=0", "humphries hopf k2=2.3"])
def test_the_onset_with_lags_that_depend_on_the_state(name):
    values = ROWS[name]["values"]
    found = branches(model_of(name), "k1", 4, values["k1"] + 0.2)
    assert (found.events[0].value, 2 * np.pi / found.events[0].period) == pytest.approx((values["k1"], values["omega"]))
    steps = 1e-4 * np.array([1, 2])
    swings = np.array([(each.high - each.low)[0] for s in steps for each in found.cycles_at(found.events[0].value + s)])
    assert (steps / (swings / 2) ** 2) @ [2, -1] == pytest.approx(values["slope"], rel=1e-6)


def test_doubled_branches_twice_over_agree_with_time_courses():
    m = model_of("mackey-glass beta=2 tau=1.2")
    found = branches(m, "lag.mean", 0.3, 1.8)
    assert [event.kind for event in found.events] == ["hopf", "doubling", "doubling", "doubling"]
    cycles = found.cycles_at(1.6)
    assert [each.stable for each in cycles] == [False, False, True]
    run = dd.simulate(m.copy({"lag.mean": 1.6}), np.linspace(2000, 2020, 20001), rtol=1e-10)
    assert (run.y.min(), run.y.max()) == pytest.approx((cycles[2].low[0], cycles[2].high[0]), rel=1e-6)


def test_cycles_whose_hopf_point_lies_outside_the_range():
    found = branches(model_of("mackey-glass beta=2 tau=1.2"), "lag.mean", 1.4, 1.5)
    assert sorted((round(each.period), each.stable) for each in found.cycles_at(1.45)) == [(4, False), (9, True)]


@given(st.floats(-8, 8))
@settings(max_examples=4)
def test_folds_of_equilibria_in_any_units(size):
    k = 10**size
    found = branches(model("r*k + x - lag(x)^3/k^2", 0.2, {"r": 0, "k": k}, history=k), "r", -1, 1)
    assert events(found) == [("fold", -2 / 27**0.5), ("fold", 2 / 27**0.5)]
    states = sorted(found.equilibria_at(0), key=lambda state: state[0])
    assert np.ravel(states) / k == pytest.approx([-1, 0, 1]) and [each.stable for each in states] == [True, False, True]


@pytest.mark.parametrize(
    ("equation", "expected", "count"),
    [
        ("r*x - x*lag(x)", [("branch", 0)], 2),
        ("r*x - lag(x)^3", [("branch", 0)], 3),
        ("(x - r^2)*(r - 0.1 - lag(x))", [("branch", (1 - 0.6**0.5) / 2)], 2),
        ("0.36 - r^2 - x*lag(x)", [("fold", -0.6), ("fold", 0.6)], 2),
    ],
)
def test_branch_points_and_closed_curves(equation, expected, count):
    found = branches(model(equation, 0.1, {"r": 0.3}, history=1), "r", -0.7, 0.7)
    assert events(found) == expected and len(found.equilibria_at(0.5)) == count


def test_a_degenerate_pitchfork_is_followed_once():
    found = branches(model_of("mackey-glass doubling in beta (Knut's demo)"), "beta", 0.5, 1.5)
    assert events(found) == [("branch", 1), ("hopf", 1.3368631085)]
    assert len(found.equilibria) == 2 and len(found.cycles) == 1


def test_a_conserved_total_stays_the_historys():
    equations = {"S": "-b*S*I/1e7 + 0.2*lag(I)", "I": "b*S*I/1e7 - 0.2*I"}
    m = model(equations, 30, {"b": 1}, history={"S": 7e6, "I": 5e5})
    found = branches(m, "b", 0.1, 1)
    assert events(found)[0] == ("branch", 0.2 / 1.05)
    assert found.cycles_at(0.8)[0].high == pytest.approx(cycle(m.copy({"b": 0.8})).high, rel=1e-6)


def planar(growth, turning):
    equations = {"x": f"x*({growth} - x^2 - y^2) - y*({turning})", "y": f"y*({growth} - x^2 - y^2) + x*({turning})"}
    return model(equations, None, {"r": 0}, history={"x": 1, "y": 0})


def test_a_branch_between_two_hopf_points_is_followed_once():
    found = branches(planar("1 - r^2", "1"), "r", -2, 2)
    (branch,) = found.cycles
    assert branch.ends == ("begins at the Hopf point at r = -1", "ends at the Hopf point at r = 1")
    assert found.cycles_at(0.999)[0].high[0] == pytest.approx(math.sqrt(1 - 0.999**2), rel=1e-6)


def test_a_period_that_grows_without_bound():
    found = branches(planar("1", "r - y"), "r", 0.5, 2)
    assert "period grows without bound" in found.cycles[0].ends[0] and events(found) == [("fold", 1)]
    assert found.cycles_at(1.01)[0].period == pytest.approx(2 * np.pi / math.sqrt(1.01**2 - 1), rel=1e-6)
    saddle = model({"x": "v", "v": "r*v + x - x^2 + x*v"}, None, {"r": -0.9}, history={"x": 1.05, "v": 0})
    (branch,) = branches(saddle, "r", -1.2, -0.5).cycles
    assert "period grows without bound" in branch.ends[1] and branch.values[-1] == pytest.approx(-0.8645, abs=1e-4)


def test_a_symmetric_cycle_splits_into_mirror_images():
    found = branches(model("-x - r*sin(lag(x))", 2, {"r": 2}, history=0.5), "r", 1, 3.6)
    assert [(each.kind, each.on_cycles) for each in found.events] == [("hopf", False), ("branch", True)]
    middle, one, other = found.cycles_at(3.5)
    assert (middle.stable, one.stable, other.stable) == (False, True, True) and one.low == pytest.approx(-other.high)


@pytest.mark.parametrize("family", [kernels.Gamma, kernels.Lognormal, kernels.Weibull])
def test_a_spread_shrinks_the_cycle_to_the_hopf_point(family):
    m = model("2*x*(1 - lag(x))", family(mean=1, variance=0.05), history=0.9)
    found = branches(m, "lag.variance", 0.02, 0.5)
    assert events(found) == [("hopf", dd.crossings(m, "lag.variance", 0.02, 0.5)[0].value)]
    run = dd.simulate(m, np.linspace(300, 305, 5001))
    assert found.cycles_at(0.05)[0].high[0] == pytest.approx(run.y.max(), rel=1e-5)


def test_the_result_fills_in_and_has_a_table():
    steps = list(unfolding(model("r*x*(1 - lag(x))", 1, {"r": 1.01}, history=0.9), "r", 1, 2))
    assert [each.progress for each in steps] == sorted(each.progress for each in steps) and not steps[0].cycles
    frame = steps[-1].to_frame()
    assert list(frame) == ["r", "branch", "kind", "stable", "unstable", "period", "x_min", "x_max"]
    assert frame[frame.kind == "cycle"].period.min() == pytest.approx(4)
    assert repr(steps[-1]) == "<Branches: hopf at 1.5708; 2 of equilibria and 1 of cycles along r>"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(("r", 2, 1), "must ascend"), (("q", 1, 2), "no parameter"), (("lag.mean", -2, -1), "out of bounds")],
)
def test_refusals(arguments, words):
    with pytest.raises(dd.DelayDashError, match=words):
        branches(model_of("hutchinson r=3"), *arguments)


def test_events_and_jumps_are_refused():
    with pytest.raises(dd.DelayDashError, match="resets the states"):
        branches(dd.loads("x' = -r*x\nr = 1\nx(0) = 1\nevery 4: x += 1"), "r", 1, 2)
    with pytest.raises(dd.DelayDashError, match="jumps where a state passes a threshold"):
        cycle(dd.loads("x' = -sign(x(t - 1))\nx(0) = 0.5"))


def test_the_curve_of_first_doublings_follows_the_scaling_law():
    m = model("2*g*lag(x)/(1 + lag(x)^10) - g*x", 1, {"g": 1}, history=1.2)
    *_, (curves, _) = cycle_curves(m._snapshot(), Range("g", 0.5, 2), Range("lag.mean", 0.3, 2))
    (curve,) = curves
    assert curve.kind == "doubling" and curve.x * curve.y == pytest.approx(1.32492, rel=2e-3)
    assert curve.x.min() < 0.68 and curve.x.max() > 1.98


def test_the_curve_of_cycle_folds_has_its_closed_form():
    growth = "a + b*(x^2 + y^2) - (x^2 + y^2)^2"
    m = model({"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}, None, {"a": 0, "b": 1}, history={"x": 2, "y": 0})
    *_, (curves, _) = cycle_curves(m._snapshot(), Range("b", -0.5, 2), Range("a", -1.2, 0.3))
    (curve,) = curves
    assert curve.kind == "cycle fold" and curve.y == pytest.approx(-(curve.x**2) / 4, abs=1e-4)
    assert curve.x.min() < 0.15 and curve.x.max() > 1.95


def test_a_diagram_that_reaches_the_limit_on_its_work_comes_in_part():
    brusselator = ordinary("brusselator")
    with pytest.warns(dd.DelayDashWarning, match="limit on the work"):
        part = branches(brusselator, "B", 1, 9, effort=0.05)
    assert part.events[0].value == pytest.approx(dd.crossings(brusselator, "B", 1, 9)[0].value)
    value = part.events[0].value + 0.05
    (found,) = part.cycles_at(value)
    assert found.period == pytest.approx(dd.fate(brusselator.copy({"B": value})).period, rel=1e-5)


@pytest.mark.parametrize(("low", "high"), [(0, 1.5), (0, 2), (0.2, 1.6)])
def test_a_canard_has_one_fold_and_is_no_homoclinic_orbit(low, high):
    """FitzHugh–Nagumo. SciPy's DOP853 loses the large cycle at I = 1.42582, and I → 1.75 − I is a symmetry."""
    m = dd.loads("v' = v - v^3/3 - w + I; w' = 0.08 (v + 0.7 - 0.8 w); I = 0.5; v(0) = 0; w(0) = 0")
    with pytest.warns(dd.DelayDashWarning, match=r"I from 0\.3241\d* to 0\.324\d* and from 1\.42"):
        found = dd.branches(m, "I", low, high)
    assert [each.kind for each in found.events] == ["cycle fold", "hopf", "hopf", "cycle fold"]
    assert [each.value for each in found.events[::3]] == pytest.approx([0.32418, 1.42582], abs=2e-4)
    (branch,) = found.cycles
    assert all("Hopf point" in end for end in branch.ends)
    assert [each.stable for each in found.cycles_at(0.327)] == [False, True]

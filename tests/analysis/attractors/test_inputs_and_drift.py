"""Models whose inputs come to an end, and models with states that drift."""

import math

import numpy as np
import pytest

import delaydash as dd
from tests.ordinary_models import ordinary


def test_a_loop_after_its_step_has_roots_crossings_and_a_map():
    """The controller cancels the plant's pole, which leaves λ + Kp exp(−5λ)."""
    loop = ordinary("pi loop")
    assert dd.equilibrium(loop) == pytest.approx([1, 10]) and dd.fate(loop).low == pytest.approx([1, 10])
    assert dd.spectrum(loop).stable and "from t = 0 on" in dd.spectrum(loop).verdict
    assert [each.value for each in dd.crossings(loop, "Kp", 0.01, 1)] == pytest.approx([math.pi / 10])
    chart = dd.stability_map(loop, ("Kp", [0.1, 0.2]), ("lag.mean", [5, 10]))
    assert chart.unstable.tolist() == [[0, 0], [0, 2]]


def test_after_the_last_dose_the_model_is_the_one_without_doses():
    dosed = ordinary("two doses")
    assert "from t = 20 on" in dd.spectrum(dosed).verdict
    assert [each.value for each in dd.crossings(dosed, "r", 0.1, 2)] == pytest.approx([math.pi / 2])
    assert [each.value for each in dd.branches(dosed, "r", 1, 2).events] == pytest.approx([math.pi / 2])
    assert dd.cycle(dosed.copy({"r": 1.8})).period == pytest.approx(dd.cycle(ordinary("hutchinson", r=1.8)).period)


def test_a_late_dose_decides_which_equilibrium_the_verdict_is_about():
    allee = "N' = 1e-9 N (N/2e6 - 1) (1 - N(t - 1e8)/1e7); N(0) = 9e6; at 5e11: N *= {}"
    assert dd.equilibrium(dd.loads(allee.format(0.5))) == pytest.approx([1e7])
    assert dd.equilibrium(dd.loads(allee.format(0.1))) == pytest.approx([0])


def test_after_the_end_of_a_table_its_last_value_holds():
    fed = dd.loads("x' = u(t) - x(t - 1); x(0) = 0\nu(t) = table(0, 0; 3, 5; 7, 2)")
    assert dd.equilibrium(fed) == pytest.approx([2]) and "from t = 7 on" in dd.spectrum(fed).verdict


def test_doses_that_go_on_for_ever_leave_no_equilibrium():
    with pytest.raises(dd.DelayDashError, match="event"):
        dd.equilibrium(dd.loads("C' = -C(t - 0.1); every 2: C += 1"))


def test_a_phase_that_nothing_reads_is_named_and_left_out():
    laser = ordinary("laser")
    found = dd.fate(laser)
    assert found.kind == "cycle" and "P drifts" in found.description and "P drifts" in dd.spectrum(laser).verdict
    assert found.period == pytest.approx(48.05, abs=0.01) and found.high[0] == pytest.approx(8.205466, abs=2e-6)
    assert found.states == ("E", "D", "P") and np.isnan(found.high[2])
    with pytest.warns(dd.DelayDashWarning, match="P drifts"):
        assert dd.cycle(laser).high[0] == pytest.approx(8.205466, abs=1e-6)
    with pytest.warns(dd.DelayDashWarning, match="P drifts"):
        assert dd.orbit_diagram(laser, "A", [7]).high[0, 0] == pytest.approx(8.205466, abs=1e-3)
    assert dd.simulate(laser, [100]).y[0, 2] > 100


def test_the_speeds_of_two_cars_are_stable_while_their_positions_drift():
    cars = ordinary("two cars")
    assert dd.spectrum(cars).verdict.startswith("stable") and "a and b drift" in dd.spectrum(cars).verdict
    with pytest.warns(dd.DelayDashWarning, match="a and b drift"):
        assert dd.equilibrium(cars) == pytest.approx([math.nan, 20, math.nan, 20], nan_ok=True)
    with pytest.warns(dd.DelayDashWarning, match="a and b drift"):
        assert [each.value for each in dd.crossings(cars, "k", 0.1, 2)] == pytest.approx([math.pi / 3])


def test_a_running_count_in_real_units_changes_no_root():
    population = "N' = 1e-9 N (1 - N(t - 1e9)/1e7); N(0) = 5e6"
    counted = dd.spectrum(dd.loads(population + "; born' = 1e-9 N"))
    assert counted.rightmost == pytest.approx(dd.spectrum(dd.loads(population)).rightmost, rel=1e-9, abs=0)
    assert "born drifts" in counted.verdict


def test_a_count_that_ends_is_kept():
    found = dd.fate(dd.loads("x' = -x(t - 0.2); total' = x; x(0) = 1; total(0) = 0"))
    assert found.kind == "equilibrium" and found.high == pytest.approx([0, 0.8], abs=1e-5)


@pytest.mark.parametrize("analysis", [dd.spectrum, dd.equilibrium, dd.cycle])
def test_phases_that_turn_together_get_the_advice_to_use_their_difference(analysis):
    with pytest.raises(dd.DelayDashError, match=r"p and q keep moving, and only differences matter\. Rewrite"):
        analysis(ordinary("kuramoto"))


def test_the_advised_differences_have_a_locked_state():
    rates = "u = 1 + 0.5 sin(d); v = 1.2 + 0.5 sin(e); d' = v(t-1) - u; e' = u(t-1) - v; d(0) = 1; e(0) = -1"
    d, e = dd.equilibrium(dd.loads(rates))
    assert 1 + 0.5 * math.sin(d) == pytest.approx(1.2 + 0.5 * math.sin(e))
    assert dd.spectrum(dd.loads(rates)).verdict.startswith("stable")


def test_an_angle_that_keeps_turning_has_no_cycle():
    with pytest.raises(dd.DelayDashError, match="x keeps turning"):
        dd.cycle(ordinary("rotor"))

"""Models whose inputs come to an end, and models with states that drift."""

import math

import numpy as np
import pytest

import delaydash as dd
from delaydash.charts.results import chart_of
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


@pytest.mark.parametrize(
    ("u", "final", "since"),
    [
        ("1 + max(0, t - 10) - max(0, t - 20)", 11, 20),
        ("1 + k max(0, t - 10) - k max(0, t - T)", 41, 30),
        ("min(k t, 7)", 7, 3.5),
        ("abs(t - 4) - abs(t - 9)", 5, 9),
        ("1 + step(T - t) exp(0.1 t)", 1, 30),
        ("1 + (step(t - 2) - step(t - 5)) x sin(t)", 1, 5),
        ("if(t < T, 1/(t + 1), k)", 2, 30),
        ("min(t, 2) min(t, 3)", 6, 3),
        ("3 tanh(min(t/T, 1))", 3 * math.tanh(1), 30),
    ],
)
def test_an_input_is_fixed_at_its_last_value(u, final, since):
    fed = dd.loads(f"x' = {u} - x(t - 1); k = 2; T = 30; x(0) = 0.5")
    assert dd.equilibrium(fed) == pytest.approx([final]) and dd.fate(fed).high == pytest.approx([final])
    assert f"from t = {since} on" in dd.spectrum(fed).verdict


@pytest.mark.parametrize("amplitude", ["(a - 1)", "max(0, a - 1)"])
def test_a_forcing_whose_strength_is_zero_just_now_is_still_scanned_as_one(amplitude):
    text = f"x' = -1.4 x(t-1) (1 + {amplitude} sin(2 t)); x(0) = 1; a = "
    off, on = ([each.value for each in dd.crossings(dd.loads(text + a), "a", 1, 6)] for a in ("1", "1.5"))
    assert len(on) == 2 and off == pytest.approx(on)


def test_after_a_dose_the_equilibria_have_the_new_total():
    pools = dd.loads("a' = b - a; b' = a - b; a(0) = 1; b(0) = 0; at 5: a += 3")
    assert np.array(dd.equilibria(pools)) == pytest.approx(np.array([[2, 2]]))


def test_a_sum_that_stays_bounded_does_not_keep_a_cycle_from_being_found():
    relay = "x' = -2 tanh(x(t - 1)); x(0) = 0.1"
    summed = dd.loads(relay + "; c' = x; c(0) = 0")
    assert np.isfinite(dd.fate(summed).high).all()
    with pytest.warns(dd.DelayDashWarning, match="c can drift"):
        assert dd.cycle(summed).period == pytest.approx(4) and dd.lyapunov(summed, 2).dimension == 1
    forced = dd.spectrum(dd.loads("x' = -x - 0.5 x(t-1) + sin(t); c' = x; x(0) = 0; c(0) = 0"))
    assert forced.return_time == pytest.approx(dd.spectrum(dd.loads("x' = -x - 0.5 x(t-1)")).return_time)


def test_a_diagram_with_a_drifting_state_is_drawn_without_it():
    with pytest.warns(dd.DelayDashWarning, match="P drifts"):
        diagram = dd.branches(dd.loads("x' = r x (1 - x(t-1)); P' = x; r = 1; x(0) = 0.5"), "r", 1, 2)
    assert {layer.state for layer in chart_of(diagram).layers} == {"x"}


def test_a_diagram_admits_that_doses_set_a_total():
    pools = dd.loads("a' = b - k a(t - 1); b' = k a(t - 1) - b; k = 1; a(0) = 1; b(0) = 0; at 5: a += 3")
    with pytest.warns(dd.DelayDashWarning, match="inputs set a conserved total"):
        (branch,) = dd.branches(pools, "k", 0.5, 1).equilibria
    assert branch.low.sum(axis=1) == pytest.approx(4, rel=0.1)


def test_a_step_long_after_the_solution_has_settled_is_no_rest_at_a_repeller():
    text = "x' = r x (1 - x(t-1)); r = 1 + step(t - {}); x(0) = 0.5"
    assert dd.fate(dd.loads(text.format(50))).period == pytest.approx(dd.cycle(ordinary("hutchinson", r=2)).period)
    late = dd.fate(dd.loads(text.format(1e4)))
    assert late.kind == "undecided" and "closer to an equilibrium than can be computed" in late.description


@pytest.mark.parametrize("wave", ["sin(p(t - 0.5))", "sin(2 pi p(t - 0.05)/360)"])
def test_the_branch_of_an_angle_folds_only_where_the_lock_is_lost(wave):
    events = dd.branches(dd.loads(f"p' = w - {wave}; w = 0.5; p(0) = 0"), "w", 0.1, 1.5).events
    assert events and [(each.kind, each.value) for each in events] == [("fold", pytest.approx(1))] * len(events)


@pytest.mark.parametrize(
    ("dose", "last", "since"),
    [
        ("min(floor(t/7), 4)", 4, 28),
        ("max(0, 5 - floor(t/7))", 0, 35),
        ("min(4, max(0, floor(t/7) - 1))", 4, 35),
        ("min(1, (t/10)^2)", 1, 10),
        ("min(1, exp(0.1 t)/10)", 1, 10 * math.log(10)),
        ("max(1, 3 exp(-(t - 100)^2))", 1, 100 + math.sqrt(math.log(3))),
        ("step(t^2 - 50)", 1, math.sqrt(50)),
    ],
)
def test_an_input_that_saturates_along_a_curve_comes_to_an_end(dose, last, since):
    m = dd.loads(f"C' = -k C(t-1) + {dose}; k = 0.2; C(0) = 0")
    assert dd.equilibrium(m) == pytest.approx([5 * last]) and f"from t = {since:g} on" in dd.spectrum(m).verdict
    assert [(each.value, each.omega) for each in dd.crossings(m, "k", 0.1, 2)] == [pytest.approx((math.pi / 2,) * 2)]


@pytest.mark.parametrize(
    ("forcing", "mean", "since"),
    [("sin(t) + min(floor(t/7), 4)", 20, 28), ("min(1, t) sin(t)", 0, 1), ("sin(t); at 3: C += 2", 0, 3)],
)
def test_a_periodic_forcing_that_outlasts_the_other_inputs_decides(forcing, mean, since):
    m, amplitude = dd.loads(f"C' = -0.2 C(t-1) + {forcing}; C(0) = 0"), 1 / abs(1j + 0.2 * np.exp(-1j))
    for found in dd.cycle(m), dd.fate(m):
        assert (found.period, found.high[0]) == pytest.approx((2 * math.pi, mean + amplitude), rel=1e-6)
    assert dd.spectrum(m).stable and f"from t = {since} on" in dd.spectrum(m).verdict


def test_under_forcing_a_dose_still_chooses_the_well():
    m = dd.loads("x' = x - x^3 + 0.1 sin(t) + 0.01 x(t-1); at 300: x += -2; x(0) = 1")
    highest = dd.simulate(m, np.linspace(400, 410, 10_000)).y.max()
    assert [dd.spectrum(m).cycle.high[0], dd.cycle(m).high[0]] == pytest.approx([highest] * 2) and highest < 0


def test_a_narrow_pulse_between_the_zeros_of_a_parabola_is_waited_for():
    m = dd.loads("x' = x - x^3 + 0.01 x(t-1) - 3 step((t - 12000)*(12004 - t)); x(0) = 1.2")
    assert dd.fate(m).high == pytest.approx([-math.sqrt(1.01)]) and "from t = 12004 on" in dd.spectrum(m).verdict


def test_a_forcing_is_left_out_with_the_only_state_that_reads_it():
    m = dd.loads("C' = -k C(t-1); E' = sin(t) C; k = 0.2; C(0) = 1; E(0) = 0")
    with pytest.warns(dd.DelayDashWarning, match="E can drift"):
        assert [each.value for each in dd.crossings(m, "k", 0.1, 2)] == pytest.approx([math.pi / 2])
    assert dd.spectrum(m).stable and dd.spectrum(m, period=2 * math.pi).stable


def test_a_clipped_sawtooth_goes_on():
    sawtooth = dd.spectrum(dd.loads("C' = -0.2 C(t-1) + min(0.5, t - floor(t)); C(0) = 0"))
    assert (sawtooth.period, sawtooth.equilibrium[0]) == pytest.approx((1, 0.375 / 0.2))


def test_an_area_under_the_curve_hides_no_threshold_of_cure():
    text = (
        "N' = N (N(t-0.2)/1e7 - 0.3) (1 - N/1e7) - C N; C' = -0.5 C; at 100, 107: C += D; D = 1; N(0) = 9e6; C(0) = 0"
    )
    with pytest.warns(dd.DelayDashWarning, match="AUC can drift"):
        regions = dd.crossings(dd.loads(f"{text}; AUC' = C; AUC(0) = 0"), "D", 0, 2).regions
    assert len(regions) == 2 and regions == dd.crossings(dd.loads(text), "D", 0, 2).regions


@pytest.mark.parametrize(("infusion", "moments"), [(0, [100, 900]), (2, [math.nan, math.nan])])
def test_a_moment_that_reads_the_time_leaves_the_others_their_verdict(infusion, moments):
    """The moments are the transform 10/(s + 0.1 exp(−s)) and its negative slope, at 0."""
    m = dd.loads(f"C' = {infusion} - 0.1 C(t-1); A' = C; M' = t C; C(0) = 10; history C = 0; A(0) = 0; M(0) = 0")
    assert dd.spectrum(m).stable and "A and M" in dd.spectrum(m).verdict
    assert dd.fate(m).high == pytest.approx([10 * infusion, *moments], rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("duration", [None, 1000])
def test_lyapunov_exponents_are_those_of_the_well_that_a_dose_leads_to(duration):
    text = "x' = x - x^3 + 0.3 x^2 + 0.01 x(t-1); x(0) = "
    dosed = dd.lyapunov(dd.loads(f"{text}1.2; at 50: x += -3"), duration=duration)
    assert dosed.exponents[0] == pytest.approx(dd.spectrum(dd.loads(f"{text}-1")).rightmost.real, rel=1e-5)


def test_a_duration_that_would_count_the_time_before_a_dose_is_refused():
    with pytest.raises(dd.DelayDashError, match="first fifth"):
        dd.lyapunov(dd.loads("x' = x (1 - x(t-2)); x(0) = 0; at 1000: x += 0.1"), duration=3000)


def test_every_scan_says_when_only_differences_matter():
    m = dd.loads("p' = 1 + K sin(q(t-1) - p); q' = 1.2 + K sin(p(t-1) - q); K = 0.5; p(0) = 0; q(0) = 1")
    for analysis in dd.crossings, dd.branches:
        with pytest.raises(dd.DelayDashError, match="only differences matter"):
            analysis(m, "K", 0.2, 0.6)
    with pytest.warns(dd.DelayDashWarning, match="only differences matter"):
        dd.return_times(m, "K", [0.2, 0.6])
    with pytest.warns(dd.DelayDashWarning, match="only differences matter"):
        dd.stability_map(m, ("K", [0.2, 0.6]), ("lag.mean", [0.5, 1]))

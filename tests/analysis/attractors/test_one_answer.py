"""Hard cases for the long run. The values come from closed forms, SciPy or a separate RK4 code."""

import math
import warnings

import numpy as np
import pytest

import delaydash as dd
from delaydash.analysis.attractors.long_run import LongRun
from delaydash.analysis.simulation.initial_data import initial_data
from delaydash.charts.branches import diagram_layers
from delaydash.charts.course import suggested_span
from delaydash.charts.cycles import multipliers_chart
from delaydash.charts.regime_map import map_layers
from tests.ordinary_models import ordinary


def refusal(analysis, *arguments):
    with pytest.raises(dd.DelayDashError) as raised:
        analysis(*arguments)
    return str(raised.value)


@pytest.mark.parametrize("name", ["lotka-volterra", "hutchinson"])
def test_an_underflow_is_no_rest_at_a_repeller(name):
    found = dd.fate(ordinary(name))
    assert found.kind == "undecided" and "x falls below what can be computed" in found.description
    assert "x falls below what can be computed" in refusal(dd.cycle, ordinary(name))


def test_a_long_stay_at_a_saddle_is_not_the_end():
    toggle, end = ordinary("toggle"), pytest.approx([2 - math.sqrt(3), 2 + math.sqrt(3)])
    assert dd.equilibrium(toggle) == end and dd.fate(toggle).low == end
    assert dd.spectrum(toggle).stable and "but" not in dd.spectrum(toggle).verdict
    assert dd.stability_map(toggle, ("a", [4]), ("b", [4])).equilibrium[0, 0] == end
    assert dd.orbit_diagram(toggle, "a", [4]).high[0] == end


def test_chaos_beside_a_stable_equilibrium_is_called_chaos_everywhere():
    lorenz = ordinary("lorenz")
    verdict = dd.spectrum(lorenz).verdict
    assert verdict.startswith("stable") and "chaotically" in verdict and "cycle" not in verdict
    assert dd.fate(lorenz).kind == "chaos" and "chaotically" in refusal(dd.cycle, lorenz)


def test_a_cycle_after_a_chaotic_transient():
    ikeda = ordinary("ikeda")
    assert dd.fate(ikeda).period == pytest.approx(15.0659, abs=1e-4)
    assert dd.cycle(ikeda).period == pytest.approx(15.0659, abs=1e-4)
    assert dd.lyapunov(ikeda).exponents[0] == 0


def test_a_stiff_cycle_beside_a_stable_equilibrium_is_in_the_verdict():
    cells = ordinary("two cells")
    assert dd.spectrum(cells).stable and "a cycle of period 6.02" in dd.spectrum(cells).verdict
    found = dd.lyapunov(cells, 2)
    assert found.exponents[0] == 0 > found.exponents[1] and found.dimension == 1


def test_a_start_on_the_flat_part_of_a_sigmoid():
    assert dd.fate(ordinary("sigmoid")).period == pytest.approx(4, abs=1e-6)
    forced = ordinary("el niño")
    assert dd.fate(forced).period == 3 == dd.fate_map(forced, ("k", [11]), ("b", [1])).period[0, 0]
    assert dd.lyapunov(forced).exponents[0] == pytest.approx(dd.lyapunov(forced, duration=600).exponents[0], abs=0.02)


@pytest.mark.parametrize("a", [1.571, 1.5709, 1.572])
def test_a_small_cycle_just_past_a_hopf_point(a):
    """Its period is so near to 4 that even samples of a run of 4096 would all meet it at one phase."""
    found = dd.fate(ordinary("wright", a=a))
    amplitude = math.sqrt(40 * (a - math.pi / 2) / (3 * math.pi - 2))  # Chow and Mallet-Paret (1977)
    assert found.kind == "cycle" and found.amplitude[0] == pytest.approx(amplitude, rel=0.01)


def test_a_wall_other_than_zero_is_never_crossed():
    wright = ordinary("wright")
    assert dd.simulate(wright, np.linspace(0, 200, 4000)).y.min() > -1
    assert dd.fate(wright).period == pytest.approx(9.765986, abs=3e-6)
    assert dd.cycle(wright).period == pytest.approx(9.765986, abs=1e-6)
    between = dd.fate(ordinary("two walls"))
    assert between.period == pytest.approx(200, abs=1e-4) and 0 < between.low[0] < between.high[0] < 1


def test_a_wall_in_real_units_gives_the_cycle_of_the_same_equation_about_zero():
    shifted = dd.loads("x' = -5e-9 x(t - 1e9) (1 + x/1e7); x(0) = 1e6")
    assert dd.fate(shifted).period == pytest.approx(1e9 * dd.cycle(ordinary("hutchinson", r=5)).period, rel=1e-5)


def test_where_the_digits_at_a_wall_run_out_the_answer_is_undecided():
    found = dd.fate(ordinary("wright", a=8))
    assert found.kind == "undecided" and "a value that it cannot pass" in found.description


def test_a_slow_season_sets_the_span():
    season = ordinary("season")
    assert dd.orbit_diagram(season, "A", [1]).low[0, 0] == pytest.approx(math.sqrt(3) - 1, abs=1e-3)
    assert 2 * 365 <= suggested_span(season) <= 10 * 365


@pytest.mark.parametrize("high", [0.7, 0.9])
def test_a_pitchfork_is_no_fold(high):
    (crossing,) = dd.crossings(ordinary("pitchfork"), "r", -0.7, high)
    (event,) = dd.branches(ordinary("pitchfork"), "r", -0.7, high).events
    assert (crossing.kind, event.kind) == ("real", "branch")
    assert [crossing.value, event.value] == pytest.approx([0, 0], abs=1e-6)


def test_a_scan_through_interleaved_basins_agrees_with_its_points_or_warns():
    values = np.linspace(0.05, 0.5, 200)
    scanned = dd.stability_map(ordinary("two wells"), ("d", values), ("c", [0.01])).equilibrium[0, :, 0]
    assert scanned == pytest.approx([dd.equilibrium(ordinary("two wells", d=d))[0] for d in values])
    with pytest.warns(dd.DelayDashWarning, match="finely interleaved"):
        dd.stability_map(ordinary("two wells"), ("d", np.linspace(0.05, 0.5, 400)), ("c", [0.01]))


def test_a_forced_model_has_one_verdict_in_every_analysis():
    mathieu = ordinary("mathieu")
    roots = dd.spectrum(mathieu)
    assert roots.stable and dd.fate_map(mathieu, ("delta", [3]), ("b", [0.15])).stable.all()
    assert dd.return_times(mathieu, "delta", [3]).return_time[0] == pytest.approx(roots.return_time)
    low, high = (dd.spectrum(ordinary("mathieu", delta=3 + step)).rightmost.real for step in (-1e-4, 1e-4))
    effects = dd.sensitivity(mathieu)
    assert effects.derivative[effects.paths.index("delta")].real == pytest.approx((high - low) / 2e-4, rel=1e-3)


def test_a_dimension_is_a_number_or_has_a_reason():
    """Whether the third exponent can be measured depends on the chaotic course, and so on the processor."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dimension = dd.lyapunov(ordinary("wilson-cowan"), 2).dimension
    said = [str(each.message) for each in caught]
    assert 2 < dimension < 3 or (math.isnan(dimension) and "The dimension is unknown, since" in said[-1])


@pytest.mark.parametrize("rate", [1e-10, -1e-10])
def test_a_slow_root_keeps_its_sign(rate):
    slow = dd.loads(f"x' = -x - k w(t-1); w' = x; k = {rate}; x(0) = 1")
    assert dd.spectrum(slow).stable == (rate > 0) and not dd.spectrum(slow).marginal
    assert dd.spectrum(slow).rightmost == pytest.approx(-rate, rel=1e-6, abs=0)
    assert dd.return_times(slow, "k", [rate]).rightmost == pytest.approx([-rate], rel=1e-6, abs=0)


@pytest.mark.parametrize("analysis", [dd.fate, dd.cycle, dd.lyapunov, dd.spectrum])
def test_no_message_advises_a_tolerance_that_the_call_lacks(analysis):
    fast = dd.loads("x' = -1e7 (x - sin(y(t-1))) ; y' = 1 + x^2 + y^2; x(0) = 1; y(0) = 1")
    try:
        said = repr(analysis(fast))
    except dd.DelayDashError as error:
        said = str(error)
    assert said and "rtol" not in said


@pytest.mark.parametrize(
    ("rate", "same"),
    [
        ("-4.5 x(t-1) - 4.5 x(t-1) x", "-4.5 x(t-1) (1 + x)"),
        ("0.5 x - 0.5 x^2 - x x(t-70) + x^2 x(t-70)", "x (1 - x) (0.5 - x(t-70))"),
        ("-x (x - 1) (0.5 - x(t-70))", "x (1 - x) (0.5 - x(t-70))"),
    ],
)
def test_a_wall_is_found_however_it_is_written(rate, same):
    written, factorised = (dd.loads(f"x' = {each}; x(0) = 0.4") for each in (rate, same))
    assert dd.fate(written).period == pytest.approx(dd.fate(factorised).period, rel=1e-6)
    assert dd.cycle(written).period == pytest.approx(dd.cycle(factorised).period, rel=1e-8)


def test_a_sum_with_a_tiny_term_is_not_taken_for_a_product():
    huge = dd.loads("N' = N C(t-1) - N^2/1e15; C' = 0; C(0) = 2; N(0) = 1e14")
    assert dd.simulate(huge, [50]).y[0, 0] == pytest.approx(2e15)
    for pulse in "3 exp(-(t - 5000)^2)", "3/(1 + (t - 5000)^40)":
        assert dd.simulate(dd.loads(f"x' = x - x^3 + {pulse}; x(0) = -1"), [5100]).y[0, 0] == pytest.approx(1)


@pytest.mark.parametrize(("factor", "wall"), [("cos(x)", math.pi / 2), ("(1 - x^4)", 1)])
def test_walls_that_are_no_zeros_of_a_quadratic(factor, wall):
    """An odd equation with negative feedback has a cycle of period 4 (Kaplan and Yorke 1974)."""
    found = dd.fate(dd.loads(f"x' = -50 x(t-1) {factor}; x(0) = 0.1"))
    assert found.period == pytest.approx(4, abs=1e-6) and found.high[0] == pytest.approx(wall, rel=1e-15)


def test_a_branch_of_cycles_goes_on_next_to_a_wall():
    diagram = dd.branches(ordinary("wright"), "a", 1, 5)
    (branch,), (found,) = diagram.cycles, diagram.cycles_at(3.5)
    assert branch.values.max() == 5 and found.period == pytest.approx(9.765986, abs=1e-6) and found.stable


def test_a_diagram_warns_of_a_cycle_that_it_cannot_solve():
    with pytest.warns(dd.DelayDashWarning, match="a cycle is left out.*a value that it cannot pass"):
        dd.branches(dd.loads("x' = -a x(t-1) (1 - x^4); a = 50; x(0) = 0.1"), "a", 49, 51)


def test_a_centre_is_marginal_in_every_analysis():
    m = dd.loads("x' = x (a - y); y' = y (x - b); a = 1; b = 1; x(0) = 1.2; y(0) = 1")
    axes = ("a", [0.5, 1, 2]), ("b", [0.5, 1])
    with pytest.warns(dd.DelayDashWarning, match="continuum of cycles"):
        diagram = dd.branches(m, "a", 0.5, 2)
    assert dd.spectrum(m).marginal and not any(each.stable for each in diagram.equilibria_at(1))
    assert not any(branch.stable.any() for branch in diagram.equilibria) and not diagram.cycles
    assert "marginal equilibrium" in [layer.label for layer in diagram_layers(diagram, 0)]
    chart = dd.stability_map(m, *axes)
    image = map_layers(chart)[0]
    assert ": 0% stable" in repr(chart) and {image.categories[code].label for code in image.values.flat} == {"marginal"}
    assert not dd.fate_map(m, *axes).stable.any()


def test_a_forced_model_without_damping_is_marginal_in_every_analysis():
    m = dd.loads("x'' = -(d + e cos(t)) x; d = 0.6; e = 0.2; x(0) = 1")
    assert dd.spectrum(m).marginal and not dd.fate_map(m, ("d", [0.6]), ("e", [0.2])).stable.any()
    assert [layer.label for layer in diagram_layers(dd.branches(m, "d", 0.5, 0.8), 0)] == ["marginal cycle"]
    assert np.isinf(dd.stability_map(m, ("d", [0.7, 0.8, 0.9]), ("e", [0.8, 0.9, 1])).return_time).all()
    assert [layer.label for layer in multipliers_chart(dd.spectrum(m).multipliers, False).layers] == [
        "",
        "on the circle",
    ]


def test_the_fate_map_says_why_a_cell_is_blank():
    m = dd.loads("x' = -b x(t-1); x(0) = sqrt(a); a = 1; b = 1")
    with pytest.warns(dd.DelayDashWarning, match=r"blank .* a = -1, b = 0\.1\. The state x is undefined at t = 0"):
        assert dd.fate_map(m, ("a", [-1, 1]), ("b", [0.1])).kind.tolist() == [["", "equilibrium"]]


def test_a_heteroclinic_cycle_ends_at_its_first_underflows():
    """May and Leonard's three competitors, each of which falls ever lower."""
    m = dd.loads("""
        x' = x (1 - x - 0.8 y - 1.3 z); y' = y (1 - y - 0.8 z - 1.3 x); z' = z (1 - z - 0.8 x - 1.3 y(t-0.1))
        x(0) = 0.2; y(0) = 0.3; z(0) = 0.5
    """)
    assert "below what can be computed" in repr(dd.fate(m))
    with pytest.raises(dd.DelayDashError, match="below what can be computed"):
        dd.cycle(m)


def test_rounding_noise_around_an_equilibrium_is_no_cycle():
    m = dd.loads("""
        u' = 10/(1 + k(v)^3) - u; v' = 10/(1 + k(u)^3) - v; u(0) = 1; v(0) = 1.1
        k ~ gamma(mean = 10, variance = 2)
    """)
    with pytest.raises(dd.DelayDashError, match=r"settles at the equilibrium \(0\.00999004, 9\.99999\)"):
        dd.cycle(m)


def test_a_linear_model_that_grows_has_no_dimension():
    rates = dd.lyapunov(dd.loads("x' = -2 x(t-1); x(0) = 1"), count=4)
    with pytest.warns(dd.DelayDashWarning, match="no attractor"):
        assert np.isnan(rates.dimension)


def test_a_damping_that_starts_at_0_is_not_drawn_as_unstable():
    with warnings.catch_warnings(action="ignore"):
        diagram = dd.branches(dd.loads("x'' = -x - c x'; c = 0.5; x(0) = 1; x'(0) = 0"), "c", 0, 1)
    assert [layer.label for layer in diagram_layers(diagram, 0) if "equilibrium" in layer.label] == [
        "stable equilibrium"
    ]


def test_an_oscillation_that_explodes_gets_no_exact_run():
    """Such a run would resolve sin(x) up to an amplitude of 1e9, for minutes."""
    m = dd.loads("x'' = sin(x) - 1.5 k(x) - 1.5 k(x'); k ~ laplace(peak = 2, rate = 9); x(0) = 0.2; x'(0) = 0")
    runs = LongRun(initial_data(m._snapshot()))
    assert runs.outcome(lambda run: runs.left_early() if run.detailed else None).kind == "unbounded"
    assert not runs.run.detailed


def test_an_oscillation_that_winds_up_behind_a_saturation_is_unbounded():
    m = dd.loads("d' = max(-0.5, min(0.5, 20 (-3 p(t-0.2) - d))); p'' = -2 p' + 4 d; p(0) = 0.1; d(0) = 0")
    sizes = [np.abs(dd.simulate(m, np.linspace(0, end, 2000)).y[:, 1]).max() for end in (1e3, 1e4)]
    assert sizes[1] > 9 * sizes[0] and dd.fate(m).kind == "unbounded"
    assert "grows without bound" in refusal(dd.cycle, m)


def test_an_epidemic_that_underflows_between_outbreaks_is_undecided_everywhere():
    flows = "S' = -3e-8 S I + w R; I' = 3e-8 S I - 0.1 I(t-tau); R' = 0.1 I(t-tau) - w R"
    m = dd.loads(f"{flows}; w = 1e-6; tau = 1.1; S(0) = 1e7; I(0) = 10; R(0) = 0")
    assert "I falls below what can be computed" in dd.fate(m).description
    assert "I falls below what can be computed" in dd.spectrum(m).verdict
    assert "unbounded" not in dd.fate_map(m, ("w", np.linspace(2e-6, 2e-5, 10)), ("tau", [1, 1.1])).kind


def test_a_verdict_admits_that_the_long_run_was_refused():
    m = dd.loads("x' = -0.5 x(t-1) (1 + x^2); history x = 1 + sin(1e7 t); equilibrium x = 0")
    assert "but where the history goes is undecided: the history varies too fast" in dd.spectrum(m).verdict


def test_a_scan_says_where_the_history_is_undefined():
    m = dd.loads("x' = x (1 - x(t-tau)); history x = sqrt(t + 1); tau = 0.5")
    with pytest.warns(dd.DelayDashWarning, match="no time course.*undefined"):
        dd.crossings(m, "tau", 0.1, 3)


def test_a_weak_spring_ends_a_windup_on_a_cycle():
    m = dd.loads("d' = max(-0.5, min(0.5, 20 (-3 p(t-0.2) - d))); p'' = -2 p' - 1e-5 p + 4 d; p(0) = 0.1; d(0) = 0")
    assert dd.fate(m).kind == "cycle"


def test_a_blow_up_that_an_input_sets_off_is_no_underflow():
    assert dd.fate(dd.loads("x' = -20 x - x^2 - 200 step(t-50); x(0) = 1")).kind == "unbounded"


def test_a_season_that_leaves_the_equilibrium_in_place():
    m = dd.loads("N' = (1 + 0.5 sin(2 pi t))*N*(1 - N(t-1)/5000); N(0) = 1000")
    assert [dd.equilibrium(m)[0], dd.fate(m).high[0]] == pytest.approx([5000, 5000])
    assert "returns to the equilibrium" in dd.spectrum(m).verdict


def test_a_diagram_admits_that_it_shows_only_some_of_a_continuum():
    m = dd.loads("S' = -b S I(t-2); I' = b S I(t-2) - 0.1 I; R' = 0.1 I; b = 0.3; S(0) = 0.99; I(0) = 0.01; R(0) = 0")
    with pytest.warns(dd.DelayDashWarning, match="continuum"):
        dd.branches(m, "b", 0.05, 0.6)


def test_a_reactors_fold_does_not_depend_on_the_range():
    """A relaxation cycle surrounds both equilibria that meet there. The eigenvalues are −0.26 and −0.03 just before."""
    heat = "T' = 350 - T + 209 r + 2.09 (Tc - T); Tc = 300; T(0) = 320"
    m = dd.loads(f"r = 7.2e10 exp(-8750/T) c; c' = 1 - c - r; c(0) = 0.9; {heat}")
    for ends in (290, 320), (300, 305):
        fold = dd.crossings(m, "Tc", *ends)[0]
        assert (fold.kind, fold.direction, fold.unstable_before) == ("fold", 1, 0)

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd
from delaydash import kernels
from delaydash.charts.bifurcations import crossings_table, orbit_diagram, return_time_chart
from delaydash.charts.extent import fitted_extent
from delaydash.charts.regime_map import regime_map
from delaydash.charts.scan import Scan
from delaydash.charts.sensitivity import sensitivity_chart
from delaydash.charts.spread import comparison, kernel_at, least_spread_cards
from delaydash.resources import ASSETS
from tests.page.own_models import LINEAR, TWO_MODES


def layer(chart, label):
    (found,) = [each for each in chart.layers if label == (each.label or each.name)]
    return found


def hutchinson():
    return dd.load(ASSETS / "models" / "hutchinson.toml")


def test_the_map_sharpens_onto_the_closed_form_region():
    charts = [step.cards for step in regime_map(dd.loads(LINEAR), Scan("a", -4, 2), Scan("b", -4, 4.01))]
    assert [layer(chart, "regime").values.shape for chart in charts] == [(18, 24), (48, 64), (120, 160)]
    hopf, real, image = (layer(charts[-1], name) for name in ("Hopf, degenerate", "real root at 0", "regime"))
    omega = hopf.hover["frequency ω"]
    assert np.isfinite(omega).sum() > 100
    assert hopf.x == pytest.approx(omega / np.tan(omega), abs=1e-5, nan_ok=True)
    assert hopf.y == pytest.approx(-omega / np.sin(omega), abs=1e-5, nan_ok=True)
    assert real.y == pytest.approx(-real.x, abs=1e-5, nan_ok=True)
    w = np.linspace(3.1, 1e-6, 100_000)
    a, b = np.meshgrid(image.x, image.y)
    stable = (a < 1) & (b < -a) & (b > np.interp(a, w / np.tan(w), -w / np.sin(w)))
    assert np.array_equal(image.values <= 1, stable)


def test_curves_show_their_criticality_and_where_they_meet():
    *_, last = regime_map(dd.loads(TWO_MODES), Scan("p", 0.5, 2.5), Scan("q", 0.25, 1.25))
    gentle, abrupt, both = (
        layer(last.cards, name) for name in ("Hopf, supercritical", "Hopf, subcritical", "double Hopf")
    )
    assert gentle.x[:-1] == pytest.approx(np.pi / 2) and abrupt.y[:-1] == pytest.approx(np.pi / 4)
    assert (*both.x, *both.y) == pytest.approx((np.pi / 2, np.pi / 4))


def test_the_table_gives_hutchinsons_period_and_amplitude():
    columns = crossings_table(hutchinson(), Scan("lag.mean", 0, 5), 0).columns
    assert columns["at T"] == pytest.approx([np.pi / 2]) and columns["period"] == pytest.approx([2 * np.pi])
    assert columns["crossing"] == ["Hopf, supercritical"] and columns["unstable roots"] == ["0 → 2"]
    assert columns["predicted amplitude"] == [f"{np.sqrt(40 / (3 * np.pi - 2)):.4g} √(T − 1.571)"]
    assert "No root crosses" in crossings_table(hutchinson(), Scan("lag.mean", 0, 1), 0).note


def test_a_subcritical_cycle_lies_on_the_stable_side():
    columns = crossings_table(dd.loads(TWO_MODES), Scan("q", 0.25, 1.25), 1).columns
    assert columns["crossing"] == ["Hopf, subcritical"]
    # The cubic adds 3/4 of the squared amplitude to the gain.
    assert columns["predicted amplitude"] == [f"{np.sqrt(16 / (3 * np.pi)):.4g} √(0.7854 − q)"]


def test_the_return_time_is_least_at_critical_damping():
    chart = return_time_chart(hutchinson(), Scan("lag.mean", 0, 2))
    line = layer(chart, "monotone return")
    assert (line.x[np.nanargmin(line.y)], np.nanmin(line.y)) == pytest.approx((1 / np.e, 1 / np.e), rel=1e-3)
    assert layer(chart, "unstable").left == pytest.approx(np.pi / 2, abs=2 / 160)


def test_switches_among_unstable_roots_leave_the_return_time_axis_finite():
    neurons = dd.load(ASSETS / "models" / "neurons.toml")
    assert 0 < return_time_chart(neurons, Scan("own.mean", 0, 20)).y.high < 100


def test_a_runaway_solution_leaves_the_orbit_diagram_readable():
    *_, last = orbit_diagram(dd.loads(LINEAR), Scan("b", -2, 0), 0)
    assert np.abs(layer(last.cards, "irregular, or still settling").y).max() > 1e6
    assert -40 < last.cards.y.low < 0 < last.cards.y.high < 40 and "grows far beyond" in last.cards.note


def test_the_orbit_diagram_makes_room_for_an_unstable_cycle():
    *_, last = orbit_diagram(dd.load(ASSETS / "models" / "controller.toml"), Scan("lag.mean", 0, 1.5), 0)
    cycle = layer(last.cards, "normal form, unstable cycle")
    assert fitted_extent(last.cards, last.cards.layers).top > np.nanmax(cycle.y) > 1


def gamma_boundary(shape):
    return shape * np.tan(np.pi / (2 * shape)) / np.cos(np.pi / (2 * shape)) ** shape


def test_each_family_has_its_own_boundary():
    *_, last = comparison(hutchinson(), "lag", Scan("lag.variance", 0, 3), Scan("lag.mean", 0, 4))
    gamma, pair = layer(last.cards, "Gamma"), layer(last.cards, "Two lags")
    assert gamma.y == pytest.approx(gamma_boundary(gamma.y**2 / gamma.x), rel=1e-5, nan_ok=True)
    omega = np.pi / (2 * pair.y)
    assert omega == pytest.approx(np.cos(omega * np.sqrt(pair.x)), rel=1e-5, nan_ok=True)
    assert {"Uniform", "Laplace"} < {each.label for each in last.cards.layers}


def test_the_least_spread_is_listed_by_family():
    answer, table = least_spread_cards(hutchinson(), "lag")
    least = dict(zip(table.columns["kernel"], table.columns["least variance"], strict=True))
    assert least["Gamma"] == pytest.approx(1.8**2 / brentq(lambda k: gamma_boundary(k) - 1.8, 2, 50), rel=1e-7)
    assert f"{min(least.values()):.4g}" in answer.text
    answer, table = least_spread_cards(dd.loads(LINEAR).copy({"b": 1}), "lag")
    assert answer.text.startswith("No spread makes") and set(table.columns["least variance"]) == {"none is stable"}


@pytest.mark.parametrize(
    ("kernel", "kind"),
    [(kernels.Discrete(), "gamma"), (kernels.Uniform(), "uniform"), (kernels.Empirical([1, 2, 4]), "empirical")],
)
def test_a_click_keeps_the_family_if_it_has_a_spread(kernel, kind):
    moved = kernel_at(kernel, 3, 0.5)
    assert (moved.kind, moved.mean, moved.variance) == (kind, pytest.approx(3), pytest.approx(0.5))


def test_sensitivity_bars_are_ranked_derivatives():
    model = hutchinson()
    chart, root = sensitivity_chart(model), dd.spectrum(model).rightmost
    by_rate = root / (1 + 1.8 * root)  # r ∂λ/∂r, from λ + r exp(-λT) = 0
    assert list(chart.y.ticks.items()) == [(-2, "carrying capacity, K"), (-1, "mean lag, T"), (0, "growth rate, r")]
    assert layer(chart, "more of it destabilises").right == pytest.approx(
        [by_rate.real, (by_rate - root).real], rel=1e-6
    )


def test_whole_numbers_get_a_cell_each():
    assert Scan("stages", 0.5, 4.2, whole=True).values(160).tolist() == [1, 2, 3, 4]
    with pytest.raises(dd.DelayDashError, match="none is in view"):
        Scan("stages", 1.2, 1.8, whole=True).values(160)

import numpy as np
import pytest
from scipy.integrate import quad

import delaydash as dd
from delaydash.kernels import Discrete, Laplace
from delaydash.models import LogisticCapacity
from delaydash.papers.caceres import areas, conditions, growth
from delaydash.papers.caceres.candidates import zero_crossings
from tests.charts.cards import layer
from tests.support import ONE_OF_EACH, REFERENCE


def logistic(rate, peak, **values):
    return LogisticCapacity(kernel=Laplace(rate=rate, peak=peak), **values)


@pytest.mark.parametrize(
    "rate, peak, count",
    [(0.5, 0, 1), (0.5, 0.3, 2), (0.5, 1.2, 2), (0.5, 1.4, 0), (2, 0.55, 2), (2, 1, 0), (0.05, 2, 2), (0.05, 4, 0)],
)
def test_the_intersections_of_fig_1_are_the_real_roots(rate, peak, count):
    roots = dd.spectrum(logistic(rate, peak), box=(-45, -1e-6, 0.01)).roots
    assert len(roots) == count
    assert layer(conditions.real_root_chart(logistic(rate, peak), ()), "real root").x[1:] == pytest.approx(-roots.real)


def test_the_right_side_has_the_values_of_equation_23():
    assert conditions.right_side([-0.2, 0, 3], 0.5, 0) == pytest.approx(0.5)
    assert conditions.right_side(0, 0.5, 2) == pytest.approx(0.5)


@pytest.mark.parametrize("row", REFERENCE["laplace_zero_crossings"])
def test_the_candidates_of_fig_2_and_their_residuals(row):
    model = logistic(row["rate"], row["peak"])
    assert layer(conditions.crossing_chart(model, row["X_max"], (), ()), "candidate").x == pytest.approx(row["X"])
    table = conditions.candidate_table(model, row["X_max"])
    if row["X"]:
        assert table.columns["residual"] == [f"{value:.4g}" for value in row["residual"]]
    else:
        assert "no zero crossing" in table.text


@pytest.mark.parametrize("peak", [0.01, 0.1, 1, 10, 50])
def test_crossings_end_at_the_least_rate(peak):
    least = conditions.least_rate(peak)
    assert [len(zero_crossings(factor * least, peak, 100)) > 0 for factor in (0.999, 1.001)] == [False, True]


def test_the_papers_formulas_refuse_other_kernels():
    with pytest.raises(dd.DelayDashError, match="Laplace kernel"):
        conditions.real_root_chart(LogisticCapacity(kernel=Discrete(mean=1)), ())
    with pytest.raises(dd.DelayDashError, match="needs tᴅ > 0"):
        conditions.candidate_table(logistic(1, 0), 6)


def test_the_moments_are_those_of_the_density():
    mean, variance = (
        layer(*each)
        for each in zip(conditions.moment_charts(logistic(0.5, 3), (0, 40)), ["mean", "variance"], strict=True)
    )
    for i in (0, 5, 60):
        density = Laplace(rate=0.5, peak=mean.x[i]).density
        first, second = (quad(lambda s, k=k, f=density: s**k * f(s), 0, 150, points=[mean.x[i]])[0] for k in (1, 2))
        assert (mean.y[i], variance.y[i]) == pytest.approx((first, second - first**2))
    assert (variance.y[0], variance.y[-1], mean.y[-1]) == pytest.approx((4, 8, 40), rel=1e-5)


@pytest.mark.parametrize("row", REFERENCE["logistic_capacity_gap"])
def test_the_gap_matches_the_reference(row):
    model = logistic(row["rate"], row["peak"], N0=row["N0"], K0=row["K0"])
    assert areas.gap(model) == pytest.approx(row["K0_minus_final_N"], abs=1e-8)


@pytest.mark.parametrize("kernel", ONE_OF_EACH, ids=repr)
def test_the_area_rule_holds_for_any_kernel(kernel):
    model = LogisticCapacity(kernel=kernel)
    assert areas.area(model) == pytest.approx(kernel.mean * areas.gap(model), rel=1e-5)


@pytest.mark.parametrize("rate, peak", [(0.1, 0), (0.1, 0.01), (0.5, 1)])
def test_the_printed_rule_lacks_exactly_one_term(rate, peak):
    model = logistic(rate, peak)
    gap = areas.gap(model)
    assert areas.printed_rule(model.kernel, gap, areas.area(model)) == pytest.approx(gap, rel=1e-6)


def test_the_shading_is_the_area():
    _, chart = areas.area_cards(logistic(2, 3), 60)
    above, below = (np.trapezoid(band.high - band.low, band.x) for band in chart.layers[:2])
    assert below > 0.01
    assert above - below == pytest.approx(areas.area(logistic(2, 3)), rel=1e-3)


def test_table_one_at_the_exponential_limit():
    columns = areas.table_one().columns
    rows = [row for row, peak in enumerate(columns["tᴅ"]) if not peak]
    assert len(rows) == 4
    for row in rows:
        rate, capacity = columns["λ"][row], columns["K₀"][row]
        exact = capacity - (capacity * 0.1**rate) ** (1 / (1 + rate))
        assert columns["exact Δ"][row] == pytest.approx(exact, rel=5e-6)
        assert columns["paper's Δ"][row] == pytest.approx(exact, rel=1e-3)


def test_the_truncated_equations_run_away_at_the_kernels_rate_and_the_model_does_not():
    model, times = logistic(1, 1e-3), np.linspace(0, 8, 9)
    n, k, v = growth.truncated_run(model, times).y.T
    assert v - (n - k) == pytest.approx(2e-4 * np.exp(times), rel=1e-6)
    sizes, slopes = growth.course_charts(model, 8)
    assert layer(sizes, "capacity K").y[-1] == pytest.approx(0.2 - 0.05857863, abs=1e-7)
    assert np.interp(1, layer(slopes, "V").x, layer(slopes, "V").y) == pytest.approx(v[1], abs=1e-3)


def test_a_truncated_run_that_breaks_down_is_drawn_up_to_there():
    sizes, _ = growth.course_charts(logistic(1, 0.1, N0=0.5), 50)
    assert layer(sizes, "paper's (41)–(43)").x[-1] < 10 < layer(sizes, "population N").x[-1]


def test_the_final_size_lies_between_its_two_limits():
    model = logistic(1, 2)
    exponential, single, own, _ = growth.limit_charts(model, 15)[1].layers
    assert growth.final_size(logistic(1, 0)) == pytest.approx(growth.exponential_final_size(model, 1), rel=1e-8)
    assert own.y[0] == pytest.approx(exponential.y[0], rel=1e-4)
    assert own.y[-1] == pytest.approx(single.y[-1], rel=5e-3)
    assert single.y[0] == pytest.approx(dd.simulate(model.copy({"kernel": Discrete(mean=2)}), [500]).y[0, 0], rel=1e-5)

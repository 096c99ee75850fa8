import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import delaydash as dd
from delaydash.kernels import Erlang, Gamma
from delaydash.models import Chemostat
from delaydash.papers.bischi import disturbances, figures, limits, return_times
from tests.charts.cards import layer
from tests.support import REFERENCE


def chemostat(lag, stages=1, **values):
    return Chemostat(kernel=Erlang(mean=lag, stages=stages), **values)


def characteristic_polynomial(m):
    """The paper's (18), from its (7) and (10)."""
    nutrient = m.A * (m.D + m.D1) / (m.m1 - m.D - m.D1)
    biomass = m.D * (m.S0 - nutrient) / (m.gamma * (m.D + m.D1 * (1 - m.b)))
    uptake = m.gamma * m.m1 * biomass * m.A / (m.A + nutrient) ** 2
    rate, stages = m.kernel.stages / m.kernel.mean, m.kernel.stages
    now = Polynomial([uptake * (m.D + m.D1), m.D + uptake, 1])
    return now * Polynomial([rate, 1]) ** stages - uptake * m.b * m.D1 * rate**stages


def hurwitz_shifts(model, squared=True):
    """Theorem 5: the least shifts of the axis at which a real root, and a complex pair, reach it."""
    p = characteristic_polynomial(model)
    a = [p.deriv(k)(Polynomial([0, -1])) / [1, 1, 2, 6][k] for k in range(4)]
    minor = a[1] * a[2] - a[0] if p.degree() == 3 else a[1] * a[2] * a[3] - a[1] ** 2 - a[0] * a[3] ** (1 + squared)
    real = (each.roots()[np.abs(each.roots().imag) < 1e-9].real for each in (a[0], minor))
    return [roots[roots > 0].min(initial=np.inf) for roots in real]


CURVES = {
    "b": [figures.FIG_3, figures.FIG_8],
    "S0": [figures.FIG_5, figures.FIG_9],
    "kernel.mean": [figures.FIG_6, figures.FIG_10],
}
PANELS = [(path, preset) for path, group in CURVES.items() for figure in group for preset in figure.presets.values()]


@pytest.mark.parametrize("path, preset", PANELS)
def test_every_curve_agrees_with_the_shifted_routh_hurwitz_method(path, preset):
    model = preset.build()
    chart = return_times.return_time_chart(model, path, preset.ranges[path])
    checked = 0
    for name, which in [("monotone return", 0), ("oscillatory return", 1)]:
        curve = layer(chart, name)
        for value, time in zip(curve.x[10::9], curve.y[10::9], strict=True):
            if np.isfinite(time) and value not in layer(chart, "switch").x:
                shifts = hurwitz_shifts(model.copy({path: value}))
                assert (np.argmin(shifts), time) == (which, pytest.approx(1 / min(shifts), rel=1e-6))
                checked += 1
    assert checked >= 12


@pytest.mark.parametrize("row", REFERENCE["chemostat_critical_b"])
def test_the_switch_is_marked_at_the_reference_value(row):
    chart = return_times.return_time_chart(chemostat(row["mean"], row["stages"]), "b", (0, 0.99))
    assert layer(chart, "switch").x == pytest.approx([row["b_c"]], abs=1e-7)
    assert bool(chart.note) == (row["mean"] == 0)


@pytest.mark.parametrize("stages, best, least, switch", [(1, 20.6, 74.55, 71.74), (2, 24.9, 71.19, 114.3)])
def test_the_fastest_return_and_the_switch_of_figs_6a_and_10a(stages, best, least, switch):
    chart = return_times.return_time_chart(chemostat(10, stages), "kernel.mean", (0, 150))
    fastest, (found,) = layer(chart, "fastest return"), layer(chart, "switch").x
    assert (fastest.x, fastest.y) == (pytest.approx(best, abs=0.05), pytest.approx(least, abs=0.005))
    by_hurwitz = brentq(lambda lag: np.subtract(*hurwitz_shifts(chemostat(lag, stages))), switch - 5, switch + 5)
    assert found == pytest.approx(by_hurwitz, rel=1e-6)
    assert f"{found:.4g}" == str(switch)


def test_a_washed_out_curve_gives_its_reason():
    with pytest.raises(dd.NoEquilibrium, match="Washout"):
        return_times.return_time_chart(chemostat(10, D1=0.35), "b", (0, 1))


def test_the_loci_of_fig_7_are_the_roots_of_the_cubic():
    plane, _, _ = return_times.locus_charts(chemostat(30), "kernel.mean", (1, 100))
    for name, count in [("complex pair", 400), ("real root", 200)]:
        curve = layer(plane, name)
        drawn = np.flatnonzero(np.isfinite(curve.x))
        assert len(drawn) >= count - 2
        for i in drawn[::20]:
            roots = characteristic_polynomial(chemostat(curve.hover["T"][i])).roots()
            assert np.abs(roots - complex(curve.x[i], curve.y[i])).min() < 1e-9


@pytest.mark.parametrize("kernel", [Erlang(mean=10, stages=1), Erlang(mean=90, stages=2), Gamma(mean=20, variance=30)])
def test_the_quasi_closed_approximation_is_first_order_in_epsilon(kernel):
    models = [limits.closed_by(Chemostat(b=0.9, kernel=kernel), factor) for factor in (0.1, 0.01)]
    errors = [limits.quasi_closed_time(each) / dd.spectrum(each).return_time - 1 for each in models]
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)
    ratio = layer(limits.quasi_closed_charts(Chemostat(b=0.9, kernel=kernel), 100)[1], "ratio")
    assert (ratio.x[0], ratio.y[0] - 1) == pytest.approx((0.01, errors[1]))


@pytest.mark.parametrize("washout", [0.001, 0.1, 0.19])
def test_the_washout_boundary_is_where_the_equilibrium_ends(washout):
    least = float(limits.least_inflow(Chemostat(), washout))
    assert dd.equilibrium(Chemostat(D=washout, S0=1.001 * least))[1] > 0
    with pytest.raises(dd.NoEquilibrium):
        dd.equilibrium(Chemostat(D=washout, S0=0.999 * least))


@pytest.mark.parametrize("preset", figures.WASHOUT.presets.values())
def test_washout_leaves_only_the_inflow(preset):
    model = preset.build()
    verdict, biomass, nutrient = limits.washout_cards(model, 1000)
    assert verdict.text.startswith("washout")
    assert layer(biomass, "biomass").y[-1] < 1e-9
    assert layer(nutrient, "nutrient").y[-1] == pytest.approx(model.S0)
    assert limits.washout_cards(model.copy({"D": 0.01}), 100)[0].tone == "stable"


def chain_trick(m, factor, end):
    """The weak kernel as a third equation, as the paper solves it."""
    rest = dd.equilibrium(m)

    def rates(t, y):
        growth = m.m1 * y[0] / (m.A + y[0])
        nutrient = m.D * (m.S0 - y[0]) - m.gamma * (growth * y[1] - m.b * m.D1 * y[2])
        return nutrient, y[1] * (growth - m.D - m.D1), (y[1] - y[2]) / m.kernel.mean

    def recovered(t, y):
        return np.linalg.norm(y[:2] / rest - 1) - 0.01

    start = [rest[0], factor * rest[1], rest[1]]
    return solve_ivp(rates, (0, end), start, "LSODA", events=recovered, dense_output=True, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("preset", figures.FIG_4.presets.values())
def test_the_courses_of_fig_4_agree_with_the_chain_trick(preset):
    biomass = layer(disturbances.course_charts(preset.build(), 1.5, 600)[0], "biomass N")
    assert biomass.y == pytest.approx(chain_trick(preset.build(), 1.5, 600).sol(biomass.x)[1], rel=1e-5)


@pytest.mark.parametrize("b", [0.1, 0.8])
@pytest.mark.parametrize("factor", [1e-3, 0.5, 1000])
def test_the_recovery_time_agrees_with_event_location(b, factor):
    expected = chain_trick(chemostat(10, b=b), factor, 3000).t_events[0][-1]
    assert disturbances.recovery_time(chemostat(10, b=b), factor, 0.01) == pytest.approx(expected, rel=1e-3)


def test_late_recovery_goes_at_the_linear_return_time():
    model = chemostat(10, b=0.8)
    coarse, fine = (disturbances.recovery_time(model, 0.01, tolerance) for tolerance in (1e-3, 1e-5))
    assert (fine - coarse) / np.log(100) == pytest.approx(dd.spectrum(model).return_time, rel=1e-3)
    assert disturbances.recovery_time(model, 1.001, 0.01) == 0

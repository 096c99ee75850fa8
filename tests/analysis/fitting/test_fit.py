import pickle

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import delaydash as dd
from delaydash.analysis.fitting import least_squares
from delaydash.analysis.fitting.course import Course
from delaydash.analysis.fitting.observations import as_series, observations
from tests.made_up_data import (
    BLOWFLY_COUNTS,
    BLOWFLY_PATHS,
    BLOWFLY_READING,
    CYCLING,
    DAMPED,
    HUTCHINSON,
    VIRAL_LOAD,
    Design,
    blowflies,
    quiet_fit,
)

QUICK = {"draws": 40, "starts": 6}
TIMES = np.linspace(0, 20, 41)


@pytest.fixture(scope="module")
def flies():
    return quiet_fit(blowflies(), BLOWFLY_COUNTS, BLOWFLY_PATHS, **BLOWFLY_READING, draws=80)


def test_the_blowflies_reach_the_optimum_of_a_separate_runge_kutta_code(flies):
    assert dd.spectrum(blowflies()).stable
    assert flies.loss == pytest.approx(88.388, abs=1e-3) == np.sum(flies.residuals**2)
    assert list(flies.values.values()) == pytest.approx([7.3, 357, 0.130, 12.6], rel=0.01)
    assert dd.spectrum(flies.model).rightmost == pytest.approx(0.0368 + 0.1833j, abs=3e-4)
    assert flies.residuals[1:] @ flies.residuals[:-1] / flies.loss == pytest.approx(0.77, abs=0.01)
    assert (len(flies.points), flies.alternatives, flies.draws.shape) == (192, [], (80, 4))


def test_the_blowflies_are_surely_unstable_although_their_valley_is_long_and_curved(flies):
    assert flies.unstable_share > 0.97 and flies.critical_lag.value == pytest.approx(5.13, abs=0.02)
    assert 2.5 < flies.critical_lag.low < 4.5 and 5.8 < flies.critical_lag.high < 8
    low, high = flies.intervals["P"]
    assert high - 7.3 > 2 * (7.3 - low) > 4
    assert np.corrcoef(np.log(flies.draws.P), np.log(flies.draws.N0))[0, 1] < -0.8
    assert "of the fits that the data allow" in str(flies) and "assume" in str(flies) and "assume" in repr(flies)


def test_a_fit_is_a_result_like_any_other(flies, tmp_path):
    assert pickle.loads(pickle.dumps(flies)).to_frame().equals(flies.to_frame())
    assert hv.render(flies.plot()).renderers
    flies.save_figure(tmp_path / "fit.svg")
    assert "count" in (tmp_path / "fit.svg").read_text()


def test_a_straight_line_has_the_textbooks_estimates_and_intervals():
    from scipy import stats

    t = np.arange(40.0)
    y = 3 + 0.5 * t + np.random.default_rng(3).normal(0, 1, len(t))
    fit = quiet_fit(dd.loads("x' = a; a = 1; x(0) = 1"), {"t": t, "x": y}, ["a", "x(0)"], draws=1000, starts=2)
    line = stats.linregress(t, y)
    assert list(fit.values.values()) == pytest.approx([line.slope, line.intercept], rel=1e-6)
    # A little wider, since forty rows cannot rule out all correlation.
    assert 0.95 < np.ptp(fit.intervals["a"]) / (2 * stats.t.ppf(0.975, 38) * line.stderr) < 1.35
    assert fit.model.initial_state() == pytest.approx([line.intercept])


@pytest.mark.parametrize(("autocorrelation", "least"), [(0.0, 0.87), (0.7, 0.8)])
def test_intervals_hold_the_truth(autocorrelation, least):
    held = [DAMPED.holds_truth(seed, autocorrelation, starts=4, draws=40) for seed in range(16)]
    assert np.mean(held) >= least


def test_correlated_errors_widen_the_intervals():
    plain, correlated = (np.ptp(DAMPED.fit(0, each, starts=4, draws=80).intervals["K"]) for each in (0.0, 0.8))
    assert correlated > 1.8 * plain


def test_the_seed_decides_and_the_threads_do_not(monkeypatch):
    model, data = dd.loads(HUTCHINSON), CYCLING.data(0)
    one, other = (dd.fit(model, data, ["r", "K", "tau"], seed=seed, **QUICK).draws for seed in (5, 6))
    monkeypatch.setattr(least_squares, "_WORTH_THREADS", 0)
    monkeypatch.setenv("DELAYDASH_THREADS", "3")
    assert dd.fit(model, data, ["r", "K", "tau"], seed=5, **QUICK).draws.equals(one) and not one.equals(other)
    assert model.r == 0.5


def test_real_units_are_no_obstacle():
    fit = VIRAL_LOAD._replace(noise=0.01).fit(0, draws=40)
    assert fit.values == pytest.approx(VIRAL_LOAD.truth, rel=0.05)


@pytest.mark.parametrize(
    ("text", "truth", "column"),
    [
        ("x' = r x (1 - k(x)); r = 1; k ~ gamma(mean = 1, sd = 0.2); x(0) = 0.2", {"k.mean": 1.5, "k.sd": 0.6}, "x"),
        (
            "x' = -x(t - tau); tau = 0.4; tau ~ uniform(half_width = 0.1); x(0) = 1",
            {"tau": 1.2, "lag.half_width": 0.7},
            "x",
        ),
        ("x' = -a x(t - 1); seen = c x(t - s)^2; a = 1; c = 1; s = 1; x(0) = 1", {"a": 1.3, "c": 7, "s": 0.4}, "seen"),
        ("x' = -a x(t - 1 - b x^2); a = 1; b = 0.1; x(0) = 1", {"a": 0.7, "b": 0.25}, "x"),
        ("x' = -a x; a = 1; d = 1; every 3: x += d", {"a": 0.3, "d": 20}, "x"),
    ],
)
def test_exact_data_give_back_their_values(text, truth, column):
    fit = Design(text, truth, TIMES + 0.1, column, 1e-9).fit(0, **QUICK)
    assert fit.values == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        dd.loads("x' = -x(t - 1) + y; y' = -y\nx(0) = y(0) = 1"),
        dd.loads("x' = -x(t - 1); history x = cos(t)"),
        dd.loads("x' = -x(t - 1); history x = 3; x(0) = 1"),
        dd.loads("equations.x = '-x(t - 1)'\nhistory.x = 1"),
        dd.models.PredatorPrey(),
    ],
)
def test_a_fitted_start_is_in_the_model_that_comes_back(model):
    x = dd.simulate(model, TIMES).y[:, 0]
    fit = quiet_fit(model, {"t": TIMES, "x": 1.2 * x}, ["x(0)"], **QUICK)
    assert fit.model.initial_state() == pytest.approx([fit.values["x(0)"], *model.initial_state()[1:]])
    assert 1.2 * x - dd.simulate(fit.model, TIMES).y[:, 0] == pytest.approx(fit.residuals, abs=1e-5)


@pytest.mark.parametrize("lag", ["", "tau ~ gamma(variance = 0.3)", "tau ~ uniform(half_width = 1)"])
@pytest.mark.parametrize("term", ["x(t - tau)", "sin(x(t - tau))"])
def test_a_later_start_keeps_the_models_time_and_takes_the_rows_as_history(lag, term):
    text = f"x' = -0.5 {term} + cos(T); tau = 2; {lag}\n"
    model = dd.loads(text.replace("T", "t") + "every 3: x += 1\nat 2, 9.5: x *= 2")
    twin = dd.loads(text.replace("T", "t + 4") + "at 2, 5, 8, 11, 14: x += 1\nat 5.5: x *= 2")
    table = pd.DataFrame({"t": np.r_[1.0, 2.5, 4.0, np.arange(4.2, 20)]}).assign(x=lambda each: np.sin(each.t))
    course = Course(model, observations(model, as_series(table), None, None, "linear", 4))
    expected = dd.simulate(
        twin, table.t[3:] - 4, history=lambda t: np.interp(t + 4, table.t[:3], table.x[:3]), rtol=1e-10
    )
    assert course.predicted(course.run({}, course.times)) == pytest.approx(expected.y[:, 0], abs=1e-5)


def test_errors_in_a_measured_history_widen_the_intervals():
    # x(t) = x(0) + a t: the error of the row at 0 tilts the line, by 1.5/T times that error.
    t = np.arange(200.0)
    fit = quiet_fit(dd.loads("x' = a; a = 1"), {"t": t, "x": 9 + t + (-1) ** t}, ["a"], start=0, starts=2, draws=400)
    assert np.ptp(fit.intervals["a"]) == pytest.approx(2 * 1.96 * 1.5 / 200, rel=0.25)


def test_a_later_start_says_what_it_takes_for_granted():
    model = dd.loads("x' = -a x + u(t - 2); u = 0.9 x; history u = 0; a = 1; x(0) = 3")
    table = dd.simulate(model, TIMES).to_frame()[["t", "x"]]
    late = quiet_fit(model, table, ["a"], start=8, **QUICK)
    assert late.values["a"] == pytest.approx(1, abs=2e-3) and not late.warnings
    assert "less than the lag of 2" in quiet_fit(model, table, ["a"], start=1, **QUICK).warnings[-1]
    spring = dd.loads("x'' = -a x; a = 1; x(0) = 1")
    assert "fit x'(0) too" in quiet_fit(spring, table, ["a"], start=8, **QUICK).warnings[-1]


def test_starts_that_blow_up_end_nothing():
    text = "x' = a x(t - 1)^2 + b x^2 - x; a = 3, from 0 to 5; b = 3, from 0 to 5; x(0) = 1"
    fit = Design(text, {"a": 0.5, "b": 0.2}, TIMES / 2, "x", 1e-4).fit(0, draws=40)
    assert fit.values == pytest.approx({"a": 0.5, "b": 0.2}, rel=0.01) and "had no course" in str(fit)
    with pytest.raises(dd.DelayDashError, match=r"None of .* blows up"):
        dd.fit(dd.loads("x' = a + x^2; a = 1; x(0) = 1"), {"t": TIMES, "x": TIMES}, ["a"])


def test_a_rival_minimum_is_reported_and_gets_its_share_of_the_draws():
    text = "x' = -a x; y' = x - b y; a = 1, from 0.1 to 3; b = 2, from 0.1 to 3; x(0) = 1"
    fit = Design(text, {"a": 0.3, "b": 1.4}, TIMES / 2, "y", 0.005).fit(0, draws=100)
    [rival] = fit.alternatives
    assert (rival.model.a, rival.model.b, rival.loss) == pytest.approx((fit.model.b, fit.model.a, fit.loss), rel=1e-3)
    assert 0.25 < np.mean(fit.draws.a < 1) < 0.75 and "another minimum" in fit.warnings[0]


MACKEY_GLASS = "x' = 0.2 x(t - tau)/(1 + x(t - tau)^10) - 0.1 x; tau = 29, from 25 to 35; x(0) = 1.2"


@pytest.mark.parametrize(
    ("design", "warning"),
    [
        (
            Design("x' = -a b x; a = 1; b = 1; x(0) = 1", {"a": 0.5, "b": 0.4}, TIMES, "x", 0.01),
            "a and b are not determined",
        ),
        (Design("x' = -x; y' = -q y; q = 1; x(0) = 1", {"q": 1}, TIMES, "x", 0.01), "q is not determined"),
        (
            Design("x' = -a x; a = 1, from 0.5 to 2; x(0) = 1", {"a": 0.4}, TIMES, "x", 0.01),
            "a sits on its lower bound",
        ),
        (Design("x' = a - x; a = 1; x(0) = 2", {"a": 2}, TIMES, "x", 0.3), "no better than a constant"),
        (Design(MACKEY_GLASS, {"tau": 30}, np.linspace(0, 2000, 100), "x", 0.02), "chaotic.* meaningless"),
    ],
)
def test_a_fit_says_what_speaks_against_it(design, warning):
    with pytest.warns(dd.DelayDashWarning) as raised:
        fit = dd.fit(dd.loads(design.text), design.data(0), list(design.truth), **QUICK)
    assert pd.Series(fit.warnings).str.contains(warning).any()
    assert [str(each.message) for each in raised] == list(fit.warnings)


def test_a_good_fit_has_no_warning():
    assert CYCLING.fit(0, draws=40).warnings == ()


def test_a_bound_on_one_parameter_leaves_the_others_their_intervals():
    fit = DAMPED._replace(text=HUTCHINSON.replace("to 3", "to 0.8")).fit(0, **QUICK)
    assert fit.values["r"] == pytest.approx(0.8) and np.ptp(fit.intervals["K"]) > 0.05


@pytest.mark.parametrize(
    ("paths", "settings", "message"),
    [
        (["rr"], {}, "no parameter 'rr'"),
        ([], {}, "Name the parameters"),
        (["tau", "lag.mean"], {}, "one and the same"),
        (["lag.variance"], {}, "single lag"),
        (["y(0)"], {}, "no state 'y'"),
        (["r"], {"ranges": {"r": (2, 1)}}, "the lower first"),
        (["r"], {"ranges": {"K": (1, 2)}}, "not fitted"),
        (["r"], {"scale": "sqrt"}, "linear"),
        (["r"], {"start": 99}, "no value after"),
        (["r"], {"start": 29.9}, "needs more than 1 values"),
    ],
)
def test_refusals_name_their_cause(paths, settings, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.fit(dd.loads(HUTCHINSON), DAMPED.data(0), paths, **settings)


@pytest.mark.parametrize(("variance", "found"), [(0.0, False), (0.6, True)])
def test_a_spread_is_found_where_there_is_one(variance, found):
    source = dd.loads(HUTCHINSON).copy(
        {"r": 1.1, "K": 4, "tau": 1.7, "lag": dd.kernels.Uniform.from_moments(1.7, variance)}
    )
    x = dd.simulate(source, TIMES).y[:, 0] + np.random.default_rng(0).normal(0, 0.05, len(TIMES))
    fit = quiet_fit(dd.loads(HUTCHINSON).copy({"K": 4}), {"t": TIMES, "x": x}, ["r", "tau"], **QUICK)
    compared = dd.compare_kernels(fit, families=["uniform"])
    _, low, high = compared.deviations["uniform"]
    assert compared.distinguishable == found and low <= variance**0.5 <= high
    assert ("favour a spread" in compared.answer) == found and hv.render(compared.plot()).renderers

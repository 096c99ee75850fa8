"""Kernels that are held by the numbers they were typed with."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import delaydash as dd
from delaydash import kernels
from delaydash.charts.results import chart_of
from delaydash.models.files.rewriting import with_settings

LAWS = [
    (kernels.Gamma(shape=3, rate=6), stats.gamma(3, scale=1 / 6)),
    (kernels.Gamma(shape=0.7, scale=2), stats.gamma(0.7, scale=2)),
    (kernels.Gamma(mean=2, shape=4), stats.gamma(4, scale=0.5)),
    (kernels.Gamma(mean=2, cv=0.5), stats.gamma(4, scale=0.5)),
    (kernels.Gamma(mean=2, sd=1), stats.gamma(4, scale=0.5)),
    (kernels.Weibull(shape=2.8, scale=5.7), stats.weibull_min(2.8, scale=5.7)),
    (kernels.Weibull(shape=40, scale=1), stats.weibull_min(40)),
    (kernels.Weibull(mean=math.gamma(1.5), shape=2), stats.weibull_min(2)),
    (kernels.Weibull(mean=3, cv=1), stats.expon(scale=3)),
    (kernels.Lognormal(meanlog=-1.6, sdlog=0.4), stats.lognorm(0.4, scale=math.exp(-1.6))),
    (kernels.Lognormal(mean=math.exp(0.08), sdlog=0.4), stats.lognorm(0.4)),
    (kernels.Erlang(stages=2, rate=3), stats.gamma(2, scale=1 / 3)),
    (kernels.Erlang(rate=3), stats.expon(scale=1 / 3)),
    (kernels.Uniform(min=1, max=4), stats.uniform(1, 3)),
]


@pytest.mark.parametrize(("kernel", "law"), LAWS, ids=[repr(kernel) for kernel, _ in LAWS])
def test_a_form_is_scipys_distribution_and_keeps_its_numbers(kernel, law):
    lags = law.ppf([0.1, 0.5, 0.9])
    assert (kernel.mean, kernel.variance) == pytest.approx(law.stats(), rel=1e-9)
    assert kernel.density(lags) == pytest.approx(law.pdf(lags), rel=1e-7)
    assert kernel.transform(0.4) == pytest.approx(law.expect(lambda s: np.exp(-0.4 * s)), rel=1e-7)
    assert isinstance(kernel, kernels.KERNELS[kernel.kind])
    for twin in (kernel.copy(), kernels.from_dict(kernel.to_dict()), pickle.loads(pickle.dumps(kernel))):
        assert twin.to_dict() == kernel.to_dict()


@given(st.sampled_from([kernel for kernel, _ in LAWS[:11]]), st.floats(1e-6, 1e7), st.floats(0, 2))
def test_any_form_holds_any_moments(kernel, mean, cv):
    matched = type(kernel).from_moments(mean, (cv * mean) ** 2)
    assert (matched.mean, math.sqrt(matched.variance)) == pytest.approx((mean, cv * mean), rel=1e-9, abs=1e-14 * mean)


def loop(line):
    return dd.loads(f"x' = -g(x); x(0) = 1; {line}")


@pytest.mark.parametrize(
    ("line", "path", "value", "held"),
    [
        ("g ~ gamma(shape = 3, rate = 6)", "g.rate", 9 / 8, "shape"),
        ("g ~ gamma(shape = n, scale = s); n = 3; s = 1", "s", 8 / 9, "shape"),
        ("g ~ gamma(mean = 0.5, shape = 3)", "g.mean", 8 / 3, "shape"),
        ("g ~ gamma(mean = T, cv = 1/sqrt(n)); T = 1; n = 3", "T", 8 / 3, "cv"),
        ("g ~ gamma(mean = 0.5, variance = 1/12)", "g.mean", 1.63381, "variance"),
    ],
)
def test_a_scan_holds_the_other_typed_number_and_says_so(line, path, value, held):
    found = dd.crossings(loop(line), path, 0.3, 5)
    assert [each.value for each in found] == pytest.approx([value], rel=1e-5)
    assert f"along {path} ({held} fixed)" in repr(found) and chart_of(found).x.label.endswith(f"({held} fixed)")


@pytest.mark.parametrize("numbers", ["mean = 1, shape = 3", "shape = 3, rate = 6"])
def test_a_map_over_both_numbers_holds_nothing(numbers):
    chart = dd.stability_map(loop(f"g ~ gamma({numbers})"), ("g.mean", [2.6, 2.7]), ("g.shape", [3, 1]))
    assert chart.unstable.tolist() == [[0, 2], [0, 0]] and "fixed" not in repr(chart)


def test_a_derived_mean_and_variance_keep_each_other():
    m = loop("g ~ gamma(shape = 3, rate = 6)")
    assert m.parameter_paths() == ["g.shape", "g.rate"]
    with pytest.warns(dd.DelayDashWarning, match="holds the variance fixed.*scan g.rate"):
        assert dd.crossings(m, "g.mean", 0.3, 5)[0].value == pytest.approx(1.63381, rel=1e-5)
    assert dd.return_times(m, "g.variance", [0]).rightmost == pytest.approx(
        dd.spectrum(loop("g ~ discrete(mean = 0.5)")).rightmost
    )
    m.g.mean = 2
    assert (m.g.mean, m.g.variance, m.g.shape) == pytest.approx((2, 1 / 12, 48))
    m.set("g.variance", 0)
    assert (m.g.mean, m.g.variance) == (pytest.approx(2), 0)
    assert m.copy({"g.mean": 2, "g.shape": 3}).g.to_dict() == {"type": "gamma", "shape": 3, "rate": 1.5}
    assert type(m.g)(mean=3, variance=2).to_dict() == {"type": "gamma", "mean": 3, "variance": 2}
    assert loop("g ~ exponential(rate = 2)").copy({"g.stages": 4}).g.to_dict() == {
        "type": "erlang",
        "mean": 0.5,
        "stages": 4,
    }
    assert loop("g ~ uniform(min = 1, max = 3)").copy({"g.mean": 0.5, "g.half_width": 0.25}).g.max == 0.75
    assert loop("g ~ uniform(min = 1, max = 2)").copy({"g.variance": 3, "g.mean": 5}).g.min == 2
    spread = dd.loads("x' = -x(t - tau); tau ~ gamma(shape = 3, rate = 2)").copy({"tau.variance": 4, "tau": 5})
    assert (spread.lag.mean, spread.lag.variance) == pytest.approx((5, 4))
    flat = loop("g ~ uniform(min = 1, max = 3)").copy({"g.mean": 5, "g.half_width": 2})
    assert (flat.g.min, flat.g.max) == (3, 7)


@pytest.mark.parametrize(
    "line", ["gamma(shape = 3, rate = 6)", "gamma(shape = 3, scale = 1/6)", "gamma(mean = 1, shape = 3)"]
)
def test_a_lag_that_a_kernels_line_gives_keeps_its_shape_also_in_a_download(line):
    m = dd.loads(f"x' = -x(t - tau); x(0) = 1; tau ~ {line}")
    assert dd.crossings(m, "tau", 0.3, 5)[0].value == pytest.approx(8 / 3)
    assert dd.loads(with_settings(m.copy({"tau": 2}))).lag.to_dict() == {"type": "gamma", "mean": 2, "shape": 3}


def test_formulas_in_toml_survival_and_the_equations():
    text = '[equations]\nx = "-g(x, 0.1) g.shape"\n[history]\nx = 1\n[parameters]\nn = 3\n[kernels]\n'
    typed = dd.loads(text + 'g = { type = "weibull", mean = 0.4, shape = "n" }').copy({"n": 2})
    law = stats.weibull_min(2, scale=0.4 / math.gamma(1.5))
    plain = dd.loads(f"x' = -2 g(x, 0.1); x(0) = 1; g ~ weibull(mean = 0.4, variance = {law.var()})")
    assert dd.simulate(typed, [2]).y == pytest.approx(dd.simulate(plain, [2]).y, rel=1e-6)
    assert dd.spectrum(typed).rightmost == pytest.approx(dd.spectrum(plain).rightmost)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("g ~ gamma(shape = 3)", "needs its mean"),
        ("g ~ gamma(mean = 1, shape = 0)", "above 0"),
        ("g ~ gamma(mean = 1, shape = 3, rate = 3)", "does not fit"),
        ("g ~ gamma(mean = 1, shape = n - 3); n = 3", "g.shape = 'n - 3' is 0"),
        ("g ~ uniform(min = 3, max = 1)", "min 3 and max 1"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(dd.DelayDashError, match=message):
        loop(line)

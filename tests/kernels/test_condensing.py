import numpy as np
import pytest

import delaydash as dd
from delaydash.kernels import Empirical
from delaydash.kernels.condensing import gauss_taps
from delaydash.numerics.transforms import transform_many

RANDOM = np.random.default_rng(0)
SAMPLES = {
    "gamma": Empirical(RANDOM.gamma(4, 0.5, 5000)),
    "two clusters": Empirical(np.r_[RANDOM.normal(1, 1e-3, 2000), RANDOM.normal(5, 0.3, 2000)]),
    "outlier": Empirical(np.r_[RANDOM.uniform(1, 2, 3000), 20]),
    "uneven weights": Empirical(RANDOM.uniform(0, 5, 3000), 10.0 ** RANDOM.uniform(-40, 0, 3000)),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_table_gives_the_transform_and_its_slope(name):
    kernel = SAMPLES[name]
    z = np.add.outer([-1, 0, 2], 1j * np.r_[0, np.geomspace(0.01, 3000, 40)]).ravel()
    terms = kernel.weights * np.exp(-np.outer(z, kernel.lags))
    value, slope = transform_many(np.array([kernel._row(kernel._values())], float), kernel._table, z)
    scale = abs(terms).sum(axis=1)
    assert (abs(value - terms.sum(axis=1)) / scale).max() < 2e-11
    assert (abs(slope + terms @ kernel.lags) / scale).max() < 2e-11 * kernel.lags[-1]


@pytest.mark.parametrize("name", SAMPLES)
def test_few_taps_act_like_the_sample(name):
    kernel = SAMPLES[name]
    lags, weights = gauss_taps(kernel.lags, kernel.weights, 999).T
    assert len(lags) <= 999 and (np.diff(lags) >= 0).all() and weights.min() >= 0
    for z in (0, 1j, -0.5 + 5j):
        assert weights @ np.exp(-z * lags) == pytest.approx(kernel.weights @ np.exp(-z * kernel.lags), abs=1e-9)


def test_a_jump_passes_through_a_large_sample():
    """Each lag passes the jump of u on to x, which then relaxes as 1 − exp(lag − t)."""
    lags = np.sort(3 + np.random.default_rng(1).gamma(4, 0.5, 5000))
    text = '[kernels]\nlag = { type = "discrete", mean = 1 }\n[equations]\nu = "0"\nx = "lag(u) - x"\n'
    model = dd.loads(text).copy({"lag": Empirical(lags)})
    t = np.linspace(0, 15, 301)
    exact = 1 + (-np.expm1(-np.maximum(t[:, None] - lags, 0))).mean(axis=1)
    assert dd.simulate(model, t, history=[1, 1], start=[2, 1]).y[:, 1] == pytest.approx(exact, rel=1e-6)

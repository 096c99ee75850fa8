import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import delaydash as dd
from delaydash import kernels
from delaydash.analysis.support.budget import budget
from tests.support import ONE_OF_EACH, any_kernel


def expectation(kernel, function):
    lags, weights = kernel.atoms()
    if len(lags):
        return weights @ function(lags)
    breaks = sorted({0, kernel.mean, getattr(kernel, "peak", 0), kernel.reach(1e-15)})
    pieces = itertools.pairwise(breaks)
    return sum(
        quad(lambda s: kernel.density(s) * function(s), *ends, complex_func=True, limit=400)[0] for ends in pieces
    )


@pytest.mark.parametrize("kernel", ONE_OF_EACH, ids=repr)
def test_moments_and_transform_agree_with_the_density(kernel):
    assert expectation(kernel, np.ones_like) == pytest.approx(1)
    assert expectation(kernel, lambda s: s) == pytest.approx(kernel.mean)
    assert expectation(kernel, lambda s: (s - kernel.mean) ** 2) == pytest.approx(kernel.variance)
    for z in (0, 1e-9, 2.0, 2 + 1e-9j, 0.3 + 1.7j, -0.05 + 0.2j):
        assert kernel.transform(z) == pytest.approx(expectation(kernel, lambda s, z=z: np.exp(-z * s)), abs=1e-7)


@given(any_kernel, st.integers(4, 12))
def test_what_is_integrated_has_the_exact_transform(kernel, digits):
    z = 1j * np.geomspace(1e-3, 10, 40) / kernel.mean
    realisation = kernel._realise(kernel._values(), 10.0**-digits, 100 * kernel.mean)
    assert realisation.transform(z) == pytest.approx(kernel.transform(z), abs=5 * 10.0**-digits)


@given(st.floats(0.01, 100), st.floats(0.001, 0.33), st.sampled_from(["two_point", "uniform", "gamma", "laplace"]))
def test_from_moments(mean, share, kind):
    kernel = kernels.KERNELS[kind].from_moments(mean, share * mean**2)
    assert (kernel.mean, kernel.variance) == pytest.approx((mean, share * mean**2), rel=1e-10)


@given(any_kernel)
def test_description_round_trip(kernel):
    assert kernels.from_dict(kernel.to_dict()).transform(0.3 + 1j) == pytest.approx(kernel.transform(0.3 + 1j), 1e-14)


def test_limits_are_the_simpler_kernels():
    z = np.array([0.5j, -0.2 + 3j])
    narrow = [kernels.Gamma(mean=2, variance=v) for v in (0, 1e-15)] + [kernels.Uniform(mean=2, half_width=0)]
    for kernel in [*narrow, kernels.Laplace(rate=1e8, peak=2), kernels.Empirical([2, 2])]:
        assert kernel.transform(z) == pytest.approx(np.exp(-2 * z), abs=1e-12)
    assert kernels.Erlang(mean=0, stages=3).transform(z) == pytest.approx([1, 1])
    assert kernels.Laplace(rate=2, peak=0).transform(z) == pytest.approx(2 / (2 + z))


def test_a_large_sample_keeps_its_exact_transform():
    lags = np.random.default_rng(0).lognormal(0, 0.5, 5000)
    kernel = kernels.Empirical(lags, shift=0.5, stretch=2)
    for z in (0.1j, -0.2 + 3j, 0.3 + 20j, 90j, 500j):
        assert kernel.transform(z) == pytest.approx(np.exp(-z * (0.5 + 2 * lags)).mean(), abs=1e-12)
    edges, heights = kernel.histogram()
    assert heights @ np.diff(edges) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kernels.Discrete(mean=-1), "mean"),
        (lambda: kernels.Discrete(mean=float("nan")), "finite number"),
        (lambda: kernels.Gamma(maen=1), "Did you mean 'mean'"),
        (lambda: kernels.Erlang(stages=1.5), "stages"),
        (lambda: kernels.Laplace(rate=0), "rate"),
        (lambda: kernels.TwoPoint(mean=1, half_width=2).validate(), "half_width 2 exceeds its mean 1"),
        (lambda: kernels.Gamma(mean=0, variance=1).transform(1), "mean 0"),
        (lambda: kernels.Uniform.from_moments(1, 1), "No uniform kernel"),
        (lambda: kernels.Empirical([1, -2]), "-2"),
        (lambda: kernels.Empirical([1, 2], [0, 0]), "All weights are zero"),
        (lambda: kernels.Empirical([1], shift=-2).validate(), "negative"),
        (lambda: kernels.from_dict({"type": "gama"}), "Did you mean 'gamma'"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_refusals_are_value_errors():
    assert issubclass(dd.DelayDashError, ValueError)


@given(st.sampled_from(list(kernels.KERNELS.values())[:-1]), st.lists(st.floats(0, 1e100), min_size=2, max_size=2))
def test_extreme_values_give_an_answer_or_a_refusal(family, values):
    try:
        m = dd.models.ScaledVolterra(kernel=family(**dict(zip(family._names, values, strict=False))))
        with budget(300):  # only against a hang, and long enough to compile the solver
            assert np.isfinite(dd.simulate(m, [3], rtol=1e-5).y).all()
            assert dd.spectrum(m, count=1).unstable >= 0
    except ValueError as error:
        assert isinstance(error, dd.DelayDashError) or "parameter" in str(error)

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import quad

import delaydash as dd
from delaydash import kernels
from delaydash.kernels.survival import Survival, surviving_share
from tests.support import ONE_OF_EACH, any_kernel

KERNELS = [
    *ONE_OF_EACH,
    kernels.Lognormal(mean=1.5, variance=0.6),
    kernels.Weibull(mean=1.5, variance=0.6),
    kernels.Weibull(mean=1.5, variance=2.25),
    kernels.Weibull(mean=1.5, variance=5),
]


def integral(kernel, function):
    lags, weights = kernel.atoms()
    if len(lags):
        return weights @ function(lags)
    breaks = sorted({0, kernel.mean, getattr(kernel, "peak", 0), kernel.reach(1e-3), kernel.reach(1e-30)})
    settings = {"complex_func": True, "limit": 400, "epsabs": 1e-12, "epsrel": 1e-11}
    return sum(
        quad(lambda s: kernel.density(s) * function(s), *ends, **settings)[0] for ends in itertools.pairwise(breaks)
    )


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
@pytest.mark.parametrize("mortality", [0.7, 3.0, -0.1])
def test_share_moments_and_transform_against_quadrature(kernel, mortality):
    survivors = Survival(kernel, mortality)
    if mortality < 0 and (kernel.kind == "lognormal" or (kernel.kind == "weibull" and kernel.variance == 5)):
        with pytest.raises(dd.DelayDashError, match=r"infinite\. The rate must be at least 0"):
            survivors.validate()
        return
    share = integral(kernel, lambda s: np.exp(-mortality * s))
    mean = integral(kernel, lambda s: s * np.exp(-mortality * s)) / share
    variance = integral(kernel, lambda s: (s - mean) ** 2 * np.exp(-mortality * s)) / share
    assert surviving_share(kernel, survivors._values()) == pytest.approx(share, rel=1e-9)
    assert survivors.mean == pytest.approx(mean, rel=1e-9)
    assert survivors.variance == pytest.approx(variance, rel=1e-6)
    z = 0.3 + 0.9j
    assert survivors.transform(z) == pytest.approx(integral(kernel, lambda s: np.exp(-(z + mortality) * s)) / share)
    assert survivors.reach(1e-3) >= survivors.mean * (1 - 1e-12)


@given(any_kernel | st.sampled_from(KERNELS), st.sampled_from([-20, -0.2, 1e-12, 0.4, 2, 30]), st.integers(4, 11))
def test_what_is_integrated_has_the_survivors_transform(kernel, mortality, digits):
    survivors = Survival(kernel, mortality)
    assume(survivors._possible(survivors._values()))
    z = 1j * np.geomspace(1e-3, 3, 12) / max(kernel.mean, survivors.mean)
    part = survivors._realise(survivors._values(), 10.0**-digits, 100 * kernel.mean)
    assert part.transform(z) == pytest.approx(survivors.transform(z), abs=5 * 10.0**-digits)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_no_mortality_is_the_kernel_itself_and_arrays_are_points(kernel):
    survivors = Survival(kernel)
    assert survivors.transform(0.2 + 1j) == kernel.transform(0.2 + 1j)
    assert (survivors.mean, survivors.variance) == (kernel.mean, kernel.variance)
    rates = np.array([0, 0.5, 2, 1e4, np.nan])
    scanned = {**kernel._values(), "mortality": rates}
    columns = np.broadcast_arrays(*survivors._row(scanned), *survivors._moments(scanned), survivors._share(scanned))
    assert survivors._admitted(scanned).tolist() == [True] * 4 + [False]
    for rate, found in zip(rates[:4], np.transpose(columns), strict=False):
        point = {**scanned, "mortality": rate}
        alone = np.array([*survivors._row(point), *survivors._moments(point), survivors._share(point)])
        assert found == pytest.approx(alone)


def test_growth_faster_than_an_exponential_tail_is_refused():
    with pytest.raises(dd.DelayDashError, match=r"must be above -0\.5"):
        Survival(kernels.Gamma(mean=2, variance=4), -0.5).validate()

"""The lognormal and Weibull kernels, against mpmath and against simulation."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import delaydash as dd
from delaydash import kernels
from delaydash.charts.roots import spectrum_chart
from delaydash.kernels import Lognormal, Weibull
from tests.support import model

FAMILIES = [Lognormal, Weibull]


def lognormal_reference(sigma, w):
    """The trapezoidal rule along a smooth path of lags, which turns until w·s is positive."""
    with mp.workdps(30):
        step, turn = mp.mpf(1) / (12 * max(1, sigma)), -1j * mp.arg(w) / sigma
        path = (k * step + turn for k in range(-int(11 / step), int(11 / step)))
        return complex(step * mp.fsum(mp.exp(-u * u / 2 - w * mp.exp(sigma * u)) for u in path) / mp.sqrt(2 * mp.pi))


def weibull_reference(sigma, w):
    """The series in w for a shape above 1, and that in w^(−shape) below; both converge everywhere."""
    with mp.workdps(70):
        sigma, w = mp.mpf(sigma), mp.mpc(w)
        if sigma < 1:
            return complex(mp.fsum((-w) ** n * mp.gamma(1 + n * sigma) / mp.factorial(n) for n in range(450)))
        terms = (-((-1) ** n) * w ** (-n / sigma) * mp.gamma(1 + n / sigma) / mp.factorial(n) for n in range(1, 450))
        return complex(mp.fsum(terms))


@pytest.mark.parametrize(
    ("family", "variance"),
    [(Lognormal, v) for v in (0.25, 2, 1e3)] + [(Weibull, v) for v in (1e-6, 0.02, 0.25, 0.45, 2.5, 30, 1e4)],
)
def test_transform_in_the_whole_plane(family, variance):
    kernel = family(mean=1, variance=variance)
    _, scale, sigma, _ = kernel._row(kernel._values())
    reference = lognormal_reference if family is Lognormal else weibull_reference
    for w in (0.4, 0.5j, 4j, -0.3 + 0.01j, -1 + 1j, -1.5 - 3j, -2 + 5j, -2.5 + 0j):
        assert kernel.transform(w / scale) == pytest.approx(reference(sigma, w), rel=1e-12, abs=1e-14)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("ratio", [1e-8, 0.01, 0.5, 1, 3, 1e5])
def test_density_and_reach_are_scipys_with_these_moments(family, ratio):
    kernel = family(mean=3e7, variance=9e14 * ratio)
    _, scale, sigma, _ = kernel._row(kernel._values())
    scale, sigma = (3e7, 1) if (family, ratio) == (Weibull, 1) else (scale, sigma)
    theirs = stats.lognorm(sigma, scale=scale) if family is Lognormal else stats.weibull_min(1 / sigma, scale=scale)
    assert theirs.stats() == pytest.approx((kernel.mean, kernel.variance), rel=1e-11 + 1e-15 / ratio)
    lags = theirs.ppf([0.01, 0.5, 0.999])
    assert kernel.density(lags) == pytest.approx(theirs.pdf(lags), rel=1e-9, abs=0)
    assert kernel.reach(1e-3) == pytest.approx(lags[-1])


@given(st.sampled_from(FAMILIES), st.floats(-18, 4), st.floats(-9, 9), st.integers(4, 12))
def test_what_is_integrated_has_the_exact_transform(family, spread, unit, digits):
    kernel = family(mean=10**unit, variance=10 ** (2 * unit + spread))
    z = 1j * np.geomspace(1e-3, 3, 12) / kernel.mean
    part = kernel._realise(kernel._values(), 10.0**-digits, 100 * kernel.mean)
    assert part.transform(z) == pytest.approx(kernel.transform(z), abs=5 * 10.0**-digits)
    assert part.span < 100 * kernel.mean and (part.weights > 0).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_limits_and_refusals(family):
    z = np.array([0.5j, -0.2 + 3j])
    for variance in (0, 1e-15):
        assert family(mean=2, variance=variance).transform(z) == pytest.approx(np.exp(-2 * z), abs=1e-12)
    assert family(mean=0, variance=0).transform(z) == pytest.approx([1, 1])
    assert kernels.from_dict({"type": family.kind, "mean": 2, "variance": 3}).variance == 3
    with pytest.raises(dd.DelayDashError, match="never negative"):
        family(mean=0, variance=1).validate()
    with pytest.raises(dd.DelayDashError, match="limit is 1e"):
        family(mean=1, variance=1e9).validate()


def feedback(kernel, g, unit=1.0):
    return model(f"(-x - g * lag(x)) / {unit}", kernel, {"g": g}, history=1)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_hopf_point_of_a_lognormal_lag(unit):
    m = feedback(Lognormal(mean=unit, variance=0.25 * unit**2), 3, unit)
    (hopf,) = dd.crossings(m, "g", 1, 6)
    assert (hopf.value, hopf.omega * unit) == pytest.approx((3.835468745, 2.218522732), abs=1e-9)
    assert dd.spectrum(m).stable and dd.spectrum(m.copy({"g": 4})).unstable == 2


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("variance", [1e-12, 0.05, 0.25, 1.001, 5, 1e4])
def test_a_stable_equilibrium_is_stable_in_every_analysis(family, variance):
    m, gains = feedback(family(mean=1, variance=variance), 1), [-0.99, -0.5, -0.01, 0.2, 1]
    along = dd.return_times(m, "g", gains)
    for g, root in zip(gains, along.rightmost, strict=True):
        found = dd.spectrum(m.copy({"g": g}), count=3)
        assert found.stable and found.evidence.ok and 0.1 < found.return_time < 250
        assert found.return_time == pytest.approx(-1 / root.real, rel=1e-7)
    assert not along.oscillatory[:3].any() and along.return_time[0] > 100
    assert dd.spectrum(m.copy({"g": -1.01})).unstable == 1


@pytest.mark.parametrize(
    ("kernel", "g"),
    [(Lognormal(mean=1, variance=0.25), 4.2), (Lognormal(mean=1, variance=9), -3), (Weibull(mean=1, variance=5), -3),
     (Weibull(mean=1, variance=0.1), 4)],
)  # fmt: skip
def test_a_mode_grows_as_its_root_says(kernel, g):
    m, t = feedback(kernel, g), np.linspace(0, 6, 13)
    z = dd.spectrum(m).rightmost
    run = dd.simulate(m, t, history=lambda s: np.exp(z * s).real, rtol=1e-10)
    assert run.y[:, 0] == pytest.approx(np.exp(z * t).real, rel=1e-7, abs=1e-8)


def test_a_root_behind_the_cut_sets_the_pace_until_the_tail_takes_over():
    m = feedback(Lognormal(mean=1, variance=0.5), -0.6)
    found, x = dd.spectrum(m), dd.simulate(m, [6, 10, 300, 301], rtol=1e-11).y[:, 0]
    assert found.rightmost not in found.roots
    assert found.return_time == pytest.approx(4 / math.log(x[0] / x[1]), rel=0.03)
    assert 1 / math.log(x[2] / x[3]) > 3 * found.return_time


@pytest.mark.parametrize("kernel", [Lognormal(mean=5, variance=8), Weibull(mean=5, variance=60)], ids=repr)
def test_beside_a_conserved_total(kernel):
    equations = {"S": "-b * S * I + lag(I)", "I": "b * S * I - I"}
    m = model(equations, kernel, {"b": 2e-7}, history={"S": 9e6, "I": 1e5})
    found = dd.spectrum(m)
    assert found.stable and found.neutral == 1 and found.evidence.ok
    assert found.equilibrium == pytest.approx([5e6, (9.6e6 - 5e6) / 6])
    assert dd.simulate(m, [4000]).y[0] == pytest.approx(found.equilibrium, rel=1e-6)
    assert dd.return_times(m, "b", [2e-7, 3e-7]).return_time[0] == pytest.approx(found.return_time)


def test_a_real_root_that_the_kernel_does_not_touch_is_found_on_the_cut():
    equations = {"x": "-x - 0.5 * lag(x)", "y": "x - 0.1 * y"}
    found = dd.spectrum(model(equations, Lognormal(mean=1, variance=2), history={"x": 1, "y": 1}))
    assert found.roots[0] == pytest.approx(-0.1) and found.return_time == pytest.approx(10) and found.evidence.ok


@pytest.mark.parametrize("family", FAMILIES)
def test_the_least_spread_is_on_the_boundary(family):
    m = feedback(kernels.Discrete(mean=1), 3)
    least = dd.least_spread(m).variance[family.kind]
    assert dd.spectrum(m.copy({"lag": family(mean=1, variance=least)})).rightmost.real == pytest.approx(0, abs=1e-9)


def test_paths_without_noise_follow_the_time_course():
    m, t = feedback(Lognormal(mean=1, variance=3), 2), np.linspace(0, 4, 9)
    paths = dd.ensemble(m, t, paths=1, dt=1e-3, noise="environmental", intensity=0)
    assert paths.mean == pytest.approx(dd.simulate(m, t).y, abs=3e-3)


def test_the_roots_plot_shows_the_cut_and_what_decides():
    found = dd.spectrum(feedback(Lognormal(mean=1, variance=1), -0.5))
    chart = spectrum_chart(found)
    layers = {layer.label: layer for layer in chart.layers}
    assert layers["cut of the heavy tail"].x[1] == 0 and "tail" in chart.note
    assert chart.x.low < found.rightmost.real and found.rightmost.real in [
        layer.x for layer in chart.layers if np.isscalar(getattr(layer, "x", None))
    ]
    assert not spectrum_chart(dd.spectrum(feedback(Weibull(mean=1, variance=0.5), 1))).note

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd
from delaydash import kernels, models
from tests.support import ONE_OF_EACH, mackey_glass, model, neurons


def test_the_closed_form_region_of_the_scalar_equation():
    m = model("a * x + b * lag(x)", 1, {"a": 0, "b": -1})
    a, b = np.linspace(-4.01, 2, 120), np.linspace(-6, 4.02, 110)
    chart = dd.stability_map(m, x=("a", a), y=("b", b))
    floor = np.array(
        [-np.hypot(v, brentq(lambda w, v=v: w / np.tan(w) - v, 1e-9, np.pi - 1e-9)) if v < 1 else 9 for v in a]
    )
    assert np.array_equal(chart.unstable == 0, (b[:, None] < -a) & (b[:, None] > floor))
    assert sorted({curve.kind for curve in chart.curves}) == ["hopf", "real"]
    for curve in chart.curves:
        z = 1j * curve.omega
        assert np.abs(z - curve.x - curve.y * np.exp(-z)).max() < 1e-9
        assert np.abs(np.diff(curve.x)).max(initial=0) <= a[1] - a[0] + 1e-9
    assert sum(len(curve.x) > 5 and curve.kind == "hopf" and curve.boundary.any() for curve in chart.curves) == 1


CASES = [
    *((models.ScaledVolterra(kernel=k), ("alpha", 0.1, 20), ("beta", 0.01, 3)) for k in ONE_OF_EACH),
    (models.ScaledVolterra(), ("kernel.variance", 0, 8), ("kernel.mean", 0, 14)),
    (models.ScaledVolterra(kernel=kernels.TwoPoint()), ("kernel.half_width", 0, 9), ("kernel.mean", 0, 20)),
    (models.ScaledVolterra(kernel=kernels.Laplace()), ("kernel.variance", 0.1, 9), ("kernel.mean", 0.1, 8)),
    (models.PredatorPrey(), ("beta", 0, 1), ("kernel.mean", 0, 20)),
    (models.Chemostat(), ("b", 0, 1.2), ("m1", 0.05, 0.5)),
    (models.LogisticCapacity(), ("kernel.rate", 0.1, 5), ("kernel.peak", 0, 8)),
    (models.FoodChain(), ("kernel1.mean", 0, 5), ("f21", 0.5, 9)),
    (models.FoodWeb(species=6), ("kernel.variance", 0, 9), ("f0", 0, 0.3)),
    (mackey_glass(), ("beta", 0, 0.6), ("lag.mean", 0, 40)),
    (neurons(), ("a", -3, 3), ("far.mean", 0, 10)),
]


@pytest.mark.parametrize(("m", "x", "y"), CASES, ids=lambda v: v[0] if isinstance(v, tuple) else type(v).__name__)
def test_maps_agree_with_the_spectrum_at_random_points(m, x, y):
    chart = dd.stability_map(m, x=(x[0], np.linspace(*x[1:], 61)), y=(y[0], np.linspace(*y[1:], 47)))
    regime, times, random = chart.regime, chart.return_time, np.random.default_rng(0)
    for ix, iy in zip(random.integers(61, size=40), random.integers(47, size=40), strict=True):
        try:
            varied = m.copy()
            if isinstance(getattr(m, "kernel", None), kernels.Laplace) and x[0] == "kernel.variance":
                varied.kernel = kernels.Laplace.from_moments(chart.y[iy], chart.x[ix])
            else:
                varied = m.copy({x[0]: chart.x[ix], y[0]: chart.y[iy]})
            s = dd.spectrum(varied, count=1)
        except ValueError:
            assert chart.unstable[iy, ix] == regime[iy, ix] == -1
        else:
            assert chart.unstable[iy, ix] == s.unstable
            assert regime[iy, ix] == (1 + s.unstable if s.unstable else s.oscillatory)
            assert times[iy, ix] == pytest.approx(s.return_time)
    # Skipping the flat parts changes nothing.
    assert np.array_equal(
        chart.unstable[chart.unstable >= 0], chart._sample.survey(np.flatnonzero(chart._sample.valid)).counts
    )
    for curve in chart.curves:
        assert np.isfinite([curve.x, curve.y, curve.omega]).all()


def test_an_island_thinner_than_the_grid_has_its_curves():
    """x'' + 0.1x' + x = -g·x(t − τ) regains stability between two Hopf curves that close in on each other."""
    m = model({"x": "v", "v": "-x - 0.1 * v - g * lag(x)"}, 1, {"g": 0.3})
    gains = np.linspace(0.3, 0.7, 13)
    chart = dd.stability_map(m, x=("lag.mean", np.linspace(3, 8, 6)), y=("g", gains))
    for gain in gains:
        expected = [c.value for c in dd.crossings(m.copy({"g": gain}), "lag.mean", 3, 8)]
        assert sorted(x for curve in chart.curves for x in curve.x[curve.y == gain]) == pytest.approx(expected)
    (tip,) = chart.double_hopf
    for omega in (tip.omega1, tip.omega2):
        assert abs(1 - omega**2 + 0.1j * omega + tip.y * np.exp(-1j * omega * tip.x)) < 1e-8


def test_a_narrow_feature_inside_a_block_is_kept():
    m = model("-x + 2 * exp(-((p - 0.42) / 0.004)^2) * lag(x)", 1, {"p": 0})
    chart = dd.stability_map(m, x=("p", np.linspace(0, 1, 101)), y=("lag.mean", np.linspace(0.1, 1, 20)))
    assert np.flatnonzero(chart.unstable.any(axis=0)).tolist() == [42]


def test_fold_curves():
    m = model("p + q * lag(x) - x^2", 0.1, {"p": 1, "q": 0}, equilibrium=1)
    chart = dd.stability_map(m, x=("q", np.linspace(-1, 1, 15)), y=("p", np.linspace(-0.51, 1, 15)))
    (fold,) = chart.curves
    assert fold.kind == "fold" and fold.y == pytest.approx(-(fold.x**2) / 4, abs=1e-4)


def test_whole_number_axes_and_criticality_along_a_curve():
    m = models.ScaledVolterra(kernel=kernels.Erlang())
    chart = dd.stability_map(m, x=("kernel.stages", [1, 1.5, 2, 9]), y=("kernel.mean", [0.5, 3]))
    assert chart.unstable.tolist() == [[0, -1, 0, 0], [0, -1, 2, 2]]
    (curve,) = dd.stability_map(mackey_glass(), x=("n", np.linspace(8, 12, 5)), y=("lag.mean", [2, 5, 9])).curves
    assert set(curve.criticality) == {"supercritical"}


def test_loci_are_continuous_branches_of_the_spectrum():
    m, values = models.Chemostat(), np.linspace(1, 100, 200)
    loci = dd.root_loci(m, "kernel.mean", values)
    assert loci.roots.shape == (200, 2)
    assert sorted((branch.imag > 0).mean() for branch in loci.roots.T) == [0, 1]
    assert np.sort(loci.roots[50]) == pytest.approx(np.sort(dd.spectrum(m.copy({"kernel.mean": values[50]})).roots))

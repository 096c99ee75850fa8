"""The quick pictures of a drag, against closed forms and against the exact analyses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.stability.parameter_scan import ParameterScan
from delaydash.analysis.stability.previews import sketched_crossings, sketched_map
from delaydash.charts.return_curve import return_curve, sketched_curves
from tests.support import model

VARIANCES, MEANS = np.linspace(0, 6, 9), np.linspace(0.005, 5, 11)


@settings(max_examples=25)
@given(st.floats(0.5, 9))
def test_sketched_crossings_are_at_the_closed_forms_lags(rate):
    values = np.linspace(0, 4, 11)
    exact = (np.pi / 2 + 2 * np.pi * np.arange(7)) / rate
    found = sketched_crossings(model("-a * lag(x)", 1, {"a": rate}), "lag.mean", values)
    assert [each.value for each in found] == pytest.approx(exact[exact <= 4], abs=1e-3 * values[1])


@settings(max_examples=15)
@given(st.floats(0.3, 3), st.floats(0.1, 2.5))
def test_a_sketched_map_is_close_to_the_exact_one(alpha, beta):
    m = models.ScaledVolterra(alpha=alpha, beta=beta, kernel=kernels.Gamma(mean=2, variance=0.5))
    sketch = sketched_map(m, ("kernel.variance", VARIANCES), ("kernel.mean", MEANS))
    exact = dd.stability_map(m, ("kernel.variance", sketch.x), ("kernel.mean", sketch.y))
    regime = np.minimum(exact.regime, 2)
    assert np.mean(sketch.regime != regime) < 0.06
    assert np.mean(sketch.regime[::6, ::6] != regime[::6, ::6]) == 0

    def in_cells(curves):
        return np.concatenate([[], *(c.x / np.diff(VARIANCES)[0] + 1j * c.y / np.diff(MEANS)[0] for c in curves)])

    # The exact map's grid contains the sketch's, so each point of the sketch has a counterpart.
    assert all(np.abs(in_cells(exact.curves) - point).min() < 0.05 for point in in_cells(sketch.curves))
    assert bool(sketch.curves) == (len(np.unique(exact.unstable[::6, ::6])) > 1)


def test_sketched_return_times_are_exact_and_their_switches_within_half_a_step():
    m, values, lags = models.Chemostat(), np.linspace(0, 0.99, 50), (0, 20, 90)
    for lag, sketch in zip(lags, sketched_curves(ParameterScan(m, "b", "kernel.mean"), values, lags), strict=True):
        exact = return_curve(m.copy({"kernel.mean": lag}), "b", values)
        assert len(exact.switches) and sketch.switches == pytest.approx(exact.switches, abs=values[1] / 2)
        for part in ("oscillatory", "monotone"):
            on_grid = [getattr(curve, part)[np.isin(curve.values, values)] for curve in (sketch, exact)]
            np.testing.assert_allclose(*on_grid, rtol=1e-9)

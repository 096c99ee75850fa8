"""The least spread, sensitivities and orbit diagrams."""

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.scans.least_spread import WIDEST, of_family
from tests.support import model


def test_least_spread_is_where_the_crossing_reaches_the_mean():
    m = models.ScaledVolterra(kernel=kernels.Discrete(mean=2.3124462463))
    found = dd.least_spread(m)
    assert found.variance["gamma"] == pytest.approx(2, abs=1e-8)
    assert found.variance["erlang"] == pytest.approx(m.kernel.mean**2 / 2)
    assert "variance of" in found.answer
    assert dd.least_spread(m.copy({"kernel.mean": 2.32641101784})).variance["two_point"] == pytest.approx(2.25)
    assert set(dd.least_spread(m.copy({"kernel.mean": 1})).variance.values()) == {0}
    assert dd.least_spread(model("x + lag(x)", 1)).answer.startswith("No spread makes this stable")


def test_families_agree_for_a_small_variance():
    axes = ("kernel.variance", [1e-4, 2e-4]), ("kernel.mean", [1.5, 1.7])
    maps = {kind: dd.stability_map(of_family(models.ScaledVolterra(), "kernel", kind), *axes) for kind in WIDEST}
    assert [chart.curves[0].y.min() for chart in maps.values()] == pytest.approx([1.59696422219] * 6, abs=1e-4)


def test_sensitivity_against_implicit_differentiation():
    m = model("a * x + b * lag(x)", 1.5, {"a": -0.2, "b": -1, "idle": 4})
    z, found = dd.spectrum(m).rightmost, dd.sensitivity(m)
    lag = np.exp(-1.5 * z)
    exact = {"a": 1, "b": lag, "lag.mean": z * lag, "idle": 0}
    assert found.derivative == pytest.approx([exact[path] / (1 - 1.5 * lag) for path in found.paths], abs=1e-8)
    assert found.paths[-1] == "idle" and (np.diff(np.abs(found.effect)) <= 0).all()


def test_orbit_diagram_has_the_equilibrium_and_then_the_cycle():
    m = models.PredatorPrey()
    orbits = dd.orbit_diagram(m, "kernel.mean", [0.2, 0.9, -1])
    late = dd.simulate(m.copy({"kernel.mean": 0.9}), np.linspace(5000, 5030, 20_000)).y
    assert orbits.low[0] == pytest.approx(dd.equilibrium(m)) == orbits.high[0]
    assert orbits.low[1] == pytest.approx(late.min(axis=0), rel=1e-3)
    assert orbits.high[1] == pytest.approx(late.max(axis=0), rel=1e-3)
    assert orbits.settled.tolist() == [True, True, False] and list(orbits.problems) == [-1]


def test_sensitivity_doubts_a_tie_between_two_roots():
    with pytest.warns(dd.DelayDashWarning, match="Two roots decide"):
        dd.sensitivity(dd.loads("C' = -k C; R' = 10 - 0.1 R - C(t-1); k = 0.1; C(0) = 1; R(0) = 100"))

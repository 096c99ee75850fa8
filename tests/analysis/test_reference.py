"""Every row of the independent reference values that the engine answers for."""

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from tests.support import REFERENCE, model


def rows(name):
    return pytest.mark.parametrize("row", REFERENCE[name])


@rows("volterra_crossings")
def test_volterra_crossings(row):
    m = models.ScaledVolterra(alpha=row["alpha"], beta=row["beta"], kernel=kernels.from_dict(row["kernel"]))
    found = dd.crossings(m, f"kernel.{row['vary']}", *row["range"])
    assert [(c.value, c.omega, c.direction) for c in found] == [
        (pytest.approx(c["value"], abs=1e-9), pytest.approx(c["omega"], abs=1e-9), 1) for c in row["crossings"]
    ]


@rows("chemostat_return_time")
def test_chemostat_return_time(row):
    kernel = kernels.Erlang(mean=row["mean"], stages=row["stages"])
    s = dd.spectrum(models.Chemostat(b=row["b"], S0=row["S0"], kernel=kernel))
    assert s.return_time == pytest.approx(row["return_time"], abs=1e-7)
    assert s.oscillatory == row["oscillatory"]
    assert len(s.roots) + np.count_nonzero(s.roots.imag) == 2 + (row["stages"] if row["mean"] else 0)


@rows("chemostat_critical_b")
def test_chemostat_critical_b(row):
    m = models.Chemostat(kernel=kernels.Erlang(mean=row["mean"], stages=row["stages"]))
    assert dd.return_times(m, "b", np.linspace(0, 1, 41)).switches == (pytest.approx(row["b_c"], abs=1e-7),)


@rows("predator_prey_hopf")
def test_predator_prey_hopf(row):
    m = models.PredatorPrey(sigma=row["sigma"], K=row["K"])
    (hopf,) = dd.crossings(m, "kernel.mean", 0, 2)
    assert dd.equilibrium(m) == pytest.approx(row["equilibrium"], abs=1e-12)
    assert (hopf.value, hopf.omega) == pytest.approx((row["tau"], row["omega"]), abs=1e-10)


@rows("predator_prey_path")
def test_predator_prey_path(row):
    m = models.PredatorPrey(sigma=row["sigma"], kernel=kernels.Discrete(mean=row["tau"]))
    run = dd.simulate(m, t=row["t"], history=row["history"], rtol=1e-9)
    assert run.y == pytest.approx(np.array(row["y"]), abs=1e-7)


@rows("linear_path")
def test_linear_path(row):
    m = model("-gain * lag(x)", kernels.from_dict(row["kernel"]), {"gain": row["gain"]}, history=1)
    assert dd.simulate(m, t=row["t"], rtol=1e-9).y[:, 0] == pytest.approx(row["x"], abs=1e-7)


@rows("logistic_capacity_gap")
def test_logistic_capacity_gap(row):
    m = models.LogisticCapacity(N0=row["N0"], K0=row["K0"], kernel=kernels.Laplace(rate=row["rate"], peak=row["peak"]))
    final = dd.simulate(m, t=[600], rtol=1e-9).y[0, 0]
    assert row["K0"] - final == pytest.approx(row["K0_minus_final_N"], abs=1e-7)


@rows("scalar_roots")
def test_scalar_roots(row):
    m = model("a * x + b * lag(x)", row["tau"], {"a": row["a"], "b": row["b"]})
    assert dd.spectrum(m, count=6).roots == pytest.approx([complex(*z) for z in row["roots"]], abs=1e-12)

"""Problems that users brought to other solvers, typed as they stand. The values come from independent methods."""

import numpy as np
import pytest

import delaydash as dd
from delaydash.resources import ASSETS
from tests.support import model

ROWS = "\n".join(f"{k}, {0.002 * (7 * k % 11)!r}" for k in range(101))
PATHS = {
    "step": ("x' = (0.3*step(t - 180) - x)/181\nx(0) = 0", 1440, 0.299715648319),
    "doses": (
        "b' = 0.1*d - 0.08*b\nd' = -0.1*d\nb(0) = 0; d(0) = 0\nat 15, 30, 45, 60, 75, 90: d += 3",
        150,
        0.128666739397,
    ),
    "state": ("x' = 5 - x(t - 2 - x^2)\nhistory x = if(t < -1, 4.5, -0.5)", 0.5, -0.25),
    "input": (
        f"x' = 0.25*x(t-15)/(1 + x(t-15)^10) - 0.1*x + u(t)\nx(0) = 1\nu(t) = table(\n{ROWS}\n)",
        100,
        1.336458136,
    ),
    "pantograph": ("y' = -y(t/4)\ny(0) = 1", 5, -1.1941878196184788),
    "two varying": ("u' = -4.75u - 5u(t - 1.3 - u) - 2.3u(t - 6 - u)\nu(0) = 0.5", 20, -0.06653643907156781),
}


@pytest.mark.parametrize(("text", "time", "value"), PATHS.values(), ids=PATHS)
def test_paths(text, time, value):
    assert dd.simulate(dd.loads(text), [time], rtol=1e-9).y[0, 0] == pytest.approx(value, abs=1e-6)


def test_as_first_typed():
    m = dd.loads("dM/dt = 1/(1 + (P(t-tau)/100)^5) - .03 M\ndP/dt = M - .03 P\ntau = 18.5\nM(0) = 3\nP(0) = 100")
    twin = model({"M": "1/(1 + (lag(P)/100)^5) - 0.03*M", "P": "M - 0.03*P"}, 18.5, history={"M": 3, "P": 100})
    assert np.array_equal(dd.simulate(m, [500]).y, dd.simulate(twin, [500]).y)
    hopf = dd.crossings(m, "tau", 1, 30)[0]
    assert hopf.value == pytest.approx(dd.crossings(twin, "lag.mean", 1, 30)[0].value) == pytest.approx(18.25, abs=0.05)


def test_a_lag_from_a_formula():
    typed = dd.loads(
        "x'' = -0.024*w*x' - w^2*(x + 1e9*0.75/2.26e8*depth*(x - x(t - 60/rpm)))\n"
        "w = 500*pi\nrpm = 6000\ndepth = 0.01\nx(0) = 1e-5"
    )
    for m in (typed, dd.load(ASSETS / "models" / "turning.dde")):
        assert dd.crossings(m, "depth", 0, 0.02)[0].value == pytest.approx(0.013113240337, rel=1e-8)
    chart = dd.stability_map(typed, ("rpm", [5000, 6000, 7000]), ("depth", [0.001, 0.013, 0.0132]))
    assert (chart.unstable[:, 1] > 0).tolist() == [False, False, True]


def test_a_lognormal_lag():
    m = dd.loads("x' = -x - g*k(x)\nk ~ lognormal(mean = 1, variance = 0.25)\ng = 1\nx(0) = 1")
    hopf = dd.crossings(m, "g", 0, 5)[0]
    assert (hopf.value, hopf.omega) == pytest.approx((3.835468745, 2.218522732), rel=1e-8)


def test_milling_grows_by_about_its_multiplier_in_each_period():
    m = dd.loads(
        "x'' = -0.022*w*x' - w^2*(x + 0.0005/1340049.648*(6e8*cos(a) + 2e8*sin(a))*sin(a)*(x - x(t - 0.003)))\n"
        "a = pi*t/0.003\nw = 1844*pi\nx(0) = 1e-6"
    )
    x = dd.simulate(m, 0.003 * np.arange(60, 64), rtol=1e-9).y[:, 0]
    # A pair of multipliers makes x(n + 2) = a x(n + 1) + b x(n), with b the negative of their product.
    _, b = np.linalg.solve([[x[1], x[0]], [x[2], x[1]]], x[2:])
    assert np.sqrt(-b) == pytest.approx(1.074608046106, rel=1e-5)

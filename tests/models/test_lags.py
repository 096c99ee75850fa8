"""Lags that are formulas, lags that vary, and events, as a System and a Snapshot hold them."""

import numpy as np
import pytest

import delaydash as dd
from tests.support import model


def with_lag(mean, equation="-a*lag(x)", more=""):
    return dd.loads(
        f'[parameters]\na = 1\nrpm = 30\n[kernels]\nlag = {{ type = "discrete", mean = "{mean}" }}\n'
        f'[equations]\nx = "{equation}"\n[history]\nx = 0.5\n{more}'
    )


def test_a_formula_of_parameters_is_an_ordinary_kernel():
    m = with_lag("60/rpm")
    assert m.parameter_paths() == ["a", "rpm"] and m.get("lag.mean") == 2 and not m._system().varying_lags
    assert dd.crossings(m, "rpm", 30, 60)[0].value == pytest.approx(120 / np.pi)
    assert m._snapshot().at({"rpm": 10}).moments()[0, 0, 0] == 6
    with pytest.raises(dd.DelayDashError, match="Change rpm instead"):
        dd.crossings(m, "lag.mean", 1, 2)
    with pytest.raises(dd.DelayDashError, match="'60/rpm' is -2"):
        dd.spectrum(m.copy({"rpm": -30}))


@pytest.mark.parametrize(("lag", "forced", "at_start"), [("1.3 + a*x", False, 1.8), ("0.75*t", True, 0)])
def test_a_varying_lag_has_a_node_and_a_placeholder(lag, forced, at_start):
    for m in (with_lag(lag), model(f"-x(t - ({lag}))", None, {"a": 1}, history=0.5)):
        assert (list(m._system().varying_lags), m._system().forced) == ([0], forced)
        assert m._snapshot().moments()[0, 0, 0] == pytest.approx(at_start)


def test_events():
    system = with_lag("1", more='[events]\n"at 15, rpm" = "x += 3"\n"when x > 2" = "x = 0"')._system()
    timed, triggered = system.events
    inputs = {system.state_nodes[0]: 5.0, system.graph.input("rpm"): 30.0}
    assert system.graph.evaluate([*timed.nodes, timed.assignments[0][1], *triggered.nodes], inputs) == [15, 30, 8, 3]
    assert (timed.text, triggered.kind) == ("at 15, rpm: x += 3", "when")


@pytest.mark.parametrize(
    "kernel",
    [
        "discrete(mean = tau)",
        "gamma(mean = tau, sd = 1)",
        "uniform(mean = tau, half_width = 1)",
        "lognormal(mean = tau, sd = 1)",
    ],
)
def test_survival_inside_the_integral(kernel):
    m = dd.loads(f"x' = 1 - x - 8 k(x, 2 d)\nk ~ {kernel}\ntau = 2\nd = 0.15\nx(0) = 1")
    share = m.k.transform(0.3).real
    assert dd.equilibrium(m) == pytest.approx([1 / (1 + 8 * share)])
    root = dd.spectrum(m).rightmost
    assert root + 1 + 8 * m.k.transform(root + 0.3) == pytest.approx(0, abs=1e-8)
    hopf = dd.crossings(m, "d", 0.01, 2)[-1]
    assert 1j * hopf.omega + 1 + 8 * m.k.transform(1j * hopf.omega + 2 * hopf.value) == pytest.approx(0, abs=1e-6)
    assert dd.simulate(m, [1e-4], rtol=1e-10).y[0, 0] == pytest.approx(1 - 8e-4 * share, abs=1e-7)


def test_survival_through_measured_lags_is_the_weighted_sum():
    m = dd.loads("x' = -k(x, 0.3)\nk ~ empirical(lags = [1, 2], weights = [3, 1])\nx(0) = 1")
    twin = dd.loads("x' = -0.75 exp(-0.3) x(t - 1) - 0.25 exp(-0.6) x(t - 2)\nx(0) = 1")
    assert dd.simulate(m, [7], rtol=1e-10).y == pytest.approx(dd.simulate(twin, [7], rtol=1e-10).y)
    assert dd.spectrum(m).rightmost == pytest.approx(dd.spectrum(twin).rightmost)

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash import kernels, models
from tests import own_models
from tests.support import mackey_glass, model, subcritical
from tests.test_docs import blocks

HOPF, DOUBLING = 4.7081962894, 13.249215257565261  # of Mackey–Glass, in the lag


def lorenz(rho=28):
    equations = {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}
    return model(equations, None, {"rho": rho}, history={"x": 1, "y": 1, "z": 1})


def humphries(k1, k2):
    rate = f"-4.75*u - {k1}*u(t - 1.3 - u)" + (f" - {k2}*u(t - 6 - u)" if k2 else "")
    return dd.loads(f"u' = {rate}\nu(0) = 0.5")


def logistic(r, lag=1):
    return model("r*x*(1 - lag(x))", lag, {"r": r}, history=0.9)


# Periods and extremes by Fourier collocation on two grids.
@pytest.mark.parametrize(
    ("system", "period", "low", "high"),
    [
        (logistic(1.8), 4.183533856415254, 0.19725355584761714, 2.2985338220031006),
        (logistic(3), 7.06675383814588, 1.7299333888477764e-06, 7.581768645441649),
        (logistic(4.5, kernels.Gamma(mean=1, variance=0.4)), 4.031014718278979, 0.005703368435241461, 5.26259226491851),
        (logistic(2.2, kernels.Uniform(mean=1, half_width=0.5)), 4.307808839616283, 0.07589795323768, 2.9666635987086),
        (mackey_glass(10), 31.165444128826163, 0.6720618012561974, 1.2113720120131493),
        (mackey_glass(12), 36.237300999219224, 0.6289357979054985, 1.2200024697169976),
        (model("-2*tanh(lag(x))", 1, history=0.5), 4.0, -1.1053331015139323, 1.1053331015139325),
        (subcritical(1.5), 6.382025518285655, -1.02806432917223, 1.0280643291722302),
        (humphries(6, 0), 3.2248159333284843, -0.7016959748134244, 0.8333165005999323),
    ],
)
def test_cycles_have_their_known_periods_and_extremes(system, period, low, high):
    found = dd.fate(system)
    assert found.kind == "cycle"
    assert (found.period, found.low[0], found.high[0]) == pytest.approx((period, low, high), rel=1e-6)
    assert np.ptp(found.t) == pytest.approx(period)


@pytest.mark.parametrize(("lag", "loops"), [(DOUBLING - 0.02, 1), (DOUBLING + 0.02, 2), (15, 2), (16.2, 4)])
def test_a_doubled_cycle_has_its_whole_period(lag, loops):
    found = dd.fate(mackey_glass(lag))
    assert found.kind == "cycle" and found.period / lag == pytest.approx(2.93 * loops, rel=0.03)
    run = dd.simulate(mackey_glass(lag), found.t[-1] + found.period * np.arange(3), rtol=1e-10).y
    assert np.ptp(run) < 1e-4


@pytest.mark.parametrize("history", [1.2, 1.0001])
@pytest.mark.parametrize("short", [1e-2, 1e-4, 1e-6])
def test_a_slow_transient_is_no_cycle(short, history):
    slow = model("0.2 * lag(x / (1 + x^10)) - 0.1 * x", HOPF * (1 - short), history=history)
    assert dd.fate(slow).kind in (["equilibrium"] if short == 1e-2 else ["equilibrium", "undecided"])


@pytest.mark.parametrize("history", [1.2, 1.0001])
@pytest.mark.parametrize("beyond", [1e-2, 1e-4, 1e-6])
def test_a_slow_departure_is_no_rest(beyond, history):
    slow = model("0.2 * lag(x / (1 + x^10)) - 0.1 * x", HOPF * (1 + beyond), history=history)
    assert dd.fate(slow).kind in (["cycle"] if beyond == 1e-2 else ["cycle", "undecided"])


@pytest.mark.parametrize(
    ("system", "kind"),
    [
        (mackey_glass(17), "chaos"),
        (mackey_glass(30), "chaos"),
        (humphries(5.1, 2.3), "cycle"),  # its torus point is at 5.377
        (humphries(5.5, 2.3), "quasi-periodic"),
        (logistic(6), "cycle"),
        (logistic(8), "undecided"),  # its troughs underflow
        (lorenz(), "chaos"),
        (lorenz(22), "equilibrium"),
        (lorenz(160), "cycle"),
        (model("x^2", history=1), "unbounded"),
        (model("-2*lag(x)", 1, history=1), "unbounded"),
        (model("-1/sqrt(x)", history=1), "undecided"),
        (model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, history={"x": 2, "y": 1}), "cycle"),
        (own_models.waning(), "equilibrium"),
        (own_models.virus(), "equilibrium"),
        (own_models.seir_with_births(), "equilibrium"),
        (own_models.repressed_gene(), "cycle"),
        (models.FoodChain(), "equilibrium"),
    ],
)
def test_kinds(system, kind):
    found = dd.fate(system)
    assert found.kind == kind and math.isnan(found.period) == (kind != "cycle")
    if kind == "equilibrium":
        assert found.low == pytest.approx(dd.equilibrium(system)) and not found.amplitude.any()


def test_a_torus_has_two_exponents_of_zero():
    equations = {"x": "v", "v": "-0.05*v - 0.5*x - x^3 - 0.6*(x - lag(x))"}
    history = {"x": "0.42*cos(1.3526*t)", "v": "-0.568*sin(1.3526*t)"}
    duffing = model(equations, 7.03, history=history)
    assert dd.fate(duffing).kind == "quasi-periodic"
    assert dd.lyapunov(duffing, 3, duration=5000).dimension == 2


@pytest.mark.parametrize(
    ("equations", "kind", "period"),
    [
        ({"x": "-x + sin(3*t)"}, "cycle", 2 * math.pi / 3),
        ({"x": "-x + sin(2*t) + sin(3*t)"}, "cycle", 2 * math.pi),
        ({"x": "-x + sin(2*t)", "v": "-v + sin(3*t)"}, "cycle", 2 * math.pi),
        ({"x": "1e3*(1e7 + sin(t/365)*10 - x)"}, "cycle", 2 * math.pi * 365),
        ({"x": "-x + sin(t) + sin(sqrt(2)*t)"}, "quasi-periodic", math.nan),
        ({"x": "v", "v": "-0.05*v - x^3 + 7.5*cos(t)"}, "chaos", math.nan),  # Ueda's
        ({"x": "v", "v": "-x + cos(t)"}, "unbounded", math.nan),
        ({"x": "1 + sin(t)"}, "unbounded", math.nan),
        ({"x": "v", "v": "-0.1*v - (3 + 0.2*cos(t))*x"}, "equilibrium", math.nan),
    ],
)
def test_forced_models(equations, kind, period):
    found = dd.fate(model(equations, history=dict.fromkeys(equations, 1)))
    assert (found.kind, found.period) == (kind, pytest.approx(period, rel=1e-5, nan_ok=True))


@pytest.mark.parametrize(
    ("text", "kind", "period"),
    [
        ("x' = 2 - x\nwhen x > 1: x = 0", "cycle", math.log(2)),
        ("x' = -x\nevery 3: x += 1", "cycle", 3),
        ("x' = -sign(x(t - 1))", "cycle", 4),
        ("x' = x - x^3\nat 900: x = -3", "equilibrium", math.nan),
        ("x' = 0\nevery 1: x = 3.5*x*(1 - x)", "cycle", 4),
        ("x' = 0\nevery 1: x = 3.9*x*(1 - x)", "chaos", math.nan),
        ("x' = 0\nevery 1: x += 1", "unbounded", math.nan),
        ("x' = 1 + 0.1*sin(sqrt(2)*t)\nwhen x > 1: x = 0", "quasi-periodic", math.nan),
    ],
)
def test_events_and_switches(text, kind, period):
    found = dd.fate(dd.loads(f"{text}\nx(0) = 0.3"))
    assert (found.kind, found.period) == (kind, pytest.approx(period, rel=1e-6, nan_ok=True))
    assert kind != "equilibrium" or found.low[0] == pytest.approx(-1)


def test_a_late_input_is_waited_for():
    found = dd.fate(model("x - x^3 + 3*exp(-(t - 5000)^2)", history=-1))
    assert (found.kind, found.low[0]) == ("equilibrium", pytest.approx(1))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-9, 9), st.floats(-9, 9))
def test_units_only_rescale_the_answer(size, time):
    k, unit = 10**size, 10**time
    found = dd.fate(model(f"{1.8 / unit!r}*x*(1 - lag(x)/{k!r})", unit, history=0.9 * k))
    assert (found.period / unit, found.high[0] / k) == pytest.approx((4.183533856, 2.298533822), rel=1e-6)


def test_results_show_themselves():
    found, chart = dd.fate(mackey_glass(10)), dd.fate_map(mackey_glass(), ("n", [10, 9]), ("lag.mean", [2, 10]))
    rates = dd.lyapunov(mackey_glass(10), 2)
    assert repr(found) == "<Fate: settles on a cycle of period 31.2>"
    assert repr(chart) == "<FateMap: 50% equilibrium, 50% cycle; 2 values of n by 2 of lag.mean>"
    assert chart.to_frame().columns.tolist() == ["n", "lag.mean", "kind", "period", "x_amplitude", "coexisting"]
    for result in found, chart, rates, dd.fate(model("x^2", history=1)):
        assert pickle.loads(pickle.dumps(result)).to_frame().equals(result.to_frame())
        assert result.plot() is not None


def test_the_example_of_the_docs_runs():
    names = {}
    exec(blocks("docs/fate.md", "python")[0], names)
    assert repr(names["f"]) in blocks("docs/fate.md", "python")[0]

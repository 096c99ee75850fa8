"""No switch is moved and no input stepped over, in any units."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import delaydash as dd
from delaydash import kernels
from delaydash.doubts import collecting
from delaydash.errors import DelayDashWarning
from tests.support import any_kernel, model

pytestmark = pytest.mark.filterwarnings("error::delaydash.errors.DelayDashWarning")

# Pulses in s, with their areas.
PULSES = {
    "exp(-s^2)": math.sqrt(math.pi),
    "2^(-s^2)": math.sqrt(math.pi / math.log(2)),
    "s^2 * exp(-s^2)": math.sqrt(math.pi) / 2,
    "exp(-s^20)": 2 * math.gamma(1.05),
    "max(0, 1 - abs(s))": 1,
    "max(0, 1 - s^2)": 4 / 3,
    "min(1, max(0, 1000 * (1 - abs(s))))": 1.999,
    "max(0, s) * exp(-abs(s))": 1,
    "(tanh(50 * (s + 1)) - tanh(50 * (s - 1))) / 2": 2,
    "1 / (1 + exp(-50 * (s + 1))) / (1 + exp(50 * (s - 1)))": 2,
    "1 / cosh(s)^2": 2,
    "1 / (1 + s^8)": math.pi / 4 / math.sin(math.pi / 8),
}


@pytest.fixture(autouse=True)
def _fail_quickly(monkeypatch):
    monkeypatch.setattr("delaydash.analysis.simulation.simulate.MAX_STEPS", 300_000)


def at(pulse, centre, width):
    return pulse.replace("cosh", "COSH").replace("abs", "ABS").replace("s", f"((t - {centre!r}) / {width!r})").lower()


@pytest.mark.parametrize("rtol", [1e-6, 1e-12])
@pytest.mark.parametrize(
    "front",
    [
        "(1 + tanh(1e4 * (t - 1.01))) / 2",
        "(1 + tanh(1e4 * (clock - 1.01))) / 2",
        "(1 + tanh(1e20 * (t - 1.01))) / 2",
        "(1 + tanh(1e4 * (lag(clock) - 0.01))) / 2",
        "1 / (1 + exp(-1e4 * (t - 1.01)))",
        "min(1, max(0, 0.5 + 1e9 * (t - 1.01)))",
        "min(1, max(0, 0.5 + 1e6 * (clock - 1.01)))",
    ],
)
def test_a_switch_just_after_a_steps_start_stays_where_it_is(front, rtol):
    m = model({"x": front, "y": "lag(x)", "clock": "1"}, 1, history={"x": 1, "clock": "t"})
    assert dd.simulate(m, [16], rtol=rtol).y[0, 0] == pytest.approx(15.99, rel=10 * rtol)


def test_every_dose_is_taken():
    doses = " + ".join(f"min(1, max(0, 0.5 + 1e9 * (0.25 - abs(t - {15 * k}))))" for k in range(1, 7))
    m = model({"d": f"6 * ({doses}) - 0.1 * d", "b": "0.1 * d - 0.08 * b"})
    assert dd.simulate(m, [150]).y[0, 1] == pytest.approx(0.128673522716, rel=1e-8)


@pytest.mark.parametrize(
    ("centre", "width", "end"), [(37.3, 0.01, 100), (8.1e5, 0.1, 1e6), (0.7, 1e-4, 1e4), (3e-9, 1e-13, 1e-6)]
)
@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_pulse_counts_in_full(pulse, centre, width, end):
    u = at(pulse, centre, width)
    for m in (model(u), model(f"lag({u})", end / 10), model("lag(" + u + ")", end / 10, history=width)):
        gained = dd.simulate(m, [end]).y[0, 0] - m.initial_state()[0]
        assert gained == pytest.approx(PULSES[pulse] * width, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.Discrete(mean=0.05),
        kernels.TwoPoint(mean=40, half_width=13),
        kernels.Uniform(mean=40, half_width=0.01),
        kernels.Gamma(mean=40, variance=1e-3),
        kernels.Gamma(mean=4, variance=3),
        kernels.Laplace(rate=200, peak=40),
        kernels.Empirical(np.linspace(5, 90, 60) ** 1.01),
    ],
    ids=lambda kernel: kernel.kind,
)
@pytest.mark.parametrize("pulse", ["exp(-s^2)", "max(0, 1 - abs(s))"])
def test_a_pulse_comes_back_through_any_kernel(pulse, kernel):
    u = at(pulse, 137.3, 0.01)
    m = model({"direct": f"lag({u})", "fast": f"100 * ({u} - fast)", "passed": "lag(fast)"}, kernel)
    assert dd.simulate(m, [1000]).y[0, ::2] == pytest.approx([0.01 * PULSES[pulse]] * 2, rel=1e-6)


@pytest.mark.parametrize("pulse", PULSES)
def test_an_early_pulse_in_a_very_long_run(pulse):
    assert dd.simulate(model(at(pulse, 0.7, 1e-4)), [1e9]).y[0, 0] == pytest.approx(1e-4 * PULSES[pulse], rel=1e-6)


def test_a_pulse_in_the_history():
    m = model({"x": "0", "y": "lag(x)"}, 50, history={"x": at("exp(-s^2)", -20.3, 1e-3)})
    assert dd.simulate(m, [100]).y[0, 1] == pytest.approx(1e-3 * math.sqrt(math.pi), rel=1e-7)


@pytest.mark.parametrize("level", [0.999, 0.999999])
@pytest.mark.parametrize("wave", ["sin(t)", "lag(sin(t))", "s"])
def test_the_tips_of_a_wave(wave, level):
    equations = {"x": f"max(0, {wave} - {level})"} | ({"s": "c", "c": "-s"} if wave == "s" else {})
    m = model(equations, 1, history={"c": 1} if wave == "s" else {})
    tip = 2 * (math.sqrt(1 - level**2) - level * math.acos(level))
    assert dd.simulate(m, [200 * math.pi], rtol=1e-12).y[0, 0] == pytest.approx(100 * tip, rel=1e-4)


@pytest.mark.parametrize(
    ("u", "mean"),
    [
        ("((1 + cos(t - 2)) / 2)^20000", special.beta(20000.5, 0.5) / math.pi),
        ("exp(1e5 * (cos(t - 2) - 1))", special.i0e(1e5)),
    ],
)
def test_periodic_pulses(u, mean):
    assert dd.simulate(model(u, history=1), [200 * math.pi]).y[0, 0] == pytest.approx(1 + 200 * math.pi * mean, 1e-7)


def test_kinks_in_the_states_against_scipy():
    def rates(_, y):
        return [y[1], -y[0] - 5 * max(y[0] - 0.9, 0), abs(y[1])]

    m = model({"x": "v", "v": "-x - 5 * max(x - 0.9, 0)", "way": "abs(v)"}, history={"v": 1})
    expected = integrate.solve_ivp(rates, (0, 20), [0, 1, 0], "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    assert dd.simulate(m, [20]).y[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("rate", ["1 - x - 0.3 * lag(abs(x - 1))", "-x + 0.5 * max(-lag(x), 0)", "1e4 * min(1 - x, 0)"])
def test_resting_on_a_kink_takes_few_steps(rate, monkeypatch):
    monkeypatch.setattr("delaydash.analysis.simulation.simulate.MAX_STEPS", 20_000)
    assert dd.simulate(model(rate, 2, history=2), [3000]).y[0, 0] == pytest.approx(float("1" in rate), abs=1e-8)


def test_a_removable_singularity_is_passed_and_a_pole_is_reported():
    run = dd.simulate(model("sin(t - 5)^2 / (t - 5)^2"), [10])
    assert run.y[0, 0] == pytest.approx(2 * (special.sici(10)[0] - math.sin(5) ** 2 / 5), rel=1e-7)
    for pole in ("1 / (5 - t)", "1 / (t - 5)^2"):
        with collecting() as reports:
            try:
                dd.simulate(model(pole, history=1), [10])
            except dd.SimulationStopped as stop:
                reports.append(str(stop))
        assert "t = 5" in reports[0]


@pytest.mark.parametrize("rate", [at("exp(-s^2)", 1e6, 1e-10), f"lag({at('max(0, 1 - s^2)', 0.3, 1e-6)})"])
def test_a_pulse_below_the_precision_of_time_is_doubted(rate):
    with pytest.warns(DelayDashWarning, match="Near t = 1e.06 an input .* too short"):
        dd.simulate(model(rate, 1e6), [2e6])


def test_steps_end_on_stops_and_keep_below_max_step():
    """Refinement adds the end of every step in which a state moves."""
    steps = dd.simulate(model("1"), [0, 10], max_step=0.03, stops=[math.pi, 77], refine=1000).t
    assert math.pi in steps and 0.029 < np.diff(steps).max() <= 0.03 * (1 + 1e-8)


@pytest.mark.parametrize("ago", np.linspace(3, 38, 45).tolist())
def test_a_negative_stop_shows_a_pulse_in_a_history_function(ago):
    run = dd.simulate(model("lag(x)", 50), [49], history=lambda t: math.exp(-1e6 * (t + ago) ** 2), stops=[-ago])
    assert run.y[0, 0] == pytest.approx(1e-3 * math.sqrt(math.pi), rel=1e-7)


@pytest.mark.parametrize(
    "kernel", [7.7, kernels.Uniform(mean=7.7, half_width=1), kernels.Laplace(rate=9, peak=7.7)], ids=str
)
@pytest.mark.parametrize("pulse", [*PULSES, "max(0, 1 - s^2)^3"])
def test_a_lagged_pulse_reaches_a_state_that_has_almost_died_out(pulse, kernel):
    m = model({"x": f"lag({at(pulse, 150.3, 0.1)}) - x", "sum": "x"}, kernel, history={"x": 1})
    assert dd.simulate(m, [300]).y[0, 1] == pytest.approx(1 + 0.1 * PULSES.get(pulse, 32 / 35), rel=1e-7)


@pytest.mark.parametrize("rate", ["-0.1 / x", "0.2 * x^2", "0.1 * x^3"])
def test_a_pole_in_the_states_is_no_jump(rate):
    with pytest.raises(dd.SimulationStopped, match="t = 5"):
        dd.simulate(model(rate, history=1), [10])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_step": 0}, "max_step must be positive"),
        ({"max_step": "short"}, "max_step must be a finite number"),
        ({"max_step": 1e-9}, "steps away; the limit is"),
        ({"stops": [math.nan]}, "stops must be finite"),
        ({"stops": "soon"}, "stops must be a list"),
        ({"refine": 5}, "refine must be a whole number from 1,000"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.simulate(model("1"), [1], **arguments)


@pytest.mark.parametrize("kernel", [kernels.Gamma(mean=1, variance=0.3), kernels.Discrete(mean=1), 0], ids=str)
def test_underflow_is_a_decay_to_zero(kernel):
    run = dd.simulate(model("0.5 * lag(x)^2.5 / (1 + lag(x)^2.5) - x", kernel, history=1), np.linspace(0, 2000, 2001))
    assert run.y[600, 0] / run.y[500, 0] == pytest.approx(math.exp(-100), rel=1e-5, abs=0)
    assert run.y.min() >= 0 and run.y[-1, 0] < 1e-280


@pytest.mark.parametrize("power", [1, 2.5])
def test_a_long_chain_rises_from_zero(power):
    equations = {"x0": "1 - x0"} | {f"x{k}": f"2 * x{k - 1}^{power if k < 4 else 1} - x{k}" for k in range(1, 25)}
    powers = np.where(np.arange(1, 25) < 4, power, 1)
    expected = integrate.solve_ivp(
        lambda _, y: np.r_[1, 2 * np.abs(y[:-1]) ** powers] - y, (0, 20), np.zeros(25), "DOP853", rtol=1e-12, atol=1e-30
    )
    assert dd.simulate(model(equations), [20]).y[0] == pytest.approx(expected.y[:, -1], rel=1e-7)


def test_states_driven_by_rounding_error_take_few_steps(monkeypatch):
    monkeypatch.setattr("delaydash.analysis.simulation.simulate.MAX_STEPS", 5000)
    equations = {"a": "cos(t) - a", "d": "0.1 * a * 3 - 0.3 * a - d", "e": "d - e", "f": "lag(e) - f"}
    assert np.abs(dd.simulate(model(equations, 1), [100]).y[0, 1:]).max() < 1e-14


FAMILIES = [
    ({"a": "0.1*c - 2*a*b", "b": "2*lag(a*b) - b", "c": "b - 0.1*c"}, (1, 1e-3, 0)),
    ({"a": "1 - a", "b": "lag(a)^2.5 - b", "c": "b^3 / (1 + b^3) - 0.3*lag(c)"}, (0, 0, 0)),
    ({"a": "b", "b": "-a - 0.1*b + 0.2*tanh(5*lag(a))", "c": "max(a - 0.5, 0) - c"}, (0, 1, 0)),
    ({"a": "exp(-100*(z - 7)^2) - a", "b": "lag(a) - 0.1*b", "c": "b*(1 - c) + c*(1 - c)"}, (0, 0, 0)),
]


@settings(max_examples=40)
@given(st.sampled_from(FAMILIES), any_kernel, st.lists(st.integers(-15, 15), min_size=4, max_size=4))
def test_a_change_of_units_only_rescales_a_time_course(family, kernel, decades):
    def run(time, *units):
        def convert(text):
            for name, unit in zip("abc", units, strict=True):
                text = re.sub(rf"\b{name}\b", f"({name}/{unit!r})", text)
            return text.replace("z", f"(t/{time!r})")

        equations = {s: f"{u / time!r} * ({convert(family[0][s])})" for s, u in zip("abc", units, strict=True)}
        history = {s: x * u for s, x, u in zip("abc", family[1], units, strict=True)}
        powers = {"mean": 1, "half_width": 1, "peak": 1, "variance": 2, "rate": -1}
        if isinstance(kernel, kernels.Empirical):
            lag = kernels.Empirical(np.multiply(kernel.to_dict()["lags"], time))
        else:
            values = {
                k: v * time ** powers[k] if k in powers else v for k, v in kernel.to_dict().items() if k != "type"
            }
            lag = type(kernel)(**values)
        return dd.simulate(model(equations, lag, history=history), np.linspace(0, 20 * time, 21)).y / units

    plain, scaled = run(1.0, 1.0, 1.0, 1.0), run(*(3 * 10.0**k for k in decades))
    assert (np.abs(scaled - plain) <= 1e-6 * np.abs(plain).max(axis=0)).all()


@pytest.mark.parametrize("pulse", PULSES)
def test_a_pulse_keeps_its_area_wherever_the_steps_fall(pulse):
    """Other ends move the steps, as another processor's rounding does."""
    m = model(at(pulse, 37.3, 0.01))
    areas = [dd.simulate(m, [end]).y[0, 0] for end in np.random.default_rng(0).uniform(100, 120, 40)]
    assert areas == pytest.approx([0.01 * PULSES[pulse]] * 40, rel=2e-7)

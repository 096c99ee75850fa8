import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.simulation.initial_data import initial_data
from delaydash.analysis.simulation.stepper import Stepper
from delaydash.numerics import output
from tests.support import ONE_OF_EACH, any_kernel, mackey_glass, model


def test_zero_delay_is_the_ode():
    m = model("0.1 + x * (1 - lag(x) / 5) * (x - 1) + 4 * x^2 / (5 + x)", 0, history=5)
    assert dd.simulate(m, [50]).y[0, 0] == pytest.approx(6.9640128815, abs=1e-9)


def test_jump_at_time_zero():
    run = dd.simulate(model("-lag(x)", 1), [0, 3, 5], history=0, start=1, rtol=1e-9)
    assert run.y[:, 0] == pytest.approx([1, -1 / 2, 5 / 24], abs=1e-12)


def test_kinks():
    assert dd.simulate(model("-lag(x)", 10, history=1), [50]).y[0, 0] == pytest.approx(6253 / 3, rel=1e-12)


def test_output_grid_does_not_matter():
    few, many = (dd.simulate(mackey_glass(), np.linspace(0, 1000, n), rtol=1e-9).y[-1, 0] for n in (3, 3001))
    assert few == many == pytest.approx(0.9472023168, abs=1e-6)


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.Discrete(mean=1e-6),
        kernels.Uniform(mean=1e-6, half_width=1e-6),
        kernels.Gamma(mean=1e-6, variance=3e-12),
        kernels.Gamma(mean=1e-6, variance=1e-14),
        kernels.Laplace(rate=1e6, peak=1e-6),
    ],
    ids=repr,
)
def test_tiny_delay_is_close_to_the_ode_within_few_steps(kernel, monkeypatch):
    monkeypatch.setattr("delaydash.analysis.simulation.simulate.MAX_STEPS", 100_000)
    t = np.linspace(0, 200, 5)
    ode = dd.simulate(models.PredatorPrey(kernel=kernels.Discrete(mean=0)), t).y
    assert dd.simulate(models.PredatorPrey(kernel=kernel), t).y == pytest.approx(ode, abs=1e-4)


def test_blow_up_gives_the_part_before_and_the_time():
    # By the method of steps for w = 1/x, which passes through 0 where x blows up.
    before, w = lambda t: [1.0], 1.0
    for k in range(7):
        span, lagged = (k / 10, k / 10 + 0.1), before
        leg = solve_ivp(
            lambda t, w, f=lagged: -w / f(t - 0.1)[0] - 1,
            span,
            [w],
            rtol=1e-10,
            atol=1e-12,
            dense_output=True,
            events=lambda t, w: w[0],
        )
        before, w = leg.sol, leg.y[0, -1]
    with pytest.raises(dd.SimulationStopped, match=f"blows up at t = {leg.t_events[0][0]:.6g}") as caught:
        dd.simulate(model("x * lag(x) + x^2", 0.1, history=1), np.linspace(0, 2, 201))
    part = caught.value.partial
    assert caught.value.time - 0.01 <= part.t[-1] < caught.value.time
    assert part.y[10, 0] == pytest.approx(1 / (2 * math.exp(-0.1) - 1))


@pytest.mark.parametrize("term", ["sqrt(x)", "log(x)", "lag(sqrt(x))", "x^0.3"])
def test_leaving_the_domain_names_the_equation_and_time(term):
    m = model({"x": "-1", "w": term}, 0.3, history={"x": 2})
    with pytest.raises(dd.SimulationStopped, match="t = 2, where the equation for w"):
        dd.simulate(m, [1, 5])


def test_stiff_equation_follows_its_slow_manifold():
    t = np.array([10.3, 55.5, 100])
    run = dd.simulate(model("-1e5 * (x - cos(t)) + lag(x)", 1, history=1), t, rtol=1e-9)
    assert run.y[:, 0] == pytest.approx((np.exp(1j * t) * 1e5 / (1j + 1e5 - np.exp(-1j))).real, abs=1e-8)


def test_robertson_kinetics_against_scipy():
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}

    def rates(_, y):
        a, b, c = y
        return [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]

    t = [0.01, 40, 1e5]
    expected = solve_ivp(rates, (0, 1e5), [1, 0, 0], "Radau", t, rtol=1e-11, atol=1e-18).y.T
    assert dd.simulate(model(equations, history={"a": 1}), t).y == pytest.approx(expected, rel=1e-7, abs=0)


def test_stiffness_through_a_short_kernel():
    m = model("-1e4 * (lag(x) - sin(t))", kernels.Gamma(mean=1e-5, variance=2e-10))
    expected = (np.exp(30j) * 1e4 / (1j + 1e4 * m.lag.transform(1j))).imag
    assert dd.simulate(m, [30]).y[0, 0] == pytest.approx(expected, abs=1e-7)


def test_populations_near_zero_keep_their_relative_accuracy():
    t = np.linspace(0, 2 * np.pi, 9)
    run = dd.simulate(model("-100 * sin(t) * x", history=1), t)
    assert run.y[:, 0] == pytest.approx(np.exp(100 * (np.cos(t) - 1)), rel=1e-7, abs=0)


def test_decay_into_rounding_noise_does_not_stall():
    run = dd.simulate(model({"x": "1 - exp(lag(x))", "y": "1 + x - y", "z": "y - 1 - z"}, 0.3, history={"x": 1}), [2e3])
    assert run.y[0] == pytest.approx([0, 1, 0], abs=1e-11)


def test_kinks_of_abs_and_max():
    run = dd.simulate(model({"x": "lag(abs(sin(t)))", "y": "max(0, sin(t))"}, 1), [1 + 5 * np.pi], rtol=1e-9)
    assert run.y[0] == pytest.approx([10 + 1 - np.cos(1), 6], abs=1e-7)


@given(any_kernel, st.floats(0.1, 3), st.floats(-0.02, 0.3))
def test_an_exponential_mode_stays_one(kernel, omega, growth):
    """With the right coefficients, exp(λt) solves the equation for all time, so it is its own history."""
    z = complex(growth if growth > 0 else 0, omega)
    gain = z - 0.5 * kernel.transform(z)
    values = {"p": gain.real, "q": gain.imag}
    m = model({"x": "p*x - q*y + 0.5*lag(x)", "y": "q*x + p*y + 0.5*lag(y)"}, kernel, values)
    if kernel.reach(1e-13) > 3000:
        return
    t = np.linspace(0, 6, 13)
    run = dd.simulate(m, t, history=lambda s: (np.exp(z * s).real, np.exp(z * s).imag), rtol=1e-9)
    assert run.y @ [1, 1j] == pytest.approx(np.exp(z * t), rel=1e-7)


@pytest.mark.parametrize("shape", [1e-4, 0.05, 0.5, 0.999999, 1.000001, 2.5, 7.3, 11.9, 12.1, 40])
def test_gamma_after_a_jump_against_laplace_inversion(shape):
    rate, t = shape / 2, [0.01, 0.8, 4.0]
    m = model("-0.6 * lag(x)", kernels.Gamma(mean=2, variance=4 / shape))
    with mpmath.workdps(60):
        expected = [float(mpmath.invertlaplace(lambda s: 1 / (s + 0.6 * (1 + s / rate) ** -shape), at)) for at in t]
    assert dd.simulate(m, t, history=0, start=1, rtol=1e-9).y[:, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kernel", ONE_OF_EACH, ids=repr)
def test_error_follows_the_tolerance(kernel):
    m, t = models.ScaledVolterra(kernel=kernel), np.linspace(0, 40, 81)
    exact = dd.simulate(m, t, history=(2, 0.5), start=(1, 1), rtol=1e-13).y
    for rtol in (1e-4, 1e-7, 1e-10):
        assert dd.simulate(m, t, history=(2, 0.5), start=(1, 1), rtol=rtol).y == pytest.approx(exact, rel=10 * rtol)


def test_history_with_a_jump_is_never_asked_beyond_the_lag():
    def history(t):
        assert -2 <= t <= 0
        return 3.0 if t < -0.7 else 1.0

    assert dd.simulate(model("lag(x)", 2), [2], history=history).y[0, 0] == pytest.approx(1 + 3 * 1.3 + 0.7, abs=1e-9)


def test_history_as_an_expression_and_the_convolutions():
    run = dd.simulate(model("lag(x^2)", kernels.Uniform(mean=3, half_width=1), history="cos(t)"), [1.0])

    def convolution(t):
        return quad(lambda s: np.cos(t - s) ** 2 / 2, 2, 4)[0]

    assert run.y[0, 0] == pytest.approx(1 + quad(convolution, 0, 1)[0], abs=1e-9)
    assert run.lagged[0, 0] == pytest.approx(convolution(1), abs=1e-7)


def test_a_large_sample_of_lags_acts_like_its_atoms():
    lags = np.random.default_rng(1).gamma(3, 0.5, 20_000)
    run = dd.simulate(model("lag(cos(t))", 1).copy({"lag": kernels.Empirical(lags)}), [4.0], rtol=1e-6)
    assert run.y[0, 0] == pytest.approx(np.mean(np.sin(4 - lags) + np.sin(lags)), abs=1e-6)


def test_long_runs_drop_the_past_that_is_out_of_reach():
    m = model("-a * lag(x)", 1, {"a": math.pi / 2}, history="cos(pi * t / 2)")
    assert dd.simulate(m, [20_000], rtol=1e-10).y[0, 0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("family", models.MODELS.values())
@pytest.mark.parametrize("kernel", ONE_OF_EACH, ids=repr)
def test_every_model_works_with_every_kernel(family, kernel):
    m = family()
    m.set(m.kernel_names[0], kernel)
    before, rest = repr(m), dd.equilibrium(m)
    assert dd.simulate(m, [10], history=rest).y[0] == pytest.approx(rest, rel=1e-7)
    assert np.isfinite(dd.simulate(m, np.linspace(0, 30, 7)).y).all()
    assert dd.spectrum(m).evidence.ok
    assert repr(m) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [2, 1]}, "ascending"),
        ({"t": [-1, 1]}, "starts at time 0"),
        ({"t": [np.nan]}, "finite"),
        ({"t": []}, "one or more"),
        ({"t": [1], "history": (1, 2, 3)}, r"each state \(x, y\)"),
        ({"t": [1], "history": lambda t: np.nan}, "history at t = 0"),
        ({"t": [1], "rtol": 0}, "rtol"),
        ({"t": [1e12], "history": (2, 2)}, "limit is 10,000,000 steps"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.simulate(models.PredatorPrey(kernel=kernels.Discrete(mean=0.9)), **arguments)


def test_time_zero_alone():
    assert dd.simulate(models.LogisticCapacity(N0=0.3), [0]).y.tolist() == [[0.3]]


def test_a_stiff_run_keeps_tiny_and_absent_populations():
    equations = {
        "fast": "-1e6 * (fast - cos(t)) + 50 * rare + 50 * gone",
        "rare": "-2 * rare * fast^2",
        "gone": "gone * fast",
    }
    _, rare, gone = dd.simulate(model(equations, history={"fast": 1, "rare": 1e-40}), [100]).y[0]
    assert (rare, gone) == (pytest.approx(1e-40 * np.exp(-100 - np.sin(200) / 2), rel=1e-5, abs=0), 0)


@pytest.mark.parametrize("target", [1, 7e6])
@pytest.mark.parametrize("order", [2, 4, 8])
def test_a_settled_loop_runs_on_at_no_cost(order, target):
    """The derivatives end as rounding noise, which no relative tolerance can hold."""
    rates = [f"x{i}' = x{i + 1}" for i in range(order - 1)]
    damping = " - ".join(f"{math.comb(order, k)} x{k}" for k in range(order))
    loop = dd.loads("\n".join([*rates, f"x{order - 1}' = {target} - 0.3 x0(t-1) - {damping}"]))
    long = dd.simulate(loop, [2e6])
    assert long.y[0] == pytest.approx([target / 1.3] + [0] * (order - 1), abs=1e-8 * target)
    assert long._steps < 2000


def test_the_distance_from_a_wall_has_a_threshold_like_every_state():
    """Compiled code checks no bounds, and would read whatever lies beyond."""
    initial = initial_data(dd.loads("x' = x (x - 0.2) (1 - x(t-1)); x(0) = 0.1")._snapshot())
    stepper = Stepper(initial, 1.0, output.allocate(np.ones(1), 2, 1, drawn=0), 1e-6)
    assert stepper.run.thresholds.tolist() == [-math.inf] * len(stepper.step.y) == [-math.inf] * 2

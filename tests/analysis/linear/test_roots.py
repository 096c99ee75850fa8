import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy.special import lambertw

import delaydash as dd
from delaydash import kernels, models
from tests.support import any_kernel, linear_system, model


def upper(roots):
    roots = np.asarray(roots, complex)
    roots = roots[roots.imag >= -1e-9 * np.abs(roots)]
    return roots[np.argsort(-roots.real)]


def test_no_root_is_counted_twice():
    s = dd.spectrum(models.ScaledVolterra(kernel=kernels.Discrete(mean=2)), box=(-4, 1, 40))
    assert len(s.roots) == len(set(s.roots.round(6))) == 13
    assert s.roots[0] == pytest.approx(0.048098955627 + 0.611662947040j, abs=1e-11)
    assert (s.unstable, s.stable, s.return_time, s.evidence.ok) == (2, False, np.inf, True)


def test_double_root_at_zero_is_marginal():
    s = dd.spectrum(model("x - lag(x)", 1))
    assert s.roots[:2].tolist() == [0, 0]
    assert (s.stable, s.unstable, s.marginal) == (False, 0, True)


def test_double_and_triple_roots_are_repeated_and_accurate():
    assert dd.spectrum(model("-lag(x) / e", 1)).roots[:2] == pytest.approx([-1, -1], abs=1e-9)
    chain = {"x": "-2 * x", "y": "x - 2 * y", "z": "lag(y) - 2 * z"}
    assert dd.spectrum(model(chain, 1)).roots == pytest.approx([-2, -2, -2], abs=1e-9)
    twins = dd.spectrum(model({"x": "-lag(x)", "y": "-lag(y)"}, 1), count=4).roots
    assert twins == pytest.approx(np.repeat([lambertw(-1, 0), lambertw(-1, 1)], 2), abs=1e-9)


@given(st.floats(-3, 3), st.floats(0.01, 4), st.sampled_from([-1, 1]), st.floats(-2, 1.5), st.floats(-3, 4))
def test_scalar_roots_are_lambert_w_at_any_time_scale(a, size, sign, log_tau, log_unit):
    unit, tau = 10**log_unit, 10**log_tau
    assume(abs(sign * size * tau * np.exp(1 - a * tau) + 1) > 1e-9)  # lambertw fails at its branch point
    s = dd.spectrum(model("a * x + b * lag(x)", tau * unit, {"a": a / unit, "b": sign * size / unit}))
    exact = a + lambertw(sign * size * tau * np.exp(-a * tau), np.arange(-200, 200)) / tau
    assert s.roots * unit == pytest.approx(upper(exact)[:12], rel=1e-8, abs=1e-8)
    assert s.unstable == np.count_nonzero(exact.real > 1e-9)


@given(st.floats(0.1, 5), st.floats(0, 3), st.floats(0.05, 20), st.integers(1, 7))
def test_erlang_roots_are_those_of_a_polynomial(alpha, beta, mean, stages):
    s = dd.spectrum(models.ScaledVolterra(alpha=alpha, beta=beta, kernel=kernels.Erlang(mean=mean, stages=stages)))
    w = Polynomial([-stages / mean, stages / mean])  # λ in terms of 1 + λ/rate
    exact = w(((w * w + beta * w) * Polynomial([0, 1]) ** stages + alpha).roots())
    assert s.roots == pytest.approx(upper(exact), rel=1e-7)


@pytest.mark.parametrize(("n", "seed"), [(3, 0), (4, 1), (6, 2), (10, 3)])
def test_dense_systems_against_a_chebyshev_discretisation(n, seed):
    now, delayed = np.random.default_rng(seed).normal(size=(2, n, n)) / np.sqrt(n)
    x = np.cos(np.pi * np.arange(41) / 40)
    c = np.r_[2, np.ones(39), 2] * (-1) ** np.arange(41)
    d = np.outer(c, 1 / c) / (x[:, None] - x + np.eye(41))
    generator = np.kron(d - np.diag(d.sum(axis=1)), np.eye(n))
    generator[:n] = np.hstack([now, np.zeros((n, 39 * n)), delayed])
    exact = np.linalg.eigvals(generator)
    s = dd.spectrum(linear_system(now, delayed, 2), box=(-1, 10, 15))
    assert s.roots == pytest.approx(upper(exact[(exact.real > -1) & (abs(exact.imag) < 15)]), abs=1e-8)
    assert s.unstable == np.count_nonzero(exact.real > 0)


@pytest.mark.parametrize("rank", [1, 3, 6])
def test_large_system_with_a_pole_against_its_chain_of_odes(rank):
    random = np.random.default_rng(rank)
    now, left, right = random.normal(size=(6, 6)), random.normal(size=(6, rank)), random.normal(size=(rank, 6))
    exact = np.linalg.eigvals(np.block([[now, left], [right / 2, -np.eye(rank) / 2]]))
    s = dd.spectrum(linear_system(now, left @ right, kernels.Erlang(mean=2, stages=1)), count=20)
    assert s.roots == pytest.approx(upper(exact), abs=1e-7)


@given(any_kernel, st.floats(0.1, 5), st.floats(0.05, 3))
def test_roots_solve_the_equation_and_newton_finds_no_other(kernel, alpha, beta):
    s = dd.spectrum(models.ScaledVolterra(alpha=alpha, beta=beta, kernel=kernel))

    def f(z):
        return z * z + beta * z + alpha * kernel.transform(z)

    z = (np.linspace(-2, 1, 13) + 1j * np.linspace(0.01, 6, 25)[:, None]).ravel()
    with np.errstate(all="ignore"):
        for _ in range(50):
            z = z - f(z) * 2e-7 / (f(z + 1e-7) - f(z - 1e-7))
        z = z[np.abs(f(z)) < 1e-11]
    z = z.real + 1j * np.abs(z.imag)
    assert s.evidence.ok
    for root in z[z.real > s.roots[-1].real + 1e-6] if len(s.roots) == 12 else z[z.imag > 1e-6]:
        assert np.abs(s.roots - root).min() < 1e-6


def test_the_tail_of_a_fractional_gamma_sets_the_return_time():
    s = dd.spectrum(models.ScaledVolterra(kernel=kernels.Gamma(mean=1, variance=20)))
    assert s.tail_limited and not s.oscillatory and "tail" in s.verdict
    assert s.return_time == pytest.approx(20)
    assert len(s.roots) and (s.roots.imag > 0).all()


@given(any_kernel)
def test_logistic_capacity_is_neutral_and_never_unstable(kernel):
    s = dd.spectrum(models.LogisticCapacity(kernel=kernel))
    assert (s.roots[0], s.neutral, s.unstable, s.stable) == (0, 1, 0, True)
    assert 0 < s.return_time < np.inf


def test_thornley_and_france_limit():
    s = dd.spectrum(models.LogisticCapacity(kernel=kernels.Laplace(rate=0.5, peak=0)))
    assert s.roots == pytest.approx([0, -1.5])
    assert s.return_time == pytest.approx(1 / 1.5)


def test_an_isolated_zero_root_is_marginal_not_neutral():
    s = dd.spectrum(model("-lag(x)^3", 1, equilibrium=0))
    assert (s.neutral, s.marginal) == (0, True)


def test_stiff_and_tiny_lags():
    s = dd.spectrum(model("-1e5 * x + lag(x)", 1))
    assert np.abs(s.roots + 1e5 - np.exp(-s.roots)).max() < 1e-8
    assert s.roots.imag == pytest.approx(2 * np.pi * np.arange(12), abs=1e-3)
    s = dd.spectrum(model("-lag(x)", 1e-6), count=3)
    assert s.roots == pytest.approx(lambertw(-1e-6, [0, -1, 1]) * 1e6, rel=1e-10)


def test_a_box_does_not_change_the_verdict_and_includes_its_edges():
    m = model({"x": "-5 * x", "y": "-lag(y)"}, 100)
    s = dd.spectrum(m, box=(-5, -4, 0))
    assert s.roots.tolist() == [pytest.approx(-5)]
    assert s.unstable == np.count_nonzero(lambertw(-100, np.arange(-50, 50)).real > 0)


def test_verdict_in_words():
    assert dd.spectrum(models.Chemostat()).verdict == "stable, returns with oscillations, return time 77.4"


@pytest.mark.parametrize(
    ("m", "arguments", "message"),
    [
        (models.Chemostat(m1=0.05), {}, "Washout"),
        (models.Chemostat(S0=0.001), {}, "Washout.*S0 = 0.001"),
        (models.Volterra(K1=0.5), {}, "starves"),
        (models.Polyphagous(K2=1), {}, "wiped out"),
        (models.PredatorPrey(beta=0.01), {}, "starves"),
        (models.Chemostat(kernel=kernels.Uniform(mean=1, half_width=2)), {}, "half_width 2 exceeds"),
        (model("exp(-t) - x"), {}, "depend on the time"),
        (model("-sqrt(x)", equilibrium=0), {}, "no derivative"),
        (models.PredatorPrey(), {"box": (1, 0, 1)}, "re_min < re_max"),
        (models.PredatorPrey(), {"box": (-90, 0, 1e6)}, "5,000 roots"),
        (models.PredatorPrey(), {"count": 0}, "count"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(m, arguments, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.spectrum(m, **arguments)


def test_a_long_chain_against_the_recurrence_of_its_determinant():
    """Its fifty slowest roots crowd left of the kernel's pole, where the delayed links are far the stronger."""
    m = models.FoodWeb(species=100, C=1, kernel=kernels.Erlang(mean=5, stages=1))
    jacobian = (m.rates * dd.equilibrium(m))[:, None] * (m.couplings - np.diag(1 / m.capacities))
    z = -0.2 - np.geomspace(1e-9, 0.01, 200_000)
    before, determinant = np.zeros_like(z), np.ones_like(z)
    for i in range(100):
        loop = jacobian[i, i - 1] * jacobian[i - 1, i] / (1 + 5 * z)
        before, determinant = determinant, (z - jacobian[i, i]) * determinant - loop * before
        before, determinant = before / np.abs(determinant), np.sign(determinant)
    s = dd.spectrum(m, count=6)
    assert s.roots + 0.2 == pytest.approx(z[np.flatnonzero(np.diff(determinant))[:6]] + 0.2, rel=1e-4)
    assert s.evidence.ok


@pytest.mark.parametrize(("below", "above"), [(1, 1), (3, 0), (1, 4), (4, 2)])
def test_a_banded_system_has_its_closed_form_roots_in_any_order_of_the_states(below, above):
    random, n = np.random.default_rng(below + 10 * above), 14
    band = np.triu(np.tril(random.normal(size=(n, n)), above), -below)
    band[np.diag_indices(n)] = np.linspace(0.1, 0.6, n) if above else np.linspace(-2, 2, n)  # small: rows are swapped
    # x′ = −x/2 + B x(t − 1) has λ = W(μ √e) − ½ for each eigenvalue μ of B, and each branch of Lambert's W.
    exact = lambertw(np.linalg.eigvals(band)[:, None] * np.exp(0.5), np.arange(-9, 10)).ravel() - 0.5
    exact = exact[(exact.real > -1.5) & (exact.imag > -1e-12)]
    for order in (np.arange(n), random.permutation(n)):
        m = linear_system(-np.eye(n) / 2, band[np.ix_(order, order)], 1.0)
        roots = dd.spectrum(m, box=(-1.5, np.inf, np.inf)).roots
        assert len(roots) == len(exact) and np.abs(roots - exact[:, None]).min(axis=1).max() < 1e-9

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import delaydash as dd
from delaydash import kernels, models
from tests.support import mackey_glass, model


def test_all_are_listed_with_the_one_in_use_first():
    interior, *others = dd.equilibria(models.PredatorPrey())
    assert interior == pytest.approx([0.6036217303822937, 1.4153330445449357])
    assert sorted(state.tolist() for state in others) == [[0, 0], [pytest.approx(5), 0]]
    assert [state[0] for state in dd.equilibria(mackey_glass())] == pytest.approx([1, 0, -1])


def test_washout_leaves_the_empty_state():
    m = models.Chemostat(S0=0.001)
    assert dd.equilibria(m)[0] == pytest.approx([0.001, 0])
    m.follow([0.001, 0])
    assert dd.spectrum(m).stable


def test_the_positive_equilibrium_is_the_default_at_any_scale():
    m = model("r * x * (1 - lag(x) / K)", 1, {"r": 1, "K": 3e9}, history=1)
    assert dd.equilibrium(m) == pytest.approx([3e9])


@given(st.floats(-2, 2))
def test_a_branch_is_followed_to_its_fold_and_never_left(p):
    m = model("p + lag(x) - x^3", 0.1, {"p": 0}, equilibrium=1)
    m.p = p
    if p > -2 / 27**0.5:
        assert dd.equilibrium(m)[0] == pytest.approx(max(z.real for z in np.roots([-1, 0, 1, p]) if not z.imag))
    else:
        with pytest.raises(dd.NoEquilibrium, match=r"fold.*p = -0\.3849.*Others to choose from: \(-1\."):
            dd.equilibrium(m)


def test_the_choice_is_kept_and_can_be_undone():
    m = model("p + lag(x) - x^3", 0.1, {"p": 0}, equilibrium=1)
    m.follow([0.1])
    assert dd.equilibrium(m.copy({"p": 0.099})) == pytest.approx([-0.1])
    m.follow(None)
    assert dd.equilibrium(m) == pytest.approx([1])


@pytest.mark.parametrize("tau", [0, 3, np.log(8) / 0.1, 30])
def test_following_through_a_survival_factor_and_another_branch(tau):
    m = model("8 * exp(-0.1 * lag.mean) * lag(x * exp(-x)) - x", 1, equilibrium=2)
    m.lag.mean = tau
    assert dd.equilibrium(m)[0] == pytest.approx(np.log(8) - 0.1 * tau, abs=1e-6)


def test_an_equilibrium_that_escapes_is_lost_not_folded():
    m = model("1 - p * x", parameters={"p": 1}, equilibrium=1).copy({"p": -1})
    with pytest.raises(dd.NoEquilibrium, match="is lost at p = "):
        dd.equilibrium(m)


@pytest.mark.parametrize("text", ["1 + x^2", "exp(-x^2)", "1 / (1 + x^2)", "1"])
def test_none_is_invented(text):
    assert dd.equilibria(model(text)) == []
    with pytest.raises(dd.NoEquilibrium, match="No equilibrium was found"):
        dd.spectrum(model(text))


def test_a_conserved_total_gives_a_neutral_root():
    equations = {"S": "-3*S*I + lag(I)", "I": "3*S*I - I"}
    m = model(equations, kernels.Erlang(mean=1, stages=1), equilibrium={"S": 0.3, "I": 0.2})
    s = dd.spectrum(m)
    assert (s.equilibrium[0], s.neutral, s.stable) == (pytest.approx(1 / 3), 1, True)
    assert len(dd.equilibria(models.LogisticCapacity())) == 1


def test_volterra_is_the_scaled_model_in_other_units():
    m = models.Volterra(r1=3, r2=0.7, K1=4, f12=0.9, f21=1.7, kernel=kernels.Discrete(mean=0.8))
    scaled = models.ScaledVolterra(alpha=m.alpha, beta=m.beta, kernel=kernels.Discrete(mean=0.8 * m.time_scale))
    assert dd.spectrum(m).roots == pytest.approx(dd.spectrum(scaled).roots * m.time_scale)


@pytest.mark.parametrize(("mean", "deviation", "survivors"), [(0, 0, 3), (2.5, 0, 1), (2.5, 3, 3)])
def test_food_chain(mean, deviation, survivors):
    m = models.FoodChain(kernel1=kernels.Gamma(mean=mean, variance=deviation**2))
    run = dd.simulate(m, np.linspace(0, 200, 2001))
    assert dd.equilibrium(m) == pytest.approx([0.27989, 0.45007, 0.51806], abs=1e-5)
    assert np.count_nonzero(run.y[-1]) == np.isnan(run.extinction_time).sum() == survivors


def test_extinction_happens_at_the_threshold_and_for_good():
    m = models.FoodChain(kernel1=kernels.Discrete(mean=2.5))
    times = dd.simulate(m, [200]).extinction_time
    first, when = np.nanargmin(times), np.nanmin(times)
    free = dd.simulate(m.copy({"extinction": 0}), [when]).y[0, first]
    assert free == pytest.approx(1e-3 * dd.equilibrium(m)[first], rel=1e-5)
    assert not dd.simulate(m, np.linspace(when + 1e-3, 200, 50)).y[:, first].any()


@pytest.mark.parametrize(("species", "reach"), [(2, 1), (10, 5), (100, 1)])
def test_food_web_rests_where_the_linear_equations_say(species, reach):
    m = models.FoodWeb(species=species, C=reach, seed=3).copy({"f0": 0.199})
    expected = np.linalg.solve(np.diag(1 / m.capacities) - m.couplings, np.ones(species))
    assert dd.equilibrium(m) == pytest.approx(expected)
    m.kernel = kernels.Discrete(mean=0)
    jacobian = (m.rates * expected)[:, None] * (m.couplings - np.diag(1 / m.capacities))
    assert dd.spectrum(m, count=1).rightmost.real == pytest.approx(np.linalg.eigvals(jacobian).real.max())


def test_an_infeasible_web_is_refused():
    with pytest.raises(dd.NoEquilibrium, match=r"None of .* random webs"):
        dd.equilibrium(models.FoodWeb(species=60, C=30))


def test_a_choice_can_be_restored_on_another_copy():
    m = model("p + lag(x) - x^3", 0.1, {"p": 0}, equilibrium=1)
    twin = m.copy({"p": 0.099})
    assert m.followed is None
    m.follow([0])
    twin.follow(*m.followed)
    assert dd.equilibrium(twin) == pytest.approx([-0.1])


def test_the_branch_is_kept_far_beyond_a_crossing():
    equations = {
        "S": "0.002 * (1 - S) - beta * S * I + exp(-0.002 * lag.mean) * lag(I)",
        "I": "beta * S * I - 1.002 * I",
    }
    m = model(equations, 20, {"beta": 2}, equilibrium={"S": 0.5, "I": 0.02})
    for beta in np.geomspace(0.01, 50, 40):
        for mean in (1, 13, 40, 60):
            assert dd.equilibrium(m.copy({"beta": beta, "lag.mean": mean}))[0] == pytest.approx(1.002 / beta)

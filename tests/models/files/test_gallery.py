"""Each example model against a threshold that is worked out here from its characteristic equation."""

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import delaydash as dd
from delaydash import kernels
from delaydash.resources import ASSETS

FILES = sorted((ASSETS / "models").iterdir())


def example(name):
    return dd.load(ASSETS / "models" / f"{name}.toml")


def scalar_hopf_lag(loss, feedback):
    """The least lag at which x' = -loss·x - feedback·x(t - lag) has a root on the imaginary axis."""
    return np.arccos(-loss / feedback) / np.sqrt(feedback**2 - loss**2)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_an_example_is_described_and_runs(path):
    model = dd.load(path)
    assert model.description and model.title != "Untitled model"
    for name in model.parameter_paths():
        low, high = model.parameter(name).softbounds
        assert "." in name or (model.parameter(name).label != name and low <= model.get(name) <= high)
    assert np.isfinite(dd.simulate(model, t=[0, 20 * model.get(model.kernel_names[0]).mean]).y).all()
    assert path.stem == "vaccination_pulses" or dd.spectrum(model).evidence.ok


@pytest.mark.parametrize("path", [path for path in FILES if path.suffix == ".toml"], ids=lambda path: path.stem)
def test_an_example_in_both_notations_is_one_model_also_when_spread(path):
    twins = dd.load(path), dd.load(path.with_suffix(".dde"))
    for spread in (False, True):
        for model in twins if spread else ():
            for name in model.kernel_names:
                model.set(name, kernels.Erlang(mean=model.get(name).mean, stages=5))
        assert dd.spectrum(twins[0]).rightmost == pytest.approx(dd.spectrum(twins[1]).rightmost, rel=1e-9)


def test_hutchinson():
    (hopf,) = dd.crossings(example("hutchinson"), "lag.mean", 0, 5)
    assert (hopf.value, hopf.omega) == pytest.approx((np.pi / 2, 1), rel=1e-8)
    assert hopf.criticality == "supercritical"


def test_mackey_glass():
    model = example("mackey_glass")
    (hopf,) = dd.crossings(model, "lag.mean", 0, 17)
    assert hopf.value == pytest.approx(scalar_hopf_lag(0.1, 0.4), rel=1e-8)
    assert model.get("lag.mean") == 17 and model.initial_state() == [1.2]


def test_nicholson_loses_and_regains_stability_and_then_dies_out():
    def level(lag):
        return np.log(15 / 0.3) - 0.04 * lag

    def excess(lag):
        return lag - scalar_hopf_lag(0.3, 0.3 * (level(lag) - 1))

    model = example("nicholson")
    assert dd.equilibrium(model) == pytest.approx([level(20)], rel=1e-10)
    found = [
        each for each in dd.crossings(model, "lag.mean", 0, 110) if 0 in (each.unstable_before, each.unstable_after)
    ]
    assert [each.kind for each in found] == ["hopf", "hopf", "real"]
    expected = [brentq(excess, 0.1, 20), brentq(excess, 20, 47.7), np.log(50) / 0.04]
    assert [each.value for each in found] == pytest.approx(expected, rel=1e-7)


def test_neurons():
    def coupling(omega):
        return (1j * omega + 0.5 + np.exp(-1.5j * omega)) ** 2 * np.exp(0.4j * omega)

    omega = brentq(lambda omega: coupling(omega).imag, 0.6, 0.9)
    hopf = dd.crossings(example("neurons"), "a21", 0.1, 2)[0]
    assert (hopf.value, hopf.omega) == pytest.approx((coupling(omega).real, omega), rel=1e-8)
    assert hopf.value == pytest.approx(0.80712, abs=1e-5)


def test_waning_immunity():
    beta, gamma, mu = 2, 1, 0.002

    def characteristic(unknowns):
        lag, z = unknowns[0], 1j * unknowns[1]
        back = gamma * np.exp(-mu * lag)
        force = beta * mu * (1 - (gamma + mu) / beta) / (gamma + mu - back)
        value = z * (z + force + mu) + force * (gamma + mu - back * np.exp(-z * lag))
        return value.real, value.imag

    model = example("waning_immunity")
    hopf = dd.crossings(model.copy({"lag": kernels.Discrete(mean=20)}), "lag.mean", 1, 20)[0]
    assert (hopf.value, hopf.omega) == pytest.approx(fsolve(characteristic, (8, 0.5), xtol=1e-12), rel=1e-7)
    invasion = dd.crossings(model, "beta", 0.8, 1.1)[0]
    assert (invasion.kind, invasion.value) == ("real", pytest.approx(gamma + mu, rel=1e-7))


def test_controller():
    omega = brentq(lambda omega: (omega**2 + 1) * np.sin(omega / 2) / omega - 1.5, 0.1, 3)
    falls, rocks = dd.crossings(example("controller"), "P", 0.1, 4)
    assert (falls.kind, falls.value) == ("real", pytest.approx(1, rel=1e-7))
    assert (rocks.value, rocks.omega) == pytest.approx(((omega**2 + 1) * np.cos(omega / 2), omega), rel=1e-8)

"""Every equilibrium is found, and once, wherever the states have their zero."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("waning", [1e-5, 1e-2])
def test_an_endemic_state_far_from_the_start_is_found(waning):
    flows = "S' = -3e-8 S I + w R; I' = 3e-8 S I - 0.1 I; R' = 0.1 I - w R"
    m = dd.loads(f"{flows}; w = {waning}; S(0) = 1e7; I(0) = 10; R(0) = 0")
    infected = (1e7 + 10 - 1e7 / 3) / (1 + 0.1 / waning)
    expected = [[1e7 / 3, infected, 0.1 * infected / waning], [1e7 + 10, 0, 0]]
    assert np.array(dd.equilibria(m)) == pytest.approx(np.array(expected))
    assert dd.crossings(m, "w", waning / 10, 10 * waning).regions == ()


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("y'' + y' = k (1 - y(t-0.5)) + 5 (1 - y(t-0.5) - f); f' = 10 (1 - y(t-0.5) - f); f(0) = 0", [1, 0, 0]),
        ("0.01 x' = -x - 0.05 y + k (cos(x(t-1) + 0.7)^2 - cos(0.7)^2); y' = x; x(0) = 0.1", [0, 0]),
    ],
)
def test_a_state_that_is_zero_but_for_rounding_makes_one_equilibrium(text, state):
    (found,) = dd.equilibria(dd.loads(f"{text}; k = 0.5; y(0) = 0"))
    assert found == pytest.approx(state, rel=1e-10, abs=0)


def test_a_small_state_with_an_equation_of_its_own_is_kept():
    m = dd.loads("x' = 1 + y - x(t-1); y' = 1e-20 - y; x(0) = 0; y(0) = 0")
    assert dd.equilibrium(m) == pytest.approx([1, 1e-20], abs=0)


def test_a_slow_leak_is_no_continuum():
    m = dd.loads("A' = -A + 0.5 B(t-1); B' = A - 0.5 B - 1e-10 B; A(0) = 1; B(0) = 0")
    assert dd.spectrum(m).neutral == 0 and dd.fate(m).high.tolist() == [0, 0]


@pytest.mark.parametrize("zero", [0, 20, 288])
def test_a_pitchfork_does_not_depend_on_the_zero_of_the_scale(zero):
    m = dd.loads(f"T' = -(T - {zero}) + g tanh(T(t-0.5) - {zero}); g = 1.3; T(0) = {zero + 1}")
    assert [(each.kind, each.value) for each in dd.crossings(m, "g", 0.5, 2)] == [("real", pytest.approx(1))]
    diagram = dd.branches(m, "g", 0.5, 2)
    assert [(each.kind, each.value) for each in diagram.events] == [("branch", pytest.approx(1))]
    outer = brentq(lambda x: 1.01 * math.tanh(x) - x, 0.01, 1)
    for found in diagram.equilibria_at(1.01), dd.equilibria(m.copy({"g": 1.01})):
        assert np.sort(np.ravel(found)) - zero == pytest.approx([-outer, 0, outer], abs=1e-8)

"""The notation of papers: what it means, what it refuses, and that its hints lead somewhere."""

import pickle
import random
import re

import numpy as np
import pytest
from scipy.optimize import brentq

import delaydash as dd
from delaydash import kernels
from delaydash.errors import MistakeInText
from delaydash.model_choice import choose
from delaydash.models.files.rewriting import with_input, with_missing, with_settings

PAPER = """# Blood cell production
# In the marrow.
dx/dt = beta*x(t - tau)/(1 + x(t - tau)^n) - loss + k(y) + u(t)   # a remark
y'' = -y - V(y') + if(t < 1, 0, step(x - 1))
beta = 1/5, from 0 to 1, "production rate", in 1/day
gamma = .1; n = 10
tau = 17
loss = gamma x
V(h) = h^3
u(t) = table(0, 0; 10, 1)
x(0) = 1.2, "cells"
history x = 1.2 + t/100
y(0) = 1
k ~ gamma(mean = 2*tau, variance = 4)
tau ~ uniform(half_width = 1)
noise x = 0.1 x
equilibrium x = 1
at 15, 30: x += 3
every 4: x *= 1.5
when x > 2: x = 0
"""

TOML = """name = "Blood cell production"
description = "In the marrow."
[parameters]
beta = { value = "1/5", min = 0, max = 1, label = "production rate", unit = "1/day" }
gamma = 0.1   # a remark
n = 10
tau = 17
[expressions]
loss = "gamma x"
"V(h)" = "h^3"
[inputs]
u = { times = [0, 10], values = [0, 1] }
[kernels]
k = { type = "gamma", mean = "2*tau", variance = 4 }
tau = { type = "uniform", half_width = 1 }
[equations]
x = "beta*x(t - tau)/(1 + x(t - tau)^n) - loss + k(y) + u(t)"
"y''" = "-y - V(y') + if(t < 1, 0, step(x - 1))"
[history]
x = "1.2 + t/100"
y = "1"
[start]
x = 1.2
[states]
x = { label = "cells" }
[noise]
x = "0.1 x"
[equilibrium]
x = "1"
[events]
"at 15, 30" = "x += 3"
"every 4" = "x *= 1.5"
"when x > 2" = "x = 0"
"""


def settings(m):
    return {name: m.get(name) for name in m.parameter_paths()}, [m.get(name).kind for name in m.kernel_names]


def test_both_notations_give_one_definition():
    paper, toml = dd.loads(PAPER), dd.loads(TOML)
    assert paper._definition == toml._definition and settings(paper) == settings(toml)
    for m in (paper, toml, pickle.loads(pickle.dumps(paper))):
        assert (m.title, m.description, m.state_labels) == (
            "Blood cell production",
            "In the marrow.",
            ("cells", "y", "y'"),
        )
        assert (m.param.beta.label, m.param.beta.softbounds) == ("production rate (1/day)", (0, 1))
        assert m.parameter_paths() == ["beta", "gamma", "n", "tau", "k.variance", "lag.half_width"]


@pytest.mark.parametrize(
    "text",
    [
        "dx/dt = r*x*(1 - x(t - tau)/2)\nr = 1.5\ntau = 1\nx(0) = 0.5",
        "tau = 1 day; x(0) = .5; r = 3/2\r\nx'(t) = r x(t) [1 − x(t−tau)/2],\r\n",
        "ẋ = r·x(1 - delay(x, τ)/2)\nwhere r = 1.5, τ = 1.\nx(t) = 0.5 for t ≤ 0",
        "dX/dT = r X(1 - X(T - 1)/2)\nr = 1.5 in [0, 2]\nhistory X = 0.5",
        "% MATLAB\nd/dt x = 1.5x\n   - 0.75x x(t - 1)\nx(t<0) = 0.5",
        "2 dx(t)/dt - 3x = -1.5 x past\npast = x(s)\ns = t - a - b\na = 0.25\nb = 0.75\n[history]\nx = 0.5",
        "x' = 1.5 x (1 - 5×10^-1 x(t - 1)),  t > 0\nx(t) = 0.5, t ∈ [-1, 0]",
        "x′ = x f(x(t - lag))\nf(a) = 1.5(1 - a/2)\nlag ~ Discrete(mean = 1)\nx(t=0) = 0.5",
    ],
)
def test_ways_of_writing_one_model(text):
    exact = 0.5 * np.exp(1.125 + 1.5 - 0.75 * 0.5 * np.expm1(1.125) / 1.125)  # by steps
    assert dd.simulate(dd.loads(text), [2], rtol=1e-10).y[0, 0] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("r(1 - x)^2", 8),
        ("x^r(1 + x)", 36),
        ("1/r x", 1.5),
        ("x²r", 18),
        ("r(x)(x)", 18),
        ("e^{-r x}", np.exp(-6)),
        ("mod(x, r) + floor(x/r) + sign(-x)", 1),
        ("if(1 < x <= 3 and r > 5 or r < 3, 7, 8)", 7),
        ("(x > 1) r", 2),
    ],
)
def test_products_without_a_sign_and_switches(text, value):
    system = dd.loads(f"x' = {text}\nr = 2")._system()
    inputs = {system.state_nodes[0]: 3.0, system.graph.input("r"): 2.0}
    assert system.graph.evaluate(system.rates, inputs) == [pytest.approx(value)]


@pytest.mark.parametrize("left", ["x'' = -4x", "d^2x/dt^2 = -4x", "d²x/dt² = -4x", "2ẍ + 8x + 0 dx/dt = 0", "x″ = -4x"])
def test_second_derivatives_and_the_slope_of_the_history(left):
    m = dd.loads(f"{left}\nhistory x = sin(2t)")
    assert m.states == ("x", "x'") and len(m.latex()) == 1
    assert dd.simulate(m, [1], rtol=1e-10).y[0] == pytest.approx([np.sin(2), 2 * np.cos(2)])


FLIES = "N' = 15 exp(-d tau) N(t - tau) exp(-N(t - tau)) - 0.3 N\nd = 0.04\ntau = 20\nN(0) = 1"


def test_a_lag_that_is_a_parameter_stays_one_number():
    def excess(lag):
        feedback = 0.3 * (np.log(50) - 0.04 * lag - 1)
        return lag - np.arccos(-0.3 / feedback) / np.sqrt(feedback**2 - 0.09)

    m = dd.loads(FLIES)
    assert m.parameter_paths() == ["d", "tau"]
    for path in ("tau", "lag.mean"):
        assert dd.crossings(m, path, 0, 10)[0].value == pytest.approx(brentq(excess, 0.1, 20), rel=1e-8)
    m.lag = kernels.Gamma(mean=5, variance=2)
    assert m.tau == 5
    m.lag.mean, m.lag.variance = 6, 3
    assert (m.tau, m.get("tau.variance"), m.copy({"tau": 7}).lag.mean) == (6, 3, 7)
    assert dd.equilibrium(m) == pytest.approx([np.log(50) - 0.24])
    chosen = choose("nicholson", {"tau": "6", "lag": "gamma", "tau.variance": "3"})
    assert np.allclose(dd.spectrum(chosen).roots, dd.spectrum(m).roots)


@pytest.mark.parametrize(
    "kernel", [kernels.Gamma(mean=3, variance=2), kernels.Laplace(rate=2, peak=3), kernels.Empirical([1, 2, 6])]
)
def test_a_spread_lag_convolves_a_terms_factors_as_one(kernel):
    rest = "\ny' = x - y\ntau = 2\nx(0) = 1\ny(0) = 2"
    m = dd.loads("x' = -x + y exp(-tau/9) past/(1 + x(t - tau)^2) y(t - tau)/4\npast = x(t - tau)" + rest)
    twin = dd.loads("x' = -x + y exp(-k.mean/9) k(x y/(1 + x^2))/4\nk ~ discrete(mean = 1)" + rest)
    m, twin = m.copy({"lag": kernel, "tau": 3.5}), twin.copy({"k": kernel.copy(), "k.mean": 3.5})
    assert dd.simulate(m, [9], rtol=1e-9).y == pytest.approx(dd.simulate(twin, [9], rtol=1e-9).y, rel=1e-7)
    assert r"\left(\xi  * \left(\frac{x\,y}{1 + {x}^{2}}\right)\right)" in m.latex()[0] and len(m.latex()) == 2


CHAIN = "a0 = x\n" + "".join(f"a{k + 1} = sin(a{k}) a{k}\n" for k in range(990))
DOUBLING = "f0(a) = sin(a)\n" + "".join(f"f{k + 1}(a) = f{k}(f{k}(a))\n" for k in range(60))


@pytest.mark.parametrize(
    ("text", "message", "marked"),
    [
        ("x' = -x\ny' = bta y\nbeta = 1", "Line 2, column 6.*Did you mean 'beta'", "bta"),
        ("S' = -βSI\nI' = 0\nβ = 1", r"Did you mean 'β\*S\*I'", "βSI"),
        ("x' = -x'(t - 1)", "delayed derivative.*neutral", "x'"),
        ("x'(t) - x'(t - 1)/2 = -x", "neutral", "x'"),
        ("x' = delay(x', 1)", "neutral", "x'"),
        ("x' = dx(t - 1)/dt", "neutral", "dx"),
        ("x' = dx/dt(t - 1)", "neutral", "dx"),
        ("x'' = x''(t - 1)", "neutral", "x''"),
        ("d/dt [x - x(t - 1)] = 1", "neutral", "d/dt [x - x(t - 1)]"),
        ("x' = a\na = b\nb = a x", "are defined by each other", None),
        ("x' = x/2r\nr = 1", "above or below the line", "r"),
        ("x' = e^-x t", "part of the exponent", "t"),
        ("x' = (1 - x)    (2)", "numbers the equation", "("),
        ("x' = x(s + 0.1 sin(t))\ns = t - 1", "not a time", "x"),
        ("x' = x(0)", "not a time", "x"),
        ("x' = x(t - x(t - 1))", "inside another", "x"),
        ("x' = r\nr = 0,5", "Decimals take a point", "0,5"),
        ("x' = 1\nx = 2", r"write x\(0\)", "x"),
        ("x' = r\nr = 1\nr = 2", "given twice", "r"),
        ("x' = r\nr = 1\nat 1: r = 2", "only change a state", "r"),
        ("x' = 1\nevery 0: x = 0", "above 0", "0"),
        ("x' = 1\nat 3 x = 0", "colon", "at 3 x = 0"),
        ("x' = (1 + x\ny' = 1", "never closed", "("),
        ("x' = k(x)\nk ~ gama(mean = 1)", "Did you mean 'gamma'", "gama(mean = 1)"),
        ("x' = k(x)\nk ~ gamma(mean = 1 + x, variance = 1)", "Only a discrete", "k"),
        ("x' = u\nu(t) = table(0, 1; 2, 3, 4)", "a time and a value", "2, 3, 4"),
        ("x' = u\nu(t) = table(1, 1; 0, 3)", "must ascend", "u"),
        ("x' = u\nu(t) = table(u.csv)", "never a file's name", "u.csv"),
        ("x' = x(t - tau)\ntau = -1", "'tau' is -1", None),
        ("x' = " + "+".join(f"x(t - {k})" for k in range(1, 30)), "limit is 20", "x"),
        ("x' = f60(x)\n" + DOUBLING, "limit is 100,000", None),
        (CHAIN + "x' = 0\n" + "".join(f"y{k}' = a990 + {k}\n" for k in range(99)), "limit is 100,000", None),
        ("x' = 1\n" + "".join(f"a{k}=1 day\n" for k in range(9000)), "limit is 2,000", None),
        ("x" + "'" * 200 + " = 1", "limit is 100", None),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(text, message, marked):
    with pytest.raises(dd.DelayDashError, match=message) as refusal:
        dd.loads(text)
    assert marked is None or text[slice(*refusal.value.span)] == marked


@pytest.mark.parametrize("form", ["x' = {}\n", '[equations]\nx = "{}"\n'], ids=["paper", "toml"])
@pytest.mark.parametrize("right", ["a - b x(t - tau)", "-lag(x)", "u(t) - x", "r(1 - x)", "g(x) + u(t - 1) + c"])
def test_what_is_missing_can_be_added_by_the_hint_or_by_the_offer(form, right):
    hinted = offered = form.format(right)
    for _ in range(3):
        try:
            dd.loads(offered)
        except MistakeInText as mistake:
            assert "'log'" not in str(mistake)
            offered = with_missing(offered, mistake.missing_kind, mistake.missing)
            lines, _, section = re.search(r", add (.*)\.$", str(mistake))[1].partition(" under ")
            hinted += "\n".join([section, *re.split(r" and |(?<== 1), (?=\w+ = 1(?:,| and))", lines), ""])
    assert settings(dd.loads(hinted)) == settings(dd.loads(offered))


@pytest.mark.parametrize("text", [PAPER, TOML], ids=["paper", "toml"])
@pytest.mark.parametrize(
    "kernel", [kernels.Discrete(mean=9), kernels.Laplace(rate=2, peak=9), kernels.Empirical([8, 9])]
)
def test_a_text_with_the_present_settings(text, kernel):
    m = dd.loads(text.replace("- loss", "- loss + x(t - 3)")).copy({"beta": 0.3, "lag_tau": kernel, "k.variance": 2})
    m.set("lag1", kernels.Gamma(mean=4, variance=1))
    new = with_settings(m)
    assert "# a remark" in new and "x(t - 4)" in new
    assert settings(dd.loads(new))[0] == pytest.approx(settings(m)[0]) and settings(dd.loads(new))[1] == settings(m)[1]
    assert with_settings(dd.loads(text)) == text


@pytest.mark.parametrize("text", ["x' = u(t)\nx(0) = 0", '[equations]\nx = "u"\n[history]\nx = 0'])
def test_ten_thousand_rows_of_full_precision_fit(text):
    times = np.linspace(0, 7, 10_000)
    m = dd.loads(with_input(with_input(text, "u", [0], [1]), "u", times.tolist(), np.cos(times).tolist()))
    assert dd.simulate(m, [7], rtol=1e-8).y[0, 0] == pytest.approx(np.sin(7), rel=1e-6)


@pytest.mark.parametrize("text", [PAPER, TOML], ids=["paper", "toml"])
def test_any_damage_gives_a_model_or_a_refusal(text):
    chance, pieces = random.Random(0), re.findall(r"\w+|\W", text)
    others = [*pieces, *"{}|&<≥″²ẋ\t\\%:~'", "table(", "d/dt", "delay(", "1e999", "k.mean", "nan", "true", "[]", "{}"]
    loaded = 0
    for _ in range(400):
        damaged = list(pieces)
        for _ in range(chance.choice([1, 1, 2, 5])):
            k = chance.randrange(len(damaged))
            damaged[k : k + chance.choice([0, 1, 1, 4])] = chance.choices(others, k=chance.choice([0, 1, 1, 3]))
        try:
            m = dd.loads("".join(damaged))
        except dd.DelayDashError:
            continue
        loaded += all(line.count("{") == line.count("}") for line in m.latex())
    assert loaded > 10

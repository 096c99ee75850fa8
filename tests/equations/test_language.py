import math

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash.numerics.batch import evaluate
from tests.support import model

X, Y = sympy.symbols("x y", real=True)
UNARY = ["exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
BINARY = {
    "({} + {})": sympy.Add,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": sympy.Mul,
    "({} / {})": lambda a, b: a / b,
    "(abs({}) ^ {})": lambda a, b: abs(a) ** b,
    "min({}, {})": sympy.Min,
    "max({}, {})": sympy.Max,
}

# Pairs of our text and a function that builds the same expression in SymPy.
leaves = st.sampled_from(
    [("x", lambda: X), ("y", lambda: Y), ("2", lambda: sympy.Integer(2)), ("0.3", lambda: sympy.Float(0.3))]
)
expressions = st.recursive(
    leaves,
    lambda inner: (
        st.builds(lambda f, a: (f"{f}({a[0]})", lambda: getattr(sympy, f)(a[1]())), st.sampled_from(UNARY), inner)
        | st.builds(
            lambda f, a, b: (f.format(a[0], b[0]), lambda: BINARY[f](a[1](), b[1]())),
            st.sampled_from(list(BINARY)),
            inner,
            inner,
        )
    ),
    max_leaves=6,
)


def run(text, x=0.37, y=0.81):
    """The compiled value and both derivatives."""
    system = model({"x": text, "y": "0"})._system()
    graph = type(system.graph)(system.graph.nodes)
    slopes = graph.gradient(system.rates[0], system.state_nodes)
    program = system.with_extras(graph, [system.rates[0], *(slopes.get(n, graph.zero) for n in system.state_nodes)])
    return evaluate(program, np.empty(0), np.array([[0.0, x, y]]), program.extras)[0]


@settings(max_examples=200)
@given(expressions)
def test_values_and_derivatives_against_sympy(expression):
    text, build = expression
    try:
        found = run(text)
    except dd.DelayDashError:
        assume(False)
    assume(np.isfinite(found).all() and np.abs(found).max() < 1e6)
    try:
        exact = build()
        expected = [complex(e.subs({X: 0.37, Y: 0.81})) for e in (exact, exact.diff(X), exact.diff(Y))]
    except (TypeError, ValueError):
        assume(False)
    assume(np.isfinite(expected).all())
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-x", 0.125),
        ("x/2/3", 0.5),
        ("x - 2 - 1", 0),
        ("x × 2 − 1e−1", 5.9),
        ("x² + x⁻¹", 9 + 1 / 3),
        ("max(1, x, 2) + log10(100) + cos(pi)", 4),
        ("(-x)^3", -27),
    ],
)
def test_precedence_and_pasted_signs(text, value):
    assert run(text, x=3.0)[0] == pytest.approx(value)


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*"x()+-*/^,.1e_' []t²", "lag", "exp", "max", "lag.mean", "9e99"]), max_size=14).map(
        "".join
    )
    | st.text(max_size=20)
)
def test_any_text_gives_a_model_or_a_positioned_message(text):
    assume(text.isprintable() and max(map(ord, text), default=0) < 0x10000)
    try:
        m = model(text, 1)
    except dd.DelayDashError as error:
        assert "the equation for x, position" in str(error)
    else:
        assert m.latex()[0].count("{") == m.latex()[0].count("}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-x + bta", "position 6.*Did you mean 'beta'"),
        ("ex(x)", "Did you mean 'exp'"),
        ("x 2", "position 3.*operator is missing"),
        ("x(t + 1)", "look into the future"),
        ("beta * (x", "position 8.*never closed"),
        ("x +", "at the end"),
        ("lag(lag(x))", "inside another"),
        ("lag * x", "is a kernel"),
        ("exp(x, 1)", "one argument"),
        ("9^9^9^9", "too large"),
        ("1e400", "too large"),
        ("x + 1/0", "undefined"),
        ("(" * 500 + "x" + ")" * 500, "nesting is too deep"),
        ("-" * 5000 + "x", "nesting is too deep"),
        ("__import__('os')", "is not allowed"),
        ("x.__class__", "not a state or a parameter"),
        ("lag.rate", "a discrete kernel does not have"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(text, message):
    with pytest.raises(dd.DelayDashError, match=message):
        model(text, 1, {"beta": 1})


def test_a_long_sum_is_not_deep():
    m = model("-" + " - ".join(f"x / {k}" for k in range(1, 3001)), history=1)
    assert dd.spectrum(m).roots == pytest.approx([-math.fsum(1 / k for k in range(1, 3001))])

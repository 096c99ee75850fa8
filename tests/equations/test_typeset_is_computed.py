"""On generated texts, three values agree: what was meant, what is typeset, and what is computed."""

import math
import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash.doubts import collecting

NOW = 7.3
LINES = "\na = 0.7; c = 2 a; g = c + 1; b = 2 + cos(t); y = a x"


class Signal(float):
    """Its value now, and at any time that it is called with."""

    def __new__(cls, function):
        self = super().__new__(cls, function(NOW))
        self.function = function
        return self

    def __call__(self, time):
        return self.function(time)


def past(time):
    return 1.5 + math.sin(1.3 * time)


VALUES = {"t": NOW, "a": 0.7, "c": 1.4, "g": 2.4, "x": Signal(past), "y": Signal(lambda time: 0.7 * past(time))}
VALUES |= {"b": Signal(lambda time: 2 + math.cos(time)), "frac": lambda above: lambda below: above / below}
VALUES |= {"sin": math.sin, "cos": math.cos, "tanh": math.tanh}


def typeset_value(line):
    """A reader of the LaTeX that shares nothing with the grammar."""
    text = line.partition(" = ")[2]
    text = re.sub(r"([\d.]+) \\cdot 10\^\{(-?\d+)\}(?![\d.])", r"\1e\2", text)
    for old, new in [(r"\left", ""), (r"\right", ""), (r"\,", "*"), (r"\cdot", "*"), (r"\frac", "frac"), ("^", "**")]:
        text = text.replace(old, new)
    return eval(re.sub(r"\\operatorname\{(\w+)\}", r"\1", text).replace("{", "(").replace("}", ")"), dict(VALUES))


def computed_value(m):
    system = m._system()
    graph, values = system.graph, {system.graph.input("a"): 0.7}

    def at(time):
        return values | {system.time: time, system.state_nodes[0]: past(time)}

    for kernel, signal, node in zip(system.lag_kernel, system.signals, system.lag_nodes, strict=True):
        (values[node],) = graph.evaluate([signal], at(NOW - m.get(m.kernel_names[kernel]).mean))
    return float(graph.evaluate(system.rates, at(NOW))[0])


def both(text, python=None):
    return st.just((text, python or text))


def form(text, python, *parts):
    return st.builds(lambda *each: (text.format(*(p[0] for p in each)), python.format(*(p[1] for p in each))), *parts)


# Pairs of a text as it might be typed, and of its meaning in Python.
numbers = st.one_of(*map(both, "acg"))
leaves = st.one_of(numbers, *map(both, ["t", "x", "y", "b", "2", "0.5", "x(t - 1)", "y(t - a)", "b(t - 2)"]))


def grown(inner):
    return st.one_of(
        form("({} + {})", "({} + {})", inner, inner),
        form("({} - {})", "({} - {})", inner, inner),
        form("(-{})", "(-{})", inner),
        form("({}*{})", "({}*{})", inner, inner),
        form("({}/(3 + cos({})))", "({}/(3 + cos({})))", inner, inner),
        form("({})^2", "({})**2", inner),
        form("pow({}, 3)", "({})**3", inner),
        form("(2e-3^2*{})", "(2e-3**2*{})", inner),
        form("sin({})", "sin({})", inner),
        # Products without a sign, after parameters and derived constants.
        form("({}(1 + {}))", "({}*(1 + {}))", numbers, inner),
        form("({} (t - {}))", "({}*(t - {}))", numbers, inner),
        form("({}(t + {}))", "({}*(t + {}))", numbers, inner),
        form("({}(2 {}))", "({}*(2*{}))", numbers, numbers),
        form("tanh({}(t - {}))", "tanh({}*(t - {}))", numbers, inner),
        form("({} (t > 5))", "({}*1)", numbers | both("x") | both("b")),
        form("({} (1 + {} sin(t)))", "({}*(1 + {}*sin(t)))", both("x") | both("y"), numbers),
        form("({}(1 - t/{}))", "({}*(1 - t/{}))", both("x") | both("y"), numbers),
    )


@settings(max_examples=400)
@given(st.recursive(leaves, grown, max_leaves=8))
def test_no_part_of_an_expression_is_dropped(expression):
    text, python = expression
    with collecting() as doubts:
        m = dd.loads(f"x' = {text}{LINES}")
    meant = eval(python, dict(VALUES))
    assert not doubts
    assert computed_value(m) == pytest.approx(meant, rel=1e-9, abs=1e-12)
    assert typeset_value(m.latex()[0]) == pytest.approx(meant, rel=1e-9, abs=1e-12)


PIECES = [
    *"acgbxyt2",
    " ",
    " ",
    "(",
    ")",
    "(t - 1)",
    "(t)",
    "(1 + x)",
    "(2)",
    "(1 + sin(t))",
    " + ",
    "-",
    "*",
    "/",
    "^2",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), min_size=2, max_size=6).map("".join))
def test_whatever_loads_is_typeset_as_it_is_computed(text):
    with collecting():
        try:
            m = dd.loads(f"x' = {text}{LINES}")
        except dd.DelayDashError:
            return
    assume(not m._system().varying_lags and abs(computed := computed_value(m)) < 1e12)
    assert typeset_value(m.latex()[0]) == pytest.approx(computed, rel=1e-9, abs=1e-12)


def test_a_function_that_reads_the_time_shows_its_lag():
    line = dd.loads("x' = delay(f(x), 2); f(z) = z sin(t)").latex()[0]
    assert line == r"{x}' = \left[f(x)\right]_{t - 2}"


def test_a_mean_from_a_formula_keeps_its_brackets_and_a_sign_needs_none():
    assert r"{\left(2\,a\right)}^{2}" in dd.loads("x' = -k(x) k.mean^2; k ~ discrete(mean = 2 a); a = 1").latex()[0]
    assert dd.loads("x' = -(a + x) x; a = 1").latex() == [r"{x}' = -\left(a + x\right)\,x"]

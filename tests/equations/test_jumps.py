"""The operations that jump, in NumPy and compiled, against NumPy's own."""

import numpy as np
import pytest

from delaydash.equations.graph import Graph
from delaydash.equations.system import Definition, build
from delaydash.numerics import tape
from delaydash.numerics.batch import evaluate

X = np.array([-7.5, -2.0, -0.25, 0.0, 0.5, 1.0, 2.0, 2.5, 3.0, 3.5, 9.0])
ROWS = [-2.0, 0.0, 1.0, 2.0, 4.0], [1.0, 3.0, 4.0, -1.0, 0.0]
ROOT = np.sqrt(np.where(X > 0, X, 1))

CASES = {
    "step": (lambda g, x: g.step(x), X >= 0, 0 * X),
    "sign": (lambda g, x: g.sign(x), np.sign(X), 0 * X),
    "floor": (lambda g, x: g.floor(x), np.floor(X), 0 * X),
    "mod": (lambda g, x: g.mod(x, g.constant(2)), X % 2, 1 + 0 * X),
    "less": (lambda g, x: g.less(x, g.one), X < 1, 0 * X),
    "at most": (lambda g, x: g.less(x, g.one, False), X <= 1, 0 * X),
    "choose": (
        lambda g, x: g.choose(g.less(g.zero, x), g.apply(tape.SQRT, x), g.negate(x)),
        np.where(X > 0, ROOT, -X),
        np.where(X > 0, 0.5 / ROOT, -1),
    ),
    "table": (
        lambda g, x: g.table(x, *ROWS),
        np.interp(X, *ROWS),
        (np.interp(X + 0.125, *ROWS) - np.interp(X, *ROWS)) * 8,
    ),
    "table with a jump": (lambda g, x: g.table(x, [0, 1, 1, 2], [5, 5, 7, 7]), np.where(X < 1, 5, 7), 0 * X),
    "table of one row": (lambda g, x: g.table(x, [1], [5]), 5 + 0 * X, 0 * X),
}


@pytest.mark.parametrize("name", CASES)
def test_values_and_slopes(name):
    make, values, slopes = CASES[name]
    system = build(Definition((), (), (("x", "-x"),)))
    first, (x,) = Graph(system.graph.nodes), system.state_nodes
    node = make(first, x)
    graph = Graph(first.nodes)
    nodes = [node, graph.gradient(node, [x]).get(x, graph.zero), *graph.tangent([node], {x: graph.one})]
    program = system.with_extras(graph, nodes)
    compiled = evaluate(program, np.empty(0), np.column_stack([0 * X, X]), program.extras).T
    for found in (compiled, np.broadcast_arrays(*graph.evaluate(nodes, {x: X}))):
        np.testing.assert_allclose(found, [values, slopes, slopes], atol=1e-14)

"""The equations' derivatives at any point, not only at rest."""

from __future__ import annotations

import functools

import numpy as np

from ...equations.graph import Graph
from ...equations.system import System
from ...numerics.batch import evaluate
from ...numerics.tape import Program


@functools.lru_cache(maxsize=32)
def _slopes(system: System) -> tuple[Program, np.ndarray, bool]:
    """A program whose extras are the Jacobian's entries, their rows and columns, and whether any depends on a state."""
    graph, variables = Graph(system.graph.nodes), system.state_nodes + system.lag_nodes
    entries = [
        (row, variables.index(node), slope)
        for row, output in enumerate(system.rates + system.signals)
        for node, slope in graph.gradient(output, variables).items()
    ]
    table = np.array(entries, np.int64).reshape(-1, 3)
    slopes = table[:, 2].tolist()
    return system.with_extras(graph, slopes), table[:, :2].T, not set(variables).isdisjoint(graph.needed(slopes))


def is_nonlinear(system: System) -> bool:
    return _slopes(system)[2]


def jacobians(system: System, vector: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates' derivatives by the present states and by the lagged ones, each [point, rate, state].

    `points` has rows of (t, states, convolutions). An undefined slope counts as 0.
    """
    (program, (rows, columns), _), n = _slopes(system), len(system.states)
    slopes = evaluate(program, vector, np.array(points, order="C"), program.extras)
    whole = np.zeros((len(points), program.outputs.size, program.outputs.size))
    whole[:, rows, columns] = np.where(np.abs(slopes) < 1e100, slopes, 0.0)
    return whole[:, :n, :n], whole[:, :n, n:] @ whole[:, n:, :n]

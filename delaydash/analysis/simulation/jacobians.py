"""The equations' derivatives at any point, not only at an equilibrium."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ...equations.graph import JUMPS, Graph
from ...equations.system import System
from ...numerics.batch import evaluate
from ...numerics.tape import Program


def jacobian_entries(system: System, graph: Graph, outputs: list[int]) -> tuple[np.ndarray, list[int]]:
    """[row or column, entry] and the nodes of the outputs' derivatives by the states and then by the convolutions.

    The nodes are added to `graph`. Entries that are always 0 are left out.
    """
    variables = system.state_nodes + system.lag_nodes
    entries = [
        (row, variables.index(node), slope)
        for row, output in enumerate(outputs)
        for node, slope in graph.gradient(output, variables).items()
    ]
    table = np.array(entries, np.int64).reshape(-1, 3)
    return table[:, :2].T, table[:, 2].tolist()


class _Derivatives(NamedTuple):
    program: Program  # its extras are the Jacobian's entries
    places: np.ndarray  # [row or column, entry]
    are_constant: bool  # whether no entry, switch or lag depends on the states


@functools.lru_cache(maxsize=32)
def _derivatives(system: System) -> _Derivatives:
    graph, outputs = Graph(system.graph.nodes), system.rates + system.signals
    switches = [node for node in graph.needed(outputs) if graph.nodes[node][0] in JUMPS]
    places, slopes = jacobian_entries(system, graph, outputs)
    needed = set(graph.needed([*slopes, *switches, *system.varying_lags.values()]))
    return _Derivatives(
        system.with_extras(graph, slopes), places, needed.isdisjoint(system.state_nodes + system.lag_nodes)
    )


def is_linear(system: System) -> bool:
    """Whether the model has no events, and none of its coefficients, switches or lags depends on the states."""
    return not system.events and _derivatives(system).are_constant


def jacobians(system: System, vector: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates' derivatives by the present states and by the lagged ones, each [point, rate, state].

    `points` has rows of (t, states, convolutions). An undefined slope counts as 0.
    """
    (program, (rows, columns), _), n = _derivatives(system), len(system.states)
    slopes = evaluate(program, vector, np.array(points, order="C"), program.extras)
    whole = np.zeros((len(points), program.outputs.size, program.outputs.size))
    whole[:, rows, columns] = np.where(np.abs(slopes) < 1e100, slopes, 0.0)
    return whole[:, :n, :n], whole[:, :n, n:] @ whole[:, n:, :n]

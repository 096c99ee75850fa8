"""What the analysis of cycles needs a model's equations to compute."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ...equations.graph import JUMPS, Graph
from ...equations.steady_state import terms
from ...equations.system import System
from ...numerics import tape
from ...numerics.tape import Program
from ..simulation.jacobians import jacobian_entries


class Programs(NamedTuple):
    """The equations as programs for collocation. The outputs are the rates, the signals, and the lags that vary."""

    plain: Program  # extras: the lags that vary
    slopes: Program  # extras: the size of each rate's terms, then the Jacobian's entries
    entries: np.ndarray  # [output or variable, entry]
    switches: Program  # extras: numbers that change only where the equations jump or have a kink
    stateful: np.ndarray  # [switch]: whether the states set it off
    kinks: np.ndarray  # [switch]: whether it is the side of such a kink, and so 0 right on it
    varying: tuple[int, ...]  # the kernels whose lags vary


@functools.lru_cache(maxsize=32)
def programs_of(system: System) -> Programs:
    graph, variables = Graph(system.graph.nodes), system.state_nodes + system.lag_nodes
    lags = list(system.varying_lags.values())
    outputs = system.rates + system.signals + lags

    def depends(nodes: list[int], *inputs: int) -> bool:
        return not set(inputs).isdisjoint(graph.needed(nodes))

    switches = []
    for node in graph.needed(outputs):
        operation, a, b = graph.nodes[node]
        if operation in JUMPS:
            switches.append(node)
        elif operation in (tape.ABS, tape.MIN, tape.MAX):
            switches.append(graph.sign(a if operation == tape.ABS else graph.apply(tape.SUB, a, b)))
    switches = [node for node in switches if depends([node], system.time, *variables)]
    entries, slopes = jacobian_entries(system, graph, outputs)
    stateful = np.array([depends([node], *variables) for node in switches], bool)
    return Programs(
        plain=system.with_extras(graph, lags),
        slopes=system.with_extras(graph, terms(graph, system.rates, variables) + slopes),
        entries=entries,
        switches=system.with_extras(graph, switches),
        stateful=stateful,
        kinks=stateful & np.array([graph.nodes[node][0] == tape.SIGN for node in switches], bool),
        varying=tuple(system.varying_lags),
    )

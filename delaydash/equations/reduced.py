"""Simpler systems with the same behaviour in the long run: without states that nothing reads, or without inputs."""

from __future__ import annotations

import functools

import numpy as np

from .graph import Graph
from .steady_state import at_equilibrium, substituted
from .system import System
from .timing import WAVES, final_values, one_off_inputs


def read_states(system: System, nodes: list[int]) -> set[int]:
    """The states that these nodes read, at present or through a lag."""
    read = set(system.graph.needed(nodes))
    read.update(system.graph.needed([g for g, u in zip(system.signals, system.lag_nodes, strict=True) if u in read]))
    return {i for i, node in enumerate(system.state_nodes) if node in read}


@functools.lru_cache(maxsize=64)
def unread_states(system: System) -> tuple[int, ...]:
    """The states that affect only others of their kind, and not themselves: a phase, a position, a running count.

    A state that an event tests or changes is not among them.
    """
    kept, others = set(range(len(system.states))), [*system.conditions, *system.varying_lags.values()]
    for event in system.events:
        others += [*event.nodes, *(node for i, value in event.assignments for node in (system.state_nodes[i], value))]
    while unread := kept - read_states(system, [*others, *(system.rates[i] for i in kept)]):
        kept -= unread
    return tuple(i for i in range(len(system.states)) if i not in kept)


@functools.lru_cache(maxsize=32)
def without_states(system: System, dropped: tuple[int, ...], drift: bool) -> System:
    """The system without these states, which none of the others may read.

    `drift` says whether all the dropped states are known to drift, and not merely free to.
    """
    kept = [i for i in range(len(system.states)) if i not in dropped]
    needed = set(system.graph.needed([*system.conditions, *(system.rates[i] for i in kept)]))
    used = [k for k, node in enumerate(system.lag_nodes) if node in needed]
    lists = "state_nodes", "rates", "history", "start", "guess"
    return system.derived(
        (without_states, (system, dropped, drift)),
        Graph(system.graph.nodes),
        **{name: [getattr(system, name)[i] for i in kept] for name in lists},
        states=tuple(system.states[i] for i in kept),
        left_out_drift=drift,
        places=tuple(system.places[i] for i in kept),
        signals=[system.signals[k] for k in used],
        lag_nodes=[system.lag_nodes[k] for k in used],
        lag_kernel=system.lag_kernel[used],
        events=tuple(
            event._replace(assignments=tuple((kept.index(i), value) for i, value in event.assignments))
            for event in system.events
        ),
    )


@functools.lru_cache(maxsize=32)
def after_inputs(system: System, keep_waves: bool = False) -> System:
    """The system that is left when all inputs have become constant and all timed events have happened.

    It is autonomous, unless `keep_waves` says that only the `one_off_inputs` come to an end.
    """
    ending = one_off_inputs(system) if keep_waves else system.outputs
    graph, values = final_values(system, ending)
    outputs = substituted(graph, system.outputs, dict(zip(ending, values, strict=True)))
    late = dict(zip(system.outputs, outputs, strict=True))
    return system.derived(
        (after_inputs, (system, keep_waves)),
        graph,
        rates=[late[node] for node in system.rates],
        signals=[late[node] for node in system.signals],
        varying_lags={kernel: late[node] for kernel, node in system.varying_lags.items()},
        events=(),
        with_inputs=system,
    )


@functools.lru_cache(maxsize=32)
def angles(system: System) -> tuple[bool, ...]:
    """For each state, whether the equations read it through sines, cosines and tangents alone."""
    graph = system.graph

    def shown(outputs: list[int]) -> set[int]:
        """The nodes that reach the outputs without passing through one of those functions."""
        seen = set(outputs)
        for node in reversed(graph.needed(outputs)):
            operation, *operands = graph.nodes[node]
            if node in seen and operation >= 0 and operation not in WAVES:
                seen.update(operands)
        return seen

    plain = shown([*system.rates, *system.varying_lags.values()])
    plain |= shown([g for g, u in zip(system.signals, system.lag_nodes, strict=True) if u in plain])
    read = set(graph.needed(system.outputs))
    return tuple(node in read and node not in plain for node in system.state_nodes)


def angle_units(system: System, vector: np.ndarray, state: np.ndarray) -> np.ndarray:
    """For each of the `angles`, the change that turns the fastest of its waves by one radian; else infinity."""
    graph, speeds = Graph(system.graph.nodes), np.zeros(len(state))
    waves = [graph.nodes[node][1] for node in graph.needed(system.outputs) if graph.nodes[node][0] in WAVES]
    values = system.inputs_at(0.0, vector, state)
    for i in np.flatnonzero(angles(system)).tolist():
        slopes = graph.tangent(at_equilibrium(system, graph, waves), {system.state_nodes[i]: graph.one})
        speeds[i] = np.nan_to_num(np.abs(graph.evaluate(slopes, values)), posinf=0.0).max(initial=0.0)
    return np.divide(1.0, speeds, np.full(len(state), np.inf), where=speeds > 0)

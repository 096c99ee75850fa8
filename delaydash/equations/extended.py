"""Systems with what only a time course needs: named expressions' lags, events that stop a run, and a later start."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..numerics.tape import ADD
from .graph import Graph
from .steady_state import substituted
from .system import System


@functools.lru_cache(maxsize=32)
def with_named_lags(system: System) -> System:
    """The system with the convolutions that only its named expressions read. The same one if there are none."""
    needed = {*system.graph.needed(system.named.values()), *system.lag_nodes}
    lags = [lag for lag in system.all_lags if lag[2] in needed]
    if len(lags) == len(system.lag_nodes):
        return system
    kernels, signals, nodes = map(list, zip(*lags, strict=True))
    return system.derived(
        (with_named_lags, (system,)),
        Graph(system.graph.nodes),
        lag_kernel=np.array(kernels, np.int64),
        signals=signals,
        lag_nodes=nodes,
    )


@functools.lru_cache(maxsize=32)
def with_stops(system: System) -> System:
    """The system with all events of the model's text, also those that stop a run."""
    return system.derived((with_stops, (system,)), Graph(system.graph.nodes), events=system.written_events)


@functools.lru_cache(maxsize=32)
def from_time(system: System, origin: float) -> System:
    """The system whose time 0 is the model's time `origin`, for its inputs and events. Its history stays as it is."""
    if not origin:
        return system
    graph = Graph(system.graph.nodes)
    later = {system.time: graph.apply(ADD, system.time, graph.constant(origin))}

    def moved(nodes: Iterable[int]) -> list[int]:
        return substituted(graph, list(nodes), later)

    def by_key(nodes: Mapping[Any, int]) -> dict[Any, int]:
        return dict(zip(nodes, moved(nodes.values()), strict=True))

    events = tuple(
        event._replace(nodes=tuple(moved(event.nodes)), assignments=tuple(by_key(dict(event.assignments)).items()))
        for event in system.events
    )
    return system.derived(
        (from_time, (system, origin)),
        graph,
        origin=origin,
        rates=moved(system.rates),
        signals=moved(system.signals),
        all_lags=[(kernel, *moved([signal]), node) for kernel, signal, node in system.all_lags],
        varying_lags=by_key(system.varying_lags),
        named=by_key(system.named),
        events=events,
    )

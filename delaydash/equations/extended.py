"""Systems with what only a time course needs: the lags of named expressions, and the events that stop a run."""

from __future__ import annotations

import functools

import numpy as np

from .graph import Graph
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

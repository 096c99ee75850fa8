"""How long a run must be at least, before its end can say anything about the long term."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ...equations.graph import Graph
from ...equations.system import System
from ...equations.timing import timing
from ...numerics.tape import ADD, MAX, MIN, SUB
from .discontinuities import rhythm
from .initial_data import InitialData
from .jacobians import jacobians


class Horizon(NamedTuple):
    span: float
    beat: float  # the shortest period of an input; infinite without one


def horizon(initial: InitialData) -> Horizon:
    """Many lags, many times the time in which the start changes, and well past the inputs that come only once."""
    snapshot, system = initial.snapshot, initial.snapshot.system
    point = np.r_[0.0, initial.start, initial.signals_at(np.zeros(1))[0]][None]
    present, lagged = jacobians(system, initial.vector, point)
    rates = np.linalg.eigvals(np.vstack([present, present + lagged])).ravel()
    rate = max(np.median(np.abs(rates)), np.abs(rates).max() / 16)
    own = min(32 / rate, 400 / (rates.imag.max() or 1e-300)) if rate else 0.0
    lag = float(snapshot.moments()[0, :, 0].max(initial=0.0))
    moments, periods = _input_times(system, initial.vector)
    span = max(32 * lag, own, 4 * max(moments, default=0.0), 16 * max(periods, default=0.0))
    return Horizon(float(span) or 1.0, min(periods, default=math.inf))


def _input_times(system: System, vector: np.ndarray) -> tuple[list[float], list[float]]:
    """When the inputs change, and the periods of those that repeat."""
    if not (system.forced or system.events):
        return [], []
    outputs = [*system.rates, *system.signals, *system.varying_lags.values()]
    last, longest = rhythm(system, vector)
    graph, clocks = _clocks(system, tuple(outputs))
    values = {system.time: 0.0, **dict(zip(system.parameter_nodes, vector, strict=True))}
    with np.errstate(all="ignore"):
        zeros = np.abs([np.divide(*graph.evaluate(pair, values)) for pair in clocks])
    return [last, *zeros[np.isfinite(zeros)]], timing(system, outputs, vector).periods + [longest] * (longest > 0)


@functools.lru_cache(maxsize=32)
def _clocks(system: System, outputs: tuple[int, ...]) -> tuple[Graph, list[tuple[int, int]]]:
    """Each term a·t + b, and its a. A smooth pulse or front lies where such a term is 0."""
    graph, clocks = Graph(system.graph.nodes), []
    states = {*system.state_nodes, *system.lag_nodes}
    for node in graph.needed(outputs):
        operation, a, b = graph.nodes[node]
        term = graph.apply(SUB, a, b) if operation in (MIN, MAX) else node
        if operation in (ADD, SUB, MIN, MAX) and states.isdisjoint(graph.needed([term])):
            (slope,) = graph.tangent([term], {system.time: graph.one})
            if system.time not in graph.needed([slope]):
                clocks.append((term, slope))
    return graph, clocks

"""Lags that depend on the states, at rest.

There the past is constant, so a small change of the lag changes nothing to first order. The linearisation is that of
the lag frozen at its value (Cooke and Huang, Proceedings of the AMS 124, 1996).
"""

from __future__ import annotations

import functools

import numpy as np

from ...equations.graph import Graph
from ...equations.steady_state import roughness, terms
from ...equations.system import System
from ...numerics.transforms import INSTANT, PAIR
from ...wording import quote
from .probes import ROUNDING


@functools.lru_cache(maxsize=16)
def _nodes(system: System, kinks: bool) -> tuple[Graph, list[int]]:
    graph, lags = Graph(system.graph.nodes), list(system.varying_lags.values())
    return graph, roughness(system, graph, lags) if kinks else lags + terms(graph, lags, system.state_nodes)


def _evaluate(system: System, vectors: np.ndarray, states: np.ndarray, kinks: bool = False) -> np.ndarray:
    graph, nodes = _nodes(system, kinks)
    values = {system.time: 0.0, **dict(zip(system.parameter_nodes, vectors.T, strict=False))}
    values |= zip(system.state_nodes, states.T, strict=True)
    zero = np.zeros(np.broadcast_shapes(len(vectors), len(states)))
    return np.column_stack([zero + value for value in graph.evaluate(nodes, values)])


def on_kink(system: System, vectors: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[point]: whether a lag has no derivative there. The roots do not need one, but a normal form does."""
    return np.asarray((_evaluate(system, vectors, states, kinks=True) > 0).any(axis=1))


def lags_at(system: System, vectors: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[point, lag] in the order of `system.varying_lags`, at time 0. A single row of an argument serves all points."""
    lags, sizes = np.split(_evaluate(system, vectors, states), 2, axis=1)
    return np.where((lags < 0) & (lags >= -ROUNDING * sizes), 0.0, lags)


def rows_at(system: System, rows: np.ndarray, vectors: np.ndarray, states: np.ndarray) -> np.ndarray:
    """A snapshot's kernel `rows`, with each varying lag frozen at these states. A negative or undefined one is 0."""
    if not system.varying_lags:
        return rows
    lags, kernels = np.nan_to_num(lags_at(system, vectors, states), posinf=0).clip(0), list(system.varying_lags)
    rows = np.array(np.broadcast_to(rows, (*np.broadcast_shapes(len(rows), len(lags)), *rows.shape[1:])), order="C")
    rows[:, kernels, 0], rows[:, kernels, 1] = np.where(lags > 0, PAIR, INSTANT), lags
    return rows


def name_lag(system: System, kernel: int) -> str:
    """Such as "the lag '1 + x' in the equation for x"."""
    where = system.describe(len(system.states) + int(system.lag_bounds[kernel]))
    return f"the lag {quote(system.formulas[kernel]['mean'].text)} in {where}"

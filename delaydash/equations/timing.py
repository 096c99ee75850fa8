"""When the equations' inputs change, as far as that can be read off arguments of the form a + b·t."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from .graph import JUMPS, Graph
from .system import System

_PERIODS = {tape.FLOOR: 1.0, tape.SIN: 2 * math.pi, tape.COS: 2 * math.pi}


class Timing(NamedTuple):
    changes: np.ndarray  # the times of steps and of the rows of tables, ascending
    periods: list[float]  # of what repeats


def timing(system: System, outputs: Sequence[int], vector: np.ndarray) -> Timing:
    graph, changes, periods = Graph(system.graph.nodes), [np.empty(0)], []
    values = {system.time: 0.0, **dict(zip(system.parameter_nodes, vector, strict=True))}
    for node in graph.needed(outputs):
        operation, a, b = graph.nodes[node]
        if operation not in (*JUMPS, *_PERIODS):
            continue
        (rate,), inside = graph.tangent([a], {system.time: graph.one}), graph.needed([a])
        if system.time in graph.needed([rate]) or not {*system.state_nodes, *system.lag_nodes}.isdisjoint(inside):
            continue
        start, speed, other = graph.evaluate([a, rate, b], values)
        if not 0 < abs(speed) < math.inf:
            continue
        if operation in _PERIODS:
            periods.append(_PERIODS[operation] / abs(float(speed)))
        else:
            changes.append(((other[1:] if operation == tape.ROW else np.zeros(1)) - start) / speed)
    times = np.unique(np.concatenate(changes))
    return Timing(times[np.isfinite(times)], periods)

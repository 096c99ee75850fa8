"""When the equations' inputs change, and whether they become constant.

Each node is followed to the line a + b·t that it keeps to in the end. A step, a kink or a table of such a line has
its last switch at a time that can be read off, and is a line again from there on.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from .graph import COLUMN, CONSTANT, INPUT, compute
from .system import System


class Timing(NamedTuple):
    switches: np.ndarray  # the times of steps, kinks and the rows of tables, ascending
    last_centre: float  # the latest zero of any line, where a smooth pulse or front may lie; 0 if there is none later
    becomes_constant: bool  # whether the time drops out of the outputs after the last switch


class _Line(NamedTuple):
    start: float  # NaN if it depends on the states
    slope: float  # NaN if it depends on the time in any other way


_CURVED = _Line(math.nan, math.nan)


def timing(system: System, outputs: Sequence[int], vector: np.ndarray) -> Timing:
    """The timing of these nodes, at the parameters `vector`."""
    graph, switches = system.graph, [np.empty(0)]
    lines = {node: _Line(value, 0.0) for node, value in zip(system.parameter_nodes, vector, strict=True)}
    lines[system.time] = _Line(np.float64(0), np.float64(1))
    with np.errstate(all="ignore"):
        for node in graph.needed(outputs):
            operation, a, b = graph.nodes[node]
            if operation == INPUT:
                lines.setdefault(node, _Line(math.nan, 0.0))
            elif operation in (CONSTANT, COLUMN):
                lines[node] = _Line(np.float64(a) if operation == CONSTANT else np.frombuffer(a), 0.0)  # type: ignore[arg-type]
            else:
                lines[node] = _final_line(operation, lines[a], lines[b], switches)
        centres = np.array([-start / slope for start, slope in lines.values() if slope])
    times = np.unique(np.concatenate(switches))
    last_centre = float(centres[np.isfinite(centres)].max(initial=0.0))
    return Timing(times[np.isfinite(times)], last_centre, all(lines[node].slope == 0 for node in outputs))


def _final_line(operation: int, a: _Line, b: _Line, switches: list[np.ndarray]) -> _Line:
    """The line that an operation on two lines keeps to in the end. Any times at which it switches join the list."""
    if operation in (tape.MUL, tape.GATE) and (0, 0) in (a, b):
        return _Line(np.float64(0), 0.0)
    if a.slope == b.slope == 0:
        return _Line(compute(operation, a.start, b.start), 0.0)
    match operation:
        case tape.ADD | tape.SUB:
            return _Line(compute(operation, a.start, b.start), compute(operation, a.slope, b.slope))
        case tape.MUL | tape.DIV if b.slope == 0:
            return _Line(compute(operation, a.start, b.start), compute(operation, a.slope, b.start))
        case tape.MUL | tape.GATE if a.slope == 0:
            return _Line(a.start * b.start, a.start * b.slope)
    gap = _Line(a.start - b.start, a.slope - b.slope) if operation in (tape.MIN, tape.MAX) else a
    if not (gap.slope and math.isfinite(gap.start + gap.slope)):
        return _CURVED
    way = np.sign(gap.slope)
    match operation:
        case tape.ABOVE | tape.SIGN | tape.ROW:
            line = _Line(compute(operation, way * math.inf, b.start), 0.0)
        case tape.ABS:
            line = _Line(way * a.start, way * a.slope)
        case tape.MIN | tape.MAX:
            line = a if (way > 0) == (operation == tape.MAX) else b
        case _:
            return _CURVED
    levels = np.asarray(b.start)[1:] if operation == tape.ROW else np.zeros(1)
    switches.append((levels - gap.start) / gap.slope)
    return line

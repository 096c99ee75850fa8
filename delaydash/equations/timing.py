"""When the equations' inputs change, and whether they become constant.

Each node is followed to the line a + b·t that it keeps to in the end. A step, a kink or a table of such a line has
its last switch at a time that can be read off, and is a line again from there on. Of a curve without waves, such as a
power or a stair, the limit tells on which side of a switch it ends, and a search tells from when.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from ..numerics.tape import ABS, ADD, DIV, GATE, MUL, SUB
from .graph import Graph
from .system import System

_BEYOND = 1e300  # any row of a table
WAVES = tape.SIN, tape.COS, tape.TAN
_SWITCHES = tape.ABOVE, tape.SIGN, tape.ROW, ABS, tape.MIN, tape.MAX
_LIMITLESS = *WAVES, tape.ABOVE, tape.SIGN, tape.ROW, GATE  # waves, and jumps at a limit
_SEARCHED = np.geomspace(1e-15, 1e15, 30_001)  # times, 0.2% apart


class Timing(NamedTuple):
    switches: np.ndarray  # the times of steps, kinks and the rows of tables, ascending
    last_centre: float  # the latest zero of any line, where a smooth pulse or front may lie; 0 if there is none later
    becomes_constant: bool  # whether the time drops out of the outputs after the last switch


class _Line(NamedTuple):
    """What a node is for large t: start + slope·t. Its parts are nodes, and only `start` may depend on the states."""

    start: int
    slope: int  # NaN if the node depends on the time in any other way
    on: int  # 0 where a factor that depends on the time has switched it off for good


class _FinalLines:
    """The lines of all nodes that some outputs need, in an extended copy of the graph."""

    def __init__(self, system: System, outputs: Sequence[int]) -> None:
        self.graph = graph = Graph(system.graph.nodes)
        self.lines = {system.time: _Line(graph.zero, graph.one, graph.one)}  # of the nodes that depend on the time
        self.switches: list[tuple[_Line, int]] = []  # a line, and the constant or column at which it switches
        self.limits = {system.time: graph.constant(math.inf)}  # for large t, of those that have one by arithmetic
        self.curves: set[int] = set()  # those of them that are no lines
        self.curved_switches: list[tuple[int, int]] = []  # a curve that switches at 0, and its limit
        self.reads_states = {*system.state_nodes, *system.lag_nodes}
        for node in graph.needed(outputs):
            operation, a, b = graph.nodes[node]
            if operation >= 0 and (a in self.reads_states or b in self.reads_states):
                self.reads_states.add(node)
            if operation >= 0 and (a in self.lines or b in self.lines):
                self.lines[node] = self._applied(operation, a, b)
                self._note_limit(node, operation, a, b)

    def line(self, node: int) -> _Line:
        return self.lines.get(node) or _Line(node, self.graph.zero, self.graph.one)

    def final_value(self, node: int) -> int:
        """A node without the time: what this one is in the end, or NaN if it keeps changing."""
        line = self.line(node)
        return self.graph.apply(ADD, line.start, self._curved(line.slope))

    def _note_limit(self, node: int, operation: int, a: int, b: int) -> None:
        if operation not in _LIMITLESS and self._have_limits(a, b):
            self.limits[node] = self.graph.apply(operation, self.limits.get(a, a), self.limits.get(b, b))
            scales = (operation == MUL and not (a in self.lines and b in self.lines)) or (
                operation == DIV and b not in self.lines
            )
            if {a, b} & self.curves or not (scales or operation in (ADD, SUB, ABS, tape.MIN, tape.MAX)):
                self.curves.add(node)

    def _have_limits(self, *nodes: int) -> bool:
        return all(each in self.limits or not (each in self.lines or each in self.reads_states) for each in nodes)

    def _applied(self, operation: int, a: int, b: int) -> _Line:
        """The line of an operation on two nodes."""
        do, first, second = self.graph.apply, self.line(a), self.line(b)
        plain = a not in self.reads_states and b not in self.reads_states
        if operation in (ADD, SUB):
            start, slope = do(operation, first.start, second.start), do(operation, first.slope, second.slope)
            return _Line(start, slope, self.graph.one)
        if plain and operation in _SWITCHES:
            return self._switched(operation, a, b)
        slope = do(ADD, self._curved(first.slope), self._curved(second.slope))
        if plain and operation == MUL:
            rises = self._times(first.start, second.slope), self._times(first.slope, second.start)
            slope = self.graph.sum([*rises, self._curved(self._times(first.slope, second.slope))])
        elif plain and operation == DIV:
            slope = do(ADD, self._times(first.slope, do(DIV, self.graph.one, second.start)), self._curved(second.slope))
        elif plain and operation == GATE:
            slope = do(ADD, self._curved(first.slope), second.slope)
        factors = [a, b] if operation in (MUL, GATE) else [a] if operation == DIV else []
        on = functools.reduce(self._times, map(self._is_on, factors), self.graph.one)
        return _Line(do(GATE, on, do(operation, first.start, second.start)), do(GATE, on, slope), on)

    def _switched(self, operation: int, a: int, b: int) -> _Line:
        """The line of a step, a table's row or a kink, after its argument has passed the last switch."""
        graph, do, first, second = self.graph, self.graph.apply, self.line(a), self.line(b)
        other = b if operation in (tape.MIN, tape.MAX) else graph.zero
        if operation != tape.ROW and {a, other} & self.curves and self._have_limits(a, other):
            end, flat = self._end_of_curve(a, other)
        else:
            end, flat = self._end_of_line(first, self.line(other), b if operation == tape.ROW else graph.zero)
        if operation == ABS:
            return _Line(do(MUL, graph.sign(end), first.start), do(MUL, graph.sign(end), first.slope), graph.one)
        if operation in (tape.MIN, tape.MAX):
            lines = (first, second) if operation == tape.MAX else (second, first)
            start, slope, _ = (graph.choose(do(tape.ABOVE, end), *pair) for pair in zip(*lines, strict=True))
            return _Line(start, do(ADD, slope, flat), graph.one)
        return _Line(do(operation, end, second.start if operation == tape.ROW else end), flat, graph.one)

    def _end_of_line(self, first: _Line, second: _Line, levels: int) -> tuple[int, int]:
        """Two nodes: what the difference of two lines is in the end, and 0, or NaN if they are no lines after all."""
        graph, do = self.graph, self.graph.apply
        gap = _Line(do(SUB, first.start, second.start), do(SUB, first.slope, second.slope), graph.one)
        self.switches.append((gap, levels))
        way = graph.sign(gap.slope)
        end = graph.choose(do(ABS, way), do(MUL, way, graph.constant(_BEYOND)), gap.start)
        return end, do(SUB, gap.slope, gap.slope)

    def _end_of_curve(self, a: int, b: int) -> tuple[int, int]:
        """Two nodes: the sign of a − b in the end, and 0, or NaN if their limits do not tell it."""
        do = self.graph.apply
        sign = self.graph.sign(do(SUB, self.limits.get(a, a), self.limits.get(b, b)))
        self.curved_switches.append((do(SUB, a, b), sign))
        return sign, do(SUB, do(DIV, sign, sign), self.graph.one)

    def _is_on(self, node: int) -> int:
        """A node that is 0 if this one is 0 in the end because of the time. A parameter of 0 switches nothing off."""
        line, do = self.line(node), self.graph.apply
        if node not in self.lines or node in self.reads_states:
            return line.on
        size = do(ADD, do(ABS, line.start), do(ABS, line.slope))
        return size if self.graph.value(size) is None else self.graph.constant(self.graph.value(size) != 0)

    def _curved(self, slope: int) -> int:
        """The slope of a nonlinear function of a line: NaN, unless that line is flat."""
        return self.graph.apply(GATE, slope, self.graph.constant(math.nan))

    def _times(self, a: int, b: int) -> int:
        return self.graph.zero if self.graph.zero in (a, b) else self.graph.apply(MUL, a, b)


_final_lines = functools.lru_cache(maxsize=64)(_FinalLines)


def final_values(system: System, outputs: Sequence[int]) -> tuple[Graph, list[int]]:
    """An extended graph, and in it what each output is after the last switch; NaN where it keeps changing."""
    found = _FinalLines(system, outputs)
    return found.graph, [found.final_value(node) for node in outputs]


def one_off_inputs(system: System) -> list[int]:
    """The largest parts of the equations that depend on the time alone, by a switch and by no wave."""
    graph, found, inner = system.graph, [], set[int]()
    lines = _final_lines(system, tuple(system.outputs))
    for node in reversed(graph.needed(system.outputs)):
        if node in lines.lines and node not in lines.reads_states and node not in inner:
            parts = graph.needed([node])
            operations = {graph.nodes[part][0] for part in parts if part in lines.lines}
            if operations.isdisjoint(WAVES) and not operations.isdisjoint(_SWITCHES):
                found.append(node)
                inner.update(parts)
    return found


def timing(system: System, outputs: Sequence[int], vector: np.ndarray) -> Timing:
    """The timing of these nodes, at the parameters `vector`."""
    found, parameters = _final_lines(system, tuple(outputs)), dict(zip(system.parameter_nodes, vector, strict=True))
    lines = [line for node, line in found.lines.items() if node not in found.reads_states]
    slopes = [found.line(node).slope for node in outputs]
    nodes = [*slopes, *(node for line in lines for node in line[:2])]
    nodes += [node for line, levels in found.switches for node in (*line[:2], levels)]
    value = dict(zip(nodes, map(np.asarray, found.graph.evaluate(nodes, parameters)), strict=True))
    with np.errstate(all="ignore"):
        centres = np.array([-value[line.start] / value[line.slope] for line in lines])
        # A column begins with its length.
        passed = [
            (np.atleast_1d(value[at])[value[at].ndim :] - value[a]) / value[b] for (a, b, _), at in found.switches
        ]
    passed += [
        _last_switch(found.graph, *curve, parameters, system.time, centres[centres > 0])
        for curve in found.curved_switches
    ]
    times = np.unique(np.concatenate([np.empty(0), *passed]))
    last_centre = float(centres[np.isfinite(centres)].max(initial=0.0))
    return Timing(times[np.isfinite(times)], last_centre, all(value[slope] == 0 for slope in slopes))


def _last_switch(
    graph: Graph, curve: int, final_sign: int, parameters: dict[int, float], time: int, centres: np.ndarray
) -> np.ndarray:
    """The time after which a curve has the sign of its limit; empty if a search finds no other sign, or no limit.

    The `centres` are the zeros of the curve's linear parts. A pulse that is narrower than the search's steps lies on
    one of them or between two, as exp(−(t − a)²) and (t − a)(b − t) do.
    """
    centres = np.unique(centres[np.isfinite(centres)])
    times = np.unique(np.concatenate([_SEARCHED, centres, (centres[:-1] + centres[1:]) / 2]))
    for _ in range(6):  # 1000-fold each, so down to rounding
        values, sign = graph.evaluate([curve, final_sign], parameters | {time: times})
        if not len(before := np.flatnonzero(values[:-1] * sign < 0)):
            return np.empty(0)
        times = np.linspace(times[before[-1]], times[before[-1] + 1], 1001)
    return times[-1:]

"""The integrator's program for equations with jumps, events or lags that vary. See numerics/held.py."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from ..numerics.held import ARGUMENT, LENGTH, READING, STOP
from ..numerics.tape import ABS, ADD, HOLD, MUL, SUB, Program
from ..numerics.varying import THEN
from .assembly import assemble
from .graph import JUMPS, Graph
from .system import System
from .watched_terms import find_switches


class HeldProgram(NamedTuple):
    """The tables are those of `numerics.held.Held` and `numerics.varying.Varying`."""

    program: Program
    inputs: int  # how many parameters it takes beyond the model's
    switches: np.ndarray
    assignments: np.ndarray
    lags: np.ndarray
    outputs: list[int]  # [switch]: a rate or signal that it belongs to, counted as `System.describe` does


class _Builder:
    """Copies formulas with each jump replaced by an input, its mode."""

    def __init__(self, system: System) -> None:
        self.system, self.graph = system, Graph(system.graph.nodes)
        self.copies: dict[int, int] = {}
        self.inputs: list[int] = []
        self.rows: list[list[int]] = []
        self.outputs: list[int] = []
        self._moving = {system.time, *system.state_nodes, *system.lag_nodes}

    def new_input(self) -> int:
        self.inputs.append(self.graph.input(("held", len(self.inputs))))
        return self.inputs[-1]

    def watch(self, kind: int, argument: int, output: int, order: int = 1, event: int = -1, other: int = 0) -> int:
        """Add a switch, and return its mode. `other` is a table's column, or the lag of a READING."""
        graph, system = self.graph, self.system
        of_states = {node: graph.apply(ABS, node) for node in system.state_nodes + system.lag_nodes}
        (magnitude,) = graph.magnitudes([argument], of_states | {system.time: graph.apply(ABS, system.time)})
        (size,) = graph.magnitudes([other if kind == READING else argument], of_states)
        self.rows.append([kind, order, event, argument, magnitude, size, self.new_input(), other])
        self.outputs.append(output)
        return self.inputs[-1]

    def copy(self, node: int, output: int, order: int) -> int:
        """`order` is that of the signals' lowest derivative that jumps if this node does."""
        graph, copies = self.graph, self.copies
        for each in graph.needed([node]):
            operation, a, b = graph.nodes[each]
            if operation < 0 or each in copies or self._moving.isdisjoint((a, b)):
                continue
            self._moving.add(each)
            a, b = copies.get(a, a), copies.get(b, b)
            if operation in JUMPS:
                mode = self.watch(operation, a, output, 2 if operation == tape.ROW else order, other=b)
                operation, a, b = HOLD, mode, a
            copies[each] = graph.apply(operation, a, b)
        return copies.get(node, node)

    def vary(self, kernel: int, lag: int) -> list[int]:
        """Make a kernel read at a varying lag. Returns its row of `Varying.lags`, with nodes for registers."""
        graph, system, (first, last) = self.graph, self.system, self.system.lag_bounds[kernel : kernel + 2]
        output = len(system.states) + int(first)
        lag = self.copy(lag, output, 1)
        then = graph.apply(SUB, system.time, lag)
        self.watch(LENGTH, lag, output)
        stretch = self.watch(READING, then, output, other=lag)
        # This is 0, but has the derivatives through which Newton's method and the rounding bounds see the lag move.
        moved = graph.apply(SUB, then, graph.apply(HOLD, then))
        slopes = [self.new_input() for _ in range(first, last)]
        for node, slope in zip(system.lag_nodes[first:last], slopes, strict=True):
            self.copies[node] = graph.apply(ADD, node, graph.apply(MUL, slope, moved))
        return [kernel, first, last, then, stretch, slopes[0]]


@functools.lru_cache(maxsize=64)
def held_program(system: System) -> HeldProgram | None:
    """None for a model that has none of them."""
    if not (system.events or system.varying_lags or any(node[0] in JUMPS for node in system.graph.nodes)):
        return None
    builder, n = _Builder(system), len(system.states)
    signals = [builder.copy(signal, n + k, 0) for k, signal in enumerate(system.signals)]
    lags = [builder.vary(kernel, lag) for kernel, lag in system.varying_lags.items() if kernel in system.lag_kernel]
    rates = [builder.copy(rate, i, 1) for i, rate in enumerate(system.rates)]
    conditions = {k: builder.copy(e.nodes[0], 0, 1) for k, e in enumerate(system.events) if e.kind == "when"}
    for k, condition in conditions.items():
        builder.watch(tape.ABOVE, condition, 0, event=k)
    if not (builder.rows or system.events):
        return None
    assignments = [(k, *pair) for k, event in enumerate(system.events) for pair in event.assignments]
    assignments += [(k, STOP, system.graph.zero) for k, event in enumerate(system.events) if event.stops]
    given = (builder.rows, 8), (assignments, 3), (lags, 6)
    tables = [np.array(rows, np.int64).reshape(-1, width) for rows, width in given]
    views = [table[:, first:] for table, first in zip(tables, (ARGUMENT, 2, THEN), strict=True)]
    nodes = np.unique(np.concatenate([view.ravel() for view in views]))

    graph, thens = builder.graph, [row[THEN] for row in lags]
    watched = [*signals, *thens, *rates, *conditions.values()]
    switches = find_switches(graph, watched, system.time, system.state_nodes + system.lag_nodes)
    program = assemble(
        system, graph, nodes.tolist(), True, switches=switches, rates=rates, signals=signals, moving=builder.inputs,
        early=thens,
    )  # fmt: skip
    for view in views:
        view[:] = program.extras[np.searchsorted(nodes, view)]
    return HeldProgram(program, len(builder.inputs), tables[0], tables[1], tables[2], builder.outputs)

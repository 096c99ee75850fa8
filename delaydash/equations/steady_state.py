"""The equations at rest: what a residual is judged against, and whether the point lies on a kink."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics import tape
from ..numerics.tape import ABS, ADD, DIV, MUL, STEP, SUB, Program
from .graph import JUMPS, Graph

if TYPE_CHECKING:
    from .system import System

_LARGEST_ANGLE = 1e4  # beyond it, an angle's own rounding excuses no more of a residual
_ON_KINK = 1e-11  # of the terms of its argument
_SWITCHES = {
    ABS: "the kink of abs", tape.MIN: "the kink of min", tape.MAX: "the kink of max", tape.ROW: "a row of a table",
    tape.ABOVE: "the switch of step or if", tape.SIGN: "the switch of sign", tape.FLOOR: "the switch of floor or mod",
}  # fmt: skip


def substituted(graph: Graph, outputs: Sequence[int], replacements: Mapping[int, int]) -> list[int]:
    """The outputs with some nodes replaced by others. What then cancels exactly, such as x − x, becomes 0."""
    new = dict(replacements)
    for node in graph.needed(outputs):
        operation, a, b = graph.nodes[node]
        if operation >= 0 and node not in new and (a in new or b in new):
            a, b = new.get(a, a), new.get(b, b)
            new[node] = graph.zero if operation == SUB and a == b else graph.apply(operation, a, b)
    return [new.get(node, node) for node in outputs]


def at_equilibrium(system: System, graph: Graph, outputs: Sequence[int]) -> list[int]:
    """The nodes of these outputs at an equilibrium, where each convolution equals its signal."""
    return substituted(graph, outputs, dict(zip(system.lag_nodes, system.signals, strict=True)))


def terms(graph: Graph, outputs: Sequence[int], variables: Sequence[int]) -> list[int]:
    """The size of the terms that make up each output, before they cancel."""
    sizes = {node: graph.apply(ABS, node) for node in variables}
    for node in graph.needed(outputs):
        operation, parts = graph.nodes[node][0], []
        for operand, second in graph._operands(node):
            if operand in sizes:
                size = sizes[operand]
                if operation in (tape.SIN, tape.COS, tape.TAN):
                    size = graph.apply(tape.MIN, size, graph.constant(_LARGEST_ANGLE))
                parts.append(graph.carry(node, second, size, absolute=True))
        if parts:
            sizes[node] = graph.sum(parts if operation in (MUL, DIV, tape.GATE) else [*parts, graph.apply(ABS, node)])
    return [sizes.get(node, graph.zero) for node in outputs]


def kink_measures(system: System, graph: Graph) -> list[int]:
    """Nodes that are 0 unless something jumps at this point of rest: an equation or its derivative, or then a lag."""
    lags = list(system.varying_lags.values())
    if not any(operation in _SWITCHES for operation, _, _ in system.graph.nodes):
        return [graph.zero] * len(system.rates + lags)
    return roughness(system, graph, system.rates) + _jumps(system, graph, lags, _moves(system, graph))


def _moves(system: System, graph: Graph) -> dict[int, int]:
    """A generic change of the states and convolutions, by node. Its parts are irrational, so no slopes cancel."""
    moves = {node: graph.constant(math.sqrt(2 + k)) for k, node in enumerate(system.state_nodes)}
    for k, (lag, slope) in enumerate(zip(system.lag_nodes, graph.tangent(system.signals, moves), strict=True)):
        moves[lag] = graph.apply(MUL, graph.constant(math.log(3 + k)), slope)
    return moves


def roughness(system: System, graph: Graph, outputs: list[int]) -> list[int]:
    """For each output, a node that is 0 unless it or its derivative jumps at this point of rest.

    It takes the derivative's change with the switches that are on their edge, so x·|x| has no kink at 0.
    """
    moves = _moves(system, graph)
    slopes = graph.tangent(outputs, moves)
    switches = [node for node in graph.needed(slopes) if graph.nodes[node][0] == STEP]
    arguments = [graph.nodes[node][1] for node in switches]
    edges: dict[int, int] = {}
    for switch, argument, size in zip(switches, arguments, terms(graph, arguments, list(moves)), strict=True):
        if size != graph.zero:
            margin = graph.apply(SUB, graph.apply(MUL, graph.constant(_ON_KINK), size), graph.apply(ABS, argument))
            edges[switch] = graph.apply(MUL, graph.constant(math.sqrt(2 + len(edges))), graph.apply(STEP, margin))
    kinks = [graph.apply(ABS, node) for node in graph.tangent(slopes, edges)]
    jumps = (_jumps(system, graph, nodes, moves) for nodes in (outputs, slopes))
    return [graph.sum(parts) for parts in zip(kinks, *jumps, strict=True)]


def _jumps(system: System, graph: Graph, outputs: list[int], moves: Mapping[int, int]) -> list[int]:
    """By how much more than rounding each output differs on the two sides of the jumps that are on their edge."""
    do, resting = graph.apply, at_equilibrium(system, graph, outputs)
    measures = []
    for a, b in zip(*(_beside_jumps(system, graph, resting, moves, way) for way in (-1, 1)), strict=True):
        rounding = do(MUL, graph.constant(_ON_KINK), do(tape.MIN, do(ABS, a), do(ABS, b)))
        measures.append(graph.zero if a == b else do(tape.MAX, do(SUB, do(ABS, do(SUB, a, b)), rounding), graph.zero))
    return measures


def _beside_jumps(system: System, graph: Graph, outputs: list[int], moves: Mapping[int, int], way: int) -> list[int]:
    """The outputs at rest, with their jumps as they are just ahead or behind in the direction `moves`."""
    new: dict[int, int] = {}
    for node in graph.needed(outputs):
        operation, a, b = graph.nodes[node]
        if operation in JUMPS:
            (slope,), (size,) = graph.tangent([a], moves), terms(graph, [a], system.state_nodes)
            margin = graph.apply(
                ADD, graph.apply(MUL, graph.constant(way * _ON_KINK), size), graph.constant(way * 1e-300)
            )
            moved = graph.apply(ADD, new.get(a, a), graph.apply(MUL, graph.sign(slope), margin))
            new[node] = graph.apply(operation, moved, b if operation == tape.ROW else moved)
        elif operation >= 0 and (a in new or b in new):
            new[node] = graph.apply(operation, new.get(a, a), new.get(b, b))
    return [new.get(node, node) for node in outputs]


def name_kink(system: System, vector: np.ndarray, state: np.ndarray) -> str:
    """Such as "the kink of abs in the equation for x"."""
    graph = Graph(system.graph.nodes)
    measures = at_equilibrium(system, graph, kink_measures(system, graph))
    values = dict(zip([*system.parameter_nodes, *system.state_nodes], [*vector, *state], strict=True))
    row = int(np.nanargmax(graph.evaluate(measures, values)))
    margins = []
    for node in graph.needed(at_equilibrium(system, graph, [[*system.rates, *system.varying_lags.values()][row]])):
        operation, a, b = graph.nodes[node]
        if operation in _SWITCHES:
            gap = graph.apply(SUB, a, b) if operation in (tape.MIN, tape.MAX) else a
            value, size, other = graph.evaluate([gap, *terms(graph, [gap], system.state_nodes), b], values)
            if set(system.state_nodes).isdisjoint(graph.needed([gap])):
                continue
            if operation in (tape.FLOOR, tape.ROW):
                value = np.abs(value - (other if operation == tape.ROW else np.rint(value))).min()
            margins.append((abs(value) / size if size else math.inf if value else 0.0, _SWITCHES[operation]))
    where = system.describe(row) if row < len(system.rates) else "a lag"
    return f"{min(margins, default=(0, 'a switch'))[1]} in {where}"


def equilibrium_program(
    system: System, graph: Graph, rates: Sequence[int], more_parameters: Sequence[int] = ()
) -> Program:
    """The program that `numerics.steady` takes, for these rates in place of the system's own."""
    kink = graph.sum(kink_measures(system, graph))
    sizes = terms(graph, at_equilibrium(system, graph, rates), system.state_nodes)
    return system.with_rates(graph, list(rates), sizes, [*system.guess, kink, *system.conditions], more_parameters)


@functools.lru_cache(maxsize=64)
def own_equilibrium_program(system: System) -> Program:
    return equilibrium_program(system, Graph(system.graph.nodes), system.rates)

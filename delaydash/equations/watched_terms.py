"""Which parts of a formula the integrator must watch, and for what. See numerics/switches.py."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..numerics import tape
from ..numerics.switches import FRONT, GROWTH, KINK, POWER, STATE_KINK, WAVE
from .graph import Graph


class Switch(NamedTuple):
    kind: int
    argument: int  # a node
    exponent: int  # a node; only a POWER uses it


def find_switches(graph: Graph, outputs: Sequence[int], time: int, variables: Collection[int]) -> list[Switch]:
    """The switches among all that the outputs are computed from, inner ones first. It may extend the graph."""
    timed, stateful = {time}, set(variables)
    found: dict[Switch, None] = {}
    for node in graph.needed(outputs):
        operation, *operands = graph.nodes[node]
        if operation >= 0:
            for dependent in (timed, stateful):
                if not dependent.isdisjoint(operands):
                    dependent.add(node)
            if node in timed or node in stateful:
                found |= dict.fromkeys(_switches_of(graph, node, timed, stateful))
    return list(found)


def _switches_of(graph: Graph, node: int, timed: set[int], stateful: set[int]) -> Iterator[Switch]:
    operation, a, b = graph.nodes[node]
    one, inverse = graph.one, graph.constant(-1)
    kink, growth = (KINK, GROWTH) if node in timed else (STATE_KINK, FRONT)
    # Powers of the states are left to error control: their bases may be mere rounding noise.
    a_is_input, b_is_input = (operand in timed and operand not in stateful for operand in (a, b))
    match operation:
        case tape.ABS | tape.ABOVE | tape.SIGN:
            yield Switch(kink, a, one)
        case tape.FLOOR:
            phase = graph.apply(tape.MUL, graph.constant(math.pi), a)
            yield Switch(WAVE, phase, one)
            yield Switch(kink, graph.apply(tape.SIN, phase), one)
        case tape.MIN | tape.MAX:
            yield Switch(kink, graph.apply(tape.SUB, a, b), one)
        case tape.TANH | tape.ATAN:
            yield Switch(FRONT, a, one)
        case tape.EXP | tape.SINH | tape.COSH:
            yield Switch(growth, a, one)
        case tape.SIN | tape.COS | tape.TAN if a in timed:
            yield Switch(WAVE, a, one)
        case tape.DIV if b_is_input:
            yield Switch(POWER, b, inverse)
        case tape.SQRT | tape.LOG if a_is_input:
            yield Switch(POWER, a, inverse)  # they are sharpest where the argument comes near zero
        case tape.POW if b in timed or b in stateful:
            yield Switch(growth, graph.apply(tape.MUL, b, graph.apply(tape.LOG, a)), one)
        case tape.POW if a_is_input:
            yield Switch(KINK, a, one)
            yield Switch(POWER, a, b)

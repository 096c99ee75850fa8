"""From nodes of a graph to a program of instructions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics import tape
from ..numerics.switches import KINK, POWER, STATE_KINK
from ..numerics.tape import ADD, Program
from .graph import COLUMN, CONSTANT, Graph
from .watched_terms import Switch

if TYPE_CHECKING:
    from .system import System


def assemble(
    system: System,
    graph: Graph,
    extras: Sequence[int],
    derivatives: bool,
    more_parameters: Sequence[int] = (),
    switches: Sequence[Switch] = (),
    rates: list[int] | None = None,
    magnitudes: Sequence[int] = (),
    signals: list[int] | None = None,
    moving: Sequence[int] = (),
    early: Sequence[int] = (),
) -> Program:
    """`moving` are further parameters that change during a run; the nodes `early` are computed with the signals."""
    rates, signals = rates or system.rates, signals or system.signals
    outputs, variables = rates + signals, system.state_nodes + system.lag_nodes
    jacobian: list[tuple[int, int, int]] = []
    inexact = {node: graph.apply(tape.ABS, node) for node in (system.time, *system.state_nodes)}
    if derivatives and not magnitudes:
        of_signals = graph.magnitudes(signals, inexact)
        for node, signal, bound in zip(system.lag_nodes, signals, of_signals, strict=True):
            size = graph.apply(tape.ABS, node)
            inexact[node] = size if signal in system.state_nodes else graph.apply(ADD, size, bound)
        magnitudes = graph.magnitudes(rates, inexact) + of_signals
    if derivatives:
        column = {node: k for k, node in enumerate(variables)}
        for row, output in enumerate(outputs):
            jacobian += [(row, column[node], slope) for node, slope in graph.gradient(output, variables).items()]
    # A switch that compares its argument with zero needs to know the argument's rounding error.
    compared = [argument if kind in (KINK, STATE_KINK, POWER) else graph.one for kind, argument, _ in switches]
    bounds = graph.magnitudes(compared, inexact)
    watched = [(each.argument, bound, each.exponent) for each, bound in zip(switches, bounds, strict=True)]
    later = [magnitudes, [slope for _, _, slope in jacobian], list(extras), [n for row in watched for n in row]]
    needed = graph.needed(outputs + [node for section in later for node in section])
    constants = [node for node in needed if graph.nodes[node][0] == CONSTANT]
    columns = {node: np.frombuffer(graph.nodes[node][1]) for node in needed if graph.nodes[node][0] == COLUMN}
    places = np.cumsum([0, *(1 + len(column) for column in columns.values())])[:-1]
    computed = [node for node in needed if graph.nodes[node][0] >= 0]
    order = [system.time, *variables, *system.parameter_nodes, *more_parameters, *moving]
    order += [*constants, *columns, *computed]
    register = {node: k for k, node in enumerate(order)}

    varying = {system.time, *variables, *moving}
    for node in computed:
        if not varying.isdisjoint(graph.nodes[node][1:]):
            varying.add(node)
    sections = [[node for node in computed if node not in varying]]
    pending = varying.intersection(computed)
    for index, wanted in enumerate([[*signals, *early], rates, *later], tape.SIGNALS):
        sections.append([node for node in graph.needed(wanted) if node in pending])
        if index <= tape.RATES:
            pending.difference_update(sections[-1])
    lines = [(node, *graph.nodes[node]) for section in sections for node in section]
    code = [(operation, register[node], register[a], register[b]) for node, operation, a, b in lines]

    def registers(nodes: Sequence[int]) -> np.ndarray:
        return np.array([register[node] for node in nodes], np.int64)

    return Program(
        code=np.array(code, np.int64).reshape(-1, 4),
        sections=np.cumsum([0, *map(len, sections)]),
        constants=np.array([*(graph.nodes[node][1] for node in constants), *places], float),
        outputs=registers(outputs),
        magnitudes=registers(magnitudes),
        jacobian=np.array([(row, column, register[slope]) for row, column, slope in jacobian], np.int64).reshape(-1, 3),
        extras=registers(extras),
        lag_kernel=system.lag_kernel,
        states=len(system.states),
        registers=len(order),
        rates_use_signals=not set(sections[tape.SIGNALS]).isdisjoint(graph.needed(rates)),
        switches=np.array(
            [(s.kind, *registers(row)) for s, row in zip(switches, watched, strict=True)], np.int64
        ).reshape(-1, 4),
        columns=np.concatenate([np.empty(0), *(np.r_[len(column), column] for column in columns.values())]),
    )

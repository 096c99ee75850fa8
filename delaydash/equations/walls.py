"""Walls: values other than 0 that a state cannot pass, as −1 in Wright's equation x′ = −r x(t − 1) (1 + x).

A solution may come exponentially close to a wall and then leave it again. When it leaves depends on a distance that
the state itself is too coarse to hold. So the factor that vanishes on the wall becomes a further state, which keeps
its relative accuracy as any population does.
"""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ..numerics import tape
from .graph import Graph
from .steady_state import substituted
from .system import System

_HIGHEST_POWER = 4  # of a polynomial that is multiplied out
_NEAR = 1e-3  # of the distance at 0: nearer to the wall, the state is taken from its distance

Polynomial = list[int]  # the nodes of its coefficients, by rising power


class Wall(NamedTuple):
    """Its distance from the state x is offset + slope · x, where both are nodes in the parameters."""

    state: int
    offset: int
    slope: int


class _Factor(NamedTuple):
    """A node that equals scale · x^power times the distances from some walls."""

    node: int
    scale: int
    power: int
    walls: list[Wall]


@functools.lru_cache(maxsize=64)
def _find(system: System) -> tuple[Graph, list[_Factor]]:
    graph, found = Graph(system.graph.nodes), []
    variables = {system.time, *system.state_nodes, *system.lag_nodes}
    ones = dict.fromkeys(system.parameter_nodes, 1.0)
    for i, (x, rate) in enumerate(zip(system.state_nodes, system.rates, strict=True)):
        if variables.intersection(graph.needed([rate])) <= {x}:
            continue  # its zeros are equilibria, and none of them attracts and repels by turns
        polynomials = _polynomials(graph, rate, x, variables)
        for node in sorted(_factors(graph, rate) & polynomials.keys()):
            power = len(list(itertools.takewhile(graph.zero.__eq__, polynomials[node])))
            match polynomials[node][power:]:
                case [offset, slope]:
                    found.append(_Factor(node, graph.one, power, [Wall(i, offset, slope)]))
                case [constant, _, _] as quadratic:
                    if np.isfinite(graph.evaluate(slopes := _split(graph, *quadratic), ones)).all():
                        found.append(_Factor(node, constant, power, [Wall(i, graph.one, each) for each in slopes]))
    return graph, found


def _split(graph: Graph, constant: int, linear: int, square: int) -> list[int]:
    """The a and b for which the quadratic is its constant times (1 + a x)(1 + b x); NaN without real zeros."""
    do = graph.apply
    mean, product = do(tape.DIV, linear, do(tape.ADD, constant, constant)), do(tape.DIV, square, constant)
    gap = do(tape.SQRT, do(tape.SUB, do(tape.MUL, mean, mean), product))
    return [do(tape.ADD, mean, gap), do(tape.SUB, mean, gap)]


def walls_of(system: System) -> list[Wall]:
    """The zeros other than 0 of those factors of each rate that are linear or quadratic in its own state."""
    return list(dict.fromkeys(wall for factor in _find(system)[1] for wall in factor.walls))


def _factors(graph: Graph, output: int) -> set[int]:
    """The innermost sums and inputs that divide every term of the output."""
    factors: dict[int, set[int]] = {}
    for node in graph.needed([output]):
        operation, a, b = graph.nodes[node]
        if operation == tape.MUL:
            factors[node] = factors[a] | factors[b]
        elif operation == tape.DIV or (operation == tape.POW and (graph.value(b) or 0) >= 1):
            factors[node] = factors[a]
        elif operation == tape.GATE or (operation == tape.SUB and a == graph.zero):
            factors[node] = factors[b]
        else:
            factors[node] = {node} | (factors[a] & factors[b] if operation in (tape.ADD, tape.SUB) else set())
    found = factors[output]
    return {node for node in found if not any(other != node and _is_sum(graph, other) for other in factors[node])}


def _is_sum(graph: Graph, node: int) -> bool:
    return graph.nodes[node][0] in (tape.ADD, tape.SUB)


def _polynomials(graph: Graph, output: int, x: int, variables: set[int]) -> dict[int, Polynomial]:
    """Those nodes of the output that are polynomials in x, with coefficients in the parameters alone."""
    found: dict[int, Polynomial] = {x: [graph.zero, graph.one]}

    def product(p: Polynomial, q: Polynomial) -> Polynomial:
        terms: list[list[int]] = [[] for _ in range(len(p) + len(q) - 1)]
        for (j, first), (k, second) in itertools.product(enumerate(p), enumerate(q)):
            terms[j + k] += [] if graph.zero in (first, second) else [graph.apply(tape.MUL, first, second)]
        return [graph.sum(each) for each in terms]

    for node in graph.needed([output]):
        operation, a, b = graph.nodes[node]
        if operation < 0 and node not in variables:
            found[node] = [node]
        if operation < 0 or a not in found or b not in found:
            continue
        p, q = found[a], found[b]
        if len(p) == len(q) == 1:
            found[node] = [node]
        elif operation in (tape.ADD, tape.SUB):
            found[node] = [graph.apply(operation, *pair) for pair in itertools.zip_longest(p, q, fillvalue=graph.zero)]
        elif operation == tape.MUL and len(p) + len(q) - 2 <= _HIGHEST_POWER:
            found[node] = product(p, q)
        elif operation == tape.DIV and len(q) == 1:
            found[node] = product(p, [graph.apply(tape.DIV, graph.one, b)])
        elif operation == tape.POW and graph.value(b) in range(1, 1 + _HIGHEST_POWER // (len(p) - 1)):
            found[node] = functools.reduce(product, [p] * int(graph.value(b) or 1))
    return found


@functools.lru_cache(maxsize=64)
def with_wall_distances(system: System) -> System:
    """The system with a further state for the distance from each wall. The same one if it has none."""
    (known, factors), walls = _find(system), walls_of(system)
    if not walls:
        return system
    graph = Graph(known.nodes)
    times = functools.partial(graph.apply, tape.MUL)
    distances = {wall: graph.input(("distance", *wall)) for wall in walls}
    products = {}
    for node, scale, power, own in factors:
        terms = [system.state_nodes[own[0].state]] * power + [distances[wall] for wall in own]
        products[node] = functools.reduce(times, terms, scale)
    rates = substituted(graph, system.rates, products)

    def extended(values: list[int | None]) -> list[int | None]:
        """Nodes by state, followed by the distances that go with them."""
        own = ((wall, values[wall.state]) for wall in walls)
        return values + [x if x is None else graph.sum([wall.offset, times(wall.slope, x)]) for wall, x in own]

    def with_distances(assignments: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        new = extended([dict(assignments).get(i) for i in range(len(system.states))])
        return tuple((i, value) for i, value in enumerate(new) if value is not None)

    return system.derived(
        (with_wall_distances, (system,)),
        graph,
        states=system.states + tuple(system.states[wall.state] for wall in walls),
        state_nodes=system.state_nodes + list(distances.values()),
        rates=rates + [times(wall.slope, rates[wall.state]) for wall in walls],
        **{name: extended(getattr(system, name)) for name in ("history", "start", "guess")},
        events=tuple(event._replace(assignments=with_distances(event.assignments)) for event in system.events),
    )


def _lines(system: System, vector: np.ndarray) -> tuple[list[int], np.ndarray, np.ndarray]:
    """By wall: its state, offset and slope at these parameters."""
    walls, values = walls_of(system), dict(zip(system.parameter_nodes, vector, strict=True))
    numbers = np.array(_find(system)[0].evaluate([node for wall in walls for node in wall[1:]], values), float)
    return [wall.state for wall in walls], numbers[::2], numbers[1::2]


def wall_distances(system: System, vector: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[..., wall]: the distances at states[..., state]; NaN for a wall that does not exist at these parameters."""
    own, offsets, slopes = _lines(system, vector)
    return offsets + slopes * states[..., own]


def keep_within_walls(system: System, vector: np.ndarray, states: np.ndarray, distances: np.ndarray) -> None:
    """Replace states[time, state] next to a wall by what the more exact distances[time, wall] make them."""
    for state, offset, slope, distance in zip(*_lines(system, vector), distances.T, strict=True):
        if slope and (near := np.abs(distance) < _NEAR * abs(offset)).any():
            states[near, state] = (distance[near] - offset) / slope

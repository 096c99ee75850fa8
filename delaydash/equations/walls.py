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
from .graph import CONSTANT, INPUT, JUMPS, Graph
from .steady_state import substituted
from .system import System

_HIGHEST_POWER = 4  # of a polynomial that is multiplied out
_NEAR = 1e-3  # of the state's size: nearer to the wall, the state is taken from its distance
_SAME_NUMBER = 1e-9  # relative: only rounding tells two forms of a product apart
_PROBED_DECADES = np.linspace(0, 30, 200)  # either side of 1, so that each term of a sum outweighs the rest somewhere
_WITH_ZEROS = tape.ADD, tape.SUB, tape.SIN, tape.COS, tape.LOG
_KINKED = *JUMPS, tape.ABS, tape.MIN, tape.MAX, tape.STEP, tape.GATE, tape.HOLD, tape.ITEM
_DEFINED = 0.5  # the share of the probes that must lie in the domain for their agreement to count

Polynomial = list[int]  # the nodes of its coefficients, by rising power


class Wall(NamedTuple):
    """`distance` is a node in the state and the parameters. It is 0 on the wall, and positive at the model's start."""

    state: int
    distance: int
    slope: int  # its derivative by the state


class _Factor(NamedTuple):
    """A node that equals the product of the nodes `others` and of the distances from some walls."""

    node: int
    others: list[int]
    walls: list[Wall]


@functools.lru_cache(maxsize=64)
def _find(system: System) -> tuple[Graph, list[_Factor]]:
    """The factors of the rates that vanish on walls, in an extended copy of the graph."""
    graph, found = Graph(system.graph.nodes), []
    variables = {system.time, *system.state_nodes, *system.lag_nodes}
    for i, (x, rate) in enumerate(zip(system.state_nodes, system.rates, strict=True)):
        foreign = (variables - {x}).intersection(graph.needed([rate]))
        if not foreign:
            continue  # an equation in x alone never returns from a wall, so it needs no distance
        factors = _factors(graph, rate)
        for node in sorted(factors[rate]):
            if x not in graph.needed([node]) or any(_is_sum(graph, each) for each in factors[node] - {node}):
                continue
            own, rest = _separated(graph, node, x, foreign)
            others, distances = ([], []) if own is None else _factorised(system, graph, own, x)
            if distances:
                sides = [_side(system, graph, i, each) for each in distances]
                distances = [graph.apply(tape.MUL, *pair) for pair in zip(sides, distances, strict=True)]
                walls = [Wall(i, each, graph.tangent([each], {x: graph.one})[0]) for each in distances]
                found.append(_Factor(node, rest + others + sides, walls))
    return graph, found


def _factorised(system: System, graph: Graph, node: int, x: int) -> tuple[list[int], list[int]]:
    """A function of x as a product: its factors without zeros other than 0, and those that may have one."""
    polynomial = _polynomials(graph, node, x).get(node, [])
    power = len(list(itertools.takewhile(graph.zero.__eq__, polynomial)))
    match polynomial[power:]:
        case [_]:
            return [node], []
        case [offset, slope]:
            return [x] * power, [graph.sum([offset, graph.apply(tape.MUL, slope, x)])]
        case [constant, _, _] as quadratic:
            slopes = _split(graph, *quadratic)
            if not np.isfinite(graph.evaluate(slopes, dict.fromkeys(system.parameter_nodes, 1.0))).all():
                return [node], []
            return [constant, *[x] * power], [graph.sum([graph.one, graph.apply(tape.MUL, a, x)]) for a in slopes]
    smooth = all(graph.nodes[each][0] not in _KINKED for each in graph.needed([node]))
    return ([], [node]) if smooth and graph.nodes[node][0] in _WITH_ZEROS else ([node], [])


def _side(system: System, graph: Graph, state: int, distance: int) -> int:
    """A node that is −1 if this distance is negative at the model's start, and else 1."""
    (start,) = substituted(graph, [system.given[state]], {system.time: graph.zero})
    (at_start,) = substituted(graph, [distance], {system.state_nodes[state]: start})
    return graph.sign(graph.sum([graph.sign(at_start), graph.constant(0.5)]))


def _separated(graph: Graph, node: int, x: int, foreign: set[int]) -> tuple[int | None, list[int]]:
    """The node as a function of x times one of the `foreign` variables, if it has any. None if it is no such product.

    This undoes multiplying out, as in −r x(t − 1) − r x(t − 1) x, by f(x, u) = f(x, u₀) / f(x₀, u₀) · f(x₀, u).
    """
    needed = graph.needed([node])
    if foreign.isdisjoint(needed):
        return node, []
    if not (_is_sum(graph, node) and all(_is_polynomial_step(graph, each, foreign | {x}) for each in needed)):
        return None, []  # probes could miss a term such as a short pulse
    random, inputs = np.random.default_rng(0), [each for each in needed if graph.nodes[each][0] == INPUT]
    (along_x,) = substituted(graph, [node], {each: graph.constant(random.random()) for each in sorted(foreign)})
    scale, rest = substituted(graph, [along_x, node], {x: graph.constant(random.random())})
    own = graph.apply(tape.DIV, along_x, scale)
    probes = {each: 10 ** (_PROBED_DECADES * random.uniform(-1, 1, len(_PROBED_DECADES))) for each in inputs}
    whole, first, second = graph.evaluate([node, own, rest], probes)
    with np.errstate(all="ignore"):
        misses = np.abs(first * second / whole - 1)
    separates = np.mean(misses < _SAME_NUMBER) > _DEFINED and not (misses > _SAME_NUMBER).any()
    return (own, [rest]) if separates else (None, [])


def _split(graph: Graph, constant: int, linear: int, square: int) -> list[int]:
    """The a and b for which the quadratic is its constant times (1 + a x)(1 + b x); NaN without real zeros."""
    do = graph.apply
    mean, product = do(tape.DIV, linear, do(tape.ADD, constant, constant)), do(tape.DIV, square, constant)
    gap = do(tape.SQRT, do(tape.SUB, do(tape.MUL, mean, mean), product))
    return [do(tape.ADD, mean, gap), do(tape.SUB, mean, gap)]


def _is_polynomial_step(graph: Graph, node: int, variables: set[int]) -> bool:
    """Whether this node is a polynomial in the variables if its operands are."""
    operation, _, b = graph.nodes[node]
    if operation == tape.DIV:
        return variables.isdisjoint(graph.needed([b]))
    if operation == tape.POW:
        return graph.value(b) in range(1 + _HIGHEST_POWER)
    return operation in (CONSTANT, INPUT, tape.ADD, tape.SUB, tape.MUL)


def walls_of(system: System) -> list[Wall]:
    """The zeros other than 0 of those factors of each rate that depend on its own state alone."""
    return list(dict.fromkeys(wall for factor in _find(system)[1] for wall in factor.walls))


def has_linear_walls(system: System) -> bool:
    """Whether it has walls, all with distances that are linear in their states, as collocation needs them."""
    walls = walls_of(system)
    return bool(walls) and set(system.state_nodes).isdisjoint(_find(system)[0].needed([each.slope for each in walls]))


def _factors(graph: Graph, output: int) -> dict[int, set[int]]:
    """For each node of the output: the sums, functions and inputs that divide every one of its terms."""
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
    return factors


def _is_sum(graph: Graph, node: int) -> bool:
    return graph.nodes[node][0] in (tape.ADD, tape.SUB)


def _polynomials(graph: Graph, output: int, x: int) -> dict[int, Polynomial]:
    """Those nodes of a function of x that are polynomials in it."""
    found: dict[int, Polynomial] = {x: [graph.zero, graph.one]}

    def product(p: Polynomial, q: Polynomial) -> Polynomial:
        terms: list[list[int]] = [[] for _ in range(len(p) + len(q) - 1)]
        for (j, first), (k, second) in itertools.product(enumerate(p), enumerate(q)):
            terms[j + k] += [] if graph.zero in (first, second) else [graph.apply(tape.MUL, first, second)]
        return [graph.sum(each) for each in terms]

    for node in graph.needed([output]):
        operation, a, b = graph.nodes[node]
        if operation < 0 and node != x:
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
    for node, others, own in factors:
        products[node] = functools.reduce(times, others + [distances[wall] for wall in own])
    rates = substituted(graph, system.rates, products)

    def extended(values: list[int | None]) -> list[int | None]:
        """Nodes by state, followed by the distances that go with them."""
        own = ((wall.distance, system.state_nodes[wall.state], values[wall.state]) for wall in walls)
        return values + [None if at is None else substituted(graph, [node], {x: at})[0] for node, x, at in own]

    def rate_of(wall: Wall) -> int:
        rate = times(wall.slope, rates[wall.state])
        # A slope such as that of 1 − √x is infinite where the state has died out.
        return rate if has_linear_walls(system) else graph.apply(tape.GATE, rates[wall.state], rate)

    def with_distances(assignments: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        new = extended([dict(assignments).get(i) for i in range(len(system.states))])
        return tuple((i, value) for i, value in enumerate(new) if value is not None)

    return system.derived(
        (with_wall_distances, (system,)),
        graph,
        states=system.states + tuple(system.states[wall.state] for wall in walls),
        state_nodes=system.state_nodes + list(distances.values()),
        rates=rates + [rate_of(wall) for wall in walls],
        **{name: extended(getattr(system, name)) for name in ("history", "start", "guess")},
        events=tuple(event._replace(assignments=with_distances(event.assignments)) for event in system.events),
    )


def _distances_and_slopes(system: System, vector: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[distance or slope, ..., wall] at states[..., state]."""
    walls, inputs = walls_of(system), dict(zip(system.parameter_nodes, vector, strict=True))
    inputs |= zip(system.state_nodes, np.moveaxis(states, -1, 0), strict=True)
    values = _find(system)[0].evaluate([each.distance for each in walls] + [each.slope for each in walls], inputs)
    return np.array(np.split(np.stack(np.broadcast_arrays(*values), axis=-1), 2, axis=-1))


def wall_distances(system: System, vector: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[..., wall]: the distances at states[..., state]; NaN for a wall that does not exist at these parameters."""
    distances, slopes = _distances_and_slopes(system, vector, states)
    return np.where(np.isfinite(slopes), distances, np.nan)


def keep_within_walls(system: System, vector: np.ndarray, states: np.ndarray, distances: np.ndarray) -> None:
    """Move states[time, state] next to a wall to where the more exact distances[time, wall] put them."""
    rough, slopes = _distances_and_slopes(system, vector, states)
    for k, wall in enumerate(walls_of(system)):
        near = np.abs(distances[:, k]) < _NEAR * np.abs(slopes[:, k]) * np.abs(states[:, wall.state]).max(initial=0.0)
        states[near, wall.state] -= (rough - distances)[near, k] / slopes[near, k]

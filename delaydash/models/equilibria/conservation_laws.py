"""Conserved totals, also those that count what is in transit, and the equations that hold an equilibrium to them.

Let c·f = Σⱼ Hⱼ(delayed by kernel j) − Hⱼ(now). Then c·x + Σⱼ ∫ Sⱼ(s) Hⱼ(t − s) ds is constant, where Sⱼ(s) is the
weight of the lags beyond s (Hale and Verduyn Lunel, Introduction to Functional Differential Equations, section 7.3,
for linear equations). At an equilibrium, the integral is the mean lag times Hⱼ.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...equations.graph import Graph
from ...equations.steady_state import at_equilibrium, equilibrium_program, substituted, terms
from ...equations.system import System
from ...numerics.tape import ADD, MUL, SUB, Program
from . import probes
from .steady import Equilibria

_ROUNDING = 1e-14  # of a total
_CONSERVED = 1e-11  # of the terms
_CANCELLED = 1e-13  # of the terms: a combination of rates that cancels exactly leaves only their rounding errors
_LEAST_PIVOT = 1e-5  # of the largest weight: dividing by a smaller one would magnify the errors of the others
_LEAST_WEIGHT = 1e-9  # a smaller weight is such an error, and its state is no part of the total


@dataclass(frozen=True)
class ConservationLaws:
    """A model's conserved totals: weighted sums of states, plus what is in transit.

    The weights may depend on the parameters. Equality ignores them, so that laws of one structure share a program.
    """

    system: System
    pivots: tuple[int, ...]  # for each total, the state with weight 1 whose equation it replaces
    members: tuple[tuple[int, ...], ...]  # for each total, the other states in it
    transit: tuple[tuple[int, ...], ...]  # for each total, the kernels in which some of it travels
    single: tuple[int, ...]  # those of the kernels that were single lags, for which Hⱼ need not be linear
    weights: np.ndarray = field(compare=False)  # [total, state]
    reference: np.ndarray = field(compare=False)  # a state in the equations' domain

    @property
    def program(self) -> Program:
        """The equations of an equilibrium, with the history's totals in place of those that the others imply."""
        return _pinned(self).program

    def vectors(self, vectors: np.ndarray, moments: np.ndarray, carried: np.ndarray | float = 0.0) -> np.ndarray:
        """The parameters of `program`, which are NaN where these totals are not conserved.

        `moments` is [point, kernel, mean or variance]. `carried` is how much more of each total is in transit at
        time 0 than if the history were constant.
        """
        weights = self._weights_at(vectors)
        weights[moments[:, self.single, 1].any(axis=1)] = np.nan
        known = np.zeros((len(vectors), 1))
        inside = [weights[:, k, members] for k, members in enumerate(self.members)]
        checked = known * weights[:, :, 0]  # NaN, also for a total of a single state
        return np.hstack([vectors, *inside, moments[..., 0], checked + carried, known + self.reference])

    def without_rounding_errors(self, equilibria: Equilibria) -> Equilibria:
        """With 0 for a state whose share of a total is only that total's rounding."""
        shares = np.abs(equilibria.states[:, None] * self.weights)
        rounding = ((shares < _ROUNDING * shares.sum(axis=2, keepdims=True)) | (self.weights == 0)).all(axis=1)
        return equilibria._replace(states=np.where(rounding & self.weights.any(axis=0), 0.0, equilibria.states))

    def past_flow(self, total: int, kernel: int, vector: np.ndarray, t: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Hⱼ at times t ≤ 0 and the history's states there, up to a constant. `vector` is one of `vectors`."""
        pinned = _pinned(self)
        values = dict(zip(pinned.parameters, vector, strict=True)) | {self.system.time: t}
        values |= zip(self.system.state_nodes, states.T, strict=True)
        return pinned.graph.evaluate([pinned.flows[total, kernel]], values)[0] + np.zeros(len(states))

    def _weights_at(self, vectors: np.ndarray) -> np.ndarray:
        weights = np.tile(self.weights, (len(vectors), 1, 1))
        around = probes.probe_states(self.reference)[0]
        doubtful = ~_conserves(weights, *_steady_rates(self.system, vectors, around[:4]))
        if doubtful.any():
            rate, size = _steady_rates(self.system, vectors[doubtful], around[: 8 + 2 * len(self.reference)])
            fitted = _refined(weights[doubtful], self.pivots, self.members, rate, size)
            weights[doubtful] = np.where(_conserves(fitted, rate, size)[:, None, None], fitted, np.nan)
        return weights


def find_conservation_laws(
    system: System, vector: np.ndarray, variances: np.ndarray, around: np.ndarray
) -> ConservationLaws | None:
    """The totals that the equations conserve at these parameters. `around` tells the states' sizes."""
    states = probes.probe_states(around)
    lagged = probes.signals(system, vector, states.reshape(-1, len(around))).reshape(*states.shape[:2], -1)
    rate, size = _usable(*probes.rates(system, vector, states[0], lagged[0]))
    if not len(null_combinations(rate, size)):
        return None

    def through(kernel: int, past: np.ndarray) -> np.ndarray:
        return probes.rates(system, vector, states[3], np.where(system.lag_kernel == kernel, past, lagged[3]))

    # A spread kernel averages over pasts. What the flows through transit leave of the rates must cancel.
    shares = np.where(variances > 0, 0.5, 0.0)
    mixed = (1 - shares[system.lag_kernel]) * lagged[1] + shares[system.lag_kernel] * lagged[2]
    left, flows = probes.rates(system, vector, states[0], mixed), []
    for kernel, share in enumerate(shares):
        now, first, second = (through(kernel, past) for past in lagged[:3])
        flows.append(np.array([(1 - share) * first[0] + share * second[0] - now[0], first[1] + second[1] + now[1]]))
        if kernel in system.varying_lags:
            flows[-1] *= 0  # a lag that changes delivers more or less than was sent
        left += flows[-1] * [[[-1.0]], [[1.0]]]
    rate, size = (np.vstack(parts) for parts in zip((rate, size), _usable(*left), strict=True))
    if not len(null := null_combinations(rate, size)):
        return None
    pivots, weights = _echelon(null, _column_scales(size), np.abs(around) + 1e-3 * probes.sizes_of(around))
    members = tuple(tuple(i for i in np.flatnonzero(row).tolist() if i not in pivots) for row in weights)
    weights = _refined(weights[None], pivots, members, rate[None], size[None])
    if not _conserves(weights, rate[None], size[None])[0]:
        return None
    flows = [np.array(_usable(*flow))[:, None] for flow in flows]
    transit = tuple(
        tuple(j for j, flow in enumerate(flows) if not _conserves(weights[:, [k]], *flow)[0])
        for k in range(len(pivots))
    )
    single = tuple(sorted({j for kernels in transit for j in kernels if not variances[j]}))
    reference = states[0, int(np.isfinite(left).all(axis=(0, 2)).argmax())]
    return ConservationLaws(
        system=system,
        pivots=pivots,
        members=members,
        transit=transit,
        single=single,
        weights=weights[0],
        reference=reference,
    )


def _usable(rate: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates and the sizes of their terms, with 0 at probes outside the equations' domain, which say nothing."""
    good = (np.isfinite(rate) & np.isfinite(size)).all(axis=-1, keepdims=True)
    return np.where(good, rate, 0.0), np.where(good, np.maximum(size, np.abs(rate)), 0.0)


def _column_scales(size: np.ndarray) -> np.ndarray:
    """Factors that take the states' units out of their rates."""
    present = size > 0
    logarithms = np.log(size, where=present, out=np.zeros_like(size))
    return np.exp(-logarithms.sum(axis=0) / np.maximum(present.sum(axis=0), 1))


def null_combinations(rate: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Combinations of the scaled rates that vanish at every probe."""
    scales = _column_scales(size)
    largest = (size * scales).max(axis=1, keepdims=True)
    if 0 < np.count_nonzero(largest) <= rate.shape[1]:
        return np.empty((0, rate.shape[1]))  # too few probes were in the domain to tell
    _, singular, rows = np.linalg.svd(rate * scales / np.where(largest > 0, largest, 1.0), full_matrices=False)
    return rows[singular < _CANCELLED]


def _echelon(null: np.ndarray, scales: np.ndarray, sizes: np.ndarray) -> tuple[tuple[int, ...], np.ndarray]:
    """A basis in which each total has a state of its own, in the states' units.

    That is the one with most of the total, since the rounding in its equation would swamp the others' zeros.
    """
    pivots = []
    for k in range(len(null)):
        shares = np.abs(null[k]) * (np.abs(null[k]) > _LEAST_PIVOT * np.abs(null[k]).max()) * scales * sizes
        pivots.append(int((shares > 0.999 * shares.max()).argmax()))  # rounding must not decide between equals
        null[k] /= null[k, pivots[k]]
        others = np.arange(len(null)) != k
        null[others] -= null[others, pivots[k], None] * null[k]
    weights = np.where(np.abs(null) > _LEAST_WEIGHT, null, 0.0) * scales / scales[pivots, None]
    order = np.argsort(pivots)
    return tuple(sorted(pivots)), weights[order]


def _refined(
    weights: np.ndarray,
    pivots: tuple[int, ...],
    members: tuple[tuple[int, ...], ...],
    rate: np.ndarray,
    size: np.ndarray,
) -> np.ndarray:
    """weights[point, total, state] by least squares, with each probe in units of its own terms."""
    weights = weights.copy()
    for k, (pivot, others) in enumerate(zip(pivots, members, strict=True)):
        for _ in range(2 if others else 0):
            own = size @ np.abs(weights[:, k, :, None])
            scaled = rate / np.where(own > 0, own, 1.0)
            columns = np.linalg.norm(scaled[..., others], axis=1, keepdims=True)
            columns[columns == 0] = 1.0
            fitted = np.linalg.pinv(scaled[..., others] / columns) @ -scaled[..., pivot, None]
            weights[:, k, others] = fitted[..., 0] / columns[:, 0]
    return weights


def _conserves(weights: np.ndarray, rate: np.ndarray, size: np.ndarray) -> np.ndarray:
    """For each point, from weights[point, total, state] and rate[point, probe, state]."""
    columns = weights.transpose(0, 2, 1)
    return (np.abs(rate @ columns) <= _CONSERVED * (size @ np.abs(columns))).all(axis=(1, 2))


@functools.lru_cache(maxsize=16)
def _steady_nodes(system: System) -> tuple[Graph, list[int]]:
    graph = Graph(system.graph.nodes)
    rates = at_equilibrium(system, graph, system.rates)
    return graph, rates + terms(graph, rates, system.state_nodes)


def _steady_rates(system: System, vectors: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates under a constant past, and their terms, each [point, probe, state]."""
    graph, nodes = _steady_nodes(system)
    values = dict(zip(system.parameter_nodes, vectors.T[..., None], strict=True))
    values |= zip(system.state_nodes, states.T, strict=True)
    zero = np.zeros((len(vectors), len(states)))
    rate, size = np.split(np.stack([zero + value for value in graph.evaluate(nodes, values)], axis=-1), 2, axis=-1)
    return _usable(rate, size)


class _Pinned(NamedTuple):
    program: Program
    graph: Graph
    parameters: list[int]
    flows: dict[tuple[int, int], int]  # Hⱼ by total and kernel


@functools.lru_cache(maxsize=32)
def _pinned(laws: ConservationLaws) -> _Pinned:
    """The equilibrium's equations, in which each conservation law takes the place of its pivot's rate."""
    system, graph = laws.system, Graph(laws.system.graph.nodes)
    do, states = graph.apply, system.state_nodes
    weights = [{i: graph.input(("weight", k, i)) for i in members} for k, members in enumerate(laws.members)]
    means = [graph.input(("mean", j)) for j in range(len(system.definition.kernels))]
    carried = [graph.input(("carried", k)) for k in range(len(weights))]
    reference = {node: graph.input(("reference", i)) for i, node in enumerate(states)}
    more = [*(node for row in weights for node in row.values()), *means, *carried, *reference.values()]

    history, start = (substituted(graph, nodes, {system.time: graph.zero}) for nodes in (system.history, system.given))
    elsewhere = dict(zip(system.lag_nodes, substituted(graph, system.signals, reference), strict=True))
    rates, flows = list(system.rates), {}
    for k, pivot in enumerate(laws.pivots):
        row = weights[k] | {pivot: graph.one}
        change = [do(MUL, weight, do(SUB, states[i], start[i])) for i, weight in row.items()]
        for j in laws.transit[k]:
            own = slice(*system.lag_bounds[j : j + 2])
            lags = dict(zip(system.lag_nodes[own], system.signals[own], strict=True))
            parts = [do(MUL, weight, _terms_with(graph, system.rates[i], set(lags))) for i, weight in row.items()]
            pasts = {node: system.own_pasts.get(node, signal) for node, signal in lags.items()}
            (now,) = substituted(graph, [graph.sum(parts)], reference | elsewhere | lags)
            (flows[k, j],) = substituted(graph, [graph.sum(parts)], reference | elsewhere | pasts)
            at_zero = dict(zip([system.time, *states], [graph.zero, *history], strict=True))
            (before,) = substituted(graph, [flows[k, j]], at_zero)
            change.append(do(MUL, means[j], do(SUB, now, before)))
        rates[pivot] = do(SUB, graph.sum(change), carried[k])
    return _Pinned(equilibrium_program(system, graph, rates, more), graph, system.parameter_nodes + more, flows)


def _terms_with(graph: Graph, output: int, inputs: set[int]) -> int:
    """The sum without its terms that hold none of the inputs, which would only add their rounding."""
    kept = {node: node for node in inputs}
    for node in graph.needed([output]):
        operation, a, b = graph.nodes[node]
        if operation >= 0 and (a in kept or b in kept):
            summed = operation in (ADD, SUB)
            kept[node] = graph.apply(operation, kept.get(a, graph.zero), kept.get(b, graph.zero)) if summed else node
    return kept.get(output, graph.zero)

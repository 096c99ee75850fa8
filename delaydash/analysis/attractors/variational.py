"""The variational equations: a model together with small disturbances of its course, as one larger model.

They are derivatives on the graph, and each convolution gains that of its signal's disturbance. So the integrator
solves them as it does any model, with every kernel.
"""

from __future__ import annotations

import contextlib
import functools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...equations.graph import JUMPS, Graph
from ...equations.system import System
from ...errors import DelayDashError
from ...numerics.tape import DIV, MUL, SUB
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import is_linear

_LONGER = 1e-6  # the share by which a lag is lengthened to find the slope of the past


@functools.lru_cache(maxsize=32)
def obstacle(system: System) -> str:
    """Why the variational equations would not tell how a disturbance grows; empty if they would."""
    graph, states = system.graph, {*system.state_nodes, *system.lag_nodes}
    if any(event.kind != "at" for event in system.events):  # those at given times change no rate in the long run
        return "the model has events that go on"
    for node in graph.needed([*system.rates, *system.signals, *system.varying_lags.values()]):
        if graph.nodes[node][0] in JUMPS and not states.isdisjoint(graph.needed([node])):
            return "the equations switch at values of the states, by a step, a condition or a table"
    return ""


def _moved_lags(system: System) -> list[int]:
    """The kernels whose lags depend on the states."""
    states = set(system.state_nodes)
    return [j for j, lag in system.varying_lags.items() if not states.isdisjoint(system.graph.needed([lag]))]


def with_tangents(initial: InitialData, count: int, sizes: np.ndarray) -> InitialData:
    """The initial data of the variational equations: the model's states, then those of each of `count` independent
    disturbances of about these sizes.
    """
    snapshot, n = initial.snapshot, len(sizes)
    lag = snapshot.longest_mean_lag() or 1.0
    phases = np.random.default_rng(0).uniform(-1.2, 1.2, (count, n))
    waves = 2 * np.pi * np.arange(count)[:, None]

    def tangents_at(times: np.ndarray) -> np.ndarray:
        ages = (times / (times - lag))[:, None, None]  # from 0 to 1, however long a kernel's tail
        return (sizes * np.cos(waves * ages + phases)).reshape(len(times), -1)

    kernels = snapshot.kernels + tuple(snapshot.kernels[j] for j in _moved_lags(snapshot.system))
    disturbed = replace(
        initial,
        snapshot=replace(snapshot, system=_variational(snapshot.system, count), kernels=kernels, extinction=0.0),
        states_at=lambda times: np.hstack([initial.states_at(times), tangents_at(times)]),
        start=np.r_[initial.start, tangents_at(np.zeros(1))[0]],
        constant=initial.constant and count == 1,
    )
    return disturbed if count == 1 else _Independent(**vars(disturbed), shift=np.r_[0.013 * sizes, np.zeros(count * n)])


@dataclass(frozen=True)
class _Independent(InitialData):
    """Initial data whose disturbed signals are taken as if the history were shifted a little.

    On the top of a hump, as x = 1 is for x·exp(−x), the disturbances would leave no trace in the past, and so coincide.
    """

    shift: np.ndarray = field(kw_only=True)

    def signals_at(self, times: np.ndarray) -> np.ndarray:
        values, system = super().signals_at(times), self.snapshot.system
        shifted = replace(self, states_at=lambda times: self.states_at(times) + self.shift)
        with contextlib.suppress(DelayDashError):  # the shift may leave the equations' domain
            columns = disturbed_signals(system, 1)
            values[:, columns] = InitialData.signals_at(shifted, times)[:, columns]
        return values


@functools.lru_cache(maxsize=32)
def _variational(system: System, count: int) -> System:
    """The system, followed by `count` copies of its linearisation along its own course."""
    graph, variables = Graph(system.graph.nodes), system.state_nodes + system.lag_nodes
    # The course of a linear model does not matter to its disturbances, and might overflow.
    rates = [graph.zero] * len(system.rates) if is_linear(system) else list(system.rates)
    state_nodes = list(system.state_nodes)
    lags = list(zip(system.lag_kernel.tolist(), system.signals, system.lag_nodes, strict=True))
    slopes, further_kernels = _slopes_of_the_past(system, graph, lags)
    for k in range(count):
        moved = {node: graph.input(("tangent", k, node)) for node in variables}
        # A disturbance that lengthens a lag reads the course a little earlier too.
        felt = moved | {
            node: graph.apply(SUB, moved[node], graph.apply(MUL, slope, graph.tangent([lag], moved)[0]))
            for node, (lag, slope) in slopes.items()
        }
        state_nodes += [moved[node] for node in system.state_nodes]
        rates += graph.tangent(system.rates, felt)
        signals = graph.tangent(system.signals, moved)
        lags += zip(system.lag_kernel.tolist(), signals, [moved[node] for node in system.lag_nodes], strict=True)
    lags.sort(key=lambda lag: lag[0])
    zeros = [graph.zero] * (count * len(system.states))  # their initial data come from `with_tangents`
    return system.derived(
        (_variational, (system, count)),
        graph,
        states=system.states + count * tuple(f"a disturbance of {state}" for state in system.states),
        state_nodes=state_nodes,
        rates=rates,
        lag_kernel=np.array([kernel for kernel, _, _ in lags], np.int64),
        signals=[signal for _, signal, _ in lags],
        lag_nodes=[node for _, _, node in lags],
        **{name: getattr(system, name) + zeros for name in ("history", "start", "guess")},
        **further_kernels,
    )


def _slopes_of_the_past(
    system: System, graph: Graph, lags: list[tuple[int, int, int]]
) -> tuple[dict[int, tuple[int, int]], dict[str, Any]]:
    """For each reading through a lag that the states move: that lag, and how fast the signal changed at that time.

    A second lag, which is a little longer, gives the difference. Its readings are added to `lags`, as rows of a kernel,
    a signal and a convolution. The system's attributes that gain those kernels are returned too.
    """
    names, varying, formulas = system.definition.kernels, dict(system.varying_lags), dict(system.formulas)
    slopes = {}
    for j in _moved_lags(system):
        lag, longer = varying[j], len(names)
        names += (names[j],)
        varying[longer], formulas[longer] = graph.apply(MUL, graph.constant(1 + _LONGER), lag), formulas[j]
        for _, signal, node in [each for each in lags if each[0] == j]:
            lags.append((longer, signal, graph.input(("earlier", node))))
            rise = graph.apply(SUB, node, lags[-1][2])
            slopes[node] = lag, graph.apply(DIV, rise, graph.apply(MUL, graph.constant(_LONGER), lag))
    definition = replace(system.definition, kernels=names)
    pasts = system.own_pasts | {graph.input(("earlier", node)): past for node, past in system.own_pasts.items()}
    return slopes, {"definition": definition, "varying_lags": varying, "formulas": formulas, "_pasts": pasts}


def disturbed_signals(whole: System, count: int) -> np.ndarray:
    """[signal of the model, disturbance]: the index of its disturbance among the variational equations' signals."""
    names = [whole.graph.nodes[node][1] for node in whole.lag_nodes]
    places = sorted((name[::-1], k) for k, name in enumerate(names) if name[0] == "tangent")
    return np.array([k for _, k in places], np.int64).reshape(-1, count)

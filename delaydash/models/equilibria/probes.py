"""The equations evaluated at seeded states over many orders of magnitude, which shows what they always do."""

from __future__ import annotations

import functools

import numpy as np

from ...equations.graph import Graph
from ...equations.steady_state import terms
from ...equations.system import System
from ...numerics.batch import evaluate
from ...numerics.tape import Program

ROUNDING = 1e-12  # of a rate's terms
PASTS = 4  # independent states in each probe


@functools.lru_cache(maxsize=64)
def _program(system: System) -> Program:
    graph = Graph(system.graph.nodes)
    return system.with_extras(graph, terms(graph, system.rates, system.state_nodes + system.lag_nodes))


@functools.lru_cache(maxsize=16)
def _factors(states: int) -> np.ndarray:
    """[past, probe, state]: factors near 1, which stay in any domain, and up to 1e±7, where each term dominates."""
    random, count = np.random.default_rng(0), 48 + 6 * states
    decades = np.resize([0.1, 1.0, 3.0, 7.0], count)[:, None]
    return 10 ** (decades * random.uniform(-1, 1, (PASTS, count, states)))


@functools.lru_cache(maxsize=16)
def probe_signs(states: int) -> np.ndarray:
    """[past, probe, state]: seeded signs, for states that may be negative."""
    return np.random.default_rng(1).choice([-1.0, 1.0], _factors(states).shape)


def sizes_of(state: np.ndarray) -> np.ndarray:
    """A positive size for each state, also for those that are 0."""
    size = np.abs(state)
    return np.where(size > 0, size, size[size > 0].min() if size.any() else 1.0)


def probe_states(around: np.ndarray) -> np.ndarray:
    """[past, probe, state], all positive."""
    return _factors(len(around)) * sizes_of(around)


def _inputs(*columns: np.ndarray) -> np.ndarray:
    """Rows of a program's inputs at time 0, contiguous since numba would compile anew for another layout."""
    return np.ascontiguousarray(np.concatenate([np.zeros((len(columns[0]), 1)), *columns], axis=1))


def signals(system: System, vector: np.ndarray, states: np.ndarray) -> np.ndarray:
    """[probe, signal]: what the kernels convolve, at states[probe, state]."""
    program = _program(system)
    return evaluate(program, vector, _inputs(states), program.outputs[program.states :])


def rates(system: System, vector: np.ndarray, states: np.ndarray, lagged: np.ndarray) -> np.ndarray:
    """[rate or the size of its terms, probe, state]"""
    program = _program(system)
    wanted = np.concatenate([program.outputs[: program.states], program.extras])
    values = evaluate(program, vector, _inputs(states, lagged), wanted)
    return values.reshape(len(states), 2, program.states).transpose(1, 0, 2)

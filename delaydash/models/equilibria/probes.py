"""What the equations keep, found by evaluating them at seeded states over many orders of magnitude."""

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
    """Each term should outweigh the others in some probe, and some probes should lie in any domain."""
    random, count = np.random.default_rng(0), 48 + 6 * states
    decades = np.resize([0.1, 1.0, 3.0, 7.0], count)[:, None]
    return 10 ** (decades * random.uniform(-1, 1, (PASTS, count, states)))


@functools.lru_cache(maxsize=16)
def _signs(states: int) -> np.ndarray:
    return np.random.default_rng(1).choice([-1.0, 1.0], _factors(states).shape)


def sizes_of(state: np.ndarray) -> np.ndarray:
    """A positive size for each state, also for those that are 0."""
    size = np.abs(state)
    return np.where(size > 0, size, size[size > 0].min() if size.any() else 1.0)


def probe_states(around: np.ndarray) -> np.ndarray:
    """[past, probe, state], all positive."""
    return _factors(len(around)) * sizes_of(around)


def _inputs(*columns: np.ndarray) -> np.ndarray:
    """At time 0. Numba would compile anew for another order in memory."""
    return np.ascontiguousarray(np.concatenate([np.zeros((len(columns[0]), 1)), *columns], axis=1))


def signals(system: System, vector: np.ndarray, states: np.ndarray) -> np.ndarray:
    program = _program(system)
    return evaluate(program, vector, _inputs(states), program.outputs[program.states :])


def rates(system: System, vector: np.ndarray, states: np.ndarray, lagged: np.ndarray) -> np.ndarray:
    """[rate or the size of its terms, probe, state]"""
    program = _program(system)
    wanted = np.concatenate([program.outputs[: program.states], program.extras])
    values = evaluate(program, vector, _inputs(states, lagged), wanted)
    return values.reshape(len(states), 2, program.states).transpose(1, 0, 2)


def kept_non_negative(system: System, vector: np.ndarray, so_far: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The largest set among the states non-negative `so_far` in which none can fall once it is 0.

    That is the quasi-positivity condition of Smith, Monotone Dynamical Systems (1995), theorem 5.2.1.
    """
    kept, n = so_far.copy(), len(so_far)
    while kept.any():
        now, past = (probe_states(around) * np.where(kept, 1.0, _signs(n)))[:2]
        tried = np.flatnonzero(kept)
        states = np.tile(now, (len(tried), 1, 1))
        states[np.arange(len(tried)), :, tried] = 0.0
        lagged = np.tile(signals(system, vector, past), (len(tried), 1))
        rate, size = rates(system, vector, states.reshape(-1, n), lagged).reshape(2, len(tried), -1, n)
        falls = (rate < -ROUNDING * size)[np.arange(len(tried)), :, tried].any(axis=1)
        if not falls.any():
            break
        kept[tried[falls]] = False
    return kept


def kept_at_zero(system: System, vector: np.ndarray, so_far: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The largest set among the states that are 0 `so_far` which nothing else can raise."""
    kept = so_far.copy()
    while kept.any():
        now, past = probe_states(around)[:2] * ~kept
        moves = (np.abs(rates(system, vector, now, signals(system, vector, past))[0]) > 0).any(axis=0)
        if not (moves & kept).any():
            break
        kept &= ~moves
    return kept

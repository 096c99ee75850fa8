"""Banks of Erlang filters, advanced exactly over a step on which their input is a polynomial.

Exactness makes a filter of any speed as cheap as a slow one. The weights depend on the step length alone, so they
are kept in slots, and the integrator picks its steps from a ladder to meet the same lengths again.
"""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

import numpy as np

from .jit import inline, inner
from .lanes import load, store
from .radau import BASIS, FRACTIONS, STAGES, TERMS, X

SLOTS = 64
MAX_STAGES = 12
_RUNGS_PER_DOUBLING = 3
_ORDERS = MAX_STAGES + TERMS
_RECIPROCALS = 1 / np.maximum(np.arange(200.0), 1)


class Banks(NamedTuple):
    """One bank for each kernel: chains of equally many stages, each chain with its own rate and weight."""

    chains: np.ndarray  # [kernel]: how many; 0 where the kernel has no filter
    stages: np.ndarray  # [kernel]
    delay: np.ndarray  # [kernel]: of the bank's output
    rates: np.ndarray  # [kernel, chain]
    weights: np.ndarray  # [kernel, chain]


class Propagators(NamedTuple):
    """What a step does to each bank. Rows are slot × kernels + kernel; a state is one stage of one chain."""

    length: np.ndarray  # [row]: the step these weights are for
    free: np.ndarray  # [row, state, node]: output due to the state at the step's start
    forced: np.ndarray  # [row, 9, node]: output due to the input's rise at each node, then to its start value
    drive: np.ndarray  # [row, state, power]: state at the step's end due to the input's coefficients
    decay: np.ndarray  # [row, state]: share of a stage's content that has moved on by so many stages
    scratch: np.ndarray


def most_states(banks: Banks) -> int:
    """The number of states in the largest bank."""
    return max(map(operator.mul, banks.chains.tolist(), banks.stages.tolist()), default=0)


def allocate(banks: Banks) -> Propagators:
    states = most_states(banks)
    rows = SLOTS * len(banks.chains) if states else 0
    return Propagators(
        length=np.zeros(rows),
        free=np.empty((rows, states, STAGES)),
        forced=np.empty((rows, TERMS, STAGES)),
        drive=np.empty((rows, states, TERMS)),
        decay=np.empty((rows, states)),
        scratch=np.empty((5, _ORDERS + 1)),
    )


@inline
def _rung(h: float) -> int:
    return math.floor(_RUNGS_PER_DOUBLING * math.log2(h) + 1e-6)


@inline
def on_ladder(h: float) -> float:
    return 2.0 ** (_rung(h) / _RUNGS_PER_DOUBLING)


@inner
def _gamma_tables(x: float, top: int, poisson: np.ndarray, table: np.ndarray) -> bool:
    """Poisson terms, and the incomplete gamma function P(a, x) for whole a ≤ top.

    For small x the table holds P(a, x) over the a-th Poisson term, which cannot underflow, and True is returned.
    """
    poisson[0] = math.exp(-x) if x < 200 else 0.0
    for a in range(1, top + 1):
        poisson[a] = poisson[a - 1] * x * _RECIPROCALS[a]
    if x > top:
        table[0] = 1.0
        for a in range(1, top + 1):
            table[a] = table[a - 1] - poisson[a - 1]
        return False
    series, term, a = 1.0, 1.0, top
    while term > 1e-17:
        a += 1
        term *= x * _RECIPROCALS[a]
        series += term
    table[top] = series
    for a in range(top, 0, -1):
        table[a - 1] = 1 + x * _RECIPROCALS[a] * table[a]
    return True


@inline
def _add_moments(
    x: float, span: float, stage: int, weight: float, scaled: bool, scratch: np.ndarray, moments: np.ndarray
) -> None:
    """Add the moments of -2s under the Erlang density of this stage, for s from 0 to `span`."""
    factor = weight * (scratch[0, stage] * stage if scaled else 1.0)
    ratio = -2 * span if scaled else -2 * span / x
    for power in range(TERMS):
        order = stage + power
        if scaled:
            moments[power] += factor * scratch[1, order] * _RECIPROCALS[order]
            factor *= ratio
        else:
            moments[power] += factor * scratch[1, order]
            factor *= ratio * order


@inline
def _recentre(moments: np.ndarray, x: float, out: np.ndarray) -> None:
    """From moments of -2s to moments of x - 2s. Clears `moments`."""
    for power in range(TERMS):
        out[power] = moments[0]
        for k in range(STAGES - power):
            moments[k] = x * moments[k] + moments[k + 1]
        moments[STAGES - power] = 0.0


@inner
def prepare(banks: Banks, kernel: int, h: float, p: Propagators) -> int:
    """The row of `p` that holds this bank's weights for a step of length h."""
    row = (_rung(h) % SLOTS) * banks.chains.size + kernel
    if p.length[row] == h:
        return row
    p.length[row] = h
    stages = banks.stages[kernel]
    poisson, table, output, state, centred = p.scratch[0], p.scratch[1], p.scratch[2], p.scratch[3], p.scratch[4]
    for power in range(TERMS):
        output[power] = state[power] = 0.0
    for node in range(STAGES):
        span = FRACTIONS[node]
        for chain in range(banks.chains[kernel]):
            x, weight = banks.rates[kernel, chain] * h * span, banks.weights[kernel, chain]
            scaled = _gamma_tables(x, stages + STAGES, poisson, table)
            _add_moments(x, span, stages, weight, scaled, p.scratch, output)
            for stage in range(stages):
                index = chain * stages + stage
                p.free[row, index, node] = weight * poisson[stages - 1 - stage]
                if node == STAGES - 1:
                    p.decay[row, index] = poisson[stage]
                    _add_moments(x, span, stage + 1, 1.0, scaled, p.scratch, state)
                    _recentre(state, 1.0, p.drive[row, index])
        _recentre(output, X[node], centred)
        p.forced[row, STAGES, node] = centred[0]
        for source in range(STAGES):
            weight = 0.0
            for power in range(TERMS):
                weight += centred[power] * BASIS[power, source]
            p.forced[row, source, node] = weight
    return row


@inline
def coast(p: Propagators, row: int, count: int, states: np.ndarray, start: float, out: np.ndarray, offset: int) -> None:
    """The bank's output at the nodes if its input stayed at `start`."""
    output = load(p.forced, (row * TERMS + STAGES) * STAGES) * start
    first = row * p.free.shape[1]
    for index in range(count):
        output = output + load(p.free, (first + index) * STAGES) * states[index]
    store(out, offset, output)


@inner
def advance(
    p: Propagators, row: int, chains: int, stages: int, states: np.ndarray, coefficients: np.ndarray, first: int
) -> None:
    """Move the states to the end of a step whose input has the given coefficients."""
    for chain in range(chains):
        base = chain * stages
        for stage in range(stages - 1, -1, -1):
            value = 0.0
            for power in range(TERMS):
                value += p.drive[row, base + stage, power] * coefficients[first + power]
            for earlier in range(stage + 1):
                value += p.decay[row, base + stage - earlier] * states[base + earlier]
            states[base + stage] = value

"""Reading the stored past through single lags that depend on the time or on the states.

Between two breaking points the past is smooth. A lag reads from one such stretch throughout a step, and continues it
beyond its ends, so the step's equations are smooth too. numerics/held.py finds where the lag passes into the next one
(Guglielmi and Hairer, Advances in Computational Mathematics 29, 2008).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .jit import inline, inner
from .lanes import load, store
from .past import Past, piece_before
from .radau import BASIS, STAGES, TERMS, evaluate
from .shape import slope

# Columns of Varying.lags: the kernel, its signals, and the registers of the time that it reads, of the stretch that it
# reads from, and of its first signal's slope there.
KERNEL, FIRST, LAST, THEN, STRETCH, SLOPES = range(6)

# Columns of Varying.breaks. The order is that of the lowest derivative that may jump.
WHEN, ORDER = range(2)
EDGE = -1  # in place of an order: nothing earlier is stored

_FURTHEST = 1.5  # a piece, which spans -1 to 1, is continued so far; and then as a constant


class Varying(NamedTuple):
    lags: np.ndarray
    breaks: np.ndarray  # ascending, with infinite times in the rows that are still free


@inline
def stretch_at(varying: Varying, time: float) -> int:
    """The last breaking point before this time."""
    return piece_before(varying.breaks[:, WHEN], varying.breaks.shape[0], time)


@inline
def is_crowded(varying: Varying) -> bool:
    return varying.lags.size > 0 and varying.breaks[-3, WHEN] < math.inf


@inner
def add_break(varying: Varying, t: float, order: float) -> None:
    last = stretch_at(varying, math.inf)
    if varying.breaks[last, WHEN] == t and varying.breaks[last, ORDER] != EDGE:
        varying.breaks[last, ORDER] = min(order, varying.breaks[last, ORDER])
    else:
        varying.breaks[last + 1, WHEN], varying.breaks[last + 1, ORDER] = t, order


@inline
def _place(time: float, start: float, length: float) -> float:
    return min(_FURTHEST, max(-_FURTHEST, 2 * (time - start) / length - 1))


@inline
def _couple(past: Past, kernel: int, node: int, x: float) -> None:
    """Let a node read the coming step's own polynomial at x."""
    first = kernel * STAGES * STAGES
    if not past.coupled[kernel]:
        past.coupled[kernel] = True
        for source in range(STAGES):
            store(past.coupling, first + source * STAGES, 0.0)
    weights = load(BASIS, STAGES * STAGES)
    for power in range(STAGES - 1, -1, -1):
        weights = weights * x + load(BASIS, power * STAGES)
    store(past.scratch, 0, weights)
    for source in range(STAGES):
        past.coupling[first + source * STAGES + node] = past.scratch[source]


@inner
def read_lags(varying: Varying, past: Past, registers: np.ndarray) -> None:
    """Fill `known` and `coupling` for the lags that the registers now hold."""
    times, count, lags = past.times, past.stored[0], varying.lags
    now = times[count]
    for k in range(lags.shape[0]):
        stretch, first = int(registers[lags[k, STRETCH] * STAGES]), lags[k, FIRST]
        low, high = varying.breaks[stretch, WHEN], varying.breaks[stretch + 1, WHEN]
        past.coupled[lags[k, KERNEL]] = False
        for node in range(STAGES):
            then, slopes = registers[lags[k, THEN] * STAGES + node], (lags[k, SLOPES] - first) * STAGES + node
            if min(then, high) > now or low >= now:
                _couple(past, lags[k, KERNEL], node, _place(then, now, registers[STAGES - 1] - now))
                for signal in range(first, lags[k, LAST]):
                    past.known[signal * STAGES + node], registers[slopes + signal * STAGES] = past.start[signal], 0.0
                continue
            piece = piece_before(times, count, min(max(then, low), high))
            piece += times[piece + 1] <= low
            length = times[piece + 1] - times[piece]
            x = _place(then, times[piece], length)
            for signal in range(first, lags[k, LAST]):
                at = (piece * past.start.size + signal) * TERMS
                past.known[signal * STAGES + node] = evaluate(past.pieces, at, x)
                registers[slopes + signal * STAGES] = slope(past.pieces, at, x) * 2 / length

"""Short events in the past, which a long step would read over when a lag brings them back.

The past is stored in the steps that it took. A stored piece that fits between two nodes of the present step is compared
with the curve through what the nodes read.
"""

from __future__ import annotations

import math

import numpy as np

from .collocation import Step
from .floats import UNDERFLOW
from .jit import inline, inner
from .lanes import absolute, largest, load, store
from .past import CENTRE, HIGH, LOW, Memory, Past, piece_before
from .radau import FIT_NODES, FRACTIONS, GAUSS_X, STAGES, TERMS, X, apply, evaluate
from .shape import passage
from .varying import FIRST, LAST, THEN

_GAP = float(np.diff(FRACTIONS).max())  # the widest between nodes


@inline
def note_piece(shortest: np.ndarray, length: float, end: float, span: float) -> None:
    """`shortest` holds the shortest piece of the last full span, that of the present one, and when this ends."""
    shortest[1] = min(shortest[1], length)
    if end >= shortest[2]:
        shortest[0], shortest[1], shortest[2] = shortest[1], math.inf, end + span


@inline
def may_hide_breaking_point(shortest: np.ndarray, h: float) -> bool:
    """Usually no piece within reach is short, which spares the search."""
    return min(shortest[0], shortest[1]) < _GAP * h


@inline
def _next_short(past: Past, piece: int, h: float, lag: float) -> int:
    """The first short piece from `piece` on that the step reads wholly at this lag, or -1."""
    times, count = past.times, past.stored[0]
    begin, slack = times[count] - lag, 4e-15 * (times[count] + lag)
    while piece < count and times[piece + 1] < begin + h - slack:
        if 2 * slack < times[piece + 1] - times[piece] < _GAP * h and times[piece] > begin - slack:
            return piece
        piece += 1
    return -1


@inner
def _overlooked(past: Past, step: Step, piece: int, h: float, lag: float, channel: int, allowed: float) -> float:
    """Where the step should end to meet the first piece that the nodes miss by more than `allowed`; or infinity."""
    times, count, channels, curve = past.times, past.stored[0], past.start.size, past.scratch
    begin = times[count] - lag
    for node in range(STAGES):
        time = begin + FRACTIONS[node] * h
        at = piece_before(times, count + 1, time - 1e-15 * (times[count] + h + lag))
        x = min(1.0, 2 * (time - times[at]) / (times[at + 1] - times[at]) - 1)
        curve[TERMS + node] = evaluate(past.pieces, (at * channels + channel) * TERMS, x)
    store(curve, 0, apply(FIT_NODES, 0, curve, TERMS))
    curve[STAGES] = 0.0
    # What the nodes do show, error control deals with. Nor does the rounding of the signal's peak count.
    seen = abs(curve[STAGES - 2]) + abs(curve[STAGES - 1]) / 2
    seen += 1e-13 * step.sizes[step.y.size + channel % (channels // 2)]
    while piece >= 0:
        share, x = (times[piece + 1] - times[piece]) / h, load(GAUSS_X, 0)
        stored = evaluate(past.pieces, (piece * channels + channel) * TERMS, x)
        miss = largest(absolute(stored - evaluate(curve, 0, (x + 1.0) * share + (2 * (times[piece] - begin) / h - 1))))
        if miss > seen and miss * share > allowed:
            reached = times[piece] - begin < 4e-15 * (times[count] + lag)
            return times[piece + reached] + lag
        piece = _next_short(past, piece + 1, h, lag)
    return math.inf


@inline
def _allowed(step: Step, signal: int, rtol: float) -> float:
    channel = step.y.size + signal
    size = largest(absolute(load(step.registers, (1 + channel) * STAGES)))
    return rtol * size + step.floors[channel] + step.noise[channel] + UNDERFLOW


@inner
def _missed_fraction(past: Past, step: Step, signal: int, allowed: float) -> float:
    """The scratch holds the polynomials of the time that a lag reads, and then of what it reads there."""
    times, count, curves = past.times, past.stored[0], past.scratch
    seen = abs(curves[TERMS + STAGES - 2]) + abs(curves[TERMS + STAGES - 1]) / 2
    seen += 1e-13 * step.sizes[step.y.size + signal]
    for node in range(STAGES):
        left, right = X[node - 1] if node else -1.0, X[node]
        before, after = evaluate(curves, 0, left), evaluate(curves, 0, right)
        piece = piece_before(times, count, min(before, after)) + 1
        while piece < count and times[piece + 1] < max(before, after):
            share = (times[piece + 1] - times[piece]) / abs(after - before) * (right - left) / 2
            fraction = passage(curves, left, right, (times[piece] + times[piece + 1]) / 2)
            middle = past.pieces[(piece * past.start.size + signal) * TERMS]
            miss = abs(middle - evaluate(curves, TERMS, 2 * fraction - 1))
            if miss > seen and miss * share > allowed and 1e-9 < fraction < 1 - 1e-9:
                return fraction
            piece += 1
    return 1.0


@inner
def first_varying_breaking_point(past: Past, step: Step, rtol: float) -> float:
    """For lags that vary: the fraction of the step after which it should end, in the middle of a piece it misses."""
    lags, curves, earliest = step.varying.lags, past.scratch, 1.0
    for k in range(lags.shape[0]):
        for signal in range(lags[k, FIRST], lags[k, LAST]):
            store(curves, 0, apply(FIT_NODES, 0, step.registers, lags[k, THEN] * STAGES))
            store(curves, TERMS, apply(FIT_NODES, 0, step.registers, (1 + step.y.size + signal) * STAGES))
            curves[STAGES] = curves[TERMS + STAGES] = 0.0
            earliest = min(earliest, _missed_fraction(past, step, signal, _allowed(step, signal, rtol)))
    return earliest


@inner
def first_breaking_point(memory: Memory, past: Past, step: Step, h: float, rtol: float) -> float:
    """The time at which the drafted step should end instead, or infinity."""
    count, signals = past.stored[0], past.start.size // 2
    now, earliest = past.times[count], math.inf
    past.times[count + 1] = now + h
    for kernel in range(memory.lag_bounds.size - 1):
        first_tap, first_window = memory.tap_bounds[kernel], memory.window_bounds[kernel]
        taps, windows = memory.tap_bounds[kernel + 1] - first_tap, memory.window_bounds[kernel + 1] - first_window
        piece = 0
        for k in range(taps + windows + (memory.banks.delay[kernel] > 0)):
            lag, weight, shift = memory.banks.delay[kernel], 1.0, signals
            if k < taps:
                lag, weight, shift = memory.taps[first_tap + k, 0], memory.taps[first_tap + k, 1], 0
            elif k < taps + windows:
                row = first_window + k - taps
                low, high = memory.windows[row, LOW], memory.windows[row, HIGH]
                if high - low > 2 * h:
                    continue  # it spreads any event over several nodes
                lag, shift = memory.windows[row, CENTRE] + (low + high) / 2, 0
            if k == 0 or k >= taps:
                piece = piece_before(past.times, count, now - lag)
            while piece > 0 and past.times[piece] >= now - lag:  # the taps ascend
                piece -= 1
            short = _next_short(past, piece, h, lag)
            if short < 0:
                continue
            for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
                allowed = _allowed(step, signal, rtol) / weight
                earliest = min(earliest, _overlooked(past, step, short, h, lag, shift + signal, allowed))
    return earliest

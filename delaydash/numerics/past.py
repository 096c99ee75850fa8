"""The stored past of each signal, and its convolution with the kernels at the nodes of the next step.

A convolution splits into what is known and what depends on the step being taken:
u[node] = known[node] + Σ coupling[source, node] · (g[source] − g at the step's start).
That one form covers zero delay, delays shorter than the step, and kernels that begin at lag 0.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .filters import Banks, Propagators, advance, coast, most_states, prepare
from .jit import inline, inner
from .lanes import absolute, exponential, load, log_1p, spread, store, total
from .radau import BASIS, FRACTIONS, GAUSS_WEIGHTS, GAUSS_X, STAGES, TERMS, apply, evaluate, fit

# Columns of a window, whose density at lag CENTRE + d is HEIGHT · r^POWER · exp(-RATE · d - BEND · b).
# Here r = 1 + d / CENTRE, and b is r^SHAPE - 1 (a Weibull's), or log(r)² if SHAPE is 0 (a lognormal's).
CENTRE, LOW, HIGH, POWER, RATE, HEIGHT, PANEL, BEND, SHAPE = range(9)
WINDOW_COLUMNS = 9

_SQUARE = STAGES * STAGES


class Memory(NamedTuple):
    """All kernels of a model, as delayed taps, windows of smooth density, and filters."""

    tap_bounds: np.ndarray  # kernel j has taps[tap_bounds[j]:tap_bounds[j + 1]]
    taps: np.ndarray  # rows of (lag, weight)
    window_bounds: np.ndarray
    windows: np.ndarray
    banks: Banks
    lag_bounds: np.ndarray  # kernel j convolves the signals lag_bounds[j]:lag_bounds[j + 1]


class Past(NamedTuple):
    """Channels are the signals, then their filtered forms. Two-dimensional contents are kept flat."""

    stored: np.ndarray  # [0]: how many pieces
    times: np.ndarray  # piece k spans times[k] to times[k + 1]
    pieces: np.ndarray  # [piece, channel, power]
    start: np.ndarray  # [channel]: value at the start of the coming step
    filter_states: np.ndarray  # [signal, state]
    rows: np.ndarray  # [kernel]: the row of the propagators in use
    known: np.ndarray  # [channel, node]: u, then the filters' outputs, if the signals stayed at `start`
    coupling: np.ndarray  # [kernel, source, node]
    coupled: np.ndarray  # [kernel]: whether the coupling is in use
    moments: np.ndarray  # [power, node] of the part of a kernel that falls in the coming step
    read: np.ndarray  # [signal]: the size of the pieces that the step reads, which sets their rounding error
    scratch: np.ndarray


def allocate(memory: Memory, capacity: int) -> Past:
    kernels, signals = len(memory.lag_bounds) - 1, int(memory.lag_bounds[-1])
    return Past(
        stored=np.zeros(1, np.int64),
        times=np.empty(capacity + 1),
        pieces=np.empty(capacity * 2 * signals * TERMS),
        start=np.zeros(2 * signals),
        filter_states=np.empty((signals, most_states(memory.banks))),
        rows=np.zeros(kernels, np.int64),
        known=np.zeros(2 * signals * STAGES),
        coupling=np.empty(kernels * _SQUARE),
        coupled=np.zeros(kernels, np.bool_),
        moments=np.zeros(TERMS * STAGES),
        read=np.zeros(signals),
        scratch=np.empty(_SQUARE),
    )


@inline
def piece_before(times: np.ndarray, count: int, time: float) -> int:
    """The last piece that starts before `time`."""
    low, high = 0, count - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if times[middle] < time:
            low = middle
        else:
            high = middle - 1
    return low


@inline
def _add_tap(past: Past, h: float, lag: float, weight: float, first: int, last: int, shift: int) -> bool:
    """Add a tap on the channels `shift` after the signals first:last. True if it reaches into the coming step."""
    times, count, channels = past.times, past.stored[0], past.start.size
    now = times[count]
    # A step that ends on a jump must see the side before it, however the times were rounded.
    slack = 1e-15 * (abs(now) + h + lag)
    piece = piece_before(times, count, now + FRACTIONS[0] * h - lag - slack)
    reaches = False
    for node in range(STAGES):
        ahead = FRACTIONS[node] * h - lag
        if ahead > slack or lag == 0:
            reaches = True
            x, term = 2 * ahead / h - 1, weight
            for power in range(TERMS):
                past.moments[power * STAGES + node] += term
                term *= x
            continue
        time = now + ahead
        while piece < count - 1 and times[piece + 1] < time - slack:
            piece += 1
        x = min(1.0, 2 * (time - times[piece]) / (times[piece + 1] - times[piece]) - 1)
        for signal in range(first, last):
            value = evaluate(past.pieces, (piece * channels + shift + signal) * TERMS, x)
            past.known[signal * STAGES + node] += weight * value
    return reaches


@inline
def _log_density(window: np.ndarray, d: Any) -> Any:
    """Of a window of height 1, at lanes of distances from its centre."""
    exponent = d * -window[RATE]
    if window[POWER] != 0 or window[BEND] != 0:
        log_r = log_1p(d * (1 / window[CENTRE]))
        exponent = exponent + log_r * window[POWER]
        if window[BEND] != 0:
            bend = exponential(log_r * window[SHAPE]) - 1.0 if window[SHAPE] != 0 else log_r * log_r
            exponent = exponent - bend * window[BEND]
    return exponent


@inner
def _add_window(past: Past, h: float, window: np.ndarray, first: int, last: int) -> bool:
    """Add a window by Gauss quadrature on each piece that it covers. True if it reaches into the coming step."""
    times, count, channels = past.times, past.stored[0], past.start.size
    now = times[count]
    flat = window[POWER] == 0 and window[RATE] == 0 and window[BEND] == 0
    reaches = False
    for node in range(STAGES):
        ahead = FRACTIONS[node] * h - window[CENTRE]
        piece = piece_before(times, count, now + ahead - window[HIGH] - 1e-15 * abs(now))
        high = window[HIGH]
        while high > window[LOW] and piece <= count:
            length = h if piece == count else times[piece + 1] - times[piece]
            end = ahead - h if piece == count else ahead + (now - times[piece + 1])
            low = max(window[LOW], end)
            if low < high:
                panels = 1 if flat else math.ceil((high - low) / window[PANEL])
                half = (high - low) / (2 * panels)
                for panel in range(panels):
                    d = load(GAUSS_X, 0) * half + (low + (2 * panel + 1) * half)
                    weights = load(GAUSS_WEIGHTS, 0) * (half * window[HEIGHT])
                    if not flat:
                        weights = weights * exponential(_log_density(window, d))
                    x = 1.0 - (d - end) * (2 / length)
                    if piece == count:
                        reaches = True
                        for power in range(TERMS):
                            past.moments[power * STAGES + node] += total(weights)
                            weights = weights * x
                    else:
                        for signal in range(first, last):
                            values = evaluate(past.pieces, (piece * channels + signal) * TERMS, x)
                            past.known[signal * STAGES + node] += total(weights * values)
                high = low
            piece += 1
    return reaches


@inline
def _take_moments(past: Past, first: int, last: int, shift: int, out: np.ndarray, offset: int) -> None:
    """Turn the gathered moments into weights on the rises at the nodes, and clear them."""
    for signal in range(first, last):
        known = load(past.known, signal * STAGES) + load(past.moments, 0) * past.start[shift + signal]
        store(past.known, signal * STAGES, known)
    for source in range(STAGES):
        weights = spread(0.0)
        for power in range(TERMS):
            weights = weights + load(past.moments, power * STAGES) * BASIS[power, source]
        store(out, offset + source * STAGES, weights)
    for power in range(TERMS):
        store(past.moments, power * STAGES, 0.0)


@inner
def start_filters(memory: Memory, past: Past, p: Propagators, kernel: int, h: float) -> None:
    """Find the bank's weights for this step, and its output if the signals stayed as they are."""
    banks, signals = memory.banks, past.start.size // 2
    row = past.rows[kernel] = prepare(banks, kernel, h, p)
    for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
        count, states = banks.chains[kernel] * banks.stages[kernel], past.filter_states[signal]
        coast(p, row, count, states, past.start[signal], past.known, (signals + signal) * STAGES)


@inner
def _add_filters(memory: Memory, past: Past, p: Propagators, kernel: int, h: float) -> None:
    first, last, signals = memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1], past.start.size // 2
    start_filters(memory, past, p, kernel, h)
    if not _add_tap(past, h, memory.banks.delay[kernel], 1.0, first, last, signals):
        return
    _take_moments(past, first, last, signals, past.scratch, 0)
    for signal in range(first, last):
        known = load(past.known, signal * STAGES)
        for source in range(STAGES):
            rise = past.known[(signals + signal) * STAGES + source] - past.start[signals + signal]
            known = known + load(past.scratch, source * STAGES) * rise
        store(past.known, signal * STAGES, known)
    for source in range(STAGES):
        at = kernel * _SQUARE + source * STAGES
        weights = load(past.coupling, at) if past.coupled[kernel] else spread(0.0)
        for middle in range(STAGES):
            weights = weights + load(past.scratch, middle * STAGES) * p.forced[past.rows[kernel], source, middle]
        store(past.coupling, at, weights)
    past.coupled[kernel] = True


@inline
def convolve(memory: Memory, past: Past, p: Propagators, h: float) -> None:
    """Fill `known` and `coupling` for a step of length h from the end of the past."""
    for kernel in range(memory.lag_bounds.size - 1):
        first, last = memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]
        for signal in range(first, last):
            store(past.known, signal * STAGES, 0.0)
        reaches = False
        for tap in range(memory.tap_bounds[kernel], memory.tap_bounds[kernel + 1]):
            reaches |= _add_tap(past, h, memory.taps[tap, 0], memory.taps[tap, 1], first, last, 0)
        for window in range(memory.window_bounds[kernel], memory.window_bounds[kernel + 1]):
            reaches |= _add_window(past, h, memory.windows[window], first, last)
        past.coupled[kernel] = reaches
        if reaches:
            _take_moments(past, first, last, 0, past.coupling, kernel * _SQUARE)
        if memory.banks.chains[kernel]:
            _add_filters(memory, past, p, kernel, h)


@inner
def _note_read(memory: Memory, past: Past, kernel: int, time: float, weight: float, shift: int) -> None:
    piece = piece_before(past.times, past.stored[0], time)
    if time < 0:
        # The time's own rounding counts too. A short piece of the history may rise far above its foot, where the
        # solution's pieces never do.
        weight *= 1 - 0.1 * time / (past.times[piece + 1] - past.times[piece])
    for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
        first = (piece * past.start.size + shift + signal) * TERMS
        past.read[signal] += weight * total(absolute(load(past.pieces, first + 1)))


@inner
def measure_reading(memory: Memory, past: Past, end: float) -> None:
    """Fill `read` for a step that ends at `end`. Of many taps, a few stand for the others."""
    for signal in range(past.read.size):
        past.read[signal] = 0.0
    for kernel in range(memory.lag_bounds.size - 1):
        first, last = memory.tap_bounds[kernel], memory.tap_bounds[kernel + 1]
        for tap in range(first, min(last, first + 4)):  # the shortest lags meet a rise first
            _note_read(memory, past, kernel, end - memory.taps[tap, 0], memory.taps[tap, 1], 0)
        for window in range(memory.window_bounds[kernel], memory.window_bounds[kernel + 1]):
            _note_read(memory, past, kernel, end - memory.windows[window, CENTRE] - memory.windows[window, LOW], 1.0, 0)
        if memory.banks.delay[kernel] > 0:
            _note_read(memory, past, kernel, end - memory.banks.delay[kernel], 1.0, past.read.size)


@inline
def draft(memory: Memory, past: Past, p: Propagators, rises: np.ndarray, offset: int) -> None:
    """Write the coming piece, not yet counted. The signals' rises are at `offset`; the filters' are put after them."""
    signals = past.start.size // 2
    base = past.stored[0] * 2 * signals
    for kernel in range(memory.lag_bounds.size - 1):
        for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
            fit(past.start[signal], rises, offset + signal * STAGES, past.pieces, (base + signal) * TERMS)
            if memory.banks.chains[kernel]:
                channel = signals + signal
                forced = apply(p.forced, past.rows[kernel] * TERMS * STAGES, rises, offset + signal * STAGES)
                rise = load(past.known, channel * STAGES) + forced - past.start[channel]
                store(rises, offset + channel * STAGES, rise)
                fit(past.start[channel], rises, offset + channel * STAGES, past.pieces, (base + channel) * TERMS)


@inline
def commit(memory: Memory, past: Past, p: Propagators, rises: np.ndarray, offset: int, end: float) -> None:
    """Count the drafted piece in, and move the filters to its end."""
    banks, channels = memory.banks, past.start.size
    for kernel in range(banks.chains.size):
        if banks.chains[kernel]:
            for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
                first, states = (past.stored[0] * channels + signal) * TERMS, past.filter_states[signal]
                advance(p, past.rows[kernel], banks.chains[kernel], banks.stages[kernel], states, past.pieces, first)
    for channel in range(channels):
        past.start[channel] += rises[offset + channel * STAGES + STAGES - 1]
    past.stored[0] += 1
    past.times[past.stored[0]] = end

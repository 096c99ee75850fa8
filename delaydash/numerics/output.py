"""The solution at the times asked for, and at the further times that a drawing of it needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .collocation import Step
from .floats import UNDERFLOW
from .jit import inline, inner
from .lanes import WIDTH, load, store
from .radau import FIT_NODES, STAGES, TERMS, apply, evaluate, fit
from .shape import MOST_TURNS, PLACES, curvature, turns

# Entries of Output.counts.
WRITTEN, ADDED = range(2)
JUMPED = 2  # whether the channels may have jumped at the step's start

SAME_TIME = 2e-15  # a time this little before an event, relative to its own size, shows the states after it

_MOST_CHORDS = 64  # in one step
_OF_RANGE = 1e-3  # a chord stays this close to the curve, as a share of the range so far
_OF_STEP = 0.02  # and of the range within the step, so that small oscillations keep their shape


class Output(NamedTuple):
    """Channels are the states, then the convolutions."""

    times: np.ndarray  # ascending
    y: np.ndarray  # [time, state]
    lagged: np.ndarray  # [time, signal]
    added: np.ndarray  # rows of a time and the channels
    counts: np.ndarray
    low: np.ndarray  # [channel], for the first channels only: those that times are added for
    high: np.ndarray
    polynomials: np.ndarray  # [channel, power] on the present step; the rest is scratch
    chosen: np.ndarray
    places: np.ndarray


def allocate(times: np.ndarray, states: int, signals: int, drawn: int) -> Output:
    in_a_step = 1 + _MOST_CHORDS + MOST_TURNS * drawn if drawn else 0
    return Output(
        times=np.ascontiguousarray(times),
        y=np.empty((len(times), states)),
        lagged=np.empty((len(times), signals)),
        added=np.empty((in_a_step + 4096 * (drawn > 0), 1 + states + signals)),
        counts=np.zeros(3, np.int64),
        low=np.array([math.inf] * drawn),
        high=np.array([-math.inf] * drawn),
        polynomials=np.zeros((states + signals) * TERMS),
        chosen=np.empty(in_a_step),
        places=np.empty(PLACES),
    )


@inline
def is_full(output: Output) -> bool:
    return output.counts[ADDED] + output.chosen.size > output.added.shape[0]


@inner
def _choose(output: Output, rtol: float) -> int:
    """Fill `chosen` with the step's turning points and the ends of its chords, ascending. Returns how many."""
    chosen, count, chords = output.chosen, 0, 1.0
    for channel in range(output.low.size):
        places = turns(output.polynomials, channel * TERMS, output.places)
        low, high = math.inf, -math.inf
        for k in range(places):
            value = evaluate(output.polynomials, channel * TERMS, output.places[k])
            low, high = min(low, value), max(high, value)
        output.low[channel], output.high[channel] = min(output.low[channel], low), max(output.high[channel], high)
        noise = 0.1 * rtol * max(high, -low) + UNDERFLOW
        if high - low > noise:
            for k in range(1, places - 1):
                chosen[count] = output.places[k]
                count += 1
            allowed = min(_OF_RANGE * (output.high[channel] - output.low[channel]), _OF_STEP * (high - low)) + noise
            chords = max(chords, math.sqrt(curvature(output.polynomials, channel * TERMS) / (2 * allowed)))
    if output.counts[JUMPED]:
        chosen[count], count, output.counts[JUMPED] = -1.0, count + 1, False
    whole = math.ceil(min(chords, _MOST_CHORDS))
    for k in range(whole):
        chosen[count] = 2 * (k + 1) / whole - 1
        count += 1
    for k in range(1, count):
        while k > 0 and chosen[k] < chosen[k - 1]:
            chosen[k], chosen[k - 1] = chosen[k - 1], chosen[k]
            k -= 1
    return count


@inner
def _add(output: Output, t: float, end: float, rtol: float) -> None:
    for k in range(_choose(output, rtol)):
        x, row = output.chosen[k], output.counts[ADDED]
        output.added[row, 0] = end - (1 - x) / 2 * (end - t) if x > -1 else t * (1 + 3e-16)
        for channel in range(output.added.shape[1] - 1):
            output.added[row, 1 + channel] = evaluate(output.polynomials, channel * TERMS, x)
        output.counts[ADDED] += output.added[row, 0] > output.times[0]


@inline
def _fill(output: Output, table: np.ndarray, column: int, at: int, last: int, t: float, scale: float) -> None:
    """Evaluate the polynomial `at` at the times up to `last`, eight at once. Later steps overwrite the surplus."""
    k = output.counts[WRITTEN]
    while k < last and k + WIDTH <= output.times.size:
        values = evaluate(output.polynomials, at, (load(output.times, k) - t) * scale - 1.0)
        if table.shape[1] == 1:
            store(table, k, values)
        else:
            store(output.places, 0, values)
            for lane in range(WIDTH):
                table[k + lane, column] = output.places[lane]
        k += WIDTH
    for rest in range(k, last):
        table[rest, column] = evaluate(output.polynomials, at, (output.times[rest] - t) * scale - 1)


@inner
def rewrite(output: Output, y: np.ndarray, t: float) -> None:
    """An event has changed the states at time t, which may have been written already."""
    k = output.counts[WRITTEN] - 1
    while k >= 0 and output.times[k] >= t * (1 - SAME_TIME):
        for i in range(y.size):
            output.y[k, i] = y[i]
        k -= 1


@inline
def write(output: Output, step: Step, t: float, end: float, rtol: float) -> None:
    """Write what falls in the step from t to `end`."""
    first = last = output.counts[WRITTEN]
    while last < output.times.size and output.times[last] <= end:
        last += 1
    adding = output.low.size > 0 and last > 0
    if last == first and not adding:
        return
    n, scale, polynomials = step.y.size, 2 / (end - t), output.polynomials
    for i in range(n):
        fit(step.y[i], step.rises, i * STAGES, polynomials, i * TERMS)
        _fill(output, output.y, i, i * TERMS, last, t, scale)
        k = first
        while k < last and output.times[k] == t:
            output.y[k, i], k = step.y[i], k + 1
    for signal in range(output.lagged.shape[1]):
        at = (n + signal) * TERMS
        store(polynomials, at, apply(FIT_NODES, 0, step.registers, (1 + n + signal) * STAGES))
        _fill(output, output.lagged, signal, at, last, t, scale)
    output.counts[WRITTEN] = last
    if adding:
        _add(output, t, end, rtol)

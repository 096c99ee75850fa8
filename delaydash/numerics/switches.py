"""Where a step must end, so that it passes no switch of the equations and no input unseen.

Error control knows the equations at a step's nodes alone. But a formula can only change abruptly between them if the
argument of one of its functions does something particular there: passes the kink of `abs`, races through the slope of
`tanh`, or peaks in an exponent. Those arguments are watched, each as the polynomial through its values on the step.
Inner ones come first, so each is smooth by the time that it is looked at.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .floats import UNDERFLOW
from .jit import entry, inline, inner
from .lanes import absolute, largest, load, store, total
from .radau import CHEBYSHEV, FRACTIONS, STAGES, TERMS, apply, evaluate, fit
from .shape import PLACES, passage, turns
from .tape import EXTRAS, RATES, SETUP, SIGNALS, SWITCHES, Program, fill_parameters, run_step

# What is watched for.
KINK = 0  # the argument changes sign: the step ends there
STATE_KINK = 1  # the same where it depends on the states alone, and so is known only to their tolerance
FRONT = 2  # it moves too far through the range in which the function changes
GROWTH = 3  # the same for an exponent, whose range is all of floating point
WAVE = 4  # the same for a phase
POWER = 5  # its power has a sharp peak

# Entries of Watch.found.
LANDED, TOO_SHORT = range(2)

BRIEF = 1e-11  # of the time: in a shorter step, the rounding of the time itself shows
PAST_A_SWITCH = 1e-14  # of the time: this much later, a switch that a step ended on has surely happened
ROUNDING = 4e-15  # per unit of magnitude
SHORTEN = 0.5  # where the polynomial is too rough to tell

_FITTING = 1e-12  # the rounding of a polynomial, per unit of its range
_SIGNS = np.array([1.0, -1.0] * (STAGES // 2))


class Watch(NamedTuple):
    start: np.ndarray  # [switch]: its argument at the step's start
    found: np.ndarray  # whether the step ends on a kink; when an input was too short to resolve, or nan
    rises: np.ndarray  # the rest is scratch
    polynomial: np.ndarray
    places: np.ndarray


def allocate(program: Program) -> Watch:
    return Watch(np.zeros(len(program.switches)), np.array([0, np.nan]), *map(np.empty, (STAGES, TERMS, PLACES)))


@inline
def remember(program: Program, registers: np.ndarray, watch: Watch) -> None:
    """The next step starts from the last node of this one."""
    for k in range(watch.start.size):
        watch.start[k] = registers[program.switches[k, 1] * STAGES + STAGES - 1]


@inline
def outline(watch: Watch, values: Any, start: float, t: float, h: float) -> tuple[float, float, float, float]:
    """An argument's polynomial lies within centre ± radius. Then its error, and the part of that which is rounding.

    It leaves the argument's rises in `rises`, and the sizes of its Chebyshev terms in `places`.
    """
    store(watch.rises, 0, values - start)
    terms = apply(CHEBYSHEV, 0, watch.rises, 0)
    centre, radius = start + total(terms * load(_SIGNS, 0)), total(absolute(terms))
    store(watch.places, 0, absolute(terms))
    blur = ROUNDING * radius * 2 * abs(t) / h  # from the rounding of the nodes' times
    return centre, radius, watch.places[STAGES - 2] + watch.places[STAGES - 1] + _FITTING * radius + blur, blur


@inner
def _kink(watch: Watch, count: int, radius: float, error: float, band: float, significant: float) -> float:
    """Within `band` the argument counts as zero. It has changed sign once it is `significant` on the other side."""
    side, last = 0.0, 0
    for k in range(count):
        value = evaluate(watch.polynomial, 0, watch.places[k])
        if side == 0 and abs(value) > band:
            side = math.copysign(1.0, value)
        if side * value > band / 2:
            last = k
        elif side * value < -significant:
            # Just short of the kink, so that the last node is still on this side.
            return passage(watch.polynomial, watch.places[last], watch.places[last + 1], side * band / 2)
        if 0 < k < count - 1 and abs(value) < 2 * error + band and radius > 1e3 * significant:
            # Too close to call. A step that ends there has a node there.
            return SHORTEN if error > 1e-3 * radius else (watch.places[k] + 1) / 2
    return 1.0


@inline
def _back_from_kink(registers: np.ndarray, at: int, band: float) -> float:
    """The fraction of the step that ends just before a kink, if rounding has put the last node just beyond it; or 1.

    That node would see the foot of a steep ramp, and the quadrature would spread its value over the whole step.
    """
    before, last = registers[at + STAGES - 2], registers[at + STAGES - 1]
    if abs(before) <= band or before * last >= 0:
        return 1.0
    return 1 - (1 - FRACTIONS[STAGES - 2]) * (abs(last) + band / 2) / abs(last - before)


@inner
def _sweep(watch: Watch, count: int, live: float, limit: float) -> float:
    """Between -live and live, the argument may travel no further than `limit`."""
    travelled, fraction = 0.0, 1.0
    before = min(live, max(-live, evaluate(watch.polynomial, 0, -1.0)))
    for k in range(1, count):
        after = min(live, max(-live, evaluate(watch.polynomial, 0, watch.places[k])))
        left = 0.75 * limit - travelled
        if 0 <= left < abs(after - before):
            level = before + math.copysign(left, after - before)
            fraction = passage(watch.polynomial, watch.places[k - 1], watch.places[k], level)
        travelled, before = travelled + abs(after - before), after
    return fraction if travelled > limit else 1.0


@inner
def _peak(watch: Watch, count: int, error: float, exponent: float) -> float:
    """A step that holds a peak of the power must be about as short as the peak."""
    first, last = abs(evaluate(watch.polynomial, 0, -1.0)), abs(evaluate(watch.polynomial, 0, 1.0))
    top = max(first, last) if exponent > 0 else min(first, last)
    foot = min(first, last) if exponent > 0 else max(first, last)
    for k in range(1, count - 1):
        value = abs(evaluate(watch.polynomial, 0, watch.places[k]))
        if exponent * (value - top) > 0:
            top = value
        if exponent * math.log(value / foot) > 4:
            return SHORTEN
    return SHORTEN if abs(exponent) * error > 0.5 * top else 1.0


@inner
def _nearest_to_zero(watch: Watch, count: int) -> float:
    low, high = math.inf, -math.inf
    for k in range(count):
        value = evaluate(watch.polynomial, 0, watch.places[k])
        low, high = min(low, value), max(high, value)
    return max(0.0, low, -high)


@inner
def first_switch(program: Program, registers: np.ndarray, watch: Watch, t: float, h: float, leeway: float) -> float:
    """The fraction of the step that may be taken; 1 if all. `leeway` is the states' relative uncertainty."""
    run_step(program, SWITCHES, registers)
    watch.found[LANDED] = False
    brief = h <= BRIEF * abs(t)
    for k in range(watch.start.size):
        kind, start = program.switches[k, 0], watch.start[k]
        values = load(registers, program.switches[k, 1] * STAGES)
        centre, radius, error, blur = outline(watch, values, start, t, h)
        clearance = abs(centre) - radius - 2 * error
        if not math.isfinite(clearance):
            continue
        fraction = 1.0
        if FRONT <= kind <= WAVE:
            live = 20.0 if kind == FRONT else 745.0 if kind == GROWTH else math.inf
            limit = 8.0 if kind == FRONT else 16.0 if kind == GROWTH else 2 * math.pi
            if kind == GROWTH and brief and clearance < 1 and watch.places[1] > max(0.01, 0.1 * watch.places[0]):
                watch.found[TOO_SHORT] = t
            if 2 * radius > limit and clearance < live:
                fit(start, watch.rises, 0, watch.polynomial, 0)
                count = turns(watch.polynomial, 0, watch.places)
                if _nearest_to_zero(watch, count) - 2 * error < live:
                    fraction = SHORTEN if error > 1 else _sweep(watch, count, live, limit)
        elif kind == KINK or not brief:
            magnitudes = load(registers, program.switches[k, 2] * STAGES)
            magnitude = largest(magnitudes) if math.isfinite(total(magnitudes)) else 0.0
            band = ROUNDING * (magnitude + radius) + blur + UNDERFLOW
            if kind == POWER:
                exponent = registers[program.switches[k, 3] * STAGES]
                # Error control sees a pole, and a divisor that passes zero need not make one.
                one_sign = start != 0 and largest(values * -math.copysign(1.0, start)) < 0
                if radius > 10 * band and (exponent > 0 or one_sign):
                    fit(start, watch.rises, 0, watch.polynomial, 0)
                    fraction = _peak(watch, turns(watch.polynomial, 0, watch.places), error, exponent)
            elif clearance <= band:
                fit(start, watch.rises, 0, watch.polynomial, 0)
                significant = band + (leeway * magnitude if kind == STATE_KINK else 0.0)
                fraction = _kink(watch, turns(watch.polynomial, 0, watch.places), radius, error, band, significant)
                if fraction == 1 and significant == band:
                    fraction = _back_from_kink(registers, program.switches[k, 1] * STAGES, band)
                if abs(start + watch.rises[STAGES - 1]) <= band < abs(start):
                    watch.found[LANDED] = True
        if fraction < 1:
            return fraction
    return 1.0


@inner
def _run_at(program: Program, registers: np.ndarray, t: float, h: float) -> None:
    store(registers, 0, load(FRACTIONS, 0) * h + t)
    for section in (SIGNALS, RATES, EXTRAS, SWITCHES):
        run_step(program, section, registers)


@entry
def mesh(program: Program, parameters: np.ndarray, watch: Watch, t: float, end: float, most: int) -> np.ndarray:
    """Up to `most` times after t, between which the program's terms in the time alone hide nothing."""
    registers, times = np.zeros(program.registers * STAGES), np.empty(most)
    fill_parameters(program, parameters, registers, STAGES)
    run_step(program, SETUP, registers)
    count, h, least = 0, end - t, 1e-18 * (end - t)
    while count < most:
        finest = PAST_A_SWITCH * abs(t) + least
        _run_at(program, registers, t + finest, 0.0)
        remember(program, registers, watch)
        h, fraction = min(1e3 * h, end - t), 0.0
        while fraction < 1 and h > finest:
            _run_at(program, registers, t, h)
            fraction = first_switch(program, registers, watch, t, h, 0.0)
            h *= fraction
        h = max(h, finest)
        if h >= end - t:
            break
        t = times[count] = t + h
        count += 1
    return times[:count]

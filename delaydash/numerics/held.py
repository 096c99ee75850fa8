"""Switches that jump, which are held during a step.

Each has a mode: the value of a `sign` or a `floor`, the row of a table, the stretch of the past that a lag reads, or
whether an event's condition is met. A mode is right while the switch's argument is between two edges. With the modes
held, the equations are smooth, so the polynomial through the argument shows where it leaves. The step is cut there, and
the mode changes between two steps (Hairer, Nørsett and Wanner, Solving ODEs I, II.6, on discontinuous equations).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .collocation import Step
from .floats import UNDERFLOW
from .jit import inline, inner
from .lanes import absolute, largest, load, store
from .radau import FRACTIONS, STAGES, evaluate, fit
from .shape import passage, slope, turns
from .switches import BRIEF, ROUNDING, SHORTEN, Watch, outline
from .tape import EXTRAS, FLOOR, ITEM, ROW, SIGN, Program, jump, look_up, run_step
from .varying import EDGE, ORDER, WHEN, stretch_at

# Kinds, beside the operations ABOVE, SIGN, FLOOR and ROW.
READING = -1  # the argument is the time that a lag reads
LENGTH = -2  # the argument is a lag, which must not turn negative

# Columns of Held.switches. First the kind, the order of the derivative of a signal that jumps with it, and the event
# that it sets off or -1. Then the registers of the argument, its magnitude, the part of that which comes from the
# states, the mode, and a table's column.
KIND, JUMP_ORDER, EVENT, ARGUMENT, MAGNITUDE, SIZE, MODE, COLUMN = range(8)

# Columns of Held.notes.
START = 0  # the argument at the step's start
CLOSE = 1  # within this of an edge, the argument counts as on it
SLACK = 2  # how far the argument may be outside, as it has not yet left the edge at which the mode changed
AHEAD = 3  # the side on which it was seen to leave: 1 above, -1 below, or 0
HEADING = 4  # the side on which it last left
REVERSALS = 5  # of that, without leaving the edge
DUE = 6  # whether its event is waiting
FIRED = 7  # when that last happened
NOTES = 8

# Entries of Held.log.
NEWS = 0  # the lowest order of a jump at the present time that is yet to be passed on, or infinity
TROUBLE, CULPRIT = 1, 2  # why the run cannot go on, and which switch or event is the cause
CHANGING = 3  # the switch that must change before the step can be taken
ARMED = 4  # whether the events' conditions are known at time 0
PASSED = 5  # how many of the timed events have happened
DEEPEST = 6  # the highest order of a breaking point that is followed
OPENING = 7  # whether a rate is undefined at the present time, as in a branch that begins just ahead
LOG = 8

SLIDING, ENDLESS, NEGATIVE_LAG, NOT_STORED, UNDEFINED_EVENT, STOP_EVENT = range(1, 7)

STOP = -1  # in place of a state, in the last assignment of an event that ends the run

_MOST_REVERSALS = 6
_LEEWAY = 0.01  # of the states' tolerance
_LAG_LEEWAY = 100.0  # a lag that only touches zero may seem negative by the states' accumulated error


class Held(NamedTuple):
    switches: np.ndarray  # inner ones first
    notes: np.ndarray
    log: np.ndarray
    schedule: np.ndarray  # rows of (time, event), ascending; the last time is infinite
    assignments: np.ndarray  # rows of (event, state, register of its new value)


@inline
def first_lane(held: Held, step: Step, k: int, column: int) -> float:
    return step.registers[held.switches[k, column] * STAGES]


@inline
def last_lane(held: Held, step: Step, k: int, column: int) -> float:
    return step.registers[held.switches[k, column] * STAGES + STAGES - 1]


@inline
def halt(held: Held, trouble: int, culprit: int) -> None:
    if not held.log[TROUBLE]:
        held.log[TROUBLE], held.log[CULPRIT] = trouble, culprit


@inner
def edges(program: Program, step: Step, held: Held, k: int) -> tuple[float, float]:
    kind, mode = held.switches[k, KIND], first_lane(held, step, k, MODE)
    if kind == READING:
        return step.varying.breaks[int(mode), WHEN], step.varying.breaks[int(mode) + 1, WHEN]
    if kind == FLOOR:
        return mode, mode + 1
    if kind == ROW:
        column = first_lane(held, step, k, COLUMN)
        low, high = look_up(program.columns, ITEM, mode, column), look_up(program.columns, ITEM, mode + 1, column)
        return low, high if high > low else math.inf
    if kind == LENGTH or mode > 0:
        return 0.0, math.inf
    return 0.0 if kind == SIGN and mode == 0 else -math.inf, 0.0


@inner
def _mode_at(program: Program, step: Step, held: Held, k: int, value: float) -> float:
    kind = held.switches[k, KIND]
    if kind == READING:
        value += ROUNDING * last_lane(held, step, k, MAGNITUDE)  # at a jump, the later side counts
        return float(stretch_at(step.varying, value)) if value >= step.varying.breaks[0, WHEN] else -1.0
    if kind == LENGTH:
        return -1.0 if value < 0 else 0.0
    if kind == ROW:
        return look_up(program.columns, ROW, value, first_lane(held, step, k, COLUMN))
    return jump(kind, value)


@inner
def _enter(step: Step, held: Held, k: int, mode: float) -> None:
    kind, before, order = held.switches[k, KIND], first_lane(held, step, k, MODE), float(held.switches[k, JUMP_ORDER])
    if kind == LENGTH:
        halt(held, NEGATIVE_LAG, k)
        return
    if kind == READING:
        if mode < before and step.varying.breaks[int(mode) + 1, ORDER] == EDGE:
            halt(held, NOT_STORED, k)
            return
        passed = step.varying.breaks[int(max(mode, before)), ORDER]
        order = passed + 1 if abs(mode - before) == 1 else 1.0
    store(step.registers, held.switches[k, MODE] * STAGES, mode)
    held.notes[k, AHEAD] = 0
    if held.switches[k, EVENT] < 0:
        held.log[NEWS] = min(held.log[NEWS], order)
    elif mode > 0:
        held.notes[k, DUE] = True


@inner
def cross(program: Program, step: Step, held: Held, k: int, t: float, arriving: bool) -> None:
    """Change the mode of a switch whose argument is on an edge at time t, to the side that lies ahead."""
    notes, (low, high) = held.notes[k], edges(program, step, held, k)
    side = notes[AHEAD]
    short = high - notes[START] if side > 0 else notes[START] - low
    notes[SLACK] = max(notes[SLACK], notes[CLOSE] + (short if short > 0 else 0.0))
    notes[REVERSALS] += notes[HEADING] == -side
    notes[HEADING] = side
    if held.switches[k, EVENT] >= 0 and side > 0 and t - notes[FIRED] <= BRIEF * t:
        halt(held, ENDLESS, held.switches[k, EVENT])
    if notes[REVERSALS] > _MOST_REVERSALS:
        halt(held, SLIDING, k)
    mode = first_lane(held, step, k, MODE) + side
    # A sign is given the value 0 only when its argument turns back, as it may then rest there.
    _enter(step, held, k, mode + side if arriving and held.switches[k, KIND] == SIGN and mode == 0 else mode)


@inline
def _leeway(held: Held, k: int, rtol: float) -> float:
    return min(_LAG_LEEWAY * rtol, 1e-3) if held.switches[k, KIND] == LENGTH else _LEEWAY * rtol


@inner
def correct_one(program: Program, step: Step, held: Held, rtol: float) -> bool:
    """With the registers just after the present time, mend the first mode that is wrong. False if none is."""
    for k in range(held.switches.shape[0]):
        value = held.notes[k, START] = last_lane(held, step, k, ARGUMENT)
        if math.isnan(value) or (held.switches[k, EVENT] >= 0 and not held.log[ARMED]):
            continue
        band, slack = 4 * ROUNDING * last_lane(held, step, k, MAGNITUDE), held.notes[k, SLACK]
        band = band if math.isfinite(band) else 0.0
        if held.switches[k, KIND] == READING:
            slack += band
        elif held.switches[k, KIND] == LENGTH:
            slack += band + _leeway(held, k, rtol) * last_lane(held, step, k, SIZE)
        low, high = edges(program, step, held, k)
        if low - slack < value < high + slack:
            continue
        mode = _mode_at(program, step, held, k, value)
        if mode != first_lane(held, step, k, MODE):
            held.notes[k, SLACK] = band
            _enter(step, held, k, mode)
            return True
    return False


@inline
def _passing(watch: Watch, last: int, start: float, edge: float, side: float, near: float) -> float:
    """The fraction of the step at which the argument passes the edge after the place `last`; as `_leaving` gives it."""
    # A line such as t − T is placed by its nodes alone. The start is taken a moment late, and a polynomial rounds.
    speed = (watch.rises[STAGES - 1] - watch.rises[0]) / (1 - FRACTIONS[0])
    offset = watch.rises[0] - FRACTIONS[0] * speed
    is_line = largest(absolute(load(watch.rises, 0) - load(FRACTIONS, 0) * speed - offset)) <= near
    fraction = (edge - start - offset) / speed
    if is_line and abs(offset) <= 4 * near and 0 < fraction < 1:
        return fraction
    if side * (evaluate(watch.polynomial, 0, watch.places[last]) - edge) >= 0:
        return -SHORTEN  # that rounding hides on which side it starts, and it is less in a shorter step
    return passage(watch.polynomial, watch.places[last], watch.places[last + 1], edge)


@inner
def _leaving(
    watch: Watch, count: int, start: float, edge: float, side: float, near: float, allowed: float, error: float
) -> float:
    """The fraction of the step after which the argument passes the edge for good; 0 if it never was inside; or 1.

    A negative fraction is a turn that is too close to call: a step that ends there has a node there.
    """
    if not math.isfinite(edge):
        return 1.0
    last, inside = 0, False
    for k in range(count):
        x = watch.places[k]
        value = start if x == -1 else start + watch.rises[STAGES - 1] if x == 1 else evaluate(watch.polynomial, 0, x)
        beyond, doubt = side * (value - edge), 2 * error * min(1.0, 50 * (1 - abs(x)))  # the ends are exact
        if beyond > allowed + doubt:
            return _passing(watch, last, start, edge, side, near) if inside else 0.0
        if beyond < 0:
            last, inside = k, inside or beyond < -near - doubt
        if inside and beyond > allowed - doubt and doubt > allowed and abs(x) < 1 - 1e-6:
            return -(x + 1) / 2
    return 1.0


@inline
def _change_at_start(held: Held, k: int, side: float, near: float) -> float:
    held.notes[k, AHEAD], held.notes[k, CLOSE] = math.copysign(1.0, side), near
    return 0.0


@inner
def _crossing(program: Program, step: Step, watch: Watch, held: Held, k: int, t: float, h: float, rtol: float) -> float:
    notes, registers, (low, high) = held.notes[k], step.registers, edges(program, step, held, k)
    values, first = load(registers, held.switches[k, ARGUMENT] * STAGES), first_lane(held, step, k, ARGUMENT)
    start, mode = notes[START], first_lane(held, step, k, MODE)
    if not math.isfinite(start):  # as for a logarithm in a branch that has just opened: only the nodes tell
        if first > high or first < low:
            return _change_at_start(held, k, 1.0 if first > high else -1.0, 0.0)
        return SHORTEN if largest(values) > high or largest(0.0 - values) > -low else 1.0
    centre, radius, error, blur = outline(watch, values, start, t, h)
    if not math.isfinite(centre + radius):
        return 1.0
    magnitude = largest(load(registers, held.switches[k, MAGNITUDE] * STAGES))
    size, leeway = largest(load(registers, held.switches[k, SIZE] * STAGES)), _leeway(held, k, rtol)
    if not math.isfinite(magnitude + size):
        magnitude = size = 0.0
    band = ROUNDING * (magnitude + radius) + blur + UNDERFLOW
    notes[CLOSE], near = band + leeway * size, band + leeway * min(size, first_lane(held, step, k, SIZE))
    if low < centre - radius - 2 * error and centre + radius + 2 * error < high:
        return 1.0
    # An argument may rest on an edge, which belongs to one side only.
    resting = first in (low, high) and largest(absolute(values - first)) == 0
    if resting and not notes[REVERSALS] and _mode_at(program, step, held, k, first) != mode:
        return _change_at_start(held, k, _mode_at(program, step, held, k, first) - mode, near)

    fit(start, watch.rises, 0, watch.polynomial, 0)
    heading, on_edge, allowed = slope(watch.polynomial, 0, -1.0), near + notes[SLACK], notes[CLOSE] + notes[SLACK]
    if held.switches[k, EVENT] >= 0 and mode > 0 and start <= on_edge and heading < -100 * error:
        return _change_at_start(held, k, -1.0, near)  # the event has turned it back
    count = turns(watch.polynomial, 0, watch.places)
    up = _leaving(watch, count, start, high, 1.0, on_edge, allowed, error)
    down = _leaving(watch, count, start, low, -1.0, on_edge, allowed, error)
    fraction, side = (up, 1.0) if abs(up) < abs(down) else (down, -1.0)
    rough = error > allowed + 1e-10 * radius and radius > 1e3 * allowed and h > BRIEF * t
    unclear = abs(heading) < 100 * error or (fraction == 0 and side * heading < 0)
    if rough and unclear and -on_edge <= min(start - low, high - start) < on_edge + 2 * error:
        return SHORTEN  # a brief visit to the other side could hide at the start
    if fraction == 0:
        return _change_at_start(held, k, side, near)
    if 0 < fraction < 1:
        notes[AHEAD] = side
    return abs(fraction)


@inner
def first_crossing(program: Program, step: Step, watch: Watch, held: Held, t: float, h: float, rtol: float) -> float:
    """The fraction of the step for which all modes are right. If it is 0, the log names the one to change."""
    run_step(program, EXTRAS, step.registers)
    earliest = 1.0
    for k in range(held.switches.shape[0]):
        earliest = min(earliest, _crossing(program, step, watch, held, k, t, h, rtol))
        if earliest == 0:
            held.log[CHANGING] = k
            break
    return earliest


@inner
def arrive(program: Program, step: Step, held: Held, t: float) -> bool:
    """The step is taken: change the modes that it was cut for. True if there were any."""
    changed = False
    for k in range(held.switches.shape[0]):
        notes, (low, high) = held.notes[k], edges(program, step, held, k)
        for node in range(STAGES):
            notes[START] = step.registers[held.switches[k, ARGUMENT] * STAGES + node]
            if min(notes[START] - low, high - notes[START]) > notes[SLACK] + notes[CLOSE]:
                notes[SLACK] = notes[HEADING] = notes[REVERSALS] = 0.0
        if notes[AHEAD] and (high - notes[START] if notes[AHEAD] > 0 else notes[START] - low) <= notes[CLOSE]:
            cross(program, step, held, k, t, True)
            changed = True
        notes[AHEAD] = 0
    return changed


@inner
def escape(program: Program, step: Step, held: Held, t: float) -> bool:
    """The shortest step has failed, perhaps as a branch ends at its edge. True if a mode has changed."""
    run_step(program, EXTRAS, step.registers)
    for k in range(held.switches.shape[0]):
        value, (low, high) = last_lane(held, step, k, ARGUMENT), edges(program, step, held, k)
        move = value - held.notes[k, START]
        ahead = value + 100 * move
        if math.isfinite(ahead) and (ahead > high if move > 0 else ahead < low) and held.switches[k, KIND] != READING:
            held.notes[k, AHEAD] = 1 if move > 0 else -1
            cross(program, step, held, k, t, True)
            return True
    return False

"""Events, which set states anew: at given times, or when a held switch says so."""

from __future__ import annotations

import math

from .collocation import Step
from .held import (
    ARGUMENT,
    ARMED,
    DUE,
    EVENT,
    FIRED,
    MODE,
    NEWS,
    PASSED,
    STOP,
    STOP_EVENT,
    UNDEFINED_EVENT,
    Held,
    edges,
    halt,
    last_lane,
)
from .jit import inner
from .lanes import store
from .output import SAME_TIME
from .radau import STAGES
from .tape import EXTRAS, RATES, SIGNALS, Program, run_step


@inner
def arm(program: Program, step: Step, held: Held) -> None:
    """A condition that is met at time 0 sets off nothing."""
    store(step.registers, 0, 0.0)
    for section in (SIGNALS, RATES, EXTRAS):
        run_step(program, section, step.registers)
    for k in range(held.switches.shape[0]):
        if held.switches[k, EVENT] >= 0 and last_lane(held, step, k, ARGUMENT) > 0:
            store(step.registers, held.switches[k, MODE] * STAGES, 1.0)
    held.log[ARMED] = True


@inner
def next_appointment(program: Program, step: Step, held: Held, t: float) -> float:
    """The next timed event, or edge of a switch of the time itself, such as a table's row. They need no search."""
    earliest = held.schedule[int(held.log[PASSED]), 0]
    for k in range(held.switches.shape[0]):
        if held.switches[k, ARGUMENT] == 0:
            high = edges(program, step, held, k)[1]
            earliest = min(earliest, high) if high > t else earliest
    return earliest


@inner
def take_due(held: Held, t: float) -> tuple[int, bool]:
    """The next event that is waiting at time t, or -1; and whether it is a timed one."""
    for k in range(held.switches.shape[0]):
        if held.notes[k, DUE]:
            held.notes[k, DUE], held.notes[k, FIRED] = False, t
            return held.switches[k, EVENT], False
    passed = int(held.log[PASSED])
    if held.schedule[passed, 0] > t * (1 + SAME_TIME):
        return -1, False
    held.log[PASSED] += 1
    return int(held.schedule[passed, 1]), True


@inner
def fire(step: Step, held: Held, event: int) -> None:
    """The registers hold the new values, all of them from the states before the event."""
    for row in range(held.assignments.shape[0]):
        if held.assignments[row, 0] == event:
            i, value = held.assignments[row, 1], step.registers[held.assignments[row, 2] * STAGES + STAGES - 1]
            if i == STOP or not math.isfinite(value):
                halt(held, STOP_EVENT if i == STOP else UNDEFINED_EVENT, event)
                return
            step.y[i], step.sizes[i], step.lows[i] = value, max(step.sizes[i], abs(value)), min(step.lows[i], value)
    held.log[NEWS] = 0

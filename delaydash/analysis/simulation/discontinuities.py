"""Jumps, events and varying lags in a time course: the integrator's tables for them, and why they may end a run."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...doubts import doubt
from ...equations.held import HeldProgram, held_program
from ...equations.system import System
from ...models.equilibria.frozen_lags import name_lag
from ...models.inputs import event_times
from ...numerics import held
from ...numerics.held import Held
from ...numerics.output import SAME_TIME
from ...numerics.tape import Program
from ...numerics.varying import EDGE, ORDER, WHEN, Varying
from ...wording import quote
from .stops import TooManySteps

MAX_EVENTS = 1_000_000  # timed ones in a run

_MOST_RETURNS = 100_000  # of tables' rows; more are left to error control
_NO_TABLE = np.empty((0, 2), np.int64)
_NO_LAGS = Varying(_NO_TABLE, np.empty((0, 2)))
_NOTHING_HELD = Held(_NO_TABLE, np.empty((0, 2)), np.empty(0), np.empty((0, 2)), _NO_TABLE)


class Setup(NamedTuple):
    program: Program
    parameters: np.ndarray
    held: Held
    varying: Varying


def set_up(
    system: System, vector: np.ndarray, end: float, earliest: float, jumps: list[float], kinks: np.ndarray
) -> Setup:
    """The program and the tables with which the integrator finds switches, events and breaking points up to `end`.

    `earliest` is where the stored history begins, and `jumps` and `kinks` are breaking points in it.
    """
    if (built := held_program(system)) is None:
        return Setup(system.program, vector, _NOTHING_HELD, _NO_LAGS)
    notes, log = np.zeros((len(built.switches), held.NOTES)), np.zeros(held.LOG)
    notes[:, held.FIRED] = -math.inf
    log[held.DEEPEST] = max(3, 7 - len(built.lags))  # each lag multiplies the breaking points of the next order
    orders = dict.fromkeys(kinks.tolist(), 2) | dict.fromkeys(jumps, 0)
    inside = sorted(each for each in orders.items() if earliest < each[0] < 0)
    breaks = np.array([(earliest, EDGE), *inside, (0.0, 0)])
    tables = Held(built.switches, notes, log, _schedule(system, vector, end), built.assignments)
    return Setup(built.program, np.r_[vector, np.zeros(built.inputs)], tables, with_room(Varying(built.lags, breaks)))


def returning_rows(rows: np.ndarray, lags: np.ndarray, end: float) -> np.ndarray:
    """The times at which these lags bring back the kinks that tables have put into the signals."""
    rows = rows[(rows > -lags.max(initial=0.0)) & (rows < end)]
    return np.add.outer(rows, lags).ravel() if rows.size * lags.size <= _MOST_RETURNS else np.empty(0)


def with_room(varying: Varying, earliest: float = -math.inf) -> Varying:
    """The varying lags' tables with free rows for more breaking points, and a stored past that begins at `earliest`."""
    used = varying.breaks[varying.breaks[:, WHEN] < math.inf]
    lost = used[:, WHEN] < earliest
    used[lost, WHEN], used[lost, ORDER] = earliest, EDGE
    return varying._replace(breaks=np.vstack([used, np.full((64 + len(used), 2), math.inf)]))


def _schedule(system: System, vector: np.ndarray, end: float) -> np.ndarray:
    """Rows of (time, event) for the timed events up to `end`, in order. Times equal but for rounding are made equal."""
    rows = [np.array([[math.inf, -1]])]
    for k, times in event_times(system, vector).items():
        event = system.events[k]
        if event.kind == "every":
            if (count := end / float(times[0])) + sum(map(len, rows)) > MAX_EVENTS + 1:
                raise TooManySteps(
                    f"Up to t = {end:g}, the event {quote(event.text)} happens {count:.3g} times; "
                    f"the limit is {MAX_EVENTS:,} timed events."
                )
            times = times[0] * (np.arange(1, int(count) + 2) + system.origin // times[0])
        if system.origin:
            times = times[times > system.origin] - system.origin
        if (times < 0).any():
            doubt(f"The event {quote(event.text)} is left out at t = {times.min():g}, which is before the start.")
        times = times[(times >= 0) & (times <= end * (1 + SAME_TIME))]
        rows.append(np.column_stack([times, np.full(len(times), k)]))
    schedule = np.vstack(rows)
    schedule = schedule[np.argsort(schedule[:, 0], kind="stable")]
    # Times that differ by rounding are one, at which the events happen in the order in which they are written.
    apart = np.r_[True, schedule[1:, 0] > schedule[:-1, 0] * (1 + SAME_TIME)]
    schedule[:, 0] = schedule[apart, 0][np.cumsum(apart) - 1]
    return schedule[np.lexsort(schedule.T[::-1])]


def why_halted(system: System, tables: Held, now: float) -> str:
    """A sentence on the event, switch or lag at which the integrator has halted."""
    trouble, culprit, built = tables.log[held.TROUBLE], int(tables.log[held.CULPRIT]), held_program(system)
    assert built is not None
    ends = f"The solution ends at t = {now:.6g}"
    if trouble == held.STOP_EVENT:
        return f"The event {quote(system.events[culprit].text)} stops the run at t = {now:.6g}."
    if trouble == held.UNDEFINED_EVENT:
        return f"{ends}, where the event {quote(system.events[culprit].text)} gives a state an undefined value."
    if trouble == held.ENDLESS:
        return (
            f"{ends}, where the event {quote(system.events[culprit].text)} happens endlessly: events set each other "
            "off at one time, or accumulate there, as the bounces of a ball do."
        )
    if trouble == held.NEGATIVE_LAG:
        return f"{ends}, where {_lag(system, built, culprit)} turns negative: it would read the future."
    if trouble == held.NOT_STORED:
        return f"{ends}, where {_lag(system, built, culprit)} is infinite."
    if built.switches[culprit, held.KIND] == held.READING:
        return (
            f"{ends}, where {_lag(system, built, culprit)} reaches a jump in the past and is driven back onto it from "
            "both sides. No solution continues from there."
        )
    if (event := built.switches[culprit, held.EVENT]) >= 0:
        return f"{ends}, where it slides along the condition of the event {quote(system.events[event].text)}."
    return (
        f"{ends}, where it begins to slide along a switch in {system.describe(built.outputs[culprit])}: both sides "
        "drive it back onto the switch, which would flip endlessly. Smooth the switch, as in tanh(x/0.001) for sign(x)."
    )


def _lag(system: System, built: HeldProgram, switch: int) -> str:
    kernel = system.lag_kernel[built.outputs[switch] - len(system.states)]
    return name_lag(system, int(kernel))

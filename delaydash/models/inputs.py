"""What a model's inputs do in the end: its steps, tables and timed events."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..equations.reduced import after_inputs
from ..equations.system import System
from ..equations.timing import one_off_inputs, timing
from ..errors import DelayDashError
from ..wording import quote
from .snapshot import Snapshot

_ANY_VALUE = 0.37  # no round number, at which terms could cancel


class InputTimes(NamedTuple):
    last_switch: float  # of a step, a kink, a table or an event at given times; 0 if there is none later
    last_centre: float  # of a smooth pulse or front, likewise
    come_to_an_end: bool  # whether the model is autonomous from the last switch on
    leave_waves: bool  # or else, whether from then on only other inputs are left, such as a periodic forcing
    event_periods: tuple[float, ...]  # of the events that repeat


def generic(vector: np.ndarray) -> np.ndarray:
    """The parameters with any other value for 0, since an input whose strength happens to be 0 is still an input."""
    return np.where(vector == 0, _ANY_VALUE, vector)


def event_times(system: System, vector: np.ndarray) -> dict[int, np.ndarray]:
    """For each timed event, its times or its period."""
    values, found = dict(zip(system.parameter_nodes, vector, strict=True)), {}
    for k, event in enumerate(system.events):
        if event.kind != "when":
            times = found[k] = np.array(system.graph.evaluate(event.nodes, values), float)
            if event.kind == "every" and not times[0] > 0:
                raise DelayDashError(f"The period of the event {quote(event.text)} must be positive, not {times[0]:g}.")
            if np.isnan(times).any():
                raise DelayDashError(f"A time of the event {quote(event.text)} is undefined.")
    return found


def input_times(snapshot: Snapshot) -> InputTimes:
    """When the inputs of the model as it is simulated change for the last time, and whether that is the end of them."""
    system = snapshot.system.with_inputs
    if not (system.forced or system.events):
        return InputTimes(0.0, 0.0, come_to_an_end=True, leave_waves=False, event_periods=())
    return _input_times(system, tuple(snapshot.vector().tolist()))


@functools.lru_cache(maxsize=256)
def _input_times(system: System, parameters: tuple[float, ...]) -> InputTimes:
    vector, kinds = np.array(parameters, float), [event.kind for event in system.events]
    outputs = system.outputs + system.triggers
    found, events = timing(system, outputs, vector), event_times(system, vector)
    switches = np.concatenate([found.switches, *(times for k, times in events.items() if kinds[k] == "at")])
    timed_only, vectors = set(kinds) <= {"at"}, [vector] if vector.all() else [vector, generic(vector)]

    def become_constant(nodes: list[int]) -> bool:
        return all(timing(system, nodes, each).becomes_constant for each in vectors)

    ends = timed_only and found.becomes_constant and become_constant(outputs)
    one_offs = [] if ends or not timed_only else one_off_inputs(system)
    return InputTimes(
        last_switch=float(switches[switches < math.inf].max(initial=0.0)) + 0.0,
        last_centre=found.last_centre,
        come_to_an_end=ends,
        leave_waves=timed_only and not ends and bool(one_offs or kinds) and become_constant(one_offs),
        event_periods=tuple(float(times[0]) for k, times in events.items() if kinds[k] == "every"),
    )


def after_last_input(snapshot: Snapshot) -> Snapshot:
    """The snapshot with the equations that hold once its steps, tables and doses are over; unchanged if any go on."""
    system = snapshot.system
    if not (system.forced or system.events) or system.with_inputs is not system:
        return snapshot
    times = input_times(snapshot)
    if times.come_to_an_end or times.leave_waves:
        return replace(snapshot, system=after_inputs(system, times.leave_waves))
    return snapshot


def as_simulated(snapshot: Snapshot) -> Snapshot:
    """The inverse of `after_last_input`."""
    system = snapshot.system
    return snapshot if system.with_inputs is system else replace(snapshot, system=system.with_inputs)

"""What a model's inputs do in the end: its steps, tables and timed events."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..equations.reduced import after_inputs
from ..equations.system import System
from ..equations.timing import timing
from ..errors import DelayDashError
from ..wording import quote
from .snapshot import Snapshot

_ANY_VALUE = 0.37  # no round number, at which terms could cancel


class InputTimes(NamedTuple):
    last_switch: float  # of a step, a kink, a table or an event at given times; 0 if there is none later
    last_centre: float  # of a smooth pulse or front, likewise
    come_to_an_end: bool  # whether the model is autonomous from the last switch on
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
        return InputTimes(0.0, 0.0, True, ())
    return _input_times(system, tuple(snapshot.vector().tolist()))


@functools.lru_cache(maxsize=256)
def _input_times(system: System, parameters: tuple[float, ...]) -> InputTimes:
    vector, kinds = np.array(parameters, float), [event.kind for event in system.events]
    outputs = system.outputs + system.triggers
    found, events = timing(system, outputs, vector), event_times(system, vector)
    switches = np.concatenate([found.switches, *(times for k, times in events.items() if kinds[k] == "at")])
    constant = found.becomes_constant and (vector.all() or timing(system, outputs, generic(vector)).becomes_constant)
    return InputTimes(
        last_switch=float(switches[switches < math.inf].max(initial=0.0)) + 0.0,
        last_centre=found.last_centre,
        come_to_an_end=bool(constant) and set(kinds) <= {"at"},
        event_periods=tuple(float(times[0]) for k, times in events.items() if kinds[k] == "every"),
    )


def after_last_input(snapshot: Snapshot) -> Snapshot:
    """The snapshot with the equations that hold once its inputs are over; unchanged if it has none, or they go on."""
    system = snapshot.system
    if (system.forced or system.events) and input_times(snapshot).come_to_an_end:
        return replace(snapshot, system=after_inputs(system))
    return snapshot


def as_simulated(snapshot: Snapshot) -> Snapshot:
    """The inverse of `after_last_input`."""
    system = snapshot.system
    return snapshot if system.with_inputs is system else replace(snapshot, system=system.with_inputs)

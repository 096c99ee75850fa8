"""The period with which a model's equations depend on the time."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ...equations.graph import Graph
from ...equations.steady_state import substituted
from ...equations.system import System
from ...errors import DelayDashError
from ...models.equilibria import probes, steady
from ...models.inputs import generic, input_times
from ...models.snapshot import Snapshot
from ...numerics import tape
from ...numerics.batch import evaluate
from ...numerics.tape import Program
from ..support import arguments

_TURNS = {tape.SIN: 2 * math.pi, tape.COS: 2 * math.pi, tape.TAN: math.pi, tape.FLOOR: 1.0}
_PULSES = (tape.ABOVE, tape.SIGN, tape.ROW, tape.EXP, tape.TANH, tape.ATAN, tape.MIN, tape.MAX)
_MULTIPLES = np.r_[1 / np.arange(8.0, 1, -1), 1:61]  # of a wave's own period, that are tried
_PHASES = np.sqrt(np.arange(2, 34) * 1.01) % 1 + np.arange(32) % 4
_LATER = 1 + 3 * np.arange(32)  # periods after each phase. With 1 alone, a stair would seem to repeat within its steps
_TYPED = 1e-5  # the relative error of a period that is typed with six digits
_SAME_WAVE = 1e-8  # of its amplitude: the time itself loses digits over a hundred periods
_ROUNDING = 1e-13  # of a value, for one that does not vary


class NotPeriodic(DelayDashError):
    """The equations depend on the time, but do not repeat."""


@functools.lru_cache(maxsize=32)
def _programs(system: System) -> tuple[Program, Program]:
    """Two programs. The extras of the first are the waves' periods, and those of the second all that must repeat.

    That includes what sets off a pulse or a step, since a few samples could miss the pulse itself.
    """
    graph, variables = Graph(system.graph.nodes), {*system.state_nodes, *system.lag_nodes}
    outputs = system.outputs + system.triggers
    periods, triggers = [], []
    waves: dict[int, int] = {}
    for node in graph.needed(outputs):
        operation, argument, other = graph.nodes[node]
        if operation not in _TURNS and operation not in _PULSES:
            continue
        if operation in (tape.MIN, tape.MAX):
            argument = graph.apply(tape.SUB, argument, other)
        sources = graph.needed([argument])
        if system.time not in sources or (operation in _PULSES and not variables.isdisjoint(sources)):
            continue
        if operation in _PULSES:
            triggers.append(argument)
        else:
            (speed,) = graph.tangent(substituted(graph, [argument], waves), {system.time: graph.one})
            periods.append(graph.apply(tape.DIV, graph.constant(_TURNS[operation]), speed))
            waves[node] = graph.zero
    return system.with_extras(graph, periods), system.with_extras(graph, outputs + triggers)


def wave_periods(system: System, vector: np.ndarray) -> np.ndarray:
    """The period of each sine, cosine, tangent, floor and remainder of the time in the equations."""
    program = _programs(system)[0]
    periods = np.abs(evaluate(program, vector, np.zeros((1, 1)), program.extras)[0])
    return periods[np.isfinite(periods) & (periods > 0)]


def forcing_period(system: System, vector: np.ndarray, given: float | None = None) -> float:
    """The least period of the equations, or the `given` one once it is checked."""
    found = _least_period(system, tuple(vector.tolist()))
    if given is None:
        if found is None:
            raise NotPeriodic(
                "The equations depend on the time t, and no period was found in them, so there is no equilibrium or "
                "periodic solution whose stability could be analysed. The model can be simulated."
            )
        return found
    if found and abs(given / found - round(given / found)) < _TYPED * given / found:
        return found * round(given / found)  # a period such as 2π is typed with a few digits
    if not _repeats(system, vector, np.array([given]))[0]:
        hint = f" Their period is {found:.10g}." if found else ""
        raise NotPeriodic(f"The equations do not repeat with the period {given:g}.{hint}")
    return given


class Forcing(NamedTuple):
    """A period that follows the parameters: `turns` times the least one, or the `given` one where none is found."""

    turns: int
    given: float | None

    @classmethod
    def of(cls, snapshot: Snapshot, given: float | None) -> Forcing:
        system, vector = snapshot.system, snapshot.vector()
        least = _least_period(system, tuple(vector.tolist()))
        period = forcing_period(system, vector, given)
        return cls(max(1, round(period / least)) if least else 1, given)

    def period(self, snapshot: Snapshot) -> float:
        least = _least_period(snapshot.system, tuple(snapshot.vector().tolist()))
        return self.turns * least if least else forcing_period(snapshot.system, snapshot.vector(), self.given)


def is_periodic(snapshot: Snapshot) -> bool:
    """Whether the model is forced with a period that can be found, and has no events."""
    system = snapshot.system
    if not system.forced or system.events or input_times(snapshot).come_to_an_end:
        return False
    return bool(_least_period(system, tuple(snapshot.vector().tolist())))


def given_period(snapshot: Snapshot, period: float | None) -> float | None:
    """The checked argument `period` of an analysis."""
    if period is None:
        return None
    if not snapshot.system.forced:
        raise DelayDashError("period is for models whose equations depend on the time t. These do not: leave it out.")
    return arguments.number(period, "period", 1e-300)


@functools.lru_cache(maxsize=256)
def _least_period(system: System, parameters: tuple[float, ...]) -> float | None:
    """The shortest time after which the equations repeat, among small multiples of each wave's; None if none does."""
    vector = np.array(parameters, float)
    trials = np.unique(wave_periods(system, vector)[:, None] * _MULTIPLES)
    for tried in (generic(vector), vector):
        for some in (trials[:10], trials[10:]):
            if len(some) and (repeats := _repeats(system, tried, some)).any():
                period = some[repeats.argmax(), None]
                if tried is vector or vector.all() or _repeats(system, vector, period)[0]:
                    return float(period[0])
    return None


def _repeats(system: System, vector: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """[period]: whether the equations have the same values, at sampled times and states, whole periods later."""
    program = _programs(system)[1]
    start = np.nan_to_num(steady.initial_values(system, vector, np.zeros(1))[0, 1], posinf=0, neginf=0)
    now, before = probes.probe_states(start)[:2, 0:8:4]
    state = np.hstack([np.zeros((2, 1)), now, probes.signals(system, vector, before)])
    points = np.tile(state[:, None], (len(periods), 2, 1, len(_PHASES), 1))  # [period, turn, state, phase, input]
    points[..., 0] = periods[:, None, None, None] * (_PHASES + np.arange(2)[:, None, None] * _LATER)
    values = evaluate(program, vector, points.reshape(-1, points.shape[-1]), program.extras)
    first, second = np.nan_to_num(values).reshape(*points.shape[:-1], -1).swapaxes(0, 1)
    allowed = _SAME_WAVE * np.ptp(first, axis=2) + _ROUNDING * np.abs(first).max(axis=2)
    return (np.abs(second - first).max(axis=2) <= allowed).all(axis=(1, 2))

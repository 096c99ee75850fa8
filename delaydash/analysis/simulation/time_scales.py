"""The times on which a model moves, from its lags, its inputs and its rates at the start. No equilibrium is needed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import SimulationStopped
from ...models.inputs import input_times
from ...numerics.batch import evaluate
from .forcing import wave_periods
from .initial_data import InitialData
from .jacobians import jacobians
from .simulate import integrate_from
from .stops import TooManySteps

_MANY = 32  # lags or relaxation times in a first run, so that each of its quarters holds several
_MOST_RADIANS = 400  # of the fastest oscillation in a first run: any more, and its samples would miss turns
_FEWEST_LAGS = 8  # all the same, so that the run's second half has forgotten the history
_PERIODS = 16  # of a forcing in a first run
_PAST_INPUTS = 4  # times the last input, which then lies in the run's first quarter
_STIFFNESS = 16  # rates further below the fastest than this do not lengthen a first run; later runs find them
_ZERO_RATE = 1e-7  # of the fastest: the zero that a conservation law brings is not exact
_FLAT = 1e-3  # a rate this far below the speed of the states may come from the flat part of a sigmoid
_NO_SPEED = 1e-100  # of a state in a unit of time: no unit makes a rate so small
_SHOWN_SCALES, _SHOWN_PERIODS = 20, 5  # in a time course for the eye
_SHOWN_PAST_INPUTS = 1.25


class TimeScales(NamedTuple):
    """A model's characteristic times, from which the lengths of runs are chosen; 0 where it has no such time."""

    lag: float  # the longest mean lag
    relaxation: float  # 1 / the typical rate of the linearised equations
    slowest: float  # 1 / the least such rate
    oscillation: float  # 1 / the greatest angular frequency
    shortest_period: float  # of the forcing's waves and of repeated events
    longest_period: float
    last_input: float  # the last step, row of a table, timed event or centre of a pulse

    @property
    def first_span(self) -> float:
        """The length of the shortest run whose end can say anything about the long term."""
        own = _MANY * max(self.lag, self.relaxation)
        if self.oscillation:
            own = min(own, max(_MOST_RADIANS * self.oscillation, _FEWEST_LAGS * self.lag))
        return max(own, _PAST_INPUTS * self.last_input, _PERIODS * self.longest_period) or 1.0

    def shown_span(self, scale: float | None = None) -> float:
        """A span that shows several lags, turns and periods, and every input. `scale` stands in for `slowest`."""
        own = _SHOWN_SCALES * max(self.lag, self.slowest if scale is None else scale)
        return max(own, _SHOWN_PERIODS * self.longest_period, _SHOWN_PAST_INPUTS * self.last_input)


def time_scales(initial: InitialData) -> TimeScales:
    """The time scales of the solution from these initial data."""
    snapshot, system = initial.snapshot, initial.snapshot.system
    lag, inputs = snapshot.longest_mean_lag(), input_times(snapshot)
    periods = [*inputs.event_periods, *(() if inputs.come_to_an_end else wave_periods(system, initial.vector).tolist())]
    point = np.concatenate([[0.0], initial.start, initial.signals_at(np.zeros(1))[0]])[None]
    speeds = np.abs(evaluate(system.program, initial.vector, point, system.program.outputs[: len(initial.start)])[0])
    moving = (initial.start != 0) & (speeds > _NO_SPEED * np.abs(initial.start)) & np.isfinite(speeds)
    passage = float((np.abs(initial.start[moving]) / speeds[moving]).max(initial=0.0))  # through a state's own size

    rates, horizon = _rates(initial, point), max([lag, *periods]) or passage
    while 0 < _typical(rates) * horizon < _FLAT:
        horizon *= _MANY
        rates = max(rates, _rates(initial, _pilot_points(initial, horizon, point)), key=_typical)
    typical, sizes, frequency = _typical(rates), np.abs(rates[1]), rates.imag.max()
    return TimeScales(
        lag=lag,
        relaxation=1 / typical if typical else horizon,
        slowest=float(1 / sizes[sizes > _ZERO_RATE * sizes.max()].min()) if sizes.any() else passage,
        oscillation=float(1 / frequency) if frequency else 0.0,
        shortest_period=min(periods, default=0.0),
        longest_period=max(periods, default=0.0),
        last_input=max(inputs.last_switch, 0.0 if inputs.come_to_an_end else inputs.last_centre),
    )


def _rates(initial: InitialData, points: np.ndarray) -> np.ndarray:
    """The Jacobian's eigenvalues [without or with the lagged terms, k], at that of the points where it is largest."""
    present, lagged = jacobians(initial.snapshot.system, initial.vector, points)
    rates = np.linalg.eigvals(np.stack([present, present + lagged], axis=1))
    return rates[np.abs(rates).max(axis=(1, 2)).argmax()]


def _typical(rates: np.ndarray) -> float:
    sizes = sorted(np.abs(rates).ravel().tolist())
    return max((sizes[len(sizes) // 2 - 1] + sizes[len(sizes) // 2]) / 2, sizes[-1] / _STIFFNESS)


def _pilot_points(initial: InitialData, span: float, otherwise: np.ndarray) -> np.ndarray:
    """Rows of the time, the states and the convolutions along a rough run; `otherwise` if that fails."""
    times = span * np.sort(np.arange(64) * (math.sqrt(5) - 1) / 2 % 1)  # uneven, or a cycle could slip between them
    try:
        with collecting():
            run = integrate_from(initial, times, 1e-3, most_steps=100_000)
    except (SimulationStopped, TooManySteps):
        return otherwise
    return np.column_stack([run.t, run.y, run.lagged])

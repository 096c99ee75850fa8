"""A model's course at the times of a table, for any values of the unknowns."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...equations.extended import from_time, with_named_lags
from ...errors import SimulationStopped
from ...models import Model
from ..simulation.initial_data import InitialData, initial_data, with_measured_history
from ..simulation.outputs import Outputs
from ..simulation.simulate import Trajectory, integrate_from
from .observations import Observations
from .unknowns import starts_its_history, state_started

RTOL = 1e-7  # the differences that give a Jacobian must stand clear of the integrator's error


class Course:
    """Runs of a model over the times of a table. It keeps a snapshot, as copying a model is slower than a run."""

    def __init__(self, model: Model, data: Observations) -> None:
        snapshot, self.data, self.names = model._snapshot(), data, tuple(data.columns.values())
        system = snapshot.system if {*self.names} <= {*model.states} else with_named_lags(snapshot.system)
        self._snapshot, self.states = replace(snapshot, system=from_time(system, data.start)), model.states
        self._flat = {state for state in model.states if starts_its_history(model, state)}
        self.times, which = np.unique(data.t - data.start, return_inverse=True)  # since the start
        self._places = data.column * len(self.times) + which

    def with_history(self, data: Observations) -> Course:
        """The course for observations that differ from its own in the history's values alone."""
        other = copy.copy(self)
        other.data = data
        return other

    def initial_data(self, values: Mapping[str, float]) -> InitialData:
        starts = {state: value for path, value in values.items() if (state := state_started(path))}
        snapshot = self._snapshot.at({path: value for path, value in values.items() if not state_started(path)})
        snapshot.check()
        # A start that is its state's history too is a history with a single row.
        flat = {self.states.index(s): (np.zeros(1), np.array([v])) for s, v in starts.items() if s in self._flat}
        data, initial = self.data, initial_data(snapshot)
        measured = {self.states.index(s): (t - data.start, history) for s, (t, history) in data.history.items()}
        if measured and data.start:
            initial = replace(initial, own_pasts=False)  # a named expression's own history is long over
        if rows := flat | measured:
            initial = with_measured_history(initial, rows)
        for state, value in starts.items():
            initial.start[self.states.index(state)] = value
        return initial

    def run(
        self, values: Mapping[str, float], times: np.ndarray, most_steps: float = math.inf, refine: int = 0
    ) -> Trajectory:
        """The trajectory with its named expressions, at times since the start."""
        initial = self.initial_data(values)
        try:
            run = integrate_from(initial, times, RTOL, refine=refine, most_steps=most_steps)
        except SimulationStopped as stop:
            stop.partial = _with_outputs(stop.partial, initial)
            raise
        return _with_outputs(run, initial)

    def measured(self, run: Trajectory) -> np.ndarray:
        """[column, time]: what each column measures, along a run."""
        states = self.states
        return np.array([run.y[:, states.index(name)] if name in states else run.outputs[name] for name in self.names])

    def predicted(self, run: Trajectory) -> np.ndarray:
        """The model's value for each observed one, from a run at the first of `times`; NaN beyond its end."""
        table = np.full((len(self.names), len(self.times)), np.nan)
        table[:, : len(run.t)] = self.measured(run)
        return table.take(self._places)


def _with_outputs(run: Trajectory, initial: InitialData) -> Trajectory:
    system = initial.snapshot.system
    if not system.named:
        return run
    return replace(run, outputs=Outputs(system, initial.vector, run.t, run.y, run.lagged))

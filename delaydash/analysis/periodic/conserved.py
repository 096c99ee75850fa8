"""Conserved totals. Each makes a cycle one of a family, from which the history's total picks one."""

from __future__ import annotations

import numpy as np

from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import Totals, find_totals
from ...models.snapshot import Snapshot
from ...numerics.batch import evaluate
from ..equilibria.problem import in_transit
from ..simulation.initial_data import begin

_TIMES = np.sqrt([0.02, 0.2, 0.5])  # in periods, at which a forced model's totals are checked


def totals_of(snapshot: Snapshot, around: np.ndarray, period: float) -> Totals | None:
    system, vector = snapshot.system, snapshot.vector()
    totals = find_totals(system, vector, snapshot.moments()[0, :, 1], around)
    if totals and system.forced:
        # They were found at time 0, where a forcing may vanish.
        program, n = system.program, len(around)
        inputs = np.column_stack([period * _TIMES, np.tile(totals.reference, (len(_TIMES), 1))])
        lagged = evaluate(program, vector, inputs, program.outputs[n:])
        rates = evaluate(program, vector, np.hstack([inputs, lagged]), program.outputs[:n])
        if (np.abs(rates @ totals.weights.T) > 1e-8 * np.abs(rates) @ np.abs(totals.weights.T)).any():
            return None
    return totals


def pinned_vector(totals: Totals, snapshot: Snapshot) -> np.ndarray:
    """The parameters of `totals.program` for the snapshot's history."""
    carried = 0.0 if begin(snapshot, None, None).constant else in_transit(totals, snapshot)
    return totals.vectors(snapshot.vector()[None], snapshot.moments(), carried)[0]


class Excess:
    """A function of the states whose mean over a cycle is how far its totals exceed the history's.

    Over a period, what is in transit averages to the mean lag times the mean flow, so the equilibrium's formula holds.
    In a forced model it does not, and the part that is not in transit is held at the `level` of a time course.
    """

    def __init__(self, totals: Totals, snapshot: Snapshot, level: np.ndarray) -> None:
        self._totals, self._level, self._vector = totals, level, None
        if not snapshot.system.forced:
            self._vector = pinned_vector(totals, snapshot)
        elif not any(totals.transit):
            self._level = steady.initial_values(snapshot.system, snapshot.vector(), np.zeros(1))[0, 1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """[node, total]"""
        if self._vector is None:
            return (x - self._level) @ self._totals.weights.T
        program, inputs = self._totals.program, np.column_stack([np.zeros(len(x)), x])
        return evaluate(program, self._vector, inputs, program.outputs[list(self._totals.pivots)])

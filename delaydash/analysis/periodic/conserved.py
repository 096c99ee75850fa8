"""Conserved totals. Each makes a cycle one of a family, from which the history's total picks one."""

from __future__ import annotations

import numpy as np

from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import ConservationLaws, find_conservation_laws
from ...models.snapshot import Snapshot
from ...numerics.batch import evaluate
from ..equilibria.problem import in_transit
from ..simulation.initial_data import initial_data

_TIMES = np.sqrt([0.02, 0.2, 0.5])  # in periods, at which a forced model's totals are checked


def totals_of(snapshot: Snapshot, around: np.ndarray, period: float) -> ConservationLaws | None:
    system, vector = snapshot.system, snapshot.vector()
    laws = find_conservation_laws(system, vector, snapshot.moments()[0, :, 1], around)
    if laws and system.forced:
        # They were found at time 0, where a forcing may vanish.
        program, n = system.program, len(around)
        inputs = np.column_stack([period * _TIMES, np.tile(laws.reference, (len(_TIMES), 1))])
        lagged = evaluate(program, vector, inputs, program.outputs[n:])
        rates = evaluate(program, vector, np.hstack([inputs, lagged]), program.outputs[:n])
        if (np.abs(rates @ laws.weights.T) > 1e-8 * np.abs(rates) @ np.abs(laws.weights.T)).any():
            return None
    return laws


def pinned_vector(laws: ConservationLaws, snapshot: Snapshot) -> np.ndarray:
    """The parameters of `laws.program` for the snapshot's history."""
    carried = 0.0 if initial_data(snapshot, None, None).constant else in_transit(laws, snapshot)
    return laws.vectors(snapshot.vector()[None], snapshot.moments(), carried)[0]


class Excess:
    """A function of the states whose mean over a cycle is how far its totals exceed the history's.

    Over a period, what is in transit averages to the mean lag times the mean flow, so the equilibrium's formula holds.
    In a forced model it does not, and the part that is not in transit is held at the `level` of a time course.
    """

    def __init__(self, laws: ConservationLaws, snapshot: Snapshot, level: np.ndarray) -> None:
        self._laws, self._level, self._vector = laws, level, None
        if not snapshot.system.forced:
            self._vector = pinned_vector(laws, snapshot)
        elif not any(laws.transit):
            self._level = steady.initial_values(snapshot.system, snapshot.vector(), np.zeros(1))[0, 1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """[node, total]"""
        if self._vector is None:
            return (x - self._level) @ self._laws.weights.T
        program, inputs = self._laws.program, np.column_stack([np.zeros(len(x)), x])
        return evaluate(program, self._vector, inputs, program.outputs[list(self._laws.pivots)])

"""A model's conservation laws, and the totals to which its history holds them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...equations.system import Definition, build
from ...models.equilibria.conservation_laws import ConservationLaws, find_conservation_laws
from ...models.snapshot import Changes, Snapshot
from ...numerics.batch import evaluate
from ..simulation.initial_data import initial_data
from ..simulation.simulate import integrate_from
from ..support.budget import check

_PHASES = np.sqrt([0.02, 0.2, 0.5])  # of a forcing's period: irrational, so that no wave vanishes at all of them
_CANCELLED = 1e-8  # of the terms of a total's rate; the weights were fitted at time 0 only
_TAIL = 1e-12  # the share of a kernel that the count of what is in transit leaves out
_ARRIVALS = Definition((), ("lag",), (("flow", "0"), ("arrived", "lag(flow)")))


def conservation_laws(snapshot: Snapshot, around: np.ndarray, period: float = 1.0) -> ConservationLaws | None:
    """The laws of the equations, if there are any. `around` gives the states' sizes, and `period` is a forcing's."""
    system, vector = snapshot.system, snapshot.vector()
    laws = find_conservation_laws(system, vector, snapshot.moments()[0, :, 1], around)
    if laws and system.forced:
        # They were found at time 0, where a forcing may vanish.
        program, n = system.program, len(around)
        inputs = np.column_stack([period * _PHASES, np.tile(laws.reference, (len(_PHASES), 1))])
        lagged = evaluate(program, vector, inputs, program.outputs[n:])
        rates = evaluate(program, vector, np.hstack([inputs, lagged]), program.outputs[:n])
        if (np.abs(rates @ laws.weights.T) > _CANCELLED * np.abs(rates) @ np.abs(laws.weights.T)).any():
            return None
    return laws


def history_sets_totals(snapshot: Snapshot) -> bool:
    """Whether the formulas of the history give the totals. They do not after a dose, or if it is an equilibrium."""
    return snapshot.system.with_inputs is snapshot.system and snapshot.disturbance is None


def pinned_vectors(laws: ConservationLaws, snapshot: Snapshot, changes: Changes, count: int) -> np.ndarray:
    """[point, parameter] of `laws.program` along a scan, which hold an equilibrium to the totals of the history."""
    vectors, system = snapshot.scan(changes, count)[0], snapshot.system
    carried: np.ndarray | float = 0.0
    if any(laws.transit) and (system.signals_use_time or not system.constant_history):
        points = [{path: float(values[k]) for path, values in changes.items()} for k in range(count)]
        carried = np.array([_in_transit(laws, snapshot.at(point)) for point in points])
    return laws.vectors(np.broadcast_to(vectors, (count, vectors.shape[1])), snapshot.moments(changes, count), carried)


def _in_transit(laws: ConservationLaws, snapshot: Snapshot) -> np.ndarray:
    """How much more of each total is in transit than under a constant history: the integrator sums its arrivals."""
    check()
    initial = initial_data(snapshot)
    vector = laws.vectors(initial.vector[None], snapshot.moments())[0]
    if not np.isfinite(vector).all():
        return np.full(len(laws.pivots), np.nan)
    level, carried = initial.states_at(np.zeros(1)), np.zeros(len(laws.pivots))
    for k, kernels in enumerate(laws.transit):
        for j in kernels:

            def surplus(times: np.ndarray, k: int = k, j: int = j) -> np.ndarray:
                flow = laws.past_flow(k, j, vector, np.r_[0.0, times], np.vstack([level, initial.states_at(times)]))
                return np.column_stack([flow[1:] - flow[0], 0 * times])

            helper = Snapshot(build(_ARRIVALS), {}, {}, (snapshot.kernels[j],), None)
            arrivals = replace(initial_data(helper, 0), states_at=surplus, constant=False)
            carried[k] += integrate_from(arrivals, np.array([1.001 * arrivals.reach(_TAIL)]), 1e-11).y[0, 1]
    return carried

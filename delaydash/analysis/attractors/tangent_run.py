"""The integrator on the variational equations, halted now and then so that the disturbances can be mixed.

This is all that the Lyapunov exponents know of the integrator's arrays.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...errors import DelayDashError
from ...numerics import integrate, output
from ...numerics.radau import TERMS
from ..simulation.initial_data import InitialData, further_back
from ..simulation.stepper import Stepper, stepped_system
from .variational import disturbed_signals


class TangentRun:
    """`initial` is from `with_tangents`. The run may go on beyond `duration`."""

    def __init__(self, initial: InitialData, count: int, rtol: float, duration: float) -> None:
        system = initial.snapshot.system
        n, stepped = len(system.states), len(stepped_system(initial).states)
        for _ in range(2 if system.varying_lags else 0):  # a run cannot start again with more history
            initial = further_back(initial, duration / 1000, rtol)
        nothing = output.allocate(np.zeros(1), stepped, len(system.signals), 0)
        self._stepper = stepper = Stepper(initial, duration, nothing, rtol)
        stepper.progress[integrate.PROPOSAL] = duration / 1e6
        stepper.run.thresholds[:] = -np.inf
        self._reach = stepper.span  # of the past that may still be read
        # [state or signal, disturbance]: where each is among its like
        self._states = np.arange(n).reshape(1 + count, -1)[1:].T
        signals = disturbed_signals(system, count)
        self._filtered = signals[stepper.memory.banks.chains[system.lag_kernel[signals[:, 0]]] > 0]
        self._stored = np.vstack([signals, self._filtered + len(system.signals)])
        self._channels = np.vstack([self._states, stepped + self._stored])

    @property
    def steps(self) -> float:
        return float(self._stepper.progress[integrate.ATTEMPTS])

    def advance(self, times: np.ndarray) -> np.ndarray:
        """The states at these times, which lie ahead."""
        stepper, system = self._stepper, self._stepper.system
        out = output.allocate(times, len(system.states), len(system.signals), 0)
        stepper.run = stepper.run._replace(output=out, stops=times[-1:].copy())
        stepper.progress[integrate.STOPS] = 0
        for _ in itertools.chain(stepper.pauses(lambda: self._reach), [integrate.DONE]):
            if system.varying_lags:
                self._reach = max(self._reach, 4 * stepper.longest_lag)
        if stepper.lacks_past:
            raise DelayDashError(
                f"At t = {stepper.now:.6g} a lag grows too suddenly for the disturbances to be followed."
            )
        if stepper.status != integrate.DONE:
            raise stepper.stop(None)
        return out.y[:, : len(stepper.initial.start)]

    def mix(self, matrix: np.ndarray) -> None:
        """Replace the disturbances, with all their past, by these combinations of them."""
        store, step = self._stepper.store, self._stepper.step
        count = int(store.stored[0])
        first = max(0, int(np.searchsorted(store.times[:count], store.times[count] - self._reach)) - 3)
        stored = store.pieces[: count * store.start.size * TERMS].reshape(count, store.start.size, TERMS)[first:]
        stored[:, self._stored] = matrix.T @ stored[:, self._stored]
        store.filter_states[self._filtered] = matrix.T @ store.filter_states[self._filtered]
        for values, index in (store.start, self._stored), (step.y, self._states), (step.slopes, self._channels):
            values[index] = values[index] @ matrix
        step.sizes[self._channels] = np.abs(np.r_[step.y, store.start][self._channels])
        step.noise[self._channels] = step.noise[self._channels] @ np.abs(matrix)
        step.floors[self._channels] = step.floors[self._channels] @ np.abs(matrix)
        step.lows[self._channels] = -np.inf  # they have either sign, so none is to be taken for 0

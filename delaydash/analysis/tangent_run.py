"""The integrator on the variational equations, halted now and then so that the disturbances can be mixed.

This is all that the Lyapunov exponents know of the integrator's arrays.
"""

from __future__ import annotations

import math

import numpy as np

from ..errors import DelayDashError, SimulationStopped
from ..numerics import filters, held, integrate, output, past, switches
from ..numerics.radau import STAGES, TERMS
from .budget import check
from .history import Beginning, further_back, pieces, table_rows
from .interruptions import set_up, why_halted, with_room
from .simulate import _first_step, _kept_from, _Kernels, _longest_lag, _make_room, _realise, _why_stopped
from .tangents import disturbed_signals


class TangentRun:
    """`beginning` is from `with_tangents`. The run may go on beyond `duration`."""

    def __init__(self, beginning: Beginning, count: int, rtol: float, duration: float) -> None:
        snapshot, system = beginning.snapshot, beginning.snapshot.system
        n = len(system.states)
        for _ in range(2 if system.varying_lags else 0):  # a run cannot start again with more history
            beginning = further_back(beginning, duration / 1000, rtol)
        self._beginning, self._rtol = beginning, rtol
        self._memory, span, offsets = _realise(_Kernels(snapshot), rtol, duration)
        self._edges, self._history, jumps = pieces(beginning, span, rtol)
        self._store = past.allocate(self._memory, len(self._history) + 512)
        self._propagators = filters.allocate(self._memory.banks)
        earliest = -math.inf if beginning.constant else self._edges[0]
        self._setup = setup = set_up(system, beginning.vector, duration, earliest, jumps, table_rows(beginning))
        self._step, holds = _first_step(setup, beginning.start, 0.0), setup.held.log.size > 0
        self._reach = span  # of the past that may still be read
        origins = np.zeros(len(jumps) + 1 + n + integrate.SWITCH_ORIGINS + holds * integrate.JUMP_ORIGINS)
        origins[: len(jumps)] = jumps
        progress = np.zeros(integrate.PROGRESS)
        progress[integrate.PROPOSAL], progress[integrate.CUT] = duration / 1e6, math.inf
        progress[integrate.ORIGINS], progress[integrate.ROUGH] = len(jumps) + 1, bool(jumps) or holds
        self._run = integrate.Run(
            output.allocate(np.zeros(1), n, len(system.signals), 0),
            switches.allocate(setup.program),
            progress,
            np.zeros(1),
            math.inf,
            float(span),
            np.array([np.diff(self._edges).min(), math.inf, span]),
            offsets,
            origins,
            np.zeros(len(origins), np.int64),
            np.full(len(origins), len(offsets)),
            np.full(n, -np.inf),
            np.full(n, np.nan),
            np.zeros((n, 2)),
            np.empty(TERMS),
            setup.held,
        )
        # [state or signal, disturbance]: where each is among its like
        self._states = np.arange(n).reshape(1 + count, -1)[1:].T
        signals = disturbed_signals(system, count)
        self._filtered = signals[self._memory.banks.chains[system.lag_kernel[signals[:, 0]]] > 0]
        self._stored = np.vstack([signals, self._filtered + len(system.signals)])
        self._channels = np.vstack([self._states, n + self._stored])

    @property
    def steps(self) -> float:
        return float(self._run.progress[integrate.ATTEMPTS])

    def advance(self, times: np.ndarray) -> np.ndarray:
        """The states at these times, which lie ahead."""
        beginning, system = self._beginning, self._beginning.snapshot.system
        n = len(system.states)
        run = self._run._replace(output=output.allocate(times, n, len(system.signals), 0), stops=times[-1:].copy())
        status = integrate.PAUSED
        while status in (integrate.PAUSED, integrate.FULL, integrate.STIFF):
            check()
            if status == integrate.FULL:
                self._store = _make_room(self._store, self._memory, self._reach)
                if system.varying_lags:
                    varying = with_room(self._step.varying, _kept_from(self._store, self._edges))
                    self._step = self._step._replace(varying=varying)
            elif status == integrate.STIFF:
                self._step = self._step._replace(matrix=np.empty((n * STAGES, n * STAGES)))
            arguments = self._edges, self._history, self._memory, self._store, self._propagators, self._step, run
            status = integrate.march(self._setup.program, self._setup.parameters, *arguments, self._rtol, 0.0, 500)
            if system.varying_lags:
                self._reach = max(self._reach, 4 * _longest_lag(self._step.varying, self._step.registers))
        now, halted = float(run.progress[integrate.TIME]), status == integrate.HALTED
        if halted and run.held.log[held.TROUBLE] == held.NOT_STORED:
            raise DelayDashError(f"At t = {now:.6g} a lag grows too suddenly for the disturbances to be followed.")
        if status != integrate.DONE:
            reason = why_halted(system, run.held, now) if halted else _why_stopped(beginning, self._step, now)
            raise SimulationStopped(reason, now, None)
        return run.output.y

    def mix(self, matrix: np.ndarray) -> None:
        """Replace the disturbances, with all their past, by these combinations of them."""
        store, step, count = self._store, self._step, int(self._store.stored[0])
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

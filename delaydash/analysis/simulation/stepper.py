"""The integrator's arrays for one run, and the memory that it asks for on the way."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...equations.system import System
from ...equations.walls import wall_distances, with_wall_distances
from ...errors import SimulationStopped
from ...kernels.realisation import Realisation, pack
from ...models.snapshot import Snapshot
from ...numerics import filters, held, integrate, output, past, switches
from ...numerics.collocation import Step
from ...numerics.lanes import aligned_zeros
from ...numerics.radau import STAGES, TERMS
from ...numerics.varying import THEN
from ...parameters import LARGEST
from ..support.budget import check
from .discontinuities import Setup, returning_rows, set_up, why_halted, with_room
from .initial_data import InitialData, extinction_thresholds, pieces, table_rows
from .stops import StoppedByEvent, why_stalled

_SUMS_OF_LAGS = 40  # discontinuities to step onto, beyond the lags themselves
_WORK_IN_A_CALL = 100_000  # about a millisecond: enough that Python costs nothing, little enough to stop promptly
_NO_MATRIX = np.empty((0, 0))
_FIRST_PROGRESS = np.zeros(integrate.PROGRESS)
_FIRST_PROGRESS[[integrate.CUT, integrate.DYING_AT]] = math.inf


def stepped_system(initial: InitialData) -> System:
    """The equations that the integrator solves: the model's, with a further state for the distance from each wall."""
    system = initial.snapshot.system
    if (extended := with_wall_distances(system)) is system or initial.snapshot.extinction:
        return system
    return extended if np.isfinite(wall_distances(system, initial.vector, initial.start)).all() else system


class Stepper:
    """One run of the compiled integrator. `out` has a column for each state of `stepped_system`.

    `duration` is what the kernels are realised for, and `stops` are times that steps end on.
    """

    def __init__(
        self,
        initial: InitialData,
        duration: float,
        out: output.Output,
        rtol: float,
        atol: float = 0.0,
        max_step: float = math.inf,
        stops: tuple[float, ...] = (),
    ) -> None:
        snapshot, self.system, start = initial.snapshot, stepped_system(initial), initial.start
        if self.system is not snapshot.system:
            start = np.r_[start, wall_distances(snapshot.system, initial.vector, start)]
        n, self.initial, self._tolerances = len(start), initial, (rtol, atol)
        memory, span, offsets, self._work = _realise(_Kernels(snapshot), rtol, duration or 1.0)
        edges, history, jumps = pieces(initial, span, rtol, [stop for stop in stops if stop < 0])
        self.memory, self.span, self._edges, self._history = memory, span, edges, history
        self.store, self._propagators = past.allocate(memory, len(history) + 512), filters.allocate(memory.banks)
        earliest = -math.inf if initial.constant else edges[0] if initial.reach(0.1) else 0.0
        rows = table_rows(initial)
        self._setup = setup = set_up(self.system, initial.vector, duration, earliest, jumps, rows)
        if rows.size:
            stops = tuple(sorted({*stops, *returning_rows(rows, offsets[offsets <= span], duration).tolist()}))
        self.step, self.holds = _first_step(setup, start, atol), setup.held.log.size > 0
        origins = np.zeros(len(jumps) + 1 + n + integrate.SWITCH_ORIGINS + self.holds * integrate.JUMP_ORIGINS)
        if jumps:
            origins[: len(jumps)] = jumps
        cursors = np.zeros(len(origins), np.int64)
        last = duration or 1e-200  # the equations are evaluated once even if only time 0 is asked for
        self.progress = progress = _FIRST_PROGRESS.copy()
        progress[integrate.PROPOSAL] = last / 1024
        progress[integrate.ORIGINS], progress[integrate.ROUGH] = len(jumps) + 1, bool(jumps) or self.holds
        self.run = run = integrate.Run(
            output=out,
            watch=switches.allocate(setup.program),
            progress=progress,
            stops=np.array([*(stop for stop in stops if 0 < stop < duration), last]),
            max_step=max_step,
            span=span,
            shortest=np.array([np.diff(edges).min() if len(history) > 1 else -edges[0], math.inf, span]),
            offsets=offsets,
            origins=origins,
            cursors=cursors,
            ends=cursors + len(offsets),
            # n counts the distances from walls too, which a model with extinctions never has.
            thresholds=extinction_thresholds(snapshot) if snapshot.extinction else np.array([-math.inf] * n),
            extinction=np.array([math.nan] * n),
            blurred=np.zeros((n, 2)),
            polynomial=np.empty(TERMS),
            held=setup.held,
        )
        if snapshot.extinction:
            gone = self.step.y < run.thresholds
            self.step.y[gone], self.step.alive[gone], run.extinction[gone] = 0.0, False, 0.0
        self.status = integrate.PAUSED

    @property
    def now(self) -> float:
        return float(self.progress[integrate.TIME])

    @property
    def longest_lag(self) -> float:
        """The longest of the varying lags during the last step."""
        nodes = self.step.registers.reshape(-1, STAGES)
        return float(np.nan_to_num(nodes[0] - nodes[self.step.varying.lags[:, THEN]]).max())

    @property
    def kept_from(self) -> float:
        """Where the stored past begins, if any of it has been dropped."""
        return float(self.store.times[0]) if self.store.times[0] > self._edges[0] else -math.inf

    @property
    def lacks_past(self) -> bool:
        """Whether it has halted since a varying lag reads further back than is stored, and more could be."""
        halted = self.status == integrate.HALTED and self.run.held.log[held.TROUBLE] == held.NOT_STORED
        return halted and max(self.longest_lag, self.initial.further) < LARGEST

    @property
    def stopped_by_event(self) -> bool:
        return self.status == integrate.HALTED and self.run.held.log[held.TROUBLE] == held.STOP_EVENT

    @property
    def lagged(self) -> np.ndarray:
        """The convolutions now, right after an event."""
        first = 1 + len(self.step.y)
        return self.step.registers.reshape(-1, STAGES)[first : first + len(self.system.signals), -1]

    def pauses(self, reach: Callable[[], float]) -> Iterator[int]:
        """March to the last stop, yielding the status at each pause. `reach` says how much of the past to keep."""
        program, n = self._setup.program, len(self.step.y)
        work = len(program.code) + self._work
        while True:
            check()
            arrays = self._edges, self._history, self.memory, self.store, self._propagators, self.step, self.run
            steps = 1 + _WORK_IN_A_CALL // (work + 2 * n**3 * (self.step.matrix.size > 0))
            self.status = integrate.march(program, self._setup.parameters, *arrays, *self._tolerances, steps)
            if self.status not in (integrate.PAUSED, integrate.FULL, integrate.DRAWN, integrate.STIFF):
                return
            yield self.status
            if self.status == integrate.FULL:
                self.store = _make_room(self.store, self.memory, reach())
                if len(self.step.varying.lags):
                    self.step = self.step._replace(varying=with_room(self.step.varying, self.kept_from))
            elif self.status == integrate.STIFF:
                self.step = self.step._replace(matrix=np.empty((n * STAGES, n * STAGES)))

    def stop(self, partial: object) -> SimulationStopped:
        """The error for a run that has ended early, with the `partial` trajectory before that."""
        if self.status == integrate.HALTED:
            kind = StoppedByEvent if self.stopped_by_event else SimulationStopped
            return kind(why_halted(self.system, self.run.held, self.now), self.now, partial)
        kind, message = why_stalled(self.system, self.initial.start, self.step, self.now)
        return kind(message, self.now, partial)


class _Kernels:
    """A snapshot that compares by its kernels alone, which most sliders leave as they are."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._key = snapshot.system, *((kernel._identity(), *values.values()) for kernel, values in snapshot.kernels)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Kernels) and self._key == other._key


@functools.lru_cache(maxsize=16)
def _realise(kernels: _Kernels, rtol: float, duration: float) -> tuple[past.Memory, float, np.ndarray, int]:
    """The kernels for the integrator, how far back they reach, their breaking points, and their work in a step."""
    snapshot = kernels.snapshot
    parts = snapshot.realise(max(0.1 * rtol, 1e-14), duration)
    parts = [Realisation() if j in snapshot.system.varying_lags else part for j, part in enumerate(parts)]
    span = max((part.span for part in parts), default=0.0)
    memory = pack(parts, snapshot.system.lag_bounds)
    return memory, float(span), _discontinuities(parts, rtol), 50 + 30 * len(memory.taps) + 1000 * len(memory.windows)


def _discontinuities(parts: list[Realisation], rtol: float) -> np.ndarray:
    """Times after a disturbance at which a low derivative jumps: the lags, and sums of a few of them."""
    lags = sorted({lag for part in parts for lag in (*part.taps[:, 0].tolist(), *part.edges) if lag > 0})
    if len(lags) > max(20, 0.1 / rtol**0.5):
        return np.array([lags[0], lags[-1]])  # so many small kinks are cheaper left to the error control
    found, level = set(lags), set(lags)
    for _ in range(5):
        if len(level) * len(lags) > _SUMS_OF_LAGS:
            break
        level = {time + lag for time in level for lag in lags}
        found |= level
    # Of two times that differ by rounding, keep the lag itself: a jump must be met exactly.
    kept: list[float] = []
    for time in sorted(found):
        if not kept or time > kept[-1] * (1 + 1e-13):
            kept.append(time)
        elif time in lags:
            kept[-1:] = [kept[-1], time] if kept[-1] in lags else [time]
    return np.array(kept, float)


def _make_room(store: past.Past, memory: past.Memory, span: float) -> past.Past:
    """Drop the pieces that no kernel reaches any more; memory then depends on the lags, not on the run's length."""
    count = int(store.stored[0])
    first = max(0, int(np.searchsorted(store.times[:count], store.times[count] - span * (1 + 1e-9))) - 2)
    kept, width = count - first, store.start.size * TERMS
    fresh = past.allocate(memory, max(256, 2 * kept))
    fresh.times[: kept + 1] = store.times[first : count + 1]
    fresh.pieces[: kept * width] = store.pieces[first * width : count * width]
    store.stored[0] = kept
    return store._replace(times=fresh.times, pieces=fresh.pieces)


def _first_step(setup: Setup, start: np.ndarray, atol: float) -> Step:
    """The integrator's working arrays at time 0."""
    program = setup.program
    n, channels = program.states, program.states + 2 * program.lag_kernel.size
    values = start.tolist() + [0.0] * (channels - n)
    registers, rises, change = aligned_zeros(program.registers, channels, n)
    return Step(
        registers=registers,
        y=start.copy(),
        alive=np.array([True] * n),
        rises=rises,
        slopes=np.zeros(channels),
        floors=np.array([atol] * channels),
        sizes=np.array([abs(each) for each in values]),
        lows=np.array([min(each, 0.0) for each in values]),
        noise=np.zeros(channels),
        stiffness=np.zeros(channels),
        change=change,
        culprit=np.array([-1, 0, 0]),
        matrix=_NO_MATRIX,
        pivots=np.empty(n * STAGES, np.int64),
        units=np.empty(n),
        varying=setup.varying,
    )

"""The integrator's arrays for one run, and the memory that it asks for on the way."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...kernels.realisation import Realisation, pack
from ...models.snapshot import Snapshot
from ...numerics import filters, held, integrate, output, past, switches
from ...numerics.collocation import UNDEFINED, WORST, Step
from ...numerics.radau import STAGES, TERMS
from ...numerics.varying import THEN
from ...parameters import LARGEST
from ..support.budget import check
from .discontinuities import Setup, returning_rows, set_up, why_halted, with_room
from .initial_data import InitialData, extinction_thresholds, pieces, table_rows

_SUMS_OF_LAGS = 40  # discontinuities to step onto, beyond the lags themselves


class Stepper:
    """`duration` is what the kernels are realised for, and `stops` are times that steps end on."""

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
        snapshot, system = initial.snapshot, initial.snapshot.system
        n, self.initial, self._tolerances = len(system.states), initial, (rtol, atol)
        memory, span, offsets = _realise(_Kernels(snapshot), rtol, duration or 1.0)
        edges, history, jumps = pieces(initial, span, rtol, [stop for stop in stops if stop < 0])
        self.memory, self.span, self._edges, self._history = memory, span, edges, history
        self.store, self._propagators = past.allocate(memory, len(history) + 512), filters.allocate(memory.banks)
        earliest = -math.inf if initial.constant else edges[0] if initial.reach(0.1) else 0.0
        rows = table_rows(initial)
        self._setup = setup = set_up(system, initial.vector, duration, earliest, jumps, rows)
        if rows.size:
            stops = tuple(np.union1d(stops, returning_rows(rows, offsets[offsets <= span], duration)).tolist())
        self.step, self.holds = _first_step(setup, initial.start, atol), setup.held.log.size > 0
        origins = np.zeros(len(jumps) + 1 + n + integrate.SWITCH_ORIGINS + self.holds * integrate.JUMP_ORIGINS)
        if jumps:
            origins[: len(jumps)] = jumps
        cursors = np.zeros(len(origins), np.int64)
        last = duration or 1e-200  # the equations are evaluated once even if only time 0 is asked for
        self.progress = progress = np.zeros(integrate.PROGRESS)
        progress[integrate.PROPOSAL], progress[integrate.CUT] = last / 1024, math.inf
        progress[integrate.DYING_AT] = math.inf
        progress[integrate.ORIGINS], progress[integrate.ROUGH] = len(jumps) + 1, bool(jumps) or self.holds
        self.run = run = integrate.Run(
            out,
            switches.allocate(setup.program),
            progress,
            np.array([*(stop for stop in stops if 0 < stop < duration), last]),
            max_step,
            float(span),
            np.array([np.diff(edges).min() if len(history) > 1 else -edges[0], math.inf, span]),
            offsets,
            origins,
            cursors,
            cursors + len(offsets),
            extinction_thresholds(snapshot),
            np.array([math.nan] * n),
            np.zeros((n, 2)),
            np.empty(TERMS),
            setup.held,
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
        """Of the varying ones, in the last step."""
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

    def pauses(self, reach: Callable[[], float]) -> Iterator[int]:
        """March to the last stop, yielding the status at each pause. `reach` says how much of the past to keep."""
        program, n = self._setup.program, len(self.step.y)
        # Steps for each call: enough that Python costs nothing, few enough to notice a cancellation.
        work = len(program.code) + 30 * len(self.memory.taps) + 1000 * len(self.memory.windows) + 50
        while True:
            check()
            arrays = self._edges, self._history, self.memory, self.store, self._propagators, self.step, self.run
            steps = 1 + 100_000 // (work + 2 * n**3 * (self.step.matrix.size > 0))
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

    def why_stopped(self) -> str:
        if self.status == integrate.HALTED:
            return why_halted(self.initial.snapshot.system, self.run.held, self.now)
        return _why_stopped(self.initial, self.step, self.now)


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
def _realise(kernels: _Kernels, rtol: float, duration: float) -> tuple[past.Memory, float, np.ndarray]:
    """The kernels for the integrator, how far back they reach, and the discontinuities that they cause."""
    snapshot = kernels.snapshot
    parts = snapshot.realise(max(0.1 * rtol, 1e-14), duration)
    parts = [Realisation() if j in snapshot.system.varying_lags else part for j, part in enumerate(parts)]
    span = max((part.span for part in parts), default=0.0)
    return pack(parts, snapshot.system.lag_bounds), span, _discontinuities(parts, rtol)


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
    program = setup.program
    n, channels = program.states, program.states + 2 * program.lag_kernel.size
    slopes, floors, sizes, lows, noise, stiffness = np.zeros((6, channels))
    floors.fill(atol)
    np.abs(start, out=sizes[:n])
    np.minimum(start, 0, out=lows[:n])
    return Step(
        np.zeros(program.registers * STAGES),
        start.copy(),
        np.ones(n, np.bool_),
        np.zeros(channels * STAGES),
        slopes,
        floors,
        sizes,
        lows,
        noise,
        stiffness,
        np.zeros(n * STAGES),
        np.array([-1, 0, 0]),
        np.empty((0, 0)),
        np.empty(n * STAGES, np.int64),
        np.empty(n),
        setup.varying,
    )


def _why_stopped(initial: InitialData, step: Step, now: float) -> str:
    system = initial.snapshot.system
    if np.abs(step.y).max() > 1e240:
        return f"The solution blows up: {system.states[int(np.abs(step.y).argmax())]} passes 1e250 at t = {now:.6g}."
    growth = np.abs(step.y) / (np.abs(initial.start).max() or 1.0)
    if growth.max() > 1e4 and (step.culprit[UNDEFINED] < 0 or growth.max() > 1e30):
        return f"The solution blows up at t = {now:.6g}: {system.states[int(growth.argmax())]} grows without bound."
    outputs = len(system.states) + len(system.signals)
    culprit = int(step.culprit[UNDEFINED if step.culprit[UNDEFINED] >= 0 else WORST])
    where = system.describe(culprit if culprit < outputs else culprit - len(system.signals))
    return (
        f"The solution ends at t = {now:.6g}, where {where} becomes undefined: it leaves the domain of a square "
        "root, logarithm or power, divides by zero, or blows up."
    )

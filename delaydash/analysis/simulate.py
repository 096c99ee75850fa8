"""Time courses."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError, SimulationStopped
from ..kernels.realisation import Realisation, pack
from ..models import Model
from ..models.snapshot import Snapshot
from ..numerics import filters, integrate, past
from ..numerics.collocation import Step
from ..numerics.radau import STAGES, TERMS
from . import inputs
from .budget import check
from .cache import RESULTS
from .history import Beginning, History, begin, extinction_thresholds, pieces
from .result import Result

MAX_STEPS = 10_000_000
_SUMS_OF_LAGS = 40  # discontinuities to step onto, beyond the lags themselves


@dataclass(frozen=True, eq=False)
class Trajectory(Result):
    t: np.ndarray
    y: np.ndarray  # y[i, j] is state j at t[i]
    states: tuple[str, ...]
    lagged: np.ndarray  # [i, k]: the convolutions, by kernel and then in order of appearance
    extinction_time: np.ndarray  # [j]; nan where the state survived, or the model knows no extinction

    def _columns(self) -> dict[str, Any]:
        return {"t": self.t, **dict(zip(self.states, self.y.T, strict=True))}


def simulate(
    model: Model,
    t: ArrayLike,
    history: History = None,
    start: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: float = 0.0,
) -> Trajectory:
    """Integrate from time 0 and report the states at the times t.

    `history` is a constant or a function of time, by default the model's own; `start` is the state at time 0 if
    that differs. Errors are relative to each state's own size, however small, unless `atol` is given.
    A solution that blows up or leaves the equations' domain raises `SimulationStopped`, which holds the part before.
    """
    snapshot = inputs.snapshot_of(model)
    snapshot.check()
    times = inputs.output_times(t, len(snapshot.system.states))
    rtol, atol = inputs.number(rtol, "rtol", 1e-14, 0.1), inputs.number(atol, "atol", 0)
    beginning = begin(snapshot, history, start)
    if callable(history):
        return integrate_from(beginning, times, rtol, atol)
    level = None if history is None else beginning.states_at(times[:1]).tobytes()
    key = "simulate", snapshot.key(), times.tobytes(), level, beginning.start.tobytes(), rtol, atol
    return RESULTS.fetch(key, lambda: integrate_from(beginning, times, rtol, atol), snapshot.nbytes)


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


def _first_step(snapshot: Snapshot, start: np.ndarray) -> Step:
    program = snapshot.system.program
    n, channels = program.states, program.states + 2 * program.lag_kernel.size
    slopes, floors, noise, stiffness = np.zeros((4, channels))
    return Step(
        np.zeros(program.registers * STAGES),
        start.copy(),
        np.ones(n, np.bool_),
        np.zeros(channels * STAGES),
        slopes,
        floors,
        noise,
        stiffness,
        np.zeros(n * STAGES),
        np.array([-1, 0]),
        np.empty((0, 0)),
        np.empty(n * STAGES, np.int64),
        np.empty(n),
    )


def integrate_from(beginning: Beginning, times: np.ndarray, rtol: float, atol: float) -> Trajectory:
    """`simulate` for callers that have checked their arguments and hold a snapshot. Nothing is cached."""
    snapshot, system = beginning.snapshot, beginning.snapshot.system
    n, end = len(system.states), float(times[-1])
    # The equations are evaluated once even if only time 0 is asked for.
    asked = times if end > 0 else np.r_[times, 1e-200]
    memory, span, offsets = _realise(_Kernels(snapshot), rtol, end or 1.0)
    edges, history, jumps = pieces(beginning, span, rtol)
    store, propagators = past.allocate(memory, len(history) + 512), filters.allocate(memory.banks)
    step = _first_step(snapshot, beginning.start)
    origins = np.array([*jumps, 0.0, *[0.0] * n])
    progress = np.zeros(8)
    progress[integrate.PROPOSAL], progress[integrate.ORIGINS] = asked[-1] / 1024, len(jumps) + 1
    run = integrate.Run(
        asked,
        np.empty((len(asked), n)),
        np.empty((len(asked), len(system.signals))),
        progress,
        offsets,
        origins,
        np.zeros(len(origins), np.int64),
        extinction_thresholds(snapshot),
        np.full(n, np.nan),
        np.empty(TERMS),
    )
    if snapshot.extinction:
        gone = step.y < run.thresholds
        step.y[gone], step.alive[gone], run.extinction[gone] = 0.0, False, 0.0

    # Steps for each call: enough that Python costs nothing, few enough to notice a cancellation.
    work = len(system.program.code) + 30 * len(memory.taps) + 1000 * len(memory.windows)
    status = integrate.PAUSED
    while status in (integrate.PAUSED, integrate.FULL, integrate.STIFF):
        check()
        if status == integrate.FULL:
            store = _make_room(store, memory, span)
        elif status == integrate.STIFF:
            step, work = step._replace(matrix=np.empty((n * STAGES, n * STAGES))), work + 2 * n**3
        _check_progress(progress, end)
        arguments = edges, history, memory, store, propagators, step, run, rtol, atol, 1 + 100_000 // (work + 50)
        status = integrate.march(system.program, beginning.vector, *arguments)

    written = min(int(progress[integrate.WRITTEN]), len(times))
    result = Trajectory(times[:written], run.y[:written], system.states, run.lagged[:written], run.extinction)
    if status != integrate.DONE:
        now = float(progress[integrate.TIME])
        raise SimulationStopped(_why_stopped(beginning, step, now), now, result)
    return result


def _check_progress(progress: np.ndarray, end: float) -> None:
    steps, now = progress[integrate.ATTEMPTS], progress[integrate.TIME]
    if steps > MAX_STEPS or (steps > MAX_STEPS / 100 and steps * end > 10 * MAX_STEPS * now):
        raise DelayDashError(
            f"{steps:,.0f} steps reached only t = {now:.6g} of {end:g}; the limit is {MAX_STEPS:,} steps. "
            "Ask for a shorter time or a larger rtol."
        )


def _why_stopped(beginning: Beginning, step: Step, now: float) -> str:
    system = beginning.snapshot.system
    if np.abs(step.y).max() > 1e240:
        return f"The solution blows up: {system.states[int(np.abs(step.y).argmax())]} passes 1e250 at t = {now:.6g}."
    growth = np.abs(step.y) / (np.abs(beginning.start).max() or 1.0)
    if growth.max() > 1e4 and (step.culprit[0] < 0 or growth.max() > 1e30):
        return f"The solution blows up at t = {now:.6g}: {system.states[int(growth.argmax())]} grows without bound."
    outputs = len(system.states) + len(system.signals)
    output = int(step.culprit[0] if step.culprit[0] >= 0 else step.culprit[1])
    where = system.describe(output if output < outputs else output - len(system.signals))
    return (
        f"The solution ends at t = {now:.6g}, where {where} becomes undefined: it leaves the domain of a square "
        "root, logarithm or power, divides by zero, or blows up."
    )

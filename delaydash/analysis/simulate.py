"""Time courses."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..doubts import doubt
from ..errors import DelayDashError, SimulationStopped
from ..kernels.realisation import Realisation, pack
from ..models import Model
from ..models.snapshot import Snapshot
from ..numerics import filters, held, integrate, output, past, switches
from ..numerics.collocation import CLIPPING, UNDEFINED, WORST, Step
from ..numerics.radau import STAGES, TERMS
from ..numerics.varying import THEN, Varying
from ..wording import quote
from . import inputs
from .budget import check
from .cache import RESULTS
from .history import Beginning, History, begin, extinction_thresholds, further_back, pieces, table_rows
from .interruptions import Setup, returning_rows, set_up, why_halted, with_room
from .refinement import FEWEST_POINTS, MOST_POINTS, Refinement
from .result import Result

MAX_STEPS = 10_000_000
_SUMS_OF_LAGS = 40  # discontinuities to step onto, beyond the lags themselves
_KEPT_FOR_LAGS = 2_000_000  # numbers of the past: beyond them, varying lags keep a few times their greatest length


@dataclass(frozen=True, eq=False)
class Trajectory(Result):
    """A time course.

    Attributes
    ----------
    t : ndarray
        The times.
    y : ndarray
        ``y[i, j]`` is state j at ``t[i]``.
    states : tuple of str
        The states' names.
    lagged : ndarray
        ``lagged[i, k]`` are the convolutions, by kernel and then in order of appearance.
    extinction_time : ndarray
        For each state; NaN where it survived, or the model knows no extinction.
    joined : ndarray or None
        With `refine`, whether the straight line to point i from the one before follows the solution. It is false
        where the run has too many turns for all to be drawn.
    """

    t: np.ndarray
    y: np.ndarray
    states: tuple[str, ...]
    lagged: np.ndarray
    extinction_time: np.ndarray
    joined: np.ndarray | None = None

    def __repr__(self) -> str:
        if not len(self.t):
            return "<Trajectory: no times>"
        return f"<Trajectory: {by_state(self.states, self.y[-1])} at t = {self.t[-1]:g}; {len(self.t):,} times>"

    def _columns(self) -> dict[str, Any]:
        return {"t": self.t, **dict(zip(self.states, self.y.T, strict=True))}


def by_state(states: tuple[str, ...], values: np.ndarray, spreads: np.ndarray | None = None) -> str:
    """The first few states' values, for a repr."""
    parts = [f"{state} = {value:.6g}" for state, value in zip(states, values, strict=True)]
    if spreads is not None:
        parts = [f"{part} ± {spread:.3g}" for part, spread in zip(parts, spreads, strict=True)]
    return ", ".join(parts[:4] + ["…"] * (len(parts) > 4))


def simulate(
    model: Model,
    t: ArrayLike,
    history: History = None,
    start: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: float = 0.0,
    max_step: float | None = None,
    stops: ArrayLike | None = None,
    refine: int = 0,
) -> Trajectory:
    """Integrate from time 0 and report the states at the times t.

    Parameters
    ----------
    model : Model
        The equations, with their present values.
    t : array_like
        Ascending times from 0 on. The steps do not depend on any but the last. The time of an event shows the states
        after it.
    history : array_like or callable, optional
        The states before time 0, as constants or as a function of time. By default the model's own.
    start : array_like, optional
        The states at time 0, if they differ from the history.
    rtol : float
        The error allowed in a step, relative to each state's own size, however small.
    atol : float
        An absolute error that is allowed besides.
    max_step : float, optional
        The longest step. Switches and pulses that are written in the equations are found without it.
    stops : array_like, optional
        Times that steps must end on. A negative one is a time at which the history is looked at.
    refine : int
        Add up to this many times (at least 1,000) between the first and last of t, for drawing: each peak and trough,
        and enough others that straight lines stay within about 0.1% of each state's range.

    Returns
    -------
    Trajectory

    Raises
    ------
    SimulationStopped
        If the solution blows up, leaves the equations' domain or slides along a switch, a lag turns negative, or events
        happen endlessly. It holds the part before.
    """
    snapshot = inputs.snapshot_of(model)
    snapshot.check()
    times = inputs.output_times(t, len(snapshot.system.states))
    rtol, atol = inputs.number(rtol, "rtol", 1e-14, 0.1), inputs.number(atol, "atol", 0)
    if inputs.whole(refine, "refine", 0, MOST_POINTS):
        inputs.whole(refine, "refine", FEWEST_POINTS, MOST_POINTS)
    settings = rtol, atol, _longest_step(max_step, float(times[-1])), _stop_times(stops), refine
    beginning = begin(snapshot, history, start)
    if callable(history):
        return integrate_from(beginning, times, *settings)
    level = None if history is None else beginning.states_at(times[:1]).tobytes()
    key = "simulate", snapshot.key(), times.tobytes(), level, beginning.start.tobytes(), settings
    return RESULTS.fetch(key, lambda: integrate_from(beginning, times, *settings), snapshot.nbytes)


def _longest_step(max_step: float | None, end: float) -> float:
    if max_step is None or (isinstance(max_step, float) and max_step == math.inf):
        return math.inf
    longest = inputs.number(max_step, "max_step")
    if longest <= 0:
        raise DelayDashError(f"max_step must be positive, not {quote(max_step)}.")
    if end > MAX_STEPS * longest:
        raise DelayDashError(
            f"With max_step = {longest:g}, t = {end:g} is {end / longest:.2g} steps away; the limit is {MAX_STEPS:,}."
        )
    return longest


def _stop_times(stops: ArrayLike | None) -> tuple[float, ...]:
    if stops is None or (isinstance(stops, list | tuple | range | np.ndarray) and not np.size(np.array(stops, object))):
        return ()
    return tuple(np.unique(inputs.finite_list(stops, "stops")).tolist())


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
    sizes[:n], lows[:n] = np.abs(start), np.minimum(start, 0)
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


class _NotStored(Exception):
    """At this time a varying lag reads further back than the history was stored, or than the past was kept."""

    def __init__(self, time: float, dropped: bool) -> None:
        self.time, self.dropped = time, dropped


def integrate_from(
    beginning: Beginning,
    times: np.ndarray,
    rtol: float,
    atol: float,
    max_step: float = math.inf,
    stops: tuple[float, ...] = (),
    refine: int = 0,
) -> Trajectory:
    """`simulate` for callers that have checked their arguments and hold a snapshot. Nothing is cached."""
    keep_all = False
    while True:
        try:
            return _integrate(beginning, times, rtol, atol, max_step, stops, refine, keep_all)
        except _NotStored as short:
            keep_all |= short.dropped
            if not short.dropped:
                beginning = further_back(beginning, short.time or 1e-3 * float(times[-1]) or 1.0, rtol)


def _integrate(
    beginning: Beginning,
    times: np.ndarray,
    rtol: float,
    atol: float,
    max_step: float,
    stops: tuple[float, ...],
    refine: int,
    keep_all: bool,
) -> Trajectory:
    snapshot, system = beginning.snapshot, beginning.snapshot.system
    n, signals, end = len(system.states), len(system.signals), float(times[-1])
    memory, span, offsets = _realise(_Kernels(snapshot), rtol, end or 1.0)
    edges, history, jumps = pieces(beginning, span, rtol, [stop for stop in stops if stop < 0])
    store, propagators = past.allocate(memory, len(history) + 512), filters.allocate(memory.banks)
    earliest = -math.inf if beginning.constant else edges[0] if beginning.reach(0.1) else 0.0
    rows = table_rows(beginning)
    setup = set_up(system, beginning.vector, end, earliest, jumps, rows)
    if rows.size:
        stops = tuple(np.union1d(stops, returning_rows(rows, offsets[offsets <= span], end)).tolist())
    step, holds = _first_step(setup, beginning.start, atol), setup.held.log.size > 0
    origins = np.zeros(len(jumps) + 1 + n + integrate.SWITCH_ORIGINS + holds * integrate.JUMP_ORIGINS)
    if jumps:
        origins[: len(jumps)] = jumps
    cursors = np.zeros(len(origins), np.int64)
    last = end or 1e-200  # the equations are evaluated once even if only time 0 is asked for
    progress = np.zeros(integrate.PROGRESS)
    progress[integrate.PROPOSAL], progress[integrate.CUT] = last / 1024, math.inf
    progress[integrate.ORIGINS], progress[integrate.ROUGH] = len(jumps) + 1, bool(jumps) or holds
    # A single state is drawn against its convolutions.
    out = output.allocate(times, n, signals, drawn=0 if not refine else n if n > 1 else n + signals)
    refinement = Refinement(out, refine, bool(system.events))
    run = integrate.Run(
        out,
        switches.allocate(setup.program),
        progress,
        np.array([*(stop for stop in stops if 0 < stop < end), last]),
        max_step,
        float(span),
        np.array([np.diff(edges).min() if len(history) > 1 else -edges[0], math.inf, span]),
        offsets,
        origins,
        cursors,
        cursors + len(offsets),
        extinction_thresholds(snapshot),
        np.full(n, np.nan),
        np.zeros((n, 2)),
        np.empty(TERMS),
        setup.held,
    )
    if snapshot.extinction:
        gone = step.y < run.thresholds
        step.y[gone], step.alive[gone], run.extinction[gone] = 0.0, False, 0.0

    # Steps for each call: enough that Python costs nothing, few enough to notice a cancellation.
    work = len(setup.program.code) + 30 * len(memory.taps) + 1000 * len(memory.windows)
    status, longest, mark = integrate.PAUSED, 0.0, (0.0, 0.0)
    while status in (integrate.PAUSED, integrate.FULL, integrate.DRAWN, integrate.STIFF):
        check()
        if status == integrate.FULL and len(step.varying.lags):
            longest = max(longest, _longest_lag(step.varying, step.registers))
            keeps = keep_all or store.pieces.size < _KEPT_FOR_LAGS
            store = _make_room(store, memory, math.inf if keeps else max(span, 4 * longest))
            step = step._replace(varying=with_room(step.varying, _kept_from(store, edges)))
        elif status == integrate.FULL:
            store = _make_room(store, memory, span)
        elif status == integrate.DRAWN:
            refinement.collect()
        elif status == integrate.STIFF:
            step, work = step._replace(matrix=np.empty((n * STAGES, n * STAGES))), work + 2 * n**3
        _check_progress(progress, end)
        mark = _check_pace(progress, end, mark) if holds else mark
        arguments = edges, history, memory, store, propagators, step, run, rtol, atol, 1 + 100_000 // (work + 50)
        status = integrate.march(setup.program, setup.parameters, *arguments)

    now = float(progress[integrate.TIME])
    if status == integrate.HALTED and run.held.log[held.TROUBLE] == held.NOT_STORED:
        raise _NotStored(now, _kept_from(store, edges) > -math.inf)
    if status == integrate.DONE and system.forced:
        _doubt_short_inputs(run, step)
    times, y, lagged, joined = refinement.merged()
    if step.culprit[CLIPPING]:
        y[(y < 0) & (y > -1e-280)] = 0.0
    result = Trajectory(times, y, system.states, lagged, run.extinction, joined)
    if status != integrate.DONE:
        halted = status == integrate.HALTED
        reason = why_halted(system, run.held, now) if halted else _why_stopped(beginning, step, now)
        raise SimulationStopped(reason, now, result)
    return result


def _longest_lag(varying: Varying, registers: np.ndarray) -> float:
    nodes = registers.reshape(-1, STAGES)
    return float(np.nan_to_num(nodes[0] - nodes[varying.lags[:, THEN]]).max())


def _kept_from(store: past.Past, edges: np.ndarray) -> float:
    """Where the stored past begins, if any of it has been dropped."""
    return float(store.times[0]) if store.times[0] > edges[0] else -math.inf


def _doubt_short_inputs(run: integrate.Run, step: Step) -> None:
    moved, when = run.blurred.T
    times = [run.watch.found[switches.TOO_SHORT], *when[moved > 1e-3 * step.sizes[: len(moved)]]]
    if not np.isnan(times).all():
        doubt(
            f"Near t = {np.nanmin(times):.6g} an input has a pole, or is too short for the precision of the time "
            "itself, so what follows may be wrong. Widen a pulse, or move it nearer to time 0."
        )


def _check_progress(progress: np.ndarray, end: float) -> None:
    steps, now = progress[integrate.ATTEMPTS], progress[integrate.TIME]
    if steps > MAX_STEPS or (steps > MAX_STEPS / 100 and steps * end > 10 * MAX_STEPS * now):
        raise DelayDashError(
            f"{steps:,.0f} steps reached only t = {now:.6g} of {end:g}; the limit is {MAX_STEPS:,} steps. "
            "Ask for a shorter time or a larger rtol."
        )


def _check_pace(progress: np.ndarray, end: float, mark: tuple[float, float]) -> tuple[float, float]:
    """Switches may begin to chatter late in a run. `mark` holds the steps and the time at the last check."""
    steps, now = progress[integrate.ATTEMPTS], progress[integrate.TIME]
    if steps - mark[0] < MAX_STEPS / 20:
        return mark
    if (steps - mark[0]) * (end - now) > 10 * MAX_STEPS * (now - mark[1]):
        raise DelayDashError(
            f"{steps - mark[0]:,.0f} steps led only from t = {mark[1]:.6g} to {now:.6g} of {end:g}, as when a switch "
            f"flips or an event happens very often; the limit is {MAX_STEPS:,} steps. Ask for a shorter time."
        )
    return steps, now


def _why_stopped(beginning: Beginning, step: Step, now: float) -> str:
    system = beginning.snapshot.system
    if np.abs(step.y).max() > 1e240:
        return f"The solution blows up: {system.states[int(np.abs(step.y).argmax())]} passes 1e250 at t = {now:.6g}."
    growth = np.abs(step.y) / (np.abs(beginning.start).max() or 1.0)
    if growth.max() > 1e4 and (step.culprit[UNDEFINED] < 0 or growth.max() > 1e30):
        return f"The solution blows up at t = {now:.6g}: {system.states[int(growth.argmax())]} grows without bound."
    outputs = len(system.states) + len(system.signals)
    culprit = int(step.culprit[UNDEFINED if step.culprit[UNDEFINED] >= 0 else WORST])
    where = system.describe(culprit if culprit < outputs else culprit - len(system.signals))
    return (
        f"The solution ends at t = {now:.6g}, where {where} becomes undefined: it leaves the domain of a square "
        "root, logarithm or power, divides by zero, or blows up."
    )

"""Time courses."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...equations.extended import with_named_lags, with_stops
from ...equations.held import held_program
from ...equations.walls import keep_within_walls
from ...errors import DelayDashError, SimulationStopped
from ...models import Model
from ...numerics import integrate, output, switches
from ...numerics.collocation import CLIPPING, Step
from ...numerics.floats import UNDERFLOW
from ...wording import abridged, quote
from ..support import arguments
from ..support.cache import CACHE
from ..support.progress import Level, report
from ..support.result import Result
from .dense_output import FEWEST_POINTS, MOST_POINTS, DenseOutput
from .initial_data import History, InitialData, further_back, initial_data, with_own_pasts, with_system
from .outputs import Outputs, SampledHistory, ShownHistory, constant_or_own_history, shown_history
from .stepper import Stepper, stepped_system
from .stops import StoppedByEvent, TooManySteps

MAX_STEPS = 10_000_000
_KEPT_FOR_LAGS = 2_000_000  # numbers of the past: beyond them, varying lags keep a few times their greatest length
_CHEAP_STEPS = 1500  # times the states: about a millisecond
_FIRST_FORECAST, _RECENT = 0.01, 0.05  # shares of the limit on steps that tell a pace: since the start, and of late
_CLEARLY = 10  # times the limit that a forecast must reach, since the pace of a transient need not last
_BLURRED = 1e-3  # of a state's size: if it has moved further in steps that are too brief to be exact, that shows

_Settings = tuple[float, float, float, tuple[float, ...], int]  # rtol, atol, max_step, stops and refine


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
    outputs : mapping of str to ndarray
        The model's named expressions, each at the times t.
    stopped_at : float or None
        The time at which an event stopped the run, which is then the last of t.
    """

    t: np.ndarray
    y: np.ndarray
    states: tuple[str, ...]
    lagged: np.ndarray
    extinction_time: np.ndarray
    joined: np.ndarray | None = None
    outputs: Mapping[str, np.ndarray] = field(default_factory=dict)
    stopped_at: float | None = None
    _stop: str = ""  # a sentence on that
    _history: Callable[[float], ShownHistory | None] | None = None  # for a picture of this span
    _distances: np.ndarray | None = None  # [time, wall], if the equations have walls
    _steps: float = 0.0  # that the integrator tried

    def __repr__(self) -> str:
        if not len(self.t):
            return "<Trajectory: no times>"
        end = f"t = {self.t[-1]:g}" + ", where an event stops it" * (self.stopped_at is not None)
        return f"<Trajectory: {by_state(self.states, self.y[-1])} at {end}; {len(self.t):,} times>"

    @property
    def _varying_outputs(self) -> tuple[str, ...]:
        """The names of the outputs that a table or a plot shows."""
        return self.outputs.varying_names if isinstance(self.outputs, Outputs) else ()

    def _columns(self) -> dict[str, Any]:
        outputs = {name: self.outputs[name] for name in self._varying_outputs}
        return {"t": self.t, **dict(zip(self.states, self.y.T, strict=True)), **outputs}


def by_state(states: tuple[str, ...], values: np.ndarray, spreads: np.ndarray | None = None) -> str:
    """The first few states' values, for a repr."""
    parts = [f"{state} = {value:.6g}" for state, value in zip(states, values, strict=True)]
    if spreads is not None:
        parts = [f"{part} ± {spread:.3g}" for part, spread in zip(parts, spreads, strict=True)]
    return abridged(parts)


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
        If an event says "stop", it ends at that time.

    Raises
    ------
    SimulationStopped
        If the solution blows up, leaves the equations' domain or slides along a switch, a lag turns negative, or events
        happen endlessly. It holds the part before.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    times = arguments.output_times(t, len(snapshot.system.states))
    rtol, atol = arguments.number(rtol, "rtol", 1e-14, 0.1), arguments.number(atol, "atol", 0)
    if refine != 0:
        arguments.whole(refine, "refine", FEWEST_POINTS, MOST_POINTS)
    settings = rtol, atol, _longest_step(max_step, float(times[-1])), _stop_times(stops), refine
    initial = with_own_pasts(initial_data(snapshot, history, start))
    try:
        if callable(history):
            shown = shown_history(initial, float(times[-1]), only_read=True)
            return _whole_run(initial, times, settings, SampledHistory(shown))
        level = None if history is None else initial.states_at(times[:1])[0]
        given = None if level is None else level.tobytes()
        key = "simulate", snapshot.key(), times.tobytes(), given, initial.start.tobytes(), settings
        before = functools.partial(constant_or_own_history, snapshot, level)
        run = CACHE.fetch(key, lambda: _whole_run(initial, times, settings, before), snapshot.nbytes)
    except TooManySteps as refusal:
        advice = "a shorter time" if held_program(snapshot.system) else "a shorter time or a larger rtol"
        raise DelayDashError(f"{refusal} Ask for {advice}.") from None
    if run._steps * len(run.states) < _CHEAP_STEPS:
        CACHE.note_cheap(key)
    return run


def _whole_run(
    initial: InitialData, times: np.ndarray, settings: _Settings, history: Callable[[float], ShownHistory | None]
) -> Trajectory:
    """The trajectory with its outputs and its history. Only an event may end it early without an error."""
    try:
        run = integrate_from(_obeying_stops(initial), times, *settings)
    except StoppedByEvent as stop:
        run = replace(stop.partial, stopped_at=stop.time, _stop=str(stop))
    except SimulationStopped as stop:
        stop.partial = replace(stop.partial, outputs=_outputs(initial, stop.partial, settings), _history=history)
        raise
    else:
        _doubt_stops_that_held(initial)
    return replace(run, outputs=_outputs(initial, run, settings), _history=history)


def _doubt_stops_that_held(initial: InitialData) -> None:
    system = initial.snapshot.system
    for event in (each for each in system.written_events if each.stops and each.kind == "when"):
        if system.graph.evaluate(list(event.nodes), system.inputs_at(0.0, initial.vector, initial.start))[0] > 0:
            doubt(f"The condition of {quote(event.text, 70)} holds at time 0. It stops a run only as it becomes true.")


def _obeying_stops(initial: InitialData) -> InitialData:
    system = initial.snapshot.system
    return initial if len(system.events) == len(system.written_events) else with_system(initial, with_stops(system))


def _outputs(initial: InitialData, run: Trajectory, settings: _Settings) -> Outputs:
    """Lags that only named expressions read come from a second run, so that they can neither slow nor end the first."""
    system, lagged = initial.snapshot.system, run.lagged
    if (extended := with_named_lags(system)) is not system:
        lagged = np.full((len(run.t), len(extended.signals)), np.nan)
        if len(run.t):
            found = _lagged_values(with_system(initial, extended), run.t, settings)
            lagged[: len(found)] = found
        lagged[:, [extended.lag_nodes.index(node) for node in system.lag_nodes]] = run.lagged
    return Outputs(system, initial.vector, run.t, run.y, lagged)


def _lagged_values(initial: InitialData, times: np.ndarray, settings: _Settings) -> np.ndarray:
    """[time, convolution], for as many of the times as they have values."""
    try:
        return integrate_from(initial, times, *settings[:-1]).lagged
    except SimulationStopped as stop:
        doubt(f"A named expression with a lag is NaN from t = {stop.time:.6g} on, where that lag cannot be followed.")
        return stop.partial.lagged
    except DelayDashError as error:
        doubt(f"A named expression with a lag is NaN, since that lag cannot be followed. {error}")
        return np.empty((0, len(initial.snapshot.system.signals)))


def _longest_step(max_step: float | None, end: float) -> float:
    if max_step is None or (isinstance(max_step, float) and max_step == math.inf):
        return math.inf
    longest = arguments.number(max_step, "max_step")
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
    return tuple(np.unique(arguments.finite_list(stops, "stops")).tolist())


def integrate_from(
    initial: InitialData,
    times: np.ndarray,
    rtol: float,
    atol: float = 0.0,
    max_step: float = math.inf,
    stops: tuple[float, ...] = (),
    refine: int = 0,
    most_steps: float = math.inf,
) -> Trajectory:
    """`simulate` for callers that have checked their arguments and hold a snapshot. Nothing is cached."""
    system, end, keep_all = stepped_system(initial), float(times[-1]), False
    n, signals = len(system.states), len(system.signals)
    while True:
        # A single state is drawn against its convolutions.
        out = output.allocate(
            times, n, signals, drawn=0 if not refine else n if len(initial.start) > 1 else n + signals
        )
        dense = DenseOutput(out, refine, bool(system.events))
        stepper = Stepper(initial, end, out, rtol, atol, max_step, stops)
        _march(stepper, dense, end, keep_all, min(most_steps, MAX_STEPS))
        if not stepper.lacks_past:
            return _result(stepper, dense)
        if stepper.kept_from > -math.inf:
            keep_all = True
        else:
            initial = further_back(initial, stepper.now or 1e-3 * end or 1.0, rtol)


def _march(stepper: Stepper, dense: DenseOutput, end: float, keep_all: bool, most_steps: float) -> None:
    """Let the stepper run to the end. At each pause, collect its output and refuse a run that would take too long."""
    longest, mark = 0.0, (0.0, 0.0)

    def reach() -> float:
        nonlocal longest
        if not len(stepper.step.varying.lags):
            return stepper.span
        longest = max(longest, stepper.longest_lag)
        keeps = keep_all or stepper.store.pieces.size < _KEPT_FOR_LAGS
        return math.inf if keeps else max(stepper.span, 4 * longest)

    for status in stepper.pauses(reach):
        if status == integrate.DRAWN:
            dense.collect()
        report(stepper.now / end if end else 1.0, Level.RUN)
        _check_progress(stepper.progress, end, most_steps)
        mark = _check_pace(stepper.progress, end, mark) if stepper.holds else mark


def _result(stepper: Stepper, dense: DenseOutput) -> Trajectory:
    """The trajectory of a finished stepper. Raises why it stopped, with the part so far, if that was early."""
    system, done = stepper.initial.snapshot.system, stepper.status == integrate.DONE
    if (done or stepper.stopped_by_event) and system.forced:
        _doubt_short_inputs(stepper.run, stepper.step)
    times, y, lagged, joined = dense.merged()
    if stepper.stopped_by_event:
        before = times < stepper.now * (1 - output.SAME_TIME)
        times, joined = np.r_[times[before], stepper.now], None if joined is None else np.r_[joined[before], True]
        y, lagged = np.vstack([y[before], stepper.step.y]), np.vstack([lagged[before], stepper.lagged])
    if stepper.step.culprit[CLIPPING]:
        y[(y < 0) & (y > -UNDERFLOW)] = 0.0
    n, distances = len(system.states), None
    if y.shape[1] > n:
        y, distances = y[:, :n].copy(), y[:, n:].copy()
        keep_within_walls(system, stepper.initial.vector, y, distances)
    steps = stepper.progress[integrate.ATTEMPTS]
    result = Trajectory(
        t=times,
        y=y,
        states=system.states,
        lagged=lagged,
        extinction_time=stepper.run.extinction[:n],
        joined=joined,
        _distances=distances,
        _steps=steps,
    )
    if not done:
        raise stepper.stop(result)
    return result


def _doubt_short_inputs(run: integrate.Run, step: Step) -> None:
    moved, when = run.blurred.T
    times = [run.watch.found[switches.TOO_SHORT], *when[moved > _BLURRED * step.sizes[: len(moved)]]]
    if not np.isnan(times).all():
        doubt(
            f"Near t = {np.nanmin(times):.6g} an input has a pole, or is too short for the precision of the time "
            "itself, so what follows may be wrong. Widen a pulse, or move it nearer to time 0."
        )


def _check_progress(progress: np.ndarray, end: float, most: float) -> None:
    """Refuse a run that is past the limit on steps, or that would clearly pass it at its pace so far."""
    steps, now = progress[integrate.ATTEMPTS], progress[integrate.TIME]
    if steps > most or (steps > _FIRST_FORECAST * MAX_STEPS and steps * end > _CLEARLY * most * now):
        raise TooManySteps(f"{steps:,.0f} steps reached only t = {now:.6g} of {end:g}; the limit is {most:,.0f} steps.")


def _check_pace(progress: np.ndarray, end: float, mark: tuple[float, float]) -> tuple[float, float]:
    """Refuse a run that cannot end at its recent pace, as when switches begin to chatter. Returns the next `mark`.

    `mark` holds the number of steps and the time at the last check.
    """
    steps, now = progress[integrate.ATTEMPTS], progress[integrate.TIME]
    if steps - mark[0] < _RECENT * MAX_STEPS:
        return mark
    if (steps - mark[0]) * (end - now) > _CLEARLY * MAX_STEPS * (now - mark[1]):
        raise TooManySteps(
            f"{steps - mark[0]:,.0f} steps led only from t = {mark[1]:.6g} to {now:.6g} of {end:g}, as when a switch "
            f"flips or an event happens very often; the limit is {MAX_STEPS:,} steps."
        )
    return steps, now

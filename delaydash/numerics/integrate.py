"""The adaptive integrator: step sizes, the times that steps end on, the change to Newton's method, events.

`march` returns whenever it needs memory or has used its steps, and carries on where it was when called again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .breaking_points import first_breaking_point, first_varying_breaking_point, may_hide_breaking_point, note_piece
from .collocation import FAILED, UNDEFINED, Step, adopt_slopes, estimate_error, noise_matters, solve, update_rates
from .events import arm, fire, next_appointment, take_due
from .filters import Propagators, on_ladder
from .floats import UNDERFLOW
from .held import (
    ARMED,
    CHANGING,
    DEEPEST,
    ENDLESS,
    NEWS,
    OPENING,
    STOP_EVENT,
    TROUBLE,
    UNDEFINED_EVENT,
    Held,
    arrive,
    correct_one,
    cross,
    escape,
    first_crossing,
    halt,
)
from .jit import entry, inline, inner
from .lanes import absolute, largest, load, store, total
from .output import JUMPED, Output, is_full, rewrite, write
from .past import Memory, Past, commit, convolve, draft, measure_reading, start_filters
from .radau import END_SLOPE, FRACTIONS, STAGES, TERMS, fit
from .shape import passage
from .switches import BRIEF, LANDED, PAST_A_SWITCH, Watch, first_switch, remember
from .tape import EXTRAS, SETUP, SIGNALS, SWITCHES, Program, fill_parameters, run_step
from .varying import add_break, is_crowded

DONE, PAUSED, FULL, DRAWN, STIFF, STALLED, OVERFLOW = range(7)
HALTED = 7  # for the reason in the log of Run.held
GOES_ON = 8  # never returned by `march`
STUCK = -1.0  # in place of an error

# Entries of Run.progress.
TIME = 0
PROPOSAL = 1  # the length of the next step
SMOOTH = 2  # whether the last step ended on no stop
NEWTON = 3  # whether Newton's method solves the steps, and not fixed-point iteration
STRIKES = 4  # recent signs of stiffness
ORIGINS = 5  # how many of Run.origins are in use
ATTEMPTS = 6  # steps tried
CUT = 7  # where a switch or a breaking point has been found ahead, or infinity
STOPS = 8  # how many of the caller's stops are passed
ROUGH = 9  # whether anything has jumped, so that the rates may jump at a stop
SLOPED = 10  # whether the slopes at the step's start are known
REJECTED = 11  # whether the last trial failed, so that the next accepted step must not lead to a longer one
FACTORED = 12  # the step length that Newton's matrix is for
DYING, DYING_AT = 13, 14  # a state that dies out ahead, and when; or infinity
SWEEPS = 15  # of fixed-point iteration in the last trial, if it converged
PROGRESS = 16

SWITCH_ORIGINS = 64  # switches whose returns through the lags can be pending; error control finds any others
JUMP_ORIGINS = 2048  # further ones for jumps and events

_MOST_RETURNS = 48  # of one switch
_MOST_AT_ONCE = 1000  # events that others set off at one time
_LARGEST = 1e250  # of a state: products of larger ones would overflow

_SAFETY = 0.67  # lower than usual: at this order a larger one gains fewer steps than it loses to rejections
_LEAST_GROWTH, _MOST_GROWTH = 0.1, 5.0  # of a step's length
_AFTER_REJECTION = 0.7  # at most, so that a near miss is not repeated
_STRETCH = 1.05  # a step may be this much too long to reach a stop, which avoids a sliver after it
_FEWEST_STEPS = 16  # in a run, so that no step spans an input that is not watched
_SLOW_SWEEPS, _SLOW_NEWTON = 20, 6  # iterations that show stiffness, and an outdated matrix
_CHECKED_SWEEPS = 3  # the last ones, going by the trial before, whose convergence is tested
_WORTH_REFACTORING = 1.4  # a step that could grow by less keeps its length, and so Newton's matrix
_NOT_STIFF = 1.5  # the step times the Jacobian's norm, below which fixed-point iteration converges quickly


class Run(NamedTuple):
    output: Output
    watch: Watch
    progress: np.ndarray
    stops: np.ndarray  # the caller's, ascending; the last is the end of the run
    max_step: float
    span: float  # how far back the kernels reach
    shortest: np.ndarray  # for `note_piece`
    offsets: np.ndarray  # ascending: how long after a disturbance the solution is not smooth
    origins: np.ndarray  # times of disturbances: jumps of the history, time 0, switches, extinctions
    cursors: np.ndarray  # [origin]: its next offset
    ends: np.ndarray  # [origin]: how many of the offsets it has
    thresholds: np.ndarray  # [state]: extinct below this; -inf for never
    extinction: np.ndarray  # [state]: when, or nan
    blurred: np.ndarray  # [state]: how far it has moved in steps too brief to be exact, and about when
    polynomial: np.ndarray  # scratch
    held: Held  # with an empty log if the model has no jumps, events or varying lags


class Trial(NamedTuple):
    """A step of length h from t to `end`, before it is known to be acceptable."""

    t: float
    h: float
    end: float
    instant: float  # the time itself is known no better
    at_stop: bool  # it ends where it must, and not where the error control would
    at_cut: bool  # that is where an earlier trial has found a switch or a breaking point
    at_breaking_point: bool  # or one that was known beforehand
    smallest: bool  # no step can be shorter
    brief: bool  # so short that the rounding of the time shows


@inner
def _restart_signals(program: Program, past: Past, step: Step, run: Run, t: float) -> None:
    store(step.registers, 0, t)
    for i in range(program.states):
        store(step.registers, (1 + i) * STAGES, step.y[i])
    run_step(program, SIGNALS, step.registers)
    for signal in range(program.lag_kernel.size):
        value = step.registers[program.outputs[program.states + signal] * STAGES]
        if value != past.start[signal]:
            past.start[signal], run.progress[ROUGH] = value, True


@inner
def _find_slopes(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float
) -> None:
    """Evaluate the equations just after the present time. No node lies there, so a front could hide."""
    t, least = run.progress[TIME], 1e-30 * run.stops[-1]
    convolve(memory, past, p, on_ladder(PAST_A_SWITCH * (t + run.span) + least))
    store(step.registers, 0, t * (1 + PAST_A_SWITCH) + least)
    for i in range(program.states):
        store(step.rises, i * STAGES, 0.0)
    update_rates(program, past, step, rtol, False)
    for i in range(program.states):
        slope = step.registers[program.outputs[i] * STAGES + STAGES - 1]
        if step.alive[i] and math.isfinite(slope):
            step.slopes[i] = slope
    run_step(program, SWITCHES, step.registers)
    remember(program, step.registers, run.watch)
    run.progress[SLOPED] = True


@inner
def _load_history(memory: Memory, past: Past, p: Propagators, step: Step, edges: np.ndarray, g: np.ndarray) -> None:
    """Store the history's pieces and run the filters through them, from rest at the earliest value."""
    signals = g.shape[1]
    past.times[0] = edges[0]
    for kernel in range(memory.banks.chains.size):
        weight = 0.0
        for chain in range(memory.banks.chains[kernel]):
            weight += memory.banks.weights[kernel, chain]
        for signal in range(memory.lag_bounds[kernel], memory.lag_bounds[kernel + 1]):
            past.start[signals + signal] = weight * g[0, signal, 0]
            for state in range(past.filter_states.shape[1]):
                past.filter_states[signal, state] = g[0, signal, 0]
    for piece in range(g.shape[0]):
        for signal in range(signals):
            past.start[signal] = g[piece, signal, 0]
            step.sizes[step.y.size + signal] = abs(past.start[signal])
            rises = load(g, (piece * signals + signal) * TERMS + 1) - past.start[signal]
            store(step.rises, (step.y.size + signal) * STAGES, rises)
        for kernel in range(memory.banks.chains.size):
            if memory.banks.chains[kernel]:
                start_filters(memory, past, p, kernel, edges[piece + 1] - edges[piece])
        draft(memory, past, p, step.rises, step.y.size * STAGES)
        commit(memory, past, p, step.rises, step.y.size * STAGES, edges[piece + 1])


@inline
def _next_stop(run: Run, t: float) -> float:
    stop = min(run.stops[int(run.progress[STOPS])], run.progress[CUT])
    for k in range(int(run.progress[ORIGINS])):
        while run.cursors[k] < run.ends[k] and run.origins[k] + run.offsets[run.cursors[k]] <= t * (1 + 5e-16):
            run.cursors[k] += 1
        if run.cursors[k] < run.ends[k]:
            stop = min(stop, run.origins[k] + run.offsets[run.cursors[k]])
    return stop


@inner
def _disturb(run: Run, t: float, returns: int, spare: int) -> None:
    """The equations have changed at t. Stop at its first `returns` offsets too, if that leaves `spare` origins free."""
    run.progress[ROUGH], run.progress[SMOOTH], run.progress[SLOPED] = True, False, False
    k, count = 0, int(run.progress[ORIGINS])
    for known in range(count if run.held.log.size else 0):
        if run.origins[known] == t:
            run.ends[known] = max(run.ends[known], returns)
            return
    while k < count and run.cursors[k] < run.ends[k]:
        k += 1
    if k < count or count + spare < run.origins.size:
        run.origins[k], run.cursors[k], run.ends[k], run.progress[ORIGINS] = t, 0, returns, max(count, k + 1)


@inner
def _switch(step: Step, run: Run, t: float, order: float) -> None:
    """The step has ended on a switch or a stop of the caller's, where this derivative of the signals may jump."""
    returns = 0
    while returns < run.offsets.size and (run.offsets[returns] <= run.span or order < 2):
        returns += 1
    spare = step.y.size + (JUMP_ORIGINS if run.held.log.size and order >= 2 else 0)
    _disturb(run, t, returns if returns <= _MOST_RETURNS or order == 0 else 0, spare)
    # A signal that has just fallen to zero starts the next step with the rounding error of this one.
    for channel in range(step.y.size, step.floors.size):
        step.floors[channel] += step.noise[channel] + 10 * PAST_A_SWITCH * t * abs(step.slopes[channel])


@inner
def _apply_jumps(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float
) -> None:
    """Between two steps: make the held switches right, let the events happen, and pass their jumps on to the lags."""
    held, t, triggered = run.held, run.progress[TIME], 0
    while not held.log[TROUBLE]:
        _restart_signals(program, past, step, run, t)
        _find_slopes(program, memory, past, p, step, run, rtol)
        run_step(program, EXTRAS, step.registers)
        if correct_one(program, step, held, rtol):
            continue
        if not held.log[ARMED]:
            arm(program, step, held)
            continue
        event, timed = take_due(held, t)
        if event < 0:
            break
        triggered += not timed
        if triggered > _MOST_AT_ONCE:
            halt(held, ENDLESS, event)
        fire(step, held, event)
        rewrite(run.output, step.y, t)
    for i in range(program.states):
        if not math.isfinite(step.registers[program.outputs[i] * STAGES + STAGES - 1]):
            held.log[OPENING] = True
    order, held.log[NEWS] = held.log[NEWS], math.inf
    if order <= held.log[DEEPEST] and step.varying.lags.size:
        add_break(step.varying, t, order)
    if order <= 2:
        _switch(step, run, t, order)
    run.output.counts[JUMPED] = held.assignments.size > 0
    run.progress[SMOOTH], run.progress[SLOPED] = False, True


@inner
def _escapes(program: Program, step: Step, run: Run) -> bool:
    t = run.progress[TIME]
    if not (run.held.log.size and escape(program, step, run.held, t)):
        return False
    run.progress[SLOPED], run.progress[PROPOSAL] = False, 1e-6 * t + 1e-18 * run.stops[-1]
    return True


@inline
def _is_waking(step: Step) -> bool:
    waking = False
    for i in range(step.y.size):
        waking |= step.y[i] == 0 and step.rises[i * STAGES + STAGES - 1] != 0
    return waking


@inline
def _count_as_blurred(step: Step, run: Run, t: float) -> None:
    for i in range(step.y.size):
        rise = abs(step.rises[i * STAGES + STAGES - 1])
        if rise > 0.01 * run.blurred[i, 0]:
            run.blurred[i, 1] = t
        run.blurred[i, 0] += rise


@inline
def _first_extinction(run: Run, step: Step) -> tuple[int, float]:
    """The state that first falls below its threshold in this step, or -1, and after what fraction of the step."""
    first, earliest = -1, math.inf
    for i in range(step.y.size):
        if not step.alive[i] or run.thresholds[i] == -math.inf:
            continue
        for node in range(STAGES):
            if step.y[i] + step.rises[i * STAGES + node] < run.thresholds[i]:
                fit(step.y[i], step.rises, i * STAGES, run.polynomial, 0)
                fraction = passage(run.polynomial, -1.0, 2 * FRACTIONS[node] - 1, run.thresholds[i])
                if fraction < earliest:
                    first, earliest = i, fraction
                break
    return first, earliest


@inner
def _extinguish(program: Program, past: Past, step: Step, run: Run, state: int, t: float) -> None:
    step.y[state], step.slopes[state], step.alive[state], run.extinction[state] = 0.0, 0.0, False, t
    _disturb(run, t, run.offsets.size, 0)
    _restart_signals(program, past, step, run, t)


@inline
def _accept(
    memory: Memory, past: Past, p: Propagators, step: Step, run: Run, h: float, end: float, atol: float
) -> bool:
    """Move to the end of the drafted step. False if a state has outgrown floating point."""
    n = step.y.size
    commit(memory, past, p, step.rises, n * STAGES, end)
    for channel in range(step.slopes.size):
        step.slopes[channel] = total(load(END_SLOPE, 0) * load(step.rises, channel * STAGES)) / h
    run.progress[TIME] = end
    note_piece(run.shortest, h, end, run.span)
    bounded = True
    for i in range(n):
        step.y[i] += step.rises[i * STAGES + STAGES - 1]
        if -UNDERFLOW < step.y[i] < 0 and step.lows[i] == 0:
            step.y[i] = 0.0  # a population that underflows must not grow back as a negative one
        bounded &= largest(absolute(load(step.rises, i * STAGES))) < _LARGEST
    for channel in range(step.floors.size):
        value = step.y[channel] if channel < n else past.start[channel - n]
        step.sizes[channel], step.lows[channel] = max(step.sizes[channel], abs(value)), min(step.lows[channel], value)
        step.floors[channel] = atol
    return bounded


@inline
def _reason_to_return(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float
) -> int:
    """Between two steps: let events happen, and return the status for the caller, or GOES_ON."""
    progress, held, unfinished = run.progress, run.held, run.progress[TIME] < run.stops[-1]
    if held.log.size:
        if is_crowded(step.varying):
            return FULL
        if not progress[SLOPED] and (unfinished or held.assignments.size):
            _apply_jumps(program, memory, past, p, step, run, rtol)
            progress[FACTORED] = 0.0
        if held.log[TROUBLE] and (unfinished or held.log[TROUBLE] in (ENDLESS, UNDEFINED_EVENT, STOP_EVENT)):
            return HALTED
    if not unfinished:
        return DONE
    if past.stored[0] + 1 >= past.times.size:
        return FULL
    if is_full(run.output):
        return DRAWN
    return STIFF if progress[NEWTON] and step.matrix.size == 0 else GOES_ON


@inline
def _next_trial(program: Program, p: Propagators, step: Step, run: Run) -> Trial:
    """The proposed step, shortened or slightly stretched so that it ends on the next stop."""
    progress, t, t_end = run.progress, run.progress[TIME], run.stops[-1]
    h = min(progress[PROPOSAL], run.max_step)
    h = on_ladder(h) if p.length.size else h
    breaking_point = _next_stop(run, t)
    appointment = next_appointment(program, step, run.held, t) if run.held.log.size else math.inf
    stop = min(breaking_point, progress[DYING_AT], appointment)
    at_stop = t + min(_STRETCH * h, run.max_step * (1 + 1e-9)) >= stop
    h, end = (stop - t, stop) if at_stop else (h, t + h)
    at_cut, instant = end == progress[CUT], 2e-15 * t + 5e-31 * t_end
    return Trial(
        t=t,
        h=h,
        end=end,
        instant=instant,
        at_stop=at_stop,
        at_cut=at_cut,
        at_breaking_point=end == breaking_point and not at_cut,
        smallest=h <= 2 * instant,
        brief=h <= BRIEF * t + 1e-18 * t_end,
    )


@inline
def _solve_trial(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, trial: Trial, rtol: float
) -> tuple[int, float]:
    """Solve the collocation equations. Returns as `collocation.solve`, and proposes a shorter step after a failure."""
    progress, h = run.progress, trial.h
    convolve(memory, past, p, h)
    newton = progress[NEWTON] != 0
    refactor = newton and h != progress[FACTORED]
    measure = noise_matters(past, step, rtol) or progress[REJECTED] != 0 or int(progress[ATTEMPTS]) % 8 == 1
    measure |= program.switches.size + run.held.log.size > 0 and (trial.at_cut or not progress[SMOOTH])
    if measure:
        measure_reading(memory, past, trial.end)
    unchecked = 0 if newton or trial.at_stop else int(progress[SWEEPS]) - _CHECKED_SWEEPS
    iterations, norm = solve(program, past, step, trial.t, h, rtol, newton, refactor, measure, trial.brief, unchecked)
    progress[SWEEPS] = 0 if newton else iterations
    progress[FACTORED] = h if newton and 0 < iterations < _SLOW_NEWTON else 0.0
    if iterations == FAILED and not trial.smallest and (refactor or not newton):
        waking = _is_waking(step)  # then the failure is no sign of stiffness
        progress[PROPOSAL] = (0.1 if waking else 0.5) * h
        progress[STRIKES] += not waking
        progress[REJECTED] = True
    return iterations, norm


@inline
def _cuts_short(run: Run, trial: Trial, fraction: float) -> bool:
    """Make the next trial end after this fraction of the present one, if that is a shorter step."""
    cut = trial.t + max(fraction * trial.h, trial.instant)
    if fraction < 1 and cut < trial.end and not trial.smallest:
        run.progress[CUT] = cut
        return True
    return False


@inline
def _find_switches(
    program: Program, past: Past, step: Step, run: Run, trial: Trial, rtol: float
) -> tuple[bool, bool, bool]:
    """Whether a switch cuts the step short; else whether one lies within it, and whether a jump is due at its start."""
    t, h, holds, watches = trial.t, trial.h, run.held.log.size > 0, program.switches.size > 0
    to_switch = to_jump = 1.0
    if holds or (watches and trial.at_cut):
        update_rates(program, past, step, rtol, trial.brief)
    if watches:
        to_switch = first_switch(program, step.registers, run.watch, t, h, 0.0 if trial.at_cut else 0.01 * rtol)
        if _cuts_short(run, trial, to_switch):
            return True, False, False
    if holds:
        if run.held.log[OPENING]:
            adopt_slopes(step, h)
        to_jump = first_crossing(program, step, run.watch, run.held, t, h, rtol)
        if to_jump > 0 and _cuts_short(run, trial, to_jump):
            return True, False, False
    return False, to_switch < 1, to_jump == 0


@inline
def _error(
    program: Program, memory: Memory, past: Past, step: Step, run: Run, trial: Trial, on_switch: bool, rtol: float
) -> float:
    """The drafted step's error in units of the tolerance; STUCK if it is too large and no step can be shorter."""
    smooth, blur = run.progress[SMOOTH] != 0, trial.instant / trial.h
    of_states, of_all = estimate_error(program, memory, past, step, trial.h, rtol, smooth, blur, trial.brief)
    if not trial.smallest:
        return of_all
    if on_switch:
        return 0.0  # a front as steep as this is a jump
    return STUCK if of_states > (1.0 if trial.at_stop else 0.1) else of_states


@inline
def _misses_breaking_point(memory: Memory, past: Past, step: Step, run: Run, trial: Trial, rtol: float) -> bool:
    """Whether the step reads over something short in the past. The next trial then ends there."""
    cut = trial.end
    if may_hide_breaking_point(run.shortest, trial.h):
        cut = first_breaking_point(memory, past, step, trial.h, rtol)
    if run.held.log.size and not trial.brief:
        cut = min(cut, trial.end - (1 - first_varying_breaking_point(past, step, rtol)) * trial.h)
    if trial.t < cut < trial.end:
        run.progress[CUT] = cut
        return True
    return False


@inline
def _passes_extinction(step: Step, run: Run, trial: Trial) -> bool:
    """Whether a state dies out before the step's end. Either way it notes when one does."""
    state, fraction = _first_extinction(run, step)
    if state < 0:
        return False
    early = (1 - fraction) * trial.h > 1e-9 * trial.end
    run.progress[DYING] = state
    run.progress[DYING_AT] = max(trial.t + fraction * trial.h, trial.t * (1 + 1e-15)) if early else trial.end
    return early


@inline
def _note_arrival(program: Program, past: Past, step: Step, run: Run, trial: Trial) -> None:
    """After an accepted step: take note of the stop, switch, jump or extinction that it has ended on."""
    progress, held, end = run.progress, run.held, trial.end
    progress[SMOOTH], progress[SLOPED] = not trial.at_stop, not (trial.at_stop and progress[ROUGH])
    if end >= progress[CUT]:
        progress[CUT] = math.inf
    asked = run.stops[int(progress[STOPS])] <= end < run.stops[-1]
    progress[STOPS] += asked
    on_kink = asked or run.watch.found[LANDED] != 0
    if on_kink:
        _switch(step, run, end, 2.0)
    if held.log.size:
        held.log[OPENING] = False
        if on_kink:
            held.log[NEWS] = 2
        elif trial.at_breaking_point:
            held.log[NEWS] = max(3, held.log[DEEPEST] - 1)  # or constant and varying lags would pass it on for ever
        if arrive(program, step, held, end):
            progress[SLOPED] = False
    if end == progress[DYING_AT]:
        _extinguish(program, past, step, run, int(progress[DYING]), end)
        progress[DYING_AT], progress[FACTORED] = math.inf, 0.0
    if trial.h > 1e-6 * end:
        step.culprit[UNDEFINED] = -1


@inline
def _step_factor(error: float) -> float:
    """The elementary controller (Hairer, Nørsett and Wanner, Solving ODEs I, II.4).

    The error is of order nine. Its eighth root does as well, and three square roots are quicker than a power.
    """
    root = math.sqrt(math.sqrt(math.sqrt(error + 1e-30)))
    return min(_MOST_GROWTH, max(_LEAST_GROWTH, _SAFETY / root))


@inline
def _propose_next(step: Step, run: Run, trial: Trial, error: float, iterations: int, norm: float) -> None:
    """After an accepted step: choose the next length, and leave Newton's method once it is no longer needed."""
    progress, newton, factor = run.progress, run.progress[NEWTON] != 0, _step_factor(error)
    if not newton and iterations > _SLOW_SWEEPS:
        progress[STRIKES] += factor > 1.5  # the iteration holds the step back, and not the error
        factor = min(factor, 1.0)
    elif not progress[REJECTED]:
        progress[STRIKES] *= 0.95
    if progress[REJECTED] or (newton and factor < _WORTH_REFACTORING):
        factor = min(factor, 1.0)
    progress[REJECTED] = False
    before_stop = progress[PROPOSAL] if trial.at_stop and factor > 1 else 0.0
    progress[PROPOSAL] = min(run.stops[-1] / _FEWEST_STEPS, max(trial.h * factor, before_stop))
    if newton and norm * progress[PROPOSAL] < _NOT_STIFF:
        progress[NEWTON] = progress[STRIKES] = 0
        for i in range(step.y.size):
            step.stiffness[i] = 0.0


@inline
def _try_step(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float, atol: float
) -> int:
    """Take one step, or find out how the next trial must differ. Returns GOES_ON, STALLED or OVERFLOW."""
    trial = _next_trial(program, p, step, run)
    iterations, norm = _solve_trial(program, memory, past, p, step, run, trial, rtol)
    if iterations == FAILED:
        return STALLED if trial.smallest else GOES_ON
    cut, on_switch, jump_is_due = _find_switches(program, past, step, run, trial, rtol)
    if cut:
        return GOES_ON
    draft(memory, past, p, step.rises, program.states * STAGES)
    error = _error(program, memory, past, step, run, trial, on_switch, rtol)
    if error == STUCK:
        return STALLED
    if error > 1:
        run.progress[PROPOSAL], run.progress[REJECTED] = trial.h * min(_step_factor(error), _AFTER_REJECTION), True
        return GOES_ON
    if jump_is_due:  # only an accurate step may change a mode at its start
        cross(program, step, run.held, int(run.held.log[CHANGING]), trial.t, False)
        run.progress[SLOPED] = False
        return GOES_ON
    if _misses_breaking_point(memory, past, step, run, trial, rtol) or _passes_extinction(step, run, trial):
        return GOES_ON
    if trial.brief:
        _count_as_blurred(step, run, trial.t)
    write(run.output, step, trial.t, trial.end, rtol)
    remember(program, step.registers, run.watch)
    if not _accept(memory, past, p, step, run, trial.h, trial.end, atol):
        return OVERFLOW
    _note_arrival(program, past, step, run, trial)
    _propose_next(step, run, trial, error, iterations, norm)
    return GOES_ON


@inner
def _march(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float, atol: float, n: int
) -> int:
    """Try up to n steps, and return the status."""
    progress = run.progress
    for _ in range(n):
        status = _reason_to_return(program, memory, past, p, step, run, rtol)
        if status != GOES_ON:
            return status
        # Newton's matrix costs the cube of the size, so a large system puts up with more failures first.
        if not progress[NEWTON] and progress[STRIKES] > 4 + min(12.0, program.states**2 / 16):
            progress[NEWTON] = True
            continue
        progress[ATTEMPTS] += 1
        if not progress[SLOPED]:
            _find_slopes(program, memory, past, p, step, run, rtol)
        status = _try_step(program, memory, past, p, step, run, rtol, atol)
        if status == OVERFLOW or (status == STALLED and not _escapes(program, step, run)):
            return status
    return DONE if progress[TIME] >= run.stops[-1] and not run.held.log.size else PAUSED


@entry
def march(
    program: Program,
    parameters: np.ndarray,
    edges: np.ndarray,
    history: np.ndarray,
    memory: Memory,
    past: Past,
    p: Propagators,
    step: Step,
    run: Run,
    rtol: float,
    atol: float,
    attempts: int,
) -> int:
    """Try up to `attempts` steps. history[piece, signal] holds the values at the piece's start and at its nodes."""
    if past.stored[0] == 0:
        fill_parameters(program, parameters, step.registers, STAGES)
        run_step(program, SETUP, step.registers)
        _load_history(memory, past, p, step, edges, history)
        _restart_signals(program, past, step, run, 0.0)
    return _march(program, memory, past, p, step, run, rtol, atol, attempts)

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
from .held import (
    ARMED,
    CHANGING,
    DEEPEST,
    ENDLESS,
    NEWS,
    OPENING,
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

# Entries of Run.progress.
TIME, PROPOSAL, SMOOTH, NEWTON, STRIKES, ORIGINS, ATTEMPTS = range(7)
CUT = 7  # where a switch or an echo has been found ahead, or infinity
STOPS = 8  # how many of the caller's stops are passed
ROUGH = 9  # whether anything has jumped, so that the rates may jump at a stop
SLOPED = 10  # whether the slopes at the step's start are known
PROGRESS = 11

SWITCH_ORIGINS = 64  # switches whose returns through the lags can be pending; error control finds any others
JUMP_ORIGINS = 2048  # further ones for jumps and events

_MOST_RETURNS = 48  # of one switch
_MOST_AT_ONCE = 1000  # events that others set off at one time
_SLOW_SWEEPS = 20
_LARGEST = 1e250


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
def _settle(program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float) -> None:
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
        if -1e-280 < step.y[i] < 0 and step.lows[i] == 0:
            step.y[i] = 0.0  # a population that underflows must not grow back as a negative one
        bounded &= largest(absolute(load(step.rises, i * STAGES))) < _LARGEST
    for channel in range(step.floors.size):
        value = step.y[channel] if channel < n else past.start[channel - n]
        step.sizes[channel], step.lows[channel] = max(step.sizes[channel], abs(value)), min(step.lows[channel], value)
        step.floors[channel] = atol
    return bounded


@inner
def _march(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float, atol: float, n: int
) -> int:
    progress, t_end, states = run.progress, run.stops[-1], program.states
    has_filters, has_switches = p.length.size > 0, program.switches.size > 0
    held, holds = run.held, run.held.log.size > 0
    factored = 0.0  # the step length that Newton's matrix is for
    dying, dying_at = -1, math.inf
    may_grow = True
    for _ in range(n):
        t = progress[TIME]
        if holds:
            if is_crowded(step.varying):
                return FULL
            if not progress[SLOPED] and (t < t_end or held.assignments.size):
                _settle(program, memory, past, p, step, run, rtol)
                factored = 0.0
            if held.log[TROUBLE] and (t < t_end or held.log[TROUBLE] in (ENDLESS, UNDEFINED_EVENT)):
                return HALTED
        if t >= t_end:
            return DONE
        if past.stored[0] + 1 >= past.times.size:
            return FULL
        if is_full(run.output):
            return DRAWN
        newton = progress[NEWTON] != 0
        if newton and step.matrix.size == 0:
            return STIFF
        progress[ATTEMPTS] += 1
        if not progress[SLOPED]:
            _find_slopes(program, memory, past, p, step, run, rtol)

        h = min(progress[PROPOSAL], run.max_step)
        h = on_ladder(h) if has_filters else h
        returning = _next_stop(run, t)
        stop = min(returning, dying_at, next_appointment(program, step, held, t) if holds else math.inf)
        at_stop = t + min(1.05 * h, run.max_step * (1 + 1e-9)) >= stop
        if at_stop:
            h = stop - t
        end = stop if at_stop else t + h
        at_cut = end == progress[CUT]
        instant = 2e-15 * t + 5e-31 * t_end  # the time is known no better
        smallest, brief = h <= 2 * instant, h <= BRIEF * t + 1e-18 * t_end

        convolve(memory, past, p, h)
        refactor = newton and h != factored
        measure = noise_matters(past, step, rtol) or not may_grow or int(progress[ATTEMPTS]) % 8 == 1
        measure |= (has_switches or holds) and (at_cut or not progress[SMOOTH])
        if measure:
            measure_reading(memory, past, end)
        iterations, norm = solve(program, past, step, t, h, rtol, newton, refactor, measure, brief)
        factored = h if newton and 0 < iterations < 6 else 0.0
        if iterations == FAILED:
            if smallest:
                if _escapes(program, step, run):
                    continue
                return STALLED
            if refactor or not newton:
                waking = _is_waking(step)  # then the failure is no sign of stiffness
                progress[PROPOSAL] = (0.1 if waking else 0.5) * h
                progress[STRIKES] += not waking
                may_grow = False
        else:
            allowed = right = 1.0
            if holds or (has_switches and at_cut):
                update_rates(program, past, step, rtol, brief)
            if has_switches:
                allowed = first_switch(program, step.registers, run.watch, t, h, 0.0 if at_cut else 0.01 * rtol)
                cut = t + max(allowed * h, instant)
                if allowed < 1 and cut < end and not smallest:
                    progress[CUT] = cut
                    continue
            if holds:
                if held.log[OPENING]:
                    adopt_slopes(step, h)
                right = first_crossing(program, step, run.watch, held, t, h, rtol)
                cut = t + max(right * h, instant)
                if 0 < right < 1 and cut < end and not smallest:
                    progress[CUT] = cut
                    continue
            draft(memory, past, p, step.rises, states * STAGES)
            smooth = progress[SMOOTH] != 0
            of_states, error = estimate_error(program, memory, past, step, h, rtol, smooth, instant / h, brief)
            if smallest:
                if allowed < 1:
                    of_states = 0.0  # a front as steep as this is a jump
                if of_states > 1 or (not at_stop and of_states > 0.1):
                    if _escapes(program, step, run):
                        continue
                    return STALLED
                error = of_states
            factor = min(5.0, max(0.1, 0.85 * (error + 1e-30) ** (-1 / 9)))
            if error > 1:
                progress[PROPOSAL] = h * min(factor, 0.7)
                may_grow = False
                continue
            if right == 0:  # only an accurate step may change a mode at its start
                cross(program, step, held, int(held.log[CHANGING]), t, False)
                progress[SLOPED] = False
                continue
            cut = first_breaking_point(memory, past, step, h, rtol) if may_hide_breaking_point(run.shortest, h) else end
            if holds and not brief:
                cut = min(cut, end - (1 - first_varying_breaking_point(past, step, rtol)) * h)
            if t < cut < end:
                progress[CUT] = cut
                continue
            state, fraction = _first_extinction(run, step)
            if state >= 0 and (1 - fraction) * h > 1e-9 * end:
                dying, dying_at = state, max(t + fraction * h, t * (1 + 1e-15))
                continue
            if brief:
                _count_as_blurred(step, run, t)
            write(run.output, step, t, end, rtol)
            remember(program, step.registers, run.watch)
            if not _accept(memory, past, p, step, run, h, end, atol):
                return OVERFLOW
            progress[SMOOTH], progress[SLOPED] = not at_stop, not (at_stop and progress[ROUGH])
            if end >= progress[CUT]:
                progress[CUT] = math.inf
            asked = run.stops[int(progress[STOPS])] <= end < t_end
            progress[STOPS] += asked
            if asked or run.watch.found[LANDED]:
                _switch(step, run, end, 2.0)
            if holds:
                held.log[OPENING] = False
                if asked or run.watch.found[LANDED]:
                    held.log[NEWS] = 2
                elif end == returning and not at_cut:
                    held.log[NEWS] = max(3, held.log[DEEPEST] - 1)  # so that the two kinds of lag cannot echo for ever
                if arrive(program, step, held, end):
                    progress[SLOPED] = False
            if state >= 0 or end == dying_at:
                _extinguish(program, past, step, run, state if state >= 0 else dying, end)
                dying, dying_at, factored = -1, math.inf, 0.0
            if h > 1e-6 * end:
                step.culprit[UNDEFINED] = -1

            if not newton and iterations > _SLOW_SWEEPS:
                progress[STRIKES] += factor > 1.5
                factor = min(factor, 1.0)
            elif may_grow:
                progress[STRIKES] *= 0.95
            if not may_grow or (newton and factor < 1.4):
                factor = min(factor, 1.0)
            may_grow = True
            shortened = at_stop and factor > 1
            progress[PROPOSAL] = min(t_end / 16, max(h * factor, progress[PROPOSAL] if shortened else 0.0))
            if newton and norm * progress[PROPOSAL] < 1.5:
                progress[NEWTON] = progress[STRIKES] = 0
                for i in range(states):
                    step.stiffness[i] = 0.0
        # Newton's matrix costs the cube of the size, so a large system puts up with more failures first.
        if progress[STRIKES] > 4 + min(12.0, states * states / 16):
            progress[NEWTON] = 1
    return DONE if progress[TIME] >= t_end and not holds else PAUSED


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

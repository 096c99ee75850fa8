"""The adaptive integrator: step sizes, discontinuities, the switch to Newton's method, extinctions, output.

`march` returns whenever it needs memory or has used its steps, and carries on where it was when called again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .collocation import FAILED, Step, estimate_error, noise_matters, solve
from .filters import Propagators, on_ladder
from .jit import entry, inline, inner
from .lanes import absolute, largest, load, store, total
from .past import Memory, Past, commit, convolve, draft, start_filters
from .radau import END_SLOPE, FIT_NODES, FRACTIONS, STAGES, TERMS, apply, evaluate, fit
from .tape import SETUP, SIGNALS, Program, fill_parameters, run_step

DONE, PAUSED, FULL, STIFF, STALLED, OVERFLOW = range(6)

# Entries of Run.progress.
TIME, PROPOSAL, WRITTEN, SMOOTH, NEWTON, STRIKES, ORIGINS, ATTEMPTS = range(8)

_SLOW_SWEEPS = 20
_LARGEST = 1e250


class Run(NamedTuple):
    times: np.ndarray  # of the output, ascending
    y: np.ndarray  # [time, state]
    lagged: np.ndarray  # [time, signal]
    progress: np.ndarray
    offsets: np.ndarray  # ascending: how long after a disturbance the solution is not smooth
    origins: np.ndarray  # times of disturbances: jumps of the history, time 0, extinctions
    cursors: np.ndarray  # [origin]: its next offset
    thresholds: np.ndarray  # [state]: extinct below this; -inf for never
    extinction: np.ndarray  # [state]: when, or nan
    polynomial: np.ndarray  # scratch


@inner
def _restart_signals(program: Program, past: Past, step: Step, t: float) -> None:
    store(step.registers, 0, t)
    for i in range(program.states):
        store(step.registers, (1 + i) * STAGES, step.y[i])
    run_step(program, SIGNALS, step.registers)
    for signal in range(program.lag_kernel.size):
        past.start[signal] = step.registers[program.outputs[program.states + signal] * STAGES]


@inline
def _update_floors(program: Program, past: Past, step: Step, rtol: float, atol: float) -> None:
    """What is exactly zero has no relative accuracy: it gets an absolute tolerance until it has grown."""
    n = program.states
    smallest = math.inf
    for i in range(n):
        if step.y[i] != 0 and step.floors[i] <= atol:
            smallest = min(smallest, abs(step.y[i]))
    for channel in range(step.floors.size):
        size = abs(step.y[channel] if channel < n else past.start[channel - n])
        if size == 0 and step.floors[channel] <= atol:
            step.floors[channel] = atol + 1e-6 * rtol * (smallest if smallest < math.inf else 1.0)
        elif step.floors[channel] < max(atol, 1e-3 * rtol * size):
            step.floors[channel] = atol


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
            rises = load(g, (piece * signals + signal) * TERMS + 1) - past.start[signal]
            store(step.rises, (step.y.size + signal) * STAGES, rises)
        for kernel in range(memory.banks.chains.size):
            if memory.banks.chains[kernel]:
                start_filters(memory, past, p, kernel, edges[piece + 1] - edges[piece])
        draft(memory, past, p, step.rises, step.y.size * STAGES)
        commit(memory, past, p, step.rises, step.y.size * STAGES, edges[piece + 1])


@inline
def _next_stop(run: Run, t: float) -> float:
    stop = run.times[-1]
    for k in range(int(run.progress[ORIGINS])):
        while run.cursors[k] < run.offsets.size and run.origins[k] + run.offsets[run.cursors[k]] <= t * (1 + 5e-16):
            run.cursors[k] += 1
        if run.cursors[k] < run.offsets.size:
            stop = min(stop, run.origins[k] + run.offsets[run.cursors[k]])
    return stop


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
                low, high = 0.0, FRACTIONS[node]
                for _ in range(50):
                    middle = (low + high) / 2
                    if evaluate(run.polynomial, 0, 2 * middle - 1) < run.thresholds[i]:
                        high = middle
                    else:
                        low = middle
                if high < earliest:
                    first, earliest = i, high
                break
    return first, earliest


@inline
def _write_output(run: Run, step: Step, t: float, end: float) -> None:
    first = last = int(run.progress[WRITTEN])
    while last < run.times.size and run.times[last] <= end:
        last += 1
    if last == first:
        return
    n, scale = step.y.size, 2 / (end - t)
    for i in range(n):
        fit(step.y[i], step.rises, i * STAGES, run.polynomial, 0)
        for k in range(first, last):
            time = run.times[k]
            run.y[k, i] = step.y[i] if time == t else evaluate(run.polynomial, 0, (time - t) * scale - 1)
    run.polynomial[STAGES] = 0.0
    for signal in range(run.lagged.shape[1]):
        store(run.polynomial, 0, apply(FIT_NODES, 0, step.registers, (1 + n + signal) * STAGES))
        for k in range(first, last):
            run.lagged[k, signal] = evaluate(run.polynomial, 0, (run.times[k] - t) * scale - 1)
    run.progress[WRITTEN] = last


@inner
def _extinguish(program: Program, past: Past, step: Step, run: Run, state: int, t: float) -> None:
    step.y[state], step.slopes[state], step.alive[state], run.extinction[state] = 0.0, 0.0, False, t
    run.origins[int(run.progress[ORIGINS])] = t
    run.progress[ORIGINS] += 1
    run.progress[SMOOTH] = False
    _restart_signals(program, past, step, t)


@inline
def _accept(memory: Memory, past: Past, p: Propagators, step: Step, run: Run, t: float, h: float, end: float) -> bool:
    """Move to the end of the step. False if a state has outgrown floating point."""
    n = step.y.size
    _write_output(run, step, t, end)
    draft(memory, past, p, step.rises, n * STAGES)
    commit(memory, past, p, step.rises, n * STAGES, end)
    for channel in range(step.slopes.size):
        step.slopes[channel] = total(load(END_SLOPE, 0) * load(step.rises, channel * STAGES)) / h
    run.progress[TIME] = end
    bounded = True
    for i in range(n):
        step.y[i] += step.rises[i * STAGES + STAGES - 1]
        bounded &= largest(absolute(load(step.rises, i * STAGES))) < _LARGEST
    return bounded


@inner
def _march(
    program: Program, memory: Memory, past: Past, p: Propagators, step: Step, run: Run, rtol: float, atol: float, n: int
) -> int:
    progress, t_end, states = run.progress, run.times[-1], program.states
    has_filters = p.length.size > 0
    factored = 0.0  # the step length that Newton's matrix is for
    dying, dying_at = -1, math.inf
    may_grow = True
    for _ in range(n):
        t = progress[TIME]
        if t >= t_end:
            return DONE
        if past.stored[0] + 1 >= past.times.size:
            return FULL
        newton = progress[NEWTON] != 0
        if newton and step.matrix.size == 0:
            return STIFF
        progress[ATTEMPTS] += 1
        _update_floors(program, past, step, rtol, atol)

        h = on_ladder(progress[PROPOSAL]) if has_filters else progress[PROPOSAL]
        stop = min(_next_stop(run, t), dying_at)
        at_stop = t + 1.05 * h >= stop
        if at_stop:
            h = stop - t
        end = stop if at_stop else t + h
        smallest = h <= 4e-15 * t + 1e-30 * t_end

        convolve(memory, past, p, h)
        refactor = newton and h != factored
        measure = noise_matters(past, step, rtol) or not may_grow or int(progress[ATTEMPTS]) % 8 == 1
        iterations, norm = solve(program, past, step, t, h, rtol, newton, refactor, measure)
        factored = h if newton and 0 < iterations < 6 else 0.0
        if iterations == FAILED:
            if smallest:
                return STALLED
            if refactor or not newton:
                progress[PROPOSAL] = 0.5 * h
                progress[STRIKES] += 1
                may_grow = False
        else:
            if has_filters:
                draft(memory, past, p, step.rises, states * STAGES)
            # A sliver between two discontinuities has no slope worth comparing with.
            smooth = progress[SMOOTH] != 0 and not smallest
            of_states, error = estimate_error(program, memory, past, step, h, rtol, smooth)
            if smallest:
                if of_states > 1 or (not at_stop and of_states > 0.1):
                    return STALLED
                error = of_states
            factor = min(5.0, max(0.1, 0.85 * (error + 1e-30) ** (-1 / 9)))
            if error > 1:
                progress[PROPOSAL] = h * min(factor, 0.7)
                may_grow = False
                continue
            state, fraction = _first_extinction(run, step)
            if state >= 0 and (1 - fraction) * h > 1e-9 * end:
                dying, dying_at = state, max(t + fraction * h, t * (1 + 1e-15))
                continue
            if not _accept(memory, past, p, step, run, t, h, end):
                return OVERFLOW
            progress[SMOOTH] = not at_stop
            if state >= 0 or end == dying_at:
                _extinguish(program, past, step, run, state if state >= 0 else dying, end)
                dying, dying_at, factored = -1, math.inf, 0.0
            if h > 1e-6 * end:
                step.culprit[0] = -1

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
    return DONE if progress[TIME] >= t_end else PAUSED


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
        _restart_signals(program, past, step, 0.0)
    return _march(program, memory, past, p, step, run, rtol, atol, attempts)

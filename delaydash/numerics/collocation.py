"""One step: solve the collocation equations, and estimate the error of the result."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .floats import UNDERFLOW
from .jit import inline, inner
from .lanes import absolute, larger, largest, load, spread, store, total
from .linear import factor, substitute
from .past import Memory, Past
from .radau import CHEBYSHEV, FRACTIONS, INTEGRATE, STAGES, START_SLOPE, apply
from .tape import JACOBIAN, MAGNITUDES, RATES, SIGNALS, Program, run, run_step
from .varying import Varying, read_lags

FAILED = -1

# Entries of Step.culprit.
UNDEFINED, WORST, CLIPPING = range(3)

_MAX_SWEEPS = 30
_MAX_NEWTON = 12
_ITERATION_SHARE = 0.02  # of the tolerance, left to the iteration: its errors add up over steps
_ROUNDING = 2e-14  # per unit of magnitude; about a hundred roundings, as the error estimate amplifies them
_UNDERFLOW = 1e-290
_DEFECT_TO_ERROR = 0.02  # smooth solutions give 0.015
_SIGNAL_SLACK = 10.0  # a signal's interpolation error changes sign nine times a step, and is then integrated
_SQUARE = STAGES * STAGES


class Step(NamedTuple):
    """Channels are the states, the signals and the filtered signals."""

    registers: np.ndarray
    y: np.ndarray  # [state] at the step's start
    alive: np.ndarray  # [state]
    rises: np.ndarray  # [channel, node]: change since the step's start
    slopes: np.ndarray  # [channel] at the step's start, from the step before
    floors: np.ndarray  # [channel]: absolute tolerance
    sizes: np.ndarray  # [channel]: the largest magnitude so far
    lows: np.ndarray  # [channel]: the least value so far, or 0
    noise: np.ndarray  # [channel]: rounding error
    stiffness: np.ndarray  # [state]: size of the Jacobian's diagonal
    change: np.ndarray  # [state, node]
    culprit: np.ndarray  # output last seen undefined, or -1; channel with the largest error; whether to `_clip`
    matrix: np.ndarray  # Newton's matrix; empty until a run turns out stiff
    pivots: np.ndarray
    units: np.ndarray  # [state]: the size in which Newton's matrix measures it
    varying: Varying


@inline
def _tolerance(step: Step, channel: int, start: float, rtol: float) -> float:
    size = max(abs(start), largest(absolute(load(step.rises, channel * STAGES) + start)))
    return rtol * size + step.floors[channel] + step.noise[channel] + _UNDERFLOW


@inner
def _clip(step: Step, channel: int, rtol: float, brief: bool) -> None:
    """Zero for what is negative only by its error, or a root or power of it would be undefined.

    That happens where a positive state or convolution underflows, or has only just risen from zero.
    """
    at = (1 + channel) * STAGES
    size = largest(absolute(load(step.registers, at)))
    error = 10 * (rtol * size + step.floors[channel] + step.noise[channel]) + 1e-14 * step.sizes[channel] + UNDERFLOW
    if brief:
        error = max(error, largest(load(step.registers, at)))
    if step.lows[channel] > -error:
        for node in range(STAGES):
            if -error < step.registers[at + node] < 0:
                step.registers[at + node] = 0.0


@inline
def _states(step: Step, rtol: float, brief: bool) -> None:
    for i in range(step.y.size):
        store(step.registers, (1 + i) * STAGES, load(step.rises, i * STAGES) + step.y[i])
    if step.culprit[CLIPPING]:
        for i in range(step.y.size):
            _clip(step, i, rtol, brief)


@inline
def _signals(program: Program, past: Past, step: Step) -> None:
    n, registers = program.states, step.registers
    if program.sections[SIGNALS] < program.sections[SIGNALS + 1]:
        run_step(program, SIGNALS, registers)
    for signal in range(program.lag_kernel.size):
        values = load(registers, program.outputs[n + signal] * STAGES)
        store(step.rises, (n + signal) * STAGES, values - past.start[signal])


@inline
def _rates(program: Program, past: Past, step: Step, with_signals: bool, rtol: float, brief: bool) -> None:
    n = program.states
    _states(step, rtol, brief)
    if with_signals:
        _signals(program, past, step)
        if step.varying.lags.size:
            read_lags(step.varying, past, step.registers)
    for signal in range(program.lag_kernel.size):
        u, kernel = load(past.known, signal * STAGES), program.lag_kernel[signal]
        if past.coupled[kernel]:
            u = u + apply(past.coupling, kernel * _SQUARE, step.rises, (n + signal) * STAGES)
        store(step.registers, (1 + n + signal) * STAGES, u)
        if step.culprit[CLIPPING]:
            _clip(step, n + signal, rtol, brief)
    run(program, RATES, step.registers, STAGES, STAGES)


@inner
def update_rates(program: Program, past: Past, step: Step, rtol: float, brief: bool) -> None:
    """Evaluate the equations at the present rises. `solve` leaves them one iteration behind."""
    _rates(program, past, step, True, rtol, brief)


@inner
def _measure_noise(program: Program, past: Past, step: Step, h: float, rtol: float) -> None:
    """Relative accuracy is asked down to the rounding of the equations themselves, and no further."""
    run_step(program, MAGNITUDES, step.registers)
    for output in range(program.outputs.size):
        noise = _ROUNDING * total(load(step.registers, program.magnitudes[output] * STAGES)) / STAGES
        if output < program.states:
            noise *= h / (1 + h * step.stiffness[output])
        step.noise[output] = noise if math.isfinite(noise) else 0.0
    for signal in range(past.read.size):
        if past.read[signal] > 100 * largest(absolute(load(step.registers, (1 + program.states + signal) * STAGES))):
            _add_reading_noise(program, past, step, h)
            break
    for i in range(program.states):
        if 0 < rtol * _present_size(program, step, i, h) < step.noise[i]:
            _pass_noise_on(program, step, h, rtol)
            return


@inner
def _add_reading_noise(program: Program, past: Past, step: Step, h: float) -> None:
    """At the foot of a stored rise, a convolution is no more exact than the rounding of the whole piece."""
    run_step(program, JACOBIAN, step.registers)
    for entry in range(program.jacobian.shape[0]):
        row, signal = program.jacobian[entry, 0], program.jacobian[entry, 1] - program.states
        if signal >= 0:
            slope = largest(absolute(load(step.registers, program.jacobian[entry, 2] * STAGES)))
            noise = _ROUNDING * past.read[signal] * slope * h / (1 + h * step.stiffness[row])
            step.noise[row] += noise if math.isfinite(noise) else 0.0


@inline
def _present_size(program: Program, step: Step, channel: int, h: float) -> float:
    """How large a state or a signal becomes in this step, going by its first iterate."""
    output = largest(absolute(load(step.registers, program.outputs[channel] * STAGES)))
    if channel < program.states:
        return abs(step.y[channel]) + output * h / (1 + h * step.stiffness[channel])
    return max(output, largest(absolute(load(step.registers, (1 + channel) * STAGES))))


@inner
def _pass_noise_on(program: Program, step: Step, h: float, rtol: float) -> None:
    """Pass the rounding error of each state whose tolerance it dominates on to what that state drives.

    In a loop that has settled, the highest derivative is mere rounding error, and so in turn is each lower one.
    A state that is dominated already takes in no more, so that feedback cannot inflate the error.
    """
    run_step(program, JACOBIAN, step.registers)
    for _ in range(step.noise.size):
        spreads = False
        for entry in range(program.jacobian.shape[0]):
            row, column = program.jacobian[entry, 0], program.jacobian[entry, 1]
            source, allowed = _present_size(program, step, column, h), rtol * _present_size(program, step, row, h)
            if step.noise[column] > rtol * source and step.noise[row] <= allowed:
                slope = largest(absolute(load(step.registers, program.jacobian[entry, 2] * STAGES)))
                noise = slope * min(step.noise[column], source)
                if row < program.states:
                    noise *= h / (1 + h * step.stiffness[row])
                if step.noise[row] < noise < math.inf:
                    step.noise[row] = noise
                    spreads |= noise > allowed
        if not spreads:
            return


@inline
def noise_matters(past: Past, step: Step, rtol: float) -> bool:
    """If it is far below every tolerance, forget it: it need not be measured at each step."""
    n = step.y.size
    for channel in range(step.noise.size):
        if step.noise[channel] > 1e-3 * rtol * abs(step.y[channel] if channel < n else past.start[channel - n]):
            return True
    for channel in range(step.noise.size):
        step.noise[channel] = 0.0
    return False


@inner
def _blame(program: Program, step: Step) -> None:
    """Record the output that is undefined at finite states. Signals come first: they feed the rates."""
    for i in range(program.states * STAGES):
        if not abs(step.registers[STAGES + i]) < 1e100:
            return
    run_step(program, SIGNALS, step.registers)
    for output in range(program.outputs.size - 1, -1, -1):
        if not math.isfinite(total(load(step.registers, program.outputs[output] * STAGES))):
            step.culprit[UNDEFINED], step.culprit[CLIPPING] = output, True
            return


@inner
def _build_newton(program: Program, past: Past, step: Step, h: float, rtol: float) -> float:
    """Factor Newton's matrix at the present nodes. Returns a bound on the Jacobian's norm."""
    n, matrix, registers, jacobian = program.states, step.matrix, step.registers, program.jacobian
    run_step(program, JACOBIAN, registers)
    size = n * STAGES
    for at in range(0, size * size, STAGES):
        store(matrix, at, 0.0)
    for entry in range(jacobian.shape[0]):
        row, column = jacobian[entry, 0], jacobian[entry, 1]
        if row >= n or not step.alive[row]:
            continue
        for node in range(STAGES):
            slope = registers[jacobian[entry, 2] * STAGES + node]
            if column < n:
                if math.isfinite(slope):
                    matrix[row * STAGES + node, column * STAGES + node] += slope
                continue
            kernel = program.lag_kernel[column - n]
            if not past.coupled[kernel]:
                continue
            for inside in range(jacobian.shape[0]):
                if jacobian[inside, 0] == column:
                    for source in range(STAGES):
                        term = slope * registers[jacobian[inside, 2] * STAGES + source]
                        if math.isfinite(term):
                            weight = past.coupling[kernel * _SQUARE + source * STAGES + node]
                            matrix[row * STAGES + node, jacobian[inside, 1] * STAGES + source] += term * weight
    norm = 0.0
    for i in range(n):
        # In its own units, a population near zero is safe from the rounding errors of the large ones.
        step.units[i] = max(abs(step.y[i]), (step.floors[i] + step.noise[i]) / rtol, 1e-140)
    for i in range(n):
        last = i * STAGES + STAGES - 1
        step.stiffness[i] = abs(matrix[last, last])
        row_sum = 0.0
        for column in range(size):
            row_sum += abs(matrix[last, column])
            for node in range(STAGES):
                step.change[node] = matrix[i * STAGES + node, column]
            store(step.change, 0, apply(INTEGRATE, 0, step.change, 0) * -h)
            for node in range(STAGES):
                matrix[i * STAGES + node, column] = step.change[node] * (step.units[column // STAGES] / step.units[i])
        norm = max(norm, row_sum)
    for k in range(size):
        matrix[k, k] += 1
    factor(matrix, step.pivots)
    return norm


@inner
def _correct(step: Step) -> None:
    """Turn the residuals in `change` into Newton's correction."""
    for i in range(step.y.size):
        store(step.change, i * STAGES, load(step.change, i * STAGES) / step.units[i])
    substitute(step.matrix, step.pivots, step.change)
    for i in range(step.y.size):
        store(step.change, i * STAGES, load(step.change, i * STAGES) * step.units[i])


@inline
def _integrated(program: Program, step: Step, state: int, h: float):  # type: ignore[no-untyped-def]
    """The lanes of a state's rises, from its rates at the nodes."""
    if not step.alive[state]:
        return load(step.rises, state * STAGES)
    return apply(INTEGRATE, 0, step.registers, program.outputs[state] * STAGES) * h


@inline
def solve(
    program: Program,
    past: Past,
    step: Step,
    t: float,
    h: float,
    rtol: float,
    newton: bool,
    refactor: bool,
    measure: bool,
    brief: bool,
    unchecked: int,
) -> tuple[int, float]:
    """Iterate to the collocation solution. Returns the iterations used or FAILED, and the Jacobian's norm if taken.

    The first `unchecked` iterations skip the test of convergence, which is a good part of their cost.
    """
    n, norm = program.states, math.inf
    store(step.registers, 0, load(FRACTIONS, 0) * h + t)
    # Newton's method starts from constant states, unless that would send a varying lag to another part of the past.
    constant = newton and step.varying.lags.size == 0
    for i in range(n):
        store(step.rises, i * STAGES, load(FRACTIONS, 0) * (0.0 if constant else h * step.slopes[i]))
    previous, with_signals = math.inf, program.rates_use_signals or step.varying.lags.size > 0
    for kernel in range(past.coupled.size):
        with_signals |= past.coupled[kernel]
    # In a chain of states that are all zero, each iteration wakes one more. Only a brief step waits for them all.
    waiting = n if brief else 0
    for iteration in range(1, 1 + waiting + (_MAX_NEWTON if newton else _MAX_SWEEPS)):
        _rates(program, past, step, with_signals or (iteration == 1 and (measure or refactor)), rtol, brief)
        if iteration == 1:
            if refactor:
                norm = _build_newton(program, past, step, h, rtol)
            if measure:
                _measure_noise(program, past, step, h, rtol)
        if iteration <= unchecked:
            for i in range(n):
                store(step.rises, i * STAGES, _integrated(program, step, i, h))
            continue
        for i in range(n):
            store(step.change, i * STAGES, _integrated(program, step, i, h) - load(step.rises, i * STAGES))
        if newton:
            _correct(step)
        worst, check = spread(0.0), spread(0.0)
        for i in range(n):
            change = load(step.change, i * STAGES)
            store(step.rises, i * STAGES, load(step.rises, i * STAGES) + change)
            worst = larger(worst, absolute(change) * (1 / _tolerance(step, i, step.y[i], rtol)))
            check = check + change
        if not math.isfinite(total(check)):
            _blame(program, step)
            return FAILED, norm
        size = largest(worst)
        rate = size / previous
        settled = previous < math.inf and size < 1 and rate < 1 and size * rate < _ITERATION_SHARE * (1 - rate)
        if settled or size < _ITERATION_SHARE * (1e-3 if iteration == 1 else 1.0):
            _states(step, rtol, brief)
            _signals(program, past, step)
            for signal in range(program.lag_kernel.size):
                if not math.isfinite(total(load(step.rises, (n + signal) * STAGES))):
                    step.culprit[UNDEFINED], step.culprit[CLIPPING] = n + signal, True
                    return FAILED, norm
            return iteration, norm
        if rate > 0.9 and iteration > waiting + (2 if newton else 7):
            break
        previous = size
    return FAILED, norm


@inner
def adopt_slopes(step: Step, h: float) -> None:
    """Where the equations are undefined at the step's very start, there is no slope to compare with."""
    for i in range(step.y.size):
        step.slopes[i] = total(load(START_SLOPE, 0) * load(step.rises, i * STAGES)) / h


@inline
def _channel_error(step: Step, channel: int, h: float, smooth: bool, sloped: bool) -> float:
    """Two estimates, as either alone can vanish for a kink at an unlucky place."""
    # The first continues the decay of the Chebyshev terms. A slow decay means a kink, and then a long tail.
    store(step.change, 0, absolute(apply(CHEBYSHEV, 0, step.rises, channel * STAGES)))
    highest = step.change[6] + step.change[7]
    decay = highest / max(step.change[4] + step.change[5], highest, _UNDERFLOW)
    tail = highest * decay * (1.5 + 50 * decay)
    if not smooth:
        tail = max(tail, step.change[7])
    if not sloped:
        return tail
    # The polynomial's slope at the start is not imposed, so its mismatch with the step before measures the error.
    defect = total(load(START_SLOPE, 0) * load(step.rises, channel * STAGES)) - h * step.slopes[channel]
    return max(_DEFECT_TO_ERROR * abs(defect), tail)


@inline
def _only_rounds(step: Step, state: int, h: float) -> bool:
    """Whether a state moves by no more than its rounding error. That would not fall with a shorter step."""
    noise = step.noise[state]
    moved = largest(absolute(load(step.rises, state * STAGES)))
    return moved <= noise and h * abs(step.slopes[state]) <= noise * (1 + h * step.stiffness[state])


@inline
def estimate_error(
    program: Program,
    memory: Memory,
    past: Past,
    step: Step,
    h: float,
    rtol: float,
    smooth: bool,
    blur: float,
    brief: bool,
) -> tuple[float, float]:
    """The largest errors among the states, and among all channels, in units of the tolerance.

    `blur` is the share of the step by which the time itself is uncertain.
    """
    n, signals = program.states, program.lag_kernel.size
    worst = of_states = 0.0
    for channel in range(n + 2 * signals):
        signal = (channel - n) % signals if channel >= n else 0
        if channel >= n + signals and memory.banks.delay[program.lag_kernel[signal]] == 0:
            continue
        if n <= channel < n + signals and program.outputs[channel] <= n:
            continue  # the signal is a state
        start = step.y[channel] if channel < n else past.start[channel - n]
        if brief and start == 0:
            continue  # a rise from zero looks the same on every scale, so it must be let through on a negligible one
        if step.noise[channel] > 0 and channel < n and _only_rounds(step, channel, h):
            continue
        tolerance = _tolerance(step, channel, start, rtol)
        if channel >= n:
            # A signal matters through its convolution; its own size would never let a step pass a kink at zero.
            convolution = abs(step.registers[(1 + n + signal) * STAGES])
            tolerance = _SIGNAL_SLACK * (tolerance + rtol * convolution) + step.noise[n + signal]
        if blur > 0.01 * rtol:
            rise = largest(absolute(load(step.rises, channel * STAGES)))
            if blur >= 0.5 and abs(step.slopes[channel]) * h < 0.1 * rise:
                continue  # a jump, located as closely as can be; before a pole the slope grows gradually
            # A signal feels that uncertainty in full. A state is allowed less, or it could pass a pole.
            share = min(blur, 1e-3) if channel < n else min(10 * blur, 0.1)
            tolerance += share * rise
        # A signal's slope jumps at a discontinuity. A sliver between two of those has no slope worth comparing with.
        sloped = blur < 0.5 and (smooth or channel < n)
        error = _channel_error(step, channel, h, smooth and sloped, sloped) / tolerance
        if not error <= worst:
            worst = error if math.isfinite(error) else math.inf
            step.culprit[WORST] = channel
        if channel < n:
            of_states = worst
    return of_states, worst

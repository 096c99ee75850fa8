"""Equilibria: Newton's method, continuation in the parameters, and the linearisation.

A kernel has unit mass, so at rest each convolution equals its signal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .elimination import solve_singular
from .jit import entry, inline, inner
from .lanes import WIDTH
from .tape import EXTRAS, JACOBIAN, MAGNITUDES, RATES, SETUP, SIGNALS, Program, fill_parameters, run_point

# Outcomes. VIOLATED + k means that the model's k-th condition fails.
CONVERGED, NOT_FOUND, FOLD, LOST, NOT_SMOOTH, KINKED, VIOLATED = range(7)

# Ways to reach the equilibrium.
FROM_FORMULA, FROM_STARTS, FROM_ANCHOR, AS_GIVEN = range(4)

_ESCAPING = 3e-3  # next to a fold, the last steps move the states by less than this share
_UNFELT = 1e-11  # of a rate's terms: the tolerance of Newton's method, times what a loop's gain may make of it


class Steady(NamedTuple):
    registers: np.ndarray
    matrices: np.ndarray  # [1 + kernel, n, n]
    system: np.ndarray  # [n, n + 1]
    sizes: np.ndarray
    order: np.ndarray
    vectors: np.ndarray  # rows of n: Newton's step, the start, the prediction, the trial point
    blend: np.ndarray  # parameters on the way
    determinant: np.ndarray  # the last one's logarithm of size, and its sign


def allocate(program: Program, kernels: int, parameters: int) -> Steady:
    n = program.states
    return Steady(
        registers=np.zeros(program.registers * WIDTH),
        matrices=np.empty((1 + kernels, n, n)),
        system=np.empty((n, n + 1)),
        sizes=np.zeros((n, n + 1)),
        order=np.empty(n, np.int64),
        vectors=np.empty((4, n)),
        blend=np.empty(parameters),
        determinant=np.zeros(2),
    )


@inner
def _set_parameters(program: Program, w: Steady, parameters: np.ndarray) -> None:
    fill_parameters(program, parameters, w.registers, WIDTH)
    run_point(program, SETUP, w.registers)


@inner
def _residual(program: Program, w: Steady, x: np.ndarray) -> float:
    """Evaluate the equations at rest. Returns the largest rate, in units of the terms that make it up."""
    n, registers = program.states, w.registers
    for i in range(n):
        registers[(1 + i) * WIDTH] = x[i]
    run_point(program, SIGNALS, registers)
    for signal in range(program.lag_kernel.size):
        registers[(1 + n + signal) * WIDTH] = registers[program.outputs[n + signal] * WIDTH]
    run_point(program, RATES, registers)
    run_point(program, MAGNITUDES, registers)
    worst = 0.0
    for i in range(n):
        rate, magnitude = abs(registers[program.outputs[i] * WIDTH]), registers[program.magnitudes[i] * WIDTH]
        if not math.isfinite(rate):
            return math.nan
        if rate > 0:
            worst = max(worst, rate / magnitude if math.isfinite(magnitude) else 1.0)
    return worst


@inner
def _linearise(program: Program, w: Steady) -> bool:
    """The matrices at the point last evaluated. False if a derivative does not exist there."""
    n, jacobian, matrices = program.states, program.jacobian, w.matrices
    run_point(program, JACOBIAN, w.registers)
    for j in range(matrices.shape[0]):
        for row in range(n):
            for column in range(n):
                matrices[j, row, column] = 0.0
    check, first_signal = 0.0, jacobian.shape[0]
    while first_signal > 0 and jacobian[first_signal - 1, 0] >= n:
        first_signal -= 1
    for k in range(first_signal):
        row, column, slope = jacobian[k, 0], jacobian[k, 1], w.registers[jacobian[k, 2] * WIDTH]
        if column < n:
            matrices[0, row, column] = slope
            check += slope
            continue
        for inside in range(first_signal, jacobian.shape[0]):
            if jacobian[inside, 0] == column:
                term = slope * w.registers[jacobian[inside, 2] * WIDTH]
                matrices[1 + program.lag_kernel[column - n], row, jacobian[inside, 1]] += term
                check += term
    return math.isfinite(check)


@inner
def _newton_step(program: Program, w: Steady) -> None:
    """The step for the rates last evaluated, with the matrices last taken."""
    n = program.states
    for row in range(n):
        for column in range(n):
            value = size = 0.0
            for j in range(w.matrices.shape[0]):
                value += w.matrices[j, row, column]
                size += abs(w.matrices[j, row, column])
            w.system[row, column], w.sizes[row, column] = value, size
        w.system[row, n] = -w.registers[program.outputs[row] * WIDTH]
        w.sizes[row, n] = abs(w.system[row, n])
    w.determinant[0], w.determinant[1] = solve_singular(w.system, w.sizes, w.order, w.vectors[0])


@inner
def _converge(program: Program, w: Steady, x: np.ndarray, iterations: int) -> bool:
    """Newton's method in place, until the rates are rounding errors."""
    n, step, start = program.states, w.vectors[0], w.vectors[1]
    for i in range(n):
        start[i] = x[i]
    residual = _residual(program, w, x)
    for iteration in range(iterations):
        if residual < 4e-16 * n or (residual < 1e-13 and iteration > 0):
            return True
        if math.isnan(residual) or not _linearise(program, w):
            return False
        _newton_step(program, w)
        longest = 0.0
        for i in range(n):
            longest = max(longest, abs(step[i]))
        if not 0 < longest < math.inf:
            return residual < 1e-13
        for i in range(n):
            x[i] += step[i]
            # A state on its way to zero never gets there, nor does its relative residual fall.
            stalled = max(1e-12 * abs(start[i]), 1e-15 * longest) if iteration > 20 else 0.0
            if abs(x[i]) <= max(1e-10 * abs(step[i]), stalled):
                x[i] = 0.0
        residual = _residual(program, w, x)
        for _ in range(20):
            if not math.isnan(residual):
                break
            for i in range(n):
                step[i] /= 2
                x[i] -= step[i]
            residual = _residual(program, w, x)
    return residual < 1e-13


@inner
def _is_rounding_error(program: Program, w: Steady, x: np.ndarray, i: int) -> bool:
    """Whether state i changes some rate, but none by more than Newton's method may leave of it."""
    felt = False
    for row in range(program.states):
        slope = 0.0
        for j in range(w.matrices.shape[0]):
            slope += w.matrices[j, row, i]
        if abs(slope * x[i]) > _UNFELT * w.registers[program.magnitudes[row] * WIDTH]:
            return False
        felt |= slope * x[i] != 0
    return felt


@inner
def _drop_rounding_errors(program: Program, w: Steady, x: np.ndarray) -> None:
    """Make 0 of each state of an equilibrium that is 0 but for rounding, as the output of a high-pass filter is.

    Otherwise each start would find an equilibrium of its own. It needs the matrices at x, and leaves them so.
    """
    for i in range(program.states):
        if _is_rounding_error(program, w, x, i):
            value, vanish = x[i], True
            for share in (0.6, 0.0):  # at a multiple root the slope says nothing about the way to 0
                x[i] = share * value
                vanish &= _residual(program, w, x) < _UNFELT
            if not vanish:
                x[i] = value
            _residual(program, w, x)
            _linearise(program, w)


@inline
def _distance(a: np.ndarray, b: np.ndarray, anchor: np.ndarray, floor: float) -> float:
    distance = 0.0
    for i in range(a.size):
        distance = max(distance, abs(a[i] - b[i]) / (abs(b[i]) + (0.05 * abs(anchor[i]) or floor)))
    return distance


@inner
def _blend(program: Program, w: Steady, origin: np.ndarray, target: np.ndarray, share: float) -> None:
    for k in range(target.size):
        w.blend[k] = target[k] if share == 1 else origin[k] + share * (target[k] - origin[k])
    _set_parameters(program, w, w.blend)


@inner
def _follow(
    program: Program, w: Steady, origin: np.ndarray, anchor: np.ndarray, target: np.ndarray, x: np.ndarray, hurry: bool
) -> tuple[int, float]:
    """Continue the equilibrium `anchor` along the straight line from the parameters `origin` to `target`.

    Returns the outcome and the fraction of the way that was covered. A step counts only if Newton's method stays
    close to the tangent's prediction, which keeps it from jumping to another branch.
    """
    n, predicted, trial = program.states, w.vectors[2], w.vectors[3]
    floor = 1e-300
    for i in range(n):
        x[i] = anchor[i]
        floor = max(floor, 1e-3 * abs(anchor[i]))
    floor = floor if floor > 1e-300 else 1e-3
    _set_parameters(program, w, target)
    if _residual(program, w, x) < 4e-16 * n:
        return CONVERGED, 1.0
    done, stride, first, here, last_move = 0.0, 1.0, math.nan, 0.0, 0.0
    for _ in range(2000):
        ahead = min(1.0, done + stride)
        _blend(program, w, origin, target, done)
        _residual(program, w, x)
        _linearise(program, w)
        _blend(program, w, origin, target, ahead)
        _residual(program, w, x)
        _newton_step(program, w)
        here = w.determinant[0]
        first = here if math.isnan(first) else max(first, here)
        for i in range(n):
            predicted[i] = trial[i] = x[i] + w.vectors[0, i]
        moved = _distance(predicted, x, anchor, floor)
        leeway = min(moved, 0.5)  # a long step must not excuse landing on another branch
        accepted = _converge(program, w, trial, 45 if ahead == 1 and moved < 1e-3 else 7)
        accepted = accepted and _distance(trial, predicted, anchor, floor) <= 0.25 * leeway + 1e-7
        if accepted and moved > 1e-7:
            # The tangent at the new point must lead back, too.
            _linearise(program, w)
            _blend(program, w, origin, target, done)
            _residual(program, w, trial)
            _newton_step(program, w)
            for i in range(n):
                predicted[i] = trial[i] + w.vectors[0, i]
            accepted = _distance(predicted, x, anchor, floor) <= 0.4 * leeway
            # Where two branches cross, the tangent is ambiguous: do not stop there.
            accepted &= ahead == 1 or w.determinant[0] > here - 9
        if accepted:
            for i in range(n):
                x[i] = trial[i]
            if ahead == 1:
                _blend(program, w, origin, target, 1.0)
                _residual(program, w, x)
                return CONVERGED, 1.0
            done, stride, last_move = ahead, 2 * (ahead - done), moved
        else:
            stride = 0.4 * (ahead - done)
            # With a vanishing determinant and the target still far, only the fold's exact place is left to find.
            if stride < 1e-11 or (hurry and stride < 3e-5 * (1 - done) and here < first - 4 and last_move < _ESCAPING):
                break
    return FOLD if here < first - 4 and last_move < _ESCAPING else LOST, done


@entry
def linearise(
    program: Program,
    w: Steady,
    parameters: np.ndarray,
    way: int,
    starts: np.ndarray,
    origins: np.ndarray,
    conditional: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each row of parameters: the equilibrium, its matrices, the outcome, how far continuation got, and the
    determinant at rest as in `Steady`.

    The program's extras are n guesses, a number that is not 0 on a kink, and conditions that must be positive.
    FROM_FORMULA starts at those guesses; FROM_STARTS at that row of `starts`, which AS_GIVEN takes as it is;
    FROM_ANCHOR follows that row from the parameters `origins`. There, a single row serves all points.
    """
    points, n = parameters.shape[0], program.states
    states, outcomes, covered = np.empty((points, n)), np.empty(points, np.int64), np.empty(points)
    matrices = np.empty((points, w.matrices.shape[0], n, n))
    determinants, conditions = np.zeros((points, 2)), program.extras[n + 1 :]
    for point in range(points):
        x, outcome, covered[point] = states[point], CONVERGED, 1.0
        if way == FROM_ANCHOR:
            at = min(point, len(starts) - 1)
            outcome, covered[point] = _follow(program, w, origins[at], starts[at], parameters[point], x, points > 1)
        else:
            _set_parameters(program, w, parameters[point])
            for i in range(n):
                x[i] = w.registers[program.extras[i] * WIDTH] if way == FROM_FORMULA else starts[point, i]
            if way == AS_GIVEN:
                _residual(program, w, x)
            elif not _converge(program, w, x, 100):
                outcome = NOT_FOUND
        if not _linearise(program, w) and outcome == CONVERGED:
            outcome = NOT_SMOOTH
        if outcome == CONVERGED and way in (FROM_STARTS, FROM_ANCHOR):
            _drop_rounding_errors(program, w, x)
        run_point(program, EXTRAS, w.registers)
        if outcome == CONVERGED:
            _newton_step(program, w)
            determinants[point, 0], determinants[point, 1] = w.determinant[0], w.determinant[1]
            if abs(w.registers[program.extras[n] * WIDTH]) > 0:
                outcome = KINKED
        if conditional and (outcome == CONVERGED or way == FROM_FORMULA):
            for k in range(conditions.size - 1, -1, -1):
                if not w.registers[conditions[k] * WIDTH] > 0:
                    outcome = VIOLATED + k
        outcomes[point] = outcome
        for j in range(matrices.shape[1]):
            for row in range(n):
                for column in range(n):
                    matrices[point, j, row, column] = (
                        w.matrices[j, row, column] if outcome in (CONVERGED, KINKED) else 0.0
                    )
    return states, matrices, outcomes, covered, determinants

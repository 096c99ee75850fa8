"""Equations as a list of instructions, and the one compiled function that runs any such list.

An instruction acts on eight or more values at once, which hides the cost of interpreting it. So a new model
compiles nothing, and no text of it ever becomes code.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .jit import inline, inner
from .lanes import WIDTH, absolute, load, spread, square_root, store

MUL, ADD, SUB, DIV, ABS, SQRT, POW, EXP, LOG, SIN, COS, TAN = range(12)
ASIN, ACOS, ATAN, SINH, COSH, TANH, MIN, MAX, STEP = range(12, 21)
ABOVE, SIGN, FLOOR = range(21, 24)  # ABOVE is 1 where its operand is positive, else 0
GATE = 24  # the second operand where the first is not 0. Elsewhere 0, even if the second is undefined
HOLD = 25  # the first operand, without a derivative; undefined where the second is
ROW = 26  # the last place in an ascending column (the second operand) that holds no more than the first operand
ITEM = 27  # what a column holds at a place

# Sections of a program. The first three run in this order; each later one needs those three and no other.
SETUP, SIGNALS, RATES, MAGNITUDES, JACOBIAN, EXTRAS, SWITCHES = range(7)


class Program(NamedTuple):
    """x' = f(t, x, u), where each u is a kernel's convolution of a signal g(t, x).

    The registers are t, then x, u, the parameters, the constants and the intermediate values.
    """

    code: np.ndarray  # rows of (operation, target, operand, operand)
    sections: np.ndarray  # section s is code[sections[s]:sections[s + 1]]
    constants: np.ndarray
    outputs: np.ndarray  # the registers of f, then of g
    magnitudes: np.ndarray  # for each output, the register that bounds its rounding error in units of epsilon
    jacobian: np.ndarray  # rows of (output, index into x then u, register)
    extras: np.ndarray  # registers of whatever else was asked for
    lag_kernel: np.ndarray  # which kernel each u has
    states: int
    registers: int
    rates_use_signals: bool  # whether RATES reads values that SIGNALS computes
    switches: np.ndarray  # rows of a kind, and the registers of an argument, its magnitude and an exponent
    columns: np.ndarray  # of all tables, each as its length and then its items; a register holds where one begins


@inner
def _scalar(operation: int, a: float, b: float) -> float:
    if operation == EXP:
        return math.exp(a)
    if operation == POW:
        return a**b
    if operation == LOG:
        return math.log(a)
    if operation == TANH:
        return math.tanh(a)
    if operation == SIN:
        return math.sin(a)
    if operation == COS:
        return math.cos(a)
    if operation == TAN:
        return math.tan(a)
    if operation == ASIN:
        return math.asin(a)
    if operation == ACOS:
        return math.acos(a)
    if operation == ATAN:
        return math.atan(a)
    if operation == SINH:
        return math.sinh(a)
    if operation == COSH:
        return math.cosh(a)
    if operation == GATE and a == 0:
        return 0.0
    if math.isnan(a) or math.isnan(b):
        return math.nan
    if operation == MIN:
        return min(a, b)
    if operation == MAX:
        return max(a, b)
    if operation == STEP:
        return 1.0 if a > 0 else 0.0 if a < 0 else 0.5
    return b if operation == GATE else a if operation == HOLD else jump(operation, a)


@inline
def jump(operation: int, a: float) -> float:
    if operation == FLOOR:
        return np.floor(a)
    return 1.0 if a > 0 else -1.0 if a < 0 and operation == SIGN else 0.0


@inner
def look_up(columns: np.ndarray, operation: int, a: float, column: float) -> float:
    """ROW or ITEM."""
    if math.isnan(a):
        return math.nan
    first, low, high = int(column) + 1, 0, int(columns[int(column)]) - 1
    if operation == ITEM:
        return columns[first + int(min(max(a, 0.0), high))]
    while low < high:
        middle = (low + high + 1) >> 1
        if columns[first + middle] <= a:
            low = middle
        else:
            high = middle - 1
    return float(low)


@inline
def _whole_power(registers: np.ndarray, target: int, base: int, exponent: int, used: int) -> bool:
    """Raise by repeated squaring where all lanes share one small whole exponent, as Hill terms do."""
    power = registers[exponent]
    if not (0 <= power <= 64 and power == int(power)):
        return False
    for lane in range(1, used):
        if registers[exponent + lane] != power:
            return False
    for lane in range(0, used, WIDTH):
        factor, result, remaining = load(registers, base + lane), spread(1.0), int(power)
        while remaining:
            if remaining & 1:
                result = result * factor
            factor = factor * factor
            remaining >>= 1
        store(registers, target + lane, result)
    return True


@inline
def run(program: Program, section: int, registers: np.ndarray, width: int, used: int) -> None:
    """Run a section on registers of `width` lanes each (a multiple of 8), of which the first `used` matter."""
    code = program.code
    for line in range(program.sections[section], program.sections[section + 1]):
        operation, target, a, b = code[line, 0], code[line, 1] * width, code[line, 2] * width, code[line, 3] * width
        if operation == MUL:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, load(registers, a + lane) * load(registers, b + lane))
        elif operation == ADD:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, load(registers, a + lane) + load(registers, b + lane))
        elif operation == SUB:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, load(registers, a + lane) - load(registers, b + lane))
        elif operation == DIV:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, load(registers, a + lane) / load(registers, b + lane))
        elif operation == ABS:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, absolute(load(registers, a + lane)))
        elif operation == SQRT:
            for lane in range(0, width, WIDTH):
                store(registers, target + lane, square_root(load(registers, a + lane)))
        elif operation >= ROW:
            for lane in range(used):
                registers[target + lane] = look_up(program.columns, operation, registers[a + lane], registers[b])
        elif operation != POW or not _whole_power(registers, target, a, b, used):
            for lane in range(used):
                registers[target + lane] = _scalar(operation, registers[a + lane], registers[b + lane])


@inner
def run_step(program: Program, section: int, registers: np.ndarray) -> None:
    """`run` on the eight nodes of a step."""
    run(program, section, registers, WIDTH, WIDTH)


@inner
def run_point(program: Program, section: int, registers: np.ndarray) -> None:
    """`run` on a single point, held in the first of eight lanes."""
    run(program, section, registers, WIDTH, 1)


@inner
def fill_parameters(program: Program, parameters: np.ndarray, registers: np.ndarray, width: int) -> None:
    """Put the parameters and constants into every lane; the SETUP section comes next."""
    first = 1 + program.outputs.size
    for index in range(parameters.size + program.constants.size):
        value = parameters[index] if index < parameters.size else program.constants[index - parameters.size]
        for lane in range(0, width, WIDTH):
            store(registers, (first + index) * width + lane, value)

"""Run a program at many points."""

from __future__ import annotations

import numpy as np

from .jit import entry
from .lanes import WIDTH
from .tape import EXTRAS, RATES, SETUP, SIGNALS, Program, fill_parameters, run_step


@entry
def evaluate(program: Program, parameters: np.ndarray, inputs: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The registers `wanted` at each row of inputs, which holds t and then as many of x and u as matter."""
    points = inputs.shape[0]
    registers = np.zeros(program.registers * WIDTH)
    fill_parameters(program, parameters, registers, WIDTH)
    run_step(program, SETUP, registers)
    out = np.empty((points, wanted.size))
    for first in range(0, points, WIDTH):
        lanes = min(WIDTH, points - first)
        for lane in range(lanes):
            for k in range(inputs.shape[1]):
                registers[k * WIDTH + lane] = inputs[first + lane, k]
        for section in (SIGNALS, RATES, EXTRAS):
            run_step(program, section, registers)
        for lane in range(lanes):
            for k in range(wanted.size):
                out[first + lane, k] = registers[wanted[k] * WIDTH + lane]
    return out

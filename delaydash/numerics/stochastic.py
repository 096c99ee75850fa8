"""Milstein's scheme for a block of noisy paths, which advance together as the lanes of the registers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .jit import entry, inline, inner
from .lanes import WIDTH, larger, load, spread, store, total
from .tape import EXTRAS, RATES, SETUP, SIGNALS, Program, fill_parameters, run

BLOCK = 32  # paths that share one stream of random numbers


class Grid(NamedTuple):
    """The kernels on a grid of equal steps."""

    tap_bounds: np.ndarray  # kernel j has the taps tap_bounds[j]:tap_bounds[j + 1]
    tap_steps: np.ndarray  # how many steps back
    tap_weights: np.ndarray
    tap_filtered: np.ndarray  # 1 where the tap reads the filters' output, not the signal
    chains: np.ndarray  # [kernel]
    stages: np.ndarray  # [kernel]
    gains: np.ndarray  # [kernel, chain]: the share of its input that a stage takes in each step
    weights: np.ndarray  # [kernel, chain]


class Block(NamedTuple):
    registers: np.ndarray  # the states live in their registers
    ring: np.ndarray  # [channel, step modulo the length, path]; the signals, then their filtered forms
    filters: np.ndarray  # [signal, state, path]
    extinction: np.ndarray  # [state, path]
    debt: np.ndarray  # [state, path]: how far noise took a state below zero; empty where zero is final
    previous: np.ndarray  # [state, path], a step ago
    normals: np.ndarray  # [state, path]


@inline
def _run(program: Program, section: int, registers: np.ndarray) -> None:
    run(program, section, registers, BLOCK, BLOCK)


@inline
def _convolve(program: Program, grid: Grid, block: Block, step: int) -> None:
    n, signals, length = program.states, program.lag_kernel.size, block.ring.shape[1]
    registers, ring, now = block.registers, block.ring, step % length
    for signal in range(signals):
        kernel, source = program.lag_kernel[signal], program.outputs[n + signal] * BLOCK
        for lane in range(0, BLOCK, WIDTH):
            value = load(registers, source + lane)
            store(ring, (signal * length + now) * BLOCK + lane, value)
            if grid.chains[kernel]:
                output, at = spread(0.0), signal * block.filters.shape[1] * BLOCK + lane
                for chain in range(grid.chains[kernel]):
                    passed = value
                    for _ in range(grid.stages[kernel]):
                        held = load(block.filters, at)
                        passed = held + (passed - held) * grid.gains[kernel, chain]
                        store(block.filters, at, passed)
                        at += BLOCK
                    output = output + passed * grid.weights[kernel, chain]
                store(ring, ((signals + signal) * length + now) * BLOCK + lane, output)
    for signal in range(signals):
        kernel, target = program.lag_kernel[signal], (1 + n + signal) * BLOCK
        for lane in range(0, BLOCK, WIDTH):
            store(registers, target + lane, 0.0)
        for tap in range(grid.tap_bounds[kernel], grid.tap_bounds[kernel + 1]):
            then = now - grid.tap_steps[tap]
            source = ((signal + signals * grid.tap_filtered[tap]) * length + then + (length if then < 0 else 0)) * BLOCK
            for lane in range(0, BLOCK, WIDTH):
                value = load(registers, target + lane) + load(ring, source + lane) * grid.tap_weights[tap]
                store(registers, target + lane, value)


@inline
def _hold_at_zero(block: Block, i: int, path: int, inflow: float, t: float, dt: float) -> None:
    """A step of a state that is at zero. What flows in first makes up for the overshoot below zero.

    Forgiving that would create individuals, and so keep every infection alive. This is close to the full truncation
    of Lord, Koekkoek and van Dijk (Quantitative Finance 10, 2010).
    """
    balance = max(inflow, 0.0) * dt - block.debt[i, path]
    block.normals[i, path], block.debt[i, path] = max(balance, 0.0), max(-balance, 0.0)
    if inflow * (t + dt) > 1e-6 * block.debt[i, path]:  # a kernel's tail never quite ends
        block.extinction[i, path] = math.nan
    elif math.isnan(block.extinction[i, path]):
        block.extinction[i, path] = t


@inline
def _update(program: Program, block: Block, thresholds: np.ndarray, t: float, dt: float) -> int:
    """One step of every state. The extras are the amplitudes b, then b ∂b/∂x. Returns an undefined state, or -1."""
    n, registers, root = program.states, block.registers, math.sqrt(dt)
    undefined = -1
    for i in range(n):
        rate, amplitude = program.outputs[i] * BLOCK, program.extras[i] * BLOCK
        correction, check = program.extras[n + i] * BLOCK, spread(0.0)
        for lane in range(0, BLOCK, WIDTH):
            x, dw = load(registers, (1 + i) * BLOCK + lane), load(block.normals, i * BLOCK + lane) * root
            store(block.previous, i * BLOCK + lane, x)
            x = x + load(registers, rate + lane) * dt + load(registers, amplitude + lane) * dw
            # For b = sqrt(x), the correction at 0 is 0 × ∞. Each comparison here turns NaN into 0.
            slope = larger(load(registers, correction + lane), 0.0) - larger(
                0.0 - load(registers, correction + lane), 0.0
            )
            x = x + slope * ((dw * dw - dt) * 0.5)
            # A rate may be another state's own register, so the new values wait in place of the used numbers.
            store(block.normals, i * BLOCK + lane, x)
            check = check + x
        if thresholds[i] > -math.inf:
            check = spread(0.0)
            may_return = block.debt.size > 0 and thresholds[i] == 0
            for path in range(BLOCK):
                if may_return and block.previous[i, path] == 0:
                    _hold_at_zero(block, i, path, registers[rate + path], t, dt)
                elif not may_return and not math.isnan(block.extinction[i, path]):
                    block.normals[i, path] = 0.0
                elif block.normals[i, path] <= thresholds[i]:
                    before = block.previous[i, path]
                    block.extinction[i, path] = t + dt * (before - thresholds[i]) / (before - block.normals[i, path])
                    if may_return:
                        block.debt[i, path] = -block.normals[i, path]
                    block.normals[i, path] = 0.0
            for lane in range(0, BLOCK, WIDTH):
                check = check + load(block.normals, i * BLOCK + lane)
        if undefined < 0 and not math.isfinite(total(check)):
            undefined = i
    for at in range(0, n * BLOCK, WIDTH):
        store(registers, BLOCK + at, load(block.normals, at))
    return undefined


@inline
def _step(program: Program, grid: Grid, block: Block, thresholds: np.ndarray, step: int, dt: float) -> int:
    for lane in range(0, BLOCK, WIDTH):
        store(block.registers, lane, step * dt)
    _run(program, SIGNALS, block.registers)
    _convolve(program, grid, block, step)
    _run(program, RATES, block.registers)
    _run(program, EXTRAS, block.registers)
    return _update(program, block, thresholds, step * dt, dt)


@inline
def _draw(generator: np.random.Generator, normals: np.ndarray) -> None:
    for i in range(normals.shape[0]):
        for path in range(BLOCK):
            normals[i, path] = generator.standard_normal()


@inner
def _march(
    program: Program,
    grid: Grid,
    block: Block,
    generator: np.random.Generator,
    thresholds: np.ndarray,
    dt: float,
    first: int,
    last: int,
    positions: np.ndarray,
    out: np.ndarray,
) -> tuple[int, int]:
    """Apart from `advance`, which would copy the tuples for every call in the loop."""
    written = 0
    for step in range(first, last):
        _draw(generator, block.normals)
        undefined = _step(program, grid, block, thresholds, step, dt)
        if undefined >= 0:
            return step, undefined
        while written < positions.size and positions[written] <= step + 1:
            share = positions[written] - step
            for i in range(program.states):
                for path in range(BLOCK):
                    out[written, i, path] = (1 - share) * block.previous[i, path] + share * block.normals[i, path]
            written += 1
    return last, -1


@entry
def advance(
    program: Program,
    parameters: np.ndarray,
    grid: Grid,
    block: Block,
    generator: np.random.Generator,
    thresholds: np.ndarray,
    dt: float,
    first: int,
    last: int,
    positions: np.ndarray,
    out: np.ndarray,
) -> tuple[int, int]:
    """Take the steps first:last, and write out[k, state, path] at `positions`, which are counted in steps.

    Returns the steps now done and the state that became undefined, or -1.
    """
    if first == 0:
        fill_parameters(program, parameters, block.registers, BLOCK)
        _run(program, SETUP, block.registers)
    return _march(program, grid, block, generator, thresholds, dt, first, last, positions, out)

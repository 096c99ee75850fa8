"""The kinds of noise as programs, and the kernels on the grid of a noisy run."""

from __future__ import annotations

import functools

import numpy as np

from ...equations.graph import Graph
from ...equations.system import System
from ...errors import DelayDashError
from ...kernels.empirical import thin
from ...kernels.realisation import Realisation, bounds, pack_banks, quadrature
from ...numerics import past, tape
from ...numerics.stochastic import Grid

OWN, ENVIRONMENTAL, DEMOGRAPHIC = "own", "environmental", "demographic"

_MOST_TAPS = 400


@functools.lru_cache(maxsize=32)
def noisy_program(system: System, kind: str) -> tape.Program:
    """The equations with noise of this kind. The extras are the amplitudes b and Milstein's b ∂b/∂x.

    The last parameters are the intensity, and then each kernel's weight at lag 0, through which a convolution shares
    its signal's present noise.
    """
    graph = Graph(system.graph.nodes)
    intensity = graph.input(("intensity",))
    instant = [graph.input(("instant", j)) for j in range(len(system.definition.kernels))]
    if kind == OWN:
        amplitudes = system.noise
    elif kind == ENVIRONMENTAL:
        amplitudes = system.state_nodes
    else:
        flows = (system.flows(graph, i) for i in range(len(system.states)))
        amplitudes = [graph.apply(tape.SQRT, graph.sum(graph.apply(tape.ABS, f) for f in terms)) for terms in flows]
    amplitudes = [graph.apply(tape.MUL, intensity, amplitude) for amplitude in amplitudes]
    corrections = []
    for state, amplitude in zip(system.state_nodes, amplitudes, strict=True):
        # A square root's slope is unbounded at 0, where demographic noise matters most: it takes Euler's step.
        moves = {} if kind == DEMOGRAPHIC else {state: graph.one}
        slopes = graph.tangent(system.signals, moves)
        for lag, slope, kernel in zip(system.lag_nodes, slopes, system.lag_kernel, strict=True):
            if slope != graph.zero:
                moves[lag] = graph.apply(tape.MUL, instant[kernel], slope)
        slope = graph.tangent([amplitude], moves)[0]
        corrections.append(graph.zero if slope == graph.zero else graph.apply(tape.MUL, amplitude, slope))
    return system.with_extras(graph, amplitudes + corrections, [intensity, *instant])


def _on_grid(taps: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Share each weight between the two nearest steps, which keeps the mean."""
    position = taps[:, 0] / dt
    position = np.where(np.abs(position - np.rint(position)) < 1e-9, np.rint(position), position)
    below, share = np.floor(position).astype(np.int64), position % 1
    steps, index = np.unique(np.r_[below, below + 1], return_inverse=True)
    weights = np.bincount(index, np.r_[taps[:, 1] * (1 - share), taps[:, 1] * share], len(steps))
    return steps[weights != 0], weights[weights != 0]


def _direct(part: Realisation, dt: float) -> tuple[np.ndarray, np.ndarray]:
    rows = [part.taps]
    for window in part.windows:
        panel = max(2 * dt, (window[past.HIGH] - window[past.LOW]) / 2000)
        rows.append(quadrature(window, min(panel, window[past.PANEL])))
    steps, weights = _on_grid(np.vstack(rows), dt)
    return _on_grid(thin(steps * dt, weights, _MOST_TAPS // 8), dt) if len(steps) > _MOST_TAPS else (steps, weights)


def grid_of(parts: list[Realisation], dt: float) -> Grid:
    """The kernels' taps and filters for the fixed step `dt`."""
    if (span := max((part.span for part in parts), default=0.0)) > 1e8 * dt:
        raise DelayDashError(f"A lag of {span:g} is too long for dt = {dt:g}; the limit is 100,000,000 steps.")
    tables = []
    for part in parts:
        steps, weights = _direct(part, dt)
        late, shares = _on_grid(np.array([[part.delay, 1.0]] if part.stages else []).reshape(-1, 2), dt)
        tables.append(np.column_stack([np.r_[steps, late], np.r_[weights, shares], np.r_[0 * steps, 1 + 0 * late]]))
    steps, weights, filtered = np.vstack([np.empty((0, 3)), *tables]).T
    banks = pack_banks(parts)
    # The implicit Euler step of a filter is stable at any rate, and has exactly the filter's mean lag.
    gains = dt / (dt + 1 / banks.rates)
    return Grid(
        tap_bounds=bounds([len(table) for table in tables]),
        tap_steps=steps.astype(np.int64),
        tap_weights=weights.copy(),
        tap_filtered=filtered.astype(np.int64),
        chains=banks.chains,
        stages=banks.stages,
        gains=gains,
        weights=banks.weights,
    )


def instant_weights(grid: Grid) -> np.ndarray:
    now = np.r_[0.0, np.cumsum(grid.tap_weights * ((grid.tap_steps == 0) & (grid.tap_filtered == 0)))]
    return np.diff(now[grid.tap_bounds])

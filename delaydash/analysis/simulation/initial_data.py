"""The past before time 0, and the state at time 0."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...equations.reduced import unread_states
from ...equations.system import System
from ...equations.timing import timing
from ...errors import DelayDashError
from ...models.base import as_state
from ...models.equilibria import steady
from ...models.equilibria.frozen_lags import lags_at
from ...models.snapshot import Snapshot
from ...numerics import switches
from ...numerics.batch import evaluate
from ...numerics.radau import CHEBYSHEV, FRACTIONS, TERMS
from ..support.arguments import all_finite
from ..support.budget import check

History = ArrayLike | Callable[[float], Any] | None

MAX_PIECES = 100_000
_NODES = np.r_[0.0, FRACTIONS]
_FINEST = 2.0**-44  # of a piece's distance from 0: a jump is located this closely


class UndefinedHistory(DelayDashError):
    """The model has no solution, since its history or start has no value somewhere."""


@dataclass(frozen=True)
class InitialData:
    """An initial value problem: the equations with their numbers, the history, and the states at time 0."""

    snapshot: Snapshot
    vector: np.ndarray
    states_at: Callable[[np.ndarray], np.ndarray]  # times ≤ 0 → [time, state]
    start: np.ndarray
    constant: bool  # whether the signals that the kernels convolve are constant before time 0
    further: float = 0.0  # how far back a varying lag has turned out to read
    own_pasts: bool = False  # whether named expressions have the histories that the model gives them
    corners: np.ndarray | None = None  # of measured histories, which are straight between them and constant before

    def signals_at(self, times: np.ndarray) -> np.ndarray:
        """[time, signal]: what the kernels convolve, at times ≤ 0."""
        system, n = self.snapshot.system, len(self.start)
        inputs = np.empty((len(times), 1 + n))
        inputs[:, 0], inputs[:, 1:] = times, self.states_at(times)
        wanted = system.program.outputs[n:]
        plain = max(wanted.tolist(), default=0) <= n  # every signal is the time or a state
        values = inputs[:, wanted] if plain else evaluate(system.program, self.vector, inputs, wanted)
        if self.own_pasts and (pasts := system.own_pasts):
            known = system.inputs_at(inputs[:, 0], self.vector, inputs[:, 1:].T)
            for node, column in zip(pasts, system.graph.evaluate(list(pasts.values()), known), strict=True):
                values[:, system.lag_nodes.index(node)] = column
        if not all_finite(inputs) or not all_finite(values):
            row, column = np.argwhere(~np.isfinite(np.hstack([inputs[:, 1:], values])))[-1]
            where = f"The history of {system.states[column]}" if column < n else ""
            where = where or f"With this history, the convolution in {system.describe(column)}"
            raise UndefinedHistory(f"{where} is undefined at t = {times[row]:g}.")
        return values

    def reach(self, tail: float) -> float:
        """How far back the kernels read, leaving out this share of their weight."""
        system = self.snapshot.system
        reaches = [kernel._reach(values, tail) for kernel, values in self.snapshot.kernels]
        if system.varying_lags:
            lags = np.nan_to_num(lags_at(system, self.vector[None], self.start[None])[0], posinf=0.0)
            for kernel, lag in zip(system.varying_lags, lags.tolist(), strict=True):
                reaches[kernel] = max(lag, self.further)
        return max(reaches, default=0.0)


def initial_data(snapshot: Snapshot, history: History = None, start: ArrayLike | None = None) -> InitialData:
    """The model's own initial data, or those with this history or start. A history replaces the model's start too."""
    system, vector = snapshot.system, snapshot.vector()
    steady_history = not callable(history)
    if callable(history):

        def states_at(times: np.ndarray) -> np.ndarray:
            rows = [(history(t), f"The history at t = {t:g}") for t in times.tolist()]
            return np.array([as_state(row, system.states, what, unread_states(system)) for row, what in rows])

        first = states_at(np.zeros(1))[0]
    else:
        if history is not None:
            level = first = as_state(history, system.states, "The history")
        elif snapshot.disturbance is not None:
            level = steady.require(snapshot).states[0]
            first = level * snapshot.disturbance
        else:
            level, first = steady.initial_values(system, vector, np.zeros(1))[0]
            steady_history = system.constant_history

        def states_at(times: np.ndarray) -> np.ndarray:
            if steady_history:
                return level[None].repeat(len(times), axis=0)
            return steady.initial_values(system, vector, times)[:, 0]

    if start is not None:
        first = as_state(start, system.states, "The start")
    if not all_finite(first):
        raise UndefinedHistory(f"The state {system.states[int(np.isfinite(first).argmin())]} is undefined at t = 0.")
    constant, own = steady_history and not system.signals_use_time, history is None and snapshot.disturbance is None
    return InitialData(snapshot, vector, states_at, first.copy(), constant, own_pasts=own)


def with_own_pasts(initial: InitialData) -> InitialData:
    """The initial data in which named expressions keep their own histories, whatever that of the states is."""
    system = initial.snapshot.system
    if initial.own_pasts or not system.named_pasts:
        return initial
    return replace(initial, own_pasts=True, constant=initial.constant and system.constant_history)


def with_system(initial: InitialData, system: System) -> InitialData:
    """The same history and start, for equations with further convolutions or events."""
    constant = initial.constant and not system.signals_use_time and (system.constant_history or not system.own_pasts)
    return replace(initial, snapshot=replace(initial.snapshot, system=system), constant=constant)


def extinction_thresholds(snapshot: Snapshot) -> np.ndarray:
    """The density below which each state counts as extinct; -inf for never."""
    if snapshot.extinction:
        return snapshot.extinction * steady.require(snapshot).states[0]
    return np.array([-math.inf] * len(snapshot.system.states))


def _input_mesh(initial: InitialData, reach: float) -> np.ndarray:
    """Times that resolve what the history's and the signals' formulas do with the time."""
    program = initial.snapshot.system.history_program
    if not len(program.switches):
        return np.empty(0)
    return switches.mesh(program, initial.vector, switches.allocate(program), -float(reach), 0.0, MAX_PIECES)


def table_rows(initial: InitialData) -> np.ndarray:
    """The times at which tables put a kink into the signals, in the history or later."""
    system, vector = initial.snapshot.system, initial.vector
    corners = np.empty(0) if initial.corners is None else initial.corners
    if not system.history_program.columns.size:
        return corners
    before = timing(system, [*system.history, *system.own_pasts.values()], vector).switches
    return np.unique(np.r_[corners, before[before < 0], timing(system, system.signals, vector).switches])


def with_measured_history(initial: InitialData, rows: Mapping[int, tuple[np.ndarray, np.ndarray]]) -> InitialData:
    """The initial data in which some states, by index, run straight between values at ascending times up to 0."""

    def states_at(times: np.ndarray) -> np.ndarray:
        states = initial.states_at(times)
        for state, table in rows.items():
            states[:, state] = np.interp(times, *table)
        return states

    start = initial.start.copy()
    for state, (_, values) in rows.items():
        start[state] = values[-1]
    corners = functools.reduce(np.union1d, (times for times, _ in rows.values()))
    return replace(initial, states_at=states_at, start=start, constant=False, corners=corners[corners < 0])


def _straight_pieces(initial: InitialData, span: float) -> tuple[np.ndarray, np.ndarray, list[float]] | None:
    """`pieces` without a search, if every signal is a state that runs straight between known corners."""
    system, corners = initial.snapshot.system, initial.corners
    if corners is None or not system.constant_history or system.own_pasts or system.varying_lags:
        return None
    if not {*system.signals} <= {*system.state_nodes}:
        return None
    edges = np.concatenate([[corners.min(initial=0.0) - (2 * span + 1)], corners, [0.0]])
    ends = initial.signals_at(edges)[:, :, None]
    return edges, ends[:-1] + (ends[1:] - ends[:-1]) * _NODES, []


def further_back(initial: InitialData, otherwise: float, rtol: float) -> InitialData:
    """The initial data with a history that reaches twice as far back, or as far as it is defined.

    `otherwise` is the reach to add if there is none so far.
    """
    reach = initial.reach(1e-4 * rtol)
    more = reach or otherwise
    while True:
        longer = replace(initial, further=reach + more)
        try:
            pieces(longer, 0.0, rtol)
            return longer
        except (ValueError, ArithmeticError):  # a function of the user's may raise these too
            more /= 4
            if more < 1e-6 * (reach or otherwise):
                raise


def pieces(
    initial: InitialData, span: float, rtol: float, stops: Sequence[float] = ()
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The signals before 0 as polynomial pieces: edges, values[piece, signal, node], and the times of jumps."""
    if initial.constant or not initial.snapshot.system.signals or initial.reach(0.1) == 0:
        level = initial.signals_at(np.zeros(1))
        return np.array([-(2 * span + 1), 0.0]), level[:, :, None].repeat(TERMS, axis=2), []
    if straight := _straight_pieces(initial, span):
        return straight
    # The history is never asked for times before the longest lag, where it may not be defined.
    reach = max(span, initial.reach(1e-4 * rtol))
    mean = max(float(kernel._moments(values)[0]) for kernel, values in initial.snapshot.kernels)
    if initial.snapshot.system.varying_lags:
        mean = min(mean or reach, reach)
    cuts = np.r_[np.linspace(-reach, 0, 17), -np.geomspace(reach, mean / 8, 2 + int(2 * math.log2(8 * reach / mean)))]
    cuts = np.unique(np.r_[cuts, stops, table_rows(initial), _input_mesh(initial, reach)].clip(-reach, 0))
    left, right = cuts[:-1], cuts[1:]
    done: list[tuple[np.ndarray, np.ndarray]] = []
    jumps: list[float] = []
    typical = np.zeros(len(initial.snapshot.system.signals))
    while len(left):
        check()
        if len(left) + sum(len(part) for part, _ in done) > MAX_PIECES:
            raise DelayDashError(
                f"The history varies too fast to follow over the kernel's reach of {reach:g}; "
                f"the limit is {MAX_PIECES:,} pieces."
            )
        times = np.minimum(left[:, None] + (right - left)[:, None] * _NODES, -1e-300)
        values = initial.signals_at(times.ravel()).reshape(len(left), TERMS, -1).transpose(0, 2, 1)
        top = np.abs((values[..., 1:] - values[..., :1]) @ CHEBYSHEV[:, -2:]) * (0.1, 1)
        sizes = np.abs(values).max(axis=2)
        # Each signal in its own units: its latest size, unless that is nothing beside its largest.
        typical = np.maximum(typical, np.maximum(sizes[-1] * (not done), 1e-6 * sizes.max(axis=0)))
        smooth = (top.max(axis=2) <= max(rtol, 1e-13) * (sizes + 1e-6 * typical)).all(axis=1)
        finest = right - left <= _FINEST * np.maximum(-left, mean)
        jumps += right[finest & ~smooth].tolist()
        # The step that ends on a jump must see the side before it.
        values[finest & ~smooth] = values[finest & ~smooth, :, :1]
        keep = smooth | finest
        done.append((left[keep], values[keep]))
        middle = (left + right)[~keep] / 2
        left, right = np.r_[left[~keep], middle], np.r_[middle, right[~keep]]
    starts = np.concatenate([part for part, _ in done])
    order = np.argsort(starts)
    values = np.ascontiguousarray(np.concatenate([part for _, part in done])[order])
    return np.r_[starts[order], 0.0], values, sorted(jumps)[-200:]

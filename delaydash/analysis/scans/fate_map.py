"""What the history leads to, over a grid of two parameters."""

from __future__ import annotations

import collections
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError, NoEquilibrium
from ...models import Model
from ...models.inputs import after_last_input
from ..attractors.drift import doubt_left_out, without_drift
from ..attractors.fate import KINDS, Fate, as_fate
from ..attractors.long_run import QUICK, THOROUGH, LongRun
from ..attractors.outcome import Kind
from ..dispatch import stability_map
from ..equilibria.problem import EquilibriumProblem
from ..simulation.initial_data import InitialData, initial_data
from ..stability.stability_map import RootMap
from ..support import arguments
from ..support.progress import Level, report
from ..support.result import Result, unique_columns
from ..support.threads import in_parallel
from .order import coarse_first

MAX_POINTS = 250_000

_BATCH = 6  # points that a thread takes at once
_PICTURES = 40  # partial results, about
_CONFIRMING_STEPS = 1e7  # in all, to see whether chaos lasts: a small map is as patient as `fate`
_MOST_CONFIRMED = 1000  # points: in a larger map, each one's share would be too short to tell
_HARMONICS = 48  # of a cycle that serves as a history

Cell = tuple[int, int]  # iy, ix


@dataclass(frozen=True, eq=False)
class FateMap(Result):
    """What the history leads to, over a grid of two parameters. Arrays are indexed [iy, ix].

    Attributes
    ----------
    x_path, y_path : str
        The parameters.
    x, y : ndarray
        Their values.
    states : tuple of str
        The states' names.
    kind : ndarray of str
        As in `Fate`. It is empty where the values or the history are not valid.
    period : ndarray
        NaN except for cycles.
    low, high : ndarray
        [iy, ix, state]: the extremes in the end.
    stable : ndarray of bool
        Whether the equilibrium that the stability analyses are about is stable; under forcing, the solution with the
        forcing's period.
    coexisting : ndarray of bool
        Where an equilibrium is, and a stable cycle was found too: from the history, or from the cycle at a
        neighbouring point.
    """

    x_path: str
    y_path: str
    x: np.ndarray
    y: np.ndarray
    states: tuple[str, ...]
    kind: np.ndarray
    period: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stable: np.ndarray
    coexisting: np.ndarray
    _done: np.ndarray  # false in a partial result, where a point is still to come

    def __repr__(self) -> str:
        shares = [f"{share:.0%} {kind}" for kind in KINDS if (share := (self.kind == kind).mean())]
        grid = f"{len(self.x)} values of {self._along(self.x_path)} by {len(self.y)} of {self._along(self.y_path)}"
        return f"<FateMap: {', '.join(shares)}; {grid}>"

    @property
    def amplitude(self) -> np.ndarray:
        """[iy, ix, state]: half the way from `low` to `high`."""
        return (self.high - self.low) / 2

    def _columns(self) -> dict[str, Any]:
        x, y = np.meshgrid(self.x, self.y)
        grids = [(self.x_path, x), (self.y_path, y), ("kind", self.kind), ("period", self.period)]
        grids += [(f"{state}_amplitude", self.amplitude[..., j]) for j, state in enumerate(self.states)]
        return unique_columns(*((name, grid.ravel()) for name, grid in [*grids, ("coexisting", self.coexisting)]))


def fate_map(model: Model, x: tuple[str, ArrayLike], y: tuple[str, ArrayLike]) -> FateMap:
    """What the model's history leads to, over a grid of two parameters.

    Its runs are shorter than those of `fate`, so a point close to a bifurcation may stay undecided, and a large map
    may take a long chaotic transient for chaos.

    Parameters
    ----------
    model : Model
    x, y : (str, array_like)
        A parameter's path and its values.

    Returns
    -------
    FateMap
        With the arrays `kind`, `period`, `amplitude` and `coexisting`.
    """
    grid = FateGrid(model, x, y)
    collections.deque(grid.unfold(), maxlen=0)
    return grid.result


class FateGrid:
    """The work on one map. `result` is filled in place, and work that was broken off can be taken up again."""

    def __init__(self, model: Model, x: tuple[str, ArrayLike], y: tuple[str, ArrayLike]) -> None:
        xs, ys = (axes := arguments.axes(model, x, y)).values()
        shape, states = (len(ys), len(xs)), model.states
        if (points := len(xs) * len(ys)) > MAX_POINTS:
            raise DelayDashError(
                f"A fate map of {len(xs):,} × {len(ys):,} points is too large; the limit is {MAX_POINTS:,}. "
                "A sweep can do more."
            )
        self._snapshot = snapshot = without_drift(arguments.snapshot_of(model), axes)
        doubt_left_out(snapshot)
        across, up = np.meshgrid(xs, ys)
        self._allowed = snapshot.allows({x[0]: across.ravel(), y[0]: up.ravel()}).reshape(shape)
        stable, self._equilibria = _stable_states(model, (x[0], xs), (y[0], ys))
        self._cycles: dict[Cell, Fate] = {}  # those beside a stable equilibrium
        self._failures: dict[Cell, str] = {}
        kind, period = np.full(shape, "", np.array(KINDS).dtype), np.full(shape, np.nan)
        low, high = np.full((2, *shape, len(states)), np.nan)
        coexisting, done = np.zeros((2, *shape), bool)
        share = _CONFIRMING_STEPS / points if points <= _MOST_CONFIRMED else 0
        self._effort = QUICK._replace(confirming_steps=min(share, THOROUGH.confirming_steps))
        self._finished = False
        self.result = FateMap(
            x_path=x[0],
            y_path=y[0],
            x=xs,
            y=ys,
            states=states,
            kind=kind,
            period=period,
            low=low,
            high=high,
            stable=stable,
            coexisting=coexisting,
            _done=done,
        )

    def unfold(self) -> Iterator[FateMap]:
        """The result, again and again as it fills: coarse grids first, and at last the hidden cycles."""
        if not self._finished:
            yield from self.follow_histories()
            yield from self._follow_cycles()
        self._finished = True
        if blank := [cell for cell in sorted(self._failures) if not self.result.kind[cell]]:
            result, (iy, ix) = self.result, blank[0]
            place = f"{result.x_path} = {result.x[ix]:.6g}, {result.y_path} = {result.y[iy]:.6g}"
            doubt(f"The map is blank where the model cannot be simulated, as at {place}. {self._failures[iy, ix]}")

    def follow_histories(self) -> Iterator[FateMap]:
        result = self.result
        cells = sorted(
            ((iy, ix) for iy, ix in np.argwhere(~result._done).tolist()), key=lambda cell: coarse_first(*cell)
        )
        batches = [cells[first : first + _BATCH] for first in range(0, len(cells), _BATCH)]
        outcomes = in_parallel(lambda batch: [self._fate(cell) for cell in batch], batches)
        for count, (batch, fates) in enumerate(zip(batches, outcomes, strict=True), 1):
            for cell, found in zip(batch, fates, strict=True):
                if found:
                    self._record(cell, found)
                result._done[cell] = True
            report(count / len(batches), Level.ANALYSIS)
            if count == len(batches) or count % (1 + result.kind.size // (_BATCH * _PICTURES)) == 0:
                yield result

    def _record(self, cell: Cell, found: Fate) -> None:
        result = self.result
        result.kind[cell], result.period[cell] = found.kind, found.period
        result.low[cell], result.high[cell] = found.low, found.high
        if found.kind == Kind.CYCLE and self._equilibria is not None:
            result.coexisting[cell] = result.stable[cell]
            if any(result.stable[each] for each in self._neighbours(cell)):
                self._cycles[cell] = found

    def _follow_cycles(self) -> Iterator[FateMap]:
        """Carry each cycle on into the points where the history goes to an equilibrium, for as long as it lasts."""
        result = self.result
        untried, cycles = result.stable & (result.kind == Kind.EQUILIBRIUM), self._cycles
        # A neighbour's cycle would bring its own conserved totals along.
        if cycles and EquilibriumProblem(after_last_input(self._initial_data(min(cycles)).snapshot)).laws:
            return
        while cycles:
            starts = {each: cycles[cell] for cell in sorted(cycles) for each in self._neighbours(cell) if untried[each]}
            cycles = {}
            for cell, found in zip(starts, in_parallel(lambda pair: self._fate(*pair), starts.items()), strict=True):
                untried[cell] = False
                if found and found.kind == Kind.CYCLE:
                    result.coexisting[cell], cycles[cell] = True, found
            yield result

    def _neighbours(self, cell: Cell) -> list[Cell]:
        (iy, ix), (rows, columns) = cell, self._allowed.shape
        beside = (iy - 1, ix), (iy + 1, ix), (iy, ix - 1), (iy, ix + 1)
        return [(row, column) for row, column in beside if 0 <= row < rows and 0 <= column < columns]

    def _initial_data(self, cell: Cell) -> InitialData:
        result = self.result
        changes = {result.x_path: float(result.x[cell[1]]), result.y_path: float(result.y[cell[0]])}
        return initial_data(self._snapshot.at(changes))

    def _fate(self, cell: Cell, cycle: Fate | None = None) -> Fate | None:
        if not self._allowed[cell]:
            return None
        try:
            initial = self._initial_data(cell)
            known = self._equilibria is not None and self.result.stable[cell]
            stable = self._equilibria[cell].take(self._snapshot.system.places) if known else None  # type: ignore[index]
            return as_fate(LongRun(_on_cycle(initial, cycle) if cycle else initial, self._effort, stable).outcome())
        except DelayDashError as refusal:
            self._failures[cell] = str(refusal)
            return None


def _stable_states(
    model: Model, x: tuple[str, np.ndarray], y: tuple[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray | None]:
    """[iy, ix]: where the stability map says stable. And its equilibria [iy, ix, state], if it is about those."""
    try:
        chart = stability_map(model, x, y)
    except DelayDashError as refusal:
        late = after_last_input(arguments.snapshot_of(model)).system
        if not (late.forced or late.events or isinstance(refusal, NoEquilibrium)):  # those can only be simulated
            doubt(f"No point is marked as stable, and hidden cycles are not looked for. {refusal}")
        return np.zeros((len(y[1]), len(x[1])), bool), None
    return chart._stable, chart.equilibrium if isinstance(chart, RootMap) else None


def _on_cycle(initial: InitialData, cycle: Fate) -> InitialData:
    """The initial data with the cycle as history. Fejér's weights make that smooth, and keep it within its range."""
    times = cycle.t[0] + cycle.period * np.arange(8 * _HARMONICS) / (8 * _HARMONICS)
    samples = np.array([np.interp(times, cycle.t, y) for y in cycle.y.T[list(initial.snapshot.system.places)]]).T
    k = np.arange(_HARMONICS)
    terms = np.fft.rfft(samples, axis=0, norm="forward")[k] * ((2 - (k == 0)) * (1 - k / _HARMONICS))[:, None]

    def states_at(times: np.ndarray) -> np.ndarray:
        return np.einsum("tk,ks->ts", np.exp(2j * np.pi / cycle.period * times[:, None] * k), terms).real

    return replace(initial, states_at=states_at, start=states_at(np.zeros(1))[0], constant=False)

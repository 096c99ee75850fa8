"""The times that the integrator adds for drawing: gathered, kept within a number, and merged with those asked for."""

from __future__ import annotations

import numpy as np

from ...numerics.output import ADDED, SAME_TIME, WRITTEN, Output

FEWEST_POINTS, MOST_POINTS = 1000, 1_000_000

_INVISIBLE = 1e-4  # of a channel's range
_MOST_HELD = 2_000_000  # numbers, while the run goes on
_STRETCHES = 8  # spread over a run that has too many turns to draw them all


class DenseOutput:
    """A row is a time and then the channels. `joined` tells whether a chord from the row before follows the curve."""

    def __init__(self, output: Output, most: int, jumps: bool = False) -> None:
        self._output, self._most, self._jumps = output, most, jumps
        self._drawn = slice(1, 1 + len(output.low))
        self._rows: list[np.ndarray] = []
        self._joined: list[np.ndarray] = []
        self._held = 0

    def collect(self) -> None:
        """Empty the integrator's buffer."""
        rows = self._output.added[: self._output.counts[ADDED]].copy()
        self._output.counts[ADDED] = 0
        self._rows.append(rows)
        self._joined.append(np.ones(len(rows), bool))
        self._held += rows.size
        if self._held > max(_MOST_HELD, 2 * self._most * rows.shape[1]):
            self._reduce()

    def merged(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]:
        """Times, states, convolutions and `joined`, as far as the run has come."""
        output, written = self._output, int(self._output.counts[WRITTEN])
        times, y, lagged = output.times[:written], output.y[:written], output.lagged[:written]
        if not self._most:
            return times, y, lagged, None
        self.collect()
        added, joined = self._reduce()
        if self._jumps and written:
            # A time that was asked for shows the states after an event, so those before it move aside.
            nearest = times.take(np.searchsorted(times, added[:, 0] * (1 - SAME_TIME)), mode="clip")
            aside = (np.abs(nearest - added[:, 0]) <= SAME_TIME * nearest) & (nearest > times[0])
            aside &= ~np.r_[False, aside[:-1] & (np.diff(nearest) == 0)][: len(aside)]
            added[aside, 0] *= 1 - 2 * SAME_TIME
        # A time that was asked for lies on the chord that leads to the next added one.
        joined = np.r_[np.append(joined, True)[np.searchsorted(added[:, 0], times)], joined]
        rows = np.vstack([np.column_stack([times, y, lagged]), added])
        order = np.argsort(rows[:, 0], kind="stable")
        order = order[(order < written) | (np.diff(rows[order, 0], prepend=-1.0) > 0)]
        states = slice(1, 1 + y.shape[1])
        return rows[order, 0], rows[order, states], rows[order, states.stop :], joined[order]

    def _reduce(self) -> tuple[np.ndarray, np.ndarray]:
        rows, joined = np.concatenate(self._rows), np.concatenate(self._joined)
        if len(rows) > 2:
            kept = _visible(rows[:, self._drawn], joined)
            rows, joined = rows[kept], joined[kept]
        if len(rows) > self._most:
            times, values, asked = rows[:, 0], rows[:, self._drawn], self._output.times
            kept = _outline(times, values, np.linspace(asked[0], asked[-1], self._most // (4 * values.shape[1]) or 1))
            kept |= _stretches(times, values, joined, self._most - int(kept.sum()))
            rows, joined = rows[kept], (joined & np.r_[True, kept[:-1]])[kept]
        self._rows, self._joined, self._held = [rows], [joined], rows.size
        return rows, joined


def _visible(values: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """The turning points, and the ends of chords that move. The integrator chose them before it knew the ranges."""
    rises = np.diff(values, axis=0)
    moves = (np.abs(rises) / (np.ptp(values, axis=0) + 1e-300)).max(axis=1)
    moving = (np.diff(np.floor(np.cumsum(moves) / _INVISIBLE), prepend=0) > 0) | ~joined[1:]
    turning = (np.sign(rises[:-1]) * np.sign(rises[1:]) < 0).any(axis=1)
    return np.r_[True, moving[:-1] | moving[1:] | turning, True]


def _outline(times: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Each channel's highest and lowest point between each two edges, which is all that a time course can show."""
    kept = np.zeros(len(times), bool)
    bounds = np.unique(np.r_[0, np.searchsorted(times, edges[1:-1]), len(times)])
    for first, last in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        kept[first + values[first:last].argmin(axis=0)] = kept[first + values[first:last].argmax(axis=0)] = True
    return kept


def _stretches(times: np.ndarray, values: np.ndarray, joined: np.ndarray, most: int) -> np.ndarray:
    """Unbroken parts for a portrait: the beginning, the end, some between, and those around the extremes."""
    whole = np.flatnonzero(joined)
    extremes = times[np.r_[values.argmin(axis=0), values.argmax(axis=0)]]
    between = np.linspace(times[0], times[-1], _STRETCHES + 2)[1:-1]
    centres = np.searchsorted(times[whole], np.concatenate([between, extremes]))
    kept, reach = np.zeros(len(times), bool), most // (4 * len(centres))
    kept[whole[: most // 4]] = kept[whole[len(whole) - most // 4 :]] = True
    for centre in centres.tolist():
        kept[whole[max(0, centre - reach) : centre + reach]] = True
    return kept

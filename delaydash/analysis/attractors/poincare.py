"""What a late stretch of a time course shows, turn by turn: whether it repeats, and after what time.

A turn of a state lasts from one rise through a level to the next, as in a Poincaré section. Its marks are its highest
value, its lowest and its length. The first two are turning points of the integrator's polynomials, so they are as
exact as the run. Every test is free of the states' units.
"""

from __future__ import annotations

import math

import numpy as np

from ...lazy import lazy
from ..simulation.simulate import Trajectory

_LEVELS = np.array([0.35, 0.75])  # the range of the level, as shares of the way from low to high
_NOISE = 30  # times rtol
_TIMING, _TIMING_NOISE = 1e-3, 2e-4  # of a turn's length, which is only interpolated
_REPETITIONS = 3  # of a whole period, at least
_CLOSING_IN = 0.6  # what is left of a drift, from one half of the stretch to the next
_DISTINCT = 30  # times their drift, turns must differ to count as different


class Turns:
    """The turns of one state, whose values are uncertain by `noise`."""

    def __init__(self, t: np.ndarray, y: np.ndarray, noise: float) -> None:
        low, self.swing = y.min(), np.ptp(y)
        offsets = y - _level(y, low + _LEVELS * self.swing)
        before = 1 + np.flatnonzero((offsets[1:-2] < 0) & (offsets[2:-1] >= 0))
        self.times, self.count = _passages(t, offsets, before), max(0, len(before) - 1)
        self.marks = np.empty((self.count, 3))  # as shares of the swing, and of a turn
        self.noise = np.array([noise / self.swing, noise / self.swing, _TIMING_NOISE])
        if self.count:
            self.marks[:, 0] = np.maximum.reduceat(offsets, before + 1)[:-1] / self.swing
            self.marks[:, 1] = np.minimum.reduceat(offsets, before + 1)[:-1] / self.swing
            self.marks[:, 2] = np.diff(self.times) * self.count / (self.times[-1] - self.times[0])

    def period(self, closeness: float) -> float:
        """NaN unless the marks repeat to this share of the swing, and any drift in them is dying out."""
        allowed = self.noise + np.array([closeness, closeness, _TIMING])
        for length in self._lengths(allowed):
            blocks = self._blocks(length)
            if (np.ptp(blocks, axis=0) <= allowed).all():
                turns = _least_length(blocks / self.noise)
                measured = length * max(1, len(blocks) // 2)
                return float(self.times[-1] - self.times[-1 - measured]) * turns / measured if turns else math.nan
        return math.nan

    def nearly_repeats(self) -> bool:
        return any(np.ptp(self._blocks(length)[-3:], axis=0).max() <= 0.03 for length in self._lengths(0.03))

    def fills_a_curve(self, closeness: float) -> bool:
        """Whether both halves of the stretch cover the same range of marks, and do so densely."""
        ranges = np.ptp(self.marks, axis=0) if self.count >= 40 else np.zeros(3)
        column = int(ranges[:2].argmax()) if ranges[:2].max() > 10 * self.noise[0] else 2
        if not ranges[column] > 10 * self.noise[column]:
            return False
        first, second = np.array_split(self.marks[:, column] / ranges[column], 2)
        gaps = np.diff(np.sort(second))
        steady = max(abs(first.max() - second.max()), abs(first.min() - second.min())) <= closeness
        return bool(steady and gaps[gaps < 0.08].sum() > 0.3)

    def _lengths(self, allowed: np.ndarray | float) -> list[int]:
        """The numbers of turns after which the last one has come back."""
        earlier = self.marks[-2::-1][: self.count // _REPETITIONS]
        return (1 + np.flatnonzero((np.abs(earlier - self.marks[-1:]) <= allowed).all(axis=1))).tolist()

    def _blocks(self, length: int) -> np.ndarray:
        """[repetition, turn, mark]"""
        return self.marks[self.count % length :].reshape(-1, length, 3)


def _level(y: np.ndarray, ends: np.ndarray) -> float:
    """As far as can be from every peak and trough, which would cross it at ill-defined times."""
    rising = y[1:] > y[:-1]
    turning = y[1:-1][rising[1:] != rising[:-1]]
    values = np.sort(np.concatenate([ends, turning[(turning > ends[0]) & (turning < ends[1])]]))
    widest = (values[1:] - values[:-1]).argmax()
    return (values[widest] + values[widest + 1]) / 2


def _passages(t: np.ndarray, y: np.ndarray, before: np.ndarray) -> np.ndarray:
    """When y passes 0 after each of these points, by the flatter of two parabolas, so that a kink does no harm."""
    around = before + np.arange(-1, 3)[:, None]
    times, values = t[around], y[around]
    with np.errstate(all="ignore"):
        slopes = (values[1:] - values[:-1]) / (times[1:] - times[:-1])
        left, right = (slopes[1:] - slopes[:-1]) / (times[2:] - times[:-2])
        bend = np.where(left * right > 0, np.where(np.abs(left) < np.abs(right), left, right), 0.0)
        straight = times[1] - values[1] / slopes[1]
        curved = straight - bend * (straight - times[1]) * (straight - times[2]) / slopes[1]
    return np.where((curved >= times[1]) & (curved <= times[2]), curved, straight)


def _least_length(blocks: np.ndarray) -> int:
    """The turns in the period that these nearly equal blocks tend to, or 0 if unclear. Marks are in units of noise."""
    length, half = blocks.shape[1], (len(blocks) - 1) // 2
    stages = blocks[[-1 - 2 * half, -1 - half, -1]]
    early, late = np.abs(stages[1:] - stages[:-1]).max(axis=(1, 2))
    last, settling = stages[-1], late <= max(1.0, _CLOSING_IN * early)
    lasting = 0  # a shift at which the turns are known to stay different
    if length % 2 == 0 and late > 1:
        gaps = np.abs(stages[:, : length // 2] - stages[:, length // 2 :]).max(axis=(1, 2))
        if gaps.all() and abs(gaps[2] - gaps[1]) > late / 2:
            # Near a doubling, 1/gap² is a constant plus an exponential in time, by the normal form (Kuznetsov,
            # Elements of Applied Bifurcation Theory, section 4.4). The gap closes if that exponential grows.
            first, second = np.diff(gaps**-2.0)
            settling = abs(second - first) > max(0.03 * abs(first), gaps[2] ** -3.0)
            if second > first > 0:
                length, last = length // 2, last[length // 2 :]
            else:
                settling, lasting = settling and abs(second) < abs(first), length // 2
    shifts = (shift for shift in range(1, length) if length % shift == 0 and shift != lasting)
    distinct = all(np.abs(last - np.roll(last, shift, axis=0)).max() > 3 + _DISTINCT * late for shift in shifts)
    return length if settling and distinct else 0


class Swing:
    """A refined run at `rtol`. A state is still if it varies by less than the share `still`, or has died away.

    `sizes` are the greatest that the states have had.
    """

    def __init__(self, run: Trajectory, rtol: float, still: float, sizes: np.ndarray) -> None:
        self.t, self.y, self._rtol = run.t, np.ascontiguousarray(run.y.T), rtol
        middle = int(np.searchsorted(run.t, (run.t[0] + run.t[-1]) / 2, "right"))
        halves = self.y[:, :middle], self.y[:, middle:]
        lows, highs = np.array([y.min(axis=1) for y in halves]), np.array([y.max(axis=1) for y in halves])
        self.low, self.high, self._swings = lows.min(axis=0), highs.max(axis=0), highs - lows
        before, after = self._sizes = np.maximum(-lows, highs)
        self.size = self._sizes.max(axis=0)
        rounding = (after <= 1e-12 * sizes) & (after <= 1.2 * before)
        self.vanished = rounding | ((after <= 1e-6 * sizes) & (after < 0.9 * before))
        self.moving = (self.high - self.low > still * self.size) & ~self.vanished
        self.share = float(((self.high - self.low)[self.moving] / self.size[self.moving]).max(initial=0.0))

    @lazy
    def turns(self) -> list[Turns]:
        """Of each state that moves."""
        return [Turns(self.t, self.y[i], _NOISE * self._rtol * self.size[i]) for i in np.flatnonzero(self.moving)]

    @property
    def count(self) -> int:
        return max((turns.count for turns in self.turns), default=0)

    @property
    def fades(self) -> bool:
        return bool((self._swings[1] <= 0.98 * self._swings[0])[self.moving].all())

    @property
    def is_bounded(self) -> bool:
        return bool((self._sizes[1] <= 3 * self._sizes[0])[self.moving].all())

    def period(self, closeness: float) -> float:
        """The least that all states share. Infinite if each repeats but they share none; NaN if one does not repeat."""
        periods = np.array([turns.period(closeness) for turns in self.turns])
        if np.isnan(periods).any():
            return math.nan
        for multiple in range(1, 7):
            ratios = multiple * periods.max() / periods
            if (np.abs(ratios / ratios.round() - 1) <= max(closeness, 1e-5)).all():
                return float(multiple * periods.max())
        return math.inf

    def nearly_repeats(self) -> bool:
        return all(turns.nearly_repeats() for turns in self.turns)

    def fills_a_torus(self, closeness: float) -> bool:
        filling = [turns.fills_a_curve(closeness) for turns in self.turns]
        steady = np.abs(self._swings[1] - self._swings[0]) <= 3 * closeness * self._swings[0]
        return any(filling) and bool(steady[self.moving].all())

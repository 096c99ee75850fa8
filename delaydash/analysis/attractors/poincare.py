"""The Poincaré section of a late part of a time course: whether it repeats, and after what time.

A state's section is a level, and a turn lasts from one rise through that level to the next. Its return map gives four
numbers for each turn: the peak, the trough, the length, and the time above the level. The first two are turning points
of the integrator's polynomials, so they are as exact as the run. Every test is free of the states' units.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...lazy import lazy
from ..simulation.simulate import Trajectory

NEARLY = 0.03  # of the amplitude: a course that repeats so closely is within reach of Newton's method

_SECTION_LEVELS = np.array([0.35, 0.75])  # the range of the level, as shares of the way from low to high
_NOISE = 30  # times rtol: how far the errors of a turn's steps add up
_TIMING, _TIMING_NOISE = 1e-3, 2e-4  # of a turn's length, which is only interpolated between the drawn points
_REPETITIONS = 3  # of a whole period: the fewest that show whether a drift shrinks
_CLOSING_IN = 0.6  # what may be left of a drift, from one half of the part to the next
_DISTINCT = 30  # times their drift: turns that differ by less may yet become equal
_MOST_LOOPS = 32  # in a period that is handed to Newton's method
_MOST_MULTIPLES = 6  # of the longest period, that are tried as one which all states share
_TORUS_TURNS = 40  # the fewest that can fill a range densely
_TORUS_GAP, _TORUS_COVER = 0.08, 0.3  # of that range: gaps that count as filled, and how much they must cover
_FADING = 0.98  # of the amplitude, from one half to the next; chaos varies as much, so this only guides the next run
_BOUNDED = 3  # the most by which a state's size may grow from one half to the next
_ROUNDED, _VANISHED, _DYING = 1e-12, 1e-6, 1e-3  # of a state's greatest size: noise; gone; and going, if it shrinks
_STEADY_NOISE = 1.2  # of its size in the first half: rounding errors stay so level, where a recovery would not
_FALLING = 0.9  # likewise, for a state that has all but gone
_FALLING_FAST = 0.7  # and for one that is still on its way
_SAME_PERIOD = 1e-5  # relative: two states give the same period no better
_ABOVE_NOISE = 10  # times the noise: a narrower range could be filled by noise alone
_CLEARLY_CLOSER = 3  # times: a longer period must repeat so much better than a shorter one to be worth a try
_BEYOND_NOISE = 3  # times the noise, by which two turns must differ to count as different
_SCATTER = 3  # times the closeness, by which the amplitude of a torus may differ between the halves


class NearPeriod(NamedTuple):
    period: float
    loops: int  # turns in it


class ReturnMap:
    """The turns of one state, whose values are uncertain by `noise`.

    `returns[turn]` holds the peak and the trough in units of the amplitude, and the two times in units of a mean turn.
    """

    def __init__(self, t: np.ndarray, y: np.ndarray, noise: float) -> None:
        low = y.min()
        amplitude = y.max() - low
        offsets = y - _level(y, low + _SECTION_LEVELS * amplitude)
        above = offsets[1:-1] >= 0
        before = 1 + np.flatnonzero(above[:-1] != above[1:])
        before = before[int(above[:1].any()) :]  # rises and falls by turns, from a rise on
        passages, rises = _passages(t, offsets, before), before[::2]
        self.times, self.count = passages[::2], max(0, len(rises) - 1)
        self.returns = np.empty((self.count, 4))
        self.noise = np.array([noise / amplitude, noise / amplitude, _TIMING_NOISE, _TIMING_NOISE])
        if self.count:
            self.returns[:, 0] = np.maximum.reduceat(offsets, rises + 1)[:-1] / amplitude
            self.returns[:, 1] = np.minimum.reduceat(offsets, rises + 1)[:-1] / amplitude
            self.returns[:, 2] = self.times[1:] - self.times[:-1]
            self.returns[:, 3] = passages[1::2][: self.count] - self.times[:-1]
            self.returns[:, 2:] *= self.count / (self.times[-1] - self.times[0])

    def period(self, closeness: float) -> float:
        """The period, if the turns repeat to this share of the amplitude and any drift is dying out; else NaN."""
        allowed = self.noise + np.array([closeness, closeness, _TIMING, _TIMING])
        for length in self._lengths(allowed):
            blocks = self._blocks(length)
            if (np.ptp(blocks, axis=0) <= allowed).all():
                turns = _least_length(blocks / self.noise)
                measured = length * max(1, len(blocks) // 2)
                return float(self.times[-1] - self.times[-1 - measured]) * turns / measured if turns else math.nan
        return math.nan

    def near_periods(self, tolerance: float) -> list[NearPeriod]:
        """The times after which the last turns nearly recur. A longer one counts only if it fits much better."""
        found = []
        for loops in range(1, min(_MOST_LOOPS, self.count // 2) + 1):
            mismatch = float(np.abs(self.returns[-loops:] - self.returns[-2 * loops : -loops]).max())
            if mismatch < tolerance:
                found.append(NearPeriod(float(self.times[-1] - self.times[-1 - loops]), loops))
                if mismatch <= _TIMING:
                    break
                tolerance = mismatch / _CLEARLY_CLOSER
        return found

    def nearly_repeats(self) -> bool:
        """Whether some number of turns has come back `NEARLY` the same, several times in a row."""
        last = (self._blocks(length)[-_REPETITIONS:] for length in self._lengths(NEARLY))
        return any(np.ptp(blocks, axis=0).max() <= NEARLY for blocks in last)

    def fills_a_curve(self, closeness: float) -> bool:
        """Whether the turns cover a range densely, and the same one in both halves, as on a torus."""
        ranges = np.ptp(self.returns, axis=0) if self.count >= _TORUS_TURNS else np.zeros(4)
        column = int(ranges[:2].argmax()) if ranges[:2].max() > _ABOVE_NOISE * self.noise[0] else 2
        if not ranges[column] > _ABOVE_NOISE * self.noise[column]:
            return False
        first, second = np.array_split(self.returns[:, column] / ranges[column], 2)
        gaps = np.diff(np.sort(second))
        steady = max(abs(first.max() - second.max()), abs(first.min() - second.min())) <= closeness
        return bool(steady and gaps[gaps < _TORUS_GAP].sum() > _TORUS_COVER)

    def _lengths(self, allowed: np.ndarray | float) -> list[int]:
        """The numbers of turns after which the last one has come back."""
        earlier = self.returns[-2::-1][: self.count // _REPETITIONS]
        return (1 + np.flatnonzero((np.abs(earlier - self.returns[-1:]) <= allowed).all(axis=1))).tolist()

    def _blocks(self, length: int) -> np.ndarray:
        """The returns as [repetition, turn, number], with so many turns in a repetition."""
        return self.returns[self.count % length :].reshape(-1, length, 4)


def _level(y: np.ndarray, ends: np.ndarray) -> float:
    """The level between `ends` that is furthest from all peaks and troughs, which cross it at ill-defined times."""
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
    """The least period, in turns, to which these nearly equal repetitions converge; 0 if that is unclear.

    `blocks` is [repetition, turn, number], in units of the noise.
    """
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
            settling = abs(second - first) > max(NEARLY * abs(first), gaps[2] ** -3.0)
            if second > first > 0:
                length, last = length // 2, last[length // 2 :]
            else:
                settling, lasting = settling and abs(second) < abs(first), length // 2
    shifts = (shift for shift in range(1, length) if length % shift == 0 and shift != lasting)
    distinct = all(
        np.abs(last - np.roll(last, shift, axis=0)).max() > _BEYOND_NOISE + _DISTINCT * late for shift in shifts
    )
    return length if settling and distinct else 0


class Section:
    """The return maps of all states that move, from a refined run at `rtol`.

    A state does not move if it varies by less than the share `still` of its size, or has vanished. `sizes` are the
    greatest that the states have had.
    """

    def __init__(self, run: Trajectory, rtol: float, still: float, sizes: np.ndarray) -> None:
        self.t, self.y, self._rtol = run.t, np.ascontiguousarray(run.y.T), rtol
        self.is_whole = run.joined is not None and bool(run.joined[1:].all())  # or turns are missing from it
        self.has_extinction = bool(np.isfinite(run.extinction_time).any())
        self.wall_distances, self.steps = run._distances, run._steps
        middle = int(np.searchsorted(run.t, (run.t[0] + run.t[-1]) / 2, "right"))
        halves = self.y[:, :middle], self.y[:, middle:]
        lows, highs = np.array([y.min(axis=1) for y in halves]), np.array([y.max(axis=1) for y in halves])
        self.low, self.high, self._amplitudes = lows.min(axis=0), highs.max(axis=0), highs - lows
        before, after = self._sizes = np.maximum(-lows, highs)
        self.size = self._sizes.max(axis=0)
        rounded = (after <= _ROUNDED * sizes) & (after <= _STEADY_NOISE * before)
        self.vanished = rounded | ((after <= _VANISHED * sizes) & (after < _FALLING * before))
        self.dying = self.vanished | ((after <= _DYING * sizes) & (after <= _FALLING_FAST * before))
        self.moving = (self.high - self.low > still * self.size) & ~self.vanished
        self.share = float(((self.high - self.low)[self.moving] / self.size[self.moving]).max(initial=0.0))

    @lazy
    def maps(self) -> dict[int, ReturnMap]:
        """By state, for those that move."""
        moving = np.flatnonzero(self.moving).tolist()
        return {i: ReturnMap(self.t, self.y[i], _NOISE * self._rtol * self.size[i]) for i in moving}

    @property
    def count(self) -> int:
        """The turns of the state that has most."""
        return max((each.count for each in self.maps.values()), default=0)

    @property
    def fades(self) -> bool:
        return bool((self._amplitudes[1] <= _FADING * self._amplitudes[0])[self.moving].all())

    @property
    def shrinks(self) -> bool:
        """Whether every state's turns get smaller without fail, however slowly."""
        heights = (each.returns[:: 1 + each.count // 8, :2] @ [1, -1] for each in self.maps.values())
        return all(len(each) > 1 and (np.diff(each) < 0).all() for each in heights)

    @property
    def is_bounded(self) -> bool:
        return bool((self._sizes[1] <= _BOUNDED * self._sizes[0])[self.moving].all())

    def period(self, closeness: float) -> float:
        """The least period that all states share; infinite if each has one but they share none, NaN if one has none."""
        periods = np.array([each.period(closeness) for each in self.maps.values()])
        if np.isnan(periods).any():
            return math.nan
        for multiple in range(1, _MOST_MULTIPLES + 1):
            ratios = multiple * periods.max() / periods
            if (np.abs(ratios / ratios.round() - 1) <= max(closeness, _SAME_PERIOD)).all():
                return float(multiple * periods.max())
        return math.inf

    def near_periods(self, tolerance: float) -> list[NearPeriod]:
        """The times after which the course nearly repeats, ascending. Dying and monotone states are ignored."""
        own = [each.near_periods(tolerance) for i, each in self.maps.items() if each.count > 1 and not self.dying[i]]
        if not own or not all(own):
            return []
        least, found = max(each[0].period for each in own), list[NearPeriod]()
        for each in sorted(near for periods in own for near in periods):
            if each.period > ((1 + NEARLY) * found[-1].period if found else (1 - NEARLY) * least):
                found.append(each)
        return found

    def nearly_repeats(self) -> bool:
        return all(each.nearly_repeats() for each in self.maps.values())

    def fills_a_torus(self, closeness: float) -> bool:
        """Whether some state's turns fill a curve, while all amplitudes stay as they are."""
        steady = np.abs(self._amplitudes[1] - self._amplitudes[0]) <= _SCATTER * closeness * self._amplitudes[0]
        return any(each.fills_a_curve(closeness) for each in self.maps.values()) and bool(steady[self.moving].all())

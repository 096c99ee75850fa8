"""The envelope of a time course: each state's range in each quarter of the run. Every test is free of units."""

from __future__ import annotations

import numpy as np

from ...numerics.floats import UNDERFLOW

RTOL = 1e-6  # of a run that is good enough for an envelope
SAMPLES = 1024
FEWEST_TURNS = 3  # in half a run. Fewer may be a transient's overshoot
COUNTABLE_TURNS = 60  # in half a run. With under eight samples a turn, some would be missed

_NOISE = 100 * RTOL  # of a state's size: the errors of many steps add up to less
_LOST = 100 * UNDERFLOW  # a state that has underflowed flickers below this
_ROUNDING = 1e-12  # a course that touches an equilibrium on a wall does not surround it
_NEAR = 1e-2  # of a state's size and of its way there: an equilibrium's linearisation holds so close to it
_NEAR_ZERO = 1e-5  # of its way there, which is all the scale that a 0 has; a trough may be nearly as deep
_CLOSING_IN = 0.9  # what may be left of the distance after a quarter
_STOPPED = 1e-3  # of the distance that is left: a state that moves by less will not cover it
_STEADY = 0.02  # of an amplitude: the samples find its extremes no better
_LASTING = 0.8  # of an amplitude after a quarter. One that shrinks faster will be gone in a few longer runs
_EVEN_PACE = 1.25  # the most by which the steps of a drift may differ between quarters
_MOSTLY_DRIFT = 0.5  # of a quarter's range, which is the drift plus the oscillation
_LEAST_POWER, _SAME_POWER = 0.02, 0.1  # of a distance that falls as t^−p: p, and its change between quarters
_MARGIN = 3  # on a tolerance, for an amplitude that spans both sides of a point, or for errors that add up
_SHARES = np.r_[0, np.arange(1, SAMPLES - 1) + np.random.default_rng(0).uniform(-0.45, 0.45, SAMPLES - 2), SAMPLES - 1]
_SHARES /= _SHARES[-1]


def sample_times(span: float) -> np.ndarray:
    """The times for an envelope, from 0 to `span`. They are uneven, or a period near their spacing would look slow."""
    return span * _SHARES


class Envelope:
    """From y[time, state] at the `sample_times`. Amplitudes are from peak to trough, as throughout analysis/."""

    def __init__(self, y: np.ndarray) -> None:
        self.y, self.late = y, y[SAMPLES // 2 :]
        # By state first, where NumPy reduces several times faster.
        quarters = np.ascontiguousarray(y.T).reshape(y.shape[1], 4, -1)
        self._lows, self._highs = quarters.min(axis=2).T, quarters.max(axis=2).T  # [quarter, state]
        self.amplitudes = self._highs - self._lows
        self.mean = quarters[:, 2:].mean(axis=(1, 2))
        sizes = np.maximum(self._highs, -self._lows)
        self.sizes, self.late_sizes = sizes.max(axis=0), sizes[2:].max(axis=0)
        self.moving = self.amplitudes[2:].max(axis=0) > _NOISE * self.late_sizes + _LOST
        rises = np.diff(quarters[self.moving, 2:].reshape(-1, SAMPLES // 2)) > 0
        self.turns = int((rises[:, 1:] != rises[:, :-1]).sum(axis=1).max(initial=0)) // 2  # in the later half

    @property
    def shifts(self) -> np.ndarray:
        """[quarter but the first, state]: how far the middle of its range has moved since the quarter before."""
        return np.diff(self._lows + self._highs, axis=0) / 2

    @property
    def has_turns(self) -> bool:
        return self.turns >= FEWEST_TURNS

    @property
    def oscillates(self) -> bool:
        """Whether it has turns that are not dying out quickly."""
        return self.has_turns and self.growth > _LASTING

    @property
    def growth(self) -> float:
        """The factor by which the amplitude grows in a quarter, for the state in which it grows most."""
        return float((self.amplitudes[3] / self.amplitudes[2])[self.moving].max(initial=0.0))

    @property
    def repeats(self) -> bool:
        """Whether it oscillates between the same extremes in both of the last quarters."""
        changes = np.maximum(np.abs(self._lows[3] - self._lows[2]), np.abs(self._highs[3] - self._highs[2]))
        return self.turns > FEWEST_TURNS and bool((changes <= _STEADY * self.amplitudes[3])[self.moving].all())

    @property
    def drifting(self) -> np.ndarray:
        """[state]: whether it moves one way at an even pace, further in a quarter than it oscillates besides."""
        before, last = self.shifts[1:]
        even = (last / before < _EVEN_PACE) & (last / before > 1 / _EVEN_PACE)
        return self.moving & even & (np.abs(last) > _MOSTLY_DRIFT * self.amplitudes[3])

    @property
    def is_calm(self) -> bool:
        """Whether each state's amplitude in the last quarter is a few percent at most of its range in the whole run."""
        way = self._highs.max(axis=0) - self._lows.min(axis=0)
        return bool((self.amplitudes[3] <= _MARGIN * _NEAR * way + _NOISE * self.late_sizes + 2 * UNDERFLOW).all())

    def approaches(self, state: np.ndarray, closeness: float = 1.0, leaks: bool = False) -> bool:
        """Whether every state is near this point in the last quarter, and nearer than in the one before.

        `closeness` scales what counts as near. `leaks` says that the model has a total which the integrator conserves
        only to its tolerance. A state may then also have stopped short of the point by that error.
        """
        offsets = self._offsets(state)
        way = offsets.max(axis=0)
        near = np.where(state == 0, _NEAR_ZERO * way, _NEAR * np.minimum(way, np.abs(state)))
        noise = _MARGIN * closeness * RTOL * np.abs(state) + UNDERFLOW
        stopped = leaks & (offsets[3] <= _NOISE * way) & (self.amplitudes[2:].max(axis=0) <= _STOPPED * offsets[3])
        return bool((stopped | (offsets[3] <= np.minimum(closeness * near, _CLOSING_IN * offsets[2]) + noise)).all())

    def stays_near(self, state: np.ndarray) -> bool:
        """Whether no state is further from this point at the end than it has been before."""
        offsets = self._offsets(state)
        return bool((offsets[3] <= offsets[:3].max(axis=0)).all())

    def creeps_to(self, state: np.ndarray) -> bool:
        """Whether the distance to this point falls about as a power of the time does."""
        second, third, fourth = self._offsets(state)[1:, self.moving]
        power, later = np.log2(second / third), np.log(third / fourth) / np.log(1.5)
        return bool(self.moving.any() and ((power > _LEAST_POWER) & (np.abs(later / power - 1) < _SAME_POWER)).all())

    def surrounds(self, states: np.ndarray) -> np.ndarray:
        """For each of states[k, state], whether it lies within the ranges of the later half."""
        return self._spans(states, 2)

    def has_passed(self, states: np.ndarray) -> np.ndarray:
        """Likewise, within the ranges of the whole run."""
        return self._spans(states, 0)

    def starts(self) -> np.ndarray:
        """For Newton's method: the late mean, and some twenty points along the course."""
        return np.vstack([self.mean, self.y[::-47]])

    def _offsets(self, state: np.ndarray) -> np.ndarray:
        """[quarter, state]: the greatest distance from this point."""
        return np.maximum(self._highs - state, state - self._lows)

    def _spans(self, states: np.ndarray, first: int) -> np.ndarray:
        low, high = self._lows[first:].min(axis=0), self._highs[first:].max(axis=0)
        inside = (states > low + _ROUNDING * np.abs(low)) & (states < high - _ROUNDING * np.abs(high))
        return inside[:, self.moving].all(axis=1)

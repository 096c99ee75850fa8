"""What the last two quarters of a time course show. Every test is free of the states' units."""

from __future__ import annotations

import numpy as np

from ..equilibria.problem import UNDERFLOW

RTOL = 1e-6
SAMPLES = 1024

_NEAR = 1e-2  # of a state's own size, and of its way there
_NEAR_ZERO = 1e-5  # of its way there
_DRIFT = 100 * RTOL  # of its way there
_STOPPED = 1e-3  # of the distance that is left
_STEADY_SWING = 0.02


class LateCourse:
    def __init__(self, span: float, y: np.ndarray) -> None:
        self.span, self.y, self.late = span, y, y[SAMPLES // 2 :]
        # By state first, where NumPy reduces several times faster.
        quarters = np.ascontiguousarray(y.T).reshape(y.shape[1], 4, -1)
        self._lows, self._highs = quarters.min(axis=2).T, quarters.max(axis=2).T  # [quarter, state]
        self._swings = self._highs - self._lows
        self.mean = quarters[:, 2:].mean(axis=(1, 2))
        self.moving = self._swings[2:].max(axis=0) > 100 * RTOL * self._offsets(0 * self.mean)[2:].max(axis=0)
        rises = np.diff(quarters[self.moving, 2:].reshape(-1, SAMPLES // 2)) > 0
        self.cycles = int((rises[:, 1:] != rises[:, :-1]).sum(axis=1).max(initial=0)) // 2

    def approaches(self, state: np.ndarray, closeness: float = 1.0, drifts: bool = False) -> bool:
        """If the course `drifts` off its totals by the integrator's error, a state may stop that far from the point."""
        offsets = self._offsets(state)
        way = offsets.max(axis=0)
        near = np.where(state == 0, _NEAR_ZERO * way, _NEAR * np.minimum(way, np.abs(state)))
        noise = 3 * closeness * RTOL * np.abs(state) + UNDERFLOW
        stopped = drifts & (offsets[3] <= _DRIFT * way) & (self._swings[2:].max(axis=0) <= _STOPPED * offsets[3])
        return bool((stopped | (offsets[3] <= np.minimum(closeness * near, 0.9 * offsets[2]) + noise)).all())

    def stays_near(self, state: np.ndarray) -> bool:
        """Whether no state is further from this point at the end than it has been before."""
        offsets = self._offsets(state)
        return bool((offsets[3] <= offsets[:3].max(axis=0)).all())

    def creeps_to(self, state: np.ndarray) -> bool:
        """Whether the distance falls about as a power of the time does."""
        second, third, fourth = self._offsets(state)[1:, self.moving]
        power, later = np.log2(second / third), np.log(third / fourth) / np.log(1.5)
        return bool(self.moving.any() and ((power > 0.02) & (np.abs(later / power - 1) < 0.1)).all())

    def repeats(self) -> bool:
        changes = np.maximum(np.abs(self._lows[3] - self._lows[2]), np.abs(self._highs[3] - self._highs[2]))
        return self.cycles >= 4 and bool((changes <= _STEADY_SWING * self._swings[3])[self.moving].all())

    def growth(self) -> float:
        """The factor by which the swing grows in a quarter, for the state in which it grows most."""
        return float((self._swings[3] / self._swings[2])[self.moving].max(initial=0.0))

    def surrounds(self, states: np.ndarray) -> np.ndarray:
        return self._spans(states, 2)

    def has_passed(self, states: np.ndarray) -> np.ndarray:
        return self._spans(states, 0)

    def starts(self) -> np.ndarray:
        """For Newton's method."""
        return np.vstack([self.mean, self.y[::-47]])

    def _offsets(self, state: np.ndarray) -> np.ndarray:
        """[quarter, state]: the greatest distance."""
        return np.maximum(self._highs - state, state - self._lows)

    def _spans(self, states: np.ndarray, first: int) -> np.ndarray:
        inside = (states > self._lows[first:].min(axis=0)) & (states < self._highs[first:].max(axis=0))
        return inside[:, self.moving].all(axis=1)

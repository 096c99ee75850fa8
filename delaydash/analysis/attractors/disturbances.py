"""Small disturbances of a course, kept orthonormal while they grow or shrink."""

from __future__ import annotations

import math

import numpy as np

from ...errors import DelayDashError
from ..simulation.initial_data import InitialData
from ..support.progress import Level, report
from .tangent_run import TangentRun
from .variational import with_tangents

_SPREAD = 5.0  # e-folds by which the first disturbance may gain on the last within a stretch
_GROWTH = 100.0  # and by which any may change
_LOST = 25.0  # a spread that leaves little but rounding errors of the last
_MOST_LOSSES = 12
_STRETCH_WORK = 400  # as much as so many steps of one state
_ROUNDING = 1e-13  # of the longest disturbance: a shorter one has no digits left


class Unresolved(DelayDashError):
    """The last disturbance is lost in the rounding errors of the first."""


class Disturbances:
    """`logarithms[i][k]` is how much disturbance k has grown by `times[i]`, at right angles to those before it.

    A disturbance is measured by its values at several times within the last lag, in units of `sizes`.
    """

    def __init__(self, initial: InitialData, count: int, sizes: np.ndarray, rtol: float, duration: float) -> None:
        self._run = TangentRun(with_tangents(initial, count, sizes), count, rtol, duration)
        self._count, self._sizes = count, sizes
        self._lag = initial.snapshot.longest_mean_lag()
        self._points = 4 + 3 * count if self._lag else 1
        self._samples = np.empty((0, count))  # [time and state, disturbance]
        self._stretch, self._longest, self._losses = self._lag or 1e-6 * duration, math.inf, 0
        self.times, self.logarithms = [0.0], [np.zeros(count)]
        self.reliable_since = 0.0

    @property
    def steps(self) -> float:
        return self._run.steps

    def follow(self, end: float, longest: float, most_work: float) -> bool:
        """Go on to `end`, in stretches no longer than `longest`. Returns False if the work runs out first."""
        while (left := end - self.times[-1]) > 1e-9 * end:
            if self.steps * len(self._sizes) * (1 + self._count) + _STRETCH_WORK * len(self.times) > most_work:
                return False
            length = min(self._stretch, self._longest, longest, left)
            growth = self._orthonormalise(self._advance(length))
            report(self.times[-1] / end, Level.ANALYSIS)
            spread = growth.max() - growth.min()
            self._stretch = length / max(spread / _SPREAD, np.abs(growth).max() / _GROWTH, 0.5)
            if spread > _LOST:
                self._longest, self._losses, self.reliable_since = length / 2, self._losses + 1, self.times[-1]
                if self._losses > _MOST_LOSSES:
                    raise self.unresolved()
        return True

    def unresolved(self) -> Unresolved:
        return Unresolved(
            f"The last of these {self._count} exponents is too far below the first to be measured, or the course from "
            "this history has fewer. Ask for fewer."
        )

    def _advance(self, length: float) -> np.ndarray:
        """The samples at the end of the next stretch, with earlier ones if that is shorter than the lag."""
        n, end = len(self._sizes), self.times[-1] + length
        window = min(length, self._lag)
        fresh = math.ceil(self._points * window / self._lag) if self._lag and len(self._samples) else self._points
        y = self._run.advance(end - window / fresh * np.arange(fresh - 1, -1, -1))
        self.times.append(end)
        rows = (y[:, n:].reshape(fresh, self._count, n) / self._sizes).transpose(0, 2, 1).reshape(-1, self._count)
        return np.concatenate([self._samples, rows])[-self._points * n :]

    def _orthonormalise(self, samples: np.ndarray) -> np.ndarray:
        """Make the disturbances orthonormal by QR. Returns the logarithm of each one's growth since the last time."""
        self._samples, triangle = np.linalg.qr(samples)
        lengths = np.abs(triangle.diagonal())
        if not lengths[0] > 0:
            raise DelayDashError("Every disturbance dies out at once, so the exponents are minus infinity.")
        if self._lag and lengths.min() < _ROUNDING * lengths.max():
            raise self.unresolved()  # its past would be rounding errors alone, which the steps would then follow
        lengths = np.maximum(lengths, 1e-15 * lengths.max())
        np.fill_diagonal(triangle, np.copysign(lengths, triangle.diagonal()))
        self._run.mix(np.linalg.inv(triangle))
        self.logarithms.append(self.logarithms[-1] + np.log(lengths))
        return np.log(lengths)

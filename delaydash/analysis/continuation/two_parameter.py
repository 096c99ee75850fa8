"""Where a stable cycle folds or first doubles its period, as curves in the plane of two parameters.

Bifurcation diagrams along a few lines across the plane find points on the curves. From each, the curve is followed by
fixing one parameter and solving for the cycle whose critical multiplier is on the unit circle.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import DelayDashError
from ...models.snapshot import Snapshot
from ..periodic.bvp import BoundaryValueProblem, Orbit
from ..periodic.collocation import solve
from ..periodic.floquet import floquet
from ..periodic.residual import NoCycle
from ..support.blas import quietly
from ..support.ranges import Range, allowed_part
from .cycle_branch import PRECISION, BifurcationPoint, CycleBranch
from .exploration import Exploration

CRITICAL = {"cycle fold": 1.0, "doubling": -1.0}

_LINES = (0.5, 0.93, 0.07)  # shares of an axis at which a diagram runs along the other
_LONGEST, _SHORTEST = 0.05, 1e-3  # steps, in units of the axes
_MOST_POINTS = 120
_MOST_CURVES = 12
_OTHER_PERIOD = 0.3  # a larger difference in the logarithm of the period is another cycle
_MOST_BEND = 0.4  # of a step: a corrector that goes further may have changed curves
_STILL_STABLE = 1.02  # the other multipliers, within their error on a coarse mesh
_SHRUNK = 0.02  # of the amplitude on the branch that the curve starts from


class CycleCurve(NamedTuple):
    kind: str  # "cycle fold" or "doubling"
    x: np.ndarray
    y: np.ndarray
    period: np.ndarray


class _Place(NamedTuple):
    at: np.ndarray  # in units of the axes, from 0 to 1
    orbit: Orbit
    normal: Orbit  # of planes that cut a branch which passes the curve here


def cycle_curves(
    snapshot: Snapshot, x: Range, y: Range, patience: float = math.inf
) -> Iterator[tuple[list[CycleCurve], float]]:
    """The curves so far and the share that is done, after each line. A curve that meets no line is missed.

    After `patience` seconds of CPU it ends, with a share below 1.
    """
    deadline = time.thread_time() + patience
    axes, curves = (x, y), list[CycleCurve]()
    lines = [(share, free) for share in _LINES for free in (1, 0)]
    for done, (share, free) in enumerate(lines, 1):
        with quietly(), collecting():  # a doubt on these diagrams would not concern what is drawn
            for branch, bifurcation in _seeds(snapshot, axes, share, free, deadline):
                orbit, at = bifurcation.point.orbit, np.full(2, share)
                at[free] = (orbit.value - axes[free].low) / axes[free].width
                if len(curves) < _MOST_CURVES and not any(_meets(each, axes, bifurcation, at) for each in curves):
                    curves.append(_Tracer(snapshot, axes, branch, bifurcation.kind).through(bifurcation, at, free))
        late = time.thread_time() > deadline
        yield list(curves), (done - late) / len(lines)
        if late:
            return


def _seeds(
    snapshot: Snapshot, axes: tuple[Range, Range], share: float, free: int, deadline: float
) -> list[tuple[CycleBranch, BifurcationPoint]]:
    """The folds and doublings of stable cycles on one line through the plane, along the axis `free`."""
    fixed = axes[1 - free]
    try:
        line = snapshot.at({fixed.path: fixed.low + share * fixed.width})
        exploration = Exploration(line, allowed_part(line, axes[free]), generations=0, stable_only=True)
        for _ in exploration.run():
            if time.thread_time() > deadline:
                break
    except DelayDashError:
        return []
    return [
        (branch, bifurcation)
        for branch in exploration.cycle_branches
        for bifurcation in branch.bifurcations
        if bifurcation.kind in CRITICAL
        and not bifurcation.point.unstable
        and not bifurcation.point.orbit.has_like_halves
    ]


def _meets(curve: CycleCurve, axes: tuple[Range, Range], bifurcation: BifurcationPoint, at: np.ndarray) -> bool:
    places = [(values - axis.low) / axis.width for values, axis in zip((curve.x, curve.y), axes, strict=True)]
    near = np.hypot(places[0] - at[0], places[1] - at[1]) < 0.7 * _LONGEST
    alike = np.abs(np.log(curve.period / bifurcation.point.orbit.period)) < _OTHER_PERIOD
    return curve.kind == bifurcation.kind and bool((near & alike).any())


class _Tracer:
    def __init__(self, snapshot: Snapshot, axes: tuple[Range, Range], branch: CycleBranch, kind: str) -> None:
        self.snapshot, self.axes, self.branch, self.kind = snapshot, axes, branch, kind
        self.lows, self.widths = np.array([(axis.low, axis.width) for axis in axes]).T

    def through(self, bifurcation: BifurcationPoint, at: np.ndarray, free: int) -> CycleCurve:
        start = _Place(at, bifurcation.point.orbit, bifurcation.normal)
        heading = np.eye(2)[1 - free]
        onward = self._trace(start, heading)
        closed = len(onward) > 1 and onward[-1] is start
        places = onward if closed else self._trace(start, -heading)[:0:-1] + onward
        x, y = (self.lows + self.widths * np.array([place.at for place in places])).T
        return CycleCurve(self.kind, x, y, np.array([place.orbit.period for place in places]))

    def _trace(self, start: _Place, heading: np.ndarray) -> list[_Place]:
        """The places on the curve from `start` along `heading`, each predicted from the last two."""
        places, step = [start], 4 * _SHORTEST
        while step >= _SHORTEST and len(places) < _MOST_POINTS:
            here, guess = places[-1], places[-1].orbit
            if len(places) > 1:
                gap = float(np.linalg.norm(here.at - places[-2].at))
                heading, guess = (
                    (here.at - places[-2].at) / gap,
                    guess.plus(guess.plus(places[-2].orbit, -1), step / gap),
                )
            at = here.at + step * heading
            if not ((at >= 0) & (at <= 1)).all():
                step /= 2
                continue
            place = None
            with contextlib.suppress(NoCycle):
                place = self._place(here, guess, at, int(np.abs(heading).argmin()))
            if not place or np.linalg.norm(place.at - at) > (_MOST_BEND * step if len(places) > 1 else _LONGEST):
                step /= 2
                continue
            places.append(place)
            if len(places) > 8 and np.linalg.norm(place.at - start.at) < step:
                return [*places, start]
            step = min(1.6 * step, _LONGEST)
        return places

    def _place(self, before: _Place, guess: Orbit, at: np.ndarray, free: int) -> _Place | None:
        """The curve's place near `at`, by the secant method along the branch in the free parameter.

        None if there is none, or if the cycle is unstable on both sides of it.
        """
        problem, values = self._problem(at, free), self.lows + self.widths * at
        # At a fold the parameter stands still while the cycle changes; at a doubling it moves.
        normal = before.normal._replace(value=0.0)
        if self.kind == "doubling":
            normal = Orbit(guess.mesh, 0 * guess.y, 0.0, 1 / self.widths[free])
        guess, tried, shift = guess._replace(value=float(values[free])), list[tuple[float, float]](), 0.0
        for _ in range(7):
            found = solve(problem, guess, normal, PRECISION, patience=9)
            multipliers = floquet(found.residual, problem.trivial).multipliers
            critical = int(np.abs(multipliers - CRITICAL[self.kind]).argmin())
            excess = float(multipliers[critical].real - CRITICAL[self.kind])
            tried.append((shift, excess))
            move = 0.01 if len(tried) < 2 else excess * (tried[-2][0] - shift) / (excess - tried[-2][1] or 1e-300)
            move, tangent = min(max(move, -0.2), 0.2), found.tangent.times(1 / self._length(found.tangent, free))
            if abs(move) < 1e-3 and self._has_size(orbit := found.orbit.plus(tangent, move)):
                at = np.where(np.arange(2) == free, (orbit.value - self.lows[free]) / self.widths[free], at)
                inside = (
                    0 <= at[free] <= 1 and np.abs(np.delete(multipliers, critical)).max(initial=0.0) < _STILL_STABLE
                )
                return _Place(at, orbit, self.branch.normal(tangent)) if inside else None
            guess, shift = found.orbit.plus(tangent, move), shift + move
        return None

    def _problem(self, at: np.ndarray, free: int) -> BoundaryValueProblem:
        changes = {axis.path: axis.low + axis.width * share for axis, share in zip(self.axes, at.tolist(), strict=True)}
        if not self.snapshot.allows(changes).all():
            raise NoCycle("These values are not allowed.")
        line = self.snapshot.at(changes)
        return self.branch.problem.through(line, allowed_part(line, self.axes[free]))

    def _length(self, change: Orbit, free: int) -> float:
        return math.hypot(self.branch.length(change._replace(value=0.0)), change.value / self.widths[free])

    def _has_size(self, orbit: Orbit) -> bool:
        """Whether the cycle still has a size. A curve of folds ends on a Hopf curve, where it shrinks to nothing."""
        return bool((np.ptp(orbit.y, axis=0) / self.branch.scale).max() > _SHRUNK) or self.branch.problem.forced

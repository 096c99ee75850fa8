"""A branch of cycles as the points that were computed on it, and the cycles between those."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..periodic.bvp import BoundaryValueProblem, Orbit
from ..periodic.collocation import Solution, solve
from ..periodic.cycle import extremes
from ..periodic.floquet import COARSE, Floquet, floquet
from ..periodic.residual import NoCycle
from ..periodic.unit_circle import MESH_DAMPING, kind_at, passage
from ..support.ranges import Range
from .ends import End

PRECISION = 1e-6  # of Newton's method along a branch

_PARAMETER_WEIGHT = 4.0  # the length of a branch that only crosses the range
_TURNING = 1e-7  # of the range: the error of the parameter at a point, within which a branch may have turned
_UNDAMPED = 1e-7  # of a step: how closely the edge of an undamped resonance is placed
_MEETING = 1e-3  # from ±1, as `kind_at` takes it at that precision
_OTHER_PERIOD = 0.4  # a larger difference in the logarithm of the period is another cycle, such as a doubled one


class Point(NamedTuple):
    orbit: Orbit
    ends: np.ndarray  # [low or high, state]
    unstable: int  # multipliers outside the unit circle
    growth: float = math.nan  # `Floquet.growth`, where continuation has computed it

    def is_like(self, other: Point, tolerance: float) -> bool:
        amplitudes = np.maximum(np.ptp(self.ends, axis=0), 1e-3 * np.abs(self.ends).max(axis=0))
        same_period = abs(self.orbit.log_period - other.orbit.log_period) <= tolerance
        return same_period and bool((np.abs(self.ends - other.ends) <= tolerance * amplitudes).all())


class BifurcationPoint(NamedTuple):
    """A cycle on a branch that has a Floquet multiplier on the unit circle."""

    kind: str  # "cycle fold", "branch", "doubling" or "torus"
    point: Point  # its count is that of the stabler side
    normal: Orbit  # of a plane that cuts the branch there
    multiplier: complex
    direction: int  # +1 if the multiplier leaves the circle as the parameter grows; 0 at a fold


@dataclass(eq=False)
class CycleBranch:
    """The cycles along one parameter, in their order on the branch, with its bifurcations and ends."""

    problem: BoundaryValueProblem
    scale: np.ndarray  # of each state in lengths along the branch; infinite for those that do not count
    points: list[Point]
    generation: int = 0  # how many doublings or branch points lie between it and the branch that it stems from
    bifurcations: list[BifurcationPoint] = field(default_factory=list)
    ends: list[End] = field(default_factory=list)

    @property
    def varied(self) -> Range:
        assert self.problem.varied
        return self.problem.varied

    def normal(self, change: Orbit) -> Orbit:
        """The normal of the planes orthogonal to this change, in the scaled inner product that measures arclength."""
        y = change.y / self.scale**2 / max(1, np.count_nonzero(np.isfinite(self.scale)))
        return Orbit(change.mesh, y, change.log_period, change.value * (_PARAMETER_WEIGHT / self.varied.width) ** 2)

    def length(self, change: Orbit) -> float:
        return math.sqrt(self.normal(change).dot(change))

    def point(self, orbit: Orbit, unstable: int, growth: float = math.nan) -> Point:
        return Point(orbit, extremes(self.problem, orbit), unstable, growth)

    def spectrum(self, solution: Solution, radians: float = COARSE) -> Floquet:
        """The multipliers of one of its cycles. They count towards the limit on the work."""
        found = floquet(solution.residual, self.problem.trivial, radians)
        self.problem.work += found.work
        return found

    def stable_stretches(self) -> Iterator[tuple[slice, Orbit]]:
        """Each run of points without an unstable multiplier, with the cycle in its middle."""
        stable = np.array([False, *(point.unstable == 0 for point in self.points), False])
        for first, end in np.flatnonzero(stable[1:] != stable[:-1]).reshape(-1, 2).tolist():
            orbits = [point.orbit for point in self.points[first:end]]
            # By value: points crowd where a cycle is too sensitive for a time course to follow it.
            middle = (orbits[0].value + orbits[-1].value) / 2
            yield slice(first, end), min(orbits[1:-1] or orbits, key=lambda each: abs(each.value - middle))

    def orbits_at(self, value: float, period: float | None = None) -> Iterator[tuple[Orbit, Orbit | None]]:
        """Guesses of the branch's cycles at this parameter value; with `period`, only of those with about that one.

        Each comes with None, or at a bifurcation with the normal of the plane to correct it on, since the value alone
        does not fix it there.
        """
        slack = 1e-9 * max(abs(value), self.varied.width)
        exact = [each for each in self.bifurcations if abs(each.point.orbit.value - value) <= slack]
        yield from ((each.point.orbit, each.normal) for each in exact)
        offsets = [0.0 if abs(p.orbit.value - value) <= slack else p.orbit.value - value for p in self.points]
        for point, offset in zip(self.points, offsets, strict=True):
            is_cycle = self.problem.forced or np.ptp(point.ends, axis=0).any()
            if not offset and is_cycle and not any(point is each.point for each in exact):
                yield point.orbit._replace(value=value), None
        for (a, before), (b, after) in itertools.pairwise(zip(self.points, offsets, strict=True)):
            if before * after < 0 and (period is None or abs(math.log(period / a.orbit.period)) < _OTHER_PERIOD):
                yield Chord(self, a, b).at_value(value), None


class Chord:
    """The part of a branch between two points. A place on it is a share of the way along their chord."""

    def __init__(self, branch: CycleBranch, a: Point, b: Point) -> None:
        mesh = max(a.orbit.mesh, b.orbit.mesh, key=lambda each: each.pieces)
        self.branch, self.problem, self.a, self.b = branch, branch.problem, a, b
        self._known = {0.0: a.orbit.on(mesh), 1.0: b.orbit.on(mesh)}
        self.normal = branch.normal(self._known[1.0].plus(self._known[0.0], -1))
        if not (self.problem.forced or (np.ptp(a.ends, axis=0).any() and np.ptp(b.ends, axis=0).any())):
            # From a Hopf point, a plane that the parameter moves would also cut the branch of equilibria.
            self.normal = self.normal._replace(value=0.0, log_period=0.0)

    def guess(self, share: float) -> Orbit:
        first = min(self._known, key=lambda known: abs(known - share))
        second = min((k for k in self._known if abs(k - first) > 1e-4), key=lambda known: abs(known - share))
        return self._known[first].plus(
            self._known[second].plus(self._known[first], -1), (share - first) / (second - first)
        )

    def solution(self, share: float) -> Solution:
        found = solve(self.problem, self.guess(share), self.normal, PRECISION / 100)
        self._known[share] = found.orbit
        return found

    def at_value(self, value: float) -> Orbit:
        """A guess of the cycle at this parameter value, found along the branch itself.

        Next to a fold or a Hopf point, a guess straight from the chord would lead Newton's method astray.
        """
        from scipy.optimize import brentq  # slow to import

        def offset(share: float) -> float:
            return (self._known.get(share) or self.solution(share).orbit).value - value

        share = (value - self.a.orbit.value) / (self.b.orbit.value - self.a.orbit.value)
        with contextlib.suppress(NoCycle):
            share = brentq(offset, 0.0, 1.0, xtol=1e-5)
        return self.guess(share)._replace(value=value)

    def bifurcations(self, first: Floquet, last: Floquet) -> list[BifurcationPoint]:
        """The bifurcations in order along the chord, given the multipliers at its ends.

        There is one for each real multiplier or complex pair by which the ends' numbers of unstable ones differ.
        """
        rank, most = sorted((self.a.unstable, self.b.unstable))
        if first.is_drowned or last.is_drowned:
            most = min(most, 1)  # only the largest is known on both sides
        spectra, found = {0.0: first, 1.0: last}, []
        while rank < most:
            share, orbit, multiplier = self._undamped_edge(rank, spectra) or self._on_the_circle(rank, spectra)
            before, after = self.a.orbit.value - orbit.value, self.b.orbit.value - orbit.value
            outside = max(first, last, key=lambda each: each.growth(rank)).multipliers[rank]
            kind = kind_at(multiplier, outside, _MEETING if self._is_undamped(rank, spectra) else 0.0)
            if kind == "branch" and before * after > -((_TURNING * self.branch.varied.width) ** 2):
                kind = "cycle fold"
            direction = int(np.sign((after - before) * (self.b.unstable - self.a.unstable))) * (kind != "cycle fold")
            found.append(
                (share, BifurcationPoint(kind, self.branch.point(orbit, rank), self.normal, multiplier, direction))
            )
            rank += 1 + (kind == "torus")
        return [bifurcation for _, bifurcation in sorted(found, key=lambda pair: pair[0])]

    @staticmethod
    def _is_undamped(rank: int, spectra: dict[float, Floquet]) -> bool:
        """Whether the multiplier with `rank` larger ones is on the unit circle at the stabler end."""
        return min(spectra[0.0].growth(rank), spectra[1.0].growth(rank)) > -MESH_DAMPING

    def _undamped_edge(self, rank: int, spectra: dict[float, Floquet]) -> tuple[float, Orbit, complex] | None:
        """Like `_on_the_circle`, for a multiplier that stays on the circle on one side, where no secant can aim."""

        def spectrum_at(share: float) -> Floquet:
            if share not in spectra:
                spectra[share] = self.branch.spectrum(self.solution(share), COARSE / 2)
            return spectra[share]

        with contextlib.suppress(NoCycle):
            if self._is_undamped(rank, spectra) and (share := passage(spectrum_at, rank, _UNDAMPED)) is not None:
                return share, self.guess(share), complex(spectra[share].multipliers[rank])
        return None

    def _on_the_circle(self, rank: int, spectra: dict[float, Floquet]) -> tuple[float, Orbit, complex]:
        """Where the multiplier with `rank` larger ones has modulus 1: the share of the way, the cycle, the multiplier.

        By the secant method within a bracket, and then one step of it on a mesh twice as fine.
        """

        def excess(share: float) -> float:
            return math.tanh(spectra[share].growth(rank))

        bracket, latest = [0.0, 1.0], [0.0, 1.0]
        with contextlib.suppress(NoCycle):  # as right on a branch point. The best so far is then very near
            for _ in range(20):
                latest.sort(key=lambda share: -abs(excess(share)))
                slope = (excess(latest[1]) - excess(latest[0])) / (latest[1] - latest[0])
                share = latest[1] - excess(latest[1]) / (slope or 1e-300)
                if abs(share - latest[1]) * abs(share - latest[0]) < 1e-6 or excess(0.0) * excess(1.0) > 0:
                    break
                share = share if bracket[0] < share < bracket[1] else sum(bracket) / 2
                spectra[share] = self.branch.spectrum(self.solution(share))
                bracket[(excess(share) > 0) == (excess(1.0) > 0)] = share
                latest = [latest[1], share]
            share, guess = min(max(share, 0.0), 1.0), self.guess(min(max(share, 0.0), 1.0))
            finer = solve(self.problem, guess.on(guess.mesh.split(2)), self.normal)
            spectrum = self.branch.spectrum(finer, COARSE / 2)
            shift = np.clip(-spectrum.growth(rank) / (slope or 1e-300), -1e-3, 1e-3)
            orbit = finer.orbit.plus(self.guess(share + shift).plus(guess, -1))
            return share, orbit.on(guess.mesh), complex(spectrum.multipliers[rank])
        share = min(latest, key=lambda share: abs(excess(share)))
        return share, self.guess(share), complex(spectra[share].multipliers[rank])

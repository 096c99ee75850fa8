"""Curves of equilibria along a parameter, through folds and branch points, by Keller's pseudo-arclength method.

A point is the states and then the parameter's value. Where the equations conserve totals, it keeps the history's.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ...doubts import collecting, doubt
from ...equations.reduced import angle_units
from ...errors import DelayDashError, NoEquilibrium
from ...lazy import lazy
from ...models.equilibria import probes, steady
from ...models.snapshot import Snapshot
from ...numerics.batch import evaluate
from ...numerics.steady import AS_GIVEN, FROM_STARTS
from ..attractors.destination import destination
from ..attractors.equilibrium import equilibrium_in_use
from ..equilibria.conservation import conservation_laws, history_sets_totals
from ..equilibria.problem import EquilibriumProblem
from ..support.budget import check
from ..support.ranges import Range
from .ends import CLOSED, LEAVES, End, Reason

_SEARCHES = 7  # values of the parameter at which all equilibria are sought
_MOST_CURVES = 40
_MOST_STEPS = 1500
_LONGEST, _SHORTEST = 0.25, 1e-6
_ESCAPED = 1e4  # times the largest equilibrium that the searches found
_LEAST_SPREAD = 1e-4  # of a state: rounding blurs a single triple root by nearly as much
_BESIDE = 0.01  # of a step: how near a singular point Newton's method is still asked to go
_CONVERGED = 1e-7  # a scaled correction, whose square is all that Newton's method then leaves
_VANISHING = 1e-6  # of their terms: least squares also converge where the rates do not vanish
_ON_THE_CURVE = 0.004  # a scaled distance, which is about the error of the spline
_NULL = 1e-9  # a singular value of the scaled Jacobian that counts as 0
_MOST_OF_A_TURN = 3.5  # radians to either side of the equilibrium in use: a little over half a turn
_STEEP = 0.1  # the parameter's part of a unit tangent, below which its value is a poor guide to the states
_FEWEST_IN_A_LOOP = 6  # points: with fewer, a branch is still next to its start
_REACH, _AHEAD = 1.2, 1.05  # a loop closes if its start is about a step away, and within 18° of straight ahead
_MOST_BEND = 0.3  # radians in a step: a corrector that turns further may have changed curves

Node = tuple[float, np.ndarray, np.ndarray]  # the length along a curve, the point, and the tangent


class Lost(Exception):
    """Newton's method found no equilibrium."""


class Singular(NamedTuple):
    kind: str  # "fold" or "branch"
    length: float  # along the curve
    point: np.ndarray
    gap: float  # the length on either side that is left out of other searches


class EquilibriumEquations:
    """The equations of an equilibrium with one parameter free, and `seeds` on their branches.

    A point is the states, followed by the parameter's value.
    """

    def __init__(self, snapshot: Snapshot, varied: Range) -> None:
        self.snapshot, self.system, self.varied = snapshot, snapshot.system, varied
        self.problem = problem = EquilibriumProblem(snapshot)
        self.laws, self.program, self.non_negative = problem.laws, problem.program, problem.non_negative
        around = problem.around
        self.constant = not self.laws and not np.ptp(self.vectors(np.array(varied[1:])), axis=0).any()
        values = [varied.inside] if self.constant else np.linspace(varied.low, varied.high, _SEARCHES).tolist()
        found = [[np.append(state, value) for state in self._search(value)] for value in values]
        if not history_sets_totals(snapshot) and snapshot.led_by_history and conservation_laws(snapshot, around):
            found = [self._after_doses()]
        # The likeliest equilibrium at each value comes first, in case there are too many.
        self.seeds = [point for rank in itertools.zip_longest(*found) for point in rank if point is not None]
        self._radians = angle_units(self.system, problem.vector[: len(self.system.parameters)], problem.start)
        if np.isfinite(self._radians).any():
            self.seeds = self._within_a_turn(self.seeds)
        sizes = np.abs(np.array(self.seeds).reshape(-1, len(around) + 1)[:, :-1])
        typical = [np.median(each[each > 0]) if each.any() else own for each, own in zip(sizes.T, around, strict=True)]
        self.typical = probes.sizes_of(np.array(typical))
        states = np.array(self.seeds).reshape(-1, len(around) + 1)[:, :-1] if self.seeds else around[None]
        spread, self._centre = np.ptp(states, axis=0), np.median(states, axis=0)
        self._spread = np.where((spread > _LEAST_SPREAD * self.typical) & (spread < self.typical), spread, np.inf)
        self.largest = np.maximum(sizes.max(axis=0, initial=0.0), self.typical)

    def vectors(self, values: np.ndarray) -> np.ndarray:
        """The parameters of `program` at each value."""
        return np.array(self.problem.vectors({self.varied.path: values}, len(values)), order="C")

    def newton(self, points: np.ndarray) -> steady.Equilibria:
        """The equilibrium next to each point, at the point's own value."""
        return steady.run(self.system, self.vectors(points[:, -1]), FROM_STARTS, points[:, :-1], program=self.program)

    def determinants(self, points: np.ndarray) -> np.ndarray:
        """[point, 2]: the logarithm of the size of the Jacobian's determinant, and its sign."""
        vectors = self.vectors(points[:, -1])
        return steady.run(self.system, vectors, AS_GIVEN, points[:, :-1], program=self.program).determinants

    def is_free(self, point: np.ndarray) -> bool:
        """Whether the point lies on a continuum of equilibria at its own parameter value."""
        vector = self.vectors(point[-1:])[0]
        return bool(steady.free_directions(self.system, vector, self.newton(point[None]), self.program))

    def scale(self, point: np.ndarray) -> np.ndarray:
        """The units of length along a branch. A state far from 0, as a temperature is, counts by its spread instead."""
        by_size, by_spread = np.abs(point[:-1]) + self.typical / 2, np.abs(point[:-1] - self._centre) + self._spread / 4
        return np.append(np.min([by_size, by_spread, self._radians], axis=0), self.varied.width / 4)

    def linearised(self, point: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates and their derivatives by the scaled point, with each equation in units of its terms."""
        program, n, value = self.program, len(point) - 1, point[-1]
        step = math.copysign(1e-7 * (abs(value) + 0.01 * self.varied.width), self.varied.inside - value)
        vectors, inputs, rates = self.vectors(np.array([value, value + step])), np.append(0.0, point[:-1])[None], []
        for vector in vectors:
            lagged = evaluate(program, vector, inputs, program.outputs[n:])
            rates.append(evaluate(program, vector, np.hstack([inputs, lagged]), program.outputs[:n])[0])
        matrices = steady.run(self.system, vectors[:1], AS_GIVEN, point[None, :-1], program=program).matrices[0]
        slopes = np.column_stack([matrices.sum(axis=0), (rates[1] - rates[0]) / step]) * scale
        sizes = np.abs(matrices).sum(axis=0) @ scale[:-1] + np.abs(slopes[:, -1])
        if not np.isfinite(sizes).all():
            raise Lost
        sizes[sizes == 0] = 1.0
        return rates[0] / sizes, slopes / sizes[:, None]

    def correct(self, guess: np.ndarray, normal: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The equilibrium on the plane through `guess`, and its tangent; or `Lost`. Gauss–Newton suits a continuum."""
        point, right = guess, np.zeros((len(guess), 2))
        right[-1, 1] = 1.0
        for _ in range(10):
            rates, slopes = self.linearised(point, scale)
            right[:-1, 0] = -rates
            change, tangent = np.linalg.lstsq(np.vstack([slopes, normal]), right, rcond=1e-12)[0].T
            point = point + change * scale
            point[:-1][np.abs(point[:-1]) < 1e-12 * scale[:-1]] = 0.0
            if np.abs(change).max() < _CONVERGED and np.abs(rates).max() < _VANISHING:
                tangent[np.abs(tangent) < 1e-12 * np.abs(tangent).max()] = 0.0
                return point, tangent * scale / np.linalg.norm(tangent)
        raise Lost

    def _within_a_turn(self, seeds: list[np.ndarray]) -> list[np.ndarray]:
        """The seeds around the equilibrium in use, and that itself. An angle's equilibria repeat with each turn."""
        centre = self.problem.start
        with contextlib.suppress(NoEquilibrium), collecting():
            centre = equilibrium_in_use(self.snapshot, smooth=False).states[0]
            seeds = [np.append(centre, self.varied.inside), *seeds]
        return [point for point in seeds if (np.abs(point[:-1] - centre) <= _MOST_OF_A_TURN * self._radians).all()]

    def _after_doses(self) -> list[np.ndarray]:
        """The one seed of a model whose inputs set a conserved total: where the history leads inside the range."""
        doubt(
            f"The inputs set a conserved total. The branches start from the one at {self.varied.path} = "
            f"{self.varied.inside:.6g}, and may stray from the history's elsewhere. `crossings` follows that."
        )
        reached = destination(self.snapshot).equilibrium
        return [np.append(reached.states[0], self.varied.inside)] if reached else []

    def _search(self, value: float) -> list[np.ndarray]:
        """The states of all equilibria that are found at one value, and first the one that the model names."""
        check()
        snapshot = self.snapshot.at({self.varied.path: value})
        found = (self.problem if self.constant else EquilibriumProblem(snapshot)).every_state()
        if not (self.laws or snapshot.led_by_history):
            named = steady.solve(self.snapshot, self.vectors(np.array([value])))
            found[:0] = named.states[steady.exists(named)]
        return found


class EquilibriumBranch:
    """Points with their tangents, at ascending lengths along the curve. `ends` says why it stops at either end."""

    def __init__(self, equations: EquilibriumEquations, nodes: list[Node], *ends: End) -> None:
        self.equations, self.ends = equations, ends
        self.lengths, self.points, self.tangents = (np.array(column) for column in zip(*nodes, strict=True))
        self.singular: list[Singular] = []
        self.free = False

    @lazy
    def spline(self) -> Any:
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        return CubicHermiteSpline(self.lengths, self.points, self.tangents)

    def lengths_at(self, value: float) -> np.ndarray:
        from scipy.interpolate import PPoly

        found = PPoly(self.spline.c[..., -1], self.lengths).solve(value, extrapolate=False)
        met = np.abs(self.points[:, -1] - value) <= 1e-9 * self.equations.varied.width
        return np.concatenate([self.lengths[met], found[np.isfinite(found)]])

    def states_at(self, value: float) -> np.ndarray:
        points = self.spline(self.lengths_at(value))
        if not len(points):
            return points[:, :-1]
        points[:, -1] = value
        equilibria = self.equations.newton(points)
        return equilibria.states[steady.exists(equilibria)] + 0.0

    def holds(self, point: np.ndarray) -> bool:
        states = self.states_at(point[-1])
        if self.free:
            return bool(steady.same_zeros(states, point[:-1]).any())
        return bool(steady.alike(states, point[:-1], self.equations.typical).any()) or self._passes_steeply(point)

    def _passes_steeply(self, point: np.ndarray) -> bool:
        """Whether the branch passes this point where the parameter hardly changes along it, as at a fold.

        The parameter's value says too little about the states there, so the distance to the curve decides.
        """
        lengths, scale = np.arange(self.lengths[0], self.lengths[-1], _ON_THE_CURVE), self.equations.scale(point)
        distances = np.linalg.norm((self.spline(lengths) - point) / scale, axis=1)
        pace = abs(self.spline(lengths[distances.argmin()], 1)[-1])
        return bool(distances.min() < _ON_THE_CURVE and pace < _STEEP * scale[-1])

    def find_singular_points(self) -> None:
        """Add the folds and branch points to the branch's points, with neighbours on both sides.

        They lie where the determinant changes its sign, or where the branch turns back without that, as in a pitchfork.
        """
        signs, ways = self.equations.determinants(self.points)[:, 1], self.tangents[:, -1]
        known, added = np.flatnonzero(signs * ways), []
        for a, b in itertools.pairwise(known):
            if (crosses := signs[a] != signs[b]) or ways[a] * ways[b] < 0:
                with contextlib.suppress(Lost):
                    added += self._singular_between(self.lengths[a], self.lengths[b], crosses, ways[a] * ways[b] < 0)
        if added:
            lengths, points, tangents = (np.array(column) for column in zip(*added, strict=True))
            clear = np.all([np.abs(self.lengths - each.length) > 1.5 * each.gap for each in self.singular], axis=0)
            clear[[0, -1]] = True
            self.lengths, order = np.unique(np.r_[self.lengths[clear], lengths], return_index=True)
            self.points = np.vstack([self.points[clear], points])[order]
            self.tangents = np.vstack([self.tangents[clear], tangents])[order]
            vars(self).pop("spline")

    def _singular_between(self, first: float, last: float, crosses: bool, turns: bool) -> list[Node]:
        """Record the fold or branch point between two lengths. Returns it with its neighbours.

        At a branch point Newton's method cannot tell the two branches apart, so it is interpolated from beside it.
        """
        from scipy.optimize import brentq

        equations, scale = self.equations, self.equations.scale(self.spline(first))

        def exact(length: float) -> np.ndarray:
            """The point, and then the number that changes its sign."""
            point, tangent = equations.correct(self.spline(length), self.spline(length, 1) / scale, scale)
            size, sign = equations.determinants(point[None])[0]
            return np.append(point, tangent[-1] if turns else sign * math.exp(min(size - reference, 300.0)))

        reference = equations.determinants(self.spline([first]))[0, 0]
        gap, offsets = _BESIDE * (last - first), np.array([-2.0, -1.0, 1.0, 2.0])
        if not exact(first)[-1] * exact(last)[-1] <= 0:
            raise Lost
        near = brentq(lambda length: exact(length)[-1], first, last, xtol=0.2 * gap)
        beside = np.array([exact(near + gap * offset) for offset in offsets])
        cubic = np.polynomial.Polynomial(np.polynomial.polynomial.polyfit(offsets, beside[:, -1], 3))
        offset = brentq(cubic, -1, 1) if cubic(-1) * cubic(1) < 0 else 0.0
        terms = np.polynomial.polynomial.polyfit(offsets - offset, beside[:, :-1], 3)
        point = np.where(np.abs(terms[0]) < 1e-9 * scale, 0.0, terms[0])
        self.singular.append(Singular("fold" if turns and crosses else "branch", near + gap * offset, point, gap))
        slopes = np.polynomial.polynomial.polyder(terms) / gap
        nodes = [(near + gap * offset, point, slopes[0])]
        for side in (-1, 1):
            at = (np.polynomial.polynomial.polyval(side, each) for each in (terms, slopes))
            nodes.append((near + gap * (offset + side), *at))
        return [node for node in nodes if self.lengths[0] < node[0] < self.lengths[-1]]


def equilibrium_branches(equations: EquilibriumEquations) -> list[EquilibriumBranch]:
    """The branches through all the seeds, and those that cross them at branch points."""
    curves: list[EquilibriumBranch] = []
    waiting = list(equations.seeds)
    while waiting:
        if any(curve.holds(waiting[0]) for curve in curves):
            del waiting[0]
            continue
        if len(curves) == _MOST_CURVES:
            doubt(f"There are more than {_MOST_CURVES} branches of equilibria. The others are left out.")
            break
        seed = waiting.pop(0)
        with contextlib.suppress(Lost):
            curve = _level(equations, seed) if equations.constant else _through(equations, seed)
            curve.free = all(map(equations.is_free, curve.points[[len(curve.points) // 3, len(curve.points) // 2]]))
            if not (curve.free or equations.constant):
                curve.find_singular_points()
            curves.append(curve)
            waiting += [point for each in curve.singular if each.kind == "branch" for point in _off(curve, each)]
    return curves


def _level(equations: EquilibriumEquations, seed: np.ndarray) -> EquilibriumBranch:
    _, low, high = equations.varied
    tangent = np.append(0 * seed[:-1], high - low)
    values = enumerate(np.linspace(low, high, 25))
    return EquilibriumBranch(equations, [(k / 24, np.append(seed[:-1], v), tangent) for k, v in values], LEAVES, LEAVES)


def _through(equations: EquilibriumEquations, seed: np.ndarray) -> EquilibriumBranch:
    scale = equations.scale(seed)
    _, singular, directions = np.linalg.svd(equations.linearised(seed, scale)[1])
    null = directions[np.append(singular, 0.0) < _NULL]
    normal = null.T @ null[:, -1] if len(null) > 1 else null[0] * (np.sign(null[0, -1]) or 1.0)
    start = equations.correct(seed, normal, scale)
    onward, last = _trace(equations, *start)
    back, first = ([onward[0]], CLOSED) if last == CLOSED else _trace(equations, start[0], -start[1])
    nodes = [(-length, point, -tangent) for length, point, tangent in back[:0:-1]] + onward
    if len(nodes) < 2:
        raise Lost
    return EquilibriumBranch(equations, nodes, first, last)


def _trace(equations: EquilibriumEquations, point: np.ndarray, tangent: np.ndarray) -> tuple[list[Node], End]:
    """The nodes from a point along its tangent, by pseudo-arclength continuation (Keller 1977), and why they end."""
    varied, nodes, step = equations.varied, [(0.0, point, tangent)], _LONGEST / 4
    for _ in range(_MOST_STEPS):
        check()
        length, point, tangent = nodes[-1]
        scale = equations.scale(point)
        heading = tangent / scale / np.linalg.norm(tangent / scale)
        room = ((varied.high if tangent[-1] > 0 else varied.low) - point[-1]) / (tangent[-1] or -1e-300)
        if room < _SHORTEST:
            return nodes, LEAVES
        if (np.abs(point[:-1]) > _ESCAPED * equations.largest).any():
            return nodes, End(Reason.DEGENERATES, "grows without bound")
        home = (nodes[0][1] - point) / scale
        if len(nodes) > _FEWEST_IN_A_LOOP and 0 < np.linalg.norm(home) < min(_REACH * step, _AHEAD * home @ heading):
            return [*nodes, (length + float(np.linalg.norm(home)), *nodes[0][1:])], CLOSED
        stride = min(step, room)
        guess, normal = point + stride * tangent, heading
        if stride == room:
            normal = np.append(0 * point[:-1], np.sign(tangent[-1]))
        try:
            ahead, onward = equations.correct(guess, normal, scale)
            bend = max(np.linalg.norm(onward / scale - heading), 2 * np.linalg.norm((ahead - guess) / scale) / stride)
        except Lost:
            bend = math.inf
        if bend > _MOST_BEND or not -1e-9 <= (ahead[-1] - varied.low) / varied.width <= 1 + 1e-9:
            if (step := stride / 2) < _SHORTEST:
                return nodes, End(Reason.LOST, "meets a corner, or the edge of the equations' domain")
            continue
        ahead[-1] = min(max(ahead[-1], varied.low), varied.high)
        nodes.append((length + stride, ahead, onward / np.linalg.norm(onward / equations.scale(ahead))))
        step = min(_LONGEST, stride * min(2.0, 0.18 / (bend or 1e-9)))
    return nodes, End(Reason.CUT_OFF, f"is cut off after {_MOST_STEPS} steps")


def _off(curve: EquilibriumBranch, at: Singular) -> list[np.ndarray]:
    """A point on the other curve through a branch point, on either side."""
    equations, scale, found = curve.equations, curve.equations.scale(at.point), []
    with contextlib.suppress(Lost, DelayDashError):
        own = curve.spline(at.length, 1) / scale
        across = np.linalg.svd(np.vstack([equations.linearised(at.point, scale)[1], own]))[2][-1]
        for step in (0.02, -0.02):
            with contextlib.suppress(Lost):
                found.append(equations.correct(at.point + step * across * scale, across, scale)[0])
    return [point for point in found if equations.varied.holds(point[-1])]

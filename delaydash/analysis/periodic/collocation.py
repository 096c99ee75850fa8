"""Cycles by Newton's method on the collocation equations, and a mesh that adapts to them.

The scheme is that of Engelborghs, Luzyanina, in 't Hout and Roose (SIAM J. Sci. Comput. 22, 2000), on Radau points.
Each conserved total adds an equation, and an unknown source that comes out as 0 (Muñoz-Almaraz et al., Physica D 181,
2003). So the unknowns are the profile, these sources, the logarithm of the period, and the parameter.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.radau import STAGES
from ..support.budget import check
from .breakpoints import breakpoints_of, encloses
from .bvp import BoundaryValueProblem, Orbit
from .linear_systems import factorised
from .mesh import Mesh
from .residual import NoCycle, Residual, joined

ROUGH = 1e-5  # of each state's amplitude, in a piece's last terms. Period and multipliers are a hundred times better
MOST_PIECES = 600  # of a mesh; a step of Newton's method then takes about a tenth of a second

_PRECISION = 1e-9  # of Newton's method, which is below the error of any mesh
_NOISE = 1e-5  # a correction this small that no longer shrinks is rounding, which a bifurcation magnifies
_DIFFERENCE = 1e-7  # the step of a difference quotient, near the root of the rounding error
_MOST_MESHES = 14
# A Jacobian with what goes with it, fitted to times of small, sharp and dense problems. A count, unlike a clock, cuts
# a diagram off at the same place on any machine.
_WORK, _WORK_BY_UNKNOWN, _WORK_BY_ENTRY = 0.3, 0.008, 2.5e-4
_STAGNATING = 0.7  # a correction over the one before, with a fresh Jacobian
_SLOW = 0.15  # the same ratio, above which a new Jacobian is cheaper than more corrections
_LEAKING = 1e-2  # of a state's scale in a period: a larger source is no error of the mesh
_VANISHED = 1e-7  # of its size in the guess


class Solution(NamedTuple):
    orbit: Orbit
    residual: Residual
    tangent: Orbit  # to the branch, if the parameter was free
    error: float  # what Newton's method has left


class Jacobian:
    """The factorised equations at one orbit. Corrections keep its phase, and are orthogonal to `normal`.

    Without a normal the parameter stays as it is.
    """

    def __init__(self, problem: BoundaryValueProblem, orbit: Orbit, residual: Residual, normal: Orbit | None) -> None:
        self.problem, self.mesh, self.scale = problem, orbit.mesh, residual.linear.scale
        mesh, size, count = orbit.mesh, orbit.y.size, len(problem.pivots)
        self._width = problem.varied.width if problem.varied else 1.0
        self._resting = ~(orbit.y.any(axis=0) | residual.rates.any(axis=0))
        total = size + count + 2
        columns, rows = np.zeros((count + 2, total)), np.zeros((count + 2, total))
        self._total_scales = np.ones(count)
        if excess := problem.at(orbit.value).excess:
            nudges = 1e-4 * np.eye(len(self.scale))[:, None] * residual.units * self.scale
            slopes = np.stack([excess(residual.x + each) - excess(residual.x - each) for each in nudges], axis=2) / 2e-4
            self._total_scales = np.abs(slopes).max(axis=(0, 2))
            rows[:count, :size] = (slopes * mesh.weights[:, None, None]).swapaxes(0, 1).reshape(count, -1)
            rows[:count] /= self._total_scales[:, None]
            for k, pivot in enumerate(problem.pivots):
                columns[k, pivot : size : len(self.scale)] = mesh.spans[:, 0]
        self.defects = self.defects_at(orbit, residual)

        def slope(step: float, **moved: float) -> np.ndarray:
            other = orbit._replace(**moved)  # type: ignore[arg-type]
            return (self.defects_at(other, problem.residual(other)) - self.defects) / step

        if problem.forced:
            rows[-2, -2] = 1.0
        else:
            columns[-2] = slope(_DIFFERENCE, log_period=orbit.log_period + _DIFFERENCE)
            rows[-2, :size] = _unit(mesh.rises(orbit.y) * (mesh.weights[:, None] / mesh.spans) / self.scale)
        if normal is None or problem.varied is None:
            rows[-1, -1] = 1.0
        else:
            inwards = problem.varied.low + self._width / 2 - orbit.value
            step = math.copysign(_DIFFERENCE * (abs(orbit.value) + 0.01 * self._width), inwards)
            columns[-1] = slope(step / self._width, value=orbit.value + step)
            rows[-1, :size] = (normal.on(mesh).y * mesh.weights[:, None] * self.scale).ravel()
            rows[-1, -2:] = normal.log_period, normal.value * self._width
            rows[-1] = _unit(rows[-1])
        everywhere, border = np.arange(total), np.arange(size, total)[:, None]
        parts = [
            residual.linear.entries(residual.stencils, True),
            (everywhere, border, columns),
            (border, everywhere, rows),
        ]
        entries = joined(parts)
        problem.work += _WORK + _WORK_BY_UNKNOWN * total + _WORK_BY_ENTRY * len(entries[0])
        self.solve: Callable[[np.ndarray], np.ndarray] = factorised(entries, total, border=count + 2)

    def defects_at(self, orbit: Orbit, residual: Residual) -> np.ndarray:
        excess = self.problem.at(orbit.value).excess
        laws = self.mesh.weights @ excess(residual.x) / self._total_scales if excess else []
        return np.concatenate([(residual.defect / self.scale).ravel(), laws, [0.0, 0.0]])

    def as_change(self, unknowns: np.ndarray) -> Orbit:
        y = unknowns[: self.mesh.size * len(self.scale)].reshape(self.mesh.size, -1)
        if self._resting.any():  # rounding must not bring an absent species to life
            y = y * ~(self._resting & (np.abs(y).max(axis=0) < 1e-9 * np.abs(unknowns).max()))
        return Orbit(self.mesh, y * self.scale, unknowns[-2], unknowns[-1] * self._width)

    def tangent(self) -> Orbit:
        """The tangent to the branch, on the side of the normal."""
        right = np.zeros(len(self.defects))
        right[-1] = 1.0
        return self.as_change(self.solve(right))

    def null_direction(self) -> Orbit:
        """The null vector at a branch point, which points along the other branch; by inverse iteration."""
        direction, iterates = np.random.default_rng(0).normal(size=len(self.defects)), []
        for _ in range(2):
            iterates.append(direction := self.solve(np.r_[_unit(direction)[:-2], 0.0, 0.0]))
        # Without damping the multiplier is double, and the second iterate gains nothing along that vector.
        return self.as_change(_unit(max(iterates, key=lambda each: np.abs(each).max())))


def _unit(values: np.ndarray) -> np.ndarray:
    return values.ravel() / (np.abs(values).max() or 1.0)


def correct(
    problem: BoundaryValueProblem,
    guess: Orbit,
    normal: Orbit | None = None,
    precision: float = _PRECISION,
    patience: int = 30,
    first: Residual | None = None,
) -> Solution:
    """The cycle next to a guess, by Newton's method on the guess's mesh; with `normal`, on that plane.

    A Jacobian is kept while it makes the corrections shrink quickly. `first` is the guess's residual, if at hand.
    """
    orbit, jacobian, last, setbacks = guess, None, math.inf, 0
    for _ in range(patience):
        check()
        residual, fresh = first if first and orbit is guess else problem.residual(orbit), jacobian is None
        if not np.isfinite(residual.defect).all():
            raise NoCycle("The equations are undefined along the cycle.")
        jacobian = jacobian or Jacobian(problem, orbit, residual, normal)
        unknowns = jacobian.solve(-(jacobian.defects if fresh else jacobian.defects_at(orbit, residual)))
        sources = unknowns[orbit.y.size : -2]
        size = max(np.abs(unknowns[: orbit.y.size]).max(), abs(unknowns[-2]), abs(unknowns[-1]))
        ratio = size / last
        if not math.isfinite(size):
            break
        if ratio > 1 and not fresh:
            jacobian = None
            continue
        change = jacobian.as_change(unknowns)
        leap = max(3 * abs(change.log_period), np.abs(change.y[:, problem.logged]).max(initial=0.0) / 3, 1.0)
        orbit = orbit.plus(change, 1 / leap)
        left = size * min(ratio or 1.0, 1.0)
        if left < precision or (fresh and ratio > _STAGNATING and size < _NOISE):
            if np.abs(sources).max(initial=0.0) > _LEAKING:
                raise NoCycle("The totals are not conserved here.")
            return _solution(problem, guess, orbit, jacobian.tangent(), left)
        if (setbacks := setbacks + (ratio > 1)) > patience // 10:
            break
        last = size
        if ratio > _SLOW:
            jacobian = None
    raise NoCycle("Newton's method did not converge on a cycle.")


def _solution(problem: BoundaryValueProblem, guess: Orbit, orbit: Orbit, tangent: Orbit, error: float) -> Solution:
    # A state on its way to 0 never gets there, and would be resolved down to its rounding errors.
    vanished = ~problem.logged & (np.abs(orbit.y).max(axis=0) < _VANISHED * np.abs(guess.y).max(axis=0))
    residual = problem.residual(orbit := orbit._replace(y=orbit.y * ~vanished))
    return Solution(orbit._replace(log_period=math.log(residual.period)), residual, tangent, error)


def piece_errors(residual: Residual) -> np.ndarray:
    """[piece]: the largest relative error of the states and the signals on each piece of the mesh.

    A state counts in its scale, and a signal in what a change of the states by their scales does to it.
    """
    mesh, linear = residual.mesh, residual.linear
    errors = (mesh.errors(residual.y) / linear.scale).max(axis=1)
    if not residual.signals.size:
        return errors
    local = (np.abs(linear.sent).sum(axis=2) + 1e-5 * np.abs(residual.signals)).reshape(mesh.pieces, STAGES, -1)
    # A signal is followed into a trough only as far down as some equation feels it.
    felt = 10 / (residual.period * np.abs(linear.lagged).max(axis=(0, 1)) + 1e-300)
    scales = np.maximum(local.max(axis=1), np.minimum(felt, np.ptp(residual.signals, axis=0)) + 1e-300)
    # A signal is integrated, so a very short piece matters less.
    return np.maximum(errors, (mesh.errors(residual.signals) / scales).max(axis=1) * np.minimum(1, 100 * mesh.lengths))


def adapted(residual: Residual, excess: np.ndarray) -> Mesh:
    return residual.mesh.adapted(excess, residual.y / (ROUGH * residual.linear.scale))


def resolve(
    problem: BoundaryValueProblem, solution: Solution, normal: Orbit | None = None, precision: float = _PRECISION
) -> Solution:
    """The solution on a mesh that resolves it, with breaks at its switches."""
    for attempt in range(_MOST_MESHES):
        mesh, breaks = solution.orbit.mesh, breakpoints_of(solution.residual)
        excess = piece_errors(solution.residual) * mesh.regular / ROUGH
        if not encloses(mesh.breaks, breaks):
            mesh = Mesh(mesh.knots, breaks)
        elif excess.max() <= 1:
            return solution
        else:
            mesh = mesh.refined(excess) if attempt else adapted(solution.residual, excess)
        if mesh.pieces > MOST_PIECES:
            break
        solution = correct(problem, solution.orbit.on(mesh), normal, precision)
    raise NoCycle(f"The cycle is too sharp to resolve; the limit is {MOST_PIECES} polynomial pieces.")


def solve(
    problem: BoundaryValueProblem,
    guess: Orbit,
    normal: Orbit | None = None,
    precision: float = _PRECISION,
    patience: int = 30,
) -> Solution:
    return resolve(problem, correct(problem, guess, normal, precision, patience), normal, precision)

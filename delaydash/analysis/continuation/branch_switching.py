"""The first step of a branch of cycles: from a Hopf point, from another branch, or from a cycle that was simulated."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from ...models.snapshot import Snapshot
from ..periodic.bvp import BoundaryValueProblem, Orbit
from ..periodic.collocation import Jacobian, Solution, solve
from ..periodic.mesh import Mesh
from ..periodic.residual import NoCycle
from ..support.ranges import Range
from .cycle_branch import BifurcationPoint, CycleBranch, Point
from .equilibrium_stability import EquilibriumBifurcation

_NONLINEAR = 0.01  # the share of the rates by which the first cycle departs from the linear equations
_FIRST_STEP = 0.03  # of the swing
_TAKING_PART = 1e-3  # of a state's scale: one that changes by less in the first step does not count in lengths
_MOVING = 1e-9  # a smaller part of an eigenvector is rounding


class BranchStart(NamedTuple):
    branch: CycleBranch  # with the origin as its only point
    first: Orbit  # the change from there


def _branch_start(problem: BoundaryValueProblem, point: Point, first: Orbit, generation: int = 0) -> BranchStart:
    """A state that does not take part at first has no size by which its changes could be measured."""
    scale = np.maximum(np.ptp(point.orbit.y, axis=0), 2 * np.abs(first.y).max(axis=0))
    counts = scale > _TAKING_PART * problem.residual(point.orbit.plus(first)).linear.scale
    return BranchStart(CycleBranch(problem, np.where(counts, scale, np.inf), [point], generation), first)


def hopf_point(hopf: EquilibriumBifurcation) -> Point:
    mesh = Mesh.even(5)
    orbit = Orbit(mesh, np.tile(hopf.state, (mesh.size, 1)), math.log(2 * math.pi / hopf.omega), hopf.value)
    return Point(orbit, np.array([hopf.state, hopf.state]), hopf.unstable)


def from_hopf(
    snapshot: Snapshot, varied: Range, hopf: EquilibriumBifurcation, eigenvector: np.ndarray
) -> BranchStart | None:
    """None if the equations are linear, so that there is a cycle of every size, but at this value only."""
    point = hopf_point(hopf)
    problem = BoundaryValueProblem(snapshot.at({varied.path: hopf.value}), hopf.state[None], point.orbit.period, varied)
    rest, mesh = point.orbit._replace(y=problem.profile(point.orbit.y)), point.orbit.mesh
    wave = (np.exp(2j * np.pi * mesh.times)[:, None] * eigenvector / np.where(problem.logged, hopf.state, 1.0)).real
    sizes, reach = np.where(problem.logged, 1.0, np.abs(hopf.state)), np.abs(wave).max(axis=0)
    moving = reach > _MOVING * reach.max()
    wave *= moving  # or rounding would bring an absent species to life
    amplitude = 0.05 * min((sizes / reach)[moving & (sizes > 0)], default=1 / reach.max())
    # The equilibrium tells nothing about the cycle's size if it is 0, so try where the equations begin to bend.
    small, large = 0.0, math.inf
    for _ in range(30):
        share = math.inf
        with contextlib.suppress(NoCycle):
            defect = problem.residual(rest._replace(y=rest.y + amplitude * wave)).defect / mesh.spans
            share = np.nan_to_num((np.abs(defect) / reach)[:, moving].max() / (2 * np.pi * amplitude), nan=np.inf)
        if _NONLINEAR / 2 < share < 2 * _NONLINEAR or large < 1.5 * small:
            return _branch_start(problem, point._replace(orbit=rest), Orbit(mesh, amplitude * wave, 0.0))
        small, large = (amplitude, large) if share < _NONLINEAR else (small, amplitude)
        amplitude *= np.clip(math.sqrt(_NONLINEAR / (share or 1e-300)), 0.03, 30)
        amplitude = amplitude if small < amplitude < large else math.sqrt(small * large)
    return None


def doubled_point(bifurcation: BifurcationPoint) -> Point:
    return bifurcation.point._replace(orbit=bifurcation.point.orbit.repeated(2))


def from_bifurcation(parent: CycleBranch, bifurcation: BifurcationPoint) -> BranchStart:
    """At a doubling or a branch point the equations are singular, and their null vector leads to the other branch."""
    problem, point, normal = parent.problem, bifurcation.point, bifurcation.normal
    if bifurcation.kind == "doubling":
        problem, point, normal = problem.with_turns(2), doubled_point(bifurcation), None  # type: ignore[assignment]
    direction = Jacobian(problem, point.orbit, problem.residual(point.orbit), normal).null_direction()
    return _branch_start(problem, point, direction.times(_FIRST_STEP), parent.generation + 1)


def from_cycle(problem: BoundaryValueProblem, solution: Solution, unstable: int) -> BranchStart:
    """Towards larger values of the parameter."""
    assert problem.varied
    orbit = solution.orbit
    tangent = solve(problem, orbit, Orbit(orbit.mesh, 0 * orbit.y, 0.0, 1.0)).tangent
    sizes = np.maximum(solution.residual.linear.scale, 0.1 * np.where(problem.logged, 1.0, np.abs(orbit.y).max(axis=0)))
    pace = max(np.abs(tangent.y / sizes).max(), abs(tangent.log_period), abs(tangent.value) / problem.varied.width)
    point = CycleBranch(problem, sizes, []).point(orbit, unstable)
    return _branch_start(problem, point, tangent.times(_FIRST_STEP / pace))

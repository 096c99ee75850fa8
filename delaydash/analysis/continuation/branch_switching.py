"""The first step of a branch of cycles: from a Hopf point, from another branch, or from a cycle that was simulated."""

from __future__ import annotations

import contextlib
import math
from typing import NamedTuple

import numpy as np

from ...equations.walls import wall_distances
from ...models.snapshot import Snapshot
from ..periodic.bvp import BoundaryValueProblem, Orbit, for_branches
from ..periodic.collocation import Jacobian, Solution, solve
from ..periodic.mesh import Mesh
from ..periodic.residual import NoCycle
from ..simulation.jacobians import is_linear
from ..support.ranges import Range
from .cycle_branch import BifurcationPoint, CycleBranch, Point
from .equilibrium_stability import EquilibriumBifurcation

_NONLINEAR = 0.01  # the share of the rates by which the first cycle departs from the linear equations
_FIRST_STEP = 0.03  # of the amplitude
_FIRST_TRY = 0.05  # of a constant solution's size: the amplitude from which the search for that share starts
_CONSTANT = 1e-9  # of its size: a solution that varies by less is constant, to the precision of Newton's method
_TAKING_PART = 1e-3  # of a state's scale: one that changes by less in the first step does not count in lengths
_MOVING = 1e-9  # a smaller part of an eigenvector is rounding


class BranchStart(NamedTuple):
    branch: CycleBranch  # with the origin as its only point
    first: Orbit  # the change from there


def _branch_start(problem: BoundaryValueProblem, point: Point, first: Orbit, generation: int = 0) -> BranchStart:
    """A new branch at this point, whose first step is `first`.

    Steps are measured in the states that take part in that one. The others have no size yet to measure them by.
    """
    scale = np.maximum(np.ptp(point.orbit.y, axis=0), 2 * np.abs(first.y).max(axis=0))
    counts = scale > _TAKING_PART * problem.residual(point.orbit.plus(first)).linear.scale
    return BranchStart(CycleBranch(problem, np.where(counts, scale, np.inf), [point], generation), first)


def _with_distances(snapshot: Snapshot, varied: Range, value: float, state: np.ndarray) -> np.ndarray:
    """The state at this value, followed by its distances from any walls that the branches have as states."""
    if for_branches(snapshot, varied) is snapshot:
        return state
    return np.r_[state, wall_distances(snapshot.system, snapshot.at({varied.path: value}).vector(), state)]


def hopf_point(snapshot: Snapshot, varied: Range, hopf: EquilibriumBifurcation) -> Point:
    """The equilibrium at a Hopf point, as a cycle without amplitude."""
    mesh, state = Mesh.even(5), _with_distances(snapshot, varied, hopf.value, hopf.state)
    orbit = Orbit(mesh, np.tile(state, (mesh.size, 1)), math.log(2 * math.pi / hopf.omega), hopf.value)
    return Point(orbit, np.array([state, state]), hopf.unstable)


def from_hopf(
    snapshot: Snapshot, varied: Range, hopf: EquilibriumBifurcation, eigenvector: np.ndarray
) -> BranchStart | None:
    """The start of the branch of cycles that is born at a Hopf point: a small wave along the eigenvector.

    None if the equations are linear. They have a cycle of every size then, but at this one value only.
    """
    point = hopf_point(snapshot, varied, hopf)
    state, there = point.ends[0], for_branches(snapshot, varied).at({varied.path: hopf.value})
    problem = BoundaryValueProblem(there, state[None], point.orbit.period, varied)
    # Distances are linear in the states.
    eigenvector, offsets = (_with_distances(snapshot, varied, hopf.value, k * eigenvector) for k in (1, 0))
    eigenvector -= offsets
    rest, mesh = point.orbit._replace(y=problem.profile(point.orbit.y)), point.orbit.mesh
    wave = (np.exp(2j * np.pi * mesh.times)[:, None] * eigenvector / np.where(problem.logged, state, 1.0)).real
    first = _nonlinear_wave(problem, rest, wave)
    return first and _branch_start(problem, point._replace(orbit=rest), first)


def _nonlinear_wave(problem: BoundaryValueProblem, constant: Orbit, wave: np.ndarray) -> Orbit | None:
    """That multiple of wave[node, state] at which the equations begin to bend around a constant solution; or None.

    Such a solution tells nothing about the size of the cycles that leave it, least of all if it is 0.
    """
    sizes, reach, mesh = np.where(problem.logged, 1.0, np.abs(constant.y[0])), np.abs(wave).max(axis=0), constant.mesh
    moving = reach > _MOVING * reach.max()
    wave = wave * moving  # or rounding would bring an absent species to life
    has_size = sizes > problem.residual(constant).linear.scale  # and is no rounding error
    amplitude = _FIRST_TRY * min((sizes / reach)[moving & has_size], default=1 / reach.max())
    small, large = 0.0, math.inf
    for _ in range(30):
        share = math.inf
        with contextlib.suppress(NoCycle):
            defect = problem.residual(constant._replace(y=constant.y + amplitude * wave)).defect / mesh.spans
            share = np.nan_to_num((np.abs(defect) / reach)[:, moving].max() / (2 * np.pi * amplitude), nan=np.inf)
        if _NONLINEAR / 2 < share < 2 * _NONLINEAR or large < 1.5 * small:
            return Orbit(mesh, amplitude * wave, 0.0)
        small, large = (amplitude, large) if share < _NONLINEAR else (small, amplitude)
        amplitude *= np.clip(math.sqrt(_NONLINEAR / (share or 1e-300)), 0.03, 30)
        amplitude = amplitude if small < amplitude < large else math.sqrt(small * large)
    return None


def doubled_point(bifurcation: BifurcationPoint) -> Point:
    return bifurcation.point._replace(orbit=bifurcation.point.orbit.repeated(2))


def from_bifurcation(parent: CycleBranch, bifurcation: BifurcationPoint) -> BranchStart | None:
    """The start of the branch that leaves `parent` at a period doubling or a branch point.

    The collocation equations are singular there, and their null vector points along the new branch. None if the
    equations are linear, as in `from_hopf`.
    """
    if is_linear(parent.problem.snapshot.system):
        return None
    problem, point, normal = parent.problem, bifurcation.point, bifurcation.normal
    if bifurcation.kind == "doubling":
        problem, point, normal = problem.with_turns(2), doubled_point(bifurcation), None  # type: ignore[assignment]
    direction = Jacobian(problem, point.orbit, problem.residual(point.orbit), normal).null_direction()
    first = direction.times(_FIRST_STEP)
    if np.ptp(point.ends, axis=0).max() <= _CONSTANT * np.abs(point.ends).max():  # as parametric forcing leaves it
        first = _nonlinear_wave(problem, point.orbit, direction.y) or first
    return _branch_start(problem, point, first, parent.generation + 1)


def from_cycle(problem: BoundaryValueProblem, solution: Solution, unstable: int) -> BranchStart:
    """The start of the branch through a known cycle, heading for larger values of the parameter."""
    assert problem.varied
    orbit = solution.orbit
    tangent = solve(problem, orbit, Orbit(orbit.mesh, 0 * orbit.y, 0.0, 1.0)).tangent
    sizes = np.maximum(solution.residual.linear.scale, 0.1 * np.where(problem.logged, 1.0, np.abs(orbit.y).max(axis=0)))
    pace = max(np.abs(tangent.y / sizes).max(), abs(tangent.log_period), abs(tangent.value) / problem.varied.width)
    point = CycleBranch(problem, sizes, []).point(orbit, unstable)
    return _branch_start(problem, point, tangent.times(_FIRST_STEP / pace))

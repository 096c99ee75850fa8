"""Finding all branches in a range: which to follow, and in what order."""

from __future__ import annotations

import collections
import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...doubts import collecting, doubt
from ...equations.reduced import angle_units
from ...errors import DelayDashError, SimulationStopped
from ...models.snapshot import Snapshot
from ..attractors.cycle import NotSolved, reached_cycle
from ..attractors.forced_response import with_period
from ..periodic.breakpoints import Untreatable
from ..periodic.bvp import BoundaryValueProblem, Orbit, require_no_events
from ..periodic.collocation import solve
from ..periodic.first_guess import SolvedCycle
from ..periodic.floquet import MARGIN
from ..periodic.residual import NoCycle
from ..simulation.forcing import Forcing
from ..simulation.initial_data import UndefinedHistory, initial_data
from ..simulation.simulate import integrate_from
from ..simulation.stops import TooManySteps
from ..support.ranges import Range
from . import branch_switching
from .arclength import LONGEST_STEP, Continuation, Origin
from .cycle_branch import BifurcationPoint, CycleBranch, Point
from .ends import CLOSED, End, Reason
from .equilibrium_branch import EquilibriumEquations, equilibrium_branches
from .equilibrium_stability import EquilibriumBifurcation, SurveyedBranch, eigenvector, reachable, survey

GENERATIONS = 2  # of doubled branches
MOST_BRANCHES = 24

_MOST_WORK = 9000.0  # as `BoundaryValueProblem.work` counts it: 5 to 10 s
_SLICE = 1200.0  # of that work, after which a branch lets the others go first. Most whole diagrams take less
_SAME_CYCLE = 2e-3  # of the amplitude and of the period, which is how well a chord between two points follows a branch
_SHARP, _FEW_POINTS = 24, 60  # pieces of a cycle, and points of a branch
_TURN_BEGINS = 0.45  # of a turn before the start: not a half, where a pendulum stands upside down
_ROUNDING = 1e-9  # of an angle before it is moved: a state that is smaller afterwards is 0
_CHECKED_PERIODS = 3
_STRAYING = 0.02  # of the amplitude

Job = Iterator[bool]  # follows branches, and tells after each step whether the cycle is stable


class Exploration:
    """`run` fills in `equilibria` and `cycle_branches`. `given` is the period of a forced model, if the user gave one.

    With `stable_only`, a branch is followed only from a loss of stability, and up to its first doubling or torus,
    or until its cycles are sharp. `effort` scales the limit on the work.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        varied: Range,
        given: float | None = None,
        generations: int = GENERATIONS,
        longest: float = LONGEST_STEP,
        stable_only: bool = False,
        effort: float = 1.0,
    ) -> None:
        require_no_events(snapshot)
        self.snapshot, self.varied = snapshot.at({varied.path: varied.inside}), varied
        self.snapshot.check()
        self.equilibria: list[SurveyedBranch] = []
        self.cycle_branches: list[CycleBranch] = []
        self._forcing = Forcing.of(snapshot, given) if snapshot.system.forced else None
        self._generations, self._longest, self._stable_only = generations, longest, stable_only
        self._work, self._most_work = 0.0, effort * _MOST_WORK
        self._unfinished: list[Continuation] = []
        self._origins: list[Origin] = []
        self._jobs: collections.deque[Job] = collections.deque()
        self._later: collections.deque[Job] = collections.deque()  # branches that are unstable just now

    def run(self) -> Iterator[float]:
        """Yields a guess of the share that is done, whenever there is more to see."""
        _, low, high = self.varied
        if self._forcing:
            self._jobs += [self._from_history(value, simple=True) for value in np.linspace(low, high, 5).tolist()]
        else:
            self._find_equilibria()
            yield 0.1
        if self._generations or not self._forcing:
            # A cycle whose Hopf point lies outside the range, or which has none, shows only in a time course.
            self._jobs += [self._from_history(value) for value in (high, low, self.varied.inside)]
        done, share = 0, 0.1
        while (self._jobs or self._later) and self._has_room():
            job, slice_ends = (self._jobs or self._later).popleft(), self._work + _SLICE
            for count, stable in enumerate(job):
                waiting = len(self._jobs) + len(self._later)
                guess = max((done + count / (count + 15)) / (done + 1 + waiting), self._work / self._most_work)
                yield (share := max(share, min(0.1 + 0.9 * guess, 0.99)))
                if self._work > min(slice_ends, self._most_work):
                    (self._jobs if stable else self._later).append(job)
                    break
            else:
                done += 1
        for continuation in self._unfinished:
            continuation.warn_of_inaccuracy(Reason.CUT_OFF)
        for branch in self.cycle_branches:
            branch.ends += [End(Reason.CUT_OFF, "is cut off by the limit on the work")] * (2 - len(branch.ends))
        for branch in () if self._stable_only else self.cycle_branches:
            _check_by_simulation(branch)

    def _has_room(self) -> bool:
        """Whether the limits allow more work. If not, it warns."""
        if len(self.cycle_branches) >= MOST_BRANCHES:
            doubt(f"Only {MOST_BRANCHES} branches of cycles were followed. Narrow the range to see the others.")
        elif self._work > self._most_work:
            doubt(
                "The diagram is incomplete: the limit on the work was reached before all branches of cycles had been "
                "followed to their ends. Stable ones came first. Narrow the range to see the rest."
            )
        else:
            return True
        return False

    def _find_equilibria(self) -> None:
        equations = EquilibriumEquations(self.snapshot, self.varied)
        self.equilibria = [survey(curve) for curve in equilibrium_branches(equations)]
        if any(each.scan.curve.free for each in self.equilibria):
            doubt(
                "The equilibria form a continuum, and the diagram shows only some of them. `orbit_diagram` and "
                "`crossings` follow the one that the history leads to."
            )
        hopfs = [(each, curve) for curve in self.equilibria for each in curve.crossings if each.omega]
        for hopf, curve in sorted(hopfs, key=lambda pair: (pair[0].unstable, pair[0].value)):
            if reachable(equations, hopf.state) and not (self._stable_only and hopf.unstable):
                point = branch_switching.hopf_point(self.snapshot, self.varied, hopf)
                self._origins.append(origin := Origin("hopf", point))
                (self._later if hopf.unstable else self._jobs).append(self._from_hopf(origin, hopf, curve))

    def _from_hopf(self, origin: Origin, hopf: EquilibriumBifurcation, curve: SurveyedBranch) -> Job:
        if not origin.used:
            with self._doubting(origin):
                if start := branch_switching.from_hopf(self.snapshot, self.varied, hopf, eigenvector(curve.scan, hopf)):
                    yield from self._from_origin(origin, start)

    def _from_bifurcation(self, origin: Origin, parent: CycleBranch, bifurcation: BifurcationPoint) -> Job:
        """Follow the branch that is born at a doubling, or both sides of the one that crosses at a branch point."""
        if not origin.used:
            with self._doubting(origin):
                if not (start := branch_switching.from_bifurcation(parent, bifurcation)):
                    return
                branch, first = start
                other = branch_switching.BranchStart(
                    replace(branch, points=branch.points[:1], bifurcations=[], ends=[]), first.times(-1)
                )
                for each in [start, other][: 1 + (bifurcation.kind == "branch")]:
                    ahead = each.branch.problem.states(each.branch.points[0].orbit.plus(each.first).y)
                    if not (ahead[:, parent.problem.non_negative] < 0).any():
                        yield from self._from_origin(origin, each)
                    if branch.ends[1:] and branch.ends[1].origin is origin:
                        break  # it has gone round both sides

    @contextlib.contextmanager
    def _doubting(self, origin: Origin) -> Iterator[None]:
        try:
            yield
        except (NoCycle, Untreatable) as failure:
            doubt(f"The cycles from {origin.name(self.varied.path)} could not be followed. {failure}")

    def _from_origin(self, origin: Origin, start: branch_switching.BranchStart) -> Job:
        origin.used, branch = True, start.branch
        branch.ends.append(End(Reason.BEGINS, f"begins at {origin.name(self.varied.path)}", origin))
        self.cycle_branches.append(branch)
        yield from self._follow(Continuation(branch, start.first, None, self._origins, self._longest))
        if len(branch.points) < 2:
            self.cycle_branches.remove(branch)
            if branch.ends[-1].reason is Reason.LOST:
                doubt(f"The branch from {origin.name(self.varied.path)} {branch.ends[-1].text}")

    def _from_history(self, value: float, simple: bool = False) -> Job:
        """Follow the cycle that the history reaches at this value.

        For a forced model, `simple` asks for the solution with the forcing's period instead, stable or not.
        """
        if self._stable_only and self.cycle_branches:
            return
        snapshot = self.snapshot.at({self.varied.path: value})
        try:
            if self._forcing and simple:
                found = with_period(snapshot, self._forcing.period(snapshot), self.varied, value)
            else:
                found = reached_cycle(snapshot, self.varied, value, patient=False)
        except (Untreatable, NotSolved) as refusal:
            doubt(f"At {self.varied.path} = {value:.6g} a cycle is left out. {refusal}")
        except (NoCycle, UndefinedHistory):
            pass
        except DelayDashError as refusal:
            doubt(f"At {self.varied.path} = {value:.6g} no cycle was sought from the history. {refusal}")
        else:
            yield from self._from_cycle(_in_first_turn(found) if self._forcing else found)

    def _from_halved(self, problem: BoundaryValueProblem, orbit: Orbit) -> Job:
        """Follow the cycle next to a guess with half the period of a known one, if there is one."""
        if not problem.may_halve:
            return
        with contextlib.suppress(NoCycle):
            solution = solve(problem := problem.with_turns(0.5), orbit)
            if solution.orbit.has_collapsed(orbit):
                return
            yield from self._from_cycle(SolvedCycle.of(problem, solution))

    def _from_cycle(self, found: SolvedCycle) -> Job:
        """Follow a cycle both ways, unless it lies on a known branch."""
        problem, solution, spectrum = found
        if not problem.forced and spectrum.distance_from_1 < MARGIN:
            place = f"{self.varied.path} = {solution.orbit.value:.6g}"
            doubt(f"At {place} a cycle is left out. It has a further multiplier of 1, as in a continuum of cycles.")
            return
        point = CycleBranch(problem, np.ones(1), []).point(solution.orbit, spectrum.unstable)
        with contextlib.suppress(NoCycle):
            sharp = self._stable_only and solution.orbit.mesh.pieces > _SHARP
            if sharp or any(_holds(branch, point) for branch in self.cycle_branches):
                return
            branch, first = branch_switching.from_cycle(problem, solution, spectrum.unstable)
            self.cycle_branches.append(branch)
            odd = solution.orbit.change_over(0.5)
            if self._generations and solution.orbit.has_like_halves and odd.any():
                # It may stem from a doubling outside the range.
                even = solution.orbit._replace(y=solution.orbit.y - odd / 2)
                self._jobs.append(self._from_halved(problem, even.shortened(2)))
            yield from self._follow(Continuation(branch, first.times(-1), spectrum, self._origins, self._longest))
            branch.points.reverse()
            if branch.ends == [CLOSED]:
                branch.ends.append(CLOSED)
            else:
                yield from self._follow(Continuation(branch, first, spectrum, self._origins, self._longest))

    def _follow(self, continuation: Continuation) -> Job:
        """Run a continuation, and queue the branches that are born on the way."""
        branch, known = continuation.branch, len(continuation.branch.bifurcations)
        self._unfinished.append(continuation)
        for work in continuation.run():
            self._work += work
            for bifurcation in branch.bifurcations[known:]:
                if bifurcation.kind in ("doubling", "branch"):
                    point = (
                        branch_switching.doubled_point(bifurcation)
                        if bifurcation.kind == "doubling"
                        else bifurcation.point
                    )
                    self._origins.append(origin := Origin(bifurcation.kind, point))
                    if branch.generation < self._generations:
                        job = self._from_bifurcation(origin, branch, bifurcation)
                        if bifurcation.point.unstable:
                            self._later.append(job)
                        else:
                            self._jobs.appendleft(job)
            if self._stable_only and _is_past_first_events(branch, known):
                branch.ends.append(End(Reason.CUT_OFF, "is not followed further"))
                break
            known = len(branch.bifurcations)
            yield not branch.points[-1].unstable
        self._unfinished.remove(continuation)
        if continuation.halved is not None:
            self._jobs.appendleft(self._from_halved(branch.problem, continuation.halved))


def _is_past_first_events(branch: CycleBranch, known: int) -> bool:
    """Whether a branch has gone far enough for `stable_only`. Its bifurcations from `known` on are new."""
    lost = any(each.kind in ("doubling", "torus") for each in branch.bifurcations[known:])
    return lost or branch.points[-1].orbit.mesh.pieces > _SHARP or len(branch.points) > _FEW_POINTS


def _in_first_turn(found: SolvedCycle) -> SolvedCycle:
    """The cycle with each angle moved by whole turns to next to its start, so that a diagram holds no copies."""
    problem, (orbit, residual, *_) = found.problem, found.solution
    snapshot = problem.at(orbit.value).equations.snapshot
    start = initial_data(snapshot).start
    turn = math.tau * angle_units(snapshot.system, snapshot.vector(), start)
    turns = np.floor((orbit.mesh.weights @ orbit.y - start) / turn + _TURN_BEGINS) * ~problem.logged
    if not turns.any():
        return found
    moved = orbit._replace(y=orbit.y - turns * np.where(turns, turn, 0.0))
    moved.y[:, np.abs(moved.y).max(axis=0) < _ROUNDING * np.abs(orbit.y).max()] = 0.0
    # A slower wave of the same angle does not repeat after a turn of the fastest.
    if np.abs((problem.residual(moved).defect - residual.defect) / residual.linear.scale).max() > _SAME_CYCLE:
        return found
    return SolvedCycle.of(problem, solve(problem, moved))


def _holds(branch: CycleBranch, point: Point) -> bool:
    """Whether this cycle lies on the branch."""
    orbits = branch.orbits_at(point.orbit.value, point.orbit.period)
    return any(point.is_like(branch.point(orbit, 0), _SAME_CYCLE) for orbit, _ in orbits)


def _check_by_simulation(branch: CycleBranch) -> None:
    """Warn if a time course leaves a stable cycle of the branch. The integrator shares no code with collocation."""
    for stretch, orbit in branch.stable_stretches():
        if len(branch.points[stretch]) > 2 and (strays := _strays(branch, orbit)) > _STRAYING:
            doubt(
                f"A time course leaves the stable cycle at {branch.varied.path} = {orbit.value:.6g} by {strays:.0%} of "
                "its amplitude, so that branch may be wrong."
            )


def _strays(branch: CycleBranch, orbit: Orbit) -> float:
    """The share of its amplitude by which a time course that starts on the cycle is off it, a few periods later."""
    problem = branch.problem

    def states_at(times: np.ndarray) -> np.ndarray:
        return problem.states(orbit.mesh.stencil(times / orbit.period % 1)(orbit.y))

    snapshot, start = replace(problem.at(orbit.value).equations.snapshot, extinction=0.0), states_at(np.zeros(1))[0]
    initial = replace(initial_data(snapshot, start, None), states_at=states_at, constant=False)
    try:
        with collecting():  # this is not a time course that the user asked for
            run = integrate_from(initial, orbit.period * (_CHECKED_PERIODS - 1 + orbit.mesh.times), 1e-6)
    except SimulationStopped:
        return 1.0
    except TooManySteps:
        return 0.0  # the check is too dear, which says nothing against the cycle
    sizes = np.maximum(np.ptp(orbit.y, axis=0), 1e-2 * np.where(problem.logged, 1.0, np.abs(orbit.y).max(axis=0)))
    return float((orbit.mesh.weights @ np.abs(problem.profile(run.y) - orbit.y) / sizes)[sizes > 0].max(initial=0.0))

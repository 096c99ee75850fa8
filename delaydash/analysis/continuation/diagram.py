"""The bifurcation diagram along one parameter."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...doubts import collecting, doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...models.equilibria import steady
from ...models.inputs import as_simulated
from ...models.snapshot import Snapshot
from ...wording import abridged
from ..attractors.drift import analysed, doubt_left_out
from ..attractors.long_run import long_run
from ..attractors.outcome import Cause
from ..periodic.bvp import Orbit
from ..periodic.collocation import solve
from ..periodic.cycle import Cycle, checked
from ..periodic.first_guess import SolvedCycle
from ..periodic.residual import NoCycle
from ..periodic.unit_circle import MESH_DAMPING
from ..simulation.initial_data import UndefinedHistory
from ..stability.normal_form import normal_form
from ..support import arguments
from ..support.blas import quietly
from ..support.progress import Level, report
from ..support.ranges import Range, allowed_part
from ..support.result import Result, unique_columns
from ..support.stages import Stages
from .cycle_branch import BifurcationPoint, CycleBranch
from .ends import Reason
from .equilibrium_stability import EquilibriumBifurcation, SurveyedBranch, are_marginal, reachable, unstable_counts
from .exploration import Exploration

_SAME_VALUE = 1e-5  # of the range: two curves place their branch point no more alike, and two cycles ten times better
_SAME_STATE = 0.1  # of a state's typical size, which moves with the square root of that
_SAME_CYCLE = 1e-3  # of the amplitude, likewise
_SAME_PERIOD = 1e-6  # relative: the accuracy of two cycles that have been checked
_SAME_EXTREMES = 1e-5  # of the amplitude, likewise


class Equilibrium(np.ndarray):
    """The states' values. `unstable` counts the roots with Re > 0, and is −1 where there are no roots to count."""

    unstable: int = -1
    _marginal: bool = False

    @property
    def stable(self) -> bool:
        return self.unstable == 0 and not self._marginal

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A plain array or number, since the result of arithmetic on an equilibrium is no equilibrium."""
        return np.asarray(array)[()] if return_scalar else np.asarray(array)


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """An event on a branch.

    Attributes
    ----------
    kind : str
        "hopf", "fold" or "branch" on equilibria; "cycle fold", "doubling", "torus" or "branch" on cycles.
    value : float
        The parameter's.
    period : float
        Of the cycle there, or of the one that a Hopf point gives birth to. NaN for other events of equilibria.
    low, high : ndarray
        Each state's extremes, which are equal for an equilibrium.
    changes_stability : bool
        Whether the branch has no unstable root or multiplier on one side.
    """

    kind: str
    value: float
    period: float
    low: np.ndarray = field(repr=False)
    high: np.ndarray = field(repr=False)
    changes_stability: bool = field(repr=False)
    _source: tuple[SurveyedBranch, EquilibriumBifurcation] | tuple[CycleBranch, BifurcationPoint] = field(repr=False)

    @property
    def on_cycles(self) -> bool:
        return isinstance(self._source[0], CycleBranch)

    @lazy
    def cycle(self) -> Cycle | None:
        """The cycle there, with its multipliers; None on a branch of equilibria."""
        cycles, bifurcation = self._source
        if not (isinstance(cycles, CycleBranch) and isinstance(bifurcation, BifurcationPoint)):
            return None
        return _finished(cycles, bifurcation.point.orbit, bifurcation.normal)

    @lazy
    def criticality(self) -> str | None:
        """At a Hopf point "supercritical", "subcritical" or "degenerate"; None elsewhere."""
        curve, hopf = self._source
        if not (isinstance(curve, SurveyedBranch) and isinstance(hopf, EquilibriumBifurcation) and hopf.omega):
            return None
        return normal_form(curve.scan, np.array([hopf.length + 0j]), np.array([hopf.omega])).criticality[0]


@dataclass(frozen=True, eq=False)
class Branch:
    """The points that were computed on one branch, in their order along it.

    Attributes
    ----------
    kind : str
        "equilibrium" or "cycle".
    values : ndarray
        The parameter's.
    low, high : ndarray
        ``[point, state]``: the extremes, which are equal for an equilibrium.
    period : ndarray
        NaN for an equilibrium.
    unstable : ndarray
        How many roots lie right of the axis, or multipliers outside the unit circle. An event has the count of its
        stabler side, and −1 means unknown.
    reachable : ndarray
        False where a state is negative that the equations keep from turning so, as they do a population.
    ends : tuple of str
        Why it stops, at its first point and at its last.
    """

    kind: str
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    period: np.ndarray
    unstable: np.ndarray
    reachable: np.ndarray
    ends: tuple[str, ...]
    _reasons: tuple[Reason, ...]  # for those ends
    _source: SurveyedBranch | CycleBranch

    def __post_init__(self) -> None:
        for array in (self.values, self.low, self.high, self.period, self.unstable, self.reachable):
            array.flags.writeable = False  # a cached result is shared by all who ask for it

    def __repr__(self) -> str:
        span = f"from {self.values.min():.6g} to {self.values.max():.6g}"
        return f"<Branch: {'cycles' if self.kind == 'cycle' else 'equilibria'} {span}; {'; '.join(self.ends)}>"

    @property
    def stable(self) -> np.ndarray:
        return (self.unstable == 0) & ~self._marginal

    @lazy
    def _marginal(self) -> np.ndarray:
        """Where a root stays on the axis along the branch, or a multiplier on the unit circle, as without damping."""
        if isinstance(self._source, SurveyedBranch):
            return self._source.marginal
        return _marginal_cycles(self._source)

    def cycles_at(self, value: float) -> list[Cycle]:
        """As `Branches.cycles_at`, on this branch alone."""
        if not isinstance(cycles := self._source, CycleBranch):
            return []
        found = []
        with quietly():
            for orbit, normal in cycles.orbits_at(value):
                try:
                    found.append(_finished(cycles, orbit, normal))
                except NoCycle as failure:
                    doubt(f"A cycle with a period near {orbit.period:.4g} is left out. {failure}")
        return found


def _marginal_cycles(cycles: CycleBranch) -> np.ndarray:
    """[point]: whether it lies in a stretch whose multipliers stay on the unit circle.

    The mesh of a branch cannot tell that from a slow decay, so `Cycle.stable` decides in the middle of the stretch.
    """
    marginal = np.zeros(len(cycles.points), bool)
    for stretch, orbit in cycles.stable_stretches():
        if not any(point.growth < -MESH_DAMPING for point in cycles.points[stretch]):
            with collecting(), contextlib.suppress(NoCycle):
                marginal[stretch] = not _finished(cycles, orbit, None).stable
    return marginal


def _finished(cycles: CycleBranch, orbit: Orbit, normal: Orbit | None) -> Cycle:
    """A cycle of the branch, from a guess, to the accuracy of `cycle`."""
    with quietly():
        solution = solve(cycles.problem, orbit, normal)
        return checked(SolvedCycle.of(cycles.problem, solution), normal)


@dataclass(frozen=True, eq=False)
class Branches(Result):
    """A bifurcation diagram along the parameter at `path`, from `low` to `high`.

    Attributes
    ----------
    events : tuple of Bifurcation
        Ascending in their `value`.
    equilibria, cycles : tuple of Branch
    states : tuple of str
        The states' names.
    """

    path: str
    low: float
    high: float
    states: tuple[str, ...]
    events: tuple[Bifurcation, ...]
    equilibria: tuple[Branch, ...]
    cycles: tuple[Branch, ...]
    _places: Sequence[int]  # of the states that are analysed, as in `System`
    progress: float = 1.0

    def __repr__(self) -> str:
        shown = abridged([f"{each.kind} at {each.value:.6g}" for each in self.events])
        counts = f"{len(self.equilibria)} of equilibria and {len(self.cycles)} of cycles"
        return f"<Branches: {shown or 'no events'}; {counts} along {self._along(self.path)}>"

    def equilibria_at(self, value: float) -> list[Equilibrium]:
        """The equilibria on all branches at this value.

        Parameters
        ----------
        value : float

        Returns
        -------
        list of numpy.ndarray
            Each has the attributes `stable` and `unstable` besides.
        """
        value, found, met = self._inside(value), list[Equilibrium](), list[np.ndarray]()
        for branch in self.equilibria:
            assert isinstance(branch._source, SurveyedBranch)
            scan = branch._source.scan
            if len(states := scan.curve.states_at(value)):
                counts = unstable_counts(sample := scan.sample(np.full(len(states), value), states))
                for state, count, marginal in zip(states, counts.tolist(), are_marginal(sample, counts), strict=True):
                    if not any(steady.alike(state, other, _SAME_STATE * scan.curve.equations.typical) for other in met):
                        met.append(state)
                        found.append(scan.snapshot.system.widened(state).view(Equilibrium))
                        found[-1].unstable, found[-1]._marginal = count, bool(marginal)
        return found

    def cycles_at(self, value: float) -> list[Cycle]:
        """The cycles on all branches at this value, stable or not, each computed to the accuracy of `cycle`.

        Parameters
        ----------
        value : float

        Returns
        -------
        list of Cycle
            Branch by branch, in their order along it.
        """
        value, found = self._inside(value), list[Cycle]()
        for branch in self.cycles:
            # A branch that is born at this very value has no cycle of its own there.
            if not (Reason.BEGINS in branch._reasons and math.isclose(branch.values[0], value, rel_tol=1e-9)):
                found += [new for new in branch.cycles_at(value) if not any(_same(new, old) for old in found)]
        return found

    @property
    def _nbytes(self) -> int:
        """Roughly what the cycles' profiles, meshes and stencils keep alive."""
        followed = [each._source for each in self.cycles if isinstance(each._source, CycleBranch)]
        return sum(3 * point.orbit.y.nbytes + 10_000 for each in followed for point in each.points)

    def _inside(self, value: float) -> float:
        return arguments.number(value, self.path, self.low, self.high)

    def _columns(self) -> dict[str, Any]:
        every = [*self.equilibria, *self.cycles]

        def joined(name: str) -> np.ndarray:
            return np.concatenate([getattr(branch, name) for branch in every] or [np.empty(0)])

        numbers = np.repeat(np.arange(len(every)), [len(branch.values) for branch in every])
        ends = {end: joined(name).reshape(-1, len(self.states)) for end, name in (("min", "low"), ("max", "high"))}
        return unique_columns(
            (self.path, joined("values")),
            ("branch", numbers),
            ("kind", [every[k].kind for k in numbers]),
            *((name, joined(name)) for name in ("stable", "unstable", "period")),
            *((f"{state}_{end}", table[:, j]) for j, state in enumerate(self.states) for end, table in ends.items()),
        )


def _same(a: Cycle, b: Cycle) -> bool:
    """Whether two cycles agree to their accuracy."""
    gaps = np.maximum(np.abs(a.low - b.low), np.abs(a.high - b.high))
    return (
        math.isclose(a.period, b.period, rel_tol=_SAME_PERIOD) and not (gaps > _SAME_EXTREMES * (a.high - a.low)).any()
    )


def branches(model: Model, path: str, low: float, high: float, *, effort: float = 1.0) -> Branches:
    """The branches of equilibria and of cycles along a parameter, with their stability and bifurcations.

    Cycles are followed from each Hopf point, from period doublings twice over, and from those that the history
    reaches at the ends and in the middle of the range. A periodically forced model has cycles only.

    Parameters
    ----------
    model : Model
        It is left as it is.
    path : str
        The parameter, such as ``"beta"`` or ``"lag.mean"``.
    low, high : float
        Its range.
    effort : float
        Scales the limit on the work, which is some seconds. A diagram that reaches it is given in part, with a warning.

    Returns
    -------
    Branches
        With `events`, `equilibria_at` and `cycles_at`.
    """
    return _diagram(model, path, low, high, arguments.number(effort, "effort", 1e-3), partial=False).finished()


def unfolding(model: Model, path: str, low: float, high: float) -> Iterator[Branches]:
    """Like `branches`, yielding the result so far as it grows."""
    yield from _diagram(model, path, low, high, 1.0, partial=True).so_far()


def _diagram(model: Model, path: str, low: float, high: float, effort: float, partial: bool) -> Stages[Branches]:
    """The diagram's computation. Unless `partial`, no picture is made before the last."""
    asked = Range(path, *arguments.ascending_range(model, path, low, high))
    doubt_left_out(snapshot := analysed(arguments.snapshot_of(model), {path: np.linspace(asked.low, asked.high, 3)}))
    varied = allowed_part(snapshot, asked)

    def stages() -> Iterator[Branches]:
        exploration, doubts = Exploration(snapshot, varied, effort=effort), list[str]()
        steps = exploration.run()
        while True:
            with quietly(), collecting(doubts):  # neither may stay in force while the caller has the result
                share = next(steps, None)
            if share is None:
                break
            report(share, Level.ANALYSIS)
            if partial:
                yield _result(exploration, asked, share)
        result = _result(exploration, asked, 1.0)
        if not (result.equilibria or result.cycles):
            reasons = f" {doubts[0]}" if doubts else _why_nothing(exploration.snapshot)
            raise DelayDashError(f"No equilibrium or cycle was found for {path} from {low:g} to {high:g}.{reasons}")
        doubt(*doubts)
        yield result

    key = "branches", snapshot.key(without=[path]), path, low, high, effort
    return Stages(key, stages(), lambda result: result._nbytes + snapshot.nbytes)


def _why_nothing(snapshot: Snapshot) -> str:
    """A sentence with a space before it, if the reason is that only the differences of moving states matter."""
    with contextlib.suppress(UndefinedHistory):
        if (outcome := long_run(as_simulated(snapshot))).cause is Cause.COMMON_DRIFT:
            return f" In this model {outcome.reason}."
    return ""


def _result(exploration: Exploration, asked: Range, progress: float) -> Branches:
    cycle_branches = [cycles for cycles in exploration.cycle_branches if len(cycles.points) > 1]
    events = _equilibrium_events(exploration) + cycle_events(cycle_branches)
    return Branches(
        path=asked.path,
        low=asked.low,
        high=asked.high,
        states=exploration.snapshot.system.model_states,
        events=tuple(sorted(events, key=lambda event: event.value)),
        equilibria=tuple(map(_equilibrium_branch, exploration.equilibria)),
        cycles=tuple(map(_cycle_branch, cycle_branches)),
        _places=exploration.snapshot.system.places,
        progress=progress,
    )


def _equilibrium_branch(found: SurveyedBranch) -> Branch:
    """The public form of a branch of equilibria whose stability is known."""
    curve = found.scan.curve
    states = curve.equations.system.widened(found.states)
    return Branch(
        kind="equilibrium",
        values=found.values,
        low=states,
        high=states,
        period=np.full(len(states), np.nan),
        unstable=found.unstable,
        reachable=reachable(curve.equations, found.states),
        ends=tuple(end.text for end in curve.ends),
        _reasons=tuple(end.reason for end in curve.ends),
        _source=found,
    )


def _cycle_branch(cycles: CycleBranch) -> Branch:
    """The public form of a branch of cycles."""
    orbits, extremes, counts, _ = zip(*cycles.points, strict=True)
    low, high = cycles.problem.snapshot.system.widened(np.array(extremes)).swapaxes(0, 1)
    return Branch(
        kind="cycle",
        values=np.array([orbit.value for orbit in orbits]),
        low=low,
        high=high,
        period=np.array([orbit.period for orbit in orbits]),
        unstable=np.array(counts),
        reachable=np.ones(len(orbits), bool),
        ends=tuple(end.text for end in cycles.ends),
        _reasons=tuple(end.reason for end in cycles.ends),
        _source=cycles,
    )


def _equilibrium_events(exploration: Exploration) -> list[Bifurcation]:
    """The bifurcations of equilibria, each once. A branch point lies on two curves, and one may take it for a fold."""
    found = [(curve, each) for curve in exploration.equilibria for each in curve.crossings]
    events, system = list[Bifurcation](), exploration.snapshot.system
    for curve, each in sorted(found, key=lambda pair: (pair[1].kind, pair[1].unstable != 0)):
        equations = curve.scan.curve.equations
        if each.omega and not reachable(equations, each.state):
            continue
        repeated = not each.omega and any(
            other.kind != "hopf"
            and abs(other.value - each.value) <= _SAME_VALUE * exploration.varied.width
            and (
                np.abs(other.low.take(system.places) - each.state)
                <= _SAME_STATE * (np.abs(each.state) + equations.typical)
            ).all()
            for other in events
        )
        if not repeated:
            state = system.widened(each.state)
            events.append(
                Bifurcation(
                    kind=each.kind,
                    value=each.value,
                    period=2 * math.pi / each.omega if each.omega else math.nan,
                    low=state,
                    high=state,
                    changes_stability=each.unstable == 0,
                    _source=(curve, each),
                )
            )
    return events


def cycle_events(cycle_branches: list[CycleBranch]) -> list[Bifurcation]:
    """The bifurcations of cycles, each once."""
    events: list[Bifurcation] = []
    met: list[BifurcationPoint] = []
    for cycles in cycle_branches:
        for each in cycles.bifurcations:
            orbit, unstable = each.point.orbit, each.point.unstable
            low, high = cycles.problem.snapshot.system.widened(each.point.ends)
            if not any(
                abs(other.point.orbit.value - orbit.value) <= _SAME_VALUE / 10 * cycles.varied.width
                and other.point.is_like(each.point, _SAME_CYCLE)
                for other in met
            ):
                met.append(each)
                value = float(orbit.value)
                events.append(
                    Bifurcation(
                        kind=each.kind,
                        value=value,
                        period=orbit.period,
                        low=low,
                        high=high,
                        changes_stability=unstable == 0,
                        _source=(cycles, each),
                    )
                )
    return events

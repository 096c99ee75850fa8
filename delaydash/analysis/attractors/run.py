"""One run of the long run's sequence, and the three ways to read it: envelope, Poincaré section and nearby cycles."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...doubts import collecting
from ...equations.walls import has_linear_walls, walls_of, with_wall_distances
from ...lazy import lazy
from ...models.inputs import after_last_input
from ...models.snapshot import Snapshot
from ..periodic.breakpoints import Untreatable
from ..periodic.bvp import for_branches
from ..periodic.cycle import checked
from ..periodic.first_guess import FIRST_PIECES, RepeatingPart, SolvedCycle, cycle_near, repetitions, slow_start
from ..periodic.residual import NoCycle
from ..periodic.unit_circle import MESH_DAMPING
from ..simulation.dense_output import MOST_POINTS
from ..simulation.forcing import forcing_period
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import jacobians
from ..simulation.simulate import Trajectory, integrate_from
from ..support.ranges import Range
from .envelope import COUNTABLE_TURNS, Envelope, sample_times
from .poincare import NEARLY, Section

MOST_STEPS = 2_000_000  # a few seconds
_PROBES = 8  # points of a run at which Jacobians are taken
_NEAR_A_WALL = 1e-4  # of the greatest distance: any nearer, and a cycle needs that distance as a state of its own
_ON_A_WALL = 1e-11  # likewise: any nearer, and without that state the multipliers are rounding errors


@dataclass(eq=False)
class Run:
    """One integration from 0 to `span`. Each reading of it is made on demand, from the same steps even in chaos."""

    initial: InitialData
    number: int  # in the sequence, from 0
    span: float
    rtol: float
    still: float  # the share of its size by which a state must vary to count as moving
    sizes: np.ndarray  # the greatest that the states have had
    turn: float = math.inf  # the time of the fastest oscillation, as far as it is known
    section_span: float = math.inf  # the longest time that the section covers
    detailed: bool = False  # whether it is long and exact enough for its section to decide
    last: bool = False
    oscillates: bool = False  # lastingly, by its own readings or else by those of the run before
    steps: float = 0.0  # that its readings have taken so far

    @property
    def turns(self) -> float:
        return self.span / self.turn

    @property
    def keeps_oscillating(self) -> bool:
        """Whether it repeats between the same extremes, or has made too many turns for a mere overshoot."""
        return self.envelope.has_turns and (self.envelope.repeats or self.turns >= 2 * COUNTABLE_TURNS)

    def steps_until(self, span: float) -> float:
        """The steps that a run of that span would take, at the pace of this one's section."""
        return self.section.steps * span / self.span

    @lazy
    def samples(self) -> Trajectory:
        return self._integrate(sample_times(self.span))

    @lazy
    def envelope(self) -> Envelope:
        return Envelope(self.samples.y)

    @lazy
    def section(self) -> Section:
        times = self.span - min(self.span / 2, self.section_span) * np.array([1, 0.5, 0])
        return Section(self._integrate(times, MOST_POINTS), self.rtol, self.still, self.sizes)

    def attracting_cycle(
        self, varied: Range | None = None, value: float = 0.0, within: float = NEARLY
    ) -> SolvedCycle | None:
        """An attracting cycle that Newton's method finds `within` this share of the amplitude from the run's end.

        The other arguments are `cycle_near`'s.
        """
        near = (found for found, distance in self._nearby_cycles(varied, value) if distance < within)
        return next(filter(_attracts, near), None)

    def _nearby_cycles(self, varied: Range | None, value: float) -> Iterator[tuple[SolvedCycle, float]]:
        """What Newton's method finds from each period after which the run nearly repeats, with its distance.

        A longer run may repeat less closely, since it has had its chance to settle.
        """
        snapshot, tolerance = after_last_input(self.initial.snapshot), NEARLY * (1 + self.number)
        near = self.section.near_periods(tolerance)
        if snapshot.system.forced:
            least = forcing_period(snapshot.system, self.initial.vector)
            multiples = sorted({max(1, round(each.period / least)) for each in near})
            tried = [(k * least, k) for k in multiples or [1] * (self.section.count < 2 or self.section.fades)]
        else:
            tried = [(each.period, each.loops) for each in near]
        for period, loops in tried:
            try:
                found, distance = cycle_near(self.last_period(period, loops, varied), varied, value)
                if (times := _period_multiplicity(found, loops)) > 1:
                    shorter = self.last_period(period / times, loops // times, varied)
                    found = cycle_near(shorter, varied, value)[0]
            except NoCycle:
                continue
            yield found, distance

    def last_period(self, period: float, loops: int, varied: Range | None = None) -> RepeatingPart:
        """The end of the run as a first guess of a cycle, or of a branch along `varied`."""
        snapshot, section = after_last_input(self.initial.snapshot), self.section
        if section.wall_distances is not None:
            snapshot = _for_collocation(snapshot, section.wall_distances, varied)

        def states_at(times: np.ndarray) -> np.ndarray:
            run = self.course_at(times)
            states = run.y[:-1] * ~section.dying
            if run._distances is None or len(snapshot.system.states) == states.shape[1]:
                return states
            return np.hstack([states, run._distances[:-1]])

        if snapshot.system.forced:
            start, knots = period * max(0, self.span // period - 1), np.linspace(0, 1, FIRST_PIECES * loops + 1)
        else:
            start, knots = slow_start(section.t, self.span - period, period)
        return RepeatingPart(snapshot, states_at, start=start, period=period, loops=loops, knots=knots)

    def course_at(self, times: np.ndarray) -> Trajectory:
        """The run at these times, with one more row for its end."""
        return self._integrate(np.append(times, max(self.span, times[-1])))

    def _integrate(self, times: np.ndarray, refine: int = 0) -> Trajectory:
        course = integrate_from(self.initial, times, self.rtol, refine=refine, most_steps=MOST_STEPS)
        self.steps += course._steps
        return course


def _attracts(found: SolvedCycle) -> bool:
    """Whether solutions approach this cycle. Under forcing, an undamped model only oscillates around one."""
    if not (found.attracts and found.problem.forced and found.floquet.growth() > -MESH_DAMPING):
        return found.attracts
    with collecting(), contextlib.suppress(NoCycle):
        return checked(found).stable
    return False


def _for_collocation(snapshot: Snapshot, distances: np.ndarray, varied: Range | None) -> Snapshot:
    """The snapshot, with the distances from its walls as states if a cycle that keeps these distances needs them."""
    nearest, furthest = np.abs(distances).min(axis=0), np.ptp(distances, axis=0)
    extended = for_branches(snapshot, varied) if varied else snapshot
    if not varied and has_linear_walls(snapshot.system) and (nearest < _NEAR_A_WALL * furthest).any():
        extended = replace(snapshot, system=with_wall_distances(snapshot.system))
    if extended is snapshot and (lost := nearest < _ON_A_WALL * furthest).any():
        state = snapshot.system.states[walls_of(snapshot.system)[lost.argmax()].state]
        raise Untreatable(
            f"{state} comes so close to a value that it cannot pass that the cycle's multipliers cannot be computed. "
            "`fate` gives its period and extremes."
        )
    return extended


def _period_multiplicity(found: SolvedCycle, loops: int) -> int:
    """How many times a solution of so many loops goes through a shorter cycle.

    Right at a period doubling its halves stay slightly different, and a multiplier of 1 shows that they need not.
    """
    if loops % 2 == 0 and found.floquet.is_degenerate:
        return 2
    return repetitions(found.solution, loops) if found.problem.forced else 1  # `cycle_near` has shortened any other


def jacobians_along(initial: InitialData, course: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """`jacobians` at a few points of the course's later half."""
    rows = np.linspace(len(course.t) // 2, len(course.t) - 1, _PROBES).astype(int)
    points = np.column_stack([course.t, course.y, course.lagged])[rows]
    return jacobians(initial.snapshot.system, initial.vector, points)

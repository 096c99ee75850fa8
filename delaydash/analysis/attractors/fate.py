"""What a model's history leads to in the long term. docs/fate.md has the method."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import DelayDashError, SimulationStopped
from ...models import Model
from ...models.snapshot import Snapshot
from ...wording import listing, numbers
from ..simulation.dense_output import MOST_POINTS
from ..simulation.initial_data import InitialData, initial_data
from ..simulation.simulate import integrate_from
from ..simulation.time_scales import horizon
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result
from .chaos_test import is_sensitive
from .envelope import RTOL, SAMPLES, LateCourse
from .long_run import Destination, destination
from .poincare import Swing
from .variational import is_linear

Kind = Literal["equilibrium", "cycle", "quasi-periodic", "chaos", "unbounded", "undecided"]
KINDS: tuple[Kind, ...] = ("equilibrium", "cycle", "quasi-periodic", "chaos", "unbounded", "undecided")

_LONGER = 4  # each run than the last
_MOST_RUNS = 24
_MOST_READ = 8192  # turns times states, in the stretch that is read
_SHOWN_TURNS = 60


class Effort(NamedTuple):
    rtol: float
    closeness: float  # the share of the swing to which a cycle must repeat
    cycle_turns: int  # the fewest before each of these answers
    chaos_turns: int
    torus_turns: int
    most_turns: int


THOROUGH = Effort(1e-9, 1e-6, 256, 1000, 1000, 16_000)
QUICK = Effort(1e-6, 3e-3, 40, 100, 600, 2400)


@dataclass(frozen=True, eq=False)
class Fate(Result):
    """What a history leads to.

    Attributes
    ----------
    kind : str
        "equilibrium", "cycle", "quasi-periodic", "chaos", "unbounded" or "undecided".
    description : str
        The same in words, such as "settles on a cycle of period 12.6", or why it is undecided.
    period : float
        The whole period of a cycle; NaN for any other kind.
    low, high : ndarray
        Each state's extremes in the end. NaN where the course is unbounded or stops.
    states : tuple of str
        The states' names.
    t, y : ndarray
        The end of the course: one period of a cycle, or else its last turns. ``y[i, j]`` is state j at ``t[i]``.
    """

    kind: Kind
    description: str
    period: float
    low: np.ndarray
    high: np.ndarray
    states: tuple[str, ...]
    t: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)

    def __repr__(self) -> str:
        return f"<Fate: {self.description}>"

    @property
    def amplitude(self) -> np.ndarray:
        """Half the way from `low` to `high`, for each state."""
        return (self.high - self.low) / 2

    def _columns(self) -> dict[str, Any]:
        ranges = {"low": self.low, "high": self.high, "amplitude": self.amplitude}
        count = len(self.states)
        return {"state": list(self.states), "kind": [self.kind] * count, "period": [self.period] * count, **ranges}


def fate(model: Model) -> Fate:
    """What the model's history leads to in the long term.

    It simulates for ever longer, up to about 16,000 turns, until the evidence is clear. The model may be forced, and
    may have events.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Fate
        With `kind`, `period`, `amplitude`, `low` and `high`. Very near a bifurcation, the kind is "undecided".
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    return fate_of(snapshot)


def fate_of(snapshot: Snapshot) -> Fate:
    def compute() -> Fate:
        return follow(initial_data(snapshot, None, None), THOROUGH, ask_first=True)

    return CACHE.fetch(("fate", snapshot.key()), compute, snapshot.nbytes)


def follow(initial: InitialData, effort: Effort, attractor: np.ndarray | None = None, ask_first: bool = False) -> Fate:
    """`attractor` is an equilibrium that is known to be stable.

    `destination` decides on any other equilibrium. Unless `ask_first`, it is spared while the course keeps swinging.
    """
    pursuit = _Pursuit(initial, effort, attractor)
    with collecting(), np.errstate(all="ignore"):  # these time courses are not the ones that the user asked for
        try:
            return (pursuit.by_destination() if ask_first else None) or pursuit.run()
        except SimulationStopped as stop:
            return pursuit.stopped(stop)
        except DelayDashError as error:
            return pursuit.without_course("undecided", f"undecided: {error}".removesuffix("."))


class _Pursuit:
    """Ever longer runs from one beginning."""

    def __init__(self, initial: InitialData, effort: Effort, attractor: np.ndarray | None) -> None:
        self.initial, self.effort, self.attractor = initial, effort, attractor
        self.system = system = initial.snapshot.system
        self.autonomous = not (system.forced or system.events)
        self.first_span, self.turn = horizon(initial)  # a turn is the time of the fastest swing
        self.span = self.first_span
        self.found: Destination | None = None
        self.sizes = np.abs(initial.start)  # the greatest so far
        self.late_sizes: dict[float, np.ndarray] = {}  # by the run's length
        self.share = 1.0  # the widest swing, as a share of its state's size
        self.extinct = False

    def run(self) -> Fate:
        swinging, swing = False, None
        most = self.effort.most_turns / max(1, len(self.system.states) / 8)
        for run in range(_MOST_RUNS):
            last = run > 1 and self.span >= most * self.turn / 2
            if not swinging:
                course = self._outline()
                if found := self._at_rest(course, ask=run > 1 and course.cycles < 3):
                    return found
                swinging = course.cycles >= 3 and course.growth() > 0.8
            if swinging or last or not self.autonomous:
                self.span = max(self.span, self.effort.cycle_turns * self.turn if swinging else 0.0)
                swing, exact = self._swing()
                if exact and (found := self._by_turns(swing, last)):
                    return found
                swinging = swinging and swing.count > 0 and not swing.fades
            if last:
                break
            self.span *= _LONGER
        return self.by_destination() or self._unsettled(swing)

    def by_destination(self) -> Fate | None:
        """An equilibrium or a runaway, as the analyses of stability see it."""
        if not self.autonomous or self.found:
            return None
        found = self.found = destination(self.initial.snapshot)
        if found.kind == "unbounded":
            return self.without_course("unbounded", "grows without bound")
        if found.kind != "equilibrium" or found.rest is None:
            return None
        state, lost = found.rest.states[0] + 0.0, list(found.vanished)
        underflow = lost and not self.initial.snapshot.extinction
        if underflow and (state[lost].any() or found.problem.deciding_root(state).real > 0):
            names = listing([self.system.states[i] for i in lost])
            return self.without_course("undecided", f"undecided: {names} falls below what can be computed")
        # After an extinction, the equilibrium in use is the one that was left.
        return None if state[lost].any() else self._resting(state)

    def stopped(self, stop: SimulationStopped) -> Fate:
        if str(stop).startswith("The solution blows up"):
            return self.without_course("unbounded", "grows without bound")
        return self.without_course("undecided", f"undecided: it leaves the equations' domain at t = {stop.time:.4g}")

    def without_course(self, kind: Kind, description: str) -> Fate:
        states, unknown = self.system.states, np.full(len(self.system.states), np.nan)
        return Fate(kind, description, math.nan, unknown, unknown, states, np.empty(0), np.empty((0, len(states))))

    def _outline(self) -> LateCourse:
        """A quick look at the whole run."""
        course = LateCourse(self.span, integrate_from(self.initial, np.linspace(0, self.span, SAMPLES), RTOL, 0.0).y)
        size = self.late_sizes[self.span] = np.abs(course.late).max(axis=0)
        self.sizes = np.maximum(self.sizes, np.abs(course.y).max(axis=0))
        self.share = float((np.ptp(course.late, axis=0) / (size + 1e-300)).max())
        if course.cycles >= 3:  # the samples miss turns once there are hundreds
            turn = self.span / 2 / course.cycles
            self.turn = turn if course.cycles < 60 and self.autonomous else min(turn, self.turn)
        return course

    def _at_rest(self, course: LateCourse, ask: bool) -> Fate | None:
        if self.attractor is not None and course.approaches(self.attractor):
            return self._resting(self.attractor)
        if self.found:  # its runs were shorter
            problem = self.found.problem
            for state in problem.reachable(problem.newton(course.y[-1:])).states:
                state = np.where(course.y[-1] == 0, 0.0, state)
                lasting = self.initial.snapshot.extinction and not (course.moving.any() or state.all())
                if course.approaches(state) and (lasting or problem.deciding_root(state).real < 0):
                    return self._resting(state)
        return self.by_destination() if ask else None

    def _swing(self) -> tuple[Swing, bool]:
        """The end of a run in detail, and whether the run was exact enough for a swing of that size."""

        def rtol_for(share: float) -> float:
            return self.effort.rtol * 10 ** math.ceil(math.log10(min(1.0, max(share, 1e-3))))

        read = max(64, _MOST_READ // (3 + len(self.system.states))) * self.turn
        # Reading costs more than running, so of a long run only the last quarter is read.
        part = self.span / (4 if self.span > 2 * self.effort.cycle_turns * self.turn else 2)
        length, rtol = min(part, max(read, self.first_span / 2)), rtol_for(self.share)
        times = self.span - length * np.array([1, 0.5, 0])
        run = integrate_from(self.initial, times, rtol, 0.0, refine=MOST_POINTS)
        swing = Swing(run, rtol, self.effort.rtol, self.sizes)
        self.sizes, self.late_sizes[self.span] = np.maximum(self.sizes, swing.size), swing.size
        self.share, self.extinct = swing.share, bool(np.isfinite(run.extinction_time).any())
        if swing.count >= 3:
            self.turn = length / swing.count
        whole = run.joined is not None and bool(run.joined[1:].all())
        return swing, whole and (rtol <= 10 * rtol_for(swing.share) or not swing.moving.any())

    def _by_turns(self, swing: Swing, last: bool) -> Fate | None:
        effort, turns = self.effort, self.span / self.turn
        if not swing.moving.any():
            return None if self.autonomous else self._resting(np.where(swing.vanished, 0.0, swing.y[:, -1]))
        period = swing.period(QUICK.closeness if last else effort.closeness)
        if math.isfinite(period):
            return self._swinging(
                "cycle", f"settles on a cycle of period {period:.{3 + (period > 999)}g}", swing, period
            )
        if period == math.inf:
            return self._swinging("quasi-periodic", "swings quasi-periodically", swing)
        if swing.count < 8 or not swing.is_bounded:
            return None
        torus = (last or turns > 0.9 * effort.torus_turns) and swing.fills_a_torus(max(3e-3, 3 * effort.closeness))
        if not (torus or last or turns > 10 * effort.cycle_turns) and swing.nearly_repeats():
            return None  # more turns are cheaper than the test for chaos
        span, rtol = max(self.span, effort.chaos_turns * self.turn), 1e-5 * min(1.0, max(swing.share, 1e-4))
        sensitive = is_sensitive(self.initial, span, swing.size * swing.moving, rtol, self.extinct)
        if sensitive:
            return self._swinging("chaos", "swings chaotically", swing)
        if torus and sensitive is not None:
            return self._swinging("quasi-periodic", "swings quasi-periodically", swing)
        return None

    def _unsettled(self, swing: Swing | None) -> Fate:
        """A swing that grows may yet be held by a nonlinear term, but a steady drift is held by nothing."""
        sizes = np.array(list(self.late_sizes.values())[-3:])
        ratios = sizes[1:] / sizes[:-1]
        growing = (ratios > 1.3).all(axis=0) & (ratios[-1] > 0.9 * ratios[0])
        if swing and not is_linear(self.system):
            growing[swing.moving] &= np.array([turns.count < 8 for turns in swing.turns], bool)
        if growing.any():
            return self.without_course("unbounded", "grows without bound")
        description = f"undecided: it has not settled by t = {self.span:.3g}"
        return (
            self._swinging("undecided", description, swing) if swing else self.without_course("undecided", description)
        )

    def _resting(self, state: np.ndarray) -> Fate:
        where = f" {numbers(state)}" if len(state) <= 4 else ""
        t, y = np.array([0.0, self.span]), np.array([state, state])
        return Fate("equilibrium", f"settles at the equilibrium{where}", math.nan, y[0], y[1], self.system.states, t, y)

    def _swinging(self, kind: Kind, description: str, swing: Swing, period: float = math.nan) -> Fate:
        start = swing.t[-1] - (period if kind == "cycle" else _SHOWN_TURNS * self.turn)
        first = max(0, int(np.searchsorted(swing.t, start)) - 1)
        t, y = swing.t[first:].copy(), swing.y[:, first:].T.copy()
        if kind != "cycle":
            return Fate(kind, description, period, swing.low, swing.high, self.system.states, t, y)
        t[0], y[0] = start, y[-1]
        return Fate(kind, description, period, y.min(axis=0), y.max(axis=0), self.system.states, t, y)

"""Where the solution goes, from one sequence of ever longer runs. docs/fate.md has the evidence for each answer."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...doubts import collecting
from ...errors import SimulationStopped
from ...lazy import lazy
from ...models.inputs import after_last_input
from ...models.snapshot import Snapshot
from ..equilibria.problem import EquilibriumProblem
from ..periodic.breakpoints import Untreatable
from ..periodic.cycle import extremes, sampled
from ..periodic.first_guess import SolvedCycle
from ..simulation.forcing import forcing_period, is_periodic
from ..simulation.initial_data import InitialData, initial_data
from ..simulation.jacobians import is_linear
from ..simulation.stops import BlowUp, TooManySteps
from ..simulation.time_scales import time_scales
from ..support.blas import quietly
from ..support.cache import CACHE
from ..support.progress import Level, report
from . import convergence, divergence, underflow
from .chaos_test import is_sensitive
from .envelope import COUNTABLE_TURNS, FEWEST_TURNS, RTOL
from .outcome import Cause, Kind, Outcome
from .poincare import NEARLY
from .run import MOST_STEPS, Run

_LONGER = 4  # each run than the last, so that starting each from time 0 costs only a third more
_MOST_RUNS = 24  # which spans 14 orders of magnitude in time
_FEW_STATES = 8  # a model with more gets fewer turns in proportion
_MOST_READ = 8192  # turns times states in a section, since reading a turn costs more than computing it
_FEWEST_READ = 64  # turns all the same, so that a period of twenty shows three times
_SHOWN_TURNS = 60
_FEWEST_IRREGULAR = 8  # turns in a section, before a failure to repeat says anything
_LEAST_SHARE = 1e-3  # a smaller amplitude, as a share of its state's size, tightens rtol no further
_ROUGH_CLOSENESS = 3e-3  # of the amplitude: what a scan asks of a cycle, and what the longest run settles for
_LASTING_CHAOS = 8000  # turns. In Ikeda's equation, chaos ends on a cycle after about a thousand, at a random time
_DEAR_RUN = 40_000  # steps: after such a run, Newton's method is cheaper than the next
_LOCKED = 1e-3  # the relative error of a period that is read from a section
_CHAOS_RTOL = 1e-5  # the growth of a disturbance needs few digits
_LEAST_CHAOS_SHARE = 1e-4  # a smaller amplitude tightens that no further, or the test would take too long
_PATIENT = 10  # times the turns for a cycle: so long, a course that nearly repeats is spared the test for chaos
_EXPLODING = 100  # of an amplitude in a quarter of a run; the bursts of a chaotic course differ by less
_TOO_ROUGH = 10  # times the rtol that the amplitude asks for: within one power of ten, a run is exact enough
_TORUS_SLACK = 3  # times a cycle's closeness: the turns of a torus never repeat, so their extremes scatter
_ABOUT = 0.9  # of a number of turns, since the time of a turn is only estimated


class Effort(NamedTuple):
    """How sure an answer must be. Less effort leaves more undecided."""

    rtol: float  # of a run whose section decides, for an amplitude as large as its state
    closeness: float  # the share of the amplitude to which a cycle must repeat
    cycle_turns: float  # the fewest in a run that gives this answer
    chaos_turns: float
    torus_turns: float
    newton_turns: float  # from so many on, Newton's method looks for the cycle that a slow drift leads to
    most_turns: float
    confirming_steps: float  # that a run may take to see whether chaos lasts


THOROUGH = Effort(
    rtol=1e-9,
    closeness=1e-6,  # well above the errors of such a run, and enough for six digits of the period
    cycle_turns=256,  # so that a period of thirty turns shows three times in the run's second half
    chaos_turns=1000,  # in which an exponent of 0.012 a turn gains the e³ a quarter that counts as chaos
    torus_turns=1000,  # to fill a curve without gaps, even next to a resonance
    newton_turns=4000,  # one more run then costs more than collocation
    most_turns=16_000,  # about a second for a small model
    confirming_steps=500_000,  # likewise
)
QUICK = Effort(  # for each point of a map, which has some milliseconds
    rtol=1e-6,
    closeness=_ROUGH_CLOSENESS,
    cycle_turns=40,
    chaos_turns=100,
    torus_turns=600,  # hardly fewer, or a slow transient would pass for a torus
    newton_turns=math.inf,
    most_turns=2400,  # one run more than a torus needs
    confirming_steps=0,
)

EarlyExit = Callable[[Run], Outcome | None]


def long_run(snapshot: Snapshot) -> Outcome:
    """Where the solution from the model's own history goes, with the most effort."""
    return CACHE.fetch(outcome_key(snapshot), lambda: LongRun(initial_data(snapshot)).outcome(), snapshot.nbytes)


def outcome_key(snapshot: Snapshot) -> Hashable:
    """The key in the cache. A choice of equilibrium changes no time course, unless the history is that equilibrium."""
    return "long run", (snapshot if snapshot.disturbance else replace(snapshot, anchor=None)).key()


class LongRun:
    """The runs from one set of initial data. `stable` is an equilibrium that is known to attract, if there is one."""

    def __init__(self, initial: InitialData, effort: Effort = THOROUGH, stable: np.ndarray | None = None) -> None:
        self.initial, self.effort, self._stable = initial, effort, stable
        self.system, self._late = initial.snapshot.system, after_last_input(initial.snapshot)
        self.autonomous = not (self._late.system.forced or self._late.system.events)
        self._scales = time_scales(initial)
        self.run = self._next_run(None)  # the latest
        self._share = 1.0  # the widest amplitude, as a share of its state's size
        self._explodes = False  # whether that amplitude grows so fast that no section could decide anything
        self._confirming: float | None = None  # the span of a run that is to confirm chaos
        self._trend = divergence.Trend(initial)

    @lazy
    def problem(self) -> EquilibriumProblem:
        return EquilibriumProblem(self._late)

    def outcome(self, early: EarlyExit | None = None) -> Outcome:
        """The outcome; or what `early` returns first, which sees each run that has neither settled nor run away."""
        with collecting(), np.errstate(all="ignore"):  # these time courses are not the ones that the user asked for
            if self.autonomous and (found := convergence.stays_at_start(self.initial, lambda: self.problem)):
                return self.result(Kind.EQUILIBRIUM, state=found.states[0], equilibrium=found)
            try:
                for run in self._runs():
                    if decided := self._by_envelope(run) or (early and early(run)) or self._by_section(run):
                        return decided
                return self._unsettled(self.run)
            except SimulationStopped as stop:
                kind = Kind.UNBOUNDED if isinstance(stop, BlowUp) else Kind.UNDECIDED
                stopped = self.result(kind, cause=Cause.STOPPED, message=str(stop), span=stop.time)
                return underflow.unless_underflow(stopped, self.initial, stop.partial)
            except TooManySteps as refusal:
                return self.result(Kind.UNDECIDED, cause=Cause.TOO_MANY_STEPS, message=str(refusal))

    def outcome_after(self, span: float) -> Outcome:
        """The outcome of a single run of this length, as if it were the last."""
        self.run = replace(self.run, span=span, section_span=span / 4, detailed=True, last=True)
        return self.outcome()

    def result(self, kind: Kind, **details: Any) -> Outcome:
        """An outcome of the latest run."""
        return Outcome(**{"kind": kind, "system": self.system, "span": self.run.span, **details})

    def left_early(self) -> Outcome:
        """The outcome for an early exit that has learnt enough."""
        return self.result(Kind.UNDECIDED, cause=Cause.LEFT_EARLY)

    def with_cycle(self, found: SolvedCycle) -> Outcome:
        """The outcome for an early exit that needs a cycle from Newton's method, and no course along it."""
        return self.result(Kind.CYCLE, period=found.solution.orbit.period, cycle=found)

    def _on_cycle(self, found: SolvedCycle) -> Outcome:
        """The outcome for a cycle from Newton's method, with one period of it and its extremes."""
        n, orbit = len(self.system.states), found.solution.orbit
        t, y = sampled(found.problem, orbit)
        ends = extremes(found.problem, orbit)[:, :n]
        t += orbit.period * max(0, self.run.span // orbit.period - 1)
        return replace(self.with_cycle(found), t=t, y=y[:, :n], extremes=ends)

    def _runs(self) -> Iterator[Run]:
        yield self.run
        while not self.run.last:
            self.run = self._next_run(self.run)
            report(math.log1p(self.run.turns) / math.log1p(self.effort.most_turns), Level.RUNS)
            yield self.run

    def _next_run(self, before: Run | None) -> Run:
        """The first run, or the one after `before`: longer, and more exact once the solution keeps oscillating."""
        effort, still = self.effort, self.effort.rtol
        if before is None:
            turn, sizes = self._scales.shortest_period or math.inf, np.abs(self.initial.start)
            return Run(
                initial=self.initial,
                number=0,
                span=self._scales.first_span,
                rtol=RTOL,
                still=max(still, RTOL),
                sizes=sizes,
                turn=turn,
            )
        number, span, enough = before.number + 1, _LONGER * before.span, effort.cycle_turns * before.turn
        if before.oscillates and span < enough <= 2 * span:
            span = enough
        span = max(span, self._confirming or 0.0)
        most = effort.most_turns / max(1, len(self.system.states) / _FEW_STATES)
        last = number == _MOST_RUNS - 1 or (number > 1 and span >= most * before.turn / 2)
        last |= before.detailed and before.oscillates and before.steps_until(_LONGER * span) > MOST_STEPS
        detailed = last or (span >= enough and not self._explodes if before.oscillates else not self.autonomous)
        rtol = self._rtol_for(self._share) if detailed else RTOL
        run = Run(
            initial=self.initial,
            number=number,
            span=span,
            rtol=rtol,
            still=max(still, rtol),
            sizes=before.sizes,
            detailed=detailed,
            last=last,
            oscillates=before.oscillates,
        )
        self._note_turn(run, before.turn)
        return run

    def _rtol_for(self, share: float) -> float:
        """The tolerance for an oscillation of this share of its state's size, as a power of ten."""
        return self.effort.rtol * 10 ** math.ceil(math.log10(min(1.0, max(share, _LEAST_SHARE))))

    def _note_turn(self, run: Run, turn: float) -> None:
        """Record the time of one turn, and limit the length of the run's section by it."""
        run.turn = turn
        run.section_span = min(
            run.section_span,
            max(max(_FEWEST_READ, _MOST_READ // (3 + len(run.sizes))) * turn, self._scales.first_span / 2),
        )
        if run.turns > 2 * self.effort.cycle_turns:
            run.section_span = min(run.section_span, run.span / 4)

    def _by_envelope(self, run: Run) -> Outcome | None:
        """The outcome if the envelope shows convergence, an underflow or growth without bound; else None.

        It also updates what is known of the states' sizes and of the time of a turn.
        """
        only_oscillates = run.detailed and run.oscillates and not run.last
        if only_oscillates and not (self._trend.drifting | self._trend.growing_as_a_power()).any():
            return None
        envelope = run.envelope
        run.sizes, run.oscillates = np.maximum(run.sizes, envelope.sizes), envelope.oscillates
        self._share = float((envelope.amplitudes[2:].max(axis=0) / (envelope.late_sizes + 1e-300)).max())
        self._explodes = envelope.growth > _EXPLODING
        self._trend.note(run.span, envelope.late_sizes, envelope.drifting)
        if envelope.has_turns:
            counted, turn = envelope.turns < COUNTABLE_TURNS and self.autonomous, run.span / 2 / envelope.turns
            self._note_turn(run, turn if counted else min(turn, run.turn))
        elif self.autonomous and not envelope.turns:
            run.turn = run.section_span = math.inf
        if not self.autonomous:
            return None
        if self._stable is not None and envelope.approaches(self._stable):
            return self.result(Kind.EQUILIBRIUM, state=self._stable)
        if envelope.is_calm and (found := convergence.settled(run, self.problem)):
            return found
        if envelope.oscillates and (found := underflow.returns_from_underflow(run)):
            return found
        if not envelope.has_turns and (found := convergence.algebraic_convergence(run, self.problem)):
            return found
        return self._trend.runaway(run, lambda: self.problem, self.effort.chaos_turns)

    def _by_section(self, run: Run) -> Outcome | None:
        """The outcome that the Poincaré section shows; None if a longer run is needed.

        Under lasting forcing or events, where Newton's method cannot check it, that may also be a constant solution.
        """
        if self._forcing_is_fast(run) and (found := self._approached_cycle(run)):
            outcome = self._on_cycle(found)
            if (np.ptp(outcome.y, axis=0) > run.still * run.sizes).any():  # or it comes to rest, as a section shows
                return outcome
        if not (run.detailed and (run.oscillates or run.last or not self.autonomous)):
            return None
        section = run.section
        run.sizes, self._share = np.maximum(run.sizes, section.size), section.share
        self._trend.note(run.span, section.size)
        run.oscillates = run.oscillates and section.count > 0 and not section.fades
        if section.count >= FEWEST_TURNS:
            run.turn = float(np.ptp(section.t)) / section.count
        if not section.moving.any():
            if self.autonomous:
                return None
            resting = self.result(Kind.EQUILIBRIUM, state=np.where(section.vanished, 0.0, section.y[:, -1]))
            return underflow.unless_underflow(resting, self.initial, run.samples)
        if not section.is_whole or run.rtol > _TOO_ROUGH * self._rtol_for(section.share):
            return None  # the amplitude is smaller than was known, so the next run must be more exact
        if self.autonomous and (lost := underflow.lost_in_troughs(run)):
            return lost
        period = section.period(_ROUGH_CLOSENESS if run.last else self.effort.closeness)
        if math.isfinite(period):
            return self.with_section(Kind.CYCLE, period=self._locked(period))
        return self.with_section(Kind.QUASI_PERIODIC) if period == math.inf else self._irregular(run)

    def _forcing_is_fast(self, run: Run) -> bool:
        """Whether even the first run spans too many of a forcing's periods, so that collocation is tried at once."""
        return not run.number and run.turns > THOROUGH.most_turns and is_periodic(self._late)

    def _locked(self, period: float) -> float:
        """The measured period, rounded to a multiple of the forcing's if it is next to one."""
        if not is_periodic(self._late):
            return period
        forcing = forcing_period(self._late.system, self.initial.vector)
        multiple = forcing * round(period / forcing)
        return multiple if math.isclose(multiple, period, rel_tol=_LOCKED) else period

    def _irregular(self, run: Run) -> Outcome | None:
        """For a section that does not repeat: a cycle by Newton's method, a torus or chaos; None if it is too early."""
        effort, section = self.effort, run.section
        if section.count < _FEWEST_IRREGULAR or not section.is_bounded or self._trend.drifting.any():
            return None
        closeness = max(_ROUGH_CLOSENESS, _TORUS_SLACK * effort.closeness)
        torus = (run.last or run.turns > _ABOUT * effort.torus_turns) and section.fills_a_torus(closeness)
        if not torus and section.nearly_repeats():
            worth = run.turns > effort.newton_turns or (section.steps > _DEAR_RUN and effort.newton_turns < math.inf)
            if worth and (found := self._approached_cycle(run)):
                return self._on_cycle(found)
            if not (run.last or run.turns > _PATIENT * effort.cycle_turns):
                return None  # more turns are cheaper than the test for chaos
        elif self._confirming and not (torus or section.fades):
            return self.with_section(Kind.CHAOS)
        if effort.chaos_turns == math.inf:
            return None
        span, rtol = (
            max(run.span, effort.chaos_turns * run.turn),
            _CHAOS_RTOL * min(1.0, max(section.share, _LEAST_CHAOS_SHARE)),
        )
        sensitive = is_sensitive(self.initial, span, section.size * section.moving, rtol, section.has_extinction)
        if sensitive:
            longest = run.span * min(_LASTING_CHAOS / run.turns, effort.confirming_steps / section.steps)
            if run.last or longest < _LONGER * run.span:
                return self.with_section(Kind.CHAOS)
            self._confirming = longest
            return None
        return self.with_section(Kind.QUASI_PERIODIC) if torus and sensitive is not None else None

    def _approached_cycle(self, run: Run) -> SolvedCycle | None:
        """An attracting cycle close to the run. Next to a bifurcation, no run is long enough to get close."""
        if self._late.system.events or (self.autonomous and is_linear(self.system)):
            return None
        with contextlib.suppress(Untreatable), quietly():
            return run.attracting_cycle(within=math.inf if run.last else NEARLY)
        return None

    def _unsettled(self, run: Run) -> Outcome:
        if self._trend.keeps_growing(run.section):
            return self.with_section(Kind.UNBOUNDED)
        return self.with_section(Kind.UNDECIDED, cause=Cause.NOT_SETTLED, is_returning=run.section.shrinks)

    def with_section(self, kind: Kind, **details: Any) -> Outcome:
        """An outcome with the last turns and the extremes of the latest run's section."""
        section = self.run.section
        shown = max(_SHOWN_TURNS * self.run.turn, details.get("period", 0.0))
        first = max(0, int(np.searchsorted(section.t, section.t[-1] - shown)) - 1)
        t, y = section.t[first:].copy(), section.y[:, first:].T.copy()
        return self.result(kind, t=t, y=y, extremes=np.array([section.low, section.high]), **details)

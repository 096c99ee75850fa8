"""Lyapunov exponents, from disturbances that are made orthonormal again and again.

The method is that of Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15, 21 (1980), which Farmer, Physica D 4, 366
(1982) carried over to delay equations.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...doubts import collecting, doubt
from ...errors import DelayDashError, SimulationStopped
from ...lazy import lazy
from ...models import Model
from ...models.equilibria import steady
from ...models.equilibria.probes import sizes_of
from ...models.inputs import after_last_input, input_times
from ...models.snapshot import Snapshot
from ...wording import abridged
from ..equilibria.conservation import conservation_laws
from ..equilibria.problem import EquilibriumProblem
from ..linear.root_search import find_roots
from ..periodic.breakpoints import Untreatable
from ..periodic.cycle import checked
from ..periodic.residual import NoCycle
from ..simulation.initial_data import InitialData, initial_data
from ..simulation.jacobians import is_linear
from ..simulation.simulate import integrate_from
from ..simulation.time_scales import time_scales
from ..support import arguments
from ..support.blas import quietly
from ..support.cache import CACHE
from ..support.progress import with_progress
from ..support.result import Result
from .cycle import cycle_of
from .disturbances import Disturbances, Unresolved
from .drift import doubt_left_out, without_drift
from .long_run import long_run
from .outcome import Cause, Kind, Outcome
from .variational import obstacle

MAX_COUNT = 64

_BATCHES = 32
_TRANSIENT = 0.2  # the share of a run that does not count
_STRETCHES = 200  # between orthonormalisations, at least
_ACCURACY = 0.01  # of each exponent, unless a duration is given
# An error from so many batches is itself random, and a run would stop just when it happens to be low. So it counts
# with two of its own standard deviations.
_MARGIN = 1 + 2 / math.sqrt(2 * (_BATCHES - 2))
_MOST_WORK = 1.2e7  # steps times the states with their disturbances, unless a duration is given: some seconds
_ZERO = 3  # errors: an exponent within so many of 0 counts as 0 for the dimension
_ROOT_ERROR = 1e-10  # relative
_LEAST_MULTIPLIER = 1e-6  # a smaller one is lost among the errors of the large ones
_FIRST_SPANS = 32  # in the shortest run, which is one for each batch
_LONGER = 1.5  # each goal than the last, so that a run stops soon after its errors are small enough
_FOLDINGS = 32  # in that run, of the slowest exponent that is given to its own accuracy
_FEWEST_FOLDINGS = 8  # of the slowest exponent that matters, in a run that counts as long enough


@dataclass(frozen=True, eq=False)
class Lyapunov(Result):
    """The largest Lyapunov exponents of the course from a history.

    Attributes
    ----------
    exponents : ndarray
        Largest first, as natural logarithms per unit of time. Each conserved total adds one that is 0.
    error : ndarray
        The standard error of each.
    duration : float
        How long the run was; 0 where the history comes to rest, and the characteristic roots give the exponents.
        On a stable cycle its Floquet multipliers give them, and this is the run that found the cycle.
    """

    exponents: np.ndarray
    error: np.ndarray
    duration: float
    _again: tuple[Snapshot, float | None, float] = field(repr=False)  # with the duration and rtol asked for
    _dimension: float | None = field(default=None, repr=False)  # if the kind of attractor settles it

    def __repr__(self) -> str:
        return f"<Lyapunov: {self._in_words(4)}>"

    @lazy
    @with_progress
    def dimension(self) -> float:
        """The attractor's Kaplan–Yorke dimension: 0 for an equilibrium, 1 for a cycle, and a fraction for chaos."""
        snapshot, duration, rtol = self._again
        if self._dimension is not None:
            return self._dimension
        initial, count = initial_data(snapshot), len(self.exponents)
        laws = conservation_laws(after_last_input(snapshot), np.abs(initial.start))
        rates = np.where(np.abs(self.exponents) <= _ZERO * self.error, 0.0, self.exponents)
        if rates[0] > 0 and is_linear(snapshot.system):
            doubt("There is no attractor, and so no dimension: the model is linear, and a disturbance grows for ever.")
            return math.nan
        rates = np.delete(rates, np.flatnonzero(rates == 0)[: len(laws.pivots) if laws else 0])
        sums = np.r_[0.0, np.cumsum(rates)]
        if (whole := int((sums[1:] >= 0).sum())) < len(rates):
            return float(whole - sums[whole] / rates[whole])
        if count == (most := _most(snapshot)) < MAX_COUNT:
            return float(whole)
        reason = f"The sum of the largest {MAX_COUNT} exponents is still positive."
        if count < most:
            try:
                return _exponents(snapshot, min(max(3, 2 * count), most), duration, rtol).dimension
            except Unresolved:
                reason = "The next ones are too far below the first to be measured."
            except DelayDashError as refusal:
                reason = str(refusal)
        doubt(f"The dimension is unknown, since it needs more than {count} exponents. {reason}")
        return math.nan

    def _in_words(self, most: int = MAX_COUNT) -> str:
        parts = [f"{rate:.4g} ± {error:.1g}" for rate, error in zip(self.exponents, self.error, strict=True)]
        return abridged(parts, most)

    def _columns(self) -> dict[str, Any]:
        return {"exponent": self.exponents, "error": self.error}


def lyapunov(model: Model, count: int = 1, duration: float | None = None, rtol: float = 1e-7) -> Lyapunov:
    """The mean rates at which small disturbances grow, along the course from the model's history.

    Parameters
    ----------
    model : Model
        With any kernels. It may be forced.
    count : int
        How many of the largest exponents to give.
    duration : float, optional
        How long to simulate; the first fifth does not count. By default until each error is below 1% of its
        exponent, or a limit on the work is reached.
    rtol : float
        As in `simulate`.

    Returns
    -------
    Lyapunov
        With `exponents`, `error` and the Kaplan–Yorke `dimension`.

    Raises
    ------
    DelayDashError
        If the model has events that go on, or jumps that its states set off; or if its solution ends.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    count, rtol = arguments.whole(count, "count", 1, MAX_COUNT), arguments.number(rtol, "rtol", 1e-13, 1e-3)
    duration = None if duration is None else arguments.number(duration, "duration", 1e-300)
    if reason := obstacle(snapshot.system):
        raise DelayDashError(f"Lyapunov exponents need smooth equations, but {reason}. `fate` can still tell chaos.")
    if duration and snapshot.system.events and (last := input_times(snapshot).last_switch) > _TRANSIENT * duration:
        raise DelayDashError(
            f"The last event, at t = {last:g}, must lie in the first fifth of the duration, which does not count."
        )
    doubt_left_out(snapshot := without_drift(snapshot, or_free=True))
    if count > (most := _most(snapshot)):
        raise DelayDashError(f"Without a delay, there is one exponent for each state: {most}, not {count}.")
    return _exponents(snapshot, count, duration, rtol)


def _most(snapshot: Snapshot) -> int:
    """How many exponents can be asked for."""
    system = snapshot.system
    delayed = system.signals and (system.varying_lags or snapshot.moments().any())
    return MAX_COUNT if delayed else min(MAX_COUNT, len(system.states))


def _exponents(snapshot: Snapshot, count: int, duration: float | None, rtol: float) -> Lyapunov:
    """Unless a duration is given, from the roots or multipliers of the attractor, which no run gives as exactly."""

    def compute() -> Lyapunov:
        again, settled = (snapshot, duration, rtol), 0.0
        if duration is None:
            outcome = long_run(snapshot)
            if outcome.kind is Kind.UNDECIDED and outcome.cause is not Cause.NOT_SETTLED:
                raise DelayDashError(f"There are no Lyapunov exponents, since the course is {outcome.description}.")
            if exact := _from_roots(snapshot, outcome, count):
                return Lyapunov(*exact, duration=0.0, _again=again, _dimension=0.0)
            if exact := _from_multipliers(snapshot, outcome, count):
                dimension = float(not after_last_input(snapshot).system.forced)
                return Lyapunov(*exact, duration=outcome.span, _again=again, _dimension=dimension)
            settled = 0.0 if outcome.kind in (Kind.UNBOUNDED, Kind.CHAOS) else outcome.span
        return Lyapunov(*_from_run(initial_data(snapshot), count, duration, rtol, settled), _again=again)

    return CACHE.fetch(("lyapunov", snapshot.key(), count, duration, rtol), compute, snapshot.nbytes)


def _from_roots(snapshot: Snapshot, outcome: Outcome, count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """At an equilibrium: the roots' real parts, with their errors. None elsewhere, or if there are too few."""
    if outcome.equilibrium is None or (snapshot.extinction and not outcome.equilibrium.states.all()):
        return None
    problem = EquilibriumProblem(after_last_input(snapshot))
    equilibrium = steady.checked(
        problem.snapshot, problem.parameters, problem.linearised(outcome.equilibrium.states[0])
    )
    found = find_roots(problem.snapshot, equilibrium, count)
    rates = found.values.real.repeat(1 + (found.values.imag > 0))[:count]
    if found.tail_limited:  # a branch point stands for infinitely many
        rates = np.full(count, found.rightmost.real)
    return (rates, _ROOT_ERROR * np.abs(rates)) if len(rates) == count else None


def _from_multipliers(snapshot: Snapshot, outcome: Outcome, count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """On a stable cycle: its Floquet exponents, with their errors. None elsewhere, or if too few are known."""
    if outcome.kind is not Kind.CYCLE or snapshot.extinction:
        return None
    try:
        with collecting(), quietly():  # the errors say how many digits hold
            cycle = checked(outcome.cycle) if outcome.cycle else cycle_of(after_last_input(snapshot))
    except (NoCycle, Untreatable):
        return None  # collocation does not cover every cycle
    moduli = np.r_[np.ones(cycle._trivial), np.abs(cycle.multipliers)][:count]
    if not cycle.stable or len(moduli) < count or moduli[-1] < _LEAST_MULTIPLIER:
        return None
    return np.log(moduli) / cycle.period, max(cycle.error, cycle.trivial_error) / moduli / cycle.period


def _from_run(
    initial: InitialData, count: int, duration: float | None, rtol: float, settled: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The exponents, their errors and the length of the run. By the time `settled`, the transient is over."""
    first = time_scales(initial).first_span
    goal = duration or max(_FIRST_SPANS * first, 2 * settled)
    slowest = _FOLDINGS / goal  # an exponent nearer to 0 needs no smaller error
    sizes = _sizes(initial, goal if initial.snapshot.extinction else min(first, goal))
    try:
        run = Disturbances(initial, count, sizes, rtol, goal)
        while True:
            reached = run.follow(goal, goal / _STRETCHES, math.inf if duration else _MOST_WORK)
            rates, errors = _averages(run)
            errors += rtol * run.steps / run.times[-1]
            if duration or not reached or (_MARGIN * errors <= _ACCURACY * np.maximum(np.abs(rates), slowest)).all():
                break
            goal *= _LONGER
    except SimulationStopped as stop:
        raise DelayDashError(f"There are no Lyapunov exponents. {stop}") from None
    if run.times[-1] * slowest < _FEWEST_FOLDINGS:
        doubt(
            f"The limit on the work ended the run at t = {run.times[-1]:.3g}, perhaps before the course had settled. "
            "Ask for fewer exponents, or give a duration."
        )
    # Neighbouring cycles of other periods, as on another conserved total, part in proportion to the time. Batches all
    # see that as the same small rate, so their scatter misses it.
    shear = -1.5 * math.log(_TRANSIENT) / ((1 - _TRANSIENT) * run.times[-1])
    errors = np.where(np.abs(rates) < shear, np.maximum(errors, np.abs(rates)), errors)
    order = np.argsort(-rates)
    return rates[order], errors[order], run.times[-1]


def _sizes(initial: InitialData, span: float) -> np.ndarray:
    """The units in which to measure each state's disturbance. They change no exponent, only its rounding."""
    sizes = np.abs(initial.start)
    try:
        with collecting():
            early = integrate_from(initial, np.linspace(0, span, 64), 1e-4, 0.0)
    except SimulationStopped as stop:
        if not is_linear(initial.snapshot.system):
            raise DelayDashError(f"There are no Lyapunov exponents. {stop}") from None
        early = stop.partial
    if np.isfinite(early.extinction_time).any():
        raise DelayDashError("Lyapunov exponents need smooth equations, but a species goes extinct at its threshold.")
    return sizes_of(np.maximum(sizes, np.abs(early.y).max(axis=0, initial=0.0)))


def _averages(run: Disturbances) -> tuple[np.ndarray, np.ndarray]:
    """The mean rates, and their standard errors by batch means.

    The logarithms are averaged over each batch, which takes out most of their change within a turn. The steps between
    such averages of a random walk have 2/3 of the variance that steps between its points have.
    """
    times, logarithms = np.array(run.times), np.array(run.logarithms)
    start = max(_TRANSIENT * times[-1], run.reliable_since)
    if np.count_nonzero(times > start) < _BATCHES:
        raise run.unresolved()
    even = np.linspace(start, times[-1], 64 * _BATCHES)
    levels = np.array([np.interp(even, times, column) for column in logarithms.T]).reshape(-1, _BATCHES, 64)
    rates = np.diff(levels.mean(axis=2)) / (even[64] - even[0])
    return rates.mean(axis=1), rates.std(axis=1, ddof=1) * math.sqrt(1.5 / rates.shape[1])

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
from ...models.equilibria.conservation_laws import find_conservation_laws
from ..simulation.initial_data import InitialData, initial_data
from ..simulation.simulate import integrate_from
from ..simulation.time_scales import horizon
from ..stability.spectrum import spectrum
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result
from .disturbances import Disturbances
from .fate import fate_of
from .variational import is_linear, obstacle

MAX_COUNT = 64

_BATCHES = 32
_TRANSIENT = 0.2  # the share of a run that does not count
_STRETCHES = 200  # between orthonormalisations, at least
_ACCURACY = 0.01  # of each exponent, unless a duration is given
_MOST_WORK = 4e6  # steps times the states with their disturbances, likewise
_ZERO = 3  # errors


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
    """

    exponents: np.ndarray
    error: np.ndarray
    duration: float
    _again: tuple[Model, float | None, float] = field(repr=False)  # the model, and the duration and rtol asked for

    def __repr__(self) -> str:
        return f"<Lyapunov: {self._in_words(4)}>"

    def __getstate__(self) -> dict[str, Any]:
        """A model file's parameters cannot be pickled, so what needs them is worked out first."""
        return vars(self) | {"dimension": self.dimension, "_again": None}

    @lazy
    def dimension(self) -> float:
        """The Kaplan–Yorke dimension of the attractor: 0 at rest, 1 on a cycle, and a fraction for chaos.

        If it needs more exponents than were asked for, they are computed now. It is NaN if they cannot be.
        """
        model, duration, rtol = self._again
        if not self.duration:
            return 0.0
        initial, count = initial_data(model._snapshot(), None, None), len(self.exponents)
        rates = np.where(np.abs(self.exponents) <= _ZERO * self.error, 0.0, self.exponents)
        rates = np.delete(rates, np.flatnonzero(rates == 0)[: _conserved(initial)])
        sums = np.r_[0.0, np.cumsum(rates)]
        if (whole := int((sums[1:] >= 0).sum())) < len(rates):
            return float(whole - sums[whole] / rates[whole])
        if count == (most := _most(initial)):
            return math.nan if count == MAX_COUNT else float(whole)
        try:
            return lyapunov(model, min(max(3, 2 * count), most), duration, rtol).dimension
        except DelayDashError:
            return math.nan

    def _in_words(self, most: int = MAX_COUNT) -> str:
        parts = [f"{rate:.4g} ± {error:.1g}" for rate, error in zip(self.exponents, self.error, strict=True)]
        return ", ".join(parts[:most] + ["…"] * (len(parts) > most))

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
        How long to simulate; the first fifth does not count. By default until each error is about 1% of its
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
        If the model has events, or jumps that its states set off; or if its solution ends.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    count, rtol = arguments.whole(count, "count", 1, MAX_COUNT), arguments.number(rtol, "rtol", 1e-13, 1e-3)
    duration = None if duration is None else arguments.number(duration, "duration", 1e-300)
    if reason := obstacle(snapshot.system):
        raise DelayDashError(f"Lyapunov exponents need smooth equations, but {reason}. `fate` can still tell chaos.")
    initial = initial_data(snapshot, None, None)
    if count > (most := _most(initial)):
        raise DelayDashError(f"Without a delay, there is one exponent for each state: {most}, not {count}.")

    def compute() -> Lyapunov:
        found = None if duration else _from_roots(model, count)
        return Lyapunov(*(found or _from_run(initial, count, duration, rtol)), (model.copy(), duration, rtol))

    return CACHE.fetch(("lyapunov", snapshot.key(), count, duration, rtol), compute, snapshot.nbytes)


def _most(initial: InitialData) -> int:
    system = initial.snapshot.system
    delayed = system.signals and (system.varying_lags or initial.snapshot.moments().any())
    return MAX_COUNT if delayed else min(MAX_COUNT, len(system.states))


def _conserved(initial: InitialData) -> int:
    snapshot = initial.snapshot
    laws = find_conservation_laws(snapshot.system, initial.vector, snapshot.moments()[0, :, 1], np.abs(initial.start))
    return len(laws.pivots) if laws else 0


def _from_roots(model: Model, count: int) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Where the history comes to rest, they are the roots' real parts, which no run gives as exactly."""
    if model._system().forced or (end := fate_of(model._snapshot())).kind != "equilibrium":
        return None
    if model._snapshot().extinction and not end.low.all():
        return None
    resting = model.copy()
    resting.follow(end.low)
    found = spectrum(resting, count)
    rates = found.roots.real.repeat(1 + (found.roots.imag > 0))[:count]
    if found.tail_limited:  # a branch point stands for infinitely many
        rates = np.full(count, found.rightmost.real)
    return (rates, 1e-10 * np.abs(rates), 0.0) if len(rates) == count else None


def _from_run(
    initial: InitialData, count: int, duration: float | None, rtol: float
) -> tuple[np.ndarray, np.ndarray, float]:
    first = horizon(initial).span
    goal = duration or max(32 * first, 2 * _settling_time(initial))
    slowest = 32 / goal  # an exponent nearer to 0 needs no smaller error
    sizes = _sizes(initial, goal if initial.snapshot.extinction else min(first, goal))
    try:
        run = Disturbances(initial, count, sizes, rtol, goal)
        while True:
            reached = run.follow(goal, goal / _STRETCHES, math.inf if duration else _MOST_WORK)
            rates, errors = _averages(run)
            errors += rtol * run.steps / run.times[-1]
            if duration or not reached or (errors <= _ACCURACY * np.maximum(np.abs(rates), slowest)).all():
                break
            goal *= 1.5
    except SimulationStopped as stop:
        raise DelayDashError(f"There are no Lyapunov exponents. {stop}") from None
    if run.times[-1] * slowest < 8:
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


def _settling_time(initial: InitialData) -> float:
    end = fate_of(initial.snapshot)
    if end.kind == "undecided" and not len(end.t):
        raise DelayDashError(f"There are no Lyapunov exponents, since the course is {end.description}.")
    return float(end.t.max(initial=0.0))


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
    sizes = np.maximum(sizes, np.abs(early.y).max(axis=0, initial=0.0))
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min() if sizes.any() else 1.0)


def _averages(run: Disturbances) -> tuple[np.ndarray, np.ndarray]:
    """The mean rates, and their standard errors by batch means.

    The logarithms are averaged over each batch, which takes out most of their swing within a turn. The steps between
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

"""A cycle with its Floquet multipliers, to a checked accuracy."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...models.snapshot import Snapshot
from ...wording import quote
from ..simulation.forcing import forcing_period, given_period
from ..support import arguments
from ..support.blas import quietly
from ..support.cache import CACHE
from ..support.result import Result, unique_columns
from . import response
from .bvp import BoundaryValueProblem, Orbit, require_no_events
from .collocation import MOST_PIECES, solve
from .first_guess import Reached, reach
from .floquet import COARSE, WANTED, Floquet, floquet
from .mesh import Mesh
from .residual import NoCycle

ACCURACY = 1e-6
SETTLED = 1e-5  # a change by halving the mesh, which leaves about a hundredth of it as the error

_MOST_HALVINGS = 3
_AGREEING = 1e-4  # a small multiplier is reported only if the mesh before had it as nearly as this
_FEWEST_TIMES, _MOST_TIMES = 512, 8192


@dataclass(frozen=True, eq=False)
class Cycle(Result):
    """A periodic solution.

    Attributes
    ----------
    period : float
    t : ndarray
        Evenly spaced times from 0 to the period, both included.
    y : ndarray
        ``y[i, j]`` is state j at ``t[i]``. `at` gives the states at any time.
    states : tuple of str
        The states' names.
    low, high : ndarray
        Each state's least and greatest value.
    multipliers : ndarray
        The leading Floquet multipliers, largest first. The trivial one is left out, and so is the 1 that each
        conserved total adds.
    stable : bool
        Whether all of them lie inside the unit circle.
    error : float
        By how much the period, the extremes and the leading multipliers changed when the mesh was last halved,
        each in its own size. The true error is about a hundredth of that.
    trivial_error : float
        By how much the computed trivial multiplier misses 1. A forced model has none, and 0 here.
    """

    period: float
    states: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    multipliers: np.ndarray
    error: float
    trivial_error: float
    _orbit: Orbit = field(repr=False)
    _logged: np.ndarray = field(repr=False)
    _lagged: np.ndarray = field(repr=False)  # the convolutions at the nodes
    _coarse: Mesh = field(repr=False)  # the mesh before any halving

    def __repr__(self) -> str:
        swing = f"{self.states[0]} from {self.low[0]:.6g} to {self.high[0]:.6g}"
        largest = f", largest multiplier {_short(self.multipliers[0])}" if len(self.multipliers) else ""
        return f"<Cycle: {'stable' if self.stable else 'not stable'}, period {self.period:.6g}, {swing}{largest}>"

    @property
    def stable(self) -> bool:
        return bool((np.abs(self.multipliers) < 1 - 1e-9).all())

    @lazy
    def t(self) -> np.ndarray:
        mesh = self._orbit.mesh
        count = np.clip(16 / mesh.lengths[mesh.regular].min(), _FEWEST_TIMES, _MOST_TIMES)
        return np.linspace(0, self.period, 2 ** math.ceil(math.log2(count)) + 1)

    @lazy
    def y(self) -> np.ndarray:
        return self.at(self.t)

    def at(self, t: ArrayLike) -> np.ndarray:
        """The states at any times, before 0 too. So ``simulate(model, t, history=cycle.at)`` starts on the cycle.

        Parameters
        ----------
        t : float or array_like

        Returns
        -------
        numpy.ndarray
            Of the shape of t, with a last axis for the states.
        """
        times = np.asarray(t, float)
        y = self._orbit.mesh.stencil(times.ravel() / self.period % 1)(self._orbit.y)
        return np.where(self._logged, np.exp(y * self._logged), y).reshape(*times.shape, len(self.states))

    def outline(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For drawing: times that crowd where the cycle is sharp, and the states and the convolutions at them."""
        mesh = self._orbit.mesh
        phases = np.interp(np.linspace(0, mesh.pieces, max(200, 8 * mesh.pieces)), range(mesh.pieces + 1), mesh.edges)
        return self.period * phases, self.at(self.period * phases), mesh.stencil(phases)(self._lagged)

    def _columns(self) -> dict[str, Any]:
        return unique_columns(("t", self.t), *zip(self.states, self.y.T, strict=True))


def _short(z: complex) -> str:
    return f"{z.real:.4g}" + (f" ± {abs(z.imag):.4g}i" if z.imag else "")


def cycle(model: Model, period: float | None = None, *, near: Cycle | None = None) -> Cycle:
    """The cycle that the model's history reaches, with its Floquet multipliers.

    Parameters
    ----------
    model : Model
    period : float, optional
        For a periodically forced model: the forcing's period, or a multiple of it. The solution with that period is
        then given even if it is unstable. By default the period is found.
    near : Cycle, optional
        Give the cycle next to this one, stable or not, whatever the history reaches. It may be from `branches`, or
        from slightly different parameters.

    Returns
    -------
    Cycle
        With `period`, `t`, `y`, `low`, `high`, `multipliers` and `stable`.

    Raises
    ------
    DelayDashError
        If the history reaches no cycle, or the model has events, or a state sets off a jump in the equations.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    require_no_events(snapshot)
    period = given_period(snapshot, period)
    if near is None:
        return CACHE.fetch(("cycle", snapshot.key(), period), lambda: cycle_of(snapshot, period), snapshot.nbytes)
    if not isinstance(near, Cycle) or near.states != snapshot.system.states:
        raise DelayDashError(f"near must be a cycle of a model with the same states, not {quote(near, 60)}.")
    with quietly():
        return checked(_next_to(snapshot, near, period))


def cycle_of(snapshot: Snapshot, period: float | None = None, patient: bool = True) -> Cycle:
    """`cycle` for callers that hold a snapshot. Nothing is cached. Unless `patient`, it soon gives up on a history."""
    require_no_events(snapshot)
    with quietly():
        if not snapshot.system.forced:
            return checked(reach(snapshot, patient=patient))
        find = partial(response.attracting, patient=patient) if period is None else response.with_period
        return checked(find(snapshot, forcing_period(snapshot.system, snapshot.vector(), period)))


def _next_to(snapshot: Snapshot, near: Cycle, period: float | None) -> Reached:
    length, mesh = near.period, near._coarse
    if snapshot.system.forced:
        length = forcing_period(snapshot.system, snapshot.vector(), period)
        length *= 1 if period else max(1, round(near.period / length))
    x = near.at(near.period * mesh.times)
    problem = BoundaryValueProblem(snapshot, x, length)
    solution = solve(problem, Orbit(mesh, problem.profile(x), math.log(length)))
    if not problem.forced and (np.ptp(solution.residual.x, axis=0) <= 1e-3 * (near.high - near.low)).all():
        raise NoCycle("There is no cycle next to that one: it shrinks onto an equilibrium.")
    return Reached(problem, solution, floquet(solution.residual, problem.trivial))


def extremes(problem: BoundaryValueProblem, orbit: Orbit) -> np.ndarray:
    """[low or high, state]"""
    highest = orbit.mesh.highest(np.hstack([-orbit.y, orbit.y])).reshape(2, -1)
    return problem.states(highest * [[-1], [1]]) + 0.0


def checked(found: Reached, normal: Orbit | None = None) -> Cycle:
    """Halve the mesh until that changes nothing."""
    problem, solution, spectrum = found
    ends = extremes(problem, solution.orbit)
    for halvings in range(1, _MOST_HALVINGS + 1):
        before, spectrum_before, ends_before = solution, spectrum, ends
        try:
            solution = solve(problem, before.orbit.on(before.orbit.mesh.split(2)), normal)
        except NoCycle:
            if np.abs(spectrum.multipliers - 1).min(initial=1.0) < 1e-3:
                raise NoCycle(
                    f"The cycle of period {before.orbit.period:.6g} has a further multiplier of 1, so it cannot be "
                    "pinned down. It lies right on a fold, or is one of a continuum, as in a model without damping."
                ) from None
            raise
        spectrum = floquet(solution.residual, problem.trivial, COARSE / 2**halvings)
        ends, changes = extremes(problem, solution.orbit), _changes(spectrum, spectrum_before)
        sizes = np.maximum(np.abs(ends).max(axis=0), solution.residual.linear.scale * ~problem.logged)
        deciding = max(1, int(np.count_nonzero(np.abs(spectrum.multipliers) > 0.9)))
        error = max(
            abs(solution.orbit.log_period - before.orbit.log_period),
            float((np.abs(ends - ends_before) / sizes).max()),
            changes[:deciding].max(initial=0.0),
            solution.error,
        )
        if (error <= SETTLED and spectrum.trivial_error <= ACCURACY) or solution.orbit.mesh.pieces > MOST_PIECES / 2:
            break
    if error > 3 * SETTLED or spectrum.trivial_error > 10 * ACCURACY:
        evidence = f", and its trivial multiplier misses 1 by {spectrum.trivial_error:.1g}" if problem.trivial else ""
        doubt(f"The cycle or its multipliers changed by {error:.1g} on a finer mesh{evidence}, so fewer digits hold.")
    residual, states = solution.residual, problem.snapshot.system.states
    return Cycle(
        residual.period,
        states,
        ends[0],
        ends[1],
        _reported(spectrum.multipliers, changes, deciding),
        float(error),
        float(spectrum.trivial_error),
        solution.orbit,
        problem.logged,
        residual.inputs[:, 1 + len(states) :].copy(),
        found.solution.orbit.mesh,
    )


def _changes(finer: Floquet, coarser: Floquet) -> np.ndarray:
    values = finer.multipliers
    return np.abs(values[:, None] - coarser.multipliers).min(axis=1, initial=np.inf) / np.maximum(1, np.abs(values))


def _reported(values: np.ndarray, changes: np.ndarray, deciding: int) -> np.ndarray:
    count = deciding
    while count < len(values):
        completes_pair = values[count].imag < 0
        if not completes_pair and (count >= WANTED or changes[count] > _AGREEING or abs(values[count]) < 1e-10):
            break
        count += 1
    return values[:count]

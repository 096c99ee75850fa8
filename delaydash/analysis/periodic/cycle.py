"""A cycle with its Floquet multipliers, to a checked accuracy."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...doubts import doubt
from ...equations.system import System
from ...equations.walls import with_wall_distances
from ...lazy import lazy
from ...models.snapshot import Snapshot
from ..simulation.forcing import forcing_period
from ..support.result import Result, unique_columns
from .bvp import BoundaryValueProblem, Orbit
from .collocation import MOST_PIECES, solve
from .first_guess import SolvedCycle
from .floquet import COARSE, WANTED, Floquet, exponents, floquet
from .mesh import Mesh
from .residual import NoCycle

LARGEST_ERROR = 3e-5  # of a cycle that is given without a doubt

_MESH_TOLERANCE = 1e-5  # a change by halving the mesh, which leaves about a hundredth of it as the error
_ACCURACY = 1e-6  # that the multipliers then have
_MOST_HALVINGS = 3
_AGREEING = 1e-4  # a small multiplier is reported only if the mesh before had it as nearly as this
_DECIDING = 0.9  # a multiplier of this modulus or more bears on stability, so its change counts as an error
_SHRUNK = 1e-3  # of the former amplitude
_FEWEST_TIMES, _MOST_TIMES = 512, 8192
_ON_THE_CIRCLE = 1e-9  # the precision of Newton's method: a multiplier so near is not known to be inside
_CONSTANT = 1e-9  # of its size: a state that varies by less is constant, to that precision
_ROUNDED = 1e-10  # a smaller multiplier is rounding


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
        Each state's least and greatest value. Like `y`, they are NaN for a state that drifts and is left out.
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
    _system: System = field(repr=False)
    _trivial: int = field(repr=False)  # how many multipliers of 1 the model has besides; a wall's distance adds none
    _orbit: Orbit = field(repr=False)
    _logged: np.ndarray = field(repr=False)
    _lagged: np.ndarray = field(repr=False)  # the convolutions at the nodes
    _coarse: Mesh = field(repr=False)  # the mesh before any halving

    def __repr__(self) -> str:
        first = self._system.places[0]
        extent = f"{self.states[first]} from {self.low[first]:.6g} to {self.high[first]:.6g}"
        largest = f", largest multiplier {_short(self.multipliers[0])}" if len(self.multipliers) else ""
        return f"<Cycle: {'stable' if self.stable else 'not stable'}, period {self.period:.6g}, {extent}{largest}>"

    @property
    def stable(self) -> bool:
        return bool((self._exponents.real < 0).all())

    @property
    def _is_constant(self) -> bool:
        """Whether it is an equilibrium, which a forcing may leave in place."""
        return not (self.high - self.low > _CONSTANT * np.abs(self.high)).any()

    @property
    def _unstable(self) -> int:
        """How many multipliers lie outside the unit circle."""
        return int(np.count_nonzero(self._exponents.real > 0))

    @property
    def _exponents(self) -> np.ndarray:
        """The Floquet exponents. The real part is 0 for a multiplier that is on the unit circle within its error."""
        return exponents(self.multipliers, self.period, max(_ON_THE_CIRCLE, min(self.error, _ACCURACY)))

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
        y = self._system.widened(self._solved_at(times.ravel() / self.period % 1))
        return y.reshape(*times.shape, len(self.states))

    def _solved_at(self, phases: np.ndarray) -> np.ndarray:
        """The states of the system that was solved, which may differ from the model's."""
        y = self._orbit.mesh.stencil(phases)(self._orbit.y)
        return np.where(self._logged, np.exp(y * self._logged), y)

    def outline(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For drawing: times that crowd where the cycle is sharp, and the states and the convolutions at them."""
        mesh = self._orbit.mesh
        phases = _drawn_phases(mesh)
        return self.period * phases, self.at(self.period * phases), mesh.stencil(phases)(self._lagged)

    def _columns(self) -> dict[str, Any]:
        return unique_columns(("t", self.t), *zip(self.states, self.y.T, strict=True))


def _short(z: complex) -> str:
    return f"{z.real:.4g}" + (f" ± {abs(z.imag):.4g}i" if z.imag else "")


def next_to(snapshot: Snapshot, near: Cycle, period: float | None) -> SolvedCycle:
    """The snapshot's cycle next to one at other parameters. `period` is the one that the user gave for a forcing."""
    length, mesh, system = near.period, near._coarse, snapshot.system
    if system.forced:
        length = forcing_period(system, snapshot.vector(), period)
        length *= 1 if period else max(1, round(near.period / length))
    if near._system.places != system.places:
        raise NoCycle("There is no cycle next to that one: other states drift here than there.")
    x = near._solved_at(mesh.times)
    if x.shape[1] > len(system.states):
        snapshot = replace(snapshot, system=with_wall_distances(system))
    problem = BoundaryValueProblem(snapshot, x, length)
    solution = solve(problem, Orbit(mesh, problem.profile(x), math.log(length)))
    if not problem.forced and (np.ptp(solution.residual.x, axis=0) <= _SHRUNK * np.ptp(x, axis=0)).all():
        raise NoCycle("There is no cycle next to that one: it shrinks onto an equilibrium.")
    return SolvedCycle.of(problem, solution)


def _drawn_phases(mesh: Mesh) -> np.ndarray:
    """From 0 to 1, crowding where the mesh does."""
    return np.interp(np.linspace(0, mesh.pieces, max(200, 8 * mesh.pieces)), range(mesh.pieces + 1), mesh.edges)


def sampled(problem: BoundaryValueProblem, orbit: Orbit) -> tuple[np.ndarray, np.ndarray]:
    """Times through one period that suit a drawing, and the states at them."""
    phases = _drawn_phases(orbit.mesh)
    return orbit.period * phases, problem.states(orbit.mesh.stencil(phases % 1)(orbit.y))


def extremes(problem: BoundaryValueProblem, orbit: Orbit) -> np.ndarray:
    """[low or high, state]: each state's least and greatest value on the orbit."""
    highest = orbit.mesh.highest(np.hstack([-orbit.y, orbit.y])).reshape(2, -1)
    return problem.states(highest * [[-1], [1]]) + 0.0


def checked(found: SolvedCycle, normal: Orbit | None = None) -> Cycle:
    """The cycle on a mesh that is halved until its period, extremes and leading multipliers stop changing.

    With a `normal`, the parameter is free, and the cycle stays on the plane that cuts its branch there.
    """
    problem, solution, spectrum = found
    ends = extremes(problem, solution.orbit)
    for halvings in range(1, _MOST_HALVINGS + 1):
        before, spectrum_before, ends_before = solution, spectrum, ends
        try:
            solution = solve(problem, before.orbit.on(before.orbit.mesh.split(2)), normal)
        except NoCycle:
            if spectrum.is_degenerate:
                raise NoCycle(
                    f"The cycle of period {before.orbit.period:.6g} has a further multiplier of 1, so it cannot be "
                    "pinned down. It lies right on a fold, or is one of a continuum, as in a model without damping."
                ) from None
            raise
        spectrum = floquet(solution.residual, problem.trivial, COARSE / 2**halvings)
        ends, changes = extremes(problem, solution.orbit), _changes(spectrum, spectrum_before)
        sizes = np.maximum(np.abs(ends).max(axis=0), solution.residual.linear.scale * ~problem.logged)
        deciding = max(1, int(np.count_nonzero(np.abs(spectrum.multipliers) > _DECIDING)))
        error = max(
            abs(solution.orbit.log_period - before.orbit.log_period),
            float((np.abs(ends - ends_before) / sizes).max()),
            changes[:deciding].max(initial=0.0),
            solution.error,
        )
        accurate = error <= _MESH_TOLERANCE and spectrum.trivial_error <= _ACCURACY
        if accurate or solution.orbit.mesh.pieces > MOST_PIECES / 2:
            break
    if error > LARGEST_ERROR or spectrum.trivial_error > 10 * _ACCURACY:
        evidence = f", and its trivial multiplier misses 1 by {spectrum.trivial_error:.1g}" if problem.trivial else ""
        doubt(f"The cycle or its multipliers changed by {error:.1g} on a finer mesh{evidence}, so fewer digits hold.")
    residual, system = solution.residual, problem.snapshot.system
    low, high = system.widened(ends)
    return Cycle(
        period=residual.period,
        states=system.model_states,
        low=low,
        high=high,
        multipliers=_reported(spectrum.multipliers, changes, deciding),
        error=float(error),
        trivial_error=float(spectrum.trivial_error),
        _system=system,
        _trivial=problem.trivial - (len(system.states) - len(system.places)),
        _orbit=solution.orbit,
        _logged=problem.logged,
        _lagged=residual.inputs[:, 1 + len(system.states) :].copy(),
        _coarse=found.solution.orbit.mesh,
    )


def _changes(finer: Floquet, coarser: Floquet) -> np.ndarray:
    """For each multiplier on the finer mesh, its distance from the nearest on the coarser; relative beyond 1."""
    values = finer.multipliers
    return np.abs(values[:, None] - coarser.multipliers).min(axis=1, initial=np.inf) / np.maximum(1, np.abs(values))


def _reported(values: np.ndarray, changes: np.ndarray, deciding: int) -> np.ndarray:
    """The `deciding` multipliers, and as many more as the two meshes agree on, without splitting a pair."""
    count = deciding
    while count < len(values):
        completes_pair = values[count].imag < 0
        if not completes_pair and (count >= WANTED or changes[count] > _AGREEING or abs(values[count]) < _ROUNDED):
            break
        count += 1
    return values[:count]

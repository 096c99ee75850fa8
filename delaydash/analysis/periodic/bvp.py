"""The boundary value problem of a cycle: its unknowns, and what stays the same along a branch."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...equations.walls import has_linear_walls, wall_distances, with_wall_distances
from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import ConservationLaws
from ...models.equilibria.invariance import kept_non_negative
from ...models.snapshot import Snapshot
from ...numerics.batch import evaluate
from ..equilibria.conservation import conservation_laws, history_sets_totals, pinned_vectors
from ..simulation.forcing import Forcing
from ..support.ranges import Range
from .breakpoints import Untreatable
from .mesh import Mesh
from .residual import Equations, NoCycle, Residual

REMEMBERED_PERIODS = 1000  # over which a kernel's tail is kept; a cycle averages out over what lies beyond

_LIKE_HALVES = 0.5  # of the amplitude: unrelated halves differ by about all of it
_COLLAPSED = 0.1  # of the guess's amplitude: no guess that has a cycle next to it is so much too large


class Orbit(NamedTuple):
    """A profile, the logarithm of its period, and the varied parameter's value; or a change of these."""

    mesh: Mesh
    y: np.ndarray
    log_period: float
    value: float = 0.0

    @property
    def period(self) -> float:
        return math.exp(self.log_period)

    def on(self, mesh: Mesh) -> Orbit:
        return self if mesh is self.mesh else self._replace(mesh=mesh, y=self.mesh.stencil(mesh.times)(self.y))

    def plus(self, other: Orbit, factor: float = 1.0) -> Orbit:
        y = self.y + factor * other.on(self.mesh).y
        return Orbit(self.mesh, y, self.log_period + factor * other.log_period, self.value + factor * other.value)

    def times(self, factor: float) -> Orbit:
        return Orbit(self.mesh, factor * self.y, factor * self.log_period, factor * self.value)

    def dot(self, other: Orbit) -> float:
        profiles = (self.mesh.weights @ (self.y * other.on(self.mesh).y)).sum()
        return float(profiles + self.log_period * other.log_period + self.value * other.value)

    def repeated(self, times: int) -> Orbit:
        """The same orbit, gone through so many times in one period."""
        mesh = self.mesh.repeated(times)
        return Orbit(mesh, self.mesh.stencil(mesh.times * times)(self.y), self.log_period + math.log(times), self.value)

    def shortened(self, times: int) -> Orbit:
        """The first of so many equal parts of the orbit, as an orbit itself."""
        mesh = Mesh(np.append(self.mesh.knots[self.mesh.knots < 0.999 / times] * times, 1.0))
        return Orbit(mesh, self.mesh.stencil(mesh.times / times)(self.y), self.log_period - math.log(times), self.value)

    def change_over(self, share: float) -> np.ndarray:
        """[node, state]: how the profile differs from itself that share of a period later."""
        return self.y - self.mesh.stencil(self.mesh.times + share)(self.y)

    @property
    def has_like_halves(self) -> bool:
        """Whether its two halves differ so little that it may stem from a period doubling."""
        return bool((np.abs(self.change_over(0.5)) <= _LIKE_HALVES * np.ptp(self.y, axis=0)).all())

    def has_collapsed(self, guess: Orbit) -> bool:
        """Whether Newton's method has shrunk the guess to this orbit, and so towards an equilibrium."""
        return bool((np.ptp(self.y, axis=0) <= _COLLAPSED * np.ptp(guess.y, axis=0)).all())


class Excess:
    """The constraint that picks, from a family of cycles, the one with the history's conserved totals.

    It is a function of the states whose mean over a cycle is how far the totals exceed the history's. Over a period,
    what is in transit averages to the mean lag times the mean flow, so the equilibrium's formula holds. Under forcing
    it does not, and after a dose there is no formula. The part that is not in transit is then held at the `level` of a
    time course.
    """

    def __init__(self, laws: ConservationLaws, snapshot: Snapshot, level: np.ndarray) -> None:
        self._laws, self._level, self._vector = laws, level, None
        if history_sets_totals(snapshot) and not snapshot.system.forced:
            self._vector = pinned_vectors(laws, snapshot, {}, 1)[0]
        elif history_sets_totals(snapshot) and not any(laws.transit):
            self._level = steady.initial_values(snapshot.system, snapshot.vector(), np.zeros(1))[0, 1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """[node, conservation law]: the function's values at the states x[node, state]."""
        if self._vector is None:
            return (x - self._level) @ self._laws.weights.T
        program, inputs = self._laws.program, np.column_stack([np.zeros(len(x)), x])
        return evaluate(program, self._vector, inputs, program.outputs[list(self._laws.pivots)])


class Setting(NamedTuple):
    """The problem at one value of the parameter."""

    equations: Equations
    excess: Excess | None
    period: float | None  # of a forced model


def require_no_events(snapshot: Snapshot) -> None:
    if events := sorted(snapshot.system.events, key=lambda event: event.kind == "at"):
        raise Untreatable(
            f"The event “{events[0].text}” resets the states, and cycles with resets cannot be computed. "
            "The model can be simulated."
        )


def for_branches(snapshot: Snapshot, varied: Range) -> Snapshot:
    """The snapshot whose cycles are followed. Any may come near a wall, so the distances from those are states too.

    Each distance and its state obey a conservation law, whose total the history must set at every parameter value.
    """
    system = snapshot.system
    if system.forced or snapshot.extinction or not (has_linear_walls(system) and history_sets_totals(snapshot)):
        return snapshot
    vectors = snapshot.scan({varied.path: np.array([varied.low, varied.high])}, 2)[0]
    exist = all(np.isfinite(wall_distances(system, each, np.zeros(len(system.states)))).all() for each in vectors)
    return replace(snapshot, system=with_wall_distances(system)) if exist else snapshot


class BoundaryValueProblem:
    """For cycles like the sample x[time, state] of that period. `varied` is the parameter along a branch."""

    def __init__(self, snapshot: Snapshot, x: np.ndarray, period: float, varied: Range | None = None) -> None:
        system, vector, around = snapshot.system, snapshot.vector(), np.abs(x).max(axis=0)
        self.snapshot, self.varied, self.forced = snapshot, varied, system.forced
        self.non_negative = kept_non_negative(system, vector, x.min(axis=0) >= 0, around)
        self.logged = self.non_negative & (x.min(axis=0) > 0)
        self.laws, self.level = conservation_laws(snapshot, around, period), x.mean(axis=0)
        self.pivots = list(self.laws.pivots) if self.laws else []
        self.trivial = len(self.pivots) + (not self.forced)  # multipliers that are 1 whatever the stability
        self._period = period
        self.forcing = Forcing.of(snapshot, period) if self.forced and varied else Forcing(1, None)
        self.work = 0.0  # of all that Newton's method has done on it, in units of about a millisecond
        self._latest: tuple[float, Setting] | None = None

    @property
    def may_halve(self) -> bool:
        """Whether half the period is possible, as it is not for an odd multiple of a forcing's."""
        return not (self.forced and self.forcing.turns % 2)

    def with_turns(self, factor: float) -> BoundaryValueProblem:
        """The same problem for cycles whose period is `factor` times as long."""
        other = self.through(self.snapshot, self.varied)
        other.forcing = Forcing(max(1, round(factor * self.forcing.turns)), factor * self._period)
        other._period = factor * self._period
        return other

    def through(self, snapshot: Snapshot, varied: Range | None) -> BoundaryValueProblem:
        """The same problem at other parameters, of which `varied` is the one that a branch varies."""
        other = copy.copy(self)
        other.snapshot, other.varied, other._latest = replace(snapshot, system=self.snapshot.system), varied, None
        return other

    def profile(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.log(np.maximum(x, 1e-300)), x)

    def states(self, y: np.ndarray) -> np.ndarray:
        return np.where(self.logged, np.exp(y * self.logged), y)

    def at(self, value: float) -> Setting:
        latest = self._latest
        if latest is None or (self.varied and latest[0] != value):
            self._latest = latest = value, self._setting(value)
        return latest[1]

    def residual(self, orbit: Orbit) -> Residual:
        setting = self.at(orbit.value)
        return Residual(setting.equations, orbit.mesh, orbit.y, setting.period or orbit.period)

    def _setting(self, value: float) -> Setting:
        snapshot, period = self.snapshot, self._period if self.forced else None
        if self.varied:
            path, low, high = self.varied
            if not (low <= value <= high or snapshot.allows({path: value}).all()):
                raise NoCycle(f"{path} cannot be {value:g}.")
            snapshot = snapshot.at({path: value})
            if self.forced:
                period = self.forcing.period(snapshot)
        excess = Excess(self.laws, snapshot, self.level) if self.laws else None
        return Setting(Equations(snapshot, self.logged, REMEMBERED_PERIODS * self._period), excess, period)

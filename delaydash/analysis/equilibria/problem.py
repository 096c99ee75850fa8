"""The equilibria that a model's history could reach: on its conserved totals, and of the signs that it keeps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...equations.system import Definition, build
from ...lazy import lazy
from ...models.equilibria import probes, steady
from ...models.equilibria.conservation_laws import ConservationLaws, find_conservation_laws
from ...models.equilibria.frozen_lags import lags_at, rows_at
from ...models.equilibria.steady import Equilibria
from ...models.snapshot import Snapshot
from ...numerics.steady import AS_GIVEN
from ..linear.linearisation import Linearisation
from ..linear.rightmost import rightmost
from ..simulation.initial_data import initial_data
from ..simulation.simulate import integrate_from

UNDERFLOW = 1e-280  # below it, products lose their digits and any rate may look like 0
_QUICK_STARTS = 80
_TAIL = 1e-12  # the share of a kernel that the count of what is in transit leaves out
_ARRIVALS = Definition((), ("lag",), (("flow", "0"), ("arrived", "lag(flow)")))


class EquilibriumProblem:
    """Its `Equilibria`s have the determinants of the equations held to the totals, and `linearised` gives the model's own."""

    def __init__(self, snapshot: Snapshot) -> None:
        steady.require_autonomous(snapshot.system)
        self.snapshot, self.system = snapshot, snapshot.system
        self.initial = initial = initial_data(snapshot, None, None)
        self.start, moments = initial.start, snapshot.moments()
        reach = 0.0 if initial.constant else initial.reach(1e-3)
        self.past = np.vstack([initial.states_at(np.linspace(-reach, 0, 65 if reach else 1)), self.start])
        self.around = np.abs(np.nan_to_num(self.past, posinf=0, neginf=0)).max(axis=0)
        self.laws = find_conservation_laws(self.system, initial.vector, moments[0, :, 1], self.around)
        self.program, self.vector = None, initial.vector
        if self.laws:
            carried = 0.0 if initial.constant else in_transit(self.laws, snapshot)
            self.program, self.vector = self.laws.program, self.laws.vectors(self.vector[None], moments, carried)[0]

    @lazy
    def non_negative(self) -> np.ndarray:
        """The states that the equations keep so."""
        return probes.kept_non_negative(self.system, self.initial.vector, self.past.min(axis=0) >= 0, self.around)

    @lazy
    def idle(self) -> np.ndarray:
        """The states that begin at 0 and can never leave it."""
        return probes.kept_at_zero(self.system, self.initial.vector, np.abs(self.past).max(axis=0) == 0, self.around)

    def newton(self, starts: np.ndarray) -> Equilibria:
        """Newton's method from each start, on the history's totals."""
        equilibria = steady.newton(
            self.system, self.vector, np.where(np.abs(starts) < UNDERFLOW, 0.0, starts), self.program
        )
        return self.laws.without_rounding_errors(equilibria) if self.laws else equilibria

    def reachable(self, equilibria: Equilibria) -> Equilibria:
        """Those that exist, and that the equations do not wall off."""
        allowed = steady.exists(equilibria) & ~(equilibria.states[:, self.idle] != 0).any(axis=1)
        if (equilibria.states[allowed] < 0).any():
            allowed &= ~(equilibria.states[:, self.non_negative] < 0).any(axis=1)
        return equilibria.take(np.flatnonzero(allowed))

    def search(self, near: np.ndarray, everywhere: bool = False, count: int | None = None) -> Equilibria:
        """The equilibria found from the states `near` and from scattered starts; reachable unless `everywhere`."""
        starts = self.starts(near, count)
        equilibria = self.newton(starts if everywhere else starts * ~self.idle)
        return self.listed(equilibria if everywhere else self.reachable(equilibria))

    def starts(self, near: np.ndarray, count: int | None = None) -> np.ndarray:
        sizes, count = np.abs(near).max(axis=0), min(count or 10**6, steady.thorough_count(self.system))
        scattered = [steady.scattered_starts(each, self.initial.vector, count // 2) for each in (self.around, sizes)]
        return np.vstack([near, 0 * sizes, *scattered])

    def longest_lag(self, states: np.ndarray) -> float:
        """The greatest mean lag. Those that vary are taken at these states."""
        means = self.snapshot.moments()[0, :, 0]
        if self.system.varying_lags:
            lags = lags_at(self.system, self.initial.vector[None], states)
            means[list(self.system.varying_lags)] = np.nan_to_num(lags, posinf=0).max(axis=0)
        return float(means.max(initial=0.0))

    @lazy
    def attractors(self) -> Equilibria:
        """Those from a quick search that may attract, or be circled."""
        found = self.search(self.start[None], count=_QUICK_STARTS)
        return found.take(np.flatnonzero([not self._drives_off(state) for state in found.states]))

    @lazy
    def sole_attractor(self) -> Equilibria | None:
        found = self.attractors
        return found if len(found.states) == 1 and not self.is_free(found) else None

    def listed(self, equilibria: Equilibria) -> Equilibria:
        return steady.listed(self.system, self.vector, equilibria, self.around, self.program)

    def is_free(self, equilibria: Equilibria) -> bool:
        """Whether it lies on a continuum that the totals do not fix, so that only a time course tells where."""
        return bool(steady.free_directions(self.system, self.vector, equilibria, self.program))

    def _drives_off(self, state: np.ndarray) -> bool:
        """A growing real root does, unless there are two and a relaxation cycle has room to go round."""
        root = self.deciding_root(state)
        if not (root.real > 0 and root.imag == 0):
            return False
        even = self.linearised(state).determinants[0, 1] == (-1) ** len(state)
        return not even or bool(self.laws) or bool((state[self.non_negative] == 0).any())

    def linearised(self, state: np.ndarray) -> Equilibria:
        return steady.run(self.system, self.initial.vector[None], AS_GIVEN, state[None])

    def is_invaded(self, state: np.ndarray) -> bool:
        """Whether the populations that are 0 here, and not for ever, would grow again from any trace."""
        absent = (state == 0) & self.non_negative & ~self.idle
        return bool(absent.any()) and self.deciding_root(state, absent).real > 0

    def deciding_root(self, state: np.ndarray, among: np.ndarray | None = None) -> complex:
        """The rightmost root that is not 0, of all states or of those `among` themselves; NaN where there is none."""
        equilibria = self.linearised(state)
        matrices = (
            equilibria.matrices if among is None else np.ascontiguousarray(equilibria.matrices[:, :, among][..., among])
        )
        rows = rows_at(self.system, self.snapshot.rows(), self.initial.vector[None], equilibria.states)
        linear = Linearisation(matrices, rows, self.snapshot.table())
        zeros = steady.free_directions(self.system, self.initial.vector, equilibria)
        return complex(rightmost(linear, np.zeros(1, np.int64), zeros)[0])


def in_transit(laws: ConservationLaws, snapshot: Snapshot) -> np.ndarray:
    """How much more of each total is in transit than under a constant history: the integrator sums its arrivals."""
    initial = initial_data(snapshot, None, None)
    vector = laws.vectors(initial.vector[None], snapshot.moments())[0]
    if not np.isfinite(vector).all():
        return np.full(len(laws.pivots), np.nan)
    level, carried = initial.states_at(np.zeros(1)), np.zeros(len(laws.pivots))
    for k, kernels in enumerate(laws.transit):
        for j in kernels:

            def surplus(times: np.ndarray, k: int = k, j: int = j) -> np.ndarray:
                flow = laws.flow(k, j, vector, np.vstack([level, initial.states_at(times)]))
                return np.column_stack([flow[1:] - flow[0], 0 * times])

            helper = Snapshot(build(_ARRIVALS), {}, {}, (snapshot.kernels[j],), None)
            arrivals = replace(initial_data(helper, 0, None), states_at=surplus, constant=False)
            carried[k] += integrate_from(arrivals, np.array([1.001 * arrivals.reach(_TAIL)]), 1e-11, 0.0).y[0, 1]
    return carried

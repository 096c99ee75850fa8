"""Which equilibria are possible: those on the history's conserved totals, and of the signs that the equations keep."""

from __future__ import annotations

import numpy as np

from ...equations.steady_state import own_equilibrium_program
from ...errors import DelayDashError
from ...lazy import lazy
from ...models.equilibria import steady
from ...models.equilibria.frozen_lags import lags_at
from ...models.equilibria.invariance import kept_at_zero, kept_non_negative
from ...models.equilibria.steady import Equilibria
from ...models.inputs import as_simulated, input_times
from ...models.snapshot import Changes, Snapshot
from ...numerics.floats import UNDERFLOW
from ...numerics.steady import AS_GIVEN
from ..linear.linearisation import Linearisation
from ..linear.rightmost import rightmost
from ..simulation.initial_data import initial_data
from ..simulation.simulate import integrate_from
from .conservation import conservation_laws, history_sets_totals, pinned_vectors

_QUICK_STARTS = 80  # of Newton's method in a search that every slider event may need
_PAST_SAMPLES = 65
_FAINT_TAIL = 1e-3  # the share of a kernel whose part of the history is not sampled


class EquilibriumProblem:
    """The equations of an equilibrium, with what the history fixes about their solutions.

    Where the equations conserve totals, `program` and `vector` hold them to the history's, and the determinants of
    the `Equilibria` that are found are those of that program. `linearised` gives the model's own matrices.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        steady.require_autonomous(snapshot.system)
        self.snapshot, self.system, self.parameters = snapshot, snapshot.system, snapshot.vector()
        self.past, defined = _past(snapshot)
        self.start, self.around = self.past[-1], np.abs(self.past).max(axis=0)
        self.laws = conservation_laws(snapshot, self.around) if defined and history_sets_totals(snapshot) else None
        self.program = self.laws.program if self.laws else own_equilibrium_program(self.system)
        self.vector = self.vectors({}, 1)[0] if self.laws else self.parameters

    def vectors(self, changes: Changes, count: int) -> np.ndarray:
        """[point, parameter] of `program` along a scan; NaN where the conservation laws do not hold."""
        if self.laws:
            return pinned_vectors(self.laws, self.snapshot, changes, count)
        vectors = self.snapshot.scan(changes, count)[0]
        return np.broadcast_to(vectors, (count, vectors.shape[1]))

    @lazy
    def non_negative(self) -> np.ndarray:
        """[state]: whether it begins non-negative, and the equations keep it so."""
        return kept_non_negative(self.system, self.parameters, self.past.min(axis=0) >= 0, self.around)

    @lazy
    def idle(self) -> np.ndarray:
        """[state]: whether it begins at 0, and can never leave it."""
        return kept_at_zero(self.system, self.parameters, self.around == 0, self.around)

    @lazy
    def cannot_revive(self) -> np.ndarray:
        """[state]: whether nothing could raise it from 0, whatever the others do."""
        alone = np.eye(len(self.start), dtype=bool)
        return np.array([kept_at_zero(self.system, self.parameters, each, self.around).any() for each in alone])

    def newton(self, starts: np.ndarray) -> Equilibria:
        """What Newton's method finds from each of starts[k, state], on the history's totals."""
        found = steady.newton(self.system, self.vector, np.where(np.abs(starts) < UNDERFLOW, 0.0, starts), self.program)
        return self.laws.without_rounding_errors(found) if self.laws else found

    def reachable(self, found: Equilibria) -> Equilibria:
        """Those that exist, with no negative population and no state that is raised from a 0 which it cannot leave."""
        allowed = steady.exists(found) & ~(found.states[:, self.idle] != 0).any(axis=1)
        if (found.states[allowed] < 0).any():
            allowed &= ~(found.states[:, self.non_negative] < 0).any(axis=1)
        return found.take(np.flatnonzero(allowed))

    def search(self, near: np.ndarray, everywhere: bool = False, count: int | None = None) -> Equilibria:
        """The equilibria found from the states `near` and from scattered starts; reachable unless `everywhere`."""
        starts = self.starts(near, count)
        found = self.newton(starts if everywhere else starts * ~self.idle)
        return self.distinct(found if everywhere else self.reachable(found))

    def starts(self, near: np.ndarray, count: int | None = None) -> np.ndarray:
        """For Newton's method: the states `near`, 0, and `count` scattered about their sizes and the history's."""
        sizes, most = np.abs(near).max(axis=0), steady.thorough_count(self.system)
        half = min(count or most, most) // 2
        scattered = [steady.scattered_starts(each, self.parameters, half) for each in (self.around, sizes)]
        return np.vstack([near, 0 * sizes, *scattered])

    def every_state(self) -> list[np.ndarray]:
        """The states of all equilibria that a thorough search finds on the history's totals, reachable or not."""
        found = [state.copy() for state in steady.search(self.system, tuple(self.parameters.tolist()))]
        if not self.laws:
            return found
        return list(self.search(np.array([self.start, *found]), everywhere=True).states + 0.0)

    @lazy
    def candidates(self) -> Equilibria:
        """The equilibria from a quick search that a solution could settle at or oscillate about."""
        found = self.search(self.start[None], count=_QUICK_STARTS)
        return found.take(np.flatnonzero([not self._repels(state) for state in found.states]))

    def has_stable_rival(self, state: np.ndarray, others: np.ndarray) -> bool:
        """Whether any of the equilibria others[k, state] is stable, apart from this one."""
        return any(self.deciding_root(other).real < 0 for other in others[~steady.alike(others, state)])

    def distinct(self, found: Equilibria) -> Equilibria:
        """Each true equilibrium among these once, with one point of each continuum."""
        return steady.distinct(self.system, self.vector, found, self.around, self.program)

    def is_free(self, found: Equilibria) -> bool:
        """Whether the first lies on a continuum that the totals do not fix, so that only a time course tells where."""
        return bool(steady.free_directions(self.system, self.vector, found, self.program))

    def longest_lag(self, states: np.ndarray) -> float:
        """The greatest mean lag. Those that vary are taken at these states."""
        means = self.snapshot.moments()[0, :, 0]
        if self.system.varying_lags:
            lags = lags_at(self.system, self.parameters[None], states)
            means[list(self.system.varying_lags)] = np.nan_to_num(lags, posinf=0).max(axis=0)
        return float(means.max(initial=0.0))

    def linearised(self, state: np.ndarray) -> Equilibria:
        """The equilibrium at this state, with the matrices of the model's own equations."""
        return steady.run(self.system, self.parameters[None], AS_GIVEN, state[None])

    def is_invaded(self, state: np.ndarray) -> bool:
        """Whether the populations that are 0 here, and not for ever, would grow again from any trace."""
        absent = (state == 0) & (self.non_negative | self.cannot_revive) & ~self.idle
        return bool(absent.any()) and self.deciding_root(state, absent).real > 0

    def deciding_root(self, state: np.ndarray, among: np.ndarray | None = None) -> complex:
        """The rightmost root that is not neutral, of all states or of those `among` themselves; NaN if not found."""
        found = self.linearised(state)
        linear = Linearisation.at(self.snapshot, found)
        if among is not None:
            linear = linear._replace(matrices=np.ascontiguousarray(found.matrices[:, :, among][..., among]))
        neutral = steady.free_directions(self.system, self.parameters, found)
        return complex(rightmost(linear, np.zeros(1, np.int64), neutral)[0])

    def _repels(self, state: np.ndarray) -> bool:
        """Whether solutions leave this equilibrium for good.

        They do along the single unstable direction of a saddle. An unstable node has an even number of growing real
        roots, and a relaxation cycle may surround it, unless it lies where a population is 0.
        """
        root = self.deciding_root(state)
        if not (root.real > 0 and root.imag == 0):
            return False
        even = self.linearised(state).determinants[0, 1] == (-1) ** len(state)
        return not even or bool(self.laws) or bool((state[self.non_negative] == 0).any())


def _past(snapshot: Snapshot) -> tuple[np.ndarray, bool]:
    """[time, state] up to the time from which the equations are autonomous, and whether the history is defined.

    If it is not, the equilibria still exist, and its defined part gives their likely sizes.
    """
    try:
        initial = initial_data(as_simulated(snapshot))
        reach = 0.0 if initial.constant else initial.reach(_FAINT_TAIL)
        past = [initial.states_at(np.linspace(-reach, 0, _PAST_SAMPLES if reach else 1)), initial.start]
        if snapshot.system.with_inputs is not snapshot.system or snapshot.system.own_pasts:
            # A named expression's own history acts like an input, for as long as the lags read it.
            end = max(input_times(snapshot).last_switch, initial.reach(_FAINT_TAIL) if snapshot.system.own_pasts else 0)
            past.append(integrate_from(initial, np.linspace(0, end, _PAST_SAMPLES), 1e-6).y)
        samples = np.vstack(past)
        defined = bool(np.isfinite(samples).all())
    except DelayDashError:
        samples, defined = steady.initial_values(snapshot.system, snapshot.vector(), np.zeros(1))[0], False
    return samples if defined else np.nan_to_num(samples, posinf=0, neginf=0), defined

"""Solving for equilibria: from a formula, by following a chosen one, or by a search from many starts."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ...equations.steady_state import name_kink, own_equilibrium_program
from ...equations.system import System
from ...errors import DelayDashError, NoEquilibrium
from ...numerics import steady
from ...numerics.batch import evaluate
from ...numerics.tape import Program
from ...wording import numbers, quote
from ..snapshot import Anchor, Snapshot
from . import probes
from .frozen_lags import lags_at, name_lag

NEGATIVE_LAG = -2  # an outcome beside those of numerics.steady: the rates vanish, but a lag is negative there

GIVE_A_GUESS = "If there is one, give a guess: a line such as 'equilibrium x = 1', or in TOML under [equilibrium]."

_NOTHING = np.empty((0, 0))
_MOST_LISTED = 40  # equilibria: an angle has them without end, and each costs a test for a continuum
_FOUND = steady.CONVERGED, steady.NOT_SMOOTH, steady.KINKED
_ESCAPED = 1e60  # Newton's method has followed a rate that fades towards infinity; no unit makes a state so large
_SAME = 1e-6  # relative: Newton's method finds a double root to half the digits only
_SINGULAR = 1e-10  # of its terms: what rounding leaves of a singular value that is 0 on a continuum
_VANISHING = 1e-13  # likewise of a rate there. A slow leak leaves more
_STRAY = 1e-8  # of a unit direction: the error of its parts, where the next singular value is small
_STRIDE = 0.02  # of the states' sizes: short enough for a curved continuum, and far beyond the blur of a fold
_STRIDE_FROM_0 = 0.3  # next to 0, a high power is flat to rounding without being a continuum
_TAKING_PART = 0.1  # of a unit direction: a state with less hardly moves along it
_KEPT_STRIDE = 0.3  # of a stride: at an isolated equilibrium, Newton's method undoes nearly all of it
_FAR_OUT, _FURTHER_OUT = 3, 1.5  # times a state's usual size, where a rate may have faded; and times that place


class Equilibria(NamedTuple):
    """An equilibrium at each of several points."""

    states: np.ndarray
    matrices: np.ndarray  # [point, 1 + kernel, n, n]
    outcomes: np.ndarray  # as in numerics.steady
    covered: np.ndarray  # how much of the way from the anchor it could be followed
    determinants: np.ndarray  # [point, logarithm of the size or sign]; the sign is 0 where there is a zero root

    def take(self, index: np.ndarray | list[int]) -> Equilibria:
        return Equilibria(*(column[index] for column in self))

    def joined(self, others: Equilibria) -> Equilibria:
        return Equilibria(*map(np.concatenate, zip(self, others, strict=True)))


def require_autonomous(system: System) -> None:
    """Refuse equations with events, or with the time in them. `after_last_input` drops those that end."""
    if system.events:
        lasting = next((event for event in system.events if event.kind != "at"), system.events[0])
        raise DelayDashError(
            f"The event {quote(lasting.text)} makes the states jump, which characteristic roots cannot describe. "
            "The model can be simulated; remove its events to analyse an equilibrium."
        )
    if system.forced:
        in_rates = system.time in system.graph.needed(system.rates + system.signals)
        raise DelayDashError(
            f"{'The equations depend' if in_rates else 'A lag depends'} on the time t for ever, so the model has no "
            "equilibrium whose stability could be analysed. It can be simulated. If an input only fades, as exp(-t) "
            "does, end it with a factor step(T - t)."
        )


def run(
    system: System,
    vectors: np.ndarray,
    way: int,
    starts: np.ndarray = _NOTHING,
    origins: np.ndarray = _NOTHING,
    conditional: bool = False,
    program: Program | None = None,
) -> Equilibria:
    """`numerics.steady.linearise` on the system's own equations, or on a `program` that holds them to some totals."""
    require_autonomous(system)
    program = program or own_equilibrium_program(system)
    work = steady.allocate(program, len(system.definition.kernels), vectors.shape[1])
    # Copies, since numba would compile anew for read-only or strided arrays.
    vectors, starts, origins = (np.array(array, float, order="C") for array in (vectors, starts, origins))
    equilibria = Equilibria(*steady.linearise(program, work, vectors, way, starts, origins, conditional))
    if system.varying_lags:
        lags = lags_at(system, vectors, equilibria.states)
        equilibria.outcomes[exists(equilibria) & ~((lags >= 0) & (lags < np.inf)).all(axis=1)] = NEGATIVE_LAG
    return equilibria


def newton(system: System, vector: np.ndarray, starts: np.ndarray, program: Program | None = None) -> Equilibria:
    """Newton's method from each start."""
    return run(system, np.repeat(vector[None], len(starts), axis=0), steady.FROM_STARTS, starts, program=program)


def initial_values(system: System, vector: np.ndarray, times: np.ndarray) -> np.ndarray:
    """[time, history or start, state] by the model's own expressions."""
    if system.fixed_initial_data is not None:
        return system.fixed_initial_data.repeat(len(times), axis=0)
    program = system.history_program
    return evaluate(program, vector, times.reshape(-1, 1).copy(), program.extras).reshape(len(times), 2, -1)


def exists(equilibria: Equilibria) -> np.ndarray:
    """For each point, whether it has an equilibrium, be it on a kink."""
    found = (equilibria.outcomes[:, None] == _FOUND).any(axis=1)
    return found & (np.abs(equilibria.states) < _ESCAPED).all(axis=1)


def alike(states: np.ndarray, others: np.ndarray, sizes: np.ndarray | float = 0.0) -> np.ndarray:
    """Whether two states are one equilibrium, in proportion to the second's values plus these `sizes`."""
    return (np.abs(states - others) <= _SAME * (np.abs(others) + sizes)).all(axis=-1)


def free_directions(system: System, vector: np.ndarray, equilibria: Equilibria, program: Program | None = None) -> int:
    """The dimension of the continuum through the first of the equilibria: 0 if it is isolated, even at a fold.

    It steps along each null direction of the Jacobian, and counts the directions in which equilibria lie there.
    """
    state, matrices = equilibria.states[0], equilibria.matrices[0]
    scale = np.where(state != 0, np.abs(state), np.abs(state).max() or 1.0)
    sizes = np.abs(matrices * scale).sum(axis=(0, 2))
    _, singular, directions = np.linalg.svd(matrices.sum(axis=0) * scale / np.where(sizes > 0, sizes, 1.0)[:, None])
    null = directions[singular < _SINGULAR]
    if not len(null):
        return 0
    null[np.abs(null) < _STRAY] = 0.0  # or a state that is 0 would leave the continuum by the decomposition's error
    strides = np.where((np.abs(null[:, state == 0]) > _TAKING_PART).any(axis=1), _STRIDE_FROM_0, _STRIDE)[:, None]
    starts = state + strides * null * scale
    beside = newton(system, vector, starts, program)
    found, ends = exists(beside), beside.states
    if program is None:
        # From a point that is an equilibrium already, Newton's method may divide by a rounding error and jump away.
        already = _rates_vanish(system, vector, starts, _VANISHING)
        found, ends = found | already, np.where(already[:, None], starts, ends)
    moved = ((ends - state) / (strides * scale))[found] @ null.T
    return int(np.linalg.matrix_rank(moved, tol=_KEPT_STRIDE)) if len(moved) else 0


def _rates_vanish(system: System, vector: np.ndarray, states: np.ndarray, share: float) -> np.ndarray:
    """For each row of states, whether every rate is at most this share of its terms."""
    vector = vector[: len(system.parameters)].copy()  # numba would compile anew for a read-only one
    rate, size = probes.rates(system, vector, states, probes.signals(system, vector, states))
    return (np.abs(rate) <= share * size).all(axis=1)


def same_zeros(states: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether the same states are 0 in both. Two points on continua of equilibria then count as lying on the same."""
    return ((states == 0) == (others == 0)).all(axis=-1)


def scattered_starts(around: np.ndarray, vector: np.ndarray, count: int) -> np.ndarray:
    """Seeded starts, most of them of the size of a state, and the others of the parameters' sizes."""
    factors, own, choices = _scatter(len(around), count)
    sizes = np.abs(np.r_[vector[vector != 0], 1.0])
    return factors * np.where(own, probes.sizes_of(around), sizes[(choices * len(sizes)).astype(int)])


@functools.lru_cache(maxsize=16)
def _scatter(n: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    factors = 10 ** (random.choice([0.5, 1.5, 4.0, 10.0], (count, 1)) * random.uniform(-1, 1, (count, n)))
    factors *= np.where(random.random((count, n)) < random.choice([0, 0, 0.5], (count, 1)), -1, 1)
    factors *= random.random((count, n)) >= random.choice([0, 0, 0.5], (count, 1))
    return factors, random.random((count, 1)) < 0.7, random.random((count, n))


def thorough_count(system: System) -> int:
    return max(16, min(600, 200_000 // len(system.states) ** 2))


@functools.lru_cache(maxsize=128)
def search(system: System, parameters: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    """Equilibria by Newton's method from many starts, the most likely meant first. A continuum is listed once."""
    vector = np.array(parameters, float)
    history = np.nan_to_num(initial_values(system, vector, np.zeros(1))[0, 0], posinf=0, neginf=0)
    starts = scattered_starts(history, vector, thorough_count(system))
    equilibria = newton(system, vector, np.vstack([history, 0 * history, starts]))
    equilibria = equilibria.take(np.flatnonzero(exists(equilibria)))
    equilibria = equilibria.take(_preference(equilibria.states, history, np.where(history != 0, np.abs(history), 1.0)))
    return tuple(with_those_between(system, vector, equilibria, history).states + 0.0)


def with_those_between(
    system: System, vector: np.ndarray, equilibria: Equilibria, around: np.ndarray, program: Program | None = None
) -> Equilibria:
    """The `distinct` equilibria, and any more from halfway between neighbours, where a basin is easily missed."""
    found = distinct(system, vector, equilibria, around, program)
    if len(found.states) < 2:
        return found
    ordered = found.states[np.lexsort(found.states.T)]
    between = newton(system, vector, (ordered[:-1] + ordered[1:]) / 2, program)
    return distinct(system, vector, found.joined(between), around, program)


def distinct(
    system: System, vector: np.ndarray, equilibria: Equilibria, around: np.ndarray, program: Program | None = None
) -> Equilibria:
    """The true equilibria among these, in their order, with one point of each continuum."""
    equilibria = equilibria.take(np.flatnonzero(exists(equilibria)))
    equilibria = equilibria.take(np.flatnonzero(~_faded(system, vector, equilibria.states, around)))
    kept: list[int] = []
    waiting = np.arange(len(equilibria.states))
    while len(waiting) and len(kept) < _MOST_LISTED:
        kept.append(first := int(waiting[0]))
        state, others = equilibria.states[first], equilibria.states[waiting]
        gone = alike(others, state)
        if free_directions(system, vector, equilibria.take([first]), program):
            gone |= same_zeros(others, state)
        waiting = waiting[~gone]
    return equilibria.take(kept)


def _faded(system: System, vector: np.ndarray, states: np.ndarray, around: np.ndarray) -> np.ndarray:
    """For each row of states, whether a rate such as exp(−x²) or 1 − x/(1 + x) has vanished by rounding alone.

    It then stays 0 further out along some state, or along all, and is not 0 back at the size of `around`.
    """
    n, sizes = len(around), probes.sizes_of(around)
    moved = np.vstack([np.eye(n, dtype=bool), np.ones(n, bool)])[:, None] & (np.abs(states) > _FAR_OUT * sizes)
    way, row = np.nonzero(moved.any(axis=2))
    along, points = moved[way, row], states[row]
    # On one ray, since a continuum may be that ray, as it is for the infected and the recovered of an epidemic.
    times_out = (np.abs(points) / sizes).max(axis=1, where=along, initial=1.0, keepdims=True)
    further, back = np.where(along, _FURTHER_OUT * points, points), np.where(along, points / times_out, points)
    still, also_back = (_rates_vanish(system, vector, each, 10 * probes.ROUNDING) for each in (further, back))
    faded = np.zeros(len(states), bool)
    faded[row[still & ~also_back]] = True
    return faded


def _preference(states: np.ndarray, history: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The order in which equilibria were most likely meant.

    First the history itself; then those without negative states; then the most positive; then the nearest to it.
    """
    distance = np.linalg.norm((states - history) / scales, axis=1)
    negative = (states < 0).any(axis=1)
    signed = bool((history < 0).any())
    return np.lexsort(
        (distance, -((states > 0).sum(axis=1) * ~negative) * (not signed), negative & (not signed), distance > 0)
    )


@functools.lru_cache(maxsize=128)
def _guessed_state(system: System, origin: tuple[float, ...]) -> np.ndarray | None:
    guess = np.array([system.graph.value(node) for node in system.guess], float)
    equilibria = newton(system, np.array(origin, float), guess[None])
    if exists(equilibria)[0] or equilibria.outcomes[0] == NEGATIVE_LAG:
        return equilibria.states[0]
    return min(search(system, origin), key=lambda state: float(np.linalg.norm(state - guess)), default=None)


def anchored(snapshot: Snapshot) -> Anchor | None:
    """The anchor with its state filled in: found where the model began, or failing that, where it is now."""
    anchor = snapshot.anchor
    if anchor is None or anchor.state is not None:
        return anchor
    for origin in (anchor.origin, tuple(snapshot.vector().tolist())):
        if (state := _guessed_state(snapshot.system, origin)) is not None:
            return Anchor(origin, tuple(state.tolist()))
    return anchor


def solve(snapshot: Snapshot, vectors: np.ndarray) -> Equilibria:
    """The equilibrium that the model names, at each parameter vector."""
    system, anchor = snapshot.system, anchored(snapshot)
    if anchor is None:
        return run(system, vectors, steady.FROM_FORMULA, conditional=True)
    if anchor.state is None:
        starts = np.full((len(vectors), len(system.states)), np.nan)
        return run(system, vectors, steady.FROM_STARTS, starts)
    start, origin = np.array([anchor.state]), np.array([anchor.origin], float)
    return run(system, vectors, steady.FROM_ANCHOR, start, origin, not anchor.chosen)


def require(snapshot: Snapshot, smooth: bool = True) -> Equilibria:
    """The equilibrium that the model names at the snapshot's own parameters, or the reason why there is none."""
    vector = snapshot.vector()
    return checked(snapshot, vector, solve(snapshot, vector[None]), smooth)


def checked(snapshot: Snapshot, vector: np.ndarray, equilibria: Equilibria, smooth: bool = True) -> Equilibria:
    if equilibria.outcomes[0] == steady.CONVERGED or (equilibria.outcomes[0] in _FOUND and not smooth):
        return equilibria
    raise refusal(snapshot, vector, equilibria)


def refusal(snapshot: Snapshot, vector: np.ndarray, equilibria: Equilibria) -> DelayDashError:
    """The error that says why no equilibrium was found at these parameters."""
    system, outcome = snapshot.system, int(equilibria.outcomes[0])
    if outcome >= steady.VIOLATED:
        values = dict(snapshot.values) | dict(zip(system.states, equilibria.states[0].tolist(), strict=True))
        return NoEquilibrium(system.definition.conditions[outcome - steady.VIOLATED][1].format_map(values))
    if outcome == NEGATIVE_LAG:
        lags = zip(system.varying_lags, lags_at(system, vector[None], equilibria.states[:1])[0], strict=True)
        kernel, lag = next(pair for pair in lags if not 0 <= pair[1] < np.inf)
        return NoEquilibrium(
            f"The rates vanish at {numbers(equilibria.states[0])}, but there {name_lag(system, kernel)} is "
            f"{f'negative ({lag:.6g}): it would read the future' if lag < 0 else 'undefined'}."
        )
    if outcome == steady.NOT_SMOOTH:
        return DelayDashError(
            f"The equations have no derivative at the equilibrium {numbers(equilibria.states[0])}, so it has no "
            "characteristic roots."
        )
    if outcome == steady.KINKED:
        kink = name_kink(system, vector, equilibria.states[0])
        return DelayDashError(
            f"The equilibrium {numbers(equilibria.states[0])} lies on {kink}. The equations or their slopes differ on "
            "its two sides, so there are no characteristic roots. The time course is still right."
        )
    others = [numbers(state) for state in search(system, tuple(vector.tolist()))[:3]]
    if outcome == steady.NOT_FOUND:
        hint = f"These exist: {', '.join(others)}." if others else GIVE_A_GUESS
        return NoEquilibrium(
            f"No equilibrium was found {'near the guess' if others else 'at these parameters'}. {hint}"
        )
    anchor = anchored(snapshot)
    assert anchor is not None
    end = anchor.origin + equilibria.covered[0] * (vector - anchor.origin)
    moved = zip(system.parameters, end, vector != anchor.origin, strict=True)
    place = ", ".join([f"{path} = {value:.6g}" for path, value, differs in moved if differs][:4])
    fate = "ends in a fold, where it merges with another," if outcome == steady.FOLD else "is lost"
    remaining = f"Others to choose from: {', '.join(others)}." if others else "No other was found."
    return NoEquilibrium(f"The equilibrium being followed {fate} at {place}. {remaining}")

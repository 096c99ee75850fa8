"""Which equilibrium a model's analyses are about, and the search for the others."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..equations.system import System
from ..errors import DelayDashError, NoEquilibrium
from ..numerics import steady
from ..numerics.batch import evaluate
from ..wording import numbers
from .snapshot import Anchor, Snapshot

_NOTHING = np.empty((0, 0))
_UNCONDITIONAL = np.empty(0, np.int64)
_MOST_LISTED = 40


class Rest(NamedTuple):
    """An equilibrium at each of several points."""

    states: np.ndarray
    matrices: np.ndarray  # [point, 1 + kernel, n, n]
    outcomes: np.ndarray  # as in numerics.steady
    covered: np.ndarray  # how much of the way from the anchor it could be followed


def _solve(
    system: System, vectors: np.ndarray, way: int, starts: np.ndarray, origin: np.ndarray, conditional: bool
) -> Rest:
    if system.forced:
        raise DelayDashError(
            "The equations depend on the time t, so the model has no equilibrium whose stability could be analysed. "
            "It can be simulated."
        )
    program = system.program
    work = steady.allocate(program, len(system.definition.kernels), vectors.shape[1])
    conditions = program.extras[program.states :] if conditional else _UNCONDITIONAL
    return Rest(*steady.linearise(program, work, vectors, way, starts, origin, conditions))


def settle(system: System, vector: np.ndarray, starts: np.ndarray) -> Rest:
    """Newton's method from each start."""
    vectors = np.repeat(vector[None], len(starts), axis=0)
    return _solve(system, vectors, steady.FROM_STARTS, np.array(starts, float), vector, False)


def initial_values(system: System, vector: np.ndarray, times: np.ndarray) -> np.ndarray:
    """[time, history or start, state] by the model's own expressions."""
    if system.fixed_beginning is not None:
        return system.fixed_beginning.repeat(len(times), axis=0)
    program = system.history_program
    return evaluate(program, vector, times.reshape(-1, 1).copy(), program.extras).reshape(len(times), 2, -1)


def exists(rest: Rest) -> np.ndarray:
    return ((rest.outcomes == steady.SETTLED) | (rest.outcomes == steady.NOT_SMOOTH)) & (
        np.abs(rest.states) < 1e60
    ).all(axis=1)


def is_among(state: np.ndarray, others: list[np.ndarray]) -> bool:
    # Newton's method finds a double root to half the digits only.
    return any((np.abs(state - other) <= 1e-6 * np.abs(other) + 1e-9 * np.abs(other).max()).all() for other in others)


def free_directions(system: System, vector: np.ndarray, state: np.ndarray, matrices: np.ndarray) -> int:
    """The dimension of the continuum of equilibria through `state`: 0 where it is isolated, even at a fold."""
    scale = np.where(state != 0, np.abs(state), np.abs(state).max() or 1.0)
    sizes = np.abs(matrices * scale).sum(axis=(0, 2))
    _, singular, directions = np.linalg.svd(matrices.sum(axis=0) * scale / np.where(sizes > 0, sizes, 1.0)[:, None])
    null = directions[singular < 1e-10]
    if not len(null):
        return 0
    rest = settle(system, vector, state + 0.02 * null * scale)
    moved = ((rest.states - state) / scale)[exists(rest)] @ null.T
    return int(np.linalg.matrix_rank(moved, tol=0.002)) if len(moved) else 0


@functools.lru_cache(maxsize=128)
def search(system: System, parameters: tuple[float, ...]) -> tuple[np.ndarray, ...]:
    """Equilibria by Newton's method from many starts, the most likely meant first. A continuum is listed once."""
    vector, n = np.array(parameters, float), len(system.states)
    history = np.nan_to_num(initial_values(system, vector, np.zeros(1))[0, 0], posinf=0, neginf=0)
    random = np.random.default_rng(0)
    count = max(16, min(600, 200_000 // n**2))
    scales = np.where(history != 0, np.abs(history), 1.0)
    sizes = [abs(value) for value in parameters if value] + [1.0]
    decades = random.choice([0.5, 1.5, 4.0], (count, 1))
    starts = 10 ** (decades * random.uniform(-1, 1, (count, n)))
    starts *= np.where(random.random((count, 1)) < 0.7, scales, random.choice(sizes, (count, n)))
    starts *= np.where(random.random((count, n)) < random.choice([0, 0, 0.5], (count, 1)), -1, 1)
    starts *= random.random((count, n)) >= random.choice([0, 0, 0.5], (count, 1))
    rest = settle(system, vector, np.vstack([history, np.zeros(n), starts]))
    found: list[np.ndarray] = []
    continua: set[tuple[bool, ...]] = set()
    settled = exists(rest)
    order = np.flatnonzero(settled)[_preference(rest.states[settled], history, scales)]
    for state, matrices, outcome in zip(rest.states[order], rest.matrices[order], rest.outcomes[order], strict=True):
        if len(found) >= _MOST_LISTED or is_among(state, found) or tuple(state == 0) in continua:
            continue
        if outcome == steady.SETTLED and (state != history).any() and _faded(system, vector, state, matrices):
            continue
        if free_directions(system, vector, state, matrices):
            continua.add(tuple(state == 0))
        found.append(state + 0.0)
    return tuple(found)


def _faded(system: System, vector: np.ndarray, state: np.ndarray, matrices: np.ndarray) -> bool:
    """Whether a rate such as exp(−x²) has only vanished by rounding: it is flat, and stays 0 further out."""
    flat = np.abs(matrices).sum(axis=(0, 2)) < 1e-12
    if not state.any() or not any(system.graph.value(system.rates[i]) is None for i in np.flatnonzero(flat)):
        return False
    further = settle(system, vector, 1.5 * state[None])
    return bool(exists(further)[0] and np.abs(further.states[0]).max() > 1.4 * np.abs(state).max())


def _preference(states: np.ndarray, history: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The history itself; then no negative states; then the most positive ones; then the nearest to the history."""
    distance = np.linalg.norm((states - history) / scales, axis=1)
    negative = (states < 0).any(axis=1)
    signed = bool((history < 0).any())
    return np.lexsort(
        (distance, -((states > 0).sum(axis=1) * ~negative) * (not signed), negative & (not signed), distance > 0)
    )


@functools.lru_cache(maxsize=128)
def _default_state(system: System, origin: tuple[float, ...]) -> np.ndarray | None:
    if not system.definition.equilibrium:
        return next(iter(search(system, origin)), None)
    guess = np.array([system.graph.value(node) for node in system.guess], float)
    rest = settle(system, np.array(origin, float), guess[None])
    if exists(rest)[0]:
        return rest.states[0]
    return min(search(system, origin), key=lambda state: float(np.linalg.norm(state - guess)), default=None)


def anchored(snapshot: Snapshot) -> Anchor | None:
    """The anchor with its state filled in: found where the model began, or failing that, where it is now."""
    anchor = snapshot.anchor
    if anchor is None or anchor.state is not None:
        return anchor
    for origin in (anchor.origin, tuple(snapshot.vector().tolist())):
        if (state := _default_state(snapshot.system, origin)) is not None:
            return Anchor(origin, tuple(state.tolist()))
    return anchor


def solve(snapshot: Snapshot, vectors: np.ndarray) -> Rest:
    """The model's equilibrium at each parameter vector."""
    system, anchor = snapshot.system, anchored(snapshot)
    if anchor is None:
        return _solve(system, vectors, steady.FROM_FORMULA, _NOTHING, np.empty(0), True)
    if anchor.state is None:
        starts = np.full((len(vectors), len(system.states)), np.nan)
        return _solve(system, vectors, steady.FROM_STARTS, starts, np.empty(0), False)
    start, origin = np.array([anchor.state]), np.array(anchor.origin, float)
    return _solve(system, vectors, steady.FROM_ANCHOR, start, origin, not anchor.chosen)


def require(snapshot: Snapshot, smooth: bool = True) -> Rest:
    """The equilibrium at the snapshot's own parameters, or the reason why there is none."""
    vector = snapshot.vector()
    rest = solve(snapshot, vector[None])
    outcome = int(rest.outcomes[0])
    if outcome == steady.SETTLED or (outcome == steady.NOT_SMOOTH and not smooth):
        return rest
    raise refusal(snapshot, vector, rest)


def refusal(snapshot: Snapshot, vector: np.ndarray, rest: Rest) -> DelayDashError:
    system, outcome = snapshot.system, int(rest.outcomes[0])
    if outcome >= steady.VIOLATED:
        values = dict(snapshot.values) | dict(zip(system.states, rest.states[0].tolist(), strict=True))
        return NoEquilibrium(system.definition.conditions[outcome - steady.VIOLATED][1].format_map(values))
    if outcome == steady.NOT_SMOOTH:
        return DelayDashError(
            f"The equations have no derivative at the equilibrium {numbers(rest.states[0])}, so it has no "
            "characteristic roots."
        )
    others = [numbers(state) for state in search(system, tuple(vector.tolist()))[:3]]
    if outcome == steady.NOT_FOUND:
        hint = f"These exist: {', '.join(others)}." if others else "If there is one, give a guess under [equilibrium]."
        return NoEquilibrium(
            f"No equilibrium was found {'near the guess' if others else 'at these parameters'}. {hint}"
        )
    anchor = anchored(snapshot)
    assert anchor is not None
    end = anchor.origin + rest.covered[0] * (vector - anchor.origin)
    moved = zip(system.parameters, end, vector != anchor.origin, strict=True)
    place = ", ".join([f"{path} = {value:.6g}" for path, value, differs in moved if differs][:4])
    fate = "ends in a fold, where it merges with another," if outcome == steady.FOLD else "is lost"
    remaining = f"Others to choose from: {', '.join(others)}." if others else "No other was found."
    return NoEquilibrium(f"The equilibrium being followed {fate} at {place}. {remaining}")

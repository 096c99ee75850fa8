"""States that nothing reads and that drift: a phase, a position, a running count. The analyses leave them out."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ...doubts import collecting, doubt
from ...equations.reduced import read_states, unread_states
from ...equations.system import System
from ...errors import DelayDashError
from ...models.equilibria import probes
from ...models.inputs import after_last_input
from ...models.snapshot import Changes, Snapshot
from ...wording import listing, quote
from ..equilibria.conservation import conservation_laws, history_sets_totals
from ..simulation.initial_data import initial_data
from ..simulation.simulate import integrate_from
from ..support.cache import CACHE
from .envelope import RTOL, Envelope, sample_times
from .long_run import QUICK, LongRun
from .outcome import Kind, Outcome
from .run import Run

_LEAST_RATE = 1e-7  # of its terms: a point on a continuum of equilibria is known no better
_LONGER = 8  # than a run in which the other states first repeat, so that a slow drift stands out from the cycle
_LEAST_SHIFT = 0.1  # of the amplitude, from one quarter of that run to the next


class _Unread(NamedTuple):
    """Indices of states."""

    drifting: list[int]
    free: list[int]


def analysed(snapshot: Snapshot, scanned: Changes | None = None) -> Snapshot:
    """The equations whose stability is analysed: those that hold after all inputs, and without the unread states that
    drift or are fixed only up to a constant.
    """
    return after_last_input(without_drift(snapshot, scanned, or_free=True))


def without_drift(snapshot: Snapshot, scanned: Changes | None = None, or_free: bool = False) -> Snapshot:
    """The snapshot without the unread states that drift: at its own values, or at a corner or the middle of a scan.

    `or_free` adds those that stay bounded along a cycle of the others. Any constant can be added to such a state, so
    the cycle would not be isolated, unless a conservation law fixes that constant.
    """
    system = snapshot.system
    unread = unread_states(system)
    if len(unread) in (0, len(system.states)):
        return snapshot
    found = [_drifting(each, unread) for each in _sampled(snapshot, scanned or {})]
    drifting = {i for each in found for i in each.drifting}
    dropped = drifting | {i for each in found if or_free for i in each.free}
    if or_free and _hinder(snapshot, unread, bool(scanned)):
        dropped = set(unread)
    surely = dropped == drifting
    while readers := {i for i in unread if i not in dropped and dropped & read_states(system, [system.rates[i]])}:
        dropped |= readers
    return snapshot.without_states(tuple(sorted(dropped)), surely)


def _hinder(snapshot: Snapshot, unread: tuple[int, ...], scanned: bool) -> bool:
    """Whether the others can be analysed only without the unread states, even if those come to rest.

    That is so if these alone read the time for ever. It is so in a scan if doses set their final values, which no
    continuation could follow.
    """
    late, others = after_last_input(snapshot), after_last_input(snapshot.without_states(unread))
    if late.system.forced or late.system.events:
        return late.system.forced and not others.system.forced
    return scanned and late is not snapshot


def what_is_left_out(system: System) -> list[str]:
    """Clauses on what of the model an answer about the long run ignores: an event that stops a run, and states."""
    stops = [event for event in system.written_events if event.stops]
    found = [f"the event {quote(stops[0].text)} is left out, as if the run went on"] if stops else []
    return found + [left_out_remark(system)] * bool(system.left_out)


def left_out_remark(system: System) -> str:
    """Such as "P drifts, and is left out"; empty if no state is."""
    names = system.left_out
    if not names:
        return ""
    verb = "can drift" if not system.left_out_drift else "drifts" if len(names) == 1 else "drift"
    return f"{listing(names)} {verb}, and {'is' if len(names) == 1 else 'are'} left out"


def doubt_left_out(snapshot: Snapshot) -> None:
    """Name the states that are left out, for a result that has no words of its own."""
    if snapshot.system.states != snapshot.system.model_states:
        doubt(f"{left_out_remark(snapshot.system)}. No other state depends on that, so the results are about those.")


def _sampled(snapshot: Snapshot, scanned: Changes) -> list[Snapshot]:
    if not scanned:
        return [snapshot]
    ends = [(values.min(), values.max()) for values in scanned.values()]
    points = np.array([*itertools.product(*ends), [values[len(values) // 2] for values in scanned.values()]])
    allowed = snapshot.allows(dict(zip(scanned, points.T, strict=True)))
    return [snapshot.at(dict(zip(scanned, point, strict=True))) for point in points[allowed].tolist()]


def _drifting(snapshot: Snapshot, unread: tuple[int, ...]) -> _Unread:
    """The unread states whose mean rate does not vanish in the end, and those that are fixed only up to a constant."""

    def compute() -> _Unread:
        try:
            with collecting(), np.errstate(all="ignore"):
                others = _outcome_or_oscillation(LongRun(initial_data(snapshot.without_states(unread)), QUICK))
                drifts = _drifts(snapshot, others)
                moving = others.equilibrium is None and others.kind is not Kind.UNBOUNDED
                fixed = _conserved_states(snapshot) if moving else set(unread)
        except DelayDashError:
            return _Unread([], [])  # there is no time course, as the analysis itself will say
        return _Unread([i for i in unread if drifts[i]], [i for i in unread if i not in fixed])

    return CACHE.fetch(("drifting", snapshot.key()), compute)


def _conserved_states(snapshot: Snapshot) -> set[int]:
    """The states that count towards a total which the history sets."""
    late = after_last_input(snapshot)
    laws = conservation_laws(late, np.abs(initial_data(snapshot).start)) if history_sets_totals(late) else None
    return set(np.flatnonzero(laws.weights.any(axis=0)).tolist()) if laws else set()


def _outcome_or_oscillation(runs: LongRun) -> Outcome:
    """The outcome, left undecided as soon as the solution keeps oscillating."""

    def early(run: Run) -> Outcome | None:
        return runs.left_early() if run.oscillates and run.keeps_oscillating else None

    return runs.outcome(early)


def _drifts(snapshot: Snapshot, others: Outcome) -> np.ndarray:
    """[state]: whether it keeps moving one way, given where the states that are read go."""
    initial, system = initial_data(snapshot), after_last_input(snapshot).system
    if others.equilibrium is None or system.forced:
        envelope = Envelope(integrate_from(initial, sample_times(_LONGER * others.span), RTOL).y)
        return envelope.moving & (np.abs(envelope.shifts[-1]) > _LEAST_SHIFT * envelope.amplitudes[-1])
    # A state that sums up another unread one drifts unless that ends on exactly 0, so any value serves for those.
    state = np.nan_to_num(others.system.widened(others.equilibrium.states), nan=1.0)
    rates, terms = probes.rates(system, initial.vector, state, probes.signals(system, initial.vector, state))[:, 0]
    return np.abs(rates) > _LEAST_RATE * terms

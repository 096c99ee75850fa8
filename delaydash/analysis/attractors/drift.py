"""States that nothing reads and that drift: a phase, a position, a running count. The analyses leave them out."""

from __future__ import annotations

import itertools

import numpy as np

from ...doubts import collecting, doubt
from ...equations.reduced import read_states, unread_states
from ...equations.system import System
from ...errors import DelayDashError
from ...models.equilibria import probes
from ...models.inputs import in_the_end
from ...models.snapshot import Changes, Snapshot
from ...wording import listing
from ..simulation.initial_data import initial_data
from ..simulation.simulate import integrate_from
from ..support.cache import CACHE
from .envelope import RTOL, Envelope, sample_times
from .long_run import QUICK, LongRun
from .outcome import Cause, Kind, Outcome
from .run import Run

_LEAST_RATE = 1e-7  # of its terms: a point on a continuum of equilibria is known no better
_LONGER = 8  # than a run in which the other states first repeat, so that a slow drift stands out from the cycle
_LEAST_SHIFT = 0.1  # of the amplitude, from one quarter of that run to the next
_ENOUGH_TURNS = 60  # for states that never repeat


def analysed(snapshot: Snapshot, scanned: Changes | None = None) -> Snapshot:
    """The equations that the analyses of the long term are about: without drifting states, and after all inputs."""
    return in_the_end(without_drift(snapshot, scanned))


def without_drift(snapshot: Snapshot, scanned: Changes | None = None) -> Snapshot:
    """The snapshot without the unread states that drift: at its own values, or at a corner or the middle of a scan."""
    system = snapshot.system
    unread = unread_states(system)
    if len(unread) in (0, len(system.states)):
        return snapshot
    dropped = {i for each in _sampled(snapshot, scanned or {}) for i in _drifting(each, unread)}
    while readers := {i for i in unread if i not in dropped and dropped & read_states(system, [system.rates[i]])}:
        dropped |= readers
    return snapshot.without_states(tuple(sorted(dropped)))


def left_out_remark(system: System) -> str:
    """Such as "P drifts, and is left out"; empty if no state is."""
    names = system.left_out
    return f"{listing(names)} {'drifts, and is' if len(names) == 1 else 'drift, and are'} left out" if names else ""


def doubt_left_out(snapshot: Snapshot) -> None:
    """Name the states that are left out, for a result that has no words of its own."""
    if snapshot.system.states != snapshot.system.model_states:
        doubt(f"{left_out_remark(snapshot.system)}. No other state depends on that, so the results are about those.")


def _sampled(snapshot: Snapshot, scanned: Changes) -> list[Snapshot]:
    if not scanned:
        return [snapshot]
    ends = [(values.min(), values.max()) for values in scanned.values()]
    points = np.array([*itertools.product(*ends), [values[len(values) // 2] for values in scanned.values()]])
    allowed = snapshot.scan(dict(zip(scanned, points.T, strict=True)), len(points))[2]
    return [snapshot.at(dict(zip(scanned, point, strict=True))) for point in points[allowed].tolist()]


def _drifting(snapshot: Snapshot, unread: tuple[int, ...]) -> list[int]:
    """Those of the unread states whose rate does not vanish, or average out, where the others go."""

    def compute() -> list[int]:
        try:
            with collecting(), np.errstate(all="ignore"):
                others = _first_sign(LongRun(initial_data(snapshot.without_states(unread)), QUICK))
                drifts = _drifts(snapshot, others)
        except DelayDashError:
            return []  # there is no time course, as the analysis itself will say
        return [i for i in unread if drifts[i]]

    return CACHE.fetch(("drifting", snapshot.key()), compute)


def _first_sign(runs: LongRun) -> Outcome:
    """The outcome, left undecided as soon as the solution keeps oscillating."""

    def early(run: Run) -> Outcome | None:
        lasts = run.oscillates and (run.envelope.repeats or run.turns > _ENOUGH_TURNS)
        return runs.result(Kind.UNDECIDED, cause=Cause.LEFT_EARLY) if lasts else None

    return runs.outcome(early)


def _drifts(snapshot: Snapshot, others: Outcome) -> np.ndarray:
    """[state]: whether it keeps moving one way, given where the states that are read go."""
    initial, system = initial_data(snapshot), in_the_end(snapshot).system
    if others.equilibrium is None:
        envelope = Envelope(integrate_from(initial, sample_times(_LONGER * others.span), RTOL).y)
        return envelope.moving & (np.abs(envelope.shifts[-1]) > _LEAST_SHIFT * envelope.amplitudes[-1])
    # A state that sums up another unread one drifts unless that ends on exactly 0, so any value serves for those.
    state = np.nan_to_num(others.system.widened(others.equilibrium.states), nan=1.0)
    rates, terms = probes.rates(system, initial.vector, state, probes.signals(system, initial.vector, state))[:, 0]
    return np.abs(rates) > _LEAST_RATE * terms

"""The cycle that the history reaches: the long run, left as soon as Newton's method finds a cycle that attracts it."""

from __future__ import annotations

import math

from ...errors import DelayDashError
from ...models import Model
from ...models.inputs import after_last_input, as_simulated
from ...models.snapshot import Snapshot
from ...wording import quote
from ..periodic.bvp import require_no_events
from ..periodic.cycle import Cycle, checked, next_to
from ..periodic.first_guess import SolvedCycle, cycle_near
from ..periodic.residual import NoCycle
from ..simulation.forcing import forcing_period, given_period
from ..simulation.initial_data import initial_data
from ..support import arguments
from ..support.blas import quietly
from ..support.cache import CACHE
from ..support.ranges import Range
from .drift import analysed, doubt_left_out
from .forced_response import linear_response, needs_no_run, with_period
from .long_run import LongRun
from .outcome import Cause, Kind, Outcome
from .run import Run

_FEW_TURNS = 150  # for a search that is not patient: most cycles have drawn a solution in by then
_REPEATING = 1e-4  # of the amplitude: such a search goes on all the same, so as not to pass over a cycle in silence


class NotSolved(NoCycle):
    """The history reaches a cycle, but Newton's method does not find it."""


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
        If the history reaches no cycle, or the model has events that go on, or a state sets off a jump in the
        equations.
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    period = given_period(after_last_input(snapshot), period)
    doubt_left_out(snapshot := analysed(snapshot))
    if near is None:
        return cycle_of(snapshot, period)
    require_no_events(snapshot)
    if not isinstance(near, Cycle) or near.states != model.states:
        raise DelayDashError(f"near must be a cycle of a model with the same states, not {quote(near, 60)}.")
    with quietly():
        return checked(next_to(snapshot, near, period))


def cycle_of(snapshot: Snapshot, period: float | None = None, patient: bool = True) -> Cycle:
    """`cycle` for an `analysed` snapshot. Unless `patient`, it soon gives up on a history."""

    def compute() -> Cycle:
        require_no_events(snapshot)
        with quietly():
            if period is None:
                return checked(reached_cycle(snapshot, patient=patient))
            return checked(with_period(snapshot, forcing_period(snapshot.system, snapshot.vector(), period)))

    return CACHE.fetch(("cycle", snapshot.key(), period, patient), compute, snapshot.nbytes)


def reached_cycle(
    snapshot: Snapshot, varied: Range | None = None, value: float = 0.0, patient: bool = True
) -> SolvedCycle:
    """The cycle that the history reaches, or a `NoCycle` that says where it goes instead.

    `value` is the snapshot's own value of a parameter that is to be `varied` later.
    """
    forcing = forcing_period(snapshot.system, snapshot.vector()) if snapshot.system.forced else None
    if forcing and needs_no_run(snapshot):
        return linear_response(snapshot, forcing, varied, value)
    runs = LongRun(initial_data(as_simulated(snapshot)))
    outcome = outcome_with_cycle(runs, varied, value, patient)
    if outcome.kind is not Kind.CYCLE:
        raise NoCycle(_why_none(outcome, forcing))
    if outcome.cycle and outcome.cycle.problem.varied == varied:
        return outcome.cycle
    # The run repeats, though on no cycle that attracts: a symmetric history may stay on an unstable one.
    period = forcing * max(1, round(outcome.period / forcing)) if forcing else outcome.period
    try:
        return cycle_near(runs.run.last_period(period, 1, varied), varied, value)[0]
    except NoCycle as failure:
        raise NotSolved(
            f"The history {outcome.description}, but no isolated cycle was found there. {failure} It may be one of a "
            "continuum of cycles."
        ) from None


def outcome_with_cycle(runs: LongRun, varied: Range | None = None, value: float = 0.0, patient: bool = True) -> Outcome:
    """The outcome of these runs, ended as soon as Newton's method finds a cycle that attracts one.

    That outcome has the `cycle` and its period, but no `t`, `y` or `extremes`.
    """

    def early(run: Run) -> Outcome | None:
        if (run.oscillates or not runs.autonomous) and (found := run.attracting_cycle(varied, value)):
            return runs.with_cycle(found)
        if patient or run.turns <= _FEW_TURNS:
            return None
        repeats = run.oscillates and run.section.moving.any() and math.isfinite(run.section.period(_REPEATING))
        return None if repeats else runs.left_early()

    return runs.outcome(early)


def _why_none(outcome: Outcome, forcing: float | None) -> str:
    if outcome.kind is Kind.UNDECIDED or outcome.cause is Cause.STOPPED:
        lead = "No cycle was found" if outcome.kind is Kind.UNDECIDED else "The history reaches no cycle"
        return f"{lead}: {outcome.reason}."
    if outcome.kind not in (Kind.CHAOS, Kind.QUASI_PERIODIC):
        return f"The history reaches no cycle: it {outcome.description}."
    advice = "`branches` finds unstable cycles too."
    if forcing:
        advice = f"With period={forcing:.10g} it looks for the solution that has that period, even if it is unstable."
    return f"The history reaches no cycle: it {outcome.description}, and does not repeat. {advice}"

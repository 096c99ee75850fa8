"""What a verdict adds to the roots: how the history's course compares with them, and what was set aside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.inputs import as_simulated, input_times
from ...models.snapshot import Snapshot
from ...wording import as_clause, numbers, three_digits
from ..attractors.cycle import outcome_with_cycle
from ..attractors.destination import destination
from ..attractors.drift import what_is_left_out
from ..attractors.long_run import LongRun, long_run
from ..attractors.outcome import Cause, Kind, Outcome
from ..simulation.initial_data import UndefinedHistory, initial_data
from ..simulation.jacobians import is_linear
from ..support.blas import quietly
from ..support.cache import CACHE

_SUBHARMONIC = 1.5  # times the forcing's period: between it and its first multiple


class Outlook(NamedTuple):
    """Clauses on where the solution from the history goes."""

    contradiction: str = ""  # where the roots alone would mislead
    extinction: str = ""  # where an instability ends in one
    is_complete: bool = False  # whether the contradiction already describes the outcome in full

    def sequel(self, outcome: Outcome) -> str:
        """What the solution does instead of returning, unless the contradiction has said it."""
        if outcome.kind is Kind.UNDECIDED:
            return "" if self.contradiction else f"what follows is {outcome.description}"
        if outcome.kind is Kind.EQUILIBRIUM and (self.extinction or self.contradiction):
            return self.extinction
        return "" if self.is_complete else f"the history {outcome.description}"


def remarks(snapshot: Snapshot) -> list[str]:
    """Clauses on how an `analysed` snapshot differs from the model."""
    system, found = snapshot.system, []
    if system.with_inputs is not system:
        over = "only the periodic forcing is left" if system.forced else "the inputs are over"
        found.append(f"this holds from t = {input_times(snapshot).last_switch:g} on, when {over}")
    return found + what_is_left_out(system)


def _contradicting_clause(outcome: Outcome) -> str:
    """A clause on a history that does not settle where the roots say that a small disturbance does."""
    if outcome.kind is Kind.CYCLE:
        return f"the history goes to a cycle of period {three_digits(outcome.period)}"
    if outcome.kind is not Kind.UNDECIDED:
        return f"the history {outcome.description}"
    return "" if outcome.cause is Cause.LEFT_EARLY else f"where the history goes is {outcome.description}"


def _without_a_course(refusal: DelayDashError) -> Outlook:
    """The outlook if the long run is refused. An undefined history has no course that could contradict the roots."""
    if isinstance(refusal, UndefinedHistory):
        return Outlook()
    return Outlook(f"where the history goes is undecided: {as_clause(str(refusal))}", is_complete=True)


def outlook(snapshot: Snapshot, state: np.ndarray, stable: bool, unstable: bool, patient: bool) -> Outlook:
    """The clauses on where the solution does not do what the roots of the equilibrium at `state` predict.

    Unless `patient`, the long run goes no further than its `destination` needs.
    """
    try:
        equilibrium, outcome, problem, _ = destination(snapshot)
        if stable and patient and outcome.cause is Cause.LEFT_EARLY:
            outcome = long_run(as_simulated(snapshot))
            equilibrium = outcome.equilibrium or equilibrium
    except DelayDashError as refusal:
        return _without_a_course(refusal) if stable else Outlook()
    other = None if equilibrium is None or steady.alike(equilibrium.states[0], state) else equilibrium.states[0]
    if equilibrium and other is not None and not unstable and problem.is_free(equilibrium):
        other = None if steady.same_zeros(other, state) else other  # the verdict says that it is a continuum
    if outcome.cause is Cause.EXTINCTION:
        clause = f"in the time course {outcome.reason}"
        return Outlook(clause) if stable else Outlook(extinction=clause)
    if outcome.kind is Kind.EQUILIBRIUM:
        if other is not None:
            return Outlook(f"the history settles at another equilibrium, {numbers(other)}")
        return Outlook("the history ends on it, for want of a disturbance" if unstable else "")
    if other is not None and outcome.kind is not Kind.UNBOUNDED and outcome.cause is not Cause.STOPPED:
        clause = _contradicting_clause(outcome) if outcome.kind is not Kind.UNDECIDED else "the history oscillates"
        return Outlook(f"{clause} around another equilibrium, {numbers(other)}")
    if unstable or not (stable or outcome.kind is Kind.UNBOUNDED) or outcome.is_returning:
        return Outlook()
    return Outlook(_contradicting_clause(outcome), is_complete=outcome.kind is not Kind.CYCLE)


def forced_outlook(snapshot: Snapshot, period: float, patient: bool) -> Outlook:
    """A clause if the solution does not approach a forced model's stable response of this period.

    Unless `patient`, the long run gives up soon.
    """

    def compute() -> Outlook:
        try:
            with quietly():
                outcome = outcome_with_cycle(LongRun(initial_data(as_simulated(snapshot))), patient=patient)
        except DelayDashError as refusal:
            return _without_a_course(refusal)
        returns = outcome.kind is Kind.EQUILIBRIUM or outcome.period < _SUBHARMONIC * period or outcome.is_returning
        return Outlook("" if returns else _contradicting_clause(outcome))

    if is_linear(snapshot.system):
        return Outlook()
    return CACHE.fetch(("forced outlook", snapshot.key(), period, patient), compute)

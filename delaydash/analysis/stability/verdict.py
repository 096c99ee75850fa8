"""What a verdict adds to the roots: how the history's course compares with them, and what was set aside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import DelayDashError
from ...models.equilibria import steady
from ...models.inputs import as_simulated, input_times
from ...models.snapshot import Snapshot
from ...wording import numbers, three_digits
from ..attractors.destination import destination
from ..attractors.drift import left_out_remark
from ..attractors.long_run import long_run
from ..attractors.outcome import Cause, Kind, Outcome


class Outlook(NamedTuple):
    contradiction: str = ""  # a clause, where the roots alone would mislead
    sequel: str = ""  # a clause on what follows from an instability, which the outcome's description lacks
    tells_the_end: bool = False  # whether the contradiction says all that the outcome's description does


def remarks(snapshot: Snapshot) -> list[str]:
    """Clauses on how an `analysed` snapshot differs from the model."""
    system, found = snapshot.system, []
    if system.with_inputs is not system:
        found.append(f"this holds from t = {input_times(snapshot).last_switch:g} on, when the inputs are over")
    return found + [left_out_remark(system)] * bool(system.left_out)


def contradicting_clause(outcome: Outcome) -> str:
    """A clause on a history that does not settle where the roots say that a small disturbance does."""
    if outcome.kind is Kind.CYCLE:
        return f"the history goes to a cycle of period {three_digits(outcome.period)}"
    if outcome.kind is not Kind.UNDECIDED:
        return f"the history {outcome.description}"
    return "" if outcome.cause is Cause.LEFT_EARLY else f"where the history goes is {outcome.description}"


def outlook(snapshot: Snapshot, state: np.ndarray, stable: bool, unstable: bool, patient: bool) -> Outlook:
    """For the equilibrium at `state`. Unless `patient`, the long run goes no further than its `destination` needs."""
    try:
        equilibrium, outcome, problem = destination(snapshot)
        if stable and patient and outcome.cause is Cause.LEFT_EARLY:
            outcome = long_run(as_simulated(snapshot))
            equilibrium = outcome.equilibrium or equilibrium
    except DelayDashError:
        return Outlook()  # the history is undefined, as a time course will say
    other = None if equilibrium is None or steady.alike(equilibrium.states[0], state) else equilibrium.states[0]
    if equilibrium and other is not None and not unstable and problem.is_free(equilibrium):
        other = other if ((other == 0) != (state == 0)).any() else None  # the verdict says that it is a continuum
    if outcome.cause is Cause.EXTINCTION:
        clause = f"in the time course {outcome.reason}"
        return Outlook(clause) if stable else Outlook(sequel=clause)
    if outcome.kind is Kind.EQUILIBRIUM:
        if other is not None:
            return Outlook(f"the history settles at another equilibrium, {numbers(other)}")
        return Outlook("the history ends on it, for want of a disturbance" if unstable else "")
    if other is not None and outcome.kind is not Kind.UNBOUNDED and outcome.cause is not Cause.STOPPED:
        clause = contradicting_clause(outcome) if outcome.kind is not Kind.UNDECIDED else "the history oscillates"
        return Outlook(f"{clause} around another equilibrium, {numbers(other)}")
    if unstable or not (stable or outcome.kind is Kind.UNBOUNDED) or outcome.is_returning:
        return Outlook()
    return Outlook(contradicting_clause(outcome), tells_the_end=outcome.kind is not Kind.CYCLE)

"""Where a solution goes: the one result that every analysis of the long term reads, and its words."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from ...equations.system import System
from ...models.equilibria.steady import Equilibria
from ...wording import as_clause, listing, numbers, three_digits
from ..periodic.first_guess import SolvedCycle

_MOST_NUMBERS = 4  # of an equilibrium, in a sentence


class Kind(enum.StrEnum):
    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    QUASI_PERIODIC = "quasi-periodic"
    CHAOS = "chaos"
    UNBOUNDED = "unbounded"
    UNDECIDED = "undecided"


class Cause(enum.Enum):
    """Why an outcome is undecided, or what else there is to say about it."""

    NONE = enum.auto()
    LEFT_EARLY = enum.auto()  # whoever asked had learnt enough
    NOT_SETTLED = enum.auto()  # in the longest run
    TOO_MANY_STEPS = enum.auto()
    STOPPED = enum.auto()  # the solution ends, or blows up
    UNDERFLOW = enum.auto()  # a state has lost its digits, and would have come back
    WALL_UNDERFLOW = enum.auto()  # likewise, its distance from a wall
    ROUNDED_AWAY = enum.auto()  # likewise, its distance from an equilibrium that an input then made unstable
    UNDISTURBED = enum.auto()  # it rests at an unstable equilibrium, by a symmetry of the history
    EXTINCTION = enum.auto()  # it rests at an unstable equilibrium, since a state has died out at the model's threshold
    ROTATION = enum.auto()  # angles keep turning
    COMMON_DRIFT = enum.auto()  # states drift, and the equations read only their differences


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solution goes: its `kind`, any `cause`, and its equilibrium, cycle or last turns.

    Its arrays are for the states of `system`.
    """

    kind: Kind
    system: System
    span: float  # of the last run
    cause: Cause = Cause.NONE
    involved: tuple[int, ...] = ()  # the states that the cause is about
    message: str = ""  # the integrator's, if it gave up
    state: np.ndarray | None = None  # where it rests
    equilibrium: Equilibria | None = None  # the same with its matrices, if the model is autonomous
    period: float = math.nan
    t: np.ndarray = field(default_factory=lambda: np.empty(0))  # the last turns, if it keeps moving
    y: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    extremes: np.ndarray | None = None  # [low or high, state], over more turns than those
    cycle: SolvedCycle | None = None  # if Newton's method has found it
    is_returning: bool = False  # whether an oscillation that has not settled was still shrinking

    @property
    def description(self) -> str:
        """Such as "settles on a cycle of period 12.6", or "undecided: " and the cause."""
        if self.kind is Kind.UNDECIDED:
            return f"undecided: {self.reason}"
        if self.kind is Kind.UNBOUNDED:
            return "grows without bound" + (f": {self.reason}" if self.involved else "")
        if self.state is not None:
            shown = len(self.state) <= _MOST_NUMBERS
            caveat = ", which is unstable" * (self.cause is Cause.UNDISTURBED)
            return "settles at the equilibrium" + (f" {self._numbers(self.state)}" if shown else "") + caveat
        if self.kind is Kind.CYCLE:
            return f"settles on a cycle of period {three_digits(self.period)}"
        return "swings chaotically" if self.kind is Kind.CHAOS else "swings quasi-periodically"

    @property
    def reason(self) -> str:
        """The cause as a clause."""
        states = [self.system.states[i] for i in self.involved]
        names, s = listing(states) if states else "", "s" * (len(states) == 1)
        match self.cause:
            case Cause.UNDERFLOW:
                return f"{names} fall{s} below what can be computed"
            case Cause.WALL_UNDERFLOW:
                return f"{names} come{s} closer to a value that it cannot pass than can be computed"
            case Cause.ROUNDED_AWAY:
                return "it comes closer to an equilibrium than can be computed, before an input makes that unstable"
            case Cause.EXTINCTION:
                return f"{names} die{s} out"
            case Cause.ROTATION:
                return f"{names} keep{s} turning"
            case Cause.COMMON_DRIFT:
                other = f"{states[-1]}(t - tau)"
                return (
                    f"{names} keep{s} moving, and only differences matter. Rewrite the model with each difference as a "
                    f"state: for example, d = {other} - {states[0]} has d' = v(t - tau) - u, if v and u name the two "
                    "rates. For phases whose rates hold lags themselves, use a cos(phase) and a sin(phase) for each "
                    "amplitude a and its phase"
                )
            case Cause.STOPPED | Cause.TOO_MANY_STEPS:
                return as_clause(self.message)
        return f"it has not settled by t = {self.span:.3g}"

    def _numbers(self, state: np.ndarray) -> str:
        return f"({', '.join(self.system.states)}) = {numbers(state)}" if self.system.left_out else numbers(state)

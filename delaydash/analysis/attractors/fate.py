"""What a model's history leads to, as users get it. `long_run` decides."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...models import Model
from ..support import arguments
from ..support.cache import CACHE
from ..support.result import Result
from .drift import what_is_left_out, without_drift
from .long_run import long_run
from .outcome import Kind, Outcome

KINDS = tuple(kind.value for kind in Kind)


@dataclass(frozen=True, eq=False)
class Fate(Result):
    """What a history leads to.

    Attributes
    ----------
    kind : str
        "equilibrium", "cycle", "quasi-periodic", "chaos", "unbounded" or "undecided".
    description : str
        The same in words, such as "settles on a cycle of period 12.6", or why it is undecided.
    period : float
        The whole period of a cycle; NaN for any other kind.
    low, high : ndarray
        Each state's extremes in the end. NaN where the course is unbounded or stops, and for a state that
        nothing reads and that drifts.
    states : tuple of str
        The states' names.
    t, y : ndarray
        The end of the course: one period of a cycle, or else its last turns. ``y[i, j]`` is state j at ``t[i]``.
    """

    kind: str
    description: str
    period: float
    low: np.ndarray
    high: np.ndarray
    states: tuple[str, ...]
    t: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)

    def __repr__(self) -> str:
        return f"<Fate: {self.description}>"

    @property
    def amplitude(self) -> np.ndarray:
        """Half of `high` − `low`, for each state."""
        return (self.high - self.low) / 2

    def _columns(self) -> dict[str, Any]:
        ranges = {"low": self.low, "high": self.high, "amplitude": self.amplitude}
        count = len(self.states)
        return {"state": list(self.states), "kind": [self.kind] * count, "period": [self.period] * count, **ranges}


def fate(model: Model) -> Fate:
    """What the model's history leads to in the long term.

    It simulates for ever longer, up to about 16,000 turns, until the evidence is clear. The model may be forced, and
    may have events.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Fate
        With `kind`, `period`, `amplitude`, `low` and `high`. Very near a bifurcation, the kind is "undecided".
    """
    snapshot = arguments.snapshot_of(model)
    snapshot.check()
    key = "fate", snapshot.key()
    return CACHE.fetch(key, lambda: as_fate(long_run(without_drift(snapshot))), snapshot.nbytes)


def as_fate(outcome: Outcome) -> Fate:
    """The outcome with all the model's states, and with exactly one period of a cycle."""
    system, t, y = outcome.system, outcome.t, outcome.y
    extremes = np.full((2, len(system.states)), math.nan)
    if outcome.state is not None:
        t, y = np.array([0.0, outcome.span]), np.array([outcome.state, outcome.state])
        extremes = y
    elif outcome.extremes is None or outcome.kind is Kind.UNBOUNDED:
        t, y = np.empty(0), np.empty((0, len(system.states)))
    elif outcome.kind is Kind.CYCLE and outcome.cycle is None:
        first = max(0, int(np.searchsorted(t, t[-1] - outcome.period)) - 1)
        t, y = np.r_[t[-1] - outcome.period, t[first + 1 :]], np.vstack([y[-1], y[first + 1 :]])
        extremes = np.array([y.min(axis=0), y.max(axis=0)])
    else:
        extremes = outcome.extremes
    low, high = system.widened(extremes)
    return Fate(
        kind=outcome.kind.value,
        description="; ".join([outcome.description, *what_is_left_out(system)]),
        period=outcome.period,
        low=low,
        high=high,
        states=system.model_states,
        t=t,
        y=system.widened(y),
    )

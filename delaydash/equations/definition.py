"""A model as text, whichever notation it came in, and the pieces that reading it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

MAX_KERNELS = 20  # with the different lags such as t − tau, and the different survivals
MAX_OPERATIONS = 100_000  # once named expressions and functions are written out

Table = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Definition:
    """Unless a remark says otherwise, the tables pair a state with an expression."""

    parameters: tuple[str, ...]  # paths such as "beta" or "lag.mean"
    kernels: tuple[str, ...]
    equations: Table
    history: Table = ()  # also of named expressions
    start: Table = ()
    equilibrium: Table = ()  # a guess: numbers, or formulas in the parameters
    noise: Table = ()
    conditions: Table = ()  # an expression that must be positive at the equilibrium, and what to say if it is not
    expressions: tuple[tuple[str, tuple[str, ...], str], ...] = ()  # a name, its arguments if any, and its expression
    inputs: tuple[tuple[str, bytes], ...] = ()  # a name, and its table: the times and then the values, as doubles
    events: tuple[tuple[str, str, str], ...] = ()  # "at", "every" or "when", what follows that, and the assignments
    lag_entries: tuple[str, ...] = ()  # lags such as "tau" that the text gives a kernel for
    formulas: tuple[tuple[str, str, str], ...] = ()  # a kernel or one of `lag_entries`, its number, and an expression
    of_time: tuple[str, ...] = ()  # the named expressions that are written as u(t) = …
    spread: tuple[str, ...] = ()  # the kernels of lags such as t − tau that are not single lags at present


class Event(NamedTuple):
    kind: str  # "at", "every" or "when"
    nodes: tuple[int, ...]  # the times; the period; or an expression that fires it on passing from ≤ 0 to > 0
    assignments: tuple[tuple[int, int], ...]  # a state's index, and its new value from the states before the event
    text: str
    stops: bool = False  # whether it ends the run


class Formula(NamedTuple):
    """A kernel's number that follows from the parameters."""

    node: int
    text: str
    paths: tuple[str, ...]  # of the parameters in it
    parameter: str = ""  # if it is nothing but this one


class Survival(NamedTuple):
    """The kernel of k(e, m): the one with the index `base`, weighed by exp(−m s) and normalised."""

    base: int
    mortality: Formula
    share: str  # the derived parameter that holds the surviving share

"""How the time course from the model's history compares with the equilibrium that is analysed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...equations.held import held_program
from ...equations.system import System
from ...models.equilibria import steady
from ...models.snapshot import Snapshot
from ...wording import listing, numbers
from ..attractors.long_run import destination

_ELSEWHERE = {
    "cycle": "the history goes to a cycle",
    "unbounded": "the history grows without bound",
    "stops": "the history leaves the equations' domain",
}


class Outlook(NamedTuple):
    contradiction: str = ""  # a clause, where the roots alone would mislead
    sequel: str = ""  # a clause on what follows from an instability
    other: np.ndarray | None = None  # another equilibrium, at which the history settles or which it circles
    tallies: bool = False  # whether only states that nothing depends on grow, such as a cumulative count


def outlook(snapshot: Snapshot, state: np.ndarray, stable: bool, unstable: bool) -> Outlook:
    found = destination(snapshot)
    problem, rest = found.problem, found.rest
    other = None if rest is None or steady.alike(rest.states[0], state) else rest.states[0]
    if rest is not None and other is not None and not unstable and problem.is_free(rest):
        other = other if ((other == 0) != (state == 0)).any() else None  # the verdict says that it is a continuum
    if found.vanished:
        names = listing([problem.system.states[i] for i in found.vanished])
        how = "by extinction" if snapshot.extinction else "as it falls below the least number that can be computed"
        clause = f"the time course loses {names} {how}"
        return Outlook(clause, other=other) if stable else Outlook(sequel=clause, other=other)
    if found.kind == "equilibrium" and other is not None:
        return Outlook(f"the history settles at another equilibrium, {numbers(other)}", other=other)
    if found.kind == "equilibrium":
        return Outlook("the history ends on it, for want of a disturbance" if unstable else "")
    if found.growing and not any(_feeds_back(problem.system, i) for i in found.growing):
        names = listing([problem.system.states[i] for i in found.growing])
        clause = f"the history never rests, as nothing limits {names}: leave that out to analyse the other states"
        return Outlook(clause, tallies=True)
    clause = _ELSEWHERE.get(found.kind, "")
    if found.kind == "stops" and held_program(problem.system):
        clause = "the history's time course ends early"  # it may slide along a switch, or a lag may turn negative
    if other is not None and found.kind in ("cycle", "undecided"):
        return Outlook(f"{clause or 'the history swings'} around another equilibrium, {numbers(other)}", other=other)
    return Outlook(sequel=clause) if unstable else Outlook(clause)


def _feeds_back(system: System, state: int) -> bool:
    return system.state_nodes[state] in system.graph.needed(system.rates + system.signals)

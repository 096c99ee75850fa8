"""The equilibrium in use, and the others."""

from __future__ import annotations

import contextlib

import numpy as np

from ...doubts import doubt
from ...errors import NoEquilibrium
from ...models import Model
from ...models.equilibria import probes, steady
from ...models.snapshot import Snapshot
from ...wording import listing, numbers
from ..equilibria.problem import EquilibriumProblem
from ..simulation.jacobians import is_nonlinear
from ..support.arguments import snapshot_of
from .long_run import Destination, destination


def equilibrium(model: Model) -> np.ndarray:
    """The equilibrium that the stability analyses are about.

    Unless the model names one, it is the one that the history leads to: where the time course settles, or else the
    one that it circles or leaves. `model.follow(state)` chooses another.

    Parameters
    ----------
    model : Model

    Returns
    -------
    numpy.ndarray
        A value for each of `model.states`.

    Raises
    ------
    NoEquilibrium
        If there is none, or the one being followed has ended.
    """
    snapshot = snapshot_of(model)
    snapshot.check()
    return equilibrium_in_use(snapshot, smooth=False).states[0]


def equilibria(model: Model) -> list[np.ndarray]:
    """All equilibria that a search from many starts finds.

    Parameters
    ----------
    model : Model

    Returns
    -------
    list of numpy.ndarray
        The one in use first. Where the equations conserve totals, the others are on the history's. Any other
        continuum is listed once.
    """
    snapshot = snapshot_of(model)
    snapshot.check()
    system, vector = snapshot.system, snapshot.vector()
    others = [state.copy() for state in steady.search(system, tuple(vector.tolist()))]
    program = None
    with contextlib.suppress(ValueError):  # the history may be undefined
        if snapshot.disturbance is None and (problem := EquilibriumProblem(snapshot)).laws:
            near = np.array([problem.start, *others])
            others = list(problem.search(near, everywhere=True).states + 0.0)
            vector, program = problem.vector, problem.program
    with contextlib.suppress(NoEquilibrium):
        own = equilibrium_in_use(snapshot, smooth=False).states[0]
        rest = steady.newton(system, vector, own[None], program)
        if steady.exists(rest)[0] and steady.free_directions(system, vector, rest, program):
            others = [state for state in others if ((state == 0) != (own == 0)).any()]
        return [own, *(state for state in others if not steady.alike(state, own))]
    return others


def equilibrium_in_use(snapshot: Snapshot, smooth: bool = True) -> steady.Equilibria:
    """The equilibrium with its matrices, or the reason why there is none."""
    if not snapshot.led_by_history:
        return steady.require(snapshot, smooth)
    found = destination(snapshot)
    if found.rest is None:
        raise why_none(found)
    if is_nonlinear(snapshot.system):  # otherwise the roots do not depend on the history
        doubt(*history_notices(snapshot))
    rest = found.problem.linearised(found.rest.states[0] + 0.0)
    return steady.checked(snapshot, found.problem.initial.vector, rest, smooth)


def why_none(found: Destination) -> NoEquilibrium:
    problem = found.problem
    if problem.system.varying_lags:
        rest = problem.newton(problem.starts(problem.start[None]))
        if (ahead := np.flatnonzero(rest.outcomes == steady.NEGATIVE_LAG)).size:
            return NoEquilibrium(str(steady.refusal(problem.snapshot, problem.vector, rest.take(ahead[:1]))))
    others = problem.search(problem.start[None], everywhere=True).states
    course = {"unbounded": " The time course grows without bound.", "cycle": " The time course keeps swinging."}
    if not len(others):
        return NoEquilibrium(
            f"No equilibrium was found at these parameters.{course.get(found.kind, '')} {steady.GIVE_A_GUESS}"
        )
    return NoEquilibrium(
        f"No equilibrium was found that the history could reach.{course.get(found.kind, '')} The equations keep it "
        f"from turning negative, or from leaving 0, and so away from {', '.join(map(numbers, others[:3]))}. "
        "To analyse one of those, choose it."
    )


def history_notices(snapshot: Snapshot) -> list[str]:
    """On what in the history may not be meant."""
    system, notices = snapshot.system, []
    given = {state for state, _ in system.definition.history + system.definition.start}
    if missing := [state for state in system.states if state not in given]:
        verb = "has no history, so it starts" if len(missing) == 1 else "have no history, so they start"
        notices.append(f"{listing(missing)} {verb} at 0.")
    if system.forced or system.events or not system.constant_history:
        return notices
    vector = snapshot.vector()
    initial = np.abs(steady.initial_values(system, vector, np.zeros(1))[0]).max(axis=0)
    stays = probes.kept_at_zero(system, vector, initial == 0, initial)
    if idle := [state for state, stuck in zip(system.states, stays, strict=True) if stuck]:
        subject = "it stays" if len(idle) == 1 else "they stay"
        notices.append(
            f"Nothing can raise {listing(idle)} from 0, so {subject} there, stable or not. "
            "To see what a small disturbance does, give a small history."
        )
    return notices

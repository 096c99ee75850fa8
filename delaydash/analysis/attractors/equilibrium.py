"""The equilibrium in use, and the others."""

from __future__ import annotations

import contextlib

import numpy as np

from ...doubts import doubt
from ...errors import NoEquilibrium
from ...models import Model
from ...models.equilibria import steady
from ...models.equilibria.conservation_laws import ConservationLaws
from ...models.equilibria.invariance import kept_at_zero
from ...models.inputs import as_simulated
from ...models.snapshot import Snapshot
from ...wording import listing, numbers
from ..equilibria.conservation import conservation_laws
from ..equilibria.problem import EquilibriumProblem
from ..periodic.breakpoints import Untreatable
from ..periodic.residual import NoCycle
from ..simulation.forcing import forcing_period, is_periodic
from ..simulation.jacobians import is_linear
from ..support.arguments import snapshot_of
from .cycle import cycle_of
from .destination import Destination, destination
from .drift import analysed, doubt_left_out
from .outcome import Cause, Kind

_SAME_TOTAL = 1e-6  # relative: the time course that gave it leaks less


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
        A value for each of `model.states`; NaN for one that nothing reads and that drifts. If the model has inputs or
        timed events, it is the equilibrium once they are over. Under periodic forcing, there is one only if the
        response is constant.

    Raises
    ------
    NoEquilibrium
        If there is none, or the one being followed has ended.
    """
    snapshot = snapshot_of(model)
    snapshot.check()
    doubt_left_out(snapshot := analysed(snapshot))
    if is_periodic(snapshot):
        with contextlib.suppress(NoCycle, Untreatable):
            if (response := cycle_of(snapshot, forcing_period(snapshot.system, snapshot.vector())))._is_constant:
                return response.high + 0.0
    return snapshot.system.widened(equilibrium_in_use(snapshot, smooth=False).states[0])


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
    doubt_left_out(snapshot := analysed(snapshot))
    problem = EquilibriumProblem(snapshot)
    states = problem.every_state()
    with contextlib.suppress(NoEquilibrium):
        own = equilibrium_in_use(snapshot, smooth=False).states[0]
        if steady.exists(found := problem.newton(own[None]))[0] and problem.is_free(found):
            states = [state for state in states if not steady.same_zeros(state, own)]
            if laws := conservation_laws(snapshot, np.abs(own)):  # a dose has set their totals
                states = [state for state in states if _may_share_totals(laws, state, own)]
        states = [own, *(state for state in states if not steady.alike(state, own))]
    return [snapshot.system.widened(state) for state in states]


def _may_share_totals(laws: ConservationLaws, first: np.ndarray, second: np.ndarray) -> bool:
    """False if a total with nothing in transit differs between the two."""
    differs = np.abs(laws.weights @ (first - second)) > _SAME_TOTAL * (np.abs(laws.weights) @ np.abs(second))
    return not (differs & [not each for each in laws.transit]).any()


def equilibrium_in_use(snapshot: Snapshot, smooth: bool = True) -> steady.Equilibria:
    """The equilibrium of an `analysed` snapshot, with its matrices. If `smooth`, one on a kink is refused."""
    if not snapshot.led_by_history:
        return steady.require(snapshot, smooth)
    found = destination(snapshot)
    if found.equilibrium is None:
        raise why_none(found)
    if not is_linear(snapshot.system):  # otherwise the roots do not depend on the history
        doubt(*history_notices(as_simulated(snapshot)))
    linearised = found.problem.linearised(found.equilibrium.states[0] + 0.0)
    return steady.checked(snapshot, found.problem.parameters, linearised, smooth)


def why_none(found: Destination) -> NoEquilibrium:
    """The refusal for a history that leads to no equilibrium."""
    problem, outcome = found.problem, found.outcome
    if outcome.cause is Cause.COMMON_DRIFT:
        return NoEquilibrium(f"There is no equilibrium: {outcome.reason}.")
    if problem.system.varying_lags:
        tried = problem.newton(problem.starts(problem.start[None]))
        if (ahead := np.flatnonzero(tried.outcomes == steady.NEGATIVE_LAG)).size:
            return NoEquilibrium(str(steady.refusal(problem.snapshot, problem.vector, tried.take(ahead[:1]))))
    others = problem.search(problem.start[None], everywhere=True).states
    course = "" if outcome.kind is Kind.UNDECIDED else f" The time course {outcome.description}."
    if not len(others):
        return NoEquilibrium(f"No equilibrium was found at these parameters.{course} {steady.GIVE_A_GUESS}")
    return NoEquilibrium(
        f"No equilibrium was found that the history could reach.{course} The equations keep it from turning negative, "
        f"or from leaving 0, and so away from {', '.join(map(numbers, others[:3]))}. "
        "To analyse one of those, choose it."
    )


def history_notices(snapshot: Snapshot) -> list[str]:
    """Sentences on what in the history may not be meant: states without one, and states that can never leave 0."""
    system, notices = snapshot.system, []
    given = {state for state, _ in system.definition.history + system.definition.start}
    if missing := [state for state in system.states if state not in given]:
        verb = "has no history, so it starts" if len(missing) == 1 else "have no history, so they start"
        notices.append(f"{listing(missing)} {verb} at 0.")
    if system.forced or system.events or system.own_pasts or not system.constant_history:
        return notices
    vector = snapshot.vector()
    initial = np.abs(steady.initial_values(system, vector, np.zeros(1))[0]).max(axis=0)
    stays = kept_at_zero(system, vector, initial == 0, initial)
    if idle := [state for state, stuck in zip(system.states, stays, strict=True) if stuck]:
        subject = "it stays" if len(idle) == 1 else "they stay"
        notices.append(
            f"Nothing can raise {listing(idle)} from 0, so {subject} there, stable or not. "
            "To see what a small disturbance does, give a small history."
        )
    return notices

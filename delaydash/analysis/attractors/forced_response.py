"""The solution of a periodically forced model that has a given period, whether it is stable or not."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from ...models.inputs import as_simulated
from ...models.snapshot import Snapshot
from ..equilibria.conservation import conservation_laws
from ..periodic.bvp import BoundaryValueProblem, Orbit
from ..periodic.collocation import solve
from ..periodic.first_guess import FIRST_PIECES, SolvedCycle, cycle_near
from ..periodic.mesh import Mesh
from ..periodic.residual import NoCycle
from ..simulation.initial_data import initial_data
from ..simulation.jacobians import is_linear
from ..support.ranges import Range
from .long_run import THOROUGH, LongRun
from .outcome import Cause, Outcome
from .poincare import NEARLY
from .run import Run

# The runs of `fate`, ended sooner: what else the history does is of no interest here.
_EFFORT = THOROUGH._replace(chaos_turns=math.inf, newton_turns=math.inf, most_turns=1000)
_SAMPLES = 16  # in a period
_AVERAGED, _TRIED = 32, 8  # last periods of a run: their mean is a guess, and so is each of the very last


def with_period(snapshot: Snapshot, period: float, varied: Range | None = None, value: float = 0.0) -> SolvedCycle:
    """The solution of this period that the history reaches; or else an unstable one that it circles or leaves."""
    if needs_no_run(snapshot):
        return linear_response(snapshot, period, varied, value)
    runs, unstable = LongRun(initial_data(as_simulated(snapshot)), _EFFORT), list[SolvedCycle]()

    def early(run: Run) -> Outcome | None:
        near = run.section.near_periods(NEARLY)
        if near and round(near[0].period / period) > 1 and not run.section.fades:
            return runs.left_early()  # a subharmonic
        if near or run.section.count < 2 or run.section.fades:
            with contextlib.suppress(NoCycle):
                found, distance = cycle_near(run.last_period(period, 1, varied), varied, value)
                if distance < NEARLY and not found.floquet.unstable:
                    return runs.with_cycle(found)
                unstable.append(found)
        return None

    outcome = runs.outcome(early)
    if found := outcome.cycle or (unstable and unstable[-1]):
        return found
    start = np.tile(runs.initial.start, (_SAMPLES, 1))
    has_run = outcome.cause not in (Cause.STOPPED, Cause.TOO_MANY_STEPS)
    for x in [*(_late_guesses(runs.run, period) if has_run else ()), start, 0 * start]:
        with contextlib.suppress(NoCycle):
            return _from_samples(snapshot, x, period, varied, value)
    raise NoCycle(f"No solution with the period {period:g} was found near the time course from the history.")


def needs_no_run(snapshot: Snapshot) -> bool:
    """Whether the model is linear. Only a run tells a conserved total, though, of which a part is in transit."""
    if not is_linear(snapshot.system):
        return False
    laws = conservation_laws(snapshot, np.ones(len(snapshot.system.states)))
    return not (laws and any(laws.transit))


def linear_response(snapshot: Snapshot, period: float, varied: Range | None, value: float) -> SolvedCycle:
    """The one periodic solution of a linear model, whatever its history does."""
    return _from_samples(snapshot, np.zeros((_SAMPLES, len(snapshot.system.states))), period, varied, value)


def _late_guesses(run: Run, period: float) -> list[np.ndarray]:
    """Profiles x[sample, state] from the last periods of a run."""
    whole = max(1, int(run.span // period))
    first = max(whole // 2, whole - _AVERAGED)
    times = period * np.arange(first * _SAMPLES, whole * _SAMPLES) / _SAMPLES
    late = run.course_at(times).y[:-1].reshape(whole - first, _SAMPLES, -1)
    return [late.mean(axis=0), *late[::-1][:_TRIED], np.tile(late.mean(axis=(0, 1)), (_SAMPLES, 1))]


def _from_samples(snapshot: Snapshot, x: np.ndarray, period: float, varied: Range | None, value: float) -> SolvedCycle:
    problem, mesh = BoundaryValueProblem(snapshot, x, period, varied), Mesh.even(FIRST_PIECES * (2 if x.any() else 1))
    phases = np.arange(_SAMPLES) / _SAMPLES
    y = np.column_stack([np.interp(mesh.times, phases, column, period=1) for column in problem.profile(x).T])
    return SolvedCycle.of(problem, solve(problem, Orbit(mesh, y, math.log(period), value)))

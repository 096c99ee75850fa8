"""Whether a run has lost a state's digits, at 0 or at a wall, so that it no longer tells where the solution goes."""

from __future__ import annotations

import math

import numpy as np

from ...equations.walls import walls_of
from ...numerics.floats import UNDERFLOW
from ..simulation.initial_data import InitialData
from ..simulation.simulate import Trajectory
from .outcome import Cause, Kind, Outcome
from .run import Run, jacobians_along

_RECOVERED = math.sqrt(UNDERFLOW)  # far more than rounding could make of an underflow


def underflowed(initial: InitialData, course: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Two masks of the states: those that have fallen below the least number, and those that are as near to a wall."""

    def lost(values: np.ndarray) -> np.ndarray:
        return (np.abs(values[-1]) < UNDERFLOW) & values.any(axis=0)

    at_wall = np.zeros(len(initial.start), bool)
    if course._distances is not None:
        at_wall[np.array([wall.state for wall in walls_of(initial.snapshot.system)])[lost(course._distances)]] = True
    return lost(course.y), at_wall


def underflow(initial: InitialData, span: float, lost: np.ndarray, at_wall: np.ndarray) -> Outcome:
    """The outcome of a run in which these states have lost their digits, at 0 or at a wall."""
    cause, involved = (Cause.UNDERFLOW, lost) if lost.any() else (Cause.WALL_UNDERFLOW, at_wall)
    return Outcome(Kind.UNDECIDED, initial.snapshot.system, span, cause, tuple(np.flatnonzero(involved).tolist()))


def unless_underflow(outcome: Outcome, initial: InitialData, course: Trajectory) -> Outcome:
    """The outcome, unless a population has underflowed that would have grown again and changed it."""
    if not len(course.t) or initial.snapshot.extinction:
        return outcome
    has_inputs = initial.snapshot.system.forced or initial.snapshot.system.events  # which may flip a sign in earnest
    if outcome.kind is Kind.UNBOUNDED and not has_inputs and (flipped := _flipped_by_rounding(course)).any():
        return underflow(initial, outcome.span, flipped, np.zeros_like(flipped))
    lost, at_wall = underflowed(initial, course)
    lost &= course.y.min(axis=0) > -UNDERFLOW
    if (either := lost | at_wall).any():
        growth = np.add(*jacobians_along(initial, course)).mean(axis=0)[either][:, either]
        if np.linalg.eigvals(growth).real.max() > 0:
            return underflow(initial, outcome.span, lost, at_wall)
    return outcome


def _flipped_by_rounding(course: Trajectory) -> np.ndarray:
    """[state]: whether it fell from positive values into an underflow, and came out of that negative."""
    y = course.y
    was_lost = np.logical_or.accumulate(np.logical_or.accumulate(y > _RECOVERED) & (np.abs(y) < UNDERFLOW))
    return was_lost[-1] & (y[-1] < -_RECOVERED) & ~((y < -_RECOVERED) & ~was_lost).any(axis=0)


def returns_from_underflow(run: Run) -> Outcome | None:
    """The outcome, if a population keeps coming back from troughs too deep to compute, and so at the wrong times."""
    late = run.envelope.late
    was_lost = np.logical_or.accumulate((late > 0) & (late < UNDERFLOW))
    lost = (was_lost & (late > _RECOVERED)).any(axis=0) & (late.min(axis=0) >= 0)
    return underflow(run.initial, run.span, lost, np.zeros_like(lost)) if lost.any() else None


def lost_in_troughs(run: Run) -> Outcome | None:
    """The outcome, if the section has troughs too deep to compute, next to 0 or to a wall.

    It sees every trough, where `returns_from_underflow` has only the envelope's samples.
    """
    section = run.section
    lost = ((section.y > 0) & (section.y < UNDERFLOW)).any(axis=1) & section.moving & (section.low >= 0)
    at_wall = np.zeros(len(lost), bool)
    if section.wall_distances is not None:
        deepest = np.abs(section.wall_distances).min(axis=0)
        for wall, distance in zip(walls_of(run.initial.snapshot.system), deepest, strict=True):
            at_wall[wall.state] |= distance < UNDERFLOW and section.moving[wall.state]
    return underflow(run.initial, run.span, lost, at_wall) if lost.any() or at_wall.any() else None

"""Why a time course ends before its last time."""

from __future__ import annotations

import numpy as np

from ...equations.system import System
from ...errors import DelayDashError, SimulationStopped
from ...numerics.collocation import UNDEFINED, WORST, Step

_OVERFLOWING = 1e240  # the integrator stops at steps of 1e250
_BLOWING_UP = 1e4  # times the start: steps that stall at such a size have met a pole in time
_SURELY_BLOWING_UP = 1e30  # likewise, even if an equation has become undefined on the way


class BlowUp(SimulationStopped):
    """The solution leaves every bound."""


class StoppedByEvent(SimulationStopped):
    """An event of the model's has ended the run, as it was meant to."""


class TooManySteps(DelayDashError):
    """The run would pass the limit on steps. The message gives no advice, since that depends on who asked."""


def why_stalled(system: System, start: np.ndarray, step: Step, now: float) -> tuple[type[SimulationStopped], str]:
    """The kind of stop and its message, for a run in which no further step succeeds."""
    sizes = np.abs(step.y[: len(start)])
    if np.abs(step.y).max() > _OVERFLOWING:
        return BlowUp, f"The solution blows up: {system.states[int(sizes.argmax())]} passes 1e250 at t = {now:.6g}."
    growth = sizes / (np.abs(start).max() or 1.0)
    if growth.max() > (_BLOWING_UP if step.culprit[UNDEFINED] < 0 else _SURELY_BLOWING_UP):
        name = system.states[int(growth.argmax())]
        return BlowUp, f"The solution blows up at t = {now:.6g}: {name} grows without bound."
    outputs = len(system.states) + len(system.signals)
    culprit = int(step.culprit[UNDEFINED if step.culprit[UNDEFINED] >= 0 else WORST])
    where = system.describe(culprit if culprit < outputs else culprit - len(system.signals))
    return SimulationStopped, (
        f"The solution ends at t = {now:.6g}, where {where} becomes undefined: it leaves the domain of a square "
        "root, logarithm or power, divides by zero, or blows up."
    )

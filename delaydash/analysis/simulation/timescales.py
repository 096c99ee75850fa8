"""How fast a model moves where it happens to be, which needs no equilibrium."""

from __future__ import annotations

import contextlib

import numpy as np

from ...errors import DelayDashError
from ...models import Model
from ...numerics.batch import evaluate
from ..stability.spectrum import Spectrum, spectrum
from ..support import arguments
from .discontinuities import rhythm
from .initial_data import initial_data
from .jacobians import jacobians


def leading_root(model: Model) -> Spectrum | None:
    """The spectrum with one root, if the model has an equilibrium to analyse."""
    if arguments.snapshot_of(model).system.forced:
        return None
    try:
        return spectrum(model, count=1)
    except DelayDashError:
        return None


def starting_time_scale(model: Model) -> float:
    """As `own_time_scale`, but so long that twenty of it show all steps, timed events and tables, and five periods."""
    with contextlib.suppress(DelayDashError):
        snapshot = arguments.snapshot_of(model)
        quiet, beat = rhythm(snapshot.system, snapshot.vector())
        return max(own_time_scale(model), quiet / 16, beat / 4)
    return 0.0


def own_time_scale(model: Model) -> float:
    """The time of the slowest change that shows at the start, in the model's own units; 0 if none does."""
    with contextlib.suppress(DelayDashError):
        initial = initial_data(arguments.snapshot_of(model), None, None)
        system, vector, start = initial.snapshot.system, initial.vector, initial.start
        point = np.r_[0.0, start, initial.signals_at(np.zeros(1))[0]][None]
        rates = np.abs(np.linalg.eigvals(np.add(*jacobians(system, vector, point))))
        if rates.any():
            return float(1 / rates[rates > 1e-7 * rates.max()].min())  # a conserved total's zero is not exact
        speeds = np.abs(evaluate(system.program, vector, point, system.program.outputs[: len(start)])[0])
        if (moving := (start != 0) & (speeds > 0) & np.isfinite(speeds)).any():
            return float((np.abs(start[moving]) / speeds[moving]).max())
    return 0.0

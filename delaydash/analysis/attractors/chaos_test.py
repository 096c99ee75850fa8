"""Whether a course depends sensitively on its start, which tells chaos from all else that does not repeat."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import SimulationStopped
from ..simulation.initial_data import InitialData
from ..simulation.jacobians import is_linear
from ..simulation.simulate import integrate_from
from .variational import obstacle, with_tangents

_SAMPLES = 64  # in each eighth of a run
_CHAOTIC, _REGULAR = 3.0, 1.5  # e-folds in each of the last two quarters; steady shear gives 0.4 and 0.3
_PARTED = 0.01  # of the amplitude: twins that began 1e-10 apart have parted by e^18, which shear cannot do
_TOGETHER = 1e-4  # likewise: what shear and the errors of the runs can do
_STILL = 1e-6  # of its size: a state that varies by less shows only those errors
_MOSTLY = 0.9  # of the time: around a jump, even close twins are far apart for a moment
_FIRST_SIZE = 1e-100  # of a disturbance, so that it has room to grow within floating point
_OVERGROWN = 1e100  # a run that stops with a disturbance so large has stopped because of it
_NUDGE = 1e-10  # between the twins, as a share of each state; and their rtol, so that no error is larger


def is_sensitive(initial: InitialData, span: float, sizes: np.ndarray, rtol: float, extinct: bool) -> bool | None:
    """Whether a small disturbance grows exponentially over this span, as in chaos; None if it is too short to tell.

    `extinct` says that a state dies out at the model's threshold, which the variational equations cannot follow.
    """
    system = initial.snapshot.system
    if is_linear(system):
        return False
    times = np.linspace(0, span, 8 * _SAMPLES)
    if extinct or obstacle(system):
        return _twins_part(initial, times, sizes)
    growth = _growth(initial, times, sizes, rtol)
    return True if growth.min() > _CHAOTIC else False if growth.sum() < _REGULAR else None


def _growth(initial: InitialData, times: np.ndarray, sizes: np.ndarray, rtol: float) -> np.ndarray:
    """The e-folds by which a disturbance grows in each of the last two quarters."""
    try:
        y = integrate_from(with_tangents(initial, 1, _FIRST_SIZE * sizes), times, rtol, 0.0).y
    except SimulationStopped as stop:
        # Where the disturbance has outgrown floating point, the run up to there is long enough.
        y = stop.partial.y[: len(stop.partial.y) // 8 * 8]
        if not len(y) or np.abs(y[-1, len(sizes) :]).max() < _OVERGROWN:
            return np.full(2, math.nan)
    lengths = (np.abs(y[:, len(sizes) :]) / np.where(sizes > 0, sizes, 1.0)).max(axis=1)
    return np.diff(np.log(lengths + 1e-300).reshape(8, -1).mean(axis=1)[3::2])


def uneven(sizes: np.ndarray) -> np.ndarray:
    """The sizes times different factors between 1 and 2, for a disturbance that breaks any symmetry."""
    return sizes * (1 + np.sqrt(np.arange(1, len(sizes) + 1) * 2.1) % 1)


def _twins_part(initial: InitialData, times: np.ndarray, sizes: np.ndarray) -> bool | None:
    """Whether two runs from all but the same start drift apart; None if unclear. This needs no derivatives."""
    nudge = _NUDGE * uneven(sizes)
    first, second = (
        integrate_from(replace(initial, start=start), times, _NUDGE, 0.0).y[-2 * _SAMPLES :]
        for start in (initial.start, initial.start + nudge)
    )
    amplitudes = np.ptp(first, axis=0)
    moving = amplitudes > _STILL * sizes
    apart = np.quantile((np.abs(first - second)[:, moving] / amplitudes[moving]).max(axis=1, initial=0.0), _MOSTLY)
    return True if apart > _PARTED else False if apart < _TOGETHER else None

"""Which states the equations keep non-negative, or at 0."""

from __future__ import annotations

import numpy as np

from ...equations.system import System
from .probes import ROUNDING, probe_signs, probe_states, rates, signals


def kept_non_negative(system: System, vector: np.ndarray, so_far: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The largest set among the states non-negative `so_far` in which none can fall once it is 0.

    That is the quasi-positivity condition of Smith, Monotone Dynamical Systems (1995), theorem 5.2.1.
    """
    kept, n = so_far.copy(), len(so_far)
    while kept.any():
        now, past = (probe_states(around) * np.where(kept, 1.0, probe_signs(n)))[:2]
        tried = np.flatnonzero(kept)
        states = np.tile(now, (len(tried), 1, 1))
        states[np.arange(len(tried)), :, tried] = 0.0
        lagged = np.tile(signals(system, vector, past), (len(tried), 1))
        rate, size = rates(system, vector, states.reshape(-1, n), lagged).reshape(2, len(tried), -1, n)
        falls = (rate < -ROUNDING * size)[np.arange(len(tried)), :, tried].any(axis=1)
        if not falls.any():
            break
        kept[tried[falls]] = False
    return kept


def kept_at_zero(system: System, vector: np.ndarray, so_far: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The largest set among the states that are 0 `so_far` which nothing else can raise."""
    kept = so_far.copy()
    while kept.any():
        now, past = probe_states(around)[:2] * ~kept
        moves = (np.abs(rates(system, vector, now, signals(system, vector, past))[0]) > 0).any(axis=0)
        if not (moves & kept).any():
            break
        kept &= ~moves
    return kept

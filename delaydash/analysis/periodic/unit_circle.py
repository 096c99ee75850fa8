"""Where a Floquet multiplier passes the unit circle, and which bifurcation that is."""

from __future__ import annotations

import math
from collections.abc import Callable

from .floquet import MARGIN, Floquet

MESH_DAMPING = 1e-4  # Radau collocation on the usual mesh moves a multiplier off the unit circle by less

_REAL = 1e-5  # relative: a double real multiplier may split into a pair by the square root of its error
_JUMP = 0.02  # a change of sign that leaves a multiplier further off is a jump between two solutions


def kind_of(multiplier: complex) -> str:
    """ "torus" for a complex multiplier, "doubling" for a negative one, and "branch" for a positive one."""
    if abs(multiplier.imag) > _REAL * abs(multiplier):
        return "torus"
    return "doubling" if multiplier.real < 0 else "branch"


def kind_at(multiplier: complex, outside: complex, precision: float) -> str:
    """`kind_of` a multiplier on the unit circle, which has moved to `outside` on the unstable side.

    Within `precision` of ±1, an undamped pair may be just about to meet on the real axis, so that side decides.
    """
    return kind_of(outside if abs(abs(multiplier.real) - 1) < precision else multiplier)


def passage(spectrum_at: Callable[[float], Floquet], rank: int, precision: float) -> float | None:
    """The share, between 0 and 1, at which the multiplier with `rank` larger ones passes the circle, by Brent's method.

    None if it is on the same side at both ends, or jumps.
    """
    from scipy.optimize import brentq  # slow to import

    # Without damping the stable side has its multipliers on the circle itself.
    level = MARGIN if min(spectrum_at(end).growth(rank) for end in (0.0, 1.0)) > -MARGIN else 0.0

    def excess(share: float) -> float:
        return math.tanh(spectrum_at(share).growth(rank) - level)

    if excess(0.0) * excess(1.0) > 0:
        return None
    share = brentq(excess, 0.0, 1.0, xtol=precision)
    return share if abs(excess(share)) < _JUMP else None

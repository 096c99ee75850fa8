"""Roots on and behind the cut of a heavy tail.

Such a cut covers the negative real axis. A real root that enters it moves off a little: into view as a pair, or out of
view onto the next sheet. It sets the pace of the return either way. Going left along the cut, f turns counterclockwise
past a hidden root, and the place where Re f changes sign meanwhile stands for it, as for a resonance in scattering.
"""

from __future__ import annotations

import math

from .characteristic import ALLOWANCE, BLUR, Characteristic, evaluate
from .contour import CUT_GAP, turning
from .jit import inner
from .transforms import modulus


@inner
def next_passage(c: Characteristic, start: float, end: float, gap: float) -> tuple[float, float, float]:
    """Go left at the height `gap` until a root beneath is passed: the ends of that step, and f's turn before it.

    The ends are -inf if there is none before `end`, and NaN if f cannot be followed.
    """
    x, h, turn = start, math.inf, 0.0
    phase, slope = evaluate(c, complex(x, gap), False)
    while x > end:
        h = min(h, 0.7 / max(modulus(slope), 0.6 * turning(c, complex(x, gap), -1.0 + 0j)))
        if not (h > -2e-15 * x and c.facts[BLUR] < 0.05 and c.facts[ALLOWANCE] > 0):
            return math.nan, math.nan, turn
        ahead = max(x - h, end)
        h = x - ahead
        new_phase, new_slope = evaluate(c, complex(ahead, gap), False)
        ratio = new_phase * phase.conjugate()
        change = math.atan2(ratio.imag, ratio.real)
        if not (modulus(new_slope - slope) * h < 2 and abs(change + 0.5 * h * (slope + new_slope).imag) < 0.25):
            h *= 0.4
        elif change > 0 and (phase.real > 0) != (new_phase.real > 0):
            return ahead, x, turn
        else:
            x, h, turn, phase, slope = ahead, 3 * h, turn + change, new_phase, new_slope
    return -math.inf, -math.inf, turn


@inner
def passage(c: Characteristic, low: float, high: float, gap: float) -> tuple[float, bool]:
    """Where Re f vanishes on the cut beneath that step, and whether f as good as vanishes there too."""
    x, distance = 0.5 * (low + high), math.inf
    for _ in range(10):
        phase, slope = evaluate(c, complex(x, 0.0), False)
        if not math.isfinite(slope.real):
            return x, True
        step, distance = phase.real / (phase * slope).real, 1 / modulus(slope)
        if not abs(step) > -1e-15 * x:
            break
        x = min(max(x - step, low - gap), high + gap)
    return x, distance <= -2 * CUT_GAP * x

"""Counting roots by the argument principle, and polishing them by Newton's method."""

from __future__ import annotations

import math

import numpy as np

from .bounds import excluded, height
from .characteristic import ALLOWANCE, AXIS, BLUR, EDGE, LAG, SCALE, SHIFT, Characteristic, evaluate
from .jit import inline, inner
from .transforms import GAMMA, by_descent, modulus, reciprocal, singularity

UNKNOWN = -1  # the contour passes through a root, to rounding, or the work allowed is used up
SYMMETRIC = -1.0  # as a box's bottom: it reaches as far below the real axis as above
NOWHERE = complex(math.nan, math.nan)
CUT_GAP = 1e-9  # of the branch point's distance from 0


@inline
def turning(c: Characteristic, z: complex, direction: complex) -> float:
    """How fast any transform can turn in this direction. Longer steps could hide a whole turn."""
    speed = c.facts[LAG] * abs(direction.imag)
    for j in range(c.degrees.size):
        rate, order = singularity(c.kernels, j)
        if order and c.degrees[j]:
            ratio = direction * reciprocal(z + rate)
            speed = max(speed, 1.5 * modulus(ratio), order * abs(ratio.imag) if c.kernels[j, 0] == GAMMA else 0.0)
        elif c.degrees[j] and by_descent(c.kernels, j):
            speed = max(speed, 1 / (modulus(z) + c.facts[SCALE]))
            if modulus(c.values[0, j]) > 1e-20:  # as last evaluated, at or next to z
                speed = max(speed, abs((direction * c.values[1, j] * reciprocal(c.values[0, j])).imag))
    return speed


@inline
def _remember(near: np.ndarray, guess: complex) -> None:
    """Keep the guesses closest to the imaginary axis; unused entries are NaN."""
    for k in range(near.size):
        if not abs(near[k].real) <= abs(guess.real):
            near[k], guess = guess, near[k]
            if math.isnan(guess.real):
                return


@inner
def walk(c: Characteristic, start: complex, end: complex, cleared: bool, near: np.ndarray) -> tuple[float, complex]:
    """The change of arg f along a segment, NaN if it cannot be followed, and f's phase at the end.

    A step is accepted when f'/f at its two ends agrees with itself and predicts the change of phase. Wherever
    |f'/f| peaks, a root is close by, and a guess of it goes into `near`.
    """
    length = modulus(end - start)
    phase, slope = evaluate(c, start, cleared)
    if length == 0:
        return 0.0, phase
    if 100 * abs(end.imag - start.imag) * c.facts[LAG] > c.facts[ALLOWANCE]:
        c.facts[ALLOWANCE] = -1.0  # it could not be finished, so do not begin
        return math.nan, phase
    direction = (end - start) * (1 / length)
    z, done, turn, h, size, rising = start, 0.0, 0.0, length, modulus(slope), True
    while done < length:
        h = min(h, 1.3 / max(turning(c, z, direction), 0.8 * size, 1e-300))
        resolved = h > 2e-15 * modulus(z) + 1e-16 * c.facts[SCALE] and c.facts[BLUR] < 0.05
        if not (math.isfinite(size) and resolved and c.facts[ALLOWANCE] > 0):
            return math.nan, phase
        last = modulus(end - z) <= 1.01 * h
        ahead = end if last else z + direction * h
        step = ahead - z
        h = modulus(step)
        new_phase, new_slope = evaluate(c, ahead, cleared)
        ratio = new_phase * phase.conjugate()
        change = math.atan2(ratio.imag, ratio.real)
        bend = modulus(new_slope - slope) * h
        if not (bend < 1.2 and abs(change - (0.5 * (slope + new_slope) * step).imag) < 0.25):
            h *= 0.4
            continue
        new_size = modulus(new_slope)
        if rising and new_size < size and near.size:
            _remember(near, z - reciprocal(slope))
        rising = new_size >= size
        z, phase, slope, size = ahead, new_phase, new_slope, new_size
        done, turn = length if last else done + h, turn + change
        h *= min(3.0, 0.85 / math.sqrt(bend + 1e-9))
    if rising and near.size:
        _remember(near, z - reciprocal(slope))
    return turn, phase


@inline
def _whole(count: float) -> int:
    return int(count + 0.5) if count > -0.1 and abs(count - math.floor(count + 0.5)) < 0.1 else UNKNOWN


@inner
def count_beside(
    c: Characteristic, left: float, right: float, bottom: float, top: float, walked: float, turn: float
) -> tuple[int, float]:
    """The number of roots in a box, and the turn of f up its left side.

    The `turn` up the right side is known as far as the height `walked`. For a symmetric box, the upper half of the
    contour is enough.
    """
    base, nothing = max(bottom, 0.0), c.values[0, :0]
    turn += walk(c, complex(right, walked), complex(right, top), True, nothing)[0]
    turn += walk(c, complex(right, top), complex(left, top), True, nothing)[0]
    side = walk(c, complex(left, base), complex(left, top), True, nothing)[0]
    if bottom == SYMMETRIC:
        return _whole((turn - side) / math.pi), side
    turn += walk(c, complex(left, base), complex(right, base), True, nothing)[0]
    return _whole((turn - side) / (2 * math.pi)), side


@inline
def count_box(c: Characteristic, left: float, right: float, bottom: float, top: float) -> int:
    return count_beside(c, left, right, bottom, top, max(bottom, 0.0), 0.0)[0]


@inner
def count_right(c: Characteristic, re: float, near: np.ndarray, along_cut: float) -> int:
    """The number of roots right of a line that has no pole to its right, conjugates included.

    If the line meets a cut, `along_cut` is f's turn on the way there along its upper side.
    """
    n = c.matrices.shape[1]
    # The margin lets the walk pass the roots that are about to arrive.
    z = complex(re, height(c, re, 1.4))
    if not math.isfinite(z.imag):
        return UNKNOWN
    turn, phase = walk(c, complex(re, 0.0), z, False, near)
    if z.imag == 0 and near.size:
        near[0] = re - reciprocal(evaluate(c, z, False)[1])
    # Far enough out, f stays within half a turn of the product of its diagonal, so the rest is known.
    if n > 2:
        far = max(abs(re), c.facts[SCALE])
        while not excluded(c, far, z.imag, 1.05 / math.sin(math.pi / n)):
            far *= 4
        more, phase = walk(c, z, complex(far, z.imag), False, near[:0])
        turn, z = turn + more, complex(far, z.imag)
    diagonal = 0.0
    for i in range(n):
        diagonal += math.atan2(z.imag, z.real - c.matrices[0, i, i])
    rest = phase * complex(math.cos(diagonal), -math.sin(diagonal))
    return _whole((diagonal + math.atan2(rest.imag, rest.real) - turn - along_cut) / math.pi)


@inner
def count_unstable(c: Characteristic, near: np.ndarray) -> int:
    """Roots with a positive real part. The line gives way to a multiple root on the axis, which rounding blurs."""
    shift = c.facts[AXIS]
    for _ in range(4):
        for k in range(near.size):
            near[k] = NOWHERE
        count = count_right(c, shift, near, 0.0)
        if count != UNKNOWN:
            break
        shift *= 300
    return count


@inner
def newton(c: Characteristic, z: complex, cleared: bool, known: np.ndarray, reach: float) -> complex:
    """A simple root with Im ≥ 0 within `reach` of z, or NOWHERE. The `known` roots and their conjugates repel.

    Only quadratic convergence is believed: a multiple root is left to `cluster`.
    """
    origin, real, scale = z, z.imag == 0, c.facts[SCALE]
    previous, fast = math.inf, True
    for iteration in range(40):
        slope = evaluate(c, z, cleared)[1]
        if math.isinf(slope.real):
            if iteration > 2 and not fast:
                break
            step = 0j
        else:
            for root in known:
                slope -= reciprocal(z - root)
                if root.imag != 0:
                    slope -= reciprocal(z - root.conjugate())
            step = reciprocal(slope)
        z = complex(z.real - step.real, 0.0) if real else z - step
        size = modulus(step)
        if not modulus(z - origin) <= reach:
            break
        tiny = size <= 1e-13 * modulus(z) + 1e-15 * scale
        small = size <= 1e-8 * modulus(z) + 1e-11 * scale
        stalled = size >= 0.01 * previous
        exact = size * (size / previous) ** 2 <= 3e-17 * modulus(z) + 1e-19 * scale  # the next step, extrapolated
        if fast and (tiny or (small and iteration > 0 and (exact or stalled))):
            if not c.facts[SHIFT] <= 3e-9 * (modulus(z) + scale):
                break
            if abs(z.imag) <= 1e-9 * abs(z.real) + 1e-13 * scale and z.real > c.facts[EDGE]:
                return complex(z.real, 0.0)
            if z.real <= c.facts[EDGE] and abs(z.imag) <= -CUT_GAP * c.facts[EDGE]:
                break
            return complex(z.real, abs(z.imag))
        fast = size < 0.1 * previous and (iteration > 0 or small)
        previous = size
    return NOWHERE


@inner
def cluster(c: Characteristic, centre: complex, count: int, size: float) -> complex:
    """The mean of `count` roots that rounding does not separate, from the widest circle that holds no other.

    Each is uncertain by a root of the rounding error; their mean is not.
    """
    points = 48
    radius = max(0.1 * (modulus(centre) + c.facts[SCALE]), 4 * size)
    while radius > 2 * size:
        number = moment = 0j
        for k in range(points):
            angle = 2 * math.pi * (k + 0.5) / points
            offset = radius * complex(math.cos(angle), math.sin(angle))
            term = evaluate(c, centre + offset, True)[1] * offset * (1 / points)
            number += term
            moment += term * offset
        if modulus(number - count) < 1e-9 + 1e-3 * (4 * size / radius) ** 3:
            return centre + moment * (1 / count)
        radius /= 4
    return centre

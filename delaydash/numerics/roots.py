"""Finding every root in a region: count them, look for that many, and halve the box where some are missing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .bounds import excluded, height
from .characteristic import (
    ALLOWANCE,
    AXIS,
    CUT,
    EDGE,
    HEAVY,
    HIDDEN,
    LAG,
    NORM,
    POLE,
    SCALE,
    Characteristic,
    coupling,
    prepare,
    tired,
)
from .contour import (
    CUT_GAP,
    NOWHERE,
    SYMMETRIC,
    UNKNOWN,
    cluster,
    count_beside,
    count_box,
    count_right,
    count_unstable,
    newton,
)
from .cut import next_passage, passage
from .jit import entry, inline, inner
from .transforms import by_descent, heavy_rates, is_heavy, modulus, singularity, transform

COMPLETE, GAVE_UP, TOO_MANY = range(3)
FOUND, COUNTED = range(2)

# A pair beside a heavy tail's cut counts as real if Im λ is below this share of |Re λ|. It is then a real root that the
# cut has pushed aside, and decays by exp(-31) before it changes sign.
FLAT = 0.1


class Search(NamedTuple):
    roots: np.ndarray  # with Im ≥ 0
    tally: np.ndarray  # FOUND: entries of `roots` in use; COUNTED: by the contours, conjugates included
    inside: np.ndarray  # scratch: the roots in one box
    boxes: np.ndarray  # a stack of (left, right, bottom, top, count)


def allocate_search(capacity: int) -> Search:
    return Search(np.empty(capacity, complex), np.zeros(2, np.int64), np.empty(capacity, complex), np.empty((400, 5)))


@inline
def _within(z: complex, left: float, right: float, bottom: float, top: float) -> bool:
    return left < z.real <= right and bottom < z.imag <= top


@inner
def _fill(c: Characteristic, s: Search, first: int, depth: int) -> int:
    """Look for the roots of one box by Newton's method. Returns how many are still missing."""
    left, right, bottom, top = s.boxes[depth, 0], s.boxes[depth, 1], s.boxes[depth, 2], s.boxes[depth, 3]
    pair = 2 if bottom == SYMMETRIC else 1
    missing, known = int(s.boxes[depth, 4]), 0
    for k in range(first, s.tally[FOUND]):
        if _within(s.roots[k], left, right, bottom, top):
            s.inside[known] = s.roots[k]
            known += 1
            missing -= pair if s.roots[k].imag else 1
    base = max(bottom, 0.0)
    failures = attempts = 0
    while missing > 0 and failures < 1 + min(missing // 4, 3):
        # Golden-ratio steps spread the starts over the box.
        attempts += 1
        across, up = (0.5 + 0.7549 * (attempts - 1)) % 1, (0.5 + 0.618 * (attempts - 1)) % 1
        real = pair == 2 and missing % 2 == 1 and failures == 0
        start = complex(left + (0.25 + 0.5 * across) * (right - left), 0.0 if real else base + up * (top - base))
        z = newton(c, start, True, s.inside[:known], 2 * (right - left + top - base))
        new = _within(z, left, right, bottom, top)
        for k in range(known):
            new &= modulus(z - s.inside[k]) > 1e-6 * (modulus(z) + c.facts[SCALE])
        if new and not 0 < z.imag < 1e-6 * (modulus(z) + c.facts[SCALE]) * (pair - 1):
            s.inside[known] = s.roots[s.tally[FOUND]] = z
            known += 1
            s.tally[FOUND] += 1
            missing -= pair if z.imag else 1
        else:
            failures += 1
    return missing


@inner
def _split(c: Characteristic, boxes: np.ndarray, depth: int) -> bool:
    """Replace a box on the stack by its two halves. False if no line across it can be followed."""
    left, right, bottom, top = boxes[depth, 0], boxes[depth, 1], boxes[depth, 2], boxes[depth, 3]
    count, base = int(boxes[depth, 4]), max(bottom, 0.0)
    for fraction in (0.487, 0.591, 0.373):
        for k in range(4):
            boxes[depth + 1, k] = boxes[depth, k]
        if top - base > right - left:
            line = base + fraction * (top - base)
            part = count_box(c, left, right, bottom, line)
            if 0 <= part <= count and (bottom != SYMMETRIC or (count - part) % 2 == 0):
                boxes[depth + 1, 3], boxes[depth + 1, 4] = line, part
                boxes[depth, 2], boxes[depth, 4] = line, (count - part) // (2 if bottom == SYMMETRIC else 1)
                return True
        else:
            line = left + fraction * (right - left)
            part = count_box(c, line, right, bottom, top)
            if 0 <= part <= count:
                boxes[depth + 1, 0], boxes[depth + 1, 4] = line, part
                boxes[depth, 1], boxes[depth, 4] = line, count - part
                return True
    return False


@inner
def _merge(c: Characteristic, s: Search, first: int, depth: int) -> None:
    """Take all roots of a box as one multiple root."""
    left, right, bottom, top = s.boxes[depth, 0], s.boxes[depth, 1], s.boxes[depth, 2], s.boxes[depth, 3]
    kept, count = first, int(s.boxes[depth, 4])
    for k in range(first, s.tally[FOUND]):
        if not _within(s.roots[k], left, right, bottom, top):
            s.roots[kept] = s.roots[k]
            kept += 1
    centre = complex((left + right) / 2, 0.0 if bottom == SYMMETRIC else (bottom + top) / 2)
    z = cluster(c, centre, count, max(right - left, top - max(bottom, 0.0)))
    for k in range(count):
        s.roots[kept + k] = complex(z.real, 0.0 if bottom == SYMMETRIC else z.imag)
    s.tally[FOUND] = kept + count


@inner
def _solve_box(c: Characteristic, s: Search, left: float, right: float, bottom: float, top: float, count: int) -> int:
    first, boxes = s.tally[FOUND], s.boxes
    if first + count + 2 > s.roots.size:
        return TOO_MANY
    boxes[0, 0], boxes[0, 1], boxes[0, 2], boxes[0, 3], boxes[0, 4] = left, right, bottom, top, count
    depth = 0
    while depth >= 0:
        if boxes[depth, 4] == 0 or _fill(c, s, first, depth) == 0:
            depth -= 1
            continue
        size = max(boxes[depth, 1] - boxes[depth, 0], boxes[depth, 3] - max(boxes[depth, 2], 0.0))
        distance = abs(boxes[depth, 0]) + boxes[depth, 3]
        if size > 2e-8 * distance + 1e-12 * c.facts[SCALE] and depth + 2 < len(boxes) and _split(c, boxes, depth):
            depth += 1
        elif c.facts[ALLOWANCE] > 0 and size < 0.02 * (distance + c.facts[SCALE]):
            _merge(c, s, first, depth)
            depth -= 1
        else:
            s.tally[FOUND] = first
            return GAVE_UP
    # Clearing a pole of a lower order than was allowed for leaves zeros on it that are not roots.
    kept = first
    s.tally[COUNTED] += count if bottom == SYMMETRIC else 2 * count
    for k in range(first, s.tally[FOUND]):
        false = False
        for j in range(c.degrees.size):
            rate, order = singularity(c.kernels, j)
            false |= order * c.degrees[j] > 0 and modulus(s.roots[k] + rate) < 1e-11 * rate
        if false:
            s.tally[COUNTED] -= 1
        else:
            s.roots[kept] = s.roots[k]
            kept += 1
    s.tally[FOUND] = kept
    return COMPLETE


@inner
def _left_bound(c: Characteristic) -> float:
    """With poles and heavy tails alone there are finitely many roots, since far enough out |L| ≤ 1."""
    if c.facts[LAG] > 0:
        return -math.inf
    n, bound = c.matrices.shape[1], c.facts[NORM]
    # Row sums bound the roots under any scaling of the states. Sweeps of the power method take the units out.
    sizes = c.comparison[0]
    for row in range(n):
        sizes[row] = 1.0
    for sweep in range(n + 1):
        for row in range(n):
            row_sum = 0.0
            for column in range(n):
                row_sum += coupling(c, row, column) * sizes[column]
            if sweep < n:
                sizes[row] = max(sizes[row], min(row_sum / (n * c.facts[NORM]), 1e150))
            else:
                bound = max(bound, row_sum / sizes[row])
    for j in range(c.degrees.size):
        if c.degrees[j]:
            bound = max(bound, _fading(c, j) if by_descent(c.kernels, j) else 2 * singularity(c.kernels, j)[0])
    return -1.07 * bound


@inner
def _fading(c: Characteristic, j: int) -> float:
    """A distance beyond which |L| ≤ 1. A heavy tail's transform is largest on the cut, and has one peak there."""
    if not is_heavy(c.kernels, j):
        return math.inf
    distance = 6 * heavy_rates(c.kernels, j)[1]
    while True:
        value, _, shift = transform(c.kernels, j, c.table, complex(-distance, 0.0))
        if not modulus(value) * math.exp(shift) > 1:
            return distance
        distance *= 2


@inner
def _search_cut(c: Characteristic, s: Search, left: float, right: float, gap: float, first_only: bool) -> int:
    """Add the roots that lie on a heavy tail's cut, and move CUT to the first that lies behind it."""
    while True:
        low, high, _ = next_passage(c, right, left, gap)
        if not math.isfinite(low):
            return GAVE_UP if math.isnan(low) else COMPLETE
        x, exact = passage(c, low, high, gap)
        if exact:
            if s.tally[FOUND] + 2 > s.roots.size:
                return TOO_MANY
            s.roots[s.tally[FOUND]] = x
            s.tally[FOUND] += 1
            s.tally[COUNTED] += 1
        elif x > c.facts[CUT]:
            c.facts[CUT], c.facts[HIDDEN] = x, 1.0
        if first_only:
            return COMPLETE
        right = low


@inner
def search(c: Characteristic, s: Search, wanted: int, left: float, right: float, ceiling: float, guess: float) -> int:
    """Find the roots in strips, from right to left, until `wanted` are found or `left` is reached.

    The first strip reaches just past the `guess` of the last root's real part, unless that is NaN.
    """
    s.tally[FOUND] = s.tally[COUNTED] = 0
    facts = c.facts
    high = 1.013 * facts[SCALE]
    while not excluded(c, high, 0.0, 1.1):
        high *= 2
    whole = wanted >= s.roots.size
    deciding = facts[HEAVY] != 0 and left >= facts[CUT] and not whole  # nothing slower than the cut is asked for
    high, left = min(high, right), left if deciding else max(left, _left_bound(c))
    cut = facts[EDGE] * (1 - CUT_GAP)
    width = high - left if whole else max(high, 0.0) + 0.37 * facts[SCALE]
    if math.isfinite(guess):
        width = max(width, 1.07 * (high - guess))
    growth, failures = 1.0, 0
    shared = math.nan, 0.0, 0.0, 0.0  # the last strip's left side: where it is, its bottom and top, and f's turn on it
    tall = min(ceiling, height(c, high, 1.1))
    while s.tally[FOUND] < wanted and high > left:
        low = high - width
        if low <= left + 1e-6 * width:
            low = left - failures * 1e-7 * (high - left)
        if high > cut > low - 1e-6 * width:
            low = cut - failures * 3 * CUT_GAP * facts[EDGE]
        width = high - low
        bottom = SYMMETRIC if high > facts[EDGE] * (1 - 100 * CUT_GAP) else -CUT_GAP * facts[EDGE] * (1 + failures)
        beside_tail = bottom != SYMMETRIC and facts[HEAVY] != 0
        if beside_tail:
            bottom = -CUT_GAP * low * 30.0 ** min(failures, 4)  # a multiple root on the cut needs a wide berth
        top = min(ceiling, height(c, low, 1.1)) * (1 + failures * 1e-7)
        divisible = not whole and width > 1e-9 * (abs(high) + facts[SCALE])
        pace = max(facts[LAG], 1 / facts[SCALE] if low > facts[POLE] / 2 and facts[POLE] > -math.inf else 0.0)
        crowded = (top - 3 * tall) * pace > 40 + 8 * wanted or top == math.inf
        count, side = 0, math.nan
        if top > max(bottom, 0.0) and not (crowded and divisible):
            walked, turn = shared[2:] if shared[0] == high and shared[1] == bottom else (max(bottom, 0.0), 0.0)
            count, side = count_beside(c, low, high, bottom, top, walked, turn) if top < math.inf else (UNKNOWN, side)
            crowded = count > 12 + 3 * (wanted - s.tally[FOUND])
        if count == UNKNOWN:
            failures += 1
            if failures > 8:
                return GAVE_UP
            if high == right:
                high = right = right + failures * 1e-7 * width
            if not whole:
                width *= 0.83
        elif crowded and divisible:
            width, growth = width * 0.47, 0.6
        else:
            status = _solve_box(c, s, low, high, bottom, top, count)
            if status == COMPLETE and beside_tail:
                status = _search_cut(c, s, low, high, bottom, deciding)
                left = max(left, facts[CUT]) if deciding else left
            if status != COMPLETE:
                return status
            growth = min(2 * growth, 1.5 if count else 4.0)
            high, tall, failures = low, top, 0
            shared = math.nan if math.isnan(side) else low, bottom, top, side
            width = high - left if whole else max(width * growth, 1e-3 * abs(low) if low == cut else 0.0)
            if bottom == SYMMETRIC and low < facts[EDGE] * (1 - 100 * CUT_GAP):
                if left >= cut:
                    break
                if facts[HEAVY] and math.isfinite(guess):
                    width = max(width, 1.07 * (high - guess))
    return COMPLETE


@entry
def find(
    c: Characteristic,
    s: Search,
    matrices: np.ndarray,
    kernels: np.ndarray,
    wanted: int,
    left: float,
    right: float,
    ceiling: float,
) -> tuple[int, int]:
    """The status of a search, and the number of unstable roots by a contour of its own."""
    prepare(c, matrices, kernels, 0)
    unstable = count_unstable(c, s.inside[:0])
    return search(c, s, wanted, left, right, ceiling, math.nan), unstable


@inner
def _confirm_rightmost(c: Characteristic, s: Search, guess: complex) -> complex:
    z = newton(c, guess, False, s.inside[:0], modulus(guess) + c.facts[SCALE])
    line = z.real - 0.03 * min(modulus(z) + 0.1 * c.facts[SCALE], c.facts[SCALE], z.real - c.facts[POLE])
    if not c.facts[POLE] < line < z.real:
        return NOWHERE
    hidden, _, turn = -math.inf, 0.0, 0.0
    if line < c.facts[EDGE]:
        hidden, _, turn = next_passage(c, c.facts[EDGE], line, -CUT_GAP * line)
    return z if hidden == -math.inf and count_right(c, line, s.inside[:0], turn) == (2 if z.imag else 1) else NOWHERE


@entry
def rightmost(
    c: Characteristic, s: Search, matrices: np.ndarray, kernels: np.ndarray, points: np.ndarray, neutral: int
) -> np.ndarray:
    """For each point: the rightmost root after `neutral` zeros, or CUT if that lies further right.

    The second row holds the real part below which a root counts as on the axis.
    """
    out = np.empty((2, points.size), np.complex128)
    z, cut = NOWHERE, math.nan
    for i in range(points.size):
        prepare(c, matrices, kernels, points[i])
        # Where the branch point decided last time, it probably does again, and one strip shows that.
        guess = c.facts[CUT] if z == cut else z.real if c.facts[HEAVY] else math.nan
        z = NOWHERE if neutral or math.isnan(z.real) or z == cut else _confirm_rightmost(c, s, z)
        cut = c.facts[CUT]
        left = cut * (1 - CUT_GAP)
        if math.isnan(z.real) and search(c, s, 1 + neutral, left, math.inf, math.inf, guess) == COMPLETE:
            z, skipped = complex(c.facts[CUT], 0.0), 0
            for root in s.roots[: s.tally[FOUND]]:
                if skipped < neutral and modulus(root) <= c.facts[AXIS]:
                    skipped += 1
                elif root.real > z.real:
                    z = root
        flat = c.facts[HEAVY] != 0 and z.real < c.facts[EDGE] and z.imag < -FLAT * z.real
        out[0, i], out[1, i] = complex(z.real, 0.0) if flat else z, c.facts[AXIS]
        if tired(c):
            return out[:, : i + 1]
    return out


@entry
def leading(
    c: Characteristic, s: Search, matrices: np.ndarray, kernels: np.ndarray, points: np.ndarray, wanted: int
) -> np.ndarray:
    """For each point, the `wanted` rightmost roots in order; NaN where there are fewer."""
    out = np.empty((points.size, wanted), np.complex128)
    for i in range(points.size):
        prepare(c, matrices, kernels, points[i])
        last = out[i - 1, wanted - 1] if i else NOWHERE
        if not math.isnan(last.real):
            last = newton(c, last, True, s.inside[:0], modulus(last))
        search(c, s, wanted, -math.inf, math.inf, math.inf, last.real)
        for rank in range(wanted):
            best = -1
            for k in range(s.tally[FOUND]):
                if not math.isnan(s.roots[k].real) and (best < 0 or s.roots[k].real > s.roots[best].real):
                    best = k
            out[i, rank] = NOWHERE
            if best >= 0:
                out[i, rank], s.roots[best] = s.roots[best], NOWHERE
        if tired(c):
            return out[: i + 1]
    return out

"""The characteristic function f(λ) = det(λI − A₀ − Σ Aⱼ Lⱼ(λ)).

A small system is expanded into a polynomial in λ and the Lⱼ, which is quick and stays exact where the Lⱼ are huge.
A large one is eliminated at each λ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .jit import inline, inner
from .transforms import (
    GAMMA,
    INSTANT,
    SURVIVAL_ROW,
    TABLE,
    WEIBULL,
    by_descent,
    heavy_rates,
    is_heavy,
    is_small_whole,
    level,
    longest_lag,
    modulus,
    reciprocal,
    singularity,
    transform,
    whole_power,
)

# Entries of Characteristic.facts.
TERMS = 0  # in the polynomial
NORM = 1  # a typical rate of the matrices, whatever the states' units
SCALE = 2  # the slower of that and the kernels' rates
AXIS = 3  # real parts within this of 0 count as 0
LAG = 4  # the longest lag that matters
CUT = 5  # the slowest decay that a cut brings: a gamma's branch point, or a heavy tail's rate; or -inf
POLE = 6  # the rightmost pole or CUT, or -inf
ALLOWANCE = 7  # work left for this point, roughly in nanoseconds
BLUR = 8  # rounding error of the last value of f, relative to that value; 0 where it is not known
SHIFT = 9  # how far rounding can move a root at that point
SPENT = 10  # work done at earlier points
BELOW = 11  # how far the entries reach below the diagonal: food webs are banded
ABOVE = 12  # how far they reach above it, once elimination has swapped rows
EDGE = 13  # left of this, f jumps across the real axis; or -inf
HEAVY = 14  # 1 if a kernel has a heavy tail
HIDDEN = 15  # 1 once a search has moved CUT to a root behind a heavy tail's cut

_EPSILON = 1.1e-16
_MOST_WORK = 6e9
_TURN = 2e7


class Characteristic(NamedTuple):
    matrices: np.ndarray  # [1 + kernel, n, n]
    kernels: np.ndarray
    table: np.ndarray
    facts: np.ndarray
    degrees: np.ndarray  # [kernel]: of f in that transform; 0 where the kernel lies on no feedback loop
    coefficients: np.ndarray  # [term, power of λ]
    powers: np.ndarray  # [term, kernel]
    minors: np.ndarray  # [value or size, set of columns, monomial]; empty for a large system
    values: np.ndarray  # [L, L' or exponent, kernel]
    work: np.ndarray  # [value or derivative, n, n]
    comparison: np.ndarray  # [n, n]


def allocate(n: int, kernels: int, table: np.ndarray) -> Characteristic:
    small = n <= 4 and (n + 1) ** (kernels + 1) <= 1024
    terms = (n + 1) ** kernels if small else 0
    return Characteristic(
        matrices=np.empty((1 + kernels, n, n)),
        kernels=np.empty((kernels, SURVIVAL_ROW)),
        table=table,
        facts=np.zeros(16),
        degrees=np.empty(kernels, np.int64),
        coefficients=np.empty((terms, n + 1)),
        powers=np.empty((terms, kernels), np.int64),
        minors=np.empty((2, 2**n if small else 0, terms * (n + 1))),
        values=np.empty((3, kernels), complex),
        work=np.empty((2, n, n), complex),
        comparison=np.empty((n, n)),
    )


@inner
def _expand(c: Characteristic) -> None:
    """Laplace expansion over sets of columns. It has no division, so a term that cancels shows as rounding."""
    minors, matrices = c.minors, c.matrices
    n, kernels, monomials = matrices.shape[1], c.degrees.size, minors.shape[2]
    for columns in range(1 << n):
        for k in range(monomials):
            minors[0, columns, k] = minors[1, columns, k] = 0.0
    minors[0, 0, 0] = minors[1, 0, 0] = 1.0
    for columns in range((1 << n) - 1):
        row = 0
        for column in range(n):
            row += (columns >> column) & 1
        for k in range(monomials):
            value, size = minors[0, columns, k], minors[1, columns, k]
            if size == 0:
                continue
            for column in range(n - 1, -1, -1):
                if (columns >> column) & 1:
                    value = -value
                    continue
                wider, stride = columns | (1 << column), 0
                if row == column:
                    minors[0, wider, k + 1] += value
                    minors[1, wider, k + 1] += size
                for j in range(kernels + 1):
                    minors[0, wider, k + stride] -= value * matrices[j, row, column]
                    minors[1, wider, k + stride] += size * abs(matrices[j, row, column])
                    stride = max(stride, 1) * (n + 1)
    terms = 0
    for j in range(kernels):
        c.degrees[j] = 0
    for group in range(c.coefficients.shape[0]):
        present = False
        for power in range(n + 1):
            value, size = minors[0, -1, group * (n + 1) + power], minors[1, -1, group * (n + 1) + power]
            c.coefficients[terms, power] = value if abs(value) > 1e-15 * size else 0.0
            present |= c.coefficients[terms, power] != 0
        if present:
            rest = group
            for j in range(kernels):
                c.powers[terms, j] = rest % (n + 1)
                c.degrees[j] = max(c.degrees[j], c.powers[terms, j])
                rest //= n + 1
            terms += 1
    c.facts[TERMS] = terms


@inline
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@inline
def _pivot_row(work: np.ndarray, k: int, rows: int, columns: int, scale: float) -> int:
    """Keep the diagonal unless it would swamp a later one, which is a test that does not depend on the states' units.

    Choosing the largest entry would lose all digits in a long food chain whose delayed links are much the stronger.
    """
    diagonal = _size(work[0, k, k])
    partner, loop, tallest, tall, widest = k, 0.0, k, diagonal, 0.0
    for row in range(k + 1, columns):
        below, beside = _size(work[0, row, k]) if row < rows else 0.0, _size(work[0, k, row])
        widest = max(widest, beside)
        if below > 0:
            strength = below * beside / (_size(work[0, row, row]) + 0.01 * scale + 1e-300)
            if strength > loop:
                partner, loop = row, strength
            if below > tall:
                tallest, tall = row, below
    if diagonal < 1e-3 * loop:
        return partner
    return k if diagonal > 1e-3 * min(scale, widest) else tallest


@inline
def _fill_band(c: Characteristic, z: complex, z_slope: float) -> None:
    """The characteristic matrix and its derivative. Entries outside the band are neither written nor read."""
    matrices, work, n = c.matrices, c.work, c.matrices.shape[1]
    below, above = int(c.facts[BELOW]), int(c.facts[ABOVE])
    for row in range(n):
        for column in range(max(0, row - below), min(n, row + above + 1)):
            work[0, row, column], work[1, row, column] = -matrices[0, row, column], 0j
        work[0, row, row] += z
        work[1, row, row] = z_slope
    for j in range(c.degrees.size):
        if c.degrees[j]:
            scale = math.exp(min(c.values[2, j].real, 300.0))
            value, slope = c.values[0, j] * scale, c.values[1, j] * scale
            for row in range(n):
                for column in range(max(0, row - below), min(n, row + above - below + 1)):
                    entry = matrices[1 + j, row, column]
                    work[0, row, column] -= complex(entry * value.real, entry * value.imag)
                    work[1, row, column] -= complex(entry * slope.real, entry * slope.imag)


@inner
def _eliminate(c: Characteristic, z: complex, z_slope: float) -> tuple[complex, complex]:
    """The determinant's phase and logarithmic derivative, by differentiating Gaussian elimination."""
    _fill_band(c, z, z_slope)
    work, n = c.work, c.matrices.shape[1]
    phase, logarithmic = 1.0 + 0j, 0j
    for k in range(n):
        rows, end = min(n, k + 1 + int(c.facts[BELOW])), min(n, k + 1 + int(c.facts[ABOVE]))
        best = _pivot_row(work, k, rows, end, _size(z))
        largest = _size(work[0, best, k])
        if largest == 0:
            return 0j, complex(math.inf, 0.0)
        if best != k:
            phase = -phase
            for column in range(k, end):
                work[0, k, column], work[0, best, column] = work[0, best, column], work[0, k, column]
                work[1, k, column], work[1, best, column] = work[1, best, column], work[1, k, column]
        inverse, pivot_slope = reciprocal(work[0, k, k]), work[1, k, k]
        phase *= work[0, k, k] * (1 / largest)
        logarithmic += pivot_slope * inverse
        while end > k + 1 and work[0, k, end - 1] == 0 and work[1, k, end - 1] == 0:
            end -= 1
        for row in range(k + 1, rows):
            if work[0, row, k] != 0 or work[1, row, k] != 0:
                c.facts[ALLOWANCE] -= end - k
                ratio = work[0, row, k] * inverse
                ratio_slope = (work[1, row, k] - ratio * pivot_slope) * inverse
                for column in range(np.uint64(k + 1), np.uint64(end)):
                    above = work[0, np.uint64(k), column]
                    work[0, np.uint64(row), column] -= ratio * above
                    work[1, np.uint64(row), column] -= ratio_slope * above + ratio * work[1, np.uint64(k), column]
    return phase, logarithmic


@inner
def _measure_degrees(c: Characteristic) -> None:
    """For large L, the determinant grows like L to the degree."""
    kernels, n = c.degrees.size, c.matrices.shape[1]
    for j in range(kernels):
        c.degrees[j] = 1
    for j in range(kernels):
        largest = 0.0
        for row in range(n):
            for column in range(n):
                largest = max(largest, abs(c.matrices[1 + j, row, column]))
        for other in range(kernels):
            c.values[0, other], c.values[1, other], c.values[2, other] = 0.6 + 0.3j, 0j, 0j
        if largest == 0:
            c.degrees[j] = 0
            continue
        c.values[0, j] = c.values[1, j] = (0.8 + 0.6j) * (1e11 * c.facts[NORM] / largest)
        growth = _eliminate(c, (0.3 + 0.7j) * c.facts[NORM], 0.0)[1]
        if modulus(growth) <= 1e-4:
            c.degrees[j] = 0
        else:
            c.degrees[j] = max(1, math.ceil(growth.real - 0.01)) if growth.real < n else n


@inline
def coupling(c: Characteristic, row: int, column: int) -> float:
    size = 0.0
    for j in range(c.matrices.shape[0]):
        size += abs(c.matrices[j, row, column])
    return size


@inner
def _note_tail(c: Characteristic, j: int) -> None:
    """Enter a lognormal or Weibull kernel in the facts."""
    facts, scale, sigma = c.facts, c.kernels[j, 1], c.kernels[j, 2]
    mean = scale * math.exp(math.lgamma(1 + sigma) if c.kernels[j, 0] == WEIBULL else 0.5 * sigma * sigma)
    facts[SCALE] = min(facts[SCALE], 1 / mean)
    if is_heavy(c.kernels, j):
        faint, rate = heavy_rates(c.kernels, j)
        facts[CUT], facts[POLE] = max(facts[CUT], -rate), max(facts[POLE], -rate)
        facts[EDGE], facts[HEAVY] = max(facts[EDGE], -faint), 1.0


@inner
def prepare(c: Characteristic, matrices: np.ndarray, kernels: np.ndarray, point: int) -> None:
    """Take up one point of a batch. An array with a single entry serves all points."""
    n, facts = matrices.shape[2], c.facts
    at = min(point, matrices.shape[0] - 1)
    for j in range(matrices.shape[1]):
        for row in range(n):
            for column in range(n):
                c.matrices[j, row, column] = matrices[at, j, row, column]
    at = min(point, kernels.shape[0] - 1)
    for j in range(c.degrees.size):
        for k in range(SURVIVAL_ROW):
            c.kernels[j, k] = kernels[at, j, k] if k < kernels.shape[2] else 0.0
        if c.kernels[j, 0] == INSTANT:
            for row in range(n):
                for column in range(n):
                    c.matrices[0, row, column] += c.matrices[1 + j, row, column]
                    c.matrices[1 + j, row, column] = 0.0
    loops = largest = 0.0
    below = above = 0
    for row in range(n):
        for column in range(row + 1):
            there, back = coupling(c, row, column), coupling(c, column, row)
            loops, largest = max(loops, there * back), max(largest, there, back)
            below, above = max(below, (row - column) * (there != 0)), max(above, (row - column) * (back != 0))
    facts[BELOW], facts[ABOVE] = below, above + below
    facts[NORM] = math.sqrt(loops) if loops > 0 else largest if largest > 0 else 1.0
    if c.minors.size:
        _expand(c)
    else:
        _measure_degrees(c)
    facts[LAG], facts[CUT], facts[POLE], facts[SCALE] = 0.0, -math.inf, -math.inf, facts[NORM]
    facts[EDGE], facts[HEAVY], facts[HIDDEN] = -math.inf, 0.0, 0.0
    allowance = _MOST_WORK * max(1.0, n / 25)
    facts[SPENT] += allowance - facts[ALLOWANCE] if facts[ALLOWANCE] else 0.0
    facts[ALLOWANCE] = allowance
    for j in range(c.degrees.size):
        if c.degrees[j]:
            rate, order = singularity(c.kernels, j)
            facts[LAG] = max(facts[LAG], longest_lag(c.kernels, j))
            if order:
                facts[POLE] = max(facts[POLE], -rate)
                facts[SCALE] = min(facts[SCALE], rate / max(order, 1.0))
                if c.kernels[j, 0] == GAMMA and order != math.floor(order):
                    facts[CUT], facts[EDGE] = max(facts[CUT], -rate), max(facts[EDGE], -rate)
            elif by_descent(c.kernels, j):
                _note_tail(c, j)
    if facts[LAG] > 0:
        facts[SCALE] = min(facts[SCALE], 1 / facts[LAG])
    facts[AXIS] = 1e-10 * facts[SCALE] + 2e-14 * facts[NORM]


@inline
def tired(c: Characteristic) -> bool:
    """Whether a batch should return what it has, so that Python can check for a cancellation."""
    return c.facts[SPENT] > _TURN


@inline
def _polynomial(c: Characteristic, z: complex, scaled: bool) -> tuple[complex, complex]:
    n, terms, kernels = c.matrices.shape[1], int(c.facts[TERMS]), c.degrees.size
    top = 0.0
    if scaled:
        for term in range(terms):
            top = max(top, _exponent(c, term))
    value = slope = 0j
    magnitude, radius = 0.0, _size(z)
    for term in range(terms):
        part, part_slope, size = complex(c.coefficients[term, n], 0.0), 0j, abs(c.coefficients[term, n])
        for power in range(n - 1, -1, -1):
            part_slope = part_slope * z + part
            part = part * z + c.coefficients[term, power]
            size = size * radius + abs(c.coefficients[term, power])
        for j in range(kernels):
            for _ in range(c.powers[term, j]):
                part_slope = part_slope * c.values[0, j] + part * c.values[1, j]
                part *= c.values[0, j]
                size *= _size(c.values[0, j])
        if scaled:
            weight = math.exp(_exponent(c, term) - top)
            part, part_slope, size = part * weight, part_slope * weight, size * weight
        value += part
        slope += part_slope
        magnitude += size
    scale = 1 / _size(value)
    c.facts[BLUR] = _EPSILON * magnitude * scale
    c.facts[SHIFT] = _EPSILON * magnitude / _size(slope)
    if value == 0:
        return value, complex(math.inf if slope != 0 else math.nan, 0.0)
    return value * scale, slope * reciprocal(value)


@inner
def _sharpen(c: Characteristic, z: complex, phase: complex, logarithmic: complex) -> tuple[complex, complex]:
    """Expansion blurs the multiple roots of identical subsystems, which elimination keeps sharp. Take the better."""
    eliminated = _eliminate(c, z, 1.0)
    n, blur = c.matrices.shape[1], 0.0
    for k in range(n):
        size = modulus(z)
        for row in range(n):
            size = max(size, abs(c.matrices[0, row, k]))
            for j in range(c.degrees.size):
                size = max(size, abs(c.matrices[1 + j, row, k]) * modulus(c.values[0, j]) if c.degrees[j] else 0.0)
        blur += 2 * _EPSILON * size / modulus(c.work[0, k, k])
    if not blur < c.facts[BLUR]:
        return phase, logarithmic
    c.facts[BLUR], c.facts[SHIFT] = blur, blur / modulus(eliminated[1])
    return eliminated


@inline
def _exponent(c: Characteristic, term: int) -> float:
    exponent = 0.0
    for j in range(c.degrees.size):
        if c.powers[term, j]:
            exponent += c.powers[term, j] * c.values[2, j].real
    return exponent


@inner
def evaluate(c: Characteristic, z: complex, cleared: bool) -> tuple[complex, complex]:
    """A number with the phase of f, and f'/f. If `cleared`, f is first multiplied so as to remove its poles."""
    n = c.matrices.shape[1]
    c.facts[ALLOWANCE] -= 200 + 3 * len(c.matrices) * n * min(n, 10 + c.facts[BELOW] + c.facts[ABOVE])
    scaled = False
    for j in range(c.degrees.size):
        if c.degrees[j]:
            c.values[0, j], c.values[1, j], exponent = transform(c.kernels, j, c.table, z)
            c.values[2, j] = exponent
            scaled |= exponent != 0
            if c.kernels[j, 0] == TABLE:
                c.facts[ALLOWANCE] -= 20 * c.table[level(c.kernels, j, c.table, z), 1]
            elif by_descent(c.kernels, j):
                c.facts[ALLOWANCE] -= 3000
    if c.minors.size:
        phase, logarithmic = _polynomial(c, z, scaled)
        if c.facts[BLUR] > 1e-7 and c.facts[SHIFT] > 1e-12 * c.facts[NORM] and not scaled:
            phase, logarithmic = _sharpen(c, z, phase, logarithmic)
    else:
        phase, logarithmic = _eliminate(c, z, 1.0)
    if cleared:
        for j in range(c.degrees.size):
            rate, order = singularity(c.kernels, j)
            order *= c.degrees[j]
            if order:
                if is_small_whole(order):
                    phase *= whole_power((z + rate) * (1 / _size(z + rate)), int(order))
                else:
                    angle = order * math.atan2(z.imag, z.real + rate)
                    phase *= complex(math.cos(angle), math.sin(angle))
                logarithmic += order * reciprocal(z + rate)
    return phase, logarithmic

"""Laplace transforms of the kernels, each described by a row of four numbers: its kind, then its parameters.

A row may have two more, a mortality m and log L(m). It then describes the survivors' kernel, L(z + m) / L(m).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .descent import cut_rates, rotated, unit_transform
from .jit import entry, inline, inner
from .lanes import WIDTH, load, spread, total

INSTANT = 0  # no delay
PAIR = 1  # mean, half width
BOX = 2  # mean, half width
GAMMA = 3  # shape, rate
LAPLACE = 4  # rate, peak
TABLE = 5  # middle, half width, first row in the table
LOGNORMAL = 6  # median, deviation of the logarithm
WEIBULL = 7  # scale, 1 / shape
ROW = 4
MORTALITY, LOG_SHARE, SURVIVAL_ROW = 4, 5, 6

# A table holds lags scaled to [-1, 1] in one or more levels. A level starts with a row (largest |λ| × half width that
# it serves, its cost in exponentials). The last, which serves every λ, then has that many rows (lag, weight). The
# others cut [-1, 1] into equal panels, and list for one panel after another the weights of its PANEL_NODES.
NODES = 32
PANEL_NODES = chebyshev.chebpts1(NODES)
PANEL_REACH = 8.0  # the nodes reproduce the transform to rounding while |λ| × half their panel is below this

_LARGE = 60.0  # a transform beyond exp(_LARGE) is returned as a mantissa and an exponent
_SMALL = -25.0  # one below exp(_SMALL) needs no more digits than that has
_NARROW = 0.05  # a lognormal or Weibull kernel with a smaller second parameter turns like a single lag


@inline
def _exp(z: complex) -> complex:
    size = math.exp(z.real)
    return complex(size * math.cos(z.imag), size * math.sin(z.imag))


@inline
def _multiply_add(a_re: Any, a_im: Any, b_re: Any, b_im: Any, c_re: Any, c_im: Any) -> tuple[Any, Any]:
    """a·b + c for lanes of complex numbers."""
    return a_re * b_re + (c_re - a_im * b_im), a_re * b_im + (c_im + a_im * b_re)


@inline
def _small_exp(re: Any, im: Any) -> tuple[Any, Any]:
    """exp of lanes of complex numbers up to 8 in size: Taylor's series at an eighth, squared three times."""
    value_re, value_im = spread(1.0), spread(0.0)
    for k in range(18, 0, -1):
        value_re, value_im = _multiply_add(value_re, value_im, re * (0.125 / k), im * (0.125 / k), 1.0, 0.0)
    for _ in range(3):
        value_re, value_im = _multiply_add(value_re, value_im, value_re, value_im, 0.0, 0.0)
    return value_re, value_im


@inline
def reciprocal(z: complex) -> complex:
    """1 / z, without numba's exception for zero."""
    scale = 1 / (abs(z.real) + abs(z.imag))
    a, b = z.real * scale, z.imag * scale
    scale /= a * a + b * b
    return complex(a * scale, -b * scale)


@inline
def modulus(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inline
def is_small_whole(order: float) -> bool:
    """Whether multiplying is quicker than a logarithm and an exponential."""
    return order <= 8 and order == math.floor(order)


@inline
def whole_power(z: complex, order: int) -> complex:
    power = z
    for _ in range(order - 1):
        power *= z
    return power


@inner
def _box(z: complex, middle: float, half: float, shift: float) -> tuple[complex, complex]:
    """The mean of exp(-zs - shift) over middle ± half, and its derivative."""
    w = z * half
    if modulus(w) < 0.5:
        centre = _exp(-z * middle - shift)
        term, value, slope = 1.0 + 0j, 1.0 + 0j, 0j
        for k in range(2, 18, 2):
            term *= w * (1 / (k * (k + 1)))
            slope += k * term
            term *= w
            value += term
        return centre * value, centre * (half * slope - middle * value)
    near, far = _exp(-z * (middle - half) - shift), _exp(-z * (middle + half) - shift)
    inverse = reciprocal(2 * w)
    value = (near - far) * inverse
    return value, ((middle + half) * far - (middle - half) * near - 2 * half * value) * inverse


@inline
def survival(kernels: np.ndarray, j: int) -> tuple[float, float]:
    """The mortality, and the logarithm of the share that survives."""
    return (kernels[j, MORTALITY], kernels[j, LOG_SHARE]) if kernels.shape[1] > ROW else (0.0, 0.0)


@inline
def by_descent(kernels: np.ndarray, j: int) -> bool:
    return kernels[j, 0] >= LOGNORMAL


@inline
def is_heavy(kernels: np.ndarray, j: int) -> bool:
    """Whether the tail, before any mortality, falls more slowly than every exponential."""
    return kernels[j, 0] == LOGNORMAL or (kernels[j, 0] == WEIBULL and kernels[j, 2] > 1)


@inline
def heavy_rates(kernels: np.ndarray, j: int) -> tuple[float, float]:
    """`descent.cut_rates` for this kernel."""
    faint, rate = cut_rates(kernels[j, 0] == WEIBULL, kernels[j, 2])
    mortality = survival(kernels, j)[0]
    return mortality + faint / kernels[j, 1], mortality + rate / kernels[j, 1]


@inline
def longest_lag(kernels: np.ndarray, j: int) -> float:
    """The rate at which the transform's phase can turn along the imaginary axis, poles aside."""
    kind = kernels[j, 0]
    if kind == LAPLACE:
        return kernels[j, 2]
    if by_descent(kernels, j):
        return kernels[j, 1] if kernels[j, 2] < _NARROW else 0.0
    return 0.0 if kind in (GAMMA, INSTANT) else kernels[j, 1] + kernels[j, 2]


@inline
def singularity(kernels: np.ndarray, j: int) -> tuple[float, float]:
    """The rate and order of the pole or branch point at -rate; order 0 if there is none."""
    if kernels[j, 0] == GAMMA:
        return kernels[j, 2], kernels[j, 1]
    if kernels[j, 0] == LAPLACE:
        return kernels[j, 1] + survival(kernels, j)[0], 1.0
    return 0.0, 0.0


@inline
def level(kernels: np.ndarray, j: int, table: np.ndarray, z: complex) -> int:
    """The first row of the smallest level of a table that serves z."""
    first = int(kernels[j, 3])
    while table[first, 0] < modulus(z) * kernels[j, 2]:
        first += 1 + int(table[first, 0] / PANEL_REACH) * NODES // 2
    return first


@inner
def _panels(
    table: np.ndarray, first: int, z: complex, middle: float, half: float, shift: float
) -> tuple[complex, complex]:
    """The sum of weight · exp(-z·lag - shift) over a level of panels, and its derivative.

    A node lies one `step` further in each panel, so its sum is a polynomial in q = exp(-z·step). Horner's rule takes
    it with no further exponential, and ends at the panel whose terms are the largest, so that |q| ≤ 1.
    """
    panels = int(table[first, 0] / PANEL_REACH)
    radius, side = half / panels, 1.0 if z.real < 0 else -1.0
    centre, step = middle + side * (half - radius), -2 * side * radius
    q = _exp(-z * step)
    value = by_q = by_offset = 0j
    for node in range(0, NODES, WIDTH):
        re = im = slope_re = slope_im = spread(0.0)
        for k in range(panels):
            weights = load(table, 2 * (first + 1) + NODES * (k if side > 0 else panels - 1 - k) + node)
            slope_re, slope_im = _multiply_add(slope_re, slope_im, q.real, q.imag, re, im)
            re, im = _multiply_add(re, im, q.real, q.imag, weights, 0.0)
        offsets = load(PANEL_NODES, node) * radius
        turn_re, turn_im = _small_exp(offsets * -z.real, offsets * -z.imag)
        re, im = _multiply_add(re, im, turn_re, turn_im, 0.0, 0.0)
        slope_re, slope_im = _multiply_add(slope_re, slope_im, turn_re, turn_im, 0.0, 0.0)
        value += complex(total(re), total(im))
        by_q += complex(total(slope_re), total(slope_im))
        by_offset += complex(total(re * offsets), total(im * offsets))
    scale = _exp(-z * centre - shift)
    return scale * value, -scale * (centre * value + by_offset + step * q * by_q)


@inline
def transform(kernels: np.ndarray, j: int, table: np.ndarray, z: complex) -> tuple[complex, complex, float]:
    """(L, L', s), where the transform and its derivative are exp(s) times the first two."""
    if by_descent(kernels, j) or survival(kernels, j)[0] != 0:
        return _rescaled(kernels, j, table, z)
    return _closed_form(kernels, j, table, z)


@inner
def _rescaled(kernels: np.ndarray, j: int, table: np.ndarray, z: complex) -> tuple[complex, complex, float]:
    mortality, log_share = survival(kernels, j)
    if by_descent(kernels, j):
        scale, sigma = kernels[j, 1], kernels[j, 2]
        w = complex((z.real + mortality) * scale, z.imag * scale)
        value, slope, shift = unit_transform(kernels[j, 0] == WEIBULL, sigma, w, log_share + _SMALL)
        slope *= scale
    else:
        value, slope, shift = _closed_form(kernels, j, table, z + mortality)
    shift -= log_share
    size = abs(value.real) + abs(value.imag)
    if size > 0 and shift + math.log(size) > _LARGE:
        return value * (1 / size), slope * (1 / size), shift + math.log(size)
    return value * math.exp(shift), slope * math.exp(shift), 0.0


@inner
def _closed_form(kernels: np.ndarray, j: int, table: np.ndarray, z: complex) -> tuple[complex, complex, float]:
    kind, a, b = kernels[j, 0], kernels[j, 1], kernels[j, 2]
    if kind == GAMMA:
        inverse = reciprocal(z + b)
        if (
            is_small_whole(a) and b * (abs(inverse.real) + abs(inverse.imag)) < 1e3
        ):  # not so near the pole as to be huge
            value = whole_power(b * inverse, int(a))
            return value, -a * value * inverse, 0.0
        x, y = z.real / b, z.imag / b
        small = abs(x) + abs(y) < 0.3
        size = -0.5 * a * (math.log1p(x * (2 + x) + y * y) if small else math.log((1 + x) * (1 + x) + y * y))
        shift = size if size > _LARGE else 0.0
        value = _exp(complex(size - shift, -a * math.atan2(y, 1 + x)))
        return value, -a * value * inverse, shift
    if kind == INSTANT:
        return 1.0 + 0j, 0j, 0.0
    shift = -z.real * longest_lag(kernels, j)
    if shift < _LARGE:
        shift = 0.0
    if kind == PAIR:
        far = _exp(-z * (a + b) - shift)
        if b == 0:
            return far, -a * far, shift
        near = _exp(-z * (a - b) - shift)
        return 0.5 * (near + far), -0.5 * ((a - b) * near + (a + b) * far), shift
    if kind == BOX:
        value, slope = _box(z, a, b, shift)
        return value, slope, shift
    if kind == LAPLACE:
        peak, inverse = _exp(-z * b - shift), reciprocal(z + a)
        if modulus(z - a) * b < 1:
            rising, rising_slope = _box(z - a, b / 2, b / 2, shift + a * b)
        else:
            rising = (math.exp(-a * b - shift) - peak) * reciprocal((z - a) * b)
            rising_slope = (peak - rising) * reciprocal(z - a)
        tail = peak * inverse
        height = a / (2 - math.exp(-a * b))
        return height * (b * rising + tail), height * (b * rising_slope - tail * (b + inverse)), shift
    first = level(kernels, j, table, z)
    if table[first, 0] < math.inf:
        value, slope = _panels(table, first, z, a, b, shift)
        return value, slope, shift
    value = slope = 0j
    for row in range(first + 1, first + 1 + int(table[first, 1])):
        lag = a + b * table[row, 0]
        term = table[row, 1] * _exp(-z * lag - shift)
        value += term
        slope -= lag * term
    return value, slope, shift


@inner
def envelope(kernels: np.ndarray, j: int, table: np.ndarray, re: float, im: float) -> float:
    """An upper bound of |L(λ)| over Re λ ≥ re, Im λ ≥ im ≥ 0."""
    kind, a, b = kernels[j, 0], kernels[j, 1], kernels[j, 2]
    if by_descent(kernels, j):
        return _envelope_by_descent(kernels, j, re, im)
    rate, order = singularity(kernels, j)
    distance = math.sqrt(max(re + rate, 0.0) ** 2 + im * im)
    if kind == GAMMA:
        # A huge shape would raise the rounding of the ratio to its power.
        return (rate / distance) ** order if order < 1e6 else math.exp(-order * _log_distance(re / rate, im / rate))
    bound = math.inf
    if order == 0 or re > -rate:
        value, _, shift = transform(kernels, j, table, complex(re, 0.0))
        bound = abs(value.real) * math.exp(shift)
    mortality, log_share = survival(kernels, j)
    re += mortality
    if kind == BOX and im > 0:
        bound = min(bound, (math.exp(-re * (a - b) - log_share) + math.exp(-re * (a + b) - log_share)) / (2 * b * im))
    if kind == LAPLACE and im > 0:
        floor = math.exp(-a * b)
        bound = min(bound, a / (2 - floor) * (floor + 2 * a * math.exp(-re * b) / distance) / im * math.exp(-log_share))
    return bound


@inner
def _envelope_by_descent(kernels: np.ndarray, j: int, re: float, im: float) -> float:
    weibull, scale, sigma = kernels[j, 0] == WEIBULL, kernels[j, 1], kernels[j, 2]
    if 0 <= re * scale < 1:
        return 1.0  # close enough, and spares an integral
    mortality, log_share = survival(kernels, j)
    x, bound = (re + mortality) * scale, math.inf
    if not is_heavy(kernels, j) or re >= -heavy_rates(kernels, j)[0]:
        value, _, shift = unit_transform(weibull, sigma, complex(x, 0.0), log_share + _SMALL)
        bound = modulus(value) * math.exp(shift - log_share)
        if x >= 0 or bound < 3 or not bound < 1e150:  # so large a transform turns too often for a contour
            return bound
    growth, x = rotated(weibull, sigma, x, im * scale)
    if not growth < 1e3:
        return bound
    value, _, shift = unit_transform(weibull, sigma, complex(x, 0.0), log_share + _SMALL)
    return min(bound, modulus(value) * math.exp(growth + shift - log_share))


@inline
def _log_distance(x: float, y: float) -> float:
    x = max(x, -1.0)
    return 0.5 * math.log1p(x * (2 + x) + y * y)


@entry
def transform_many(kernels: np.ndarray, table: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The transform and its derivative as two rows, for one kernel or for one at each z."""
    out = np.empty((2, z.size), np.complex128)
    for i in range(z.size):
        value, slope, shift = transform(kernels, min(i, len(kernels) - 1), table, z[i])
        out[0, i], out[1, i] = value * math.exp(shift), slope * math.exp(shift)
    return out

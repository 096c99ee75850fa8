"""The Laplace transforms of the lognormal and Weibull distributions, which have no closed form.

Both are distributions of s = exp(σu), where u has the density p: a standard normal one, or exp(u − eᵘ). So
L(w) = ∫ exp(φ(u)) du with φ = log p − w·exp(σu). On the real line that oscillates, and diverges for Re w < 0. The path
is therefore moved into the complex plane, where it runs downhill both ways from a saddle point of φ (de Bruijn,
Asymptotic Methods in Analysis, chapter 5). That gives the analytic continuation, with a hundred or two nodes for any w.
"""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .jit import inline, inner
from .lanes import WIDTH, absolute, exponential, larger, largest, load, spread, total

DEPTH = 36.0  # a term exp(-DEPTH) times the largest is lost in rounding

_NODES, _WEIGHTS = legendre.leggauss(2 * WIDTH)
# The two highest Legendre coefficients of the integrand on a segment tell whether the nodes resolve it.
_EVEN, _ODD = ((n + 0.5) * _WEIGHTS * legendre.Legendre.basis(n)(_NODES) for n in (2 * WIDTH - 2, 2 * WIDTH - 1))
_ANGLES = np.radians(np.linspace(-75, 75, WIDTH))  # the directions that a segment may take
_ALONG, _ACROSS = np.cos(_ANGLES), np.sin(_ANGLES)
_COSINE, _SINE = (np.array([(-1.0) ** k / math.factorial(2 * k + odd) for k in range(12)]) for odd in (0, 1))
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number
_MOST_SEGMENTS = 300


class _Integrand(NamedTuple):
    weibull: bool
    sigma: float
    w: complex  # Im w ≥ 0


@inline
def _quotient(a: complex, b: complex) -> complex:
    """a / b, without numba's exception for zero."""
    scale = 1 / (abs(b.real) + abs(b.imag))
    b *= scale
    return a * b.conjugate() * (scale / (b.real * b.real + b.imag * b.imag))


@inline
def _size(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inline
def _log(z: complex) -> complex:
    return complex(0.5 * math.log(z.real * z.real + z.imag * z.imag + 1e-300), math.atan2(z.imag, z.real))


@inline
def _smaller(a: Any, b: float) -> Any:
    return 0.0 - larger(0.0 - a, -b)


@inline
def _polar(size: Any, angle: Any) -> tuple[Any, Any]:
    """Lanes of size · exp(i·angle), from the series of half the reduced angle."""
    half = angle * 0.5 - ((angle * (0.5 / math.pi) + _ROUNDER) - _ROUNDER) * math.pi
    square, cosine, sine = half * half, spread(_COSINE[11]), spread(_SINE[11])
    for k in range(10, -1, -1):
        cosine, sine = cosine * square + _COSINE[k], sine * square + _SINE[k]
    sine = sine * half
    return size * (1.0 - sine * sine * 2.0), size * (sine * cosine * 2.0)


@inline
def _exponent(f: _Integrand, x: Any, y: Any) -> tuple[Any, Any, Any, Any]:
    """The real and imaginary parts of φ, then of the lag, at lanes of u = x + iy."""
    lag_re, lag_im = _polar(exponential(_smaller(x * f.sigma, 300.0)), y * f.sigma)
    if f.weibull:
        re, im = _polar(exponential(_smaller(x, 300.0)), y)
        re, im = x - re, y - im
    else:
        re, im = (y * y - x * x) * 0.5, 0.0 - x * y
    return re - (lag_re * f.w.real - lag_im * f.w.imag), im - (lag_re * f.w.imag + lag_im * f.w.real), lag_re, lag_im


@inner
def _expansion(f: _Integrand, u: complex) -> tuple[complex, complex, complex, complex, complex]:
    """φ, φ′ and φ″, and the two terms that φ subtracts: eᵘ or u²/2, and w·exp(σu)."""
    decay = f.w * cmath.exp(f.sigma * u)
    if f.weibull:
        own = cmath.exp(u)
        return u - own - decay, 1 - own - f.sigma * decay, -own - f.sigma * f.sigma * decay, own, decay
    return -0.5 * u * u - decay, -u - f.sigma * decay, -1 - f.sigma * f.sigma * decay, 0.5 * u * u, decay


@inline
def _is_near_saddle(slope: complex, bend: complex) -> bool:
    return _size(slope) ** 2 <= 0.05 * _size(bend)


@inner
def _lognormal_saddle(f: _Integrand) -> complex:
    """It is −W(σ²w)/σ. The first guess of Lambert's W is Iacono and Boyd's, Adv. Comput. Math. 43, 1403 (2017)."""
    z = f.sigma * f.sigma * f.w
    if _size(z) < 0.2:
        lambert = _quotient(z, 1 + z)
    else:
        root = cmath.sqrt(complex(1 + math.e * z.real, abs(math.e * z.imag)))
        lambert = 2.036 * _log(_quotient(1 + 1.14956131 * root, 1 + 0.4549574 * _log(1 + root))) - 1
    u = lambert * (-1 / f.sigma)
    for _ in range(20):
        _, slope, bend, _, _ = _expansion(f, u)
        if _is_near_saddle(slope, bend):
            break
        u -= _quotient(slope, bend)
    return complex(u.real, -abs(u.imag))


@inner
def _weibull_saddle(f: _Integrand, outer: bool, lowest: float) -> complex:
    """A solution of eᵘ + σw·exp(σu) = 1, by Newton's method on a form that is nearly linear in u.

    As w grows, the inner saddle moves to short lags, and the outer one to long lags.
    """
    c, u = f.sigma * f.w, 0j
    if outer and _size(c) > 1:
        u = _log(complex(-c.real, -abs(c.imag))) * (1 / (1 - f.sigma))
    elif not outer and (_size(c) > 1 or f.sigma > 0.5):
        # Off the real line, which Newton's method could not leave where the saddles are complex.
        u = _log(c + complex(1.0, 0.1 * (f.sigma - 1) * (f.sigma > 1) * min(1.0, max(-c.real, 0.0)))) * (-1 / f.sigma)
    for _ in range(50):
        u = complex(u.real, max(-abs(u.imag), lowest))
        _, slope, bend, _, decay = _expansion(f, u)
        if _is_near_saddle(slope, bend):
            break
        if outer:
            rest = 1 - f.sigma * decay
            step = _quotient((u - _log(complex(rest.real, -abs(rest.imag)))) * rest, rest + f.sigma * (1 - rest))
        else:
            step = _quotient(_log(1 - slope) * (1 - slope), -bend)
        u -= step * min(1.0, (3 + abs(u.real)) / _size(step))
    return u


@inline
def _downhill(f: _Integrand, u: complex, length: float, lowest: float) -> complex:
    """The lowest of a fan of points about `length` to the right of u, or to the left if that is negative."""
    x = load(_ALONG, 0) * length + u.real
    y = larger(_smaller(load(_ACROSS, 0) * length + u.imag, 0.0), lowest)
    depth = 0.0 - _exponent(f, x, y)[0]
    chosen = exponential((depth - largest(depth)) * 1e3)
    return complex(total(chosen * x), total(chosen * y)) * (1 / total(chosen))


@inline
def _segment(f: _Integrand, start: complex, end: complex, shift: float) -> tuple[complex, complex, float, float]:
    """The integrals of exp(φ − shift) and of the lag times that; its mean size, and its highest coefficients'."""
    middle, half = 0.5 * (start + end), 0.5 * (end - start)
    sum_re = sum_im = lag_sum_re = lag_sum_im = sizes = even_re = even_im = odd_re = odd_im = spread(0.0)
    for first in range(0, 2 * WIDTH, WIDTH):
        nodes, weights = load(_NODES, first), load(_WEIGHTS, first)
        re, im, lag_re, lag_im = _exponent(f, nodes * half.real + middle.real, nodes * half.imag + middle.imag)
        size = exponential(larger(_smaller(re - shift, 200.0), -200.0))
        re, im = _polar(size, _smaller(larger(im, -1e15), 1e15))
        even_re, even_im = even_re + re * load(_EVEN, first), even_im + im * load(_EVEN, first)
        odd_re, odd_im = odd_re + re * load(_ODD, first), odd_im + im * load(_ODD, first)
        re, im, sizes = re * weights, im * weights, sizes + absolute(size) * weights
        sum_re, sum_im = sum_re + re, sum_im + im
        lag_sum_re, lag_sum_im = lag_sum_re + (re * lag_re - im * lag_im), lag_sum_im + (re * lag_im + im * lag_re)
    rough = abs(total(even_re)) + abs(total(even_im)) + abs(total(odd_re)) + abs(total(odd_im))
    value, by_lag = complex(total(sum_re), total(sum_im)), complex(total(lag_sum_re), total(lag_sum_im))
    return half * value, half * by_lag, 0.5 * total(sizes), rough


@inner
def _descend(f: _Integrand, saddle: complex, side: float, lowest: float, shift: float) -> tuple[complex, complex]:
    """The integrals of `_segment` from the saddle to the right or left end, with Im u between `lowest` and 0."""
    u, value, by_lag, level, longest = saddle, 0j, 0j, shift, (2.0 if f.weibull else 4.0) / max(1.0, f.sigma)
    phi, slope, bend, own, decay = _expansion(f, u)
    for _ in range(_MOST_SEGMENTS):
        change = 11 + level - phi.real  # that φ may undergo: the deeper, the fewer digits count
        length = min(longest, 1.4 * change / _size(slope), math.sqrt(1.4 * change / _size(bend)))
        end = _downhill(f, u, side * length, lowest)
        part, part_by_lag, size, rough = _segment(f, u, end, shift)
        # The Gauss rule has twice the degree of those coefficients, so its error is about their square.
        noise = 1e-14 * (abs(own.real) + abs(own.imag) + abs(decay.real) + abs(decay.imag)) * size
        if not (rough * rough <= 1e-14 * size * math.exp(level - shift) or rough <= noise):
            longest = 0.6 * length
            continue
        u, value, by_lag, longest = end, value + part, by_lag + part_by_lag, length * (2.5 if side < 0 else 1.3)
        phi, slope, bend, own, decay = _expansion(f, u)
        level = max(level, phi.real)
        if phi.real + max(0.0, f.sigma * (u.real - saddle.real)) < level - DEPTH:
            if side > 0 or not f.weibull:
                return value, by_lag
            # Further left, a Weibull's integrand may rise again to the inner saddle.
            falls = max(own.real, 0.0) + f.sigma * max(decay.real, 0.0) < 0.9
            if falls or u.real - min(own.real, 0.0) - min(decay.real, 0.0) < level - DEPTH:
                return value, by_lag
    return complex(math.nan, math.nan), complex(math.nan, math.nan)


@inner
def _upper_transform(f: _Integrand, least: float) -> tuple[complex, complex, float]:
    angle, sigma, outer = math.atan2(f.w.imag, f.w.real), f.sigma, False
    least = least if angle else -math.inf
    # Below this line exp(−w·s) grows again, and below −π lies the next valley of exp(−eᵘ).
    lowest = lowest_right = -angle / sigma
    if f.weibull and angle > sigma * math.pi:
        far = complex(math.log(sigma * _size(f.w)), angle - math.pi) * (1 / (1 - sigma))
        height = (1 / sigma - 1) * math.exp(min(far.real, 600.0)) * math.cos(far.imag) + 2 * min(far.real, 600.0)
        outer = far.real < 5 or height > least - 2 * DEPTH
        if outer and far.real > 100:
            return 1.0 + 0j, -1.0 + 0j, math.inf
        if outer:
            lowest, lowest_right = lowest * (f.w.imag > 0), max(-math.pi, far.imag)
    saddle = _weibull_saddle(f, outer, lowest_right) if f.weibull else _lognormal_saddle(f)
    phi, _, bend, own, decay = _expansion(f, saddle)
    height = 1.0 if f.weibull else 1 / math.sqrt(2 * math.pi)
    if phi.real < least - DEPTH and not outer:
        return 0j, 0j, 0.0
    if max(_size(own), _size(decay)) > 1e12:  # rounding hides the integrand's shape, so the saddle alone must do
        value = height * cmath.sqrt(_quotient(-2 * math.pi + 0j, bend)) * cmath.exp(1j * phi.imag)
        return value, -value * cmath.exp(sigma * saddle), phi.real
    shift = max(phi.real, least)
    right, right_by_lag = _descend(f, saddle, 1.0, lowest_right, shift)
    left, left_by_lag = _descend(f, saddle, -1.0, lowest, shift)
    return height * (right - left), height * (left_by_lag - right_by_lag), shift


@inline
def unit_transform(weibull: bool, sigma: float, w: complex, least: float) -> tuple[complex, complex, float]:
    """(L, L′, s) at scale 1, as in `transforms.transform`. On a cut, they are the values from above.

    A transform below exp(least) has that absolute accuracy only, times the rounding error.
    """
    value, slope, shift = _upper_transform(_Integrand(weibull, sigma, complex(w.real, abs(w.imag))), least)
    return (value.conjugate(), slope.conjugate(), shift) if w.imag < 0 else (value, slope, shift)


@inline
def cut_rates(weibull: bool, sigma: float) -> tuple[float, float]:
    """Two distances along the cut of a heavy tail, at scale 1.

    Up to the first, the jump across the cut is lost in rounding. The second is the tail's rate: the largest x for which
    s·ξ(s)·exp(xs) still has a peak, beyond which no lag is typical any more.
    """
    if weibull:
        rate = math.exp((sigma - 1) * math.log(sigma - 1) - (sigma + 1) * math.log(sigma))
        return rate * sigma * DEPTH ** (1 - sigma), rate
    lambert = 1 + math.sqrt(1 + 2 * DEPTH * sigma * sigma)
    return lambert * math.exp(-lambert) / (sigma * sigma), 1 / (math.e * sigma * sigma)


@inline
def rotated(weibull: bool, sigma: float, re: float, im: float) -> tuple[float, float]:
    """(g, x) such that |L(w)| ≤ exp(g)·L(x) for Re w ≥ re and Im w ≥ im, from a path of lags along a ray; x ≥ 0."""
    least = math.atan2(-re, im)
    if not weibull:
        angle = min(least + 0.5 * sigma, 0.5 * math.pi)
        return 0.5 * (angle / sigma) ** 2, max(re * math.cos(angle) + im * math.sin(angle), 0.0)
    angle = min(0.7 * least + 0.15 * math.pi * sigma, 0.5 * math.pi)
    if not (least <= angle < 0.5 * math.pi * sigma):
        return math.inf, 0.0
    growth = -math.log(math.cos(angle / sigma))
    return growth, max(re * math.cos(angle) + im * math.sin(angle), 0.0) * math.exp(sigma * growth)

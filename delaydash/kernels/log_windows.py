"""A lognormal or Weibull kernel for the integrators: windows of its exact density, then filters for a long tail."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..numerics import past
from ..numerics.radau import GAUSS_WEIGHTS, GAUSS_X
from .realisation import Realisation

_SHARP = 0.03  # with a smaller σ, a jump comes back as nearly a jump
# Tries at a tail of filters, cheapest first: its start in units of the scale, and the spacing of the rates' logarithms.
_TAILS = ((8.0, 0.3), (8.0, 0.12), (32.0, 0.12))


class LogDensity(NamedTuple):
    """The logarithm, up to a constant, of the density of u for the lag exp(σu). It has one peak."""

    weibull: bool
    sigma: float
    mortality: float  # times the scale

    def at(self, u: Any) -> Any:
        own = u - np.exp(u) if self.weibull else -0.5 * u * u
        return own - self.mortality * np.exp(self.sigma * u) if self.mortality else own

    def slope(self, u: float) -> float:
        return (1 - math.exp(u) if self.weibull else -u) - self.sigma * self.mortality * math.exp(self.sigma * u)


def _last_where(holds: Callable[[float], bool], start: float, end: float) -> float:
    """The point between the two at which `holds` turns false."""
    for _ in range(36):
        middle = (start + end) / 2
        start, end = (middle, end) if holds(middle) else (start, middle)
    return end


def _nodes(density: LogDensity, peak: float, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[interval, node]: u and the weight, relative to the peak, of a Gauss rule in the lag on each interval of u."""
    half = np.expm1(density.sigma * (ends - starts))[:, None] / 2
    offsets = half * (1 + GAUSS_X)
    u = starts[:, None] + np.log1p(offsets) / density.sigma
    return u, GAUSS_WEIGHTS * half / (density.sigma * (1 + offsets)) * np.exp(density.at(u) - density.at(peak))


def _mesh(density: LogDensity, peak: float, low: float, high: float, tolerance: float) -> np.ndarray:
    """Values of u between which one Gauss rule is enough. No window's lags differ by more than a factor of two."""
    edges = np.linspace(low, high, 1 + max(4, math.ceil((high - low) * density.sigma / math.log(2))))
    for _ in range(30):
        starts, middles, ends = edges[:-1], (edges[:-1] + edges[1:]) / 2, edges[1:]
        rules = _nodes(density, peak, np.r_[starts, starts, middles], np.r_[ends, middles, ends])
        whole, first, second = rules[1].sum(axis=1).reshape(3, -1)
        coarse = np.abs(first + second - whole) > max(1e-3 * tolerance, 1e-13) * whole.sum()
        if not coarse.any():
            break
        edges = np.sort(np.r_[edges, middles[coarse]])
    return edges


def _windows(density: LogDensity, peak: float, edges: np.ndarray) -> np.ndarray:
    """Rows as in numerics.past at scale 1, each centred on its start."""
    u, sigma = edges[:-1], density.sigma
    rows = np.zeros((len(u), past.WINDOW_COLUMNS))
    rows[:, past.CENTRE] = lags = np.exp(sigma * u)
    rows[:, past.HIGH] = rows[:, past.PANEL] = lags * np.expm1(sigma * np.diff(edges))
    rows[:, past.RATE] = density.mortality
    rows[:, past.HEIGHT] = np.exp(density.at(u) - density.at(peak)) / (sigma * lags)
    if density.weibull:
        rows[:, past.POWER], rows[:, past.BEND], rows[:, past.SHAPE] = 1 / sigma - 1, np.exp(u), 1 / sigma
    else:
        rows[:, past.POWER], rows[:, past.BEND] = -1 - u / sigma, 0.5 / sigma**2
    return rows


def _tail_filters(
    density: LogDensity, peak: float, low: float, high: float, spacing: float, error: float
) -> np.ndarray | None:
    """Rates and weights of exponentials that sum to the density between two values of u, if some do within `error`.

    A heavy tail is nearly a mixture of exponentials. No weight is negative, so no convolution of a population is.
    """
    from scipy.optimize import nnls  # slow to import, and rarely needed

    start, length = math.exp(density.sigma * low), math.exp(density.sigma * high)
    beyond = np.r_[0.0, np.geomspace(0.1 * start, length, 2 + int(math.log2(10 * length / start)))]
    half = np.diff(beyond)[:, None] / 2
    lags, lengths = (beyond[:-1, None] + half * (1 + GAUSS_X)).ravel(), (half * GAUSS_WEIGHTS).ravel()
    u = np.log(start + lags) / density.sigma
    wanted = lengths * np.exp(density.at(u) - density.at(peak)) / (density.sigma * (start + lags))
    rates = density.mortality + np.exp(np.arange(math.log(0.5 / length), math.log(40 / start), spacing))
    offered = lengths[:, None] * rates * np.exp(-lags[:, None] * rates)
    # Unscaled, the rows span so many orders of magnitude that the method stalls.
    rows = 1 / np.sqrt(wanted / wanted.max() + 1e-16)
    columns = np.linalg.norm(offered * rows[:, None], axis=0)
    try:
        weights = nnls(offered * rows[:, None] / columns, wanted * rows, maxiter=30 * len(rates))[0] / columns
    except RuntimeError:
        return None
    missed = np.abs(offered @ weights - wanted).sum() + weights @ np.exp(-rates * length)
    return np.array([rates, weights])[:, weights > 0] if missed <= error else None


@functools.lru_cache(maxsize=64)
def _at_unit_scale(density: LogDensity, tolerance: float, brief: float) -> Realisation:
    sigma, depth = density.sigma, -math.log(1e-3 * tolerance)
    peak = _last_where(lambda u: density.slope(u) > 0, -600.0, 40.0)
    top = density.at(peak)
    first, high = (_last_where(lambda u: density.at(u) > top - depth, peak, end) for end in (peak - 100, 45.0))
    # Lags that are short and rare enough count as 0.
    least = top + math.log(1e-2 * tolerance * brief) + min(0.0, sigma * peak)
    low = _last_where(lambda u: density.at(u) + sigma * u > least, peak, first) if sigma > 0.2 else first
    edges = _mesh(density, peak, low, high, tolerance)
    mass = _nodes(density, peak, edges[:-1], edges[1:])[1].sum()
    instant = 0.0
    if low > first:
        early = _mesh(density, peak, first, low, tolerance)
        instant = _nodes(density, peak, early[:-1], early[1:])[1].sum()

    filters, delay = np.empty((2, 0)), 0.0
    for start, spacing in _TAILS if not density.weibull or sigma > 1 else ():
        middle = math.log(start) / sigma
        if not low < middle < high - math.log(3) / sigma:
            break
        if (found := _tail_filters(density, peak, middle, high, spacing, max(tolerance, 1e-13) * mass)) is not None:
            filters, delay, edges = found, start, np.r_[edges[edges < middle], middle]
            break
    mass = instant + _nodes(density, peak, edges[:-1], edges[1:])[1].sum() + filters[1].sum()
    windows = _windows(density, peak, edges)
    windows[:, past.HEIGHT] /= mass
    taps = np.array([[0.0, instant / mass]] if instant else []).reshape(-1, 2)
    kinks = tuple(math.exp(sigma * u) for u in (low, peak, high)) if sigma < _SHARP else ()
    return Realisation(taps, windows, filters[0], filters[1] / mass, int(filters.size > 0), delay, kinks)


def realise(density: LogDensity, scale: float, tolerance: float, duration: float) -> Realisation:
    """The kernel of the lags scale · exp(σu)."""
    unit = _at_unit_scale(density, tolerance, min(1.0, max(duration / scale, 1e-30)))
    windows = unit.windows.copy()
    windows[:, [past.CENTRE, past.HIGH, past.PANEL]] *= scale
    windows[:, [past.RATE, past.HEIGHT]] /= scale
    kinks = tuple(scale * lag for lag in unit.edges)
    return Realisation(unit.taps, windows, unit.rates / scale, unit.weights, unit.stages, unit.delay * scale, kinks)

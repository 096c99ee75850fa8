"""Quick forms of maps and crossings, for pictures that follow a dragged slider."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ...models import Model
from .base import NO_EQUILIBRIUM, Crossings, Curve
from .boundaries import parted_edges, trace
from .crossings import find_crossings
from .parameter_scan import ParameterScan
from .root_crossings import Resolution

_PIXELS_A_CELL = 6


class MapSketch(NamedTuple):
    """Like a `StabilityMap`, with all unstable regimes as 2."""

    x: np.ndarray
    y: np.ndarray
    regime: np.ndarray
    curves: list[Curve]


def sketched_crossings(model: Model, path: str, values: np.ndarray) -> Crossings:
    """`crossings`, starting from just these ascending `values`, and to a thousandth of their spacing or better."""
    return find_crossings(ParameterScan(model, path), values, Resolution(interval=1e-4, fold=1e-3, end=1.0, root=1e-3))


def sketched_map(model: Model, x: tuple[str, np.ndarray], y: tuple[str, np.ndarray]) -> MapSketch:
    """A map from a few evenly spaced points, with the regimes interpolated between them.

    Its curves are exact to a few hundredths of a cell where they meet the grid, and leave out islands that hold
    none of the points.
    """
    scan, points = ParameterScan(model, x[0], y[0]), x[1] + 1j * y[1][:, None]
    sample = scan.at(points.ravel())
    rightmost = sample.rightmost_everywhere()
    counts, growing = sample.valid - 1, (rightmost.real > 0).nonzero()[0]
    counts[growing] = sample.survey(growing).counts
    close = np.zeros(points.shape, bool)
    curves, _ = trace(scan, points, counts.reshape(points.shape), close, parted_edges(scan, points), np.inf)

    up, across = _interpolation(len(y[1])), _interpolation(len(x[1]))
    fields = sample.valid, np.where(sample.valid, np.maximum(rightmost.real, -1e100), 0.0), rightmost.imag > 0
    valid, rate, oscillatory = up @ np.array(fields).reshape(3, *points.shape) @ across.T
    regime = np.where(valid < 0.5, NO_EQUILIBRIUM, np.where(rate > 0, 2, oscillatory > valid / 2))
    return MapSketch(across @ x[1], up @ y[1], regime, curves)


@functools.cache
def _interpolation(count: int) -> np.ndarray:
    """The weight of each of `count` points at each pixel between them."""
    pixels = np.linspace(0, count - 1, _PIXELS_A_CELL * (count - 1) + 1)
    return np.maximum(0, 1 - np.abs(pixels[:, None] - np.arange(count)))

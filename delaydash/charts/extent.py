"""The part of the plane that a chart shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .description import Axis, Band, Bars, Chart, Image, Layer, Line, Points, Segments, Text
from .numbers import round_step

_MARGIN = 0.03
_DECADES = 300
_LARGEST = 10.0**_DECADES


class Extent(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float


def fitted_extent(chart: Chart, layers: Sequence[Layer]) -> Extent:
    """Round limits that hold the layers. Being round, they stay put through small changes in the data."""
    xs: list[ArrayLike] = []
    ys: list[ArrayLike] = []
    for layer in layers:
        if layer.fit:
            across, up = coordinates(layer)
            xs += across
            ys += up
    images = [layer for layer in layers if isinstance(layer, Image)]
    if images:
        left, right = cell_edges(images[0].x)
        bottom, top = cell_edges(images[0].y)
        return Extent(*_fixed(chart.x, left, right), *_fixed(chart.y, bottom, top))
    return Extent(*_limits(chart.x, xs), *_limits(chart.y, ys))


def within(chart: Chart, extent: Extent) -> Chart:
    """The chart with its axes fixed there."""
    x, y = replace(chart.x, low=extent.left, high=extent.right), replace(chart.y, low=extent.bottom, high=extent.top)
    return replace(chart, x=x, y=y)


def cell_edges(centres: ArrayLike) -> tuple[float, float]:
    """The outer edges of cells with these ascending centres."""
    values = np.asarray(centres, dtype=float)
    if len(values) == 1:
        half = min(abs(values[0]), 1.0) / 2 or 0.5
        return float(values[0] - half), float(values[0] + half)
    return float(1.5 * values[0] - values[1] / 2), float(1.5 * values[-1] - values[-2] / 2)


def beyond(low: float, high: float) -> tuple[float, float]:
    """Ends out of sight. A positive limit stays positive, as a logarithmic axis needs."""
    reach = 4 * (high - low)
    return (max(low - reach, low / 1e3) if low > 0 else low - reach), high + reach


def coordinates(layer: Layer) -> tuple[list[ArrayLike], list[ArrayLike]]:
    """The layer's columns along x and along y. Those that span the plot have none."""
    match layer:
        case Line() | Points() | Text():
            return [layer.x], [layer.y]
        case Segments():
            return [layer.x0, layer.x1], [layer.y0, layer.y1]
        case Band():
            return [layer.x], [layer.low, layer.high]
        case Bars():
            return [layer.left, layer.right], [layer.bottom, layer.top]
    return [], []


def _fixed(axis: Axis, low: float, high: float) -> tuple[float, float]:
    low = low if axis.low is None else float(axis.low)
    high = high if axis.high is None else float(axis.high)
    return (low, high) if high > low else (low, low + max(abs(low), 1.0))


def _ends(values: np.ndarray) -> tuple[float, float]:
    return float(np.minimum.reduce(values, initial=math.inf)), float(np.maximum.reduce(values, initial=-math.inf))


def _limits(axis: Axis, columns: list[ArrayLike]) -> tuple[float, float]:
    if axis.low is not None and axis.high is not None:
        return _fixed(axis, 0, 0)
    values = np.concatenate(columns or [()], axis=None, dtype=float)
    least = 0.0 if axis.log else -_LARGEST
    low, high = _ends(values)
    if not (least < low and high < _LARGEST):
        low, high = _ends(values[(values > least) & (values < _LARGEST)])
    if low > high:
        return _fixed(axis, 1, 10) if axis.log else _fixed(axis, 0, 1)
    if axis.log:
        low, high = max(math.log10(low), -_DECADES), max(math.log10(high), -_DECADES)
        return _fixed(axis, 10 ** (math.floor(4 * low - 0.1) / 4), 10 ** (math.ceil(4 * high + 0.1) / 4))
    low = low if axis.low is None else axis.low
    high = high if axis.high is None else axis.high
    span = high - low
    if span <= max(1e-9 * max(abs(low), abs(high)), 1 / _LARGEST):
        span = max(abs(high), 1e-100) if high else 1.0
    step = round_step(span, 8)
    margin = _MARGIN * span
    # Just enough below zero that a population's floor is not hidden behind the axis.
    bottom = max(math.floor((low - margin) / step) * step, -step / 5 if low >= 0 else -math.inf)
    return _fixed(axis, bottom, math.ceil((high + margin) / step) * step)

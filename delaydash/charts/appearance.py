"""What a reader may change about any chart: logarithmic axes, hidden layers, and a panel for each state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import DelayDashError
from .description import Axis, Band, Bars, Chart, Image, Layer
from .extent import coordinates, fitted_extent

LOG_CHOICES = "", "x", "y", "xy"

_WIDELY = 30  # the ratio of two states' sizes at which the smaller is lost along the axis
_MOST_PANELS = 6


@dataclass(frozen=True)
class Appearance:
    """None leaves the choice to the chart."""

    log: str | None = None  # the logarithmic axes
    panels: bool | None = None
    hidden: frozenset[str] = frozenset()  # labels

    def __post_init__(self) -> None:
        if self.log is not None and self.log not in LOG_CHOICES:
            raise DelayDashError(f"log names the logarithmic axes: x, y, xy or none, not “{str(self.log)[:40]}”.")


def free_axes(chart: Chart) -> str:
    """The axes that may be made logarithmic or linear. A map's grid, or words as ticks, fix an axis."""
    if any(isinstance(layer, Image) for layer in chart.layers):
        return ""
    return "".join(name for name, axis in (("x", chart.x), ("y", chart.y)) if axis.visible and not axis.ticks)


def states_of(layers: Sequence[Layer]) -> list[str]:
    return list(dict.fromkeys(layer.state for layer in layers if layer.state))


def arranged(chart: Chart, appearance: Appearance) -> list[Chart]:
    """The chart's panels from the top down, which share the x axis. Most charts have one."""
    if hidden := appearance.hidden:
        chart = replace(chart, layers=[each for each in chart.layers if hidden.isdisjoint((each.label, each.state))])
    if appearance.log is not None:
        chart = _rescaled(chart, appearance.log)
    groups = _groups(chart, appearance.panels)
    if len(groups) < 2:
        return [chart]
    left, right, _, _ = fitted_extent(chart, chart.layers)
    x = replace(chart.x, low=left, high=right)
    return [
        Chart(
            x if group is groups[-1] else replace(x, label="", visible=False),
            replace(chart.y, label=group[0] if len(group) == 1 else f"{len(group)} states", high=None),
            [layer for layer in chart.layers if not layer.state or layer.state in group],
            chart.note,
        )
        for group in groups
    ]


def _groups(chart: Chart, panels: bool | None) -> list[list[str]]:
    """The states of each panel. Where they are too many for one each, those of like size share one."""
    states = states_of(chart.layers)
    if len(states) < 2 or panels is False or (panels is None and chart.y.log):
        return []
    sizes = dict.fromkeys(states, 0.0)
    for layer in chart.layers:
        for column in coordinates(layer)[1] if layer.state else ():
            values = np.abs(column)
            sizes[layer.state] = max(sizes[layer.state], values.max(initial=0, where=np.isfinite(values)))
    seen = [size for size in sizes.values() if size]
    if panels is None and max(seen, default=0) <= _WIDELY * min(seen, default=0):
        return []
    if len(states) <= _MOST_PANELS:
        return [[state] for state in states]
    ranked = sorted(states, key=lambda state: -sizes[state])
    logarithms = np.log([sizes[state] or min(seen, default=1.0) for state in ranked])
    cuts = np.sort(np.argsort(np.diff(logarithms), kind="stable")[: _MOST_PANELS - 1]) + 1
    return [[ranked[index] for index in part] for part in np.split(np.arange(len(ranked)), cuts)]


def _rescaled(chart: Chart, log: str) -> Chart:
    free = free_axes(chart)
    x = _scaled(chart.x, "x" in log) if "x" in free else chart.x
    y = _scaled(chart.y, "y" in log) if "y" in free else chart.y
    chart = replace(chart, x=x, y=y)
    columns = [
        c for layer in chart.layers for a, cs in zip((x, y), coordinates(layer), strict=True) if a.log for c in cs
    ]
    if not any((np.asarray(column) <= 0).any() for column in columns):
        return chart
    left, _, bottom, _ = fitted_extent(chart, chart.layers)
    layers = [_above(layer, left if x.log else -np.inf, bottom if y.log else -np.inf) for layer in chart.layers]
    # Fixed, or the areas that now end there would push the axes further.
    x, y = replace(x, low=left) if x.log else x, replace(y, low=bottom) if y.log and _has_areas(chart) else y
    return Chart(x, y, layers, f"{chart.note} A logarithmic axis leaves out values of 0 or less.".strip())


def _has_areas(chart: Chart) -> bool:
    return any(isinstance(layer, Band | Bars) for layer in chart.layers)


def _scaled(axis: Axis, log: bool) -> Axis:
    low, high = (None if log and end is not None and end <= 0 else end for end in (axis.low, axis.high))
    return replace(axis, log=log, low=low, high=high)


def _above(layer: Layer, left: float, bottom: float) -> Layer:
    """An area that reaches 0 ends at the edge of the plot. It would otherwise not be drawn at all."""
    if isinstance(layer, Band):
        x = np.where(np.asarray(layer.x) < left, np.nan, layer.x)
        return replace(layer, x=x, low=np.maximum(layer.low, bottom), high=np.maximum(layer.high, bottom))
    if isinstance(layer, Bars):
        sides = np.maximum(layer.left, left), np.maximum(layer.right, left)
        ends = np.maximum(layer.bottom, bottom), np.maximum(layer.top, bottom)
        return replace(layer, left=sides[0], right=sides[1], bottom=ends[0], top=ends[1])
    return layer

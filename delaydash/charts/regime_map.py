"""The regimes of any model over any two of its parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ..analysis.forced.stability_map import ForcedMap
from ..analysis.simulation.forcing import is_periodic
from ..analysis.stability.base import NO_EQUILIBRIUM, Curve, StabilityMap
from ..models import Model
from .cycle_curves import under_cycle_curves
from .description import HERE, Category, Chart, Color, Dash, Image, Layer, Line, Points, Progress, Text
from .memo import signature
from .numbers import round_up
from .regimes import REGIMES
from .scan import Scan
from .sharpening import Grid, grids, sharpen

_MOST_ROOTS = 7
_UNSTABLE = 2
_MARGINAL = -2  # a regime of the chart alone, for a model without damping
_NOTE = "Shift-drag or the wheel zooms, and the map is computed anew."
_REGIONS_NOTE = "Each region is named for the equilibrium that the history leads to, and coloured by its stability."
_FOLD_NOTE = "The map follows one equilibrium, which ends at the fold. Others may exist beyond it."

# An odd count means that a real root grows, which no oscillation explains: it gets a hue of its own.
_BY_ROOTS = {code: category for code, category in REGIMES.items() if code < _UNSTABLE} | {
    1 + count: Category(
        f"{count}{' or more' * (count == _MOST_ROOTS)} unstable root{'s' * (count > 1)}",
        "red" if count == _MOST_ROOTS else "purple" if count % 2 else "orange",
        0.75 if count == _MOST_ROOTS else 0.05 + 0.22 * math.ceil(count / 2),
    )
    for count in range(1, _MOST_ROOTS + 1)
}
_BY_MULTIPLIERS = {
    code: replace(each, label=each.label.replace("root", "multiplier").replace("equilibrium", "periodic solution"))
    for code, each in _BY_ROOTS.items()
}
_FORCED_GRIDS = (12, 9), (32, 24), (80, 48)  # a point costs as much as hundreds do at an equilibrium
_STYLES: dict[str, tuple[str, Color, Dash]] = {
    "supercritical": ("Hopf, supercritical", "ink", "solid"),
    "subcritical": ("Hopf, subcritical", "red", "dashed"),
    "degenerate": ("Hopf, degenerate", "ink", "dotted"),
    "real": ("real root at 0", "purple", "solid"),
    "fold": ("fold", "green", "solid"),
    "doubling": ("period doubling", "red", "solid"),
    "torus": ("torus: a second frequency", "ink", "solid"),
}


def curve_parts(curves: Sequence[Curve], chosen: Sequence[NDArray[np.bool_]]) -> NDArray[np.float64]:
    """The rows x, y and ω of each curve's chosen points, broken by nan. A part runs on to the next part's start."""
    parts = [np.empty((3, 0))]
    for curve, mask in zip(curves, chosen, strict=True):
        index = np.flatnonzero(mask | np.r_[False, mask[:-1]])
        for run in np.split(index, np.flatnonzero(np.diff(index) > 1) + 1) if len(index) else ():
            parts += [np.array([curve.x[run], curve.y[run], curve.omega[run]]), np.full((3, 1), np.nan)]
    return np.hstack(parts)


def frequency_hover(omega: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    if not (omega > 0).any():
        return {}
    return {"frequency ω": omega, "period": 2 * np.pi / np.where(omega > 0, omega, np.nan)}


def curve_layers(curves: Sequence[Curve], boundary_only: bool = False) -> list[Layer]:
    """A line for each kind of crossing on the stable region's boundary, over those beyond it."""
    kinds = [np.array([word or curve.kind for word in curve.criticality]) for curve in curves]
    layers: list[Layer] = []
    for border in (True,) if boundary_only else (False, True):
        for kind, (name, color, dash) in _STYLES.items():
            masks = [(words == kind) & (curve.boundary == border) for curve, words in zip(curves, kinds, strict=True)]
            x, y, omega = curve_parts(curves, masks)
            line = partial(Line, x, y, dash=dash, hover=frequency_hover(omega))
            if len(x) and border:
                layers.append(line(2.6, label=name, color=color))
            elif len(x):
                layers.append(line(1.2, label="further crossings", name=f"{name}; already unstable", color="grey"))
    return layers


def _region_layers(result: StabilityMap) -> list[Layer]:
    """The name of each equilibrium that the history leads to, and the edges of their basins."""
    from scipy import ndimage  # slow to import

    layers: list[Layer] = []
    if result.jumps:
        x, y, _ = curve_parts(result.jumps, [np.ones(len(curve.x), bool) for curve in result.jumps])
        layers.append(Line(x, y, 2.2, "dashed", label="the history changes basin", color="green"))
    for name in np.unique(result.region[result.region != ""]).tolist():
        # At the point furthest from the region's edges.
        depth = ndimage.distance_transform_edt(
            np.pad(result.region == name, 1), (0.4 / len(result.y), 1 / len(result.x))
        )
        deepest = np.argwhere(depth[1:-1, 1:-1] >= 0.98 * depth.max())
        iy, ix = deepest[len(deepest) // 2]
        share = ix / len(result.x)
        align: Literal["left", "center", "right"] = "left" if share < 0.12 else "right" if share > 0.88 else "center"
        layers.append(Text(result.x[ix], result.y[iy], [name], align, name="equilibrium", color="ink", fit=False))
    return layers


def _regime_layers(result: StabilityMap) -> list[Layer]:
    categories = _BY_MULTIPLIERS if isinstance(result, ForcedMap) else _BY_ROOTS
    regimes = np.minimum(result.regime, 1 + _MOST_ROOTS)
    marginal = (result.unstable == 0) & ~result._stable
    if (marginal[1:, 1:] & marginal[1:, :-1] & marginal[:-1, 1:] & marginal[:-1, :-1]).any():  # no mere boundary
        regimes[marginal], categories = _MARGINAL, categories | {_MARGINAL: Category("marginal", "yellow", 0.3)}
    return [Image(result.x, result.y, regimes, categories, name="regime")]


def _return_time_layers(result: StabilityMap) -> list[Layer]:
    times = np.where(np.isfinite(result.return_time) & (result.return_time > 0), result.return_time, np.nan)
    others = {code: REGIMES[code] for code in (NO_EQUILIBRIUM, _UNSTABLE)}
    rest = Image(result.x, result.y, np.minimum(result.regime, _UNSTABLE), others, name="regime")
    if np.isnan(times).all():
        return [rest]
    # The return time grows without bound towards a boundary, which would take up the whole scale.
    low = float(np.nanmin(times))
    limits = low, max(round_up(float(np.nanquantile(times, 0.95))), 1.5 * low)
    return [Image(result.x, result.y, times, limits=limits, log=True, label="return time"), rest]


def _backdrop(model: Model, x: Scan, y: Scan, return_time: bool, grid: Grid) -> tuple[list[Layer], str]:
    """The map's layers without what marks the present parameters, and its note."""
    result = dd.stability_map(model, (x.path, x.values(grid[0])), (y.path, y.values(grid[1])))
    has_fold = any(curve.kind == "fold" for curve in result.curves)
    note = _REGIONS_NOTE if (result.region != "").any() else _FOLD_NOTE if has_fold else _NOTE
    return map_layers(result, return_time), note


def map_layers(result: StabilityMap, return_time: bool = False) -> list[Layer]:
    """The regimes or the return time, under the exact curves."""
    layers = _return_time_layers(result) if return_time else _regime_layers(result)
    layers += curve_layers(result.curves)
    layers += _region_layers(result)
    if result.double_hopf:
        across, up, slow, fast = np.array(result.double_hopf).T
        hover = {"frequency ω₁": slow, "frequency ω₂": fast}
        layers.append(Points(across, up, "diamond", 12, hover=hover, label="double Hopf", color="blue"))
    return layers


def markers(model: Model, x: Scan, y: Scan, halo: bool) -> list[Layer]:
    """The present parameters. A colour scale is as dark as the marker at one end, so it needs a `halo`."""
    marker = Points(model.get(x.path), model.get(y.path), label=HERE, color="ink", size=14)
    return [replace(marker, label="", name=HERE, color="yellow", size=19), marker] if halo else [marker]


def regime_map(model: Model, x: Scan, y: Scan, return_time: bool = False, sharp: bool = True) -> Iterator[Progress]:
    def finish(backdrop: tuple[list[Layer], str]) -> Chart:
        layers, note = backdrop
        return Chart(x.axis(model, y.path), y.axis(model, x.path), [*layers, *markers(model, x, y, return_time)], note)

    key = "regimes", signature(model, [x.path, y.path]), x, y, return_time
    steps = sharpen(key, _grids(model), partial(_backdrop, model, x, y, return_time), finish, sharp)
    return under_cycle_curves(steps, model, x, y, sharp)


def _grids(model: Model) -> Sequence[Grid]:
    usual = grids(model)
    return [min(pair) for pair in zip(usual, _FORCED_GRIDS, strict=False)] if is_periodic(model._snapshot()) else usual


def regime_map_source(model: Model, x: Scan, y: Scan) -> str:
    columns, rows = _grids(model)[-1]
    return (
        "chart = dd.stability_map(\n"
        "    model,\n"
        f"    x=({x.path!r}, {x.source(columns)}),\n"
        f"    y=({y.path!r}, {y.source(rows)}),\n"
        ")\n"
        "print(chart.regime, chart.return_time, chart.curves, chart.double_hopf, sep='\\n')\n"
    )

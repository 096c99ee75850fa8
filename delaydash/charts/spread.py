"""Kernel families side by side at equal mean and variance, and the least spread that brings stability."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import delaydash as dd

from .. import kernels
from ..analysis.scans.least_spread import WIDEST, LeastSpread, of_family
from ..analysis.stability.base import StabilityMap
from ..kernels import KERNELS, Kernel
from ..kernels.nearest import nearest_kernel
from ..models import Model
from .description import (
    HERE,
    Axis,
    Bars,
    Category,
    Chart,
    Color,
    Dash,
    Image,
    Layer,
    Line,
    Points,
    Progress,
    Table,
    Text,
    Verdict,
)
from .memo import signature
from .numbers import readable, round_up
from .regime_map import curve_parts, frequency_hover
from .scan import Scan
from .script import kernel_source
from .sharpening import Grid, grids, sharpen

_STYLES: dict[str, tuple[Color, Dash]] = {
    "gamma": ("blue", "solid"),
    "two_point": ("red", "dashed"),
    "uniform": ("green", "solid"),
    "laplace": ("purple", "dotted"),
    "lognormal": ("orange", "solid"),
    "weibull": ("sky", "dashed"),
    "empirical": ("ink", "solid"),
}
_NOTE = (
    "A curve ends where its family has no such kernel. Single lags lie at variance 0, "
    "and Erlang kernels of n stages are gamma kernels of variance mean²/n."
)


def _families(model: Model, name: str) -> dict[str, Kernel]:
    """One kernel of each family, to be scanned over its moments. Measured lags are shifted and stretched."""
    families = {kind: KERNELS[kind]() for kind in _STYLES if kind in WIDEST}
    if isinstance(own := model.get(name), kernels.Empirical) and own.variance:
        families[own.kind] = own
    return families


def _shading(result: StabilityMap, kind: str) -> Image:
    categories = {
        0: Category(f"stable with “{KERNELS[kind].title}”", "sky", 0.25),
        1: Category("unstable", "orange", 0.2),
        -1: Category("no equilibrium or no such kernel", "grey", 0.2),
    }
    return Image(result.x, result.y, np.sign(result.unstable), categories, name="regime")


def _shaded_kind(kernel: Kernel) -> str:
    return kernel.kind if kernel.kind in _STYLES and kernel.variance else "gamma"


def _grid(model: Model, name: str, kind: str, grid: Grid) -> Grid:
    """A curve is exact on any grid, so only the shading needs the sharpest."""
    return grid if kind == _shaded_kind(model.get(name)) else min(grid, grids(model)[-2])


def _backdrop(model: Model, name: str, x: Scan, y: Scan, grid: Grid) -> list[Layer]:
    layers: list[Layer] = []
    for kind, kernel in _families(model, name).items():
        columns, rows = _grid(model, name, kind, grid)
        varied = model if kernel.kind == "empirical" else of_family(model, name, kind)
        result = dd.stability_map(varied, (x.path, x.values(columns)), (y.path, y.values(rows)))
        if kind == _shaded_kind(model.get(name)):
            layers.append(_shading(result, kind))
        across, up, omega = curve_parts(result.curves, [curve.boundary for curve in result.curves])
        if len(across):
            color, dash = _STYLES[kind]
            layers.append(Line(across, up, 2.4, dash, frequency_hover(omega), label=KERNELS[kind].title, color=color))
    return layers


def comparison(model: Model, name: str, x: Scan, y: Scan, sharp: bool = True) -> Iterator[Progress]:
    """Each family's stability boundary over the variance `x` and the mean `y` of the kernel `name`."""
    kernel, formula = model.get(name), model._lag_formulas(name).get("mean")
    up = Axis("mean lag", y.low, y.high) if not formula or formula.parameter else y.axis(model, x.path)

    def finish(backdrop: Sequence[Layer]) -> Chart:
        marker = Points(kernel.variance, model.get(y.path), label=HERE, color="ink", size=14)
        bounded = any(isinstance(layer, Line) for layer in backdrop)
        note = _NOTE if bounded else "No family has a stability boundary in this range."
        axes = Axis("variance of the lag", x.low, x.high), up
        return Chart(*axes, [*backdrop, marker], note)

    moved = [y.path, *(f"{name}.{each}" for each in kernel.parameter_names())]
    key = "families", signature(model, moved), x, y, _shaded_kind(kernel)
    return sharpen(key, grids(model), partial(_backdrop, model, name, x, y), finish, sharp)


def kernel_at(kernel: Kernel, mean: float, variance: float) -> Kernel:
    """The kernel that a click on the comparison asks for: of the same family if that has a free spread, else gamma."""
    variance = variance if mean else 0.0
    if isinstance(kernel, kernels.Empirical):
        return kernel._matched(mean, variance)
    gamma = kernels.Gamma(mean=mean, variance=variance)
    return nearest_kernel(gamma, type(kernel)) if kernel.kind in WIDEST else gamma


def _least_first(result: LeastSpread) -> list[str]:
    return sorted(result.variance, key=lambda kind: np.nan_to_num(result.variance[kind], nan=math.inf))


def least_spread_cards(model: Model, name: str) -> tuple[Verdict, Table]:
    result = dd.least_spread(model, name)
    found = {kind: variance for kind, variance in result.variance.items() if not math.isnan(variance)}
    order = _least_first(result)

    def limit(kind: str) -> float | str:
        widest = WIDEST.get(kind, 1.0) * result.mean**2
        return "widest tried" if result.until[kind] >= widest * (1 - 1e-9) else result.until[kind]

    columns: dict[str, Sequence[float | str]] = {
        "kernel": [KERNELS[kind].title for kind in order],
        "least variance": [found.get(kind, "none is stable") for kind in order],
        "deviation": [math.sqrt(found[kind]) if kind in found else "" for kind in order],
        "stable up to": [limit(kind) if kind in found else "" for kind in order],
    }
    return Verdict(result.answer), Table(columns, f"At the mean lag {readable(result.mean)}.")


def least_spread_chart(result: LeastSpread) -> Chart:
    """A bar for each family. One that is never stable gets words, since no bar would pass for the best."""
    kinds = _least_first(result)
    variances = [result.variance[kind] for kind in kinds]
    layers: list[Layer] = []
    for row, (kind, variance) in enumerate(zip(kinds, variances, strict=True)):
        if math.isnan(variance):
            layers.append(Text(0, -row, ["none is stable"], offset=(6, 0), color="red"))
            continue
        color: Color = _STYLES[kind][0] if kind in _STYLES else "sky"
        layers.append(Bars(0, variance, -row - 0.32, -row + 0.32, name=KERNELS[kind].title, color=color))
        layers.append(Text(variance, -row, [readable(variance)], offset=(6, 0), color="ink"))
    longest = max((variance for variance in variances if variance > 0), default=result.mean**2)
    x = Axis(f"least variance that is stable at the mean lag {readable(result.mean)}", 0, round_up(1.25 * longest))
    ticks = {float(-row): KERNELS[kind].title for row, kind in enumerate(kinds)}
    return Chart(x, Axis("", 0.4 - len(kinds), 0.6, ticks=ticks), layers)


def spread_source(model: Model, name: str, x: Scan, y: Scan) -> str:
    source = "charts = {}\n"
    for kind in _families(model, name):
        columns, rows = _grid(model, name, kind, grids(model)[-1])
        member = kernel_source(of_family(model, name, kind).get(name)) if kind != "empirical" else ""
        varied = f"model.copy({{{name!r}: {member}}})" if member else "model"
        source += (
            f"charts[{kind!r}] = dd.stability_map(\n"
            f"    {varied},\n"
            f"    x=({x.path!r}, {x.source(columns)}),\n"
            f"    y=({y.path!r}, {y.source(rows)}),\n"
            ")\n"
        )
    return f"{source}least = dd.least_spread(model, {name!r})\nprint(least.answer)\nprint(least.to_frame())\n"

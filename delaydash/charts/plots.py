"""The results' own plots, for notebooks. The page draws its plots itself."""

from __future__ import annotations

import functools
from typing import Any

import holoviews as hv
import numpy as np

from ..analysis.crossings import Crossings
from ..analysis.ensemble import Ensemble
from ..analysis.loci import ReturnTimes, RootLoci
from ..analysis.orbits import OrbitDiagram
from ..analysis.sensitivity import Sensitivity
from ..analysis.simulate import Trajectory
from ..analysis.spectrum import Spectrum
from ..analysis.spread import LeastSpread
from ..analysis.stability_map import StabilityMap

_PLANE = [("re", "Re λ"), ("im", "Im λ")]


def draw(result: Any) -> Any:
    if "bokeh" not in hv.Store.renderers:
        hv.extension("bokeh")
    return _draw(result)


@functools.singledispatch
def _draw(result: Any) -> Any:
    raise NotImplementedError


@_draw.register
def _(run: Trajectory) -> Any:
    return hv.Overlay([hv.Curve((run.t, y), "t", "state", label=s) for s, y in zip(run.states, run.y.T, strict=True)])


@_draw.register
def _(spectrum: Spectrum) -> Any:
    roots = np.r_[spectrum.roots, spectrum.roots[spectrum.roots.imag > 0].conj()]
    return hv.Points((roots.real, roots.imag), _PLANE).opts(size=7) * hv.VLine(0).opts(color="grey", line_width=1)


@_draw.register
def _(loci: RootLoci) -> Any:
    return hv.Path([(branch.real, branch.imag) for branch in loci.roots.T], _PLANE)


@_draw.register
def _(times: ReturnTimes) -> Any:
    finite = np.where(np.isfinite(times.return_time), times.return_time, np.nan)
    parts = {"oscillatory": times.oscillatory, "monotone": ~times.oscillatory}
    axes = [("value", times.path)], [("time", "return time")]
    return hv.Overlay(
        [hv.Curve((times.values, np.where(on, finite, np.nan)), *axes, label=k) for k, on in parts.items()]
    )


@_draw.register
def _(crossings: Crossings) -> Any:
    points = [c.value for c in crossings], [c.omega for c in crossings]
    return hv.Points(points, [("value", crossings.path), ("omega", "ω")]).opts(size=8)


@_draw.register
def _(chart: StabilityMap) -> Any:
    axes = [("x", chart.x_path), ("y", chart.y_path)]
    counts = np.where(chart.unstable < 0, np.nan, chart.unstable)
    mesh = hv.QuadMesh((chart.x, chart.y, counts), axes, "unstable roots").opts(cmap="Oranges", colorbar=True)
    return mesh * hv.Path([(curve.x, curve.y) for curve in chart.curves], axes).opts(color="black")


@_draw.register
def _(e: Ensemble) -> Any:
    layers = []
    for j, state in enumerate(e.states):
        band = hv.Area((e.t, e.quantiles[:, 0, j], e.quantiles[:, -1, j]), "t", ["state", "upper"], label=state)
        layers += [band.opts(alpha=0.25, line_alpha=0), hv.Curve((e.t, e.mean[:, j]), "t", "state", label=state)]
    return hv.Overlay(layers)


@_draw.register
def _(orbits: OrbitDiagram) -> Any:
    values, extremes = np.tile(orbits.values, 2), np.vstack([orbits.low, orbits.high]).T
    axes = [("value", orbits.path)], "extremes"
    return hv.Overlay([hv.Scatter((values, y), *axes, label=s) for s, y in zip(orbits.states, extremes, strict=True)])


@_draw.register
def _(ranking: Sensitivity) -> Any:
    return hv.Bars((list(ranking.paths), ranking.effect), "parameter", "effect on Re λ")


@_draw.register
def _(spread: LeastSpread) -> Any:
    return hv.Bars(list(spread.variance.items()), "kernel", "least variance")

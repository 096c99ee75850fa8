"""The chart of each result, from the functions that draw it on the page. Register a new result's here."""

from __future__ import annotations

import functools
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.attractors.fate import Fate
from ..analysis.attractors.lyapunov import Lyapunov
from ..analysis.continuation.diagram import Branches
from ..analysis.fitting.comparison import KernelComparison
from ..analysis.fitting.fit import Fit
from ..analysis.fitting.uncertainty import Uncertainty
from ..analysis.periodic.cycle import Cycle
from ..analysis.scans.fate_map import FateMap
from ..analysis.scans.least_spread import LeastSpread
from ..analysis.scans.orbit_diagram import OrbitDiagram
from ..analysis.scans.sensitivity import Sensitivity
from ..analysis.simulation.simulate import Trajectory
from ..analysis.stability.base import Crossings, Spectrum, StabilityMap
from ..analysis.stability.root_locus import ReturnTimes, RootLoci
from ..analysis.stochastic.ensemble import Ensemble
from ..analysis.support.result import Result
from ..errors import DelayDashError
from .appearance import Appearance, arranged
from .branches import branches_chart
from .course import course_chart
from .crossings import crossings_chart
from .cycles import cycle_chart
from .description import Axis, Chart, Floats, Image, Layer, series_color
from .draws import comparison_chart, draws_chart, fit_chart
from .elements import evenly_spaced
from .fates import exponents_chart, fate_chart, fate_layers
from .figure import figure_bytes
from .naming import word_for
from .noise import band_chart
from .orbits import extremes
from .overlay import to_holoviews
from .regime_map import map_layers
from .return_curve import return_chart
from .roots import loci_chart, spectrum_chart
from .sensitivity import ranking_chart
from .spread import least_spread_chart


def plot(result: Result, log: str | None, panels: bool | None) -> Any:
    return to_holoviews(arranged(chart_of(result), Appearance(log, panels)))


def save_figure(
    result: Result,
    path: str | os.PathLike[str],
    width: float,
    height: float,
    dpi: float,
    log: str | None,
    panels: bool | None,
) -> None:
    file = Path(path)
    data = figure_bytes(
        arranged(chart_of(result), Appearance(log, panels)), file.suffix[1:].lower(), width, height, dpi
    )
    try:
        file.write_bytes(data)
    except OSError as error:
        raise DelayDashError(f"Cannot write {file}: {error.strerror}.") from None


@functools.singledispatch
def chart_of(result: Result) -> Chart:
    raise DelayDashError(f"A {type(result).__name__} has no chart.")


chart_of.register(Spectrum, spectrum_chart)
chart_of.register(LeastSpread, least_spread_chart)
chart_of.register(Lyapunov, exponents_chart)
chart_of.register(Fit, fit_chart)
chart_of.register(Uncertainty, draws_chart)
chart_of.register(KernelComparison, comparison_chart)


@chart_of.register
def _(run: Trajectory) -> Chart:
    return course_chart(run, {name: word_for(run, name) for name in (*run.states, *run.outputs)})


@chart_of.register
def _(found: Cycle) -> Chart:
    return cycle_chart(found, [word_for(found, state) for state in found.states])


@chart_of.register
def _(found: Branches) -> Chart:
    return branches_chart(found, word_for(found, found.path), [word_for(found, state) for state in found.states])


@chart_of.register
def _(loci: RootLoci) -> Chart:
    return loci_chart(loci, word_for(loci, loci.path).rpartition(", ")[2])


@chart_of.register
def _(times: ReturnTimes) -> Chart:
    return return_chart(times, Axis(word_for(times, times.path)))


@chart_of.register
def _(found: Crossings) -> Chart:
    return crossings_chart(found, word_for(found, found.path))


@chart_of.register
def _(ranking: Sensitivity) -> Chart:
    return ranking_chart(ranking, functools.partial(word_for, ranking))


@chart_of.register
def _(found: Fate) -> Chart:
    return fate_chart(found, [word_for(found, state) for state in found.states])


@chart_of.register
def _(result: FateMap) -> Chart:
    return _map_chart(result, fate_layers(result))


@chart_of.register
def _(result: StabilityMap) -> Chart:
    return _map_chart(result, map_layers(result))


def _map_chart(result: StabilityMap | FateMap, unsorted: list[Layer]) -> Chart:
    (x, columns), (y, rows) = np.unique(result.x, return_index=True), np.unique(result.y, return_index=True)
    layers = [
        replace(layer, x=x, y=y, values=np.asarray(layer.values)[rows][:, columns])
        if isinstance(layer, Image)
        else layer
        for layer in unsorted
    ]
    return Chart(_grid_axis(word_for(result, result.x_path), x), _grid_axis(word_for(result, result.y_path), y), layers)


def _grid_axis(label: str, values: Floats) -> Axis:
    if len(values) < 3 or evenly_spaced(values):
        return Axis(label)
    return Axis(label, values[0], values[-1], log=bool(values[0] > 0 and evenly_spaced(np.log(values))))


@chart_of.register
def _(paths: Ensemble) -> Chart:
    names = [word_for(paths, state) for state in paths.states]
    alone = len(names) == 1
    charts = [
        band_chart(paths, index, name, 2 * alone, paths.t[-1], named=not alone) for index, name in enumerate(names)
    ]
    layers = [
        layer if alone else replace(layer, state=name)
        for name, chart in zip(names, charts, strict=True)
        for layer in chart.layers
    ]
    return Chart(charts[0].x, Axis(names[0] if alone else ""), layers)


@chart_of.register
def _(diagram: OrbitDiagram) -> Chart:
    names = [word_for(diagram, state) for state in diagram.states]
    alone = len(names) == 1
    layers: list[Layer] = [
        layer if alone else replace(layer, state=name, label=f"{name}: {layer.label}", color=series_color(index))
        for index, name in enumerate(names)
        for layer in extremes(diagram, index)
    ]
    return Chart(Axis(word_for(diagram, diagram.path)), Axis(names[0] if alone else ""), layers)

"""The orbit diagram of any model along any parameter, with the small cycles that the Hopf normal form predicts."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import param
from numpy.typing import NDArray

import delaydash as dd

from ..analysis.scans import orbit_diagram
from ..analysis.simulation.forcing import is_periodic
from ..analysis.stability.base import Crossing
from ..analysis.support.cache import CACHE
from ..errors import DelayDashError
from ..models import Model
from .description import HERE, Axis, Chart, Layer, Line, Points, Progress, Rule, Text
from .footprint import footprint
from .labels import scan_label, state_label
from .memo import signature
from .numbers import Range, readable

_PREDICTED_SHARE = 0.2  # of the axis: the normal form holds only near its Hopf point


def orbit_values(model: Model, path: str, limits: Range, count: int) -> NDArray[np.float64]:
    values = np.linspace(*limits, count)
    return np.unique(values.round()) if isinstance(model.parameter(path), param.Integer) else values


def orbit_charts(
    model: Model, path: str, limits: Range, count: int = 61, states: Sequence[int] = (0,), marks: Sequence[Layer] = ()
) -> Iterator[Progress]:
    """A chart for each of `states`, filling in. Moving the parameter at `path` only moves the line that marks it."""
    here = Rule(x=model.get(path), label=HERE, color="ink")

    def marked(charts: Sequence[Chart]) -> list[Chart]:
        return [replace(chart, layers=[*chart.layers, *marks, here]) for chart in charts]

    key = "orbit charts", signature(model, [path]), path, limits, count, tuple(states)
    if charts := CACHE.get(key):
        yield Progress(marked(charts), 1.0)
        return
    values = orbit_values(model, path, limits, count)
    theory: list[list[Layer]] = []
    for diagram in orbit_diagram.unfold(model, path, values):
        theory = theory or _theory(model, path, values, states)
        x = Axis(scan_label(model, path), *limits)
        charts = [
            Chart(x, Axis(state_label(model, state)), [*layers, *extremes(diagram, state)], _note(diagram))
            for state, layers in zip(states, theory, strict=True)
        ]
        yield Progress(marked(charts), diagram.progress, f"{round(diagram.progress * len(values))} of {len(values)}")
    CACHE.put(key, charts, footprint(charts))


def extremes(diagram: orbit_diagram.OrbitDiagram, state: int) -> list[Layer]:
    turns = np.column_stack([diagram.low[:, state], diagram.high[:, state], diagram.peaks[:, state]])
    # A cycle repeats its extremes, and one marker for each is enough.
    pixel = (np.ptp(turns[np.isfinite(turns)]) if np.isfinite(turns).any() else 0) / 500 or 1.0
    row, column = np.nonzero(np.isfinite(turns))
    distinct = np.unique(np.column_stack([row, np.round(turns[row, column] / pixel)]), axis=0, return_index=True)[1]
    row, column = row[distinct], column[distinct]
    x, y, settled = diagram.values[row], turns[row, column], diagram.settled[row]
    layers: list[Layer] = [Points(x[settled], y[settled], size=5, label="peaks and troughs")]
    if not settled.all():
        layers.append(Points(x[~settled], y[~settled], size=4, hollow=True, label="irregular, or still settling"))
    return layers


def _note(diagram: orbit_diagram.OrbitDiagram) -> str:
    if not diagram.problems:
        return ""
    value, reason = next(iter(diagram.problems.items()))
    return f"{len(diagram.problems)} of the values gave no result. At {readable(value)}: {reason}"


def _equilibrium_or_nan(model: Model, path: str, value: float) -> NDArray[np.float64]:
    if model._snapshot().allows({path: value}).all():
        with contextlib.suppress(DelayDashError):
            return dd.equilibrium(model.copy({path: value}))
    return np.full(len(model.states), np.nan)


def _hopf_points(model: Model, path: str, limits: Range) -> list[Crossing]:
    """Those at which stability is lost or regained. A model that can only be simulated has none."""
    if is_periodic(model._snapshot()):
        return []
    try:
        found = dd.crossings(model, path, *limits)
    except DelayDashError:
        return []
    return [each for each in found if each.kind == "hopf" and 0 in (each.unstable_before, each.unstable_after)]


def _theory(model: Model, path: str, values: NDArray[np.float64], states: Sequence[int]) -> list[list[Layer]]:
    rest = np.array([_equilibrium_or_nan(model, path, value) for value in values.tolist()])
    points = _hopf_points(model, path, (values[0], values[-1]))
    charts = []
    for state in states:
        layers: list[Layer] = []
        if np.isfinite(rest).any():
            layers.append(Line(values, rest[:, state], 1.3, "dotted", label="equilibrium", color="grey"))
        for hopf in points:
            layers += _prediction(hopf, values, rest[:, state], state)
        charts.append(layers)
    return charts


def _prediction(hopf: Crossing, values: NDArray[np.float64], rest: NDArray[np.float64], state: int) -> list[Layer]:
    steps = np.linspace(-1, 1, 81)
    near = hopf.value + _PREDICTED_SHARE * np.ptp(values) * steps * np.abs(steps)
    known, level = np.isfinite(rest), hopf.equilibrium[state]
    centre = np.interp(near, values[known], rest[known]) if known.any() else level
    amplitude = hopf.amplitude(near)[:, state]
    subcritical = hopf.criticality == "subcritical"  # then no simulated cycle may make room for the predicted one
    label = "normal form" + (", unstable cycle" if subcritical else "")
    x, y = np.r_[near, np.nan, near], np.r_[centre - amplitude, np.nan, centre + amplitude]
    return [
        Line(x, y, 2.2, label=label, color="orange", fit=subcritical),
        Points(
            hopf.value,
            level,
            "diamond",
            13,
            hover={"period": hopf.period},
            label=f"Hopf point, {hopf.criticality}",
            color="green",
        ),
        Text(hopf.value, level, [readable(hopf.value)], offset=(9, 10), color="green", fit=False),
    ]

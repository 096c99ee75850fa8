"""Measurements beside a model's course: over time, in a portrait, and as residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.fitting.course import Course
from ..analysis.fitting.observations import Observations, mean_by_time
from ..analysis.simulation.simulate import MAX_STEPS
from ..errors import SimulationStopped
from ..models import Model
from .description import Axis, Band, Card, Chart, Color, Layer, Line, Message, Points, Rule, Shade, series_color
from .numbers import readable

_MOST_POINTS = 2000  # that the integrator adds to a drawn course
_BELOW_THE_DATA = 3  # times less than the least value is where a logarithmic axis ends


class Drawn(NamedTuple):
    """A course for the eye, and its residuals. Times are the table's."""

    t: np.ndarray
    curves: dict[str, np.ndarray]  # by what is measured
    residuals: np.ndarray  # NaN where the course has ended
    ending: str  # why it has, if so


class Bands(NamedTuple):
    """Where 95% of some courses lie."""

    t: np.ndarray
    edges: dict[str, np.ndarray]  # by what is measured: [low or high, time]


def drawn(course: Course, values: Mapping[str, float]) -> Drawn:
    """The course at these values of the unknowns, and otherwise at the model's own."""
    data, times, ending = course.data, np.union1d(0.0, course.times), ""
    try:
        run = course.run(values, times, MAX_STEPS, _MOST_POINTS)
    except SimulationStopped as stop:
        run, ending = stop.partial, f"The course ends at {stop.time + data.start:.6g}, before the data do."
    measured = course.measured(run)
    measured[~np.isfinite(measured)] = np.nan
    predicted = np.full(len(data.t), np.nan)
    for k, curve in enumerate(measured if len(run.t) else ()):
        own = data.column == k
        predicted[own] = np.interp(data.t[own] - data.start, run.t, curve, right=np.nan)
    residuals = data.scaled(data.values) - data.scaled(predicted)
    return Drawn(run.t + data.start, dict(zip(course.names, measured, strict=True)), residuals, ending)


def _time_axis(data: Observations) -> Axis:
    first = min([data.start, *(times[0] for times, _ in data.history.values())])
    margin = 0.01 * (data.t.max() - first)
    return Axis(data.time_label, first - margin, data.t.max() + margin)


def _colors(data: Observations) -> dict[str, Color]:
    return {name: series_color(k) for k, name in enumerate(dict.fromkeys(data.columns.values()))}


def _point_size(data: Observations) -> float:
    return 7.0 if len(data.t) <= 60 else 4.5 if len(data.t) <= 1000 else 2.0


def data_chart(model: Model, data: Observations, layers: Sequence[Layer], note: str = "") -> Chart:
    """The measured points and their history, over a model's layers."""
    colors, size, labels = _colors(data), _point_size(data), model._labels
    found: list[Layer] = [*layers]
    for k, (column, name) in enumerate(data.columns.items()):
        own, color = data.column == k, colors[name] if len(colors) > 1 else "ink"
        found.append(
            Points(data.t[own], data.values[own], size=size, label=column, color=color, state=labels.get(name, name))
        )
    if data.history:
        found.append(Shade(-math.inf, data.start, label="history", color="grey", alpha=0.18))
    for name, (times, values) in data.history.items():
        shown = labels.get(name, name)
        found.append(
            Points(times, values, size=size, hollow=True, name=f"{shown}: history", color=colors[name], state=shown)
        )
    # A logarithmic axis would leave the zeros out.
    log = data.scale == "log" and not data.offsets.any()
    label = "" if len(colors) > 1 else labels.get(name := next(iter(colors)), name)
    return Chart(
        _time_axis(data), Axis(label, data.values.min() / _BELOW_THE_DATA if log else None, log=log), found, note
    )


def course_over_data(model: Model, data: Observations, course: Drawn, bands: Bands | None, note: str = "") -> Chart:
    layers: list[Layer] = []
    for name, color in _colors(data).items():
        shown = model._labels.get(name, name)
        if bands:
            layers.append(
                Band(bands.t, *bands.edges[name], label="95% of the fits", color=color, alpha=0.22, state=shown)
            )
        layers.append(Line(course.t, course.curves[name], label=f"{shown}, model", color=color, state=shown))
    return data_chart(model, data, layers, f"{note} {course.ending}".strip())


def misfit_note(data: Observations, course: Drawn) -> str:
    if math.isnan(loss := float(course.residuals @ course.residuals)):
        return "There is no misfit, since the model has no value at some of the times."
    constant = readable(float(data.constant_losses().sum()))
    return f"Misfit {readable(loss)}: the sum of squares on the {data.scale} scale. A constant has {constant}."


def residual_chart(data: Observations, course: Drawn) -> Chart:
    colors, several = _colors(data), len(data.columns) > 1
    layers: list[Layer] = [Rule(y=0, color="grey", name="no misfit")]
    for k, (column, name) in enumerate(data.columns.items()):
        own = data.column == k
        points = data.t[own], course.residuals[own]
        layers.append(Points(*points, size=_point_size(data), name=column, label=column * several, color=colors[name]))
    return Chart(_time_axis(data), Axis("log(data/model)" if data.scale == "log" else "data − model"), layers)


def _measured(data: Observations, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The times at which a state or an expression was measured, history included, and the mean value at each."""
    own = data.measures(name)
    before, after = data.history.get(name, ((), ())), mean_by_time(data.t[own], data.values[own])
    return np.r_[before[0], after[0]], np.r_[before[1], after[1]]


def portrait_over_data(model: Model, data: Observations, course: Drawn) -> Card:
    """The first two measured things against each other; or the only one against itself a mean lag earlier."""
    names = list(course.curves)[:2]
    (times, across), (other_times, other) = _measured(data, names[0]), _measured(data, names[-1])
    labels, lag = [model._labels.get(name, name) for name in (names[0], names[-1])], 0.0
    if len(names) == 1:
        if not (lag := model._snapshot().longest_mean_lag()):
            return Message("A portrait of the data needs two measured columns, or a lag.")
        labels[1] += f", {readable(lag, 3)} earlier"
    if not len(course.t):
        return Message(course.ending)
    up = np.interp(times - lag, other_times, other, np.nan, np.nan)
    path = np.interp(course.t - lag, course.t, course.curves[names[-1]], np.nan) if lag else course.curves[names[-1]]
    layers = [
        Line(course.curves[names[0]], path, 1.5, label="model", color="green"),
        Points(across, up, size=_point_size(data), label="data", color="ink", alpha=0.7),
    ]
    return Chart(Axis(labels[0]), Axis(labels[1]), layers)

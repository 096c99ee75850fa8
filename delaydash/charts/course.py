"""The time course and the phase portrait."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import delaydash as dd

from ..analysis.attractors.cycle import cycle_of
from ..analysis.attractors.drift import analysed
from ..analysis.dispatch import equilibrium_spectrum
from ..analysis.periodic.cycle import Cycle
from ..analysis.simulation.initial_data import initial_data
from ..analysis.simulation.outputs import ShownHistory
from ..analysis.simulation.simulate import Trajectory
from ..analysis.simulation.time_scales import time_scales
from ..analysis.support.budget import budget, check
from ..doubts import collecting
from ..errors import DelayDashError, OutOfTime
from ..models import Model
from .description import Axis, Card, Chart, Dash, Layer, Line, Message, Points, Progress, Shade, series_color
from .numbers import readable, round_up

RTOL = 1e-6  # far below a pixel
EVEN_TIMES = 201  # the integrator adds the times between them that the curves need
_LEGEND_LIMIT = 8
_MOST_NAMED = 8  # named expressions in a time course
_RETURN_TIMES = 3  # in each of the scales that a span shows; a turn takes two such scales
_CYCLE_SECONDS = 2.0  # that the portrait may spend on its cycle


def suggested_span(model: Model) -> float:
    """A time that shows several lags and several turns, every input, or the return to equilibrium."""
    spectrum = equilibrium_spectrum(model)
    rate = abs(spectrum.rightmost) if spectrum and len(spectrum.roots) else 0.0
    # A root within rounding of zero, as at a threshold, tells nothing about the time that things take.
    telling = spectrum and 1e-7 * np.abs(spectrum.roots).max(initial=0) < rate < math.inf
    try:
        span = time_scales(initial_data(model._snapshot())).shown_span(_RETURN_TIMES / rate if telling else None)
    except DelayDashError:
        span = 0.0  # the history is undefined, as the time course will say
    return round_up(span or 100.0)


def most_points(model: Model) -> int:
    return min(10_000, max(2000, 40_000 // len(model.states)))


def drawn_run(model: Model, span: float, even: int = EVEN_TIMES, rtol: float = RTOL, **options: Any) -> Trajectory:
    """The time course with the points that its plots need. `options` are for `simulate`."""
    return dd.simulate(model, np.linspace(0, span, even), rtol=rtol, refine=most_points(model), **options)


def portrait_path(run: Trajectory, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two columns of a drawn run, broken where it has too few points for a portrait."""
    if run.joined is None or run.joined[1:].all():
        return x, y
    joined = np.r_[False, run.joined[1:]]
    kept = joined | np.r_[joined[1:], False]
    breaks = np.flatnonzero(~joined[kept])[1:]
    return np.insert(x[kept], breaks, np.nan), np.insert(y[kept], breaks, np.nan)


def portrait_note(run: Trajectory) -> str:
    whole = run.joined is None or run.joined[1:].all()
    return (
        "" if whole else "There are too many turns to draw: these are the first, the last, the widest and a few more."
    )


def course_chart(run: Trajectory, labels: Mapping[str, str], lagged: str = "") -> Chart:
    """The states and then the named expressions, under their `labels` if they have any, after their history.

    The first convolution joins them if `lagged` names it.
    """
    named = run._varying_outputs
    names, lines = [labels.get(name, name) for name in (*run.states, *named[:_MOST_NAMED])], list[Line]()
    for i, (name, values) in enumerate(zip(names, _curves(run, named), strict=True)):
        dash: Dash = "solid" if i < len(run.states) else "dashed"
        label = name * (i < _LEGEND_LIMIT or i >= len(run.states))
        lines.append(Line(run.t, values, dash=dash, color=series_color(i), name=name, label=label, state=name))
    layers: list[Layer] = [*lines]
    if lagged:
        layers.append(Line(run.t, run.lagged[:, 0], color="orange", label=lagged))
    notes = [run._stop] + [f"Only the first {_MOST_NAMED} named expressions are drawn."] * (len(named) > _MOST_NAMED)
    if len(run.t) < 2:
        return Chart(Axis("time"), Axis(), layers, " ".join(notes).strip())
    first, last = run.t[[0, -1]].tolist()
    if first == 0 and run._history and (history := run._history(last)):
        first = float(history.t[0])
        layers.append(Shade(-math.inf, 0.0, label="history", color="grey", alpha=0.18))
        layers += [
            replace(line, x=history.t, y=values, name=f"{line.name}: history", label="")
            for line, values in zip(lines, _curves(history, named), strict=True)
            if not np.isnan(values).all()
        ]
    return Chart(Axis("time", first, last), Axis(), layers, " ".join(notes).strip())


def _curves(run: Trajectory | ShownHistory, named: Sequence[str]) -> list[np.ndarray]:
    """The states, and the named expressions that are drawn, with gaps where those are infinite."""
    outputs = [run.outputs[name] for name in named[:_MOST_NAMED]]
    return [*run.y.T, *(np.where(np.isfinite(values), values, np.nan) for values in outputs)]


def portrait_columns(model: Model) -> dict[str, str]:
    """The keys and labels of what a portrait can show after the states: the convolutions and the named expressions."""
    system = model._system()
    states = dict(zip(system.state_nodes, model.state_labels, strict=True))
    labels = [f"delayed {states.get(signal, 'term')}" for signal in system.signals]
    delayed = {f"delayed.{k}": f"{each} {k}" if labels.count(each) > 1 else each for k, each in enumerate(labels, 1)}
    return delayed | {name: model._labels.get(name, name) for name in system.varying_named}


def trajectory_charts(
    model: Model, span: float, plane: tuple[int, int] = (0, 1), lagged: str = ""
) -> tuple[Card, Card]:
    """The time course, and the phase portrait in a `plane` of two columns: the states, and then `portrait_columns`.

    The first convolution joins the time course too if `lagged` names it.
    """
    spectrum = equilibrium_spectrum(model)
    run = drawn_run(model, span)
    names, count = [*model.state_labels], len(run.states)
    time_course = course_chart(run, model._labels, lagged)
    marks: list[Layer] = []
    if max(plane) >= count:
        names += portrait_columns(model).values()
        if len(names) == count:
            return time_course, Message("A single state without a delay has no phase portrait.")
        names[count] = lagged or names[count]
    elif spectrum and (not spectrum.neutral or model._snapshot().led_by_history):
        x_rest, y_rest = spectrum.equilibrium[list(plane)]
        marks.append(Points(x_rest, y_rest, label="equilibrium", color="ink", marker="x", size=10))
    columns, named = [*run.y.T, *run.lagged.T], model._system().varying_named
    x, y = (columns[k] if k < len(columns) else run.outputs[named[k - len(columns)]] for k in plane)
    path = [
        Line(*portrait_path(run, x, y), name="path", width=1.5, color="green"),
        Points(x[0], y[0], label="start", color="green"),
    ]
    return time_course, Chart(Axis(names[plane[0]]), Axis(names[plane[1]]), [*path, *marks], portrait_note(run))


def trajectory_charts_with_cycle(model: Model, span: float, plane: tuple[int, int], lagged: str) -> Iterator[Progress]:
    """`trajectory_charts`, and then the same with the cycle that the history reaches in the portrait."""
    time_course, portrait = trajectory_charts(model, span, plane, lagged)
    yield Progress((time_course, portrait), 1.0)
    if isinstance(portrait, Chart) and (cycle := _cycle_reached(model)):
        if cycle._system.left_out and max(plane) >= len(cycle.states):
            return  # without those states, the convolutions may be others
        if max(plane) >= (outline := np.hstack(cycle.outline()[1:])).shape[1]:
            return  # a named expression
        x, y = outline[:, list(plane)].T
        loop = Line(x, y, 3.0, label=f"cycle of period {readable(cycle.period, 3)}", color="orange")
        yield Progress((time_course, replace(portrait, layers=[*portrait.layers, loop])), 1.0)


def _cycle_reached(model: Model) -> Cycle | None:
    """The cycle that the history soon reaches, if any. The verdict says what else it does."""
    spectrum = equilibrium_spectrum(model)
    if spectrum and not (spectrum.unstable or spectrum._outlook().contradiction):
        return None
    try:
        with budget(_CYCLE_SECONDS), collecting():
            cycle = cycle_of(analysed(model._snapshot()), patient=False)
    except OutOfTime:
        check()  # the page's own limit may be the one that was reached
    except DelayDashError:
        pass
    else:
        return cycle if (cycle.high > cycle.low).any() else None
    return None

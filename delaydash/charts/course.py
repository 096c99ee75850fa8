"""The time course and the phase portrait."""

from __future__ import annotations

import math

import numpy as np

import delaydash as dd

from ..analysis.spectrum import Spectrum
from ..models import Model
from .description import Axis, Card, Chart, Layer, Line, Message, Points, series_color
from .numbers import round_up
from .roots import spectrum_or_none

RTOL = 1e-6  # far below a pixel
_SPIRAL_SAMPLES = 48, 500  # for each turn, and the fewest in all
_CYCLE_SAMPLES = 120, 1000  # a grown cycle has sharper corners
_MOST_SAMPLES = 6000
_LEGEND_LIMIT = 8


def suggested_span(model: Model) -> float:
    """A time that shows several lags and several turns, or the return to equilibrium."""
    lag = max((model.get(name).mean for name in model.kernel_names), default=0.0)
    spectrum = spectrum_or_none(model)
    rate = abs(spectrum.rightmost) if spectrum and len(spectrum.roots) else 0.0
    return round_up(max(20 * lag, 60 / rate if 1e-6 < rate < math.inf else 0) or 100.0)


def sample_count(spectrum: Spectrum | None, span: float) -> int:
    """Enough times that the leading oscillation is drawn as a curve."""
    roots = spectrum.roots.tolist() if spectrum else []
    growing = [root for root in roots if root.real > 0]
    turns = span * max((root.imag for root in growing + roots[:1]), default=0) / (2 * math.pi)
    a_turn, fewest = _CYCLE_SAMPLES if growing else _SPIRAL_SAMPLES
    return 1 + 100 * math.ceil(min(max(turns * a_turn, fewest), _MOST_SAMPLES) / 100)


def trajectory_charts(
    model: Model, span: float, plane: tuple[int, int] = (0, 1), lagged: str = ""
) -> tuple[Card, Card]:
    """The time course, and the phase portrait in a `plane` of two states.

    A single state is drawn against its first convolution, which joins the time course too if `lagged` names it.
    """
    spectrum = spectrum_or_none(model)
    run = dd.simulate(model, t=np.linspace(0, span, sample_count(spectrum, span)), rtol=RTOL)
    names = model.state_labels
    course: list[Layer] = [
        Line(run.t, run.y[:, i], color=series_color(i), name=name, label=name if i < _LEGEND_LIMIT else "")
        for i, name in enumerate(names)
    ]
    if lagged:
        course.append(Line(run.t, run.lagged[:, 0], color="orange", label=lagged))
    time_course = Chart(Axis("time", 0, span), Axis(), course)

    marks: list[Layer] = []
    if len(names) > 1:
        x, y, x_name, y_name = run.y[:, plane[0]], run.y[:, plane[1]], names[plane[0]], names[plane[1]]
        if spectrum and not spectrum.neutral:
            x_rest, y_rest = spectrum.equilibrium[list(plane)]
            marks.append(Points(x_rest, y_rest, label="equilibrium", color="ink", marker="x", size=10))
    elif model.kernel_names:
        x, y, x_name, y_name = run.y[:, 0], run.lagged[:, 0], names[0], lagged or "delayed term"
    else:
        return time_course, Message("A single state without a delay has no phase portrait.")
    path = [Line(x, y, name="path", width=1.5, color="green"), Points(x[0], y[0], label="start", color="green")]
    return time_course, Chart(Axis(x_name), Axis(y_name), [*path, *marks])

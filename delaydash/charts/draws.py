"""What a fit's or an estimate's uncertainty looks like: bands, a table, a verdict, and a cloud of parameter sets."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..analysis.fitting.comparison import KernelComparison, family_name
from ..analysis.fitting.draws import MARGINAL, NO_VERDICT, STABLE, UNSTABLE, Draws, interval_of, percent, rounded
from ..analysis.fitting.fit import Fit
from ..analysis.fitting.unknowns import state_started
from ..doubts import collecting
from ..errors import DelayDashError
from ..models import Model
from .description import Axis, Bars, Chart, Color, Layer, Line, Marker, Points, Progress, Table, series_color
from .labels import parameter_label, parameter_symbol
from .measurements import Bands, course_over_data, data_chart, drawn
from .numbers import readable

_MOST_COURSES, _MOST_TIMES = 200, 800  # in a band
_BINS = 30
_STYLES: dict[int, tuple[str, Color, Marker]] = {
    STABLE: ("stable", "blue", "circle"),
    UNSTABLE: ("unstable", "purple", "triangle"),
    MARGINAL: ("marginal", "yellow", "square"),
    NO_VERDICT: ("no equilibrium", "grey", "x"),
}
_CLOUD_NOTE = "Each mark has its own values of the other parameters too, and its own verdict."


def path_symbol(model: Model, path: str) -> str:
    return path if state_started(path) else parameter_symbol(model, path)


def _path_label(model: Model, path: str) -> str:
    return path if state_started(path) else parameter_label(model, path)


def bands(fit: Fit) -> Bands:
    """Around the best course, from those of the draws."""
    course = fit._estimate.misfit.course
    with collecting():
        times = drawn(course, fit._best).t
        times, found = np.unique(np.r_[times[:: 1 + len(times) // _MOST_TIMES], times[-1]]), []
        for values in [fit._centre, *fit._table[:_MOST_COURSES]]:
            with contextlib.suppress(DelayDashError):
                run = course.run(dict(zip(fit._paths, values, strict=True)), times - course.data.start)
                found.append(course.measured(run))
    edges = np.apply_along_axis(interval_of, 0, np.array(found))  # [low or high, column, time]
    return Bands(times, dict(zip(course.names, edges.swapaxes(0, 1), strict=True)))


def fit_chart(fit: Fit) -> Chart:
    course = fit._estimate.misfit.course
    return course_over_data(fit._given, course.data, drawn(course, fit._best), bands(fit))


def interval_table(draws: Draws, note: str) -> Table:
    rows = [
        [path_symbol(draws._given, path), *(each.replace("-", "−") for each in rounded(value, *draws.intervals[path]))]
        for path, value in draws.values.items()
    ]
    return Table(dict(zip(("parameter", "value", "95% from", "to"), zip(*rows, strict=True), strict=True)), note)


def cloud(draws: Draws, model: Model, x: str, y: str, judged: bool) -> list[Layer]:
    """The draws in the plane of two paths; by their regime if `judged`. An undrawn path has the model's value."""
    paths = [model._own_path(path) for path in draws._paths]
    if x not in paths and y not in paths:
        return []
    size = len(draws._table)
    across, up = (draws._table[:, paths.index(p)] if p in paths else np.full(size, model.get(p)) for p in (x, y))
    if not judged:
        return [Points(across, up, size=4, label="allowed", color="grey", alpha=0.7, fit=False)]
    return [
        Points(across[own], up[own], marker, 4.5, label=f"allowed, {word}", color=color, alpha=0.7, fit=False)
        for regime, (word, color, marker) in _STYLES.items()
        if (own := draws._regimes == regime).any()
    ]


def under_cloud(
    maps: Iterator[Progress], draws: Draws, model: Model, x: str, y: str, sharp: bool
) -> Iterator[Progress]:
    """The stages of a map with the draws on it. Their regimes are found last, and only if the map is to be `sharp`."""

    def with_cloud(step: Progress, judged: bool) -> Progress:
        if not isinstance(chart := step.cards, Chart) or not (marks := cloud(draws, model, x, y, judged)):
            return step
        note = _CLOUD_NOTE if {*map(model._own_path, draws._paths)} - {x, y} else chart.note
        return replace(step, cards=replace(chart, layers=[*marks, *chart.layers], note=note))

    last = None
    for step in maps:
        last = step if step.cards else last
        yield with_cloud(step, judged="_regimes" in vars(draws))
    if last and sharp:
        yield with_cloud(last, judged=True)


def draws_chart(draws: Draws) -> Chart:
    """The draws by their regime: over the first two paths, or as a histogram of the only one."""
    model, paths = draws._given, draws._paths
    if len(paths) > 1:
        x, y = map(model._own_path, paths[:2])
        marks = [replace(each, fit=True) for each in cloud(draws, model, x, y, judged=True)]
        return Chart(Axis(_path_label(model, x)), Axis(_path_label(model, y)), marks)
    edges, layers, below = np.histogram_bin_edges(draws._table, _BINS), [], np.zeros(_BINS)
    for regime, (word, color, _) in _STYLES.items():
        if (counts := np.histogram(draws._table[draws._regimes == regime], edges)[0]).any():
            layers.append(
                Bars(edges[:-1], edges[1:], below, below := below + counts, label=word, color=color, alpha=0.7)
            )
    return Chart(Axis(_path_label(model, paths[0])), Axis("draws", low=0), layers)


def comparison_chart(found: KernelComparison) -> Chart:
    """The best course of each family."""
    layers: list[Layer] = []
    for k, (kind, fit) in enumerate(found.fits.items()):
        course = drawn(fit._estimate.misfit.course, fit._best)
        for name, curve in course.curves.items():
            shown = fit._given._labels.get(name, name)
            layers.append(Line(course.t, curve, 1.5, label=family_name(kind), color=series_color(k), state=shown))
    return data_chart(fit._given, fit._problem.data, layers)


def comparison_table(found: KernelComparison) -> Table:
    deviations = [
        f"{readable(v, 3)} ({readable(a, 3)} to {readable(b, 3)})" if b else "0"
        for v, a, b in found.deviations.values()
    ]
    columns = {
        "kernel": [family_name(kind).removeprefix("a ") for kind in found.fits],
        "misfit": [readable(fit.loss) + ", ruled out" * (kind in found.ruled_out) for kind, fit in found.fits.items()],
        "deviation of the lag": deviations,
        "unstable": [percent(fit.unstable_share) for fit in found.fits.values()],
    }
    return Table(columns, found.answer)

"""The opening view: the return time against the share of nutrient that is recycled."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

import delaydash as dd

from ... import kernels, models
from ...analysis.stability.parameter_scan import ParameterScan
from ...charts.description import Axis, Chart, Layer, Line, Points, Text
from ...charts.memo import remembered, signature
from ...charts.numbers import readable, round_up, snapped
from ...charts.return_curve import return_curve, sketched_curves
from ...charts.script import linspace_source
from ...models import Model
from ...views.paper import Paper, Setting
from ...views.preset import Preset

OTHER_LAGS = (0, 20, 90)  # the paper's Figs. 1, 3c and 3d
_MOST_RECYCLED = 0.99  # towards 1 the return time soars, and would flatten the rest of the plot
_SHARP_COUNT, _COARSE_COUNT = 100, 50
_TABLE_1 = signature(models.Chemostat(kernel=kernels.Erlang(mean=0, stages=1)), ["b"])


def _recycled(sharp: bool) -> np.ndarray:
    return np.linspace(0, _MOST_RECYCLED, _SHARP_COUNT if sharp else _COARSE_COUNT)


def _other_lags(model: Model, sharp: bool) -> list[Layer]:
    """`model` has the exponential kernel."""
    if sharp:
        curves = [return_curve(model.copy({"kernel.mean": lag}), "b", _recycled(sharp)) for lag in OTHER_LAGS]
    else:
        curves = sketched_curves(ParameterScan(model, "b", "kernel.mean"), _recycled(sharp), OTHER_LAGS)
    layers: list[Layer] = []
    for lag, curve in zip(OTHER_LAGS, curves, strict=True):
        height = np.interp(0.85, curve.values, np.fmax(curve.oscillatory, curve.monotone))
        layers += curve.lines(f"T = {lag}", width=1.3, alpha=0.6, legend=False)
        beside = Text(0.85, height, [f"T = {lag}"], "right", (-4, 9), color="grey", fit=False)
        layers.append(beside if lag else replace(beside, align="left", offset=(5, -7)))
    return layers


def _own_lag(model: Model, sharp: bool) -> list[Layer]:
    values = _recycled(sharp)
    curve = return_curve(model, "b", values) if sharp else sketched_curves(ParameterScan(model, "b"), values)[0]
    labels = [f"b_c = {readable(value)}" if sharp else f"b_c ≈ {value:.2f}" for value in curve.switches]
    return [
        *curve.lines("this kernel"),
        Points(curve.switches, curve.switch_times, "diamond", 13, label="switch b_c", color="green"),
        Text(curve.switches, curve.switch_times, labels, "right", (-10, -5), color="green", fit=False),
    ]


def return_time_chart(setting: Setting) -> Chart:
    model, sharp = setting.model, setting.sharp
    spectrum = dd.spectrum(model)
    exponential = model.copy({"kernel": kernels.Erlang(mean=0, stages=1)})
    undelayed = signature(exponential, ["b"])
    others = remembered(("recycling curves", "others", undelayed), partial(_other_lags, exponential, sharp), sharp)
    own = remembered(("recycling curves", "own", signature(model, ["b"])), partial(_own_lag, model, sharp), sharp)
    marker = Points(model.get("b"), spectrum.return_time, label="you are here", color="ink", size=12)
    note = "Thin curves: the exponential kernel at other mean lags T."
    if undelayed == _TABLE_1 and model.get("kernel").mean == 0:
        note = (
            "Our copy of the paper reads b_c = 0.98 without delay, perhaps a scan error: its own (15) gives this value."
        )
    lines = [line for line in (*others, *own) if isinstance(line, Line)]
    times = np.concatenate([*(np.asarray(line.y) for line in lines), [spectrum.return_time]])
    least = float(np.min(times, where=np.isfinite(times), initial=1e100))
    # The curves soar near b = 1. The axis follows them there only for the marker.
    top = max(50 * least, 1.2 * spectrum.return_time if spectrum.stable else 0)
    y = Axis("return time", round_up(least / 1.7), round_up(top), log=True)
    return Chart(Axis("recycled share b", 0, 1), y, [*others, *own, marker], note)


def _pick(setting: Setting, x: float, y: float) -> dict[str, float]:
    return {"b": min(max(snapped(x), 0.0), _MOST_RECYCLED)}


def _script(setting: Setting) -> str:
    return f"central = dd.return_times(model, 'b', {linspace_source(0, _MOST_RECYCLED, _SHARP_COUNT)})\n"


PAPER = Paper(
    headline="Slow recycling, slow recovery",
    hint="Drag the recycled share b to the right: recovery first speeds up, then stops oscillating and slows down.",
    citation="Bischi, Effects of time lags on transient characteristics of a nutrient cycling model (1992)",
    presets={
        "Chemostat": Preset(
            "Chemostat",
            lambda: models.Chemostat(kernel=kernels.Erlang(mean=10, stages=1)),
            {"kernel.mean": (0, 100), "b": (0, _MOST_RECYCLED)},
            span=600,
        )
    },
    central_title="Return time against recycling",
    central=return_time_chart,
    pick=_pick,
    script=_script,
    loci_path="b",
)

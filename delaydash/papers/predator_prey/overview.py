"""The opening view: the rightmost root against the delay."""

from __future__ import annotations

from functools import partial

import numpy as np

import delaydash as dd

from ... import kernels, models
from ...analysis.stability.previews import sketched_crossings
from ...charts.description import Axis, Band, Chart, Layer, Line, Points, Rule, Text
from ...charts.kernel import lag_path
from ...charts.labels import scan_label
from ...charts.memo import remembered, signature
from ...charts.numbers import Range, readable, snapped
from ...charts.script import linspace_source
from ...models import Model
from ...views.paper import Paper, Setting
from ...views.preset import Preset

PAPER_HOPF_DELAY = 0.46
_SHARP_COUNT, _COARSE_COUNT = 121, 21
_UNUSED = ("nu1", "nu2")
_PAPER_SETTING = signature(models.PredatorPrey(kernel=kernels.Discrete(mean=0)), ["kernel.mean", *_UNUSED])
_PAPER_NOTE = (
    "The paper reads 0.46 from simulations; the characteristic equation gives a longer delay. "
    "A coarse time step, which starts to oscillate early, may be the cause."
)


def _delays(setting: Setting) -> Range:
    """The part of the delay's slider on which the kernel exists."""
    kernel = setting.model.get("kernel")
    low, high = setting.ranges[lag_path(setting.model)]
    if isinstance(kernel, kernels.Gamma) and kernel.variance:
        low = max(low, high / 1000)
    return max(low, getattr(kernel, "half_width", 0)), high


def _curve(model: Model, path: str, limits: Range, sharp: bool) -> list[Layer]:
    result = dd.return_times(model, path, np.linspace(*limits, _SHARP_COUNT if sharp else _COARSE_COUNT))
    delays, rates = result.values, result.rightmost.real
    crossings = dd.crossings(model, path, *limits) if sharp else sketched_crossings(model, path, delays[::2])
    hopf = [crossing for crossing in crossings if crossing.omega > 0]
    at = [crossing.value for crossing in hopf]
    hover = {"period": [crossing.period for crossing in hopf]}
    return [
        Band(delays, np.minimum(rates, 0), 0, label="stable", color="sky", alpha=0.3),
        Band(delays, 0, np.maximum(rates, 0), label="unstable", color="orange", alpha=0.3),
        Rule(y=0, color="grey"),
        Line(delays, rates, 2.6, name="rightmost root", hover={"ω": result.rightmost.imag}),
        Points(at, np.zeros(len(at)), "diamond", 14, hover=hover, label="Hopf delay", color="green"),
        Text(
            at[:1],
            np.zeros(len(at[:1])),
            [readable(v, 6 if sharp else 4) for v in at[:1]],
            offset=(8, -13),
            color="green",
        ),
    ]


def rightmost_root_chart(setting: Setting) -> Chart:
    model, path, limits = setting.model, lag_path(setting.model), _delays(setting)
    spectrum = dd.spectrum(model)
    key = signature(model, [path, *_UNUSED])
    layers = [
        *remembered(
            ("Hopf delay by R0", key, limits), partial(_curve, model, path, limits, setting.sharp), setting.sharp
        )
    ]
    as_in_paper = key == _PAPER_SETTING
    if as_in_paper:
        layers.append(Rule(x=PAPER_HOPF_DELAY, label="paper's 0.46", color="red", dash="dashed", width=1.6))
    layers.append(Points(model.get(path), spectrum.rightmost.real, label="you are here", color="ink", size=14))
    x = Axis(scan_label(model, path), *setting.ranges[path])
    return Chart(x, Axis("growth rate, Re λ"), layers, _PAPER_NOTE if as_in_paper else "")


def _pick(setting: Setting, x: float, y: float) -> dict[str, float]:
    return {lag_path(setting.model): max(snapped(x), _delays(setting)[0])}


def _script(setting: Setting) -> str:
    path, (low, high) = lag_path(setting.model), _delays(setting)
    return (
        f"central = dd.return_times(model, {path!r}, {linspace_source(low, high, _SHARP_COUNT)})\n"
        f"print(dd.crossings(model, {path!r}, {low!r}, {high!r}).to_frame())\n"
    )


def _facts(model: Model) -> list[str]:
    if not isinstance(model, models.PredatorPrey):
        return []
    return [f"R₀ = {readable(model.R0)}", f"R_c = {readable(model.Rc)}"]


PAPER = Paper(
    headline="A longer delay starts a cycle",
    hint="Drag the mean lag T past the green diamond: two roots cross the axis and the spiral opens into a cycle.",
    citation="Symmetry 15, 1244 (2023)",
    presets={
        "PredatorPrey": Preset(
            "Predator and prey",
            lambda: models.PredatorPrey(kernel=kernels.Discrete(mean=0.2)),
            {"kernel.mean": (0, 1.5)},
            span=300,
        )
    },
    central_title="Rightmost root against delay",
    central=rightmost_root_chart,
    pick=_pick,
    script=_script,
    facts=_facts,
)

"""The model without noise: its thresholds, and the phase portraits and orbit diagram of Figs. 1 and 2."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import delaydash as dd

from ... import kernels
from ...analysis.dispatch import equilibrium_spectrum
from ...charts.course import EVEN_TIMES, RTOL, drawn_run, most_points, portrait_note, portrait_path
from ...charts.description import Axis, Chart, Layer, Line, Points, Progress, Rule
from ...charts.kernel import lag_path
from ...charts.labels import scan_label
from ...charts.memo import remembered, signature
from ...charts.numbers import Range, readable, round_up
from ...charts.orbits import orbit_charts
from ...charts.regimes import regime_layers
from ...errors import DelayDashError
from ...models import Model, PredatorPrey
from ..figure import require, you_are_here
from .overview import PAPER_HOPF_DELAY

PAPER_END = 10_000.0

_NOT_COMPARED = ("kernel.mean", *PredatorPrey.noise_parameters)
_AS_IN_PAPER = signature(PredatorPrey(kernel=kernels.Discrete(mean=0)), _NOT_COMPARED)
_HOPF_NOTE = (
    "The paper reads 0.46 from simulations. A coarse time step, which starts to oscillate early, may be the cause."
)


def prey_at_rest(model: Model) -> float:
    """x*, which does not depend on the capacity, so that R₀ = K/x* is the capacity in other units."""
    species = require(model, PredatorPrey)
    if species.R0 <= 0:
        raise DelayDashError("The predator starves at any capacity, since β is not above σ·a.")
    return species.K / species.R0


def threshold_chart(model: Model, delays: Range, sharp: bool = True) -> Chart:
    """The regimes over R₀ and the delay."""
    species, prey, path = require(model, PredatorPrey), prey_at_rest(model), lag_path(model)
    end = max(10.0, round_up(1.05 * species.R0))

    def regimes() -> list[Layer]:
        count = 121 if sharp else 25
        capacities = prey * np.linspace(end / 1000, end, count)
        chart = dd.stability_map(model, x=("K", capacities), y=(path, np.linspace(*delays, count)))
        return regime_layers(chart, 1 / prey)

    layers = [
        *remembered(("regimes by R0", signature(model, ["K", path]), end, delays), regimes, sharp),
        Rule(x=species.Rc, width=2, dash="dashed", label=f"R_c = {readable(species.Rc)}", color="red"),
        you_are_here(species.R0, model.get(path)),
    ]
    note = (
        "Below R₀ = 1 the predator starves. Up to R_c no delay destabilises; beyond it a long enough single one does."
    )
    return Chart(Axis("R₀, the capacity K over x*", 0, end), Axis(scan_label(model, path), *delays), layers, note)


def portrait_chart(model: Model, span: float, end: float) -> Chart:
    """The path for the first `span`, and for the last quarter of a span before `end`."""
    late = max(end, 2 * span) - np.linspace(span / 4, 0, EVEN_TIMES)
    runs = drawn_run(model, span), dd.simulate(model, late, rtol=RTOL, refine=most_points(model))
    (first, last), (beginning, ending) = (run.y for run in runs), (portrait_path(run, *run.y.T[:2]) for run in runs)
    layers: list[Layer] = [
        Line(*beginning, 1.2, label=f"to time {readable(span, 6)}", color="sky"),
        Line(*ending, 3, label=f"near time {readable(late[-1], 6)}", color="red"),
        Points(last[-1, 0], last[-1, 1], size=9, name="end", color="red"),
        Points(first[0, 0], first[0, 1], label="start", color="green"),
    ]
    if spectrum := equilibrium_spectrum(model):
        layers.append(
            Points(spectrum.equilibrium[0], spectrum.equilibrium[1], "x", 12, label="equilibrium", color="ink")
        )
    doubtful = _as_in_paper(model) and model.get("kernel.mean") >= PAPER_HOPF_DELAY and spectrum and spectrum.stable
    note = f"The equilibrium is still stable at this delay. {_HOPF_NOTE}" if doubtful else portrait_note(runs[0])
    return Chart(Axis("prey"), Axis("predator"), layers, note)


def _as_in_paper(model: Model) -> bool:
    return signature(model, _NOT_COMPARED) == _AS_IN_PAPER


def bifurcation_charts(model: Model, delays: Range, count: int) -> Iterator[Progress]:
    """The orbit diagrams of prey and predator."""
    printed = Rule(x=PAPER_HOPF_DELAY, width=1.6, dash="dashed", label="paper's 0.46", color="red")
    marks = [printed] if _as_in_paper(model) else []
    for step in orbit_charts(model, lag_path(model), delays, count, (0, 1), marks):
        assert isinstance(step.cards, list)
        prey, predator = step.cards
        yield replace(step, cards=[replace(prey, note=prey.note or (_HOPF_NOTE if marks else "")), predator])

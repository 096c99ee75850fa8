"""The two ends of the flow through the system: almost closed, by (38), and washed out, where (8) fails."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

import delaydash as dd

from ...charts.course import drawn_run
from ...charts.description import Axis, Band, Card, Chart, Line, Rule, Verdict
from ...charts.numbers import Range, readable, round_up
from ...charts.verdict import verdict
from ...errors import DelayDashError
from ...models import Chemostat, Model
from ..figure import require, you_are_here

_PAPER = "paper's (38)"


def quasi_closed_time(chemostat: Chemostat, lag: ArrayLike | None = None) -> NDArray[np.float64]:
    """The return time by (38), at the model's own mean lag unless others are given."""
    mean = np.asarray(chemostat.kernel.mean if lag is None else lag, dtype=float)
    return (1 + chemostat.D1 * mean) / (chemostat.D + chemostat.D1 * (1 - chemostat.b))


def quasi_closed_facts(model: Model) -> list[str]:
    return [f"{_PAPER}: {readable(float(quasi_closed_time(require(model, Chemostat))))}"]


def closed_by(chemostat: Chemostat, factor: float) -> Chemostat:
    """The paper's (29) and (30): washout and the share that is not recycled shrink together."""
    return chemostat.copy({"D": factor * chemostat.D, "b": 1 - factor * (1 - chemostat.b)})


def quasi_closed_charts(model: Model, longest: float) -> tuple[Chart, Chart]:
    """The exact and the approximate return time against the lag, and their ratio as the system closes."""
    chemostat = require(model, Chemostat)
    now = dd.spectrum(chemostat).return_time
    exact = dd.return_times(chemostat, "kernel.mean", np.linspace(0, max(longest, chemostat.kernel.mean), 61))
    along_lag = [
        Line(exact.values, exact.return_time, 2.6, label="exact"),
        Line(exact.values, quasi_closed_time(chemostat, exact.values), dash="dashed", label=_PAPER, color="red"),
        you_are_here(chemostat.kernel.mean, now),
    ]
    factors = np.geomspace(0.01, 1 / max(1 - chemostat.b, 0.1), 31)
    ratios = np.full(len(factors), np.nan)
    for i, factor in enumerate(factors.tolist()):
        try:
            closed = closed_by(chemostat, min(factor, 1 / max(1 - chemostat.b, 1e-300)))
            ratios[i] = quasi_closed_time(closed) / dd.spectrum(closed, count=1).return_time
        except dd.NoEquilibrium:
            continue
    closing = [
        Rule(y=1, color="grey"),
        Line(factors, ratios, 2.4, name="ratio", color="red"),
        you_are_here(1, float(quasi_closed_time(chemostat)) / now),
    ]
    return (
        Chart(Axis("mean lag, T", 0, exact.values[-1]), Axis("return time", 0), along_lag),
        Chart(
            Axis("factor ε on D and on 1 − b", factors[0], 1.1 * factors[-1], log=True), Axis("(38) / exact"), closing
        ),
    )


def least_inflow(chemostat: Chemostat, washout: ArrayLike) -> NDArray[np.float64]:
    """The S₀ above which (8) holds, at each washout rate; infinite where no inflow is rich enough."""
    loss = np.asarray(washout, dtype=float) + chemostat.D1
    with np.errstate(divide="ignore"):
        return np.where(loss < chemostat.m1, chemostat.A * loss / (chemostat.m1 - loss), np.inf)


def washout_chart(model: Model, washouts: Range, inflows: Range) -> Chart:
    chemostat = require(model, Chemostat)
    rates, top = np.linspace(0, washouts[1], 601), inflows[1]
    edge = np.minimum(least_inflow(chemostat, rates), 2 * top)
    layers = [
        Band(rates, edge, 2 * top, label="biomass persists", color="sky", alpha=0.3),
        Band(rates, 0, edge, label="washout", color="orange", alpha=0.3),
        Line(rates, edge, 2.6, label="condition (8)", color="ink"),
        you_are_here(chemostat.D, chemostat.S0),
    ]
    note = "Neither the delay nor the recycled share moves this boundary."
    return Chart(Axis("washout rate, D", 0, rates[-1]), Axis("nutrient in the inflow, S₀", 0, top), layers, note)


def washout_cards(model: Model, span: float) -> tuple[Card, Card, Card]:
    """The verdict, and the courses of biomass and nutrient, whether or not the biomass persists."""
    chemostat = require(model, Chemostat)
    if not chemostat.D:
        raise DelayDashError("With D = 0 nothing flows in or out. Raise the washout rate.")
    needed = float(least_inflow(chemostat, chemostat.D))
    if needed < chemostat.S0:
        answer = verdict(chemostat)
    else:
        reason = f"S₀ would have to exceed {readable(needed)}" if np.isfinite(needed) else "D + D₁ is at least m₁"
        answer = Verdict("washout: the biomass dies out, and the nutrient tends to S₀", "unstable", [reason])
    run = drawn_run(chemostat, span)
    time, inflow = Axis("time", 0, span), Rule(y=chemostat.S0, dash="dashed", label="inflow S₀", color="grey")
    top = round_up(1.05 * max(chemostat.S0, run.y[:, 0].max()))
    return (
        answer,
        Chart(time, Axis("biomass N", 0), [Line(run.t, run.y[:, 1], name="biomass", color="orange")]),
        Chart(time, Axis("nutrient S", 0, top), [Line(run.t, run.y[:, 0], name="nutrient"), inflow]),
    )

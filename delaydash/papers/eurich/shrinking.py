"""What the paper's linear analysis cannot show: a spread of the delay shrinks the cycle before it removes it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import kernels
from ...analysis.continuation.diagram import Branches, branches
from ...charts.branches import diagram_layers
from ...charts.description import HERE, Axis, Card, Chart, Layer, Line, Points, Rule, series_color
from ...charts.labels import parameter_label, state_label
from ...charts.memo import remembered, signature
from ...charts.numbers import readable
from ...models import Model

PATH = "kernel.variance"

_NONE = "At this mean delay there is no cycle, even without a spread. Lengthen the delay."
_SHARES = (0.0, 0.35, 0.7, 0.93)  # of the variance that removes the cycle


def _loop(found: Branches, variance: float) -> np.ndarray | None:
    stable = [each for each in found.cycles_at(variance) if each.stable]
    return stable[0].outline()[1] if stable else None


def _nest(found: Branches, last: float) -> list[Layer]:
    loops = {variance: _loop(found, variance) for variance in (share * last for share in _SHARES)}
    return [
        Line(y[:, 0], y[:, 1], 1.5, label=f"v = {readable(variance, 2)}", color=series_color(k))
        for k, (variance, y) in enumerate(loops.items())
        if y is not None
    ]


def shrinking_cards(model: Model, widest: float) -> tuple[Card, Card]:
    """The cycle's extremes against the variance of a gamma kernel, and the cycles themselves, one inside the other."""
    kernel = model.get("kernel")
    gamma = model.copy({"kernel": kernels.Gamma(mean=kernel.mean, variance=kernel.variance)})
    found = branches(gamma, PATH, 0, widest)
    # Without the states in which a species is absent.
    found = replace(found, equilibria=tuple(each for each in found.equilibria if (each.low > 0).all()))
    ends = [each.value for each in found.events if each.kind == "hopf" and each.changes_stability]
    note = f"The cycle is gone from v = {readable(ends[-1])} on." if ends else ""
    if not isinstance(kernel, kernels.Gamma):
        note += " This is for a gamma kernel of the same mean, not for the one you chose; a click switches back."
    layers = [*diagram_layers(found, 0), Rule(x=kernel.variance, label=HERE, color="ink")]
    diagram = Chart(Axis(parameter_label(gamma, PATH), 0, widest), Axis(state_label(model, 0)), layers, note.strip())
    loops = [
        *remembered(
            ("nested cycles", signature(gamma, [PATH]), widest), lambda: _nest(found, ends[-1] if ends else widest)
        )
    ]
    if kernel.variance <= widest and (y := _loop(found, kernel.variance)) is not None:
        loops.append(Line(y[:, 0], y[:, 1], 3.5, label=HERE, color="ink"))
    loops += [
        Points(each.low[0, 0], each.low[0, 1], "x", 10, name="equilibrium", color="ink") for each in found.equilibria
    ]
    return diagram, Chart(
        Axis(state_label(model, 0)), Axis(state_label(model, 1)), loops, "" if found.cycles else _NONE
    )

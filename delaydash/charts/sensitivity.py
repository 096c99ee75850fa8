"""The parameters ranked by how far they move the rightmost root."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

import delaydash as dd

from ..analysis.scans.sensitivity import Sensitivity
from ..errors import DelayDashError
from ..models import Model
from .description import Axis, Bars, Chart, Color, Layer, Rule, Text
from .labels import scan_label
from .numbers import readable, round_up

SENSITIVITY_SOURCE = "ranking = dd.sensitivity(model)\nprint(ranking.to_frame())\n"

_MOST_BARS = 12
_LONGEST_LABEL = 30
_NEGLIGIBLE = 1e-7  # of the largest effect: the rounding of a difference quotient


def _tick(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else "…" + label[1 - _LONGEST_LABEL :]


def sensitivity_chart(model: Model) -> Chart:
    return ranking_chart(dd.sensitivity(model), partial(scan_label, model))


def ranking_chart(result: Sensitivity, label_of: Callable[[str], str]) -> Chart:
    known = np.flatnonzero(np.isfinite(result.effect))
    if not len(known):
        raise DelayDashError("The model has no parameter that can be varied here.")
    shown = known[:_MOST_BARS]
    effect, rows = result.effect[shown], -np.arange(len(shown), dtype=float)
    effect = np.where(np.abs(effect) > _NEGLIGIBLE * np.abs(effect).max(), effect, 0.0)
    layers: list[Layer] = [Rule(x=0, color="grey")]
    sides: list[tuple[int, str, Color]] = [
        (-1, "more of it stabilises", "blue"),
        (1, "more of it destabilises", "orange"),
    ]
    for sign, label, color in sides:
        side = (effect > 0) == (sign > 0)
        if (drawn := side & (effect != 0)).any():
            layers.append(Bars(0, effect[drawn], rows[drawn] - 0.32, rows[drawn] + 0.32, label=label, color=color))
        # Across the axis from its bar, a number always has room.
        numbers = [readable(value, 3) for value in effect[side]]
        layers.append(
            Text(0 * rows[side], rows[side], numbers, "right" if sign > 0 else "left", (-6 * sign, 0), color="ink")
        )

    note = "A rise of 1% in a parameter moves the growth rate by a hundredth of its bar; one that is 0 has no bar."
    if len(known) > len(shown):
        note += f" {len(known) - len(shown)} smaller effects are not shown."
    if unknown := [path for path, value in zip(result.paths, result.effect, strict=True) if not np.isfinite(value)]:
        note += f" No derivative exists here for {', '.join(unknown[:5])}."
    reach = round_up(1.05 * float(np.abs(effect).max())) or 1.0
    # Ascending, since Bokeh hides a label that does not lie beyond the one before it.
    ticks = {float(rows[k]): _tick(label_of(result.paths[shown[k]])) for k in reversed(range(len(shown)))}
    x = Axis("effect on the growth rate, |p| ∂Re λ/∂p", -reach, reach)
    return Chart(x, Axis("", min(rows[-1], -3) - 0.6, 0.6, ticks=ticks), layers, note)

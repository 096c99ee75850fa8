"""One cycle: its profile, and its multipliers against the unit circle."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.periodic.cycle import Cycle
from ..analysis.periodic.floquet import MARGIN
from .description import Axis, Chart, Layer, Line, Points, series_color
from .numbers import readable

_LEGEND_LIMIT = 8
_FURTHEST = 3.0  # a multiplier beyond this is drawn here, or the circle would be a dot


def cycle_name(cycle: Cycle) -> str:
    stability = "stable" if cycle.stable else "unstable" if cycle._unstable else "marginal"
    return f"{stability} cycle of period {readable(cycle.period)}"


def cycle_chart(cycle: Cycle, names: Sequence[str]) -> Chart:
    t, y, _ = cycle.outline()
    layers = [
        Line(t, y[:, i], color=series_color(i), name=name, label=name * (i < _LEGEND_LIMIT), state=name)
        for i, name in enumerate(names)
    ]
    return Chart(Axis("time", 0, cycle.period), Axis(), layers, f"One turn of the {cycle_name(cycle)}.")


def multipliers_chart(multipliers: np.ndarray, trivial: bool) -> Chart:
    """`trivial` adds the multiplier 1 that the cycle of a model without forcing has."""
    circle, sizes = np.exp(2j * np.pi * np.linspace(0, 1, 121)), np.abs(multipliers)
    shown = multipliers / np.maximum(1.0, sizes / _FURTHEST)
    layers: list[Layer] = [Line(circle.real, circle.imag, 1.5, name="unit circle", color="grey")]
    if trivial:
        layers.append(Points(1, 0, size=11, hollow=True, label="trivial", color="ink"))

    def points(chosen: np.ndarray, **style: Any) -> Points:
        return Points(shown[chosen].real, shown[chosen].imag, hover={"modulus": sizes[chosen]}, **style)

    inside, outside = sizes < 1 - MARGIN, sizes > 1 + MARGIN
    if inside.any():
        layers.append(points(inside, size=9, label="decays"))
    if (marginal := ~(inside | outside)).any():
        layers.append(points(marginal, marker="square", size=9, label="on the circle", color="ink"))
    if outside.any():
        layers.append(points(outside, marker="diamond", size=13, label="grows", color="red"))
    note = f"The largest has modulus {readable(sizes[0])}." if len(sizes) else ""
    if (sizes > _FURTHEST).any():
        note += f" Those beyond {_FURTHEST:g} are drawn there."
    reach = 1.15 * max(1.0, np.abs(shown).max(initial=0.0))
    return Chart(Axis("Re μ", -1.6 * reach, 1.6 * reach), Axis("Im μ", -reach, reach), layers, note)

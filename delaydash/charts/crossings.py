"""The crossings along a parameter, by their frequencies."""

from __future__ import annotations

from ..analysis.stability.base import Crossing, Crossings
from .description import Axis, Chart, Color, Layer, Marker, Points, Text
from .numbers import readable

_MOST_NUMBERED = 12
_STYLES: dict[str, tuple[Color, Marker]] = {
    "Hopf, supercritical": ("ink", "diamond"),
    "Hopf, subcritical": ("red", "diamond"),
    "real root at 0": ("purple", "circle"),
    "fold": ("green", "square"),
    "period doubling": ("red", "triangle"),
    "torus point": ("ink", "diamond"),
}
_NAMES = {"real": "real root at 0", "fold": "fold", "doubling": "period doubling", "torus": "torus point"}


def crossing_name(crossing: Crossing) -> str:
    return _NAMES.get(crossing.kind) or f"Hopf, {crossing.criticality}"


def crossings_chart(found: Crossings, label: str) -> Chart:
    x, y = Axis(label), Axis("frequency ω")
    if not found:
        words = Text(0.5, 0.5, ["No root crosses the axis in this range."], "center", color="ink")
        return Chart(Axis(label, 0, 1, visible=False), Axis("", 0, 1, visible=False), [words])
    layers: list[Layer] = []
    for name in dict.fromkeys(map(crossing_name, found)):
        like = [each for each in found if crossing_name(each) == name]
        color, marker = _STYLES.get(name, ("grey", "diamond"))
        values, omegas = [each.value for each in like], [each.omega for each in like]
        hover = {"period": [each.period for each in like], "unstable roots above": [c.unstable_after for c in like]}
        layers.append(Points(values, omegas, marker, 12, hover=hover, label=name, color=color))
        if len(found) <= _MOST_NUMBERED:
            layers.append(Text(values, omegas, [*map(readable, values)], "center", (0, 15), color=color, fit=False))
    return Chart(x, y, layers)

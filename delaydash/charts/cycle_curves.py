"""The curves of cycle folds and first period doublings, for a map of two parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.attractors.drift import analysed
from ..analysis.continuation.two_parameter import CycleCurve, cycle_curves
from ..analysis.simulation.jacobians import is_linear
from ..analysis.support.cache import CACHE
from ..analysis.support.ranges import Range
from ..models import Model
from ..models.inputs import after_last_input
from .description import Chart, Color, Dash, Layer, Line, Progress
from .footprint import footprint
from .memo import signature
from .scan import Scan

_MOST_STATES = 12
_PATIENCE = 3.0  # seconds of CPU
_CUT_SHORT = "The search for cycle folds and doublings was cut short, so some may be missing."
_STYLES: dict[str, tuple[str, Color, Dash]] = {
    "cycle fold": ("cycle fold", "blue", "dashed"),
    "doubling": ("first doubling", "red", "solid"),
}


def cycle_curve_layers(curves: Sequence[CycleCurve]) -> list[Layer]:
    layers: list[Layer] = []
    for kind, (label, color, dash) in _STYLES.items():
        parts = [np.pad(each[1:], ((0, 0), (0, 1)), constant_values=np.nan) for each in curves if each.kind == kind]
        if parts:
            x, y, period = np.hstack(parts)
            layers.append(Line(x, y, 2.2, dash, hover={"period": period}, label=label, color=color, fit=False))
    return layers


def under_cycle_curves(steps: Iterator[Progress], model: Model, x: Scan, y: Scan, sharp: bool) -> Iterator[Progress]:
    """A map's charts with the curves on top. If they are not known yet, they are sought once a sharp map is done."""
    kept = CACHE.get(key := ("cycle curves", signature(model, [x.path, y.path]), x, y))
    seeks = sharp and not (kept or x.whole or y.whole) and len(model.states) <= _MOST_STATES
    # A forced model's own curves are these, and a linear one has no cycles.
    seeks = seeks and not ((system := after_last_input(model._snapshot()).system).forced or is_linear(system))

    def drawn(layers: Sequence[Layer] = (), whole: bool = True) -> Chart:
        assert isinstance(step.cards, Chart)
        note = step.cards.note if whole else f"{step.cards.note} {_CUT_SHORT}"
        return replace(step.cards, layers=[*step.cards.layers, *layers], note=note)

    for step in steps:
        yield Progress(drawn(*kept) if kept else drawn(), step.fraction * (0.7 if seeks else 1.0), step.text)
    if seeks:
        across, up = (Range(each.path, each.low, each.high) for each in (x, y))
        for curves, done in cycle_curves(analysed(model._snapshot()), across, up, _PATIENCE):
            layers = cycle_curve_layers(curves)
            yield Progress(drawn(layers), 0.7 + 0.3 * done, "Following the cycles' folds and doublings")
        CACHE.put(key, (layers, done == 1), footprint(layers))
        yield Progress(drawn(layers, done == 1), 1.0)

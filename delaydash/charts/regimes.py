"""A stability map as layers: shaded regimes under the exact curves."""

from __future__ import annotations

import numpy as np

from ..analysis.stability.base import StabilityMap
from ..analysis.stability.previews import MapSketch
from .description import Category, Image, Layer, Line

# By the engine's regime codes, with all unstable ones as 2.
REGIMES = {
    -1: Category("no equilibrium or no such kernel", "grey", 0.25),
    0: Category("stable, monotone", "sky", 0.5),
    1: Category("stable, oscillating", "sky", 0.2),
    2: Category("unstable", "orange", 0.3),
}


def regime_layers(chart: StabilityMap | MapSketch, x_factor: float = 1.0) -> list[Layer]:
    """The curves over the regimes, with x multiplied by `x_factor`."""
    regimes, sketch = np.minimum(chart.regime, 2), isinstance(chart, MapSketch)
    layers: list[Layer] = [Image(x_factor * chart.x, chart.y, regimes, REGIMES, smooth=not sketch, name="regime")]
    for curve in chart.curves:
        x, hover = x_factor * curve.x, {"ω": curve.omega}
        if curve.boundary.any():
            y = np.where(curve.boundary, curve.y, np.nan)
            layers.append(Line(x, y, label="exact boundary", color="ink", width=2.6, hover=hover))
        if not curve.boundary.all():
            y = np.where(curve.boundary, np.nan, curve.y)
            layers.append(Line(x, y, label="further crossings", color="grey", width=1.2, hover=hover))
    return layers

"""What a history leads to, as charts: the end of one course, a map of many, and Lyapunov exponents."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..analysis.attractors.fate import KINDS, Fate
from ..analysis.attractors.lyapunov import Lyapunov
from ..analysis.scans.fate_map import FateMap
from .description import Axis, Category, Chart, Image, Layer, Line, Points, Rule, Segments, series_color
from .numbers import round_up

Shading = Literal["fate", "amplitude", "period"]

COEXISTING = "a stable equilibrium and a stable cycle"

_BY_KIND = {
    -1: Category("no such kernel or history", "grey", 0.15),
    KINDS.index("equilibrium"): Category("equilibrium", "sky", 0.35),
    KINDS.index("cycle"): Category("cycle", "orange", 0.4),
    KINDS.index("quasi-periodic"): Category("quasi-periodic", "green", 0.6),
    KINDS.index("chaos"): Category("chaos", "purple", 0.85),
    KINDS.index("unbounded"): Category("unbounded", "red", 0.75),
    KINDS.index("undecided"): Category("undecided", "grey", 0.6),
}


def fate_chart(found: Fate, names: Sequence[str]) -> Chart:
    layers = [
        Line(found.t, y, color=series_color(i), label=name, state=name)
        for i, (name, y) in enumerate(zip(names, found.y.T, strict=True))
    ]
    return Chart(Axis("time"), Axis(), layers, f"{found.description[0].upper()}{found.description[1:]}.")


def exponents_chart(found: Lyapunov) -> Chart:
    ranks = np.arange(1, len(found.exponents) + 1)
    layers = [
        Rule(y=0, color="grey"),
        Segments(ranks, found.exponents - found.error, ranks, found.exponents + found.error, name="error"),
        Points(ranks, found.exponents, name="exponent", hover={"error": found.error}),
    ]
    across = Axis("rank", 0.5, len(ranks) + 0.5, ticks={float(rank): str(rank) for rank in ranks})
    return Chart(across, Axis("Lyapunov exponent"), layers)


def fate_layers(result: FateMap, shading: Shading = "fate", state: int = 0) -> list[Layer]:
    """The kinds; or a colour scale, and the kinds where that has no value."""
    shown = _nearest_done(result._done)
    kinds = result.kind[shown]
    codes = np.select([kinds == kind for kind in KINDS], range(len(KINDS)), -1).astype(float)
    codes[~result._done[shown]] = np.nan
    layers: list[Layer] = []
    if shading != "fate":
        values = (result.period if shading == "period" else result.amplitude[..., state])[shown]
        values = np.where((kinds == "equilibrium") | (kinds == "undecided"), np.nan, values)
        if (known := np.isfinite(values)).any():
            # A few very long periods would take up the whole scale.
            limits = float(values[known].min()), round_up(float(np.quantile(values[known], 0.98)))
            layers.append(Image(result.x, result.y, values, limits=limits, log=shading == "period", label=shading))
            codes[known] = np.nan
    layers.append(Image(result.x, result.y, codes, _BY_KIND, smooth=False, name="fate"))
    if result.coexisting.any():
        iy, ix = np.nonzero(result.coexisting)
        layers.append(Points(result.x[ix], result.y[iy], size=3, label=COEXISTING, color="ink", fit=False))
    return layers


def _nearest_done(done: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices that let a point of a coarser grid stand in for each one that is still to come."""
    iy, ix = np.arange(done.shape[0])[:, None], np.arange(done.shape[1])
    for spacing in (2, 4, 8, 16, 32, 64):
        waiting = ~done[iy, ix]
        iy, ix = np.where(waiting, iy - iy % spacing, iy), np.where(waiting, ix - ix % spacing, ix)
    return iy, ix

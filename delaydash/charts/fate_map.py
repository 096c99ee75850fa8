"""The regime map, coloured by what the history leads to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import delaydash as dd

from ..analysis.scans.fate_map import FateGrid
from ..analysis.support.cache import CACHE
from ..errors import DelayDashError
from ..models import Model
from .description import Chart, Layer, Progress
from .fates import Shading, fate_layers
from .memo import signature
from .regime_map import curve_layers, markers, regime_map
from .scan import Scan
from .sharpening import Grid, grids

_NOTE = "Each cell is a simulation from the model's history. Shift-drag or the wheel zooms."
_WAITING = "These are the regimes of the equilibrium. The fates follow when you let go."
_BYTES_A_CELL = 400  # for each state


def _grid(model: Model) -> Grid:
    columns, rows = grids(model)[1]
    return 3 * columns // 4, 3 * rows // 4


def fate_map_chart(model: Model, x: Scan, y: Scan, shading: Shading, state: int, sharp: bool) -> Iterator[Progress]:
    """The work is kept as it goes, so a click on the map or another shading loses none. A drag starts none."""
    columns, rows = _grid(model)
    key = "fates", signature(model, [x.path, y.path]), x, y, columns
    if (work := CACHE.get(key)) is None:
        if not sharp:
            for step in regime_map(model, x, y, sharp=False):
                assert isinstance(step.cards, Chart)
                yield Progress(replace(step.cards, note=_WAITING), 1.0)
            return
        work = FateGrid(model, (x.path, x.values(columns)), (y.path, y.values(rows)))
        CACHE.put(key, work, _BYTES_A_CELL * columns * rows * len(model.states))
    above = [*_boundaries(model, x, y), *markers(model, x, y, halo=True)]

    def chart() -> Chart:
        return Chart(
            x.axis(model, y.path), y.axis(model, x.path), [*fate_layers(work.result, shading, state), *above], _NOTE
        )

    for result in work.unfold() if sharp else ():
        done = result._done.mean()
        yield Progress(chart(), 0.95 * done, "Simulating each cell" if done < 1 else "Looking for hidden cycles")
    yield Progress(chart(), 1.0)


def _boundaries(model: Model, x: Scan, y: Scan) -> Sequence[Layer]:
    """Of the equilibrium's stability, if the model has one."""
    columns, rows = grids(model)[1]
    try:
        curves = dd.stability_map(model, (x.path, x.values(columns)), (y.path, y.values(rows))).curves
    except DelayDashError:
        return []
    return curve_layers(curves, boundary_only=True)


def fate_map_source(model: Model, x: Scan, y: Scan) -> str:
    columns, rows = _grid(model)
    return (
        "fates = dd.fate_map(\n"
        "    model,\n"
        f"    x=({x.path!r}, {x.source(columns)}),\n"
        f"    y=({y.path!r}, {y.source(rows)}),\n"
        ")\n"
        "print(fates.kind, fates.amplitude, fates.period, fates.coexisting, sep='\\n')\n"
    )

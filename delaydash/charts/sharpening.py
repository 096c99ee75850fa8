"""Maps that appear coarse at once, and are then drawn on ever finer grids."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from ..analysis.scans.cost import simulated_everywhere
from ..models import Model
from .description import Chart, Progress
from .memo import remembered

Grid = tuple[int, int]  # columns and rows

# From coarse to sharp, by the most states that they serve. A point's cost grows with the cube of that number.
GRIDS: dict[float, Sequence[Grid]] = {
    4: ((24, 18), (64, 48), (160, 120)),
    12: ((12, 9), (32, 24), (80, 60)),
    math.inf: ((6, 5), (16, 12), (40, 30)),
}


Drawn = TypeVar("Drawn")


class _Backdrop(NamedTuple, Generic[Drawn]):
    grid: Grid
    drawn: Drawn


def grids(model: Model) -> Sequence[Grid]:
    size = math.inf if simulated_everywhere(model._snapshot()) else len(model.states)
    return next(steps for states, steps in GRIDS.items() if size <= states)


def sharpen(
    key: Hashable,
    steps: Sequence[Grid],
    draw: Callable[[Grid], Drawn],
    finish: Callable[[Drawn], Chart],
    sharp: bool,
) -> Iterator[Progress]:
    """Charts on each grid if `sharp`, else on one. What `draw` makes is kept by `key`; `finish` adds the rest."""

    def backdrop(grid: Grid) -> _Backdrop[Drawn]:
        return _Backdrop(grid, draw(grid))

    key = key, steps[-1]
    shown = remembered(("map", key), partial(backdrop, steps[0]), sharp=False)
    for done, grid in enumerate(steps[1:], 1):
        if sharp and shown.grid < grid:
            yield Progress(finish(shown.drawn), done / len(steps), "Sharpening the map")
            shown = remembered(("map", key), partial(backdrop, grid)) if grid == steps[-1] else backdrop(grid)
    yield Progress(finish(shown.drawn), 1.0)

"""The parameters and ranges that a map opens on."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping

import delaydash as dd

from ...analysis.support.budget import budget
from ...charts.numbers import Range, round_up
from ...charts.scan import scannable_paths
from ...doubts import collecting
from ...errors import DelayDashError, OutOfTime
from ...models import Model
from ...parameters import Count

_SECONDS = 3.0  # for the ranking, and again for the boundary
_NEAR = 10  # times the parameter's value, or a few lengths of its slider
_NEGLIGIBLE = 1e-6  # of the largest effect


def opening_axes(model: Model, ranges: Mapping[str, Range]) -> dict[str, Range]:
    """The ranges of x and y, by path: the two parameters that move the deciding root most. A lag goes up.

    If neither slider reaches a change of stability, each range grows to hold the nearest one.
    """
    paths = scannable_paths(model)
    with collecting():  # the map raises any doubts that concern it
        strongest = list(dict.fromkeys([*(path for path in _ranked(model) if path in paths), *paths]))[:2]
        y, x = sorted(strongest, key=paths.index)
        axes = {x: ranges[x], y: ranges[y]}
        if not any(_boundaries(model, path, limits) for path, limits in axes.items()):
            axes = {path: _reaching(model, path, limits) for path, limits in axes.items()}
    return axes


def _ranked(model: Model) -> list[str]:
    with contextlib.suppress(DelayDashError, OutOfTime), budget(_SECONDS):
        ranking = dd.sensitivity(model)
        sizes = abs(ranking.effect)
        return [path for path, size in zip(ranking.paths, sizes, strict=True) if size > _NEGLIGIBLE * sizes[0]]
    return []


def _boundaries(model: Model, path: str, limits: Range) -> list[float]:
    with contextlib.suppress(DelayDashError, OutOfTime), budget(_SECONDS / 2):
        return [c.value for c in dd.crossings(model, path, *limits) if 0 in (c.unstable_before, c.unstable_after)]
    return []


def _reaching(model: Model, path: str, limits: Range) -> Range:
    value, (low, high) = model.get(path), limits
    if isinstance(model.parameter(path), Count):
        return limits
    reach = max(_NEAR * abs(value), 2 * (high - low))
    # A parameter whose slider keeps to one side of 0 is taken to belong there.
    wide = 0.0 if low >= 0 else min(low, value - reach), 0.0 if high <= 0 else max(high, value + reach)
    if not (found := _boundaries(model, path, wide)):
        return limits
    nearest = min(found, key=lambda boundary: abs(boundary - value))
    past = nearest + 0.5 * (nearest - value)
    if nearest > value:
        return low, max(high, round_up(past) if past > 0 else 0.0)
    return min(low, round_up(past) if past < 0 and wide[0] < 0 else 0.0), high

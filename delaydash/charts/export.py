"""The numbers behind a card, as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .description import Band, Bars, Chart, Image, Layer, Line, Points, Segments, Table, floats

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula is marked as text."""
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS) else value
    return "" if value is None or value != value else value


def _written(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    # Quoted, so that a spreadsheet set to semicolons cannot start a new cell inside a name.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _columns(layer: Layer, x: str, y: str) -> Mapping[str, Any]:
    match layer:
        case Line() | Points():
            across, up = floats(layer.x, layer.y)
            return {x: across, y: up} | {name: np.broadcast_to(v, len(across)) for name, v in layer.hover.items()}
        case Band():
            return dict(zip([x, y, f"{y} (to)"], floats(layer.x, layer.low, layer.high), strict=True))
        case Bars():
            edges = floats(layer.left, layer.bottom, layer.right, layer.top)
            return dict(zip([x, y, f"{x} (to)", f"{y} (to)"], edges, strict=True))
        case Segments():
            ends = floats(layer.x0, layer.y0, layer.x1, layer.y1)
            return dict(zip([x, y, f"{x} (to)", f"{y} (to)"], ends, strict=True))
        case Image():
            across, up = np.meshgrid(*floats(layer.x), *floats(layer.y))
            values = np.ravel(layer.values)
            columns = {x: across.ravel(), y: up.ravel(), "value": values}
            if layer.categories:
                meanings = {value: category.label for value, category in layer.categories.items()}
                columns["meaning"] = np.array([meanings.get(value, "") for value in values.tolist()])
            return columns
    return {}


def chart_csv(chart: Chart, layers: Sequence[Layer]) -> str:
    """One row for each point of each layer, at full precision."""
    x, y = chart.x.label or "x", chart.y.label or "y"
    if x == y:
        x, y = f"{x} (x)", f"{y} (y)"
    tables = [(layer.name or layer.label, _columns(layer, x, y)) for layer in layers]
    names = list(dict.fromkeys(name for _, columns in tables for name in columns))
    rows = []
    for series, columns in tables:
        if columns:
            blank = [None] * len(columns[x])
            cells = [columns[name].tolist() if name in columns else blank for name in names]
            rows += [(series, *row) for row in zip(*cells, strict=True)]
    return _written(["series", *names], rows)


def table_csv(table: Table) -> str:
    columns = [[cell.item() if isinstance(cell, np.generic) else cell for cell in c] for c in table.columns.values()]
    return _written(table.columns, zip(*columns, strict=True))

"""An analysis's answer as a table, as JSON or as CSV."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..model_choice import describe, lags_read
from ..models import Model
from .terminal import one_line

FORMAT = 1

Rows = Iterable[Sequence[Any]]


@dataclass
class Report:
    summary: list[str]
    columns: Mapping[str, Any]  # the table, and the CSV
    fields: Mapping[str, Any]  # the JSON
    grid: Rows | None = None  # shown in place of the table
    failure: str = field(default="", kw_only=True)  # why the answer is incomplete

    def rows(self) -> Iterator[Sequence[Any]]:
        yield list(self.columns)
        yield from zip(*(np.asarray(column, object).tolist() for column in self.columns.values()), strict=True)


def records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def print_json(model: Model, report: Report) -> None:
    fields = {"format": FORMAT, "model": describe(model), "lags_read": lags_read(model), **report.fields}
    print(json.dumps(_plain(fields), allow_nan=False))


def print_summary(model: Model, report: Report) -> None:
    values = describe(model)["parameters"] | {name: model.get(name).to_dict() for name in model.kernel_names}
    settings = ", ".join(f"{name} = {_setting(value)}" for name, value in values.items())
    read = [f"{name}: {sentence}" for name, sentence in lags_read(model).items()]
    for line in (f"{model.title}: {settings}", *read, *report.summary):
        print(one_line(line))


def print_table(report: Report) -> None:
    rows = [[_cell(value) for value in row] for row in report.grid or report.rows()]
    if len(rows) > 1:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        print()
        for row in rows:
            print("  ".join(map(str.rjust, row, widths)))


def write_csv(report: Report, path: Path) -> None:
    """Text is quoted. None of it can be a formula, since a model's names start with a letter or an underscore."""
    # Excel reads UTF-8 only after a byte-order mark.
    encoding = "utf-8" if "".join(report.columns).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(report.rows())


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value + 0.0:.8g}" if isinstance(value, float) else str(value)


def _setting(value: Any) -> str:
    if not isinstance(value, dict):
        return _cell(value)
    numbers = [f"{name} {_cell(each)}" for name, each in value.items() if not isinstance(each, str | list)]
    lags = [f"{len(value['lags'])} lags"] if "lags" in value else []
    return f"{value['type']}({', '.join(lags + numbers)})"


def _plain(value: Any) -> Any:
    """JSON has neither NaN nor infinity: both become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

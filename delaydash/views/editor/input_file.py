"""A table of measurements, uploaded as a model's input."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import DelayDashError
from ...kernels.lag_file import read_table
from ...kernels.tables.amounts import amounts, common_unit, decimal_mark
from ...kernels.tables.cells import MISSING, is_value
from ...kernels.tables.dates import are_dates, days_between
from ...kernels.tables.table import Table
from ...models.files.document import MAX_ROWS
from ...models.files.rewriting import input_names, with_input
from ...wording import listing, quote

_TIME = re.compile(r"(t|time|date|day|hour|week|year|minute|second)s?(\b|_).*", re.IGNORECASE)


class Input(NamedTuple):
    name: str
    times: list[float]
    values: list[float]
    account: str  # what was read, for the visitor


def with_uploaded_input(source: str, data: bytes) -> tuple[str, str]:
    """The model's text with the table written into it, and an account of that for the visitor."""
    wanted = input_names(source)
    table = read_input(data, wanted)
    advice = "" if wanted else f" Use {table.name}(t) in an equation."
    return with_input(source, table.name, table.times, table.values), table.account + advice


def read_input(data: bytes, wanted: Sequence[str]) -> Input:
    """`wanted` are the inputs that the model has or lacks. The header names one, or else the first is meant."""
    table = read_table(data, MAX_ROWS)
    time, value = _columns(table, wanted)
    cells = zip((row.line for row in table.rows), table.column(time), table.column(value), strict=True)
    rows = [row for row in cells if not any(map(MISSING.fullmatch, row[1:]))]
    if not rows:
        raise DelayDashError("No row of the table has both a time and a value.")
    lines, when, what = zip(*rows, strict=True)
    dated = are_dates(when)
    numbers = [amounts(lines, column) for column in ((what,) if dated else (when, what))]
    mark = decimal_mark(numbers, table.separator)
    units = [common_unit(column, "") for column in numbers]
    *given, values = ([amount.value(mark, signed=True) for amount in column] for column in numbers)
    times = days_between(lines, when[:1] * len(when), when) if dated else given[0]
    order, zero = sorted(range(len(times)), key=times.__getitem__), min(times) if dated else 0.0
    span_end = f"{max(times):g} {units[0]}".strip()
    heading = table.names[value]
    name = heading if heading in wanted else next(iter(wanted), "u")
    account = f"{name}(t) is the column {quote(heading)} over {quote(table.names[time])}: {len(rows):,} rows"
    account += f", in days from {when[order[0]]}." if dated else f", from t = {min(times):g} to {span_end}."
    account += " They were put in the order of time." * (order != sorted(order))
    if left_out := len(table.rows) - len(rows):
        account += f" Rows left out for a missing value: {left_out:,}."
    return Input(name, [times[k] - zero for k in order], [values[k] for k in order], account)


def _columns(table: Table, wanted: Sequence[str]) -> tuple[int, int]:
    """Of the times and of the values."""
    names = table.names
    filled = [k for k in range(table.width) if any(map(is_value, table.column(k, 50)))]
    times = [k for k in filled if _TIME.fullmatch(names[k])] or filled
    others = [k for k in filled if k not in times[:1]]
    values = [k for k in others if names[k] in wanted] or others
    if len(values) != 1:
        found = listing([quote(names[k]) for k in filled] or ["none"])
        naming = f" Keep two, or head the values with {quote(wanted[0])}." if values and wanted else ""
        raise DelayDashError(f"An input needs a column of times and one of values; the table has {found}.{naming}")
    return times[0], values[0]

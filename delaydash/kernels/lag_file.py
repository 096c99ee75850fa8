"""Tables of lags, as instruments, spreadsheets and statistics programs write them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..doubts import doubt
from ..errors import DelayDashError
from ..text import check_size, decode
from ..wording import quote
from .tables.amounts import Amount, amounts, common_unit, decimal_mark
from .tables.cells import MISSING, unit_of
from .tables.columns import choose_columns, idle_columns, unit_column
from .tables.dates import are_dates, days_between
from .tables.names import named_unit
from .tables.rows import Sheet, split_text, too_many_rows
from .tables.table import Table, find_table
from .tables.workbook import SIGNATURE, split_workbook

MAX_BYTES = 20_000_000
MAX_LAGS = 1_000_000


@dataclass(frozen=True)
class LagReading:
    """What was read from a table. It prints as a sentence."""

    columns: tuple[str, ...]  # of the lags, or of their start and end
    weights: str | None  # their column
    count: int  # of the rows used
    mean: float
    unit: str  # empty if the file names none
    left_out: tuple[int, ...]  # the lines of rows that lack a value, or that only sum up the others
    binned: bool  # whether any lag is the middle of a bin
    unused: tuple[str, ...]  # the other columns
    sheet: str  # empty unless the workbook has several

    def __str__(self) -> str:
        source = " to ".join(f"column {quote(name)}" for name in self.columns)
        source += f" of sheet {quote(self.sheet)}" if self.sheet else ""
        source += ", at the bins' middles" if self.binned else ""
        source += f", weighted by column {quote(self.weights)}" if self.weights else ""
        mean = f"{self.mean:.5g} {self.unit}".strip()
        unused = f" Not used: {_some([quote(name) for name in self.unused])}." if self.unused else ""
        return f"Read {self.count:,} lag{'s' * (self.count != 1)} from {source}: mean {mean}. {self.omissions}{unused}"

    @property
    def omissions(self) -> str:
        lines = [str(line) for line in self.left_out]
        if len(lines) > 1:
            return f"{len(lines):,} rows were left out as missing values or totals (lines {_some(lines)})."
        return (
            f"1 row was left out as a missing value or a total (line {lines[0]})." if lines else "No row was left out."
        )


def read_table(data: bytes | str, most_rows: int = MAX_LAGS) -> Table:
    sheet = read_sheet(data, most_rows)
    sheet.refuse_formulas()
    table = find_table(sheet)
    if len(table.rows) > most_rows:
        raise too_many_rows(most_rows)
    return table


def read_lags(
    data: bytes | str, column: str | None, weights: str | None, start: str | None, end: str | None
) -> tuple[list[float], list[float] | None, LagReading]:
    """The lags, their weights if the table has any, and an account of them."""
    sheet = read_sheet(data, MAX_LAGS)
    try:
        table = find_table(sheet)
        chosen = choose_columns(table, column, weights, start, end)
    except DelayDashError:
        sheet.refuse_formulas()  # the likelier cause
        raise
    if sheet.formulas:
        idle, totals = idle_columns(table, chosen, bool(column or start)), {row.line for row in table.summaries}
        sheet.refuse_formulas(harmless=lambda formula: formula.column in idle or formula.line in totals)
    used, names = [*chosen.lags, *([] if chosen.weights is None else [chosen.weights])], table.names
    cells = [table.column(k) for k in used]
    complete = [not any(map(MISSING.fullmatch, row)) for row in zip(*cells, strict=True)]
    if not any(complete):
        raise DelayDashError(f"No row has a value in {' and '.join(quote(names[k]) for k in used)}.")

    def kept(values: Sequence[str]) -> list[str]:
        return [value for value, whole in zip(values, complete, strict=True) if whole]

    lines = [row.line for row, whole in zip(table.rows, complete, strict=True) if whole]
    cells = [kept(each) for each in cells]
    dated = len(chosen.lags) == 2 and are_dates(cells[0] + cells[1])
    numbers = [amounts(lines, each) for each in cells[2 * dated :]]
    mark = decimal_mark(numbers, table.separator)
    counts = None if chosen.weights is None else _weights(numbers.pop(), mark)
    if dated:
        lags, unit = days_between(lines, cells[0], cells[1]), "days"
    else:
        if (units := unit_column(table, chosen.lags[-1])) is not None:
            numbers = [list(map(_with_unit, each, kept(table.column(units)))) for each in numbers]
            used.append(units)
        found = [common_unit(each, named_unit(names[k])) for k, each in zip(chosen.lags, numbers, strict=True)]
        if all(found) and found[0] != found[-1]:
            raise DelayDashError(f"The start and the end have mixed units: {found[0]} and {found[-1]}.")
        unit = found[0] or found[-1]
        if len(numbers) == 1:
            lags = [amount.value(mark) for amount in numbers[0]]
        else:
            lags = [b.value(mark, signed=True) - a.value(mark, signed=True) for a, b in zip(*numbers, strict=True)]
    if lags[first := int(np.argmin(lags))] < 0:
        raise DelayDashError(
            f"Line {lines[first]}: the end {quote(cells[1][first])} lies before the start {quote(cells[0][first])}, "
            "so the lag would be negative."
        )

    dropped = [row for row, whole in zip(table.rows, complete, strict=True) if not whole] + table.summaries
    reading = LagReading(
        columns=tuple(names[k] for k in chosen.lags),
        weights=None if chosen.weights is None else names[chosen.weights],
        count=len(lags),
        mean=float(np.average(lags, weights=counts)),
        unit=unit,
        left_out=tuple(row.line for row in dropped),
        binned=any(len(amount.ends) > 1 for each in numbers for amount in each),
        unused=tuple(name for k, name in enumerate(names) if k not in used and any(table.column(k))),
        sheet=sheet.name,
    )
    if reading.left_out:
        doubt(reading.omissions)
    return lags, counts, reading


def read_sheet(data: bytes | str, most_rows: int, several_columns: bool = False) -> Sheet:
    """The cells of a workbook or of a text."""
    check_size(len(data), MAX_BYTES)
    if isinstance(data, bytes) and data.startswith(SIGNATURE):
        return split_workbook(data, most_rows)
    return split_text(decode(data, MAX_BYTES), most_rows, several_columns)


def _weights(column: list[Amount], mark: str) -> list[float]:
    for amount in column:
        if len(amount.ends) > 1 or amount.unit not in ("", "%"):
            raise amount.refusal("is not a count or a weight")
    weights = [amount.value(mark) for amount in column]
    if not any(weights):
        raise DelayDashError("All weights are zero.")
    return weights


def _with_unit(amount: Amount, unit: str) -> Amount:
    if amount.unit or MISSING.fullmatch(unit):
        return amount
    return amount._replace(cell=f"{amount.cell} {unit}", unit=unit_of(unit) or quote(unit))


def _some(items: Sequence[str], most: int = 6) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")

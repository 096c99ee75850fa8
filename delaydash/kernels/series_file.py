"""Tables of measurements over time, as columns of numbers. Which column is which is left to whoever uses them."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..wording import quote
from .lag_file import read_sheet
from .tables.amounts import Amount, amounts, decimal_mark
from .tables.cells import CENSORED, DATE, MISSING, is_value
from .tables.dates import are_dates, clock_times, days_between
from .tables.rows import too_many_rows
from .tables.table import find_column, find_table

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 20_000
MAX_CELLS = 500_000

_TIME = re.compile(r"(t|time|date|day|hour|week|month|year|minute|second)s?(\b|_).*", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?")
_MONTH = re.compile(r"\d{4}-(?:0[1-9]|1[0-2])")


@dataclass(frozen=True)
class Column:
    """A column that holds no numbers has a `problem`, and codes in their place that are equal where its cells are."""

    name: str
    numbers: bytes  # doubles, so that columns compare by value
    remark: str = ""  # how the cells became numbers, such as "in days from 2024-02-01"
    first_date: str = ""  # as it is written, if the cells are dates
    problem: str = ""

    @classmethod
    def of(cls, name: str, values: ArrayLike, **details: str) -> Column:
        return cls(name, np.asarray(values, float).tobytes(), **details)

    @property
    def values(self) -> np.ndarray:
        """NaN where a cell is empty or says that its value is missing."""
        if self.problem:
            raise DelayDashError(f"The column {quote(self.name)} cannot be used. {self.problem}")
        return np.frombuffer(self.numbers)

    @property
    def has_numbers(self) -> bool:
        return not self.problem and not np.isnan(self.values).all()

    @property
    def is_named_as_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name))


@dataclass(frozen=True)
class Series:
    columns: tuple[Column, ...]
    remark: str = ""  # sentences on the table as a whole

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def cells(self) -> int:
        return sum(len(np.frombuffer(column.numbers)) for column in self.columns)

    def column(self, name: object) -> Column:
        """By its name, in any case, or by its number from 1."""
        return self.columns[find_column(self.names, name)]


def read_series(data: bytes | str) -> Series:
    """The columns of a text or a workbook. A column that cannot be read is refused only when it is used."""
    sheet = read_sheet(data, MAX_ROWS, several_columns=True)
    try:
        table = find_table(sheet)
    except DelayDashError:
        sheet.refuse_formulas()  # the likelier cause
        raise
    _check_size(len(table.rows), table.width)
    lines, cells = [row.line for row in table.rows], [table.column(k) for k in range(table.width)]
    columns, totals = _from_cells(table.names, lines, cells, table.separator), {row.line for row in table.summaries}
    for k in {formula.column for formula in sheet.formulas} & {*range(table.width)}:
        own = [formula for formula in sheet.formulas if formula.column == k and formula.line not in totals]
        try:
            sheet._replace(formulas=own).refuse_formulas()
        except DelayDashError as error:
            columns[k] = replace(columns[k], problem=str(error))
    remarks = [f"They are on the sheet {quote(sheet.name)}."] * bool(sheet.name)
    remarks += [f"Line {row.line} only sums up the others, and is left out." for row in table.summaries]
    return Series(tuple(columns), " ".join(remarks))


def series_of_frame(frame: pd.DataFrame) -> Series:
    """The columns of a DataFrame, after its index if that has a name or holds times."""
    import pandas as pd

    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex):
        frame = frame.reset_index(allow_duplicates=True)
    _check_size(*frame.shape)
    given, columns = [str(name).strip() for name in frame.columns], []
    for k, name in enumerate(given):
        name, cells = name if given.count(name) == 1 else f"{name} ({k + 1})", frame.iloc[:, k]
        cells = cells.dt.to_timestamp() if isinstance(cells.dtype, pd.PeriodDtype) else cells
        if cells.dtype.kind == "m":
            columns.append(Column.of(name, cells / pd.Timedelta(days=1), remark="in days"))
        elif cells.dtype.kind == "M":
            first = str(cells.min()).removesuffix(" 00:00:00")
            columns.append(_dated(name, (cells - cells.min()) / pd.Timedelta(days=1), first))
        elif cells.dtype.kind in "iuf" and not are_dates([str(cell) for cell in cells[:50]]):
            values = cells.to_numpy(float, na_value=np.nan)
            infinite = f"Row {np.isinf(values).argmax() + 1} is infinite." if np.isinf(values).any() else ""
            columns.append(Column.of(name, values, problem=infinite))
        else:
            texts = ["" if pd.isna(cell) is True else str(cell).strip() for cell in cells]
            columns += _from_cells([name], range(1, len(texts) + 1), [texts], ",")
    return Series(tuple(columns))


def _check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise too_many_rows(MAX_ROWS)
    if rows * columns > MAX_CELLS:
        raise DelayDashError(f"The table has {rows * columns:,} cells; the limit is {MAX_CELLS:,}. Leave columns out.")
    if not rows:
        raise DelayDashError("The table has no rows.")


def _dated(name: str, days: ArrayLike, first: str) -> Column:
    return Column.of(name, days, remark=f"in days from {first}", first_date=first)


def _from_cells(names: Sequence[str], lines: Sequence[int], cells: Sequence[list[str]], separator: str) -> list[Column]:
    """The decimal mark is the whole table's, so that one column can settle what "1,250" means in another."""
    cells = [_with_clock(*pair) for pair in zip(cells, [*cells[1:], []], strict=True)]
    parsed: dict[int, list[Amount]] = {}
    columns: dict[int, Column] = {}
    filled = [[not MISSING.fullmatch(cell) for cell in column] for column in cells]
    for k, name in enumerate(names):
        own_lines, own = (np.array(each, object)[filled[k]].tolist() for each in (lines, cells[k]))
        try:
            if times := _times(name, own_lines, own):
                columns[k] = times
            else:
                parsed[k] = _amounts(own_lines, own)
        except DelayDashError as error:
            columns[k] = _unreadable(name, cells[k], error)
    mark = ""
    with contextlib.suppress(DelayDashError):  # each column is then on its own
        mark = decimal_mark([each for each in parsed.values() if each], separator)
    for k, found in parsed.items():
        try:
            columns[k] = _measured(names[k], found, mark or decimal_mark([found], separator))
        except DelayDashError as error:
            columns[k] = _unreadable(names[k], cells[k], error)
    return [_with_gaps(columns[k], filled[k]) for k in range(len(names))]


def _with_clock(cells: list[str], beside: list[str]) -> list[str]:
    """Dates with the times of day that stand in the next column; any other cells as they are."""
    dates = (DATE.fullmatch(cell) for cell in cells)
    if beside and all(map(_TIME_OF_DAY.fullmatch, beside)) and all(date and not date["clock"] for date in dates):
        return [f"{date} {clock}" for date, clock in zip(cells, beside, strict=True)]
    return cells


def _with_gaps(column: Column, filled: list[bool]) -> Column:
    if column.problem:
        return column
    values = np.full(len(filled), np.nan)
    values[filled] = column.values
    return replace(column, numbers=values.tobytes())


def _unreadable(name: str, cells: list[str], error: DelayDashError) -> Column:
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    return Column.of(name, [codes[cell] for cell in cells], problem=str(error))


def _times(name: str, lines: list[int], cells: list[str]) -> Column | None:
    """The column if it holds dates, months or the times of a clock; else None."""
    if not cells:
        return None
    if all(map(_MONTH.fullmatch, cells)):
        cells = [f"{cell}-01" for cell in cells]
    if are_dates(cells):
        days = np.array(days_between(lines, cells[:1] * len(cells), cells))
        return _dated(name, days - days.min(), cells[days.argmin()])
    if clock := clock_times(name, lines, cells):
        return Column.of(name, clock[0], remark=f"in {clock[1]}")
    return None


def _amounts(lines: list[int], cells: list[str]) -> list[Amount]:
    for line, cell in zip(lines, cells, strict=True):
        if not cell[-1].isdigit() or not cell[0].isdigit():
            if not is_value(cell):
                raise Amount(line, cell, ()).refusal("is not a number")
            if CENSORED.fullmatch(cell):
                raise Amount(line, cell, ()).refusal("gives only a bound. Write an estimate, or leave the cell empty")
    return amounts(lines, cells)


def _measured(name: str, found: list[Amount], mark: str) -> Column:
    if odd := next((amount for amount in found if amount.unit != found[0].unit), None):
        raise odd.refusal(f"has another unit than {quote(found[0].cell)} on line {found[0].line}")
    remarks = [f"in {amount.unit}" for amount in found[:1] if amount.unit]
    remarks += [f"with a range such as {quote(each.cell)} at its middle" for each in found if len(each.ends) > 1][:1]
    return Column.of(name, [amount.value(mark, signed=True) for amount in found], remark=", ".join(remarks))

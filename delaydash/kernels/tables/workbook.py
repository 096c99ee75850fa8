"""An xlsx workbook as rows of cells, written as its CSV would have them."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from ...errors import DelayDashError
from ...wording import quote
from .cells import TIDY, is_value, unit_of
from .names import named_unit
from .rows import MOST_COLUMNS, MOST_TITLES, Formula, Row, Sheet, too_many_columns, too_many_rows

SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED = 10_000_000
_MOST_CELLS = 2_000_000  # in all sheets, empty ones included: a tiny file can place a cell a billion rows down

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_IN_A_DAY = {"weeks": 1 / 7, "days": 1, "hours": 24, "minutes": 1440, "seconds": 86400, "ms": 86_400_000}
_CLOCK = {"hours": r"\bh\w*:m", "minutes": r"\bm\w*:s"}  # in a header


def split_workbook(data: bytes, most_rows: int) -> Sheet:
    """The first visible sheet that holds values."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # The zipfile module never unpacks more than a member declares.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(f"unpacks to more than {MAX_UNPACKED // 10**6} MB")
            parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        # A program that cannot calculate asks the next one to, and may store 0 for every formula meanwhile.
        uncalculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
        with warnings.catch_warnings(), contextlib.ExitStack() as books:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            values = _sheets(data, books, stored=True)
            formulas = _sheets(data, books, stored=False) if any(map(_FORMULA.search, parts)) else None
            return _first_table(values, formulas, uncalculated, most_rows)
    except DelayDashError:
        raise
    except Exception:  # a damaged file can fail anywhere in the library, with any error
        raise DelayDashError(
            "This is a damaged workbook, or another kind of archive. Save it as xlsx or CSV."
        ) from None


def _sheets(data: bytes, books: contextlib.ExitStack, stored: bool) -> list[Any]:
    """The visible ones, with the `stored` values of their formulas or else with those formulas."""
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
    books.callback(book.close)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sheets


def _first_table(sheets: list[Any], formulas: list[Any] | None, uncalculated: bool, most_rows: int) -> Sheet:
    seen = 0
    for k, sheet in enumerate(sheets):
        rows, units, valued = list[Row](), dict[int, str](), False
        blank: dict[tuple[int, int], bool] = {}  # by row and column: whether a cell is empty, or else holds 0
        for line, cells in enumerate(sheet.iter_rows(), 1):
            if (seen := seen + 1 + len(cells)) > _MOST_CELLS:
                raise _too_large(f"spans more than {_MOST_CELLS:,} cells")
            if not cells:
                continue
            texts = ["" if cell.value is None else _text(cell, units.get(j, "days")) for j, cell in enumerate(cells)]
            if len(texts) > MOST_COLUMNS and is_value(texts[MOST_COLUMNS]):
                raise too_many_columns(line, len(texts))
            if any(texts) and not texts[0].startswith("# "):
                rows.append(Row(line, texts, ",".join(texts)))
                valued = valued or any(map(is_value, texts))
                units = units if valued else _header_units(texts)
            if len(rows) > most_rows + MOST_TITLES:
                raise too_many_rows(most_rows)
            # A formula whose result is an empty text has the type of one.
            unknown = (c for c in cells if hasattr(c, "row") and not c.value and c.data_type == "n") if formulas else ()
            blank |= {(cell.row, cell.column): cell.value is None for cell in unknown}
        lacking = _formulas_without_values(formulas[k], blank, uncalculated) if formulas and blank else []
        found = Sheet(rows, name=sheet.title if len(sheets) > 1 else "", formulas=lacking)
        if valued:
            return found
        found.refuse_formulas()
    raise DelayDashError("No sheet of the workbook has a row of numbers.")


def _formulas_without_values(sheet: Any, blank: dict[tuple[int, int], bool], uncalculated: bool) -> list[Formula]:
    cells = [cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    only_zeros = uncalculated and all((cell.row, cell.column) in blank for cell in cells)
    return [
        Formula(cell.row, cell.column - 1, f"{quote(getattr(cell.value, 'text', cell.value))} in {cell.coordinate}")
        for cell in cells
        if only_zeros or blank.get((cell.row, cell.column))
    ]


def _header_units(texts: list[str]) -> dict[int, str]:
    """By column, the unit of time that a cell such as "lag (h)" names."""

    def unit_in(text: str) -> str:
        clock = next((unit for unit, form in _CLOCK.items() if re.search(form, text, re.IGNORECASE)), "")
        return named_unit(text) or unit_of(text) or clock

    units = {j: unit_in(text) for j, text in enumerate(texts) if text}
    return {j: unit for j, unit in units.items() if unit in _IN_A_DAY}


def _text(cell: Any, unit: str) -> str:
    """A cell that is formatted as h:mm or the like is a duration, and is given in this unit."""
    if (duration := _duration(cell)) is not None:
        return f"{duration * _IN_A_DAY[unit] / datetime.timedelta(days=1)!r} {unit}"
    return " ".join(str(cell.value).translate(TIDY).split()).removesuffix(" 00:00:00")


def _duration(cell: Any) -> datetime.timedelta | None:
    value = cell.value
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    # From 24 hours on, the library takes such a cell for a day in the first year of the workbook's calendar.
    if isinstance(value, datetime.datetime) and value.year <= 1904 and not re.search("[dy]", cell.number_format, re.I):
        from openpyxl.utils.datetime import to_excel

        return datetime.timedelta(days=to_excel(value, cell.parent.parent.epoch))
    return value if isinstance(value, datetime.timedelta) else None


def _too_large(how: str) -> DelayDashError:
    return DelayDashError(f"The workbook {how}, which is the limit. Save the sheet with the measurements as CSV.")

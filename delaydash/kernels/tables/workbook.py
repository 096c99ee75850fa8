"""An xlsx workbook as rows of cells, written as its CSV would have them."""

from __future__ import annotations

import contextlib
import datetime
import io
import warnings
import zipfile
from typing import Any

from ...errors import DelayDashError
from .cells import TIDY, is_value
from .rows import Row, Sheet

SIGNATURE = b"PK\x03\x04"
MAX_UNPACKED = 10_000_000
_MOST_CELLS = 2_000_000  # in all sheets, empty ones included: a tiny file can place a cell a billion rows down


def split_workbook(data: bytes) -> Sheet:
    """The first visible sheet that holds values."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # The zipfile module never unpacks more than a member declares.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(f"unpacks to more than {MAX_UNPACKED // 10**6} MB")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            with contextlib.closing(book):
                return _first_table([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"])
    except DelayDashError:
        raise
    except Exception:  # a damaged file can fail anywhere in the library, with any error
        raise DelayDashError(
            "This is a damaged workbook, or another kind of archive. Save it as xlsx or CSV."
        ) from None


def _first_table(sheets: list[Any]) -> Sheet:
    seen = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if (seen := seen + 1 + len(values)) > _MOST_CELLS:
                raise _too_large(f"spans more than {_MOST_CELLS:,} cells")
            cells = [_text(value) for value in values]
            if any(cells) and not cells[0].startswith("# "):
                rows.append(Row(line, cells, ",".join(cells)))
        if any(is_value(cell) for row in rows for cell in row.cells):
            return Sheet(rows, name=sheet.title if len(sheets) > 1 else "")
    raise DelayDashError("No sheet of the workbook has a row of numbers.")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1)!r} days"
    return "" if value is None else " ".join(str(value).translate(TIDY).split()).removesuffix(" 00:00:00")


def _too_large(how: str) -> DelayDashError:
    return DelayDashError(f"The workbook {how}, which is the limit. Save the sheet with the lags as CSV.")

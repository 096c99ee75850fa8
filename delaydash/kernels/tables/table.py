"""Telling titles, the header and the data apart."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from ...errors import DelayDashError
from ...wording import quote, suggest
from .cells import MISSING, STARTS_WITH_NUMBER, is_value, unit_of
from .names import LAG_ROLES, Role, role
from .rows import MOST_COLUMNS, MOST_TITLES, SAMPLE, SPACES, Row, Sheet, too_many_columns

_SUMMARY = re.compile(r"(grand )?totals?|sum|summe|mean|average|avg|median|mittelwert|sd|std|stdev|min|max", re.I)


@dataclass(frozen=True)
class Table:
    header: list[str]  # a name for each column, or nothing
    rows: list[Row]
    width: int
    separator: str
    title: str  # the line above the data, if it is no header
    summaries: list[Row]  # totals and means beneath the data

    @property
    def names(self) -> list[str]:
        """What the user calls each column: its own name if that is unique, or else with its number."""
        header = self.header or [""] * self.width
        uses = Counter(header)
        return [
            str(k) if not name else name if uses[name] == 1 else f"{name} ({k})" for k, name in enumerate(header, 1)
        ]

    def column(self, index: int, rows: int | None = None) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for row in self.rows[:rows]]

    def find(self, name: object) -> int:
        return find_column(self.names, name)


def find_column(names: list[str], name: object) -> int:
    """The index of a column, by its name in any case, or by its number from 1."""
    wanted = str(name).strip()
    folded, numbers = [each.casefold() for each in names], [str(k + 1) for k in range(len(names))]
    for text, known in ((wanted, names), (wanted.casefold(), folded), (wanted, numbers)):
        if known.count(text) == 1:
            return known.index(text)
    raise DelayDashError(f"The table has no column {quote(name)}. {suggest(wanted, names)}")


def find_table(sheet: Sheet) -> Table:
    rows = sheet.rows
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    measured = _measured_columns(rows)
    first = _first_data_row(rows, measured)
    if first is None:
        seen = f" Line {rows[-1].line} reads {quote(rows[-1].text)}." if rows else ""
        raise DelayDashError(f"The file has no row of numbers.{seen}")
    above, body = rows[:first], rows[first:]
    if above:
        _refuse_mistyped_value(above[-1], measured)
    summaries: list[Row] = []
    while len(body) > 1 and _is_summary(body[-1]) and not _is_summary(body[0]):
        summaries.insert(0, body.pop())
    width = max(len(row.cells) for row in body)
    if width > MOST_COLUMNS:
        raise too_many_columns(body[0].line, width)
    header = _header(above, body, sheet, width) if above else _commented_header(sheet, width)
    _refuse_shifted_cells(body, header, sheet.separator)
    header = header[:MOST_COLUMNS] + [""] * (width - len(header)) if header else []
    title = above[-1].text if above and not header else ""
    return Table(header, body, len(header) or width, sheet.separator, title, summaries)


def _measured_columns(rows: list[Row]) -> set[int]:
    """Those that hold values about as often as any column does."""
    counts = Counter(k for row in rows[:SAMPLE] for k, cell in enumerate(row.cells[:MOST_COLUMNS]) if is_value(cell))
    most = max(counts.values(), default=0)
    return {k for k, count in counts.items() if 2 * count > most}


def _cells_in(row: Row, columns: set[int]) -> list[str]:
    return [cell for k, cell in enumerate(row.cells) if k in columns and cell]


def _is_plain_header(row: Row) -> bool:
    roles = [role(cell) for cell in row.cells if cell]
    named = len(roles) > 1 and Role.UNKNOWN not in roles and any(each in LAG_ROLES for each in roles)
    return named and not any(map(is_value, row.cells))


def _first_data_row(rows: list[Row], measured: set[int]) -> int | None:
    def holds_data(row: Row) -> bool:
        cells = _cells_in(row, measured)
        names = [cell for cell in cells if not is_value(cell)]
        return len(names) < len(cells) and not any(role(n) in LAG_ROLES and not MISSING.fullmatch(n) for n in names)

    first = next((k for k, row in enumerate(rows) if holds_data(row)), None)
    if first is None:
        return None
    # Lines such as "Year,2024" may come before a header, and rows without a value may follow it.
    if not any(role(cell) in LAG_ROLES for row in rows[:first][-1:] for cell in row.cells):
        for k, row in enumerate(rows[: min(MOST_TITLES, len(rows) - 1)]):
            if _is_plain_header(row) and len(row.cells) > max(measured):
                return k + 1 + _is_units(rows[k + 1])
            if is_value(row.cells[0]):
                break
    while first and all(map(MISSING.fullmatch, cells := _cells_in(rows[first - 1], measured))):
        if not cells and not any(_cells_in(row, measured) for row in rows[: first - 1][-MOST_TITLES:]):
            break
        first -= 1
    return first


def _is_units(row: Row) -> bool:
    return any(map(unit_of, row.cells)) and all(unit_of(cell) or not cell.strip("-#%()[]") for cell in row.cells)


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row.cells)).rstrip(":")))


def _refuse_mistyped_value(row: Row, measured: set[int]) -> None:
    """Words above the data are a title or a header, but a mistyped first value must not vanish with them."""
    for cell in _cells_in(row, measured):
        begins = STARTS_WITH_NUMBER.match(cell.lstrip("~≈")) and len(re.findall(r"[^\W\d_]{2,}", row.text)) < 2
        ends = re.search(r"(?<![\w.,/-])\d+[.,]\d+$|^(about|approx\.?|ca?[. ]) *\d+$|^-?inf$", cell, re.IGNORECASE)
        if (begins or ends) and not is_value(cell):
            raise DelayDashError(f"Line {row.line}: {quote(cell)} is not a number.")


def _header(above: list[Row], body: list[Row], sheet: Sheet, width: int) -> list[str]:
    """The names above the data, if they line up with its columns."""
    names = above[-1].cells
    if len(above) > 1 and _is_units(above[-1]) and len(above[-2].cells) >= max(2, len(names)):
        units = names + [""] * len(above[-2].cells)
        names = [
            f"{name} ({unit})" if unit_of(unit) else name for name, unit in zip(above[-2].cells, units, strict=False)
        ]
    if sheet.separator == SPACES and len(names) > width:
        splits = (re.split(gap, above[-1].text) for gap in (r"\s{2,}", r"\s+(?![(\[])"))
        return next((split for split in splits if len(split) == width), [])
    shortest = min(len(row.cells) for row in body)
    valued = max(k for row in body[:SAMPLE] for k, cell in enumerate(row.cells) if k == 0 or is_value(cell))
    # R writes no name above its row names. It puts them in quotes if it does so with the header.
    quoted = above[-1].text.startswith('"')
    row_names = all((quoted and row.text.startswith('"')) or not is_value(row.cells[0]) for row in body[:SAMPLE])
    if len(names) == width - 1 == shortest - 1 and row_names and valued:
        return ["", *names]
    if len(names) == 1 < shortest and role(names[0]) not in LAG_ROLES:
        return []
    return names if len(names) > valued or len(names) >= max(2, shortest) else []


def _commented_header(sheet: Sheet, width: int) -> list[str]:
    """NumPy and gnuplot put the header in a comment. Other comments are prose, which may well mention lags."""
    for row in sheet.comments[-1:]:
        roles = {role(cell) for cell in row.cells}
        if len(row.cells) == width and roles - {Role.UNKNOWN, *LAG_ROLES} and roles & set(LAG_ROLES):
            return row.cells
    return []


def _refuse_shifted_cells(body: list[Row], header: list[str], separator: str) -> None:
    cells = [
        (k, is_value(cell)) for row in body[:SAMPLE] for k, cell in enumerate(row.cells) if not MISSING.fullmatch(cell)
    ]
    measured = {k for k, valued in cells if valued} - {k for k, valued in cells if not valued}
    # A number in a last column of notes, with more behind it, has been pushed there, as by a decimal comma.
    spill = len(header) - bool(header and role(header[-1]) is Role.OTHER)
    for row in body:
        if 0 < len(header) < len(row.cells) and any(map(is_value, row.cells[spill:])):
            raise DelayDashError(f"Line {row.line} has more values than the header has names: {quote(row.text)}.")
        # Between spaces, nothing shows which cell is the empty one.
        if (separator == SPACES or not header) and len(measured) > 1 and len(_cells_in(row, measured)) < len(measured):
            raise DelayDashError(f"Line {row.line} lacks a value that other lines have: {quote(row.text)}.")

"""Text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ...errors import DelayDashError
from ...wording import listing, quote
from .cells import AMOUNT, TIDY, is_value
from .names import Role, role

SPACES, WHOLE_LINE = " ", "\n"  # as separators
SAMPLE = 200  # rows that show a table's form
MOST_COLUMNS = 500
MOST_TITLES = 50  # rows above the data

_LONGEST_LINE = 100_000  # characters
_LONG_LINE = re.compile(rf"^(?!#)[^\n]{{{2 * MOST_COLUMNS},}}+", re.MULTILINE)
_CONTENT = re.compile(r"""^[^\S\n]*+(?!#)[ \t\f,;|"']*+[^\n]++""", re.MULTILINE)  # neither blank nor a comment
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_QUOTED = re.compile(r'"[^"]*"')
_ONLY_NUMBERS = re.compile(r"""[-+\d\s"'.,eE]*""")


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


class Formula(NamedTuple):
    """A workbook's formula that has no stored value."""

    line: int
    column: int  # from 0
    text: str  # with its cell, as in '=2+3' in B3


class Sheet(NamedTuple):
    rows: list[Row]
    separator: str = ","
    comments: Sequence[Row] = ()  # the last one above the first row, which may hold the header
    name: str = ""  # in a workbook that has several
    formulas: Sequence[Formula] = ()  # their cells are in `rows` as empty or as 0

    def refuse_formulas(self, harmless: Callable[[Formula], bool] = lambda _: False) -> None:
        if named := [each.text for each in self.formulas if not harmless(each)]:
            sheet = f"The sheet {quote(self.name)}" if self.name else "The workbook"
            raise DelayDashError(
                f"{sheet} has formulas without stored values: {listing(named, 4)}. Open the workbook in a spreadsheet "
                "program and save it, or write the values in their place."
            )


def split_text(text: str, most_rows: int, several_columns: bool = False) -> Sheet:
    """With `several_columns`, a line such as "2,5" is two values, and cannot be one with a decimal comma."""
    _check_extent(text, most_rows)
    text = text.translate(TIDY)
    content = [(number, line) for number, line in _lines(text) if not _is_blank(line) and not _COMMENT.match(line)]
    above = itertools.takewhile(lambda line: content and line[0] < content[0][0], _lines(text))
    remarks = deque((line for line in above if _COMMENT.match(line[1])), maxlen=1)
    separator = _separator(content, remarks[-1][1] if remarks else "", several_columns)
    comments = [Row(number, split_line(line.lstrip(" #"), separator), line) for number, line in remarks]
    return Sheet([row for row in _rows(_lines(text), separator) if any(row.cells)], separator, comments)


def too_many_rows(most: int) -> DelayDashError:
    return DelayDashError(f"The table has more than {most:,} rows; the limit is {most:,}.")


def too_many_columns(line: int, count: int) -> DelayDashError:
    return DelayDashError(
        f"Line {line} has {count:,} columns; the limit is {MOST_COLUMNS}. Put each measurement on a line of its own."
    )


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """One at a time, with their numbers: a file of empty lines has millions."""
    return ((number, line.removesuffix("\n")) for number, line in enumerate(io.StringIO(text), 1))


def _check_extent(text: str, most_rows: int) -> None:
    """Refuse too many rows or columns before the lines are taken apart, which costs a hundred times its size."""
    if text.count("\n") >= most_rows:
        rows = _CONTENT.finditer(text)
        first = [found[0][:_LONGEST_LINE] for found in itertools.islice(rows, MOST_TITLES)]
        valued = sum(any(map(is_value, re.split(r'[\s,;|"]+', line))) for line in first)
        if next(itertools.islice(rows, max(0, most_rows - valued), None), None):
            raise too_many_rows(most_rows)
    for found in _LONG_LINE.finditer(text):
        if len(found[0]) > _LONGEST_LINE:
            raise DelayDashError(
                f"Line {text.count(chr(10), 0, found.start()) + 1} has more than {_LONGEST_LINE:,} characters, which "
                "is the limit. Put each measurement on a line of its own."
            )
        if count := _surplus_columns(found[0]):
            raise too_many_columns(text.count("\n", 0, found.start()) + 1, count)


def _surplus_columns(line: str) -> int:
    """The number of a line's cells if they are too many, whichever the separator turns out to be; else 0."""
    for mark in ";\t|, ":
        cells = list(filter(None, _QUOTED.sub("0", line).split(mark))) if line.count(mark) >= MOST_COLUMNS else []
        # A long note has many words and commas too, and a decimal comma doubles the count.
        numbers = len(cells) > MOST_COLUMNS and all(map(is_value, cells[MOST_COLUMNS - 2 : MOST_COLUMNS + 1]))
        if numbers or (mark != SPACES and len(cells) > 2 * MOST_COLUMNS):
            return len(cells)
    return 0


def split_line(line: str, separator: str) -> list[str]:
    if separator == WHOLE_LINE:
        cells = [line.strip().strip('"')]
    elif '"' not in line:
        cells = line.split(None if separator == SPACES else separator)
    else:
        line = line.replace("\t", " ").strip() if separator == SPACES else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError):
            raise DelayDashError(f"The line {quote(line)} cannot be split into columns.") from None
    return [cell.strip().strip("'") for cell in cells]


def _is_blank(line: str) -> bool:
    return not line.strip(" \t\f,;|\"'")


def _rows(lines: Iterator[tuple[int, str]], separator: str) -> Iterator[Row]:
    """A quoted cell may run over several lines."""
    mark = re.escape(separator)
    left_open = re.compile(rf'(?:^|{mark}) *"(?:[^"]|"")*$')
    for number, line in lines:
        if _is_blank(line) or _COMMENT.match(line) or line.lstrip('"').startswith("sep="):
            continue
        if line.count('"') % 2 and left_open.search(line):
            parts = [line]
            while len(parts) == 1 or parts[-1].count('"') % 2 == 0:
                _, more = next(lines, (0, None))
                # A stray quote must not swallow the rows below it.
                if more is None or re.match(rf"\w*[\d.]+{mark}\S", more):
                    raise DelayDashError(f"Line {number} opens a quote that it does not close: {quote(line.strip())}.")
                parts.append(more)
            line = " ".join(parts)
        yield Row(number, split_line(line, separator), line.strip())


def _separator(lines: list[tuple[int, str]], comment: str, several_columns: bool) -> str:
    """The first of the usual separators that sets values apart in at least half as many lines as any other does."""
    for _, line in lines[:SAMPLE]:
        if declared := re.fullmatch(r'"?sep=([^"])"?', line.strip(" ")):
            return declared[1]
    sample = [line for _, line in lines[:SAMPLE]]
    fitting = {
        mark: [line for line in sample if any(map(is_value, split_line(line, mark)))]
        for mark in (";", "\t", "|", ",", WHOLE_LINE, SPACES)
    }
    fitting[WHOLE_LINE] = [line for line in fitting[WHOLE_LINE] if not re.search(r"\d +\d{3}\b", line)]
    best = max(map(len, fitting.values()))
    for mark, found in fitting.items():
        used = mark in (WHOLE_LINE, SPACES) or any(mark in _QUOTED.sub("", line) for line in found)
        if found and used and 2 * len(found) >= best:
            if mark != ",":
                return mark
            first = sample.index(found[0])
            names = [role(name) for name in comment.split(",")]
            header = comment if len(names) > 1 and Role.UNKNOWN not in names else ""
            if several_columns and not re.search(r"\d\s+[-+.\d]", _QUOTED.sub("0", found[0])):
                return mark
            return _meaning_of_commas(sample[first - 1] if first else header, lines[first:])
    return WHOLE_LINE


def _meaning_of_commas(above: str, body: list[tuple[int, str]]) -> str:
    """The separator of a table in which "2,5" may be two and a half, or the lag 2 seen five times."""
    if "," in re.sub(r'"[^"]*"|\([^)]*\)', "", above) and not _spaced_numbers(body[0][1]):
        return ","
    bare = [_QUOTED.sub("0", line).strip(" ") for _, line in body]
    with_comma = [text for text in bare if "," in text]
    if any(map(_spaced_numbers, bare)):
        return SPACES
    if not all(AMOUNT.fullmatch(text) and re.fullmatch(r"[^.,]*\d,\d[^.,]*(-\d+,\d+)?", text) for text in with_comma):
        decimals = all(" " in text and not re.search(r"(?<!\d),|,(?!\d)", text) for text in with_comma)
        return SPACES if decimals and len(above.split()) > 1 else ","
    whole_parts = [text.partition(",")[0] for text in with_comma]
    one_name = len(re.sub(r"\([^)]*\)|\[[^]]*\]", "", above).split()) == 1
    if one_name or any("," not in text and is_value(text) for text in bare):
        return WHOLE_LINE
    if any(re.search(r",0\d", text) for text in with_comma) or len(set(whole_parts)) < len(whole_parts):
        return WHOLE_LINE  # a table of weights would not list a lag twice
    if all("-" in text.partition(",")[0][1:] for text in with_comma):
        return ","  # bins and their counts
    raise DelayDashError(
        f"Line {body[0][0]}: {quote(body[0][1].strip())} could be one lag with a decimal comma, or a lag and its "
        "weight. Put the header 'lag' or 'lag,weight' on the line above the numbers."
    )


def _spaced_numbers(line: str) -> bool:
    return bool(re.search(r"\d +[-+.\d]", line) and _ONLY_NUMBERS.fullmatch(line) and not re.search(r'\d-\d|"', line))

"""Tables of lags, as instruments and spreadsheets write them."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from ..errors import DelayDashError
from ..text import DASHES, decode
from ..wording import quote

MAX_BYTES = 20_000_000

_TIDY = str.maketrans(dict.fromkeys(DASHES, "-") | dict.fromkeys("\u00a0\u202f\u2009", " ") | {"\u200b": None})
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[-+]?[.,]?\d""")
_ONLY_NUMBERS = re.compile(r"""[-+\d\s"'.,;|eE]*""")
_MISSING = re.compile(r"""[\s"']*(#[^,;]*|n/?a|nan|null|-?inf|\?|-)["']?\s*($|[,;\t])""", re.IGNORECASE)
_ENDS_IN_VALUE = re.compile(r"""(?<![\w.,/-])\d+[.,]\d+["']?\s*$|[,;\t]\s*"?[\d.]+"?\s*$""")
_WEIGHT_WORDS = re.compile(r"weight|count|freq|prob|densit|share|number|cases|anzahl|gewicht|^[nwp]$", re.IGNORECASE)
_LAG_WORDS = re.compile(r"lag|delay|time|day|hour|period|durat|tau", re.IGNORECASE)
_INDEX_WORDS = re.compile(r"|id|index|no\.?|nr\.?|row|#|unnamed: 0", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str


def read_lags(data: bytes | str) -> tuple[list[float], list[float] | None]:
    """The lags, and their weights if there is a second column."""
    text = decode(data, MAX_BYTES).translate(_TIDY)
    lines = [_Line(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip(" \t\f,;|\"'")]
    lines = [line for line in lines if not re.match(r"\s*#(?!N/A|[A-Z/0]+[!?])", line.text)]
    first = next((k for k, line in enumerate(lines) if _is_data(line.text)), None)
    if first is None:
        seen = f" Line {lines[-1].number} reads {quote(lines[-1].text)}." if lines else ""
        raise DelayDashError(f"The file has no row of numbers alone: give lags, or lags and weights.{seen}")
    above, body = lines[:first], lines[first:]
    for line in above[-1:]:
        # Words above the data are a title or a header, but a mistyped first value must not vanish with them.
        mistyped = _STARTS_WITH_NUMBER.match(line.text) and len(re.findall(r"[^\W\d_]{2,}", line.text)) < 2
        if mistyped or _ENDS_IN_VALUE.search(line.text) or _MISSING.match(line.text):
            raise DelayDashError(f"Line {line.number}: {quote(line.text.strip())} is not a number.")
    separator = _separator(above, body)
    rows = [_cells(line, separator) for line in body]
    header = _cells(above[-1], separator) if above else []
    columns = _columns(header, body, rows)
    mark = _decimal_mark(body, [[row[k] for k in columns] for row in rows], separator)
    table = [[_number(row[k], mark, line) for line, row in zip(body, rows, strict=True)] for k in columns]
    return table[0], table[1] if len(table) > 1 else None


def _is_data(text: str) -> bool:
    """Numbers alone, or followed by a column of notes."""
    numbers = re.sub(r"""[,;\t|][\s"']*[^\W\d_eE][^,;\t|]*$""", "", text)
    return bool(_STARTS_WITH_NUMBER.match(text) and _ONLY_NUMBERS.fullmatch(numbers))


def _separator(above: list[_Line], body: list[_Line]) -> str | None:
    """The character between columns; None for white space."""
    for line in above:
        if declared := re.fullmatch(r'"?sep=(.)"?', line.text.strip(" ")):
            return declared[1]
    bare = [re.sub(r'"[^"]*"', "0", line.text).strip(" ") for line in body]
    for separator in ";\t|":
        if any(separator in text for text in bare):
            return separator
    with_comma = [text for text in bare if "," in text]
    if not with_comma or any(re.search(r"\d +[-+.\d]", text) for text in bare):
        return None
    if not all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text) for text in with_comma):
        return ","
    # Every comma stands between digits: "2,5" is two and a half, or the lag 2 seen five times.
    if above and "," in re.sub(r'"[^"]*"|\([^)]*\)', "", above[-1].text):
        return ","
    whole_parts = [text.partition(",")[0] for text in with_comma]
    one_name = bool(above) and len(re.sub(r"\([^)]*\)|\[[^]]*\]", "", above[-1].text).split()) == 1
    if len(with_comma) < len(bare) or one_name or any(re.search(r",0\d", text) for text in with_comma):
        return None
    if len(set(whole_parts)) < len(whole_parts):
        return None  # a table of weights would not list a lag twice
    raise DelayDashError(
        f"Line {body[0].number}: {quote(body[0].text.strip())} could be one lag with a decimal comma, or a lag and its "
        "weight. Put the header 'lag' or 'lag,weight' on the line above the numbers."
    )


def _cells(line: _Line, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip("\"'") for cell in line.text.split()]
    try:
        cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        raise DelayDashError(f"Line {line.number} cannot be split into columns: {quote(line.text)}.") from None
    return [cell.strip().strip("'") for cell in cells]


def _columns(header: list[str], body: list[_Line], rows: list[list[str]]) -> list[int]:
    """Which columns hold the lags and the weights."""
    width = max(map(len, rows))
    if width > 100:
        raise DelayDashError(f"Line {body[0].number} has {width} columns. Put each lag on a line of its own.")
    for row in rows:
        row += [""] * (width - len(row))
    names = header + [""] * (width - len(header))
    used = [k for k in range(width) if any(re.match(r"[-+.,]*\d", row[k]) for row in rows)]
    if len(used) > 1 and len(header) >= width and names[used[1]] and _INDEX_WORDS.fullmatch(names[used[0]]):
        used = used[1:]
    for line, row in zip(body, rows, strict=True):
        if word := next((row[k] for k in used if row[k] and not re.search(r"\d", row[k])), None):
            raise DelayDashError(f"Line {line.number}: {quote(word)} is not a number.")
    if len(used) > 2:
        line = next(line for line, row in zip(body, rows, strict=True) if row[used[2]])
        raise DelayDashError(
            f"Line {line.number} has more than two columns: {quote(line.text.strip())}. Give lags, or lags and weights."
        )
    if len(used) == 2:
        left, right = names[used[0]], names[used[1]]
        if _WEIGHT_WORDS.search(left) and not _LAG_WORDS.search(left) and _LAG_WORDS.search(right):
            used.reverse()
    return used


def _decimal_mark(body: list[_Line], rows: list[list[str]], separator: str | None) -> str:
    """The mark that the file's unambiguous numbers use. In "1,250" the comma could also group thousands."""
    seen: dict[str, _Line] = {}
    doubtful = None
    for line, row in zip(body, rows, strict=True):
        for cell in row:
            marks = [character for character in cell if character in ".,"]
            if len(marks) == 1 and _GROUPED.fullmatch(cell) and not re.search("[' ]", cell):
                doubtful = doubtful or (line, cell)
            elif marks and marks.count(marks[-1]) == 1:
                seen.setdefault(marks[-1], line)
    if len(seen) == 2:
        raise DelayDashError(
            f"Line {seen['.'].number} has a decimal point and line {seen[','].number} a decimal comma."
        )
    if seen or not doubtful:
        return next(iter(seen), ".")
    line, cell = doubtful
    if ("," in cell) == (separator == ";"):
        return "," if "," in cell else "."
    if all("." in cell for row in rows for cell in row[:1]) or all("," in cell for row in rows for cell in row):
        return "," if "," in cell else "."
    raise DelayDashError(
        f"Line {line.number}: {quote(cell)} could be a decimal or a thousand and more. Write it without grouping, "
        "or with one more decimal."
    )


def _number(cell: str, mark: str, line: _Line) -> float:
    if not cell:
        raise DelayDashError(f"Line {line.number} lacks a value that other lines have: {quote(line.text.strip())}.")
    plain = cell
    if (grouped := _GROUPED.fullmatch(cell)) and grouped["mark"] != mark:
        plain = cell.replace(grouped["mark"], "")
    if not _NUMBER.fullmatch(plain):
        raise DelayDashError(f"Line {line.number}: {quote(cell)} is not a number.")
    value = float(plain.replace(",", "."))
    if not 0 <= value < 1e100:
        raise DelayDashError(f"Line {line.number}: {quote(cell)} is {'negative' if value < 0 else 'too large'}.")
    return value

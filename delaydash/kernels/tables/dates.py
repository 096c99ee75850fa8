"""The days between two columns of dates, and the times of a clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from ...errors import DelayDashError
from ...wording import quote
from .cells import DATE

_COMPACT = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS = ("dmy", "mdy", "ymd")
_ADVICE = "Write the dates as year-month-day, such as 2024-02-01."


def are_dates(cells: Sequence[str]) -> bool:
    """As against plain numbers, which a spreadsheet's serial dates are too."""
    return any(map(DATE.fullmatch, cells)) or all(map(_COMPACT.fullmatch, cells))


def days_between(lines: Sequence[int], starts: Sequence[str], ends: Sequence[str]) -> list[float]:
    """Each order of day, month and year is tried on all dates. Those orders that fit must agree on the lags."""
    places = {cell: line for line, *pair in reversed([*zip(lines, starts, ends, strict=True)]) for cell in pair}
    readings = [{cell: _moment(cell, order) for cell in places} for order in _ORDERS]
    fitting = [{cell: at for cell, at in reading.items() if at} for reading in readings]
    if len(best := max(fitting, key=len)) < len(places):
        cell = min(places.keys() - best.keys(), key=places.__getitem__)
        raise DelayDashError(f"Line {places[cell]}: {quote(cell)} is not a date like the others. {_ADVICE}")
    if len({at.tzinfo is None for at in best.values()}) > 1:
        raise DelayDashError("Some times have a time zone and others have none. Give it for all, or for none.")
    lags, *others = (
        [(at[end] - at[start]) / timedelta(days=1) for start, end in zip(starts, ends, strict=True)]
        for at in fitting
        if len(at) == len(places)
    )
    for other in others:
        for line, start, end, a, b in zip(lines, starts, ends, lags, other, strict=True):
            if a != b:
                raise DelayDashError(
                    f"Line {line}: from {quote(start)} to {quote(end)} is {a:g} or {b:g} days, as nothing in the file "
                    f"shows whether the day or the month comes first. {_ADVICE}"
                )
    return lags


def clock_times(name: str, lines: Sequence[int], cells: Sequence[str]) -> tuple[list[float], str] | None:
    """Cells such as 1:30 or 01:30:00 as numbers, and their unit: hours, unless the column is `name`d for m:s."""
    found = [parts for cell in cells if (parts := _CLOCK.fullmatch(cell))]
    if len(found) < len(cells):
        return None
    times = [int(parts[1]) + int(parts[2]) / 60 + float(parts[3] or 0) / 3600 for parts in found]
    for line, cell, before, time in zip(lines[1:], cells[1:], times, times[1:], strict=False):
        if time < before:
            raise DelayDashError(f"Line {line}: the clock goes back to {quote(cell)}. Give the dates as well.")
    in_minutes = re.search(r"\bm\w*:s|\bmin", name, re.IGNORECASE) and not any(parts[3] for parts in found)
    return times, "minutes" if in_minutes else "hours"


def _moment(cell: str, order: str) -> datetime | None:
    """`order` applies only where the date's own form leaves it open."""
    try:
        if _COMPACT.fullmatch(cell):
            return datetime.fromisoformat(cell)
        if not (found := DATE.fullmatch(cell)):
            return None
        parts = re.findall(r"\d+|[a-z]+", found["day"].lower())
        if len(parts[0]) == 4 and parts[0].isdigit():
            order = "ymd"
        elif parts[0].isalpha():
            order = "mdy"
        elif parts[1].isalpha() or "." in found["day"]:
            order = "dmy"
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        year = year if len(year) == 4 else str(datetime.strptime(year, "%y").year)
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return datetime.fromisoformat(f"{year}-{number:02}-{int(day):02}T{_clock(found['clock'] or '0:00')}")
    except (ValueError, IndexError):
        return None


def _clock(text: str) -> str:
    hours, _, rest = text.upper().replace(" ", "").replace("UTC", "Z").partition(":")
    if rest.endswith(("AM", "PM")):
        return f"{int(hours) % 12 + 12 * rest.endswith('PM'):02}:{rest[:-2]}"
    return f"{int(hours):02}:{rest}"

"""Columns of numbers, with their units, bins and decimal marks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import DelayDashError
from ...wording import quote
from .cells import AMOUNT, CENSORED, DATE, DAYS_AND_CLOCK, INTERVAL, NUMBER, unit_of

_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d*)?")


class Amount(NamedTuple):
    """A cell taken apart. Its numbers stay text until the file's decimal mark is known."""

    line: int
    cell: str
    ends: tuple[str, ...]  # one number, or the two ends of a bin
    unit: str = ""

    def value(self, mark: str, signed: bool = False) -> float:
        numbers = [self._number(text, mark) for text in self.ends]
        if numbers[0] > numbers[-1]:
            raise self.refusal("is no bin: its ends are not in order")
        if numbers[0] < 0 and not signed:
            raise self.refusal("is negative")
        if not abs(numbers[-1]) < 1e100:
            raise self.refusal("is too large")
        return sum(numbers) / len(numbers)

    def refusal(self, why: str) -> DelayDashError:
        return DelayDashError(f"Line {self.line}: {quote(self.cell)} {why}.")

    def _number(self, text: str, mark: str) -> float:
        if (grouped := _GROUPED.fullmatch(text)) and grouped["mark"] != mark:
            text = text.replace(grouped["mark"], "")
        if not NUMBER.fullmatch(text):
            raise self.refusal("is not a number")
        return float(text.replace(",", "."))


def amounts(lines: Sequence[int], cells: Sequence[str]) -> list[Amount]:
    found, censored = [], []
    for line, cell in zip(lines, cells, strict=True):
        if NUMBER.fullmatch(cell):
            found.append(Amount(line, cell, (cell,)))
        elif parts := AMOUNT.fullmatch(cell) or INTERVAL.fullmatch(cell):
            ends = tuple(filter(None, parts.group("low", "high")))
            found.append(Amount(line, cell, ends, unit_of(parts["unit"] or "") or parts["unit"] or ""))
        elif parts := DAYS_AND_CLOCK.fullmatch(cell):
            days, hours, minutes, seconds = map(float, parts.groups())
            found.append(Amount(line, cell, (f"{days + (hours + (minutes + seconds / 60) / 60) / 24:.17e}",), "days"))
        elif CENSORED.fullmatch(cell):
            censored.append(f"{quote(cell)} on line {line}")
        else:
            raise Amount(line, cell, ()).refusal(
                "is a date, not a number" if DATE.fullmatch(cell) else "is not a number"
            )
    if censored:
        raise DelayDashError(
            f"Censored values give only a bound: {', '.join(censored[:5])}"
            f"{f' and {len(censored) - 5:,} more' if len(censored) > 5 else ''}. Leaving them out would bias the "
            "lags, so replace them with estimates, or fit a distribution that allows for censoring."
        )
    return found


def common_unit(column: Sequence[Amount], named: str) -> str:
    """The one unit of a column of lags, whose header may have `named` one."""
    places = {named: "in the header"} if named else {}
    for amount in column:
        if amount.unit == "%":
            raise amount.refusal("is a share, not a lag")
        if (unit := amount.unit or named) not in places:
            places[unit] = f"({quote(amount.cell)} on line {amount.line})"
    if len(places) > 1:
        listed = ", ".join(f"{unit or 'no unit'} {place}" for unit, place in list(places.items())[:5])
        raise DelayDashError(f"The lags have mixed units: {listed}. Convert them all to the model's unit of time.")
    return next(iter(places))


def decimal_mark(columns: Sequence[Sequence[Amount]], separator: str) -> str:
    """The mark that the file's unambiguous numbers use. In "1,250" the comma could also group thousands."""
    seen: dict[str, int] = {}
    doubtful = None
    for column in columns:
        for amount in column:
            for text in amount.ends:
                marks = re.findall("[.,]", text)
                if len(marks) == 1 and _GROUPED.fullmatch(text) and not re.search("[' ]", text):
                    doubtful = doubtful or amount
                elif marks and marks.count(marks[-1]) == 1:
                    seen.setdefault(marks[-1], amount.line)
    if len(seen) == 2:
        raise DelayDashError(f"Line {seen['.']} has a decimal point and line {seen[',']} a decimal comma.")
    if seen or not doubtful:
        return next(iter(seen), ".")
    comma = "," in "".join(doubtful.ends)
    all_points = all("." in amount.cell for amount in columns[0])
    if comma == (separator == ";") or all_points or all("," in amount.cell for column in columns for amount in column):
        return "," if comma else "."
    raise doubtful.refusal(
        "could be a decimal or a thousand and more. Write it without grouping, or with one more decimal"
    )

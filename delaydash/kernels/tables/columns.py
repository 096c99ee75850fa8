"""Which columns hold the lags and their weights. What the header leaves open is asked, never guessed."""

from __future__ import annotations

import itertools
import math
import re
from typing import NamedTuple

from ...doubts import doubt
from ...errors import DelayDashError
from ...wording import quote
from .cells import DATE, MISSING, NUMBER, STARTS_WITH_NUMBER, is_value, unit_of
from .names import LAG_ROLES, Role, could_number_rows, role, words
from .rows import SAMPLE
from .table import Table

_WIDE = 4  # from so many columns on, a table is taken for a list of observations with their circumstances
_YEARS, _SERIAL_DATES = (1900, 2100), (30_000, 60_000)


class Columns(NamedTuple):
    lags: tuple[int, ...]  # one column, or a start and an end
    weights: int | None


class UnclearColumns(DelayDashError):
    """The user has to name the columns. The page and the command word that request in their own ways."""

    reason: str

    @classmethod
    def of(cls, table: Table, why: str) -> UnclearColumns:
        names = table.names
        listed = ", ".join(map(quote, names[:30])) + (" and others" if len(names) > 30 else "")
        reason = f"{why} The columns are {listed}."
        error = cls(
            f'{reason} Name the lags with column="…" and any counts with weights="…", or two columns of dates with '
            'start="…" and end="…".'
        )
        error.reason = reason
        return error


def choose_columns(
    table: Table, column: str | None, weights: str | None, start: str | None, end: str | None
) -> Columns:
    if (start is None) != (end is None):
        raise DelayDashError("A lag between two columns needs both start and end.")
    if column is not None and start is not None:
        raise DelayDashError("Give either column, or start and end.")
    lags = tuple(table.find(name) for name in (column, start, end) if name is not None)
    counts = None if weights in (None, "") else table.find(weights)
    if len({*lags, counts}) <= len(lags):
        raise DelayDashError("One column cannot serve twice: choose different ones.")
    survey = _Survey(table, taken={*lags, counts})
    if lags:
        for k in survey.censoring():
            doubt(f"The column {survey.name(k)} was not used: any censored lags count as if they were complete.")
        return Columns(lags, survey.plain_weights(lags[0]) if weights is None else counts)
    if not table.header:
        return survey.by_position(counts, weights is None)
    lag = survey.lag_column()
    return Columns((lag,), survey.weights_of(lag) if weights is None else counts)


def idle_columns(table: Table, chosen: Columns, lags_named: bool) -> set[int]:
    """Those whose names show that they would go unused, whatever they held."""
    idle = set(Role) - {Role.WEIGHT, Role.UNIT, Role.CENSORING} if lags_named else {Role.OTHER, Role.SUBJECT}
    return {k for k, name in enumerate(table.header) if name and role(name) in idle} - {*chosen.lags, chosen.weights}


def unit_column(table: Table, lag: int) -> int | None:
    """The column that gives each row's unit of time."""
    for k in range(table.width):
        kind = role(table.header[k]) if table.header else Role.UNKNOWN
        if kind is Role.UNIT or (kind is Role.UNKNOWN and k == lag + 1):
            units = [unit_of(cell) for cell in set(table.column(k)) if not MISSING.fullmatch(cell)]
            if any(units) and (kind is Role.UNIT or all(units)):
                return k
    return None


class _Survey:
    """The names and the first rows of the columns that the user has not named."""

    def __init__(self, table: Table, taken: set[int | None]) -> None:
        self.table = table
        self.cells = {
            k: list(itertools.islice((cell for cell in table.column(k) if not MISSING.fullmatch(cell)), SAMPLE))
            for k in range(table.width)
            if k not in taken
        }
        self.dates = [
            k for k, cells in self.cells.items() if 2 * sum(map(bool, map(DATE.fullmatch, cells))) > len(cells)
        ]
        # Mistyped numbers count too, so that their column is refused and not passed over.
        self.numeric = [
            k
            for k, cells in self.cells.items()
            if k not in self.dates
            and 3 * sum(bool(STARTS_WITH_NUMBER.match(c) or is_value(c)) for c in cells) > len(cells)
        ]
        self.roles = {k: self._role(k) for k in self.cells}

    def name(self, k: int) -> str:
        return quote(self.table.names[k])

    def censoring(self) -> list[int]:
        harmless = {"0", "no", "n", "false", "f"}
        return [
            k
            for k, cells in self.cells.items()
            if self.roles[k] is Role.CENSORING and {c.lower() for c in cells} - harmless
        ]

    def by_position(self, counts: int | None, find_weights: bool) -> Columns:
        """Without a header: lags, or lags and then weights."""
        numeric, table = self.numeric, self.table
        if not numeric or len(self.dates) > 1:
            raise UnclearColumns.of(table, "The table has no header, and no column that is plainly the lags.")
        if len(numeric) > 2:
            raise UnclearColumns.of(table, "The table has more than two columns of numbers, and no header for them.")
        if len(numeric) == 1:
            return Columns((numeric[0],), counts)
        first, second = numeric
        title = [role(word) for word in words(table.title)]
        known = [each for each in title if each is not Role.UNKNOWN]
        misfit = (known and known[0] not in LAG_ROLES) or (
            len(title) <= _WIDE and {Role.OTHER, Role.SUBJECT} & {*known}
        )
        dated = self._within(first, _YEARS) or self._within(first, _SERIAL_DATES)
        if not find_weights or misfit or dated or (len(title) == 1 and self._counts_up(first)):
            raise UnclearColumns.of(table, "No header says which of the two columns of numbers holds the lags.")
        if self._counts_up(first) and len(table.rows) > 2:
            doubt("The first column was read as lags and the second as their weights. If the first only numbers the "
                  "rows, add the header 'id,lag'.")  # fmt: skip
        return Columns((first,), second)

    def lag_column(self) -> int:
        table = self.table
        for k in self.censoring():
            raise UnclearColumns.of(
                table,
                f"The column {self.name(k)} marks censored lags, which would bias the kernel if taken as they are.",
            )
        spelled_out = [k for k, kind in self.roles.items() if kind is Role.LAG and k not in self.dates]
        if len(self.numeric) == 1 and sum(map(bool, self.cells.values())) == 1 and not spelled_out:
            return self.numeric[0]
        timed = self.dates or self._with(Role.EVENT)
        candidates = self._with(Role.LAG) or self._with(Role.DURATION) or spelled_out
        if not candidates and not timed and not self._with(Role.PARTIAL):
            candidates = self._with(Role.CLOCK, Role.UNKNOWN)
            # A column of days that only runs along is the time axis of some other measurement.
            weighted = self._with(Role.WEIGHT)
            if len(candidates) == 2 and self._sums_to_one(candidates[1]):
                candidates.pop()
            elif len(candidates) == 1 and len(self.numeric) > 1 and self._counts_up(candidates[0]) and not weighted:
                candidates = candidates if self.roles[candidates[0]] is Role.UNKNOWN else []
        if len(candidates) == 1:
            return candidates[0]
        if len(self.dates) + len(self._with(Role.EVENT)) > 1 and not candidates:
            raise UnclearColumns.of(table, "The lags may be the time between two of the columns.")
        raise UnclearColumns.of(table, "The header does not say which column holds the lags.")

    def plain_weights(self, lag: int) -> int | None:
        """The column of weights, if the header leaves no doubt about it."""
        named = self._with(Role.WEIGHT)
        if not named or not all(self._proportional(named[0], k) for k in named[1:]):
            return None
        # Beside individuals, "weight" is their mass and "eggs" their clutch.
        individuals = Role.SUBJECT in self.roles.values() or len(self._with(Role.UNKNOWN, Role.OTHER, Role.CLOCK)) > 1
        individuals |= "weight" in words(self.table.header[named[0]]) and 0 < named[0] < lag
        running = could_number_rows(self.table.header[named[0]]) and named[0] < lag and self._counts_up(named[0])
        return None if individuals or running else named[0]

    def weights_of(self, lag: int) -> int | None:
        self.numeric = [k for k in self.numeric if k != lag]
        unknown, named = self._with(Role.UNKNOWN), self._with(Role.WEIGHT)
        plain = self.plain_weights(lag)
        if not named and len(unknown) == 1 and self._sums_to_one(unknown[0]):
            return unknown[0]
        if plain is not None and (self.roles[lag] is Role.LAG or not unknown):
            return plain
        wide = self.table.width >= _WIDE and self.roles[lag] is Role.LAG and unknown != [lag + 1]
        if unsettled := named or ([] if wide else unknown + self._with(Role.PARTIAL)):
            raise UnclearColumns.of(
                self.table,
                f"The lags seem to be in {self.name(lag)}, but the header does not say whether "
                f"{self.name(unsettled[0])} gives their weights.",
            )
        return None

    def _role(self, k: int) -> Role:
        if not self.table.header:
            return Role.UNKNOWN
        name = self.table.header[k]
        kind = role(name)
        if not name:  # first, it is the index of R or pandas
            return Role.UNKNOWN if any(self.table.header[:k]) else Role.OTHER
        if kind in (Role.CLOCK, Role.UNKNOWN) and (self._within(k, _YEARS) or self._within(k, _SERIAL_DATES)):
            return Role.EVENT if kind is Role.CLOCK else kind
        if (
            k == 0
            and self._counts_up(k)
            and re.fullmatch(r"no\.?|nr\.?|obs|observation|x|\.\.\.1", name, re.IGNORECASE)
        ):
            return Role.OTHER if name.lower() != "x" or self.table.width > 2 else kind
        return kind

    def _with(self, *roles: Role) -> list[int]:
        return [k for k in self.numeric if self.roles[k] in roles]

    def _numbers(self, k: int) -> list[float]:
        """Nothing unless all cells are plain numbers."""
        cells = [cell.rstrip("% ") for cell in self.cells[k]]
        return [float(cell.replace(",", ".")) for cell in cells] if all(map(NUMBER.fullmatch, cells)) else []

    def _counts_up(self, k: int) -> bool:
        numbers = self._numbers(k)
        return len(numbers) > 1 and numbers[0] in (0, 1) and all(b - a == 1 for a, b in itertools.pairwise(numbers))

    def _within(self, k: int, limits: tuple[int, int]) -> bool:
        numbers = self._numbers(k)
        return bool(numbers) and all(limits[0] <= x <= limits[1] and x.is_integer() for x in numbers)

    def _sums_to_one(self, k: int) -> bool:
        numbers = self._numbers(k)
        return math.isclose(sum(numbers), 1, abs_tol=1e-3) and max(numbers) < 1

    def _proportional(self, first: int, second: int) -> bool:
        """As counts and their rounded percentages are."""
        a, b = self._numbers(first), self._numbers(second)
        whole_a, whole_b = sum(a), sum(b)
        if len(a) != len(b) or not (whole_a and whole_b):
            return False
        return all(abs(x / whole_a - y / whole_b) < 0.01 for x, y in zip(a, b, strict=True))

"""Which of a table's numbers stand for what in a model: the times, the history, and the values to fit."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...doubts import doubt
from ...errors import DelayDashError
from ...kernels.lag_file import MAX_BYTES
from ...kernels.series_file import Column, Series, read_series, series_of_frame
from ...kernels.tables.dates import are_dates, days_between
from ...kernels.tables.names import Role, role
from ...models import Model
from ...text import read_bytes
from ...wording import listing, quote, suggest
from ..support import arguments

SCALES = ("linear", "log")
MAX_VALUES = 100_000  # in all fitted columns together

_CALENDAR = 10  # times the table's span: a first time beyond that is a year or a serial date, and no age of the run
_CODES_FOR_MISSING = (-99, -999, -9999)
_FLOOR = 1e-12  # of a column's least value: on the log scale, a model that falls below it counts as being there
_SPREAD = re.compile(r"\b(sd|std|stdev|se|sem|err|error|var|cv|ci|min|max|lower|upper)\b", re.IGNORECASE)
_UNLIKE = 30  # the ratio of two columns' sizes at which the smaller hardly counts on the linear scale


@dataclass(frozen=True, eq=False)
class Observations:
    """The values to fit, column after column, each in the order of time. Times are the table's own."""

    columns: Mapping[str, str]  # by column: the state or the named expression that it measures
    column: np.ndarray  # for each value, the index of its column
    t: np.ndarray
    values: np.ndarray
    start: float  # when the run begins
    history: Mapping[str, tuple[np.ndarray, np.ndarray]]  # by state: ascending times up to the start, and values
    scale: str
    offsets: np.ndarray  # for each column, what is added before logarithms are taken
    floors: np.ndarray  # likewise, the least sum whose logarithm is taken
    time_label: str
    account: str  # what was read, in sentences

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """The measured values or a model's, on the scale on which they are compared."""
        if self.scale == "linear":
            return values
        return np.log(np.maximum(values + self.offsets[self.column], self.floors[self.column]))

    def measures(self, name: str) -> np.ndarray:
        """For each value, whether it is one of this state or named expression."""
        return np.array([each == name for each in self.columns.values()])[self.column]

    def constant_losses(self) -> np.ndarray:
        """For each column, the sum of squares around its own mean."""
        scaled = self.scaled(self.values)
        means = np.bincount(self.column, scaled) / np.bincount(self.column)
        return np.bincount(self.column, (scaled - means[self.column]) ** 2)


def mean_by_time(t: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, ascending, and the mean of the values at each."""
    times, which = np.unique(t, return_inverse=True)
    return times, np.bincount(which, values) / np.bincount(which)


def as_series(data: Any) -> Series:
    """The columns of a DataFrame, of a mapping from names to values, or of the file at a path."""
    if isinstance(data, str | os.PathLike):
        return read_series(read_bytes(data, MAX_BYTES))
    import pandas as pd  # slow to import

    try:
        frame = pd.DataFrame(data) if isinstance(data, Mapping | pd.Series) else data
    except ValueError as error:
        raise DelayDashError(f"The data are no table: {error}.") from None
    if not isinstance(frame, pd.DataFrame):
        raise DelayDashError(f"data must be a DataFrame or the path of a table, not {quote(type(data).__name__)}.")
    return series_of_frame(frame)


def observables(model: Model) -> tuple[str, ...]:
    """What a column can measure: the states, and the named expressions that vary."""
    return *model.states, *model._system().varying_named


def time_column(series: Series, measured: Collection[str] = ()) -> Column:
    """The first column; or one that is named as a time, if the first only labels the rows or is `measured`."""
    first = series.columns[0]
    named = [each for each in series.columns if each.is_named_as_time or each.first_date]
    is_label = first.name == "1" or role(first.name) in (Role.OTHER, Role.SUBJECT) or not first.has_numbers
    return named[0] if named and (is_label or first.name in measured) else first


def matches_by_name(model: Model, series: Series, time: Column) -> dict[str, str]:
    """By column, the observable whose name or label it has, apart from a unit in brackets. Failing all, in any case."""
    names = {model._labels.get(name, name): name for name in observables(model)} | {n: n for n in observables(model)}
    folded = [name.casefold() for name in names]
    in_any_case = {name.casefold(): own for name, own in names.items() if folded.count(name.casefold()) == 1}
    exact, loose = {}, {}
    for heading in (column.name for column in series.columns if column is not time):
        bare = heading if _SPREAD.search(heading) else re.sub(r" *[(\[].*", "", heading)
        if name := names.get(heading) or names.get(bare):
            exact[heading] = name
        elif name := in_any_case.get(heading.casefold()) or in_any_case.get(bare.casefold()):
            loose[heading] = name
    loose.pop("n", None)  # rather the size of a sample
    return exact | {heading: name for heading, name in loose.items() if len(name) > 1 or not exact}


def observations(
    model: Model, series: Series, observe: Mapping[str, str] | None, time: object, scale: str, start: float | str | None
) -> Observations:
    """The table as `fit` reads it, given that function's arguments. Whatever may be a misreading raises a doubt."""
    if scale not in SCALES:
        raise DelayDashError(f'scale must be "linear" or "log", not {quote(scale)}.')
    clock = (
        time_column(series, observe if isinstance(observe, Mapping) else observables(model))
        if time is None
        else series.column(time)
    )
    if np.isnan(times := clock.values).all():
        raise DelayDashError(f"The column {quote(clock.name)} has no times.")
    columns = _matched(model, series, clock, observe)
    table = np.array([series.column(name).values for name in columns])  # [column, row]
    table[:, np.isnan(times)] = np.nan
    beginning = _beginning(clock, start)
    fitted = ~np.isnan(table) & (times >= beginning if start is None else times > beginning)
    for name, used in zip(columns, fitted, strict=True):
        if not (used & (times > beginning)).any():
            raise DelayDashError(f"The column {quote(name)} has no value after t = {beginning:g}, when the run begins.")
    if (count := np.count_nonzero(fitted)) > MAX_VALUES:
        raise DelayDashError(f"The columns have {count:,} values; the limit is {MAX_VALUES:,}.")

    order = np.argsort(times, kind="stable")
    column, place = np.nonzero(fitted[:, order])
    row = order[place]
    offsets, floors = np.array([_log_shift(*each, scale) for each in zip(columns, table, fitted, strict=True)]).T
    history = {} if start is None else _history(model, columns, times, table, beginning)
    doubt(*_misreadings(series, clock, time is None, columns, table, scale))
    account = [
        f"Read {count:,} values of {listing([f'{name} from {quote(each)}' for each, name in columns.items()])}, over "
        f"{quote(clock.name)} from {times[row].min():g} to {times[row].max():g}"
        + (f", {clock.remark}." if clock.remark else "."),
        series.remark,
        f"The rows up to {beginning:g} are the history of {listing(list(history))}." if history else "",
        f"The run begins at {beginning:g}, from the model's own history." if beginning and not history else "",
        *_omissions(series, clock, columns, table, offsets),
    ]
    return Observations(
        columns=columns,
        column=column,
        t=times[row],
        values=table[column, row],
        start=beginning,
        history=history,
        scale=scale,
        offsets=offsets,
        floors=floors,
        time_label=clock.remark.removeprefix("in ") if clock.first_date else clock.name,
        account=" ".join(filter(None, account)),
    )


def _matched(model: Model, series: Series, clock: Column, observe: Mapping[str, str] | None) -> dict[str, str]:
    known = observables(model)
    if observe is None:
        if found := matches_by_name(model, series, clock):
            return found
        others = [each.name for each in series.columns if each is not clock]
        if not others:
            raise DelayDashError(
                f"The table needs a column of values beside its times, but has only {quote(clock.name)}."
            )
        raise DelayDashError(
            f"No column has the name of a state or a named expression: the table has {listing([*map(quote, others)])}, "
            f"and the model {listing(known)}. Say what a column measures: observe={{{others[0]!r}: {known[0]!r}}} in "
            f"Python, or --observe {quote(f'{others[0]}={known[0]}')} in a command."
        )
    if not isinstance(observe, Mapping) or not observe:
        raise DelayDashError(f"observe says what each column measures, as in {{'count': {known[0]!r}}}.")
    for heading, name in observe.items():
        if name not in known and heading in known and name in series.names:
            raise DelayDashError(f"In observe, the column comes first: write {{{name!r}: {heading!r}}}.")
        if name not in known:
            raise DelayDashError(
                f"The model has no state or named expression {quote(name)}. {suggest(str(name), known)}"
            )
        if series.column(heading) is clock:
            raise DelayDashError(f"The column {quote(clock.name)} is the time. Name another column as the time.")
    return {series.column(heading).name: name for heading, name in observe.items()}


def _beginning(clock: Column, start: float | str | None) -> float:
    """When the run begins: at `start`, or else at time 0 unless the times are those of a calendar."""
    first, last = float(np.nanmin(clock.values)), float(np.nanmax(clock.values))
    if start is not None:
        if clock.first_date and are_dates([str(start)]):
            return days_between([1], [clock.first_date], [str(start)])[0]
        return arguments.number(start, "start")
    if first > _CALENDAR * (last - first) > 0:
        doubt(f"The times begin far from 0, so the run begins at the first, {first:g}. To run from 0, set start to 0.")
        return first
    if first > last - first:
        doubt(f"The run begins at time 0, long before the first row at {first:g}. To begin later, set start.")
    if first < 0:
        doubt("The rows before time 0 are left out. To make them the history, set start to 0.")
    return 0.0


def _history(
    model: Model, columns: Mapping[str, str], times: np.ndarray, table: np.ndarray, start: float
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By state, the times up to the start at which it was measured, and the mean of the values at each."""
    history = {}
    for state in model.states:
        own = table[[name == state for name in columns.values()]]
        if (early := ~np.isnan(own) & (times <= start)).any():
            history[state] = mean_by_time(np.broadcast_to(times, own.shape)[early], own[early])
    return history


def _log_shift(name: str, values: np.ndarray, fitted: np.ndarray, scale: str) -> tuple[float, float]:
    """The offset and the floor of a column. With zeros, the offset is half its least positive value."""
    values = values[fitted]
    if scale == "linear":
        return 0.0, 0.0
    if values.min() < 0 or not values.any():
        kind = f"the negative value {values.min():g}" if values.any() else "only zeros"
        raise DelayDashError(f"The column {quote(name)} has {kind}, so it has no logarithms. Use the linear scale.")
    least = float(values[values > 0].min())
    if not (zeros := np.count_nonzero(values == 0)):
        return 0.0, _FLOOR * least
    doubt(
        f"The column {quote(name)} has zeros ({zeros:,}), so {least / 2:g}, half its least positive value, is added to "
        "it and to the model before logarithms are taken."
    )
    return least / 2, _FLOOR * least


def _misreadings(
    series: Series, clock: Column, is_default: bool, columns: Mapping[str, str], table: np.ndarray, scale: str
) -> Iterator[str]:
    """Doubts about a table that may not mean what it is read as."""
    unused = [each for each in series.columns if each is not clock and each.name not in columns]
    if is_default and clock is not series.columns[0]:
        yield f"The time is the column {quote(clock.name)}, and not the first, {quote(series.names[0])}."
    elif is_default and not (clock.is_named_as_time or clock.first_date):
        for other in [each for each in unused if each.is_named_as_time][:1]:
            yield f"The time is the first column, {quote(clock.name)}. If it is {quote(other.name)}, say so."
    for name, values in zip(columns, table, strict=True):
        if len(negative := np.unique(values[values < 0])) == 1 and negative[0] in _CODES_FOR_MISSING:
            yield f"In the column {quote(name)}, {negative[0]:g} is taken as a value. If it is missing, empty its cell."
    if groups := [quote(each.name) for each in unused if _parts_repeats(clock.values, each)]:
        yield (
            f"Times repeat, with other entries under {listing(groups)}. All rows are fitted as repeats of one course. "
            "If they measure different things, give each a column of its own."
        )
    sizes = np.nanstd(table, axis=1)
    if scale == "linear" and sizes.max() > _UNLIKE * sizes.min() > 0:
        small, large = (quote(list(columns)[k]) for k in (sizes.argmin(), sizes.argmax()))
        yield f"On the linear scale, {small} hardly counts beside {large}. The log scale weighs them alike."


def _parts_repeats(times: np.ndarray, other: Column) -> bool:
    """Whether a column has few entries, as a species or a treatment has, and different ones at one time."""
    rows = np.column_stack([times, np.nan_to_num(np.frombuffer(other.numbers))])[~np.isnan(times)]
    if re.match(r"rep", other.name, re.IGNORECASE) or len(np.unique(rows[:, 1])) > len(rows) / 2:
        return False
    return len(np.unique(rows, axis=0)) > len(np.unique(rows[:, 0]))


def _omissions(
    series: Series, clock: Column, columns: Mapping[str, str], table: np.ndarray, offsets: np.ndarray
) -> Iterator[str]:
    """Sentences on what was left out, and on what was changed."""
    if timeless := np.count_nonzero(np.isnan(clock.values)):
        yield f"{timeless:,} row{'s have no time, and are' if timeless > 1 else ' has no time, and is'} left out."
    if gaps := np.count_nonzero(np.isnan(table[:, ~np.isnan(clock.values)])):
        yield f"{gaps:,} missing value{'s are' if gaps > 1 else ' is'} left out."
    times = clock.values[~np.isnan(clock.values)]
    if repeats := len(times) - len(np.unique(times)):
        yield f"{repeats:,} row{'s repeat' if repeats > 1 else ' repeats'} a time, and all count."
    for name, offset in zip(columns, offsets, strict=True):
        if remark := series.column(name).remark:
            yield f"{quote(name)} is read {remark}."
        if offset:
            yield f"For its zeros, {offset:g} is added to {quote(name)} on the log scale."
    if unused := [quote(each.name) for each in series.columns if each is not clock and each.name not in columns]:
        yield f"Not used: {listing(unused)}."

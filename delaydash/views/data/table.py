"""A visitor's table of measurements: how it is read, its controls, and its form in a link."""

from __future__ import annotations

import functools
import json
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...analysis.fitting.observations import (
    SCALES,
    Observations,
    matches_by_name,
    observables,
    observations,
    time_column,
)
from ...analysis.support.cache import CACHE
from ...charts.numbers import round_step
from ...doubts import collecting
from ...errors import DelayDashError
from ...kernels.series_file import MAX_CELLS, MAX_ROWS, Column, Series, read_series
from ...models import Model
from ...resources import ASSETS
from ...wording import shortened
from .. import address
from ..address import Refuse
from ..controls import Button, Choice, Control, Later, Note, Slider, Toggle, Upload, parse_number

# By the gallery's model that they come with: the credit, and how the table is read, as in a link.
EXAMPLES = {
    "blowflies": (
        "Counted by A. J. Nicholson (1957), by way of Brillinger et al. (1980).",
        {"data.of.count": "N", "data.scale": "log", "data.start": "14"},
    )
}

_MOST_COLUMNS = 40  # that are offered for matching
_LINKED_CELLS = 20_000  # a larger table travels without the columns that are not used
_LONGEST_NAME = 30


@dataclass(frozen=True)
class Reading:
    """A table, and the arguments of `fit` that say how it is read."""

    series: Series
    time: str
    observe: tuple[tuple[str, str], ...]
    scale: str
    start: float | None

    def observations(self, model: Model) -> Observations:
        if not self.observe:
            raise DelayDashError("Say what a column of the table measures.")
        read = partial(observations, model, self.series, dict(self.observe), self.time, self.scale, self.start)
        return CACHE.fetch(("observations", self, type(model), model.states), read)


class DataTable:
    """It outlasts a change of the model, so that several can be tried on the same measurements."""

    _time: str
    _start: float | None

    def __init__(self) -> None:
        self.earlier: address.State = {}  # a table that the browser has kept, or that another has replaced
        self._take("", None)

    def reading(self, model: Model) -> Reading | None:
        if not self.series:
            return None
        observe = tuple((column, name) for column, name in self._matches(model).items() if name)
        return Reading(self.series, self._time, observe, self._scale, self._start)

    def follow_gallery(self, name: str) -> None:
        """Take the example that goes with one of the gallery's models, unless the table is the visitor's own."""
        if (self.example or not self.series) and name != self.example:
            self._take("", None)
            if name in EXAMPLES:
                self._take_example(name)

    def state(self, model: Model, whole: bool = False) -> address.State:
        if not self.series:
            return {}
        matches = {column: name for column, name in self._matches(model).items() if name} | self._chosen
        series = self.series
        if series.cells > _LINKED_CELLS and not whole:
            used = {self._time, *(column for column, name in matches.items() if name)}
            series = replace(series, columns=tuple(each for each in series.columns if each.name in used))
        state = {"data": self.example} if self.example else {"data.table": _packed(self.file_name, series)}
        state |= {"data.time": self._time, "data.scale": self._scale}
        state |= {"data.start": "" if self._start is None else address.write_number(self._start)}
        return state | {f"data.of.{column}": name for column, name in matches.items() if column in series.names}

    def restore(self, state: address.State, refuse: Refuse) -> None:
        """Take its keys out of a link's state."""
        attempt = partial(address.attempt, state, refuse)
        attempt("data", lambda name: self._take_example(address.one_of(name, EXAMPLES)))
        attempt("data.table", lambda text: self._take(*_unpacked(text)))
        if not (series := self.series):
            return
        attempt("data.time", lambda name: self._set_time(series.column(name).name))
        attempt("data.scale", lambda text: setattr(self, "_scale", address.one_of(text, SCALES)))
        attempt("data.start", lambda text: setattr(self, "_start", parse_number(text) if text else None))
        for column in series.names:
            attempt(f"data.of.{column}", partial(self._match, column))

    def loading_controls(self, model: Model) -> list[Control]:
        """The buttons for a table, and what was read from it."""
        load = Upload(
            "data.upload", "Load a table…", on_file=partial(self._upload, model), accept=".csv,.tsv,.txt,.dat,.xlsx"
        )
        controls: list[Control] = [load]
        if self.earlier and self.earlier.get("data.table") != self.state(model).get("data.table"):
            controls.append(Button("data.earlier", "Your earlier table", on_press=partial(self._bring_back, model)))
        if self.series and not self.example:
            controls.append(Button("data.remove", "Remove", on_press=partial(self._replace, model, "", None)))
        return [*controls, Note("data.account", account)] if (account := self._account(model)) else controls

    def controls(self, model: Model) -> list[Control]:
        """For saying how the table is read."""
        assert self.series
        controls: list[Control] = []
        names = (
            self.series.names[:_MOST_COLUMNS] if self._time in self.series.names[:_MOST_COLUMNS] else self.series.names
        )
        controls.append(
            Choice(
                "data.time",
                "Time",
                value=self._time,
                options={n: shortened(n, _LONGEST_NAME) for n in names},
                on_change=self._set_time,
            )
        )
        options = {"": "not used"} | {name: model._labels.get(name, name) for name in observables(model)}
        for k, (column, name) in enumerate(self._matches(model).items()):
            if name or k < _MOST_COLUMNS:
                change = partial(self._match, column)
                controls.append(
                    Choice(
                        f"data.of.{column}",
                        f"{shortened(column, _LONGEST_NAME)} is",
                        value=name,
                        options=options,
                        on_change=change,
                    )
                )
        scales = {"linear": "linear: differences", "log": "log: ratios"}
        controls.append(
            Choice("data.scale", "Scale", value=self._scale, options=scales, on_change=partial(setattr, self, "_scale"))
        )
        return [*controls, *self._history_controls(model)]

    def _history_controls(self, model: Model) -> list[Control]:
        assert self.series
        if not (clock := self.series.column(self._time)).has_numbers:
            return []
        first, last = float(np.nanmin(clock.values)), float(np.nanmax(clock.values))
        step = round_step(last - first or 1.0, 200)

        def switch(on: bool) -> None:
            reach = min(model._snapshot().longest_mean_lag(), (last - first) / 4)
            self._start = first + float(f"{reach:.2g}") if on else None

        toggle = Toggle(
            "data.history", "The first rows are the history", value=self._start is not None, on_change=switch
        )
        if self._start is None:
            return [toggle]
        limits = {"low": min(first, self._start), "high": max(last, self._start), "step": step}
        move = partial(setattr, self, "_start")
        return [toggle, Slider("data.start", "up to", symbol="", value=self._start, **limits, on_change=move)]

    def _account(self, model: Model) -> str:
        """What was read. A refusal and any doubts are shown with the plots."""
        reading, remark = self.reading(model), EXAMPLES[self.example][0] if self.example else ""
        if reading and reading.series.cells > _LINKED_CELLS and len(reading.series.columns) > 1 + len(reading.observe):
            remark = "The table is large, so a link or a reload keeps only the columns in use."
        try:
            with collecting():
                return f"{self.file_name}: {reading.observations(model).account} {remark}".strip() if reading else ""
        except DelayDashError:
            return remark

    def _matches(self, model: Model) -> dict[str, str]:
        """By column, what it measures, or nothing: as chosen, or by name, or the only state for the only column."""
        if not (series := self.series):
            return {}
        others = [each for each in series.columns if each.name != self._time]
        found = matches_by_name(model, series, series.column(self._time))
        if not found and len(filled := [each for each in others if each.has_numbers]) == len(model.states) == 1:
            found = {filled[0].name: model.states[0]}
        found |= {column: name for column, name in self._chosen.items() if name in ("", *observables(model))}
        return {each.name: found.get(each.name, "") for each in others}

    def _match(self, column: str, name: str) -> None:
        self._chosen[column] = name

    def _set_time(self, name: str) -> None:
        if name != self._time:
            self._time, self._start = name, None

    def _take(self, file_name: str, series: Series | None) -> None:
        self.file_name, self.series, self.example = file_name, series, ""
        self._time, self._scale = _first_time(series) if series else "", "linear"
        self._start = None
        self._chosen: dict[str, str] = {}

    def _take_example(self, name: str) -> None:
        self._take(f"{name}.csv", _example(name))
        self.restore(dict(EXAMPLES[name][1]), lambda key, reason: None)
        self.example = name

    def _replace(self, model: Model, file_name: str, series: Series | None) -> None:
        self.earlier = self.state(model, whole=True) if self.series and not self.example else self.earlier
        self._take(file_name, series)

    def _bring_back(self, model: Model) -> None:
        earlier, refused = dict(self.earlier), dict[str, str]()
        self._replace(model, "", None)
        self.restore(earlier, refused.__setitem__)
        if refused:
            raise DelayDashError(f"The earlier table was not read whole: {next(iter(refused.values()))}")

    def _upload(self, model: Model, file_name: str, data: bytes) -> Later:
        return Later(partial(read_series, data), partial(self._replace, model, file_name))


def _first_time(series: Series) -> str:
    """A column that is named as a time, since the choice is in plain view; or else as `fit` takes it."""
    usual = time_column(series)
    named = [
        each for each in (usual, *series.columns) if each.has_numbers and (each.is_named_as_time or each.first_date)
    ]
    return (named[0] if named else usual).name


@functools.cache
def _example(name: str) -> Series:
    return read_series((ASSETS / "data" / f"{name}.csv").read_bytes())


@functools.lru_cache(maxsize=16)  # every address holds it
def _packed(file_name: str, series: Series) -> str:
    """The numbers as they were read, so that a link does not depend on the reader."""
    columns = [
        {key: value for key, value in vars(each).items() if value}
        | {"numbers": [None if x != x else x for x in np.frombuffer(each.numbers).tolist()]}
        for each in series.columns
    ]
    table = {"file": file_name, "remark": series.remark, "columns": columns}
    return address.pack(json.dumps(table, separators=(",", ":")))


def _unpacked(packed: str) -> tuple[str, Series]:
    text = address.unpack(packed)
    try:
        table = json.loads(text)
        columns = [
            Column.of(
                str(each.pop("name", "")),
                np.array(each.pop("numbers"), float).ravel(),
                **{k: str(v) for k, v in each.items()},
            )
            for each in table["columns"]
        ]
        (rows,) = {len(each.numbers) // 8 for each in columns}
        if not 0 < rows <= MAX_ROWS or rows * len(columns) > MAX_CELLS or len({c.name for c in columns}) < len(columns):
            raise ValueError
        return str(table["file"])[:200], Series(tuple(columns), str(table["remark"]))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise DelayDashError("it holds no table") from None

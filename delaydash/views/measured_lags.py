"""A visitor's measured lags for one kernel: the upload, the question about its columns, and their form in a link."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..charts.kernel import measured_summary
from ..doubts import collecting
from ..errors import DelayDashError
from ..kernels import Empirical
from ..kernels.lag_file import read_table
from ..kernels.tables.columns import UnclearColumns
from ..wording import shortened
from . import address
from .controls import Button, Choice, Control, Later, Note, Preview, Upload

Use = Callable[[Empirical], None]  # puts a kernel into the model
Notify = Callable[[str], None]

_MOST_LINKED_LAGS = 20_000
_TOO_MANY = "-"
_PREVIEW_ROWS, _PREVIEW_LETTERS = 5, 24
_BETWEEN = "\n"  # in place of a column's name, which never holds a line break


@dataclass
class _Question:
    """Which columns of a file to read."""

    text: str
    names: list[str]
    rows: list[list[str]]
    answers: dict[str, str] = field(default_factory=lambda: dict.fromkeys(("column", "start", "end", "weights"), ""))

    @classmethod
    def about(cls, data: bytes, text: str) -> _Question:
        table = read_table(data)
        columns = [table.column(k, _PREVIEW_ROWS) for k in range(table.width)]
        return cls(
            text,
            table.names,
            [[shortened(cell, _PREVIEW_LETTERS) for cell in row] for row in zip(*columns, strict=True)],
        )

    def controls(self, name: str) -> list[Control]:
        def choice(option: str, label: str, blank: str = "choose…", **more: str) -> Choice:
            options = {"": blank} | {each: shortened(each, _PREVIEW_LETTERS) for each in self.names} | more
            change = partial(self.answers.__setitem__, option)
            return Choice(f"{option}.{name}", label, value=self.answers[option], options=options, on_change=change)

        between = self.answers["column"] == _BETWEEN
        return [
            Preview(
                f"preview.{name}",
                self.text,
                header=[shortened(each, _PREVIEW_LETTERS) for each in self.names],
                rows=self.rows,
            ),
            choice("column", "Lags", **{_BETWEEN: "between two columns"}),
            *([choice("start", "From"), choice("end", "To")] if between else []),
            choice("weights", "Weights", "none: all rows alike"),
        ]

    def options(self) -> dict[str, str]:
        """The arguments of `Empirical.from_bytes`."""
        needed = ("start", "end") if self.answers["column"] == _BETWEEN else ("column",)
        if not all(self.answers[option] for option in needed):
            raise DelayDashError("Choose where the lags are first.")
        return {option: self.answers[option] for option in (*needed, "weights")}


class _Lags(NamedTuple):
    kernel: Empirical
    doubts: list[str]
    chosen: bool  # whether the visitor named the columns

    @classmethod
    def read(cls, data: bytes, options: dict[str, str]) -> _Lags:
        with collecting() as doubts:
            return cls(Empirical.from_bytes(data, **options), doubts, bool(options))


class MeasuredLags:
    """It keeps no reference to the model's holder, which may hand its state over to another."""

    def __init__(self, name: str, kernel: object) -> None:
        self.name = name
        # The visitor's data, which outlasts a look at another family. None while there are only stand-ins.
        self.kept = kernel if isinstance(kernel, Empirical) else None
        self._account = ""  # of the file that those came from
        self._file = "", b""
        self._question: _Question | None = None
        self._has_other_columns = False
        self._packed = b"", ""  # the latest lags and weights that came from a link, and that link's text

    def controls(self, kernel: Empirical, use: Use, notify: Notify) -> list[Control]:
        name = self.name
        controls: list[Control] = [
            Upload(f"lags.{name}", "Load measured lags…", on_file=partial(self._upload, use, notify))
        ]
        if self._question:
            controls += [
                *self._question.controls(name),
                Button(f"read.{name}", "Read these columns", on_press=partial(self._answer, use, notify), primary=True),
                Button(f"cancel.{name}", "Cancel", on_press=self._cancel),
            ]
        elif self._has_other_columns:
            controls.append(Button(f"columns.{name}", "Other columns…", on_press=self._ask_again))
        summary = measured_summary(kernel, stand_in=self.kept is None)
        return [*controls, Note(f"moments.{name}", f"{self._account}\n{summary}".strip())]

    def link(self, kernel: Empirical) -> str:
        lags, weights = kernel.lags, kernel.weights
        if len(lags) > _MOST_LINKED_LAGS:
            return _TOO_MANY
        if self._packed[0] == lags.tobytes() + weights.tobytes():
            return self._packed[1]
        return address.pack(json.dumps([lags.tolist(), weights.tolist()]))

    def from_link(self, packed: str) -> Empirical:
        if packed == _TOO_MANY:
            raise DelayDashError("the lags were too many for a link, so stand-ins are shown; load the file again")
        text = address.unpack(packed)
        try:
            lags, weights = ([float(value) for value in column] for column in json.loads(text))
        except (ValueError, TypeError, RecursionError):
            raise DelayDashError("it holds no lags and weights") from None
        kernel = Empirical(lags=lags, weights=weights)
        self._packed = kernel.lags.tobytes() + kernel.weights.tobytes(), packed
        return kernel

    def restore(self, use: Use, packed: str) -> None:
        self.kept, self._account = self.from_link(packed), ""
        use(self.kept)

    def _upload(self, use: Use, notify: Notify, file_name: str, data: bytes) -> Later:
        def read() -> _Lags | _Question:
            try:
                return _Lags.read(data, {})
            except UnclearColumns as unclear:
                return _Question.about(data, f"{file_name}: {unclear.reason}")

        def take(found: _Lags | _Question) -> None:
            if isinstance(found, _Lags):
                return self._take(use, notify, file_name, data, found)
            self._file, self._has_other_columns, self._question = (file_name, data), False, found
            notify(
                f"Choose the columns of {file_name}, under its preview. Until then, the plots keep the earlier lags."
            )

        self._question = None
        return Later(read, take)

    def _answer(self, use: Use, notify: Notify) -> Later | None:
        if not self._question:
            return None
        read = partial(_Lags.read, self._file[1], self._question.options())
        return Later(read, partial(self._take, use, notify, *self._file))

    def _ask_again(self) -> Later:
        ask = partial(_Question.about, self._file[1], f"{self._file[0]} begins like this.")
        return Later(ask, partial(setattr, self, "_question"))

    def _cancel(self) -> None:
        self._question = None

    def _take(self, use: Use, notify: Notify, file_name: str, data: bytes, found: _Lags) -> None:
        kernel, doubts, chosen = found
        reading = kernel.reading
        assert reading
        if (packed := self.link(kernel)) == _TOO_MANY:
            notify(f"A link holds at most {_MOST_LINKED_LAGS:,} distinct lags, so a reload will lose these.")
        else:
            # By way of the link, whose weights round as they are normalised again: a reload then changes no digit.
            kernel = self.from_link(packed)
        use(kernel)
        self.kept, self._account = kernel, f"{file_name}: {reading}"
        self._file, self._question = (file_name, data), None
        self._has_other_columns = bool(reading.unused or reading.weights or chosen)
        for sentence in doubts:
            notify(sentence)

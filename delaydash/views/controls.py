"""Controls, as a view describes them. The browser draws them as native inputs.

A callback refuses a value by raising `DelayDashError`: the message appears under the control, and what the visitor
typed stays there.
"""

from __future__ import annotations

import base64
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..errors import DelayDashError
from .address import one_of


def parse_number(text: object) -> float:
    """A finite number, also as people type one: with a decimal comma or a typographic minus."""
    try:
        number = float(str(text).strip().replace("−", "-").replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise DelayDashError(f"“{str(text)[:40]}” is not a number")
    return number


@dataclass(frozen=True)
class File:
    """Text to hand to the visitor: as a download, or in a dialog to copy from."""

    name: str
    text: str
    download: bool = True


@dataclass(frozen=True)
class Later:
    """Work that a control leaves to another thread. `done` gets its result on the event loop.

    `compute` must touch nothing of the visitor's. A refusal from either appears under the control.
    """

    compute: Callable[[], Any]
    done: Callable[[Any], None]


@dataclass(frozen=True)
class Control:
    key: str
    label: str

    def describe(self) -> dict[str, Any]:
        return {"kind": type(self).__name__} | {name: item for name, item in vars(self).items() if not callable(item)}

    def receive(self, value: Any) -> File | Later | None:
        raise DelayDashError(f"{self.label} takes no input")


@dataclass(frozen=True)
class Slider(Control):
    """A slider with a box for an exact value, which may lie beyond `low` and `high`."""

    _: KW_ONLY
    symbol: str
    value: float
    low: float
    high: float
    step: float
    on_change: Callable[[float], None]

    def receive(self, value: Any) -> None:
        self.on_change(parse_number(value))


@dataclass(frozen=True)
class Choice(Control):
    """`options` maps each value to its label."""

    _: KW_ONLY
    value: str
    options: Mapping[str, str]
    on_change: Callable[[str], None]

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"options": list(self.options.items())}

    def receive(self, value: Any) -> None:
        self.on_change(one_of(str(value), self.options))


@dataclass(frozen=True)
class Toggle(Control):
    _: KW_ONLY
    value: bool
    on_change: Callable[[bool], None]

    def receive(self, value: Any) -> None:
        self.on_change(value is True)


@dataclass(frozen=True)
class Button(Control):
    """`on_press` may return a file for the visitor."""

    _: KW_ONLY
    on_press: Callable[[], File | Later | None]
    primary: bool = False

    def receive(self, value: Any) -> File | Later | None:
        return self.on_press()


@dataclass(frozen=True)
class TextArea(Control):
    """A code editor. Its text is sent when it loses the focus, or by its `submit` button or Ctrl+Enter."""

    _: KW_ONLY
    value: str | None  # None leaves the text that the browser has
    on_change: Callable[[str], None]
    submit: str = ""
    on_submit: Callable[[], None] = lambda: None
    rows: int = 12
    mistake: Mapping[str, Any] | None = None  # the `start` and `end` of the characters to mark, and a `message`
    doubts: Sequence[Mapping[str, Any]] = ()  # likewise

    def receive(self, value: Any) -> None:
        self.on_change(str(value["text"]))
        if value["submit"]:
            self.on_submit()


@dataclass(frozen=True)
class Upload(Control):
    """`on_file` gets the file's name and contents. It leaves the parsing for `Later`."""

    _: KW_ONLY
    on_file: Callable[[str, bytes], Later | None]
    accept: str = ""
    max_bytes: int = 2_000_000

    def receive(self, value: Any) -> Later | None:
        name = str(value["name"])[:200]
        data = base64.b64decode(value["data"])
        if max(value["size"], len(data)) > self.max_bytes:
            raise DelayDashError(f"{name} is larger than the limit of {self.max_bytes:,} bytes")
        return self.on_file(name, data)


@dataclass(frozen=True)
class Note(Control):
    """A remark among the controls; `label` is its text."""


@dataclass(frozen=True)
class Preview(Control):
    """The first rows of a table, under the sentence `label`."""

    _: KW_ONLY
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Inset(Control):
    """The place among the controls for the card whose slot has this key and `place="side"`."""


@dataclass(frozen=True)
class Group:
    """Controls under a heading: in the side bar, or in the card whose slot has the key `card`."""

    title: str
    controls: Sequence[Control]
    folded: bool = False
    card: str = ""
    in_notebook: bool = False  # whether `explore` shows it although it is folded; a notebook has no folds


def plot_settings(controls: Sequence[Control]) -> Group:
    """The folded group for the time span and other settings of the plots."""
    return Group("Plots", controls, folded=True, in_notebook=True)

"""Plain descriptions of what a card on the page shows: a chart, a table, a verdict or a message.

They are immutable and compare by identity, so a layer that is handed over again is not sent again.
All text is plain text.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Color = Literal["blue", "orange", "green", "purple", "sky", "red", "yellow", "ink", "grey"]
Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "diamond", "triangle", "x"]

HERE = "you are here"  # the label or name of what marks the present parameters; a figure for print leaves it out

_SERIES: tuple[Color, ...] = ("blue", "orange", "green", "purple", "sky", "red", "yellow", "grey")


def series_color(index: int) -> Color:
    """The colour of the index-th of several like things, such as species."""
    return _SERIES[index % len(_SERIES)]


@dataclass(frozen=True, eq=False)
class Layer:
    """Layers with one `label` share a legend entry; `name` stands in for it in exports and on hover."""

    _: KW_ONLY
    label: str = ""
    name: str = ""
    color: Color = "blue"
    alpha: float = 1.0
    fit: bool = True  # whether the axes make room for it
    state: str = ""  # the state that it shows, in a chart of several; each may get a panel of its own


@dataclass(frozen=True, eq=False)
class Line(Layer):
    """A curve, broken at each nan. `hover` holds more numbers for each vertex."""

    x: ArrayLike
    y: ArrayLike
    width: float = 2.0
    dash: Dash = "solid"
    hover: Mapping[str, ArrayLike] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Segments(Layer):
    """Separate strokes, such as error bars or the edges of a graph."""

    x0: ArrayLike
    y0: ArrayLike
    x1: ArrayLike
    y1: ArrayLike
    width: float = 1.5
    dash: Dash = "solid"


@dataclass(frozen=True, eq=False)
class Rule(Layer):
    """A line across the whole plot: upright at `x`, or level at `y`."""

    x: float | None = None
    y: float | None = None
    width: float = 1.0
    dash: Dash = "solid"


@dataclass(frozen=True, eq=False)
class Points(Layer):
    """Markers. `size` is in pixels, for all or for each; `hover` holds more numbers or words for each."""

    x: ArrayLike
    y: ArrayLike
    marker: Marker = "circle"
    size: ArrayLike = 8.0
    hollow: bool = False
    hover: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Band(Layer):
    """The area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike


@dataclass(frozen=True, eq=False)
class Bars(Layer):
    """Rectangles, upright or lying. Any edge may be one number for all."""

    left: ArrayLike
    right: ArrayLike
    bottom: ArrayLike
    top: ArrayLike


@dataclass(frozen=True, eq=False)
class Shade(Layer):
    """A stripe of the plot's full height; either end may be infinite."""

    left: float
    right: float


@dataclass(frozen=True, eq=False)
class Text(Layer):
    """Words at points, moved by `offset` pixels to the right and up."""

    x: ArrayLike
    y: ArrayLike
    text: Sequence[str]
    align: Literal["left", "center", "right"] = "left"
    offset: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Category:
    label: str
    color: Color
    alpha: float


@dataclass(frozen=True, eq=False)
class Image(Layer):
    """`values[iy, ix]` at the ascending points `x` and `y`, which the page needs evenly spaced.

    With `categories`, each value has its own colour. Otherwise a colour scale named `label` spans `limits`.
    Values that are not finite, or not among the categories, are left clear.
    """

    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    categories: Mapping[int, Category] | None = None
    limits: tuple[float, float] | None = None
    log: bool = False
    smooth: bool = True  # whether the categories of a fine grid get smooth edges, which costs a millisecond or two


PAINTING_ORDER = (Image,), (Band, Bars, Shade), (Line, Segments, Rule), (Points,), (Text,)


@dataclass(frozen=True)
class Axis:
    """An end left at None follows the data. `ticks` puts words at positions in place of numbers."""

    label: str = ""
    low: float | None = None
    high: float | None = None
    log: bool = False
    ticks: Mapping[float, str] | None = None
    visible: bool = True


@dataclass(frozen=True, eq=False)
class Chart:
    """Layers are drawn kind by kind (images, areas, lines, points, text), and in order within a kind."""

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    note: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    columns: Mapping[str, Sequence[float | str]]
    note: str = ""


@dataclass(frozen=True, eq=False)
class Verdict:
    """The answer in words. `sequel` and `facts` stand beside it, `evidence` is shown on request, `warning` always."""

    text: str
    tone: Literal["stable", "unstable", "neutral"] = "neutral"
    facts: Sequence[str] = ()
    evidence: str = ""
    warning: str = ""
    sequel: str = ""  # what the history does instead of returning


@dataclass(frozen=True, eq=False)
class Message:
    """A sentence in place of a plot."""

    text: str


Card = Chart | Table | Verdict | Message


@dataclass(frozen=True, eq=False)
class Progress:
    """What long work yields as it goes: its cards so far (None keeps the last ones), and how far it is."""

    cards: Card | Sequence[Card] | None
    fraction: float
    text: str = ""


Floats = NDArray[np.float64]


def floats(*columns: ArrayLike) -> list[Floats]:
    """The columns as one-dimensional arrays of one length."""
    arrays = [np.array(column, float, copy=None, ndmin=1) for column in columns]
    (length,) = {len(array) for array in arrays} - {1} or {1}
    return [array if len(array) == length else array.repeat(length) for array in arrays]

"""Values as the tables of papers print them: a range, an error or a unit, which is taken for arithmetic."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...equations.passage import Passage, Reading, ambiguity
from ...equations.trees import Names
from ...equations.words import RAISED
from ...rewrites import DoubtInText, Edit
from ...text import Excerpt

_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_SPAN = re.compile(rf"(?P<low>{_NUMBER})(?P<dash> *+- *+)(?P<high>{_NUMBER})")
_WITH_SPAN = re.compile(rf"(?P<value>[^()]*[\w){RAISED}]|.*\)) *+(?P<bracket>\( *+{_SPAN.pattern} *+\))")
_WITH_ERROR = re.compile(rf"(?P<value>-?{_NUMBER}) *+(?:\+ ?-|-\+) *+(?P<error>{_NUMBER})")
_TIMES_TEN = rf" *+\* *+10(?:\^-?\d++|\^\(-?\d++\)|[⁻{RAISED}]++)"
_WITH_UNIT = re.compile(
    rf"(?P<value>-?{_NUMBER}(?:{_TIMES_TEN})?) *+(?P<per>/)? *+(?P<open>\((?:1/)?)?"
    r"(?P<name>[dhs])(?P<inverse>⁻¹|\^-1|\^\(-1\)|-1)?(?(open)\))"
)


class Context(NamedTuple):
    """What the rest of the model says about a value."""

    end: int | None = None  # of its line, if a unit can be added there
    has_slider: bool = False  # and so a range
    is_lag: bool = False
    beside_units: bool = False  # whether other values have a unit of time


def in_value(passage: Passage, names: Names, context: Context) -> Iterator[DoubtInText]:
    whole = Edit(passage.text, 0, len(passage.code), passage.written)
    if len(passage.code) < 200 and (readings := _range(passage, names, context) or _unit(passage, names, context)):
        yield ambiguity(whole, *readings)


def _appended(context: Context, text: str) -> tuple[Edit, ...]:
    return () if context.end is None else (Edit(Excerpt("", context.end), 0, 0, text),)


def _range(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 2–5, 0.3 (0.1–0.5) and 0.3 +- 0.1; none for other values."""

    def slider(value: str, low: float, high: float, meaning: str) -> Reading:
        return Reading(
            meaning, value, _appended(context, f", from {low:.12g} to {high:.12g}") if context.has_slider else ()
        )

    code = passage.code.strip()
    if found := _SPAN.fullmatch(code):
        low, high = float(found["low"]), float(found["high"])
        if low < high:
            middle = slider(f"{(low + high) / 2:.12g}", low, high, "the middle of a range")
            return [Reading("a difference", f"{low - high:.12g}"), middle]
    elif found := _WITH_SPAN.fullmatch(code):
        low, high, value = float(found["low"]), float(found["high"]), passage.written[: found.end("value")]
        before = next(word for word in reversed(passage.words) if word.end <= found.start("bracket") and word.text)
        if low < high and (before.kind != "name" or before.text in names.numbers):
            inside = re.fullmatch(_NUMBER, found["value"]) and low <= float(found["value"]) <= high
            alone = slider(value, low, high, "a value with its range") if inside else Reading("the value alone", value)
            return [Reading("a product", f"{value}*{found['bracket']}"), alone]
    elif found := _WITH_ERROR.fullmatch(code):
        mean, error = float(found["value"]), float(found["error"])
        spread = slider(found["value"], mean - error, mean + error, "a value with its error")
        return [Reading("a difference", f"{mean - error:.12g}"), spread] if error else []
    return []


def _unit(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 3 d⁻¹ in a model that has a d; none for other values."""
    found = _WITH_UNIT.fullmatch(passage.code.strip())
    if not found or found["name"] not in names.declared:
        return []
    value, name = passage.written[: found.end("value")], found["name"]
    per = bool(found["per"] or found["inverse"] or found["open"] == "(1/")
    if found["per"]:
        # 1/d is a life span, and 2/h a formula like any other.
        likely = "." in value or (context.beside_units and value != "1")
    else:
        likely = per or bool(found["open"]) or value == "1" or context.is_lag or context.beside_units
    formula = f"{value}*{name} - 1" if found["inverse"] == "-1" else f"({value})/{name}" if per else f"{value}*{name}"
    unit = Reading("a unit", value, _appended(context, f", in {'1/' * per}{name}"))
    return [Reading(f"a formula with the model's {name}", formula), unit] if likely else []

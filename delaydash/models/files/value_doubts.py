"""Values as the tables of papers print them: a range, an error or a unit, which is taken for arithmetic."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...equations.definition import Definition
from ...equations.passage import Passage, Reading, ambiguity
from ...equations.reader import PARAMETERS, Reader
from ...equations.trees import Names
from ...equations.words import RAISED
from ...errors import MistakeInText
from ...rewrites import DoubtInText, Edit
from ...text import Excerpt

_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_WITH_ERROR = re.compile(rf"(?P<value>-?{_NUMBER}) *+(?:\+ ?-|-\+) *+(?P<error>{_NUMBER})")
_TIMES_TEN = rf" *+\* *+10(?:\^-?\d++|\^\(-?\d++\)|[⁻{RAISED}]++)"
_WITH_UNIT = re.compile(
    rf"(?P<value>-?{_NUMBER}(?:{_TIMES_TEN})?) *+(?P<per>/)? *+(?P<open>\((?:1/)?)?"
    r"(?P<name>[dhs])(?P<inverse>⁻¹|\^-1|\^\(-1\)|-1)?(?(open)\))"
)


class Context(NamedTuple):
    """What the rest of the model says about a value."""

    end: int | None = None  # of its line, if a unit can be added there
    has_slider: bool = False  # whether a range can be added there too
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

    last = len(passage.words) - 2
    opened = passage.partner.get(last, 0)
    if ends := _ends(passage, 0, last):
        middle = slider(f"{(ends.low + ends.high) / 2:.12g}", ends.low, ends.high, "the middle of a range")
        return [Reading("a difference", f"{ends.difference:.12g}"), middle]
    elif opened and (ends := _ends(passage, opened + 1, last - 1)) and _is_factor(passage, opened, names):
        value, number = passage.part(0, opened - 1), _constant(passage, 0, opened - 1)
        inside = number is not None and ends.low <= number <= ends.high
        alone = (
            slider(value, ends.low, ends.high, "a value with its range")
            if inside
            else Reading("the value alone", value)
        )
        return [Reading("a product", f"{value}*({ends.difference:.12g})"), alone]
    elif (closed := passage.partner.get(0, last)) < last and (ends := _ends(passage, 1, closed - 1)):
        if passage.word(closed + 1).text == "*" and (factor := _constant(passage, closed + 2, last)):  # (1–5) × 10⁻³
            low, high = sorted((ends.low * factor, ends.high * factor))
            middle = slider(f"{(low + high) / 2:.12g}", low, high, "the middle of a range")
            return [Reading("a difference", f"{ends.difference * factor:.12g}"), middle]
    elif found := _WITH_ERROR.fullmatch(passage.code.strip()):
        mean, error = float(found["value"]), float(found["error"])
        spread = slider(found["value"], mean - error, mean + error, "a value with its error")
        return [Reading("a difference", f"{mean - error:.12g}"), spread] if error else []
    return []


class _Ends(NamedTuple):
    low: float
    high: float
    difference: float  # which is what the text is read as


def _ends(passage: Passage, first: int, last: int) -> _Ends | None:
    """Those of the range that the words from `first` to `last` may be: two constants with a dash between them."""
    dashes, k = [], first
    while k <= last:
        binary = passage.word(k - 1).kind == "number" or passage.word(k - 1).text == ")"
        dashes += [k] if passage.word(k).text in ("+", "-") and binary and k > first else []
        k = max(k, passage.partner.get(k, k)) + 1
    if len(dashes) != 1 or passage.word(k := dashes[0]).text != "-":
        return None
    a, b = _constant(passage, first, k - 1), _constant(passage, k + 1, last)
    glued = passage.is_glued(k) and passage.is_glued(k + 1)
    en_dash = glued and passage.part(k, k) == "–"
    plain = k - first == last - k == 1
    if a is None or b is None or a == b or not (en_dash or (a < b and (glued or plain))):
        return None
    if passage.word(first).text == "10" and k - first == 1 and a > b:
        return None  # rather a power of ten
    # In 1–5 × 10⁻³, the power is that of both ends.
    shared = _constant(passage, k + 1, k + 1) if last > k + 1 and passage.word(k + 2).text == "*" else None
    shared = (
        float(mantissa)
        if "e" in (text := passage.word(k + 1).text) and (mantissa := text.partition("e")[0])
        else shared
    )
    scaled = shared and k - first == 1 and "e" not in passage.word(first).text and a < shared
    low, high = sorted((a * b / shared if shared and scaled else a, b))
    return _Ends(low, high, a - b)


def _constant(passage: Passage, first: int, last: int) -> float | None:
    """The value of these words, if they are all numbers and signs."""
    if first > last or any(word.kind == "name" for word in passage.words[first : last + 1]):
        return None
    with contextlib.suppress(MistakeInText):
        reader = Reader(Definition((), (), ()))
        text = passage.code[passage.word(first).position : passage.word(last).end]
        return reader.graph.value(reader.read(text, "a value", PARAMETERS))
    return None


def _is_factor(passage: Passage, opened: int, names: Names) -> bool:
    """Whether the bracket follows a number without a sign between them."""
    before = passage.word(opened - 1)
    return before.kind == "number" or before.text == ")" or before.text in names.numbers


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

"""Values as the tables of papers print them: a range, an error or a unit, which is taken for arithmetic."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ...equations.passage import Passage, Reading, ambiguity, value_and_unit
from ...equations.reader import constant_value
from ...equations.trees import Names
from ...equations.words import plain
from ...errors import MistakeInText
from ...rewrites import DoubtInText, Edit
from ...text import Excerpt
from ...wording import listing
from .estimates import NUMBER

_WITH_ERROR = re.compile(rf"(?P<value>-?{NUMBER}) *+(?:\+ ?-|-\+) *+(?P<error>{NUMBER})")
_UNITS = ("d", "h", "s", "y", "a", "m", "g", "L", "l", "M", "N", "K")  # that are common names as well
_UNIT_TAIL = re.compile(r"(?P<open>\(1?)?(?:/? *+[a-zA-Z](?:⁻?[¹²³]|\^-?[123]|\^\(-[123]\)|-[123])? *+)++\)?")
_LONGEST = 200  # characters


class Context(NamedTuple):
    """What the rest of the model says about a value."""

    end: int | None = None  # of its line, if a unit can be added there
    has_slider: bool = False  # whether a range can be added there too
    is_lag: bool = False
    lags: Collection[str] = ()  # the texts of all
    beside_units: bool = False  # whether other values have a unit of time


def in_value(passage: Passage, names: Names, context: Context) -> Iterator[DoubtInText]:
    whole = Edit(passage.text, 0, len(passage.code), passage.written)
    for read in (_range, _with_range, _with_error, _unit) if len(passage.code) < _LONGEST else ():
        if readings := read(passage, names, context):
            yield ambiguity(whole, *readings)
            return


def _appended(context: Context, text: str) -> tuple[Edit, ...]:
    return () if context.end is None or not text else (Edit(Excerpt("", context.end), 0, 0, text),)


def _slider(context: Context, meaning: str, value: str, low: float, high: float) -> Reading:
    return Reading(meaning, value, _appended(context, f", from {low:.12g} to {high:.12g}" * context.has_slider))


def _range(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 2–5 and (1–5) × 10⁻³; none for other values."""
    last, closed = passage.last, passage.partner.get(0, 0)
    ends, factor = _ends(passage, 0, last), 1.0
    if not ends and closed and passage.word(closed + 1).text == "*":
        ends, factor = _ends(passage, 1, closed - 1), _constant(passage, closed + 2, last) or 0.0
    if not ends or factor <= 0:
        return []
    low, high, difference = (factor * each for each in ends)
    middle = _slider(context, "the middle of a range", f"{(low + high) / 2:.12g}", low, high)
    return [Reading("a difference", f"{difference:.12g}"), middle]


def _with_range(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 0.3 (0.1–0.5); none for other values."""
    opened = passage.partner.get(passage.last, 0)
    if not passage.ends_a_factor(opened - 1, names.numbers):
        return []
    if not (ends := _ends(passage, opened + 1, passage.last - 1)):
        return []
    value, number = passage.part(0, opened - 1), _constant(passage, 0, opened - 1)
    product = Reading("a product", f"{value}*({ends.difference:.12g})")
    if number is None or not ends.low <= number <= ends.high:
        return [product, Reading("the value alone", value)]
    return [product, _slider(context, "a value with its range", value, ends.low, ends.high)]


def _with_error(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 0.3 +- 0.1; none for other values."""
    if not (found := _WITH_ERROR.fullmatch(passage.code.strip())) or not (error := float(found["error"])):
        return []
    estimate = found["value"] + f" ± {found['error']}" * context.has_slider
    return [
        Reading("a difference", f"{float(found['value']) - error:.12g}"),
        Reading("a value with its error", estimate),
    ]


class _Ends(NamedTuple):
    low: float
    high: float
    difference: float  # which is what the text is read as


def _ends(passage: Passage, first: int, last: int) -> _Ends | None:
    """Those of the range that the words from `first` to `last` may be: two constants with a dash between them."""
    signs = (k for k in passage.outermost(first, last) if k > first and passage.word(k).text in ("+", "-"))
    dashes = [k for k in signs if passage.ends_a_factor(k - 1, ())]
    if len(dashes) != 1 or passage.word(k := dashes[0]).text != "-":
        return None
    a, b = _constant(passage, first, k - 1), _constant(passage, k + 1, last)
    glued = passage.is_glued(k) and passage.is_glued(k + 1)
    en_dash = glued and passage.part(k, k) == "–"
    simple = k - first - (passage.word(first).text == "-") == last - k == 1
    if a is None or b is None or a == b or not (en_dash or (a < b and (glued or simple))):
        return None
    if passage.word(first).text == "10" and k - first == 1 and a > b:
        return None  # rather a power of ten
    # In 1–5 × 10⁻³, the power of ten is that of both ends.
    mantissa = float(passage.word(k + 1).text.lower().partition("e")[0]) if passage.word(k + 1).kind == "number" else 0
    shares_power = k - first == 1 and "e" not in passage.word(first).text.lower() and 0 < a < mantissa
    scaled = shares_power and (last == k + 1 or passage.word(k + 2).text == "*")
    low, high = sorted((a * b / mantissa if scaled else a, b))
    return _Ends(low, high, a - b)


def _constant(passage: Passage, first: int, last: int) -> float | None:
    """The value of these words, if they are all numbers and signs."""
    if first > last or any(word.kind == "name" for word in passage.words[first : last + 1]):
        return None
    with contextlib.suppress(MistakeInText):
        return constant_value(passage.code[passage.word(first).position : passage.word(last).end], "a value")
    return None


def _unit(passage: Passage, names: Names, context: Context) -> list[Reading]:
    """The readings of 3 d⁻¹ and 5 L/h in a model that has those names; none for other values."""
    last = passage.last
    units = [
        k for k in range(last + 1) if passage.word(k).kind == "name" and passage.word(k).text not in names.functions
    ]
    if not units or not all(passage.word(k).text in _UNITS and passage.word(k).text in names.declared for k in units):
        return []
    first = passage.unit_start(units[0], ("(", "/"))
    if not first or passage.word(0).text == "(":
        return []
    value, tail = passage.part(0, first - 1), passage.part(first, last)
    if not passage.ends_a_factor(first - 1, ()) or not (found := _UNIT_TAIL.fullmatch(plain(tail))):
        return []
    if not _is_likely_a_unit(found, value, not passage.is_glued(first), context):
        return []
    spaced_out = re.sub(r"(?<=[a-zA-Z])[-−](?=[123])", " - ", tail)  # d-1 is read as a difference
    formula = f"({value}){spaced_out}" if tail[0] == "/" else f"{value}*{spaced_out}"
    value, unit = value_and_unit(value, tail.removeprefix("(").removesuffix(")") if found["open"] else tail)
    own = listing(list(dict.fromkeys(passage.word(k).text for k in units)))
    return [
        Reading(f"a formula with the model's {own}", formula),
        Reading("a unit", value, _appended(context, f", in {unit}")),
    ]


def _is_likely_a_unit(tail: re.Match[str], value: str, spaced: bool, context: Context) -> bool:
    """2 h, 1/d and 2 g/L are formulas like any other."""
    text = tail[0].strip("()")
    if re.search(r"⁻|-", text) or (spaced and re.search(r"\w */ *[dhs]\b|N/m", text)):
        return True
    if text == "K":  # kelvin, and no multiple of a capacity
        return spaced and bool(re.fullmatch(r"[2-9]\d\d(\.\d*)?", value))
    if text not in ("d", "h", "s", "/d", "/h", "/s", "1/d", "1/h", "1/s"):
        return False
    if tail["open"]:
        return spaced
    if text[0] == "/":
        return "." in value or (context.beside_units and value != "1")
    is_duration = spaced and text != "s" and value not in ("2", "3", "0.5")  # those are usual factors
    return text not in context.lags and (
        is_duration or value == "1" or (spaced and context.is_lag) or context.beside_units
    )

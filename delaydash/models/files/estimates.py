"""A value with its standard error, as papers print it: 1 ± 0.2, 1 ± 20% or (1.0 ± 0.2) × 10⁻³."""

from __future__ import annotations

import re

from ...equations.words import RAISED, plain
from ...text import mistake_at
from ...wording import quote

PLUS_MINUS = re.compile(r"±|\+ ?/ ?-")

_MANTISSA = 10  # a value below it may be one, as in 1.0 ± 0.2e-9
NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_POWER = rf" *+\* *+10(?:\^-?\d++|\^\(-?\d++\)|⁻?[{RAISED}]++)"
_SIGN = rf" *+(?:{PLUS_MINUS.pattern}) *+"
_APART = re.compile(
    rf"(?P<value>[-+]?{NUMBER}(?P<first>{_POWER})?(?: *+/ *+{NUMBER})?){_SIGN}"
    rf"(?P<error>{NUMBER}(?P<second>{_POWER})?) *+(?P<percent>%)?"
)
_TOGETHER = re.compile(rf"\((?P<value>[-+]?{NUMBER}){_SIGN}(?P<error>{NUMBER})\)(?P<power>{_POWER}|[eE][-+]?\d++)?")


def value_and_error(name: str, text: str) -> tuple[str, str]:
    """The expressions for the value and for its error, from a text with a ± in it."""
    code = plain(text).strip()
    if found := _TOGETHER.fullmatch(code):
        power = (found["power"] or "").lower().replace("e", "*1e")
        return found["value"] + power, found["error"] + power
    if not (found := _APART.fullmatch(code)):
        raise mistake_at(text, f"Write {name} as two numbers, such as 1 ± 0.2, 1 ± 20% or (1 ± 0.2) × 10^-3.")
    value, error = found["value"], found["error"]
    power = found["second"] or "".join(error.lower().partition("e")[1:])
    digits, is_plain = error[: len(error) - len(power)], re.fullmatch(r"[-+]?[\d.]+", value)
    if power and is_plain and (found["second"] or float(digits) < abs(float(value)) < _MANTISSA):
        both = quote(f"({value} ± {digits}){power}")
        raise mistake_at(text, f"Is the power of ten in {name} also the value's? Write {both}, or the error in full.")
    return value, f"abs({value})*{error}/100" if found["percent"] else error

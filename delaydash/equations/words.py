"""Cutting an expression into numbers, names and signs, each with its position."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from ..errors import MistakeInText
from ..rewrites import Rewrite
from ..text import DASHES, Excerpt, mistake_at
from ..wording import quote

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ"
NAME = re.compile(rf"[^\W\d{RAISED}][^\W{RAISED}]*+")
_TOKEN = re.compile(
    rf"(?P<space>[\s\u200b]+)|(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern}(\.{NAME.pattern})?[\u0307\u0308]?['″]*)|(?P<raised>⁻?[{RAISED[:-1]}]+|ⁿ)"
    r"|(?P<sign>\*\*|[-+*/<>]=|&&|\|\||[-+*/^(),<>≤≥=&])"
)
_TWICE = r"(?P<twice>\^?2|²)?"
_LEIBNIZ = (
    re.compile(rf"d{_TWICE} *+(?P<of>{NAME.pattern})(\(t\))? *+/ *+d ?t(?(twice)(\^?2|²))(?!\w)"),
    re.compile(
        rf"d{_TWICE} *+/ *+dt(?(twice)(\^?2|²))(?!\w) *+(?P<open>\( *+)?(?P<of>{NAME.pattern})(?(open)(\(t\))? *+\))"
    ),
)
# What pasting from a paper brings. One character for one, so that positions stay right.
_PLAIN = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("′’´˙", "'")
    | dict(zip("[]{}⩽⩾∼＝", "()()≤≥~=", strict=True))
)
# Numbers that can be meant in one way only: 2.4 × 10−8, whose exponent has lost its height; a value 2.4 x 10^-8; 0·5.
_MANTISSA = r"(?<![\w.^/·⋅∙])(?<![\^/] )(?P<mantissa>\d++\.?\d*+|\.\d++)"
_FLAT_POWER = re.compile(rf"{_MANTISSA} *+[×·⋅∙] *+10[-{DASHES}](?P<digits>\d\d?+)(?![\d.^{RAISED}])")
_LETTER_FOR_TIMES = re.compile(rf"((?:^|=) *+[\d.]++ )x(?= 10(?:\^\(?[-{DASHES}]?\d|[-{DASHES}]\d|[⁻{RAISED}]))")
_RAISED_POINT = re.compile(r"(?<=(?<![\w.])0)[·⋅](?=\d)")
_LOWERED = str.maketrans(RAISED + "⁻", "0123456789n-")
_SIGNS = {"**": "^", "<=": "≤", ">=": "≥", "&&": "&", "||": "|"}
_WORDS = {"and": "&", "or": "|"}
MISPLACED_ERROR = "Only a parameter has an error. Give this number a name and a line of its own, as in a = 0.3 ± 0.1."
_INSTEAD = {
    '"': "Leave out the quotes.",
    ".": "A remark or a citation goes after #.",
    "|": "Write abs(x).",
    "√": "Write sqrt(x).",
    "%": "Write 0.05 for 5%. A remainder is mod(a, b), and a comment starts with #.",
    "±": MISPLACED_ERROR,
    "\\": "Write names without it, and a fraction as (a)/(b).",
    "∫": "For a distributed delay write k(x), with a kernel k.",
}


class Mistake(Exception):
    """A fault at a position in one expression; `explain` says which expression."""

    def __init__(
        self, position: int, problem: str, missing: str = "", kind: str = "", rewrites: tuple[Rewrite, ...] = ()
    ) -> None:
        super().__init__(problem)
        self.position, self.missing, self.missing_kind, self.rewrites = position, missing, kind or "parameter", rewrites

    def explain(self, where: str, text: str) -> MistakeInText:
        rest = text[self.position : self.position + 20].split("\n")[0].strip()
        near = f"near {quote(rest)}" if rest else "at the end"
        # An excerpt's place is given by its line and column instead.
        place = "" if isinstance(text, Excerpt) else f", position {self.position + 1}"
        token = _TOKEN.match(text, self.position)
        message = unpadded(f"In {where}{place} ({near}): {self}")
        error = mistake_at(text, message, self.position, len(token[0]) if token else 1)
        error.missing, error.missing_kind = (self.missing,) if self.missing else (), self.missing_kind
        error.rewrites = self.rewrites
        return error


class Token(NamedTuple):
    kind: str  # number, name, sign or end
    text: str
    position: int
    end: int


def plain(text: str) -> str:
    """Of the same length, with plain signs and numbers for those that pasting brings."""

    def as_number(found: re.Match[str]) -> str:
        head = f"{found['mantissa']}e-"
        return head + found["digits"].zfill(len(found[0]) - len(head))

    text = _RAISED_POINT.sub(".", text) if "·" in text or "⋅" in text else text
    if "10" in text:
        text = _FLAT_POWER.sub(as_number, _LETTER_FOR_TIMES.sub(r"\1×", text))
    return text.translate(_PLAIN)


def unpadded(text: str) -> str:
    """Without the zeros by which `plain` keeps a number's length, for showing it."""
    return re.sub(r"(?<=[\d.]e-)00++(?=\d)", "", text)


def _primed(name: str) -> str:
    """Newton's dots as primes. Letters such as ä and ö stay letters."""
    *stem, mark = list(unicodedata.normalize("NFD", name))
    if mark == "\u0307" or name[-1] in "ẍÿ\u0308":
        return "".join(stem) + ("'" if mark == "\u0307" else "''")
    return name.replace("″", "''")


def tokens(text: str, declared: Collection[str] = ()) -> list[Token]:
    """Every way of writing a derivative gives a name with primes."""
    text, position = plain(text), 0
    result: list[Token] = []
    while position < len(text):
        leibniz = _LEIBNIZ if text[position] == "d" and "dt" not in declared else ()
        found = next(filter(None, (pattern.match(text, position) for pattern in (*leibniz, _TOKEN))), None)
        if not found:
            letter = text[position]
            raise Mistake(position, f"{quote(letter)} is not allowed. {_INSTEAD.get(letter, '')}".strip())
        kind, word, place = str(found.lastgroup), found[0], found.span()
        if found.re is not _TOKEN:
            result.append(Token("name", found["of"] + ("''" if found["twice"] else "'"), *place))
        elif kind == "raised":
            exponent = Token("name" if word == "ⁿ" else "number", word.translate(_LOWERED), *place)
            result += [Token("sign", "^", *place), exponent]
        elif kind == "name" and word not in declared:
            result.append(Token("sign", _WORDS[word], *place) if word in _WORDS else Token(kind, _primed(word), *place))
        elif kind != "space":
            result.append(Token(kind, _SIGNS.get(word, word), *place))
        position = found.end()
    return [*result, Token("end", "", len(text), len(text))]

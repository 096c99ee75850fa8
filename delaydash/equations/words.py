"""Cutting an expression into numbers, names and signs, each with its position."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from ..errors import MistakeInText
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
PLAIN = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("′’´", "'")
    | dict(zip("[]{}⩽⩾∼＝", "()()≤≥~=", strict=True))
)
_LOWERED = str.maketrans(RAISED + "⁻", "0123456789n-")
_SIGNS = {"**": "^", "<=": "≤", ">=": "≥", "&&": "&", "||": "|"}
_WORDS = {"and": "&", "or": "|"}
_INSTEAD = {
    '"': "Leave out the quotes.",
    "|": "Write abs(x).",
    "√": "Write sqrt(x).",
    "%": "A remainder is mod(a, b), and a comment starts with #.",
    "\\": "Write names without it, and a fraction as (a)/(b).",
    "∫": "For a distributed delay write k(x), with a kernel k.",
}


class Mistake(Exception):
    """A fault at a position in one expression; `explain` says which expression."""

    def __init__(self, position: int, problem: str, missing: str = "", missing_kind: str = "parameter") -> None:
        super().__init__(problem)
        self.position, self.missing, self.missing_kind = position, missing, missing_kind

    def explain(self, where: str, text: str) -> MistakeInText:
        rest = text[self.position : self.position + 20].split("\n")[0].strip()
        near = f"near {quote(rest)}" if rest else "at the end"
        # An excerpt's place is given by its line and column instead.
        place = "" if isinstance(text, Excerpt) else f", position {self.position + 1}"
        token = _TOKEN.match(text, self.position)
        error = mistake_at(text, f"In {where}{place} ({near}): {self}", self.position, len(token[0]) if token else 1)
        error.missing, error.missing_kind = (self.missing,) if self.missing else (), self.missing_kind
        return error


class Token(NamedTuple):
    kind: str  # number, name, sign or end
    text: str
    position: int
    end: int


def _primed(name: str) -> str:
    """Newton's dots as primes. Letters such as ä and ö stay letters."""
    *stem, mark = list(unicodedata.normalize("NFD", name))
    if mark == "\u0307" or name[-1] in "ẍÿ\u0308":
        return "".join(stem) + ("'" if mark == "\u0307" else "''")
    return name.replace("″", "''")


def tokens(text: str, declared: Collection[str] = ()) -> list[Token]:
    """Every way of writing a derivative gives a name with primes."""
    text, position = text.translate(PLAIN), 0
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

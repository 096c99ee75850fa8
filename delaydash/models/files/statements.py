"""Cutting a text in the notation of papers into statements. Every piece knows its place in the text."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ...equations.words import plain
from ...errors import MistakeInText
from ...text import Excerpt, mistake_at
from ...wording import quote

SIGN = re.compile(r"(?<![<>=!])=(?!=)|~")  # what makes a statement
TABLE = re.compile(r"=\s*+table *+(\((?:[^()]++|\([^()]*+\))*+\))")
EVENT = re.compile(r"(at|every|when)\b(?!\s*+(?:[=~']|\((?:t|0)\)))\s*+", re.IGNORECASE)

_ASIDE = re.compile(r'["“„](?P<label>[^"“”„\n]*+)["”“]|#[^\n]*+|^ *+(?:%|//)[^\n]*+', re.MULTILINE)
_BRACKET_OR = {sign: re.compile(f"[(){sign}]") for sign in ",;"}


def code_of(source: str) -> str:
    """Of the same length, with plain signs, without comments, and with underscores for the letters of labels."""

    def blank(found: re.Match[str]) -> str:
        return " " * len(found[0]) if found["label"] is None else f'"{"_" * len(found["label"])}"'

    code = plain(_ASIDE.sub(blank, source))
    return re.sub(r"[^\S\n ]|\u200b", " ", code).replace(":=", " =")


def without_tables(code: str) -> tuple[str, dict[int, Excerpt]]:
    """Blanks in place of the tables' brackets, and those brackets by where the word "table" ends."""
    tables = {}

    def blank(found: re.Match[str]) -> str:
        before = found[0][: found.start(1) - found.start()]
        tables[found.start() + len(before.rstrip())] = Excerpt(found[1], found.start(1))
        return before + " " * len(found[1])

    return TABLE.sub(blank, code), tables


def split(text: Excerpt, sign: str) -> list[Excerpt]:
    """At the commas or semicolons outside brackets."""
    cuts, depth = [-1], 0
    for found in _BRACKET_OR[sign].finditer(text):
        depth += (found[0] == "(") - (found[0] == ")")
        cuts += [found.start()] if found[0] == sign and depth <= 0 else []
    return [text.part(first + 1, last) for first, last in itertools.pairwise([*cuts, len(text)])]


def lines(code: str) -> Iterator[Excerpt]:
    """Each with those that continue it."""
    first = last = depth = 0
    for found in re.finditer(r"\S[^\n]*+", code):
        line, ending = found[0].rstrip(), code[last - 1 : last]
        unfinished = depth > 0 or ending in "+-*/^=" or line[0] in '+-*/^)"'
        goes_on = ending == ":" or (depth > 0 and ending in ",(") or (unfinished and not SIGN.search(line))
        if not (last and goes_on):
            yield from [Excerpt(code[first:last], first)] if last else []
            first, depth = found.start(), 0
        last, depth = found.start() + len(line), depth + line.count("(") - line.count(")")
    yield from [Excerpt(code[first:last], first)] if last else []


def statements(code: str) -> Iterator[Excerpt]:
    """A semicolon ends one, and so does a comma before another, as in "a = 1, b = 2"."""
    for line in lines(code):
        for piece in filter(None, split(line, ";")):
            parts = [piece] if EVENT.match(piece) else list(filter(None, split(piece, ",")))
            starts = [k for k, part in enumerate(parts) if k == 0 or SIGN.search(part)]
            for first, after in itertools.pairwise([*starts, len(parts)]):
                text = code[parts[first].start : parts[after - 1].end]
                if text := text.removesuffix(",").removesuffix("."):  # as a displayed equation ends
                    yield Excerpt(text, parts[first].start)


def numbers_in(text: Excerpt) -> np.ndarray:
    words = text.translate(str.maketrans(",;()", "    ")).split()
    try:
        return np.array(words, float)
    except ValueError:
        raise _not_a_number(text, words) from None


def _not_a_number(text: Excerpt, words: list[str]) -> MistakeInText:
    word = next((each for each in words if not re.fullmatch(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", each)), "")
    problem = f"{quote(word)} is not a number. A model holds its numbers itself, and never a file's name."
    return mistake_at(text, problem, text.find(word), len(word))

"""Changes to a model's text that are offered to its writer, and the doubts that offer them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .text import Excerpt


class Edit(NamedTuple):
    """`new` in place of passage[first:last]."""

    passage: str
    first: int
    last: int
    new: str


class Rewrite(NamedTuple):
    label: str
    edits: tuple[Edit, ...]
    kind: str = ""  # if it has one, all rewrites of that kind in a text are offered as one


class DoubtInText(str):
    """A sentence for `doubt` that is about a `place` in a model's text, with a rewrite for each way to read that."""

    place: Edit
    rewrites: tuple[Rewrite, ...]

    def __new__(cls, sentence: str, place: Edit, rewrites: Iterable[Rewrite] = ()) -> DoubtInText:
        self = super().__new__(cls, sentence)
        self.place, self.rewrites = place, tuple(rewrites)
        return self

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def start_of(passage: str, source: str) -> int | None:
    """Where a passage begins in the whole text. One from TOML does not know, and is looked for as a value or a key."""
    if isinstance(passage, Excerpt):
        return passage.start
    text = re.escape(passage)
    found = re.search(rf"""[=\[,][ \t]*+["'“]++\n?({text})["'”]|^[ \t]*+"?({text})"?[ \t]*+=""", source, re.MULTILINE)
    return found.start(found.lastindex or 0) if found else None


def span_of(edit: Edit, source: str) -> tuple[int, int] | None:
    start = start_of(edit.passage, source)
    return None if start is None else (start + edit.first, start + edit.last)


def applicable(rewrites: Sequence[Rewrite], source: str) -> tuple[Rewrite, ...]:
    """Those whose places can all be found in the text."""
    return tuple(each for each in rewrites if all(span_of(edit, source) for edit in each.edits))


def rewritten(source: str, rewrite: Rewrite) -> str:
    changes = {span: edit.new for edit in rewrite.edits if (span := span_of(edit, source))}
    for (first, last), new in sorted(changes.items(), reverse=True):
        source = source[:first] + new + source[last:]
    return source

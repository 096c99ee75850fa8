"""One expression of a model's text, with what it takes to point at a part of it and to offer others in its place."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..rewrites import DoubtInText, Edit, Rewrite
from ..wording import quote
from .words import Token, plain, tokens, unpadded

_NO_TOKEN = Token("end", "", -1, -1)


class Reading(NamedTuple):
    """One way to read a place, and a text that can be read in no other."""

    meaning: str  # such as "a product"
    text: str
    further: tuple[Edit, ...] = ()  # elsewhere in the model


class Passage:
    """`code` is the text in plain signs, and `written` is as it was typed. Both have the positions of `text`."""

    def __init__(self, text: str, declared: Collection[str], written: str = "") -> None:
        self.text, self.code, self.words = text, plain(text), tokens(text, declared)
        self.written = "".join(c if c.isspace() else w for c, w in zip(self.code, written or text, strict=False))
        self.last = len(self.words) - 2  # the index of the last word, before the token for the end
        self.partner: dict[int, int] = {}  # of each bracket, by their indices among the words
        opened = []
        for k, word in enumerate(self.words):
            if word.text == "(":
                opened.append(k)
            elif word.text == ")" and opened:
                self.partner[k] = opened.pop()
                self.partner[self.partner[k]] = k

    def word(self, k: int) -> Token:
        """An empty one beyond either end."""
        return self.words[k] if 0 <= k < len(self.words) else _NO_TOKEN

    def is_glued(self, k: int) -> bool:
        """Whether no space stands before word k."""
        return self.word(k - 1).end == self.word(k).position

    def is_integer(self, k: int) -> bool:
        return self.word(k).kind == "number" and self.code[self.word(k).position : self.word(k).end].isdecimal()

    def part(self, first: int, last: int) -> str:
        """The words from `first` to `last`, as they were typed."""
        return self.written[self.word(first).position : self.word(last).end]

    def after(self, k: int, last: int) -> str:
        """What was typed after word k up to the word `last`, with the space before it."""
        return self.written[self.word(k).end : self.word(last).end]

    def outermost(self, first: int, last: int) -> Iterator[int]:
        """The words from `first` to `last`, without those that brackets enclose there or that close one."""
        while first <= last:
            yield first
            first = max(first, self.partner.get(first, first)) + 1

    def ends_a_factor(self, k: int, numbers: Collection[str]) -> bool:
        """Whether word k is a number, a closing bracket or one of these names, so that what follows multiplies."""
        return self.word(k).kind == "number" or self.word(k).text == ")" or self.word(k).text in numbers

    def unit_start(self, k: int, signs: Collection[str]) -> int:
        """The first word of the unit whose first name is word k. It takes in these signs, and the (1 of (1/day)."""
        while self.word(k - 1).text in signs or self.part(k - 2, k - 1) == "(1":
            k -= 1
        return k

    def factor_end(self, k: int) -> int:
        """The last word of the factor that begins with word k, with its own bracket and its power."""
        while True:
            if self.word(k).kind == "name" and self.word(k + 1).text == "(" and self.is_glued(k + 1):
                k += 1
            k = max(k, self.partner.get(k, k))
            if self.word(k + 1).text != "^":
                return k
            k += 3 if self.word(k + 2).text in ("+", "-") else 2

    def factor_ends(self, k: int) -> Iterator[int]:
        """The last word of each factor in the product that begins with word k."""
        while self.word(k).kind in ("name", "number") or self.word(k).text == "(":
            yield (k := self.factor_end(k))
            k += 2 if self.word(k + 1).text in ("*", "/") else 1

    def edit(self, first: int, last: int, new: str) -> Edit:
        """`new` in place of the words from `first` to `last`."""
        following = self.word(last + 1).kind in ("name", "number") and self.is_glued(last + 1)
        apart = " " * (following and new[-1:].isalnum())
        return Edit(self.text, self.word(first).position, self.word(last).end, unpadded(new) + apart)

    def doubt(self, first: int, last: int, *readings: Reading) -> DoubtInText:
        """About the words from `first` to `last`. The first of the readings is the one that is taken."""
        place = Edit(self.text, self.word(first).position, self.word(last).end, unpadded(self.part(first, last)))
        return ambiguity(place, *(each._replace(text=self.edit(first, last, each.text).new) for each in readings))


def value_and_unit(value: str, unit: str) -> tuple[str, str]:
    """Each as it can stand by itself: 1/(14 and days) become 1/(14) and 1/days, and /day becomes 1/day."""
    unit = "1" * unit.startswith("/") + unit
    return (value + ")", f"1/{unit.removesuffix(')')}") if value.count("(") > value.count(")") else (value, unit)


def ambiguity(place: Edit, taken: Reading, *others: Reading) -> DoubtInText:
    """A doubt that gives each reading, and how to write it. `place.new` is what stands there now."""

    def shown(reading: Reading) -> str:
        return " ".join(
            "".join([reading.text, *(each.new for each in reading.further if each.first == each.last)]).split()
        )

    sentences = [
        f"{quote(place.new, 60)} is read as {taken.meaning}; to confirm that, write {quote(shown(taken), 70)}."
    ]
    for meaning, group in itertools.groupby(others, key=lambda each: each.meaning):
        sentences.append(f"For {meaning}, write {' or '.join(quote(shown(each), 70) for each in group)}.")
    rewrites = [
        Rewrite(f"{shown(each)[:70]} ({each.meaning})", (place._replace(new=each.text), *each.further))
        for each in (taken, *others)
    ]
    return DoubtInText(" ".join(sentences), place, rewrites)

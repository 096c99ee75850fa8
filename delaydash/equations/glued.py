"""Taking apart names that print runs together, such as rN and βSI."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection

from .latex import GREEK
from .passage import Passage

_LONGEST = 20  # letters
_GREEK_LETTER = re.compile(r"(?:[α-ωϵϕ]|" + "|".join(sorted(GREEK, key=len, reverse=True)) + r")[0-9₀-₉]*")
_LATIN_LETTER = re.compile(r"[a-zA-Z][0-9₀-₉]*")
_SUBSCRIPTED = re.compile(r".+(max|min|ref|in|out|eq|tot|crit|star|half)")


def parts_of(name: str, signals: Collection[str], numbers: Collection[str], endings: Collection[str]) -> list[str]:
    """The names that this one is run together from; none if it looks like a single one.

    All but Greek letters must be known, apart from one Latin letter before a state. Only the last may be one of
    `endings`, which are functions that have their bracket there.
    """
    subscripted = _SUBSCRIPTED.fullmatch(name) and name[1:] not in endings
    if len(name) > _LONGEST or _GREEK_LETTER.fullmatch(name) or subscripted:
        return []

    @functools.cache
    def split(rest: str, spare: bool) -> tuple[str, ...] | None:
        """The fewest parts. `spare` says whether one may still be an unknown Latin letter."""
        if not rest or rest in endings:
            return (rest,) if rest else ()
        found = []
        for head, tail in ((rest[:k], rest[k:]) for k in range(len(rest), 0, -1)):
            known = head in signals or head in numbers or _GREEK_LETTER.fullmatch(head)
            if (known or (spare and tail and _LATIN_LETTER.fullmatch(head))) and not tail[:1].isdigit():
                others = split(tail, spare and bool(known))
                found += [(head, *others)] if others is not None else []
        return min(found, key=len, default=None)

    parts = split(name, False)
    if not parts and (parts := split(name, True)):
        last = parts[-1]
        is_word = len(name) > 3 and name.isascii() and name.isalpha() and name.islower() and len(parts) > 2
        if is_word or not (
            last in signals or last in endings or last == "t" or (last in numbers and not last.isascii())
        ):
            return []
    if not parts or len(parts) < 2:
        return []
    # Greek words hide in others, as mu does in mut.
    spelt = [part for part in parts if part.isascii() and len(part) > 1 and part not in signals and part not in numbers]
    return list(parts) if not spelt or parts[-1] in signals or parts[-1] in endings else []


def with_lags(parts: list[str], states: Collection[str]) -> list[str]:
    """With x(t − τ) for a state and a τ after it, which is how many papers write that."""
    merged: list[str] = []
    for part in parts:
        if part == "τ" and merged and merged[-1] in states:
            merged[-1] += "(t - τ)"
        else:
            merged.append(part)
    return merged


def written_apart(passage: Passage, k: int, parts: list[str], sign: str, functions: Collection[str]) -> tuple[int, str]:
    """The last word to replace from word k on, and the text for it, with `sign` before the last part."""
    text = "*".join(parts[:-1]) + sign * (len(parts) > 1) + parts[-1]
    before = passage.word(k - 2 if passage.word(k - 1).text == "-" and passage.word(k - 2).text == "^" else k - 1).text
    ends_a_power = (
        passage.word(k - 1).text == "^" and passage.word(k - 2).text != "e" and parts[0] in ("n", "m")
    )  # x^ny
    if ends_a_power or (before not in ("/", "^") and before not in functions):
        return k, text
    last = passage.factor_end(k)  # all of it stands below the line, in the exponent, or in the function
    return last, f"({text}{passage.after(k, last)})"

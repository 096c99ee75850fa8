"""Pieces of messages."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence


def shortened(text: str, limit: int) -> str:
    """At most so many characters, of which the last is "…" if some are left out."""
    return text if len(text) <= limit else text[: limit - 1] + "…"


def quote(text: object, limit: int = 40) -> str:
    return repr(shortened(str(text), limit))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known name, or else with the choices."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in reversed(names)}
    if near := difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.6):
        return f"Did you mean {quote(folded[near[0]])}?"
    if not names:
        return "There are none."
    return "Choose from " + ", ".join(names[:12]) + (" and others." if len(names) > 12 else ".")


def numbers(values: Iterable[float]) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in values) + ")"


def listing(names: Sequence[str], most: int = 6) -> str:
    """Such as "E, I and R"."""
    *first, last = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(first)} and {last}" if first else last


def three_digits(value: float) -> str:
    """A time in a sentence: three digits, but all of a whole number below a million."""
    return f"{value:.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def abridged(parts: Sequence[str], most: int = 4) -> str:
    """Such as "a, b, c, d, …"."""
    return ", ".join([*parts[:most], *["…"] * (len(parts) > most)])


def as_clause(sentence: str) -> str:
    """The sentence without its capital and its full stop."""
    return sentence[0].lower() + sentence[1:].removesuffix(".")

"""Doubts that do not stop a result: a warning in Python, a line on standard error, or a notice on the page."""

from __future__ import annotations

import contextvars
import sys
import warnings
from typing import Any

from .errors import DelayDashWarning

# `warnings.catch_warnings` belongs to the whole process, so it would mix up the doubts of different visitors.
_COLLECTED: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("doubts", default=None)


def doubt(*sentences: str) -> None:
    """Hand the sentences to whoever is `collecting`, or else warn on the line of the user's that led here."""
    collected = _COLLECTED.get()
    for sentence in sentences:
        if collected is None:
            warnings.warn(sentence, DelayDashWarning, stacklevel=_first_level_outside())
        elif sentence not in collected:
            collected.append(sentence)


class collecting:
    """In a `with` block, doubts go into the list that it gives and no further, also from the engine's threads."""

    def __init__(self, into: list[str] | None = None) -> None:
        self._collected = [] if into is None else into

    def __enter__(self) -> list[str]:
        self._token = _COLLECTED.set(self._collected)
        return self._collected

    def __exit__(self, *exception: object) -> None:
        _COLLECTED.reset(self._token)


def _first_level_outside() -> int:
    frame: Any = sys._getframe(1)
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    return level

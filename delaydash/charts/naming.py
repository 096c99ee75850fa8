"""A result knows paths and states. Its chart shows the words that the model has for them."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .labels import held_clause, scan_label

Analysis = TypeVar("Analysis", bound=Callable[..., Any])

_PATH_FIELDS = ("path", "x_path", "y_path")


def naming(analysis: Analysis) -> Analysis:
    """The analysis, leaving those words with its result.

    They are no part of the key in the cache, so a model with other words for the same numbers gets a shallow copy.
    """

    @functools.wraps(analysis)
    def named(model: Any, *arguments: Any, **settings: Any) -> Any:
        result = analysis(model, *arguments, **settings)
        fields = vars(result)
        words = dict(model._labels) if "states" in fields else {}
        words |= {path: scan_label(model, path) for path in fields.get("paths", ())}
        axes, held = [fields[name] for name in _PATH_FIELDS if name in fields], {}
        for path, other in zip(axes, axes[::-1] if len(axes) > 1 else [""], strict=False):
            words[path], held[path] = scan_label(model, path, other), held_clause(model, path, other)
        if (fields.setdefault("_words", words), fields.setdefault("_held", held)) != (words, held):
            vars(result := copy.copy(result)).update(_words=words, _held=held)
        return result

    return cast(Analysis, named)


def word_for(result: object, name: str) -> str:
    """The label of a path or a state."""
    return vars(result).get("_words", {}).get(name, name)

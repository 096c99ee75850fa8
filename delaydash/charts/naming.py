"""A result knows paths and states. Its chart shows the words that the model has for them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .labels import parameter_label

Analysis = TypeVar("Analysis", bound=Callable[..., Any])


def naming(analysis: Analysis) -> Analysis:
    """The analysis, leaving those words with its result. They are no part of the key under which that is cached."""

    @functools.wraps(analysis)
    def named(model: Any, *arguments: Any, **settings: Any) -> Any:
        result = analysis(model, *arguments, **settings)
        fields = vars(result)
        paths = [*fields.get("paths", ()), *(fields[key] for key in ("path", "x_path", "y_path") if key in fields)]
        fields["_words"] = {path: parameter_label(model, path) for path in paths}
        if "states" in fields:
            fields["_words"] |= model._labels
        return result

    named.__module__ = "delaydash"  # where pickle finds it
    return cast(Analysis, named)


def word_for(result: object, name: str) -> str:
    """The label of a path or a state."""
    return vars(result).get("_words", {}).get(name, name)

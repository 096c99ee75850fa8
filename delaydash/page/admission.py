"""Whether a newcomer can be served now, and the page that says why not."""

from __future__ import annotations

import itertools
import threading
import weakref
from functools import cache
from typing import Any

from bokeh.document import Document
from jinja2 import Environment, Template

from .. import settings
from ..analysis.warmup import ENTRY_POINTS
from ..numerics.jit import is_cached
from ..resources import ASSETS

COMPILING = (
    "The server is compiling its solver. That takes up to a minute, and only at the first start. "
    "This page goes on by itself."
)

compiling = threading.Event()
_admitted: weakref.WeakSet[Document] = weakref.WeakSet()


def must_compile() -> bool:
    entries: tuple[Any, ...] = ENTRY_POINTS
    return not all(entry.signatures or is_cached(entry) for entry in entries)


def has_visitors(count: int) -> bool:
    """Whether at least so many tabs are open on this process."""
    return len(_admitted) >= count and len(list(itertools.islice(filter(_is_open, _admitted), count))) == count


def _is_open(document: Document) -> bool:
    """Bokeh keeps a closed tab's document for half a minute more."""
    context: Any = document.session_context
    return bool(context and context.session and context.session.connection_count)


def refusal() -> str:
    """Why a newcomer must wait, if so."""
    if compiling.is_set():
        return COMPILING
    if has_visitors(most := settings.most_visitors()):
        return (
            f"The server is full: it takes {most} {'visitor' if most == 1 else 'visitors'} at a time. "
            "This page opens by itself when a place is free."
        )
    return ""


def admit(document: Document) -> None:
    _admitted.add(document)


@cache
def waiting_template() -> Template:
    """A page that shows its `reason`, and loads itself again."""
    return Environment(autoescape=True).from_string((ASSETS / "waiting.html").read_text("utf-8"))

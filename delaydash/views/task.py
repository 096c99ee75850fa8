"""How a view says what to compute."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..charts.description import Card, Progress
from ..errors import DelayDashError, OutOfTime

logger = logging.getLogger(__name__)
Result = Card | Sequence[Card]


@dataclass(frozen=True)
class Task:
    """How to fill some cards. It runs again only when `inputs` no longer compares equal.

    `compute` may run on another thread, so it must not read the view: bind what it needs. It returns a card for each
    of `cards`, or, for `long` work, may be a generator of `Progress`.

    Visitors share the result if `compute` is a `partial` of a module-level function, and it and `inputs` hold only
    plain values and models. It must then depend on nothing else.
    """

    cards: tuple[str, ...]
    compute: Callable[[], Result | Iterator[Progress]]
    inputs: object
    long: bool = False
    then: Callable[[Sequence[Card]], None] | None = None  # gets the final cards on the event loop, and may change state


def explanation(error: Exception) -> str:
    """A sentence for the visitor. A fault of the program's own goes to the log as well."""
    if isinstance(error, DelayDashError | OutOfTime):
        text = str(error)
        return text if text.endswith((".", "?", "!")) or "\n" in text else text + "."
    logger.error("Unexpected error", exc_info=error)
    return f"This failed through a fault in delaydash ({type(error).__name__}). The server's log has the details."

"""Background work whose result changes a view's state, where a task's result only fills cards."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..charts.description import Card, Message
from .task import Task

T = TypeVar("T")


def state_task(
    key: str, compute: Callable[[], T], done: Callable[[T], None], failed: Callable[[str], None], *, long: bool = False
) -> Task:
    """A task that is equal only to itself. `done` or `failed` is called on the event loop."""
    results: list[T] = []

    def run() -> Card:
        results.append(compute())
        return Message("")

    def then(cards: Sequence[Card]) -> None:
        if results:
            done(results[0])
        else:
            failed(next(card.text for card in cards if isinstance(card, Message)))

    return Task((key,), run, inputs=object(), long=long, then=then)

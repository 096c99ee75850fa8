"""Long computations that can show their result so far, and whose whole result goes into the cache."""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from ...doubts import collecting, doubt
from .cache import CACHE


class Growing(Protocol):
    @property
    def progress(self) -> float:
        """The share that is done; 1 for the whole result."""


Value = TypeVar("Value", bound=Growing)


@dataclass(frozen=True)
class Stages(Generic[Value]):
    """A computation that has not begun. Its `results` grow, and the last is the whole."""

    key: Hashable  # in the cache; None if the result cannot be kept
    results: Iterator[Value]
    held: Callable[[Value], int]  # as for `Cache.put`

    def finished(self) -> Value:
        """The whole result, by `Cache.fetch`."""

        def last() -> Value:
            return collections.deque(self.results, maxlen=1)[0]

        return last() if self.key is None else CACHE.fetch(self.key, last, self.held)

    def so_far(self) -> Iterator[Value]:
        """Each result, or only the whole if that is kept. Nobody waits for this work, since its caller may pause it."""
        if self.key is not None and (kept := CACHE.get(self.key)) is not None:
            yield kept
            return
        doubts: list[str] = []
        while True:
            with collecting(doubts):
                result = next(self.results)
            if result.progress == 1:
                break
            yield result
        if self.key is not None:
            CACHE.put(self.key, result, self.held(result), doubts)
        doubt(*doubts)
        yield result

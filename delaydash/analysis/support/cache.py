"""The one cache: results by the values that they came from, bounded in bytes, the least recently used leaving first."""

from __future__ import annotations

import collections
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...doubts import collecting, doubt
from .budget import LIMITS, Limits, check, is_held_up

Value = TypeVar("Value")

_OVERHEAD = 8000  # bytes for a result's key and objects
_LARGEST_SHARE = 0.25  # of the limit: a larger result would push most others out
_MOST_CHEAP = 4
_POLL_SECONDS = 0.01  # so often, a thread that waits for another's result looks at its own budget


class _Flight(NamedTuple):
    """A computation that is under way."""

    running: threading.Lock  # held until it ends
    limits: Limits


class Cache:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._entries: collections.OrderedDict[Hashable, tuple[Any, int, Sequence[str]]] = collections.OrderedDict()
        self._flights: dict[Hashable, _Flight] = {}
        self._cheap: collections.deque[Hashable] = collections.deque()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        """The result, with its doubts raised again; or None."""
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
        doubt(*entry[2])
        return entry[0]

    def put(self, key: Hashable, result: Any, held: int = 0, doubts: Sequence[str] = ()) -> None:
        """Keep a result. `held` counts the bytes that it keeps alive besides its own arrays, which become read-only."""
        size = _OVERHEAD + held
        for value in getattr(result, "__dict__", {}).values():
            if type(value) is np.ndarray:
                value.setflags(write=False)
                size += 2 * value.nbytes  # the key may hold a copy
        if size > _LARGEST_SHARE * self.limit:
            return
        with self._lock:
            self.size += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = result, size, doubts
            while self.size > self.limit:
                self.size -= self._entries.popitem(last=False)[1][1]

    def fetch(self, key: Hashable, compute: Callable[[], Value], held: int | Callable[[Value], int] = 0) -> Value:
        """The result that is kept, or that another thread is computing; or else `compute()`, which is then kept."""
        own = _Flight(threading.Lock(), LIMITS.get())
        with own.running:
            while (result := self.get(key)) is None:
                flight = self._flights.setdefault(key, own)
                if flight is own or not _wait_for(flight):
                    return self._compute(key, compute, held, flight is own)
        return result

    def _compute(
        self, key: Hashable, compute: Callable[[], Value], held: int | Callable[[Value], int], listed: bool
    ) -> Value:
        try:
            with collecting() as doubts:
                result = compute()
            self.put(key, result, held(result) if callable(held) else held, doubts)
        finally:
            if listed:
                del self._flights[key]
        doubt(*doubts)
        return result

    def note_cheap(self, key: Hashable) -> None:
        """Mark a result that is computed in about a millisecond. Only the latest few of those are kept.

        Each tick of a slider brings one. They would push dear results out, and fresh memory is slow to get.
        """
        with self._lock:
            if key not in self._cheap:
                self._cheap.append(key)
            if len(self._cheap) > _MOST_CHEAP:
                self.size -= self._entries.pop(self._cheap.popleft(), (None, 0))[1]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0


def _wait_for(flight: _Flight) -> bool:
    """Wait for another thread's computation. False if that is queued, where waiting for it could deadlock."""
    while not flight.running.acquire(timeout=_POLL_SECONDS):
        check()
        if is_held_up(flight.limits):
            return False
    flight.running.release()
    return True


CACHE = Cache(96_000_000)

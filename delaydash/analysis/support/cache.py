"""Results kept in memory by the values they came from, the least recently used leaving first."""

from __future__ import annotations

import collections
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from ...doubts import collecting, doubt

Value = TypeVar("Value")

_OVERHEAD = 8000  # bytes for a result's key and objects


class Cache:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._entries: collections.OrderedDict[Hashable, tuple[Any, int, Sequence[str]]] = collections.OrderedDict()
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
        for value in vars(result).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
                size += 2 * value.nbytes  # the key may hold a copy
        if size > self.limit // 4:
            return
        with self._lock:
            self.size += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = result, size, doubts
            while self.size > self.limit:
                self.size -= self._entries.popitem(last=False)[1][1]

    def fetch(self, key: Hashable, compute: Callable[[], Value], held: int = 0) -> Value:
        if (result := self.get(key)) is None:
            with collecting() as doubts:
                result = compute()
            self.put(key, result, held, doubts)
            doubt(*doubts)
        return result

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.size = 0


RESULTS = Cache(96_000_000)

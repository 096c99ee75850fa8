"""Work spread over the cores by threads. The compiled functions release the GIL.

Numba's own parallel loops are not used: they abort when several threads call them, and do not survive a fork.
"""

from __future__ import annotations

import collections
import contextvars
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

import numpy as np

from .budget import check
from .progress import Level, report

Item = TypeVar("Item")
Value = TypeVar("Value")

_PREFIX = "delaydash-pool"


def cores() -> int:
    """DELAYDASH_THREADS if set, else the cores that this process may use."""
    if (setting := os.environ.get("DELAYDASH_THREADS", "")).isdigit() and int(setting):
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """Threads for one job, so that a short job never queues behind a long one. Use it in a `with` block."""

    def __init__(self, size: int | None = None) -> None:
        self.size = 1 if threading.current_thread().name.startswith(_PREFIX) else size or cores()
        self._pool = ThreadPoolExecutor(self.size, _PREFIX)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item], ahead: int = 0) -> Iterator[Value]:
        """Results in order. An item starts only when the one `ahead` places before it is done; by default, a few."""
        pending: collections.deque[Future[Value]] = collections.deque()
        for item in items:
            check()
            if self.size == 1:
                yield function(item)
                continue
            pending.append(self._pool.submit(contextvars.copy_context().run, function, item))
            if len(pending) >= (ahead or 2 * self.size):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def in_parallel(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int | None = None
) -> Iterator[Value]:
    """`map` on a team of its own."""
    with Team(threads) as team:
        yield from team.map(function, items)


def in_chunks(function: Callable[[slice], Any], total: int, size: int) -> Any:
    """Apply a function that returns a tuple of arrays to slices of range(total), and join the results."""
    if total <= size:
        return function(slice(0, total))
    parts = []
    for part in in_parallel(function, (slice(first, first + size) for first in range(0, total, size))):
        parts.append(part)
        report(len(parts) * size / total, Level.POINTS)
    return joined(parts)


def joined(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else [np.concatenate(column) for column in zip(*parts, strict=True)]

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
from typing import TypeVar

from .budget import check

Item = TypeVar("Item")
Value = TypeVar("Value")

_PREFIX = "delaydash-pool"


def cores() -> int:
    """DELAYDASH_THREADS if set, else the cores that this process may use."""
    if (setting := os.environ.get("DELAYDASH_THREADS", "")).isdigit() and int(setting):
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int | None = None
) -> Iterator[Value]:
    """`map` on threads, in order. Each call has its own, so that a short job never queues behind a long one."""
    threads = threads or cores()
    if threads == 1 or threading.current_thread().name.startswith(_PREFIX):
        for item in items:
            check()
            yield function(item)
        return
    pool = ThreadPoolExecutor(threads, _PREFIX)
    pending: collections.deque[Future[Value]] = collections.deque()
    try:
        for item in items:
            check()
            pending.append(pool.submit(contextvars.copy_context().run, function, item))
            if len(pending) >= 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

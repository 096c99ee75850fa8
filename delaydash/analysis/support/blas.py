"""The conditions under which cycles are computed."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np


class _OneThread:
    """The limit belongs to the whole process, so the first to enter sets it and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which is found only once it is loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_ONE_THREAD = _OneThread()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Without warnings about trial steps that overflow, and without BLAS threads.

    On matrices this small those gain nothing, and on a busy machine they made a cycle 25 times as slow.
    """
    with _ONE_THREAD, np.errstate(all="ignore"):
        yield

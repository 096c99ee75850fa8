"""One BLAS thread and no floating-point warnings, for the small matrices of cycles."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np


@functools.cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which is found only once it is loaded.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


# The limit belongs to the whole process, but only the thread that has set it can lift it. Others share it meanwhile.
_LIMITING = threading.Lock()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """A block without BLAS threads, and without warnings about trial steps that overflow.

    On matrices this small the threads gain nothing, and on a busy machine they make a cycle up to 25 times as slow.
    """
    with contextlib.ExitStack() as undo, np.errstate(all="ignore"):
        if _LIMITING.acquire(blocking=False):
            undo.callback(_LIMITING.release)
            undo.enter_context(_libraries().limit(limits=1, user_api="blas"))
        yield

"""Limits on the time that analyses may take, for whoever calls them on behalf of a visitor."""

from __future__ import annotations

import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Iterator

from ..errors import Cancelled, DelayDashError


class OutOfTime(DelayDashError):
    """The analysis did not finish within the budget."""


_LIMITS: contextvars.ContextVar[tuple[tuple[float, float, threading.Event | None], ...]] = contextvars.ContextVar(
    "limits", default=()
)


@contextlib.contextmanager
def budget(seconds: float | None = None, cancel: threading.Event | None = None) -> Iterator[None]:
    """Analyses inside raise `OutOfTime` after `seconds`, or `Cancelled` once `cancel` is set. Budgets nest."""
    seconds = math.inf if seconds is None else seconds
    token = _LIMITS.set((*_LIMITS.get(), (seconds, time.monotonic() + seconds, cancel)))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def check() -> None:
    """Called between pieces of work."""
    for seconds, deadline, cancel in _LIMITS.get():
        if cancel is not None and cancel.is_set():
            raise Cancelled
        if time.monotonic() > deadline:
            raise OutOfTime(f"The computation was stopped at the limit of {seconds:g} s. Ask for less of it.")

"""Limits on the time that analyses may take, for whoever calls them on behalf of a visitor."""

from __future__ import annotations

import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Iterator
from typing import NoReturn, Protocol

from ...errors import Cancelled, OutOfTime


class Supervision(threading.Event):
    """A flag that cancels work. Its `is_set` may also block to share the time, and it records interruptions."""

    waited = 0.0  # seconds for which it was held up, which no budget counts
    interrupted = False  # if so, a result may be a fallback that depends on the machine's load

    def holds_up(self) -> bool:
        """Whether `is_set` would make the work wait just now."""
        return False


class Cancel(Protocol):
    def is_set(self) -> bool: ...


Limits = tuple[tuple[float, float, Cancel | None], ...]  # of each budget in force: its seconds, deadline and `cancel`

LIMITS: contextvars.ContextVar[Limits] = contextvars.ContextVar("limits", default=())


@contextlib.contextmanager
def budget(seconds: float | None = None, cancel: threading.Event | None = None) -> Iterator[None]:
    """Analyses inside raise `OutOfTime` after `seconds`, or `Cancelled` once `cancel` is set. Budgets nest."""
    seconds, outer = math.inf if seconds is None else seconds, LIMITS.get()
    waited = sum([getattr(each, "waited", 0.0) for _, _, each in outer], getattr(cancel, "waited", 0.0))
    token = LIMITS.set((*outer, (seconds, time.monotonic() - waited + seconds, cancel)))
    try:
        yield
    finally:
        LIMITS.reset(token)


def check() -> None:
    """Raise `Cancelled` or `OutOfTime` if a budget says so. Analyses call it between pieces of work."""
    waited = 0.0
    for seconds, deadline, cancel in LIMITS.get():
        if cancel is not None and cancel.is_set():
            _interrupt(Cancelled())
        waited += getattr(cancel, "waited", 0.0)
        if time.monotonic() - waited > deadline:
            _interrupt(OutOfTime(f"The computation was stopped at the limit of {seconds:g} s. Ask for less of it."))


def _interrupt(error: Exception) -> NoReturn:
    for _, _, cancel in LIMITS.get():
        if isinstance(cancel, Supervision):
            cancel.interrupted = True
    raise error


def is_held_up(limits: Limits) -> bool:
    """Whether work under these limits is waiting for its turn."""
    return any(isinstance(cancel, Supervision) and cancel.holds_up() for _, _, cancel in limits)

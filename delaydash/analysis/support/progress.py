"""A progress bar for calls that take long, in a terminal or a notebook; and an end to their threads at Ctrl-C."""

from __future__ import annotations

import enum
import functools
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .budget import LIMITS

Function = TypeVar("Function", bound=Callable[..., Any])

_DELAY = 2.0  # seconds before a bar appears
_MEASURED, _UNMEASURED = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}", "{desc}: {elapsed}"


class Level(enum.IntEnum):
    """Loops lie within each other, and the bar follows the outermost that reports."""

    RUN = 1  # one time course
    RUNS = 2  # a sequence of them, or an ensemble
    POINTS = 3  # one pass over the points of a scan
    ANALYSIS = 4


class _Bar:
    """Stands in for a budget's `cancel`, so that every `check` on any thread moves it on."""

    def __init__(self, title: str) -> None:
        self._title, self._began, self._closed = title, time.monotonic(), False
        self._drawn: Any = None
        self._lock = threading.Lock()
        self.level, self.share = 0, 0.0

    def is_set(self) -> bool:
        if time.monotonic() - self._began > _DELAY and _is_watched():
            with self._lock:
                if not self._closed:
                    self._draw()
        return self._closed

    def _draw(self) -> None:
        from tqdm import tqdm  # slow to import

        if self._drawn is None:
            self._drawn = tqdm(desc=self._title, total=1, leave=False, miniters=0, bar_format=_UNMEASURED)
            self._drawn.start_t -= _DELAY
        self._drawn.bar_format, self._drawn.n = _MEASURED if self.level else _UNMEASURED, min(self.share, 1.0)
        self._drawn.update(0)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._drawn is not None:
                self._drawn.close()


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def with_progress(analysis: Function) -> Function:
    """The analysis with a bar, unless the page or another analysis calls it. Its threads stop when it is left."""
    title = analysis.__name__.strip("_")

    @functools.wraps(analysis)
    def call(*arguments: Any, **settings: Any) -> Any:
        if LIMITS.get():
            return analysis(*arguments, **settings)
        token = LIMITS.set(((math.inf, math.inf, bar := _Bar(title)),))
        try:
            return analysis(*arguments, **settings)
        finally:
            LIMITS.reset(token)
            bar.close()

    return cast(Function, call)


def report(share: float, level: Level) -> None:
    """Say what share of a loop is done."""
    for _, _, bar in LIMITS.get()[:1]:
        if isinstance(bar, _Bar) and level >= bar.level:
            bar.level, bar.share = level, share

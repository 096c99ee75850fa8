"""Messages on standard error, and stopping when told to."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from collections.abc import Iterator

from ..analysis.warmup import ENTRY_POINTS, warm_up
from ..numerics.jit import is_cached

INTERRUPTED = 128 + signal.SIGINT


def one_line(text: str) -> str:
    """Also without control characters: a model file's text must not steer the terminal."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def say(message: str) -> None:
    print(f"delaydash: {one_line(message)}", file=sys.stderr, flush=True)


def compile_if_needed() -> None:
    """A first run would otherwise be silent for a minute."""
    if not all(map(is_cached, ENTRY_POINTS)):
        warm_up()


@contextlib.contextmanager
def ending_on_signals(message: str, status: int | None = None) -> Iterator[None]:
    """Exit at once on Ctrl-C or SIGTERM.

    A KeyboardInterrupt would wait for the worker threads, and inside the compiler it is printed and then ignored.
    """

    def end(number: int, frame: object) -> None:
        with contextlib.suppress(OSError):
            os.write(2, b"\n" * os.isatty(2) + f"delaydash: {message}\n".encode())
        os._exit(128 + number if status is None else status)

    before = {number: signal.signal(number, end) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

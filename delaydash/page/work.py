"""A task's computation, done once for all the visitors of this process who ask for it, and then kept."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..analysis.support.budget import budget
from ..analysis.support.cache import CACHE
from ..charts.description import Card, Message, Progress
from ..charts.footprint import footprint
from ..doubts import collecting
from ..errors import Cancelled, DelayDashError, Interrupted, OutOfTime
from ..views.task import Result, Task, explanation
from . import long_queue

INLINE_SECONDS = 0.04  # for so long an event may start tasks on the event loop that all visitors share
ORDINARY_SECONDS = 30.0
LONG_SECONDS = 900.0
_SETTLE_SECONDS = 0.2  # long work waits this long for a dragged slider to rest
_PICTURE_SECONDS = 0.05  # between partial pictures, for each further follower: sending them slows the work
_WORKER_NICENESS = 10

LOCK = threading.RLock()  # for who follows what
_under_way: dict[bytes, Work] = {}


@dataclass(eq=False)
class Outcome:
    """What has come of a task so far. One thread writes the fields, and the event loop reads them."""

    cards: Sequence[Card] | None = None
    doubts: list[str] = field(default_factory=list)
    fraction: float = 0.0
    text: str = ""
    place: int = 0  # in the queue, while it waits for a turn
    finished: bool = False
    refused: bool = False  # by a full queue
    slow: bool = False  # too slow for the event loop
    shared: bool = False  # it was asked for more than once


class Follower(Protocol):
    def report(self) -> None:
        """There is something new to show. Called from any thread."""

    def part(self, work: Work) -> None:
        """The work has ended, or goes on without this follower. Called with the lock held."""


class Work:
    """It goes on for as long as anyone follows it. Without a `key`, nobody else can find it."""

    def __init__(self, task: Task, key: bytes | None, outcome: Outcome) -> None:
        self.task, self.key, self.outcome = task, key, outcome
        self.started = time.monotonic()
        self.ticket = long_queue.Ticket(self._report_place)
        self._followers: list[Follower] = []
        self._reported = -math.inf

    def run(self, seconds: float) -> None:
        """Compute the cards on this thread. Raises only `Interrupted`."""
        outcome, started, cpu_started = self.outcome, time.monotonic(), time.thread_time()
        repeatable = True
        try:
            with budget(seconds=seconds, cancel=self.ticket), collecting(outcome.doubts):
                result = self.task.compute()
                if isinstance(result, Iterator):
                    self._unfold(result)
                else:
                    self._take(result)
        except Interrupted:
            raise
        except Exception as error:
            self._fail(explanation(error))
            repeatable = isinstance(error, DelayDashError)
        # The thread's own CPU time misses work done on the engine's pool, and the clock counts other visitors' work.
        spent = time.monotonic() - started if outcome.slow else time.thread_time() - cpu_started
        outcome.slow = spent > INLINE_SECONDS
        if self.key and repeatable and not self.ticket.interrupted:
            CACHE.put(self.key, outcome, footprint(outcome.cards or ()))
        outcome.finished = True

    def start(self, follower: Follower, dragging: bool) -> None:
        """Run it on a thread of its own."""
        self._followers.append(follower)
        if self.key:
            _under_way[self.key] = self
        threading.Thread(target=self._work, args=(dragging,), name="delaydash-job", daemon=True).start()

    def join(self, follower: Follower) -> None:
        self._followers.append(follower)
        self.outcome.shared = True

    def leave(self, follower: Follower) -> None:
        """The last follower cancels it, and parts only when its thread ends, so that threads cannot pile up."""
        if self._followers == [follower]:
            self._withdraw()
            self.ticket.set()
        else:
            self._followers.remove(follower)
            follower.part(self)

    def _work(self, dragging: bool) -> None:
        if sys.platform == "linux":  # elsewhere the priority belongs to the whole process
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _WORKER_NICENESS)
        try:
            if not self.ticket.wait(_SETTLE_SECONDS if dragging and self.task.long else 0):
                self._attempt()
        finally:
            self.ticket.leave()
            with LOCK:
                self._withdraw()
                followers, self._followers = self._followers, []
                for follower in followers:
                    follower.part(self)

    def _attempt(self) -> None:
        seconds = LONG_SECONDS if self.task.long else ORDINARY_SECONDS
        try:
            if self.task.long:
                long_queue.QUEUE.add(self.ticket)
            if not (self.ticket.wait(0) or self.ticket.is_set()):  # the second waits for its first turn
                self.run(seconds)
        except Cancelled:
            pass
        except OutOfTime:
            self._fail(
                f"Stopped after {seconds:g} seconds, the limit for this plot. Try a shorter time or a smaller size."
            )
            self.outcome.finished = self.outcome.slow = True
        except DelayDashError as error:
            with LOCK:  # first, or someone who tries again would join this refusal
                self._withdraw()
            self._fail(str(error))
            self.outcome.refused = self.outcome.finished = True

    def _withdraw(self) -> None:
        if self.key and _under_way.get(self.key) is self:
            del _under_way[self.key]

    def _fail(self, text: str) -> None:
        self._take([Message(text)] * len(self.task.cards))

    def _take(self, result: Result) -> None:
        cards = list(result) if isinstance(result, Sequence) else [result]
        if len(cards) != len(self.task.cards):
            raise TypeError(f"{len(cards)} cards for {self.task.cards}")
        self.outcome.cards = cards

    def _unfold(self, steps: Iterator[Progress]) -> None:
        self.ticket.gives_way = bool(self._followers)  # never on the event loop, where it has none
        for step in steps:
            if self.ticket.is_set():
                raise Cancelled
            first = self.outcome.cards is None
            if step.cards is not None:
                self._take(step.cards)
            self.outcome.fraction, self.outcome.text = step.fraction, step.text
            if first or time.monotonic() - self._reported >= _PICTURE_SECONDS * (len(self._followers) - 1):
                self._report()

    def _report_place(self) -> None:
        self.outcome.place = self.ticket.place
        self._report()

    def _report(self) -> None:
        self._reported = time.monotonic()
        for follower in self._followers.copy():
            follower.report()


def finished(key: bytes | None) -> Outcome | None:
    if outcome := CACHE.get(key) if key else None:
        outcome.shared = outcome.finished = True  # its thread may be just about to say so
    return outcome


def under_way(key: bytes | None) -> Work | None:
    return _under_way.get(key) if key else None


def is_idle() -> bool:
    """Whether no work that could be shared is under way."""
    return not _under_way

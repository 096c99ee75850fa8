"""One queue for all visitors' long work. A few jobs run at a time, and they take turns while others wait."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from ..analysis.support.threads import cores
from ..errors import DelayDashError
from .time_sharing import Cancellation

_TURN_SECONDS = 1.0
_NEWCOMERS_LEAD = 5.0  # seconds by which a job's first turn is brought forward, since most jobs need no second one


class Ticket(Cancellation):
    """A job's claim to turns. The job waits for them inside `is_set`, and `report` is called when its place changes."""

    def __init__(self, report: Callable[[], None]) -> None:
        super().__init__()
        self.report = report
        self.queue: Queue | None = None
        self.place = 0  # among those that wait, from 1
        self.since = 0.0  # when it began to run or to wait
        self.lead = _NEWCOMERS_LEAD

    def holds_up(self) -> bool:
        return bool(self.place) or super().holds_up()

    def is_set(self) -> bool:
        if self.place and self.queue:
            self.queue.wait(self)
        return super().is_set()

    def set(self) -> None:
        super().set()
        self.leave()

    def leave(self) -> None:
        if self.queue:
            self.queue.remove(self)


class Queue:
    """A turn ends by the clock, so a job that never pauses holds nobody up."""

    def __init__(self, at_once: int, most: int) -> None:
        self.at_once, self.most = at_once, most
        self._running: list[Ticket] = []  # the earliest first
        self._waiting: list[Ticket] = []
        self._changed = threading.Condition()

    def add(self, ticket: Ticket) -> None:
        with self._changed:
            if len(self._running) + len(self._waiting) >= self.most:
                raise DelayDashError(f"The server is busy with {self.most} long computations. Try again in a minute.")
            ticket.queue, ticket.since = self, time.monotonic()
            self._waiting.append(ticket)
            self._advance()

    def remove(self, ticket: Ticket) -> None:
        with self._changed:
            for tickets in (self._running, self._waiting):
                if ticket in tickets:
                    tickets.remove(ticket)
            self._move(ticket, 0)
            self._advance()

    def wait(self, ticket: Ticket) -> None:
        with self._changed:
            while ticket.place:
                if not self._changed.wait(_TURN_SECONDS / 4):
                    self._advance()

    def _advance(self) -> None:
        now = time.monotonic()
        self._waiting.sort(key=lambda ticket: ticket.since - ticket.lead)
        while self._waiting:
            if len(self._running) >= self.at_once:
                if now - self._running[0].since < _TURN_SECONDS:
                    break
                served = self._running.pop(0)
                served.since, served.lead = now, 0.0
                self._waiting.append(served)
            ticket = self._waiting.pop(0)
            ticket.waited += now - ticket.since
            ticket.since = now
            self._running.append(ticket)
            self._move(ticket, 0)
        for place, ticket in enumerate(self._waiting, 1):
            self._move(ticket, place)

    def _move(self, ticket: Ticket, place: int) -> None:
        if place != ticket.place:
            ticket.place = place
            ticket.report()
            if not place:
                self._changed.notify_all()


# Each job spreads over the cores by itself. The second keeps them busy while the first is in Python.
QUEUE = Queue(at_once=max(2, cores() // 2), most=64)

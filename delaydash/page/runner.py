"""Running a view's computations: at once if they are quick, on a thread of the visitor's own if not."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from ..analysis.budget import OutOfTime, budget
from ..charts.description import Card, Message, Progress
from ..doubts import collecting
from ..errors import Cancelled
from ..views.task import Result, Task, explanation
from . import time_sharing

INLINE_SECONDS = 0.04  # for so long an event may start tasks on the event loop that all visitors share
_OVERRUN = 1.5  # a task that has started there gets this much longer, since breaking it off wastes its work
ORDINARY_SECONDS = 30.0
LONG_SECONDS = 900.0
_PATIENCE_SECONDS = 0.4  # an ordinary update this young may finish, so that a slow model still follows a drag
_SETTLE_SECONDS = 0.2  # long work waits this long for a dragged slider to rest
_CARD_SECONDS = 0.0007  # roughly, to draw and send one
_WORKER_NICENESS = 10


class Job:
    """One run of a task. Its worker writes the fields, and the event loop reads them."""

    def __init__(self, task: Task, shown: Sequence[Card] = ()) -> None:
        self.task = task
        self.cards = shown
        self.doubts: list[str] = []
        self.stale = True  # the cards belong to other inputs
        self.finished = False
        self.stopped = False
        self.concluded = task.then is None
        self.slow = False
        self.deferred = False  # it waits for the slider to rest, and no thread has it
        self.cost = 0.0  # seconds of CPU, as measured during this drag
        self.fraction = 0.0
        self.text = ""
        self.started = time.monotonic()
        self.cancel = time_sharing.Cancellation()

    def run(self, seconds: float, report: Callable[[], None]) -> None:
        """Compute the cards. Raises only `OutOfTime` and `Cancelled`."""
        started, cpu_started = time.monotonic(), time.thread_time()
        try:
            with budget(seconds=seconds, cancel=self.cancel), collecting(self.doubts):
                result = self.task.compute()
                if isinstance(result, Iterator):
                    self._follow(result, report)
                else:
                    self._take(result)
        except (OutOfTime, Cancelled):
            raise
        except Exception as error:
            self.fail(explanation(error))
        finally:
            # It rises slowly, so that one garbage collection does not make a task look dear.
            self.cost = min(time.thread_time() - cpu_started, 1.2 * self.cost or math.inf)
        # The thread's own CPU time misses work done on the engine's pool, and the clock counts other visitors' work.
        self.slow = (time.monotonic() - started if self.slow else time.thread_time() - cpu_started) > INLINE_SECONDS
        self.finished = True

    def fail(self, text: str) -> None:
        self._take([Message(text)] * len(self.task.cards))

    def _take(self, result: Result) -> None:
        cards = list(result) if isinstance(result, Sequence) else [result]
        if len(cards) != len(self.task.cards):
            raise TypeError(f"{len(cards)} cards for {self.task.cards}")
        self.cards, self.stale = cards, False

    def _follow(self, steps: Iterator[Progress], report: Callable[[], None]) -> None:
        self.cancel.gives_way = True
        for step in steps:
            if self.cancel.is_set():
                raise Cancelled
            if step.cards is not None:
                self._take(step.cards)
            self.fraction, self.text = step.fraction, step.text
            report()


class _Lane:
    """The latest job for some cards, and at most one thread working towards it."""

    def __init__(self, job: Job, report: Callable[[], None]) -> None:
        self.job = job
        self._report = report
        self._lock = threading.Lock()
        self._running: Job | None = None

    @property
    def busy(self) -> bool:
        return self._running is not None

    def hand_over(self, job: Job, dragging: bool) -> None:
        with self._lock:
            self.job = job
            if self._running is None:
                self._running = job
                threading.Thread(target=self._work, args=(dragging,), name="delaydash-job", daemon=True).start()
            elif job.task.long or not dragging or time.monotonic() - self._running.started > _PATIENCE_SECONDS:
                self._running.cancel.set()

    def defer(self, job: Job) -> None:
        with self._lock:
            job.deferred, self.job = True, job
            if self._running:
                self._running.cancel.set()

    def drop(self) -> None:
        with self._lock:
            self.job.cancel.set()
            if self._running:
                self._running.cancel.set()

    def _work(self, dragging: bool) -> None:
        if sys.platform == "linux":  # elsewhere the priority belongs to the whole process
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _WORKER_NICENESS)
        while job := self._running:
            job.started = time.monotonic()
            if not job.cancel.wait(_SETTLE_SECONDS if dragging and job.task.long else 0):
                self._attempt(job)
            with self._lock:
                if self.job is not job and self.job.stale and job.finished:
                    self.job.cards = job.cards
                self._running = None if self.job is job or self.job.deferred else self.job
                last = self._running is None
            self._report()
            if last:
                return
            dragging = True

    def _attempt(self, job: Job) -> None:
        seconds = LONG_SECONDS if job.task.long else ORDINARY_SECONDS
        try:
            job.run(seconds, self._report)
        except Cancelled:
            pass
        except OutOfTime:
            job.fail(
                f"Stopped after {seconds:g} seconds, the limit for this plot. Try a shorter time or a smaller size."
            )
            job.finished = job.slow = True


class Runner:
    """One visitor's jobs. `report` is called, from any thread, when there is something new to show."""

    def __init__(self, report: Callable[[], None]) -> None:
        self._report = report
        self._lanes: dict[tuple[str, ...], _Lane] = {}
        self._dragging = False

    @property
    def jobs(self) -> list[Job]:
        return [lane.job for lane in self._lanes.values()]

    def update(self, tasks: Sequence[Task], dragging: bool = False, allowance: float = math.inf) -> None:
        """Start the tasks whose inputs changed, and drop those that are gone.

        Those that do not fit, in their order, into an `allowance` of seconds wait for `resume` or a later update.
        """
        same_drag, self._dragging, spent = self._dragging and dragging, dragging, 0.0
        for cards in self._lanes.keys() - {task.cards for task in tasks}:
            self._lanes.pop(cards).drop()
        deadline = time.monotonic() + INLINE_SECONDS
        for task in tasks:
            lane = self._lanes.get(task.cards)
            if lane and lane.job.task.inputs == task.inputs and not lane.job.deferred:
                continue
            job = Job(task, lane.job.cards if lane else ())
            job.slow = lane is not None and lane.job.slow
            job.cost = lane.job.cost if lane and same_drag else 0.0
            lane = self._lanes.setdefault(task.cards, lane or _Lane(job, self._report))
            if allowance < math.inf:
                if spent + job.cost / 2 > allowance or job.cost > allowance:
                    job.cost = math.inf  # for the rest of the drag, or its cards would flicker
                if task.long or job.slow or lane.busy or job.cost == math.inf:
                    lane.defer(job)
                    continue
                spent += job.cost + _CARD_SECONDS * len(task.cards)
            if not (task.long or job.slow or lane.busy) and time.monotonic() < deadline:
                try:
                    job.run(_OVERRUN * INLINE_SECONDS, lambda: None)
                except OutOfTime:
                    job.slow = True
                else:
                    lane.job = job
                    continue
            lane.hand_over(job, dragging)

    def conclude(self) -> bool:
        """Call `then` for one finished task, and say whether there was one."""
        for job in self.jobs:
            if job.finished and not job.concluded and job.task.then:
                job.concluded = True
                job.task.then(job.cards)
                return True
        return False

    def resume(self) -> None:
        """Start the work that was put off."""
        for lane in self._lanes.values():
            if lane.job.deferred:
                lane.hand_over(Job(lane.job.task, lane.job.cards), dragging=False)

    def stop(self) -> None:
        """Stop unfinished work, keeping its partial results."""
        for lane in self._lanes.values():
            if not lane.job.finished:
                lane.drop()
                lane.job.stopped, lane.job.deferred = True, False
                if lane.job.stale:
                    lane.job.fail("Stopped before the first result.")

    def restart(self) -> None:
        for lane in self._lanes.values():
            if lane.job.stopped:
                lane.hand_over(Job(lane.job.task, lane.job.cards), dragging=False)

    def clear(self) -> None:
        self.update([])

"""One visitor's computations: taken from others if they have them, else run at once if quick, or on a thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..charts.description import Card, Message
from ..errors import OutOfTime
from ..views.task import Task
from .keys import Keys
from .work import INLINE_SECONDS, LOCK, Outcome, Work, finished, under_way

_OVERRUN = 1.5  # a task that has started on the event loop gets this much longer, since breaking it off wastes its work
_PATIENCE_SECONDS = 0.4  # an ordinary update this young may finish, so that a slow model still follows a drag
_CARD_SECONDS = 0.0007  # roughly, to draw and send one


class Job:
    """A visitor's wish for a task's cards. Its `outcome` may be that of other visitors too."""

    def __init__(self, task: Task, key: bytes | None, shown: Sequence[Card] = (), dragging: bool = False) -> None:
        self.task, self.key, self.dragging = task, key, dragging
        self.outcome = Outcome()
        self.shown = shown  # until it has cards of its own
        self.concluded = task.then is None
        self.deferred = False  # it waits for the slider to rest
        self.cost = 0.0  # seconds of CPU, as measured during this drag
        self._stopped = False

    @property
    def cards(self) -> Sequence[Card]:
        return self.outcome.cards or self.shown

    @property
    def stale(self) -> bool:
        """Whether the cards belong to other inputs."""
        return self.outcome.cards is None

    @property
    def finished(self) -> bool:
        return self.outcome.finished and not self.stopped

    @property
    def stopped(self) -> bool:
        """Whether it has ended early, and can be run again."""
        return self._stopped or (self.outcome.refused and not self.task.then)

    @property
    def fraction(self) -> float:
        return self.outcome.fraction

    @property
    def text(self) -> str:
        place = self.outcome.place
        return f"Waiting for a turn: number {place} in the queue" if place else self.outcome.text

    def run_inline(self) -> bool:
        """On the calling thread, for as long as that may take. Says whether it finished."""
        started = time.thread_time()
        try:
            Work(self.task, self.key, self.outcome).run(_OVERRUN * INLINE_SECONDS)
        except OutOfTime:
            self.outcome.slow = True
        # It rises slowly, so that one garbage collection does not make a task look dear.
        self.cost = min(time.thread_time() - started, 1.2 * self.cost or math.inf)
        return self.finished

    def stop(self) -> None:
        """Keep what there is now, while the work may go on for others."""
        self._stopped, self.deferred = True, False
        cards = self.outcome.cards or [Message("Stopped before the first result.")] * len(self.task.cards)
        self.outcome = replace(self.outcome, cards=cards, doubts=[*self.outcome.doubts], place=0, finished=False)


class _Lane:
    """The latest job for some cards, and at most one piece of work that it follows."""

    def __init__(self, job: Job, report: Callable[[], None]) -> None:
        self.job = job
        self.report = report
        self.slow: dict[bool, bool] = {}  # whether it was when last tried, by whether that was during a drag
        self._work: Work | None = None
        self._waiting = False  # the job starts when the work for an earlier one has ended

    @property
    def busy(self) -> bool:
        return self._work is not None

    def hand_over(self, job: Job) -> None:
        with LOCK:
            self.job, self._waiting, work, wanted = job, True, self._work, under_way(job.key)
            if work is None:
                self._start()
            elif work is wanted:
                job.outcome, self._waiting = work.outcome, False
            elif job.task.long or not job.dragging or wanted or time.monotonic() - work.started > _PATIENCE_SECONDS:
                work.leave(self)

    def hold(self, job: Job) -> None:
        """Make it the latest job, with no work for it."""
        with LOCK:
            self.job, self._waiting = job, False
            if self._work:
                self._work.leave(self)

    def run_again(self) -> None:
        self.hand_over(Job(self.job.task, self.job.key, self.job.cards))

    def part(self, work: Work) -> None:
        self._work = None
        if self._waiting:
            if work.outcome.finished and work.outcome.cards:
                self.job.shown = work.outcome.cards
            self._start()
        self.report()

    def _start(self) -> None:
        job, self._waiting = self.job, False
        if work := under_way(job.key):
            job.outcome, self._work = work.outcome, work
            work.join(self)
        elif outcome := finished(job.key):
            job.outcome = outcome
            self.report()
        else:
            self._work = Work(job.task, job.key, job.outcome)
            self._work.start(self, job.dragging)


class Runner:
    """One visitor's jobs. `report` is called, from any thread, when there is something new to show."""

    def __init__(self, report: Callable[[], None]) -> None:
        self._report = report
        self._lanes: dict[tuple[str, ...], _Lane] = {}

    @property
    def jobs(self) -> list[Job]:
        return [lane.job for lane in self._lanes.values()]

    def update(
        self, tasks: Sequence[Task], dragging: bool = False, allowance: float = math.inf, alone: bool = False
    ) -> None:
        """Start the tasks whose inputs changed, and drop those that are gone.

        Those that do not fit, in their order, into an `allowance` of seconds wait for `resume` or a later update.
        A visitor who drags `alone` on the server is spared the keeping of quick cards.
        """
        for cards in self._lanes.keys() - {task.cards for task in tasks}:
            lane = self._lanes.pop(cards)
            lane.hold(lane.job)
        keys, crowded, spent = Keys(), allowance < math.inf, 0.0
        deadline = time.monotonic() + INLINE_SECONDS
        for task in tasks:
            before = self._lanes.get(task.cards)
            if before and before.job.task.inputs == task.inputs and not before.job.deferred:
                continue
            private = alone and dragging and before and not (task.long or before.job.outcome.slow)
            job = Job(task, None if private else keys.of(task), dragging=dragging)
            lane = self._lanes[task.cards] = before or _Lane(job, self._report)
            if before:
                _succeed(lane, job, crowded)
            if outcome := finished(job.key):
                job.outcome = outcome
                lane.hold(job)
                spent += _CARD_SECONDS * len(task.cards)
                continue
            quick = not (task.long or job.outcome.slow or lane.busy or under_way(job.key))
            if crowded:
                if spent + job.cost / 2 > allowance or job.cost > allowance:
                    job.cost = math.inf  # for the rest of the drag, or its cards would flicker
                if not quick or job.cost == math.inf:
                    job.deferred = True
                    lane.hold(job)
                    continue
                spent += job.cost + _CARD_SECONDS * len(task.cards)
            if quick and time.monotonic() < deadline and job.run_inline():
                lane.job = job
            else:
                lane.hand_over(job)

    def conclude(self) -> bool:
        """Call `then` for one finished task, and say whether there was one."""
        for job in self.jobs:
            if not job.concluded and job.finished and job.task.then:
                job.concluded = True
                job.task.then(job.cards)
                return True
        return False

    def resume(self) -> None:
        """Start the work that was put off."""
        for lane in self._lanes.values():
            if lane.job.deferred:
                lane.run_again()

    def stop(self) -> None:
        """Leave unfinished work, keeping its partial results."""
        for lane in self._lanes.values():
            if not lane.job.finished:
                lane.hold(lane.job)
                lane.job.stop()

    def restart(self) -> None:
        for lane in self._lanes.values():
            if lane.job.stopped:
                lane.run_again()

    def clear(self) -> None:
        self.update([])


def _succeed(lane: _Lane, job: Job, crowded: bool) -> None:
    """Pass on what the lane's last job showed and cost."""
    last = lane.job
    lane.slow[last.dragging] = last.outcome.slow
    job.shown = last.cards
    job.cost = last.cost if last.dragging and job.dragging else 0.0
    # In a crowd, slow tasks are put off. So one that is slow only when sharp must get its chance to be quick.
    job.outcome.slow = lane.slow.get(True, False) if crowded else last.outcome.slow

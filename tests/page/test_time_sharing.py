import math
import time
from types import SimpleNamespace

import pytest

from delaydash.charts.description import Message
from delaydash.page import time_sharing
from delaydash.page.runner import Runner
from delaydash.views.task import Task
from tests.page.visitor import wait_for


@pytest.fixture(autouse=True)
def nobody_drags(monkeypatch):
    monkeypatch.setattr(time_sharing, "_last_moves", {})


def tasks(value):
    def dear():
        began = time.thread_time()
        while time.thread_time() - began < 0.006:
            pass
        return Message(f"dear {value}")

    return [Task(("cheap",), lambda: Message(f"cheap {value}"), value), Task(("dear",), dear, value)]


def shown(runner):
    return [(job.cards[0].text, job.stale) for job in runner.jobs]


@pytest.fixture
def behind(monkeypatch):
    """A runner whose dear card has been put off."""
    monkeypatch.setattr("delaydash.page.runner.INLINE_SECONDS", 60)  # a pause must not move it to a thread
    runner = Runner(report=lambda: None)
    for value, allowance in ((1, math.inf), (2, 0.004)):
        runner.update(tasks(value), dragging=True, allowance=allowance)
        wait_for(lambda: all(job.finished or job.deferred for job in runner.jobs))
    assert shown(runner)[1] == ("dear 1", True)
    return runner


@pytest.mark.parametrize("catch_up", [Runner.resume, lambda runner: runner.update(tasks(2))], ids=["rest", "release"])
def test_a_deferred_card_catches_up(behind, catch_up):
    catch_up(behind)
    wait_for(lambda: all(job.finished for job in behind.jobs))
    assert shown(behind) == [("cheap 2", False), ("dear 2", False)]


def test_stopped_work_does_not_resume(behind):
    behind.stop()
    behind.resume()
    assert behind.jobs[1].stopped and "Stopped" in behind.jobs[1].cards[0].text


def test_only_a_crowd_is_rationed():
    allowances = [time_sharing.allowance(visitor) for visitor in range(6)]
    assert allowances[:3] == [math.inf] * 3 and math.inf > allowances[3] > allowances[4] > allowances[5] > 0


@pytest.mark.parametrize(("visitors", "resumes"), [(3, 0.5), (4, 1.0)])
def test_long_work_gives_way_to_a_crowd_but_keeps_a_share(monkeypatch, visitors, resumes):
    clock = [0.5]

    class Waiting(time_sharing.Cancellation):
        gives_way = True

        def wait(self, timeout):
            clock[0] += 0.125

    monkeypatch.setattr(time_sharing, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    for visitor in range(visitors):
        time_sharing.allowance(visitor)
    assert not Waiting().is_set() and clock[0] == resumes

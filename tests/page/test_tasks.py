import threading

import pytest

from delaydash.analysis.support.budget import check
from delaydash.charts.description import Message, Progress
from delaydash.errors import DelayDashError
from delaydash.page.runner import Runner
from delaydash.views.task import Task
from tests.page.visitor import wait_for


@pytest.fixture
def runner():
    runner = Runner(report=lambda: None)
    yield runner
    runner.clear()


def texts(runner):
    return [card.text for job in runner.jobs for card in job.cards]


class Endless:
    """Long work that yields once, and then ends only by being cancelled."""

    def __init__(self, inputs="endless"):
        self.runs, self.ended = 0, threading.Event()
        self.task = Task(("card",), self.compute, inputs, long=True)

    def compute(self):
        self.runs += 1
        try:
            yield Progress(Message("partial"), 0.25)
            while not self.ended.wait(0.001):
                check()
        finally:
            self.ended.set()


def test_a_task_runs_again_only_when_its_inputs_change(runner):
    runs = []
    for inputs in (1, 1, 2):
        runner.update([Task(("card",), lambda inputs=inputs: runs.append(inputs) or Message(""), inputs)])
        wait_for(lambda: runner.jobs[0].finished)
    assert runs == [1, 2]


def test_a_slow_task_leaves_the_calling_thread_and_its_old_card_is_stale_meanwhile(runner):
    runner.update([Task(("card",), lambda: Message("old"), 1)])
    wait_for(lambda: runner.jobs[0].finished)
    release = threading.Event()

    def slow():
        while not release.wait(0.001):
            check()
        return Message(threading.current_thread().name)

    runner.update([Task(("card",), slow, 2)])
    assert (texts(runner), runner.jobs[0].stale) == (["old"], True)
    release.set()
    wait_for(lambda: runner.jobs[0].finished)
    assert (texts(runner), runner.jobs[0].stale) == (["delaydash-job"], False)


def test_the_latest_request_wins(runner):
    first = Endless()
    runner.update([first.task])
    wait_for(lambda: texts(runner) == ["partial"])
    for number in range(20):
        runner.update([Task(("card",), lambda number=number: Message(str(number)), number, long=True)])
    wait_for(lambda: runner.jobs[0].finished)
    assert first.ended.is_set()
    assert texts(runner) == ["19"]


def test_long_work_goes_on_while_other_cards_change(runner):
    work = Endless()
    for number in range(3):
        runner.update([work.task, Task(("other",), lambda number=number: Message(str(number)), number)])
        wait_for(lambda number=number: texts(runner) == ["partial", str(number)])
    assert (work.runs, work.ended.is_set()) == (1, False)


def test_stopped_work_keeps_its_partial_result_and_can_run_again(runner):
    work = Endless()
    runner.update([work.task])
    wait_for(lambda: runner.jobs[0].fraction == 0.25)
    runner.stop()
    wait_for(work.ended.is_set)
    runner.update([work.task])
    assert (texts(runner), runner.jobs[0].stopped, work.runs) == (["partial"], True, 1)
    runner.restart()
    wait_for(lambda: runner.jobs[0].finished)
    assert work.runs == 2


def test_work_is_dropped_with_its_view(runner):
    work = Endless()
    runner.update([work.task])
    wait_for(lambda: work.runs)
    runner.clear()
    wait_for(work.ended.is_set)
    assert runner.jobs == []


@pytest.mark.parametrize(
    ("error", "sentence"), [(DelayDashError("No root here"), "No root here."), (KeyError("/secret"), "(KeyError)")]
)
def test_a_failure_replaces_every_card_with_a_sentence(runner, error, sentence):
    def fail():
        yield Progress([Message("half"), Message("half")], 0.5)
        raise error

    runner.update([Task(("a", "b"), fail, 1, long=True)])
    wait_for(lambda: runner.jobs[0].finished)
    assert [sentence in text and "secret" not in text for text in texts(runner)] == [True, True]

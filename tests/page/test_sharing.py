"""Work that several visitors ask for is done once, and only they see it."""

import collections
import threading
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import delaydash as dd
from delaydash.analysis.support.budget import budget, check
from delaydash.analysis.support.cache import Cache
from delaydash.charts.description import Axis, Chart, Line, Message, Progress
from delaydash.doubts import doubt
from delaydash.errors import OutOfTime
from delaydash.page import long_queue, registry, time_sharing, work
from delaydash.page.drag import Lookahead, value_at
from delaydash.page.keys import Keys
from delaydash.page.runner import Runner
from delaydash.page.session import Session
from delaydash.views import address
from delaydash.views.library import parsed
from delaydash.views.state_task import state_task
from delaydash.views.task import Task
from tests.page.own_models import Author
from tests.page.visitor import Visitor, wait_for

DECAY = 'name = "Decay"\n[parameters]\nrate = { value = 0.25, label = "speed" }\n[equations]\nx = "-rate * x"\n'

runs, steps = collections.Counter(), collections.Counter()
release = threading.Event()


@pytest.fixture
def visitors(monkeypatch):
    """`visitors(task, …)` gives a runner for each task."""
    monkeypatch.setattr(work, "CACHE", Cache(10_000_000))
    runs.clear(), steps.clear(), release.clear()
    made = []

    def start(*tasks):
        for task in tasks:
            made.append(Runner(report=lambda: None))
            made[-1].update([task])
        return made[-len(tasks) :]

    yield start
    for runner in made:
        runner.clear()
    wait_for(lambda: not any(thread.name == "delaydash-job" for thread in threading.enumerate()))


def survey(name):
    runs[name] += 1
    doubt("Few webs.")
    yield Progress(Message("partial"), 0.5)
    while not release.wait(0.001):
        check()
        steps[name] += 1
    yield Progress(Message("whole"), 1.0)


def task_of(function, *arguments, long=False):
    return Task(("card",), partial(function, *arguments), arguments, long)


def long_task(name="a"):
    return task_of(survey, name, long=True)


def shown(runner):
    return [card.text for card in runner.jobs[0].cards]


def key(*arguments):
    return Keys().of(task_of(survey, *arguments))


def test_one_run_serves_those_who_come_before_during_and_after_it(visitors):
    early = visitors(long_task(), long_task())
    wait_for(lambda: shown(early[1]) == ["partial"])
    (during,) = visitors(long_task())
    assert shown(during) == ["partial"]
    release.set()
    wait_for(lambda: during.jobs[0].finished)
    for runner in [*early, during, *visitors(long_task())]:
        assert (shown(runner), runner.jobs[0].finished, runner.jobs[0].outcome.doubts) == (
            ["whole"],
            True,
            ["Few webs."],
        )
    assert runs == {"a": 1}


def test_it_goes_on_when_its_starter_stops_and_another_leaves(visitors):
    starter, leaver, stayer = visitors(long_task(), long_task(), long_task())
    wait_for(lambda: shown(starter) == ["partial"])
    starter.stop()
    leaver.clear()
    release.set()
    wait_for(lambda: stayer.jobs[0].finished)
    assert (shown(stayer), shown(starter), starter.jobs[0].stopped) == (["whole"], ["partial"], True)
    starter.restart()
    assert (shown(starter), runs) == (["whole"], {"a": 1})


def test_it_ends_with_its_last_follower_and_a_partial_result_is_not_kept(visitors):
    both = visitors(long_task(), long_task())
    wait_for(lambda: shown(both[0]) == ["partial"])
    for runner in both:
        runner.stop()
    visitors(long_task())
    wait_for(lambda: runs["a"] == 2)


def fallback(name):
    runs[name] += 1
    try:
        with budget(-1):
            check()
    except OutOfTime:
        return Message("a guess")


def fault(name):
    runs[name] += 1
    raise MemoryError


@pytest.mark.parametrize("function", [fallback, fault])
def test_a_result_that_depends_on_the_machines_load_is_not_kept(visitors, function, monkeypatch):
    monkeypatch.setattr("delaydash.page.runner.INLINE_SECONDS", 60)  # on a thread, the second could join the first
    for _ in range(2):
        (runner,) = visitors(task_of(function, "a"))
        wait_for(lambda runner=runner: runner.jobs[0].finished)
    assert runs["a"] == 2


def curve(number):
    runs[number] += 1
    return Chart(Axis(), Axis(), [Line(*np.zeros((2, 100_000)))])


def test_kept_cards_stay_within_their_bound(visitors):
    for number in [*range(10), 9, 0]:
        (runner,) = visitors(task_of(curve, number, long=True))
        wait_for(lambda runner=runner: runner.jobs[0].finished)
    assert 8_000_000 < work.CACHE.size <= 10_000_000 and (runs[9], runs[0]) == (1, 2)


@dataclass
class Changeable:
    value: int = 1


def test_what_may_hold_a_visitors_state_has_no_key():
    for argument in (object(), Changeable(), Message("equal only to itself"), lambda: 1, [].append, np.array([None])):
        assert key((1, {"a": argument})) is None
    assert Keys().of(Task(("card",), partial(survey, 1), inputs=object())) is None
    assert Keys().of(state_task("card", partial(survey, 1), print, print)) is None


def test_keys_tell_apart_all_that_a_card_could_show():
    def different():
        model, chosen = dd.models.PredatorPrey(), dd.models.PredatorPrey()
        chosen.follow([0, 0])
        lags = [dd.kernels.Empirical(each) for each in ([1, 2], [1, 3], [1, 1, 2, 2])]
        lags += [dd.kernels.Empirical.from_bytes(f"{column}\n1\n2\n") for column in ("lag", "delay")]
        texts = DECAY, DECAY.replace("Decay", "Secret"), DECAY.replace("speed", "secret")
        plain = 1, 1.0, True, "1", b"1", 0.0, -0.0, (1,), [1], (1, 2), ((1,), 2), "1,2", np.ones(2), np.ones((2, 1))
        changes = {"K": 7}, {"kernel.mean": 7}, *({"kernel": kernel} for kernel in lags)
        return [*plain, *map(parsed, texts), model, chosen, *map(model.copy, changes), survey, curve]

    first, again = ([key(each) for each in different()] for _ in range(2))
    assert first == again and None not in first and len(set(first)) == len(first)


def test_models_that_differ_only_in_words_show_their_own():
    for name in ("x", "secret"):
        author = Author(DECAY.replace("x", name).replace("speed", f"{name} speed"))
        assert [entry["label"] for entry in author.card("time")["legend"]] == [name]
        assert ("secret" in str(author.page)) == (name == "secret")


def test_every_view_of_the_papers_is_shared():
    for topic in (topic for topic in registry.topics() if topic.paper):
        for kind in topic.views:
            first, second = (kind(topic, topic.holder(topic.presets(), print)).tasks(False) for _ in range(2))
            for one, other in zip(first, second, strict=True):
                assert one.then or Keys().of(one) == Keys().of(other) is not None, (topic.key, kind.key, one.cards)


def test_a_zoom_and_a_theme_stay_with_their_visitor():
    first, zoomed, dark = Visitor(), Visitor("zoom.time=1,2,3,4"), Visitor("theme=dark")
    last = Visitor()
    assert last.session.display.cards["time"] is zoomed.session.display.cards["time"]
    assert zoomed.card("time")["extent"] == [1, 2, 3, 4] != first.card("time")["extent"] == last.card("time")["extent"]
    assert dark.card("time")["legend"] != first.card("time")["legend"] == last.card("time")["legend"]


def test_the_positions_ahead_of_a_drag_are_ready(visitors):
    visitor, lookahead = Visitor("lesson=eurich&step=2"), Lookahead()
    for value in (1.5, 1.54):
        drag = visitor.session.drag({"key": "p.kernel.mean", "value": value})
        visitor.act("p.kernel.mean", value, dragging=True)
        lookahead.follow(drag)
    while lookahead.has_more:
        lookahead.advance(visitor.session.view)
        wait_for(work.is_idle)
    assert visitor.model.get("kernel.mean") == 1.54
    for value, foreseen in ((1.58, True), (1.66, True), (1.68, False)):
        visitor.act("p.kernel.mean", value, dragging=True)
        assert {job.outcome.shared for job in visitor.session.runner.jobs} == {foreseen}


def test_a_class_on_one_track_takes_one_share(monkeypatch):
    def track(link, value):
        session = Session(registry.topics(), address.read(link))
        session.describe(plots=False)
        session.close()
        drag = session.drag({"key": "p.kernel.mean", "value": value})
        return drag and drag.track

    assert value_at(0.1, 0.02, 10) == 0.3 and track("", 1.001) is None
    assert track("", 1.0) == track("p.kernel.mean=3", 2.02) != track("p.beta=2", 1.0)
    monkeypatch.setattr(time_sharing, "_last_moves", {})
    together = [time_sharing.allowance(visitor, "track") for visitor in range(30)][-1]
    assert together == pytest.approx(30 * [time_sharing.allowance(visitor) for visitor in range(30)][-1])


def test_different_jobs_are_told_their_place_and_a_full_queue_refuses(visitors, monkeypatch):
    monkeypatch.setattr(long_queue, "QUEUE", long_queue.Queue(at_once=1, most=3))
    monkeypatch.setattr(long_queue, "_TURN_SECONDS", 1000)
    runners = []
    for name in "abcd":
        runners += visitors(long_task(name))
        wait_for(lambda last=runners[-1]: last.jobs[0].text or shown(last))
    first, second, third, refused = runners
    assert [each.jobs[0].text[-21:] for each in (second, third)] == [f"number {n} in the queue" for n in (1, 2)]
    assert runs == {"a": 1} and refused.jobs[0].stopped and "busy with 3" in shown(refused)[0]
    second.stop()
    assert "number 1" in third.jobs[0].text
    refused.restart()
    release.set()
    wait_for(lambda: all(each.jobs[0].finished for each in (first, third, refused)))
    assert runs == {"a": 1, "c": 1, "d": 1}


def test_endless_jobs_take_turns_and_hold_no_short_one_up(visitors, monkeypatch):
    monkeypatch.setattr(long_queue, "QUEUE", long_queue.Queue(at_once=1, most=9))
    monkeypatch.setattr(long_queue, "_TURN_SECONDS", 0.02)
    *_, short = visitors(*map(long_task, "abc"), task_of(curve, 0, long=True))
    wait_for(lambda: short.jobs[0].finished)
    for _ in range(3):
        steps.clear()
        wait_for(lambda: len(steps) == 3)


def test_waiting_for_a_turn_uses_up_no_budget():
    queue, holder, waiter = long_queue.Queue(1, 2), long_queue.Ticket(lambda: None), long_queue.Ticket(lambda: None)
    began = time.monotonic()
    queue.add(holder), queue.add(waiter)
    with budget(cancel=waiter), budget(0.9):
        check()
    assert time.monotonic() - began > 0.9 and (holder.place, waiter.place) == (1, 0)

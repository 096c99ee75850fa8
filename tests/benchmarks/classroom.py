"""A class on one server, on loopback: `python -m tests.benchmarks.classroom [LINE ...]`.

figure: one visitor opens a long figure, and then all do at once. open: all open the first page at once. lesson: all
drag a lesson's slider, each at their own pace. hundred: a hundred do so, on two workers. drag: all drag through values
of their own, which is the worst case. heavy: the same while one more runs a long survey. tabs: memory while tabs open
and close; it takes four minutes, and runs only if named.

Each line starts its own server, so the caches are cold. The visitors share the machine's cores with it.
"""

import argparse
import asyncio
import contextlib
import math
import random
import sys
import time
from dataclasses import dataclass, field

import numpy as np
import psutil

import delaydash as dd
from delaydash.charts.course import drawn_run
from delaydash.charts.kernel import lag_path
from delaydash.page import registry
from delaydash.page.drag import value_at
from delaydash.page.navigation import Navigation
from delaydash.views import address
from tests.cli.commands import serving
from tests.deploy.socket_visitor import SocketVisitor

FIGURES = "topic=eurich&view=fig3", "topic=predator_prey&view=fig4"
LESSON, LESSON_SLIDER = "lesson=eurich&step=2", "kernel.mean"
PACES = 4.0, 16.0  # seconds for the lesson's whole slider there and back, from the quickest pupil to the slowest
HEAVY = "topic=eurich&view=fig3&s.webs=10000&s.deletion_webs=10000"
FRAME = 1 / 60  # a browser sends no more than one value a frame
TURN = 4.0  # seconds for a drag there and back
EXPIRY = 45  # Bokeh looks every 17 s for sessions unused for 15 s, and Panel then waits 5 s to collect garbage
LONGEST = 900  # seconds for any one measurement


@dataclass
class Student:
    """Each drags through values that no other sends, so no cache helps and a mix-up shows."""

    topic: object
    number: int
    visitor: SocketVisitor = field(default_factory=SocketVisitor)
    responses: list = field(default_factory=list)
    current: list = field(default_factory=list)  # for each response: whether the time course, and all cards, were fresh
    turn: float = TURN
    value: float | None = None
    strays: int = 0  # answers that showed a value which this visitor never set

    async def join(self, url, of):
        self.joining = await opening(self.visitor, f"{url}?topic={self.topic.key}")
        self.model = next(iter(self.topic.presets().values())).build()
        self.path = lag_path(self.model) if self.number % 3 else self.model.parameter_paths()[0]
        self.key = f"p.{self.path}"
        slider = self.visitor.controls[self.key]
        room = max(slider["high"] - slider["value"], slider["low"] - slider["value"], key=abs)
        self.start, self.reach, self.share = slider["value"], 0.3 * room, (self.number + 1) / (of + 1)
        self._watch()

    def _watch(self):
        self.allowed = {key: {each["value"]} for key, each in self.visitor.controls.items() if each["kind"] == "Slider"}
        self.visitor.on_answer = self._inspect

    async def drag(self, seconds):
        began = time.monotonic()
        while (elapsed := time.monotonic() - began) < seconds:
            position = (1 - math.cos(2 * math.pi * (elapsed / self.turn + self.share))) / 2
            if self._value(position) == self.value:  # a browser sends only changes
                await asyncio.sleep(FRAME)
                continue
            self.responses.append(await self._move(position, dragging=True))
            stale = {key for key, card in self.visitor.cards.items() if card["stale"]}
            self.current.append(("time" not in stale, not stale))
            await asyncio.sleep(max(0, FRAME - self.responses[-1]))
        released = time.monotonic()
        await self._move(self.share, dragging=False)
        await self.visitor.settle()
        self.settling = time.monotonic() - released

    def faults(self):
        """What differs between the page and the analyses, run here at the last value."""
        model, cards = self.model.copy({self.path: self.value}), self.visitor.cards
        lines = self.visitor.columns("time", "lines")
        row = list(lines["name"]).index(model.state_labels[0])
        times, drawn = lines["xs"][row], lines["ys"][row]
        exact = drawn_run(model, float(times[-1])).y[:, 0]
        checks = {
            "slider": self.visitor.controls[self.key]["value"] == self.value,
            "address": float(address.read(self.visitor.parts["status"]["address"])[self.key]) == self.value,
            "verdict": dd.spectrum(model).verdict.startswith(cards["verdict"]["verdict"]["text"]),
            "time course": len(drawn) == len(exact)
            and np.allclose(drawn, exact, rtol=0, atol=1e-6 * np.abs(exact).max()),
            "stale cards": not any(card["stale"] or "message" in card for card in cards.values()),
            "another's values": not self.strays,
        }
        return [f"visitor {self.number} ({self.topic.key}): {name}" for name, good in checks.items() if not good]

    def _value(self, position):
        return self.start + self.reach * position

    async def _move(self, position, dragging):
        self.value = self._value(position)
        self.allowed[self.key].add(self.value)
        return await self.visitor.act(self.key, self.value, dragging)

    def _inspect(self):
        controls = self.visitor.controls
        self.strays += any(controls[key]["value"] not in values for key, values in self.allowed.items())


class Pupil(Student):
    """Follows the lesson, over the positions that its slider has in a browser."""

    async def join(self, url, of):
        self.joining = await opening(self.visitor, f"{url}?{LESSON}")
        navigation = Navigation(registry.topics(), print)
        navigation.open(address.read(LESSON))
        self.topic, self.model = navigation.view.topic, navigation.view.current.model
        self.path, self.key = LESSON_SLIDER, f"p.{LESSON_SLIDER}"
        self.slider = self.visitor.controls[self.key]
        chance = random.Random(self.number)
        self.share, self.turn = chance.random(), chance.uniform(*PACES)
        self._watch()

    def _value(self, position):
        low, high, step = (self.slider[name] for name in ("low", "high", "step"))
        return value_at(low, step, round(position * (high - low) / step))


async def opening(visitor, url):
    """The seconds until the page is complete."""
    began = time.monotonic()
    await visitor.join(url)
    await visitor.settle()
    return time.monotonic() - began


@contextlib.contextmanager
def counting_cpu(server, cpu):
    """Puts into `cpu` the seconds that the server with its workers and the visitors have used."""

    def used():
        main = psutil.Process(server.process.pid)
        return np.array([sum(sum(each.cpu_times()[:2]) for each in [main, *main.children()]), time.process_time()])

    before = used()
    yield
    cpu[:] = used() - before


def paper_topics(keys=None):
    return [topic for topic in registry.topics() if topic.paper and (not keys or topic.key in keys)]


async def lesson(url, visitors, seconds, heavy=None, topics=None, kind=Student, meter=contextlib.nullcontext):
    """The students after their drag, which `meter` surrounds, and the status of the `heavy` link's page at its end."""
    topics = paper_topics(topics)
    students = [kind(topics[number % len(topics)], number) for number in range(visitors)]
    async with asyncio.timeout(LONGEST):
        await asyncio.gather(*(student.join(url, visitors) for student in students))
        busy = heavy and await SocketVisitor().join(f"{url}?{heavy}")
        with meter():
            await asyncio.gather(*(student.drag(seconds) for student in students))
    for visitor in [student.visitor for student in students] + ([busy] if busy else []):
        visitor.leave()
    return students, busy and busy.parts["status"]


@contextlib.contextmanager
def cold_server(workers):
    with serving("--workers", workers) as server:
        yield server
        assert "Traceback" not in server.output, server.output


def judged(figure, met, aim, unshared):
    """`unshared` is the figure of a server that shares no work."""
    print(f"  => {figure}; aim {aim}, {'met' if met else 'MISSED'}; without sharing {unshared}", flush=True)
    return met


def open_together(query, count, workers):
    """The seconds until the last of them has the whole page."""

    async def everyone(url):
        visitors = [SocketVisitor() for _ in range(count)]
        async with asyncio.timeout(LONGEST):
            times = await asyncio.gather(*(opening(visitor, url) for visitor in visitors))
        for visitor in visitors:
            visitor.leave()
            assert not any(card["stale"] or "message" in card for card in visitor.cards.values()), visitor.cards
        return times

    cpu = []
    with cold_server(workers) as server, counting_cpu(server, cpu):
        times = asyncio.run(everyone(f"{server.url}?{query}"))
    print(
        f"  {count} on {query or 'the first page'}: median {np.median(times):.1f} s, last {max(times):.1f} s; "
        f"CPU {cpu[0]:.1f} s in the server and {cpu[1]:.1f} s in the visitors"
    )
    return max(times)


def figure_line(options):
    met = True
    for query in options.figure or FIGURES:
        one, many = (open_together(query, count, options.workers) for count in (1, options.visitors))
        met &= judged(f"{many / one:.2f} times one visitor's time", many <= 2 * one, "2", "over 100 s against 14 s")
    return met


def open_line(options):
    last = open_together("", options.visitors, options.workers)
    return judged(f"{last:.1f} s", last <= 4, "4 s", "10 s")


def dragging(options, visitors, workers, kind, heavy=None):
    """Prints the figures. Returns the median in ms, the share with every card fresh, and whether all is right."""
    cpu = []
    with cold_server(workers) as server:
        plan = server.url, visitors, options.seconds, heavy, options.topic, kind, lambda: counting_cpu(server, cpu)
        students, status = asyncio.run(lesson(*plan))
    responses = np.concatenate([student.responses for student in students])
    median, slow, worst = 1000 * np.quantile(responses, [0.5, 0.95, 1])
    joining, settling = ([getattr(student, name) for student in students] for name in ("joining", "settling"))
    course, whole = np.concatenate([student.current for student in students]).mean(axis=0)
    served, asked = 1000 * np.array(cpu) / len(responses)
    print(f"  {len(students)} joined at once: median {np.median(joining):.1f} s, last {max(joining):.1f} s")
    print(f"  {len(responses):,} responses: median {median:.0f} ms, 95% {slow:.0f} ms, worst {worst:.0f} ms")
    print(f"  {course:.0%} of them brought the time course for the value just sent, and {whole:.0%} every card")
    print(f"  CPU for each: {served:.1f} ms in the server and {asked:.1f} ms in the visitors")
    print(f"  from release to the last sharp plot: median {np.median(settling):.2f} s, worst {max(settling):.2f} s")
    faults = [fault for student in students for fault in student.faults()]
    if status:
        print(f"  the heavy job had reached {status['fraction'] or 0:.1%}")
        faults += status["notices"] + ([] if status["working"] else ["the heavy job ended before the drag did"])
    for fault in faults:
        print(f"  WRONG: {fault}")
    if not faults:
        print("  each ended on the right state, and none saw another's")
    return median, whole, not faults


def lesson_line(options):
    median, fresh, right = dragging(options, options.visitors, options.workers, Pupil)
    met = right and median <= 150 and fresh >= 0.9
    return judged(f"{median:.0f} ms, every plot fresh in {fresh:.0%}", met, "150 ms and 90%", "not measured")


def hundred_line(options):
    median, _, right = dragging(options, options.crowd, 2, Pupil)
    return judged(f"{median:.0f} ms", right and median <= 300, "300 ms and the right states", "not measured")


def own_values_line(options, heavy=None):
    median, _, right = dragging(options, options.visitors, options.workers, Student, heavy)
    return judged(f"{median:.0f} ms", right and median <= 309, "no worse", "234 to 309 ms")


def tabs_line(options):
    with cold_server(1) as server:
        asyncio.run(open_and_close(server, options.tabs))
    return True


def resident_megabytes(process):
    return psutil.Process(process.pid).memory_info().rss / 1e6


async def open_and_close(server, tabs, rounds=4):
    """Each round sets the same values, so the caches stop growing after the first and a leak stands out."""
    topics, size = paper_topics(), max(1, tabs // rounds)
    print(f"  at the start: {resident_megabytes(server.process):.0f} MB")
    async with asyncio.timeout(LONGEST):
        for number in range(tabs):
            student = Student(topics[number % size % len(topics)], number % size)
            await student.join(server.url, size)
            await student.drag(0)
            student.visitor.leave()
            if (number + 1) % size == 0:
                await asyncio.sleep(EXPIRY)
                print(f"  after {number + 1} tabs: {resident_megabytes(server.process):.0f} MB", flush=True)


LINES = {
    "figure": figure_line,
    "open": open_line,
    "lesson": lesson_line,
    "hundred": hundred_line,
    "drag": own_values_line,
    "heavy": lambda options: own_values_line(options, options.heavy),
    "tabs": tabs_line,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", help=f"{', '.join(LINES)} (default: all but tabs)")
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--crowd", type=int, default=100, help="the visitors of the line 'hundred'")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--topic", action="append", help="for drag and heavy; default: spread over the papers")
    parser.add_argument("--figure", action="append", help="the query of a long figure's link")
    parser.add_argument("--heavy", default=HEAVY, help="the query of the heavy job's link")
    parser.add_argument("--tabs", type=int, default=200)
    options = parser.parse_args()
    if not set(options.lines) <= set(LINES):
        parser.error(f"the lines are {', '.join(LINES)}")
    passed = True
    for line in options.lines or [line for line in LINES if line != "tabs"]:
        print(f"{line}:", flush=True)
        passed &= LINES[line](options)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

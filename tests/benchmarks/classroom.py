"""A class on one server, on loopback: `python -m tests.benchmarks.classroom [drag] [heavy] [tabs]`.

drag: all visitors join at once and then drag. heavy: the same while one more runs a long survey. tabs: memory while
tabs open and close. Each starts its own server. The visitors share the machine's cores with it.
"""

import argparse
import asyncio
import math
import sys
import time
from dataclasses import dataclass, field

import numpy as np
import psutil

import delaydash as dd
from delaydash.charts.course import drawn_run
from delaydash.charts.kernel import lag_path
from delaydash.page import registry
from delaydash.views import address
from tests.cli.commands import serving
from tests.deploy.socket_visitor import SocketVisitor

TARGET = 0.25  # seconds, for the median response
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
    strays: int = 0  # answers that showed a value which this visitor never set

    async def join(self, url, of):
        began = time.monotonic()
        await self.visitor.join(f"{url}?topic={self.topic.key}")
        await self.visitor.settle()
        self.joining = time.monotonic() - began
        self.model = next(iter(self.topic.presets().values())).build()
        self.path = lag_path(self.model) if self.number % 3 else self.model.parameter_paths()[0]
        self.key = f"p.{self.path}"
        slider = self.visitor.controls[self.key]
        room = max(slider["high"] - slider["value"], slider["low"] - slider["value"], key=abs)
        self.start, self.reach, self.share = slider["value"], 0.3 * room, (self.number + 1) / (of + 1)
        self.allowed = {key: {each["value"]} for key, each in self.visitor.controls.items() if each["kind"] == "Slider"}
        self.visitor.on_answer = self._inspect

    async def drag(self, seconds):
        began = time.monotonic()
        while (elapsed := time.monotonic() - began) < seconds:
            position = (1 - math.cos(2 * math.pi * (elapsed / TURN + self.share))) / 2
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
            "time course": np.allclose(drawn, exact, rtol=0, atol=1e-6 * np.abs(exact).max()),  # single precision
            "stale cards": not any(card["stale"] or "message" in card for card in cards.values()),
            "another's values": not self.strays,
        }
        return [f"visitor {self.number} ({self.topic.key}): {name}" for name, good in checks.items() if not good]

    async def _move(self, position, dragging):
        self.value = self.start + self.reach * position
        self.allowed[self.key].add(self.value)
        return await self.visitor.act(self.key, self.value, dragging)

    def _inspect(self):
        controls = self.visitor.controls
        self.strays += any(controls[key]["value"] not in values for key, values in self.allowed.items())


def paper_topics(keys=None):
    return [topic for topic in registry.topics() if topic.paper and (not keys or topic.key in keys)]


async def lesson(url, visitors, seconds, heavy=None, topics=None):
    """The students after their drag, and the status of the `heavy` link's page at its end."""
    topics = paper_topics(topics)
    students = [Student(topics[number % len(topics)], number) for number in range(visitors)]
    async with asyncio.timeout(LONGEST):
        await asyncio.gather(*(student.join(url, visitors) for student in students))
        busy = heavy and await SocketVisitor().join(f"{url}?{heavy}")
        await asyncio.gather(*(student.drag(seconds) for student in students))
    for visitor in [student.visitor for student in students] + ([busy] if busy else []):
        visitor.leave()
    return students, busy and busy.parts["status"]


def report(students, heavy):
    """Prints the figures, and returns whether all is well."""
    responses = np.concatenate([student.responses for student in students])
    median, slow, worst = 1000 * np.quantile(responses, [0.5, 0.95, 1])
    joining, settling = ([getattr(student, name) for student in students] for name in ("joining", "settling"))
    course, whole = np.concatenate([student.current for student in students]).mean(axis=0)
    print(f"  {len(students)} joined at once: median {np.median(joining):.1f} s, last {max(joining):.1f} s")
    print(f"  {len(responses):,} responses: median {median:.0f} ms, 95% {slow:.0f} ms, worst {worst:.0f} ms")
    print(f"  {course:.0%} of them brought the time course for the value just sent, and {whole:.0%} every card")
    print(f"  from release to the last sharp plot: median {np.median(settling):.2f} s, worst {max(settling):.2f} s")
    faults = [fault for student in students for fault in student.faults()]
    if heavy:
        print(f"  the heavy job had reached {heavy['fraction'] or 0:.1%}")
        faults += heavy["notices"] + ([] if heavy["working"] else ["the heavy job ended before the drag did"])
    for fault in faults:
        print(f"  WRONG: {fault}")
    if not faults:
        print("  each ended on the right state, and none saw another's")
    if median > 1000 * TARGET:
        print(f"  SLOW: the target for the median is {1000 * TARGET:.0f} ms")
    return not faults and median <= 1000 * TARGET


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measurements", nargs="*", help="drag, heavy or tabs (default: all)")
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--topic", action="append", help="default: the class is spread over the papers")
    parser.add_argument("--heavy", default=HEAVY, help="the query of the heavy job's link")
    parser.add_argument("--tabs", type=int, default=200)
    options, known = parser.parse_args(), ["drag", "heavy", "tabs"]
    if not set(options.measurements) <= set(known):
        parser.error(f"the measurements are {', '.join(known)}")
    passed = True
    for measurement in options.measurements or known:
        print(f"{measurement}:", flush=True)
        with serving("--workers", 1 if measurement == "tabs" else options.workers) as server:
            if measurement == "tabs":
                asyncio.run(open_and_close(server, options.tabs))
            else:
                heavy = options.heavy if measurement == "heavy" else None
                outcome = asyncio.run(lesson(server.url, options.visitors, options.seconds, heavy, options.topic))
                passed &= report(*outcome)
            if "Traceback" in server.output:
                passed = False
                print(server.output)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

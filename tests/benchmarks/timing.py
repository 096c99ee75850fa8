"""Timing that the benchmarks share."""

import itertools
import statistics
import time
from typing import NamedTuple

_CALLS = itertools.count(1)


def nudge():
    """A factor that differs at every call, so that no cache answers, and is too close to 1 to change an error."""
    return 1 + 3e-16 * next(_CALLS)


def seconds(function, repeats=25):
    """The median time of a call, after one that is not counted."""
    function()
    return statistics.median(_once(function, time.perf_counter) for _ in range(repeats))


class Contest(NamedTuple):
    theirs: float
    ours: float
    ratios: list[float]


def contest(theirs, ours, rounds=15, calls=9, clock=time.perf_counter):
    """Time two functions by turns, so that a drift in the machine's speed slows both. `ours` gets `calls` a turn."""
    theirs(), ours()
    turns = [(_once(theirs, clock), statistics.median(_once(ours, clock) for _ in range(calls))) for _ in range(rounds)]
    return Contest(*map(statistics.median, zip(*turns, strict=True)), [slow / quick for slow, quick in turns])


def _once(function, clock):
    began = clock()
    function()
    return clock() - began


def yardstick():
    """The CPU time of a fixed Python loop. On a shared host it shows how much the neighbours slow the machine."""
    began = time.thread_time()
    for _ in range(20):
        sum(k * k for k in range(50_000))
    return (time.thread_time() - began) / 20


def show(duration):
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"

"""Timing that the benchmarks share."""

import itertools
import statistics
import time

_CALLS = itertools.count(1)


def nudge():
    """A factor that differs at every call, so that no cache answers, and is too close to 1 to change an error."""
    return 1 + 3e-16 * next(_CALLS)


def seconds(function, repeats=25, clock=time.perf_counter):
    """The median time of a call, after one that is not counted."""
    function()
    times = []
    for _ in range(repeats):
        began = clock()
        function()
        times.append(clock() - began)
    return statistics.median(times)


def yardstick():
    """The CPU time of a fixed Python loop. On a shared host it shows how much the neighbours slow the machine."""
    began = time.thread_time()
    for _ in range(20):
        sum(k * k for k in range(50_000))
    return (time.thread_time() - began) / 20


def show(duration):
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"

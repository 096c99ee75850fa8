"""Measure each paper's opening view in a real browser: `python -m tests.benchmarks.page [--tabs 200]`.

Server CPU and memory are read from /proc, so this needs Linux.
"""

import argparse
import os
import statistics
import time
from pathlib import Path

from bokeh.client import pull_session
from playwright.sync_api import sync_playwright

from delaydash.page import (
    registry,
    transport,  # noqa: F401  (Bokeh's client must know the page's models)
)
from tests.benchmarks.timing import show, yardstick
from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server

EVENTS = 60
OPENINGS = 4

EVENT, PAINT, OPENING, FIRST_PLOT = "server CPU an event", "slider to paint", "CPU to open a tab", "first plot"
AIMS = {EVENT: 0.015, PAINT: 0.08, OPENING: 0.4, FIRST_PLOT: 7}
YARDSTICK = "yardstick"

CONTINUOUS_SLIDERS = """() => [...document.querySelectorAll(".Slider[data-control^='p.']")]
    .filter((slider) => slider.querySelector("[type=range]").step < 1).map((slider) => slider.dataset.control)"""

# One event after another, each at a value that no cache has seen, timed until the last plot has been painted.
DRAG = """async ([key, events]) => {
    const range = document.querySelector(`[data-control="${key}"] input[type=range]`);
    const plots = [...Bokeh.documents[0].views_manager].filter((view) => view.repainted && view.el.closest(".card"));
    const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    const [low, high, start] = [Number(range.min), Number(range.max), range.valueAsNumber];
    const direction = start - low < high - start ? 1 : -1;
    let painted = 0;
    const note = () => setTimeout(() => (painted = performance.now()));
    for (const plot of plots) plot.repainted.connect(note);
    const times = [];
    for (let index = 1; index <= events; index++) {
        range.step = "any";
        range.value = start + direction * (high - low) * 0.25 * (index - Math.random()) / events;
        const began = performance.now();
        range.dispatchEvent(new Event("input"));
        do await frame(); while (document.body.dataset.settled !== "true");
        for (let quiet = 0; quiet < 3; quiet++) await frame();
        if (painted > began) times.push(painted - began);
    }
    for (const plot of plots) plot.repainted.disconnect(note);
    return times;
}"""


def cpu_seconds(server):
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(server):
    return int(Path(f"/proc/{server.process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def new_tab(browser):
    return Dashboard(browser.new_page(viewport={"width": 1366, "height": 768}))


def measure_topic(browser, topic):
    """One start of the server. Returns each figure by its measure and its slider, if any."""
    tab, figures = new_tab(browser), {}
    began = time.monotonic()
    with running_server() as server:
        url = f"{server.url}?topic={topic}"
        tab.open(url)
        figures[FIRST_PLOT, ""] = time.monotonic() - began
        for key in tab.page.evaluate(CONTINUOUS_SLIDERS):
            tab.press("Reset")
            before = cpu_seconds(server)
            figures[PAINT, key[2:]] = statistics.median(tab.page.evaluate(DRAG, [key, EVENTS])) / 1000
            figures[EVENT, key[2:]] = (cpu_seconds(server) - before) / EVENTS
            figures[YARDSTICK, key[2:]] = yardstick()
        # Last, since clearing away these sessions would count against the sliders.
        before = cpu_seconds(server)
        for _ in range(OPENINGS):
            tab.open(url)
        figures[OPENING, ""] = (cpu_seconds(server) - before) / OPENINGS
        tab.page.close()
    return figures


def report(topic, starts):
    for measure, aim in AIMS.items():
        for key in (key for key in starts[0] if key[0] == measure):
            values = [figures[key] for figures in starts]
            median = statistics.median(values)
            verdict = f"{show(aim)}, {'met' if median <= aim else 'MISSED'}"
            spread = f"{show(min(values))} – {show(max(values))}"
            print(f"| {topic} | {measure} | {key[1]} | {show(median)} | {spread} | {verdict} |")


def measure_memory(tabs):
    with running_server("--unused-session-lifetime", "1000", "--check-unused-sessions", "500") as server:
        for count in range(1, tabs + 1):
            pull_session(url=server.url, arguments={"p.beta": str(1 + count % 10 / 10)}).close()
            if count % (tabs // 4) == 0:
                time.sleep(8)  # Panel collects garbage five seconds after the last session ends
                print(f"after {count} tabs: {resident_megabytes(server):.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", default=[topic.key for topic in registry.topics() if topic.paper])
    parser.add_argument("--every-slider", action="store_true", help="the default")
    parser.add_argument("--starts", type=int, default=3, help="of the server, for each topic")
    parser.add_argument("--tabs", type=int, help="instead, open and close so many tabs and watch the memory")
    arguments = parser.parse_args()
    if arguments.tabs:
        return measure_memory(arguments.tabs)
    with running_server():
        pass  # a first start, which may compile
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        # By turns, so that a slow minute of the machine does not fall on one topic.
        turns = [[measure_topic(browser, topic) for topic in arguments.topics] for _ in range(arguments.starts)]
    print("| topic | measure | slider | median | range | aim |\n|---|---|---|---|---|---|")
    for topic, starts in zip(arguments.topics, zip(*turns, strict=True), strict=True):
        report(topic, starts)
    loops = [value for turn in turns for figures in turn for key, value in figures.items() if key[0] == YARDSTICK]
    print(f"\nYardstick: median {show(statistics.median(loops))}, from {show(min(loops))} to {show(max(loops))}")


if __name__ == "__main__":
    main()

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

from delaydash.ui import page, registry  # noqa: F401  (Bokeh's client must know the page's models)
from tests.benchmarks.timing import show, yardstick
from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server

EVENTS = 60
OPENINGS = 4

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


def measure_topic(browser, topic, every_slider):
    tab = new_tab(browser)
    began = time.monotonic()
    with running_server() as server:
        url = f"{server.url}?topic={topic}"
        tab.open(url)
        first_plot = time.monotonic() - began
        print(f"{topic}: first plot {first_plot:.1f} s after the start")
        keys = tab.page.evaluate(CONTINUOUS_SLIDERS)
        for key in keys if every_slider else [keys[0], keys[-1]]:
            tab.press("Reset")
            before = cpu_seconds(server)
            times = tab.page.evaluate(DRAG, [key, EVENTS])
            cpu = 1000 * (cpu_seconds(server) - before) / EVENTS
            print(
                f"  {key[2:]:18} {cpu:5.1f} ms of server CPU an event, {statistics.median(times):4.0f} ms to paint",
                end="",
            )
            print(f"  (yardstick {show(yardstick())})")
        # Last, since clearing away these sessions would count against the sliders.
        before = cpu_seconds(server)
        for _ in range(OPENINGS):
            tab.open(url)
        print(f"  {(cpu_seconds(server) - before) / OPENINGS:.2f} s of CPU to open a tab")
        tab.page.close()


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
    parser.add_argument("--every-slider", action="store_true", help="and not just the first and the last")
    parser.add_argument("--tabs", type=int, help="instead, open and close so many tabs and watch the memory")
    arguments = parser.parse_args()
    if arguments.tabs:
        return measure_memory(arguments.tabs)
    with running_server():
        pass  # a first start, which may compile
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        for topic in arguments.topics:
            measure_topic(browser, topic, arguments.every_slider)


if __name__ == "__main__":
    main()

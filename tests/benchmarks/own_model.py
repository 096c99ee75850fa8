"""Measure the editor and the explorer in a real browser: `python -m tests.benchmarks.own_model`. Needs Linux."""

import os
import statistics
import time

from playwright.sync_api import sync_playwright

from tests.benchmarks.page import DRAG, EVENTS, cpu_seconds
from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server
from tests.page.own_models import chain

APPLIES = 5


def timed(server, action):
    """Seconds until every plot is drawn, and the server's CPU seconds."""
    began, used = time.perf_counter(), cpu_seconds(server)
    action()
    return time.perf_counter() - began, cpu_seconds(server) - used


def main():
    with running_server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        tab = Dashboard(browser.new_page(viewport={"width": 1366, "height": 768})).open(f"{server.url}?topic=model")
        applies = []
        for index in range(APPLIES):  # other equations each time, so that no cache answers
            tab.control("text").locator("textarea").fill(chain(5).replace('"2 /', f'"2.{index} /'))
            applies.append(timed(server, lambda: tab.press("Apply")))
        seconds, cpu = zip(*applies, strict=True)
        print(
            f"Apply to all plots, five states: median {statistics.median(seconds):.2f} s, "
            f"longest {max(seconds):.2f} s, {statistics.median(cpu):.2f} s of CPU"
        )
        tab.choose("model", "hutchinson")
        for view in ("Equations", "Regime map", "Bifurcations", "Compare kernels", "Sensitivity"):
            seconds, cpu = timed(server, lambda view=view: tab.press(view))
            _, dragged = timed(server, lambda: tab.page.evaluate(DRAG, ["p.lag.mean", EVENTS]))
            tab.type("p.lag.mean", 1.8)
            print(f"{view}: complete in {seconds:.2f} s, {cpu:.2f} s of CPU; {1000 * dragged / EVENTS:.0f} ms an event")
    print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()

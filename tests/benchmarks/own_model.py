"""Measure the editor and the explorer in a real browser: `python -m tests.benchmarks.own_model`. Needs Linux."""

import os
import statistics
import time

import numpy as np
from playwright.sync_api import sync_playwright

import delaydash as dd
from tests.benchmarks.page import DRAG, EVENTS, cpu_seconds
from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server
from tests.page.own_models import chain

APPLIES = 5


def timed(server, action):
    """Seconds until every plot is drawn, and the server's CPU seconds."""
    began, used = time.perf_counter(), cpu_seconds(server)
    action()
    return time.perf_counter() - began, cpu_seconds(server) - used


def many_lags():
    """CPU seconds for 5,000 distinct lags, in a model whose history jumps at time 0."""
    for count in (50, 5000):  # the first round loads the machine code
        lags = np.random.default_rng(0).gamma(4, 0.5, count)
        model = dd.models.LogisticCapacity(kernel=dd.kernels.Empirical(lags))
        seconds = {}
        for name, analysis, arguments in (
            ("time course", dd.simulate, [np.linspace(0, 50, 501)]),
            ("spectrum", dd.spectrum, []),
            ("root loci", dd.root_loci, ["kernel.shift", np.linspace(0, 10, 81), 4]),
        ):
            began = time.process_time()
            analysis(model, *arguments)
            seconds[name] = time.process_time() - began
    print("5,000 lags in LogisticCapacity:", ", ".join(f"{name} {each:.2f} s" for name, each in seconds.items()))
    return lags


def upload(tab, lags):
    file = {"name": "lags.csv", "mimeType": "text/csv", "buffer": "\n".join(map(str, lags)).encode()}
    tab.control("lags.kernel").locator("input").set_input_files(file)
    tab.control("moments.kernel").get_by_text("lags.csv").wait_for()
    tab.settle()


def main():
    lags = many_lags()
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
            _, dragged = timed(server, lambda: tab.page.evaluate(DRAG, ["p.tau", EVENTS]))
            tab.type("p.tau", 1.8)
            print(f"{view}: complete in {seconds:.2f} s, {cpu:.2f} s of CPU; {1000 * dragged / EVENTS:.0f} ms an event")
        tab.open(f"{server.url}?topic=caceres&p.kernel=empirical")
        seconds, cpu = timed(server, lambda: upload(tab, lags))
        print(f"Upload of those lags to all plots: {seconds:.2f} s, {cpu:.2f} s of CPU")
    print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()

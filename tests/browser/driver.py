"""Starts the server, and works the page through its real controls."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from delaydash.cli.terminal import compile_if_needed
from delaydash.resources import APP
from delaydash.views import address
from tests import time_limits

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
START_SECONDS = 600
WAIT_MILLISECONDS = 60_000

VIEW = """const viewsOf = (key) => [...document.querySelectorAll(`[data-card="${key}"] .canvas`)].map((canvas) =>
    [...Bokeh.documents[0].views_manager].find((view) => view.el === canvas.firstElementChild));
const viewOf = (key) => viewsOf(key)[0];"""
_SETTLED = f"""() => {{ {VIEW}
    return document.body?.dataset.settled === "true" && !document.querySelector(".code:not(.loaded)")
        && [...document.querySelectorAll("[data-card] .plot:not([hidden])")]
        .every((plot) => viewsOf(plot.parentElement.dataset.card).every((view) => view?.has_finished()));
}}"""
_COLUMNS = f"""([key, kind]) => {{ {VIEW}
    const plain = (value) => typeof value === "object" && value !== null ? Array.from(value, plain) : value;
    const panels = viewsOf(key).map((view) =>
        view?.model.renderers.find((each) => each.data_source.name === kind)?.data_source.data).filter(Boolean);
    const column = (name) => [name, panels.flatMap((data) => plain(data[name]))];
    return JSON.stringify(Object.fromEntries(Object.keys(panels[0] ?? {{}}).map(column)));
}}"""
_TICKS = f"""([key, panel]) => {{ {VIEW}
    return viewsOf(key)[panel].axis_views.map((axis) =>
        axis.compute_labels(axis.tick_coords.major[axis.dimension]).items.map((label) => label.text));
}}"""


def find_chromium():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome", "chrome"])), None)


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path

    def stop(self):
        if self.process.poll() is None:
            # The whole group, since --num-procs forks workers.
            os.killpg(self.process.pid, signal.SIGKILL) if hasattr(os, "killpg") else self.process.kill()
            self.process.wait()


@contextlib.contextmanager
def running_server(*arguments, app=APP, prefix="", environment=None, patient=False):
    """`panel serve` on a free port. If `patient`, the page's limits on time are lifted."""
    compile_if_needed()  # or the server would be alive, but only to say that it is compiling
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    panel = ["-P", time_limits.__file__] if patient else ["-m", "panel"]
    command = [sys.executable, *panel, "serve", str(app), "--address", "127.0.0.1", "--port", str(port)]
    command += ["--allow-websocket-origin", f"127.0.0.1:{port}", "--liveness", *arguments]
    command += ["--prefix", prefix] if prefix else []
    clean = {name: value for name, value in os.environ.items() if not name.startswith("DELAYDASH_")}
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
        process = subprocess.Popen(
            command, env=clean | (environment or {}), stdout=log, stderr=log, start_new_session=True
        )
        root = f"http://127.0.0.1:{port}{prefix}"
        server = Server(f"{root}/{Path(app).stem}", process, Path(log.name))
        try:
            _wait_until_alive(server, f"{root}/liveness")
            yield server
        finally:
            server.stop()


def _wait_until_alive(server, url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + START_SECONDS
    while server.process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), opener.open(url, timeout=START_SECONDS):
            return
        time.sleep(0.05)
    raise RuntimeError(f"The server did not start:\n{server.log.read_text()}")


class Dashboard:
    """Every action waits until the page has drawn its result. Controls and cards are named by their keys."""

    def __init__(self, page):
        self.page = page
        self.problems = []
        self._host = None
        page.set_default_timeout(WAIT_MILLISECONDS)
        page.on("pageerror", lambda error: self.problems.append(f"{error.message}\n{error.stack}"))
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("request", self._check_host)

    def _check_host(self, request):
        if request.url.startswith("http") and urlsplit(request.url).netloc != self._host:
            self.problems.append(f"A request to another host: {request.url}")

    def open(self, url):
        self._host = urlsplit(url).netloc
        self.page.goto(url)
        return self.settle()

    def settle(self):
        self.page.wait_for_function(_SETTLED)
        return self

    @property
    def is_settled(self):
        return self.page.evaluate(_SETTLED)

    def control(self, key):
        return self.page.locator(f'[data-control="{key}"]')

    def card(self, key):
        return self.page.locator(f'[data-card="{key}"]')

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def choose(self, key, value):
        self.control(key).locator("select").select_option(value)
        self.settle()

    def type(self, key, text):
        box = self.control(key).locator("input.exact")
        box.fill(str(text))
        box.press("Enter")
        self.settle()

    def value(self, key):
        return float(self.control(key).locator("input.exact").input_value())

    def drag(self, key, share, release=True, steps=5):
        """Drag a slider's thumb to a share of its track, and return its new value."""
        slider = self.control(key).locator("input[type=range]")
        slider.evaluate("(range) => range.scrollIntoView({block: 'nearest'})")  # from under a plot that is kept in view
        box = slider.bounding_box()
        now = slider.evaluate("(range) => (range.value - range.min) / (range.max - range.min)")
        start, end = (box["x"] + 7 + (box["width"] - 14) * each for each in (now, share))
        self.page.mouse.move(start, box["y"] + box["height"] / 2)
        self.page.mouse.down()
        self.page.mouse.move(end, box["y"] + box["height"] / 2, steps=steps)
        if release:
            self.page.mouse.up()
        self.settle()
        return self.value(key)

    def pixel(self, key, x, y):
        """Where a point of a plot is in the window."""
        self.card(key).scroll_into_view_if_needed()
        script = f"""([key, x, y]) => {{ {VIEW}
            const view = viewOf(key), box = view.el.getBoundingClientRect();
            return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
        }}"""
        return self.page.evaluate(script, [key, float(x), float(y)])

    def click_plot(self, key, x, y):
        self.page.mouse.click(*self.pixel(key, x, y))
        self.settle()

    def drag_plot(self, key, start, end):
        start, end = self.pixel(key, *start), self.pixel(key, *end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        self.settle()

    def extent(self, key):
        script = f"""(key) => {{ {VIEW}
            const {{x_range, y_range}} = viewOf(key).model;
            return [x_range.start, x_range.end, y_range.start, y_range.end];
        }}"""
        return self.page.evaluate(script, key)

    def columns(self, key, kind):
        """What a card's panels hold for one kind of glyph: images, areas, lines, points or texts."""
        return defaultdict(list, json.loads(self.page.evaluate(_COLUMNS, [key, kind])))

    def ticks(self, key, panel=0):
        """The labels along x and along y."""
        return self.page.evaluate(_TICKS, [key, panel])

    def line(self, key, name):
        """The x and y of all lines of that name or label."""
        lines = self.columns(key, "lines")
        rows = [row for row, each in enumerate(lines["name"]) if each == name]
        assert rows, f"{key} has no line {name!r}, only {lines['name']}"
        return [np.concatenate([np.array(lines[axis][row], float) for row in rows]) for axis in ("xs", "ys")]

    def points(self, key, name):
        points = self.columns(key, "points")
        chosen = [each == name for each in points["name"]]
        return [np.array(points[axis], float)[chosen] for axis in ("x", "y")]

    def export(self, key, kind):
        """The bytes of a card's "CSV", "SVG", "PDF" or "PNG" download."""
        self.card(key).get_by_text("Export").click()
        with self.page.expect_download() as download:
            self.card(key).get_by_role("button", name=kind).click()
        return Path(download.value.path()).read_bytes()

    @property
    def verdict(self):
        return self.card("verdict").locator("strong").inner_text()

    @property
    def messages(self):
        """The sentences that stand in place of plots, by card."""
        script = "(all) => all.map((each) => [each.parentElement.dataset.card, each.textContent])"
        return dict(self.page.locator(".card .message:not(:empty)").evaluate_all(script))

    @property
    def notices(self):
        return self.page.locator("#notice-list li").all_inner_texts()

    @property
    def state(self):
        return address.read(self.page.evaluate("location.href"))

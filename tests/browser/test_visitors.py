"""Several visitors, long work, and the server's side of things."""

import os
import time
from pathlib import Path

import pytest

from tests.browser.driver import running_server

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def probe(browser):
    brief = ["--unused-session-lifetime", "5000", "--check-unused-sessions", "300"]
    with running_server(
        *brief, app=ROOT / "tests/browser/probe_app.py", environment={"PYTHONPATH": str(ROOT)}
    ) as server:
        yield server


def start_endless_work(visit, probe):
    page = visit("topic=probe&view=census", url=probe.url)
    page.page.get_by_role("button", name="Endless").click()
    page.card("count").locator("td").wait_for()
    page.card("work").locator(".canvas > *").wait_for()
    return page


def test_long_work_shows_progress_follows_its_settings_and_stops(visit, probe):
    page = start_endless_work(visit, probe)
    assert page.page.locator("#progress").evaluate("(bar) => bar.value") == 0.5
    assert page.card("count").locator("th").inner_text() == "<i>count</i>"
    page.card("panel").get_by_text("a Panel object").wait_for()
    for key, value in [("s.seed", "7"), ("p.kernel.mean", "1")]:
        page.control(key).locator("input.exact").fill(value)
        page.page.keyboard.press("Enter")
    page.card("verdict").get_by_text("unstable").wait_for()
    page.page.locator("[data-card=work]:not(.stale)").wait_for()

    other = visit("topic=predator_prey", url=probe.url)
    assert other.value("p.kernel.mean") == 0.2
    assert other.drag("p.kernel.mean", 0) == 0
    assert other.verdict.startswith("stable")

    page.press("Stop")
    assert set(page.line("work", "seed")[1]) == {7}
    assert (page.value("p.kernel.mean"), page.state["s.seed"]) == (1, "7")
    assert "partial" in page.page.locator("#work").inner_text()


def test_a_closed_tab_drops_its_work_and_is_freed(visit, probe):
    start_endless_work(visit, probe).page.close()
    census = visit("topic=probe&view=census", url=probe.url)
    deadline = time.monotonic() + 60
    while (held := census.control("census").inner_text()) != "1 0" and time.monotonic() < deadline:
        time.sleep(0.5)
        census.press("Count")
    assert held == "1 0"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="--num-procs needs fork")
def test_under_a_prefix_with_two_workers_until_the_connection_drops(visit):
    with running_server("--num-procs", "2", prefix="/class/room") as server:
        for _ in range(3):
            page = visit("topic=predator_prey", url=server.url)
            mean = page.drag("p.kernel.mean", 0.8)
            assert page.verdict.startswith("unstable")
    page.page.get_by_text("The connection to the server was lost").wait_for()
    with page.page.expect_request(lambda request: request.is_navigation_request()) as reload:
        page.page.route("**/*", lambda route: route.fulfill(body=""))
        page.page.get_by_role("button", name="Reload this state").click()
    assert f"p.kernel.mean={mean:g}&" in reload.value.url

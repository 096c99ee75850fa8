"""A real server, a real browser, and a driver that uses the page as a visitor does."""

import importlib.util

import pytest

from tests.browser.driver import CHROMIUM_FLAGS, Dashboard, find_chromium, running_server
from tests.cli.commands import unavailable


def require_browser():
    if not importlib.util.find_spec("playwright"):
        unavailable("Playwright is not installed")
    if not find_chromium():
        unavailable("No Chromium or Chrome was found on PATH")


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright keeps an event loop running, which later tests could not share."""
    require_browser()
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server():
    """`panel serve app` with the default settings, but no short limits on time."""
    require_browser()
    with running_server(patient=True) as running:
        yield running


@pytest.fixture
def visit(browser, request):
    """`visit(query)` opens a tab. When the test ends, no tab may have had an error or asked another host."""
    tabs = []

    def open_tab(query="", url=None, width=1366, height=768, **options):
        context = browser.new_context(
            viewport={"width": width, "height": height}, permissions=["clipboard-read", "clipboard-write"], **options
        )
        tabs.append(Dashboard(context.new_page()))
        return tabs[-1].open((url or request.getfixturevalue("server").url) + (f"?{query}" if query else ""))

    yield open_tab
    for tab in tabs:
        tab.page.context.close()
    assert [problem for tab in tabs for problem in tab.problems] == []

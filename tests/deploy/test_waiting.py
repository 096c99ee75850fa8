"""What a visitor sees who cannot be served yet."""

import asyncio
import sys
import urllib.error

import pytest

from delaydash.cli import login
from delaydash.resources import APP
from tests.browser.driver import Dashboard
from tests.cli.commands import free_port, plain_environment, running, serving
from tests.deploy.socket_visitor import SocketVisitor, run
from tests.deploy.test_serve import fetch

# A start whose compilation lasts until a file appears.
COLD_START = """
import pathlib, runpy, sys, time
from delaydash.analysis import warmup
from delaydash.numerics import jit
done, load = pathlib.Path(sys.argv.pop(1)), warmup.warm_up
def compile_slowly():
    while not done.exists():
        time.sleep(0.05)
    load()
warmup.warm_up, jit.is_cached = compile_slowly, lambda entry: False
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""


def answer(url):
    try:
        with fetch(url) as page:
            return page.read().decode()
    except urllib.error.HTTPError as error:
        return error.read().decode()
    except OSError:
        return ""


@pytest.mark.parametrize("command", [["panel", "serve", APP], ["delaydash", "serve", "--workers", "2"]], ids=str)
def test_the_first_start_says_that_it_compiles_and_goes_on_to_the_link(command, browser, tmp_path):
    port = free_port()
    where = "--address", "127.0.0.1", "--port", port, "--allow-websocket-origin", f"127.0.0.1:{port}"
    url = f"http://127.0.0.1:{port}/app"
    with running([sys.executable, "-c", COLD_START, tmp_path / "done", *command, *where]) as server:
        server.wait_for(lambda: answer(url))
        with browser.new_context() as context:
            tab = Dashboard(context.new_page())
            tab.page.goto(f"{url}?topic=predator_prey#v=1&topic=predator_prey&p.r=0.9")
            assert "compiling" in tab.page.get_by_role("status").inner_text()
            (tmp_path / "done").touch()
            assert tab.settle().value("p.r") == 0.9
        assert "Traceback" not in server.output


@pytest.fixture(scope="module")
def small():
    with serving(env=plain_environment(DELAYDASH_VISITORS="2")) as server:
        yield server


def test_of_many_who_come_at_once_only_so_many_are_served(small):
    async def come():
        arrivals = [SocketVisitor().join(small.url) for _ in range(4)]
        outcomes = await asyncio.gather(*arrivals, return_exceptions=True)
        served = [each for each in outcomes if isinstance(each, SocketVisitor)]
        for visitor in served:
            await visitor.act("p.beta", 2)
        for visitor in served:
            visitor.leave()
        return [str(each) for each in outcomes if each not in served], served

    refusals, served = run(come())
    assert [each.controls["p.beta"]["value"] for each in served] == [2, 2]
    assert ["takes 2 visitors" in each for each in refusals] == [True, True]


def test_a_newcomer_waits_for_a_place_and_those_present_carry_on(small, visit, browser):
    first, second = (visit("topic=predator_prey", url=small.url) for _ in range(2))
    with browser.new_context() as context:
        newcomer = Dashboard(context.new_page())
        newcomer.page.goto(f"{small.url}?p.beta=2")
        assert "full" in newcomer.page.get_by_role("status").inner_text()
        first.drag("p.kernel.mean", 0.8)
        assert first.verdict.startswith("unstable")
        second.page.close()
        assert newcomer.settle().value("p.beta") == 2


def test_wrong_passwords_are_limited_for_one_address_and_for_all(monkeypatch):
    clock, attempts = [0.0], login.Attempts()
    monkeypatch.setattr(login, "monotonic", lambda: clock[0])
    for _ in range(20):
        assert not attempts.wait("one")
        attempts.note_wrong("one")
    clock[0] = 15
    assert (attempts.wait("one"), attempts.wait("other")) == (45, 0)
    for number in range(80):
        attempts.note_wrong(str(number))
    assert attempts.wait("other") == 45
    clock[0] = 60
    assert (attempts.wait("one"), attempts.wait("other")) == (0, 0)

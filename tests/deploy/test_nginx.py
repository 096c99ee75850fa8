"""Behind a real nginx, configured as the docs say, with a prefix, a password and two workers."""

import base64
import contextlib
import os
import random
import re
import shutil
import socket
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id, get_token_payload

import delaydash as dd
from tests.benchmarks.classroom import paper_topics
from tests.browser.driver import Dashboard
from tests.cli.commands import ROOT, free_port, plain_environment, running, serving, unavailable

PASSWORD = "gamma & ξ"

CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


@contextlib.contextmanager
def proxy(server, folder, port, without=None):
    """nginx with the block from the docs, less any line that holds `without`. Gives its host and port."""
    if not (nginx := shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")):
        unavailable("nginx is not installed")
    block = (ROOT / "docs/deploying.md").read_text("utf-8").partition("```nginx")[2].partition("```")[0]
    lines = [line for line in block.splitlines() if not (without and without in line)]
    location = "\n".join(lines).replace("127.0.0.1:5006", urlsplit(server.url).netloc)
    (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, location=location))
    with running([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        process.wait_for(lambda: is_listening(port))
        yield f"127.0.0.1:{port}"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    (folder / "password").write_text(f"{PASSWORD}\n", encoding="utf-8")
    flags = "--prefix", "/delays", "--allow-websocket-origin", f"127.0.0.1:{port}", "--workers", "2"
    with serving(*flags, "--password-file", folder / "password") as server:
        with proxy(server, folder, port) as address:
            yield address
        assert "Traceback" not in server.output, server.output


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def ask(site, path, body=None, **headers):
    connection = HTTPConnection(site, timeout=120)
    connection.request("POST" if body else "GET", path, body, {k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    response.text = response.read().decode() if response.status != 101 else ""
    connection.close()
    return response


def cookies_for(site, password):
    form = urlencode({"username": "visitor", "password": password})
    response = ask(site, "/delays/login", form, Content_Type="application/x-www-form-urlencoded")
    return "; ".join(cookie.partition(";")[0] for cookie in response.headers.get_all("Set-Cookie", []))


def test_only_the_right_password_opens_the_page(site):
    for wrong in ("", "gamma", PASSWORD.upper()):
        response = ask(site, "/delays/app", Cookie=cookies_for(site, wrong))
        assert response.status == 302 and "login" in response.headers["Location"]
    assert ask(site, "/delays/app", Cookie=cookies_for(site, PASSWORD)).status == 200
    assert ask(site, "/delays/health").status == 200


def handshake(site, origin, cookies, token=None):
    upgrade = {"Upgrade": "websocket", "Sec_WebSocket_Version": "13", "Sec_WebSocket_Key": "A" * 22 + "=="}
    upgrade["Sec_WebSocket_Protocol"] = f"bokeh, {token or generate_jwt_token(generate_session_id())}"
    return ask(site, "/delays/app/ws", Origin=origin, Cookie=cookies, **upgrade).status


def test_a_websocket_needs_the_password_and_an_allowed_origin(site):
    assert handshake(site, f"http://{site}", cookies_for(site, PASSWORD)) == 101
    assert handshake(site, "http://elsewhere.example", cookies_for(site, PASSWORD)) == 403
    assert handshake(site, f"http://{site}", cookies_for(site, "wrong")) == 403


def test_a_long_link_among_other_cookies_connects(site):
    noise = base64.urlsafe_b64encode(random.Random(0).randbytes(6000)).decode()
    link, cookies = (
        f"/delays/app?topic=model&source={noise[:4000]}",
        f"{cookies_for(site, PASSWORD)}; other={noise[4000:]}",
    )
    token = re.search(r'"token":\s*"([^"]+)"', ask(site, link, Cookie=cookies, Referer=f"http://{site}{link}").text)[1]
    assert (get_token_payload(token)["cookies"], get_token_payload(token)["headers"]) == ({}, {})
    assert handshake(site, f"http://{site}", cookies, token) == 101


def test_a_visitor_logs_in_and_drags(site, browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        tab = Dashboard(context.new_page())
        page, asked = tab.page, []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"http://{site}/delays?topic=predator_prey&p.r=0.9")
        page.get_by_label("Password").fill("wrong")
        page.keyboard.press("Enter")
        assert "not the password" in page.get_by_role("alert").inner_text()
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url("**/delays/app?*")
        assert tab.settle().value("p.r") == 0.9

        tab.problems.clear()  # the driver knows the host only once it has opened a page itself
        model = next(iter(paper_topics(["predator_prey"])[0].presets().values())).build()
        for share in (0.2, 0.8, 0.5):  # a page and its websocket may reach different workers
            tab.open(f"http://{site}/delays/app?topic=predator_prey")
            lag = tab.drag("p.kernel.mean", share)
            assert tab.verdict == dd.spectrum(model.copy({"kernel.mean": lag})).verdict
        page.goto(f"http://{site}/delays/logout")
        page.goto(f"http://{site}/delays/app")
        assert page.get_by_label("Password").is_visible()
    assert tab.problems == []
    assert [url for url in asked if url.startswith("http") and not url.startswith(f"http://{site}/delays")] == []


def test_a_page_that_cannot_connect_says_why(browser, tmp_path):
    allowed, other = free_port(), free_port()
    cases = [
        (other, "$http_host", f"must be started with --allow-websocket-origin 127.0.0.1:{other}"),
        (allowed, "$http_upgrade", "was refused. A proxy or firewall on the way must let websockets pass"),
    ]
    with serving("--prefix", "/delays", "--allow-websocket-origin", f"127.0.0.1:{allowed}") as server:
        for port, without, reason in cases:
            with proxy(server, tmp_path, port, without) as address, browser.new_context() as context:
                page = context.new_page()
                page.goto(f"http://{address}/delays/app")
                page.get_by_text(reason).wait_for()


def test_after_many_wrong_passwords_even_the_right_one_must_wait():
    with serving(env=plain_environment(DELAYDASH_PASSWORD=PASSWORD)) as server:

        def attempt(password):
            form = urlencode({"username": "visitor", "password": password})
            return ask(urlsplit(server.url).netloc, "/login", form, Content_Type="application/x-www-form-urlencoded")

        assert {attempt("wrong").status for _ in range(20)} == {302}
        refused = attempt(PASSWORD)
    assert refused.status == 429 and "too many wrong passwords" in refused.text and "Set-Cookie" not in refused.headers

"""Behind a real nginx, configured as the docs say, with a prefix, a password and two workers."""

import os
import shutil
import socket
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id

import delaydash as dd
from tests.benchmarks.classroom import paper_topics
from tests.browser.driver import Dashboard
from tests.cli.commands import ROOT, free_port, running, serving, unavailable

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


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The proxy's host and port."""
    if not (nginx := shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")):
        unavailable("nginx is not installed")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    (folder / "password").write_text(f"{PASSWORD}\n", encoding="utf-8")
    flags = "--prefix", "/delays", "--allow-websocket-origin", f"127.0.0.1:{port}", "--workers", "2"
    with serving(*flags, "--password-file", folder / "password") as server:
        block = (ROOT / "docs/deploying.md").read_text("utf-8").partition("```nginx")[2].partition("```")[0]
        location = block.replace("127.0.0.1:5006", urlsplit(server.url).netloc)
        (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, location=location))
        with running([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            proxy.wait_for(lambda: is_listening(port))
            yield f"127.0.0.1:{port}"
        assert "Traceback" not in server.output, server.output


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def ask(site, path, body=None, **headers):
    connection = HTTPConnection(site, timeout=120)
    connection.request("POST" if body else "GET", path, body, {k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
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


def test_a_websocket_needs_the_password_and_an_allowed_origin(site):
    def handshake(origin, password):
        upgrade = {"Upgrade": "websocket", "Sec_WebSocket_Version": "13", "Sec_WebSocket_Key": "A" * 22 + "=="}
        upgrade["Sec_WebSocket_Protocol"] = f"bokeh, {generate_jwt_token(generate_session_id())}"
        return ask(site, "/delays/app/ws", Origin=origin, Cookie=cookies_for(site, password), **upgrade).status

    assert handshake(f"http://{site}", PASSWORD) == 101
    assert handshake("http://elsewhere.example", PASSWORD) == 403
    assert handshake(f"http://{site}", "wrong") == 403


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

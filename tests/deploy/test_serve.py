import os
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest
from tornado.httpclient import HTTPClientError

from delaydash.numerics.jit import cache_folder
from delaydash.views import address
from tests.benchmarks.classroom import HEAVY, lesson
from tests.cli.commands import DELAYDASH, ROOT, free_port, plain_environment, serving
from tests.deploy.socket_visitor import first_look, run

DECAY = 'name = "Lab decay"\n[parameters]\nrate = 0.25\n[equations]\nx = "-rate * x"\n'

fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


@pytest.fixture(scope="module")
def plain():
    with serving() as server:
        yield server


def is_running(process):
    try:
        return process.status() != "zombie"  # without an init process that reaps them, orphans stay as zombies
    except psutil.NoSuchProcess:
        return False


def test_a_class_beside_a_heavy_job_ends_on_the_right_states(plain):
    students, heavy = run(lesson(plain.url, visitors=8, seconds=1, heavy=HEAVY))
    assert heavy["working"] and not heavy["notices"]
    assert all(student.responses for student in students)
    assert [fault for student in students for fault in student.faults()] == []
    assert "Traceback" not in plain.output

    students[0].value = students[4].value  # the checks themselves must notice a mix-up
    assert len(students[0].faults()) >= 3


def test_the_root_leads_to_the_page_and_keeps_the_state(plain):
    with fetch(plain.url.removesuffix("app") + "?topic=bischi") as page:
        assert page.url == f"{plain.url}?topic=bischi" and b"<title>delaydash</title>" in page.read()


def test_a_foreign_origin_is_refused(plain):
    with pytest.raises(HTTPClientError, match="403"):
        first_look(plain.url, origin="http://elsewhere.example")


def test_a_wheel_serves_the_same_page_outside_the_checkout(plain, tmp_path):
    def check(*arguments, **options):
        return subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True, **options)

    check("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    site = tmp_path / "site"
    check("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, next(tmp_path.glob("*.whl")))
    shutil.copytree(cache_folder(), tmp_path / "compiled/delaydash")
    outside = {
        "cwd": tmp_path,
        "env": plain_environment(PYTHONPATH=str(site), NUMBA_CACHE_DIR=str(tmp_path / "compiled")),
    }
    places = check("-c", "from delaydash.resources import *; print(APP); print(ASSETS)", **outside).stdout.splitlines()
    assert list(map(Path, places)) == [site / "delaydash/app", site / "delaydash/assets"]
    for folder in ("app", "assets"):
        files = (path.relative_to(ROOT) for path in (ROOT / folder).rglob("*.*") if path.suffix != ".pyc")
        assert all((site / "delaydash" / path).read_bytes() == (ROOT / path).read_bytes() for path in files)

    with serving("--port", "0", command=[site / "bin/delaydash", "serve"], **outside) as installed:
        there, here = first_look(installed.url), first_look(plain.url)
    assert there.parts["frame"] == here.parts["frame"] and there.controls == here.controls
    # The sequel depends on how far the machine gets in a few seconds.
    verdicts = [look.cards["verdict"]["verdict"] | {"sequel": ""} for look in (there, here)]
    assert verdicts[0] == verdicts[1]


def test_settings_reach_the_page(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/ours.toml").write_text(DECAY)
    (tmp_path / "own.toml").write_text(DECAY.replace("0.25", "0.5"))
    port = free_port()
    environment = plain_environment(DELAYDASH_PORT=str(port), DELAYDASH_PREFIX="lost", DELAYDASH_MODELS="lab")
    flags = "own.toml", "--prefix", "a/b/", "--no-editor", "--allow-websocket-origin", "https://Lab.example:443/a/b"
    with serving(*flags, command=[*DELAYDASH, "serve"], env=environment, cwd=tmp_path) as server:
        assert server.url == f"http://127.0.0.1:{port}/a/b/app"
        visitor = first_look(server.url, origin="https://lab.example")
        assert visitor.controls["p.rate"]["value"] == 0.5 and "ours" in str(visitor.controls["model"]["options"])
        link = f"topic={visitor.parts['frame']['topic']}&source={address.pack(DECAY.replace('rate', 'theirs'))}"
        stranger = first_look(f"{server.url}?{link}")
        assert "p.theirs" not in stranger.controls and stranger.parts["status"]["notices"]
        assert server.stop(signal.SIGINT) == 0 and "Traceback" not in server.output


@pytest.mark.skipif(not hasattr(os, "fork"), reason="workers need fork")
def test_a_dead_worker_is_replaced_and_none_outlives_the_server():
    with serving("--workers", "2") as server:
        parent = psutil.Process(server.process.pid)
        victim = parent.children()[0]
        victim.kill()
        server.wait_for(lambda: len({child.pid for child in parent.children()} - {victim.pid}) == 2)
        workers = parent.children()
        assert "verdict" in first_look(server.url).cards
        server.stop(signal.SIGKILL)
        alive = psutil.wait_procs(workers, timeout=0)[1]
        for _ in range(600):
            if not (alive := list(filter(is_running, psutil.wait_procs(alive, 0.1)[1]))):
                break
        assert not alive


@pytest.mark.parametrize(
    ("flags", "variables", "cause"),
    [
        ("--visitors 0", {}, "visitors"),
        ("--port 70000", {}, "port"),
        ("", {"DELAYDASH_WORKERS": "many"}, "workers"),
        ("", {"DELAYDASH_EDITOR": "disabled"}, "DELAYDASH_EDITOR"),
        ("", {"DELAYDASH_PASSWORD": ""}, "not empty"),
        ("--password-file absent", {}, "Cannot read absent"),
        ("--password secret", {}, "--password"),
        ("--prefix /a(b", {}, "prefix"),
        ("--allow-websocket-origin lab:port", {}, "origin"),
        ("--models absent", {}, "not a readable folder"),
        ("absent.toml", {}, "Cannot read absent.toml"),
        ("chemostat", {}, "built in"),
    ],
)
def test_bad_settings_are_refused(shell, monkeypatch, flags, variables, cause):
    monkeypatch.setattr(os, "environ", plain_environment(**variables))
    monkeypatch.setitem(sys.modules, "delaydash.cli.server", None)  # a setting let through must not start a server
    assert cause in shell.refusal(f"serve {flags}")


def test_a_port_in_use_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = subprocess.run([*DELAYDASH, "serve", "--port", str(port)], capture_output=True, text=True, timeout=120)
    assert ended.returncode == 1 and ended.stderr.count("\n") == 1 and f"port {port}" in ended.stderr

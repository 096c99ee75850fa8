import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.benchmarks.classroom import lesson
from tests.cli.commands import PATIENCE, ROOT, free_port, serving, unavailable
from tests.deploy.replay import BASE_PYTHON, Image
from tests.deploy.socket_visitor import run

INSPECT = """
import os, tempfile
from delaydash.analysis.warmup import ENTRY_POINTS, warm_up
warm_up()
print(sum(len(each.stats.cache_misses) for each in ENTRY_POINTS), "compiled")
print({key[1][1:] for each in ENTRY_POINTS for key in each._cache._cache_file._load_index()})
print([place for place in (".", "/tmp", "/var/tmp", os.environ["NUMBA_CACHE_DIR"]) if os.access(place, os.W_OK)])
"""


def succeeds(command, options=None):
    return subprocess.run(command, capture_output=True, **options or {}).returncode == 0


@pytest.fixture(scope="module")
def image():
    if sys.platform != "linux" or os.geteuid() != 0:
        unavailable("Replaying the Dockerfile needs root on Linux")
    if not (BASE_PYTHON.exists() and succeeds([BASE_PYTHON, "-c", "import ensurepip"])):
        unavailable("Replaying the Dockerfile needs Debian's python3.11 and python3-venv")
    if not (shutil.which("unshare") and succeeds(["unshare", "--mount", "--pid", "--fork", "--mount-proc", "true"])):
        unavailable("Replaying the Dockerfile needs namespaces")
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        Path(folder).chmod(0o755)
        yield Image(ROOT, Path(folder))


def test_the_solver_is_compiled_for_any_processor_and_loads_read_only(image):
    command, options = image.container(["python", "-c", INSPECT])
    found = subprocess.run(command, capture_output=True, text=True, **options)
    assert (found.stderr, found.stdout.splitlines()) == ("", ["0 compiled", "{('generic', '')}", "[]"])


def test_the_command_serves_reports_its_health_and_stops_cleanly(image):
    assert (image.environment["DELAYDASH_ADDRESS"], image.environment["DELAYDASH_PORT"]) == ("0.0.0.0", image.port)
    settings = {"ADDRESS": "127.0.0.1", "PORT": str(free_port()), "PREFIX": "/delays", "WORKERS": "2"}
    settings = {f"DELAYDASH_{name}": value for name, value in settings.items()}
    health_check = image.container(image.health_check, **settings)
    command, options = image.container(image.command, **settings)
    with serving(command=command, **options) as server:
        assert succeeds(*health_check)
        students, _ = run(lesson(server.url, visitors=2, seconds=0.1))
        assert [fault for student in students for fault in student.faults()] == []
        (first,) = psutil.Process(server.process.pid).children()
        assert first.uids().real == 10001 and len(first.children()) == 2
        first.terminate()
        assert server.process.wait(PATIENCE) == 0
        assert server.output == f"delaydash: serving at {server.url}\ndelaydash: stopped.\n"
    assert not succeeds(*health_check)

"""Running the command in processes of its own."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DELAYDASH = [sys.executable, "-m", "delaydash"]
PATIENCE = 600  # seconds; a first start compiles the solver


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI must run this test")
    pytest.skip(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def plain_environment(**variables):
    return {name: value for name, value in os.environ.items() if not name.startswith("DELAYDASH_")} | variables


@dataclass
class Running:
    process: subprocess.Popen
    log: Path
    url: str = ""

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert self.process.poll() is None and time.monotonic() < deadline, self.output
            time.sleep(0.01)
        return found

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)


@contextlib.contextmanager
def running(command, **options):
    """Kills the process and its children afterwards."""
    options.setdefault("env", plain_environment())
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **options)
        try:
            yield Running(process, Path(log.name))
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            process.wait()


@contextlib.contextmanager
def serving(*arguments, command=(*DELAYDASH, "serve", "--port", "0"), **options):
    with running([*command, *arguments], **options) as server:
        server.url = server.wait_for(lambda: re.search(r"serving at (\S+)\n", server.output))[1]
        yield server

"""Carries out a Dockerfile's steps without a Docker engine. A folder stands in for the image's own."""

import json
import os
import shlex
import shutil
import string
import subprocess
from pathlib import Path

IMAGE_FOLDER = "/opt/delaydash"
BASE_IMAGE, BASE_PYTHON = "python:3.11-slim-bookworm", Path("/usr/bin/python3.11")

# In a mount namespace of the command's own, so the rest of the machine is untouched.
_READ_ONLY = (
    'for place in / /tmp /var/tmp "$PWD"; do mount -o remount,bind,ro "$(stat -c %m "$place")"; done; exec "$@"'
)


def _steps(dockerfile):
    lines = [line for line in dockerfile.read_text().splitlines() if not line.lstrip().startswith("#")]
    return [line.split(None, 1) for line in "\n".join(lines).replace("\\\n", " ").splitlines() if line.strip()]


class Image:
    def __init__(self, context, folder):
        base = folder / "base"
        base.mkdir()
        (base / "python3").symlink_to(BASE_PYTHON)
        self.environment = {"PATH": f"{base}:/usr/bin:/bin", "LANG": "C.UTF-8"}
        self.folder, self.user = folder / "image", None
        self._context, self._arguments = context, {}
        for step, text in _steps(context / "Dockerfile"):
            getattr(self, f"_{step.lower()}")(text.replace(IMAGE_FOLDER, str(self.folder)))

    def container(self, command, **variables):
        """Options for a process that runs as a container's would: as process 1 and the image's user, read-only."""
        user, group = self.user.split(":")
        isolate = [
            "unshare",
            "--mount",
            "--pid",
            "--fork",
            "--mount-proc",
            "--kill-child",
            "sh",
            "-ec",
            _READ_ONLY,
            "sh",
        ]
        demote = ["setpriv", "--reuid", user, "--regid", group, "--clear-groups"]
        environment = self.environment | {"HOME": "/"} | variables
        return [*isolate, *demote, *command], {"env": environment, "cwd": self.directory}

    def _expanded(self, text):
        pairs = (word.split("=", 1) for word in shlex.split(text))
        return {name: string.Template(value).substitute(self._arguments | self.environment) for name, value in pairs}

    def _from(self, text):
        assert text == BASE_IMAGE, f"{BASE_PYTHON} does not stand for {text}"

    def _arg(self, text):
        self._arguments |= self._expanded(text)

    def _env(self, text):
        self.environment |= self._expanded(text)

    def _workdir(self, text):
        self.directory = Path(text)
        assert self.directory.is_relative_to(self.folder)
        self.directory.mkdir(parents=True, exist_ok=True)

    def _copy(self, text):
        *sources, target = text.split()
        rules = (self._context / ".dockerignore").read_text().split()
        ignored = shutil.ignore_patterns(*(rule.removeprefix("**/") for rule in rules if rule.startswith("**/")))
        (self.directory / target).mkdir(parents=True, exist_ok=True)
        for source in sources:
            assert not any(Path(Path(source).parts[0]).match(rule) for rule in rules if "/" not in rule)
            if (self._context / source).is_dir():
                shutil.copytree(self._context / source, self.directory / target, ignore=ignored, dirs_exist_ok=True)
            else:
                shutil.copy(self._context / source, self.directory / target)

    def _run(self, text):
        assert self.user is None
        # Only what pip needs to reach its index comes from outside.
        index = {
            name: value
            for name, value in os.environ.items()
            if name == "HOME" or name.startswith(("PIP_", "SSL_")) or name.lower().endswith("_proxy")
        }
        environment = index | self._arguments | self.environment
        subprocess.run(text, shell=True, check=True, cwd=self.directory, env=environment, umask=0o022)

    def _user(self, text):
        self.user = text

    def _expose(self, text):
        self.port = text

    def _healthcheck(self, text):
        self.health_check = json.loads(text.partition("CMD")[2])

    def _cmd(self, text):
        self.command = json.loads(text)

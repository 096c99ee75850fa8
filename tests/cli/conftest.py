import json

import pytest

from delaydash.analysis.warmup import warm_up
from delaydash.cli import main


class Shell:
    """Runs the command in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, line):
        self._capsys.readouterr()
        try:
            status = main(line.split() if isinstance(line, str) else line)
        except SystemExit as stop:
            status = stop.code
        return status, *self._capsys.readouterr()

    def text(self, line):
        status, out, err = self.run(line)
        assert (status, err) == (0, "")
        return out

    def json(self, line):
        return json.loads(self.text(f"{line} --json"), parse_constant=pytest.fail)

    def refusal(self, line):
        status, out, err = self.run(line)
        assert status in (1, 2) and not out
        assert err.startswith("delaydash: ") and err.count("\n") == 1 and "fault in delaydash" not in err, err
        return err


@pytest.fixture(scope="session")
def compiled():
    """So that no command announces a compilation."""
    warm_up()


@pytest.fixture
def shell(compiled, capsys, tmp_path, monkeypatch):
    """In an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)

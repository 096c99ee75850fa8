"""What version 1 wrote, in tests/data/version_1, still opens whole and means the same."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import delaydash as dd
from delaydash.analysis.warmup import warm_up
from delaydash.cli import main
from delaydash.model_choice import describe
from delaydash.views import address
from tests.page.visitor import Visitor

DATA = Path(__file__).parent / "data" / "version_1"
FOLDERS = DATA, DATA / "notation"  # the plain notation and fate sweeps came in a later commit


def stored(name):
    files = (json.loads((folder / f"{name}.json").read_text(encoding="utf-8")) for folder in FOLDERS)
    return {key: value for file in files for key, value in file.items()}


LINKS, COMMANDS = stored("links"), stored("commands")


def assert_holds(new, old):
    """All that was there is still there. New keys may have come."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old.keys() - {"verdict"}:  # a sentence for people
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", LINKS)
def test_links(name):
    warm_up()  # or a first compilation would count against the plots' time limit
    old = LINKS[name]
    visitor = Visitor(old["link"])
    notices = [each for each in visitor.status["notices"] if "'c(t - 1)' is read as c itself" not in each]
    assert (notices, visitor.messages) == ([], {})
    assert address.read(old["link"]).keys() <= address.read(visitor.status["address"]).keys()
    assert_holds(describe(visitor.model)["parameters"], old["parameters"])
    assert_holds(dd.spectrum(visitor.model).equilibrium.tolist(), old["equilibrium"])


@pytest.mark.parametrize("line", COMMANDS)
def test_model_files_and_the_commands_json(line, capsys, monkeypatch):
    monkeypatch.chdir(DATA)
    assert main([*line.split(), "--json"]) == 0
    assert_holds(json.loads(capsys.readouterr().out), COMMANDS[line])


@pytest.mark.parametrize("data", FOLDERS, ids=["map", "fate"])
def test_a_sweep_knows_its_result_and_repeats_it(data, tmp_path, capsys):
    folder = shutil.copytree(data, tmp_path / "copy")
    assert main(["sweep", str(folder / "sweep.toml")]) == 0
    assert "already holds" in capsys.readouterr().err
    assert main(["sweep", str(folder / "sweep.toml"), "--restart"]) == 0
    with xr.open_dataset(data / "sweep.nc") as old, xr.open_dataset(folder / "sweep.nc") as new:
        assert old.attrs.keys() <= new.attrs.keys()
        assert np.array_equal(new.get("state", []), old.get("state", []))
        for name in old.variables.keys() - {"state"}:
            np.testing.assert_allclose(new[name], old[name], rtol=1e-6)

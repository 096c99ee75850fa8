"""The commands, sweeps and the lab's folder on a model in the notation of papers."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import delaydash as dd
from delaydash.cli import main
from delaydash.views import library

TEXT = "dx/dt = -a x(t - tau)\na = 1\ntau = 1\nx(0) = 1\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.dde").write_text(TEXT)
    return tmp_path


def answer(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_lag_is_the_default_path_and_can_be_spread(folder, capsys):
    assert answer(capsys, "crossings mine.dde")["crossings"][0]["value"] == pytest.approx(np.pi / 2)
    spread = answer(capsys, "crossings mine.dde --set tau=erlang --set tau.stages=2 --along tau=1:9")
    assert spread["crossings"][0]["value"] == pytest.approx(4)


def test_a_sweep(folder, capsys):
    axes = 'x = { name = "a", values = [1, 2] }\ny = { name = "tau", values = [0.5, 1] }'
    Path("sweep.toml").write_text(f'model = "mine.dde"\n[map]\n{axes}\n')
    assert main(["sweep", "sweep.toml"]) == 0
    with xr.open_dataset("sweep.nc") as result:
        assert result["unstable"].values.ravel().tolist() == [0, 0, 0, 2]
    assert main(["sweep", "mine.dde"]) != 0 and "is a model file" in capsys.readouterr().err


def test_the_labs_folder(folder, monkeypatch):
    for name, text in {"mine.txt": TEXT, "README.txt": "Ask before you change these."}.items():
        Path(name).write_text(text)
    monkeypatch.setenv("DELAYDASH_MODELS", str(folder))
    lab = {key: preset for key, preset in library.presets().items() if key.startswith("lab.")}
    assert list(lab) == ["lab.mine", "lab.mine.txt"] and all(each.build().tau == 1 for each in lab.values())


def test_explore_and_the_model_follow_each_other():
    model = dd.loads(TEXT)
    view = dd.explore(model)
    view.widgets["lag"].value = "erlang"
    view.widgets["tau"].value = 2
    assert (model.lag.kind, model.lag.mean) == ("erlang", 2)
    model.lag.stages = 3
    assert view.widgets["lag.stages"].value == 3

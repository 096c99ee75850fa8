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


def test_outputs_and_a_stop_reach_the_table_the_json_and_the_csv(shell):
    Path("m.dde").write_text("x' = 1; y = 2 + x(t-0.2); x(0) = 3; when x > 4: stop")
    answer = shell.json("simulate m.dde --until 2 --points 4 --output run.csv")
    assert answer["outputs"]["y"][-1] == pytest.approx(5.8) and answer["stopped_at"] == pytest.approx(1)
    assert Path("run.csv").read_text().startswith('"t","x","y"') and answer["stopped"] is None
    assert "stops the run at t = 1" in shell.text("simulate m.dde --until 2")


def test_a_scan_says_what_it_holds_and_an_unused_parameter_is_named(shell):
    Path("m.dde").write_text("x' = -g(x); g ~ gamma(mean = 1, shape = 3); x0 = 1")
    status, out, err = shell.run("crossings m.dde --along g.mean=1:5")
    assert status == 0 and "gamma(mean 1, shape 3)" in out and "along g.mean: shape fixed" in out
    assert "No equation uses x0" in err

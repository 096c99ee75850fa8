import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import delaydash as dd
from delaydash import kernels, models
from delaydash.papers.eurich import survival
from delaydash.sweep import file
from tests.cli.commands import ROOT

MAP = """model = "scaled-volterra"
[set]
beta = 1.2
kernel = { type = "uniform" }
[map]
x = { name = "kernel.half_width", min = 0, max = 3, points = 140 }
y = { name = "kernel.mean", min = 0.1, max = 8, points = 129 }
"""
ENSEMBLE = 'model = "predator-prey"\n[ensemble]\npaths = 513\nuntil = 4\npoints = 9\nseed = 3\n'
SURVEY = 'model = "food-web"\n[survey]\nwebs = 2\nx = { name = "kernel.variance", values = [0, 9] }\n'


def swept(shell, text, flags=""):
    Path("job.toml").write_text(text, encoding="utf-8")
    status, _, err = shell.run(f"sweep job.toml {flags}")
    assert status == 0 and "100%" in err, err
    assert not Path("job.nc.pieces").exists()
    return xr.load_dataset("job.nc")


def test_a_map_in_tiles_is_the_whole_map(shell):
    result = swept(shell, MAP)
    model = models.ScaledVolterra(beta=1.2, kernel=kernels.Uniform())
    whole = dd.stability_map(model, ("kernel.half_width", result.x.values), ("kernel.mean", result.y.values))
    assert {-1, 0, 2} <= set(whole.unstable.ravel()) and np.array_equal(result.unstable, whole.unstable)
    np.testing.assert_allclose(result.return_time, whole.return_time, rtol=1e-8)
    assert np.array_equal(result.oscillatory, whole.regime == 1)
    assert (result.x.long_name, result.y.long_name) == ("kernel.half_width", "kernel.mean")


def test_an_ensemble_in_pieces_is_the_whole_ensemble(shell):
    result = swept(shell, ENSEMBLE + 'noise = "demographic"\n')
    whole = dd.ensemble(models.PredatorPrey(), np.linspace(0, 4, 9), paths=513, seed=3, noise="demographic")
    assert np.isfinite(whole.extinction_time).any()
    np.testing.assert_array_equal(result.extinction_time, whole.extinction_time)
    np.testing.assert_array_equal(result.late_mean, whole.late_mean)
    np.testing.assert_allclose(result["mean"], whole.mean, rtol=1e-13)
    np.testing.assert_allclose(result["std"], whole.std, rtol=1e-13, atol=1e-15)


def test_a_survey_follows_the_protocol(shell):
    text = (
        SURVEY.replace("webs = 2", "webs = 3\nseed = 5\ndeletion = true") + 'y = { name = "species", values = [4, 6] }'
    )
    result = swept(shell, text)
    assert result.survivors.dims == ("y", "x", "web") and list(result.web) == [5, 6, 7]
    for (species, variance, seed), row in result.to_dataframe(dim_order=["y", "x", "web"]).iterrows():
        web = models.FoodWeb(species=int(species), seed=seed, kernel=kernels.Gamma(mean=5, variance=variance))
        assert row.survivors == survival.survivors(web, 100) and row.survival_ratio == survival.survival_ratio(web, 100)
        assert row.deletion_stability == survival.deletion_stability(web)


def test_a_result_holds_its_model_and_settings(shell):
    source = '[kernels]\nlag = { type = "discrete", mean = 1 }\n[equations]\n"ξ₁" = "-lag(ξ₁)"\n[noise]\n"ξ₁" = 1\n'
    Path("lab").mkdir()
    Path("lab/own.toml").write_text(source, encoding="utf-8")
    Path("lab/lags.csv").write_text("1\n3\n")
    Path("lab/job.toml").write_text('model = "own.toml"\n[set]\nlag = "lags.csv"\n[ensemble]\npaths = 1\nuntil = 1\n')
    assert shell.run("sweep lab/job.toml --output out.nc")[0] == 0
    result = xr.load_dataset("out.nc")
    assert (result.attrs["format"], result.attrs["kind"], list(result.state.values)) == (1, "ensemble", ["ξ₁"])
    model = json.loads(result.attrs["model"])
    assert model["source"] == source and model["parameters"]["lag"]["lags"] == [1, 3]
    assert json.loads(result.attrs["settings"]) == {"paths": 1, "until": 1, "points": 201, "dt": 0.01, "seed": 0}


def test_a_result_is_replaced_only_on_request(shell):
    first = swept(shell, ENSEMBLE)
    assert "already holds" in shell.run("sweep job.toml")[2]
    other = ENSEMBLE.replace("seed = 3", "seed = 4")
    Path("job.toml").write_text(other)
    assert "--restart" in shell.refusal("sweep job.toml")
    assert xr.load_dataset("job.nc").identical(first)
    assert not swept(shell, other, "--restart")["mean"].equals(first["mean"])


def test_other_files_are_left_alone(shell):
    Path("job.toml").write_text(ENSEMBLE)
    Path("notes.txt").write_text("notes")
    assert "not this sweep's result" in shell.refusal("sweep job.toml --output notes.txt")
    assert "the sweep file itself" in shell.refusal("sweep job.toml --output job.toml --restart")
    assert Path("notes.txt").read_text() == "notes" and Path("job.toml").read_text() == ENSEMBLE


def test_a_failing_piece_names_its_web(shell):
    Path("job.toml").write_text(SURVEY.replace("[survey]", "[set]\nspecies = 30\nf0 = 5\n[survey]"))
    status, _, err = shell.run("sweep job.toml")
    assert status == 1 and "For seed 0 at kernel.variance = 0: None of" in err and not Path("job.nc").exists()


def test_the_documented_files_are_valid(shell):
    blocks = [part.partition("```")[0] for part in (ROOT / "docs/sweeps.md").read_text("utf-8").split("```toml")[1:]]
    kinds = []
    for block in blocks:
        Path("job.toml").write_text(block, encoding="utf-8")
        kinds.append(file.read(Path("job.toml")).kind)
    assert kinds == ["map", "fate", "ensemble", "survey"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model = ", "not valid TOML"),
        ("format = 2\n" + MAP, "format '2'"),
        ('[equations]\nx = "1"', "is a model file"),
        ('model = "chemostat"', "exactly one"),
        (MAP + "[ensemble]", "exactly one"),
        (MAP.replace("[map]", "[mpa]"), "Did you mean 'map'?"),
        (MAP.replace('model = "scaled-volterra"', ""), "starts with its model"),
        (MAP.replace("beta = 1.2", "beta = true"), "beta must be a finite number"),
        (MAP.replace("points = 140", "pionts = 140"), "Did you mean 'points'?"),
        (MAP.replace("min = 0, ", ""), "map.x.min is missing"),
        (MAP.replace("max = 3", "max = -3"), "must ascend"),
        (MAP.replace("max = 3", "values = [1]"), "either values"),
        (MAP.replace("kernel.half_width", "kernel.mean"), "different parameters"),
        (MAP.replace("140", "1e5").replace("129", "1e5"), "too large"),
        (ENSEMBLE.replace("513", "0"), "ensemble.paths must be"),
        (ENSEMBLE + "dt = 5", "exceeds"),
        (SURVEY.replace("food-web", "chemostat"), "food-web"),
        (SURVEY.replace("[0, 9]", "[-1, 9]"), "-1"),
        (SURVEY.replace("[0, 9]", '["a"]'), "finite numbers"),
        (SURVEY.replace("kernel.variance", "C").replace("[0, 9]", "[1.5]"), "whole numbers"),
        (SURVEY.replace("[survey]", "[set]\nseed = 3\n[survey]"), "survey.seed"),
        (SURVEY + 'deletion = "yes"', "true or false"),
    ],
)
def test_mistakes_are_refused_before_any_work(shell, text, cause):
    Path("job.toml").write_text(text)
    assert cause in shell.refusal("sweep job.toml")
    assert [path.name for path in Path().iterdir()] == ["job.toml"]

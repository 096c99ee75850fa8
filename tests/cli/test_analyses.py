import json
import math
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import delaydash as dd
from delaydash import kernels, models
from delaydash.model_choice import choose, named_models
from tests.cli.commands import DELAYDASH

LINEAR = '[parameters]\na = 1\n[kernels]\nlag = { type = "discrete", mean = 1 }\n[equations]\nx = "-a * lag(x)"\n'


@pytest.fixture(autouse=True)
def linear(shell):
    Path("linear.toml").write_text(LINEAR + "[history]\nx = 1\n")


def test_roots_are_lamberts(shell):
    answer = shell.json("roots linear.toml --count 3 --set a=0.5 --set lag.mean=2")
    exact = [lambertw(-1, branch) / 2 for branch in range(3)]
    assert [complex(root["real"], root["imag"]) for root in answer["roots"]] == pytest.approx(exact, rel=1e-10)
    assert answer["stable"] and answer["verified"] and answer["return_time"] == pytest.approx(-1 / exact[0].real)
    assert answer["model"]["parameters"] == {"a": 0.5, "lag": {"type": "discrete", "mean": 2}}


def test_an_infinite_return_time_is_null(shell):
    answer = shell.json("roots linear.toml --set a=2")
    assert (answer["stable"], answer["unstable"], answer["return_time"]) == (False, 2, None)


def test_the_table_holds_the_verdict_and_the_roots(shell):
    summary, table = shell.text("roots linear.toml --count 1").split("\n\n")
    assert "a = 1, lag = discrete(mean 1)" in summary and "stable, returns with oscillations" in summary
    assert table.split()[:2] == ["real", "imag"]
    assert complex(*map(float, table.split()[2:])) == pytest.approx(lambertw(-1), rel=1e-7)


def test_simulate_follows_the_method_of_steps(shell):
    answer = shell.json("simulate linear.toml --until 2 --points 5 --history 2")
    assert answer["t"] == [0, 0.5, 1, 1.5, 2] and answer["stopped"] is None
    assert np.ravel(answer["y"]) == pytest.approx([2, 1, 0, -0.75, -1], abs=1e-7)


def test_a_blow_up_gives_the_part_before_it(shell):
    Path("blow.toml").write_text('[equations]\nx = "x^2"\n[history]\nx = 1\n')
    status, out, err = shell.run("simulate blow.toml --until 3 --points 11 --json --output part.csv")
    answer = json.loads(out)
    assert status == 1 and "blows up at t = 1" in err and err == f"delaydash: {answer['stopped']}\n"
    assert np.ravel(answer["y"]) == pytest.approx(1 / (1 - np.array([0, 0.3, 0.6, 0.9])), rel=1e-6)
    assert len(pd.read_csv("part.csv")) == 4


def test_crossings_along_the_lag_by_default(shell):
    first, second = shell.json("crossings hutchinson --set r=1 --set lag.mean=2")["crossings"]
    assert (first["value"], second["value"], first["omega"]) == pytest.approx((math.pi / 2, 5 * math.pi / 2, 1), 1e-9)
    assert (first["direction"], first["criticality"]) == (1, "supercritical")


def test_a_real_crossing_has_no_period(shell):
    real, hopf = shell.json("crossings linear.toml --along a=-1:2")["crossings"]
    assert (real["kind"], real["period"]) == ("real", None) and hopf["value"] == pytest.approx(math.pi / 2)
    assert "no crossings for a from 0.1 to 1" in shell.text("crossings linear.toml --along a=0.1:1")


def test_a_map_in_all_three_forms(shell):
    line = "map linear.toml --x a=1:3:3 --y lag.mean=0.4:1:2"
    assert shell.json(line)["unstable"] == [[0, 0, 0], [0, 2, 2]]
    rows = [row.split() for row in shell.text(line).splitlines()[-3:]]
    assert rows == [["1", "2", "3"], ["1", "0", "2", "2"], ["0.4", "0", "0", "0"]]
    shell.text(f"{line} --output map.csv")
    table = pd.read_csv("map.csv")
    assert len(table) == 6 and (table.unstable == 2 * (table.a * table["lag.mean"] > math.pi / 2)).all()


def test_csv_keeps_every_digit_and_any_name(shell):
    Path("greek.toml").write_text(LINEAR.replace("x", "ξ") + "[history]\nξ = 1\n", encoding="utf-8")
    shell.text("simulate greek.toml --until 5 --output run.csv")
    exact = dd.simulate(dd.load("greek.toml"), np.linspace(0, 5, 201)).to_frame()
    assert list(pd.read_csv("run.csv")) == ["t", "ξ"]
    assert np.array_equal(np.loadtxt("run.csv", delimiter=",", skiprows=1, encoding="utf-8"), exact)


def test_a_models_name_cannot_steer_the_terminal(shell):
    Path("named.toml").write_text('name = "a\\u001b[2Jb\\nc"\n' + LINEAR)
    assert shell.text("roots named.toml").startswith("a [2Jb c: ")


@pytest.mark.parametrize("name", named_models())
def test_every_command_works_with_just_a_name(shell, name):
    assert len(shell.json(f"simulate {name}")["y"]) == 201
    if name == "vaccination-pulses":
        assert "event" in shell.refusal(f"roots {name}")
        return
    assert shell.json(f"roots {name}")["roots"]
    assert all(each["value"] > 0 for each in shell.json(f"crossings {name}")["crossings"])
    assert np.max(shell.json(f"map {name}")["unstable"]) >= 0


@pytest.mark.parametrize("name", ["ScaledVolterra", "scaled-volterra", "SCALED_VOLTERRA"])
def test_names_in_any_case(name):
    assert type(choose(name, {})) is models.ScaledVolterra


def test_a_file_comes_before_a_name():
    Path("chemostat").write_text(LINEAR)
    assert choose("chemostat", {}).states == ("x",)


@pytest.mark.parametrize("kind", ["gamma", "uniform", "two-point", "erlang", "laplace"])
def test_switching_a_kernel_in_any_order(kind):
    settings = [("lag.variance", "25"), ("lag.mean", "10"), ("lag", kind)]
    for order in (settings, settings[::-1]):
        kernel = choose("linear.toml", dict(order)).lag
        assert kernel.kind == kind.replace("-", "_") and (kernel.mean, kernel.variance) == pytest.approx((10, 25))


def test_measured_lags_from_a_file(shell):
    Path("lags.csv").write_text("lag\n0.5\n1.5\n")
    measured = shell.json("roots linear.toml --set lag=lags.csv --count 1")["roots"][0]
    exact = dd.spectrum(dd.load("linear.toml").copy({"lag": kernels.TwoPoint(mean=1, half_width=0.5)})).roots[0]
    assert complex(measured["real"], measured["imag"]) == pytest.approx(exact, rel=1e-9)


def test_choices_and_a_webs_coupling():
    assert choose("food-chain", {"variant": "holling"}).variant == "holling"
    web = choose("food-web", {"f0": "0.05", "species": "20"})
    assert np.array_equal(web.couplings, models.FoodWeb(f0=0.05, species=20).couplings)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("roots", "MODEL"),
        ("roots chemostaat", "Did you mean 'chemostat'?"),
        ("roots absent.toml", "Cannot read absent.toml"),
        ("roots chemostat --count 0", "count must be"),
        ("roots chemostat --cou 3", "--cou"),
        ("roots chemostat --set D", "NAME=VALUE"),
        ("roots chemostat --set gama=1", "Did you mean 'gamma'?"),
        ("roots chemostat --set D=fast", "'fast'"),
        ("roots chemostat --set D=nan", "finite"),
        ("roots chemostat --set D=-1", "-1"),
        ("roots chemostat --set kernel.stages=1.5", "stages"),
        ("roots chemostat --set kernel=gama", "one of discrete"),
        ("roots chemostat --set kernel=empirical", "file of measured lags"),
        ("roots food-chain --set variant=holing", "Did you mean 'holling'?"),
        ("roots linear.toml --set lag.variance=1", "No discrete kernel"),
        ("roots linear.toml --set lag=uniform --set lag.half_width=0.1 --set lag.variance=0.2", "contradicts"),
        ("roots linear.toml --output absent/roots.csv", "no folder absent"),
        ("roots linear.toml --output linear.toml", "the model's own file"),
        ("roots linear.toml --output .", "directory"),
        ("simulate linear.toml --until 0", "positive"),
        ("simulate linear.toml --points 1", "--points"),
        ("simulate linear.toml --history 1,2", "a finite number for each state"),
        ("crossings linear.toml --along a=2:1", "ascend"),
        ("crossings linear.toml --along a=2", "NAME=LOW:HIGH"),
        ("crossings linear.toml --along lag", "Try lag.mean"),
        ("map linear.toml --x a --y a", "different"),
        ("map linear.toml --x a=0:1:1e9", "number of points"),
        ("map food-web --x species", "changes the model itself"),
    ],
)
def test_refusals_are_one_line(shell, line, cause):
    assert cause in shell.refusal(line)


def test_a_mistake_in_an_equation_is_one_line(shell):
    Path("wrong.toml").write_text(LINEAR.replace("-a * lag(x)", "-a * lga(x)"))
    assert "'lga'" in shell.refusal("roots wrong.toml")


def test_a_closed_pipe_is_silent():
    command = [*DELAYDASH, "simulate", "linear.toml", "--points", "50000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_ctrl_c_is_one_line():
    os.mkfifo("slow.toml")
    # Opening the pipe returns once the command has opened it too.
    with (
        subprocess.Popen([*DELAYDASH, "roots", "slow.toml"], stderr=subprocess.PIPE) as process,
        open("slow.toml", "w"),
    ):
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"delaydash: interrupted.\n", 130)


def test_simulate_takes_a_longest_step_and_stops(shell):
    answer = shell.json("simulate linear.toml --until 2 --points 5 --history 2 --max-step 0.01 --stops 0.3,1.7")
    exact = dd.simulate(dd.load("linear.toml"), np.linspace(0, 2, 5), 2, max_step=0.01, stops=[0.3, 1.7])
    assert answer["y"] == exact.y.tolist()
    assert "max_step must be positive" in shell.run("simulate linear.toml --max-step 0")[2]


def test_branches_lists_the_events_and_writes_the_points(shell):
    answer = shell.json("branches mackey-glass --along lag.mean=3:14 --output points.csv")
    assert [(each["kind"], round(each["value"], 5)) for each in answer["events"]] == [
        ("hopf", 4.7082),
        ("doubling", 13.24922),
    ]
    assert set(pd.read_csv("points.csv")["kind"]) == {"equilibrium", "cycle"}


def test_a_gallery_name_takes_the_paths_of_both_its_notations(shell):
    by_name, by_kernel = (shell.json(f"crossings mackey-glass --along {path}=0:20") for path in ("tau", "lag.mean"))
    exact = math.acos(-0.25) / math.sqrt(0.4**2 - 0.1**2)
    assert [each["crossings"][0]["value"] for each in (by_name, by_kernel)] == pytest.approx([exact, exact])

"""A short way through every library that delaydash depends on. CI runs it on their oldest allowed versions too."""

import io
import subprocess

import holoviews as hv
import numpy as np
import openpyxl
import pytest
from scipy.io import netcdf_file
from scipy.special import lambertw

import delaydash as dd
from tests.cli.commands import DELAYDASH, serving
from tests.deploy.socket_visitor import first_look

pytestmark = pytest.mark.usefixtures("compiled")  # on two cores, where a first call would compile on one

LAGGED = '[kernels]\nlag = { type = "discrete", mean = 1 }\n[equations]\nx = "-lag(x)"\n[history]\nx = 1\n'
SURVEY = """
model = "food-chain"
set = { "kernel1.variance" = 0 }
survey = { webs = 2, x = { name = "kernel1.mean", values = [0, 1] } }
"""


def test_roots_time_courses_and_their_figures(tmp_path):
    model = dd.loads(LAGGED)
    assert dd.spectrum(model).rightmost == pytest.approx(lambertw(-1))
    run = dd.simulate(model, np.linspace(0, 2, 5))
    assert run.to_frame()["x"].iloc[-1] == pytest.approx(-0.5)
    chart = dd.stability_map(
        dd.models.PredatorPrey(), ("K", np.linspace(2, 9, 30)), ("kernel.mean", np.arange(30) / 20)
    )
    for result in (run, chart):
        assert hv.render(result.plot(), backend="bokeh").renderers
        result.save_figure(tmp_path / "figure.pdf")
        assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_workbook_of_lags():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["lag"], [1], [2]):
        book.active.append(row)
    book.save(file)
    assert dd.kernels.Empirical.from_bytes(file.getvalue()).mean == 1.5


def test_a_survey_sweep_reaches_its_end(tmp_path):
    (tmp_path / "survey.toml").write_text(SURVEY)
    subprocess.run([*DELAYDASH, "sweep", "survey.toml"], cwd=tmp_path, check=True, timeout=600)
    with netcdf_file(tmp_path / "survey.nc", mmap=False) as result:
        assert result.variables["survivors"].shape == (2, 2) and 0 < result.variables["survivors"][:].max() <= 3


def test_the_page():
    with serving() as server:
        visitor = first_look(server.url)
        assert "Traceback" not in server.output
    assert not any("message" in card for card in visitor.cards.values())
    assert len(visitor.columns("time", "lines")["xs"]) == 4  # two states, and their histories

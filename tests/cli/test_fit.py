from pathlib import Path

import pandas as pd
import pytest

from tests.made_up_data import DAMPED, HUTCHINSON


@pytest.fixture
def lab(shell):
    Path("model.dde").write_text(HUTCHINSON)
    DAMPED.data(0).rename(columns={"x": "count"}).to_csv("counts.csv", index=False)
    return shell


def test_fit_gives_the_numbers_of_python(lab):
    line = "fit model.dde counts.csv --observe count=x --draws 40 --starts 6"
    found, expected = lab.json(f"{line} --fit r,K --fit tau --output out.csv"), DAMPED.fit(0, draws=40, starts=6)
    assert (found["values"], found["verdict"], found["loss"]) == (expected.values, expected.verdict, expected.loss)
    assert pd.read_csv("out.csv").low.tolist() == pytest.approx(expected.to_frame().low.tolist())
    assert "Read 61 values of x from 'count'" in (text := lab.text(line)) and "assume" in text


def test_uncertainty(shell):
    Path("model.dde").write_text("x' = a x; a = -1 ± 1, from -9 to 9; x(0) = 1", encoding="utf-8")
    assert shell.json("uncertainty model.dde --draws 64")["unstable_share"] == pytest.approx(0.159, abs=0.02)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--observe 'count=x'"),
        ("--observe count", "COLUMN=NAME"),
        ("--observe count=x --fit r=1", "two values"),
        ("--observe count=x --output counts.csv", "is the table of measurements"),
    ],
)
def test_refusals(lab, flags, message):
    assert message in lab.refusal(f"fit model.dde counts.csv {flags}")

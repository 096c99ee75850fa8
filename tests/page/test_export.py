import io

import numpy as np
import pandas as pd
import pytest

import delaydash as dd
from delaydash.charts.description import Axis, Band, Bars, Category, Chart, Image, Line, Points, Table
from delaydash.charts.export import chart_csv, table_csv
from delaydash.charts.script import model_source
from delaydash.views import address
from tests.page.test_address import MODEL
from tests.page.visitor import Visitor


def read(text):
    return pd.read_csv(io.StringIO(text), engine="python")


def test_csv_holds_every_layer_at_full_precision():
    layers = [
        Line([0.1, 1 / 3], [-2.5, np.nan], name="line", hover={"ω": [7, 8]}),
        Points(5, 6, label="point"),
        Band([1, 2], 0, [3, 4], name="band"),
        Bars([0], [1], 0, [9], name="bar"),
        Image([0, 1], [5], [[0, 1]], {1: Category("unstable", "orange", 1)}, name="map"),
    ]
    rows = read(chart_csv(Chart(Axis("T"), Axis("N"), layers), layers)).set_index("series")
    np.testing.assert_array_equal(rows.loc["line", ["T", "N", "ω"]], [[0.1, -2.5, 7], [1 / 3, np.nan, 8]])
    assert rows.loc["point", ["T", "N"]].tolist() == [5, 6]
    assert rows.loc["band", "N (to)"].tolist() == [3, 4]
    assert rows.loc["bar", ["T", "T (to)", "N (to)"]].tolist() == [0, 1, 9]
    assert rows.loc["map"].iloc[1][["T", "N", "value", "meaning"]].tolist() == [1, 5, 1, "unstable"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1"])
def test_text_is_not_a_spreadsheet_formula(text):
    layers = [Line([1], [-1], name=text)]
    chart = read(chart_csv(Chart(Axis(text), Axis("y"), layers), layers))
    table = read(table_csv(Table({text: [text, -1.0]})))
    assert {chart.columns[1], chart["series"][0], table.columns[0], table.iloc[0, 0]} == {"'" + text}
    assert chart["y"][0] == -1


def run_script(visitor):
    variables = {}
    exec(visitor.act("@script").text, variables)
    return variables


@pytest.mark.parametrize(
    "link",
    [
        "topic=eurich&p.beta=1.1",
        "topic=eurich&model=Polyphagous&p.kernel=empirical",
        "topic=eurich&p.kernel=erlang&s.along=kernel.stages",
        "topic=bischi&p.b=0.6",
        "topic=predator_prey&p.kernel=uniform",
        "topic=caceres&p.N0=0.05",
        "topic=caceres&p.kernel=gamma",
    ],
)
def test_copied_python_reproduces_the_plotted_numbers(link):
    visitor = Visitor(link)
    script = run_script(visitor)
    course = visitor.session.display.cards["time"].layers[0]
    np.testing.assert_array_equal([course.x, course.y], [script["run"].t, script["run"].y[:, 0]])
    assert script["spectrum"].verdict.startswith(visitor.card("verdict")["verdict"]["text"])
    loci = visitor.session.display.cards["roots"].layers[2]
    assert np.nanmax(loci.x) == np.nanmax(script["loci"].roots.real)
    central = script["central"]
    if "eurich" in link:
        np.testing.assert_array_equal(visitor.layers("central", "regime")[0].values, np.minimum(central.regime, 2))
    elif "bischi" in link:
        assert visitor.layers("central", "switch b_c")[0].x.tolist() == list(central.switches)
    elif "predator" in link:
        np.testing.assert_array_equal(visitor.layers("central", "rightmost root")[0].y, central.rightmost.real)
    elif "gamma" in link:
        np.testing.assert_array_equal(visitor.session.display.cards["central"].layers[0].y, central)
    else:
        np.testing.assert_array_equal(
            visitor.layers("central", "candidate, with its residual")[0].hover["residual"], central
        )


def test_a_model_file_stays_text_in_copied_python():
    source = MODEL + "# '''\"\"\" \\\n# \u2028raise SystemExit\n"
    visitor = Visitor(f"topic=model&source={address.pack(source)}&p.r=1.7&p.lag=gamma&p.lag.variance=0.2")
    variables = {}
    exec(model_source(visitor.model), {"dd": dd, "kernels": dd.kernels}, variables)
    assert variables["model"].source == source
    assert repr(variables["model"]) == repr(visitor.model)

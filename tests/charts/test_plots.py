"""`.plot()` and `.save_figure()`."""

import io
import pickle
import re
import subprocess
import sys
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import PIL.Image
import pytest

import delaydash as dd
from delaydash.charts.description import HERE, Axis, Chart, Line, Points
from delaydash.charts.figure import figure_bytes
from tests.analysis.support.test_results import ANALYSES
from tests.charts.real_units import SLOW

TIMES = np.linspace(0, 2e10, 101)


def words(svg):
    return {node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("analyse", ANALYSES.values(), ids=ANALYSES)
def test_both_backends_show_the_same_labels_and_legend(analyse):
    plot = analyse(dd.models.PredatorPrey()).plot()
    bokeh, (axes, *_) = hv.render(plot, "bokeh"), hv.render(plot, "matplotlib").axes
    assert bokeh.xaxis[0].axis_label == axes.get_xlabel() != ""
    legend = [text.get_text() for text in axes.get_legend().get_texts()] if axes.get_legend() else []
    assert sorted(item.label.value for each in bokeh.legend for item in each.items) == sorted(legend)


def test_a_time_course_has_the_models_words_and_the_pages_colours():
    run = dd.simulate(dd.models.PredatorPrey(), np.linspace(0, 9, 10))
    prey, predator = (each for each in run.plot() if each.label not in ("", "history"))
    assert (type(prey), prey.label, predator.label) == (hv.Curve, "prey", "predator")
    assert (prey.opts.get(backend="bokeh").kwargs["color"], predator.dimension_values(1).tolist()) == (
        "#0072b2",
        run.y[:, 1].tolist(),
    )
    assert pickle.loads(pickle.dumps((dd.simulate, run)))[1].plot().keys() == run.plot().keys()


def test_states_of_widely_different_size_get_a_panel_each_unless_the_axis_is_logarithmic():
    run = dd.simulate(dd.loads(SLOW), TIMES)
    assert [[each.label for each in panel if each.label] for panel in run.plot()] == [
        ["history", "x"],
        ["history", "y"],
    ]
    assert isinstance(run.plot(panels=False), hv.Overlay)
    axes = hv.render(run.plot(log="y"), "matplotlib").axes[0]
    assert axes.get_yscale() == "log" and 0 < axes.get_ylim()[0] < 0.1 and axes.get_ylim()[1] > 1e7
    with pytest.raises(dd.DelayDashError, match="x, y, xy"):
        run.plot(log=True)


@pytest.mark.parametrize(
    "rates", [np.linspace(1e-11, 2e-10, 5), np.linspace(1e-11, 2e-10, 30), np.geomspace(2e-10, 1e-12, 30), [1e-10]]
)
def test_a_wholly_stable_map_is_blue(rates, tmp_path):
    chart = dd.stability_map(dd.loads(SLOW), ("r", rates), ("lag.mean", np.linspace(1e8, 1e9, 30)))
    chart.save_figure(tmp_path / "map.png", dpi=50)
    pixels = np.asarray(PIL.Image.open(tmp_path / "map.png").convert("RGB"))
    assert pixels[80, 125] == pytest.approx((np.array([0x56, 0xB4, 0xE9]) + 255) / 2, abs=12)
    assert [item.label.value for item in hv.render(chart.plot(), "bokeh").legend[0].items] == ["stable, monotone"]


def test_a_family_that_is_never_stable_gets_words_and_no_bar():
    spread = dd.least_spread(dd.models.PredatorPrey().copy({"kernel.mean": 0.7}))
    plot = spread.plot()
    stable = sorted(spread.variance[kind] for kind in ("gamma", "lognormal", "weibull"))
    assert [bars.dimension_values(2)[0] for bars in plot.traverse(specs=[hv.Rectangles])] == stable
    assert [each.dimension_values(2)[0] for each in plot.traverse(specs=[hv.Labels])].count("none is stable") == 4


def test_the_users_backend_stays():
    script = """
import holoviews as hv, matplotlib, delaydash as dd
hv.extension("matplotlib")
before = dict(matplotlib.rcParams)
model = dd.models.PredatorPrey()
figure = hv.render(dd.spectrum(model).plot())
dd.explore(model)
print(hv.Store.current_backend, type(figure).__name__, before == dict(matplotlib.rcParams))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout == "matplotlib Figure True\n", done.stderr


def test_a_figure_has_its_size_is_white_and_keeps_text_as_text():
    layers = [Line([0, 1], [1, 2], label="$a$ <b>"), Points(0.5, 1, label=HERE, color="red")]
    charts = [Chart(Axis("cost in $ or $"), Axis("y"), layers)]
    svg = figure_bytes(charts, "svg", 85, 60)
    assert {"$a$ <b>", "cost in $ or $"} <= words(svg) and HERE not in words(svg) and b"#d55e00" not in svg
    box = re.search(rb"MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", figure_bytes(charts, "pdf", 85, 60))
    assert [float(side) * 25.4 / 72 for side in box.groups()] == pytest.approx([85, 60])
    picture = PIL.Image.open(io.BytesIO(figure_bytes(charts, "png", 50.8, 50.8, dpi=100)))
    assert (picture.size, picture.getpixel((0, 0))) == ((200, 200), (255, 255, 255, 255))


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("a.jpg", {}, "svg, pdf or png"),
        ("a.svg", {"width": 3.5}, "millimetres"),
        ("a.png", {"dpi": 1e4}, "million pixels"),
        ("missing/a.svg", {}, "Cannot write"),
    ],
)
def test_a_figure_that_cannot_be_made_is_refused(name, settings, reason, tmp_path):
    with pytest.raises(dd.DelayDashError, match=reason):
        dd.spectrum(dd.models.PredatorPrey()).save_figure(tmp_path / name, **settings)

"""`dd.explore`, and Panel's own widgets for a model."""

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.models import Plot

import delaydash as dd
from tests.charts.real_units import SLOW


def test_widgets_model_and_plots_follow_each_other():
    model = dd.models.PredatorPrey()
    kernel, explorer = model.kernel, dd.explore(model, x="K", y="kernel.mean", span=50)
    root = pn.Column("someone's own app", explorer).get_root()
    explorer.widgets["kernel.mean"].value = 0.8
    assert model.kernel is kernel and kernel.mean == 0.8 and "unstable" in explorer.verdict.object

    model.K = 40
    slider = explorer.widgets["K"]
    assert slider.value == 40 <= slider.end and dd.spectrum(model).verdict.split(",")[1] in explorer.verdict.object
    model.K = 4
    (drawn,) = [each for plot in root.select({"type": Plot}) for each in plot.renderers if each.name == "prey"]
    t, prey = drawn.data_source.data["x"], drawn.data_source.data["y"]
    assert t[-1] == 50 and prey == pytest.approx(dd.simulate(model, t).y[:, 0], rel=1e-3)
    assert any(
        curve.label.startswith("loci") for curve in explorer.panes["roots"].object[()].traverse(specs=[hv.Curve])
    )

    explorer.widgets["kernel"].value = "gamma"
    explorer.widgets["kernel.variance"].value = 0.3
    assert model.kernel.to_dict() == {"type": "gamma", "mean": 0.8, "variance": 0.3}
    model.kernel = dd.kernels.Uniform(mean=0.4, half_width=0.1)
    model.kernel.half_width = 0.2
    assert explorer.widgets["kernel.half_width"].value == 0.2 and "kernel.variance" not in explorer.widgets

    explorer.panes["map"].object.event(x=5, y=0.3)
    assert (model.K, model.kernel.mean, explorer.widgets["K"].value) == (5, 0.3, 5)


def test_a_refusal_is_shown_and_no_old_plot_stays():
    model = dd.models.Chemostat()
    explorer = dd.explore(model)
    explorer.widgets["b"].value = 7
    assert explorer.widgets["b"].value == model.b == dd.models.Chemostat().b
    assert "at most 1" in explorer._remarks.object
    model.D1 = 0.4
    assert "Washout" in explorer.verdict.object and explorer.panes["roots"].object is None
    with pytest.raises(dd.DelayDashError, match="nope"):
        dd.explore(model, x="nope")


@pytest.mark.parametrize(
    "model", [dd.loads(SLOW), *(family() for family in dd.models.MODELS.values())], ids=lambda m: m.title
)
def test_panels_own_sliders_have_a_few_hundred_steps(model):
    owners = [model, *map(model.get, model.kernel_names)]
    sliders = [each for owner in owners for each in pn.Param(owner).layout.select(pn.widgets.FloatSlider)]
    steps = np.array([(slider.end - slider.start) / slider.step for slider in sliders])
    assert len(steps) and ((steps > 99) & (steps < 1001)).all()

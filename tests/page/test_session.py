import base64
import dataclasses

import numpy as np
import pytest
from bokeh.document import Document

import delaydash as dd
from delaydash import kernels
from delaydash.analysis.stability.base import Evidence
from delaydash.analysis.stability.spectrum import RootSpectrum
from delaydash.page import registry
from tests.page.visitor import Visitor

PRESETS = [(topic.key, name) for topic in registry.topics() if topic.paper for name in topic.presets()]


@pytest.mark.parametrize(("topic", "model"), PRESETS)
def test_every_model_draws_every_card_with_every_kernel(topic, model):
    visitor = Visitor(f"topic={topic}&model={model}")
    for kind in kernels.KERNELS:
        visitor.act("@reset")
        mean = visitor.model.kernel.mean
        visitor.act("p.kernel", kind)
        assert (visitor.model.kernel.kind, visitor.messages, visitor.status["errors"]) == (kind, {}, {})
        assert visitor.model.kernel.mean == pytest.approx(mean)
        assert all("plot" in card or "verdict" in card for card in visitor.page["cards"])
        left, right, bottom, top = visitor.card("central")["extent"]
        visitor.act("@pick:central", [(left + right) / 2, (bottom + top) / 2])
        assert (visitor.messages, visitor.status["notices"]) == ({}, [])


@pytest.mark.parametrize(("topic", "model"), PRESETS)
def test_the_ends_of_every_slider_give_a_picture_or_a_reason(topic, model, caplog):
    visitor = Visitor(f"topic={topic}&model={model}")
    for slider in [c for group in visitor.page["controls"] for c in group["controls"] if c["kind"] == "Slider"]:
        for end in ("low", "high"):
            visitor.act("@reset")
            visitor.act(slider["key"], slider[end], dragging=True)
            assert visitor.status["errors"] == {}
    assert caplog.text == ""


@pytest.mark.parametrize("kind", ["two_point", "uniform", "laplace", "empirical"])
def test_switching_kernel_keeps_the_variance(kind):
    visitor = Visitor("p.kernel.mean=2&p.kernel.variance=0.7")
    visitor.act("p.kernel", kind)
    assert (visitor.model.kernel.mean, visitor.model.kernel.variance) == pytest.approx((2, 0.7))


def test_a_variance_that_cannot_be_kept_is_named():
    visitor = Visitor("p.kernel.mean=2&p.kernel.variance=3")
    visitor.act("p.kernel", "uniform")
    assert visitor.model.kernel.half_width == 2
    assert "variance is now 1.333" in visitor.status["notices"][0]


def test_an_exact_value_widens_the_slider():
    visitor = Visitor()
    visitor.act("p.kernel.variance", "20,5")
    slider = visitor.control("p.kernel.variance")
    assert slider["value"] == 20.5 < slider["high"]
    assert visitor.card("central")["extent"][1] > 20.5


@pytest.mark.parametrize(
    ("text", "reason"), [("−1", "α must be above 0, not −1"), ("two", "“two” is not a number"), ("nan", "not a number")]
)
def test_a_refused_value_is_explained_and_changes_nothing(text, reason):
    visitor = Visitor()
    visitor.act("p.alpha", text)
    assert reason in visitor.status["errors"]["p.alpha"]
    assert visitor.model.alpha == 1


@pytest.mark.parametrize(
    ("link", "reason", "cards"),
    [
        ("topic=bischi&p.D1=0.4", "Washout", {"verdict", "central", "roots"}),
        ("model=Volterra&p.K1=0.5", "starves", {"verdict", "central", "roots"}),
        (
            "p.kernel=uniform&p.kernel.mean=1&p.kernel.half_width=2",
            "exceeds its mean",
            {"verdict", "central", "roots", "time", "phase", "kernel:kernel"},
        ),
    ],
)
def test_settings_without_an_answer_get_a_sentence(link, reason, cards):
    visitor = Visitor(link)
    assert visitor.messages.keys() == cards
    assert all(reason in text for text in visitor.messages.values())
    assert not any("plot" in visitor.card(key) for key in cards)


def test_a_blow_up_gets_a_sentence_with_its_time():
    text = '[kernels]\nlag = {type="discrete", mean=0.1}\n[equations]\nx = "x * lag(x) + x^2"\n[history]\nx = 1'
    visitor = Visitor("topic=model")
    visitor.act("text", {"text": text, "submit": True})
    visitor.act("span", 10)
    assert "0.6" in visitor.messages["time"]


def test_failed_evidence_raises_a_warning(monkeypatch):
    visitor = Visitor()
    assert visitor.card("verdict")["verdict"]["warning"] == ""
    monkeypatch.setattr(RootSpectrum, "evidence", property(lambda self: Evidence(6, 4, 1e-3, False)))
    visitor.act("p.beta", 1.2)
    verdict = visitor.card("verdict")["verdict"]
    assert "may be wrong" in verdict["warning"]
    assert "counts 6 roots, and 4 were found" in verdict["evidence"]


def test_measured_lags_can_be_uploaded_and_travel_in_the_link():
    visitor = Visitor("p.kernel=empirical")
    visitor.act("lags.kernel", {"name": "lags.csv", "size": 10, "data": base64.b64encode(b"1\n2\n2\n3.5\n").decode()})
    assert visitor.model.kernel.mean == pytest.approx(2.125)
    assert Visitor(visitor.status["address"]).model.kernel.to_dict() == visitor.model.kernel.to_dict()


def test_lags_too_many_for_a_link_are_not_lost_silently():
    visitor = Visitor("p.kernel=empirical")
    data = "\n".join(map(str, np.linspace(1, 2, 20_001))).encode()
    visitor.act("lags.kernel", {"name": "lags.csv", "size": len(data), "data": base64.b64encode(data).decode()})
    assert len(visitor.model.kernel.lags) == 20_001
    assert "a reload will lose these" in visitor.status["notices"][0]
    assert "load the file again" in Visitor(visitor.status["address"]).status["notices"][0]


def test_a_drag_resends_only_what_depends_on_the_slider():
    changed = []
    visitor = Visitor()
    plots = {plot.figure.id: plot.figure for plot in visitor.session.display._plots.values()}
    document = Document()
    document.add_root(plots[visitor.card("central")["plot"]])
    document.on_change(lambda event: changed.append(event.model.name))
    visitor.act("p.kernel.mean", 2.5, dragging=True)
    assert changed == ["points"]


def test_a_coarse_picture_sharpens_on_release():
    visitor = Visitor()
    shapes = []
    for dragging in (True, False):
        visitor.act("p.beta", 1.2345, dragging)
        shapes.append(np.shape(visitor.layers("central", "regime")[0].values))
    assert shapes == [(61, 49), (121, 161)]


def test_a_zoom_ends_when_the_axes_change_meaning():
    visitor = Visitor("zoom.central=1,2,1,3")
    visitor.act("p.beta", 1.1)
    assert visitor.card("central")["extent"] == [1, 2, 1, 3]
    visitor.act("p.kernel", "laplace")
    assert not visitor.card("central")["zoomed"]
    assert "zoom" not in visitor.status["address"]


def test_a_topic_that_cannot_open_gives_way_with_its_reason():
    def broken():
        raise dd.DelayDashError("line 3 is wrong")

    first, second = registry.topics()[:2]
    visitor = Visitor(topics=[first, dataclasses.replace(second, presets=broken, opens_first=True)])
    assert visitor.page["frame"]["topic"] == first.key
    assert "line 3 is wrong" in visitor.status["notices"][0]

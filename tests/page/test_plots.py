"""What the page's plots hold, and how a visitor changes their appearance."""

import base64
import threading
from collections import defaultdict

import holoviews as hv
import numpy as np
import pytest
from bokeh.core.property.vectorization import Field

from delaydash.charts import figure
from delaydash.charts.description import Chart
from delaydash.charts.overlay import overlay
from delaydash.page import blank_plot
from delaydash.page.glyphs import GLYPHS
from delaydash.views import address
from tests.charts.real_units import SLOW
from tests.page.own_models import Author
from tests.page.visitor import Visitor


def sources(visitor, key, panel=0):
    renderers = visitor.session.display._plots[key, panel].figure.renderers
    return {kind: defaultdict(list) for kind in GLYPHS} | {r.data_source.name: r.data_source.data for r in renderers}


def drawn_by_holoviews(plot, kind):
    return [
        each.handles["source"].data
        for each in plot.subplots.values()
        if type(each.current_frame) is kind and each.current_frame.group != "Legend"
    ]


@pytest.mark.parametrize("link", ["topic=eurich", "topic=caceres", "topic=model&view=map&s.color=return_time"])
def test_the_page_draws_the_numbers_of_the_holoviews_object(link):
    visitor = Visitor(link)
    visitor.act("p.lag.mean" if "model" in link else "p.kernel.mean", 1.25, dragging=True)
    charts = {key: card for key, card in visitor.session.display.cards.items() if isinstance(card, Chart)}
    assert len(charts) == 5
    for key, chart in charts.items():
        page, plot = sources(visitor, key), hv.renderer("bokeh").get_plot(overlay(chart))
        lines = [
            [np.array(x, float), np.array(y, float)]
            for x, y in zip(page["lines"]["xs"], page["lines"]["ys"], strict=True)
        ]
        for curve in drawn_by_holoviews(plot, hv.Curve):
            assert any(np.array_equal(line, [*curve.values()][:2], equal_nan=True) for line in lines), key
        points = [np.array([*each.values()][:2]) for each in drawn_by_holoviews(plot, hv.Points)]
        np.testing.assert_array_equal(
            [page["points"]["x"], page["points"]["y"]], np.hstack([np.empty((2, 0)), *points])
        )
        assert page["texts"]["text"] == [text for each in drawn_by_holoviews(plot, hv.Labels) for text in each["text"]]
        for row, image in enumerate(drawn_by_holoviews(plot, hv.Image)):
            known = np.isfinite(image["image"][0])
            np.testing.assert_allclose(page["images"]["values"][row][known], image["image"][0][known], rtol=1e-6)
            for side in ("x", "y", "dw", "dh"):
                assert page["images"][side][row] == pytest.approx(image[side][0])
        for row, region in enumerate(drawn_by_holoviews(plot, hv.Polygons)):
            assert set(page["areas"]["xs"][row][0][0]) == set(region["xs"][0][0][0])


def test_holoviews_renders_once_and_every_column_that_its_glyphs_read_is_written(monkeypatch):
    renders, render = [], hv.render
    monkeypatch.setattr(hv, "render", lambda *given, **named: renders.append(render(*given, **named)) or renders[-1])
    blank_plot.recipe.cache_clear()
    visitors = Visitor(), Visitor()
    (rendered,) = renders
    for visitor in visitors:
        plots = visitor.session.display._plots
        assert [each.data_source.name for each in plots["time", 0].figure.renderers] == ["areas", "lines"]
        renderers = {each.data_source.name: each for plot in plots.values() for each in plot.figure.renderers}
        renderers["texts"] = blank_plot.blank_renderer((False, False), "texts", {})
        for own, original in zip(map(renderers.get, GLYPHS), rendered.renderers, strict=True):
            properties = own.glyph.properties_with_values()
            assert original.glyph.properties_with_values() | {"text_font_size": 0} == properties | {"text_font_size": 0}
            assert {
                each.field for each in properties.values() if isinstance(each, Field)
            } <= own.data_source.data.keys()


def test_panels_legend_and_logarithms_travel_in_the_link():
    author = Author(SLOW)
    author.act("span", 1e9)
    card = author.card("time")
    assert card["extent"][3] > 5e6 and [panel["extent"][3] < 2 for panel in card["below"]] == [True]
    author.act("@zoom:time", [0, 1e8, 1, 2])
    assert [panel["extent"][:2] for panel in [author.card("time"), *author.card("time")["below"]]] == [[0, 1e8]] * 2
    author.act("@hide:time", "x")
    assert sources(author, "time")["lines"]["name"] == ["y", "y: history"] and author.card("time")["extent"][3] < 2
    assert [entry["shown"] for entry in author.card("time")["legend"]] == [False, True, True]
    author.act("@log:time", "xy")
    assert min(author.card("time")["extent"]) > 0 and "0 or less" in author.card("time")["note"]
    assert author.reloaded().card("time") | {"plot": 0} == author.card("time") | {"plot": 0}
    author.act("@reset")
    assert author.card("time")["below"] and "log." not in author.status["address"]


def test_panels_do_not_change_under_a_moving_slider():
    author = Author(SLOW.replace("5e6", '"K / 2"'))
    author.act("p.K", 1, dragging=True)
    assert author.card("time")["below"]
    author.act("p.K", 1)
    assert not author.card("time")["below"]


@pytest.mark.parametrize("bad", ["log.time=z", "panels.time=2", "hide.none=x"])
def test_a_bad_appearance_in_a_link_is_named(bad):
    assert f"“{bad.partition('=')[0]}”" in Visitor(bad).status["notices"][0]


def test_a_figure_is_drawn_off_the_event_loop_and_handed_over_once(monkeypatch):
    threads, draw = [], figure.figure_bytes
    monkeypatch.setattr(
        figure, "figure_bytes", lambda *given: threads.append(threading.current_thread()) or draw(*given)
    )
    visitor = Visitor("theme=dark")
    visitor.act("@figure:central", {"format": "svg", "width": "85", "height": "70,5"})
    (file,) = visitor.status["figures"]
    svg = base64.b64decode(file["data"]).decode()
    assert file["name"] == "eurich-central.svg" and "exact boundary" in svg and "you are here" not in svg
    assert "#eef2f7" not in svg and threads != [threading.current_thread()]
    visitor.act("@figure:central", {"format": "svg", "width": "3", "height": "70"})
    assert visitor.status["figures"] == [] and "millimetres" in visitor.status["notices"][0]


def test_a_map_opens_on_what_matters_and_reaches_the_boundary():
    text = SLOW.replace("r = 1e-9\nK = 1e7", "K = 1e7\nr = 4.5e-10").replace("mean = 1e9", "mean = 5e8")
    author = Author(text)
    author.act("@view", "map")
    assert (author.control("s.x")["value"], author.control("s.y")["value"]) == ("r", "lag.mean")
    _, right, _, top = author.card("map")["extent"]
    assert right * 5e8 > np.pi / 2 and top * 4.5e-10 > np.pi / 2 and author.layers("map", "Hopf, supercritical")
    assert author.reloaded().card("map")["extent"] == author.card("map")["extent"]


def test_reset_in_a_lesson_returns_to_its_step():
    visitor = Visitor("lesson=predator_prey&step=2")
    start = visitor.status["address"]
    visitor.act("p.kernel.mean", 1.1)
    visitor.act("@reset")
    assert visitor.status["address"] == start and address.read(start)["p.kernel.mean"] == "0.5"


def test_kept_drafts_give_way_to_a_link_and_to_the_servers_setting(monkeypatch):
    linked = Author(link="topic=model&model=neurons")
    linked.act("@drafts", [SLOW])
    assert linked.text != SLOW
    linked.act("back")
    assert linked.model.title == "Slow"
    monkeypatch.setenv("DELAYDASH_EDITOR", "0")
    closed = Author()
    closed.act("@drafts", [SLOW])
    assert closed.model.title != "Slow"

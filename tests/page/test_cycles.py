"""Cycles on the page: the diagram, its clicks, the portrait, forced models and Eurich's shrinking cycle."""

import numpy as np
import pytest

from delaydash.charts.description import Chart
from tests.cycle_rows import ROWS
from tests.page.own_models import Author
from tests.page.visitor import Visitor


def diagram(name, low, high):
    author = Author(ROWS[name]["toml"])
    author.session.view.current.set_range("lag.mean", low, high)
    author.act("@view", "bifurcations")
    return author


def test_a_click_chooses_among_two_cycles_and_starts_the_time_course_there():
    author, values = diagram("subcritical stable c=d=1", 1.2, 1.7), ROWS["subcritical unstable c=d=1"]["values"]
    assert author.table("events")["event"] == ["cycle fold", "Hopf point, subcritical"]
    assert {author.layers("orbits", f"{word} cycle")[0].dash for word in ("stable", "unstable")} == {"solid", "dashed"}
    assert author.layers("cycle", "x")[0].y.max() == pytest.approx(1.02806, abs=1e-3)
    author.act("@pick:orbits", [1.5, 0.3])
    author.act("s.on_cycle", True)
    for visitor in (author, author.reloaded()):
        assert visitor.layers("multipliers", "grows")[0].x == pytest.approx([values["multiplier"]["re"]])
        (course,) = visitor.layers("time", "x")
        assert course.y[course.x < 15].max() == pytest.approx(values["max_x"], abs=1e-3)


def test_dots_appear_only_where_no_stable_cycle_is_the_attractor():
    author = diagram("mackey-glass beta=2 tau=1.2", 0.3, 1.8)
    dots = [each for each in author.session.display.cards["orbits"].layers if each.label.startswith("simulated")]
    assert 1.62 < min(each.x.min() for each in dots) < 1.7
    assert np.nanmax(author.layers("period", "stable cycle")[0].y) == pytest.approx(19.6, abs=0.5)


def test_a_model_with_events_is_still_simulated():
    author = Author("x' = -r*x\nr = 1\nx(0) = 1\nevery 4: x += 1")
    author.act("@view", "bifurcations")
    assert "resets the states" in author.session.display.cards["events"].note and author.layers(
        "orbits", "peaks and troughs"
    )


def test_the_portrait_shows_the_cycle_once_the_slider_rests():
    visitor = Visitor("topic=predator_prey")

    def loops():
        return [each for each in visitor.session.display.cards["phase"].layers if each.label.startswith("cycle of")]

    visitor.act("p.kernel.mean", 1, dragging=True)
    assert not loops()
    visitor.act("p.kernel.mean", 1)
    assert loops()[0].x.max() == pytest.approx(ROWS["predator-prey tau=1"]["values"]["max_x"], rel=1e-3)


def test_a_forced_model_has_a_verdict_and_multipliers():
    author = Author(ROWS["mathieu delta=3"]["toml"])
    assert author.said("verdict").startswith("stable")
    assert author.layers("roots", "decays")[0].x[0] == pytest.approx(-0.4616681373577176)


@pytest.mark.usefixtures("small_maps")
def test_maps_have_the_curves_of_doublings():
    author = Author(
        "x' = 2*g*x(t - tau)/(1 + x(t - tau)^10) - g*x\ng = 1, from 0.8 to 1.2\ntau = 1, from 0.3 to 2\nx(0) = 1.2"
    )
    author.act("@view", "map")
    (curve,) = author.layers("map", "first doubling")
    assert np.nanmean(curve.x * curve.y) == pytest.approx(1.32492, rel=1e-3)


def test_a_spread_shrinks_eurichs_cycle():
    visitor = Visitor("topic=eurich&view=shrinking")
    loops = visitor.session.display.cards["loops"]
    assert isinstance(loops, Chart)
    swings = [np.ptp(each.x) for each in loops.layers if each.label.startswith("v = ")]
    assert len(swings) == 4 and swings == sorted(swings, reverse=True)
    visitor.act("@pick:swing", [2, 1])
    assert visitor.session.display.cards["verdict"].text.startswith("stable") and not visitor.layers(
        "loops", "you are here"
    )

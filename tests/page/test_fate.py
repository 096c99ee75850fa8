import math

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels
from delaydash.charts import fate_map, verdict
from delaydash.charts.fates import COEXISTING
from delaydash.charts.scan import Scan
from delaydash.page.lessons import find_lessons
from tests.analysis.attractors.test_fate import subcritical
from tests.charts.cards import final, layer
from tests.page.visitor import Visitor
from tests.support import mackey_glass, model


@pytest.fixture(autouse=True)
def small_maps(monkeypatch):
    monkeypatch.setattr(fate_map, "_grid", lambda model: (10, 8))


def sequel_of(visitor):
    return visitor.card("verdict")["verdict"]["sequel"]


@pytest.mark.parametrize("link", ["topic=eurich&p.kernel=discrete", "topic=model&model=hutchinson"])
def test_the_verdict_says_what_follows_once_the_slider_rests(link, monkeypatch):
    visitor = Visitor(link)
    key = f"p.{visitor.model.kernel_names[0]}.mean"
    with monkeypatch.context() as patch:
        patch.setattr(dd, "fate", None)
        visitor.act(key, 2.2, dragging=True)
    assert sequel_of(visitor) == ""
    visitor.act(key, 2.2)
    assert sequel_of(visitor) == f"the history settles on a cycle of period {dd.fate(visitor.model).period:.3g}"
    assert visitor.card("verdict")["verdict"]["text"] == dd.spectrum(visitor.model).verdict


@pytest.mark.parametrize(
    ("system", "sequel"),
    [
        (mackey_glass(17), "the history swings chaotically"),
        (subcritical(1.5), "the history settles on a cycle of period 6.38"),
        (model("-2*lag(x)", 1, history=1), "the history grows without bound"),
        (mackey_glass(2), ""),
    ],
)
def test_sequels(system, sequel):
    assert verdict.verdict(system).sequel == sequel


def test_the_verdict_does_not_wait_for_ever(monkeypatch):
    monkeypatch.setattr(verdict, "_PATIENCE", 0.0)
    assert "too long" in verdict.verdict(mackey_glass(17.123)).sequel


def test_the_map_draws_as_it_comes_and_marks_coexistence():
    axes = Scan("lag.mean", 1.2, 1.7), Scan("c", 0.99, 1.01)
    system = subcritical(1.5, 0.01)
    steps = list(fate_map.fate_map_chart(system, *axes, "period", 0, sharp=True))
    assert len(steps) > 5 and np.isfinite(layer(steps[1].cards, "fate").values).any()
    chart = final(steps)
    assert np.unique(layer(chart, COEXISTING).x) == pytest.approx([1.425, 1.475, 1.525])
    assert np.nanmin(layer(chart, "period").values) == pytest.approx(6.4, abs=0.1)
    # A drag along an axis moves the marker over the same picture.
    dragged = final(fate_map.fate_map_chart(system.copy({"lag.mean": 1.3}), *axes, "period", 0, sharp=False))
    np.testing.assert_array_equal(layer(dragged, "period").values, layer(chart, "period").values)


def test_the_map_view_shades_by_the_amplitude_of_a_chosen_state():
    visitor = Visitor("topic=predator_prey&view=map&s.x=kernel.mean&s.y=K&s.color=amplitude")
    (prey,) = visitor.layers("map", "amplitude")
    visitor.act("s.of", "y")
    (predator,) = visitor.layers("map", "amplitude")
    assert np.nanmax(prey.values) != np.nanmax(predator.values) and visitor.messages == {}
    assert "dd.fate_map(" in visitor.session.view.script()
    visitor.act("p.r", 0.81, dragging=True)
    assert "let go" in visitor.card("map")["note"]


def test_every_step_of_the_lesson_draws():
    visitor = Visitor("topic=model")
    for number in range(1, 1 + len(find_lessons()[0]["mackey_glass"].steps)):
        visitor.act("@lesson", {"key": "mackey_glass", "step": number})
        assert (visitor.messages, visitor.status["notices"]) == ({}, [])
    (kinds,) = visitor.layers("map", "fate")
    iy, ix = np.nonzero(kinds.values == 3)
    assert len(iy) and kinds.y[iy].min() > 16 and (kinds.x[ix] < 0.05 * kinds.y[iy] ** 2).all()


def test_what_the_lesson_says_is_true():
    notices = [step.notice for step in find_lessons()[0]["mackey_glass"].steps]
    cells = Visitor("lesson=mackey_glass&step=4").model

    def at(lag, variance=0.0):
        return cells.copy({"lag": kernels.Gamma(mean=lag, variance=variance)})

    def loops(*lag):
        return round(dd.fate(at(*lag)).period / (2.93 * lag[0]))

    assert f"{dd.crossings(cells, 'lag.mean', 1, 10)[0].value:.4g}" in notices[0]
    assert f"{dd.fate(at(10)).period:.3g}" in notices[0] and f"{dd.fate(at(15)).period:.3g}" in notices[1]
    assert [loops(lag) for lag in (12, 13.2, 13.3, 15, 16.2)] == [1, 1, 2, 2, 4]
    assert dd.fate(cells).kind == dd.fate(at(17, 0.1)).kind == "chaos"
    assert math.log(2) / dd.lyapunov(cells).exponents[0] == pytest.approx(135, rel=0.04) and "135" in notices[3]
    one, other = (dd.simulate(cells.copy({"beta": beta}), np.arange(3000)).y for beta in (0.2, 0.2001))
    assert np.abs(one - other)[:300].max() < 0.02 and np.abs(one - other).max() > 0.4
    assert (loops(17, 5), loops(17, 10)) == (2, 1)
    assert f"{dd.crossings(at(17, 1), 'lag.variance', 1, 200)[0].value:.3g}" in notices[4]
    assert dd.fate(at(17, 100)).kind == "equilibrium"

"""In the running page, the verdict agrees with the time course beside it."""

from urllib.parse import urlencode

import pytest

from delaydash.views import address
from tests import own_models as own
from tests.ordinary_models import ordinary
from tests.support import model


def link(m, **more):
    return urlencode({"topic": "model", "source": address.pack(m.source), **more})


def test_a_cured_infection_and_its_map(visit):
    tab = visit(link(own.virus()))
    tab.type("p.lag.mean", 8)
    assert tab.verdict.startswith("stable") and "T = 1e+06, I = 0, V = 0" in tab.card("verdict").inner_text()
    assert tab.line("time", "V")[1][-1] == pytest.approx(0, abs=1)
    tab.press("Regime map")
    assert {"I = V = 0", "I, V > 0"} <= set(tab.columns("map", "texts")["text"])


def test_an_epidemic_ends_on_the_equilibrium_of_the_verdict(visit):
    tab = visit(link(own.head_count((9999990, 10, 0)), span=2000))
    assert "S = 3.333e+06, I = 6.061e+05, R = 6.061e+06" in tab.card("verdict").inner_text()
    assert tab.line("time", "R")[1][-1] == pytest.approx(1e7 * 20 / 33, rel=1e-4)


def test_the_verdict_offers_where_the_history_goes(visit):
    tab = visit(link(model("lag(x) - x^3", 0.1, history=-0.5, equilibrium=1)))
    assert tab.verdict.endswith("but the history settles at another equilibrium, (-1)")
    tab.press("Analyse where the history leads, stable: (−1)")
    assert "but" not in tab.verdict and "x = −1" in tab.card("verdict").inner_text()


def test_an_infection_that_cannot_start_gets_a_notice(visit):
    tab = visit(link(own.seir_with_births(E=0, I=0)))
    assert "Nothing can raise E, I and R from 0" in tab.card("verdict").inner_text()


def test_a_drifting_phase_is_named_and_the_rest_is_analysed(visit):
    tab = visit(link(ordinary("laser")))
    said = tab.card("verdict").inner_text()
    assert "P drifts, and is left out" in said and "a cycle of period 48.1" in said and "nan" not in said.lower()
    tab.press("Bifurcations")
    tab.choose("s.across", "P")
    assert "P drifts" in tab.card("orbits").inner_text()


def test_a_loop_after_its_step_has_a_verdict_that_follows_its_gain(visit):
    tab = visit(link(ordinary("pi loop")))
    assert tab.verdict.startswith("stable") and "from t = 0 on" in tab.card("verdict").inner_text()
    tab.type("p.Kp", 0.32)
    assert tab.verdict.startswith("unstable")

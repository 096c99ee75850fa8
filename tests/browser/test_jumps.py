"""Events and lags that vary, in the running page."""

from urllib.parse import urlencode

import numpy as np
import pytest

from delaydash.views import address


def link(source):
    return urlencode({"topic": "model", "source": address.pack(source)})


def test_events_are_drawn_as_jumps_and_the_verdict_says_why_there_is_none(visit):
    tab = visit(link("x' = -0.1*x(t - 2)\nx(0) = 1\nevery 30: x += 1"))
    t, x = map(np.asarray, tab.line("time", "x"))
    jumps = np.flatnonzero(np.diff(x) > 0.5)
    assert len(jumps) >= 5 and np.diff(t)[jumps] == pytest.approx(0, abs=1e-4)
    assert "makes the states jump" in tab.card("verdict").inner_text()


def test_a_lag_that_depends_on_the_state_has_a_verdict(visit):
    tab = visit(link("u' = -4.75*u - k*u(t - 1.3 - u)\nk = 6\nu(0) = 0.5"))
    assert "unstable" in tab.card("verdict").inner_text()
    assert np.min(tab.line("time", "u")[1][-100:]) == pytest.approx(-0.7017, abs=5e-3)

import math

import holoviews as hv
import numpy as np
import pytest
from scipy import stats

import delaydash as dd
from delaydash.models.files.rewriting import with_settings

HUTCHINSON = "x' = r x (1 - x(t - tau))\nx(0) = 0.5\ntau = 1.5\n"


@pytest.fixture(scope="module")
def estimated():
    return dd.uncertainty(dd.loads(HUTCHINSON + "r = 1 ± 0.2"))


def test_hutchinsons_equation_is_unstable_where_r_tau_passes_half_pi(estimated):
    assert estimated.unstable_share == pytest.approx(stats.norm.sf(math.pi / 3, 1, 0.2), abs=0.005)
    assert estimated.intervals["r"] == pytest.approx(stats.norm.interval(0.95, 1, 0.2), abs=1e-4)
    lag = estimated.critical_lag
    assert (lag.value, lag.high, lag.low) == pytest.approx(math.pi / 2 / np.r_[1, estimated.intervals["r"]], rel=0.025)
    assert "the critical lag is 1.57" in estimated.verdict and hv.render(estimated.plot()).renderers


def test_a_quantity_may_be_infinite_or_missing(estimated):
    assert estimated.interval(lambda m: dd.spectrum(m).return_time)[1] == math.inf
    with pytest.warns(dd.DelayDashWarning, match="no value for 50%"):
        assert estimated.interval(lambda m: m.r if m.r > 1 else None)[0] > 1
    with pytest.raises(dd.DelayDashError, match="no value for any draw"):
        estimated.interval(lambda m: m.get("nothing"))


def test_errors_are_independent_and_seeded():
    model = dd.loads("x' = (a - b) x; a = 1 ± 0.3; b = 1.5 ± 0.4; x(0) = 1")
    found = dd.uncertainty(model)
    assert found.unstable_share == pytest.approx(stats.norm.sf(1), abs=0.02) and found.critical_lag is None
    assert found.draws.equals(dd.uncertainty(model).draws) and not found.draws.equals(
        dd.uncertainty(model, seed=1).draws
    )


@pytest.mark.parametrize(
    ("line", "warning", "least"),
    [("r = 0.2 ± 0.2, from 0 to 3", "16% .* cut off", 0), ("r = 0.2 ± 0.2", "other sign in 16%", -1)],
)
def test_a_wide_error_gets_a_word(line, warning, least):
    with pytest.warns(dd.DelayDashWarning, match=warning):
        assert least <= dd.uncertainty(dd.loads(HUTCHINSON + line)).draws.r.min() < least + 0.9


@pytest.mark.parametrize(
    ("text", "value", "error"),
    [
        (HUTCHINSON + 'r = 1 +/- 0.2, from 0 to 3, "rate"', 1, 0.2),
        (HUTCHINSON + "r = 2±10%", 2, 0.2),
        (HUTCHINSON + "r = 2 ± 0.1 /day", 2, 0.1),
        (HUTCHINSON + "r = (2.0 ± 0.3) × 10⁻⁹", 2e-9, 3e-10),
        (HUTCHINSON + "r = 2e-9 ± 3e-10", 2e-9, 3e-10),
        ("[equations]\nx = '-r*x'\n[parameters]\nr = '2 ± 0.1'", 2, 0.1),
        ("[equations]\nx = '-r*x'\n[parameters]\nr = { value = 2, error = 0.1 }", 2, 0.1),
    ],
)
def test_an_error_is_read_and_outlasts_a_download(text, value, error):
    model = dd.loads(text)
    for each, centre in ((model, value), (dd.loads(with_settings(model.copy({"r": 1.1 * value}))), 1.1 * value)):
        assert dd.uncertainty(each).intervals["r"] == pytest.approx(stats.norm.interval(0.95, centre, error), rel=1e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("r = 1", "No parameter of the model has an error"),
        ("r = 2.0 ± 0.3 × 10⁻⁹", "also the value's"),
        ("r = 2.0 ± 0.3e-9", "also the value's"),
        ("r = 1 ± q", "two numbers"),
        ("r = 1; history x = 1 ± 0.1", "Only a parameter"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.uncertainty(dd.loads(HUTCHINSON + line))

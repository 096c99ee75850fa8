"""Fate maps against the roots and against `fate` at single points."""

import math

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels
from delaydash.analysis.scans.fate_map import FateGrid
from tests.support import mackey_glass, model, subcritical


def test_a_map_agrees_with_the_roots_and_with_fate():
    axes = ("beta", [0.15, 0.2, 0.25]), ("lag.mean", [2, 4, 10, 13, 15, 17, 30])
    chart = dd.fate_map(mackey_glass(), *axes)
    assert np.array_equal(chart.kind == "equilibrium", dd.stability_map(mackey_glass(), *axes).unstable == 0)
    for iy, lag in enumerate(chart.y):
        single = dd.fate(mackey_glass(lag))
        assert chart.kind[iy, 1] == single.kind
        assert chart.period[iy, 1] == pytest.approx(single.period, rel=1e-3, nan_ok=True)
        assert chart.amplitude[iy, 1] == pytest.approx(single.amplitude, rel=0.1 if single.kind == "chaos" else 3e-3)
    assert not chart.coexisting.any()


def test_a_map_gives_no_multiple_of_the_period_next_to_a_doubling():
    chart = dd.fate_map(mackey_glass(), ("beta", (np.arange(17, 27) + 0.5) / 96), ("lag.mean", [13.15, 13.180556]))
    assert set(np.round(chart.period[chart.kind == "cycle"] / 38.5)) == {1, 2}


@pytest.mark.parametrize("history", [0.01, 1])
def test_coexistence_is_found_from_either_basin(history):
    lags = np.array([1.25, 1.3, 1.35, 1.4, 1.45, 1.5, 1.55, 1.6, 1.65])
    chart = dd.fate_map(subcritical(1, history), ("lag.mean", lags), ("c", [1]))
    assert np.array_equal(chart.coexisting[0], (lags > 1.38129) & (lags < math.pi / 2))


def test_a_map_marks_impossible_kernels_and_takes_forcing():
    forced = model("-lag(x) + a*sin(t)", kernels.Uniform(mean=0.5, half_width=0.1), {"a": 1}, history=1)
    chart = dd.fate_map(forced, ("lag.half_width", [0.2, 0.8]), ("a", [0, 1]))
    assert chart.kind.tolist() == [["equilibrium", ""], ["cycle", ""]]
    assert chart.period[1, 0] == pytest.approx(2 * math.pi, rel=1e-4)


def test_a_map_that_was_broken_off_is_taken_up_again():
    axes = ("beta", np.linspace(0.15, 0.25, 6)), ("lag.mean", [2, 8, 10])
    grid = FateGrid(mackey_glass(), *axes)
    assert not next(grid.unfold())._done.all()
    *_, resumed = grid.unfold()
    np.testing.assert_array_equal(resumed.period, dd.fate_map(mackey_glass(), *axes).period)


@pytest.mark.parametrize(
    ("x", "reason"),
    [("beta", "pair"), (("lag", [1]), "gradually"), (("n", [1]), "different"), (("beta", np.ones(99_999)), "limit")],
)
def test_bad_axes_are_refused(x, reason):
    with pytest.raises(dd.DelayDashError, match=reason):
        dd.fate_map(mackey_glass(), x, ("n", [8, 9, 10]))

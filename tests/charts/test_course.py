"""What is drawn of a time course, and the orbit diagram's extremes, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import delaydash as dd
from delaydash.charts.course import suggested_span, trajectory_charts
from delaydash.charts.noise import OWN, Draw, noise_cards, noise_source
from delaydash.doubts import collecting
from tests.support import model


@pytest.mark.parametrize("span", [300, 30_000, 1e6])
def test_a_narrow_epidemic_is_drawn_to_its_peak(span):
    equations = {"S": "mu*(1e6 - S) - 0.5*S*I/1e6", "I": "exp(-8*mu)*lag(0.5*S*I/1e6) - (0.2 + mu)*I"}
    m = model(equations, 8, {"mu": 3.9e-5}, history={"S": 999990, "I": 10})
    exact = dd.simulate(m, np.linspace(0, 300, 30_001), rtol=1e-10)
    drawn = trajectory_charts(m, span)[0].layers[1]
    assert drawn.y.max() == pytest.approx(exact.y[:, 1].max(), rel=1e-5) == pytest.approx(90_800, rel=0.005)
    assert np.abs(np.interp(exact.t, drawn.x, drawn.y) - exact.y[:, 1]).max() < 0.002 * 90_800


@pytest.mark.parametrize("turns", [1, 100, 20_000])
def test_a_circle_stays_round_at_any_span_with_a_bounded_number_of_points(turns):
    course, portrait = trajectory_charts(model({"x": "y", "y": "-x"}, history={"x": 1}), 2 * np.pi * turns)
    line, path = course.layers[0], portrait.layers[0]
    assert len(line.x) <= 10_201 and (np.diff(line.x) > 0).all()
    for k in range(min(turns, 100)):
        part = line.x // (2 * np.pi * max(1, turns // 100)) == k
        assert (line.y[part].min(), line.y[part].max()) == pytest.approx((-1, 1), abs=0.005)
    middles = np.hypot(path.x[1:] + path.x[:-1], path.y[1:] + path.y[:-1]) / 2
    assert np.nanmax(np.abs(middles - 1)) < 0.005 and np.isfinite(middles).sum() > 40
    assert bool(portrait.note) == (turns > 100)


@pytest.mark.parametrize("rate", ["x * (1 - x)", "1 - x + sin(t / u)", "-1"])
def test_the_suggested_span_follows_the_unit_of_time(rate):
    spans = [suggested_span(model(f"({rate}) / u", parameters={"u": u}, history=0.5)) / u for u in (1e-9, 1, 1e9)]
    assert spans == pytest.approx([spans[1]] * 3) and 5 <= spans[1] <= 100


@pytest.mark.parametrize("history", [0, 3.5])
def test_the_orbit_diagram_leaves_a_symmetric_saddle(history):
    equations = {f"m{i}": f"a / (1 + lag(p{(i - 1) % 3})^2) - m{i}" for i in range(3)}
    equations |= {f"p{i}": f"m{i} - p{i}" for i in range(3)}
    orbits = dd.orbit_diagram(model(equations, 1, {"a": 50}, history=dict.fromkeys(equations, history)), "a", [50])
    assert (orbits.low[0, 0], orbits.high[0, 0]) == pytest.approx((0.0367, 49.08), rel=2e-3) and orbits.settled[0]
    assert repr(orbits).startswith("<OrbitDiagram: oscillates at 1 of 1")


def test_the_orbit_diagram_keeps_a_conserved_total():
    m = model({"x": "k * (y - x)", "y": "k * (x - y)"}, parameters={"k": 1}, history={"x": 3, "y": 1})
    assert dd.orbit_diagram(m, "k", [1]).high[0] == pytest.approx([2, 2], rel=1e-6)


def test_the_extremes_of_a_relaxation_cycle_are_real():
    def rates(_, y):
        return [(y[0] * (1 - y[0]) - 1.5 * y[1] * (y[0] - 8e-4) / (y[0] + 8e-4)) / 0.04, y[0] - y[1]]

    equations = {"x": "(x*(1 - x) - f*z*(x - 8e-4)/(x + 8e-4)) / 0.04", "z": "x - z"}
    orbits = dd.orbit_diagram(model(equations, parameters={"f": 1.5}, history={"x": 0.1, "z": 0.1}), "f", [1.5])
    run = solve_ivp(rates, (0, 30), [0.1, 0.1], "LSODA", rtol=1e-10, atol=1e-13, events=lambda t, y: rates(t, y)[0])
    low, high = orbits.low[0, 0], orbits.high[0, 0]
    assert low == pytest.approx(0.000803687, rel=1e-5)
    assert high == pytest.approx(run.y_events[0][run.t_events[0] > 15, 0].max(), rel=1e-5)
    turns = orbits.peaks[0, 0][np.isfinite(orbits.peaks[0, 0])]
    assert len(turns) > 2 and (np.isclose(turns, low, 1e-4, 0) | np.isclose(turns, high, 1e-4, 0)).all()


@pytest.mark.parametrize("untouched", [True, False])
def test_the_noise_view_takes_more_steps_or_doubts_the_given_ones(untouched):
    m, draw = model({"x": "v", "v": "-400*x - 2*v"}, noise={"v": 1}), Draw(OWN, 1.0, 32, 1, 10, 1000, untouched)
    with collecting() as doubts:
        *_, last = noise_cards(m, draw, 0)
    assert bool(doubts) != untouched and ("this model needs" in last.cards[0].note) == untouched
    assert ("dt=0.01," in noise_source(m, draw)) != untouched

import numpy as np
import pytest

from delaydash.analysis.scans import orbit_diagram
from delaydash.charts.orbits import orbit_charts
from delaydash.kernels import Erlang, Uniform
from delaydash.models import PredatorPrey
from tests.charts.cards import final, layer
from tests.support import model


def test_small_cycles_lie_on_the_normal_form():
    for chart in final(orbit_charts(PredatorPrey(), "kernel.mean", (0.5, 0.575), 16, (0, 1))):
        assert layer(chart, "Hopf point, supercritical").x == pytest.approx(0.557101, abs=1e-6)
        points, predicted = layer(chart, "peaks and troughs"), layer(chart, "normal form")
        low, high = np.split(np.delete(predicted.y, len(predicted.y) // 2), 2)
        swing = np.interp(0.565, predicted.x[: len(low)], high - low)
        assert np.ptp(points.y[np.isclose(points.x, 0.565)]) == pytest.approx(swing, rel=0.03)
        assert points.y[points.x == 0.5] == pytest.approx([layer(chart, "equilibrium").y[0]])


def test_moving_the_parameter_moves_only_the_marker(monkeypatch):
    (first,) = final(orbit_charts(PredatorPrey(), "K", (2, 6), 3))
    monkeypatch.delattr(orbit_diagram, "unfold")
    (second,) = final(orbit_charts(PredatorPrey(K=3), "K", (2, 6), 3))
    assert second.layers[:-1] == first.layers[:-1]
    assert layer(second, "you are here").x == 3


def test_whole_numbers_forced_models_and_impossible_values():
    (chart,) = final(orbit_charts(PredatorPrey(kernel=Erlang(mean=0.3, stages=1)), "kernel.stages", (1, 3), 20))
    assert layer(chart, "peaks and troughs").x.tolist() == [1, 2, 3]

    (chart,) = final(orbit_charts(model("a * sin(t) - x", None, {"a": 1}, history=0), "a", (1, 2), 2))
    assert layer(chart, "peaks and troughs").y == pytest.approx(np.array([-1, 1, -2, 2]) / 2**0.5, rel=1e-3)

    (chart,) = final(orbit_charts(PredatorPrey(kernel=Uniform(mean=0.3, half_width=0.2)), "kernel.mean", (0, 0.3), 3))
    assert chart.note.startswith("2 of the values gave no result")

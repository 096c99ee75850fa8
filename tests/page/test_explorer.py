import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models
from delaydash.charts.memo import signature
from delaydash.views import address
from tests.page.own_models import LINEAR, Author, file_value

EXPLORER = ["map", "bifurcations", "spread", "sensitivity"]


def drawn(line):
    known = np.isfinite(line.x)
    return np.array([line.x[known], line.y[known]])


def linear_map():
    author = Author(LINEAR)
    author.act("@view", "map")
    author.act("s.y", "b")
    author.act("s.x", "a")
    return author


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize("name", models.MODELS)
def test_every_built_in_model_can_be_explored(name):
    size = "&p.species=4" if name == "FoodWeb" else ""
    author = Author(link=f"topic=model&model={name}{size}")
    for view in EXPLORER:
        author.act("@view", view)
        assert author.messages == {} and author.status["notices"] == [], view
        assert "plot" in author.page["cards"][0]


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize("kind", kernels.KERNELS)
def test_every_kernel_can_be_explored(kind):
    author = Author(link="topic=model&model=hutchinson&p.lag=gamma&p.lag.variance=0.3")
    author.act("p.lag", kind)
    author.act("@view", "map")
    (image,) = author.layers("map", "regime")
    x, y = (author.control(f"s.{axis}")["value"] for axis in "xy")
    for ix, iy in np.random.default_rng(0).integers(0, (len(image.x), len(image.y)), (12, 2)):
        try:
            roots = dd.spectrum(author.model.copy({x: image.x[ix], y: image.y[iy]}))
            expected = 1 + roots.unstable if roots.unstable else int(roots.oscillatory)
        except dd.DelayDashError:
            expected = -1
        assert image.values[iy, ix] == expected
    for view in EXPLORER:
        author.act("@view", view)
        assert author.messages == {}, view


@pytest.mark.parametrize("topic", ["eurich", "bischi", "predator_prey", "caceres"])
def test_one_click_from_any_view_explores_the_model_on_the_screen(topic):
    session = Author(link=f"topic={topic}").session
    for view, _ in session.navigation.describe()["views"]:
        session.handle([{"key": "@view", "value": view}])
        before = session.view.current.model
        session.handle([{"key": "@view", "value": "sensitivity"}])
        assert signature(session.view.current.model) == signature(before) and session.notices == [], view
        reopened = Author(link=session.navigation.link())
        assert signature(reopened.model) == signature(before) and reopened.status["notices"] == [], view
        assert reopened.session.view.current.setting().ranges == session.view.current.setting().ranges, view
    session.close()


def test_a_zoom_recomputes_the_map_and_ends_with_its_axes():
    author = linear_map()
    author.act("@zoom:map", [0.9, 1.1, -1.1, -0.9])
    for visitor in (author, author.reloaded()):
        (image,) = visitor.layers("map", "regime")
        assert image.values.shape == (120, 160) and 0.9 < image.x[0] < image.x[-1] < 1.1
    author.act("@pick:map", [0.95123456, -1.00234567])
    assert (author.model.a, author.model.b) == (0.951, -1.0025)
    author.act("s.x", "lag.mean")
    assert not author.card("map")["zoomed"] and author.layers("map", "regime")[0].y[-1] > 3.9


def test_the_range_of_an_axis_can_be_typed():
    author = linear_map()
    author.act("to.a", "10")
    assert author.card("map")["extent"][:2] == author.reloaded().card("map")["extent"][:2] == [-4, 10]
    author.act("from.a", "11")
    assert "lower first" in author.status["errors"]["from.a"]


def test_dragging_on_the_map_keeps_it_sharp_and_another_slider_makes_it_coarse():
    author = linear_map()
    (sharp,) = author.layers("map", "regime")
    author.act("@pick:map", [-1, -3], dragging=True)
    assert author.layers("map", "regime") == [sharp] and author.said("verdict").startswith("unstable")
    author.act("p.lag.mean", 1.234, dragging=True)
    assert author.layers("map", "regime")[0].values.shape == (18, 24)
    author.act("p.lag.mean", 1.234)
    assert author.layers("map", "regime")[0].values.shape == (120, 160)


def test_scripts_reproduce_each_view():
    author = Author(link="topic=model&view=map&model=hutchinson&p.K=2&p.lag.mean=1.7&s.color=return_time")
    author.act("@zoom:map", [0.5, 2, 0.5, 3])
    times = author.script_results()["chart"].return_time
    assert np.array_equal(author.layers("map", "return time")[0].values, np.where(np.isinf(times), np.nan, times), True)

    author.act("@view", "bifurcations")
    results = author.script_results()
    assert author.table("crossings")["at T"] == [each.value for each in results["crossings"]]
    assert author.table("events")["at T"] == [each.value for each in results["branches"].events]
    (cycles,) = results["branches"].cycles
    assert np.nanmax(author.layers("orbits", "stable cycle")[0].y) == pytest.approx(cycles.high.max())
    (monotone,) = author.layers("returns", "monotone return")
    assert np.array_equal(monotone.y[:10], results["returns"].return_time[:10])

    author.act("@view", "spread")
    results = author.script_results()
    assert author.said("answer") == results["least"].answer
    means = np.concatenate([curve.y for curve in results["charts"]["uniform"].curves])
    assert np.array_equal(drawn(author.layers("families", "Uniform")[0])[1], means)

    author.act("@view", "sensitivity")
    bars = author.layers("ranking", "more of it destabilises")[0]
    assert np.array_equal(bars.right, author.script_results()["ranking"].effect[:2])

    author.act("@view", "noise")
    for kind in ("environmental", "demographic"):
        author.act("s.noise", kind)
        assert np.array_equal(author.layers("paths", "mean")[0].y, author.script_results()["noisy"].mean[:, 0])


def test_a_models_own_noise_has_the_right_spread():
    author = Author('[equations]\nx = "-x"\n[history]\nx = 0\n[noise]\nx = "0.5"')
    author.act("@view", "noise")
    author.act("s.factor", 2)
    assert author.control("s.noise")["value"] == "own"
    (band,) = author.layers("paths", "half of them")
    # Stationary variance 1/2, whose quartiles lie 0.6745 deviations from the mean.
    assert np.mean((band.high - band.low)[200:]) == pytest.approx(2 * 0.6745 * 0.5**0.5, rel=0.03)


def test_measured_lags_go_into_any_kernel_and_survive_a_look_at_their_gamma():
    author = Author(link="topic=model&model=neurons")
    author.act("p.cross", "empirical")
    author.act("lags.cross", file_value("Tage;Anzahl\r\n0,1;1\r\n0,2;2\r\n0,3;1\r\n".encode("utf-16")))
    author.act("p.cross.stretch", 2)
    author.act("p.cross.shift", 0.1)
    (bars,) = author.layers("kernel:cross", "density")
    assert (bars.left + bars.right) / 2 == pytest.approx([0.3, 0.5, 0.7]) and bars.top == pytest.approx(
        [1.25, 2.5, 1.25]
    )
    measured = author.model.cross.to_dict()
    assert author.reloaded().model.cross.to_dict() == measured == author.script_results()["model"].cross.to_dict()
    author.act("lags.cross", file_value(b"1\n-2\n"))
    assert "negative" in author.status["errors"]["lags.cross"] and author.model.cross.to_dict() == measured
    author.act("gamma.cross")
    assert author.model.cross.to_dict() == {
        "type": "gamma",
        "mean": pytest.approx(0.5),
        "variance": pytest.approx(0.02),
    }
    assert "lags.cross" not in address.read(author.status["address"])
    author.act("p.cross", "empirical")
    assert author.model.cross.to_dict() == measured

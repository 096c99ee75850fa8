"""Real sliders against the numbers that the browser has drawn."""

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels, models

CLIPPED = """() => [...document.querySelectorAll("html, #main, #side, #equations, #bar, .card, .facts")]
    .filter((node) => node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 1)
    .map((node) => node.id || node.dataset.card || node.className || node.tagName)"""


def test_all_plots_follow_a_slider_while_it_is_held(visit):
    page = visit("topic=eurich")
    assert page.verdict.startswith("unstable")
    variance = page.drag("p.kernel.variance", 0.6, release=False)
    assert variance == pytest.approx(3.6, abs=0.1)
    model = models.ScaledVolterra(kernel=kernels.Gamma(mean=2.2, variance=variance))
    assert page.verdict == dd.spectrum(model).verdict
    assert page.verdict.startswith("stable")
    t, prey = page.line("time", "prey")
    run = dd.simulate(model, t=t, rtol=1e-10)
    np.testing.assert_allclose(prey, run.y[:, 0], atol=1e-4)
    np.testing.assert_allclose(page.line("phase", "path"), run.y.T, atol=1e-4)
    real, imag = page.points("roots", "root")
    root = real[0] + 1j * imag[0]
    rate = 2.2 / variance
    assert root**2 + 1.3 * root + (rate / (rate + root)) ** (2.2 * rate) == pytest.approx(0, abs=1e-9)
    assert np.ravel(page.points("central", "you are here")).tolist() == [variance, 2.2]
    lags, density = page.line("kernel:kernel", "density")
    np.testing.assert_allclose(density, model.kernel.density(lags))
    page.page.mouse.up()
    spread, boundary = page.settle().line("central", "exact boundary")
    assert np.interp(4, *np.sort([spread, boundary])) == pytest.approx(2.836190, abs=1e-4)

    page.click_plot("central", 1, 4)
    assert (page.value("p.kernel.variance"), page.value("p.kernel.mean")) == pytest.approx((1, 4), abs=0.03)
    assert page.verdict.startswith("unstable")
    page.choose("model", "Volterra")
    assert "α = 0.1111" in page.card("verdict").inner_text()
    assert page.page.locator("#equations math").count() == 2


def test_the_other_papers_central_plots(visit):
    page = visit("topic=bischi")
    assert page.verdict == "stable, returns with oscillations, return time 77.4"
    assert page.drag("p.kernel.mean", 0) == 0
    page.type("p.b", "0,8")
    assert page.points("central", "switch b_c")[0] == pytest.approx([0.7814], abs=5e-5)
    assert page.points("central", "you are here")[1] == pytest.approx([33.520359951])

    page.press("Predator and prey")
    assert page.points("central", "Hopf delay")[0] == pytest.approx([0.557101], abs=5e-7)
    assert page.drag("p.kernel.mean", 0.5) > 0.6
    assert page.points("central", "you are here")[1] == pytest.approx(page.points("roots", "growing root")[0][:1])

    page.press("Moving capacity")
    page.drag_plot("central", (1.57, 5), (1.57, 8))
    peak = page.value("p.kernel.peak")
    assert peak == pytest.approx(8, abs=0.15)
    x = page.points("central", "candidate, with its residual")[0]
    assert len(x) == 4
    assert x * np.cos(x) + peak * np.sin(x) + x * np.exp(-peak / 2) / 2 == pytest.approx(0, abs=1e-9)
    root = 1j * x / peak
    residuals = np.abs(root + 1 - kernels.Laplace(rate=0.5, peak=peak).transform(root))
    assert [float(text) for text in page.columns("central", "texts")["text"][:4]] == pytest.approx(residuals, rel=5e-3)


def test_nothing_is_clipped_on_a_small_laptop(visit):
    page = visit()
    for topic in ("Spread delays", "Nutrient cycle", "Predator and prey", "Moving capacity"):
        page.press(topic)
        assert (topic, page.page.evaluate(CLIPPED), page.messages) == (topic, [], {})


def test_axes_follow_the_data_until_the_visitor_zooms(visit):
    page = visit("topic=eurich")
    wide = page.extent("time")
    page.type("p.kernel.mean", 1)
    assert page.extent("time")[3] < wide[3] / 2
    page.drag_plot("time", (20, 0.98), (60, 1.05))
    zoomed = page.extent("time")
    assert zoomed == pytest.approx([20, 60, 0.98, 1.05], rel=0.01)
    page.type("p.kernel.mean", 2.2)
    assert page.extent("time") == zoomed
    page.press("Reset zoom")
    assert page.extent("time") == wide

    t, prey = page.line("time", "prey")
    peak = np.argmax(prey)
    page.page.mouse.move(*page.pixel("time", t[peak], prey[peak]))
    assert page.page.locator("#tip").inner_text().startswith("prey\ntime:")


def test_bad_settings_get_a_sentence_and_keep_what_was_typed(visit):
    page = visit("topic=bischi")
    page.type("p.D1", 0.4)
    assert "Washout" in page.messages["central"] and "Washout" in page.verdict
    assert not page.card("central").locator(".plot").is_visible()
    page.type("p.b", "1.5")
    assert "b must be at most 1, not 1.5" in page.control("p.b").inner_text()
    assert page.value("p.b") == 1.5
    page.press("Reset")
    assert (page.messages, page.value("p.b")) == ({}, 0.1)
    assert page.card("central").locator(".plot").is_visible()
    page.page.get_by_text("Evidence").click()
    assert "counts 3 roots, and 3 were found" in page.card("verdict").inner_text()


def test_a_pinned_copy_stays_while_the_state_moves_on(visit):
    page = visit("topic=predator_prey")
    before = page.line("time", "prey")
    page.press("Pin")
    page.drag("p.kernel.mean", 0.7)
    np.testing.assert_array_equal(page.line("time", "pinned: prey"), before)
    assert page.points("central", "pinned: you are here")[0] == [0.2]
    for card, kind in [("phase", "lines"), ("roots", "points"), ("kernel:kernel", "points")]:
        assert any(name.startswith("pinned") for name in page.columns(card, kind)["name"])
    page.press("Pin")
    assert page.columns("time", "lines")["name"] == ["prey", "predator", "prey: history", "predator: history"]

import numpy as np
import pytest

HUTCHINSON = "topic=model&model=hutchinson&p.lag=discrete"


def cells(tab, card):
    return [row.locator("td").all_inner_texts() for row in tab.card(card).locator("tbody tr").all()]


def test_drag_hover_and_zoom_on_the_map(visit):
    tab = visit(HUTCHINSON)
    tab.press("Regime map")
    r, lag = tab.line("map", "Hopf, supercritical")
    assert np.isfinite(r).sum() > 100 and r * lag == pytest.approx(np.where(np.isnan(r), r, np.pi / 2), nan_ok=True)

    tab.drag_plot("map", (2, 3), (0.5, 2))
    assert (tab.value("p.r"), tab.value("p.lag.mean")) == pytest.approx((0.5, 2), abs=0.03)
    assert tab.verdict.startswith("stable")
    assert np.ravel(tab.points("map", "you are here")).tolist() == [tab.value("p.r"), tab.value("p.lag.mean")]
    root = complex(*np.array(tab.points("roots", "root"))[:, 0])
    assert root == pytest.approx(-tab.value("p.r") * np.exp(-root * tab.value("p.lag.mean")))

    tab.page.mouse.move(*tab.pixel("map", 1.5, np.pi / 3))
    tip = tab.page.inner_text("#tip")
    assert "supercritical" in tip and float(tip.split("frequency ω: ")[1].split()[0]) == pytest.approx(1.5, abs=0.03)

    tab.page.keyboard.down("Shift")
    tab.drag_plot("map", (1, 1), (1.5, 2))
    tab.page.keyboard.up("Shift")
    r, _ = tab.line("map", "Hopf, supercritical")
    assert np.isfinite(r).sum() > 150 and 0.98 < np.nanmin(r) < np.nanmax(r) < 1.52

    tab.choose("s.color", "return_time")
    assert "return time" in tab.columns("map", "images")["name"]


def test_a_paper_is_explored_at_the_visitors_parameters(visit):
    tab = visit("topic=predator_prey")
    tab.type("p.kernel.mean", 0.3)
    tab.press("Bifurcations")
    assert tab.value("p.kernel.mean") == 0.3
    at, kind, *_ = cells(tab, "crossings")[0]
    assert (float(at), kind) == (pytest.approx(0.557101, abs=1e-6), "Hopf, supercritical")
    delays, swings = tab.line("orbits", "stable cycle")
    assert np.nanmin(delays) == pytest.approx(0.557101, abs=1e-5) and np.nanmax(swings) - np.nanmin(swings) > 1
    tab.click_plot("orbits", 1, 1)
    assert tab.value("p.kernel.mean") == pytest.approx(1, abs=0.01) and tab.verdict.startswith("unstable")
    assert tab.points("multipliers", "decays")[0][0] == pytest.approx(0.4575, abs=0.02)


def test_the_least_spread_is_just_enough(visit):
    tab = visit(f"{HUTCHINSON}&view=spread")
    least = {name: variance for name, variance, *_ in cells(tab, "least")}
    tab.click_plot("families", 3, 1.8)
    assert tab.state["p.lag"] == "gamma" and tab.verdict.startswith("stable")
    tab.type("p.lag.mean", 1.8)
    for factor, word in [(0.999, "unstable"), (1.001, "stable")]:
        tab.type("p.lag.variance", factor * float(least["Gamma"]))
        assert tab.verdict.startswith(word)


def test_sensitivity_and_noise_on_a_phone(visit):
    tab = visit(f"{HUTCHINSON}&view=sensitivity&p.lag.mean=0", width=390)
    assert tab.columns("ranking", "texts")["text"] == ["−1", "0", "0"]  # without a lag, λ = −r
    current = tab.page.locator('#views [aria-current="true"]').bounding_box()
    assert 0 <= current["x"] < current["x"] + current["width"] <= 390
    tab.press("Noise")
    tab.type("s.intensity", 0.5)
    _, mean = tab.line("paths", "mean")
    assert mean[500:].mean() == pytest.approx(1 - 0.5**2 / 2, abs=0.02)
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 390

import io
import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from delaydash.views import address

SVG = "{http://www.w3.org/2000/svg}"


def test_a_copied_link_and_a_reload_restore_the_state(visit):
    page = visit("topic=predator_prey")
    page.choose("p.kernel", "gamma")
    page.type("p.kernel.variance", 0.0123456789)
    page.drag_plot("time", (50, 1), (200, 2))
    page.press("Dark")
    history = page.page.evaluate("history.length")
    page.drag("p.kernel.mean", 0.6)
    assert page.page.evaluate("history.length") == history
    page.page.get_by_role("button", name="Copy link", exact=True).click()
    page.page.get_by_text("Link copied").wait_for()  # before the page settles, since it soon fades
    page.settle()
    state, line, extent = page.state, page.line("time", "prey"), page.extent("time")
    assert address.read(page.page.evaluate("navigator.clipboard.readText()")) == state
    page.page.reload()
    assert (page.settle().state, page.extent("time"), page.value("p.kernel.variance")) == (state, extent, 0.0123456789)
    np.testing.assert_array_equal(page.line("time", "prey"), line)
    assert page.page.locator("html.dark").count() == 1


def test_a_long_state_survives_a_reload(visit):
    page = visit("p.kernel=empirical")
    lags = np.random.default_rng(1).gamma(4, 0.5, 3000)
    upload = {"name": "lags.csv", "mimeType": "text/csv", "buffer": "\n".join(map(str, lags)).encode()}
    page.control("lags.kernel").locator("input").set_input_files(upload)
    page.page.wait_for_function("location.hash.length > 20000")
    prey, verdict = page.settle().line("time", "prey"), page.verdict
    assert len(page.page.evaluate("location.search")) < 100
    page.page.reload()
    np.testing.assert_array_equal(page.settle().line("time", "prey"), prey)
    assert (page.verdict, page.notices) == (verdict, [])


def test_text_from_a_link_stays_text(visit):
    name = "<img src=x onerror=alert(1)>$$x$$"
    source = f"""[parameters]
        r = {{ value = 1.2, label = "={name}" }}
        [kernels]
        lag = {{ type = "discrete", mean = 1 }}
        [equations]
        x = "-r * lag(x)"
        [history]
        x = 1"""
    page = visit(address.write({"topic": "model", "source": address.pack(source), "<b>key</b>": "1", "p.r": "1.5"}))
    assert page.notices == ["The link's “<b>key</b>” was not applied: this view has nothing of that name."]
    assert name in page.control("p.r").inner_text()
    assert page.page.locator("#workspace img, #workspace b").count() == 0
    assert page.value("p.r") == 1.5


def test_every_plot_exports_its_data_and_its_picture(visit):
    page = visit("topic=eurich")
    table = pd.read_csv(io.BytesIO(page.export("time", "CSV")))
    prey = table[table["series"] == "prey"]
    np.testing.assert_allclose([prey["time"], prey["y"]], page.line("time", "prey"), rtol=1e-14)
    for card in ("roots", "kernel:kernel"):
        assert len(pd.read_csv(io.BytesIO(page.export(card, "CSV")))) > 50
        assert len(list(ElementTree.fromstring(page.export(card, "SVG")).iter(f"{SVG}path"))) > 5
    words = {node.text for node in ElementTree.fromstring(page.export("central", "SVG")).iter(f"{SVG}text")}
    assert {"exact boundary", "mean delay T"} <= words and "you are here" not in words
    assert page.export("phase", "PDF").startswith(b"%PDF")
    pixels = np.asarray(Image.open(io.BytesIO(page.export("time", "PNG"))).convert("RGB"))
    assert (pixels == (0x00, 0x72, 0xB2)).all(axis=2).sum() > 5000 and pixels.shape[:2] == (944, 1417)


def test_copied_python_runs_and_gives_the_verdict(visit):
    page = visit("topic=bischi&p.b=0.8")
    page.press("Copy as Python")
    page.page.get_by_text("Copied to the clipboard.").wait_for()
    script = page.page.evaluate("navigator.clipboard.readText()")
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, encoding="utf-8", env=os.environ | {"PYTHONUTF8": "1"}
    )
    assert page.verdict == "stable, returns without oscillations, return time 85.5"
    assert page.verdict in output.stdout, output.stderr


def test_presenting_and_playing(visit):
    page = visit("topic=predator_prey")
    [width, *_] = page.columns("time", "lines")["line_width"]
    type_size = page.page.locator("h1").bounding_box()["height"]
    page.press("Present")
    assert page.columns("time", "lines")["line_width"][0] > 1.5 * width
    assert page.page.locator("h1").bounding_box()["height"] > 1.2 * type_size
    play = page.page.get_by_role("button", name="Sweep T mean lag")
    play.click()
    page.card("verdict").get_by_text("unstable").wait_for()
    play.click()
    stopped_at = page.settle().value("p.kernel.mean")
    assert page.points("central", "you are here")[0] == [stopped_at] == [float(page.state["p.kernel.mean"])]


def test_the_keyboard_reaches_and_works_the_controls(visit):
    page = visit("topic=predator_prey")
    keyboard = page.page.keyboard

    def tab_to(selector):
        for _ in range(120):
            keyboard.press("Tab")
            if page.page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("[data-card=time] .surface")
    keyboard.press("+")
    assert page.settle().extent("time")[:2] == pytest.approx([32.25, 252.75])  # 70% of −15 to 300
    tab_to("[data-control='p.kernel.mean'] input[type=range]")
    for _ in range(4):
        keyboard.press("ArrowRight")
    assert page.settle().points("central", "you are here")[0] == [0.22]
    tab_to("#lessons button")
    keyboard.press("Enter")
    assert page.settle().value("p.kernel.mean") == 0
    tab_to("#lesson-next")
    keyboard.press("Enter")
    assert page.settle().value("p.kernel.mean") == 0.5
    assert "step 2 of 4" in page.page.locator("#lesson").inner_text()


def test_a_phone_shows_a_slider_and_its_plot_together(visit):
    page = visit("topic=bischi", width=390, height=800, is_mobile=True, has_touch=True)
    assert page.page.evaluate("document.documentElement.scrollWidth") == 390
    page.page.touchscreen.tap(*page.pixel("central", 0.7, 100))
    assert page.settle().value("p.b") == pytest.approx(0.7, abs=0.01)
    page.card("central").evaluate("(card) => card.scrollIntoView()")
    assert page.drag("p.kernel.mean", 0.5) == pytest.approx(50, abs=2)
    plot = page.card("central").locator(".plot").bounding_box()
    assert plot["y"] >= 0 and plot["width"] > 340

from pathlib import Path

import numpy as np
import pytest

from tests.browser.driver import running_server
from tests.page.own_models import BISTABLE, LINEAR

MARKUP = "<img src=x onerror=alert(1)>"


def apply(tab, text):
    tab.control("text").locator("textarea").fill(text)
    tab.press("Apply")


def editor_text(tab):
    return tab.control("text").locator("textarea").input_value()


def upload(tab, key, data):
    """The browser reads the file before it asks the server, so the page is not yet unsettled."""
    before = tab.page.inner_text("#workspace")
    tab.control(key).locator("input").set_input_files({"name": "file.txt", "mimeType": "text/plain", "buffer": data})
    tab.page.wait_for_function("(before) => document.querySelector('#workspace').innerText !== before", arg=before)
    tab.settle()


def test_type_a_model_mend_a_mistake_and_reload(visit):
    tab = visit()
    tab.press("Your model")
    text = LINEAR.replace("Linear", MARKUP).replace("max = 2", f'max = 2, label = "{MARKUP}"')
    apply(tab, text)
    a = tab.drag("p.a", 0.3)
    tab.page.get_by_text("Plots", exact=True).click()
    tab.type("span", 1)
    t, x = tab.line("time", "x")
    assert x == pytest.approx(1 / a + (1 - 1 / a) * np.exp(a * t), abs=1e-5)
    assert tab.page.inner_text("h1") == MARKUP and MARKUP in tab.control("p.a").inner_text()
    assert tab.page.locator("#workspace img").count() == 0

    wrong = text.replace("b * lag", "b * * lag")
    apply(tab, wrong)
    assert "equation for" in tab.card("mistake").inner_text().lower() and editor_text(tab) == wrong
    assert tab.page.inner_text("h1").startswith("Previous model")

    tab.page.reload()
    tab.settle()
    assert editor_text(tab) == wrong and tab.value("p.a") == a
    assert np.array_equal(tab.line("time", "x")[1], x)


def test_upload_choose_an_equilibrium_and_download(visit):
    tab = visit("topic=model")
    # Too long for a query, so the link holds it after the #.
    text = BISTABLE + f"# {np.random.default_rng(0).bytes(2000).hex()}\n"
    upload(tab, "upload", text.encode("utf-16"))
    tab.choose("equilibrium", "1")
    tab.type("p.r", 0.1)
    assert "#" in tab.page.url
    tab.page.reload()
    tab.settle()
    middle = np.sort(np.roots([-1, 0, 1, 0.1]))[1]
    (root,), _ = tab.points("roots", "growing root")
    assert root == pytest.approx(np.exp(-0.2 * root) - 3 * middle**2) and tab.notices == []
    with tab.page.expect_download() as download:
        tab.press("Download")
    assert Path(download.value.path()).read_text(encoding="utf-8") == text.replace("value = 0,", "value = 0.1,")


def test_measured_lags_and_their_gamma(visit):
    tab = visit("topic=model&model=hutchinson&p.lag=empirical")
    upload(tab, "lags.lag", b"days\n1\n1\n2\n4\n")
    tab.type("p.lag.stretch", 1.5)
    (re, im), lags = (np.array(each) for each in tab.points("roots", "root")), 1.5 * np.array([1, 1, 2, 4])
    roots = (re + 1j * im)[:4]
    assert len(roots) and roots == pytest.approx(-np.exp(-np.outer(roots, lags)).mean(axis=1))
    tab.press("Gamma of equal mean and variance")
    assert (tab.value("p.lag.mean"), tab.value("p.lag.variance")) == pytest.approx((lags.mean(), lags.var()))


def test_a_server_with_its_own_model_and_no_editor(visit, tmp_path):
    (tmp_path / "ours.toml").write_text(BISTABLE, encoding="utf-8")
    with running_server(environment={"DELAYDASH_MODEL": str(tmp_path / "ours.toml"), "DELAYDASH_EDITOR": "0"}) as lab:
        tab = visit(url=lab.url)
        assert tab.page.inner_text("h1") == "Switch" and tab.control("text").count() == 0
        assert tab.line("time", "x")[1][-1] == pytest.approx(1, abs=1e-5)
        tab.page.goto("about:blank")

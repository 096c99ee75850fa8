import pytest

from tests.made_up_data import BLOWFLY_COUNTS


def test_the_blowflies_are_fitted_from_a_poor_start(visit):
    tab = visit("topic=model&view=data&model=blowflies")
    counts = {"name": "mine.csv", "mimeType": "text/csv", "buffer": BLOWFLY_COUNTS.read_bytes()}
    tab.control("data.upload").locator("input").set_input_files(counts)
    tab.control("data.account").get_by_text("mine.csv").wait_for()
    tab.choose("data.scale", "log")
    tab.control("data.history").locator("input").check()
    tab.type("data.start", "14")
    assert tab.verdict.startswith("stable") and "Misfit 280.9" in tab.card("time").inner_text()

    tab.control("fit").get_by_role("button").click()
    tab.card("fit").get_by_text("best so far").wait_for()
    tab.press("Stop")
    assert tab.value("p.tau") == 7

    tab.press("Fit")
    assert [tab.value(f"p.{name}") for name in ("P", "N0", "delta", "tau")] == pytest.approx(
        [7.3, 357, 0.13, 12.6], rel=0.01
    )
    assert "Misfit 88.39" in tab.card("time").inner_text() and "95% from" in tab.card("fit").inner_text()
    assert "% of the fits that the data allow; the critical lag is 5.1" in tab.card("sure").inner_text()
    assert len(tab.points("map", "allowed, unstable")[0]) >= 195
    assert b"count" in tab.export("time", "CSV")
    tab.press("Values before the fit")
    assert tab.value("p.tau") == 7

    tab.open(tab.page.url.partition("?")[0] + "?topic=model&view=data")
    tab.control("data.account").get_by_text("The rows up to 14 are the history").wait_for()

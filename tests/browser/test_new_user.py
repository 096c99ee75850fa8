"""The page as someone new to it would try it."""

import pytest

from tests.browser.test_editor import apply, editor_text
from tests.browser.test_overviews import CLIPPED
from tests.charts.real_units import SLOW

LONG = " + ".join(f"a * x^{power} / (1 + y^2)" for power in range(2, 22))
FOUR = f"""[parameters]
a = 3.9e-5
[equations]
x = "{LONG} - x"
y = "x / (1 + x / (1 + y)) - y"
z = "y / (1 + y / (1 + z)) - z"
w = "z / (1 + z / (1 + w)) - w"
[history]
x = 0.5
"""


def back(tab, forward=False):
    before = tab.page.inner_text("#heading")
    tab.page.go_forward() if forward else tab.page.go_back()
    tab.page.wait_for_function("(before) => document.querySelector('#heading').innerText !== before", arg=before)
    return tab.settle().state


def test_back_steps_through_topics_views_and_lesson_steps(visit):
    tab = visit("topic=bischi")
    tab.type("p.b", 0.4)
    for name in ("Predator and prey", "Sensitivity", "Guided lesson", "Next", "Dark"):
        tab.press(name)
    assert back(tab)["step"] == "1"
    assert back(tab)["view"] == "sensitivity"
    assert back(tab)["view"] == "overview"
    assert tab.ticks("central")[1] and not any(label[0].isalpha() for label in tab.ticks("central")[1])
    assert (back(tab)["topic"], tab.value("p.b"), tab.state["theme"]) == ("bischi", 0.4, "dark")
    assert back(tab, forward=True)["topic"] == "predator_prey"


def test_a_typed_model_outlasts_another_tab_and_a_reload(visit):
    tab = visit("topic=model")
    apply(tab, SLOW)
    tab.press("Nutrient cycle")
    tab.page.reload()
    tab.settle().press("Your model")
    assert (editor_text(tab), tab.page.inner_text("h1")) == (SLOW, "Slow")
    tab.control("text").locator("textarea").fill(f"{SLOW}# half a thou")
    tab.page.reload()
    assert editor_text(tab.settle()).endswith("half a thou")


def test_a_model_in_real_units_is_readable(visit):
    tab = visit("topic=model")
    apply(tab, SLOW)
    assert "10⁷" in tab.ticks("time")[1] and "1" in tab.ticks("time", 1)[1] and tab.ticks("time", 1)[0][0] == "0"
    tab.card("time").get_by_role("switch", name="x").click()
    assert tab.settle().columns("time", "lines")["name"] == ["y", "y: history"]
    tab.card("time").get_by_role("switch", name="x").click()
    tab.card("time").get_by_text("Axes").click()
    tab.card("time").get_by_label("Logarithmic y").check()
    assert tab.settle().columns("time", "lines")["name"] == ["x", "y", "x: history", "y: history"]
    assert 0 < tab.extent("time")[2] < 0.1
    tab.card("phase").get_by_text("Axes").click()
    tab.choose("s.across", "y")
    assert tab.line("phase", "path")[0][0] == 0.1
    tab.choose("s.up", "delayed.1")
    assert tab.line("phase", "path")[1][0] == pytest.approx(5e6)


@pytest.mark.parametrize("width", [1366, 390])
def test_equations_and_small_numbers_are_shown_whole(visit, width):
    tab = visit("topic=model", width=width)
    apply(tab, FOUR)
    assert "equations" not in tab.page.evaluate(CLIPPED)
    box = tab.control("p.a").locator("input.exact")
    assert box.input_value() == "3.9e-5" and box.evaluate("(box) => box.scrollWidth <= box.clientWidth")


def test_the_first_tab_stop_leads_to_the_sliders(visit):
    tab = visit("topic=predator_prey")
    for key in ("Tab", "Enter", "ArrowRight"):
        tab.page.keyboard.press(key)
    assert tab.settle().value("p.kernel.mean") == 0.205


def test_on_a_phone_the_chosen_plot_stays_in_view_and_scrolling_changes_nothing(visit):
    tab = visit("topic=model&view=map", width=390, height=800, is_mobile=True, has_touch=True)
    before, (x, y) = tab.state, tab.pixel("map", 2, 2)
    touch = tab.page.context.new_cdp_session(tab.page)
    for kind, points in [("touchStart", [0]), *(("touchMove", [dy]) for dy in (7, 14, 40, 90)), ("touchEnd", [])]:
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - dy} for dy in points]})
    assert tab.settle().state == before
    tab.press("Equations")
    tab.page.select_option("#in-view", "roots")
    tab.drag("p.K", 0.7)
    plot, slider = tab.card("roots").bounding_box(), tab.control("p.K").bounding_box()
    assert 0 <= plot["y"] < plot["y"] + plot["height"] < slider["y"] < 800

"""Every figure, in a browser, as a reader opens it."""

import numpy as np
import pytest

from delaydash.page import registry
from delaydash.papers.figure_view import FigureView

FIGURES = {
    topic.key: [v for v in topic.views if issubclass(v, FigureView)] for topic in registry.topics() if topic.paper
}

_FEWEST_NUMBERS = 6
_FILLED = """([title, keys]) => document.querySelector("h1").textContent === title
    && keys.every((key) => document.querySelector(`[data-card="${key}"]`))
    && !document.querySelector("[data-card].stale, [data-card] .message.waiting")"""


def drawn_numbers(tab, key):
    """How many finite numbers the card's plot holds, or how many cells its table has."""
    if cells := tab.card(key).locator("td").count():
        return cells
    columns = [*tab.columns(key, "lines")["ys"], tab.columns(key, "points")["y"], *tab.columns(key, "images")["values"]]
    columns += [ring for shape in tab.columns(key, "areas")["ys"] for ring in shape]
    return sum(int(np.isfinite(np.array(column, float)).sum()) for column in columns)


@pytest.mark.parametrize("topic", FIGURES)
def test_every_figure_has_data_and_no_error(visit, topic):
    tab = visit(f"topic={topic}")
    for view in FIGURES[topic]:
        tab.page.locator("#views").get_by_role("button", name=view.title, exact=True).click()
        keys = [slot.key for slot in view.cards if slot.place != "verdict"]
        tab.page.wait_for_function(_FILLED, arg=[view.figure.headline, keys])
        # Long work is at the paper's sample sizes. An early picture is enough, but the first may be a single point.
        while not tab.is_settled and any(drawn_numbers(tab, key) < _FEWEST_NUMBERS for key in keys):
            tab.page.wait_for_timeout(50)
        tab.page.evaluate("() => document.querySelector('#work:not([hidden]) #stop')?.click()")
        tab.settle()
        assert (view.key, tab.messages, tab.notices) == (view.key, {}, [])
        for key in keys:
            assert drawn_numbers(tab, key) >= _FEWEST_NUMBERS, f"{view.key}: {key} is empty"
        overflow = tab.page.evaluate(
            "() => { const m = document.querySelector('#main'); return m.scrollHeight - m.clientHeight }"
        )
        assert overflow <= 1, f"{view.key} does not fit the window"


def test_a_click_on_a_cell_shows_its_time_course(visit):
    tab = visit("topic=eurich&view=fig2&s.chains=1&s.cells=10")
    assert tab.line("course", "base prey")[1][-1] == 0
    tab.click_plot("map", 2.4, 3.1)
    assert (tab.value("p.kernel1.mean"), tab.value("p.kernel1.variance")) == (2.5, 9)
    assert tab.line("course", "base prey")[1][-1] == pytest.approx(0.27989, abs=0.01)
    assert "3 of 3 species survive" in tab.card("survival").inner_text()


def test_a_click_deletes_a_species_and_another_puts_it_back(visit):
    tab = visit("topic=eurich&view=web")
    x, y = (axis[0] for axis in tab.points("graph", "survives"))
    tab.click_plot("graph", x, y)
    assert np.ravel(tab.points("graph", "deleted")) == pytest.approx([x, y])
    assert f"species {tab.state['deleted']}" not in tab.columns("course", "lines")["name"]
    tab.click_plot("graph", x, y)
    assert "deleted" not in tab.state


def test_a_survey_draws_as_it_goes_and_is_dropped_when_its_parameters_change(visit):
    tab = visit("topic=eurich&view=fig3&s.webs=1&s.deletion_webs=0")
    box = tab.control("s.webs").locator("input.exact")
    box.fill("10000")
    box.press("Enter")
    tab.page.wait_for_function(
        "() => parseInt(document.querySelector('[data-card=survey] .note').textContent.slice(6)) > 2"
    )
    tab.page.locator("#progress").wait_for(state="visible")  # it holds back for a moment, so as not to flicker
    tab.type("s.webs", 2)
    assert tab.card("survey").locator(".note").inner_text().startswith("Webs: 2 for")
    assert not tab.page.locator("#progress").is_visible()

from pathlib import Path

from tests.browser.driver import running_server

_PIXEL = """([x, y]) => {
    const plots = [...Bokeh.index.all_views()].filter((view) => view.frame && view.model.renderers);
    const view = plots.find((each) => each.model.below[0].axis_label.endsWith(", K"));
    const box = view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""


def test_a_click_on_the_map_reaches_the_users_model(browser):
    with running_server(app=Path(__file__).with_name("own_app.py")) as server:
        page = browser.new_page(viewport={"width": 1100, "height": 1400})
        page.set_default_timeout(120_000)
        page.goto(server.url)
        page.get_by_text("K is 5").wait_for()
        page.wait_for_function("Bokeh.documents[0].is_idle")
        for capacity, lag, verdict in [(8, 0.7, "unstable, oscillates"), (2, 0.1, "stable, returns")]:
            page.mouse.click(*page.evaluate(_PIXEL, [capacity, lag]))
            page.get_by_text(f"K is {capacity}").wait_for()
            page.get_by_text(verdict).wait_for()
        page.close()

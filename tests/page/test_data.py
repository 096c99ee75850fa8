import numpy as np
import pytest

import delaydash as dd
from delaydash.charts import regime_map
from delaydash.page.lessons import find_lessons
from delaydash.views import address
from delaydash.views.data import cards
from tests.made_up_data import DAMPED, HUTCHINSON
from tests.page.own_models import Author, file_value
from tests.page.visitor import Visitor

pytestmark = pytest.mark.usefixtures("small_maps")

TABLE = DAMPED.data(0).rename(columns={"x": "count"}).assign(note="a")


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(cards, "DRAWS", 40)
    monkeypatch.setattr(regime_map, "under_cycle_curves", lambda steps, *map_of: steps)


def with_table(text=HUTCHINSON, table=TABLE):
    author = Author(text)
    author.act("@view", "data")
    author.act("data.upload", file_value(table.to_csv(index=False).encode(), "counts.csv"))
    return author


def test_the_points_are_drawn_and_the_misfit_follows_the_sliders():
    author = with_table()
    assert author.layers("time", "count")[0].y == pytest.approx(TABLE["count"]) and author.layers("phase", "data")
    assert "Read 61 values of x from 'count'" in author.control("data.account")["label"]
    for rate in (0.7, 0.9):
        author.act("p.r", rate, dragging=True)
        residuals = TABLE["count"] - dd.simulate(author.model, TABLE.t).y[:, 0]
        assert f"Misfit {np.sum(residuals**2):.4g}" in author.card("time")["note"]
        assert author.layers("residuals", "count")[0].y == pytest.approx(residuals, abs=1e-5)


def test_a_fit_moves_the_sliders_and_holds_until_something_else_changes():
    author = with_table()
    author.act("fit.K", False)
    author.act("p.K", 4)
    author.act("fit")
    assert (author.model.r, author.model.tau) == pytest.approx((0.9, 1.5), rel=0.05) and author.messages == {}
    assert "stable in 100%" in author.said("sure") and len(author.layers("map", "allowed, stable")[0].x) == 40
    best, table = author.model.r, author.table("fit")
    assert author.script_results()["fit"].values["r"] == best
    again = author.reloaded()
    assert again.status["notices"] == [] and again.table("fit")["value"] == table["value"] and again.model.r == best
    author.act("p.r", 1.3)
    author.act("fit.best")
    assert author.model.r == best
    author.act("fit.back")
    assert author.model.r == 0.5 and author.layers("time", "95% of the fits")
    author.act("p.K", 5)
    assert "Press Fit again" in author.messages["fit"] and not author.layers("time", "95% of the fits")
    assert "sure" not in author.session.display.cards and not author.layers("map", "allowed, stable")


def test_a_link_repeats_its_fit_within_the_ranges_of_that_time_and_in_any_view():
    author = with_table(HUTCHINSON.replace("to 3", "to 0.8"))
    author.act("fit")
    author.act("p.r", 1.2)
    author.act("@view", "equations")
    again = author.reloaded()
    assert again.model.r == 1.2 and "r sits on its upper bound, 0.8" in again.card("sure")["verdict"]["warning"]


def test_a_failure_and_an_abandoned_fit_leave_nothing_behind():
    author = with_table(table=TABLE[:2])
    author.act("fit")
    assert "needs more than 2 values" in author.messages["fit"]
    author.act("data.upload", file_value(TABLE.to_csv(index=False).encode()))
    author.session.handle([{"key": "fit"}, {"key": "@view", "value": "equations"}])
    assert "given up" in author.session.notices[0]
    author.act("@view", "data")
    assert author.messages == {} and author.model.r == 0.5


def test_a_fitted_start_goes_into_the_text_and_out_again():
    author = with_table()
    author.act("fit.x(0)", True)
    author.act("fit")
    [start] = author.model.initial_state()
    assert start != 0.5 and author.reloaded().model.initial_state() == [start]
    author.act("fit.back")
    author.act("@view", "equations")
    assert author.text == HUTCHINSON == author.model.source


def test_a_table_travels_in_the_links_of_every_view_and_in_the_browsers_drafts():
    author = with_table()
    for key, value in {"data.scale": "log", "data.history": True, "data.start": 2, "@view": "sensitivity"}.items():
        author.act(key, value)
    kept = {key: value for key, value in address.read(author.status["address"]).items() if key.startswith("data.")}
    returning = Author()
    returning.act("@table", address.write(kept).partition("&")[2])
    returning.act("@drafts", [HUTCHINSON])
    for each in (author.reloaded(), returning):
        each.act("@view", "data")
        assert each.status["notices"] == [] and "log scale" in each.card("time")["note"]
        assert each.layers("time", "x: history")[0].y == pytest.approx(TABLE["count"][:5])


def test_a_bad_file_keeps_the_table_and_a_replaced_one_comes_back():
    author = with_table()
    author.act("data.upload", file_value(b"only words"))
    assert "no row of numbers" in author.status["errors"]["data.upload"] and author.layers("time", "count")
    author.act("data.upload", file_value(b"t,a,b\n0,1,2\n1,2,3"))
    assert "Say what a column" in author.messages["time"]
    author.act("data.earlier")
    assert author.layers("time", "count")
    assert "holds no table" in Visitor(f"topic=model&view=data&data.table={address.pack('[1]')}").status["notices"][0]


def test_estimates_give_a_verdict_and_a_cloud_on_both_sides_of_the_boundary():
    author = Author("x' = r x (1 - x(t - tau)); r = 1 ± 0.2; tau = 1.5; x(0) = 0.5")
    author.act("@view", "map")
    assert "unstable in 41%" in author.said("sure")
    for word, side in (("stable", -1), ("unstable", 1)):
        [marks] = author.layers("map", f"allowed, {word}")
        assert (side * (marks.x * marks.y - np.pi / 2) > 0).all()


def test_a_class_shares_the_lessons_fit_whose_numbers_are_as_stated():
    notices = [step.notice for step in find_lessons()[0]["nicholson"].steps]
    trapped = Visitor("lesson=nicholson&step=2")
    assert trapped.card("verdict")["verdict"]["text"].startswith("stable") and "234.9" in notices[0]
    assert "Misfit 230.6" in trapped.card("time")["note"] and "has 234.9" in trapped.card("time")["note"]
    assert [key for key, _ in trapped.page["frame"]["lessons"]] == ["nicholson"]
    assert [key for key, _ in Author().page["frame"]["lessons"]] == ["mackey_glass"]
    assert "Nicholson (1957)" in trapped.control("data.account")["label"]
    one, other = Visitor("lesson=nicholson&step=3"), Visitor("lesson=nicholson&step=4")
    assert one.session.view.current.fitted.fit is other.session.view.current.fitted.fit
    assert "88.39" in one.card("fit")["note"] and "88.39" in notices[1] and one.status["notices"] == []
    assert "% of the fits that the data allow; the critical lag is 5.1" in one.card("sure")["verdict"]["text"]


def test_the_kernels_are_compared_on_request(monkeypatch):
    monkeypatch.setattr(cards, "FAMILIES", ("uniform",))
    author = with_table()
    author.act("fit")
    author.act("fit.compare.lag")
    assert author.table("kernels")["kernel"] == ["single lag", "uniform kernel"]
    assert "cannot tell" in author.card("kernels")["note"] and "data.compare=lag" in author.status["address"]

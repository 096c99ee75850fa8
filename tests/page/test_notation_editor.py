"""The editor and the controls on models in the notation of papers."""

import pytest

import delaydash as dd
from delaydash.resources import ASSETS
from tests.page.own_models import Author, file_value

GALLERY = sorted(path.stem for path in (ASSETS / "models").glob("*.dde"))


def numbers(model):
    return {path: model.get(path) for path in model.parameter_paths()}


@pytest.mark.parametrize("name", GALLERY)
def test_an_example_opens_and_its_link_and_script_repeat_it(name):
    author = Author(link=f"topic=model&model={name}")
    assert author.text.startswith("# ") and "time" not in author.messages and author.status["notices"] == []
    again = author.reloaded()
    assert again.text == author.text and again.status["notices"] == []


def test_a_link_in_the_paths_of_the_toml_opens_that():
    author = Author(link="topic=model&model=controller&p.lag=laplace&p.lag.rate=9&p.lag.peak=2&s.along=lag.peak&s.up=v")
    assert author.status["notices"] == [] and author.model.lag.peak == 2 and author.reloaded().text == author.text


@pytest.mark.parametrize("lag", ["tau", "2*tau", "3"])
@pytest.mark.parametrize("kind", ["gamma", "uniform", "laplace", "empirical"])
def test_the_picker_spreads_a_lag_around_its_mean(lag, kind):
    author = Author(f"x' = -x(t - {lag}) exp(-tau)\ntau = 1.5\nx(0) = 1")
    mean = author.model.get("lag.mean")
    author.act("p.lag", kind)
    assert author.model.get("lag.mean") == pytest.approx(mean) and r"\xi" in author.page["frame"]["equations"][0]
    author.act("p.tau", 2)
    assert author.model.get("lag.mean") == pytest.approx({"tau": 2, "2*tau": 4, "3": 3}[lag])
    again, downloaded = author.reloaded(), dd.loads(author.act("download").text)
    assert again.status["notices"] == []
    for other in (again.model, downloaded, author.script_results()["model"]):
        assert other.get("lag").kind == kind and numbers(other) == pytest.approx(numbers(author.model))


def test_a_spread_gives_way_to_its_lag_and_outlasts_an_edit():
    author = Author("x' = -x(t - tau)\ntau = 2\ntau ~ uniform(half_width = 1)\nx(0) = 1")
    author.act("p.tau", 0.5)
    assert author.model.lag.half_width == 0.5
    author.act("p.tau", 1.5)
    assert author.model.lag.half_width == 1
    author.act("p.lag", "gamma")
    author.apply(author.text.replace("tau = 2", "tau = 3"))
    assert (author.model.lag.kind, author.model.tau) == ("gamma", 3)


def test_a_slider_that_would_make_a_lag_negative_is_refused():
    author = Author("x' = -x(t - a + 1)\na = 2\nx(0) = 1")
    author.act("p.a", 0.5)
    assert "is -0.5" in author.status["errors"]["p.a"] and author.model.a == 2


def test_missing_names_are_marked_and_offered():
    text = "x' = -gain x(t - tau)\nx(0) = 1"
    author = Author(text)
    mark = author.control("text")["mistake"]
    assert text[mark["start"] : mark["end"]] == "gain" and "gain and tau" in author.control("add")["label"]
    author.act("add")
    assert numbers(author.model) == {"gain": 1, "tau": 1} and "add" not in author.keys


@pytest.mark.parametrize(
    "table",
    [b"0,0\n2,-1.5\n", b"rain;day\n-1,5;2\nNA;1\n0;0\n", b"date,wind,rain\n2024-02-28,1,0\n2024-03-01,2,-1.5\n"],
)
def test_an_uploaded_table_becomes_the_input_and_travels_in_the_link(table):
    author = Author("x' = rain(t)\nx(0) = 0")
    author.act("input", file_value(table))
    assert dd.simulate(author.reloaded().model, [3]).y[0, 0] == pytest.approx(-3)


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize(("lag", "value", "clicked"), [("p", 2, 3), ("4/p", 2, 4 / 3)])
def test_kernels_are_compared_around_a_lag_that_follows_a_parameter(lag, value, clicked):
    author = Author(f"x' = -2 exp(-0.3*{lag}) x(t - {lag})\np = {value}, from 1 to 4\nx(0) = 1")
    twin = dd.loads("x' = -2 exp(-0.3 k.mean) k(x)\nk ~ discrete(mean = 2)\nx(0) = 1")
    author.act("@view", "spread")
    assert author.messages == {} and author.layers("families", "Gamma")
    assert author.script_results()["least"].variance == pytest.approx(dd.least_spread(twin).variance, nan_ok=True)
    author.session.view._pick(0.5, 3)
    assert (author.model.p, author.model.lag.mean, author.model.lag.variance) == pytest.approx((3, clicked, 0.5))


def test_a_varying_lag_has_no_picker_and_says_why_it_is_not_spread():
    author = Author(link="topic=model&model=state_dependent_lag&view=spread")
    assert "p.lag" not in author.keys and "cannot be spread" in author.messages["families"]
    with pytest.raises(dd.DelayDashError, match="cannot be spread"):
        dd.least_spread(author.model)


def test_every_visitor_is_told_of_mixed_units():
    author = Author("x' = -a x(t - tau); a = 0.1/day; tau = 6 hours; x(0) = 1")
    for each in (author, author.reloaded()):
        assert "Units are not converted" in str(each.status["notices"])

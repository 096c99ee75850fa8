import threading

import numpy as np
import pytest

import delaydash as dd
from delaydash.resources import ASSETS
from delaydash.views import address, library
from delaydash.views.editor import reading
from tests.page.own_models import BISTABLE, FORCED, LINEAR, Author, chain, file_value

VIEWS = ["equations", "map", "bifurcations", "spread", "sensitivity", "data", "noise"]
MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD = f"""name = "{MARKUP}"
[parameters]
lambda = {{ value = 2, label = "{MARKUP}" }}
name = 1
set = 0.1
[kernels]
τ = {{ type = "uniform", mean = 2, half_width = 1 }}
[equations]
S = "set * (1 − S) - lambda * S * I"
I = "lambda * τ(S * I) - name * I"
[history]
S = 0.6
I = 0.1
[noise]
I = "0.1 * I"
"""
STIFF = LINEAR.replace('"a * x + b * lag(x)"', '"a * x + b * lag(y)"\ny = "1e5 * (x - y)"')
DRIFTING = LINEAR.replace("a * x + b * lag(x)", "1 + a^2 + exp(-(b * lag(x))^2)")


def link(**state):
    return address.write({"topic": "model", **state})


def test_applying_text_gives_its_sliders_and_its_solution():
    author = Author(LINEAR)
    assert {"p.a", "p.b", "p.lag", "p.lag.mean"} <= set(author.keys)
    author.act("p.a", 0)
    author.act("span", 2)
    (line,) = author.layers("time", "x")
    assert line.y == pytest.approx(1 - line.x + np.maximum(line.x - 1, 0) ** 2 / 2, abs=1e-5)


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize("text", [AWKWARD, STIFF, chain(20)], ids=["names", "stiff", "twenty states"])
def test_every_view_works_for_awkward_models(text):
    author = Author(text)
    author.act("span", 20)
    for view in VIEWS:
        author.act("@view", view)
        assert author.messages == {}, view
        assert (text, view) != (STIFF, "noise") or "too long for this model" in author.card("paths")["doubts"]
        assert author.status["notices"] == []
        assert text != AWKWARD or author.reloaded().status["address"] == author.status["address"]


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize(
    ("text", "reason"),
    [(FORCED, "depend on the time t"), (DRIFTING, "No equilibrium was found")],
    ids=["forced", "drifting"],
)
def test_without_an_equilibrium_a_model_is_simulated_and_the_rest_says_why(text, reason):
    author = Author(text)
    assert author.layers("time", "x") and reason in author.messages["verdict"] and reason in author.messages["roots"]
    author.act("@view", "sensitivity")
    assert reason in author.messages["ranking"]
    author.act("@view", "bifurcations")
    assert reason in author.messages["crossings"] and "orbits" not in author.messages
    author.act("@view", "noise")
    assert author.layers("paths", "mean")
    for view in VIEWS:
        author.act("@view", view)
        assert not any("fault" in text for text in [*author.messages.values(), *author.status["notices"]])
    assert author.script_results()["noisy"].mean.shape == (1001, 1)


def test_a_model_without_parameters_or_kernels_is_told_what_each_view_needs():
    author = Author('[equations]\nx = "1 - x"')
    assert author.said("verdict").startswith("stable")
    for view, card, need in [
        ("map", "map", "two parameters"),
        ("bifurcations", "orbits", "no parameter"),
        ("spread", "families", "no kernel"),
        ("sensitivity", "ranking", "no parameter"),
    ]:
        author.act("@view", view)
        assert need in author.messages[card]
        assert author.reloaded().status["notices"] == []


def test_a_mistake_keeps_the_text_and_marks_the_previous_model():
    author, wrong = Author(LINEAR), LINEAR.replace("b * lag", "b * lagg")
    author.apply(wrong)
    assert "lagg" in author.said("mistake") and "Did you mean 'lag'" in author.said("mistake")
    assert author.text == wrong and author.model.source == LINEAR
    assert author.page["frame"]["title"] == "Previous model: Linear"
    assert author.card("time")["title"].startswith("Previous model")
    again = author.reloaded()
    assert again.text == wrong and again.model.source == LINEAR and "not applied" in again.control("remark")["label"]
    author.apply(LINEAR)
    assert author.page["frame"]["title"] == "Linear" and "mistake" not in [each["key"] for each in author.page["cards"]]


def test_an_edit_keeps_the_settings_whose_lines_it_left_alone():
    author = Author(LINEAR)
    author.act("p.a", -2)
    author.act("p.b", -3)
    author.act("p.lag", "erlang")
    author.apply(LINEAR.replace("value = -1,", "value = -1.5,"))
    assert (author.model.a, author.model.b, author.model.lag.kind) == (-2, -1.5, "erlang")
    assert "a, lag were kept" in author.status["notices"][0]
    author.act("@reset")
    assert (author.model.a, author.model.lag.kind) == (-0.5, "discrete")


def test_text_that_an_example_or_an_upload_replaces_can_be_brought_back():
    author = Author(LINEAR)
    author.act("model", "controller")
    assert author.text == (ASSETS / "models" / "controller.dde").read_text(encoding="utf-8")
    author.act("upload", file_value(BISTABLE.replace("\n", "\r\n").encode("utf-16")))
    assert author.model.title == "Switch"
    author.act("back")
    assert author.text == LINEAR and author.model.title == "Linear"
    download = author.act("download")
    assert (download.name, download.text) == ("linear.toml", LINEAR)
    author.act("back")
    assert author.text == BISTABLE


def test_an_upload_that_is_not_text_is_refused_and_changes_nothing():
    author = Author(LINEAR)
    author.act("upload", file_value(b"PK\x03\x04" + bytes(50)))
    assert "workbook" in author.status["errors"]["upload"] and author.text == LINEAR


def test_a_chosen_equilibrium_is_followed_to_its_fold_in_links_and_scripts():
    author = Author(BISTABLE)
    assert [label for _, label in author.control("equilibrium")["options"]] == [
        "stable: (−1)",
        "unstable: (0)",
        "stable: (1)",
    ]
    author.act("equilibrium", "0")
    author.act("p.r", 0.3)
    lowest = np.roots([-1, 0, 1, 0.3]).real.min()
    for model in (author.model, author.reloaded().model, author.script_results()["model"]):
        assert dd.equilibrium(model) == pytest.approx([lowest], rel=1e-10)
    author.act("p.r", 0.5)
    for visitor in (author, author.reloaded()):
        assert "fold" in visitor.messages["verdict"] and "r = 0.3849" in visitor.messages["verdict"]
        assert dict(visitor.control("equilibrium")["options"])[visitor.control("equilibrium")["value"]].startswith(
            "lost"
        )
    author.act("@view", "bifurcations")
    author.act("s.along", "r")
    assert author.table("crossings")["crossing"] == ["fold"]
    assert author.table("crossings")["at r"] == pytest.approx([2 / 27**0.5], rel=1e-6)
    author.act("equilibrium", "0")
    assert dd.equilibrium(author.model) == pytest.approx([np.roots([-1, 0, 1, 0.5]).real.max()])


def test_a_choice_of_equilibrium_ends_with_the_equations_it_was_made_for():
    author = Author(link=link(model="FoodWeb", **{"p.species": "3"}))
    author.act("equilibrium", "0")
    assert not dd.equilibrium(author.reloaded().model).any()
    author.act("p.species", 4)
    assert len(rest := dd.equilibrium(author.model)) == 4 and rest.min() > 0


def test_the_list_of_equilibria_shows_no_numbers_of_other_parameters():
    author = Author(BISTABLE)
    author.act("p.r", 0.2, dragging=True)
    assert author.control("equilibrium")["options"] == [["", "…"]]


def test_text_is_parsed_off_the_thread_that_serves_the_page(monkeypatch):
    Author()
    threads, loads = [], dd.loads
    monkeypatch.setattr(dd, "loads", lambda text: threads.append(threading.current_thread()) or loads(text))
    Author(LINEAR + "# typed")
    Author(link=link(source=address.pack(LINEAR + "# linked")))
    elsewhere = Author(link=address.write({"topic": "eurich", "source": address.pack(LINEAR + "# elsewhere")}))
    assert "“source” was not applied" in elsewhere.status["notices"][0]
    assert len(threads) == 2 and threading.current_thread() not in threads


def test_reading_stops_at_its_limit(monkeypatch):
    author = Author()
    monkeypatch.setattr(reading, "READ_SECONDS", 0)
    author.apply(LINEAR + "# slow")
    assert "limit of 0 s" in author.said("mistake") and author.text == LINEAR + "# slow"


def test_a_linked_model_passes_the_same_checks_and_shows_no_other_model():
    wrong = LINEAR.replace("a * x", "__import__(x)")
    author = Author(link=link(view="map", source=address.pack(wrong), **{"p.a": "1"}))
    assert author.said("mistake") == Author(wrong).said("mistake")
    assert [each["key"] for each in author.page["cards"]] == ["mistake"]
    assert author.reloaded().said("mistake") == author.said("mistake")
    author.act("@view", "equations")
    assert author.text == wrong


def test_a_bad_value_in_a_link_is_named_and_the_rest_applies():
    values = {"p.a": "many", "p.b": "-2", "s.y": "b", "s.x": "c", "equilibrium": "1,2", "shoe": "1"}
    author = Author(link=link(view="map", source=address.pack(LINEAR), **values))
    assert sorted(notice.split("“")[1].split("”")[0] for notice in author.status["notices"]) == [
        "equilibrium",
        "p.a",
        "s.x",
        "shoe",
    ]
    assert author.model.b == -2 and author.control("s.y")["value"] == "b"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    (tmp_path / "ours").mkdir()
    (tmp_path / "ours" / "switch.toml").write_text(BISTABLE, encoding="utf-8")
    (tmp_path / "ours" / "broken.toml").write_text("[equations", encoding="utf-8")
    (tmp_path / "private.toml").write_text(LINEAR, encoding="utf-8")
    monkeypatch.setenv("DELAYDASH_MODELS", str(tmp_path / "ours"))
    return tmp_path


def test_a_labs_folder_is_offered_and_a_broken_file_spoils_only_itself(lab):
    author = Author(link=link(model="lab.switch"))
    assert author.model.title == "Switch" and address.read(author.status["address"])["model"] == "lab.switch"
    author.act("model", "lab.broken")
    assert "not valid TOML" in author.said("mistake") and author.text == "[equations"
    (lab / "ours" / "switch.toml").unlink()
    author.act("model", "lab.switch")
    assert "Cannot read switch.toml" in author.said("mistake") and str(lab) not in author.said("mistake")


def test_a_link_cannot_name_a_file(lab):
    for name in ("lab.../private", str(lab / "private.toml")):
        author = Author(link=link(model=name))
        assert "has no model" in author.status["notices"][0] and "Linear" not in author.text


def test_the_page_opens_on_the_served_model(lab, monkeypatch):
    monkeypatch.setenv("DELAYDASH_MODEL", str(lab / "private.toml"))
    author = Author(link="")
    assert author.page["frame"]["title"] == "Linear" and author.text == LINEAR


def test_with_the_editor_off_no_text_is_taken_but_the_servers_models_work(lab, monkeypatch):
    monkeypatch.setenv("DELAYDASH_EDITOR", "0")
    parsed = []
    monkeypatch.setattr(library, "_prototype", lambda text: parsed.append(text) or (dd.loads(text), []))
    author = Author(link=link(model="lab.switch", draft=address.pack(LINEAR)))
    assert not {"text", "upload"} & set(author.keys)
    author.apply(LINEAR)
    author.act("upload", file_value(LINEAR.encode()))
    assert author.model.title == "Switch" and author.act("download").text == BISTABLE
    author.act("@open", link(source=address.pack(LINEAR)))
    assert "does not take models from visitors" in author.status["notices"][0]
    author.act("model", "neurons")
    assert author.messages == {} and author.model.states == ("x1", "x2")
    assert parsed and LINEAR not in parsed

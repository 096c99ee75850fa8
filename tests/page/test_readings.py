"""The page on ambiguous texts, typed kernels, outputs and uploads."""

import threading

import pytest

import delaydash as dd
from delaydash.kernels import lag_file
from tests.page.own_models import Author, file_value

SHAPED = "x' = -g(x); x(0) = 1; g ~ gamma(shape = 3, rate = 6)"


def test_the_editor_marks_a_doubt_and_offers_each_reading_until_one_is_chosen():
    author = Author("N' = 3 N e−N - N(t - 1)\nN(0) = 1\nspare = 1")
    doubt, unused = author.control("text")["doubts"]
    assert [author.text[each["start"] : each["end"]] for each in (doubt, unused)] == ["e−N", "spare"]
    assert author.status["notices"] == [doubt["message"], unused["message"]]
    author.act("p.spare", 2)
    assert author.reloaded().control("rewrite.0.1")["label"] == "exp(−N) (an exponential)"
    author.act("rewrite.0.1")
    assert author.text.startswith("N' = 3 N exp(−N) - ") and author.model.source == author.text
    assert "rewrite.0.0" not in author.keys and author.model.spare == 2
    author.act("text", {"text": "N' = 0", "submit": False})
    assert author.control("text")["doubts"] == []


def test_glued_names_are_split_before_any_is_added():
    author = Author("dN/dt = rN(1 - N(t-τ)/K)")
    assert "add" not in author.keys
    author.act("rewrite.0")
    author.act("add")
    assert author.model.parameter_paths() == ["r", "τ", "K"]


def test_the_sliders_are_the_typed_numbers_and_a_drag_keeps_the_shape():
    author = Author(SHAPED)
    assert [key for key in author.keys if key.startswith("p.g.")] == ["p.g.shape", "p.g.rate"]
    author.act("p.g.rate", 1)
    assert author.model.g.to_dict() == {"type": "gamma", "shape": 3, "rate": 1}
    author.act("form.g", "mean and shape")
    author.act("p.g.mean", 8 / 3)
    assert author.model.g.shape == 3 and abs(dd.spectrum(author.model).rightmost.real) < 1e-9
    assert any("(shape fixed)" in layer.label for layer in author.session.display.cards["roots"].layers)
    again = author.reloaded()
    for other in (again.model, dd.loads(author.act("download").text), author.script_results()["model"]):
        assert other.g.to_dict() == author.model.g.to_dict()
    assert again.status["notices"] == []


@pytest.mark.parametrize("line", ["gamma(shape = n, rate = a); n = 3; a = 6", "gamma(mean = a, shape = 3); a = 0.5"])
def test_a_kernel_returns_to_its_numbers_after_another_family(line):
    author = Author(f"x' = -g(x); x(0) = 1; g ~ {line}")
    typed = author.model.g.to_dict()
    for kind in ("weibull", "gamma"):
        author.act("p.g", kind)
        assert (author.model.g.mean, author.model.g.variance) == pytest.approx((0.5, 1 / 12))
        again = author.reloaded()
        assert again.model.g.to_dict() == pytest.approx(author.model.g.to_dict()) and again.status["notices"] == []
    assert author.model.g.to_dict() == pytest.approx(typed)


def test_outputs_are_in_the_plots_the_export_and_the_script():
    author = Author('x\' = 1; y = 2 + x(t-0.2), "signal"; x(0) = 3')
    (line,) = author.layers("time", "signal")
    assert line.y[-1] == pytest.approx(4.8 + line.x[-1])
    assert '"signal",0.0,' in author.act("@csv", "time").text
    assert author.script_results()["run"].outputs["y"] == pytest.approx(line.y)
    assert author.layers("phase", "path")[0].y == pytest.approx(line.y)


@pytest.mark.parametrize(("text", "key"), [("x' = u(t)", "input"), ("x' = -k(x); k ~ empirical(lags = [1])", "lags.k")])
def test_an_upload_is_parsed_off_the_event_loop_and_refused_under_its_button(text, key, monkeypatch):
    author, threads, split = Author(text), [], lag_file.split_text
    monkeypatch.setattr(lag_file, "split_text", lambda *given: threads.append(threading.get_ident()) or split(*given))
    author.act(key, file_value(b"no numbers"))
    assert "no row of numbers" in author.status["errors"][key]
    author.act(key, file_value(b"time,u\n0,1\n2,3" if key == "input" else b"lag\n2\n4"))
    assert not author.status["errors"] and (author.model.k.mean == 3 if key != "input" else "2, 3" in author.text)
    assert len(threads) == 2 and threading.get_ident() not in threads

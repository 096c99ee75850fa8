import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import delaydash as dd
from delaydash.views import address
from tests.page.visitor import Visitor

MODEL = """name = "Hutchinson & <b>co</b> τ"
[parameters]
r = 1.2
[kernels]
lag = { type = "discrete", mean = 1 }
[equations]
N = "r * N * (1 - lag(N))"
[history]
N = 0.5
[equilibrium]
N = 1
"""


def without_plot_ids(page):
    return page | {"cards": [card | {"plot": None} for card in page["cards"]]}


def test_a_link_restores_the_whole_page():
    visitor = Visitor()
    for key, value in [
        ("model", "Volterra"),
        ("p.kernel", "uniform"),
        ("p.kernel.mean", 17),
        ("p.kernel.mean", 0.1 + 0.2 + 1),
        ("p.r1", 1 / 3),
        ("span", 250),
        ("s.along", "K1"),
        ("@zoom:time", [0.1, 20, -1e-7, 2]),
        ("@dark", True),
        ("@present", True),
    ]:
        visitor.act(key, value)
    assert without_plot_ids(Visitor(visitor.status["address"]).page) == without_plot_ids(visitor.page)


def test_a_link_of_the_first_format_keeps_its_meaning():
    visitor = Visitor(
        "http://host/app?v=1&topic=bischi&view=overview&p.kernel=erlang&p.kernel.stages=2&p.b=0.8&span=900"
    )
    assert visitor.status["notices"] == []
    assert visitor.card("verdict")["verdict"]["text"].endswith("return time 84.1")


@pytest.mark.parametrize(
    "bad",
    [
        "p.alpha=-3",
        "p.alpha=",
        "p.alpha=1e999",
        "p.gamma=1",
        "p.kernel=cauchy",
        "model=Lorenz",
        "view=none",
        "topic=none",
        "theme=pink",
        "span=0",
        "s.along=x",
        "zoom.time=3,1,0,1",
        "zoom.none=0,1,0,1",
        "range.beta=5",
        "lesson=none",
        "source=abc",
        "lags.kernel=" + address.pack("[1, 2]"),
        "v=2",
    ],
)
def test_a_bad_value_is_named_and_the_rest_applies(bad, caplog):
    visitor = Visitor(f"{bad}&p.beta=2")
    [notice] = visitor.status["notices"]
    assert f"“{bad.partition('=')[0]}”" in notice
    assert (visitor.model.beta, visitor.messages, caplog.text) == (2, {}, "")


def test_a_model_in_a_link_passes_the_checks_of_a_typed_one():
    with pytest.raises(dd.DelayDashError) as refusal:
        dd.loads(MODEL.replace("r * N", "open(N)"))
    visitor = Visitor("topic=model&source=" + address.pack(MODEL.replace("r * N", "open(N)")))
    assert visitor.card("mistake")["verdict"]["text"] == str(refusal.value)


def test_a_model_travels_in_a_link():
    visitor = Visitor(f"topic=model&source={address.pack(MODEL)}&p.r=1.7")
    twin = Visitor(visitor.status["address"])
    assert (twin.model.source, twin.model.get("r")) == (MODEL, 1.7)


def test_no_model_comes_by_link_when_the_editor_is_off(monkeypatch):
    monkeypatch.setenv("DELAYDASH_EDITOR", "0")
    visitor = Visitor(f"topic=model&source={address.pack(MODEL)}")
    assert "does not take models" in visitor.status["notices"][0]
    assert visitor.model.source != MODEL


def test_packed_text_is_limited_in_size():
    with pytest.raises(dd.DelayDashError, match="too long"):
        address.unpack(address.pack("x" * 5_000_000))


@settings(deadline=None)
@given(st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_any_text_and_number_survive_a_link(text, number):
    written = address.write({"a": text, "b": address.pack(text), "c": address.write_number(number)})
    state = address.read(f"http://host/app?{written}")
    assert (state["a"], address.unpack(state["b"]), float(state["c"])) == (text, text, number)

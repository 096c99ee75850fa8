import pytest

from delaydash import kernels
from delaydash.views import address
from tests.page.own_models import LINEAR, Author, file_value
from tests.page.visitor import Visitor

MEASURED = "topic=model&model=hutchinson&p.lag=empirical"


def test_the_page_says_what_it_read():
    author = Author(link=MEASURED)
    author.act("lags.lag", file_value(b"subject,days\n1,3\n2,NA\n3,5\n", "mice.csv"))
    note = author.control("moments.lag")["label"]
    assert "mice.csv: Read 2 lags from column 'days': mean 4 days. 1 row was left out" in note
    assert "line 3" in author.status["notices"][0]
    author.act("columns.lag")
    author.act("column.lag", "subject")
    author.act("read.lag")
    assert author.model.lag.mean == 2 and "'subject': mean 2" in author.control("moments.lag")["label"]


def test_the_page_asks_with_a_preview():
    author = Author(link=MEASURED)
    before = author.model.lag.to_dict()
    author.act("lags.lag", file_value(b"onset,report\n45292,45295\n45294,45298\n"))
    preview = author.control("preview.lag")
    assert (preview["header"], preview["rows"]) == (["onset", "report"], [["45292", "45295"], ["45294", "45298"]])
    assert author.model.lag.to_dict() == before and "earlier lags" in author.status["notices"][0]
    author.act("read.lag")
    assert "Choose" in author.status["errors"]["read.lag"]
    author.act("column.lag", author.control("column.lag")["options"][-1][0])
    author.act("start.lag", "onset")
    author.act("end.lag", "report")
    author.act("read.lag")
    assert author.model.lag.mean == author.reloaded().model.lag.mean == 3.5 and "preview.lag" not in author.keys


@pytest.mark.usefixtures("small_maps")
@pytest.mark.parametrize("kind", kernels.KERNELS)
@pytest.mark.parametrize(("link", "name"), [("topic=eurich", "kernel"), ("topic=model&model=hutchinson", "lag")])
def test_no_end_of_a_slider_gives_errors(link, name, kind):
    visitor = Visitor(f"{link}&p.{name}=gamma&p.{name}.variance=0.3")
    visitor.act(f"p.{name}", kind)
    for field in kernels.KERNELS[kind]._names * 2:  # the second time, with the others at their left ends
        for end in ("high", "low"):
            key = f"p.{name}.{field}"
            visitor.act(key, visitor.control(key)[end])
            assert (visitor.messages, visitor.status["errors"]) == ({}, {}), (field, end)


def test_a_spread_gives_way_and_returns():
    visitor = Visitor("p.kernel=uniform&p.kernel.mean=2&p.kernel.half_width=1.5")
    visitor.act("p.kernel.mean", 1)
    assert visitor.model.kernel.half_width == 1 and "held at 1 instead of 1.5" in visitor.status["notices"][0]
    visitor.act("p.kernel.mean", 3)
    assert visitor.model.kernel.half_width == 1.5 and visitor.status["notices"] == []
    visitor.act("p.kernel.half_width", 4)
    assert visitor.model.kernel.half_width == 3 and "half width" in visitor.status["notices"][0]


@pytest.mark.parametrize("values", ["gamma&p.kernel.mean=0&p.kernel.variance=1", "laplace&p.kernel.rate=1e-100"])
def test_links_from_the_end_of_a_slider_open_as_they_are(values):
    link = f"p.kernel={values}"
    visitor = Visitor(link)
    assert address.read(link).items() <= address.read(visitor.status["address"]).items()
    assert visitor.status["notices"] == []


@pytest.mark.parametrize(("state", "parameter", "symbol"), [("x", "a", "T"), ("T", "a", "τ"), ("tau", "T", "θ")])
def test_the_lag_has_a_symbol_of_its_own(state, parameter, symbol):
    text = LINEAR.replace("\nx =", f"\n{state} =").replace("\na =", f"\n{parameter} =")
    author = Author(text.replace("a * x + b * lag(x)", f"{parameter} * {state} + b * lag({state})"))
    assert author.control("p.lag.mean")["symbol"] == symbol
    assert dict(author.control("s.along")["options"])["lag.mean"] == f"mean lag, {symbol}"
    author.act("p.lag.mean", -1)
    assert author.status["errors"]["p.lag.mean"].startswith(f"{symbol} must be")

import pytest

from delaydash import kernels
from tests.page.visitor import Visitor
from tests.support import model


@pytest.mark.parametrize(
    ("equation", "parameters", "typeset"),
    [
        ("-a * lag(x)", {"a": 1}, r"-a\,x(t - \tau )"),
        ("lag(x / (1 + x^2)) - x", {}, r"\frac{x(t - \tau )}{1 + {x(t - \tau )}^{2}} - x"),
        ("2 * lag(x - t)", {}, r"2\,\left(x(t - \tau ) - (t - \tau )\right)"),
        ("lag.mean * lag(-2 * x)", {}, r"\tau \,\left(-2\,x(t - \tau )\right)"),
        ("lag(x) / tau", {"tau": 1}, r"\frac{x(t - T)}{\tau }"),
    ],
)
def test_a_single_delay_shifts_the_time(equation, parameters, typeset):
    assert model(equation, 1.0, parameters).latex() == [f"{{x}}' = {typeset}"]


def test_other_kernels_stay_convolutions():
    (line,) = model("a(x) - b(x)", more_kernels={"a": 1.0, "b": kernels.Gamma()}).latex()
    assert line == r"{x}' = x(t - \tau _{a}) - \left(\xi_{b} * x\right)"


def test_the_heading_follows_the_kernel_and_names_the_slider():
    visitor = Visitor("topic=model&model=hutchinson&p.lag=discrete")
    assert r"(t - \tau )" in visitor.page["frame"]["equations"][0]
    assert visitor.page["frame"]["equations"][0].endswith(r"\tau  = T")
    visitor.act("p.lag", "gamma")
    assert r"\tau" not in visitor.page["frame"]["equations"][0]

import pytest

import delaydash as dd
from delaydash.kernels import Lognormal, Weibull
from tests.support import model


def feedback(kernel, g):
    return model("-x - g * lag(x)", kernel, {"g": g}, history=1)


@pytest.mark.parametrize(
    ("kernel", "g", "manner", "tail_limited"),
    [
        (Lognormal(mean=1, variance=0.25), 3, "with", False),
        (Lognormal(mean=1, variance=0.25), 0.01, "without", False),  # a pair that is all but real
        (Lognormal(mean=1, variance=1), -0.5, "without", False),  # a root behind the cut
        (Weibull(mean=1, variance=5), 1, "without", True),
    ],
)
def test_the_verdict_names_a_heavy_tail_and_agrees_with_a_scan(kernel, g, manner, tail_limited):
    m = feedback(kernel, g)
    found = dd.spectrum(m)
    assert found.verdict.startswith(f"stable, returns {manner} oscillations")
    assert found.verdict.endswith("slower than any exponential") and found.tail_limited == tail_limited
    assert found.rightmost == pytest.approx(dd.return_times(m, "g", [g]).rightmost[0])


def test_a_light_tail_needs_no_remark():
    assert "tail" not in dd.spectrum(feedback(Weibull(mean=1, variance=0.5), 1)).verdict

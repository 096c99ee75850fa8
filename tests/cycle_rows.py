"""Reference cycles, each computed by Fourier collocation and confirmed by a second method, outside this project."""

import json
from pathlib import Path

import pytest

import delaydash as dd

ROWS = {row["name"]: row for row in json.loads((Path(__file__).parent / "data" / "cycles.json").read_text())}

MILLING = """
[parameters]
depth = 0.0005
rpm = 20000
w = 5793.096853219579
[kernels]
lag = { type = "discrete", mean = "60/rpm" }
[equations]
x = "v"
v = "-0.022*w*v - w^2*(x + depth/1340049.648*(6e8*cos(pi*t*rpm/60) + 2e8*sin(pi*t*rpm/60))*sin(pi*t*rpm/60)*(x - lag(x)))"
[history]
x = 1e-6
v = 0
"""  # noqa: E501


def model_of(name):
    return dd.loads(ROWS[name]["toml"])


def assert_matches(cycle, name):
    values = ROWS[name]["values"]
    assert cycle.period == pytest.approx(values["period"], rel=1e-6)
    assert cycle.low == pytest.approx([values[f"min_{state}"] for state in cycle.states], rel=1e-6)
    assert cycle.high == pytest.approx([values[f"max_{state}"] for state in cycle.states], rel=1e-6)
    if "multiplier" in values:
        expected = complex(values["multiplier"]["re"], values["multiplier"]["im"])
        # Duffing's cycle is unstable on both sides of its torus point, through a larger multiplier.
        assert abs(cycle.multipliers[int("duffing" in name)] - expected) < 1e-6

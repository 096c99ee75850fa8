import pickle

import numpy as np
import pytest

import delaydash as dd
from delaydash import kernels
from tests.support import model

TEXT = """name = "Blood cell production"

[parameters]
beta = { value = 0.2, min = 0, max = 1, label = "production rate" }
gamma = 0.1
n = 10
τ = -1

[kernels]
lag = { type = "gamma", mean = 17, variance = 4 }

[equations]
x = "beta * lag(x / (1 + x^n)) - gamma * x"

[history]
x = 1.2
"""


def test_a_file_is_a_model_like_any_other(tmp_path):
    (tmp_path / "m.toml").write_text(TEXT, encoding="utf-8")
    m = dd.load(tmp_path / "m.toml")
    assert m.title == m.name == "Blood cell production"
    assert m.parameter_paths() == ["beta", "gamma", "n", "τ", "lag.mean", "lag.variance"]
    assert (m.param.beta.label, m.param.beta.softbounds, m.param.beta.symbol) == ("production rate", (0, 1), "β")
    m.beta, m.lag = 1.5, kernels.Erlang(mean=3, stages=2)  # beyond the slider's range
    assert dd.equilibrium(m) == pytest.approx([14**0.1])
    twin = pickle.loads(pickle.dumps(m))
    assert (twin.beta, twin.lag.stages) == (1.5, 2)
    assert dd.load(tmp_path / "m.toml").beta == 0.2


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("τ", "größe").replace("\n", "\r").encode("cp1252"),
        TEXT.replace("-", "−").replace(" = ", "\u00a0=\u00a0"),
        TEXT.replace('= "', "= “").replace('"', "”"),
    ],
    ids=["mark", "utf-16", "code page", "typographic minus", "curly quotes"],
)
def test_files_as_people_save_them(data):
    m, clean = dd.loads(data), dd.loads(TEXT)
    assert [m.get(path) for path in m.parameter_paths()] == [0.2, 0.1, 10, -1, 17, 4]
    assert np.array_equal(dd.spectrum(m).roots, dd.spectrum(clean).roots)


NAMES = ["S", "I", "N", "E", "e", "pi", "beta", "lambda", "name", "τ", "param", "states", "copy", "self", "_x", "exp"]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_is_ordinary(name):
    m = model(f"-{name} * lag(x)", 1, {name: 1}, history=1)
    assert dd.crossings(m, name, 0, 2)[0].value == pytest.approx(np.pi / 2)
    assert dd.simulate(m.copy({name: 0.25}), [1]).y[0, 0] == pytest.approx(0.75)
    as_state = model({name: f"-lag({name})"}, 1, history={name: 1})
    assert dd.simulate(as_state, [0.5]).to_frame()[name].tolist() == [pytest.approx(0.5)]


def test_a_parameter_called_name_is_an_attribute_too():
    m = model("name - x", parameters={"name": 2})
    m.name = 3
    assert dd.equilibrium(m) == pytest.approx([3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no equations"),
        ("[equation]\nx = '1'", "Did you mean 'equations'"),
        ("[equations]\nx = -x", "line 2.*double quotes"),
        (TEXT.replace("0.1", "0,1"), "Decimals take a point"),
        (TEXT.replace("n = 10", "n = true"), "parameter n must be a number"),
        (TEXT.replace("n = 10", "n = nan"), "parameter n must be a number"),
        (TEXT.replace("n = 10", "n = " + "9" * 5000), "too long a number"),
        (TEXT.replace("n = 10", "x = 10"), "it is a state"),
        (TEXT.replace("n = 10", "t = 10"), "it is the time"),
        (TEXT.replace("n = 10", '"<b>" = 10'), "cannot name a parameter"),
        (TEXT.replace("min = 0", "min = 2"), "below its max"),
        (TEXT.replace("x = 1.2", "X = 1.2"), "Did you mean 'x'"),
        (TEXT.replace("x = 1.2", 'x = "x"'), "history of x, position 1"),
        (TEXT.replace(", variance = 4", ""), "needs its variance"),
        (TEXT.replace("17", "-17"), "In the kernel lag.*mean"),
        (TEXT.replace('"gamma", mean = 17, variance = 4', '"empirical", file = "lags.csv"'), "not a file's name"),
        ("format = 2\n" + TEXT, "reads format 1"),
        (TEXT + "#" * 300_000, "limit is 256 kB"),
        ("[equations]\n" + "\n".join(f"x{k} = '1'" for k in range(101)), "limit is 100"),
        ("a = " + "[" * 5000, "nests too deeply"),
        ("a" + ".a" * 50_000 + " = 1", "nests its key too deeply"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(text, message):
    with pytest.raises(dd.DelayDashError, match=message):
        dd.loads(text)


def test_names_that_look_like_the_notation_of_papers_stay_names():
    names = {"d": 6, "dtheta": 2, "dx": 8, "dt": 4, "and": 1, "step": 1, "ż": 1}
    for left_out in ("", "dt"):
        given = {name: value for name, value in names.items() if name != left_out}
        equation = f"d/dtheta + {'2' if left_out else 'dx/dt'} + and + step + ż - delay(x)"
        assert dd.equilibrium(model(equation, None, given, {"delay": 0.1}, history=1)) == pytest.approx([8])

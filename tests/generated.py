"""Compartment, population and oscillator models with drawn numbers, which can be written in any units."""

import re
from dataclasses import dataclass, replace

from hypothesis import strategies as st

from delaydash import kernels
from tests.support import model

# Each has the parameters a, b and c, of about 1. Where the first state's history is given, the others' is drawn.
FAMILIES = {
    "waning": {"S": "-a*S*lag(I) + 0.2*c*R", "I": "a*S*lag(I) - 0.5*b*I", "R": "0.5*b*I - 0.2*c*R"},
    "immune in transit": {"S": "-2*a*S*I + b*lag(I)", "I": "2*a*S*I - b*I"},
    "latent": {"S": "-a*S*I + c*R", "E": "a*S*I - lag(a*S*I)", "I": "lag(a*S*I) - b*I", "R": "b*I - c*R"},
    "one outbreak": {"S": "-a*S*lag(I)", "I": "a*S*lag(I) - b*I", "R": "b*I"},
    "yield": {"N": "-a*N*P/(c + N) + b*lag(P)/2", "P": "c*a*N*P/(c + N) - c*b*P/2"},
    "virus": {"T": "0.2*(1 - T) - a*T*V", "I": "a*exp(-0.3*MEAN)*lag(T*V) - b*I", "V": "3*I - 2*c*V"},
    "competition": {"x": "x*(1 - lag(x)/2 - x/2 - a*y)", "y": "c*y*(1 - y - b*x)"},
    "predator": {"x": "x*(1 - x/c) - x*y/(1 + x)", "y": "2*a*lag(x*y/(1 + x)) - 0.6*b*y"},
    "allee": {"x": "a*x*(x - 0.3*b)*(1 - lag(x)/(1 + c))"},
    "blowflies": {"x": "3*a*exp(-0.5*c*MEAN)*lag(x*exp(-x)) - b*x"},
    "toggle": {"x": "3*a/(1 + lag(y)^3) - x", "y": "3*b/(1 + x^3) - c*y"},
    "phase lock": {"x": "0.3*(b - 1) - a*sin(lag(x))"},
    "two wells": {"x": "v", "v": "a*x - x^3 - 0.4*b*v + 0.1*c*(lag(x) - x)"},
    "neuron": {"x": "-x + 2*a*tanh(x) - b*tanh(lag(x)) + 0.2*(c - 1)"},
}
SIGNED = ("phase lock", "two wells", "neuron")


@dataclass(frozen=True)
class Generated:
    family: str
    values: dict
    history: tuple
    mean: float
    stages: int  # 0 for a single lag

    def build(self, time=1.0, sizes=None):
        """With every time multiplied by `time`, and each state by its one of `sizes`."""
        own = FAMILIES[self.family]
        sizes = dict(zip(own, sizes or [1.0] * len(own), strict=False))

        def rewritten(text):
            text = re.sub(r"\w+", lambda name: f"({name[0]}/{sizes[name[0]]!r})" if name[0] in sizes else name[0], text)
            return text.replace("MEAN", f"(lag.mean/{time!r})")

        equations = {state: f"{sizes[state] / time!r}*({rewritten(text)})" for state, text in own.items()}
        mean = self.mean * time
        lag = kernels.Erlang(mean=mean, stages=self.stages) if self.stages else kernels.Discrete(mean=mean)
        history = {state: value * sizes[state] for state, value in zip(own, self.history, strict=True)}
        return model(equations, lag, self.values, history=history)

    def changed(self, **values):
        return replace(self, mean=values.pop("mean", self.mean), values=self.values | values)


def _numbers(low, high):
    """Never round, so that no model sits on a threshold or a line of symmetry."""
    return st.integers(0, 10**6).map(lambda k: low * (high / low) ** ((0.137 + k * 0.6180339887) % 1))


rates = _numbers(0.4, 2.5)
lags = _numbers(0.1, 1.5)
units = st.integers(-9, 9).map(lambda power: 10.0**power)


@st.composite
def generated_models(draw):
    family = draw(st.sampled_from(list(FAMILIES)))
    history = [draw(_numbers(0.05, 1.5)) * (1 + 0.013 * k) for k in range(len(FAMILIES[family]))]
    if family in SIGNED:
        history = [value * draw(st.sampled_from([1, -1])) for value in history]
    values = {name: draw(rates) * (1 + 0.07 * k) for k, name in enumerate("abc")}
    return Generated(family, values, tuple(history), draw(lags), draw(st.sampled_from([0, 0, 3])))

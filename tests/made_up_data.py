"""Data sets with known values, for the tests and the benchmarks of fitting."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import delaydash as dd
from delaydash.resources import ASSETS

HUTCHINSON = """x' = r x (1 - x(t - tau)/K)
r = 0.5, from 0.1 to 3
K = 2, from 0.5 to 10
tau = 0.5, from 0.1 to 4
x(0) = 0.5
"""
VIRUS = """T' = -beta T V
I' = beta T(t - tau) V(t - tau) - d I
V' = p I - c V
beta = 5e-9; d = 0.5; p = 500; c = 5; tau = 1
T(0) = 1e7
history V = 0
V(0) = 100
"""
EPIDEMIC = """S' = -b S I/1000
I' = b S I/1000 - g I
b = 1; g = 1
S(0) = 995; I(0) = 5
"""

BLOWFLY_COUNTS = ASSETS / "data" / "blowflies.csv"
BLOWFLY_PATHS = ["P", "N0", "delta", "tau"]
BLOWFLY_READING = {"observe": {"count": "N"}, "scale": "log", "start": 14}


def blowflies():
    """The gallery's model, whose values are a poor start."""
    return dd.load(ASSETS / "models" / "blowflies.dde")


class Design(NamedTuple):
    text: str
    truth: dict
    times: np.ndarray
    column: str
    noise: float  # the errors' deviation; 0 for Poisson counts
    scale: str = "linear"
    start: float | None = None

    def data(self, seed, autocorrelation=0.0):
        model, random = dd.loads(self.text).copy(self.truth), np.random.default_rng(seed)
        exact = dd.simulate(model, self.times).to_frame()[self.column].to_numpy()
        errors = random.standard_normal(len(exact))
        for k in range(1, len(errors)):
            errors[k] = autocorrelation * errors[k - 1] + np.sqrt(1 - autocorrelation**2) * errors[k]
        noisy = exact * np.exp(self.noise * errors) if self.scale == "log" else exact + self.noise * errors
        return pd.DataFrame({"t": self.times, self.column: noisy if self.noise else random.poisson(exact)})

    def fit(self, seed, autocorrelation=0.0, **settings):
        data = self.data(seed, autocorrelation)
        return quiet_fit(
            dd.loads(self.text), data, list(self.truth), scale=self.scale, start=self.start, seed=seed, **settings
        )

    def holds_truth(self, seed, autocorrelation=0.0, **settings):
        """For each parameter, whether its interval holds the true value."""
        intervals = self.fit(seed, autocorrelation, **settings).intervals
        return [intervals[path][0] <= value <= intervals[path][1] for path, value in self.truth.items()]


def quiet_fit(*arguments, **settings):
    """The fit keeps its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dd.DelayDashWarning)
        return dd.fit(*arguments, **settings)


DAMPED = Design(HUTCHINSON, {"r": 0.9, "K": 4, "tau": 1.5}, np.linspace(0, 30, 61), "x", 0.3)
CYCLING = Design(HUTCHINSON, {"r": 1.1, "K": 4, "tau": 1.7}, np.linspace(0, 60, 100), "x", 0.2, "log")
VIRAL_LOAD = Design(VIRUS, {"beta": 2e-9, "d": 0.8, "p": 1200, "tau": 0.4}, np.linspace(0.5, 20, 25), "V", 0.3, "log")
COUNTS = Design(EPIDEMIC, {"b": 1.2, "g": 0.4}, np.arange(1.0, 21), "I", 0)

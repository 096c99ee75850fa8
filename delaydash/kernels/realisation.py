"""A kernel as the integrators take it: delayed taps, windows of smooth density, and a bank of filters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..numerics import past
from ..numerics.filters import Banks
from ..numerics.radau import GAUSS_WEIGHTS, GAUSS_X

NEGLIGIBLE_WIDTH = 1e-10  # of the mean: a narrower kernel is one tap


@dataclass(frozen=True)
class Realisation:
    taps: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # rows of (lag, weight)
    windows: np.ndarray = field(default_factory=lambda: np.empty((0, past.WINDOW_COLUMNS)))  # see numerics.past
    rates: np.ndarray = field(default_factory=lambda: np.empty(0))  # one for each chain of the bank
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    stages: int = 0
    delay: float = 0.0  # of the bank's output
    edges: tuple[float, ...] = ()  # lags, other than the taps', at which the density changes abruptly

    @property
    def span(self) -> float:
        """How far back the past must be kept."""
        ends = self.windows[:, past.CENTRE] + self.windows[:, past.HIGH]
        return max([self.delay, *self.taps[-1:, 0].tolist(), *ends.tolist()])

    def transform(self, z: np.ndarray) -> np.ndarray:
        """The transform of what is actually integrated, to check against the kernel's own."""
        z = np.asarray(z, complex)[..., None]
        lags, weights = np.vstack([self.taps, *(quadrature(w, w[past.PANEL] / 8) for w in self.windows)]).T
        bank = np.exp(-z * self.delay) * self.weights * (self.rates / (self.rates + z)) ** self.stages
        return (weights * np.exp(-z * lags)).sum(axis=-1) + bank.sum(axis=-1)


def single_tap(lag: float) -> Realisation:
    return Realisation(taps=np.array([[lag, 1.0]]))


def surviving(lags: np.ndarray, weights: np.ndarray, mortality: float) -> np.ndarray:
    """The weights times exp(−mortality·lag), scaled to the sum 1. None is quite 0, so that all can divide."""
    exponent = -mortality * lags
    weights = np.maximum(weights * np.exp(exponent - exponent.max()), 1e-200)
    return weights / weights.sum()


def window(centre: float, low: float, high: float, power: float, rate: float, panel: float, mass: float) -> np.ndarray:
    """A window scaled to hold exactly `mass`, so that a constant passes through unchanged."""
    row = np.array([centre, low, high, power, rate, 1.0, panel, 0.0, 0.0])
    row[past.HEIGHT] = mass / quadrature(row, panel)[:, 1].sum()
    return row


def quadrature(row: np.ndarray, panel: float) -> np.ndarray:
    """A window as rows of (lag, weight), by Gauss rules on panels no longer than `panel`."""
    centre, low, high, power, rate, height, _, bend, shape = row
    panels = int(np.ceil((high - low) / panel))
    half = (high - low) / (2 * panels)
    d = (low + half * (2 * np.arange(panels)[:, None] + 1 + GAUSS_X)).ravel()
    log_r = np.log1p(d / centre) if power or bend else 0.0
    exponent = -rate * d + power * log_r - bend * (np.expm1(shape * log_r) if shape else log_r * log_r)
    return np.column_stack([centre + d, np.tile(GAUSS_WEIGHTS, panels) * half * height * np.exp(exponent)])


def bounds(sizes: Sequence[int]) -> np.ndarray:
    """Where each of several parts begins and ends when they are laid end to end."""
    return np.array([0, *sizes], np.int64).cumsum()


def pack_banks(parts: Sequence[Realisation]) -> Banks:
    chains = [len(part.rates) for part in parts]
    rates, weights = np.ones((2, len(parts), max(chains, default=0)))
    for j, part in enumerate(parts):
        rates[j, : chains[j]], weights[j, : chains[j]] = part.rates, part.weights
    stages, delays = [part.stages for part in parts], [part.delay for part in parts]
    return Banks(np.array(chains, np.int64), np.array(stages, np.int64), np.array(delays, float), rates, weights)


def pack(parts: Sequence[Realisation], lag_bounds: np.ndarray) -> past.Memory:
    return past.Memory(
        bounds([len(part.taps) for part in parts]),
        np.concatenate([np.empty((0, 2)), *(part.taps for part in parts)]),
        bounds([len(part.windows) for part in parts]),
        np.concatenate([np.empty((0, past.WINDOW_COLUMNS)), *(part.windows for part in parts)]),
        pack_banks(parts),
        lag_bounds,
    )

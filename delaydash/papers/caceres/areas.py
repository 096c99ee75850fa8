"""The area between capacity and population, which fixes the final size, and the paper's Table I."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

import delaydash as dd

from ...charts.course import drawn_run
from ...charts.description import Axis, Band, Chart, Line, Rule, Table, Verdict
from ...charts.numbers import readable
from ...kernels import Laplace
from ...models import LogisticCapacity, Model
from ..figure import require
from .growth import final_size, settling_time


class Entry(NamedTuple):
    """An entry of Table I; `printed` is its Δ = K₀ − N̄. All start from N₀ = 0.1."""

    rate: float
    peak: float
    K0: float
    printed: float

    def model(self) -> LogisticCapacity:
        return LogisticCapacity(N0=0.1, K0=self.K0, kernel=Laplace(rate=self.rate, peak=self.peak))


TABLE_I = (
    Entry(0.1, 1e-2, 0.2, 0.011821),
    Entry(0.1, 1e-3, 0.2, 0.0121746),
    Entry(0.1, 0, 0.2, 0.0122121),
    Entry(0.5, 1e-3, 0.4, 0.147724),
    Entry(0.5, 0, 0.4, 0.147976),
    Entry(0.5, 1e-3, 0.2, 0.0410764),
    Entry(0.5, 0, 0.2, 0.0412352),
    Entry(0.05, 0.5, 0.2, 0.00528931),
    Entry(0.05, 1e-4, 0.2, 0.00649179),
    Entry(0.05, 0, 0.2, 0.00649372),
)

_STRETCHES = 400  # of the time axis, each with a Gauss rule
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def gap(model: Model) -> float:
    """Δ = K₀ − N̄."""
    return model.get("K0") - final_size(model)


def area(model: Model) -> float:
    """∫(K − N) dt over all time, by quadrature along the simulated course."""
    kernel, end = model.get("kernel"), settling_time(model)
    # K jumps, or has a kink, one lag after the jump of N.
    kinks = np.r_[kernel.atoms()[0][:200], getattr(kernel, "peak", 0)]
    edges = np.union1d(end * np.linspace(0, 1, _STRETCHES + 1) ** 3, kinks[kinks < end])
    halves = np.diff(edges)[:, None] / 2
    run = dd.simulate(model, (edges[:-1, None] + halves * (1 + _NODES)).ravel(), rtol=1e-9)
    return float((run.lagged[:, 0] - run.y[:, 0]) @ (halves * _WEIGHTS).ravel())


def printed_rule(kernel: Laplace, capacity: float, enclosed: float) -> float:
    """Δ from an area by (39), whose last term has K₀ where K₀ − N̄ belongs."""
    at_zero, at_peak = kernel.density([0, kernel.peak])
    with np.errstate(divide="ignore", over="ignore"):
        return float((kernel.rate**2 * enclosed - 2 * kernel.rate * at_peak * kernel.peak * capacity) / at_zero)


def area_cards(model: Model, span: float) -> tuple[Verdict, Chart]:
    growth = require(model, LogisticCapacity)
    kernel, lost, enclosed = growth.kernel, gap(growth), area(growth)
    facts = [f"area {readable(enclosed)}", f"mean lag × Δ = {readable(kernel.mean * lost)}"]
    if isinstance(kernel, Laplace):
        facts.append(
            f"the paper's (39) turns this area into Δ = {readable(printed_rule(kernel, growth.K0, enclosed), 5)}"
        )
    run = drawn_run(growth, span, rtol=1e-8)
    population, capacity = run.y[:, 0], run.lagged[:, 0]
    layers = [
        Band(run.t, population, np.maximum(capacity, population), label="area", color="green", alpha=0.3),
        Band(run.t, np.minimum(capacity, population), population, label="negative area", color="purple", alpha=0.4),
        Rule(y=growth.K0 - lost, dash="dashed", label="final size", color="grey"),
        Line(run.t, population, 2.4, label="population N"),
        Line(run.t, capacity, 2.4, label="capacity K", color="orange"),
    ]
    note = "For any kernel the area is the mean lag times Δ. The paper's (39) drops a term, so it holds only at tᴅ = 0."
    return (
        Verdict(f"Δ = K₀ − final size = {readable(lost, 5)}", "stable", facts),
        Chart(Axis("time", 0, span), Axis("size"), layers, note),
    )


@functools.cache
def table_one() -> Table:
    rates, peaks, capacities, printed = zip(*TABLE_I, strict=True)
    models = [entry.model() for entry in TABLE_I]
    by_rule = [printed_rule(model.kernel, model.K0, area(model)) for model in models]
    return Table(
        {
            "λ": rates,
            "tᴅ": peaks,
            "K₀": capacities,
            "paper's Δ": printed,
            "(39), exact area": [float(f"{value:.6g}") for value in by_rule],
            "exact Δ": [float(f"{gap(model):.6g}") for model in models],
        },
        "N₀ = 0.1 throughout. The paper applies (39), which lacks a term, to areas from its truncated equations. "
        "The next column applies (39) to the exact area, to show what that term alone does.",
    )

"""Population and capacity in time: Figs. 3 and 4 with the paper's truncated equations, and the kernel's two limits."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

import delaydash as dd

from ... import kernels
from ...analysis.simulation.simulate import Trajectory
from ...charts.course import drawn_run
from ...charts.description import Axis, Chart, Layer, Line, Rule
from ...charts.memo import remembered, signature
from ...charts.numbers import readable
from ...models import LogisticCapacity, Model
from ..figure import require, you_are_here
from .conditions import laplace_of

_SAMPLES = 801
RATES = (0.02, 50.0)
_TRUNCATED = "paper's (41)–(43)"
_RUNAWAY_NOTE = (
    "Differentiating K twice adds a false mode e^(λt), which carries the paper's curves away. "
    "The convolution itself, integrated here, stays on its plateau."
)


@functools.cache
def _truncated_model() -> Model:
    return dd.loads(
        """
        [parameters]
        rate = 1
        [equations]
        N = "N * (1 - N / K)"
        K = "V"
        V = "rate * N * (1 - N / K) + rate^2 * (K - N)"
        [history]
        N = 1
        K = 1
        V = 0
        """
    )


def truncated_run(model: Model, times: ArrayLike) -> Trajectory:
    """N, K and V by (41) to (43), for as long as they exist."""
    growth, kernel = require(model, LogisticCapacity), laplace_of(model)
    slope = kernel.rate * (1 - 2 * kernel.rate * kernel.peak) * (growth.N0 - growth.K0)
    equations = _truncated_model().copy({"rate": kernel.rate})
    try:
        return dd.simulate(equations, times, history=(growth.N0, growth.K0, slope), rtol=1e-11, atol=1e-14 * growth.K0)
    except dd.SimulationStopped as stop:
        return stop.partial


def course_charts(model: Model, span: float) -> tuple[Chart, Chart]:
    """N and K, and the capacity's rate of change V."""
    run = drawn_run(model, span, _SAMPLES, 1e-8)
    population, capacity = run.y[:, 0], run.lagged[:, 0]
    apart = np.diff(run.t, prepend=-np.inf) > 1e-5 * run.t  # closer points would turn the error into a slope
    slope = np.interp(run.t, run.t[apart], np.gradient(capacity[apart], run.t[apart], edge_order=2))
    sizes: list[Layer] = [
        Line(run.t, population, 2.6, label="population N"),
        Line(run.t, capacity, 2.6, label="capacity K", color="orange"),
    ]
    slopes: list[Layer] = [Rule(y=0, color="grey"), Line(run.t, slope, 2.6, label="V", color="green")]
    low, high, reach = min(population.min(), capacity.min()), max(population.max(), capacity.max()), np.abs(slope).max()
    note = "The paper's truncated equations are for the Laplace kernel."
    if isinstance(kernel := model.get("kernel"), kernels.Laplace):
        # The false mode would overflow, and is far off the plot long before.
        paper = truncated_run(model, run.t[: max(2, np.searchsorted(run.t, 60 / kernel.rate))])
        n, k, v = np.clip(paper.y, -1e3 * high, 1e3 * high).T
        sizes[:0] = [Line(paper.t, each, 1.8, "dashed", label=_TRUNCATED, color="red") for each in (n, k)]
        slopes.insert(1, Line(paper.t, v, 1.8, "dashed", label=_TRUNCATED, color="red"))
        note = _RUNAWAY_NOTE
    margin, reach = (high - low) or high, float(reach) or 1.0
    time = Axis("time", 0, span)
    return (
        Chart(time, Axis("size", low - 0.05 * margin, high + 0.4 * margin), sizes, note),
        Chart(time, Axis("V = K′", -1.1 * reach, 1.1 * reach), slopes),
    )


def settling_time(model: Model) -> float:
    """By this time about a ten-billionth of the way is left."""
    return 23 * dd.spectrum(model, count=2).return_time + model.get("kernel").reach(1e-10)


def final_size(model: Model, rtol: float = 1e-10) -> float:
    """N̄, the size at which the population comes to rest."""
    return float(dd.simulate(model, [settling_time(model)], rtol=rtol).y[0, 0])


def exponential_final_size(growth: LogisticCapacity, rate: ArrayLike) -> NDArray[np.float64]:
    """N̄ at t_D = 0, where K·N^rate is conserved."""
    return growth.N0 * (growth.K0 / growth.N0) ** (1 / (1 + np.asarray(rate, dtype=float)))


def limit_charts(model: Model, span: float, sharp: bool = True) -> tuple[Chart, Chart]:
    """The course between those for t_D = 0 and for an infinite rate, and the final size against the rate."""
    growth, kernel = require(model, LogisticCapacity), laplace_of(model)
    exponential = growth.copy({"kernel.peak": 0})
    single = growth.copy({"kernel": kernels.Discrete(mean=kernel.peak)})
    names = "tᴅ = 0: Thornley and France", "λ → ∞: one delay tᴅ"
    own, first, second = (drawn_run(each, span, rtol=1e-8) for each in (growth, exponential, single))
    course = [
        Line(first.t, first.y[:, 0], 1.8, "dashed", label=names[0], color="green"),
        Line(second.t, second.y[:, 0], 1.8, "dotted", label=names[1], color="purple"),
        Line(own.t, own.y[:, 0], 2.6, label="your kernel"),
    ]
    rates = np.geomspace(min(RATES[0], kernel.rate), max(RATES[1], kernel.rate), 25 if sharp else 7)

    def curves() -> list[Layer]:
        sizes = [final_size(growth.copy({"kernel.rate": rate}), 1e-6) for rate in rates.tolist()]
        limit = final_size(single, 1e-6) if kernel.peak else growth.N0
        return [
            Line(rates, exponential_final_size(growth, rates), 1.8, "dashed", label=names[0], color="green"),
            Line(rates[[0, -1]], [limit, limit], 1.8, "dotted", label=names[1], color="purple"),
            Line(rates, sizes, 2.6, label=f"tᴅ = {readable(kernel.peak)}"),
        ]

    key = signature(growth, ["kernel.rate"]), rates[0], rates[-1]
    layers = [*remembered(("final sizes", key), curves, sharp), you_are_here(kernel.rate, final_size(growth, 1e-6))]
    note = (
        "The paper places one delay at the edge of stability for tᴅ < 1. That is the neutral root 0, present at any tᴅ."
    )
    return (
        Chart(Axis("time", 0, span), Axis("population N"), course),
        Chart(Axis("decay rate λ", rates[0], rates[-1], log=True), Axis("final size"), layers, note),
    )

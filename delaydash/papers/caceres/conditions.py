"""Figs. 1 and 2: the paper's graphical searches for real roots and for imaginary ones, and its kernel's moments."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...charts.description import Axis, Card, Chart, Layer, Line, Message, Points, Rule, Table, Text, series_color
from ...charts.numbers import Range, readable, round_up
from ...errors import DelayDashError
from ...kernels import Laplace
from ...models import Model
from ..figure import you_are_here
from .candidates import condition, residual, zero_crossings

_PEAK_AXIS = "lag of the peak, tᴅ"


def laplace_of(model: Model) -> Laplace:
    kernel = model.get("kernel")
    if not isinstance(kernel, Laplace):
        raise DelayDashError(
            "This is one of the paper's formulas for the Laplace kernel. Choose that kernel to see it."
        )
    return kernel


def right_side(c: ArrayLike, rate: float, peak: float) -> NDArray[np.float64]:
    """f(λ, t_D, c) of (22), for c > −λ."""
    c, floor = np.asarray(c, dtype=float), math.exp(-rate * peak)
    return rate / (2 - floor) * (2 * rate * np.exp(np.minimum(c * peak, 600)) + (c - rate) * floor) / (c + rate)


def intersections(rate: float, peak: float) -> NDArray[np.float64]:
    """The decay rates c > 0 at which the two sides of (22) meet."""
    from scipy.optimize import brentq  # slow to import

    def gap(c: ArrayLike) -> NDArray[np.float64]:
        return (np.subtract(c, 1) * np.subtract(c, rate)) - right_side(c, rate, peak)

    # Beyond this the exponential is above the parabola for good.
    end = 2 * (1 + rate) + (3 * math.log(math.e + 100 / (rate * peak) ** 2 / min(peak, 1)) / peak if peak else 0)
    grid = np.geomspace(min(rate, 1) / 100, end, 4000)
    cells = np.flatnonzero(np.diff(np.signbit(gap(grid))))
    return np.array([brentq(gap, grid[cell], grid[cell + 1], xtol=1e-14) for cell in cells])


def real_root_chart(model: Model, peaks: Sequence[float]) -> Chart:
    """(22) for the model's kernel, and for the same with each of the other `peaks`."""
    kernel = laplace_of(model)
    rate, end = kernel.rate, round_up(1.5 * (1 + kernel.rate))
    met = intersections(rate, kernel.peak)
    end = max([end, *(round_up(1.15 * c) for c in met[met < 4 * end])])
    c = np.linspace(-min(rate, 1) / 2, end, 300)
    parabola, level = (c - 1) * (c - rate), (met - 1) * (met - rate)
    layers: list[Layer] = [Rule(y=0, color="grey"), Line(c, parabola, 2.6, label="(c − 1)(c − λ)", color="ink")]
    for index, peak in enumerate(peaks, 1):
        label = f"f, tᴅ = {readable(peak)}"
        layers.append(Line(c, right_side(c, rate, peak), 1.3, "dashed", label=label, color=series_color(index)))
    layers += [
        Line(c, right_side(c, rate, kernel.peak), 2.6, label="f, your tᴅ"),
        Points(np.r_[0, met], np.r_[rate, level], size=11, label="real root", color="red"),
        Text(met, level, [f"c = {readable(value)}" for value in met], "right", (-8, 10), color="red"),
    ]
    note = "c is a decay rate, so a root here lies at −c in the complex plane. The root c = 0 is always there. "
    if not len(met):
        note += "With no other, the approach oscillates, but it still decays."
    elif (met > end).any():
        note += f"Another lies off the plot, at c = {readable(met[-1])}."
    y = Axis("the two sides of (22)", float(1.3 * parabola.min() - 0.03 * parabola.max()), float(parabola.max()))
    return Chart(Axis("decay rate c", c[0], end), y, layers, note)


def least_rate(peak: float) -> float:
    """The rate below which (25) has no zero but X = 0."""
    from scipy.optimize import brentq, minimize_scalar  # slow to import

    # (25) over X is cos X + t_D sin X / X = g. The left side is lowest in its first trough, and g rises with the rate.
    trough = minimize_scalar(
        lambda x: math.cos(x) + peak * math.sin(x) / x, bounds=(math.pi, math.tau), options={"xatol": 1e-10}
    ).x
    return brentq(lambda rate: float(condition(trough, rate, peak)), 1e-12, 1, xtol=1e-14)


def _with_candidates(model: Model) -> Laplace:
    kernel = laplace_of(model)
    if not kernel.peak:
        raise DelayDashError("The paper's (25) needs tᴅ > 0. At tᴅ = 0 the only other root is real.")
    return kernel


def crossing_chart(model: Model, end: float, rates: Sequence[float], peaks: Sequence[float]) -> Chart:
    """(25) for the model's kernel, and for the same with each of the other `rates` and `peaks`."""
    kernel, x = _with_candidates(model), np.linspace(0, end, 241)
    others = [(f"λ = {readable(rate)}", rate, kernel.peak) for rate in rates]
    others += [(f"tᴅ = {readable(peak)}", kernel.rate, peak) for peak in peaks]
    zeros = zero_crossings(kernel.rate, kernel.peak, end)
    layers: list[Layer] = [Rule(y=0, color="grey")]
    for index, (label, rate, peak) in enumerate(others, 1):
        layers.append(Line(x, condition(x, rate, peak), 1.4, "dashed", label=label, color=series_color(index)))
    layers += [
        Line(x, condition(x, kernel.rate, kernel.peak), 2.6, label="your kernel"),
        Points(zeros, np.zeros(len(zeros)), size=11, hollow=True, label="candidate", color="ink"),
    ]
    note = (
        "The paper reads these zeros as Hopf points. As (25) merges two conditions into one, they are only candidates, "
        "and none solves the full equation."
    )
    return Chart(Axis("X = ω tᴅ", 0, end), Axis("X cos X + tᴅ sin X − gX"), layers, note)


def candidate_table(model: Model, end: float) -> Card:
    kernel = _with_candidates(model)
    if not len(zeros := zero_crossings(kernel.rate, kernel.peak, end)):
        return Message(f"There is no zero crossing up to X = {readable(end)}.")
    columns = {"X": zeros, "ω": zeros / kernel.peak, "residual": residual(kernel, zeros / kernel.peak)}
    words = {name: [readable(value) for value in column] for name, column in columns.items()}
    return Table(words, "A Hopf point would have the residual 0.")


def least_rate_chart(model: Model, peaks: Range) -> Chart:
    kernel, x = _with_candidates(model), peaks[1] * np.linspace(0.02, 1, 25) ** 2
    own = least_rate(kernel.peak)
    layers = [
        Line(x, [least_rate(peak) for peak in x.tolist()], 2.4, name="least rate"),
        Points(kernel.peak, own, size=10, name="at your tᴅ", color="ink"),
        Text(kernel.peak, own, [readable(own)], offset=(9, 6), color="ink"),
    ]
    return Chart(Axis(_PEAK_AXIS, 0, peaks[1]), Axis("rate λ", 0, 0.4), layers)


def moment_charts(model: Model, peaks: Range) -> tuple[Chart, Chart]:
    """The kernel's mean (A5) and variance (A6) against its peak, with their limits (A7) and (A8)."""
    kernel, x = laplace_of(model), np.linspace(*peaks, 61)
    family = [Laplace(rate=kernel.rate, peak=peak) for peak in x.tolist()]

    def chart(moment: str, limits: dict[str, ArrayLike]) -> Chart:
        value = getattr(kernel, moment)
        layers: list[Layer] = [
            Line(x, np.broadcast_to(level, x.shape), 1.5, "dashed", label=label, color=series_color(index))
            for index, (label, level) in enumerate(limits.items(), 1)
        ]
        layers += [
            Line(x, [getattr(each, moment) for each in family], 2.6, label=moment),
            you_are_here(kernel.peak, value),
            Text(kernel.peak, value, [readable(value, 5)], offset=(9, -11), color="ink"),
        ]
        return Chart(Axis(_PEAK_AXIS, *peaks), Axis(moment, 0), layers)

    width = 1 / kernel.rate
    return chart("mean", {"1/λ": width, "tᴅ": x}), chart("variance", {"1/λ²": width**2, "2/λ²": 2 * width**2})

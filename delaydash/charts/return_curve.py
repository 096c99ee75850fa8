"""The return time along a parameter, as a curve whose oscillatory and monotone parts differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ..analysis.stability.base import return_time
from ..analysis.stability.parameter_scan import ParameterScan
from ..analysis.stability.root_locus import ReturnTimes
from ..models import Model
from .description import Axis, Chart, Layer, Line, Shade
from .numbers import round_up


@dataclass(frozen=True)
class ReturnCurve:
    """Each part is nan where the other holds. They meet at the `switches`, whose return times are `switch_times`."""

    values: NDArray[np.float64]
    oscillatory: NDArray[np.float64]
    monotone: NDArray[np.float64]
    switches: NDArray[np.float64]
    switch_times: NDArray[np.float64]

    def lines(self, name: str, width: float = 2.6, alpha: float = 1.0, legend: bool = True) -> list[Line]:
        return [
            Line(
                self.values,
                self.oscillatory,
                width,
                "dashed",
                color="orange",
                alpha=alpha,
                name=f"{name}, oscillatory",
                label="oscillatory return" if legend else "",
            ),
            Line(
                self.values,
                self.monotone,
                width,
                alpha=alpha,
                name=f"{name}, monotone",
                label="monotone return" if legend else "",
            ),
        ]


def return_curve(model: Model, path: str, values: NDArray[np.float64]) -> ReturnCurve:
    return _curve_of(dd.return_times(model, path, values))


def _curve_of(result: ReturnTimes) -> ReturnCurve:
    switches = np.asarray(result.switches, dtype=float)
    at_switches = return_time(result._scan.deciding_roots(switches + 0j)) if len(switches) else switches
    return _parted(result.values, _finite_times(result.rightmost), result.oscillatory, switches, at_switches)


def return_chart(result: ReturnTimes, x: Axis) -> Chart:
    """The curve, and a shade where the equilibrium is unstable."""
    curve, order = _curve_of(result), result.values.argsort()
    values, unstable = result.values[order], result.rightmost.real[order] > 0
    ends = values[0] if x.low is None else x.low, values[-1] if x.high is None else x.high
    edges = np.r_[ends[0], (values[1:] + values[:-1]) / 2, ends[1]]
    x = replace(x, low=ends[0], high=ends[1])
    stretches = edges[np.flatnonzero(np.diff(np.r_[False, unstable, False]))].reshape(-1, 2)
    layers: list[Layer] = [Shade(a, b, label="unstable", color="orange", alpha=0.15) for a, b in stretches]
    times = np.fmin(curve.oscillatory, curve.monotone)
    if not len(times := times[np.isfinite(times)]):
        return Chart(x, Axis("return time", 0, 1), layers, "No stable equilibrium was found in this range.")
    # It grows without bound towards a crossing.
    top = round_up(min(1.1 * times.max(), 4 * np.median(times)))
    return Chart(x, Axis("return time", 0, top), [*layers, *curve.lines("return time")])


def sketched_curves(
    family: ParameterScan, values: NDArray[np.float64], others: Sequence[float] = (0,)
) -> list[ReturnCurve]:
    """A curve along the family's first parameter for each of the `others`, the values of its second.

    Each switch is put halfway between its neighbouring values, which is several times quicker than finding it.
    """
    points = values + 1j * np.array(others)[:, None]
    rightmost = family.at(points.ravel()).rightmost_everywhere().reshape(points.shape)
    curves = []
    for times, oscillatory in zip(_finite_times(rightmost), rightmost.imag > 0, strict=True):
        halfway = (times[:-1] + times[1:]) / 2
        at = (oscillatory[:-1] != oscillatory[1:]) & np.isfinite(halfway)
        curves.append(_parted(values, times, oscillatory, (values[:-1] + values[1:])[at] / 2, halfway[at]))
    return curves


def _finite_times(rightmost: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.where(rightmost.real < 0, return_time(rightmost), np.nan)


def _parted(
    values: np.ndarray, times: np.ndarray, oscillatory: np.ndarray, switches: np.ndarray, at_switches: np.ndarray
) -> ReturnCurve:
    own = values, np.where(oscillatory, times, np.nan), np.where(oscillatory, np.nan, times)
    rows = np.concatenate([(switches, at_switches, at_switches), own], axis=1)
    along, swinging, steady = rows[:, rows[0].argsort(kind="stable")]
    return ReturnCurve(along, swinging, steady, switches, at_switches)

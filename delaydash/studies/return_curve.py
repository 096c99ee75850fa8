"""The return time along a parameter, as a curve whose oscillatory and monotone parts differ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ..models import Model
from .chart import Line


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


def return_curve(model: Model, path: str, values: NDArray[np.float64], exact: bool = True) -> ReturnCurve:
    """Unless `exact`, each switch is put halfway between its neighbouring values, which is several times quicker."""
    result = dd.return_times(model, path, values)
    times = np.where(np.isfinite(result.return_time), result.return_time, np.nan)
    if exact:
        switches = np.asarray(result.switches, dtype=float)
        at_switches = dd.return_times(model, path, switches).return_time if len(switches) else np.empty(0)
    else:
        at = np.flatnonzero(np.diff(result.oscillatory) & np.isfinite(times[:-1] + times[1:]))
        switches, at_switches = (values[at] + values[at + 1]) / 2, (times[at] + times[at + 1]) / 2
    places = np.searchsorted(result.values, switches)
    return ReturnCurve(
        np.insert(result.values, places, switches),
        np.insert(np.where(result.oscillatory, times, np.nan), places, at_switches),
        np.insert(np.where(result.oscillatory, np.nan, times), places, at_switches),
        switches,
        at_switches,
    )

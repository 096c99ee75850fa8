"""Noisy paths of any model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.simulation.initial_data import initial_data
from ..analysis.stochastic import ensemble
from ..analysis.stochastic.ensemble import Ensemble
from ..analysis.stochastic.step_size import step_check
from ..models import Model
from .description import (
    Axis,
    Band,
    Chart,
    Line,
    Progress,
    Table,
    series_color,
)
from .labels import state_label
from .numbers import readable
from .script import linspace_source

OWN = "own"

_TIMES = 1001
_MOST_STEPS = 2e6  # that the page takes unasked
_SHOWN_PATHS = 2
_LEGEND_LIMIT = 8


@dataclass(frozen=True)
class Draw:
    kind: str
    intensity: float
    paths: int
    seed: int
    span: float
    steps: int
    or_more: bool = False  # whether to take more steps if the model needs them

    def step(self, model: Model) -> float:
        dt = self.span / self.steps
        if not self.or_more:
            return dt
        snapshot = model._snapshot()
        snapshot.check()
        return step_check(model, initial_data(snapshot), float(self.span)).default(dt, _MOST_STEPS)

    def arguments(self, model: Model) -> dict[str, object]:
        noise = None if self.kind == OWN else self.kind
        return {
            "paths": self.paths,
            "dt": self.step(model),
            "seed": self.seed,
            "noise": noise,
            "intensity": self.intensity,
        }


def noise_kinds(model: Model) -> dict[str, str]:
    own = {OWN: "the model's own"} if model._noise else {}
    return own | {"environmental": "environmental, ν·x dW", "demographic": "demographic, from births and deaths"}


def _estimate(value: float, digits: int) -> float | str:
    return float(f"{value:.{digits}g}") if np.isfinite(value) else ""


def _outcomes(part: Ensemble, names: Sequence[str]) -> Table:
    means, errors = zip(*map(mean_and_error, part.late_mean.T), strict=True)
    ends = [times[~np.isnan(times)] for times in part.extinction_time.T]
    columns: dict[str, Sequence[float | str]] = {
        "state": names,
        "late mean": [_estimate(value, 4) for value in means],
        "its error": [_estimate(value, 2) for value in errors],
        "paths extinct": [len(times) for times in ends],
        "their mean lifetime": [_estimate(times.mean(), 4) if len(times) else "" for times in ends],
    }
    return Table(columns, "The late mean is over all paths and the later half of the time, with one standard error.")


def noise_cards(model: Model, draw: Draw, state: int) -> Iterator[Progress]:
    """One state's bands, the outcomes of all, and their means."""
    names = [state_label(model, index) for index in range(len(model.states))]
    dt = draw.step(model)
    note = f"{draw.paths} paths with the time step {readable(dt)}. Check with more steps."
    if dt < draw.span / draw.steps:
        note = f"{draw.paths} paths with the time step {readable(dt)}: this model needs {draw.span / dt:,.0f} steps."
    stages = ensemble.in_stages(model, np.linspace(0, draw.span, _TIMES), **draw.arguments(model))  # type: ignore[arg-type]
    for part in stages.so_far():
        if len(part.t) > 1:
            bands = band_chart(part, state, names[state], _SHOWN_PATHS, draw.span)
            means = [
                Line(
                    part.t,
                    part.mean[:, i],
                    color=series_color(i),
                    name=name,
                    label=name * (i < _LEGEND_LIMIT),
                    state=name,
                )
                for i, name in enumerate(names)
            ]
            cards = (
                replace(bands, y=Axis(names[state]), note=note),
                _outcomes(part, names),
                Chart(bands.x, Axis(), means),
            )
            yield Progress(cards, part.progress, f"time {readable(part.t[-1], 5)}")


def noise_source(model: Model, draw: Draw) -> str:
    arguments = ", ".join(f"{name}={value!r}" for name, value in draw.arguments(model).items())
    return (
        f"noisy = dd.ensemble(model, t={linspace_source(0, draw.span, _TIMES)}, {arguments})\nprint(noisy.to_frame())\n"
    )


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """The mean over paths and its standard error."""
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else math.nan


def band_chart(part: Ensemble, state: int, name: str, shown: int, span: float, named: bool = False) -> Chart:
    """The mean, two bands and `shown` paths of one state. If `named`, the legend gives its name for each."""
    prefix = f"{name}: " * named
    rows = slice(np.searchsorted(part.t, span) + 1)
    t, color, (lowest, low, _, high, highest) = part.t[rows], series_color(state), part.quantiles[rows, :, state].T
    layers = [
        Band(t, lowest, highest, label=f"{prefix}90% of paths", color=color, alpha=0.18),
        Band(t, low, high, label=f"{prefix}half of them", color=color, alpha=0.35),
        *(
            Line(t, path, 1, label=f"{prefix}single path", color="ink", alpha=0.6)
            for path in part.samples[rows, :shown, state].T
        ),
        Line(t, part.mean[rows, state], 2.4, label=name if named else "mean", color=color),
    ]
    return Chart(Axis("time", 0, span), Axis(name, 0), layers)

"""Averages over noisy paths, and the paths behind them: Figs. 3 to 6."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...analysis.stochastic import ensemble
from ...charts.description import (
    Axis,
    Chart,
    Color,
    Layer,
    Line,
    Points,
    Progress,
    Rule,
    Segments,
    Text,
    series_color,
)
from ...charts.kernel import lag_path
from ...charts.noise import band_chart, mean_and_error
from ...charts.numbers import readable
from ...models import Model
from .batches import Floats, Noise, Sample, grow

PAPER_CROSSING = 0.8
DELAY_AXIS = "delay τ"

_DRIFT_NOTE = "Paths that swing out of phase have a steady mean, which looks like a fixed point. Fig. 5 shows them."


def error_bars(x: Sequence[float], samples: Sequence[Floats], label: str, color: Color) -> list[Layer]:
    """The mean of each sample, with one standard error either side."""
    mean, error = np.transpose([mean_and_error(sample) for sample in samples])
    return [
        Line(x, mean, 2.2, label=label, color=color),
        Segments(x, mean - error, x, mean + error, 2, name="standard error", color=color),
        Points(x, mean, size=7, hover={"standard error": error}, name=label, color=color),
    ]


def _portrait(samples: Mapping[float, Sample], first: int, note: str = "") -> Chart:
    layers: list[Layer] = []
    for index, (delay, sample) in enumerate(samples.items()):
        (x, y), color, label = sample.mean[first:].T, series_color(index), f"τ = {readable(delay, 3)}"
        layers += [Line(x, y, 1.5, label=label, color=color), Points(x[-1], y[-1], name=f"{label}, end", color=color)]
    return Chart(Axis("mean prey"), Axis("mean predator"), layers, note)


def settling_portraits(model: Model, noise: Noise) -> Iterator[Progress]:
    """Fig. 3: the mean path at four delays up to the model's own, whole and over its later half."""
    delays = np.linspace(0, model.get(lag_path(model)), 4).tolist()
    for samples, fraction, text in grow(model, delays, noise):
        yield Progress([_portrait(samples, 0), _portrait(samples, len(noise.times) // 2, _DRIFT_NOTE)], fraction, text)


def collapsing_portraits(model: Model, noise: Noise) -> Iterator[Progress]:
    """Fig. 6: the mean path at four delays up to the model's own, in the paper's proportions."""
    delays = (model.get(lag_path(model)) * np.array([1 / 90, 1 / 3, 2 / 3, 1])).tolist()
    note = "Dots mark the end. Extinct populations count as 0."
    for samples, fraction, text in grow(model, delays, noise):
        yield Progress(_portrait(samples, 0, note if noise.kind == "demographic" else ""), fraction, text)


def equal_means(samples: Mapping[float, Sample]) -> tuple[float, float, float] | None:
    """τ**, its standard error and the common mean, by interpolation between the two delays around it."""
    for (low, below), (high, above) in itertools.pairwise(samples.items()):
        gaps = [sample.late_mean[:, 0] - sample.late_mean[:, 1] for sample in (below, above)]
        before, after = (gap.mean() for gap in gaps)
        if before * after < 0 and below.paths == above.paths:
            share = before / (before - after)
            # Path by path, since the two delays share their random numbers.
            error = mean_and_error((1 - share) * gaps[0] + share * gaps[1])[1] * (high - low) / abs(after - before)
            level = (1 - share) * below.late_mean[:, 0].mean() + share * above.late_mean[:, 0].mean()
            return low + share * (high - low), error, level
    return None


def long_run_chart(model: Model, noise: Noise, longest: float, count: int, as_in_paper: bool) -> Iterator[Progress]:
    """Fig. 4: each species' mean over paths and over the later half of the time, against the delay."""
    for samples, fraction, text in grow(model, np.linspace(0, longest, count).tolist(), noise):
        layers: list[Layer] = []
        for state, name in enumerate(model.state_labels):
            means = [sample.late_mean[:, state] for sample in samples.values()]
            layers += error_bars(list(samples), means, name, series_color(state))
        note = "Bars: one standard error, mostly smaller than the dots."
        if crossing := equal_means(samples):
            delay, error, level = crossing
            words = f"τ** = {delay:.3f}" + (f" ± {error:.3f}" if math.isfinite(error) else "")
            layers += [
                Points(delay, level, "diamond", 15, label="equal means, τ**", color="green"),
                Text(delay, level, [words], "right", (12, 34), color="green"),
            ]
        if as_in_paper:
            layers.append(Rule(x=PAPER_CROSSING, width=1.6, dash="dashed", label="paper's 0.8", color="red"))
            note += " Above τ** the prey is the more numerous, although the paper's text names the predator."
        x = Axis(DELAY_AXIS, -longest / 50, 1.02 * longest)
        yield Progress(Chart(x, Axis("long-run mean"), layers, note), fraction, text)


def path_charts(model: Model, noise: Noise, shown: int, window: float) -> Iterator[Progress]:
    """The means of both species, and then each species with its quantile bands and `shown` single paths,
    up to the time `window`."""
    names = model.state_labels
    for part in ensemble.in_stages(model, noise.times, noise.paths, noise.dt, noise.seed, noise.kind).so_far():
        if len(part.t) > 1:
            means = [Line(part.t, part.mean[:, i], label=name, color=series_color(i)) for i, name in enumerate(names)]
            charts = [
                Chart(Axis("time", 0, noise.span), Axis("mean over paths", 0), means),
                *(band_chart(part, i, name, shown, min(window, noise.span)) for i, name in enumerate(names)),
            ]
            yield Progress(charts, part.progress, f"time {readable(part.t[-1], 5)}")

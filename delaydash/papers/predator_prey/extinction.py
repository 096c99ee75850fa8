"""Fig. 7: when the predator dies out."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...charts.description import Axis, Bars, Card, Chart, Message, Progress, Rule
from ...charts.kernel import lag_path
from ...charts.noise import mean_and_error
from ...charts.numbers import readable, round_step
from ...models import Model
from .batches import Floats, Noise, Sample, grow
from .means import DELAY_AXIS, error_bars

SHORTEST_SHARE = 0.01  # of the longest delay: the paper starts just above 0


def _lifetimes(sample: Sample, noise: Noise) -> Floats:
    return np.nan_to_num(sample.extinction_time[:, 1], nan=noise.span)


def _survivor_note(samples: list[Sample], noise: Noise) -> str:
    alive = sum(int(np.isnan(sample.extinction_time[:, 1]).sum()) for sample in samples)
    if not alive:
        return ""
    return f" On {alive} paths the predator outlives time {readable(noise.span)}, so the means are lower bounds."


def mean_lifetime_chart(model: Model, noise: Noise, longest: float, count: int) -> Iterator[Progress]:
    delays = np.maximum(np.linspace(0, longest, count), SHORTEST_SHARE * longest).tolist()
    for samples, fraction, text in grow(model, delays, noise, until_extinct=True):
        lifetimes = [_lifetimes(sample, noise) for sample in samples.values()]
        note = (
            f"{len(lifetimes[-1])} paths at each delay. Bars: one standard error. All delays share their random "
            "numbers, so another seed moves the curve as a whole." + _survivor_note(list(samples.values()), noise)
        )
        layers = error_bars(list(samples), lifetimes, "mean time to extinction", "orange")
        x = Axis(DELAY_AXIS, -longest / 50, 1.02 * longest)
        yield Progress(Chart(x, Axis("extinction time of the predator"), layers, note), fraction, text)


def _histogram(sample: Sample, noise: Noise) -> Card:
    prey, predator = sample.extinction_time.T
    if np.isnan(predator).all():
        return Message(f"The predator survives to time {readable(noise.span)} on all {sample.paths} paths.")
    step = round_step(np.nanmax(predator), 25)
    edges = step * np.arange(np.nanmax(predator) // step + 2)
    starved = prey < predator
    first, both = (
        np.histogram(times, edges)[0] / sample.paths for times in (predator[starved], predator[predator >= 0])
    )
    mean, error = mean_and_error(_lifetimes(sample, noise))
    layers = [
        Bars(edges[:-1], edges[1:], 0, first, label=f"prey died first ({starved.mean():.0%})", alpha=0.7),
        Bars(edges[:-1], edges[1:], first, both, label="predator died first", color="orange", alpha=0.7),
        Rule(x=mean, width=2, label=f"mean {mean:.2f} ± {error:.2f}", color="ink"),
    ]
    x = Axis("extinction time of the predator", 0)
    return Chart(x, Axis("share of paths", 0), layers, _survivor_note([sample], noise).strip())


def lifetime_histogram(model: Model, noise: Noise) -> Iterator[Progress]:
    """The distribution at the model's own delay."""
    model.get("kernel").validate()
    for samples, fraction, text in grow(model, [model.get(lag_path(model))], noise, until_extinct=True):
        yield Progress(_histogram(next(iter(samples.values())), noise), fraction, text)

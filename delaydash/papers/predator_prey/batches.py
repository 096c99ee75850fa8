"""Ensembles at several delays, grown together a few paths at a time, so that an early picture shows them all."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import kernels
from ...analysis.stochastic import ensemble
from ...analysis.support.threads import in_parallel
from ...charts.kernel import lag_path
from ...charts.memo import remembered, signature
from ...errors import DelayDashError
from ...models import Model
from ...numerics.stochastic import BLOCK

Floats = NDArray[np.float64]

_TIMES = 3001


@dataclass(frozen=True)
class Noise:
    """How an ensemble is drawn. All delays get the same random numbers, which sharpens their differences."""

    kind: str
    paths: int
    dt: float
    seed: int
    span: float

    @property
    def times(self) -> Floats:
        return np.linspace(0, self.span, max(2, min(_TIMES, 1 + round(self.span / max(self.dt, 0.02)))))


class Sample(NamedTuple):
    """The paths so far at one delay."""

    mean: Floats  # [time, state]
    late_mean: Floats  # [path, state], over the later half of the time
    extinction_time: Floats  # [path, state]

    @property
    def paths(self) -> int:
        return len(self.late_mean)

    def joined(self, more: Sample) -> Sample:
        mean = self.mean + (more.mean - self.mean) * more.paths / (self.paths + more.paths)
        return Sample(mean, np.r_[self.late_mean, more.late_mean], np.r_[self.extinction_time, more.extinction_time])


class Stage(NamedTuple):
    samples: dict[float, Sample]  # by delay, ascending
    fraction: float
    text: str


def at_delay(model: Model, delay: float) -> Model | None:
    """The model with its kernel moved to this lag, if the kernel can lie there."""
    path = lag_path(model)
    moved = model.copy({"kernel": kernels.Discrete(mean=0)} if (path, delay) == ("kernel.mean", 0) else {path: delay})
    try:
        moved.get("kernel").validate()
    except DelayDashError:
        return None
    return moved


def _batch(model: Model, noise: Noise, block: int, until_extinct: bool) -> Sample:
    paths = min(BLOCK, noise.paths - block * BLOCK)

    def compute() -> Sample:
        times = noise.times[[0, -1]] if until_extinct else noise.times
        stages = ensemble.in_stages(model, times, paths, noise.dt, noise.seed, noise.kind, threads=1, first_block=block)
        for part in stages.so_far():
            if until_extinct and not np.isnan(part.extinction_time[:, -1]).any():
                break
        return Sample(part.mean[:1] if until_extinct else part.mean, part.late_mean, part.extinction_time)

    return remembered(
        ("noisy batch", signature(model), noise.kind, noise.dt, noise.seed, noise.span, block, paths, until_extinct),
        compute,
    )


def grow(model: Model, delays: Sequence[float], noise: Noise, until_extinct: bool = False) -> Iterator[Stage]:
    """The same paths as `dd.ensemble` draws. With `until_extinct`, a batch ends with its last predator, and only its
    extinction times have a meaning."""
    models = {delay: moved for delay in sorted(delays) if (moved := at_delay(model, delay))}
    if not models:
        raise DelayDashError("The kernel is too wide for any of these delays. Narrow it, or lengthen the delay.")
    tasks = list(itertools.product(range(math.ceil(noise.paths / BLOCK)), models))
    results = in_parallel(lambda task: _batch(models[task[1]], noise, task[0], until_extinct), tasks)
    samples: dict[float, Sample] = {}
    for done, ((block, delay), batch) in enumerate(zip(tasks, results, strict=True), 1):
        samples[delay] = samples[delay].joined(batch) if block else batch
        if not block or done % len(models) == 0:
            yield Stage(dict(samples), done / len(tasks), f"{samples[delay].paths} of {noise.paths} paths")

"""Figs. 2d and 3: survival averaged over random chains and webs, drawn as the results come in."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import delaydash as dd

from ... import kernels
from ...analysis.support.threads import in_parallel
from ...charts.description import Axis, Band, Chart, Color, Dash, Image, Layer, Line, Points, Progress, Rule, Text
from ...charts.memo import remembered, signature
from ...errors import DelayDashError
from ...kernels import Kernel
from ...models import FoodChain, FoodWeb, Model
from ..figure import require
from . import survival

Floats = NDArray[np.float64]

PANELS = {"a": (0.0, 0.0), "b": (2.5, 0.0), "c": (2.5, 3.0)}  # T₁ and σ₁ of Fig. 2a to c

_FREE_SPREAD = (kernels.TwoPoint, kernels.Uniform, kernels.Laplace)
_TO_COME = -1.0

# Filled in place, so that moving the marker, or a restart, keeps the work done. All writers write the same numbers.


def spread_family(kernel: Kernel) -> type[Kernel]:
    """The family in which a survey widens this kernel: its own if any width is possible there, or else the gamma."""
    return type(kernel) if isinstance(kernel, _FREE_SPREAD) else kernels.Gamma


def spread_kernel(family: type[Kernel], mean: float, width: float) -> Kernel | None:
    """The family's member with this mean and standard deviation, if it has one."""
    if not width and family is kernels.Laplace:
        return kernels.Discrete(mean=mean)
    try:
        kernel = family.from_moments(mean, width**2)
        kernel.validate()
    except DelayDashError:
        return None
    return kernel


def map_axes(longest: float, widest: float, cells: int) -> tuple[Floats, Floats]:
    """The centres of the map's cells: `cells` steps along T₁, and four fifths as many along σ₁."""
    return np.linspace(0, longest, cells + 1), np.linspace(0, widest, round(0.8 * cells) + 1)


def survival_map(
    model: Model, chains: int, seed: int, duration: float, longest: float, widest: float, cells: int
) -> Iterator[Progress]:
    """The share of species that survive, over the mean and the width of the middle species' lag."""
    own = require(model, FoodChain).kernel1
    family, (means, widths) = spread_family(own), map_axes(longest, widest, cells)
    template = model.copy({"kernel1": spread_kernel(family, 1.0, 0.5)})
    dd.equilibrium(template)
    key = signature(template), chains, seed, duration, longest, widest, cells
    shares = remembered(("survival map", key), lambda: np.full((chains, len(widths), len(means)), _TO_COME))
    x, y = np.transpose(list(PANELS.values()))
    marks: list[Layer] = [
        Text(x, y, [f"({panel})" for panel in PANELS], offset=(11, 3), color="red"),
        Points(x, y, size=6, name="panel", color="red"),
        Points(own.mean, np.sqrt(own.variance), size=17, label="you are here", color="red", hollow=True),
    ]

    def picture(done: int) -> Chart:
        mean = np.where(shares[:done] == _TO_COME, np.nan, shares[:done]).mean(axis=0)
        image = Image(means, widths, mean, limits=(0, 1), label="share surviving")
        note = (
            f"Chains with random couplings in each cell: {done}. Blank cells have no {family.title} kernel. "
            "The other plots use the mean couplings."
        )
        return Chart(Axis("mean delay T₁"), Axis("width σ₁, the root of the variance"), [image, *marks], note)

    # Making a kernel or copying a model costs as much as a run, so each is done once for many cells.
    @functools.cache
    def lags(row: int) -> list[Kernel | None]:
        return [spread_kernel(family, mean, float(widths[row])) for mean in means.tolist()]

    def fill(task: tuple[int, int]) -> None:
        chain = survival.draw(template, seed + task[0])
        for column, kernel in enumerate(lags(task[1])):
            if kernel is None:
                shares[task][column] = np.nan
            elif shares[task][column] == _TO_COME:
                chain.set("kernel1", kernel)
                shares[task][column] = survival.survivors(chain, duration) / len(chain.states)

    finished = int((shares != _TO_COME).all(axis=(1, 2)).sum())
    if finished:
        yield Progress(picture(finished), finished / chains)
    rows = list(itertools.product(range(finished, chains), range(len(widths))))
    for (chain, row), _ in zip(rows, in_parallel(fill, rows), strict=True):
        if not chain or row == len(widths) - 1:
            fraction = (chain + (row + 1) / len(widths)) / chains
            yield Progress(picture(chain + 1), fraction, f"chain {chain + 1} of {chains}")


def _mean_and_deviation(widths: Floats, values: Floats, label: str, color: Color, dash: Dash) -> list[Layer]:
    if not len(values):
        return []
    mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=min(1, len(values) - 1))
    return [
        Band(widths, mean - deviation, mean + deviation, name=f"{label} ± s.d.", color=color, alpha=0.16),
        Line(widths, mean, 2.6, dash, label=label, color=color),
        Points(widths, mean, size=7, hover={"s.d.": deviation}, name=label, color=color),
    ]


def web_survey(
    model: Model, webs: int, deletion_webs: int, duration: float, widest: float, count: int
) -> Iterator[Progress]:
    """Both measures against the kernel's width. Deletions run for twice `duration`, as in the paper."""
    web = require(model, FoodWeb)
    family, widths = spread_family(web.kernel), np.linspace(0, widest, count)
    lags = [spread_kernel(family, web.kernel.mean, width) for width in widths.tolist()]

    def measure(task: tuple[int, bool]) -> list[float]:
        """One web at each width, and then without delay."""
        index, deleting = task
        drawn = survival.draw(web, web.seed + index)
        variants = [drawn.copy({"kernel": lag}) if lag else None for lag in (*lags, kernels.Discrete(mean=0))]
        if deleting:
            return [survival.deletion_stability(each, 2 * duration) if each else np.nan for each in variants]
        return [survival.survival_ratio(each, duration) if each else np.nan for each in variants]

    sizes = {False: webs, True: deletion_webs}
    tasks = sorted(
        ((index, deleting) for deleting, size in sizes.items() for index in range(size)),
        key=lambda task: (task[0] + 3 * task[1]) / (sizes[task[1]] + 3 * task[1]),
    )
    results: dict[bool, list[list[float]]] = {False: [], True: []}
    for done, ((_, deleting), values) in enumerate(zip(tasks, in_parallel(measure, tasks), strict=True), 1):
        results[deleting].append(values)
        ratios, deletions = (np.reshape(results[each], (-1, count + 1)) for each in (False, True))
        layers = [
            *_mean_and_deviation(widths, ratios[:, :-1], "mean survival ratio", "blue", "dashed"),
            *_mean_and_deviation(widths, deletions[:, :-1], "species deletion stability", "orange", "solid"),
        ]
        if len(deletions):
            level = float(deletions[:, -1].mean())
            layers.append(
                Rule(y=level, dash="dotted", width=2, label="deletion stability without delay", color="orange")
            )
        note = f"Webs: {len(ratios)} for survival, {len(deletions)} for deletion. Bands: one standard deviation."
        note += f" Kernel: {family.title}."
        if None in lags:
            note += f" Some widths have no {family.title} kernel with this mean."
        x, y = Axis("width of the kernel, σ", -widest / 50, widest * 1.02), Axis("share", -0.05, 1.2)
        yield Progress(Chart(x, y, layers, note), done / len(tasks), f"{done} of {len(tasks)} webs")

"""A kernel's picture, and the ranges of its sliders."""

from __future__ import annotations

import math

import numpy as np

from .. import kernels
from ..kernels import Kernel
from ..kernels.base import PLACING
from ..models import Model
from .description import Axis, Band, Bars, Chart, Layer, Line, Points, Segments
from .numbers import Range, readable, round_up

_SHARES = np.linspace(1 / 400, 1, 80)  # of its axis, at which a density is drawn
_DEVIATIONS = np.linspace(-4, 4, 80)  # from its mean, likewise
_TAIL = 0.02  # the share of a kernel that its picture may leave out


def lag_path(model: Model, name: str = "") -> str:
    """The path of the parameter that moves a kernel, by default the first, to other lags; "" if there is none."""
    if not name:
        return next(iter(lag_paths(model)), "")
    names, ties = model.get(name).parameter_names(), model._lag_formulas(name)
    field = next(each for each in PLACING if each in names or each in ties)
    if field not in ties:
        return f"{name}.{field}"
    return next(iter(ties[field].paths), "") if name in model._spreadable() else ""


def lag_paths(model: Model) -> list[str]:
    return [path for name in model.kernel_names if (path := lag_path(model, name))]


def lag_ranges(longest: float) -> dict[str, Range]:
    """Slider ranges for any kernel's parameters, in a model whose mean lags of interest go up to `longest`."""
    return {
        "mean": (0, longest),
        "peak": (0, longest),
        "shift": (0, longest),
        "min": (0, longest),
        "max": (0, round_up(1.5 * longest)),
        "scale": (0, longest),
        "meanlog": (math.floor(math.log(longest)) - 3, math.ceil(math.log(longest))),
        "sd": (0, longest / 2),
        "half_width": (0, longest / 2),
        "variance": (0, round_up(longest**2 / 6)),
        "rate": (0, round_up(30 / longest)),
    }


def measured_summary(kernel: kernels.Empirical, stand_in: bool) -> str:
    moments = f"mean {readable(kernel.mean)}, variance {readable(kernel.variance)}"
    if stand_in:
        return f"Stand-in lags: {moments}. Load a CSV, text or xlsx table with a column of lags, or two of dates."
    return f"{len(kernel.lags):,} distinct lags: {moments}."


def kernel_chart(kernel: Kernel, longest: float) -> Chart:
    """The weight of each lag, on an axis that reaches at least to `longest`."""
    kernel.validate()
    end = max(longest, round_up(kernel.reach(_TAIL)))
    layers: list[Layer] = []
    if isinstance(kernel, kernels.Empirical):
        edges, heights = kernel.histogram()
        layers.append(Bars(edges[:-1], edges[1:], 0, heights, name="density", alpha=0.6))
    elif len((atoms := kernel.atoms())[0]):
        lags, heights = atoms
        layers += [
            Segments(lags, 0, lags, heights, width=2.5, name="stem"),
            Points(lags, heights, size=6, name="weight"),
        ]
    else:
        near_mean = kernel.mean + math.sqrt(kernel.variance) * _DEVIATIONS
        lags = np.sort(np.concatenate([end * _SHARES, near_mean[(near_mean > end * _SHARES[0]) & (near_mean < end)]]))
        heights = kernel.density(lags)
        layers += [Band(lags, 0, heights, alpha=0.18, name="area"), Line(lags, heights, name="density")]
    return Chart(Axis("lag", 0, end), Axis("weight", low=0, visible=False), layers)

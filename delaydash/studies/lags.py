"""Kernels as the page handles them: their picture, and changing one for another family."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .. import kernels
from ..errors import DelayDashError
from ..kernels import Kernel
from ..models import Model
from .chart import Axis, Band, Bars, Chart, Layer, Line, Points, Segments
from .numbers import readable, round_up
from .paper import Range

_SHARES = np.linspace(1 / 400, 1, 80)  # of its axis, at which a density is drawn
_DEVIATIONS = np.linspace(-4, 4, 80)  # from its mean, likewise
_STAND_INS = 40
_SHARP_STAGES = 12  # what stands for a single lag, which no Erlang kernel is
_TAIL = 0.02  # the share of a kernel that its picture may leave out


def lag_path(model: Model, name: str = "") -> str:
    """The path of the parameter that moves a kernel, by default the first, to longer lags."""
    name = name or model.kernel_names[0]
    names = model.get(name).parameter_names()
    return f"{name}.{next(each for each in ('mean', 'peak', 'shift') if each in names)}"


def lag_ranges(longest: float) -> dict[str, Range]:
    """Slider ranges for any kernel's parameters, in a model whose mean lags of interest go up to `longest`."""
    return {
        "mean": (0, longest),
        "peak": (0, longest),
        "shift": (0, longest),
        "half_width": (0, longest / 2),
        "variance": (0, round_up(longest**2 / 6)),
        "rate": (0, round_up(30 / longest)),
    }


def _stand_in_sample(mean: float, variance: float) -> kernels.Empirical:
    """Lags to start from until measured ones are loaded: quantiles of a gamma, with these moments if they can be."""
    if not (mean and variance):
        return kernels.Empirical([mean])
    lags = special.gammaincinv(mean**2 / variance, (np.arange(_STAND_INS) + 0.5) / _STAND_INS)
    if not lags.std():
        return kernels.Empirical([mean])
    matched = mean + (lags - lags.mean()) * math.sqrt(variance) / lags.std()
    return kernels.Empirical(matched if matched[0] >= 0 else lags * mean / lags.mean())


def nearest_kernel(kernel: Kernel, family: type[Kernel]) -> Kernel:
    """The member of `family` with the same mean and, if there is one, the same variance; else a near variance."""
    mean, variance = kernel.mean, kernel.variance
    if family is kernels.Empirical:
        return _stand_in_sample(mean, variance)
    if family is kernels.Erlang:
        stages = min(mean**2 / variance, 1e6) if variance else _SHARP_STAGES if mean else 1
        return kernels.Erlang(mean=mean, stages=max(1, round(stages)))
    spreads = sorted((share * mean**2 for share in (1, 1 / 3, 1 / 50, 0)), key=lambda spread: abs(spread - variance))
    refusal = None
    for spread in (variance, *spreads):
        try:
            return family.from_moments(mean, spread)
        except DelayDashError as error:
            refusal = refusal or error
    assert refusal
    raise refusal


def measured_summary(kernel: kernels.Empirical, stand_in: bool) -> str:
    moments = f"mean {readable(kernel.mean)}, variance {readable(kernel.variance)}"
    if stand_in:
        return f"Stand-in lags: {moments}. A file holds one column of lags, or two of lags and weights."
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

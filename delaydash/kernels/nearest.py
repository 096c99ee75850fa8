"""Changing a kernel for one of another family."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .. import kernels
from ..errors import DelayDashError
from . import Kernel

_STAND_INS = 40
_SHARP_STAGES = 12  # what stands for a single lag, which no Erlang kernel is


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

"""Kernel families compared at equal mean and variance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DelayDashError
from ...kernels import KERNELS
from ...models import Model
from ...models.linked_lags import check_varying, lag_of_parameter
from ...wording import quote, suggest
from ..dispatch import crossings, return_times
from ..support import arguments
from ..support.result import Result

# The largest variance searched, over the squared mean. The families with 1e4 go further.
WIDEST = {"two_point": 1.0, "uniform": 1 / 3, "gamma": 1e4, "laplace": 1.0, "lognormal": 1e4, "weibull": 1e4}
_NARROWEST = 1e-10  # stands in for 0, which no Laplace kernel has


@dataclass(frozen=True, eq=False)
class LeastSpread(Result):
    """The least variance that is stable at one mean lag, by kernel family: 0 if a single lag is, NaN if none is."""

    mean: float
    variance: dict[str, float]
    until: dict[str, float]  # where a wider kernel is unstable again, or the search ended

    def __repr__(self) -> str:
        return f"<LeastSpread: {self.answer}>"

    @property
    def answer(self) -> str:
        """The result in a sentence."""
        found = {kind: variance for kind, variance in self.variance.items() if not math.isnan(variance)}
        if not found:
            return (
                f"No spread makes this stable at the mean lag {self.mean:g}, in any kernel family "
                f"(kernels were tried up to a deviation of {math.sqrt(WIDEST['gamma']):g} times the mean)."
            )
        kind = min(found, key=lambda kind: found[kind])
        if found[kind] == 0:
            return f"No spread is needed: a single lag of {self.mean:g} is already stable."
        return (
            f"The least spread that makes this stable at the mean lag {self.mean:g} is a variance of {found[kind]:.4g} "
            f"(deviation {math.sqrt(found[kind]):.4g}), with the kernel “{KERNELS[kind].title}”."
        )

    def _columns(self) -> dict[str, Any]:
        return {"kernel": list(self.variance), "variance": self.variance.values(), "until": self.until.values()}


def kernel_name(model: Model, kernel: str | None) -> str:
    """The name of the kernel to spread, from that name or its lag's; by default the first."""
    arguments.snapshot_of(model)
    if not model.kernel_names:
        raise DelayDashError("The model has no kernel whose spread could be varied.")
    kernel = kernel and (lag_of_parameter(model._system(), kernel) or kernel)
    if kernel is not None and kernel not in model.kernel_names:
        raise DelayDashError(f"The model has no kernel {quote(kernel)}. {suggest(kernel, model.kernel_names)}")
    name = kernel or next(iter(model._spreadable()), model.kernel_names[0])
    check_varying(model._system(), model.kernel_names.index(name))
    return name


def mean_path(model: Model, name: str) -> str:
    """What moves a kernel's mean: the mean itself, or the first parameter in its formula."""
    formula = model._lag_formulas(name).get("mean")
    return formula.paths[0] if formula and formula.paths else f"{name}.mean"


def of_family(model: Model, name: str, kind: str) -> Model:
    """A copy of the model whose kernel `name` is of this family, for a scan over its moments."""
    if not model._lag_formulas(name):
        return model.copy({name: KERNELS[kind]()})
    mean = model.get(name).mean or 1.0
    return model._reshaped(name, KERNELS[kind].from_moments(mean, 0.1 * mean**2))


def least_spread(model: Model, kernel: str | None = None) -> LeastSpread:
    """The least variance at which the equilibrium is stable, for each kernel family at the present mean lag.

    Parameters
    ----------
    model : Model
    kernel : str, optional
        The name of the kernel to spread, or "tau" for the lag t − tau; by default the first.

    Returns
    -------
    LeastSpread
        With a `variance` for each family, and the `answer` in words.
    """
    name = kernel_name(model, kernel)
    mean = model.get(f"{name}.mean")
    if mean == 0:
        raise DelayDashError("With a mean lag of 0 there is no delay to spread.")
    ranges = {kind: _stable_ranges(model, name, kind, mean) for kind in WIDEST}
    # An Erlang kernel is a gamma whose variance is mean² over a whole number.
    whole = [
        (mean**2 / math.floor(mean**2 / low) if low else 0.0, high) for low, high in ranges["gamma"] if low <= mean**2
    ]
    ranges["erlang"] = [(low, min(high, mean**2)) for low, high in whole if low <= high]
    first = {kind: found[0] if found else (math.nan, math.nan) for kind, found in ranges.items()}
    return LeastSpread(mean, {k: low for k, (low, _) in first.items()}, {k: high for k, (_, high) in first.items()})


def _stable_ranges(model: Model, name: str, kind: str, mean: float) -> list[tuple[float, float]]:
    path, low, high = f"{name}.variance", _NARROWEST * mean**2, WIDEST[kind] * mean**2
    varied = model._reshaped(name, KERNELS[kind].from_moments(mean, 0.1 * mean**2))
    found = crossings(varied, path, low, high)
    ends = sorted(
        {low, high, *found.ends, *(crossing.value for crossing in found), *(each.low for each in found.regions)}
    )
    lows, highs = ends[:-1], ends[1:]
    stable = return_times(varied, path, [math.sqrt(a * b) for a, b in zip(lows, highs, strict=True)]).rightmost.real < 0
    # An exchange between two stable equilibria does not end a range.
    edges = np.array(ends)[np.flatnonzero(np.diff(np.r_[False, stable, False]))].reshape(-1, 2)
    return [(0.0 if a == low else a, b) for a, b in edges.tolist()]

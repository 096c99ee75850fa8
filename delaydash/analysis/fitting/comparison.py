"""Single lag or spread one? The same data fitted with kernels of several families."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from ...doubts import collecting
from ...errors import DelayDashError
from ...kernels import KERNELS, Discrete
from ...kernels.base import PLACING
from ...models import Model
from ...wording import listing, quote, suggest, three_digits
from ..scans.least_spread import WIDEST, kernel_name
from ..support.result import Result
from .draws import LEVEL, percent, with_interval
from .estimation import Stage
from .fit import Fit, finished, fitting
from .scatter import excess

FAMILIES = ("gamma", "uniform")
SINGLE = "discrete"

_FIRST_SPREAD = 0.15  # the deviation that a search begins with, as a share of the mean
_STARTS, _MOST_DRAWS = 10, 100  # fewer than usual, since the first start is near and a spread lag is slower


@dataclass(frozen=True, eq=False)
class KernelComparison(Result):
    """Fits of the same data by kernel family.

    Attributes
    ----------
    fits : dict of str to Fit
        The single lag, "discrete", comes first.
    deviations : dict
        By family, the fitted standard deviation of the lag and its interval: (value, low, high).
    ruled_out : tuple of str
        The families whose loss is above the least by more than chance allows, at 95%.
    """

    fits: dict[str, Fit]
    deviations: dict[str, tuple[float, float, float]]
    ruled_out: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<KernelComparison: {self.answer}>"

    @property
    def distinguishable(self) -> bool:
        """Whether the data rule out a single lag."""
        return SINGLE in self.ruled_out

    @property
    def verdict_depends(self) -> bool:
        """Whether the families differ in being stable, unstable, or either. It takes 90% of the draws to be one."""
        return len({each._clear_regime for each in self.fits.values()}) > 1

    @property
    def answer(self) -> str:
        """Both results in words."""
        spread = [kind for kind in self.fits if kind != SINGLE]
        if self.distinguishable:
            best = min(spread, key=lambda kind: self.fits[kind].loss)
            deviation = with_interval(*self.deviations[best])
            told = f"The data favour a spread lag: {family_name(best)} fits best, with a deviation of {deviation}."
        else:
            widest = three_digits(max(self.deviations[kind][2] for kind in spread))
            told = f"The data cannot tell a single lag from one that is spread with a deviation of up to {widest}."
        if others := [family_name(kind) for kind in self.ruled_out if kind != SINGLE]:
            told += f" They rule out {listing(others)}."
        if self.verdict_depends:
            shares = listing(
                [f"in {percent(each.unstable_share)} with {family_name(kind)}" for kind, each in self.fits.items()]
            )
            return f"{told} The verdict depends on the kernel: of the fits, it is unstable {shares}."
        return f"{told} The verdict does not depend on the kernel: it is {self.fits[SINGLE]._clear_regime} with each."

    def _columns(self) -> dict[str, Any]:
        deviation, low, high = zip(*self.deviations.values(), strict=True)
        return {
            "kernel": list(self.fits),
            "loss": [each.loss for each in self.fits.values()],
            "deviation": deviation,
            "low": low,
            "high": high,
            "unstable_share": [each.unstable_share for each in self.fits.values()],
            "ruled_out": [kind in self.ruled_out for kind in self.fits],
        }


def family_name(kind: str) -> str:
    return "a single lag" if kind == SINGLE else f"a {kind.replace('_', '-')} kernel"


def compare_kernels(fit: Fit, kernel: str | None = None, families: Sequence[str] = FAMILIES) -> KernelComparison:
    """Whether a fit's data can tell a single lag from spread ones, and whether the verdict depends on that.

    The data are fitted anew with each family, with its spread as a further parameter. The losses are compared by a
    likelihood ratio that is adjusted for correlated residuals.

    Parameters
    ----------
    fit : Fit
    kernel : str, optional
        The name of the kernel, or "tau" for the lag t − tau; by default the first.
    families : sequence of str
        The spread kernels: "gamma", "uniform", "lognormal", "weibull", "laplace" or "two_point".

    Returns
    -------
    KernelComparison
        With `fits`, `distinguishable`, `verdict_depends`, and the `answer` in words.
    """
    return finished(comparing(fit, kernel, families))


def comparing(fit: Fit, kernel: str | None, families: Sequence[str]) -> Generator[Stage, None, KernelComparison]:
    """Yields the stages of all the fits, and returns their comparison."""
    if not isinstance(fit, Fit):
        raise DelayDashError(f"Expected the result of fit, not {quote(fit, 60)}.")
    families = [families] if isinstance(families, str) else families or ()
    kinds = list(dict.fromkeys([SINGLE, *families]))
    if len(kinds) < 2 or not {*kinds[1:]} <= WIDEST.keys():
        odd = next((str(kind) for kind in kinds[1:] if kind not in WIDEST), "")
        raise DelayDashError(f"families names kernels with a spread, not {quote(odd)}. {suggest(odd, WIDEST)}")
    model = fit._model_at(fit._centre)
    name, fits = kernel_name(model, kernel), {}
    for done, kind in enumerate(kinds):
        stages = _fitting_with(fit, model, name, kind)
        while kind not in fits:
            try:
                stage = next(stages)
                yield stage._replace(
                    share=(done + stage.share) / len(kinds), text=f"With {family_name(kind)}: {stage.text}"
                )
            except StopIteration as end:
                fits[kind] = end.value
    best = min(fits.values(), key=lambda each: each.loss)
    return KernelComparison(
        fits,
        {kind: _deviation(each, name, not _is_worse(fits[SINGLE], each)) for kind, each in fits.items()},
        tuple(kind for kind in kinds if _is_worse(fits[kind], best)),
    )


def _is_worse(fit: Fit, other: Fit) -> bool:
    """Whether its loss is greater by more than chance gives one further parameter."""
    errors = other._estimate.errors * other._estimate.misfit.unit
    return excess(errors, fit.residuals, other.residuals) > special.chdtri(1, 1 - LEVEL)


def _fitting_with(fit: Fit, model: Model, name: str, kind: str) -> Generator[Stage, None, Fit]:
    """The fit with this family's numbers in place of the kernel's own. Its mean is fitted only if it was before."""
    old, problem = _own_paths(model, name), fit._problem
    paths = [model._own_path(path) for path in fit._paths]
    is_placed = any(field in PLACING for path, field in old.items() if path in paths)
    mean = model.get(name).mean
    if not mean:
        raise DelayDashError("With a mean lag of 0 there is no delay to spread.")
    with collecting():
        spread = (_FIRST_SPREAD * mean) ** 2
        other = model._reshaped(
            name, Discrete(mean=mean) if kind == SINGLE else KERNELS[kind].from_moments(mean, spread)
        )
    wanted = [path for path in paths if path not in old]
    wanted += [path for path, field in _own_paths(other, name).items() if is_placed or field not in PLACING]
    if kind == model.get(name).kind and {*wanted} == {*paths}:
        return fit
    if not wanted:
        raise DelayDashError("With a single lag there would be nothing left to fit. Fit another parameter too.")
    ranges = {own: ends for path, ends in (problem.ranges or {}).items() if (own := model._own_path(path)) in wanted}
    draws = min(problem.draws, _MOST_DRAWS)
    return (
        yield from fitting(replace(problem, model=other, paths=wanted, ranges=ranges, starts=_STARTS, draws=draws), ())
    )


def _own_paths(model: Model, name: str) -> dict[str, str]:
    """By path, the number of the kernel that it is. A mean's formula is left out, since it holds in every family."""
    tied = {each.parameter: field for field, each in model._lag_formulas(name).items() if field != "mean"}
    own = {path: path.partition(".")[2] for path in model.parameter_paths() if path.startswith(f"{name}.")}
    return {path: field for path, field in (tied | own).items() if path}


def _deviation(fit: Fit, name: str, may_vanish: bool) -> tuple[float, float, float]:
    def deviation(model: Model) -> float:
        return math.sqrt(model.get(name).variance)

    value, (low, high) = deviation(fit._model_at(fit._centre)), fit.interval(deviation)
    return value, 0.0 if may_vanish else min(low, value), max(high, value)

"""Parameter sets that stand for an uncertainty, and what follows from them: intervals, the regime, the critical lag."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ...doubts import collecting, doubt
from ...errors import DelayDashError
from ...lazy import lazy
from ...models import Model
from ...wording import quote, three_digits
from ..dispatch import crossings, spectrum
from ..scans.cost import simulated_everywhere
from ..scans.least_spread import mean_path
from ..support.budget import check
from ..support.progress import Level, report, with_progress
from ..support.result import Result
from .unknowns import model_with

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.95
_CLEAR = 0.9  # a share of the draws that makes a verdict
FEWEST_DRAWS, MOST_DRAWS = 40, 10_000  # fewer leave no draw outside an interval

STABLE, UNSTABLE, MARGINAL, NO_VERDICT = 0, 1, 2, 3

_LAG_REACH = 3  # times the lag: how far its critical value is looked for, unless its slider goes further


class CriticalLag(NamedTuple):
    """Where stability changes along a lag, nearest to its value. NaN where it does not, up to `reach`."""

    path: str
    value: float
    low: float
    high: float
    reach: float
    share_without: float  # of the draws, which `low` and `high` leave out


def interval_of(values: np.ndarray) -> tuple[float, float]:
    """The central share `LEVEL` of draws, by the (n + 1) rule of Davison and Hinkley (1997). They may be infinite."""
    ordered = np.sort(values)
    rank = max(0, math.floor((len(ordered) + 1) * (1 - LEVEL) / 2 + 1e-9) - 1)
    return float(ordered[rank]), float(ordered[-1 - rank])


def percent(share: float) -> str:
    """Never 0% or 100% by rounding."""
    return f"{share:.0%}" if 0.01 <= share <= 0.99 or share in (0, 1) else f"{share:.1%}"


@dataclass(frozen=True, eq=False, repr=False)
class Draws(Result):
    """What `fit` and `uncertainty` share.

    Attributes
    ----------
    model : Model
        A copy at the `values`.
    values : dict
        By path.
    intervals : dict
        By path, the (low, high) that holds the true value with 95% confidence, if the model is right.
    """

    model: Model
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    _given: Model = field(repr=False)  # a copy that nobody changes
    _paths: tuple[str, ...]
    _centre: np.ndarray
    _table: np.ndarray  # [draw, path]

    _what: ClassVar[str]  # what the draws are, in the verdict

    @property
    def draws(self) -> pd.DataFrame:
        """The parameter sets, with a column for each path."""
        import pandas as pd

        return pd.DataFrame(self._table, columns=list(self._paths), copy=True)

    @lazy
    @with_progress
    def unstable_share(self) -> float:
        """The share of the draws whose `spectrum` is unstable; NaN if none has a spectrum."""
        if undecided := np.mean(self._regimes == NO_VERDICT):
            doubt(
                f"{percent(float(undecided))} of the draws have no equilibrium to judge, and do not count as unstable."
            )
        return math.nan if undecided == 1 else float(np.mean(self._regimes == UNSTABLE))

    @with_progress
    def interval(self, quantity: Callable[[Model], float]) -> tuple[float, float]:
        """The 95% interval of any number that follows from a model.

        Parameters
        ----------
        quantity : callable
            Takes the model of a draw, and gives a number, which may be infinite. Where it gives None or NaN, or raises
            a `DelayDashError` or an `IndexError`, the draw is left out, with a warning.

        Returns
        -------
        (float, float)
        """
        if not callable(quantity):
            raise DelayDashError(f"interval takes a function of a model, not {quote(quantity)}.")
        found, reason = [], "It is None or NaN."
        with collecting() as doubts:
            for model in self._models():
                try:
                    found.append(_as_number(quantity(model)))
                except (DelayDashError, IndexError) as error:
                    reason = f"{type(error).__name__}: {error}"
        doubt(*doubts[:1])  # each draw would say the same with other numbers
        values = np.array([value for value in found if not math.isnan(value)])
        if not len(values):
            raise DelayDashError(f"The quantity has no value for any draw. {reason}")
        if lacking := 1 - len(values) / len(self._table):
            doubt(f"The quantity has no value for {percent(lacking)} of the draws, which are left out. {reason}")
        return interval_of(values)

    @lazy
    @with_progress
    def critical_lag(self) -> CriticalLag | None:
        """Where stability changes along the lag, with its interval; None for a model without such a lag.

        Of several lags it takes the first that is uncertain, and of several changes the nearest. Where each value of
        the lag needs a simulation, as in a forced model, the interval comes from the first 40 draws.
        """
        centre = self._model_at(self._centre)
        lags = [mean_path(centre, name) for name in centre._spreadable()]
        if not lags or (self._regimes == NO_VERDICT).all():
            return None
        path = next((lag for lag in lags if lag in map(centre._own_path, self._paths)), lags[0])
        lag = centre.get(path)
        reach = max(_LAG_REACH * lag, 0.0 if "." in path else centre.parameter(path).get_soft_bounds()[1] or 0.0) or 1.0
        costly, value = simulated_everywhere(centre._snapshot()), _critical_lag(centre, path, reach, lag)
        if math.isnan(value) and np.bincount(self._regimes).max() >= LEVEL * len(self._regimes):
            return CriticalLag(path, value, value, value, reach, 1.0)
        near, models = lag if math.isnan(value) else value, self._models(FEWEST_DRAWS if costly else None)
        drawn = np.array([_critical_lag(each, path, reach, near) for each in models])
        found = drawn[~np.isnan(drawn)]
        low, high = interval_of(found) if len(found) else (math.nan, math.nan)
        return CriticalLag(path, value, low, high, reach, 1 - len(found) / len(drawn))

    @property
    def verdict(self) -> str:
        """In words: the share of the draws that is unstable, or stable, and the critical lag."""
        return "; ".join(filter(None, [self._of_regimes(), self._of_lag()]))

    @lazy
    def _regimes(self) -> np.ndarray:
        return np.array([_regime(model) for model in self._models()])

    @property
    def _best(self) -> dict[str, float]:
        """The central values by path. `values` holds them too, but its user may change that."""
        return dict(zip(self._paths, self._centre.tolist(), strict=True))

    @property
    def _clear_regime(self) -> str:
        """The word "stable" or "unstable" if that holds for 90% of the draws, and otherwise "undecided"."""
        if self.unstable_share >= _CLEAR:
            return "unstable"
        return "stable" if np.mean(self._regimes == STABLE) >= _CLEAR else "undecided"

    def _of_regimes(self) -> str:
        shares = np.bincount(self._regimes, minlength=4) / len(self._regimes)
        if shares[NO_VERDICT] == 1:
            return f"there is no equilibrium to judge in any of the {self._what}"
        words = {STABLE: "stable", UNSTABLE: "unstable", MARGINAL: "marginal", NO_VERDICT: "without an equilibrium"}
        most = STABLE if shares[STABLE] > shares[UNSTABLE] else UNSTABLE if shares[UNSTABLE] else int(shares.argmax())
        rest = [k for k in (UNSTABLE, MARGINAL, NO_VERDICT) if shares[k] and k != most]
        others = "".join(f", {words[k]} in {percent(shares[k])}" for k in rest)
        return f"{words[most]} in {percent(shares[most])} of the {self._what}{others}"

    def _of_lag(self) -> str:
        if not (lag := self.critical_lag):
            return ""
        plain = (
            len(self._given.kernel_names) == 1
            and self._given._own_path(f"{self._given.kernel_names[0]}.mean") == lag.path
        )
        name, nowhere = "lag" if plain else f"value of {lag.path}", f"up to {three_digits(lag.reach)}"
        if lag.share_without == 1:
            return f"at the central values, no {name} {nowhere} changes that"
        if math.isnan(lag.value):
            ends = f"{three_digits(lag.low)} to {three_digits(lag.high)}"
            return f"{percent(1 - lag.share_without)} of them have a critical {name} {nowhere}, from {ends}"
        is_notable = lag.share_without > (1 - LEVEL) / 2
        rest = f", though {percent(lag.share_without)} of them have none {nowhere}" if is_notable else ""
        return f"the critical {name} is {with_interval(lag.value, lag.low, lag.high)}{rest}"

    def _model_at(self, values: np.ndarray) -> Model:
        return model_with(self._given, dict(zip(self._paths, values.tolist(), strict=True)))

    def _models(self, count: int | None = None) -> Iterator[Model]:
        for done, values in enumerate(table := self._table[:count]):
            check()
            report(done / len(table), Level.ANALYSIS)
            yield self._model_at(values)

    def _estimates(self) -> list[str]:
        """Such as "r = 1.1 (0.9 to 1.3)"."""
        return [f"{path} = {with_interval(value, *self.intervals[path])}" for path, value in self.values.items()]

    def _columns(self) -> dict[str, Any]:
        low, high = zip(*self.intervals.values(), strict=True)
        return {"parameter": list(self.values), "value": list(self.values.values()), "low": low, "high": high}


def rounded(value: float, low: float, high: float) -> list[str]:
    """A value and the ends of its interval, with three digits or as many more as tell those apart."""
    digits = (
        min(10, max(3, 2 + math.ceil(math.log10(abs(value) / (high - low)))))
        if high - low > 1e-9 * abs(value) > 0
        else 3
    )
    return [f"{float(f'{each:.{digits}g}'):.{max(digits, 6)}g}" for each in (value, low, high)]


def with_interval(value: float, low: float, high: float) -> str:
    return "{} ({} to {})".format(*rounded(value, low, high))


def _as_number(value: Any) -> float:
    if value is None:
        return math.nan
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "biuf":
        raise TypeError(f"The quantity must be one real number, not {quote(value)}.")
    return float(np.asarray(value).item())


def _regime(model: Model) -> int:
    with contextlib.suppress(DelayDashError), collecting():
        found = spectrum(model)
        return UNSTABLE if found.unstable else STABLE if found.stable else MARGINAL
    return NO_VERDICT


def _critical_lag(model: Model, path: str, reach: float, near: float) -> float:
    """The change of stability from 0 to `reach` that is nearest to a value; NaN if there is none. Changes the model."""
    with contextlib.suppress(DelayDashError), collecting():
        system, found = model._system(), spectrum(model)
        if (path in system.only_in_lags or path not in system.parameters) and not (system.forced or found.neutral):
            model.follow(found.equilibrium)  # the lag cannot move it, so it need not be looked for again at each value
        changes = [
            c.value for c in crossings(model, path, 0, reach) if (c.unstable_before > 0) != (c.unstable_after > 0)
        ]
        return min(changes, key=lambda value: abs(value - near), default=math.nan)
    return math.nan

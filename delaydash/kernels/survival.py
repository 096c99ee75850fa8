"""Survival inside the integral: ∫ ξ(s) exp(−m s) e(t − s) ds, as a surviving share times a kernel of its own."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..numerics.transforms import GAMMA, INSTANT, LAPLACE, LOGNORMAL, PAIR, WEIBULL, transform_many
from ..parameters import Numbers, Quantity
from .base import Kernel, Values, moment
from .gamma import Gamma
from .realisation import Realisation, surviving

MORTALITY = "mortality"

_EXTREME = 1e200  # a larger share is refused, and one below its reciprocal is as good as none
_GAMMA = Gamma()


def _plain(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != MORTALITY}


def _lowest_mortality(kind: Numbers, a: Numbers, b: Numbers) -> Numbers:
    """Where the transform of this row ends on the real axis."""
    heavy = (kind == LOGNORMAL) | ((kind == WEIBULL) & (b > 1))
    return np.where(heavy, 0.0, np.where(kind == GAMMA, -b, np.where(kind == LAPLACE, -a, -np.inf)))


def _transform(kernel: Kernel, row: tuple[Numbers, ...], z: Any) -> np.ndarray:
    """[L or L′, …] for arrays of rows and of z. NaN where either is not a number."""
    *columns, z = np.broadcast_arrays(*row, z)
    rows, points = np.stack(columns, axis=-1).astype(float).reshape(-1, len(row)), z.astype(complex).ravel()
    usable = np.isfinite(rows).all(axis=1) & np.isfinite(points)
    found = np.full((2, z.size), complex(np.nan, np.nan))
    found[:, usable] = transform_many(rows[usable], kernel._table, points[usable])
    return found.reshape(2, *z.shape)


def surviving_share(kernel: Kernel, values: Values) -> Numbers:
    """L(m) = ∫ ξ(s) exp(−m s) ds, from the kernel's values and their "mortality" m. Infinite where it diverges."""
    mortality, row = values[MORTALITY], kernel._row(_plain(values))
    share = np.where(mortality > _lowest_mortality(*row[:3]), _transform(kernel, row, mortality)[0].real, np.inf)
    return np.where(mortality == 0, 1.0, share)[()]


class Survival(Kernel):
    """The lags of those who survive another kernel's: ξ(s)·exp(−mortality·s) / L(mortality).

    Its values are that kernel's and "mortality". So a value "mean" is the mean before any death, while `_moments`
    gives the survivors'. A negative mortality is growth on the way, and is possible where L(mortality) is finite.
    Its rows have `transforms.SURVIVAL_ROW` numbers.
    """

    kind, title = "survival", "Survivors"

    mortality = Quantity(0.0, symbol="m", label="death rate during the lag")
    mean = moment(0)
    variance = moment(1)

    def __init__(self, kernel: Kernel, mortality: float = 0.0) -> None:
        super(Kernel, self).__init__(mortality=mortality)
        self.kernel, self._table = kernel, kernel._table
        vars(self).update(kind=kernel.kind, _names=(*kernel._names, MORTALITY))

    def density(self, s: ArrayLike) -> np.ndarray:
        share = self._share(self._check(self._values()))
        return self.kernel.density(s) * np.exp(np.minimum(-self.mortality * np.asarray(s, float), 700)) / share

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        lags, weights = self.kernel.atoms()
        return lags, surviving(lags, weights, self.mortality) if len(lags) else weights

    def _share(self, values: Values) -> Numbers:
        return surviving_share(self.kernel, values)

    def _values(self) -> dict[str, Numbers]:
        return {**self.kernel._values(), MORTALITY: self.mortality}

    def _with(self, values: Values) -> Self:
        return type(self)(self.kernel._with(_plain(values)), float(values[MORTALITY]))

    def _rules(self) -> dict[str, Any]:  # type: ignore[override]
        return {**self.kernel._rules(), MORTALITY: Survival.param[MORTALITY]}

    def _identity(self) -> Hashable:
        return MORTALITY, self.kernel._identity()

    def _possible(self, values: Values) -> Numbers:
        possible = self.kernel._possible(_plain(values))
        if not np.any(possible) or np.all(values[MORTALITY] >= 0):
            return possible
        return possible & (self._share(values) < _EXTREME)

    def _why_impossible(self, values: Values) -> str:
        if not self.kernel._possible(plain := _plain(values)):
            return self.kernel._why_impossible(plain)
        mortality, lowest = values[MORTALITY], float(_lowest_mortality(*self.kernel._row(plain)[:3]))
        if not mortality <= lowest:
            return f"With the death rate {mortality:g}, the growth during the lag is beyond {_EXTREME:g} or undefined."
        return (
            f"With the death rate {mortality:g}, exp(−m s) grows faster than the tail of this {self.kind} kernel "
            f"falls, so the integral is infinite. The rate must be {f'above {lowest:g}' if lowest else 'at least 0'}."
        )

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        mean, variance = self.kernel._moments(_plain(values))
        kind, shape, rate, *_ = row = self._row(values)
        with np.errstate(all="ignore"):
            # They are the derivatives of log L at 0; the second by a step along the imaginary axis.
            tilted_mean = -_transform(self.kernel, row, 0.0)[1].real
            step = 1e-4 / np.minimum(np.sqrt(variance), np.where(row[4] > 0, 1 / row[4], np.inf))
            value, slope = _transform(self.kernel, row, 1j * step)
            tilted = row[4] != 0
            mean = np.where(tilted, tilted_mean, mean)
            variance = np.where(tilted & (variance > 0), np.maximum((slope / value).imag / step, 0.0), variance)
            closed = (kind == GAMMA) & (values[MORTALITY] != 0)
            return np.where(closed, shape / rate, mean)[()], np.where(closed, shape / rate / rate, variance)[()]

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        raise DelayDashError("The survivors' moments follow from the kernel's own and the death rate: set those.")

    def _row(self, values: Values) -> tuple[Numbers, ...]:
        kind, a, b, offset = (np.asarray(each, float) for each in self.kernel._row(_plain(values)))
        mortality, share = values[MORTALITY], self._share(values)
        # A single lag stays what it is, and a gamma stays a gamma.
        closed = (kind == GAMMA) | (kind == INSTANT) | ((kind == PAIR) & (b == 0))
        tilted = ~closed & (share > 1 / _EXTREME) & (share < _EXTREME)
        survival = np.where(tilted, mortality, 0.0), np.log(np.where(tilted, share, 1.0))
        return kind, a, np.where(kind == GAMMA, b + mortality, b), offset, *survival

    def _as_gamma(self, values: Values) -> Values | None:
        kind, shape, rate = map(float, self._row(values)[:3])
        return {"mean": shape / rate, "variance": shape / rate / rate} if kind == GAMMA and values[MORTALITY] else None

    def _reach(self, values: Values, tail: float) -> float:
        if gamma := self._as_gamma(values):
            return _GAMMA._reach(gamma, tail)
        reach, (mortality, log_share) = self.kernel._reach(_plain(values), tail), map(float, self._row(values)[4:])
        if mortality >= 0:
            return min(reach, -(math.log(tail) + log_share) / mortality) if mortality else reach
        part = self._realise(values, min(tail, 1e-3), reach)
        return max(reach, part.span - math.log(tail) / part.rates.min(initial=np.inf))

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        if gamma := self._as_gamma(values):
            return _GAMMA._realise(gamma, tolerance, duration)
        if mortality := float(self._row(values)[4]):
            return self.kernel._realise_survivors(_plain(values), mortality, tolerance, duration)
        return self.kernel._realise(_plain(values), tolerance, duration)

"""Kernels that hold other numbers than their family's own, such as a gamma by its shape and rate.

The choice matters as soon as one number moves, since the other then stays fixed. Each form is a subclass of its family,
which the family's constructor picks by the names that it is given.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..errors import DelayDashError
from ..parameters import LARGEST, NON_NEGATIVE, POSITIVE, Numbers, Quantity, admits, coerce
from .base import MOMENTS, Kernel, Values
from .gamma import Erlang, Gamma
from .logarithmic import Lognormal, Weibull, weibull_log_ratio
from .realisation import Realisation
from .uniform import Uniform

Pair = tuple[Numbers, Numbers]
Conversion = Callable[..., tuple[Numbers, ...]]

_SINGLE_LAG = 1e30  # the shape that stands for an infinite one, which is that of a variance of 0

# The names are R's, by which fits are published. Each has its symbol, label, slider's range and bounds.
_NUMBERS: dict[str, tuple[str, str, tuple[float, float], dict[str, Any]]] = {
    "shape": ("k", "shape", (0, 12), POSITIVE),
    "rate": ("β", "rate", (0, 10), POSITIVE),
    "scale": ("θ", "scale", (0, 8), NON_NEGATIVE),
    "sd": ("σ", "standard deviation of the lag", (0, 3), NON_NEGATIVE),
    "cv": ("CV", "coefficient of variation", (0, 1.5), NON_NEGATIVE),
    "meanlog": ("μ", "mean of the logarithm", (-3, 3), {}),
    "sdlog": ("σ", "standard deviation of the logarithm", (0, 1.5), NON_NEGATIVE),
    "min": ("a", "shortest lag", (0, 8), NON_NEGATIVE),
    "max": ("b", "longest lag", (0, 8), NON_NEGATIVE),
}


class Form(Kernel):
    """It converts its typed values to the plain ones, which are the family's own, and leaves the rest to the family.

    The family's own numbers can still be read and set. Setting one keeps the other, as it does in any of its kernels.
    """

    _plain: ClassVar[Kernel]  # of the family; it serves only for its methods
    _to_plain: ClassVar[Conversion]
    _from_plain: ClassVar[Conversion]

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self._plain), self._values())

    def density(self, s: ArrayLike) -> np.ndarray:
        self.validate()
        return self._in_form(self._plain._names).density(s)

    def _plain_values(self, values: Values) -> dict[str, Numbers]:
        with np.errstate(all="ignore"):
            plain = type(self)._to_plain(*(np.asarray(values[name], float)[()] for name in self._names))
        return dict(zip(self._plain._names, map(_unwrapped, plain), strict=True))

    def _typed_values(self, plain: Values) -> dict[str, Numbers]:
        with np.errstate(all="ignore"):
            typed = type(self)._from_plain(*(np.asarray(plain[name], float)[()] for name in self._plain._names))
        return dict(zip(self._names, map(_unwrapped, typed), strict=True))

    @classmethod
    def _derived(cls) -> dict[str, Any]:
        return {name: rule for name, rule in (MOMENTS | cls._plain._rules()).items() if name not in cls._names}

    def _number(self, values: Values, name: str) -> Numbers:
        return values[name] if name in values else self._plain._number(self._plain_values(values), name)

    def _set_derived(self, name: str, value: float) -> None:
        changed = self._changed({name: value})
        changed.validate()
        if type(changed) is not type(self):
            raise DelayDashError(
                f"This kernel is given by its {' and '.join(self._names)}, so {name} cannot be {value:g}."
            )
        self.param.update(changed._values())

    def _in_form(self, names: Collection[str]) -> Kernel:
        if self._form_with(names) not in (None, type(self._plain)):
            return super()._in_form(names)
        plain = self._plain_values(self._values())  # even if they are impossible, as between two changes
        return self._plain._with({name: coerce(rule, plain[name]) for name, rule in self._plain._rules().items()})

    def _for_changing(self, names: Collection[str]) -> Kernel:
        """The same distribution in the form that has these numbers, or else by the family's own."""
        if not (self._form_with(names) or {*names} <= {*self._plain._names, *MOMENTS}):
            raise DelayDashError(f"A {self.kind} kernel's {' and '.join(names)} cannot be set together.")
        return self._in_form(names)

    def _changed(self, numbers: Mapping[str, float]) -> Kernel:
        """A kernel with these typed or derived numbers. It is in this form, unless that cannot hold it."""
        changed = self._for_changing(numbers).copy()
        for name in sorted(numbers, key=lambda name: name not in changed._names):  # a derived one keeps those
            changed._set(name, numbers[name])
        with contextlib.suppress(DelayDashError):
            changed.validate()
            return changed._in_form(self._names)
        return changed

    def _identity(self) -> Hashable:
        return self.kind, self._names

    def _possible(self, values: Values) -> Numbers:
        return self._plain._admitted(self._plain_values(values))

    def _why_impossible(self, values: Values) -> str:
        plain = self._plain_values(values)
        if all(admits(rule, plain[name]) for name, rule in self._plain._rules().items()):
            return self._plain._why_impossible(plain)
        return f"No {self.kind} kernel has {' and '.join(f'{name} {value:g}' for name, value in values.items())}."

    def _made_possible(self, values: Values) -> Values:
        if "sd" in values and values["mean"] == 0:
            return {**values, "sd": 0.0}
        return self._check(values)

    def _moments(self, values: Values) -> Pair:
        return self._plain._moments(self._plain_values(values))

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        return self._typed_values(self._plain._from_moments(mean, variance))

    def _row(self, values: Values) -> tuple[Numbers, ...]:
        return self._plain._row(self._plain_values(values))

    def _reach(self, values: Values, tail: float) -> float:
        return self._plain._reach(self._plain_values(values), tail)

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        return self._plain._realise(self._plain_values(values), tolerance, duration)

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        return self._plain._realise_survivors(self._plain_values(values), mortality, tolerance, duration)


def _unwrapped(number: Numbers) -> Numbers:
    return float(number) if np.ndim(number) == 0 else number


def _rebuilt(family: type[Kernel], values: Values) -> Kernel:
    return family(**values)


def _derived_number(name: str) -> property:
    def read(kernel: Form) -> float:
        return coerce(kernel._derived()[name], kernel._number(kernel._values(), name))

    return property(read, lambda kernel, value: kernel._set(name, value))


def _add(family: type[Kernel], names: tuple[str, ...], to_plain: Conversion, from_plain: Conversion) -> None:
    """Let the family take these numbers, which the two functions convert to its own and back."""
    namespace: dict[str, Any] = {"_names": names, "_plain": family(), "_to_plain": to_plain, "_from_plain": from_plain}
    namespace |= {name: _derived_number(name) for name in (*family._names, *MOMENTS) if name not in names}
    for name in _NUMBERS.keys() & names:
        symbol, label, softbounds, bounds = _NUMBERS[name]
        namespace[name] = Quantity(1.0, symbol=symbol, label=label, softbounds=softbounds, **bounds)
    namespace |= {"__module__": family.__module__, "__doc__": family.__doc__}
    family._forms = {**family._forms, family._names: family}
    family._forms[names] = type(family.__name__, (Form, family), namespace)


def _squared_cv(mean: Numbers, variance: Numbers) -> Numbers:
    return np.where(variance == 0, 0.0, variance / mean / mean)


def _unless_single(shape: Numbers, variance: Numbers) -> Numbers:
    return np.where(shape >= _SINGLE_LAG, 0.0, variance)


def _gamma_shape(mean: Numbers, variance: Numbers) -> Numbers:
    return np.minimum(1 / _squared_cv(mean, variance), _SINGLE_LAG)


def _rate(shape: Numbers, mean: Numbers) -> Numbers:
    """The largest number stands for the infinite rate of a mean of 0."""
    return np.minimum(shape / mean, LARGEST)


def _mean_at_rate(shape: Numbers, rate: Numbers) -> Numbers:
    return np.where(rate >= LARGEST, 0.0, shape / rate)


def _weibull_shape(mean: Numbers, variance: Numbers) -> Numbers:
    ratio = _squared_cv(mean, variance)
    return np.where(ratio == 0, _SINGLE_LAG, np.minimum(1 / Weibull._shape(np.log1p(ratio))[0], _SINGLE_LAG))


def _weibull_by_mean(mean: Numbers, shape: Numbers) -> Pair:
    return mean, _unless_single(shape, mean * mean * np.expm1(weibull_log_ratio(1 / shape)))


def _weibull_with_scale(mean: Numbers, variance: Numbers) -> Pair:
    shape = _weibull_shape(mean, variance)
    return shape, mean / special.gamma(1 + 1 / shape)


def _sdlog(mean: Numbers, variance: Numbers) -> Numbers:
    return np.sqrt(np.log1p(_squared_cv(mean, variance)))


def _lognormal_by_mean(mean: Numbers, sdlog: Numbers) -> Pair:
    return mean, mean**2 * np.expm1(sdlog**2)


def _lognormal_with_meanlog(mean: Numbers, variance: Numbers) -> Pair:
    sdlog = _sdlog(mean, variance)
    return np.maximum(np.log(mean) - sdlog**2 / 2, -LARGEST), sdlog


for _family in (Gamma, Lognormal, Weibull):
    _add(_family, ("mean", "sd"), lambda mean, sd: (mean, sd * sd), lambda mean, v: (mean, np.sqrt(v)))
    _add(
        _family,
        ("mean", "cv"),
        lambda mean, cv: (mean, (cv * mean) ** 2),
        lambda mean, v: (mean, np.sqrt(_squared_cv(mean, v))),
    )
_add(
    Gamma,
    ("mean", "shape"),
    lambda mean, shape: (mean, _unless_single(shape, mean * mean / shape)),
    lambda mean, v: (mean, _gamma_shape(mean, v)),
)
_add(
    Gamma,
    ("shape", "rate"),
    lambda shape, rate: (_mean_at_rate(shape, rate), _unless_single(shape, shape / rate**2)),
    lambda mean, v: (_gamma_shape(mean, v), _rate(_gamma_shape(mean, v), mean)),
)
_add(
    Gamma,
    ("shape", "scale"),
    lambda shape, scale: (shape * scale, _unless_single(shape, shape * scale**2)),
    lambda mean, v: (_gamma_shape(mean, v), mean / _gamma_shape(mean, v)),
)
_add(Weibull, ("mean", "shape"), _weibull_by_mean, lambda mean, v: (mean, _weibull_shape(mean, v)))
_add(
    Weibull,
    ("shape", "scale"),
    lambda shape, scale: _weibull_by_mean(scale * special.gamma(1 + 1 / shape), shape),
    _weibull_with_scale,
)
_add(Lognormal, ("mean", "sdlog"), _lognormal_by_mean, lambda mean, v: (mean, _sdlog(mean, v)))
_add(
    Lognormal,
    ("meanlog", "sdlog"),
    lambda meanlog, sdlog: _lognormal_by_mean(np.exp(meanlog + sdlog**2 / 2), sdlog),
    _lognormal_with_meanlog,
)
_add(
    Erlang,
    ("rate",),  # an exponential
    lambda rate: (_mean_at_rate(1.0, rate), 1.0),
    lambda mean, stages: (np.where(stages == 1, _rate(1.0, mean), np.nan),),
)
_add(
    Erlang,
    ("stages", "rate"),
    lambda stages, rate: (_mean_at_rate(stages, rate), stages),
    lambda mean, stages: (stages, _rate(stages, mean)),
)
_add(
    Uniform,
    ("min", "max"),
    lambda low, high: ((low + high) / 2, (high - low) / 2),
    lambda mean, half_width: (mean - half_width, mean + half_width),
)

"""The contract of a kernel.

The private methods take the parameters' values as an argument and never read them from the object. So an analysis
works on a snapshot, and can put an array in place of any value to treat a whole scan at once.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Hashable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import param
from numpy.typing import ArrayLike

from ..errors import DelayDashError
from ..numerics.transforms import transform_many
from ..parameters import Numbers, Quantity, admits, coerce, is_number
from ..wording import quote, suggest
from .realisation import Realisation, surviving

Values = Mapping[str, Numbers]

NO_TABLE = np.empty((0, 2))

# The numbers that move a kernel to other lags. If it has several, the first does so best.
PLACING = ("mean", "peak", "shift", "scale", "rate", "meanlog", "max")


def mean_lag(default: float = 1.0) -> Quantity:
    return Quantity(default, symbol="T", label="mean lag", bounds=(0, None), softbounds=(0, 8))


def lag_variance(default: float = 1.0) -> Quantity:
    return Quantity(default, symbol="v", label="variance of the lag", bounds=(0, None), softbounds=(0, 8))


# What a slider shows for a moment that a kernel derives from its own parameters.
MOMENTS = {"mean": mean_lag(), "variance": lag_variance()}


class Kernel(param.Parameterized):
    """A probability distribution ξ of the lag s ≥ 0. Every kernel has a readable `mean` and `variance`."""

    kind: ClassVar[str]  # its type in model files
    title: ClassVar[str]
    _names: ClassVar[tuple[str, ...]]
    _forms: ClassVar[dict[tuple[str, ...], type[Kernel]]] = {}  # by their numbers, if the family has several
    _table: np.ndarray = NO_TABLE

    mean: Any
    variance: Any

    def __new__(cls, *data: Any, **values: Any) -> Self:
        form: Any = cls._form_with(values) or cls
        return super().__new__(form) if issubclass(form, cls) else form(**values)

    def __init__(self, **values: Any) -> None:
        for name in values:
            if name in self._names:
                continue
            known = self._all_names()
            if name not in known:
                raise DelayDashError(f"A {self.kind} kernel has no {quote(name)}. {suggest(name, known)}")
            forms = "; ".join(" and ".join(names) for names in self._forms)
            raise DelayDashError(f"A {self.kind} kernel takes one of these: {forms}.")
        super().__init__(**values)

    def parameter_names(self) -> list[str]:
        """The names of the parameters that can be set."""
        return list(self._names)

    def to_dict(self) -> dict[str, Any]:
        """The kernel as a model file has it; `from_dict` is the inverse."""
        return {"type": self.kind, **self._values()}

    def copy(self) -> Self:
        """An independent kernel with the same values."""
        return self._with(self._values())

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> Self:
        """The member of this family with that mean and variance.

        Parameters
        ----------
        mean, variance : float

        Returns
        -------
        Kernel
            If the family has none, a `DelayDashError` says so.
        """
        return cls()._matched(mean, variance)

    def validate(self) -> None:
        """Refuse values that are each allowed but together impossible."""
        self._check(self._values())

    def density(self, s: ArrayLike) -> np.ndarray:
        """The continuous part of ξ at the lags s.

        Parameters
        ----------
        s : array_like

        Returns
        -------
        ndarray
            Of the shape of s. It is 0 for a kernel that has `atoms` instead.
        """
        return np.zeros(np.shape(s))

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """The lags that have a weight of their own, and those weights.

        Returns
        -------
        lags, weights : ndarray
            Empty for a kernel that has a `density` instead.
        """
        values = self._check(self._values())
        mean, variance = self._moments(values)
        return (np.array([float(mean)]), np.ones(1)) if variance == 0 else (np.empty(0), np.empty(0))

    def reach(self, tail: float = 1e-3) -> float:
        """A lag beyond which at most `tail` of the weight lies.

        Parameters
        ----------
        tail : float
            A share between 0 and 1.

        Returns
        -------
        float
        """
        return self._reach(self._check(self._values()), tail)

    def transform(self, z: ArrayLike) -> Any:
        """The Laplace transform L(z) = ∫ ξ(s) exp(-zs) ds, continued analytically.

        Parameters
        ----------
        z : complex or array_like
            On a cut along the negative real axis, the value is that from above.

        Returns
        -------
        complex or ndarray
        """
        row = np.array([self._row(self._check(self._values()))], float)
        points = np.array(z, complex)
        return transform_many(row, self._table, points.ravel())[0].reshape(points.shape)[()]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in self._values().items())})"

    __str__ = __repr__

    def _values(self) -> dict[str, Numbers]:
        values = {name: getattr(self, name) for name in self._names}
        # A float32 would drag the arithmetic down to its own precision.
        return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}

    def _with(self, values: Values) -> Self:
        """A kernel like this one, with these values of its parameters."""
        return type(self)(**values)

    @classmethod
    @functools.cache
    def _rules(cls) -> dict[str, Any]:
        """The Parameters by name, which are slow to look up in Param."""
        return {name: cls.param[name] for name in cls._names}

    @classmethod
    def _derived(cls) -> dict[str, Any]:
        """The Parameters of the further numbers that a path may name, and that follow from the kernel's own."""
        return {name: rule for name, rule in MOMENTS.items() if name not in cls._names}

    @classmethod
    def _all_names(cls) -> tuple[str, ...]:
        """The numbers of all forms of the family."""
        return tuple(dict.fromkeys(name for names in (cls._names, *cls._forms) for name in names))

    @classmethod
    def _form_with(cls, names: Collection[str]) -> type[Kernel] | None:
        """This class if it holds all these numbers; or else the family's first form that does, if any."""
        for form in (cls, *cls._forms.values()):
            if all(name in form._names for name in names):
                return form
        return None

    def _in_form(self, names: Collection[str]) -> Kernel:
        """The same distribution, held by numbers that include these. Without such a form, by the family's own."""
        form = self._form_with(names) or next(iter(self._forms.values()), type(self))
        if form is type(self):
            return self
        twin = form()._matched(self.mean, self.variance)
        # What both forms have stays as it is, without the rounding of the conversion.
        return twin._with(twin._values() | {name: v for name, v in self._values().items() if name in twin._names})

    def _about_mean(self) -> Kernel:
        """The same distribution held by its mean and its shape, if the family has such a form."""
        return self._in_form(("mean", *(name for name in self._names if name not in PLACING)))

    def _number(self, values: Values, name: str) -> Numbers:
        """One of the kernel's own or derived numbers."""
        return values[name] if name in values else self._moments(values)[name == "variance"]

    def _set(self, name: str, value: Any) -> None:
        """Set one of the kernel's own or derived numbers."""
        if name in self._names:
            setattr(self, name, coerce(self._rules()[name], value))
        elif is_number(value):
            self._set_derived(name, value)
        else:
            raise DelayDashError(f"A kernel's {name} must be a finite number, not {value!r}.")

    def _set_derived(self, name: str, value: float) -> None:
        self.param.update(self._matched(**{"mean": self.mean, "variance": self.variance, name: value})._values())

    def _identity(self) -> Hashable:
        """With the values, all that the kernel's results depend on."""
        return self.kind

    def _check(self, values: Values) -> Values:
        if not self._possible(values):
            raise DelayDashError(self._why_impossible(values))
        return values

    def _admitted(self, values: Values) -> Numbers:
        """Where the values make a kernel, hard bounds included."""
        inside = self._possible(values)
        for name, rule in self._rules().items():
            inside = inside & admits(rule, values[name])
        return inside

    def _matched(self, mean: float, variance: float) -> Self:
        with np.errstate(all="ignore"):
            values = self._from_moments(np.float64(mean), np.float64(variance))
        if not self._admitted(values):
            raise DelayDashError(f"No {self.kind} kernel has mean {mean:g} and variance {variance:g}.")
        return self._with({name: coerce(self._rules()[name], float(value)) for name, value in values.items()})

    def _possible(self, values: Values) -> Numbers:
        return True

    def _why_impossible(self, values: Values) -> str:
        raise NotImplementedError

    def _made_possible(self, values: Values) -> Values:
        """The nearest values that are possible together. The spread or the shift gives way, never the mean."""
        return values

    def _moments(self, values: Values) -> tuple[Numbers, Numbers]:
        """Mean and variance."""
        raise NotImplementedError

    def _from_moments(self, mean: Numbers, variance: Numbers) -> dict[str, Numbers]:
        """The values that give these moments; NaN or impossible ones where there are none."""
        raise NotImplementedError

    def _row(self, values: Values) -> tuple[Numbers, ...]:
        """The transform's description for numerics.transforms."""
        raise NotImplementedError

    def _reach(self, values: Values, tail: float) -> float:
        raise NotImplementedError

    def _realise(self, values: Values, tolerance: float, duration: float) -> Realisation:
        """A form for the integrators whose transform is within `tolerance`, for a run of that duration."""
        raise NotImplementedError

    def _realise_survivors(self, values: Values, mortality: float, tolerance: float, duration: float) -> Realisation:
        """The same for ξ(s)·exp(−mortality·s), scaled to the weight 1. This serves a kernel that is all taps."""
        lags, weights = self._realise(values, tolerance, duration).taps.T
        return Realisation(taps=np.column_stack([lags, surviving(lags, weights, mortality)]))


def moment(index: int) -> Any:
    """A read-only `mean` (0) or `variance` (1) for a kernel that derives it."""
    return property(lambda kernel: float(kernel._moments(kernel._values())[index]))

"""Delay kernels: probability distributions of the lag."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import DelayDashError
from ..wording import quote, suggest
from . import forms  # noqa: F401  It gives the families their further forms.
from .base import Kernel
from .empirical import Empirical
from .gamma import Erlang, Gamma
from .laplace import Laplace
from .logarithmic import Lognormal, Weibull
from .points import Discrete, TwoPoint
from .uniform import Uniform

__all__ = [
    "KERNELS",
    "Discrete",
    "Empirical",
    "Erlang",
    "Gamma",
    "Kernel",
    "Laplace",
    "Lognormal",
    "TwoPoint",
    "Uniform",
    "Weibull",
    "from_dict",
]

KERNELS: dict[str, type[Kernel]] = {
    family.kind: family
    for family in (Discrete, TwoPoint, Uniform, Gamma, Erlang, Lognormal, Weibull, Laplace, Empirical)
}


def from_dict(description: Mapping[str, Any]) -> Kernel:
    """The inverse of `Kernel.to_dict`, and the form that kernels have in model files.

    Parameters
    ----------
    description : mapping
        The family under "type", such as "gamma", and its parameters.

    Returns
    -------
    Kernel
    """
    values = dict(description)
    kind = values.pop("type", None)
    if not isinstance(kind, str) or kind not in KERNELS:
        problem = "needs a type" if kind is None else f"has the unknown type {quote(kind)}"
        raise DelayDashError(f"The kernel {problem}. {suggest(str(kind or ''), KERNELS)}")
    return KERNELS[kind](**values)

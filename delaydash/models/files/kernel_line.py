"""The right side of a line such as k ~ gamma(mean = 17, variance = 4), as the entry that TOML would have."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any

from ...kernels import KERNELS
from ...text import Excerpt, mistake_at
from ...wording import quote, suggest
from .statements import numbers_in, split

_FAMILIES = {kind.replace("_", ""): kind for kind in KERNELS}
_FAMILIES |= {"fixed": "discrete", "dirac": "discrete", "exponential": "erlang"}
_SYNONYMS = {"var": "variance", "std": "sd", "deviation": "sd", "mu": "meanlog", "μ": "meanlog"}
_SYNONYMS |= {"sigma": "sdlog", "σ": "sdlog"}


def _weibull(shape: float, scale: float) -> dict[str, float]:
    first, second = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
    return {"mean": scale * first, "variance": scale**2 * (second - first**2)}


def _lognormal(meanlog: float, sdlog: float) -> dict[str, float]:
    mean = math.exp(meanlog + sdlog**2 / 2)
    return {"mean": mean, "variance": mean**2 * math.expm1(sdlog**2)}


# Fitted distributions are published by these numbers, which have R's names.
_PUBLISHED: dict[str, dict[tuple[str, ...], Callable[..., dict[str, float]]]] = {
    "gamma": {
        ("shape", "scale"): lambda shape, scale: {"mean": shape * scale, "variance": shape * scale**2},
        ("shape", "rate"): lambda shape, rate: {"mean": shape / rate, "variance": shape / rate**2},
    },
    "weibull": {("shape", "scale"): _weibull},
    "lognormal": {("meanlog", "sdlog"): _lognormal},
    "exponential": {("rate",): lambda rate: {"mean": 1 / rate}},
    "uniform": {("min", "max"): lambda low, high: {"mean": (low + high) / 2, "half_width": (high - low) / 2}},
}


def is_kernel(right: str) -> bool:
    """Whether a right side after '=' can only be a kernel, since it names its numbers."""
    found = re.match(r"(\w++) *+\( *+\w++ *+=(?!=)", right)
    return found is not None and _plain(found[1]) in _FAMILIES


def kernel_entry(left: Excerpt, right: Excerpt) -> dict[str, Any]:
    found = re.fullmatch(r"([\w -]*+)(?:\((.*)\))?", right, re.DOTALL)
    written = _plain(found[1]) if found else ""
    if not found or not (kind := _FAMILIES.get(written)):
        hint = suggest(written, KERNELS) if found else f"Write {left} ~ gamma(mean = 2, variance = 1)."
        if written in ("normal", "gaussian"):
            hint = "A lag cannot be negative; a gamma of the same mean and sd is close to it."
        raise mistake_at(right, f"{quote(right)} is not a kernel. {hint}")
    parts = list(filter(None, split(right.part(*found.span(2)), ","))) if found[2] else []
    entry: dict[str, Any] = {"type": kind} | ({"stages": 1} if written == "exponential" else {})
    if converted := _from_published(written, parts):
        return entry | converted
    fields = KERNELS[kind]._names + ("lags", "weights") * (kind == "empirical")
    for part in parts:
        field, value = _field(part)
        if field == "sd" and "variance" in fields:
            field, value = "variance", Excerpt(f"({value})^2", value.start - 1)
        if "=" not in part or field not in ("mean", *fields) or field in entry:
            raise mistake_at(part, f"{quote(part)} does not fit here. Write {_forms(written)}.")
        entry[field] = numbers_in(value).tolist() if field in ("lags", "weights") else value
    return entry


def _plain(family: str) -> str:
    return re.sub("[-_ ]", "", family.lower())


def _field(part: Excerpt) -> tuple[str, Excerpt]:
    name = part.partition("=")[0]
    return _SYNONYMS.get(name.strip(), name.strip()), part.part(len(name) + 1)


def _from_published(family: str, parts: list[Excerpt]) -> dict[str, float] | None:
    given = dict(map(_field, parts))
    for names, convert in _PUBLISHED.get(family, {}).items():
        if len(parts) == len(names) and given.keys() == set(names):
            with contextlib.suppress(ValueError, ArithmeticError):
                values = [float(given[name]) for name in names]
                if all(value > 0 or name in ("meanlog", "min") for name, value in zip(names, values, strict=True)):
                    return convert(*values)
    return None


def _forms(family: str) -> str:
    def form(name: str, fields: tuple[str, ...]) -> str:
        return f"{name}({', '.join(f'{field} = …' for field in fields)})"

    kind = _FAMILIES[family]
    if kind == "empirical":
        return "empirical(lags = [1, 2])"
    own = form(family, ("mean",)) if family == "exponential" else form(kind, KERNELS[kind]._names)
    others = " or ".join(form(family, names) for names in _PUBLISHED.get(family, ()))
    return f"{own}; or, with plain numbers, {others}" if others else own

"""The right side of a line such as k ~ gamma(mean = 17, variance = 4), as the entry that TOML would have."""

from __future__ import annotations

import re
from typing import Any

from ...kernels import KERNELS
from ...text import Excerpt, mistake_at
from ...wording import quote, suggest
from .statements import numbers_in, split

_FAMILIES = {kind.replace("_", ""): kind for kind in KERNELS}
_FAMILIES |= {"fixed": "discrete", "dirac": "discrete", "exponential": "erlang"}
_SYNONYMS = {"var": "variance", "std": "sd", "deviation": "sd", "mu": "meanlog", "μ": "meanlog"}
_SYNONYMS |= {"sigma": "sdlog", "σ": "sdlog", "CV": "cv", "SD": "sd"}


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
    family = KERNELS[kind]
    fields = ("mean", *family._all_names()) + ("lags", "weights") * (kind == "empirical")
    for part in parts:
        field, value = _field(part)
        field = "stages" if (kind, field) == ("erlang", "shape") else field
        together = not family._forms or family._form_with({*entry, field} - {"type"})
        if "=" not in part or field not in fields or field in entry or not together:
            raise mistake_at(part, f"{quote(part)} does not fit here. Write {_forms(written)}.")
        entry[field] = numbers_in(value).tolist() if field in ("lags", "weights") else value
    if written == "exponential" and "rate" in entry:
        del entry["stages"]
    return entry


def _plain(family: str) -> str:
    return re.sub("[-_ ]", "", family.lower())


def _field(part: Excerpt) -> tuple[str, Excerpt]:
    name = part.partition("=")[0]
    return _SYNONYMS.get(name.strip(), name.strip()), part.part(len(name) + 1)


def _forms(family: str) -> str:
    kind = _FAMILIES[family]
    if kind == "empirical":
        return "empirical(lags = [1, 2])"
    if family == "exponential":
        return "exponential(mean = …) or exponential(rate = …)"
    own, *others = KERNELS[kind]._forms or [KERNELS[kind]._names]
    pairs = "; or give the " + ", or the ".join(" and ".join(names) for names in others) if others else ""
    return f"{kind}({', '.join(f'{field} = …' for field in own)}){pairs}"

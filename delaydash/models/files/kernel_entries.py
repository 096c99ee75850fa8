"""The entry of a kernel in a model's text: which numbers it gives, and which of them are formulas."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from ...kernels import KERNELS
from ...kernels.forms import Form
from ...parameters import admits, allowed_values
from ...text import Excerpt, mistake_at
from ...wording import listing, quote

Constant = Callable[[Any, str], float | None]  # the value of an entry, or None for a formula; with words for the entry

_LEAST_SHAPE = 0.02  # of a Weibull, whose mean is then 1e64 times its scale

# The mean and the spread of the forms that have no mean.
_ABOUT_THE_MEAN = {
    ("gamma", "shape", "rate"): {"mean": "({shape})/({rate})", "shape": "{shape}"},
    ("gamma", "shape", "scale"): {"mean": "({shape})*({scale})", "shape": "{shape}"},
    ("erlang", "stages", "rate"): {"mean": "({stages})/({rate})", "stages": "{stages}"},
    ("erlang", "rate"): {"mean": "1/({rate})", "stages": "1"},
    ("weibull", "shape", "scale"): {"mean": "({scale})*{gamma}", "shape": "{shape}"},
    ("lognormal", "meanlog", "sdlog"): {"mean": "exp(({meanlog}) + ({sdlog})^2/2)", "sdlog": "{sdlog}"},
    ("uniform", "min", "max"): {"mean": "(({min}) + ({max}))/2", "half_width": "(({max}) - ({min}))/2"},
}


def about_the_mean(name: str, entry: Mapping[str, Any], constant: Constant) -> dict[str, Any]:
    """The entry with a mean, where its numbers imply one. A lag such as t − tau needs that as the value of tau."""
    for (kind, *numbers), texts in _ABOUT_THE_MEAN.items():
        if entry.get("type") != kind or entry.keys() != {"type", *numbers}:
            continue
        values, _ = read_numbers(name, entry, constant, spreads=False)
        if kind == "weibull" and not values.get("shape", 0) > _LEAST_SHAPE:
            advice = "Give its mean in place of the scale, or a name of its own, as in k ~ weibull(…) and k(x)."
            raise mistake_at(name, f"The lag {name} needs a mean, and none follows from this shape. {advice}")
        factor = math.gamma(1 + 1 / values["shape"]) if kind == "weibull" else 1.0
        return {"type": kind} | {field: text.format(**entry, gamma=repr(factor)) for field, text in texts.items()}
    return dict(entry)


def read_numbers(
    name: str, entry: Mapping[str, Any], constant: Constant, spreads: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """The entry with its constants worked out and without its formulas; and those formulas.

    A kernel that `spreads` a lag takes its mean from that.
    """
    kind, numbers, formulas = entry.get("type"), dict(entry), dict[str, str]()
    if not isinstance(kind, str) or not (family := KERNELS.get(kind)):
        return numbers, formulas
    given = [field for field in dict.fromkeys(("mean", *family._all_names())) if field in entry]
    form = family._form_with(given + ["mean"] * spreads)
    if spreads and ("mean" in entry or (not form and family._forms and family._form_with(given))):
        others = "the mean" if "mean" in entry else "what sets the mean, and give only the spread"
        raise mistake_at(name, f"{quote(name)} is the mean of its own spread. Leave out {others}.")
    if family._forms and not form:
        raise mistake_at(name, f"In the kernel {name}: {listing(given)} do not fit together. Give two that do.")
    for field in given:
        if (value := constant(entry[field], f"the {field} of the kernel {name}")) is None:
            formulas[field] = numbers.pop(field)
        elif form and issubclass(form, Form) and not admits(rule := form._rules()[field], value):
            problem = f"{field} = {value:g} does not fit the kernel {name}: it must be {allowed_values(rule)}."
            raise mistake_at(entry[field] if isinstance(entry[field], Excerpt) else name, problem)
        elif isinstance(entry[field], str):  # a number stays as it is, since stored results quote it
            numbers[field] = int(value) if field == "stages" and value.is_integer() else value
    if kind != "empirical" and entry.keys() <= {"type", *given}:
        needed = (form or family)._names
        if missing := [field for field in needed if field not in entry and (field != "mean" or not spreads)]:
            raise mistake_at(name, f"In the kernel {name}: A {kind} kernel needs its {' and '.join(missing)}.")
    if form and "sd" in formulas:  # as a variance, it holds in other families too
        sd = formulas.pop("sd")
        formulas["variance"] = Excerpt(f"({sd})^2", sd.start - 1) if isinstance(sd, Excerpt) else f"({sd})^2"
    return numbers, formulas

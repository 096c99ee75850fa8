"""Kernels' numbers that follow from parameters, as the lag of x(t − tau) does from tau."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence

from ..equations.definition import Formula
from ..equations.system import System
from ..errors import DelayDashError
from ..kernels.base import MOMENTS, PLACING, Kernel, Values
from ..kernels.forms import Form
from ..parameters import admits, allowed_values
from ..wording import listing, quote


def holding(kernel: Kernel, formulas: Mapping[str, Formula]) -> dict[str, Formula]:
    """The formulas that hold for this kernel: the mean's in any family, another number's in families that have it."""
    return {field: formula for field, formula in formulas.items() if field == "mean" or field in kernel._names}


def lag_of_parameter(system: System, name: str) -> str:
    """The kernel of the lag t − `name`, if there is one."""
    lags = ((system.definition.kernels[j], formulas.get("mean")) for j, formulas in system.formulas.items())
    return next((kernel for kernel, mean in lags if kernel in system.lags and mean and mean.parameter == name), "")


def own_path(system: System, kernels: Sequence[Kernel], path: str) -> str:
    """The path under which a number is kept. For a lag tau: "tau" for "lag.mean", "lag.variance" for "tau.variance"."""
    name, _, field = path.partition(".")
    if not field or (name := lag_of_parameter(system, name) or name) not in system.definition.kernels:
        return path
    j = system.definition.kernels.index(name)
    formula = holding(kernels[j], system.formulas[j]).get(field) if j in system.formulas else None
    return (formula and formula.parameter) or f"{name}.{field}"


def in_place(kernel: Kernel, values: Values, moved: Values) -> bool:
    """Whether a derived mean is where it should be already. Matching it anew would only add rounding."""
    derived = moved.keys() == {"mean"} and "mean" not in values
    return derived and math.isclose(kernel._moments(values)[0], moved["mean"], rel_tol=1e-14)


def check(
    name: str, kernel: Kernel, values: Values, formulas: Mapping[str, Formula], work_out: Callable[[Formula], float]
) -> None:
    """Refuse values that no kernel of this family can hold."""
    rules = kernel._rules()
    if all(admits(rules[field], value) for field, value in values.items()):
        return
    for field, formula in holding(kernel, formulas).items():
        if not admits(rule := (MOMENTS | rules)[field], value := work_out(formula)):
            what = f"The lag {quote(formula.text)}" if field == "mean" else f"{name}.{field} = {quote(formula.text)}"
            raise DelayDashError(f"{what} is {value:g} at these parameters, but must be {allowed_values(rule)}.")
    raise DelayDashError(f"No {kernel.kind} kernel of this variance has the mean {work_out(formulas['mean']):g}.")


def follows(path: str, formula: Formula) -> DelayDashError:
    instead = f" Change {listing(formula.paths)} instead." if formula.paths else ""
    return DelayDashError(f"{path} follows from the formula {quote(formula.text)}.{instead}")


def check_varying(system: System, j: int) -> None:
    if j in system.varying_lags:
        lag = quote(system.formulas[j]["mean"].text)
        raise DelayDashError(f"The lag {lag} depends on the time or a state, so it has no mean and cannot be spread.")


def check_scan(system: System, j: int, kernel: Kernel, formulas: Mapping[str, Formula], paths: Collection[str]) -> None:
    """Refuse a scan that would move a lag away from its formula, which the equations may use as well."""
    name = system.definition.kernels[j]
    for path in paths:
        owner, _, field = path.partition(".")
        if owner == name and "mean" in formulas:
            check_varying(system, j)
            if field == "mean" or (field != "variance" and "mean" not in kernel._names):
                raise follows(f"The mean of {name}" if field != "mean" else path, formulas["mean"])
        if owner == name and field not in kernel._names and isinstance(kernel, Form):
            for number, formula in sorted(holding(kernel, formulas).items(), key=lambda each: each[0] not in PLACING):
                if number != "mean":
                    raise follows(f"{path} cannot be varied by itself: {name}.{number}", formula)


def held_fixed(kernel: Kernel, formulas: Mapping[str, Formula], name: str, paths: Collection[str]) -> list[str] | None:
    """The numbers of the spread kernel `name` that stay fixed as these paths move its mean; None if they do not."""
    moved = {path.removeprefix(f"{name}.") for path in paths if path.startswith(f"{name}.")}
    moved |= {field for field, formula in formulas.items() if not {*paths}.isdisjoint(formula.paths)}
    placing = next(each for each in PLACING if each in kernel._names)
    if kernel.kind == "discrete" or moved.isdisjoint(("mean", placing)):
        return None
    form = kernel._form_with(moved)
    return [each for each in (form._names if form else MOMENTS) if each not in moved]

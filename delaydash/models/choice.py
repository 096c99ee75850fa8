"""A visitor's choice of equilibrium, as links and scripts carry it."""

from __future__ import annotations

from collections.abc import Collection

from .base import Model


def moved_since_choice(model: Model) -> dict[str, float]:
    """The `at` of `model.follow`: for the parameters that have moved since, the values at which it was chosen."""
    if not model.followed:
        return {}
    snapshot = model._snapshot()
    present = dict(zip(snapshot.system.parameters, snapshot.vector().tolist(), strict=True))
    paths = model.parameter_paths()  # a web's drawn strengths have none, and never move
    return {p: value for p, value in model.followed[1].items() if ("." in p or p in paths) and value != present[p]}


def outlasts(model: Model, changed: Collection[str]) -> bool:
    """Whether an equilibrium can be followed through changes at these paths, which it cannot into other equations."""
    return {*model.parameter_paths(), *model.kernel_names}.difference(model._structural).issuperset(changed)

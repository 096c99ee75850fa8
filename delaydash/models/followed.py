"""A visitor's choice of equilibrium, as links and scripts carry it."""

from __future__ import annotations

import contextlib
from collections.abc import Collection

from ..errors import DelayDashError
from . import Model


def moved_since_choice(model: Model) -> dict[str, float]:
    """The `at` of `model.follow`: for the parameters that have moved since, the values at which it was chosen."""
    moved = {}
    for path, value in model.followed[1].items() if model.followed else ():
        with contextlib.suppress(DelayDashError):  # a web's drawn strengths have no path, and never move
            if value != model.get(path):
                moved[path] = value
    return moved


def outlasts(model: Model, changed: Collection[str]) -> bool:
    """Whether an equilibrium can be followed through changes at these paths, which it cannot into other equations."""
    return {*model.parameter_paths(), *model.kernel_names}.difference(model._structural).issuperset(changed)

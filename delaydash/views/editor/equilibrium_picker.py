"""The list of equilibria in the side bar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ...models import Model
from ..controls import Button, Choice
from ..state_task import state_task
from ..task import Task
from .equilibrium_list import Listed, list_equilibria


class EquilibriumPicker:
    """A list belongs to one model, and is never shown for another. `follow` gets the model of the chosen entry."""

    _task: Task

    def __init__(self, follow: Callable[[Model], None]) -> None:
        self._follow = follow
        self._model: Model | None = None
        self._listed: list[Listed] | None = None

    def task(self, model: Model) -> Task:
        if model is not self._model:
            self._model, self._listed = model, None
            self._task = state_task(
                "equilibria", partial(list_equilibria, model), self._show, lambda why: self._show([])
            )
        return self._task

    def control(self, model: Model) -> Choice:
        listed = self._listed if model is self._model else None
        options = {str(index): each.label for index, each in enumerate(listed or [])}
        value = next((str(index) for index, each in enumerate(listed or []) if each.in_use), "")
        if not value:
            options[""] = "…" if listed is None else "lost; choose another" if listed else "none found"
        label = f"Equilibrium to analyse, of {len(listed)} found" if listed else "Equilibrium to analyse"

        def choose(index: str) -> None:
            if listed and index:
                self._follow(listed[int(index)].model)

        return Choice("equilibrium", label, value=value, options=options, on_change=choose)

    def offer(self, model: Model) -> Button | None:
        """The equilibrium that the history leads to, if another is in use."""
        for each in self._listed or [] if model is self._model else []:
            if each.reached and not each.in_use:
                label = f"Analyse where the history leads, {each.label}"
                return Button("offer", label, on_press=partial(self._follow, each.model))
        return None

    def _show(self, listed: list[Listed]) -> None:
        self._listed = listed

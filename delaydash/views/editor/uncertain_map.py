"""The regime map of "Your model", with the parameter sets that a fit or the text's errors allow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ...charts.description import Progress
from ...charts.draws import under_cloud
from ...doubts import collecting
from ...models import Model
from ..data.cards import Fitted, allowed
from ..explorer import RegimeMap
from ..task import Task
from .typed_model import TypedModel


def _with_cloud(
    draw: Callable[[], Any], model: Model, fitted: Fitted | None, x: str, y: str, sharp: bool
) -> Iterator[Progress]:
    with collecting():  # the verdict on them has their doubts
        draws = allowed(model, fitted)
    return under_cloud(draw(), draws, model, x, y, sharp)


class UncertainMap(RegimeMap):
    current: TypedModel

    def drawing_task(self, dragging: bool) -> Task:
        task, model, fitted = super().drawing_task(dragging), self.current.model, self.current.fitted
        if not (fitted or model._errors):
            return task
        x, y = self.axis_paths("map")
        draw = partial(_with_cloud, task.compute, model, fitted, x, y, not dragging)
        return replace(task, compute=draw, inputs=(task.inputs, fitted))

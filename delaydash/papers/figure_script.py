"""“Copy as Python” for a figure: a script that makes the very calls that fill its cards, and prints their numbers."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ..charts.description import Chart, Progress, Table
from ..charts.export import chart_csv, table_csv
from ..charts.script import model_source
from ..models import Model
from ..views.task import Result, Task


def print_cards(result: Result | Iterator[Progress]) -> None:
    """Print charts and tables as CSV, once long work has finished."""
    cards = collections.deque(result, maxlen=1)[0].cards if isinstance(result, Iterator) else result
    for card in cards if isinstance(cards, Sequence) else [cards]:
        if isinstance(card, Chart):
            print(chart_csv(card, card.layers))
        elif card:
            print(table_csv(card) if isinstance(card, Table) else card.text)


def tasks_source(model: Model, tasks: Sequence[Task]) -> str:
    """Each task's `compute` is a `partial` of a module's function, on the model and on literals or dataclasses."""
    imports: set[str] = set()

    def name(thing: Any) -> str:
        imports.add(f"from {thing.__module__} import {thing.__name__}")
        return thing.__name__

    def source(value: Any) -> str:
        if isinstance(value, Model):
            return "model"
        if dataclasses.is_dataclass(value):
            fields = (f"{field.name}={source(getattr(value, field.name))}" for field in dataclasses.fields(value))
            return f"{name(type(value))}({', '.join(fields)})"
        return repr(value)

    calls = []
    for task in tasks:
        assert isinstance(task.compute, partial)
        arguments = ", ".join(map(source, task.compute.args))
        calls.append(f"{name(print_cards)}({name(task.compute.func)}({arguments}))")
    return "\n".join(["from delaydash import kernels, models", *sorted(imports), "", model_source(model), *calls, ""])

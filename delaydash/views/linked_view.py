"""A view of the cards that every model has. Other views build on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ..charts.course import portrait_columns, trajectory_charts, trajectory_charts_with_cycle
from ..charts.kernel import kernel_chart, lag_paths
from ..charts.roots import roots_chart
from ..charts.script import PREAMBLE, model_source
from ..charts.verdict import verdict
from .controls import Group, plot_settings
from .linked_script import linked_source
from .task import Task
from .view import Heading, Slot, View


class LinkedView(View):
    """Verdict, kernels, time course, phase portrait and roots, all following the current model."""

    along = param.String("", label="Trace roots along")
    across = param.String("", label="Across")
    up = param.String("", label="Up")

    def heading(self) -> Heading:
        return Heading(self.current.model.title, equations=self.current.equations)

    def options(self, name: str) -> Mapping[str, str] | None:
        model, paper = self.current.model, self.topic.paper
        if name == "along":
            paths = self.current.parameter_paths()
            first = [paper.loci_path] if paper and paper.loci_path in paths else []
            first += lag_paths(model)[:1]
            return {path: self.current.label(path) for path in [*first, *paths]} | {"none": "nothing"}
        if name == "across":
            return dict(zip(model.states, model.state_labels, strict=True))
        if name == "up":
            columns = list(self._portrait_columns().items())
            return dict(columns[1:] + columns[:1] if len(model.states) > 1 else columns)
        return super().options(name)

    def groups(self) -> Sequence[Group]:
        return [
            *self.current.groups(),
            plot_settings([self.current.span_slider(), self.control("along")]),
            self.portrait_group(),
        ]

    def portrait_group(self) -> Group:
        """The choice of the portrait's axes, in that card's menu."""
        names = ["across", "up"] if len(self.current.model.states) > 1 else ["up"] * (len(self._portrait_columns()) > 1)
        return Group("", [*map(self.control, names)], card="phase:axes")

    def slots(self) -> Sequence[Slot]:
        return [
            Slot("verdict", place="verdict"),
            *(Slot(f"kernel:{name}", "Weight of each lag", "side") for name in self.current.model._spreadable()),
            Slot("time", "Time course"),
            Slot("roots", "Characteristic roots"),
            Slot("phase", "Phase portrait"),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        course = self.trajectory_task(with_cycle=not dragging)
        return [self.verdict_task(dragging), *self.kernel_tasks(), course, self.roots_task(dragging)]

    def verdict_task(self, dragging: bool) -> Task:
        paper, model = self.topic.paper, self.current.model
        return Task(("verdict",), partial(verdict, model, paper.facts if paper else None, dragging), (model, dragging))

    def kernel_tasks(self) -> list[Task]:
        lags = {
            name: (self.current.model.get(name), self.current.longest_lag(name))
            for name in self.current.model._spreadable()
        }
        return [
            Task((f"kernel:{name}",), partial(kernel_chart, kernel, longest), inputs=(kernel.to_dict(), longest))
            for name, (kernel, longest) in lags.items()
        ]

    def trajectory_task(self, with_cycle: bool = False) -> Task:
        model = self.current.model
        across = model.states.index(self.chosen("across"))
        up = list(self._portrait_columns()).index(self.chosen("up")) + (len(model.states) == 1)
        arguments = model, self.current.span, (across, up), self.topic.paper.lagged if self.topic.paper else ""
        draw = trajectory_charts_with_cycle if with_cycle else trajectory_charts
        return Task(("time", "phase"), partial(draw, *arguments), inputs=(arguments, with_cycle))

    def roots_task(self, dragging: bool) -> Task:
        path = self._locus_path()
        arguments = self.current.model, path, self.current.ranges.get(path, (0, 1)), not dragging
        return Task(("roots",), partial(roots_chart, *arguments), inputs=arguments)

    def script(self) -> str:
        model, span, path = self.current.model, self.current.span, self._locus_path()
        return "\n".join(
            [PREAMBLE, model_source(model), linked_source(model, span, path, self.current.ranges.get(path))]
        )

    def _portrait_columns(self) -> dict[str, str]:
        """The states, the delayed terms and the named expressions. A single state's name stands for the next."""
        model = self.current.model
        others = portrait_columns(model)
        if len(model.states) == 1:
            return {model.states[0]: others.pop(next(iter(others), ""), ""), **others}
        return dict(zip(model.states, model.state_labels, strict=True)) | others

    def _locus_path(self) -> str:
        path = self.chosen("along")
        return path if path in self.current.ranges else ""

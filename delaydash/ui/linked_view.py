"""A view of the cards that every model has. Other views build on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import param

from ..studies import linked
from ..studies.lags import kernel_chart, lag_path
from ..studies.script import PREAMBLE, model_source
from .controls import Group
from .tasks import Task
from .view import Heading, Slot, View


class LinkedView(View):
    """Verdict, kernels, time course, phase portrait and roots, all following the workbench's model."""

    along = param.String("", label="Trace roots along")
    across = param.String("", label="Phase portrait, across")
    up = param.String("", label="Phase portrait, up")

    def heading(self) -> Heading:
        return Heading(self.bench.model.title, equations=self.bench.equations)

    def options(self, name: str) -> Mapping[str, str] | None:
        model, paper = self.bench.model, self.topic.paper
        if name == "along":
            paths = self.bench.parameter_paths()
            first = [paper.loci_path] if paper and paper.loci_path in paths else []
            first += [lag_path(model)] if model.kernel_names else []
            return {path: self.bench.label(path) for path in [*first, *paths]} | {"none": "nothing"}
        if name in ("across", "up"):
            pairs = list(zip(model.states, model.state_labels, strict=True))
            return dict(pairs if name == "across" else pairs[1:] + pairs[:1])
        return super().options(name)

    def groups(self) -> Sequence[Group]:
        names = ["along", "across", "up"] if len(self.bench.model.states) > 2 else ["along"]
        return [
            *self.bench.groups(),
            Group("Plots", [self.bench.span_slider(), *map(self.control, names)], folded=True),
        ]

    def slots(self) -> Sequence[Slot]:
        return [
            Slot("verdict", place="verdict"),
            *(Slot(f"kernel:{name}", "Weight of each lag", "side") for name in self.bench.model.kernel_names),
            Slot("time", "Time course"),
            Slot("roots", "Characteristic roots"),
            Slot("phase", "Phase portrait"),
        ]

    def tasks(self, dragging: bool) -> Sequence[Task]:
        return [self.verdict_task(), *self.kernel_tasks(), self.trajectory_task(), self.roots_task(dragging)]

    def verdict_task(self) -> Task:
        paper, model = self.topic.paper, self.bench.model
        return Task(("verdict",), partial(linked.verdict, model, paper.facts if paper else None), inputs=model)

    def kernel_tasks(self) -> list[Task]:
        lags = {
            name: (self.bench.model.get(name), self.bench.longest_lag(name)) for name in self.bench.model.kernel_names
        }
        return [
            Task((f"kernel:{name}",), partial(kernel_chart, kernel, longest), inputs=(kernel.to_dict(), longest))
            for name, (kernel, longest) in lags.items()
        ]

    def trajectory_task(self) -> Task:
        model = self.bench.model
        across, up = (list(model.states).index(self.chosen(name)) for name in ("across", "up"))
        arguments = model, self.bench.span, (across, up), self.topic.paper.lagged if self.topic.paper else ""
        return Task(("time", "phase"), partial(linked.trajectory_charts, *arguments), inputs=arguments)

    def roots_task(self, dragging: bool) -> Task:
        path = self._locus_path()
        arguments = self.bench.model, path, self.bench.ranges.get(path, (0, 1)), not dragging
        return Task(("roots",), partial(linked.roots_chart, *arguments), inputs=arguments)

    def script(self) -> str:
        model, span, path = self.bench.model, self.bench.span, self._locus_path()
        return "\n".join(
            [PREAMBLE, model_source(model), linked.linked_source(model, span, path, self.bench.ranges.get(path))]
        )

    def _locus_path(self) -> str:
        path = self.chosen("along")
        return path if path in self.bench.ranges else ""

"""The figures of Eurich, Thiel and Fahse."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import param

from ... import kernels
from ...charts.numbers import snapped
from ...errors import DelayDashError
from ...parameters import Count, Quantity
from ...views import address
from ...views.controls import Button, Control, Group
from ...views.task import Task
from ...views.view import Heading, Slot, View
from ..figure_view import FigureView
from . import community, figures, shrinking, surveys, two_species
from .overview import PAPER


class TwoDelays(FigureView):
    key, title, figure = "two-delays", "T₁* and T₂*", figures.TWO_DELAYS
    cards, clickable = (Slot("map", "Critical mean of two delays", "lead"),), ("map",)

    @property
    def longest(self) -> float:
        return self.current.ranges["kernel.mean"][1]

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("map", two_species.two_delay_chart, self.longest, sharp)]

    def pick(self, x: float, y: float) -> None:
        mean = min(max(snapped(y), 0.0), self.longest)
        self.current.update({"kernel": kernels.TwoPoint(mean=mean, half_width=min(max(snapped(x), 0.0), mean))})


class Fig1(FigureView):
    key, title, figure = "fig1", "Fig. 1", figures.FIG_1
    cards = (Slot("map", PAPER.central_title, "lead"), Slot("course", "Time course"), Slot("table", "In numbers"))
    clickable, shared = ("map",), ("verdict", "roots")

    def plots(self, sharp: bool) -> list[Task]:
        setting = self.current.setting(sharp)
        return [
            Task(("map",), partial(PAPER.central, setting), setting),
            self.plot("course", two_species.deviation_chart, self.current.span),
            self.plot("table", two_species.critical_delay_table),
        ]

    def pick(self, x: float, y: float) -> None:
        self.current.update(PAPER.pick(self.current.setting(), x, y))


class WideKernel(FigureView):
    key, title, figure = "large-variance", "Large variance", figures.WIDE_KERNEL
    cards = (Slot("rates", "Leading root against variance", "tall"), Slot("course", "Time course", "tall"))
    clickable, shared = ("rates",), ("verdict",)

    def plots(self, sharp: bool) -> list[Task]:
        return [
            self.plot("rates", two_species.wide_kernel_chart),
            self.plot("course", two_species.deviation_chart, self.current.span, True),
        ]

    def pick(self, x: float, y: float) -> None:
        least, most = two_species.WIDE_VARIANCES
        variance = min(max(snapped(x), least), most)
        self.current.update({"kernel": kernels.Gamma(mean=self.current.model.get("kernel").mean, variance=variance)})


class Shrinking(FigureView):
    key, title, figure = "shrinking", "Cycle size", figures.SHRINKING
    cards = (Slot("swing", "Peak and trough against the variance", "tall"), Slot("loops", "The cycles"))
    clickable, shared = ("swing",), ("verdict", "time")

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("swing loops", shrinking.shrinking_cards, self._widest)]

    def pick(self, x: float, y: float) -> None:
        variance = min(max(snapped(x), 0.0), self._widest)
        self.current.update({"kernel": kernels.Gamma(mean=self.current.model.get("kernel").mean, variance=variance)})

    @property
    def _widest(self) -> float:
        return self.current.ranges.get(shrinking.PATH, (0, 3))[1]


def _widest() -> Quantity:
    return Quantity(4.0, symbol="σ", label="greatest width", bounds=(0.01, 1000), softbounds=(1, 10))


class Fig2(FigureView):
    key, title, figure = "fig2", "Fig. 2", figures.FIG_2
    cards = (
        Slot("survival", place="verdict"),
        Slot("map", "(d) Mean survival ratio", "tall", draggable=False),
        Slot("course", "(a) to (c) Time course"),
    )
    clickable, shared = ("map",), ("roots",)

    along = param.String("none", label="Trace roots along")
    chains = Count(20, symbol="n", label="random chains", bounds=(1, 1000), softbounds=(1, 50))
    seed = Count(0, symbol="#", label="seed", bounds=(0, 2**31), softbounds=(0, 200))
    longest = Quantity(5.0, symbol="T₁", label="longest delay", bounds=(0.01, 1000), softbounds=(1, 10))
    widest = _widest()
    cells = Count(20, label="cells across", bounds=(2, 100), softbounds=(5, 40))

    def hidden(self) -> Collection[str]:
        return {"polyphagous": ("h",), "monophagous": ("h", "K2", "K3")}.get(self.current.model.get("variant"), ())

    def heading(self) -> Heading:
        # Three lines of full-size fractions would leave the map too little room.
        return replace(
            super().heading(), equations=[each.replace(r"\frac", r"\tfrac") for each in self.current.equations]
        )

    def groups(self) -> Sequence[Group]:
        model = self.current.model
        titles = {f"Delay {name}": model.param[name].label or name for name in model.kernel_names}
        return [replace(group, title=titles.get(group.title, group.title)) for group in super().groups()]

    def own_groups(self) -> list[Group]:
        return [Group("Map", [*map(self.control, ("chains", "seed", "longest", "widest", "cells"))], folded=True)]

    def plots(self, sharp: bool) -> list[Task]:
        sizes = self.chains, self.seed, self.current.span, self.longest, self.widest, self.cells
        return [
            self.plot("survival course", community.chain_cards, self.current.span),
            self.plot("map", surveys.survival_map, *sizes, long=True),
        ]

    def pick(self, x: float, y: float) -> None:
        axes = surveys.map_axes(self.longest, self.widest, self.cells)
        mean, width = (float(centres[abs(centres - at).argmin()]) for centres, at in zip(axes, (x, y), strict=True))
        family = surveys.spread_family(self.current.model.get("kernel1"))
        if (kernel := surveys.spread_kernel(family, mean, width)) is None:
            raise DelayDashError(f"No {family.title} kernel has the mean {mean:g} and the width {width:g}")
        self.current.update({"kernel1": kernel})


class Fig3(FigureView):
    key, title, figure = "fig3", "Fig. 3", figures.FIG_3
    cards, shared = (Slot("survey", "Stability against the width of the kernel", "large"),), ()

    webs = Count(50, symbol="n", label="webs for survival", bounds=(1, 10_000), softbounds=(1, 200))
    deletion_webs = Count(25, symbol="n", label="webs for deletion", bounds=(0, 10_000), softbounds=(0, 100))
    widest = _widest()
    widths = Count(9, label="number of widths", bounds=(2, 100), softbounds=(2, 17))

    def hidden(self) -> Collection[str]:
        return "kernel.variance", "kernel.half_width", "kernel.stages", "f0_drawn"

    def own_groups(self) -> list[Group]:
        return [Group("Survey", [*map(self.control, ("webs", "deletion_webs", "widest", "widths"))])]

    def plots(self, sharp: bool) -> list[Task]:
        sizes = self.webs, self.deletion_webs, self.current.span, self.widest, self.widths
        return [self.plot("survey", surveys.web_survey, *sizes, long=True)]


class Web(FigureView):
    key, title, figure = "web", "One web", figures.WEB
    cards = (
        Slot("survival", place="verdict"),
        Slot("graph", "Who eats whom", "tall", draggable=False),
        Slot("course", "Time course"),
    )
    clickable, shared = ("graph",), ("roots",)

    along = param.String("none", label="Trace roots along")
    _deleted: frozenset[int] = frozenset()

    @property
    def deleted(self) -> tuple[int, ...]:
        return tuple(sorted(index for index in self._deleted if index < self.current.model.get("species")))

    def slots(self) -> Sequence[Slot]:
        return [
            replace(each, title="Roots, with all species") if each.key == "roots" else each for each in super().slots()
        ]

    def own_groups(self) -> list[Group]:
        button: list[Control] = [Button("restore", "Put all species back", on_press=self._restore_species)]
        return [Group("", button)] if self.deleted else []

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("survival graph course", community.web_cards, self.current.span, self.deleted)]

    def pick(self, x: float, y: float) -> None:
        if (index := community.species_near(self.current.model.get("species"), x, y)) is not None:
            self._deleted = frozenset(self.deleted) ^ {index}

    def reset(self) -> None:
        super().reset()
        self._restore_species()

    def state(self) -> address.State:
        numbers = ",".join(str(index + 1) for index in self.deleted)
        return super().state() | ({"deleted": numbers} if numbers else {})

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        super().restore(state, refuse)
        species = self.current.model.get("species")
        indices = {str(index + 1): index for index in range(species)}
        numbers = set(state.pop("deleted", "").split(",")) - {""}
        self._deleted = frozenset(indices[number] for number in numbers & indices.keys())
        if numbers - indices.keys():
            refuse("deleted", f"the species are numbered from 1 to {species}")

    def _restore_species(self) -> None:
        self._deleted = frozenset()


VIEWS: list[type[View]] = [TwoDelays, Fig1, WideKernel, Shrinking, Fig2, Fig3, Web]

"""The figures of the paper on a delayed predator and its prey."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

import param

from ...analysis.stochastic.ensemble import SAMPLES
from ...charts.kernel import lag_path
from ...charts.numbers import snapped
from ...parameters import POSITIVE, Count, Quantity
from ...views.controls import Group
from ...views.task import Task
from ...views.view import Heading, Slot, View
from ..figure_view import FigureView
from . import deterministic, extinction, figures, means
from .batches import Noise

_KINDS = {"environmental (Model 1)": "environmental", "demographic (Model 2)": "demographic"}


class _Delayed(FigureView):
    @property
    def lag(self) -> str:
        return lag_path(self.current.model)

    def pick(self, x: float, y: float) -> None:
        self.slide_to(self.lag, x)


class Thresholds(_Delayed):
    key, title, figure = "thresholds", "R₀ and R_c", figures.THRESHOLDS
    cards, clickable = (Slot("map", "Stability over R₀ and the delay", "lead"),), ("map",)

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("map", deterministic.threshold_chart, self.current.ranges[self.lag], sharp)]

    def pick(self, x: float, y: float) -> None:
        self.current.set("K", snapped(max(x, 0.1) * deterministic.prey_at_rest(self.current.model)))
        self.slide_to(self.lag, y)


class Fig1(_Delayed):
    key, title, figure = "fig1", "Fig. 1", figures.FIG_1
    cards, shared = (Slot("portrait", "Phase portrait", "tall"),), ("verdict", "time", "roots")

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("portrait", deterministic.portrait_chart, self.current.span, deterministic.PAPER_END)]


class Fig2(_Delayed):
    key, title, figure = "fig2", "Fig. 2", figures.FIG_2
    cards = (Slot("prey", "Orbit diagram: prey", "tall"), Slot("predator", "Orbit diagram: predator"))
    clickable, shared = ("prey", "predator"), ("verdict", "time")

    delays = Count(61, label="number of delays", bounds=(2, 1000), softbounds=(10, 200))

    def own_groups(self) -> list[Group]:
        return [Group("Diagram", [self.control("delays")])]

    def plots(self, sharp: bool) -> list[Task]:
        limits = self.current.ranges[self.lag]
        return [self.plot("prey predator", deterministic.bifurcation_charts, limits, self.delays, long=True)]


def _kind(default: str) -> param.Selector:
    return param.Selector(default=default, objects=_KINDS, label="Noise")


def _paths(default: int) -> Count:
    return Count(default, symbol="n", label="paths", bounds=(1, 100_000), softbounds=(1, 2000))


def _step(default: float) -> Quantity:
    return Quantity(default, symbol="Δt", label="time step", bounds=(1e-5, 1), softbounds=(0.001, 0.1))


def _shown(default: int) -> Count:
    return Count(default, label="single paths shown", bounds=(0, SAMPLES))


def _longest(default: float) -> Quantity:
    return Quantity(default, symbol="τ", label="longest delay", bounds=(0.001, 100), softbounds=(0.2, 3))


def _delays(default: int) -> Count:
    return Count(default, label="number of delays", bounds=(2, 100), softbounds=(2, 25))


class _Noisy(_Delayed):
    shared: ClassVar[Collection[str]] = ()
    noisy = True

    noise = _kind("environmental")
    paths = _paths(500)
    seed = Count(1, symbol="#", label="seed", bounds=(0, 2**31), softbounds=(0, 100))
    step = _step(0.01)

    @property
    def draw(self) -> Noise:
        return Noise(self.noise, self.paths, self.step, self.seed, self.current.span)

    def heading(self) -> Heading:
        return replace(super().heading(), equations=figures.NOISY_EQUATIONS[self.noise])

    def hidden(self) -> Collection[str]:
        return self.current.model.noise_parameters if self.noise == "demographic" else ()

    def own_groups(self) -> list[Group]:
        names = ("noise", "paths", "seed", "step", "shown", "window", "longest", "delays")
        return [Group("Ensemble", [self.control(name) for name in names if name in self.param])]


class Fig3(_Noisy):
    key, title, figure = "fig3", "Fig. 3", figures.FIG_3
    cards = (Slot("whole", "(a) Mean phase portraits", "tall"), Slot("late", "(b) The later half of the time", "tall"))

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("whole late", means.settling_portraits, self.draw, long=True)]


class Fig4(_Noisy):
    key, title, figure = "fig4", "Fig. 4", figures.FIG_4
    cards = (Slot("means", "Long-run means against the delay", "large"),)

    longest, delays = _longest(1.2), _delays(7)

    def hidden(self) -> Collection[str]:
        return (*super().hidden(), self.lag)

    def plots(self, sharp: bool) -> list[Task]:
        as_in_paper = self.noise == "environmental" and figures.has_paper_values(self.current.model)
        return [self.plot("means", means.long_run_chart, self.draw, self.longest, self.delays, as_in_paper, long=True)]


class Fig5(_Noisy):
    key, title, figure = "fig5", "Fig. 5", figures.FIG_5
    cards = (Slot("means", "Means over all paths", "wide"), Slot("prey", "Prey"), Slot("predator", "Predator"))

    shown = _shown(1)
    window = Quantity(400.0, label="bands up to time", softbounds=(50, 1500), **POSITIVE)

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("means prey predator", means.path_charts, self.draw, self.shown, self.window, long=True)]


class Fig6(_Noisy):
    key, title, figure = "fig6", "Fig. 6", figures.FIG_6
    cards = (Slot("portrait", "Mean phase portraits", "tall"), Slot("prey", "Prey"), Slot("predator", "Predator"))

    noise, paths, step, shown = _kind("demographic"), _paths(100), _step(0.001), _shown(3)

    def plots(self, sharp: bool) -> list[Task]:
        return [
            self.plot("portrait", means.collapsing_portraits, self.draw, long=True),
            self.plot("means prey predator", means.path_charts, self.draw, self.shown, self.current.span, long=True),
        ]


class Fig7(_Noisy):
    key, title, figure = "fig7", "Fig. 7", figures.FIG_7
    cards = (
        Slot("lifetimes", "Mean against the delay", "tall", draggable=False),
        Slot("histogram", "Distribution at the mean lag T", "tall"),
    )
    clickable = ("lifetimes",)

    noise, paths, step = _kind("demographic"), _paths(1000), _step(0.001)
    longest, delays = _longest(1.0), _delays(11)

    def plots(self, sharp: bool) -> list[Task]:
        sizes = self.draw, self.longest, self.delays
        return [
            self.plot("lifetimes", extinction.mean_lifetime_chart, *sizes, long=True, ignored=[self.lag]),
            self.plot("histogram", extinction.lifetime_histogram, self.draw, long=True),
        ]


VIEWS: list[type[View]] = [Thresholds, Fig1, Fig2, Fig3, Fig4, Fig5, Fig6, Fig7]

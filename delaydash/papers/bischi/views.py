"""The figures of Bischi."""

from __future__ import annotations

from typing import ClassVar

import param

from ...charts.kernel import lag_path
from ...charts.numbers import snapped
from ...parameters import Quantity
from ...views.controls import Group
from ...views.task import Task
from ...views.view import Slot, View
from ..figure_view import FigureView
from . import disturbances, figures, limits, return_times


class _ReturnTime(FigureView):
    path: ClassVar[str] = ""  # by default the kernel's lag
    cards, clickable = (Slot("curve", "Return time", "lead"),), ("curve",)

    def _path(self) -> str:
        return self.path or lag_path(self.current.model)

    def plots(self, sharp: bool) -> list[Task]:
        path = self._path()
        return [
            self.plot("curve", return_times.return_time_chart, path, self.current.ranges[path], bool(self.path), sharp)
        ]

    def pick(self, x: float, y: float) -> None:
        self.slide_to(self._path(), x)


class _AgainstRecycling(_ReturnTime):
    path = "b"


class _AgainstInflow(_ReturnTime):
    path = "S0"
    along = param.String("S0", label="Trace roots along")


class _AgainstLag(_ReturnTime):
    along = param.String("kernel.mean", label="Trace roots along")


def _factor(default: float) -> Quantity:
    return Quantity(default, symbol="×", label="factor on the biomass", bounds=(1e-9, 1e6), softbounds=(0.05, 5))


class _Courses(FigureView):
    cards = (Slot("biomass", "Biomass"), Slot("portrait", "Phase portrait"), Slot("nutrient", "Nutrient"))
    shared = ("verdict", "roots")

    factor = _factor(1.5)

    def own_groups(self) -> list[Group]:
        return [Group("Disturbance", [self.control("factor")])]

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("biomass nutrient portrait", disturbances.course_charts, self.factor, self.current.span)]


class Fig1(_AgainstRecycling):
    key, title, figure = "fig1", "Fig. 1", figures.FIG_1


class Fig2(_Courses):
    key, title, figure = "fig2", "2", figures.FIG_2


class Fig3(_AgainstRecycling):
    key, title, figure = "fig3", "3", figures.FIG_3


class Fig4(_Courses):
    key, title, figure = "fig4", "4", figures.FIG_4


class Fig5(_AgainstInflow):
    key, title, figure = "fig5", "5", figures.FIG_5


class Fig6(_AgainstLag):
    key, title, figure = "fig6", "6", figures.FIG_6


class Fig7(FigureView):
    key, title, figure = "fig7", "7", figures.FIG_7
    cards = (
        Slot("loci", "Roots in the complex plane", "tall"),
        Slot("close", "The upper root, close up"),
        Slot("rates", "Real parts"),
    )
    clickable, shared, timed = ("rates",), ("verdict",), False

    def plots(self, sharp: bool) -> list[Task]:
        path = lag_path(self.current.model)
        return [self.plot("loci close rates", return_times.locus_charts, path, self.current.ranges[path])]

    def pick(self, x: float, y: float) -> None:
        self.slide_to(lag_path(self.current.model), x)


class Fig8(_AgainstRecycling):
    key, title, figure = "fig8", "8", figures.FIG_8


class Fig9(_AgainstInflow):
    key, title, figure = "fig9", "9", figures.FIG_9


class Fig10(_AgainstLag):
    key, title, figure = "fig10", "10", figures.FIG_10


class QuasiClosed(FigureView):
    key, title, figure = "quasi-closed", "Quasi-closed", figures.QUASI_CLOSED
    cards = (Slot("curve", "Return time against the lag", "tall"), Slot("closing", "As the system closes", "tall"))
    shared, timed = ("verdict",), False

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("curve closing", limits.quasi_closed_charts, self.current.longest_lag("kernel"))]


class Washout(FigureView):
    key, title, figure = "washout", "Washout", figures.WASHOUT
    cards = (
        Slot("fate", place="verdict"),
        Slot("map", "Where the biomass persists", "tall"),
        Slot("biomass", "Biomass"),
        Slot("nutrient", "Nutrient"),
    )
    clickable, shared = ("map",), ()

    def plots(self, sharp: bool) -> list[Task]:
        return [
            self.plot("map", limits.washout_chart, self.current.ranges["D"], self.current.ranges["S0"]),
            self.plot("fate biomass nutrient", limits.washout_cards, self.current.span),
        ]

    def pick(self, x: float, y: float) -> None:
        self.slide_to("D", x)
        self.slide_to("S0", y)


class LargeDisturbances(FigureView):
    key, title, figure = "large-disturbances", "Large kicks", figures.LARGE_DISTURBANCES
    cards = (Slot("curve", "Recovery time", "tall"), Slot("way", "The way back", "tall"))
    clickable, shared, timed = ("curve",), ("verdict",), False

    factor = _factor(0.05)
    tolerance = Quantity(0.01, symbol="δ", label="recovered within", bounds=(1e-6, 0.5), softbounds=(0.001, 0.2))

    def own_groups(self) -> list[Group]:
        return [Group("Disturbance", [self.control("factor"), self.control("tolerance")])]

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("curve way", disturbances.recovery_charts, self.factor, self.tolerance, sharp)]

    def pick(self, x: float, y: float) -> None:
        least, most = disturbances.FACTORS
        self.factor = min(max(snapped(x), least), most)


VIEWS: list[type[View]] = [
    *(Fig1, Fig2, Fig3, Fig4, Fig5, Fig6, Fig7, Fig8, Fig9, Fig10),
    *(QuasiClosed, Washout, LargeDisturbances),
]

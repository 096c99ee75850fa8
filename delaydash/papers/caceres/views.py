"""The figures of Cáceres."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import ClassVar

from ...charts.numbers import Range, snapped
from ...views.task import Task
from ...views.view import Slot, View
from ..figure_view import FigureView
from . import areas, conditions, figures, growth

_AREA = Slot("area", "The area between K and N", "tall")
_GAP = Slot("gap", place="verdict")


class _Laplace(FigureView):
    @property
    def peaks(self) -> Range:
        return self.current.ranges.get("kernel.peak", (0, 10))


class Fig1(FigureView):
    key, title, figure = "fig1", "Fig. 1", figures.FIG_1
    cards, shared = (Slot("sides", "The two sides of (22)", "tall"),), ("verdict", "time", "roots")

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("sides", conditions.real_root_chart, figures.FIG_1_PEAKS[self.current.name or "a"])]


class Fig2(_Laplace):
    key, title, figure = "fig2", "Fig. 2", figures.FIG_2
    cards = (
        Slot("crossings", "Zero crossings of (25)", "tall"),
        Slot("candidates", "Residuals of the full equation"),
        Slot("least", "Least rate that has a crossing"),
    )
    shared, timed = ("verdict",), False

    def plots(self, sharp: bool) -> list[Task]:
        end, rates, peaks = figures.FIG_2_CURVES[self.current.name or "a"]
        return [
            self.plot("crossings", conditions.crossing_chart, end, rates, peaks),
            self.plot("candidates", conditions.candidate_table, end),
            self.plot("least", conditions.least_rate_chart, self.peaks, ignored=["kernel.rate"]),
        ]


class Fig3(FigureView):
    key, title, figure = "fig3", "Fig. 3", figures.FIG_3
    cards = (Slot("sizes", "Population and capacity", "tall"), Slot("slope", "The capacity's rate of change"))
    shared = ("verdict", "roots")

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("sizes slope", growth.course_charts, self.current.span)]


class Fig4(Fig3):
    key, title, figure = "fig4", "Fig. 4", figures.FIG_4


class AreaRule(FigureView):
    key, title, figure = "area-rule", "Area rule", figures.AREA_RULE
    cards: ClassVar[Sequence[Slot]] = (_GAP, _AREA)
    shared = ()

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("gap area", areas.area_cards, self.current.span)]


class TableOne(AreaRule):
    key, title, figure = "table1", "Table I", figures.TABLE
    cards = (_GAP, Slot("table", "Table I beside the exact values", "tall"), _AREA)

    def plots(self, sharp: bool) -> list[Task]:
        return [Task(("table",), partial(areas.table_one), inputs=None), *super().plots(sharp)]


class Moments(_Laplace):
    key, title, figure = "moments", "Moments", figures.MOMENTS
    cards = (Slot("mean", "Mean lag, (A5)", "tall"), Slot("variance", "Variance, (A6)", "tall"))
    clickable, shared, timed = ("mean", "variance"), (), False

    def hidden(self) -> Collection[str]:
        return "N0", "K0"

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("mean variance", conditions.moment_charts, self.peaks)]

    def pick(self, x: float, y: float) -> None:
        self.slide_to("kernel.peak", x)


class Limits(FigureView):
    key, title, figure = "limits", "Limits", figures.LIMITS
    cards = (Slot("course", "Time course", "tall"), Slot("final", "Final size against the rate", "tall"))
    clickable, shared = ("final",), ("verdict",)

    def plots(self, sharp: bool) -> list[Task]:
        return [self.plot("course final", growth.limit_charts, self.current.span, sharp)]

    def pick(self, x: float, y: float) -> None:
        least, most = growth.RATES
        self.current.set("kernel.rate", min(max(snapped(x), least), most))


VIEWS: list[type[View]] = [Fig1, Fig2, Fig3, Fig4, TableOne, AreaRule, Moments, Limits]

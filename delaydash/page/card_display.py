"""The cards of the current view: which plot each one uses, its limits and legend, and the pinned copies."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bokeh.model import Model
from bokeh.models import Plot

from ..analysis.support.cache import CACHE
from ..charts.appearance import Appearance, arranged, free_axes, states_of
from ..charts.description import Card, Chart, Layer, Line, Message, Points, Segments, Table, Verdict
from ..charts.export import chart_csv, table_csv
from ..charts.extent import Extent, fitted_extent, within
from ..charts.footprint import footprint
from ..charts.numbers import readable
from ..charts.theme import Theme
from ..errors import DelayDashError
from ..views.task import explanation
from ..views.view import Slot, View
from .legend import legend_entries
from .live_plot import LivePlot, Prepared, Size
from .runner import Job

_PIN_ALPHA = 0.3
_AS_DESCRIBED = Appearance()
_COPIES = 3  # of a chart's numbers in its layout: its own, the columns and their fingerprints


class _Layout:
    """What drawing a chart takes, as far as it is the same for every visitor who has not zoomed."""

    def __init__(self, chart: Chart, pinned: Sequence[Layer], appearance: Appearance, theme: Theme) -> None:
        self.panels = arranged(replace(chart, layers=[*pinned, *chart.layers]) if pinned else chart, appearance)
        self.extents = [fitted_extent(panel, panel.layers) for panel in self.panels]
        self.prepared: list[Prepared] = [{} for _ in self.panels]
        self.description = {
            "log": "x" * self.panels[0].x.log + "y" * self.panels[0].y.log,
            "free": free_axes(chart),
            "separable": len(states_of(chart.layers)) > 1,
            "legend": legend_entries(chart.layers, theme, appearance.hidden),
            "note": self.panels[0].note,
        }


def _shared_layout(chart: Chart, appearance: Appearance, theme: Theme) -> _Layout:
    """For a chart that several visitors show."""
    key = "layout", chart, appearance, theme
    return CACHE.fetch(key, lambda: _Layout(chart, (), appearance, theme), lambda _: _COPIES * footprint(chart))


@dataclass(frozen=True)
class _Drawing:
    inputs: tuple[Any, ...]
    panels: list[Chart]  # as they are seen, with the limits of any zoom
    description: dict[str, Any]


def _axes(chart: Chart) -> tuple[object, ...]:
    """What must stay the same for a zoom or a pinned copy to keep its meaning."""
    return chart.x.label, chart.y.label, chart.x.log, chart.y.log, chart.x.ticks, chart.y.ticks


def _faint(layer: Layer) -> Layer:
    return replace(layer, alpha=layer.alpha * _PIN_ALPHA, label="", name=f"pinned: {layer.name or layer.label}")


def _doubts_by_slot(slots: Sequence[Slot], jobs: Sequence[Job]) -> dict[str, str]:
    """Each doubt once: under the verdict if that shares it, and otherwise on the first card that does."""
    raised = {key: list(job.outcome.doubts) for job in jobs for key in job.task.cards}
    said: set[str] = set()
    placed = {}
    for slot in sorted(slots, key=lambda slot: slot.place != "verdict"):
        new = [sentence for sentence in raised.get(slot.key, ()) if sentence not in said]
        placed[slot.key] = " ".join(new)
        said.update(new)
    return placed


class CardDisplay:
    """Plots are kept and reused from view to view. `mount` adds a new one to the document."""

    def __init__(self, mount: Callable[[Plot], None]) -> None:
        self._mount = mount
        self._shared: dict[str, Model] = {}
        self._spare: list[LivePlot] = []
        self._plots: dict[tuple[str, int], LivePlot] = {}  # by slot and panel
        self._drawings: dict[str, _Drawing] = {}
        self._charts: dict[str, Chart] = {}  # the latest in each slot, even if a message has replaced it
        self._pins: dict[str, tuple[object, list[Layer]]] = {}
        self._in_common: set[str] = set()  # the slots whose cards are not this visitor's alone
        self.cards: dict[str, Card] = {}

    @property
    def pinned(self) -> bool:
        return bool(self._pins)

    def pin(self) -> None:
        self._pins = {
            key: (_axes(card), [_faint(layer) for layer in card.layers if isinstance(layer, Line | Points | Segments)])
            for key, card in self.cards.items()
            if isinstance(card, Chart)
        }

    def unpin(self) -> None:
        self._pins = {}

    def clear(self) -> None:
        self.unpin()
        self._charts.clear()

    def csv(self, key: str) -> str:
        card = self.cards.get(key)
        if isinstance(card, Chart):
            return chart_csv(card, [*card.layers, *self._pinned_layers(key, card)])
        if isinstance(card, Table):
            return table_csv(card)
        raise DelayDashError("This card has no data to export")

    def panels(self, key: str) -> list[Chart]:
        """A card's chart as it is on the screen."""
        if not isinstance(self.cards.get(key), Chart) or key not in self._drawings:
            raise DelayDashError("This card has no plot to export")
        return self._drawings[key].panels

    def show(
        self, slots: Sequence[Slot], jobs: Sequence[Job], view: View, theme: Theme, dragging: bool, plots: bool = True
    ) -> list[dict[str, Any]]:
        """Draw the jobs' cards, and describe every slot for the browser."""
        # Read first: a worker sets the cards, and then clears the flag.
        stale = {key: job.stale for job in jobs for key in job.task.cards}
        self.cards = {key: card for job in jobs for key, card in zip(job.task.cards, job.cards, strict=False)}
        self._in_common = {key for job in jobs if job.outcome.shared for key in job.task.cards}
        if not plots:
            self.cards = {key: card for key, card in self.cards.items() if not isinstance(card, Chart)}
        for key in {key for key, _ in self._plots} - {slot.key for slot in slots}:
            self._release(key, 0)
            self._drawings.pop(key, None)
        doubts = _doubts_by_slot(slots, jobs)
        return [
            {
                "key": slot.key,
                "title": slot.title,
                "place": slot.place,
                "pick": ("drag" if slot.draggable else "click") if slot.on_pick else "",
                "panel": slot.panel is not None,
                "computed": slot.key in stale,
                "stale": stale.get(slot.key, False),
                "doubts": doubts[slot.key],
                **self._content(slot, view, theme, dragging),
            }
            for slot in slots
        ]

    def _content(self, slot: Slot, view: View, theme: Theme, dragging: bool) -> Mapping[str, Any]:
        match card := self.cards.get(slot.key):
            case Chart():
                try:
                    return self._draw(slot, card, view, theme, dragging)
                except Exception as error:
                    return {"message": explanation(error)}
            case Table():
                cells = [[c if isinstance(c, str) else readable(c, 7) for c in each] for each in card.columns.values()]
                return {"table": [list(card.columns), *zip(*cells, strict=True)], "note": card.note}
            case Verdict():
                return {"verdict": vars(card)}
            case Message():
                return {"message": card.text}
        return {}

    def _pinned_layers(self, key: str, chart: Chart) -> list[Layer]:
        axes, layers = self._pins.get(key, (None, []))
        return layers if axes == _axes(chart) else []

    def _draw(self, slot: Slot, chart: Chart, view: View, theme: Theme, dragging: bool) -> dict[str, Any]:
        key, zooms = slot.key, view.zooms
        before = self._drawings.get(key) if key in self._charts else None
        if _axes(self._charts.get(key, chart)) != _axes(chart):
            zooms.pop(key, None)
        self._charts[key] = chart
        pinned, appearance = self._pinned_layers(key, chart), view.appearances.get(key, _AS_DESCRIBED)
        if dragging and before and appearance.panels is None:  # panels do not come and go under a moving slider
            appearance = replace(appearance, panels=len(before.panels) > 1)
        inputs = (chart, pinned, appearance, theme, slot.place)
        if before and before.inputs == (*inputs, zooms.get(key)):
            return before.description
        shared = key in self._in_common and not pinned
        layout = _shared_layout(chart, appearance, theme) if shared else _Layout(chart, pinned, appearance, theme)
        panels, extents = layout.panels, layout.extents
        if not _fits(zooms.get(key), panels[0]) or (before and len(before.panels) != len(panels)):
            zooms.pop(key, None)
        if zoom := zooms.get(key):  # of several panels, it sets only the axis that they share
            extents = [each._replace(left=zoom.left, right=zoom.right) for each in extents] if panels[1:] else [zoom]
        size: Size = "small" if slot.place == "side" else "panel" if len(panels) > 1 else "normal"
        self._release(key, len(panels))
        drawn = []
        for index, (panel, extent) in enumerate(zip(panels, extents, strict=True)):
            plot = self._plot((key, index), (panel.x.log, panel.y.log))
            plot.show(panel, extent, theme, size, {} if zoom else layout.prepared[index])
            if plot.figure.document is None:  # only now, since a document would note each of those changes
                self._mount(plot.figure)
            drawn.append({"plot": plot.figure.id, "extent": extent, "axes": [chart.x.label, panel.y.label]})
        description = {**drawn[0], "below": drawn[1:], "zoomed": key in zooms, **layout.description}
        seen = [*map(within, panels, extents)] if key in zooms else panels
        self._drawings[key] = _Drawing((*inputs, zooms.get(key)), seen, description)
        return description

    def _release(self, key: str, first: int) -> None:
        """Put a slot's plots aside, from the panel `first` on."""
        for index in itertools.takewhile(lambda index: (key, index) in self._plots, itertools.count(first)):
            self._spare.append(self._plots.pop((key, index)))

    def _plot(self, place: tuple[str, int], scales: tuple[bool, bool]) -> LivePlot:
        if place in self._plots and self._plots[place].scales != scales:
            self._spare.append(self._plots.pop(place))
        if place not in self._plots:
            plot = next((plot for plot in self._spare if plot.scales == scales), None)
            if plot is None:
                plot = LivePlot(scales, self._shared)
            else:
                self._spare.remove(plot)
            self._plots[place] = plot
        return self._plots[place]


def _fits(zoom: Extent | None, chart: Chart) -> bool:
    return zoom is None or not ((chart.x.log and zoom.left <= 0) or (chart.y.log and zoom.bottom <= 0))

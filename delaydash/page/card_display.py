"""The cards of the current view: which plot each one uses, its limits and legend, and the pinned copies."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bokeh.model import Model
from bokeh.models import Plot

from ..charts.description import Card, Chart, Layer, Line, Message, Points, Segments, Table, Verdict
from ..charts.export import chart_csv, table_csv
from ..charts.extent import Extent, fitted_extent
from ..charts.numbers import readable
from ..charts.theme import Theme
from ..errors import DelayDashError
from ..views.task import explanation
from ..views.view import Slot
from .legend import legend_entries
from .live_plot import LivePlot
from .runner import Job

_PIN_ALPHA = 0.3


@dataclass(frozen=True)
class _Drawing:
    inputs: tuple[Any, ...]
    description: dict[str, Any]


def _axes(chart: Chart) -> tuple[object, ...]:
    """What must stay the same for a zoom or a pinned copy to keep its meaning."""
    return chart.x.label, chart.y.label, chart.x.log, chart.y.log, chart.x.ticks, chart.y.ticks


def _faint(layer: Layer) -> Layer:
    return replace(layer, alpha=layer.alpha * _PIN_ALPHA, label="", name=f"pinned: {layer.name or layer.label}")


def _doubts_by_slot(slots: Sequence[Slot], jobs: Sequence[Job]) -> dict[str, str]:
    """Each doubt once: under the verdict if that shares it, and otherwise on the first card that does."""
    raised = {key: list(job.doubts) for job in jobs for key in job.task.cards}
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
        self._plots: dict[str, LivePlot] = {}
        self._drawings: dict[str, _Drawing] = {}
        self._charts: dict[str, Chart] = {}  # the latest in each slot, even if a message has replaced it
        self._pins: dict[str, tuple[object, list[Layer]]] = {}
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

    def show(
        self, slots: Sequence[Slot], jobs: Sequence[Job], zooms: dict[str, Extent], theme: Theme
    ) -> list[dict[str, Any]]:
        """Draw the jobs' cards, and describe every slot for the browser."""
        # Read first: a worker sets the cards, and then clears the flag.
        stale = {key: job.stale for job in jobs for key in job.task.cards}
        self.cards = {key: card for job in jobs for key, card in zip(job.task.cards, job.cards, strict=False)}
        for key in self._plots.keys() - {slot.key for slot in slots}:
            self._spare.append(self._plots.pop(key))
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
                **self._content(slot, zooms, theme),
            }
            for slot in slots
        ]

    def _content(self, slot: Slot, zooms: dict[str, Extent], theme: Theme) -> Mapping[str, Any]:
        match card := self.cards.get(slot.key):
            case Chart():
                try:
                    return self._draw(slot, card, zooms, theme)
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

    def _draw(self, slot: Slot, chart: Chart, zooms: dict[str, Extent], theme: Theme) -> dict[str, Any]:
        key = slot.key
        if _axes(self._charts.get(key, chart)) != _axes(chart) or not _fits(zooms.get(key), chart):
            zooms.pop(key, None)
        self._charts[key] = chart
        pinned = self._pinned_layers(key, chart)
        inputs = (chart, pinned, zooms.get(key), theme, slot.place)
        if key not in self._drawings or self._drawings[key].inputs != inputs:
            layers = [*pinned, *chart.layers]
            extent = zooms.get(key) or fitted_extent(chart, layers)
            plot = self._plot(key, (chart.x.log, chart.y.log))
            plot.show(chart, layers, extent, theme, small=slot.place == "side")
            description = {
                "plot": plot.figure.id,
                "extent": extent,
                "zoomed": key in zooms,
                "axes": [chart.x.label, chart.y.label],
                "legend": legend_entries(chart.layers, theme),
                "note": chart.note,
            }
            self._drawings[key] = _Drawing(inputs, description)
        return self._drawings[key].description

    def _plot(self, key: str, scales: tuple[bool, bool]) -> LivePlot:
        if key in self._plots and self._plots[key].scales != scales:
            self._spare.append(self._plots.pop(key))
        if key not in self._plots:
            plot = next((plot for plot in self._spare if plot.scales == scales), None)
            if plot is None:
                plot = LivePlot(scales, self._shared)
                self._mount(plot.figure)
            else:
                self._spare.remove(plot)
            self._plots[key] = plot
        return self._plots[key]


def _fits(zoom: Extent | None, chart: Chart) -> bool:
    return zoom is None or not ((chart.x.log and zoom.left <= 0) or (chart.y.log and zoom.bottom <= 0))

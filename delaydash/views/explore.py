"""`dd.explore`: the page's regime map view as a Panel Viewer, on the user's own model."""

from __future__ import annotations

import html
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import holoviews as hv
import panel as pn

from ..analysis.support.arguments import snapshot_of
from ..analysis.support.budget import budget
from ..charts.appearance import Appearance, arranged
from ..charts.description import Card, Chart, Message, Verdict
from ..charts.overlay import load_backends, overlay
from ..charts.theme import Theme
from ..doubts import collecting
from ..errors import DelayDashError, OutOfTime
from ..kernels import Kernel
from ..models import Model
from .controls import Control
from .current_model import CurrentModel
from .explorer import RegimeMap
from .preset import Preset
from .task import Task
from .view import Topic
from .widgets import Widgets

_SECONDS = 30.0  # for each plot
_HEIGHTS = {"time": 260, "roots": 320, "map": 400}
_MAP_STEPS = 2  # the finest grid would keep a slider waiting


class Explorer(pn.viewable.Viewer):
    """Widgets, the verdict and linked plots. `dd.explore` makes one."""

    def __init__(self, model: Model, x: str | None = None, y: str | None = None, span: float | None = None) -> None:
        snapshot_of(model)  # refuses what is no model
        super().__init__()
        load_backends()
        self.model = model
        self._notices: list[str] = []
        presets = {"": Preset(model.title, model.copy)}
        self._current = CurrentModel(presets, self._notices.append)
        self._view = RegimeMap(Topic("", "", lambda: presets, [RegimeMap]), self._current)
        self._view.restore({key: path for key, path in (("s.y", y), ("s.x", x)) if path}, _refuse)
        if span is not None:
            self._current.set_span(span)
        self._widgets = Widgets(self._receive)
        self._inputs: dict[tuple[str, ...], object] = {}
        self._doubts: dict[tuple[str, ...], list[str]] = {}
        self._watchers: list[Any] = []
        self._writing = False
        self.verdict = pn.pane.HTML(sizing_mode="stretch_width")
        self._remarks = pn.pane.HTML(sizing_mode="stretch_width", styles={"color": Theme().hex("red")})
        slots = {slot.key: slot for slot in self._view.slots()}
        self._plots = {key: _Plot(slots[key].title, height) for key, height in _HEIGHTS.items()}
        self._plots["map"].on_tap = self._pick
        plots = (plot.layout for plot in self._plots.values())
        self._layout = pn.Row(
            self._widgets.layout,
            pn.Column(self.verdict, self._remarks, *plots, sizing_mode="stretch_width", min_width=380),
            sizing_mode="stretch_width",
        )
        self._watch()
        self._refresh()

    @property
    def widgets(self) -> dict[str, pn.widgets.Widget]:
        """By a parameter's path, or a kernel's name for its family. They change with that family."""
        return {key[2:]: widget for key, widget in self._widgets.by_key.items() if key.startswith("p.")}

    @property
    def panes(self) -> dict[str, pn.pane.HoloViews]:
        """Those of "time", "roots" and "map"."""
        return {key: plot.pane for key, plot in self._plots.items()}

    def __panel__(self) -> pn.viewable.Viewable:
        return self._layout

    def _owners(self) -> list[Any]:
        return [self.model, *map(self.model.get, self.model.kernel_names)]

    def _watch(self) -> None:
        """Anew after every change, which may have put another kernel in a slot."""
        for watcher in self._watchers:
            watcher.inst.param.unwatch(watcher)
        self._watchers = [owner.param.watch(self._model_changed, list(owner.param)) for owner in self._owners()]

    def _model_changed(self, *events: Any) -> None:
        if not self._writing:
            self._notices.clear()
            self._current.model = self.model.copy()
            self._current.update({})
            self._watch()
            self._refresh()

    def _receive(self, control: Control, value: Any) -> None:
        self._change(lambda: control.receive(value))

    def _pick(self, x: float | None, y: float | None) -> None:
        pick = next(slot.on_pick for slot in self._view.slots() if slot.key == "map")
        if pick and x is not None and y is not None:  # None lies beyond the axes
            self._change(lambda: pick(x, y))

    def _change(self, action: Callable[[], object]) -> None:
        """Let a control change the view's copy, and bring the user's model into line with that."""
        self._notices.clear()
        self._current.model = self.model.copy()  # `follow` changes a model without telling its watchers
        try:
            action()
        except DelayDashError as error:
            self._notices.append(str(error))
        self._writing = True
        try:
            _assign(self.model, self._current.model)
        finally:
            self._writing = False
        self._current.model = self.model.copy()  # the user's own watchers may have changed more
        self._current.update({})
        self._watch()
        self._refresh()

    def _refresh(self) -> None:
        with pn.io.hold():
            while any(self._run(task) for task in self._view.tasks(dragging=False)):
                pass
            self._widgets.show(
                [group for group in self._view.groups() if (group.in_notebook or not group.folded) and not group.card]
            )
            remarks = dict.fromkeys([*self._notices, *itertools.chain(*self._doubts.values())])
            self._remarks.param.update(object="<br>".join(map(html.escape, remarks)), visible=bool(remarks))

    def _run(self, task: Task) -> bool:
        """Show the task's cards if they are out of date. Returns whether it changed the view instead."""
        if self._inputs.get(task.cards) == task.inputs or not {"verdict", *self._plots} & set(task.cards):
            return False
        self._inputs[task.cards] = task.inputs
        with collecting() as self._doubts[task.cards]:
            cards = _cards(task)
        if task.then:
            task.then(cards)
            return True
        for key, card in zip(task.cards, cards, strict=True):
            if key == "verdict":
                self.verdict.object = _verdict_html(card)
            elif key in self._plots:
                self._plots[key].show(card)
        return False


class _Plot:
    """A chart with the elements of the last one goes down a pipe, which patches the plot. Any other replaces it."""

    def __init__(self, title: str, height: int) -> None:
        self.on_tap: Callable[[float, float], None] | None = None
        self.pane = pn.pane.HoloViews(backend="bokeh", linked_axes=False, sizing_mode="stretch_width")
        self._words = pn.pane.HTML(sizing_mode="stretch_width", margin=(0, 10))
        self.layout = pn.Column(self._words, self.pane, sizing_mode="stretch_width")
        self._title, self._height = title, height
        self._pipes: list[hv.streams.Pipe] = []
        self._structure: object = None

    def show(self, card: Card) -> None:
        reason = card.text if isinstance(card, Message) else ""
        self._words.object = f"<b>{html.escape(self._title)}</b> {html.escape(reason)}"
        self.pane.visible = isinstance(card, Chart)
        if not isinstance(card, Chart):
            self.pane.object = self._structure = None
            return
        panels = arranged(card, Appearance())
        height = self._height if len(panels) == 1 else self._height // 2
        overlays = [overlay(panel, responsive=True, height=height + 40 * panel.x.visible) for panel in panels]
        structure = [(each.keys(), panel.x.label, panel.y.label) for each, panel in zip(overlays, panels, strict=True)]
        if structure == self._structure:
            for pipe, each in zip(self._pipes, overlays, strict=True):
                pipe.send(each)
            return
        self._structure, self._pipes = structure, [hv.streams.Pipe(data=each) for each in overlays]
        taps = [hv.streams.Tap()] if self.on_tap else []
        for tap in taps:
            tap.add_subscriber(self.on_tap)
        maps = [hv.DynamicMap(_framewise, streams=[pipe, *taps]) for pipe in self._pipes]
        self.pane.object = (
            maps[0] if len(maps) == 1 else hv.Layout(maps).cols(1).opts(sizing_mode="stretch_width", backend="bokeh")
        )


def _framewise(data: hv.Overlay, **tapped: float) -> hv.Overlay:
    """So that the axes follow each new chart."""
    return data.map(lambda element: element.opts(framewise=True, backend="bokeh"), hv.Element, clone=False)


def _refuse(key: str, reason: str) -> None:
    raise DelayDashError(f"The map's {key[2:]}: {reason}.")


def _assign(model: Model, wanted: Model) -> None:
    """Set what differs. A kernel of the same family stays the same object, which the user may hold."""
    changes: dict[str, Any] = {}
    for name, value in wanted._settings().items():
        own = getattr(model, name)
        if not isinstance(value, Kernel):
            changes |= {name: value} if value != own else {}
        elif value._identity() != own._identity():
            changes[name] = value.copy()
        else:
            own.param.update(
                {field: number for field, number in value._values().items() if number != getattr(own, field)}
            )
    model.param.update(changes)


def _cards(task: Task) -> Sequence[Card]:
    try:
        with budget(_SECONDS):
            result: Any = task.compute()
            if isinstance(result, Iterator):
                *_, last = itertools.islice(result, _MAP_STEPS)
                result = last.cards
    except (DelayDashError, OutOfTime) as error:
        return [Message(str(error))] * len(task.cards)
    return result if isinstance(result, Sequence) else [result]


def _verdict_html(card: Card) -> str:
    verdict = card if isinstance(card, Verdict) else Verdict(getattr(card, "text", ""))
    color = Theme().hex("blue" if verdict.tone == "stable" else "red" if verdict.tone == "unstable" else "grey")
    rest = html.escape(" · ".join(filter(None, [verdict.sequel, *verdict.facts, verdict.warning])))
    return f'<b style="color: {color}; font-size: 1.15em">{html.escape(verdict.text)}</b><br>{rest}'

"""The contract between the page and a view."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import param
from panel.viewable import Viewable

from ..charts.appearance import Appearance
from ..charts.extent import Extent
from ..errors import DelayDashError
from . import address
from .controls import Choice, Control, Group, Toggle, parse_number
from .current_model import CurrentModel
from .paper import Paper
from .preset import Preset
from .sliders import accepted, parameter_slider, slider_range
from .task import Task


@dataclass(frozen=True)
class Slot:
    """A card's place on the page.

    Cards fill a grid of two columns. A "wide" one takes a row, a "tall" one two rows of a column and a "large" one
    two whole rows. A "lead" is tall, with the next three cards beside it.
    A "side" card goes where an `Inset` control has its key, and the "verdict" under the heading.
    `on_pick` gets the point of a click or a drag. Instead of a task's result, one slot may hold a Panel object, and
    a slot that no task fills holds just the groups that name it.
    """

    key: str
    title: str = ""
    place: Literal["normal", "lead", "wide", "tall", "large", "side", "verdict"] = "normal"
    on_pick: Callable[[float, float], None] | None = None
    draggable: bool = True  # whether a drag picks too; if not, it zooms
    panel: Viewable | None = None


@dataclass(frozen=True)
class Heading:
    title: str
    hint: str = ""
    citation: str = ""
    equations: Sequence[str] = ()  # LaTeX


@dataclass(frozen=True)
class Topic:
    """A tab of the page. Its views share one model, and the first of them is shown first."""

    key: str
    title: str
    presets: Callable[[], Mapping[str, Preset]]
    views: Sequence[type[View]]
    paper: Paper | None = None
    opens_first: bool = False  # whether an address without a topic leads here, and not to the first tab
    holder: type[CurrentModel] = CurrentModel


class View(param.Parameterized):
    """One screen, for one visitor. After every change the page asks again for its heading, groups, slots and tasks.

    A subclass's Parameters are its settings: they are kept in the address, and `control` makes their controls.
    """

    key: ClassVar[str]
    title: ClassVar[str]
    has_own_lessons: ClassVar[bool] = False  # whether it offers those that begin in it, in place of the topic's

    def __init__(self, topic: Topic, current: CurrentModel) -> None:
        super().__init__()
        self.topic = topic
        self.current = current
        self.zooms: dict[str, Extent] = {}  # by slot, where the visitor has zoomed
        self.appearances: dict[str, Appearance] = {}  # by slot, where the visitor has changed it

    def arrive(self, previous: View) -> None:
        """Called when the visitor comes from another view of the same topic."""

    def recall(self, drafts: Sequence[str], table: str) -> None:
        """Called with what the visitor's browser has kept: texts, the latest first, and a table as links have it."""

    @property
    def holds_draft(self) -> bool:
        """Whether its editor holds a text of the visitor's own, which the browser then keeps."""
        return False

    def heading(self) -> Heading:
        raise NotImplementedError

    def groups(self) -> Sequence[Group]:
        return self.current.groups()

    def slots(self) -> Sequence[Slot]:
        raise NotImplementedError

    def tasks(self, dragging: bool) -> Sequence[Task]:
        raise NotImplementedError

    def script(self) -> str:
        """Python that reproduces the numbers on the screen."""
        raise NotImplementedError

    def options(self, name: str) -> Mapping[str, str] | None:
        """The values that a text setting may take now, with their labels; None if it may take any."""
        parameter = self.param[name]
        if isinstance(parameter, param.Selector):
            return {value: label for label, value in parameter.get_range().items()}
        return None

    def chosen(self, name: str) -> str:
        """A setting's value, or the first option if the value is not on offer for the current model."""
        return self._among(name, self.options(name))

    def _among(self, name: str, options: Mapping[str, str] | None) -> str:
        value = getattr(self, name)
        return value if not options or value in options else next(iter(options))

    def control(self, name: str) -> Control:
        parameter, key = self.param[name], f"s.{name}"

        def change(value: Any) -> None:
            self._set(name, value)

        if isinstance(parameter, param.Boolean):
            return Toggle(key, parameter.label or "", value=getattr(self, name), on_change=change)
        if isinstance(parameter, param.Number):
            value = getattr(self, name)
            return parameter_slider(key, parameter, value, slider_range(parameter, value), change)
        options = self.options(name) or {}
        return Choice(key, parameter.label or "", value=self._among(name, options), options=options, on_change=change)

    def reset(self) -> None:
        self.current.reset()
        self.param.update({name: self.param[name].default for name in self._settings()})
        self.zooms.clear()
        self.appearances.clear()

    def state(self) -> address.State:
        state = self.current.state()
        for name in self._settings():
            value = self.chosen(name)
            state[f"s.{name}"] = value if isinstance(value, str) else address.write_number(value)
        for key, extent in self.zooms.items():
            state[f"zoom.{key}"] = ",".join(map(address.write_number, extent))
        for key, appearance in self.appearances.items():
            texts = {
                "log": appearance.log,
                "panels": None if appearance.panels is None else str(int(appearance.panels)),
                "hide": "\n".join(sorted(appearance.hidden)) or None,
            }
            state |= {f"{aspect}.{key}": text for aspect, text in texts.items() if text is not None}
        return state

    def restore(self, state: address.State, refuse: Callable[[str, str], None]) -> None:
        """Take this view's keys out of `state`. Each bad one goes to `refuse(key, reason)`, and the rest apply."""
        self.current.restore(state, refuse)
        of_plots = [key for key in state if key.startswith(("zoom.", "log.", "panels.", "hide."))]
        for key in [*(f"s.{name}" for name in self._settings()), *of_plots]:
            if key in state:
                try:
                    self._restore_key(key, state.pop(key))
                except DelayDashError as error:
                    refuse(key, str(error))

    def zoom(self, slot: str, limits: Sequence[object] | None) -> None:
        if limits is None:
            self.zooms.pop(slot, None)
            return
        numbers = [parse_number(limit) for limit in limits]
        if (
            len(numbers) != 4
            or not (numbers[0] < numbers[1] and numbers[2] < numbers[3])
            or max(map(abs, numbers)) > 1e300
        ):
            raise DelayDashError("a zoom is four numbers in the order left, right, bottom, top")
        self.zooms[self._known(slot)] = Extent(*numbers)

    def adjust(self, slot: str, aspect: str, text: str) -> None:
        """Change a plot's "log", "panels" or "hide", to a value as a link has it."""
        appearance = self.appearances.get(self._known(slot), Appearance())
        if aspect == "log":
            appearance = replace(appearance, log=text)
        elif aspect == "panels":
            appearance = replace(appearance, panels=address.one_of(text, ["0", "1"]) == "1")
        else:
            appearance = replace(appearance, hidden=frozenset(text.split("\n")) - {""})
        self.appearances[slot] = appearance

    def _known(self, slot: str) -> str:
        if slot not in {each.key for each in self.slots()}:
            raise DelayDashError("this view has no such plot")
        return slot

    def _settings(self) -> list[str]:
        return [name for name in self.param if name != "name"]

    def _set(self, name: str, value: Any) -> None:
        parameter = self.param[name]
        setattr(self, name, accepted(parameter, value) if isinstance(parameter, param.Number) else value)

    def _restore_key(self, key: str, text: str) -> None:
        prefix, _, name = key.partition(".")
        if prefix == "zoom":
            self.zoom(name, text.split(","))
        elif prefix != "s":
            self.adjust(name, prefix, text)
        elif isinstance(self.param[name], param.Number):
            self._set(name, parse_number(text))
        elif isinstance(self.param[name], param.Boolean):
            self._set(name, address.one_of(text, ["0", "1"]) == "1")
        else:
            options = self.options(name)
            self._set(name, text if options is None else address.one_of(text, options))

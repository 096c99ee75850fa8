"""The model of "Your model", the text it is being edited as, and the choice of its equilibrium."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from ... import settings
from ...errors import DelayDashError, MistakeInText
from ...models import Model
from ...models.choice import outlasts
from ...models.files.load import MAX_BYTES, decoded
from ...models.files.rewriting import with_missing
from ...rewrites import DoubtInText, Rewrite, rewritten
from ...text import check_size
from .. import address
from ..address import Refuse
from ..controls import Choice, Group, Later
from ..current_model import CurrentModel
from ..data.cards import Fitted
from ..data.fit_state import FitState
from ..data.table import DataTable
from ..library import FIRST_EXAMPLE, ModelFile, as_linked, parsed
from ..preset import Preset
from ..state_task import state_task
from ..task import Task
from .draft import Draft, packed
from .equilibrium_picker import EquilibriumPicker
from .input_file import with_uploaded_input
from .reading import Reading, Request, equilibrium_state, read

Finish = Callable[[address.State, Refuse], None]

_MOST_NOTICES = 3  # on doubts about the text; the editor marks them all


class TypedModel(CurrentModel):
    """Models are read in the background. Until one has been, `ready` is false and `model` is only a stand-in."""

    def __init__(self, presets: Mapping[str, Preset], notify: Callable[[str], None]) -> None:
        self.presets, self.notify = presets, notify
        self._take_over(CurrentModel({"": Preset("", presets[FIRST_EXAMPLE].build, span=1.0)}, notify))
        self.ready = False
        self.draft = Draft()
        self.mistake = ""  # why the model last asked for was refused
        self._faults: dict[str, MistakeInText] = {}  # the same in detail, by the text that it is in
        self._doubts: list[DoubtInText] = []  # about the text of the model in use
        self.reading: Task | None = None
        self._wanted = ""  # that model's name
        self._link: address.State = {}  # the link that asked for it
        self._equilibria = EquilibriumPicker(self._follow)
        self.table, self.fit = DataTable(), FitState()
        self._before_fit: tuple[Model, str, Preset] | None = None  # with its name
        self.choose(next(iter(presets)))

    @property
    def source(self) -> str:
        """The text of the model in use, if it has one."""
        return getattr(self.model, "source", "") if self.ready else ""

    @property
    def fault(self) -> MistakeInText | None:
        """The mistake that was found in the editor's present text."""
        return self._faults.get(self.draft.text) if self.mistake and not self.reading else None

    @property
    def doubts(self) -> list[DoubtInText]:
        """Those about the editor's present text."""
        return self._doubts if self.draft.text == self.source and not (self.mistake or self.reading) else []

    @property
    def fitted(self) -> Fitted | None:
        """The fit that holds for the model and the table."""
        return self.fit.result(self.model, self.table.reading(self.model)) if self.fit.latest else None

    @property
    def can_go_back(self) -> bool:
        return self._before_fit is not None

    def give_up_fit(self, reason: str) -> None:
        if self.fit.running:
            self.fit.running = None
            self.notify(f"The fit was given up, since {reason}.")

    def reset(self) -> None:
        self.fit.running = None
        super().reset()

    def mark_way_back(self) -> None:
        self._before_fit = self.model, self.name, self.preset

    def move_to(self, model: Model) -> None:
        """Take a fitted model, whose text differs if a start was fitted."""
        self._take_text(model, "", Preset(model.title, partial(parsed, getattr(model, "source", ""))))

    def go_back(self) -> None:
        if before := self._before_fit:
            self._before_fit = None
            self._take_text(*before)

    def _take_text(self, model: Model, name: str, preset: Preset) -> None:
        if (source := getattr(model, "source", "")) != self.source:
            self.draft.replace(source, own=not name)
            self.name, self.preset, self._doubts, self.mistake = name, preset, [], ""
        self._take(model)

    def choose(self, name: str) -> None:
        self._open_preset(address.one_of(name, self.presets), {}, None)
        self.table.follow_gallery(name)

    def update(self, changes: Mapping[str, Any]) -> None:
        if not outlasts(self.model, changes):
            self.model = self.model.copy()
            self.model.follow(None)
        super().update(changes)

    def apply(self) -> None:
        name = self.name if self.source and self.draft.text == self.source else ""
        edited = (self.preset, self.model) if self.ready else None
        self._read(Request(name, partial(parsed, self.draft.text), edited=edited))

    def upload(self, file_name: str, data: bytes) -> None:
        self._open_text(decoded(data), {}, None)

    def add_missing(self) -> None:
        if fault := self.fault:
            self.draft.edit(with_missing(self.draft.text, fault.missing_kind, fault.missing))
            self.apply()

    def rewrite(self, rewrite: Rewrite) -> None:
        self.draft.edit(rewritten(self.draft.text, rewrite))
        self.apply()

    def upload_input(self, file_name: str, data: bytes) -> Later:
        """Write a table into the text, as the input that it lacks or in place of one that it has."""

        def take(result: tuple[str, str]) -> None:
            text, account = result
            self.draft.replace(text, own=True)
            self.apply()
            self.notify(f"{file_name}: {account}")

        return Later(partial(with_uploaded_input, self.draft.text, data), take)

    def bring_back(self) -> None:
        self.draft.bring_back()
        self._read(Request("", partial(parsed, self.draft.text)))

    def open(self, link: address.State, refuse: Refuse, finish: Finish) -> None:
        """Read a link's model, and then hand the keys that are the view's to `finish`."""
        self.table.follow_gallery(link.get("model", "" if "source" in link else self._wanted))
        self.table.restore(link, refuse)
        self.fit.restore(link, refuse)
        values = _without(link, "model", "source", "draft")
        source, draft = (_linked_text(link, key, refuse) for key in ("source", "draft"))
        name = link.get("model", self._wanted)
        if source is not None:
            self._open_text(source, values, finish)
        elif "source" in link:
            return  # its values belong to the model that was refused
        elif name in self.presets:
            self._open_preset(name, values, finish)
        else:
            return refuse("model", f"this server has no model “{name[:40]}”")
        if draft is not None:
            self.draft.edit(draft)
        self._link = values

    def restore(self, state: address.State, refuse: Refuse) -> None:
        """Nothing is left to do after `open`."""

    def state(self) -> address.State:
        data = self.table.state(self.model) | self.fit.state(self.model, self.table.reading(self.model))
        return self._model_state() | data

    def _model_state(self) -> address.State:
        if self.ready:
            state = super().state() | equilibrium_state(self.model) | self.draft.state(self.source)
            return state if self.name else {"source": packed(self.source)} | _without(state, "model")
        if self._wanted:
            return {"model": self._wanted} | self._link | self.draft.state("")
        return {"source": packed(self.draft.text[: MAX_BYTES + 1])} | self._link

    def picker(self) -> Choice:
        waiting = self.reading or not self.ready
        name = self._wanted if waiting else self.name
        options = {key: preset.title for key, preset in self.presets.items()}
        if not name:
            options[""] = "Yours" if waiting else f"Yours: {self.model.title}"
        return Choice("model", "Model", value=name, options=options, on_change=self._pick_model)

    def groups(self, noise: bool = False, hidden: Collection[str] = ()) -> list[Group]:
        first, *others = super().groups(noise, hidden)
        if (offer := self._equilibria.offer(self.model)) and not self.mistake:
            others.append(Group("", [offer], card="verdict"))
        return [Group("", [*first.controls, self._equilibria.control(self.model)]), *others]

    def state_tasks(self, dragging: bool) -> list[Task]:
        listing = [self._equilibria.task(self.model)] if self.ready and not dragging else []
        return [self.reading, *listing] if self.reading else listing

    def _pick_model(self, name: str) -> None:
        if name:
            self.choose(name)

    def _follow(self, model: Model) -> None:
        self.model = model

    def _take_over(self, other: CurrentModel) -> None:
        vars(self).update({name: value for name, value in vars(other).items() if name not in ("presets", "notify")})

    def _open_text(self, text: str, link: address.State, finish: Finish | None) -> None:
        self.draft.replace(text, own=True)
        self._read(Request("", partial(parsed, text), link), finish)

    def _open_preset(self, name: str, link: address.State, finish: Finish | None) -> None:
        build, text = self.presets[name].build, ""
        if isinstance(build, ModelFile):
            try:
                text = as_linked(build, link).text()
            except DelayDashError as error:
                self._wanted = name
                return self._fail(str(error))
            build = partial(parsed, text)
        self.draft.replace(text, own=False)
        self._read(Request(name, build, link), finish)

    def _read(self, request: Request, finish: Finish | None = None) -> None:
        self._wanted, self._link = request.name, {}
        self._faults = faults = {}
        text = self.draft.text

        def attempt() -> Reading:
            try:
                return read(request)
            except MistakeInText as fault:
                faults[text] = fault
                raise

        self.reading = state_task("reading", attempt, partial(self._adopt, finish), self._fail, long=True)

    def _fail(self, reason: str) -> None:
        self.reading, self.mistake = None, reason

    def _adopt(self, finish: Finish | None, reading: Reading) -> None:
        self._take_over(reading.current)
        self.reading, self.mistake, self.ready, self._before_fit = None, "", True, None
        self.fit.take_model(self.model, self.table.reading(self.model))
        if finish:
            finish(reading.rest, reading.refused.__setitem__)
        refused = reading.refused | dict.fromkeys(reading.rest, "this view has nothing of that name")
        self._doubts = [each for each in reading.notices if isinstance(each, DoubtInText)]
        notices = [str(each) for each in reading.notices if each not in self._doubts[_MOST_NOTICES:]]
        if more := len(self._doubts[_MOST_NOTICES:]):
            notices.append(f"The model's text has {more} more such place{'s' * (more > 1)}.")
        for notice in [*notices, *address.complaints(refused)]:
            self.notify(notice)


def _without(state: address.State, *keys: str) -> address.State:
    return {key: value for key, value in state.items() if key not in keys}


def _linked_text(link: address.State, key: str, refuse: Refuse) -> str | None:
    if key not in link:
        return None
    try:
        if not settings.editor_enabled():
            raise DelayDashError("this server does not take models from visitors")
        text = address.unpack(link[key])
        check_size(len(text), MAX_BYTES)
    except DelayDashError as error:
        refuse(key, str(error))
        return None
    return text

"""The editor, beside the cards that every model has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from ... import settings
from ...errors import DelayDashError
from ...models.files.load import MAX_BYTES, SUFFIXES, FileModel, is_toml
from ...models.files.rewriting import with_settings
from ...rewrites import DoubtInText, Rewrite, span_of
from ...wording import listing, quote
from ..controls import Button, Control, File, Group, Note, TextArea, Upload
from ..linked_view import LinkedView
from ..task import Task
from ..view import Heading, Slot
from .typed_model_view import TypedModelView

_HELP = (
    "Also: x'' = …   k ~ gamma(mean = 2, variance = 1) and k(x)   history x = sin(t)   at 15, 30: x += 3   "
    "every 4: x *= 0.5   when x > 2: x = 0   step(t - 1)   if(x < 1, a, b)   noise x = 0.1 x"
).replace("   ", "  •  ")
_MOST_OFFERS = 2  # doubts with their buttons; the next ones follow as these are settled
_LONG_TEXT = 20_000  # characters; a longer one is not sent again with each move of a slider


def _mark(span: tuple[int, int], message: object) -> dict[str, object]:
    return {"start": span[0], "end": span[1], "message": str(message)}


def _question(doubt: DoubtInText) -> str:
    """Short if its readings follow as buttons, the first of which is the one in force."""
    if len(doubt.rewrites) < 2:
        return str(doubt)
    return f"{doubt.partition(',')[0]}: what does {quote(doubt.place.new)} mean? It is read as the first of these."


class _Described(LinkedView):
    def heading(self) -> Heading:
        model = self.current.model
        return Heading(model.title, getattr(model, "description", ""), equations=self.current.equations)


class Editor(TypedModelView, _Described):
    key, title = "equations", "Equations"

    _dragged_over = ""  # the text while a slider is being dragged

    def groups(self) -> Sequence[Group]:
        download = Button("download", "Download", on_press=self._download)
        if not settings.editor_enabled():
            return [*super().groups(), *([Group("Model file", [download])] if self.current.draft.text else [])]
        typed, fault = self.current, self.current.fault
        text, span = typed.draft.text, fault.span if fault else None
        controls: list[Control] = [
            TextArea(
                "text",
                "Model file",
                value=None if len(text) > _LONG_TEXT and text == self._dragged_over else text,
                on_change=typed.draft.edit,
                submit="Apply",
                on_submit=typed.apply,
                mistake=_mark(span, fault) if span else None,
                doubts=[_mark(place, each) for each in typed.doubts if (place := span_of(each.place, text))],
            ),
            Upload("upload", "Upload…", on_file=typed.upload, accept=",".join(SUFFIXES), max_bytes=MAX_BYTES),
            download,
            Upload("input", "Input table…", on_file=typed.upload_input, accept=".csv,.tsv,.txt,.dat,.xlsx"),
        ]
        if typed.draft.replaced:
            controls.append(Button("back", "Your earlier text", on_press=typed.bring_back))
        offers = self._offers()
        controls += [] if offers and typed.doubts else [Note("remark", self._remark())]
        return [*super().groups(), *(Group("", each, card="editor") for each in (controls, *offers))]

    def _offers(self) -> list[list[Control]]:
        """A row of buttons for the mistake, or one for each of the first doubts."""
        typed, fault = self.current, self.current.fault

        def buttons(key: str, rewrites: Sequence[Rewrite]) -> list[Control]:
            return [
                Button(f"{key}.{k}", each.label, on_press=partial(typed.rewrite, each), primary=len(rewrites) == 1)
                for k, each in enumerate(rewrites)
            ]

        if not fault:
            doubts = sorted(typed.doubts, key=lambda each: not each.rewrites)[:_MOST_OFFERS]
            return [
                [Note(f"doubt.{k}", _question(each)), *buttons(f"rewrite.{k}", each.rewrites)]
                for k, each in enumerate(doubts)
            ]
        row = buttons("rewrite", fault.rewrites)
        if fault.missing:
            label = f"Add the {fault.missing_kind}{'s' * (len(fault.missing) > 1)} {listing(fault.missing)}"
            row.append(Button("add", label, on_press=typed.add_missing, primary=not row))
        return [row] if row else []

    def slots(self) -> Sequence[Slot]:
        return (
            [Slot("editor", "Model file", "lead"), *super().slots()] if settings.editor_enabled() else super().slots()
        )

    def tasks(self, dragging: bool) -> Sequence[Task]:
        self._dragged_over = self.current.draft.text if dragging else ""
        return super().tasks(dragging)

    def _remark(self) -> str:
        typed = self.current
        if typed.reading:
            return "Reading…"
        if typed.ready and typed.draft.text != typed.source:
            return "This text is not applied: the plots show the previous model."
        if typed.ready and not typed.source:
            return "This model is built in and has no file. Type your own, or choose an example to start from."
        return _HELP

    def _download(self) -> File:
        typed = self.current
        if not typed.draft.text:
            raise DelayDashError("There is no text to download")
        text, title = typed.draft.text, ""
        if text == typed.source and isinstance(typed.model, FileModel):
            text, title = with_settings(typed.model), typed.model.title
        stem = "_".join(re.findall(r"\w+", title.lower()))[:60] or "model"
        return File(f"{stem}.{'toml' if is_toml(text) else 'dde'}", text)

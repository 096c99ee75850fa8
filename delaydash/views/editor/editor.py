"""The editor, beside the cards that every model has."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ... import settings
from ...errors import DelayDashError
from ...models.file import MAX_BYTES
from ..controls import Button, Control, File, Group, Note, TextArea, Upload
from ..linked_view import LinkedView
from ..view import Heading, Slot
from .typed_model_view import TypedModelView

_HELP = "Functions: exp, log, sqrt, sin, cos, tan, tanh, abs, min, max. lag(e) delays any e by the kernel named lag."


class _Described(LinkedView):
    def heading(self) -> Heading:
        model = self.current.model
        return Heading(model.title, getattr(model, "description", ""), equations=self.current.equations)


class Editor(TypedModelView, _Described):
    key, title = "equations", "Equations"

    def groups(self) -> Sequence[Group]:
        download = Button("download", "Download", on_press=self._download)
        if not settings.editor_enabled():
            return [*super().groups(), *([Group("Model file", [download])] if self.current.draft.text else [])]
        typed = self.current
        controls: list[Control] = [
            TextArea(
                "text",
                "Model file",
                value=typed.draft.text,
                on_change=typed.draft.edit,
                submit="Apply",
                on_submit=typed.apply,
            ),
            Upload("upload", "Upload…", on_file=typed.upload, accept=".toml,.txt", max_bytes=MAX_BYTES),
            download,
        ]
        if typed.draft.replaced:
            controls.append(Button("back", "Your earlier text", on_press=typed.bring_back))
        return [*super().groups(), Group("", [*controls, Note("remark", self._remark())], card="editor")]

    def slots(self) -> Sequence[Slot]:
        return (
            [Slot("editor", "Model file", "lead"), *super().slots()] if settings.editor_enabled() else super().slots()
        )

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
        title = typed.model.title if typed.draft.text == typed.source else ""
        stem = "_".join(re.findall(r"\w+", title.lower()))[:60] or "model"
        return File(f"{stem}.toml", typed.draft.text)

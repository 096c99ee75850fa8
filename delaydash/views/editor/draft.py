"""The text in the editor."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from ...models.files.load import MAX_BYTES
from .. import address

_MOST_REPLACED = 10

packed = functools.lru_cache(maxsize=32)(address.pack)  # a long table takes its time, and every address holds it


class Draft:
    """A text of the visitor's own is kept in `replaced` when another pushes it out."""

    def __init__(self) -> None:
        self.text = ""
        self.replaced: list[str] = []
        self.own = False
        self.awaited = True  # nothing has said yet what it should hold, so a kept text may take the example's place

    def edit(self, text: str) -> None:
        if text != self.text:
            self.text, self.own = text, True

    def replace(self, text: str, *, own: bool) -> None:
        if self.own and self.text.strip() and self.text != text:
            self.replaced = [*self.replaced[1 - _MOST_REPLACED :], self.text]
        self.text, self.own = text, own

    def recall(self, texts: Sequence[str]) -> None:
        """Count texts that were kept elsewhere, the latest first, among the replaced ones."""
        new = [
            text
            for text in texts[:_MOST_REPLACED]
            if text not in (self.text, *self.replaced) and len(text) <= MAX_BYTES
        ]
        self.replaced = [*reversed(new), *self.replaced][-_MOST_REPLACED:]

    def bring_back(self) -> None:
        """Go to the latest replaced text. The present one goes to the far end, so that all come round."""
        latest = self.replaced.pop()
        if self.own and self.text.strip():
            self.replaced.insert(0, self.text)
        self.text, self.own = latest, True

    def state(self, applied: str) -> address.State:
        """Its part of the address, so that a reload loses nothing."""
        unapplied = self.own and self.text != applied and len(self.text) <= MAX_BYTES
        return {"draft": packed(self.text)} if unapplied else {}

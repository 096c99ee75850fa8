"""The text in the editor."""

from __future__ import annotations

from ...models.file import MAX_BYTES
from .. import address

_MOST_REPLACED = 10


class Draft:
    """A text of the visitor's own is kept in `replaced` when another pushes it out."""

    def __init__(self) -> None:
        self.text = ""
        self.replaced: list[str] = []
        self._own = False

    def edit(self, text: str) -> None:
        if text != self.text:
            self.text, self._own = text, True

    def replace(self, text: str, *, own: bool) -> None:
        if self._own and self.text.strip() and self.text != text:
            self.replaced = [*self.replaced[1 - _MOST_REPLACED :], self.text]
        self.text, self._own = text, own

    def bring_back(self) -> None:
        """Go to the latest replaced text. The present one goes to the far end, so that all come round."""
        latest = self.replaced.pop()
        if self._own and self.text.strip():
            self.replaced.insert(0, self.text)
        self.text, self._own = latest, True

    def state(self, applied: str) -> address.State:
        """Its part of the address, so that a reload loses nothing."""
        unapplied = self._own and self.text != applied and len(self.text) <= MAX_BYTES
        return {"draft": address.pack(self.text)} if unapplied else {}

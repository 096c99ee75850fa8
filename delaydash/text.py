"""Reading text files as people save them. Model files and lag tables both come through here."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from .errors import DelayDashError, MistakeInText

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or archive", b"\xd0\xcf\x11\xe0": "a workbook", b"%PDF": "a PDF"}

DASHES = "−–—‐‑‒﹣－"


class Excerpt(str):
    """A piece of a text that knows where it `start`s, so that a mistake in it can be marked."""

    start: int

    def __new__(cls, text: str, start: int = 0) -> Excerpt:
        excerpt = super().__new__(cls, text)
        excerpt.start = start
        return excerpt

    @property
    def end(self) -> int:
        return self.start + len(self)

    def part(self, first: int = 0, last: int | None = None) -> Excerpt:
        """A slice, without the space around it."""
        piece = self[first:last]
        return Excerpt(piece.strip(), self.start + first + len(piece) - len(piece.lstrip()))


def mistake_at(passage: str, message: str, position: int = 0, length: int | None = None) -> MistakeInText:
    error = MistakeInText(message)
    error.passage, error.position = str(passage), position
    if isinstance(passage, Excerpt):
        error.span = passage.start + position, passage.end if length is None else passage.start + position + length
    return error


def line_and_column(source: str, position: int) -> str:
    """How a sentence about this place in a text begins."""
    line, column = source.count("\n", 0, position) + 1, position - source.rfind("\n", 0, position)
    return f"Line {line}, column {column}. "


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise DelayDashError(f"The file is too large: the limit is {limit // 1000:,} kB.")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise DelayDashError(f"Cannot read {path}: {error.strerror}.") from None


def decode(data: bytes | str, limit: int) -> str:
    """Text with plain line ends. Bytes that are neither marked, UTF-16 nor UTF-8 are read as Windows-1252."""
    check_size(len(data), limit)
    text = data if isinstance(data, str) else _guess(data)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if found := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, found.start()) + 1
        raise DelayDashError(f"This is not a text file: line {line} holds a control character.")
    return text


def _guess(data: bytes) -> str:
    if kind := _NOT_TEXT.get(data[:4]):
        raise DelayDashError(f"This is {kind}, not a text file. Save it as plain text or CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[0:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise DelayDashError(f"The file is not valid {encoding} text at byte {error.start}.") from None
        return data.decode("cp1252", errors="replace")

"""Reading text files as people save them. Model files and lag tables both come through here."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from .errors import DelayDashError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or archive", b"\xd0\xcf\x11\xe0": "a workbook", b"%PDF": "a PDF"}

DASHES = "−–—‐‑‒﹣－"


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

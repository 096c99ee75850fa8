"""The format of links: a query string of keys and values, with a version."""

from __future__ import annotations

import base64
import binascii
import zlib
from collections.abc import Callable, Collection, Mapping
from urllib.parse import parse_qsl, urlencode

from ..errors import DelayDashError
from .task import explanation

VERSION = "1"
_LONGEST_TEXT = 4_000_000
_MOST_COMPLAINTS = 8

State = dict[str, str]
Refuse = Callable[[str, str], None]  # gets a key of a link that cannot be used, and the reason


def write(state: Mapping[str, str]) -> str:
    return urlencode({"v": VERSION, **state}, safe=",")


def read(link: str) -> State:
    """The state in a whole link or in its query. Long states travel after the #, which servers do not limit."""
    before, _, fragment = link.partition("#")
    return dict(parse_qsl(fragment or before.split("?", 1)[-1], keep_blank_values=True))


def write_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if isinstance(value, int) else repr(float(value)).removesuffix(".0")


def one_of(text: str, options: Collection[str]) -> str:
    if text not in options:
        raise DelayDashError(f"“{text[:40]}” is not one of {', '.join(options)}")
    return text


def attempt(state: State, refuse: Callable[[str, str], None], key: str, action: Callable[[str], None]) -> None:
    """Take a key out of a link's state and act on its value. A failure is reported, so that the rest still applies."""
    if key in state:
        try:
            action(state.pop(key))
        except Exception as error:
            refuse(key, explanation(error))


def complaints(refused: Mapping[str, str]) -> list[str]:
    """Sentences about the keys of a link that were refused, each for its reason."""
    sentences = [f"The link's “{key[:40]}” was not applied: {reason.rstrip('.')}." for key, reason in refused.items()]
    if (more := len(sentences) - _MOST_COMPLAINTS) > 0:
        sentences[_MOST_COMPLAINTS:] = [f"{more} more of the link's values were not applied."]
    return sentences


def pack(text: str) -> str:
    return base64.urlsafe_b64encode(zlib.compress(text.encode(errors="replace"), 9)).decode().rstrip("=")


def unpack(packed: str) -> str:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.urlsafe_b64decode(packed + "=="), _LONGEST_TEXT)
        if inflater.eof:
            return data.decode()
    except (binascii.Error, zlib.error, ValueError):
        pass
    raise DelayDashError("the text is cut short, damaged or too long")

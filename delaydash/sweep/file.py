"""Sweep files."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import DelayDashError
from ..model_choice import choose
from ..models.files.paper_notation import has_derivative
from ..text import decode, read_bytes
from ..wording import quote, suggest
from .base import Sweep
from .ensemble import EnsembleSweep
from .fates import FateSweep
from .map import MapSweep
from .section import Section
from .survey import SurveySweep

FORMAT = 1
MAX_BYTES = 5_000_000

_KINDS = {family.kind: family for family in (MapSweep, FateSweep, EnsembleSweep, SurveySweep)}
_KEYS = ("format", "model", "set", *_KINDS)


def read(path: Path) -> Sweep:
    """The files that it names are looked for beside it."""
    text = decode(read_bytes(path, MAX_BYTES), MAX_BYTES)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if not has_derivative(text):
            raise DelayDashError(f"{path} is not valid TOML: {error}.") from None
        document = {"equations": text}
    if document.get("format", FORMAT) != FORMAT:
        raise DelayDashError(f"{path} has format {quote(document['format'])}; this release reads format {FORMAT}.")
    if "equations" in document:
        raise DelayDashError(f'{path} is a model file. A sweep file names one, with model = "{path.name}".')
    for key in document:
        if key not in _KEYS:
            raise DelayDashError(f"A sweep file has no section or key {quote(key)}. {suggest(key, _KEYS)}")
    kinds = [kind for kind in _KINDS if kind in document]
    if len(kinds) != 1:
        raise DelayDashError("A sweep file needs exactly one of the sections [map], [fate], [ensemble] and [survey].")
    if not isinstance(name := document.get("model"), str):
        raise DelayDashError('A sweep file starts with its model, such as model = "chemostat" or model = "mine.toml".')
    if not isinstance(settings := document.get("set", {}), dict):
        raise DelayDashError("set must be a section that starts with the line [set].")
    family = _KINDS[kinds[0]]
    section = document[family.kind] if isinstance(document[family.kind], dict) else {}
    varied = [str(axis["name"]) for axis in section.values() if isinstance(axis, dict) and "name" in axis]
    model = choose(name, dict(_by_path(settings)), path.parent, varied)
    return family(model, Section(family.kind, document[family.kind], family.keys))


def _by_path(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A kernel may be a table, as in a model file, with `file` for measured lags."""
    for name, value in settings.items():
        if not isinstance(value, dict):
            yield name, value
        elif {"type", "file"} <= value.keys():
            raise DelayDashError(f"set.{name} takes either a type or a file.")
        else:
            yield from ((name if key in ("type", "file") else f"{name}.{key}", each) for key, each in value.items())

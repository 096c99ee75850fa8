"""Guided lessons, read from TOML files. docs/teaching.md gives the format."""

from __future__ import annotations

import logging
import tomllib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from .. import settings
from ..errors import DelayDashError
from ..lazy import lazy
from ..resources import ASSETS
from ..views import address

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Step:
    question: str
    link: str
    notice: str


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[Step, ...]

    @lazy
    def topic(self) -> str:
        return address.read(self.steps[0].link).get("topic", "")

    @lazy
    def view(self) -> str:
        return address.read(self.steps[0].link).get("view", "")


def _text(table: Any, key: str, where: str) -> str:
    if not isinstance(table, dict) or not isinstance(table.get(key), str):
        raise DelayDashError(f"{where} needs a text called {key}")
    return " ".join(table[key].split())


def read_lesson(path: Path) -> Lesson:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise DelayDashError(f"it is not a readable TOML file in UTF-8 ({getattr(error, 'strerror', error)})") from None
    steps = table.get("steps")
    if not isinstance(steps, list) or not steps:
        raise DelayDashError("it has no [[steps]]")
    lesson = Lesson(
        _text(table, "title", "it"),
        tuple(
            Step(*(_text(step, key, f"step {number}") for key in ("question", "link", "notice")))
            for number, step in enumerate(steps, 1)
        ),
    )
    if not lesson.topic:
        raise DelayDashError("the link of step 1 names no topic")
    return lesson


@lru_cache(maxsize=256)
def _read_once(path: Path, modified: int) -> Lesson | str:
    try:
        return read_lesson(path)
    except DelayDashError as error:
        logger.warning("The lesson %s is left out: %s", path, error)
        return f"The lesson {path.name} is left out: {error}."


def find_lessons() -> tuple[dict[str, Lesson], list[str]]:
    """The lessons by file name, and a sentence for each file that is not one. A teacher's replaces a built-in one."""
    folders = [ASSETS / "lessons", settings.lessons_folder()]
    paths = [path for folder in folders if folder for path in sorted(folder.glob("*.toml")) if path.is_file()]
    found = {path.stem: _read_once(path, path.stat().st_mtime_ns) for path in paths}
    problems = [text for text in found.values() if isinstance(text, str)]
    problems += ["The folder of lessons does not exist." for folder in folders if folder and not folder.is_dir()]
    return {key: lesson for key, lesson in found.items() if isinstance(lesson, Lesson)}, problems

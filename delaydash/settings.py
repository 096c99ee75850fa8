"""The server's settings, which reach the page as environment variables."""

import os
from pathlib import Path

DEFAULT_VISITORS = 100


def _path(variable: str) -> Path | None:
    value = os.environ.get(variable, "").strip()
    return Path(value).expanduser() if value else None


def model_file() -> Path | None:
    """The model file that the page opens on."""
    return _path("DELAYDASH_MODEL")


def models_folder() -> Path | None:
    """A folder of the lab's own model files."""
    return _path("DELAYDASH_MODELS")


def lessons_folder() -> Path | None:
    """A folder of lessons, offered beside the built-in ones."""
    return _path("DELAYDASH_LESSONS")


def most_visitors() -> int:
    """How many open tabs each worker serves."""
    text = os.environ.get("DELAYDASH_VISITORS", "").strip()
    return int(text) if text.isdecimal() and int(text) else DEFAULT_VISITORS


def editor_enabled() -> bool:
    """Whether visitors may type, upload or link to models of their own."""
    return os.environ.get("DELAYDASH_EDITOR", "1").strip().lower() not in {"0", "false", "no", "off"}

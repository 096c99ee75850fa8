"""The models on offer: the one being served, the lab's folder, the gallery, and the papers' own."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import delaydash as dd

from .. import settings
from ..errors import DelayDashError
from ..models import MODELS, Model
from ..models.file import MAX_BYTES
from ..resources import ASSETS
from ..text import decode
from .preset import Preset

FIRST_EXAMPLE = "hutchinson"


@dataclass(frozen=True)
class ModelFile:
    """A file on the server. It is read when chosen, so that a broken one spoils only itself."""

    path: Path

    def text(self) -> str:
        try:
            with self.path.open("rb") as file:
                return decode(file.read(MAX_BYTES + 1), MAX_BYTES)
        except OSError as error:
            # Visitors are not told where the server keeps its files.
            raise DelayDashError(f"Cannot read {self.path.name}: {error.strerror}.") from None

    def __call__(self) -> Model:
        return parsed(self.text())


@functools.lru_cache(maxsize=32)
def _prototype(text: str) -> Model:
    return dd.loads(text)


def parsed(text: str) -> Model:
    """Equal texts give models of one class, so a class of students shares its maps."""
    return _prototype(text).copy()


def _files(folder: Path | None) -> list[Path]:
    return sorted(path for path in folder.glob("*.toml") if not path.name.startswith(".")) if folder else []


@functools.cache
def _gallery() -> dict[str, Preset]:
    files = sorted(_files(ASSETS / "models"), key=lambda path: path.stem != FIRST_EXAMPLE)
    return {path.stem: Preset(ModelFile(path)().title, ModelFile(path)) for path in files}


def built_in_presets() -> dict[str, Preset]:
    return {name: Preset(f"Built in: {family.title}", family) for name, family in MODELS.items()}


def presets() -> dict[str, Preset]:
    """By the key that links use. A key is only ever looked up here, and never becomes a path."""
    served = settings.model_file()
    return {
        **({"served": Preset(served.name, ModelFile(served))} if served else {}),
        **{
            f"lab.{path.stem}": Preset(f"Lab: {path.stem}", ModelFile(path))
            for path in _files(settings.models_folder())
        },
        **_gallery(),
        **built_in_presets(),
    }


def _settings(model: Model) -> dict[str, object]:
    numbers = {path: model.get(path) for path in model.parameter_paths() if "." not in path}
    return numbers | {name: model.get(name).to_dict() for name in model.kernel_names}


def carried_over(written: Model, adjusted: Model, rewritten: Model) -> dict[str, object]:
    """What a visitor has `adjusted` since the model was `written`, and whose entry is the same once `rewritten`."""
    if written.title != rewritten.title:
        return {}
    before, now, after = _settings(written), _settings(adjusted), _settings(rewritten)
    return {name: adjusted.get(name) for name in before if now[name] != before[name] == after.get(name)}

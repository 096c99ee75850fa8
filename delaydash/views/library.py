"""The models on offer: the one being served, the lab's folder, the gallery, and the papers' own."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import delaydash as dd

from .. import settings
from ..doubts import collecting, doubt
from ..errors import DelayDashError
from ..models import MODELS, Model
from ..models.files.load import MAX_BYTES, SUFFIXES, decoded
from ..models.files.paper_notation import has_derivative
from ..parameters import admits
from ..resources import ASSETS
from .preset import Preset

FIRST_EXAMPLE = "hutchinson"

_GALLERY = ASSETS / "models"


@dataclass(frozen=True)
class ModelFile:
    """A file on the server. It is read when chosen, so that a broken one spoils only itself."""

    path: Path

    def text(self) -> str:
        try:
            with self.path.open("rb") as file:
                return decoded(file.read(MAX_BYTES + 1))
        except OSError as error:
            # Visitors are not told where the server keeps its files.
            raise DelayDashError(f"Cannot read {self.path.name}: {error.strerror}.") from None

    def __call__(self) -> Model:
        return parsed(self.text())


@functools.lru_cache(maxsize=32)
def _prototype(text: str) -> tuple[Model, list[str]]:
    with collecting() as doubts:
        return dd.loads(text), doubts


def parsed(text: str) -> Model:
    """Equal texts give models of one class, so a class of students shares its maps."""
    model, doubts = _prototype(text)
    doubt(*doubts)
    return model.copy()


def _files(folder: Path | None) -> dict[str, Path]:
    """By their stems, or by their whole names where two share one. A .txt file may as well be a note."""
    files: dict[str, Path] = {}
    for suffix in SUFFIXES:
        for path in sorted(folder.glob(f"*{suffix}")) if folder else ():
            if not path.name.startswith(".") and (suffix != ".txt" or _holds_model(path)):
                files[path.name if path.stem in files else path.stem] = path
    return dict(sorted(files.items()))


def _holds_model(path: Path) -> bool:
    with contextlib.suppress(DelayDashError):
        return has_derivative(ModelFile(path).text())
    return False


@functools.cache
def _gallery() -> dict[str, Preset]:
    files = sorted(_GALLERY.glob("*.dde"), key=lambda path: (path.stem != FIRST_EXAMPLE, path.stem))
    return {path.stem: Preset(ModelFile(path)().title, ModelFile(path)) for path in files}


def as_linked(file: ModelFile, link: Mapping[str, str]) -> ModelFile:
    """An example's twin in TOML, if the link speaks in that one's paths, as all links of version 1 do."""
    twin = ModelFile(file.path.with_suffix(".toml"))
    if not link or file.path.parent != _GALLERY or not twin.path.is_file():
        return file
    old, new = twin(), file()
    words = {*link.values(), *(key.partition(".")[2] for key in link)}
    old_words, new_words = ({*each.parameter_paths(), *each.states} for each in (old, new))
    # A link to the new text always has its lags' own parameters.
    in_old = words & (old_words - new_words) or any(word.partition(".")[0] in old.kernel_names for word in words)
    return twin if in_old and old_words != new_words and not words & (new_words - old_words) else file


def built_in_presets() -> dict[str, Preset]:
    return {name: Preset(f"Built in: {family.title}", family) for name, family in MODELS.items()}


def presets() -> dict[str, Preset]:
    """By the key that links use. A key is only ever looked up here, and never becomes a path."""
    served, lab = settings.model_file(), _files(settings.models_folder())
    return {
        **({"served": Preset(served.name, ModelFile(served))} if served else {}),
        **{f"lab.{name}": Preset(f"Lab: {name}", ModelFile(path)) for name, path in lab.items()},
        **_gallery(),
        **built_in_presets(),
    }


def _settings(model: Model) -> dict[str, object]:
    numbers = {path: model.get(path) for path in model.parameter_paths() if "." not in path}
    shapes = {
        name: {
            field: value for field, value in model.get(name).to_dict().items() if field not in model._lag_formulas(name)
        }
        for name in model._spreadable()
    }
    return numbers | shapes


def carried_over(written: Model, adjusted: Model, rewritten: Model) -> dict[str, object]:
    """What a visitor has `adjusted` since the model was `written`, and whose entry is the same once `rewritten`."""
    if written.title != rewritten.title:
        return {}
    before, now, after = _settings(written), _settings(adjusted), _settings(rewritten)
    kept, model = {}, rewritten
    for name in (name for name in before if now[name] != before[name] == after.get(name)):
        value, is_kernel = adjusted.get(name), name in model.kernel_names
        if not (is_kernel or admits(model.parameter(name), value)):
            continue  # the new text rules the old value out
        with contextlib.suppress(DelayDashError):  # likewise, by a formula for a lag
            changed = model._reshaped(name, value) if is_kernel else model.copy({name: value})
            changed._check_lags()
            kept[name], model = changed.get(name), changed
    return kept

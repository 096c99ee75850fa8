"""A model as the command line and sweep files name it: a file or a name, and settings by path."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import param

from .errors import DelayDashError
from .kernels import KERNELS, Empirical, Kernel
from .kernels.base import MOMENTS
from .kernels.forms import Form
from .kernels.nearest import nearest_kernel
from .kernels.tables.columns import UnclearColumns
from .models import MODELS, FoodWeb, Model
from .models.base import layout_of
from .models.files.load import FileModel, load
from .models.linked_lags import lag_of_parameter
from .parameters import is_number
from .resources import ASSETS
from .text import DASHES
from .wording import quote, suggest

_COLUMN_OPTIONS = ("column", "weights", "start", "end")  # of a file of measured lags


def _folded(name: str) -> str:
    return re.sub(f"[-_ {DASHES}]", "", name).casefold()


def named_models() -> dict[str, type[Model] | Path]:
    """The built-in models and the gallery's files, by their names with dashes.

    Where the gallery has a model in both notations, the name means the TOML: stored results quote that text.
    """
    built_in = {re.sub(r"(?<=.)(?=[A-Z])", "-", name).lower(): family for name, family in MODELS.items()}
    return built_in | {path.stem.replace("_", "-"): path for path in sorted((ASSETS / "models").iterdir())}


def locate(name: str, folder: Path = Path()) -> type[Model] | Path:
    """A file in `folder` comes before a model of the same name."""
    path, known = folder / Path(name).expanduser(), named_models()
    if path.is_file() or path.suffix or len(Path(name).parts) > 1:
        return path
    for candidate, source in known.items():
        if _folded(candidate) == _folded(name):
            return source
    raise DelayDashError(f"There is no file or model {quote(name)}. {suggest(name, known)}")


def choose(name: str, settings: Mapping[str, Any], folder: Path = Path(), varied: Iterable[str] = ()) -> Model:
    """The model with its settings applied, in whatever order they are given. Files are looked for in `folder`.

    A name in the gallery means the form that has all parameters which are set or will be `varied`.
    """
    source = locate(name, folder)
    model = load(source) if isinstance(source, Path) else source()
    if isinstance(source, Path) and source.parent == ASSETS / "models" and not Path(name).suffix:
        known = {*model.parameter_paths(), *model.kernel_names}
        asked = {path.partition(".")[0] for path in [*settings, *varied]}
        if not asked <= known:  # such as the tau that the page shows
            model = load(source.with_suffix(".dde"))
    numbers, rest = {}, {_kernel_path(model, path, value): value for path, value in settings.items()}
    for kernel in model.kernel_names:
        columns = {each: str(rest.pop(f"{kernel}.{each}")) for each in _COLUMN_OPTIONS if f"{kernel}.{each}" in rest}
        if kernel in rest:
            # The new family has the mean that the lag will have, which its parameters settle.
            early = {
                p for each in model._lag_formulas(kernel).values() for p in each.paths if not each.parameter
            } & rest.keys()
            set_numbers(model, {path: number(rest[path], path) for path in early})
            model.set(kernel, _kernel(kernel, model.get(kernel), str(rest.pop(kernel)), folder, columns))
        if columns and not getattr(model.get(kernel), "reading", None):
            raise DelayDashError(
                f"{kernel}.{next(iter(columns))} names a column of a file of lags, so set {kernel} to that file too."
            )
    for path, value in rest.items():
        if isinstance(parameter := model.parameter(path), param.Selector):
            if value not in parameter.objects:
                raise DelayDashError(f"{path} cannot be {quote(value)}. {suggest(str(value), parameter.objects)}")
            model.set(path, value)
        else:
            numbers[path] = number(value, path)
    if isinstance(model, FoodWeb) and "f0" in numbers:
        numbers.setdefault("f0_drawn", numbers["f0"])  # as its constructor does
    set_numbers(model, numbers)
    return model


def _kernel_path(model: Model, path: str, value: Any) -> str:
    """For the lag t − tau, "tau=gamma" and "tau.variance=4" are about its kernel."""
    name, dot, field = path.partition(".")
    if not (kernel := lag_of_parameter(model._system(), name) if isinstance(model, FileModel) else ""):
        return path
    if dot or (isinstance(value, str) and re.search(r"[^\W\deE]", value) and value.lower() not in ("nan", "inf")):
        return kernel + dot + field
    return path


def number(value: Any, what: str) -> float:
    """A finite number from a number or from text."""
    try:
        parsed = float(re.sub(f"[{DASHES}]", "-", value)) if isinstance(value, str) else value
    except ValueError:
        parsed = math.nan
    if not is_number(parsed):
        raise DelayDashError(f"{what} must be a finite number, not {quote(value)}.")
    return float(parsed)


def describe(model: Model) -> dict[str, Any]:
    """All that the model's results depend on, as JSON can hold it."""
    values = {path: model.get(path) for path in layout_of(type(model)).attributes}
    parameters = {path: _described(value) if isinstance(value, Kernel) else value for path, value in values.items()}
    if isinstance(model, FileModel):
        return {"name": model.title, "source": model.source, "parameters": parameters}
    return {"name": type(model).__name__, "parameters": parameters}


def _described(kernel: Kernel) -> dict[str, Any]:
    """By its family's own numbers, which programs that read results rely on. The model's text has the typed ones."""
    return kernel._in_form(KERNELS[kernel.kind]._names).to_dict()


def lags_read(model: Model) -> dict[str, str]:
    """By kernel, a sentence on what was read from its file of measured lags."""
    readings = {name: getattr(model.get(name), "reading", None) for name in model.kernel_names}
    return {name: str(reading) for name, reading in readings.items() if reading}


def _kernel(name: str, old: Kernel, text: str, folder: Path, columns: Mapping[str, str]) -> Kernel:
    families = {_folded(kind): family for kind, family in KERNELS.items() if family is not Empirical}
    if family := families.get(_folded(text)):
        return old if isinstance(old, family) else nearest_kernel(old, family)
    if (path := folder / Path(text).expanduser()).is_file():
        try:
            return Empirical.from_file(path, **columns)
        except UnclearColumns as unclear:
            raise DelayDashError(
                f"{path.name}: {unclear.reason} Name the lags with --set {name}.column=NAME and any counts with "
                f"--set {name}.weights=NAME, or two columns of dates with --set {name}.start=NAME and "
                f"--set {name}.end=NAME. In a sweep file, write "
                f'{name} = {{ file = "{path.name}", column = "NAME" }}.'
            ) from None
    kinds = ", ".join(family.kind for family in families.values())
    raise DelayDashError(f"A kernel is one of {kinds}, or a file of measured lags; {quote(text, 80)} is neither.")


def set_numbers(model: Model, numbers: Mapping[str, float]) -> None:
    """Set parameters by path, so that all hold at once."""
    derived: dict[str, dict[str, float]] = {}
    others = {}
    for path, value in numbers.items():
        name, _, field = model._own_path(path).partition(".")
        if (
            field in MOMENTS
            and field not in model.get(name).parameter_names()
            and not isinstance(model.get(name), Form)
        ):
            derived.setdefault(name, {})[field] = value
        else:
            others[path] = value
    model._set_all(others)
    # Together and last: one moment at a time could pass through a pair that no kernel has.
    for name, moments in derived.items():
        kernel = model.get(name)
        model.set(name, kernel._matched(**{"mean": kernel.mean, "variance": kernel.variance, **moments}))
    for path, value in numbers.items():
        if not math.isclose(model.get(path), value, rel_tol=1e-6, abs_tol=1e-300):
            raise DelayDashError(
                f"{path} = {value:g} contradicts the kernel's other settings, which make it {model.get(path):g}."
            )

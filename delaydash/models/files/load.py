"""Model files. Their text may come from a stranger: it is checked against fixed limits and never names a path."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar

from ... import kernels
from ...doubts import collecting, doubt
from ...equations.latex import plain_symbol
from ...equations.system import System, build
from ...errors import DelayDashError, MistakeInText
from ...kernels import Kernel
from ...parameters import NON_NEGATIVE, POSITIVE, Count, Quantity
from ...rewrites import DoubtInText, applicable, span_of, start_of
from ...text import check_size, decode, line_and_column, mistake_at, read_bytes
from ...wording import listing, quote
from ..base import KernelSlot
from ..linked_model import LinkedLagModel
from .document import STATE_TABLES, Document
from .other_languages import in_another_language
from .paper_notation import NoEquations, PaperNotation, has_derivative
from .starred_names import star_advice
from .statements import code_of
from .text_doubts import text_doubts
from .toml_notation import read_toml

MAX_PLAIN_BYTES = 256_000
MAX_BYTES = 1_000_000  # with the table of an input
SUFFIXES = (".toml", ".dde", ".txt")

_NEVER_NEGATIVE = ("mean", "variance", "cv", "scale", "sdlog", "min", "max")  # of a kernel's numbers

# What gives a missing name a first value: in the notation of papers, and in TOML.
_ADDITIONS = {
    "parameter": ("NAME = 1", "NAME = 1"),
    "kernel": ("NAME ~ gamma(mean = 1, variance = 0.25)", 'NAME = { type = "gamma", mean = 1, variance = 0.25 }'),
    "input": ("NAME(t) = table(0, 0; 10, 1)", "NAME = { times = [0, 10], values = [0, 1] }"),
}


class FileModel(LinkedLagModel):
    """A model read from text. Each text gets a subclass that declares its parameters."""

    source: ClassVar[str] = ""
    description: ClassVar[str] = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.source, self.copy()._settings(), self._chosen)


def with_source(model: FileModel, source: str) -> FileModel:
    """The model of a text that differs from its own in no parameter or kernel, with the values that it has now."""
    return _restore(source, model.copy()._settings(), model._chosen)


def _restore(source: str, settings: dict[str, Any], chosen: Any) -> FileModel:
    with collecting():  # the text's doubts were raised when it was first read
        model = type(loads(source))(**settings)
    model._chosen = chosen
    return model


def load(path: str | os.PathLike[str]) -> FileModel:
    """Read a model file, in the notation of papers or in TOML, whatever its name ends with.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Model

    Raises
    ------
    DelayDashError
        Naming the place of a mistake.
    """
    return loads(read_bytes(path, MAX_BYTES))


def loads(text: str | bytes) -> FileModel:
    """Read a model from a file's contents.

    Parameters
    ----------
    text : str or bytes
        Lines such as ``dx/dt = -a x(t - tau)``, ``a = 1``, ``tau = 2`` and ``x(0) = 1``; or TOML.

    Returns
    -------
    Model

    Raises
    ------
    DelayDashError
        Naming the place of a mistake.

    Warns
    -----
    DelayDashWarning
        Where the text can be read in two ways, with both; and for a parameter that no equation uses.
    """
    source = decoded(text)
    in_toml = is_toml(source)
    try:
        if not in_toml and not has_derivative(source):
            with contextlib.suppress(MistakeInText):
                read_toml(source)  # it has no equations in either notation, but a limit comes first
        notation = None if in_toml else PaperNotation(source)
        document = Document(notation.tables if notation else read_toml(source))
        doubts = text_doubts(source, document, build(document.definition()), notation)
        with _blaming(doubts, source):
            model = _model(document, source)
    except MistakeInText as mistake:
        raise _located(mistake if in_toml else _explained(mistake, source), source, in_toml) from None
    doubt(*doubts, *(notation.doubts() if notation else ()))
    return model


def decoded(text: str | bytes) -> str:
    """A model's text, within the limits on its size."""
    if len(text) > MAX_PLAIN_BYTES:
        sample = text if isinstance(text, str) else text.replace(b"\0", b"").decode("latin-1")
        if not re.search(r"=\s*+table\b|\[inputs\b", sample):
            check_size(len(text), MAX_PLAIN_BYTES)
    return decode(text, MAX_BYTES)


def is_toml(source: str) -> bool:
    """TOML has a section for its equations. Without that, other sections count only if there is no derivative."""
    plain = re.sub(r"""[^\S\n]|[\u200b"'“„”]""", "", source)
    if re.search(r"^(?:\[equations\b|equations[=.])", plain, re.MULTILINE):
        return True
    return bool(re.search(r"^\[[a-zA-Z]", plain, re.MULTILINE)) and not has_derivative(source)


@contextlib.contextmanager
def _blaming(doubts: Sequence[DoubtInText], source: str) -> Iterator[None]:
    """A value that is refused, such as the lag 2–5, may only be misread. The refusal then offers its readings."""
    try:
        yield
    except DelayDashError as error:
        whole_values = (each for each in doubts if each.place.last - each.place.first == len(each.place.passage))
        if not (cause := next((each for each in whole_values if len(each.rewrites) > 1), None)):
            raise
        mistake = MistakeInText(f"{cause.partition('. ')[2]} As it stands: {error}")
        mistake.span, mistake.rewrites = span_of(cause.place, source), cause.rewrites
        raise mistake from None


def _explained(mistake: MistakeInText, source: str) -> MistakeInText:
    """The mistake, or its cause if that lies in a way of writing that the whole text has."""
    if other := in_another_language(source, has_equations=not isinstance(mistake, NoEquations)):
        return other
    if mistake.span and (advice := star_advice(code_of(source), mistake.span)):
        mistake.args, mistake.rewrites, mistake.missing = advice[:1], advice[1:], ()
    return mistake


def _located(mistake: MistakeInText, source: str, in_toml: bool) -> MistakeInText:
    """With its place in the whole text, and with what to add if something is missing."""
    message = str(mistake)
    if in_toml and not mistake.span and mistake.passage:
        if (start := start_of(mistake.passage, source)) is not None:
            word = re.compile(r"\w*+").match(source, start := start + mistake.position)
            mistake.span = start, max(start + 1, word.end() if word else 0)
    elif not in_toml and mistake.span:
        message = line_and_column(source, mistake.span[0]) + message
    mistake.rewrites = applicable(mistake.rewrites, source)
    if mistake.missing:
        form = _ADDITIONS[mistake.missing_kind][in_toml]
        lines = listing([form.replace("NAME", name) for name in mistake.missing])
        place = f" under [{mistake.missing_kind}s]" if in_toml else ""
        message += f" If it is a new {mistake.missing_kind}, add {lines}{place}."
    mistake.args = (message,)
    return mistake


def _model(document: Document, source: str) -> FileModel:
    definition = document.definition()
    system = build(definition)
    names = system.definition.kernels[: len(system.definition.kernels) - len(system.survivals)]
    formulas = {names[j]: each for j, each in system.formulas.items()}
    roles = {each.parameter: field for tied in formulas.values() for field, each in tied.items()}
    declared: dict[str, Any] = {
        name: _parameter(name, entry, roles.get(name, "")) for name, entry in document.parameters.items()
    }
    entries = {system.lag_entries.get(key, key): key for key in document.kernels}
    for name in names:
        key = entries.get(name, name)
        declared[name] = KernelSlot(
            _kernel(system, name, key, document.kernels.get(key), formulas.get(name, {})), label=name
        )
    attributes = {name: _attribute(name, declared, formulas) for name in declared}
    namespace: dict[str, Any] = {
        "title": document.title,
        "description": document.description,
        "source": source,
        "_definition": definition,
        "_systems": {(): system},
        "_formulas": formulas,
        **{f"_{table}": dict(getattr(definition, table)) for table in ("equations", *STATE_TABLES)},
        "_labels": document.labels,
        "_errors": {name: each["error"] for name, each in document.parameters.items() if each.get("error")},
        "_open_ends": {name: ("min" not in each, "max" not in each) for name, each in document.parameters.items()},
        "_aliases": {attribute: name for name, attribute in attributes.items()},
        **{name: _kernel_property(name) for name in formulas if _attribute(name, declared, ()) == name != "name"},
        **{attributes[name]: parameter for name, parameter in declared.items() if attributes[name] != "name"},
    }
    family: Any = type("FileModel", (FileModel,), namespace)
    if attributes.get("name") == "name":
        # Param reserves `name` for a constant string when a class is made, but lets it be replaced afterwards.
        declared["name"].constant = False
        family.param.add_parameter("name", declared["name"])
        family.param["name"].constant = False
    else:
        family.name = namespace["title"]
    model = family()
    snapshot = model._snapshot()
    snapshot.vector()  # so that a mistake shows now
    for name, (kernel, values) in zip(names, snapshot.kernels, strict=False):
        if not kernel._possible(values):
            key = entries.get(name, name)
            raise mistake_at(key, f"In the kernel {key}: {kernel._why_impossible(values)}")
    return model


def _parameter(name: str, entry: Mapping[str, Any], role: str) -> Quantity | Count:
    """The `role` is the number of a kernel that this parameter is, if any."""
    value, low, high = entry["value"], entry.get("min"), entry.get("max")
    ends = sorted((0.0, 3 * value)) if value else (-1.0, 1.0)
    span = ends[1] - ends[0]
    if low is None:
        low = ends[0] if high is None or ends[0] < high else high - span
    if high is None:
        high = ends[1] if ends[1] > low else low + span
    settings = {"symbol": plain_symbol(name), "label": entry["label"], "softbounds": (low, high)}
    if role == "stages" and value.is_integer() and 1 <= value <= 1e9:
        return Count(int(value), bounds=(1, 10**9), **settings)
    if role in ("shape", "rate") and value > 0:
        return Quantity(value, **settings, **POSITIVE)
    return Quantity(value, **settings, **(NON_NEGATIVE if role in _NEVER_NEGATIVE and value >= 0 else {}))


def _kernel(system: System, name: str, key: str, entry: Mapping[str, Any] | None, tied: Collection[str]) -> Kernel:
    """Numbers that have a formula are left at their defaults."""
    try:
        numbers = dict(entry or {"type": "discrete"})
        mean = numbers.pop("mean", None)
        if name in system.lags:
            mean = system.graph.value(system.lags[name].lag or 0)
        kernel = kernels.from_dict(numbers)
        if kernel._forms and (form := kernel._form_with({*numbers, *tied} - {"type"})):
            kernel = form(**{field: numbers[field] for field in form._names if field in numbers})
        if mean is not None and "mean" in kernel._names:
            kernel = kernel._with(kernel._values() | {"mean": mean})
        elif mean is not None:
            kernel = kernel._matched(mean, kernel.variance)
        if kernel.kind != "discrete" and system.definition.kernels.index(name) in system.varying_lags:
            raise DelayDashError(f"Only a discrete kernel can follow the time or a state, not a {quote(kernel.kind)}.")
    except ValueError as error:
        raise mistake_at(key, f"In the kernel {key}: {error}") from None
    return kernel


def _kernel_property(name: str) -> property:
    return property(lambda model: model.get(name), lambda model, kernel: model.set(name, kernel))


def _attribute(name: str, taken: Mapping[str, Any], tied: Collection[str]) -> str:
    """The name itself, unless the model needs it for something else; then underscores follow. Paths use the name."""
    needed = name != "name" and (name.startswith("_") or name in ("self", "self_") or hasattr(FileModel, name))
    if not needed and name not in tied:
        return name
    attribute = ("p" + name if name.startswith("_") else name) + "_"
    while attribute in taken or attribute == "self_":
        attribute += "_"
    return attribute

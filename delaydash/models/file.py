"""Model files. Their text may come from a stranger: it is checked against fixed limits and never names a path."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, ClassVar

from .. import kernels
from ..equations.grammar import NAME
from ..equations.graph import FUNCTIONS
from ..equations.latex import plain_symbol
from ..errors import DelayDashError
from ..parameters import LARGEST, Quantity, is_number
from ..text import DASHES, decode, read_bytes
from ..wording import quote, suggest
from .base import KernelSlot, Model

FORMAT = 1
MAX_BYTES = 256_000
MAX_STATES = 100
MAX_PARAMETERS = 1000
MAX_KERNELS = 20
MAX_NAME = 64
MAX_EXPRESSIONS = 50_000  # characters, all together

_STATE_TABLES = ("history", "start", "equilibrium", "noise")
_SECTIONS = ("name", "description", "format", "parameters", "kernels", "equations", *_STATE_TABLES)
_PARAMETER_KEYS = ("value", "min", "max", "label")

# Strings and comments are matched so as to be left alone.
_PASTED = re.compile(
    r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*'''
    rf"|[“„”](?P<quoted>[^“„”\"\n]*)[“”\"]|(?P<dash>[{DASHES}])|(?P<space>[\u00a0\u2009\u202f\u200b])"
    r"|(?<![^\s{,.])(?P<key>\w++)(?=[^\S\n]*=)",
    re.DOTALL,
)


class FileModel(Model):
    """A model read from text. Each text gets a subclass that declares its parameters."""

    source: ClassVar[str] = ""
    description: ClassVar[str] = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.source, self.copy()._settings(), self._chosen)


def _restore(source: str, settings: dict[str, Any], chosen: Any) -> FileModel:
    model = type(loads(source))(**settings)
    model._chosen = chosen
    return model


def load(path: str | os.PathLike[str]) -> FileModel:
    """Read a model file.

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

    Returns
    -------
    Model

    Raises
    ------
    DelayDashError
        Naming the place of a mistake.
    """
    source = decode(text, MAX_BYTES)
    document = _parse(source)
    for key in document:
        if key not in _SECTIONS:
            raise DelayDashError(f"A model file has no section or key {quote(key)}. {suggest(key, _SECTIONS)}")
    if document.get("format", FORMAT) != FORMAT:
        raise DelayDashError(f"The file has format {quote(document['format'])}; this release reads format {FORMAT}.")
    equations = _expressions(_section(document, "equations", MAX_STATES), "equation for")
    if not equations:
        raise DelayDashError('The model has no equations. Add [equations] with a line such as x = "-lag(x)".')
    parameters = _section(document, "parameters", MAX_PARAMETERS)
    slots = _section(document, "kernels", MAX_KERNELS)
    _check_names({"state": equations, "parameter": parameters, "kernel": slots})
    tables = {name: _state_table(document, name, equations) for name in _STATE_TABLES}
    if (size := sum(len(text) for table in (equations, *tables.values()) for text in table.values())) > MAX_EXPRESSIONS:
        raise DelayDashError(f"The expressions have {size:,} characters; the limit is {MAX_EXPRESSIONS:,}.")

    declared = {name: _parameter(name, entry) for name, entry in parameters.items()}
    declared |= {name: _kernel(name, entry) for name, entry in slots.items()}
    attributes = {name: _attribute(name, declared) for name in declared}
    namespace: dict[str, Any] = {
        "title": _text(document, "name") or "Untitled model",
        "description": _text(document, "description"),
        "source": source,
        "_equations": equations,
        "_aliases": {attribute: name for name, attribute in attributes.items()},
        **{f"_{name}": table for name, table in tables.items()},
        **{attributes[name]: parameter for name, parameter in declared.items() if name != "name"},
    }
    family: Any = type("FileModel", (FileModel,), namespace)
    if "name" in declared:
        # Param reserves `name` for a constant string when a class is made, but lets it be replaced afterwards.
        declared["name"].constant = False
        family.param.add_parameter("name", declared["name"])
        family.param["name"].constant = False
    else:
        family.name = namespace["title"]
    model = family()
    model._snapshot().vector()  # parses the equations, so that a mistake shows now
    return model


def _mend(found: re.Match[str]) -> str:
    """TOML's form of what a word processor or a paper put outside the strings."""
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    if found["key"] and not found["key"].isascii():
        return f'"{found["key"]}"'
    return "-" if found["dash"] else " " if found["space"] else found[0]


def _parse(source: str) -> dict[str, Any]:
    lines = source.split("\n")
    # The TOML reader's time grows with the square of a dotted key's depth.
    if deep := re.search(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){30}""", source):
        number = source.count("\n", 0, deep.start()) + 1
        raise DelayDashError(f"Line {number} nests its key too deeply.")
    try:
        return tomllib.loads(_PASTED.sub(_mend, source))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = lines[min(int(found[1]), len(lines)) - 1].strip() if found else ""
        hint = ""
        if re.search(r"=\s*-?\d+,\d", line):
            hint = " Decimals take a point."
        elif re.fullmatch(r"""[^=]+=\s*[^\s"'{\[][^"']*""", line) and "overwrite" not in str(error):
            hint = " An expression needs double quotes around it."
        shown = f" The line reads {quote(line, 70)}." if line else ""
        raise DelayDashError(f"The file is not valid TOML: {error}.{shown}{hint}") from None
    except (RecursionError, ValueError):
        raise DelayDashError("The file is not valid TOML: it nests too deeply, or holds too long a number.") from None


def _text(document: Mapping[str, Any], key: str, owner: str = "the model") -> str:
    if not isinstance(value := document.get(key, ""), str):
        raise DelayDashError(f"The {key} of {owner} must be text in quotes, not {quote(value)}.")
    return value


def _section(document: Mapping[str, Any], name: str, limit: int) -> dict[str, Any]:
    section = document.get(name, {})
    if not isinstance(section, dict):
        raise DelayDashError(f"{name} must be a section that starts with the line [{name}].")
    if len(section) > limit:
        raise DelayDashError(f"[{name}] has {len(section):,} entries; the limit is {limit}.")
    return section


def _check_names(groups: Mapping[str, Mapping[str, Any]]) -> None:
    roles = {"t": "the time"}
    for role, group in groups.items():
        for name in group:
            if not NAME.fullmatch(name) or len(name) > MAX_NAME:
                raise DelayDashError(
                    f"{quote(name)} cannot name a {role}: use up to {MAX_NAME} letters, digits and underscores, "
                    "starting with a letter."
                )
            if name in roles or (role == "kernel" and name in FUNCTIONS):
                raise DelayDashError(f"{quote(name)} cannot name a {role}: it is {roles.get(name, 'a function')}.")
            roles[name] = f"a {role}"


def _number(value: Any, what: str) -> float:
    if not is_number(value) or abs(value) > LARGEST:
        raise DelayDashError(f"{what} must be a number no larger than {LARGEST:g}, not {quote(value)}.")
    return float(value)


def _expressions(section: Mapping[str, Any], what: str) -> dict[str, str]:
    return {
        state: entry if isinstance(entry, str) else repr(_number(entry, f"Unless in quotes, the {what} {quote(state)}"))
        for state, entry in section.items()
    }


def _state_table(document: Mapping[str, Any], name: str, equations: Mapping[str, str]) -> dict[str, str]:
    section = _section(document, name, MAX_STATES)
    for state in section:
        if state not in equations:
            raise DelayDashError(f"[{name}] names {quote(state)}, which has no equation. {suggest(state, equations)}")
    return _expressions(section, f"{name} of")


def _parameter(name: str, entry: Any) -> Quantity:
    entry = entry if isinstance(entry, dict) else {"value": entry}
    for key in entry:
        if key not in _PARAMETER_KEYS:
            raise DelayDashError(f"The parameter {name} has no {quote(key)}. {suggest(key, _PARAMETER_KEYS)}")
    if "value" not in entry:
        raise DelayDashError(f"The parameter {name} needs a value.")
    value = _number(entry["value"], f"The parameter {name}")
    ends = sorted((0.0, 3 * value)) if value else (-1.0, 1.0)
    low, high = (
        _number(entry[key], f"The {key} of {name}") if key in entry else None for key in ("min", "max")
    )  # fmt: skip
    if low is not None and high is not None and low >= high:
        raise DelayDashError(f"The min of {name} ({low:g}) must be below its max ({high:g}).")
    span = ends[1] - ends[0]
    if low is None:
        low = ends[0] if high is None or ends[0] < high else high - span
    if high is None:
        high = ends[1] if ends[1] > low else low + span
    label = _text(entry, "label", name) or name
    return Quantity(value, symbol=plain_symbol(name), label=label, softbounds=(low, high))


def _kernel(name: str, entry: Any) -> Any:
    try:
        if not isinstance(entry, dict):
            raise DelayDashError(f'Write it as {name} = {{ type = "discrete", mean = 1 }}.')
        if "type" in entry and entry["type"] != "empirical":
            for key, value in entry.items():
                if key != "type":
                    _number(value, f"Its {quote(key)}")
        kernel = kernels.from_dict(entry)
        if kernel.kind != "empirical" and (missing := [field for field in kernel._names if field not in entry]):
            raise DelayDashError(f"A {kernel.kind} kernel needs its {' and '.join(missing)}.")
        kernel.validate()
    except ValueError as error:
        raise DelayDashError(f"In the kernel {name}: {error}") from None
    return KernelSlot(kernel, label=name)


def _attribute(name: str, taken: Mapping[str, Any]) -> str:
    """The name itself, unless the model needs it for something else; then underscores follow. Paths use the name."""
    if name == "name" or not (name.startswith("_") or name in ("self", "self_") or hasattr(FileModel, name)):
        return name
    attribute = ("p" + name if name.startswith("_") else name) + "_"
    while attribute in taken or attribute == "self_":
        attribute += "_"
    return attribute

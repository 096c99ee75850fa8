"""Changing a model's text, in its own notation. Comments and all else stay as they are."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...doubts import collecting
from ...equations.reader import CALLS
from ...equations.system import System
from ...equations.words import NAME
from ...errors import DelayDashError
from ...text import Excerpt
from .document import Document
from .load import FileModel, is_toml, loads
from .paper_notation import PaperNotation
from .statements import code_of
from .toml_notation import read_toml

_STAND_INS: dict[str, Any] = {
    "parameter": 1,
    "kernel": {"type": "gamma", "mean": 1, "variance": 0.25},
    "input": {"times": [0, 10], "values": [0, 1]},
}


def with_missing(source: str, kind: str, names: Sequence[str]) -> str:
    """With a first value for each name that is used but not given, as `MistakeInText` lists them."""
    text = _editable(source)
    for name in names:
        text.put(f"{kind}s", name, _STAND_INS[kind])
    return text.result()


def with_input(source: str, name: str, times: Sequence[float], values: Sequence[float]) -> str:
    text = _editable(source)
    text.put("inputs", name, {"times": list(times), "values": list(values)})
    return text.result()


def with_starts(source: str, starts: Mapping[str, tuple[str, float]]) -> str:
    """With other first values. `starts` has, by state, the table ("history" or "start") and the number to put there."""
    text = _editable(source)
    for state, (table, value) in starts.items():
        text.set_start(table, state, value)
    return text.result()


def input_names(source: str) -> list[str]:
    """The inputs that a text uses but lacks, as in u(t), and then those that it has."""
    tables = _editable(source).tables
    given = {re.split(r"['(]", key)[0].strip() for each in tables.values() if isinstance(each, dict) for key in each}
    called = re.findall(rf"(?<![\w.])({NAME.pattern}) *+\( *+t\b", code_of(source) if not is_toml(source) else source)
    lacking = [name for name in called if name not in (*given, *CALLS) and name.removeprefix("d") not in given]
    return [str(name) for name in dict.fromkeys([*lacking, *tables.get("inputs", ())])]


def with_settings(model: FileModel) -> str:
    """The model's text, with the values and kernels that it has now."""
    with collecting():  # the text's doubts were raised when it was first read
        written, text = loads(model.source), _editable(model.source)
    document = Document(text.tables)
    system = System(document.definition())  # not from the cache, since its places must be those in this text
    for name in document.parameters:
        implied = name in document.lag_means and "mean" not in text.tables["kernels"][name]
        if model.get(name) != written.get(name) and not implied:
            text.set_value(name, model.get(name), model._errors.get(name, 0.0))
    keys = {name: key for key, name in system.lag_entries.items()}
    for name in model._spreadable():
        kernel, old = model.get(name), written.get(name)
        entry = kernel.to_dict() | {field: str(each.text) for field, each in model._lag_formulas(name).items()}
        before = old.to_dict() | {field: str(each.text) for field, each in written._lag_formulas(name).items()}
        if name not in system.lags:
            if entry != before:
                text.put("kernels", name, entry)
            continue
        lag, key = system.lags[name], keys.get(name)
        new_key = key or lag.text
        if name not in model._formulas or "mean" not in model._formulas[name]:
            new_key = _number(kernel.mean) if kernel.mean != old.mean else new_key
            for expression, call in lag.places if kernel.mean != old.mean else ():
                text.change(expression, call.last, new_key if call.text == "delay" else f"t - {new_key}")
        shape, old_shape = ({field: v for field, v in each.items() if field != "mean"} for each in (entry, before))
        own_mean, moved = {}, False
        if key in document.lag_means:  # the kernel's line gives the lag its value
            own_mean = {"mean": model.get(key) if key in document.parameters else str(document.lag_means[key])}
            if key in model._errors:
                own_mean["mean"] = _estimate(model.get(key), model._errors[key])
            moved = key in document.parameters and kernel.mean != old.mean and "mean" not in text.tables["kernels"][key]
        if shape != old_shape or moved or (key and new_key != key):
            text.put("kernels", key or new_key, own_mean | shape, new_key)
    return text.result()


def _editable(source: str) -> _PaperText | _TomlText:
    return _TomlText(source) if is_toml(source) else _PaperText(source)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _estimate(value: float, error: float) -> str:
    return _number(value) + f" ± {error:.12g}" * bool(error)


class _PaperText:
    def __init__(self, source: str) -> None:
        self._source, self._read = source, PaperNotation(source)
        self.tables = self._read.tables
        self._changes: dict[int, tuple[int, str]] = {}  # by where they start: where they end, and the new text
        self._added: list[str] = []
        self._starts: dict[str, str] = {}  # the new ones, by state

    def change(self, text: str, span: tuple[int, int], new: str) -> None:
        assert isinstance(text, Excerpt)
        self._changes[text.start + span[0]] = text.start + span[1], new

    def set_value(self, name: str, value: float, error: float) -> None:
        entry = self.tables["parameters"].get(name)
        old = entry["value"] if entry else self.tables["kernels"][name]["mean"]
        self.change(old, (0, len(old)), _estimate(value, error))

    def set_start(self, table: str, state: str, value: float) -> None:
        if (old := self.tables[table].get(state)) is None:
            self._added.append(f"{state}(0) = {_number(value)}")
            return
        # In E(0) = R(0) = 0 the states share their value, so they are parted.
        lines = [*self.tables["history"].items(), *self.tables["start"].items()]
        chain = [key for key, text in lines if text.start == old.start]
        self._starts[state] = _number(value)
        if len(chain) == 1:
            self.change(old, (0, len(old)), _number(value))
        else:
            parted = "; ".join(f"{key}(0) = {self._starts.get(key, old)}" for key in chain)
            self._changes[min(key.start for key in chain)] = old.end, parted

    def put(self, section: str, key: str, entry: Any, new_key: str = "") -> None:
        if section == "inputs":
            rows = zip(map(_number, entry["times"]), map(_number, entry["values"]), strict=True)
            new = "(\n" + "".join(f"  {time}, {value}\n" for time, value in rows) + ")"
            old, line = self._read.table_texts.get(key), f"{key}(t) = table{new}"
        elif section == "kernels":
            fields = {k: v if isinstance(v, str | list) else _number(v) for k, v in entry.items() if k != "type"}
            new = f"{entry['type']}({', '.join(f'{field} = {value}' for field, value in fields.items())})"
            old, line = self._read.kernel_texts.get(key), f"{key} ~ {new}"
        else:
            old, line = None, f"{key} = {_number(entry)}"
        if old is None:
            self._added.append(line)
            return
        self._changes = {start: each for start, each in self._changes.items() if not old.start <= start < old.end}
        self.change(old, (0, len(old)), new)
        if new_key and new_key != key:
            self.change(key, (0, len(key)), new_key)

    def result(self) -> str:
        text = self._source
        for start, (end, new) in sorted(self._changes.items(), reverse=True):
            text = text[:start] + new + text[end:]
        return "\n".join([text.rstrip("\n"), *self._added, ""]) if self._added else text


class _TomlText:
    """Each entry is changed on its own line. A text that is laid out otherwise is written anew, without comments."""

    def __init__(self, source: str) -> None:
        self._source, self.tables, self._wanted = source, read_toml(source), read_toml(source)
        self._changes: dict[str, dict[tuple[int, int], str]] = {}  # by expression

    def change(self, text: str, span: tuple[int, int], new: str) -> None:
        self._changes.setdefault(text, {})[span] = new

    def set_start(self, table: str, state: str, value: float) -> None:
        self.put(table, state, value)

    def set_value(self, name: str, value: float, error: float) -> None:
        section = next(each for each in ("parameters", "expressions", "kernels") if name in self._wanted.get(each, ()))
        old, field = self._wanted[section][name], "mean" if section == "kernels" else "value"
        kept = (old if isinstance(old, dict) else {}) | ({"error": error} if error else {})
        self.put(section, name, kept | {field: value} if kept else value)

    def put(self, section: str, key: str, entry: Any, new_key: str = "") -> None:
        entries = self._wanted.setdefault(section, {})
        if not isinstance(entries, dict):
            raise DelayDashError(f"{section} must be a section that starts with the line [{section}].")
        if new_key not in ("", key):
            entries.pop(key, None)
        entries[new_key or key], line = entry, f"{_key(new_key or key)} = {_toml(entry)}"
        if not (block := re.search(rf"^\[{section}\].*(?:\n(?![ \t]*\[).*)*", self._source, re.MULTILINE)):
            self._source = f"{self._source.rstrip()}\n\n[{section}]\n{line}\n"
            return
        own = re.compile(rf'^[ \t]*+"?{re.escape(key)}"?[ \t]*+=(?: *+(?:"[^"\n]*+"|[^#\n" ]++))*+', re.MULTILINE)
        end = block.start() + len(block[0].rstrip())
        old = own.search(self._source, *block.span())
        first, last = old.span() if old else (end, end)
        self._source = self._source[:first] + (line if old else f"\n{line}") + self._source[last:]

    def result(self) -> str:
        for section, entries in list(self._wanted.items()):
            for key, entry in list(entries.items()) if isinstance(entries, dict) else ():
                if isinstance(entry, str) and entry in self._changes:
                    for (first, last), new in sorted(self._changes[entry].items(), reverse=True):
                        entry = entry[:first] + new + entry[last:]
                    self.put(section, key, entry)
        with contextlib.suppress(DelayDashError):
            if read_toml(self._source) == self._wanted:
                return self._source
        lines = [f"{_key(key)} = {_toml(each)}" for key, each in self._wanted.items() if not isinstance(each, dict)]
        for section, entries in self._wanted.items():
            if isinstance(entries, dict):
                lines += ["", f"[{_key(section)}]", *(f"{_key(key)} = {_toml(each)}" for key, each in entries.items())]
        return "\n".join(lines).strip() + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key)


def _toml(entry: Any) -> str:
    if isinstance(entry, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(each)}' for key, each in entry.items())} }}"
    return json.dumps(entry, ensure_ascii=False, default=str)

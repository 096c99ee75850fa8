"""Checking what a model's text says. Both notations are first read into the same nested tables, those of TOML."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...equations.definition import MAX_KERNELS, Definition
from ...equations.graph import FUNCTIONS
from ...equations.reader import CALLS, CONSTANTS, constant_value
from ...equations.words import NAME, Mistake, tokens
from ...errors import DelayDashError
from ...parameters import LARGEST, is_number
from ...text import DASHES, Excerpt, mistake_at
from ...wording import quote, suggest
from ..base import kernel_paths
from .estimates import PLUS_MINUS, value_and_error
from .kernel_entries import about_the_mean, read_numbers

FORMAT = 1
MAX_STATES = 100
MAX_PARAMETERS = 1000  # and as many named expressions
MAX_EVENTS = 100
MAX_INPUTS = 20
MAX_ROWS = 20_000  # of all inputs together
MAX_NAME = 64
MAX_EXPRESSIONS = 50_000  # characters, all together

STATE_TABLES = ("history", "start", "equilibrium", "noise")
_LIMITS = {"equations": MAX_STATES, "parameters": MAX_PARAMETERS, "expressions": MAX_PARAMETERS}
_LIMITS |= {"kernels": MAX_KERNELS, "events": MAX_EVENTS, "inputs": MAX_INPUTS}
_LIMITS |= dict.fromkeys((*STATE_TABLES, "states"), MAX_STATES)
_SECTIONS = ("name", "description", "format", *_LIMITS)
_PARAMETER_KEYS = ("value", "error", "min", "max", "label", "unit")
_HEAD = re.compile(r"([^(]*+)\(([^()]*+)\)")
_TRIGGER = re.compile(r"(at|every|when)\b\s*+(.+)", re.DOTALL)

NO_EQUATIONS = "The model has no equations. Add a line such as dy/dt = -y(t - 1)."


class Document:
    """`parameters` and `kernels` hold their entries with all constants worked out, and without any formula."""

    def __init__(self, tables: Mapping[str, Any]) -> None:
        for key in tables:
            if key not in _SECTIONS:
                raise mistake_at(key, f"A model file has no section or key {quote(key)}. {suggest(key, _SECTIONS)}")
        if tables.get("format", FORMAT) != FORMAT:
            raise DelayDashError(f"The file has format {quote(tables['format'])}; this release reads format {FORMAT}.")
        self.title, self.description = _text(tables, "name") or "Untitled model", _text(tables, "description")
        self._sections = sections = {name: _section(tables, name) for name in _LIMITS}
        if not sections["equations"]:
            raise DelayDashError('The model has no equations. Add [equations] with a line such as x = "-x(t - 1)".')
        if (size := sum(map(len, self._texts()))) > MAX_EXPRESSIONS:
            raise DelayDashError(f"The expressions have {size:,} characters; the limit is {MAX_EXPRESSIONS:,}.")
        self._roles = {"t": "the time"}
        self._equations = dict(self._read_equations())
        self._read_names()
        self.parameters: dict[str, dict[str, Any]] = {}
        self._expressions: list[tuple[str, tuple[str, ...], str]] = []
        self._of_time: list[str] = []
        self.labels: dict[str, str] = {}  # of the states and the named expressions
        for head, entry in self._entries.items():
            self._read_value(head, entry)
        self.kernels: dict[str, dict[str, Any]] = {}  # by name, or by the lag that they spread
        self._formulas: list[tuple[str, str, str]] = []
        for name, entry in self._kernel_entries.items():
            self._read_kernel(name, entry)
        self.labels |= {
            str(state): self._state_label(state, entry) for state, entry in self._of_states("states").items()
        }

    def definition(self) -> Definition:
        declared = tuple(str(name) for name in self.kernels if self._roles.get(name) == "a kernel")
        tables: dict[str, Any] = {
            name: tuple((str(s), _expression(text, f"{name} of", s)) for s, text in self._of_states(name).items())
            for name in STATE_TABLES
        }
        return Definition(
            (*self.parameters, *kernel_paths(declared)),
            declared,
            tuple(self._equations.items()),
            expressions=tuple(self._expressions),
            inputs=self._inputs(),
            events=tuple(self._events()),
            lag_entries=tuple(name for name in self.kernels if name not in declared),
            formulas=tuple(self._formulas),
            of_time=tuple(self._of_time),
            **tables,
        )

    def passages(self) -> Iterator[tuple[str, str, str]]:
        """Each expression as it is written, after its section and its key there. An event's key is one too."""
        for name, section in self._sections.items():
            for key, entry in section.items() if name not in ("inputs", "states") else ():
                if isinstance(entry, dict):
                    entry = [each for field, each in entry.items() if field not in ("type", "label", "unit")]
                parts = [*_listed(entry), key if name == "events" else None]
                yield from ((name, key, each) for each in parts if isinstance(each, str))

    def heads(self) -> list[str]:
        """The names of the parameters and kernels, as they stand in the text."""
        return [*self._sections["kernels"], *self._entries]

    def _texts(self) -> Iterator[str]:
        return (text for _, _, text in self.passages())

    def _declare(self, name: str, role: str) -> str:
        if not NAME.fullmatch(name) or len(name) > MAX_NAME:
            rule = f"use up to {MAX_NAME} letters, digits and underscores, starting with a letter"
            raise mistake_at(name, f"{quote(name)} cannot name {role}: {rule}.")
        if name in self._roles or (name in FUNCTIONS and role not in ("a state", "a parameter")):
            raise mistake_at(name, f"{quote(name)} cannot name {role}: it is {self._roles.get(name, 'a function')}.")
        self._roles[str(name)] = role
        return str(name)

    def _read_equations(self) -> Iterator[tuple[str, str]]:
        """x'' = … gives the states x and x'."""
        count = 0
        for key, entry in self._sections["equations"].items():
            order = len(key) - len(key.rstrip("'"))
            state = self._declare(_part(key, 0, len(key) - order), "a state")
            if (count := count + max(order, 1)) > MAX_STATES:
                raise mistake_at(key, f"With the derivatives, there are too many states; the limit is {MAX_STATES}.")
            for _ in range(order - 1):
                yield state, (state := f"{state}'")
            yield state, _expression(entry, "equation for", key)

    def _read_names(self) -> None:
        sections = self._sections
        self._entries = sections["parameters"] | sections["expressions"]
        for head in [*sections["parameters"], *sections["expressions"]]:
            call = _HEAD.fullmatch(head)
            self._declare(_part(head, 0, call.end(1)) if call else head, "a function" if call else "a parameter")
        for name in sections["inputs"]:
            self._declare(name, "an input")
        self._kernel_entries, written = dict(sections["kernels"]), "\n".join(self._texts())
        self.lag_means: dict[str, Any] = {}  # of the lags that only their kernel's line gives a value
        for name, entry in sections["kernels"].items():
            if not isinstance(entry, dict):
                raise mistake_at(name, f'In the kernel {name}: Write it as {name} = {{ type = "discrete", mean = 1 }}.')
            if not NAME.fullmatch(name) or self._roles.get(name) == "a parameter":
                continue  # a lag to spread
            uses = set(re.findall(rf"(?<![\w.]){name}\b\s*+([.(\[]?)", written))
            is_lag = uses == {""} and re.search(rf"(t *+[-{DASHES}]|delay\(.*,) *+{name}\b", written)
            if is_lag and "mean" in (entry := about_the_mean(name, entry, self._constant)):
                # As in x(t − tau), with tau ~ gamma(mean = 2, …).
                self._entries[self._declare(name, "a parameter")] = self.lag_means[name] = entry["mean"]
                self._kernel_entries[name] = {field: each for field, each in entry.items() if field != "mean"}
            else:
                self._declare(name, "a kernel")

    def _constant(self, entry: Any, what: str) -> float | None:
        """The value of a number or of an expression of numbers; None for a formula."""
        if not isinstance(entry, str):
            return _number(entry, what[0].upper() + what[1:])
        try:
            names = {token.text for token in tokens(entry, self._roles) if token.kind == "name"}
        except Mistake as mistake:
            raise mistake.explain(what, entry) from None
        if not names.isdisjoint(self._roles) or not names <= {*CONSTANTS, *CALLS, "pow"} - {"delay"}:
            return None
        return constant_value(entry, what)

    def _read_value(self, head: str, entry: Any) -> None:
        entry, call = dict(entry) if isinstance(entry, dict) else {"value": entry}, _HEAD.fullmatch(head)
        name = call[1].strip() if call else str(head)
        for key in entry:
            if key not in _PARAMETER_KEYS:
                raise mistake_at(head, f"The parameter {name} has no {quote(key)}. {suggest(key, _PARAMETER_KEYS)}")
        if "value" not in entry:
            raise mistake_at(head, f"The parameter {name} needs a value.")
        if not call and isinstance(entry["value"], str) and PLUS_MINUS.search(entry["value"]):
            if "error" in entry:
                raise mistake_at(head, f"The error of {name} is given twice. Remove one of the two.")
            entry["value"], entry["error"] = value_and_error(name, entry["value"])
        if call or (value := self._constant(entry["value"], f"the parameter {name}")) is None:
            arguments = tuple(each.strip() for each in call[2].split(",")) if call and call[2].strip() != "t" else ()
            if not all(map(NAME.fullmatch, arguments)) or len(set(arguments)) < len(arguments):
                raise mistake_at(head, f"The arguments of {name} must be different names, as in {name}(a, b).")
            if entry.keys() & {"min", "max"}:
                raise mistake_at(head, f"{name} follows from other names, so it has no slider. Leave out its range.")
            if "error" in entry:
                raise mistake_at(head, f"{name} follows from other names, so its error follows from theirs.")
            self._expressions.append((name, arguments, _expression(entry["value"], "expression", name)))
            self._of_time += [name] if call and not arguments else []
            self.labels |= {name: label} if (label := _label(entry, name)) != name else {}
            return
        for key in sorted(entry.keys() & {"min", "max", "error"}):
            if (end := self._constant(entry[key], f"the {key} of {name}")) is None:
                raise mistake_at(entry[key], f"The {key} of {name} must be a number, not {quote(entry[key])}.")
            entry[key] = end
        if entry.get("error", 0) < 0:
            raise mistake_at(head, f"The error of {name} cannot be negative.")
        if entry.get("min", -np.inf) >= entry.get("max", np.inf):
            raise mistake_at(head, f"The min of {name} ({entry['min']:g}) must be below its max ({entry['max']:g}).")
        self.parameters[name] = entry | {"value": value, "label": _label(entry, name)}

    def _read_kernel(self, name: str, entry: Mapping[str, Any]) -> None:
        self.kernels[name], formulas = read_numbers(name, entry, self._constant, self._roles.get(name) != "a kernel")
        self._formulas += [(name, field, text) for field, text in formulas.items()]

    def _of_states(self, name: str) -> dict[str, Any]:
        named = [*(each for each, arguments, _ in self._expressions if not arguments), *self._sections["inputs"]]
        for state in self._sections[name]:
            if state in named and name == "start":
                problem = f"{state} follows from its own line, so it has no start. For the time before 0, write"
                raise mistake_at(state, f"{problem} history {state} = ….")
            if state in self.parameters and name == "history":
                problem = f"{state} is a parameter, which is the same at all times, so it has no history."
                switched = f"{state} = {self.parameters[state]['value']:.12g}*step(t)"
                raise mistake_at(state, f"{problem} To switch it on at time 0, write {switched} as its only line.")
            if state not in self._equations and not (state in named and name in ("history", "states")):
                hint = suggest(state, self._equations)
                raise mistake_at(state, f"The {name} is given for {quote(state)}, which has no equation. {hint}")
        return self._sections[name]

    def _state_label(self, state: str, entry: Any) -> str:
        if not isinstance(entry, dict) or not entry.keys() <= {"label", "unit"}:
            raise mistake_at(state, f'Under [states], write {state} = {{ label = "cells", unit = "1/ml" }}.')
        return _label(entry, str(state))

    def _events(self) -> Iterator[tuple[str, str, str]]:
        events = [(key, entry) for key, each in self._sections["events"].items() for entry in _listed(each)]
        if len(events) > MAX_EVENTS:
            raise DelayDashError(f"There are {len(events):,} events; the limit is {MAX_EVENTS}.")
        for key, action in events:
            if not (found := _TRIGGER.fullmatch(key)) or not isinstance(action, str):
                example = f'"every 4" = "{next(iter(self._equations))} += 1"'
                raise mistake_at(key, f"An event begins with at, every or when, as in {example}.")
            yield found[1], _part(key, *found.span(2)), action

    def _inputs(self) -> tuple[tuple[str, bytes], ...]:
        tables = {str(name): input_table(name, entry) for name, entry in self._sections["inputs"].items()}
        if (rows := sum(table.shape[1] for table in tables.values())) > MAX_ROWS:
            raise DelayDashError(f"The inputs have {rows:,} rows; the limit is {MAX_ROWS:,}.")
        return tuple((name, table.tobytes()) for name, table in tables.items())


def input_table(name: str, entry: Any) -> np.ndarray:
    """[times or values, row]"""
    try:
        table = np.array([entry["times"], entry["values"]], float) if len(entry) == 2 else np.empty(0)
    except (TypeError, ValueError, KeyError, OverflowError):
        table = np.empty(0)
    if table.ndim != 2 or not table.size:
        form = f"{name} = {{ times = [0, 1], values = [0, 2] }}"
        raise mistake_at(name, f"An input holds its own numbers, a value for each time, as in {form}.")
    if (bad := np.flatnonzero(~(np.abs(table) <= LARGEST).all(axis=0))).size:
        raise mistake_at(name, f"Row {bad[0] + 1} of {name} is not finite, or beyond the limit of {LARGEST:g}.")
    if (bad := np.flatnonzero(np.diff(table[0]) < 0)).size:
        earlier, later = table[0, bad[0] : bad[0] + 2]
        raise mistake_at(
            name, f"The times of {name} must ascend, but {later:g} in row {bad[0] + 2} follows {earlier:g}."
        )
    return table


def _part(text: str, first: int, last: int) -> str:
    return text.part(first, last) if isinstance(text, Excerpt) else text[first:last].strip()


def _listed(entry: Any) -> list[Any]:
    return entry if isinstance(entry, list) else [entry]


def _text(table: Mapping[str, Any], key: str, owner: str = "the model") -> str:
    if not isinstance(value := table.get(key, ""), str):
        raise DelayDashError(f"The {key} of {owner} must be text in quotes, not {quote(value)}.")
    return str(value)


def _label(entry: Mapping[str, Any], name: str) -> str:
    label, unit = _text(entry, "label", name) or name, _text(entry, "unit", name)
    return f"{label} ({unit})" if unit else label


def _section(tables: Mapping[str, Any], name: str) -> dict[Any, Any]:
    section = tables.get(name, {})
    if not isinstance(section, dict):
        raise DelayDashError(f"{name} must be a section that starts with the line [{name}].")
    if len(section) > _LIMITS[name]:
        raise DelayDashError(f"The model has {len(section):,} entries for its {name}; the limit is {_LIMITS[name]}.")
    return section


def _number(value: Any, what: str) -> float:
    if not is_number(value) or abs(value) > LARGEST:
        raise DelayDashError(f"{what} must be a number no larger than {LARGEST:g}, not {quote(value)}.")
    return float(value)


def _expression(entry: Any, what: str, name: str) -> str:
    return entry if isinstance(entry, str) else repr(_number(entry, f"Unless in quotes, the {what} {quote(name)}"))

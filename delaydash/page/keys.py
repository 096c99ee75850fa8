"""Telling when two visitors ask for the same thing.

A key is a digest of a task's function and of everything bound to it, by value. Whatever is not known to be a plain
value gives no key, and such a task is not shared. So a view need do nothing to be shared, and cannot leak by mistake.
"""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import weakref
from collections.abc import Collection, Hashable, Iterable
from functools import cache, partial
from types import FunctionType
from typing import Any

import numpy as np
import param

from ..kernels import Kernel
from ..models import Model
from ..views.task import Task

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range})  # `repr` tells these apart exactly
_FUNCTIONS: tuple[Any, ...] = FunctionType, type(cache(len))
_MOST_ITEMS = 10_000  # of a collection or an array; a key for more would slow every event
_OF_PARAM = frozenset(vars(param.Parameterized()))  # the attributes that are Param's, and not a model's own

# Classes and functions count by identity, so a typed model's class stands for its whole text, with title and labels.
# Unlike an `id`, a number is never used again.
_numbers: weakref.WeakKeyDictionary[object, str] = weakref.WeakKeyDictionary()
_next_number = itertools.count()


class _NoKey(Exception):
    pass


class Keys:
    """Makes the keys of tasks that were listed together, and so hold the same model."""

    def __init__(self) -> None:
        self._written: dict[int, tuple[object, str]] = {}  # by `id`, with the object so that it stays its own

    def of(self, task: Task) -> bytes | None:
        """Equal only for tasks that give the same cards; None if that cannot be known."""
        try:
            text = self._joined((task.compute, task.inputs, len(task.cards), task.long))
        except (_NoKey, RecursionError):
            return None
        return hashlib.blake2b(text.encode(), digest_size=24).digest()

    def _joined(self, values: Collection[object]) -> str:
        if len(values) > _MOST_ITEMS:
            raise _NoKey
        return ",".join([repr(value) if type(value) in _PLAIN else self._text(value) for value in values])

    def _text(self, value: object) -> str:
        if known := self._written.get(id(value)):
            return known[1]
        if isinstance(value, type) or _is_plain_function(value):
            return _number(value)
        text = f"{_number(type(value))}({self._joined(_parts(value))})"
        self._written[id(value)] = value, text
        return text


def _number(thing: object) -> str:
    return _numbers.get(thing) or _numbers.setdefault(thing, f"#{next(_next_number)}")


def _is_plain_function(value: Any) -> bool:
    """One that is made inside another may hold a visitor's state."""
    return isinstance(value, _FUNCTIONS) and "<locals>" not in value.__qualname__


def _parts(value: Any) -> Collection[object]:
    """With its type, all that there is to a value."""
    kind = type(value)
    if kind is tuple or kind is list or kind is frozenset or (isinstance(value, tuple) and hasattr(kind, "_fields")):
        return value
    if kind is partial:
        return value.func, len(value.args), *value.args, *_flat(value.keywords.items())
    if kind is dict:
        return _flat(value.items())
    if isinstance(value, Model):
        return *value._settings().values(), *_flat(_attributes(value))
    if isinstance(value, Kernel):  # its identity is a digest of its arrays
        small = (pair for pair in _attributes(value) if not isinstance(pair[1], np.ndarray))
        return value._identity(), *value._values().values(), *_flat(small)
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.size <= _MOST_ITEMS and value.dtype.kind != "O":
        return value.dtype.str, value.shape, hashlib.blake2b(value.tobytes()).hexdigest()
    # Of the dataclasses that compare by value, only the frozen ones are hashable.
    if dataclasses.is_dataclass(kind) and kind.__eq__ is not object.__eq__ and isinstance(value, Hashable):
        return [getattr(value, field.name) for field in dataclasses.fields(kind) if field.compare]
    raise _NoKey


def _attributes(value: param.Parameterized) -> list[tuple[str, object]]:
    return sorted(pair for pair in vars(value).items() if pair[0] not in _OF_PARAM)


def _flat(pairs: Iterable[tuple[object, object]]) -> list[object]:
    return list(itertools.chain.from_iterable(pairs))

"""Remembering the parts of a chart that do not depend on the slider being moved."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from typing import Generic, TypeVar

from ..doubts import collecting, doubt
from ..models import Model

T = TypeVar("T")


def signature(model: Model, without: Collection[str] = ()) -> Hashable:
    """Equal for models that give equal results, apart from the parameters whose paths are in `without`."""
    return type(model), model._snapshot().key(without)


class Memo(Generic[T]):
    """The last few results, shared by all visitors. A sharp result also answers a request for a coarse one."""

    def __init__(self, size: int = 128) -> None:
        self._size = size
        self._results: OrderedDict[Hashable, tuple[bool, T, list[str]]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T], sharp: bool = True) -> T:
        with self._lock:
            if key in self._results and self._results[key][0] >= sharp:
                self._results.move_to_end(key)
                _, result, doubts = self._results[key]
                doubt(*doubts)
                return result
        with collecting() as doubts:
            result = compute()
        doubt(*doubts)
        with self._lock:
            if sharp or key not in self._results:
                self._results[key] = sharp, result, doubts
            if len(self._results) > self._size:
                self._results.popitem(last=False)
        return result

"""Remembering the parts of a chart that do not depend on the slider being moved."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from typing import TypeVar

from ..analysis.support.cache import CACHE
from ..models import Model
from .footprint import footprint

T = TypeVar("T")


def signature(model: Model, without: Collection[str] = ()) -> Hashable:
    """Equal for models that give equal results, apart from the parameters whose paths are in `without`."""
    return type(model), model._snapshot().key(without)


def remembered(key: Hashable, compute: Callable[[], T], sharp: bool = True) -> T:
    """The part from the cache, or else from `compute`. A sharp one also answers a request for a coarse one."""
    if not sharp and (kept := CACHE.get(key)) is not None:
        return kept
    return CACHE.fetch(key if sharp else ("coarse", key), compute, footprint)

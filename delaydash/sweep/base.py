"""The contract of a sweep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..models import Model
from .section import Section

Piece = Mapping[str, np.ndarray]


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    meaning: str


class Sweep:
    """The file alone decides how the work is cut up, so the result does not depend on the workers."""

    kind: ClassVar[str]  # its section in the file
    keys: ClassVar[tuple[str, ...]]  # what that section may hold

    pieces: int

    def __init__(self, model: Model, section: Section) -> None:
        self.model = model
        self.settings: dict[str, Any] = section.taken  # with the defaults, as a subclass reads them

    def compute(self, index: int) -> Piece:
        raise NotImplementedError

    def assemble(self, pieces: Iterable[Piece]) -> dict[str, Variable]:
        """The result from all pieces, in order. A variable named like its dimension is a coordinate."""
        raise NotImplementedError

"""A grid of two parameters, cut into squares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .base import Piece, Variable


class Tiles:
    def __init__(self, rows: int, columns: int, side: int) -> None:
        self._side, self._across = side, -(-columns // side)
        self.count = self._across * -(-rows // side)

    def at(self, index: int) -> tuple[slice, slice]:
        """Its rows and columns."""
        row, column = (self._side * each for each in divmod(index, self._across))
        return slice(row, row + self._side), slice(column, column + self._side)

    def fill(self, variables: Mapping[str, Variable], pieces: Iterable[Piece]) -> None:
        for index, piece in enumerate(pieces):
            for name, variable in variables.items():
                variable.values[self.at(index)] = piece[name]

"""Periodic functions as continuous polynomial pieces, on a time that runs from 0 to 1 over the period.

A function is its values at the nodes, which are the integrator's eight Radau points in each piece. The last node of a
piece is its right end, and serves as the left end of the next. Node numbers go on into earlier periods: −1 is time 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ...lazy import lazy
from ...numerics.radau import FRACTIONS, INTEGRATE, STAGES, TERMS, X

BRACKET = 2e-8  # half the width of the piece that encloses a switch
_FEWEST_PIECES = 4
_NO_BREAKS = np.empty(0)

_POINTS = np.r_[-1.0, X]
_OWN_NODES = np.arange(-1, STAGES)
_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True))  # a piece's values → its coefficients
_DIFFERENTIATE = np.diag(np.arange(1.0, TERMS), 1)  # acts on coefficients
_TOP_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_POINTS, STAGES))[-2:] * [[0.05], [1.0]]
RISES = 2 * np.vander(X, TERMS, increasing=True) @ _DIFFERENTIATE @ _POWERS  # values → slopes × the piece's length


class Stencil(NamedTuple):
    """A linear map of a function: each row of the result is a weighted sum of the values at some nodes."""

    nodes: np.ndarray  # [row, term]
    weights: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """[row, column], for a periodic function given as values[node, column]."""
        return (self.weights[:, None] @ values.take(self.nodes, axis=0, mode="wrap"))[:, 0]

    def matrix(self, first: int, end: int) -> np.ndarray:
        """With a column for each node from `first` to before `end`, which must hold all that it uses."""
        rows, width = len(self.nodes), end - first
        places = self.nodes + (width * np.arange(rows) - first)[:, None]
        return np.bincount(places.ravel(), self.weights.ravel(), rows * width).reshape(rows, width)

    @classmethod
    def of_matrix(cls, matrix: np.ndarray, first: int) -> Stencil:
        return cls(np.broadcast_to(first + np.arange(matrix.shape[1]), matrix.shape), matrix)


class Mesh:
    """The pieces end at the `knots`, and just before and after each of the `breaks`, where the equations switch."""

    def __init__(self, knots: np.ndarray, breaks: np.ndarray = _NO_BREAKS) -> None:
        self.knots, self.breaks = knots, breaks
        self.edges = np.union1d(knots, np.r_[breaks - BRACKET, breaks + BRACKET] % 1) if len(breaks) else knots
        self.lengths = self.edges[1:] - self.edges[:-1]
        self.pieces, self.size = len(self.lengths), STAGES * len(self.lengths)
        self.times = (self.edges[1:, None] - self.lengths[:, None] * (1 - FRACTIONS)).ravel()

    @classmethod
    def even(cls, pieces: int) -> Mesh:
        return cls(np.linspace(0, 1, pieces + 1))

    @lazy
    def weights(self) -> np.ndarray:
        """The nodes' quadrature weights for a mean over the period."""
        return (self.lengths[:, None] * INTEGRATE[:, -1]).ravel()

    @lazy
    def spans(self) -> np.ndarray:
        """[node, 1]: the length of each node's piece."""
        return self.lengths.repeat(STAGES)[:, None]

    @lazy
    def piece_nodes(self) -> np.ndarray:
        return STAGES * np.arange(self.pieces)[:, None] + _OWN_NODES

    @lazy
    def regular(self) -> np.ndarray:
        """The pieces that do not just enclose a break."""
        return self.lengths > 2.5 * BRACKET * (len(self.breaks) > 0)

    def stencil(self, times: np.ndarray, slope: bool = False) -> Stencil:
        """The linear map from a function's values at the nodes to its values, or its slopes, at these times."""
        turns = np.ceil(times) - 1
        within = times - turns
        piece = self.edges[1:-1].searchsorted(within)
        stretch = 2 / self.lengths[piece]
        powers = np.vander((within - self.edges[piece]) * stretch - 1, TERMS, increasing=True)
        weights = stretch[:, None] * (powers @ _DIFFERENTIATE @ _POWERS) if slope else powers @ _POWERS
        return Stencil((STAGES * piece + self.size * turns.astype(int))[:, None] + _OWN_NODES, weights)

    def rises(self, values: np.ndarray) -> np.ndarray:
        """The slope at each node, times the length of its piece."""
        pieces = values[self.piece_nodes]
        return (RISES @ (pieces - pieces[:, :1])).reshape(values.shape)

    def errors(self, values: np.ndarray) -> np.ndarray:
        """[piece, column]: the size of the last Chebyshev terms, which exceeds that of the terms left out."""
        return np.abs(_TOP_CHEBYSHEV @ values[self.piece_nodes]).max(axis=1)

    def highest(self, values: np.ndarray) -> np.ndarray:
        """Each column's maximum, also between the nodes: Newton's method from each piece's highest node."""
        pieces = values[self.piece_nodes].transpose(0, 2, 1)
        x, terms = _POINTS[pieces.argmax(axis=2)], pieces @ _POWERS.T
        slope = terms @ _DIFFERENTIATE.T
        bend = slope @ _DIFFERENTIATE.T
        for _ in range(4):
            powers = x[..., None] ** np.arange(TERMS)
            x = (x + (slope * powers).sum(axis=2) / np.maximum(-(bend * powers).sum(axis=2), 1e-300)).clip(-1, 1)
        return np.maximum((terms * x[..., None] ** np.arange(TERMS)).sum(axis=2).max(axis=0), values.max(axis=0))

    def split(self, parts: np.ndarray | int) -> Mesh:
        """With each piece cut into so many equal ones."""
        counts = np.where(self.regular, parts, 1).astype(int)
        piece = np.repeat(np.arange(self.pieces), counts)
        part = np.arange(len(piece)) - (counts.cumsum() - counts)[piece]
        cuts = self.edges[piece] + self.lengths[piece] * part / counts[piece]
        return Mesh(np.union1d(self.knots, cuts[part > 0]), self.breaks)

    def refined(self, excess: np.ndarray) -> Mesh:
        """With those pieces split whose error exceeds the one allowed, which is by the factor `excess`."""
        return self.split(np.where(excess > 1, np.ceil(1.4 * excess ** (1 / STAGES)).clip(2, 6), 1))

    def adapted(self, excess: np.ndarray, values: np.ndarray) -> Mesh:
        """A new mesh that shares the error equally (de Boor 1974). `values` are in units of the error allowed."""
        shares = np.clip(1.2 * excess ** (1 / STAGES), 0.5, 6.0) * self.regular
        covered = np.concatenate([[0.0], shares.cumsum()])
        levels = np.linspace(0, covered[-1], max(_FEWEST_PIECES, int(np.ceil(covered[-1]))) + 1)
        knots = np.interp(levels, covered, self.edges)
        knots[0], knots[-1] = 0.0, 1.0
        mesh = Mesh(knots, self.breaks)
        for _ in range(6):  # a long piece may have come to reach into a sharp front
            excess = mesh.errors(self.stencil(mesh.times)(values)).max(axis=1) * mesh.regular
            if excess.max() <= 1:
                break
            mesh = mesh.refined(excess)
        return mesh

    def repeated(self, times: int) -> Mesh:
        """The mesh so many times in a row, for a period that is so many times as long."""
        turns = np.arange(times)[:, None]
        return Mesh(np.append(self.knots[:-1] + turns, times) / times, (self.breaks + turns).ravel() / times)

"""A kernel acting on signals that are given on a mesh. It needs only the kernel's realisation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kernels.realisation import Realisation, quadrature
from ...numerics import past
from ...numerics.radau import FIT_NODES, FRACTIONS, INTEGRATE, STAGES
from .mesh import Mesh, Stencil

REMEMBERED_TURNS = 12  # periods that a kernel's faint tail is followed into the past
_FAINT = 1e-4  # of the kernel's weight
_MOST_PANELS = 96
_TERMS_AT_ONCE = 200_000


class Filter(NamedTuple):
    """What a period does to a bank of filters, as matrices. Its input and output are given at the nodes."""

    passed: np.ndarray  # input → output
    released: np.ndarray  # contents at time 0 → output
    stored: np.ndarray  # input → contents at time 1
    kept: np.ndarray  # contents at time 0 → contents at time 1


def periodic(part: Realisation, mesh: Mesh, period: float) -> Stencil:
    """The convolution at the nodes, of a signal that has always been periodic."""
    if len(part.taps) == 1 and not len(part.windows) and not part.stages:
        return _summed(mesh, part.taps[:, 0] / period, part.taps[:, 1])
    lags, weights = _taps(part, mesh, period)
    stencil = _summed(mesh, *_condensed(lags % 1, weights, mesh))
    if not part.stages:
        return stencil
    bank = filter_over(part, mesh, period)
    matrix = bank.passed + bank.released @ np.linalg.solve(np.eye(len(bank.kept)) - bank.kept, bank.stored)
    if part.delay:
        matrix = mesh.stencil(mesh.times - part.delay / period)(matrix)
    return Stencil.of_matrix(matrix + Stencil(stencil.nodes % mesh.size, stencil.weights).matrix(0, mesh.size), 0)


def direct(part: Realisation, mesh: Mesh, period: float) -> Stencil:
    """The convolution with the taps and windows alone, of any signal.

    A faint tail is moved forward by whole periods, which changes nothing for a multiplier of 1, and little near it.
    """
    lags, weights = _taps(part, mesh, period)
    if lags.max(initial=0.0) > REMEMBERED_TURNS:
        order = np.argsort(-lags)
        body = lags[order[np.abs(weights[order]).cumsum().searchsorted(_FAINT).clip(max=len(lags) - 1)]]
        last = max(REMEMBERED_TURNS, np.ceil(body))
        lags = np.where(lags > last, last - 1 + lags % 1, lags)
    return _summed(mesh, *_condensed(lags, weights, mesh))


def _panel(mesh: Mesh) -> float:
    """A length over which a signal is as good as a polynomial."""
    return max(float(mesh.lengths[mesh.regular].min()), 1 / _MOST_PANELS)


def _taps(part: Realisation, mesh: Mesh, period: float) -> tuple[np.ndarray, np.ndarray]:
    """A kernel's single lags and windows as one sum: the lags in periods, and their weights."""
    windows = [quadrature(row, min(row[past.PANEL], 2 * period * _panel(mesh))) for row in part.windows]
    lags, weights = np.concatenate([part.taps, *windows]).T
    return lags / period, weights


def _condensed(lags: np.ndarray, weights: np.ndarray, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Fewer lags and weights where they crowd, whose sum is the same for a polynomial on each panel."""
    if len(lags) <= 2 * STAGES or not np.ptp(lags):
        return lags, weights
    panels = int(np.ceil(np.ptp(lags) / _panel(mesh)))
    if len(lags) <= 2 * STAGES * panels:
        return lags, weights
    width = np.ptp(lags) / panels
    places = (lags - lags.min()) / width
    panel = np.minimum(places.astype(int), panels - 1)
    shares = weights[:, None] * (np.vander(2 * (places - panel) - 1, STAGES, increasing=True) @ FIT_NODES.T)
    gathered = np.bincount((STAGES * panel[:, None] + np.arange(STAGES)).ravel(), shares.ravel(), STAGES * panels)
    return lags.min() + width * (np.arange(panels)[:, None] + FRACTIONS).ravel(), gathered


def _summed(mesh: Mesh, lags: np.ndarray, weights: np.ndarray) -> Stencil:
    """The stencil of the sum of a function at these lags before each node, with these weights."""

    def of(some: slice) -> Stencil:
        nodes, terms = mesh.stencil((mesh.times[:, None] - lags[some]).ravel())
        terms = terms.reshape(mesh.size, -1, STAGES + 1) * weights[some, None]
        return Stencil(nodes.reshape(mesh.size, -1), terms.reshape(mesh.size, -1))

    if not len(lags):
        return Stencil(np.zeros((mesh.size, 1), int), np.zeros((mesh.size, 1)))
    if len(lags) * STAGES <= mesh.size * max(1.0, lags.max() / 8):
        return of(slice(None))
    # So many taps reach most nodes anyway.
    first, count = int(mesh.stencil(-lags.max(keepdims=True)).nodes.min()), 1 + _TERMS_AT_ONCE // mesh.size
    matrices = (of(slice(k, k + count)).matrix(first, mesh.size) for k in range(0, len(lags), count))
    return Stencil.of_matrix(sum(matrices, np.zeros(1)), first)


def filter_over(part: Realisation, mesh: Mesh, period: float) -> Filter:
    """What one period does to a kernel's filters, by Radau collocation, which is right at any of their speeds."""
    chains, stages = len(part.rates), part.stages
    steps = (period * mesh.lengths[:, None] * part.rates)[..., None, None] * INTEGRATE.T
    damping = np.linalg.inv(np.eye(STAGES) + steps)
    response, memory = damping @ steps, damping.sum(axis=-1)
    # Within a piece: [piece, chain, node or stage, the input at each node and then the contents at its start].
    output, ends = np.eye(STAGES, STAGES + stages), np.empty((mesh.pieces, chains, stages, STAGES + stages))
    for stage in range(stages):
        output = response @ output
        output[..., STAGES + stage] += memory
        ends[:, :, stage] = output[:, :, -1]
    output = output * part.weights[:, None, None]

    # Over the pieces: the contents as a function of the contents at time 0 and then the input at all nodes.
    contents = np.tile(np.eye(stages, stages + mesh.size), (chains, 1, 1))
    passed, released = np.zeros((mesh.size, mesh.size)), np.empty((mesh.size, chains, stages))
    of_input, of_contents = output[..., :STAGES].sum(axis=1), output[..., STAGES:]
    for piece in range(mesh.pieces):
        first, end = STAGES * piece, STAGES * (piece + 1)
        so_far = contents[..., : stages + first]
        released[first:end] = (of_contents[piece] @ so_far[..., :stages]).transpose(1, 0, 2)
        passed[first:end, :first] = np.tensordot(of_contents[piece], so_far[..., stages:], ([0, 2], [0, 1]))
        passed[first:end, first:end] = of_input[piece]
        so_far[:] = ends[piece, ..., STAGES:] @ so_far
        contents[..., stages + first : stages + end] = ends[piece, ..., :STAGES]
    kept = np.einsum("cij,cd->cidj", contents[..., :stages], np.eye(chains)).reshape(chains * stages, -1)
    return Filter(passed, released.reshape(mesh.size, -1), contents[..., stages:].reshape(-1, mesh.size), kept)

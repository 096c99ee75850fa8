"""The categories of a map as polygons with smooth edges, in place of a staircase of cells."""

from __future__ import annotations

import functools
import itertools

import contourpy
import numpy as np

from .description import Floats, Image
from .extent import cell_edges

Polygon = list[Floats]  # rings of [vertex, x or y]: the outline, and then the holes

_SIDES = 25, 600  # with fewer cells each is meant to be seen, and with more none can be
_WIDEST = 20  # vertices on either side that one is averaged with
_BORDER = -1


@functools.lru_cache(maxsize=32)
def regions(image: Image) -> dict[int, list[Polygon]]:
    """By category; empty if the image is to be drawn as cells.

    Marching squares give each outline. It is averaged along its length, and no vertex moves by more than half a cell,
    which is as well as the grid knows the edge.
    """
    values = np.asarray(image.values)
    if not (image.categories and image.smooth) or not _SIDES[0] <= min(values.shape) <= max(values.shape) <= _SIDES[1]:
        return {}
    # One more cell all round, so that the regions reach the image's edge.
    rows, columns = (np.arange(-1, length + 1).clip(0, length - 1) for length in values.shape)
    padded = values[rows][:, columns]
    codes = np.zeros(padded.shape, int)
    for code, value in enumerate(image.categories, 1):
        codes[padded == value] = code
    x, y = _scale(image.x), _scale(image.y)

    def placed(ring: Floats) -> Floats:
        across, up = _smooth_ring(ring[:-1], codes).T
        return np.array([np.interp(across, *x), np.interp(up, *y)]).T

    found = {}
    for code, value in enumerate(image.categories, 1):
        if (inside := codes == code).any():
            points, offsets, *_ = contourpy.contour_generator(z=inside, fill_type="OuterOffset").filled(0.5, 2)
            found[value] = [
                [placed(np.asarray(vertices)[start:end]) for start, end in itertools.pairwise(np.asarray(starts))]
                for vertices, starts in zip(points, offsets, strict=True)
            ]
    return found


def _scale(centres: object) -> tuple[Floats, Floats]:
    """Positions in the padded grid, and the coordinates there."""
    values = np.asarray(centres, float)
    first, last = cell_edges(values)
    return np.arange(len(values) + 2.0).clip(0.5, len(values) + 0.5), np.concatenate([[first], values, [last]])


def _smooth_ring(ring: Floats, codes: np.ndarray) -> Floats:
    """Each stretch along one neighbour is smoothed by itself, so that the neighbour's outline gets the same curve."""
    low, high = np.floor(ring).astype(int), np.ceil(ring).astype(int)
    neighbours = codes[low[:, 1], low[:, 0]] + codes[high[:, 1], high[:, 0]]
    neighbours[(low == high).all(axis=1)] = _BORDER
    starts = (neighbours != neighbours[np.arange(-1, len(ring) - 1)]).nonzero()[0].tolist()
    if not starts:
        reach = 0 if neighbours[0] == _BORDER else min(_WIDEST, len(ring) // 6)
        return _averaged(np.concatenate([ring[len(ring) - reach :], ring, ring[:reach]]), reach)
    twice, parts = np.concatenate([ring, ring]), []
    for start, end in itertools.pairwise([*starts, starts[0] + len(ring)]):
        stretch = twice[start:end]
        if neighbours[start] == _BORDER:
            parts.append(stretch)
            continue
        # Mirrored in its ends, which therefore stay where they are.
        reach = min(_WIDEST, len(stretch) // 3)
        before, after = 2 * stretch[0] - stretch[reach:0:-1], 2 * stretch[-1] - stretch[-2 : -2 - reach : -1]
        parts.append(_averaged(np.concatenate([before, stretch, after]), reach))
        if neighbours[end % len(ring)] != _BORDER:  # three regions meet in the middle of this square
            parts.append(np.floor((twice[end - 1 : end] + twice[end]) / 2) + 0.5)
    return np.concatenate(parts)


def _averaged(points: Floats, reach: int) -> Floats:
    """All but the `reach` points at either end."""
    own = points[reach : len(points) - reach]
    mean = np.array([np.convolve(column, _weights(reach), "valid") for column in points.T]).T
    return np.minimum(np.maximum(mean, own - 0.5), own + 0.5)


@functools.cache
def _weights(reach: int) -> Floats:
    """Those of a parabola fitted under Hann's window. A plain mean would shrink whatever is curved."""
    window, squares = np.hanning(2 * reach + 3)[1:-1], np.arange(-reach, reach + 1.0) ** 2
    weights = window * (window @ squares**2 - (window @ squares) * squares) if reach else window
    return weights / weights.sum()

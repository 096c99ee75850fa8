"""Few lags that act like a large sample: for its transform, and for the integrators."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics.transforms import NODES, PANEL_NODES, PANEL_REACH

_MOST_PANELS = 4096


def transform_table(lags: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The table of numerics.transforms. With it, a transform costs in proportion to |λ|, not to the sample's size."""
    places = (2 * lags - lags[0] - lags[-1]) / (lags[-1] - lags[0] or 1)
    blocks: list[Any] = [[np.inf, len(lags)], np.column_stack([places, weights])]
    panels = _MOST_PANELS if len(lags) > NODES else 0
    while panels:
        if 4 * panels <= len(lags):  # a panel costs about as much as a lag, but takes far more memory
            places, weights = _on_panels(places, weights, panels)
            blocks = [[PANEL_REACH * panels, NODES + panels], weights.reshape(-1, 2), *blocks]
        panels //= 2
    return np.vstack(blocks)


def _on_panels(places: np.ndarray, weights: np.ndarray, panels: int) -> tuple[np.ndarray, np.ndarray]:
    """The Chebyshev nodes of equal panels of [-1, 1], with weights that give each panel the same moments."""
    position = (places + 1) * panels / 2
    panel = np.minimum(position.astype(int), panels - 1)
    x = 2 * (position - panel) - 1
    moments, previous, current = [], x, np.ones_like(x)
    for _ in range(NODES):
        moments.append(np.bincount(panel, weights * current, panels))
        previous, current = current, 2 * x * current - previous
    shares = (2 * chebyshev.chebval(PANEL_NODES, np.array(moments)) - moments[0][:, None]) / NODES
    return ((2 * np.arange(panels)[:, None] + 1 + PANEL_NODES) / panels - 1).ravel(), shares.ravel()


def gauss_taps(lags: np.ndarray, weights: np.ndarray, most: int, points: int = 4) -> np.ndarray:
    """At most `most` rows of (lag, weight), ascending: in each bin, the Gauss rule of the lags in it.

    A jump that passes through a bin leaves an error in proportion to its weight × width, so all bins get about the
    same. The rules come from the Stieltjes recurrence, by Golub and Welsch, Math. Comp. 23, 221 (1969).
    """
    bins = most // points
    share = np.sqrt(weights * np.gradient(lags))
    # An outlier needs one bin, however far out it lies.
    for _ in range(8):
        share = np.minimum(share, share.sum() / bins)
    index = np.minimum(((share.cumsum() - share / 2) * (bins / share.sum())).astype(int), bins - 1)
    crowded = np.bincount(index)[index] > points
    kept = np.column_stack([lags, weights])[~crowded]
    lags, weights = lags[crowded], weights[crowded]
    _, first, index, sizes = np.unique(index[crowded], return_index=True, return_inverse=True, return_counts=True)
    low, width, mass = lags[first], lags[first + sizes - 1] - lags[first], np.bincount(index, weights)
    x = (lags - low[index]) / np.where(width > 0, width, 1.0)[index]
    jacobi = np.zeros((len(first), points, points))
    previous, current, norm = np.zeros_like(x), np.sqrt(weights / mass[index]), np.zeros(len(first))
    for k in range(points):
        jacobi[:, k, k] = centre = np.bincount(index, x * current * current)
        following = (x - centre[index]) * current - norm[index] * previous
        norm = np.sqrt(np.bincount(index, following * following))
        previous, current = current, following / np.where(norm > 1e-12, norm, np.inf)[index]
        if k + 1 < points:
            jacobi[:, k + 1, k] = norm
    nodes, vectors = np.linalg.eigh(jacobi)
    places = low[:, None] + width[:, None] * nodes.clip(0, 1)
    rows = np.vstack([kept, np.column_stack([places.ravel(), (mass[:, None] * vectors[:, 0] ** 2).ravel()])])
    return rows[rows[:, 0].argsort()]

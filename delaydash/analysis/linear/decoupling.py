"""States that lie on no feedback loop, such as the recovered of an epidemic. Each adds its own rate as a root.

Several often share one rate, a death rate say, and a search would spend its time on that multiple root.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .linearisation import Linearisation

ROUNDED_RATE = 2e-14  # of the fastest rate: a smaller one may be what rounding has left of a difference


class Decoupled(NamedTuple):
    rows: np.ndarray  # the points that share this pattern
    core: Linearisation  # of the other states; the whole if that would leave none
    rates: np.ndarray  # [row, state set aside]


def decouple(linear: Linearisation, index: np.ndarray) -> Iterator[Decoupled]:
    """The points `index`, grouped by their core: the states on feedback loops. Every other state has one real root.

    A core's linearisation has an entry for each point of its group, or a single one for all.
    """
    matrices, kernels, _ = linear.take(index)
    links = (matrices != 0).any(axis=1)
    diagonal = np.arange(links.shape[1])
    links[:, diagonal, diagonal] = matrices[:, 1:, diagonal, diagonal].any(axis=1)
    core = np.ones(links.shape[:2], bool)
    while (loose := core & ~(links.any(axis=1) & links.any(axis=2))).any():
        core &= ~loose
        links &= core[:, :, None] & core[:, None]
    core[~core.any(axis=1), 0] = True
    waiting = np.ones(len(index), bool)
    while waiting.any():
        kept = core[min(int(waiting.argmax()), len(core) - 1)]
        rows = np.flatnonzero(waiting & (core == kept).all(axis=1))
        waiting[rows] = False
        own, own_kernels = (each[rows] if len(each) > 1 else each for each in (matrices, kernels))
        reduced = Linearisation(np.ascontiguousarray(own[:, :, kept][..., kept]), own_kernels, linear.table)
        rates, fastest = own[:, 0, ~kept, ~kept], np.abs(own[:, :, diagonal, diagonal]).max(axis=(1, 2))[:, None]
        yield Decoupled(
            rows, reduced, np.where(np.abs(rates) > ROUNDED_RATE * fastest, rates, np.zeros((len(rows), 1)))
        )

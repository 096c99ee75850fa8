"""Sharing one event loop between many visitors who drag at once."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable

from ..analysis.support.budget import Supervision

REST_SECONDS = 1.0  # a slider that has not moved for this long is at rest

_ROUND_SECONDS = 0.16  # of work on cards, in which each of them gets one answer
_FEW = 3
_MEMORY_SECONDS = 3.0  # a visitor counts as dragging for this long after a move
_LONG_WORK_SHARE = 0.1  # of each second, so that it never starves

_last_moves: dict[Hashable, tuple[float, Hashable]] = {}  # by visitor: when, and on which track


def allowance(visitor: Hashable, track: Hashable = None) -> float:
    """Note that a visitor is dragging, and return the seconds of computing that the answer may take.

    Those on one `track` compute for each other, so together they take one share.
    """
    now = time.monotonic()
    _last_moves[visitor] = now, track or visitor
    for other in [other for other, (moved, _) in _last_moves.items() if now - moved > _MEMORY_SECONDS]:
        del _last_moves[other]
    return math.inf if len(_last_moves) <= _FEW else _ROUND_SECONDS / len({each for _, each in _last_moves.values()})


class Cancellation(Supervision):
    """Analyses ask `is_set` between pieces of work, on all their threads, so that is where long work can pause.

    It must, while many visitors drag: otherwise it holds the interpreter's lock for much of the time.
    """

    gives_way = False

    def holds_up(self) -> bool:
        return self.gives_way and _is_the_crowds_turn()

    def is_set(self) -> bool:
        while self.gives_way and _is_the_crowds_turn() and not self.wait(0.05):
            pass
        return super().is_set()


def _is_the_crowds_turn() -> bool:
    now = time.monotonic()
    dragging = sum(now - moved < _MEMORY_SECONDS for moved, _ in _last_moves.copy().values())
    return dragging > _FEW and now % 1 > _LONG_WORK_SHARE

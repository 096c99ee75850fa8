"""Why a branch stops."""

from __future__ import annotations

import enum
from typing import NamedTuple


class Reason(enum.Enum):
    BEGINS = enum.auto()  # at a bifurcation of another branch
    ARRIVES = enum.auto()  # at one
    LEAVES = enum.auto()  # the range
    CLOSES = enum.auto()  # on itself
    HOMOCLINIC = enum.auto()  # the period grows without bound
    DEGENERATES = enum.auto()  # it shrinks, halves its period, escapes, or loses a state
    LOST = enum.auto()  # no step succeeds
    CUT_OFF = enum.auto()  # by a limit on the work


class End(NamedTuple):
    reason: Reason
    text: str  # completes "The branch …"
    origin: object = None  # the bifurcation at which it begins or arrives


LEAVES = End(Reason.LEAVES, "leaves the range")
CLOSED = End(Reason.CLOSES, "closes on itself")
